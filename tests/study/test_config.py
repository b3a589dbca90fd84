"""Configurations: overriding, refusing, and staying in step with their documentation."""

import re
import tomllib

import pytest
import yaml
from conftest import ROOT
from packaging.requirements import Requirement

from droopmpc.base.errors import InputError
from droopmpc.study.config import DEFAULTS, Config, load_config
from droopmpc.study.sweep import case_config, sweep_cases


@pytest.fixture
def loaded(tmp_path):
    def load(content):
        path = tmp_path / "study.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path)

    return load


def test_the_defaults_are_table_1_of_the_paper():
    config = load_config()
    diesel, battery = config.grid.generators["diesel"], config.grid.storages["battery"]
    assert (config.step_hours, config.steps, config.horizon) == (0.25, 576, 32)
    assert (diesel.p_min, diesel.p_max, battery.p_min, battery.p_max) == (0.2, 1, -1, 1)
    assert (diesel.cost, diesel.cost_on, diesel.cost_switch, battery.cost) == (1, 0.2, 0.3, 0.9)
    assert (battery.x_min, battery.x_max, config.state.energy) == (0, 6, {"battery": 2})
    assert {(u.u_min, u.u_max, u.droop) for u in config.grid.units.values()} == {(-5, 5, 1)}


def test_one_key_is_overridden_and_its_neighbours_stay(loaded):
    battery = loaded("grid: {storages: {battery: {x_max: 12}}}").grid.storages["battery"]
    assert (battery.x_max, battery.cost) == (12, 0.9)


def test_a_removed_unit_takes_its_state_and_profile_along(loaded):
    config = loaded("grid: {storages: {battery: null}, renewables: {pv: null}}")
    assert (config.state.energy, list(config.profiles)) == ({}, ["wind", "load"])


def test_prices_replace_inherited_weights(loaded):
    diesel = loaded("grid: {generators: {diesel: {price_energy: 0.3}}}").grid.generators["diesel"]
    assert (diesel.power_weight(0.5), diesel.running_weight(0.5)) == (0.15, 0)


def test_droop_in_percent_replaces_the_inherited_gain_and_the_other_way_round(loaded):
    band = "frequency: {nominal: 50, min: 49, max: 51}"
    config = loaded(f"grid: {{{band}, generators: {{diesel: {{droop_percent: 4}}}}}}")
    assert config.grid.gain(config.grid.generators["diesel"]) == 1 / (0.04 * 50)
    grid = case_config(config, {"grid.generators.diesel.droop": 3}).grid
    assert grid.gain(grid.generators["diesel"]) == 3


def test_an_outage_without_a_zone_is_in_the_zone_of_the_weather(loaded):
    outage = "{unit: diesel, start: 2001-04-07, end: 2001-04-08T12:00Z}"
    config = loaded(f"weather: {{timezone: Asia/Kolkata}}\noutages: [{outage}]")
    (outage,) = config.simulation().outages
    assert (outage.start, outage.end) == ("2001-04-06T18:30:00+00:00", "2001-04-08T12:00:00+00:00")


@pytest.mark.parametrize("text", ["", "# steps: 4\n", "{}"])
def test_an_empty_file_gives_the_defaults_and_says_so(loaded, caplog, text):
    assert loaded(text) == load_config()
    assert "study.yaml: is empty, so the defaults apply" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_yaml_saved_on_windows_reads_like_any(loaded, encoding):
    text = "title: Île\r\ntime_limit: 1e1\r\nstate:\r\n  on: {diesel: on}\r\n"
    config = loaded(text.encode(encoding))
    assert (config.title, config.time_limit, config.state.on) == ("Île", 10, {"diesel": True})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("horizn: 4", "horizn: unknown key (did you mean horizon?)"),
        ("steps: 4\nsteps: 5", "line 2: steps: repeated key"),
        ("steps: many", "steps: should be a whole number from 1 to 1000000, or all, not 'many'"),
        ("horizon: 20000", "horizon: should be less than or equal to 10000"),
        ("intervals: {loads: .nan}", "intervals.loads: should be a finite number"),
        ("state: {energy: {battery: 7}}", "state.energy.battery: 7 is outside its limits"),
        ("grid: {loads: [load, pump]}", "profiles.pump: missing"),
        ("grid: {shedding: {cost: 0.5}}", "must cost more than power from diesel"),
        ("weather: {start: yesterday}", "weather.start: 'yesterday' is not a time"),
        ("plots:\n\tdpi: 100", "line 2, column 1: not valid YAML: a tab"),
        ("title: Остров".encode("cp1251"), "another code page; save as UTF-8"),
        ("targets: [everything]", "targets[0]: 'everything' is not one of all, operation"),
        ("operation: {strategies: [guardd]}", "operation.strategies[0]: should be one of"),
        ("robustness: {strategies: [optimum]}", "robustness.strategies[0]: should be one of"),
        ("- steps", "should hold keys and values"),
    ],
)
def test_a_bad_setting_names_the_file_the_key_and_the_cause(loaded, text, words):
    with pytest.raises(InputError, match=rf"study\.yaml.*{re.escape(words)}"):
        loaded(text)


def test_a_sweep_is_every_combination_and_a_case_keeps_its_name(loaded):
    text = "sweep: {starts: [2001-01-10, 2001-07-10], vary: {grid.storages.battery.x_max: %s}}"
    config = loaded(text % [3, 12])
    cases = sweep_cases(config)
    studies = [case_config(config, changes) for changes in cases.values()]
    assert {(s.weather.start, s.grid.storages["battery"].x_max) for s in studies} == {
        (start, size) for start in ("2001-01-10", "2001-07-10") for size in (3, 12)
    }
    assert cases.items() < sweep_cases(loaded(text % [3, 6, 12])).items()
    with pytest.raises(InputError, match=r"sweep case.*state\.energy\.battery"):
        case_config(config, {"grid.storages.battery.x_max": 1})


@pytest.mark.parametrize(
    ("name", "cases"), [("graciosa", 0), ("ouessant", 0), ("seasons", 16), ("year", 52)]
)
def test_the_shipped_studies_are_valid(name, cases):
    config = load_config(DEFAULTS.with_stem(name))
    assert len([case_config(config, case) for case in sweep_cases(config).values()]) == cases


def test_the_reference_names_every_key():
    schema = Config.model_json_schema()
    keys = {key for part in [schema, *schema["$defs"].values()] for key in part["properties"]}
    quoted = " ".join(re.findall(r"`([^`]+)`", (DEFAULTS.parent / "README.md").read_text("utf-8")))
    assert keys - set(re.findall(r"\w+", quoted)) == set()


def test_dependencies_are_ranges_that_hold_the_versions_of_the_constraints():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [text for texts in project["optional-dependencies"].values() for text in texts]
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    versions = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    for wanted in map(Requirement, project["dependencies"] + extras):
        if wanted.name != project["name"]:
            assert {bound.operator for bound in wanted.specifier} in ({">="}, {">=", "<"})
            assert versions[wanted.name.lower()] in wanted.specifier
    python, *rest = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python.startswith(f"python{project['requires-python']}")
    assert rest == ["pip", {"pip": ["-c constraints.txt", "-e .[dev]"]}]
