"""The scaled records of release 0.2.0 still describe a problem to the search."""

from dataclasses import replace

import pytest
from samples import paper_problem

from droopmpc.control.milp import scaling
from droopmpc.control.milp.model import Model
from droopmpc.control.milp.solvers import Solver
from droopmpc.model.problem import Problem


def test_they_are_read_and_made_under_their_former_field_names():
    given = paper_problem(wind=[0.0], load=[0.5])
    given["grid"]["reserve"] = {"power": 0.25}
    scaled = scaling.scale(Problem.parse(given), "store_first")
    # In units of the demand of 0.5, and of a step of 0.25 hours.
    assert (scaled.storages[1].capacity, scaled.storages[1].stock) == (48, 16)
    assert (scaled.units[0].droop, scaled.reserve.power, scaled.reserve.cost) == (1, 0.5, None)
    assert scaled.generators[0].cost_on * scaled.cost_base == pytest.approx(0.2)

    by_hand = replace(
        scaled,
        units=[scaling.ScaledUnit(0, 1, 0, 1, droop=1), *scaled.units[1:]],
        generators={0: scaling.Commitment(2, 3, 5, 7, False, 0, 0, held=0)},
        storages={1: scaling.Reservoir(0, 1, 0, 1, discharge_efficiency=1)},
        reserve=scaling.Margin(0.5, 0, False, cost=100),
    )
    solution = Solver("highs", 10).solve(Model(by_hand).program)
    assert solution.objective == pytest.approx(2 + 3 + 5 + 7 + 0.5 * 100, abs=1e-4)
