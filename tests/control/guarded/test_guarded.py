"""The guarantee of `guarded`, and its single plans."""

import copy
import json
import math
import random
from collections import Counter
from pathlib import Path

import pytest
from samples import EXTRAS, PLANT_EXTRAS, assert_safe, paper_problem, planned, random_problem

import droopmpc
from droopmpc.model.problem import Problem


def guarantee(seeds):
    seen = Counter()
    for seed in seeds:
        rng = random.Random(seed)
        extras = [extra for extra in (*EXTRAS, *PLANT_EXTRAS) if rng.random() < 0.3]
        problem = random_problem(seed, "guarded", extras, longest=6)
        strict = copy.deepcopy(problem) | {"controller": "sat_res_droop_mm"}
        minimax = planned(strict, solver="highs")
        strict["grid"].pop("shedding", None)
        serves_all = (
            planned(strict, solver="highs").certificate
            if "shedding" in extras
            else minimax.certificate
        )
        count = rng.choice([0, 0, 3])
        for interval in problem["forecast"].values() if count else ():
            interval["scenarios"] = [
                [2 * rng.random() * v for v in interval["high"]] for _ in range(count)
            ]
        plan = planned(problem, solver="highs")
        assert bool(plan.certificate) == bool(minimax.certificate), seed
        seen[plan.status] += 1
        if plan.certificate:
            assert_safe(Problem.parse(problem), plan.to_dict(), draws=4)
            assert plan.cost >= minimax.cost - 5e-5, seed
            assert math.isfinite(plan.expected_cost), seed
            if plan.status == "optimal":
                assert plan.cost == pytest.approx(minimax.cost, abs=5e-5), seed
            else:
                assert plan.bound == pytest.approx(minimax.cost, abs=5e-5), seed
            if serves_all:
                assert max(step.unserved for step in plan.certificate.worst) < 1e-5, seed
    assert min(seen[status] for status in ("optimal", "feasible", "infeasible")) > 0


def test_it_serves_all_weather_whenever_any_plan_can():
    guarantee(range(50))


@pytest.mark.slow
def test_the_guarantee_holds_on_many_more_grids():
    guarantee(range(50, 650))


def test_it_does_not_burn_fuel_for_a_calm_that_it_can_still_meet_later():
    """Minimax keeps the diesel on, since at w^min a stop would only be followed by a start."""
    problem = paper_problem("guarded", wind=[0, 0, 0], load=[0.5] * 3, energy=0.125)
    problem["state"]["on"]["diesel"] = True
    problem["forecast"]["wind"] |= {"high": [0, 2, 2], "nominal": [0, 2, 2]}
    plan, minimax = planned(problem), planned(problem | {"controller": "sat_res_droop_mm"})
    assert minimax.on["diesel"][0]
    assert plan.on["diesel"][:2] == [False, True]
    # By hand: stop and empty the battery. Then the wind serves the nominal load of 0.45, and
    # charges it at full power twice.
    assert plan.expected_cost == pytest.approx(0.3 + 0.9 * 0.45 - 2 * 0.9, abs=1e-4)
    assert (plan.status, plan.bound) == ("feasible", pytest.approx(minimax.cost))
    assert plan.to_dict()["gap"] > 0


def test_wind_is_used_first_also_where_the_worst_case_needs_all_that_the_units_have():
    """The manual's example. In the likely weather, the battery gives 50 kW for three hours."""
    path = Path(__file__).parents[3] / "docs/example/three_hours.json"
    plan = planned(json.loads(path.read_text())).to_dict()
    assert plan["on"]["diesel"] == [False, True, True]
    assert (plan["expected_cost"], plan["cost"], plan["bound"]) == pytest.approx((30, 310, 280))


def test_it_charges_now_for_a_peak_that_the_worst_case_could_bring():
    problem = paper_problem("guarded", wind=[0, 0], load=[0.5, 1.4], energy=0)
    problem["forecast"]["wind"] |= {"high": [0, 2], "nominal": [0, 2]}
    problem["grid"]["shedding"] = {"cost": 1.01}
    plan = planned(problem).to_dict()
    assert plan["shed"] == pytest.approx([0, 0])
    assert planned(problem).power["battery"][0] <= -0.4 + 1e-6


def test_where_not_all_can_be_served_it_leaves_the_least_unserved():
    problem = paper_problem("guarded", wind=[0, 0], load=[0.8, 1.5], energy=0)
    problem["forecast"]["wind"] |= {"high": [0, 2], "nominal": [0, 2]}
    problem["grid"]["shedding"] = {"cost": 2}
    assert sum(planned(problem).to_dict()["shed"]) == pytest.approx(0.3, abs=1e-5)


def test_without_uncertainty_it_is_the_optimum():
    for seed in range(15):
        rng = random.Random(seed)
        wind, load = ([rng.uniform(0.2, 1) for _ in range(8)] for _ in range(2))
        problem = paper_problem("guarded", wind, load, energy=rng.random() / 2)
        problem["forecast"] = {
            "wind": {"low": wind, "high": wind},
            "load": {"low": load, "high": load},
        }
        plan = planned(problem)
        assert (plan.status, plan.expected_cost) == ("optimal", pytest.approx(plan.cost, abs=1e-4))


def test_it_plans_for_many_generators():
    problem = paper_problem("guarded", wind=[0.1] * 3, load=[4.0] * 3)
    diesel = problem["grid"]["generators"].pop("diesel")
    problem["grid"]["generators"] = {f"g{n}": diesel | {"cost": 1 + n / 50} for n in range(8)}
    problem["state"]["on"] = dict.fromkeys(problem["grid"]["generators"], False)
    assert_safe(Problem.parse(problem), planned(problem, solver="highs").to_dict())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"nominal": [0.5]}, "forecast.wind: nominal has 1 steps and low has 2"),
        ({"nominal": [0.5, math.nan]}, r"forecast.wind.nominal\[1\]: should be a finite number"),
        ({"scenarios": [[0.5, 0.5], [0.5]]}, r"forecast.wind: scenarios\[1\] has 1 steps"),
        ({"scenarios": [[0.5, 0.5]]}, "forecast.load.scenarios: 0 lists, but forecast.wind has 1"),
    ],
)
def test_bad_expectations_are_named(change, words):
    problem = paper_problem("guarded")
    problem["forecast"]["wind"] |= change
    parts = [problem[key] for key in ("grid", "state", "forecast")]
    with pytest.raises(droopmpc.InputError, match=words):
        droopmpc.plan(*parts, step_hours=0.25, controller="guarded")
    with pytest.raises(droopmpc.InputError, match=r"forecast\.\w+\.(nominal|scenarios)"):
        droopmpc.simulate(*parts, step_hours=0.25, horizon=1, controller="guarded")


def test_a_loop_heeds_the_user_s_scenarios():
    problem = paper_problem(wind=[0.6] * 3, load=[0.5] * 3, energy=0)
    problem["grid"]["shedding"] = {"cost": 50}

    def runs(wind):
        problem["forecast"]["wind"]["scenarios"] = [[0.7] * 3, wind]
        problem["forecast"]["load"]["scenarios"] = [[0.5] * 3] * 2
        parts = (problem[key] for key in ("grid", "state", "forecast"))
        return droopmpc.simulate(*parts, step_hours=0.25, horizon=3, controller="guarded")[
            "on_diesel"
        ][0]

    assert (runs([0.7] * 3), runs([0.0] * 3)) == (False, True)


def test_under_a_band_a_second_storage_does_not_keep_the_diesel_on():
    """The worst case empties the storages and has the diesel charge them later. Kind weather keeps
    them full, so those setpoints must also do without charging."""
    wind = {"low": [0] * 4, "high": [1] * 4, "nominal": [1] * 4}
    problem = paper_problem("guarded", wind=[0] * 4, load=[0.5] * 4)
    grid, problem["forecast"]["wind"] = problem["grid"], wind
    grid["frequency"] = {"nominal": 50, "min": 49.5, "max": 50.5}
    grid["storages"]["battery"] |= {"x_max": 0.15, "droop": 2}
    grid["storages"]["second"] = grid["storages"]["battery"]
    grid["generators"]["diesel"]["droop"] = 0.6
    problem["state"] = {"energy": {"battery": 0.15, "second": 0.15}, "on": {"diesel": True}}
    plan = planned(problem, solver="highs")
    assert_safe(Problem.parse(problem), plan.to_dict())
    assert not plan.on["diesel"][0]
