"""The plant inside a step: held setpoints and limits, in Python and compiled."""

import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT
from islands import island
from samples import EXTRAS, PLANT_EXTRAS, paper_problem, planned, random_problem

import droopmpc
from droopmpc.base import store
from droopmpc.control import band_setpoints
from droopmpc.control.strategies.protocol import Decision
from droopmpc.control.strategies.table import Entry
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.model.certificate import Certifier
from droopmpc.model.plant import Action
from droopmpc.model.problem import Problem
from droopmpc.study import closed_loop, stepper
from droopmpc.study.closed_loop import ClosedLoop
from droopmpc.study.config import load_config
from droopmpc.study.jobs import prepare, solve
from droopmpc.study.simulation import Simulation

SHARED = ROOT.parent / "shared"
WITHIN_A_STEP = {
    "controller": "sat_res_droop_mm",
    "step_hours": 1,
    "grid": {
        "power_unit": "kW",
        "generators": {"diesel": {"p_min": 75, "p_max": 300, "droop": 300, "price_energy": 0.29}},
        "storages": {
            "battery": {"p_min": -600, "p_max": 600, "x_max": 2000, "droop": 600}
            | {"price_energy": 0.23}
        },
        "loads": ["town"],
    },
    "state": {"energy": {"battery": 150}, "on": {"diesel": True}},
    "forecast": {"town": {"low": [450], "high": [450]}},
}


def first_step(problem, strategy, fine):
    """The plant's columns for a problem's first step, in weather by plant step and name."""
    problem, fine = Problem.parse(problem).truncated(1), np.array(fine, float)
    intervals = {name: dict(interval) for name, interval in problem.forecast.items()}
    forecasts = Forecasts.from_profiles(problem.grid.uncertain, intervals, None)
    forecasts = replace(forecasts, measured=fine.mean(axis=0)[None], fine=fine[None])
    settings = {key: getattr(problem, key) for key in ("grid", "state", "step_hours")}
    settings |= {"steps": 1, "horizon": 1, "plant_step_hours": problem.step_hours / len(fine)}
    settings |= {"solver": "highs", "formulation": "fast", "tie_break": "store_first"}
    settings["outages"] = [
        {"unit": name, "start": "1970-01-01", "end": "1970-01-02"}
        for name, out in problem.unavailable.items()
        if out[0]
    ]
    simulation = Simulation.parse(settings | {"time_limit": 60})
    return ClosedLoop(simulation, forecasts, strategy, "measured").columns(by_plant_step=True)


def test_a_plans_limits_keep_its_battery_from_running_empty_within_the_step():
    """150 kWh last the hour at 150 kW. Sharing by droop, the battery gives 300 kW for half of it,
    and then 150 kW are missing."""
    plan, minutes = planned(WITHIN_A_STEP, solver="highs").to_dict(), [[450]] * 60
    assert plan["limits"] == {"battery": {"low": -600, "high": 150}}
    plan["setpoints"] = {"diesel": [300], "battery": [600]}
    wide = {"battery": {"low": -math.inf, "high": math.inf}}
    for limits, unserved in ((plan["limits"], 0), (None, 0), ({}, 0), (wide, 75)):
        came = first_step(WITHIN_A_STEP, lambda _, own=limits: plan | {"limits": own}, minutes)
        assert came["unserved"].sum() / 60 == pytest.approx(unserved)
        assert came["energy_battery"][-1] == pytest.approx(0, abs=1e-9)


def test_limits_allow_for_losses_self_discharge_and_outages_and_come_with_a_fallback():
    problem = json.loads(json.dumps(WITHIN_A_STEP))
    changes = {"self_discharge": 0.2, "discharge_efficiency": 0.5, "charge_efficiency": 0.8}
    problem["grid"]["storages"]["battery"] |= changes | {"x_max": 200}
    plan = planned(problem, solver="highs").to_dict()
    assert plan["status"] == "infeasible"
    assert plan["fallback"]["limits"]["battery"] == pytest.approx({"low": -100, "high": 60})
    problem |= {
        "unavailable": {"battery": [True]},
        "forecast": {"town": {"low": [90], "high": [99]}},
    }
    assert planned(problem, solver="highs").limits == {"battery": {"low": 0, "high": 0}}


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ([1, 2], "limits: should map storages"),
        ({"mill": {"low": 0}}, "limits.mill: unknown storage"),
        ({"battery": {"top": 1}}, "limits.battery: should hold low and high"),
        ({"battery": {"low": 5}}, "limits.battery.low: should be a number, 0 or below"),
        ({"battery": {"high": math.nan}}, "limits.battery.high: should be a number, 0 or above"),
    ],
)
def test_faulty_limits_of_ones_own_are_named(limits, words):
    answer = {"setpoints": {"diesel": 0, "battery": 0}, "on": {"diesel": True}, "limits": limits}
    with pytest.raises(droopmpc.StrategyError, match=words):
        first_step(WITHIN_A_STEP, lambda _: answer, [[450]])


class Holding:
    def __init__(self, action):
        self.decide = lambda _: Decision(action)


def test_what_is_safe_at_both_extremes_is_safe_in_every_plant_step_but_only_with_its_limits():
    safe = broken_without = 0
    for seed in range(600):
        rng = random.Random(seed)
        extras = [extra for extra in (*EXTRAS, *PLANT_EXTRAS) if rng.random() < 0.3]
        given = random_problem(seed, "sat_res_droop_mm", extras, longest=1)
        for name, storage in given["grid"]["storages"].items():
            storage["self_discharge"] = rng.choice([0, 0.05, 0.6])
            # Nearly empty, so that its energy and not its rating sets the limit.
            given["state"]["energy"][name] = storage["x_min"] + rng.uniform(0, 0.1)
        problem = Problem.parse(given)
        grid, certifier = problem.grid, Certifier(problem)
        setpoints = [rng.uniform(unit.p_min, min(unit.p_max, 0.9)) for unit in grid.units.values()]
        action = Action(setpoints, [rng.random() < 0.8 for _ in grid.generators])
        if not (certificate := certifier.certify([action])).safe:
            continue
        (action,), (lean,), (rich,) = certificate.actions, certificate.worst, certificate.best
        bounds = [(one.low[0], one.high[0]) for one in map(problem.forecast.get, grid.uncertain)]
        fine = [[rng.choice([*pair, rng.uniform(*pair)]) for pair in bounds] for _ in range(12)]
        came = first_step(given, Entry("", lambda _, a=action: Holding(a)), fine)
        assert not came["violation"].any(), seed
        assert came["unserved"].max() <= lean.unserved + 1e-9, seed
        for index, name in enumerate(grid.storages, len(grid.generators)):
            assert came[f"power_{name}"].max() <= lean.power[index] + 1e-9, seed
            assert came[f"power_{name}"].min() >= rich.power[index] - 1e-9, seed
        rated = action.with_limits([(unit.p_min, unit.p_max) for unit in grid.storages.values()])
        came = first_step(given, Entry("", lambda _, a=rated: Holding(a)), fine)
        safe, broken_without = safe + 1, broken_without + came["violation"].any()
    assert safe > 100
    assert broken_without >= 3


def test_weights_per_step_cost_the_same_on_a_finer_plant():
    """Diesel 1 × 1 + 0.2 + 0.3 for its start, battery 0.9 × 0.2, and 5 × 0.3 for what is shed."""
    problem = paper_problem(wind=[0], load=[1.5], energy=0.05)
    problem["grid"]["shedding"] = {"cost": 5}
    came = first_step(problem, "load_following", [[0, 1.5]] * 5)
    assert came["cost"].sum() == pytest.approx(1.5 + 0.18 + 1.5)
    assert list(came["time"]) == [0, 180, 360, 540, 720]


def gusty(days=1):
    grid = {"frequency": {"nominal": 50, "min": 49.5, "max": 50.5}, "dump_load": {"p_max": 10}}
    simulation, forecasts = island(days, grid=grid, plant_step_hours=0.25)
    swings = np.random.default_rng(1).uniform(-0.1, 0.1, (len(forecasts.times), 4, 2))
    fine = forecasts.measured[:, None] * (1 + swings - swings.mean(axis=1, keepdims=True))
    return simulation, replace(forecasts, fine=fine)


@pytest.mark.parametrize("strategy", ["cycle_charging", "station"])
def test_a_steps_row_has_the_means_sums_and_end_state_of_its_plant_steps(strategy):
    simulation, forecasts = gusty()
    loop = ClosedLoop(simulation, forecasts, strategy, "measured")
    steps = loop.columns()
    fine = {name: values.reshape(24, 4) for name, values in loop.columns(True).items()}
    assert steps["demand"] == pytest.approx(forecasts.measured[:24, 1])
    assert steps["power_diesel"] == pytest.approx(fine["power_diesel"].mean(axis=1))
    assert steps["cost"] == pytest.approx(fine["cost"].sum(axis=1))
    assert list(steps["starts"]) == list(fine["starts"].sum(axis=1))
    assert list(steps["energy_battery"]) == list(fine["energy_battery"][:, -1])
    low, high = (forecasts.bounds[bound][:24, :1] for bound in ("low", "high"))
    outside = ((forecasts.fine[:24] < low) | (forecasts.fine[:24] > high)).any(axis=2)
    assert (fine["outside_interval"] == outside).all()
    assert list(steps["outside_interval"]) == list(outside.any(axis=1))
    rows = [step.row for step in loop.run()]
    for name in steps.keys() - {"predicted_cost", "gap"}:
        assert [row[name] for row in rows] == list(steps[name]), name


@pytest.mark.slow
@pytest.mark.parametrize(
    "strategy", ["cycle_charging", "station", "recorded", "sat_mm", "certainty_equivalent"]
)
def test_compiled_code_gives_the_bits_that_python_gives(monkeypatch, strategy):
    simulation, forecasts = gusty()
    simulation = simulation.model_copy(update={"solver": "highs", "horizon": 2})
    log = {"diesel": np.random.default_rng(2).uniform(-30, 130, (24, 4)).clip(0)}
    loop = ClosedLoop(simulation, forecasts, strategy, "measured", recorded=log)
    in_python = loop.columns(True)
    monkeypatch.setattr(stepper, "WORTH_COMPILING", 0)
    monkeypatch.setattr(band_setpoints, "WORTH_COMPILING", 5)
    np.testing.assert_equal(loop.columns(True), in_python)


def test_a_job_that_is_stopped_resumes_to_the_same_files(tmp_path, monkeypatch):
    simulation, forecasts = gusty()
    forecasts.save(path := tmp_path / "forecasts.parquet", {"inputs": {}, "data": {"files": {}}})
    settings = simulation.model_copy(update={"solver": "highs", "horizon": 1}).model_dump_json()
    job, strategy = solve.Loop(settings, "", path, None), "sat_res_droop_mm"
    job.operate(strategy, tmp_path / "whole" / "loop.parquet")
    seen, as_entry = [], solve.as_entry

    def stop_once(block):
        seen.append(block.first)
        if seen == list(range(10)):
            raise KeyboardInterrupt
        return as_entry(block)

    monkeypatch.setattr(closed_loop, "BLOCK_SECONDS", -1)
    monkeypatch.setattr(solve, "as_entry", stop_once)
    with pytest.raises(KeyboardInterrupt):
        job.operate(strategy, output := tmp_path / "broken" / "loop.parquet")
    job.operate(strategy, output)
    assert seen == [*range(10), *range(9, 24)]
    for name, count in (("loop.parquet", 24), ("plant/loop.parquet", 96)):
        whole, broken = (store.open_table(tmp_path / f / name).read() for f in ("whole", "broken"))
        assert (len(broken), broken.equals(whole)) == (count, True)
    effort = store.read_metadata(output)["effort"]
    assert 0 < effort["median"] <= effort["p99"] <= effort["longest"] < effort["seconds"]


@pytest.mark.slow
@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the measurements in ../shared")
def test_minimax_breaks_no_limit_in_any_minute_of_a_village_that_is_inside_its_interval(tmp_path):
    config = load_config(SHARED / "cases" / "islands" / "village.yaml", steps=960)
    settings, weather = config.inputs().model_dump_json(), tmp_path / "weather.parquet"
    prepare.read_weather(settings, str(SHARED / "data" / "stations" / "minutes.csv.gz"), weather)
    prepare.make_intervals(settings, weather, path := tmp_path / "forecasts.parquet")
    loop = ClosedLoop(config.operating(), Forecasts.load(path), "sat_res_droop_mm", "measured")
    came = loop.columns(by_plant_step=True)
    inside = ~came["outside_interval"]
    assert 0.7 * 14_400 < inside.sum() < 14_400
    assert not (came["violation"] + came["outside_band"])[inside].any()
