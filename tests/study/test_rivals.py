"""The station rule, its tuning, tuned certainty equivalence, and a station's own log."""

import random

import numpy as np
import pandas as pd
import pytest
from samples import PLANT_EXTRAS, random_problem

import droopmpc
from droopmpc.control.station import Thresholds
from droopmpc.control.station_settings import StationSettings
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.study import tuning
from droopmpc.study.closed_loop import ClosedLoop
from droopmpc.study.config import load_config
from droopmpc.study.jobs import prepare, solve
from droopmpc.study.operation import Operation
from droopmpc.study.simulation import Simulation

SET = {"p_min": 20, "p_max": 100, "droop": 100, "price_energy": 0.3, "price_hour": 5}
BATTERY = {"p_min": -100, "p_max": 100, "x_max": 100, "droop": 100, "price_energy": 0.2}
TWO = {"a": SET, "b": SET | {"price_hour": 6}}


def plant(generators, energy, wind, grid):
    grid |= {"generators": generators, "loads": ["town"]}
    if energy:
        grid.setdefault("storages", {"battery": BATTERY})
    if wind:
        grid["renewables"] = {"wind": {"p_max": 200, "droop": 100}}
    return grid, {"on": dict.fromkeys(generators, False), "energy": energy or {}}


def station(town, generators=TWO, energy=None, wind=None, settings=None, out=None, **grid):
    came = {"town": town} | ({"wind": wind} if wind else {})
    forecast = {name: {"low": values, "high": values} for name, values in came.items()}
    options = {"controller": grid.pop("controller", "station"), "station": settings}
    parts = (*plant(generators, energy, wind, grid), forecast)
    return droopmpc.simulate(*parts, step_hours=1, horizon=1, unavailable=out, **options)


def running(loop):
    return [
        "".join(k[3:] for k, on in row.items() if on)
        for _, row in loop.filter(regex="^on_").iterrows()
    ]


def test_a_set_starts_above_nine_tenths_and_stops_once_the_rest_carry_seven_tenths():
    town = [50, 90, 91, 80, 71, 70, 85]
    loop = station(town)
    assert running(loop) == ["a", "a", "ab", "ab", "ab", "a", "a"]
    assert list(loop["conventional_infeed"]) == pytest.approx(town)
    own = station(town, settings={"start_at": 0.6})
    assert running(own) == ["a", *["ab"] * 6]
    assert own.attrs["settings"]["stop_at"] == 0.6


def test_the_storage_falls_to_four_tenths_and_is_then_charged_to_eight():
    loop = station([20] * 7, {"a": SET}, {"battery": 80}, settings={"loading": 0.45})
    assert list(loop["energy_battery"]) == pytest.approx([60, 40, 65, 80, 60, 40, 65])
    assert list(loop["power_a"]) == pytest.approx([0, 0, 45, 35, 0, 0, 45])


@pytest.mark.parametrize(("base", "diesel"), [(0, [20, 20, 50]), (1, [50, 50, 50])])
def test_a_running_set_leaves_the_load_to_the_storage_above_its_base_loading(base, diesel):
    settings = {"charge_to": 0, "base_loading": base}
    loop = station([50] * 3, {"a": SET}, {"battery": 60}, settings=settings, min_generators=1)
    assert list(loop["power_a"]) == pytest.approx(diesel)


@pytest.mark.filterwarnings("ignore:The minimum")
def test_minimum_times_and_outages_bind_it():
    slow = {"a": SET, "b": TWO["b"] | {"min_up_hours": 3, "min_down_hours": 2}}
    loop = station([150, 80, 80, 50, 150, 150], slow, shedding={"price_energy": 5})
    assert running(loop) == ["ab", "ab", "ab", "a", "a", "ab"]
    assert list(loop["unserved"]) == pytest.approx([0, 0, 0, 0, 50, 0])
    loop = station([50] * 3, out={"a": [False, True, False]}, settings={"swap_hours": 0})
    assert running(loop) == ["a", "b", "b"]


@pytest.mark.parametrize(
    ("grid", "sets"),
    [
        ({}, [0, 1]),
        ({"min_generators": 1}, [1, 1]),
        ({"reserve": {"share_of": {"wind": 0.5}}}, [1, 2]),
        ({"reserve": {"largest_generator": True}}, [0, 2]),
    ],
)
def test_it_keeps_the_grids_reserve(grid, sets):
    """In the second hour, 70 of load and half of the wind's 100 are more than one set."""
    loop = station([80, 170], wind=[100, 100], **grid)
    assert list(map(len, running(loop))) == sets
    assert not loop["violation"].any()


@pytest.mark.parametrize(("hours", "last"), [(0, "a"), (1.9, "a"), (2.1, "c")])
def test_a_smaller_set_takes_over_if_that_pays_for_its_start_in_time(hours, last):
    """It saves 3 an hour, and its start costs 6."""
    fleet = {"a": SET, "c": SET | {"p_max": 50, "price_hour": 2, "price_start": 6}}
    assert running(station([80, 30], fleet, settings={"swap_hours": hours})) == ["a", last]


def test_a_set_whose_minimum_is_too_much_gives_way_to_a_smaller_one():
    fleet = {"a": SET | {"p_min": 40}, "c": SET | {"p_min": 10, "p_max": 35, "price_start": 99}}
    loop = station([80, 30], fleet)
    assert (running(loop), list(loop["surplus"])) == (["a", "c"], [0, 0])


def test_the_storage_with_the_better_round_trip_is_charged_and_drawn_first():
    storages = {"hydrogen": BATTERY | {"charge_efficiency": 0.5}, "battery": BATTERY}
    energy, settings = {"hydrogen": 50, "battery": 70}, {"charge_to": 0}
    loop = station([10, 60, 60], {"a": SET}, energy, [60, 0, 0], settings, storages=storages)
    assert list(loop["power_battery"]) == pytest.approx([-30, 60, 40])
    assert list(loop["power_hydrogen"]) == pytest.approx([-20, 0, 20])
    assert running(loop) == [""] * 3


@pytest.mark.filterwarnings("ignore:The minimum")
def test_on_random_grids_it_switches_in_time_and_sheds_only_with_every_free_set_running():
    shed = 0
    for seed in range(60):
        rng = random.Random(seed)
        extras = [
            "losses",
            "shedding",
            "min_times" if seed % 2 else "",
            *rng.sample(PLANT_EXTRAS, 2),
        ]
        problem = random_problem(seed, extras=extras, longest=12)
        grid, out = problem["grid"], problem.get("unavailable", {})
        for unit in (
            u for kind in ("generators", "storages", "renewables") for u in grid[kind].values()
        ):
            unit.update(u_min=None, u_max=None)
        parts = (grid, problem["state"], problem["forecast"])
        options = {"step_hours": problem["step_hours"], "controller": "station", "unavailable": out}
        loop = droopmpc.simulate(*parts, horizon=1, **options)
        assert np.isfinite(loop["violation"]).all(), seed
        for step in loop.index[loop["unserved"] > 0] if not seed % 2 else ():
            shed += 1
            for name, unit in grid["generators"].items():
                full = 0 if name in out and out[name][step] else unit["p_max"]
                assert loop[f"power_{name}"][step] == pytest.approx(full), seed
    assert shed > 10


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"start_at": 0.5, "stop_at": 0.6}, r"stop_at \(0.6\) is above start_at"),
        ({"charge_from": 0.9, "charge_to": 0.2}, r"charge_from \(0.9\) is above charge_to"),
        ({"start_at": 90}, "start_at"),
        ({"loading": "high"}, "loading"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(droopmpc.InputError, match=words):
        station([50], settings=settings)


def test_tuning_finds_a_known_least_cost_and_buys_no_saving_with_broken_limits():
    best = Thresholds(0.95, 0.6, 0.1, 0.3, 0.65, 0.8, 4.0)
    usual, runs = Thresholds(**StationSettings().model_dump()), []

    def run(rule):
        runs.append(rule)
        distance = sum(abs(a - b) for a, b in zip(rule, best, strict=True))
        return tuning.Score(-1.0, 5.0) if rule.start_at == 1 else tuning.Score(distance, 0.0)

    assert tuning.tune_station(run, usual, 0.8, 130) == best
    assert len(set(runs)) == len(runs) <= 130


def test_the_tuned_settings_give_the_tuned_cost_when_they_are_entered():
    town, wind = [95, 95, 60, 40, 95, 130, 50, 30], [0, 0, 90, 10, 0, 20, 0, 60]

    def run(controller, settings=None):
        loop = station(town, TWO, {"battery": 50}, wind, settings, controller=controller)
        return loop["cost"].sum(), loop.attrs.get("settings")

    tuned, settings = run("station_tuned")
    assert run("station", settings)[0] == tuned < run("station")[0]
    assert tuned <= min(run(rule)[0] for rule in ("load_following", "cycle_charging")) + 1e-9


def test_a_chance_breach_does_not_cost_certainty_equivalence_its_best_spare_capacity():
    def run(spare):
        return tuning.Score(cost=(spare - 30) ** 2, breach=float(spare > 5))

    assert tuning.tune_spare(run, mean_demand=100) == 30


def test_certainty_equivalence_is_given_the_spare_capacity_that_its_errors_call_for():
    """The forecast of 95 needs one set, and 110 come: 10 unserved cost 50, a second set 6."""
    grid, state = plant(TWO, None, None, {"shedding": {"price_energy": 5}})
    parts = (grid, state, {"town": {"low": [95] * 2, "high": [95] * 2}})
    options = {"step_hours": 1, "horizon": 1, "realization": {"town": [110] * 2}, "solver": "highs"}
    plain, tuned = (
        droopmpc.simulate(*parts, controller=f"certainty_equivalent{kind}", **options)
        for kind in ("", "_tuned")
    )
    assert list(plain["cost"]) == pytest.approx([85, 85])
    assert list(tuned["cost"]) == pytest.approx([44, 44])
    assert 5 < tuned.attrs["settings"]["spare_capacity"] <= 22


def replayed(town, log, energy=None, wind=None, generators=TWO, **grid):
    grid, state = plant(generators, energy, wind, grid | {"shedding": {"price_energy": 5}})
    came = ({"wind": wind} if wind else {}) | {"town": town}
    intervals = {name: {"low": values, "high": values} for name, values in came.items()}
    settings = {"grid": grid, "state": state, "step_hours": 1, "steps": len(town), "horizon": 1}
    settings |= {"solver": "highs", "formulation": "fast", "tie_break": "store_first"}
    parts = (
        Simulation.parse(settings | {"time_limit": 9}),
        Forecasts.from_profiles(list(came), intervals, None),
    )
    recorded = {name: np.array(powers, float)[:, None] for name, powers in log.items()}
    return ClosedLoop(*parts, "recorded", "measured", recorded=recorded).columns()


def test_a_log_is_priced_as_it_stands_and_its_broken_limits_stop_nothing():
    fleet = {"a": SET | {"price_start": 7}, "b": TWO["b"] | {"min_up_hours": 2}}
    log = {"a": [50, 10, 110, 50, 50, 50], "b": [2, 0, 0, 30, 0, 0]}
    came = replayed([52, 10, 110, 80, 50.5, 60], log, generators=fleet)
    assert list(came["on_b"]) == [False, False, False, True, False, False]
    assert list(came["cost"]) == pytest.approx([27, 8, 38, 35, 20, 70])
    assert list(came["violation"]) == pytest.approx([0, 10, 10, 0, np.inf, 0])
    assert list(came["unserved"]) == pytest.approx([0, 0, 0, 0, 0, 10])


def test_what_a_log_leaves_open_goes_to_renewables_and_then_to_storage():
    town, wind, log = [60, 60, 60], [10, 40, 90], {"a": [30, 30, 30], "b": [0, 0, 0]}
    came = replayed(town, log, {"battery": 70}, wind)
    assert list(came["power_battery"]) == pytest.approx([20, -10, -40])
    assert list(came["curtailed"]) == pytest.approx([0, 0, 20])
    came = replayed(town, log | {"battery": [20, 0, -5]}, {"battery": 70}, wind)
    assert list(came["energy_battery"]) == pytest.approx([50, 50, 55])
    assert list(came["power_wind"]) == pytest.approx([10, 30, 35])


def test_the_row_recorded_comes_with_its_columns_and_not_without():
    assert Operation(strategies=["station"], recorded={"a": "P"}).rows[1:] == [
        "station",
        "recorded",
    ]
    with pytest.raises(droopmpc.InputError, match=r"needs its columns in operation\.recorded"):
        Operation.parse({"strategies": ["recorded"]})
    with pytest.raises(droopmpc.InputError, match="needs the logged power of b"):
        replayed([50], {"a": [50]})


def test_the_job_takes_a_logs_powers_at_the_plant_step(tmp_path):
    """Set b runs from minute 20 to minute 39 of the log, which the study enters at minute 15."""
    minutes = np.arange(120)
    log = {
        "A": 50 + minutes % 7,
        "B": np.where((minutes >= 20) & (minutes < 40), 30 + minutes % 3, 0),
    }
    pd.DataFrame(log, pd.date_range("2024-01-01", periods=120, freq="min", name="time")).to_csv(
        tmp_path / "log.csv"
    )
    grid, state = plant(TWO, None, None, {"power_unit": "kW"})
    config = load_config(
        **{"own_grid": True, "grid": grid, "state": state, "steps": 3, "horizon": 1},
        plant_step_hours=1 / 60,
        weather={"path": "log.csv", "start": "2024-01-01T00:15Z"},
        profiles={"town": {"kind": "column", "column": ["A", "B"]}},
        operation={"recorded": {"a": "A", "b": "B"}},
    )
    weather, forecasts = tmp_path / "weather.parquet", tmp_path / "forecasts.parquet"
    prepare.read_weather(
        settings := config.inputs().model_dump_json(), tmp_path / "log.csv", weather
    )
    prepare.make_intervals(settings, weather, forecasts)
    job = solve.Loop(config.operating().model_dump_json(), "", forecasts, None)
    job.operate("recorded", tmp_path / "recorded.parquet", weather=weather)
    came = droopmpc.read_result(tmp_path / "plant" / "recorded.parquet")
    assert list(came["power_b"]) == pytest.approx(log["B"][15:60])
    energy = (log["A"] + log["B"])[15:60].sum() / 60
    assert came["cost"].sum() == pytest.approx(0.3 * energy + 5 * 45 / 60 + 6 * 20 / 60)
    assert not came["violation"].any()
