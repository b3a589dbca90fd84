"""What every strategy must keep to, the rules, and a user's own."""

import math

import pytest
from islands import island_loop
from samples import paper_problem

import droopmpc
from droopmpc.control.strategies import table

CAUSAL = [name for name in table.OPERATION if name not in table.CLAIRVOYANT | table.TUNED]
PLANT = {
    "frequency": {"nominal": 50, "min": 49.7, "max": 50.3},
    "reserve": {"share_of_demand": 0.1},
    "dump_load": {"p_max": 20},
}


def rows(strategy, **changes):
    return [step.row for step in island_loop(strategy, days=3, **changes).run()]


@pytest.mark.parametrize("strategy", [*CAUSAL, "prescient"])
def test_only_the_prescient_strategy_looks_ahead_and_only_the_station_sees_the_present(strategy):
    usual, other = rows(strategy), rows(strategy, other_from=50)
    decided = [key for key in usual[0] if key.startswith(("setpoint_", "on_"))]
    assert (usual[:50] == other[:50]) == (strategy != "prescient")
    blind = all(usual[50][key] == other[50][key] for key in decided)
    assert blind == (strategy not in ("prescient", "station"))
    assert usual[51:] != other[51:]


@pytest.mark.parametrize("strategy", [name for name in CAUSAL if name != "certainty_equivalent"])
def test_a_real_plant_is_kept_to_inside_the_intervals(strategy):
    outage = {"unit": "battery", "start": "1970-01-02T00:30", "end": "1970-01-02T05:00"}
    loop = rows(strategy, grid=PLANT, outages=[outage])
    inside = [row for row in loop if not row["outside_interval"]]
    assert len(inside) > 40
    assert [row["step"] for row in inside if row["violation"] or row["unserved"]] == []
    assert all(49.7 <= row["frequency"] <= 50.3 for row in inside)
    assert [row["power_battery"] for row in loop[24:29]] == [0] * 5


@pytest.mark.parametrize(
    ("outage", "words"),
    [
        ({"unit": "mill", "start": "2001-01-01", "end": "2001-01-02"}, r"outages\[0\].unit"),
        ({"unit": "wind", "start": "2001-01-02", "end": "2001-01-01"}, r"outages\[0\]: end"),
    ],
)
def test_a_bad_outage_is_named(outage, words):
    with pytest.raises(droopmpc.InputError, match=words):
        rows("load_following", outages=[outage])


def simulate(controller, problem=None, horizon=1, **options):
    problem = problem or paper_problem(wind=[0.1] * 6, load=[0.6] * 6, energy=0.2)
    parts = (problem[key] for key in ("grid", "state", "forecast"))
    return droopmpc.simulate(
        *parts, step_hours=0.25, horizon=horizon, controller=controller, **options
    )


def test_cycle_charging_runs_at_full_power_until_its_setpoint():
    """0.5 is lacking. Once started, the diesel stores 0.125 a step until 0.3 is reached."""
    loop = simulate("cycle_charging", charge_setpoint=0.05)
    assert list(loop["power_diesel"]) == pytest.approx([0, 1, 1, 0, 0, 1])
    assert list(simulate("load_following")["power_diesel"]) == pytest.approx([0, 0.2, *[0.5] * 4])


def test_cycle_charging_stores_a_surplus_before_it_backs_off_or_curtails():
    problem = paper_problem(wind=[0.1] * 2, load=[0.6] * 2, energy=0)
    loop = simulate("cycle_charging", problem, realization={"wind": [0.3, 1.0], "load": [0.6] * 2})
    assert list(loop["power_diesel"]) == pytest.approx([1, 0.6])
    assert list(loop["curtailed"]) == [0, 0]


def test_a_function_that_plans_is_the_controller_it_calls():
    def minimax(p):
        return droopmpc.plan(p.grid, p.state, p.forecast, step_hours=p.step_hours, solver="highs")

    own, ours = (
        simulate(minimax, horizon=3),
        simulate("sat_res_droop_mm", horizon=3, solver="highs"),
    )
    assert own.equals(ours)


def test_an_outage_reaches_a_function_and_the_plant():
    def keep_off(problem):
        out = problem["unavailable"].get("diesel", [False])[0]
        return GOOD | {"on": {"diesel": not out}}

    loop = simulate(keep_off, unavailable={"diesel": [0, 0, 1, 0, 0, 0]})
    assert list(loop["on_diesel"]) == [True, True, False, True, True, True]


GOOD = {"setpoints": {"diesel": [0.5], "battery": [0], "wind": [0.1]}, "on": {"diesel": [True]}}


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (ZeroDivisionError("no luck"), "it raised ZeroDivisionError: no luck"),
        (None, "it returned None"),
        (GOOD | {"setpoints": GOOD["setpoints"] | {"mill": [1]}}, "setpoints.mill: unknown unit"),
        (GOOD | {"setpoints": {"diesel": [1]}}, "setpoints.battery: missing"),
        (GOOD | {"setpoints": GOOD["setpoints"] | {"wind": [math.nan]}}, "setpoints.wind: NaN"),
        (GOOD | {"on": {"diesel": []}}, "on.diesel: an empty list"),
        (GOOD | {"on": {"diesel": ["no"]}}, "on.diesel: 'no' is neither"),
        (GOOD | {"on": {"diesel": [False]}}, "on.diesel: it may not switch off after only 0.5 h"),
    ],
)
@pytest.mark.filterwarnings("ignore:The minimum up time")
def test_a_faulty_function_is_named_with_its_step_and_the_finished_steps_are_kept(answer, words):
    answers = iter([GOOD, GOOD, answer])

    def faulty(_):
        if isinstance(given := next(answers), Exception):
            raise given
        return given

    problem = paper_problem(wind=[0.1] * 4, load=[0.6] * 4)
    problem["grid"]["generators"]["diesel"]["min_up_hours"] = 1
    with pytest.raises(droopmpc.StrategyError, match=f"strategy faulty, step 2: {words}") as caught:
        simulate(faulty, problem)
    assert list(caught.value.steps["power_diesel"]) == pytest.approx([0.5, 0.5])


def test_an_installed_entry_point_is_a_strategy_and_an_edit_changes_its_fingerprint(
    tmp_path, monkeypatch
):
    (info := tmp_path / "theirs-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1.0\n")
    points = "[droopmpc.strategies]\nsteady = theirs_module:steady\nlost = absent_module:f\n"
    (info / "entry_points.txt").write_text(points)
    (source := tmp_path / "theirs_module.py").write_text(
        f"def steady(problem):\n    return {GOOD}\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert list(simulate("steady")["power_diesel"]) == pytest.approx([0.5] * 6)
    before = table.fingerprint("steady")
    source.write_text(source.read_text() + "# edited\n")
    assert table.fingerprint("steady") != before
    with pytest.raises(droopmpc.InputError, match="absent_module:f cannot be loaded"):
        simulate("lost")
    with pytest.raises(ValueError, match="should be one of"):
        table.check_name("theirs_module:steady")
