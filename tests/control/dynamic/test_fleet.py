"""The program for fleets against the exact solvers, and the cases that stall the search."""

import json
import random
from collections import Counter

import pytest
from samples import EXTRAS, PLANT_EXTRAS, assert_safe, planned, random_problem

from droopmpc import InputError
from droopmpc.control import planner
from droopmpc.control.dynamic.fleet import FleetProgram
from droopmpc.control.options import PlanOptions
from droopmpc.model.certificate import Certifier
from droopmpc.model.outlook import Outlook
from droopmpc.model.plant import Plant
from droopmpc.model.problem import Problem

BATTERY = {"p_min": -900, "p_max": 900, "x_min": 100, "x_max": 1500, "price_energy": 0.2}
BATTERY |= {"droop": 900, "charge_efficiency": 0.95, "discharge_efficiency": 0.95}


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr(planner, "_search", lambda *_: pytest.fail("it went on to the search"))


def diesel(size, **changes):
    prices = {
        "price_energy": 0.27 - size / 1e5,
        "price_hour": 0.04 * size,
        "price_start": size / 20,
    }
    return {"p_min": 0.4 * size, "p_max": size, "droop": size / 2} | prices | changes


def station(sizes, low, high, storages=("battery",), wind=None, timers=None, **grid):
    generators = {f"d{n}": diesel(size, **timers or {}) for n, size in enumerate(sizes)}
    wind = wind or [0.0] * len(low)
    return {
        "controller": "sat_res_droop_mm",
        "step_hours": 0.25,
        "grid": {
            "generators": generators,
            "storages": dict.fromkeys(storages, BATTERY),
            "renewables": {"wind": {"p_max": 5000, "droop": 2500}},
            "loads": ["town"],
            "shedding": {"price_energy": 5},
        }
        | grid,
        "state": {"energy": dict.fromkeys(storages, 400), "on": dict.fromkeys(generators, False)},
        "forecast": {
            "wind": {"low": wind, "high": [1.5 * power for power in wind]},
            "town": {"low": low, "high": high},
        },
    }


def windy_station(seed, sizes, steps, **changes):
    rng, wind, town = random.Random(seed), [0.3 * sum(sizes)], [0.55 * sum(sizes)]
    for series, spread in ((wind, 0.08), (town, 0.03)):
        while len(series) < steps:
            series.append(min(max(series[-1] + rng.gauss(0, spread) * sum(sizes), 0), 3000))
    timers = {"min_up_hours": 1, "min_down_hours": 0.5}
    return station(sizes, [0.9 * d for d in town], town, wind=wind, timers=timers, **changes)


def in_a_loop(given):
    problem = Problem.parse(given)
    size = problem.grid, problem.step_hours, problem.controller, problem.horizon
    own = planner.Planner(*size, PlanOptions(solver="auto"))
    plan = own.plan(own.plant.start(problem.state), Outlook.of(problem))
    if plan.certificate:
        assert_safe(problem, plan.to_dict(), draws=1)
    return plan


def compare(seeds):
    """Setpoint limits and units without droop are left to the search, so they are taken away."""
    seen, lost, paid = Counter(), Counter(), Counter()
    for seed in seeds:
        rng = random.Random(seed)
        extras = [extra for extra in (*EXTRAS, *PLANT_EXTRAS) if rng.random() < 0.35]
        given = random_problem(seed, "sat_res_droop_mm", extras, 8)
        for kind in ("generators", "storages", "renewables"):
            for unit in given["grid"][kind].values():
                unit |= {"u_min": None, "u_max": None, "droop": unit["droop"] or 1}
        problem = Problem.parse(given).widened()
        plant, best = Plant(problem.grid, problem.step_hours), planned(given, solver="highs")
        plan = FleetProgram(plant, problem.horizon, PlanOptions(), thorough=seed % 2).plan(
            plant.start(problem.state), Outlook.of(problem), Certifier(problem).certify
        )
        seen[best.status, plan.status] += 1
        if plan.certificate:
            assert_safe(problem, plan.to_dict(), draws=1)
            assert plan.cost >= best.cost - 5e-5, seed
            lowest = plan.cost if plan.status == "optimal" else plan.bound
            assert lowest is None or lowest <= best.cost + 5e-5, seed
            several = len(problem.grid.storages) > 1
            lost[several] += plan.cost - best.cost
            paid[several] += abs(best.cost)
    assert not seen["optimal", "infeasible"]
    assert seen["optimal", "unknown"] <= 0.02 * len(seeds)
    assert seen["infeasible", "infeasible"] > 0.05 * len(seeds)
    assert lost[False] < 0.005 * paid[False]
    assert lost[True] < 0.02 * paid[True]


def test_its_plans_are_safe_and_its_claims_true_with_any_feature():
    compare(range(50))


@pytest.mark.slow
def test_that_holds_on_many_problems():
    compare(range(50, 550))


@pytest.mark.slow
def test_it_loses_little_against_the_exact_program_where_timers_are_long(no_search):
    problems = [windy_station(seed, (1200, 700, 400), 32) for seed in range(8)]
    plans = [in_a_loop(problem) for problem in problems]
    best = [planned(problem, solver="dp").cost for problem in problems]
    assert "feasible" in {plan.status for plan in plans}
    assert all(plan.cost >= cost - 1e-3 for plan, cost in zip(plans, best, strict=True))
    assert sum(plan.cost for plan in plans) < 1.005 * sum(best)


@pytest.mark.slow
def test_it_loses_little_against_the_search_on_eight_different_generators():
    problems = [windy_station(seed, range(200, 1000, 100), 12) for seed in range(6)]
    best = [planned(problem, solver="highs") for problem in problems]
    assert {plan.status for plan in best} == {"optimal"}
    assert sum(in_a_loop(p).cost for p in problems) < 1.005 * sum(plan.cost for plan in best)


@pytest.mark.parametrize("storages", [(), ("battery",), ("battery", "second")])
def test_twelve_different_generators_get_a_safe_plan_with_every_feature(no_search, storages):
    problem = windy_station(
        *(3, range(200, 800, 50), 48),
        storages=storages,
        frequency={"nominal": 50, "min": 49, "max": 51},
        reserve={"share_of_demand": 0.1},
        min_generators=2,
    )
    problem["unavailable"] = {"d11": [10 <= step < 20 for step in range(48)]}
    for plan in (in_a_loop(problem), single := planned(problem, solver="auto")):
        assert plan.status == "feasible"
        assert max(plan.to_dict()["shed"]) < 1e-6
    assert single.bound <= single.cost


def test_a_plan_does_not_depend_on_the_plans_before_it():
    problems = [Problem.parse(windy_station(seed, range(300, 1200, 100), 24)) for seed in range(4)]

    def plans(some):
        own = planner.Planner(
            some[0].grid, 0.25, "sat_res_droop_mm", 24, PlanOptions(solver="auto")
        )
        return [own.plan(own.plant.start(p.state), Outlook.of(p)).setpoints for p in some]

    assert plans(problems) == plans(problems[::-1])[::-1]


@pytest.mark.parametrize("timers", [{}, {"min_up_hours": 4, "min_down_hours": 4}])
def test_load_below_every_minimum_is_shed_without_a_search(no_search, timers):
    load = [500.0] * 20 + [100.0] * 20
    plan = in_a_loop(station((900, 900), [0.9 * d for d in load], load, (), timers=timers))
    one_diesel = 45 + 5 * (0.261 * 500 + 36)
    assert plan.cost == pytest.approx(one_diesel + 5 * 5 * 100)


def test_a_full_storage_at_best_weather_moves_the_plan_to_the_smaller_generator(no_search):
    """Demand may be 200 while the large one runs, and then the battery fills."""
    problem = station((1000, 450), [200.0] * 60, [440.0] * 60, timers={"min_up_hours": 2})
    problem["grid"]["generators"]["d1"]["price_energy"] = 0.5
    plan = in_a_loop(problem)
    assert max(plan.to_dict()["shed"]) < 1e-6
    assert any(plan.on["d1"])
    assert not any(planned(problem | {"controller": "prescient"}, solver="auto").on["d1"])


def test_a_narrow_band_starts_more_generators_without_a_search(no_search):
    """Each gives up at most 500 kW/Hz × 0.4 Hz, so a swing of 350 kW takes two."""
    band = {"nominal": 50, "min": 49.8, "max": 50.2}
    problem = station((1000,) * 7, [600.0] * 24, [950.0] * 24, (), frequency=band)
    for generator in problem["grid"]["generators"].values():
        generator["p_min"] = 100
    assert {sum(on) for on in zip(*in_a_loop(problem).on.values(), strict=True)} == {2}


def test_the_reference_stall_gets_its_proven_cost_without_a_search(no_search, shared):
    problem = json.loads((shared / "cases" / "faults" / "stall.json").read_text())
    plan = planned(problem, solver="auto")
    assert plan.cost == pytest.approx(695.28, abs=0.01)
    assert_safe(Problem.parse(problem), plan.to_dict(), draws=2)
    assert in_a_loop(problem).cost < 1.02 * 695.28


def test_a_large_problem_without_a_plan_is_explained_without_a_search(no_search):
    load = [3000.0] * 30 + [9000.0] * 18
    problem = station(range(200, 800, 50), load, load, timers={"min_up_hours": 2}, shedding=None)
    plan = planned(problem, solver="auto")
    assert (plan.status, plan.message[:30]) == ("infeasible", "step 31: demand up to 9000 exc")
    assert plan.fallback.unserved == 0


def test_a_loop_refuses_more_generators_than_it_takes():
    with pytest.raises(InputError, match="at most 32 generators, and the grid has 33"):
        in_a_loop(station((500,) * 33, [900.0], [900.0]))


def test_generators_that_must_stand_by_in_strong_wind_are_the_smallest(no_search):
    load = [1500.0] * 48
    problem = station(range(200, 1400, 100), load, load, wind=[3000.0] * 48, min_generators=2)
    assert [name for name, on in in_a_loop(problem).on.items() if any(on)] == ["d0", "d1"]
