"""The plant's three forms, held to each other for every property.

`model/physics.py` says what setpoints cost, `milp/builder.py` what the best of them cost, and so
does `dynamic/stage.py`. A form that is too loose claims a cost that the physics does not give, and
one that is too tight misses the other's plan.
"""

import copy
import random
from dataclasses import replace

import pytest
from samples import EXTRAS, PLANT_EXTRAS, cost_of, random_problem, replay

from droopmpc.control.milp.bound import lower_bound
from droopmpc.control.milp.model import Model
from droopmpc.control.milp.scaling import scale_problem
from droopmpc.control.milp.solvers import Solver
from droopmpc.control.options import PlanOptions
from droopmpc.control.solve import solve
from droopmpc.model.problem import Problem

PROPERTIES = [extra for extra in (*EXTRAS, *PLANT_EXTRAS) if extra != "band"]
"""A band limits only setpoints and w^max, which neither of the two cost forms has."""
NO_EFFECT = {
    "losses": {"charge_efficiency", "discharge_efficiency"},
    "min_times": {"min_up_hours", "min_down_hours"},
    "outages": {"unavailable"},
    "dump": {"dump_load"},
    "x_reserve": {"x_reserve", "price_reserve"},
    "wear": {"price_wear"},
}
"""The keys to take away so that a property is gone, where they are not its name."""


def without(value, keys):
    if not isinstance(value, dict):
        return copy.copy(value)
    return {key: without(part, keys) for key, part in value.items() if key not in keys}


def linear_cost(problem):
    scaled = replace(scale_problem(problem, "store_first"), ties=None)
    model = Model(scaled)
    model.add_exact_losses()
    solution = Solver("highs", 60).solve(model.program)
    return solution.objective * scaled.cost_base if solution.values else None


def compare(extras, seed):
    """Returns the problem and its cost."""
    given = without(random_problem(seed, "prescient", extras, 5), {"s2", "u_min", "u_max"})
    problem = Problem.parse(given)
    linear, weather = linear_cost(problem), problem.worst_case()
    plan = solve(problem, PlanOptions(solver="dp"), with_cause=False)
    assert plan.status == ("infeasible" if linear is None else "optimal"), seed
    if linear is not None:
        steps = replay(problem, plan.to_dict(), weather)
        assert max(step.violation for step in steps) < 1e-5, seed
        assert cost_of(problem, steps) == pytest.approx(linear, abs=5e-5), seed
        bound = lower_bound(problem.grid, problem.step_hours, problem.state, weather)
        assert bound.cost <= linear + 5e-5, seed
    return given, linear


@pytest.mark.parametrize("extra", PROPERTIES)
def test_the_forms_agree_where_a_property_moves_the_cost(extra):
    moved = 0
    for seed in range(200):
        given, cost = compare((extra,), seed)
        plain = linear_cost(Problem.parse(without(given, NO_EFFECT.get(extra, {extra}))))
        moved += cost is not None and plain != pytest.approx(cost, abs=1e-3)
        if moved == 2:
            return
    pytest.fail(f"{extra} moved only {moved} costs")


@pytest.mark.parametrize(
    "seeds", [range(20), pytest.param(range(20, 300), marks=pytest.mark.slow)], ids=str
)
def test_the_forms_agree_where_w_max_must_be_safe_too(seeds):
    compared = 0
    for seed in seeds:
        rng = random.Random(seed)
        extras = [extra for extra in (*EXTRAS, *PLANT_EXTRAS) if rng.random() < 0.5]
        problem = Problem.parse(without(random_problem(seed, "sat_res_droop_mm", extras), {"s2"}))
        dynamic, linear = (
            solve(problem, PlanOptions(solver=solver), with_cause=False)
            for solver in ("auto", "highs")
        )
        assert dynamic.status == linear.status, seed
        assert dynamic.cost == pytest.approx(linear.cost, abs=5e-5), seed
        compared += dynamic.status == "optimal" and linear.binaries > dynamic.binaries
    assert compared > len(seeds) / 4


@pytest.mark.parametrize(
    "seeds", [range(25), pytest.param(range(25, 300), marks=pytest.mark.slow)], ids=str
)
def test_the_forms_agree_on_all_properties_at_once(seeds):
    costs = [compare(PROPERTIES, seed)[1] for seed in seeds]
    assert costs.count(None) < len(costs) / 2
