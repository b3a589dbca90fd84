"""The band, reserve, outages, dump load, final reserve and wear, in both formulations."""

import random

import pytest
from samples import EXTRAS, PLANT_EXTRAS, assert_safe, paper_problem, planned, random_problem

from droopmpc.control.milp import tiers
from droopmpc.control.milp.solve import search
from droopmpc.control.options import PlanOptions
from droopmpc.model.certificate import Certifier
from droopmpc.model.controllers import CONTROLLERS
from droopmpc.model.problem import Problem

both_formulations = pytest.mark.parametrize("formulation", ["fast", "literal"])


def searched(problem, **options):
    return search(problem, Certifier(problem), PlanOptions(**options), with_cause=False)


@pytest.mark.parametrize(
    "seeds", [range(30), pytest.param(range(30, 300), marks=pytest.mark.slow)], ids=str
)
def test_fast_agrees_with_literal_on_any_mix_of_features(monkeypatch, seeds):
    statuses = set()
    for seed in seeds:
        rng = random.Random(seed)
        extras = [extra for extra in (*EXTRAS, *PLANT_EXTRAS) if rng.random() < 0.4]
        problem = Problem.parse(random_problem(seed, extras=extras, longest=3))
        reference = searched(problem, solver="highs", formulation="literal")
        plans = [searched(problem)]
        with monkeypatch.context() as patch:
            # With a tier for each gain, `literal` has the compact law at every step.
            patch.setattr(tiers, "ALIKE", 1.0)
            plans.append(searched(problem, solver="highs", formulation="literal"))
        statuses.add(reference.status)
        for plan in plans:
            assert plan.status == reference.status, seed
            if plan.status == "optimal":
                assert plan.cost == pytest.approx(reference.cost, abs=5e-5), seed
                assert_safe(problem, plan.to_dict(), draws=2)
    assert statuses == {"optimal", "infeasible"}


@both_formulations
@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_narrow_band_starts_the_diesel_to_share_the_swing(controller, formulation):
    problem = paper_problem(controller, wind=[0.0], load=[0.6])
    problem["forecast"]["wind"]["high"] = [0.0]
    problem["grid"]["frequency"] = {"nominal": 50, "min": 49.97, "max": 50.03}
    plan = planned(problem, formulation=formulation, solver="highs")
    # The battery takes at most 0.06 of the swing of 0.1. With saturation the diesel needs room
    # for the other 0.04, and without it takes its half.
    diesel = 0.2 + (0.04 if CONTROLLERS[controller].saturation else 0.05)
    robust = 0.3 + 0.2 + diesel + 0.9 * (0.6 - diesel)
    assert plan.cost == pytest.approx(0.9 * 0.6 if controller == "prescient" else robust, abs=1e-6)


@both_formulations
def test_an_outage_ends_a_minimum_up_time_and_starts_the_down_time(formulation):
    problem = paper_problem(wind=[0.0] * 4, load=[0.5] * 4, energy=0.25)
    problem["grid"]["generators"]["diesel"] |= {"min_up_hours": 5, "min_down_hours": 0.5}
    problem["state"] |= {"on": {"diesel": True}, "hours_in_state": {"diesel": 0.25}}
    problem["unavailable"] = {"diesel": [False, True, False, False]}
    plan = planned(problem, formulation=formulation, solver="highs")
    assert plan.on["diesel"][:3] == [True, False, False]
    assert plan.cost == pytest.approx(0.2 + 0.3 + 0.5 + 0.5 + 0.9 * 1.0)


@both_formulations
@pytest.mark.parametrize(("price", "cost"), [(None, 0.5 + 0.2 + 0.9 * 0.3), (1, 0.45 + 0.25 * 0.2)])
def test_a_reserve_is_held_or_paid_for(formulation, price, cost):
    problem = paper_problem(wind=[0.1], load=[0.6])
    problem["grid"]["reserve"] = {"power": 0.7, "price_energy": price}
    assert planned(problem, formulation=formulation, solver="highs").cost == pytest.approx(cost)


@both_formulations
@pytest.mark.parametrize("controller", CONTROLLERS)
def test_the_dump_load_takes_what_a_held_generator_cannot_shed(controller, formulation):
    problem = paper_problem(controller, wind=[0.0], load=[0.15], energy=6)
    problem["forecast"]["wind"]["high"] = [0.0]
    problem["grid"]["generators"]["diesel"]["min_up_hours"] = 1
    problem["state"] |= {"on": {"diesel": True}, "hours_in_state": {"diesel": 0}}
    options = {"formulation": formulation, "solver": "highs"}
    assert searched(Problem.parse(problem), **options).status == "infeasible"
    problem["grid"]["dump_load"] = {"p_max": 0.2}
    plan = planned(problem, **options).to_dict()
    assert (plan["cost"], plan["dumped"]) == (pytest.approx(0.4), pytest.approx([0.05]))
