"""Costs and gains that are up to 1e8 apart, and honest answers beyond."""

import copy
import random

import pytest
from samples import EXTRAS, PLANT_EXTRAS, paper_problem, random_problem

from droopmpc.control.milp import cbc
from droopmpc.control.milp.program import Solution, Verdict
from droopmpc.control.milp.solve import search
from droopmpc.control.options import PlanOptions
from droopmpc.model.certificate import Certifier
from droopmpc.model.plant import Action
from droopmpc.model.problem import Problem

WAYS = [{}, {"solver": "highs"}, {"solver": "highs", "formulation": "literal"}]


def seeded(quick, slow):
    seeds = [range(quick), pytest.param(range(quick, slow), marks=pytest.mark.slow)]
    return pytest.mark.parametrize("seeds", seeds, ids=str)


def searched(problem, **options):
    problem = Problem.parse(problem)
    return search(problem, Certifier(problem), PlanOptions(**options), with_cause=False)


def units_of(problem):
    kinds = ("generators", "storages", "renewables")
    return [unit for kind in kinds for unit in problem["grid"][kind].values()]


def mixed_problem(seed, rng):
    extras = [extra for extra in (*EXTRAS, *PLANT_EXTRAS) if rng.random() < 0.2]
    return random_problem(seed, extras=extras, longest=3)


def spread_gains(problem, rng, digits):
    for unit in units_of(problem):
        unit["droop"] *= 1e-4 * 10 ** rng.choice([0, digits, rng.uniform(0, digits)])
    return problem


def spread_costs(problem, rng, digits):
    for unit in units_of(problem):
        for key in sorted(unit.keys() & {"cost", "cost_on", "cost_switch"}):
            unit[key] *= 10 ** rng.choice([0, 0, rng.uniform(0, digits - 1)])
    if "shedding" in problem["grid"]:
        problem["grid"]["shedding"] = {"cost": 10.0**digits}
    return problem


def cheapest_guess(problem, rng, tries=20):
    """Of random setpoints that the plant finds safe. It owes nothing to a solver."""
    problem = Problem.parse(problem)
    certifier, grid = Certifier(problem), problem.grid
    guesses = (
        certifier.certify(
            [
                Action(
                    [rng.uniform(unit.p_min, unit.p_max) for unit in grid.units.values()],
                    [rng.random() < 0.7 for _ in grid.generators],
                )
                for _ in range(problem.horizon)
            ]
        )
        for _ in range(tries)
    )
    return min((guess.cost for guess in guesses if guess.safe), default=None)


@seeded(15, 150)
def test_a_price_that_is_never_paid_changes_nothing(seeds):
    for seed in seeds:
        rng = random.Random(seed)
        problem = random_problem(seed, extras=("losses", "min_times"), longest=3)
        plain = searched(problem)
        if plain.status != "optimal":
            continue
        dear, price = copy.deepcopy(problem), 10 ** rng.uniform(4, 8)
        backup = {"p_min": 0.1, "p_max": 1, "droop": 1, "cost": price, "cost_on": price}
        dear["grid"]["generators"]["backup"], dear["state"]["on"]["backup"] = backup, False
        dear["grid"]["shedding"] = {"cost": 2 * price}
        plan = searched(dear, **rng.choice(WAYS))
        assert (plan.status, plan.cost) == ("optimal", pytest.approx(plain.cost, abs=2e-5)), seed


@seeded(10, 120)
@pytest.mark.parametrize("spread", [spread_costs, spread_gains])
def test_every_way_proves_the_same_cost_and_no_guess_beats_it(spread, seeds):
    for seed in seeds:
        rng = random.Random(seed)
        problem = spread(mixed_problem(seed, rng), rng, 8)
        first, *others = (searched(problem, **way) for way in WAYS)
        assert first.status in ("optimal", "infeasible"), seed
        for plan in others:
            assert plan.status == first.status, seed
            assert (plan.cost or 0) == pytest.approx(first.cost or 0, abs=5e-5, rel=1e-7), seed
        if (guess := cheapest_guess(problem, rng)) is not None:
            assert first.cost <= guess + 5e-5 + 1e-7 * abs(guess), seed


@seeded(6, 60)
def test_beyond_that_a_proof_is_right_or_the_message_names_the_cause(seeds):
    for seed in seeds:
        rng = random.Random(seed)
        problem = spread_gains(spread_costs(mixed_problem(seed, rng), rng, 13), rng, 13)
        plans = [searched(problem, **way) for way in WAYS]
        costs = [plan.cost for plan in plans if plan.cost is not None]
        for plan in plans:
            if plan.status == "optimal":
                assert plan.cost == pytest.approx(min(costs), abs=5e-5, rel=1e-5), seed
            elif plan.status == "infeasible":
                assert not costs, seed
            else:
                assert "too few digits" in plan.message, seed


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_cheap_choices_stay_right_beside_a_high_price_that_is_paid(way):
    problem = paper_problem(wind=[0.0, 0.0], load=[2.5, 0.5], energy=6)
    problem["grid"]["shedding"] = {"cost": 1e8}
    plan = searched(problem, **way)
    # The diesel's minimum costs 0.02 more than the battery, so staying on beats a stop.
    assert plan.status == "optimal"
    assert plan.cost - 0.5e8 == pytest.approx(0.3 + 1.2 + 0.9 + 0.2 + 0.2 + 0.9 * 0.3, abs=1e-6)


@pytest.mark.parametrize(
    ("cost", "cause"), [(1, "try the solver highs"), (1e12, "costs up to 5e+12 apart")]
)
def test_a_failed_proof_blames_no_time_limit_that_was_not_met(monkeypatch, cost, cause):
    def lie(program, *_):
        return Solution(Verdict.OPTIMAL, dict.fromkeys(program.variables, 0.0), 0.0, 0.0)

    monkeypatch.setattr(cbc, "solve", lie)
    problem = paper_problem(load=[1, 1], energy=0)
    problem["grid"]["generators"]["diesel"]["cost"] = cost
    message = searched(problem).message
    assert cause in message
    assert "time limit" not in message
