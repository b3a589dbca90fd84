"""Cuts may speed a search up, and may never change its result."""

import json
import math
import random

import pytest
from samples import EXTRAS, PLANT_EXTRAS, paper_problem, planned, random_problem

from droopmpc.control.milp import search, solve
from droopmpc.control.milp.compact_law import CompactLaw
from droopmpc.control.milp.cuts import LotSizingCuts
from droopmpc.control.milp.relaxation import Detail, relaxed_model
from droopmpc.control.milp.scaling import scale_problem
from droopmpc.control.milp.solvers import Effort, Solver
from droopmpc.control.options import PlanOptions
from droopmpc.model.certificate import Certifier
from droopmpc.model.problem import Problem

SATURATING = ("sat_mm", "sat_res_droop_mm")


def without_cuts(monkeypatch):
    monkeypatch.setattr(LotSizingCuts, "add", lambda *_: None)
    monkeypatch.setattr(LotSizingCuts, "add_net_demand", lambda *_: None)
    monkeypatch.setattr(search, "SEPARATE_BEYOND", math.inf)


@pytest.mark.parametrize("extras", [(), EXTRAS, ("losses", *PLANT_EXTRAS)], ids=str)
def test_separated_cuts_keep_the_optimum_of_random_grids(monkeypatch, extras):
    problems = [random_problem(seed, extras=extras, longest=10) for seed in range(100, 125)]
    monkeypatch.setattr(search, "SEPARATE_BEYOND", 0)
    costs = [planned(problem, solver="highs").cost for problem in problems]
    without_cuts(monkeypatch)
    for problem, cost in zip(problems, costs, strict=True):
        assert planned(problem, solver="highs").cost == pytest.approx(cost, abs=5e-5)


@pytest.mark.parametrize("controller", ["mm", "sat_res_droop_mm"])
def test_cuts_keep_the_optimum_of_a_long_horizon(monkeypatch, controller):
    rng = random.Random(3)
    wind, load = ([rng.uniform(*span) for _ in range(42)] for span in ((0, 0.5), (0.5, 0.9)))
    problem = paper_problem(controller, wind, load, energy=1.0)
    plan = planned(problem)
    assert plan.solves > 1
    without_cuts(monkeypatch)
    assert planned(problem, solver="highs").cost == pytest.approx(plan.cost, abs=5e-5)


@pytest.mark.parametrize(
    "seeds", [range(25), pytest.param(range(25, 400), marks=pytest.mark.slow)], ids=str
)
def test_the_droop_law_implies_each_storages_least_drop(monkeypatch, seeds):
    """Whatever the objective: here a random one on the storages' powers in both scenarios."""

    def optimum(seed):
        rng = random.Random(seed)
        extras = [extra for extra in (*EXTRAS, *PLANT_EXTRAS) if rng.random() < 0.3]
        problem = Problem.parse(random_problem(seed, rng.choice(SATURATING), extras, longest=2))
        detail = Detail(True, True, frozenset(range(problem.horizon)))
        model = relaxed_model(scale_problem(problem, "store_first"), detail)
        for index in model.scaled.storages:
            for lean, rich in zip(model.worst.power[index], model.best.power[index], strict=True):
                model.program.pay(lean, rng.uniform(5, 10))
                model.program.pay(rich, -rng.uniform(5, 10))
        return Solver("highs", 60).solve(model.program).objective

    with_the_row = list(map(optimum, seeds))
    monkeypatch.setattr(CompactLaw, "_add_least_drop", lambda *_: None)
    assert with_the_row == pytest.approx(list(map(optimum, seeds)), abs=1e-5)


@pytest.mark.parametrize(
    ("effort", "status"),
    [(Effort(rounds=3), "feasible"), pytest.param(Effort(2000), "optimal", marks=pytest.mark.slow)],
)
def test_demand_below_the_running_minimum_takes_few_nodes(shared, effort, status):
    problem = Problem.parse(json.loads((shared / "cases/faults/stall.json").read_text()))
    plan = solve.search(problem, Certifier(problem), PlanOptions(), effort=effort)
    assert (plan.status, plan.cost) == (status, pytest.approx(695.28, abs=0.005))
