"""The paper's lemmas and theorems on seeded random grids, also with each of our extensions."""

import math
import random

import pytest
from samples import (
    EXTRAS,
    PLANT_EXTRAS,
    cost_of,
    paper_problem,
    plant_of,
    random_problem,
    random_weather,
)

from droopmpc.control.options import PlanOptions
from droopmpc.control.solve import solve
from droopmpc.model.certificate import Certifier
from droopmpc.model.plant import Action
from droopmpc.model.problem import Problem, Weather

NOISE = 1e-9
with_each_extension = pytest.mark.parametrize(
    "extras",
    [(), *((extra,) for extra in (*EXTRAS, *PLANT_EXTRAS)), EXTRAS, ("band", "dump", "shedding")],
    ids=lambda extras: "+".join(extras) or "paper",
)


def random_actions(problem, rng):
    """Any setpoints at all, and not only those of a plan."""
    grid = problem.grid
    return [
        Action(
            [rng.uniform(unit.p_min - 0.1, min(unit.p_max, 0.7)) for unit in grid.units.values()],
            [rng.random() < 0.7 and i not in now.unavailable for i in range(len(grid.generators))],
            rng.choice([math.inf, rng.uniform(-0.2, 0.5)]) if grid.shedding else math.inf,
        )
        for now in problem.worst_case()
    ]


def ordered_steps(extras):
    """Pairs of one action's outcomes, the second with more stored energy and kinder weather."""
    for seed in range(250):
        rng = random.Random(seed)
        controller = rng.choice(["sat_mm", "sat_res_droop_mm"])
        problem = Problem.parse(random_problem(seed, controller, extras))
        plant, action = plant_of(problem), random_actions(problem, rng)[0]
        state, weather = plant.start(problem.state), random_weather(problem, rng)[0]
        pairs = zip(state.energy, problem.grid.storages.values(), strict=True)
        fuller = [rng.choice([x, rng.uniform(x, storage.x_max)]) for x, storage in pairs]
        kinder = Weather(
            [available + rng.choice([0, rng.random()]) for available in weather.available],
            weather.demand * rng.choice([1, rng.random()]),
        ).without(weather.unavailable)
        yield (
            plant.step(state, action, weather),
            plant.step(state._replace(energy=fuller), action, kinder),
        )


def safe_at_both_extremes(controller, extras):
    """The replay at w^min, and replays inside the intervals."""
    for seed in range(400):
        rng = random.Random(seed)
        problem = Problem.parse(random_problem(seed, controller, extras))
        certifier = Certifier(problem)
        certificate = certifier.certify(random_actions(problem, rng))
        plant, start, actions = certifier.plant, certifier.start, certificate.actions
        worst, best = certificate.worst, certificate.best
        if certificate.safe and max(step.violation for step in [*worst, *best]) <= NOISE:
            weathers = (random_weather(problem, rng) for _ in range(4))
            yield (
                problem,
                worst,
                [best, *(plant.replay(start, actions, weather) for weather in weathers)],
            )


@with_each_extension
def test_lemma_1_rho_falls_with_stored_energy_and_kinder_weather(extras):
    pairs = list(ordered_steps(extras))
    if "band" in extras:
        # A step that does not balance has no frequency of its own.
        pairs = [pair for pair in pairs if max(s.unserved + s.surplus for s in pair) < NOISE]
    assert all(rich.rho <= lean.rho + NOISE for lean, rich in pairs)
    assert sum(rich.rho < lean.rho - 0.01 for lean, rich in pairs) > 30


@with_each_extension
def test_lemma_2_less_fuel_and_more_energy_follow(extras):
    for lean, rich in ordered_steps(extras):
        generators = range(len(lean.state.on))
        assert all(rich.power[index] <= lean.power[index] + NOISE for index in generators)
        energies = zip(lean.state.energy, rich.state.energy, strict=True)
        assert all(more >= less - NOISE for less, more in energies)


@with_each_extension
@pytest.mark.parametrize(
    "controller",
    [
        *("mm", "sat_res_droop_mm"),
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("sat_mm", "res_droop_mm")),
    ],
)
def test_theorems_1_and_2_the_extremes_decide_safety_and_cost(controller, extras):
    cases = list(safe_at_both_extremes(controller, extras))
    assert len(cases) >= 10
    for problem, worst, others in cases:
        for steps in others:
            assert max(step.violation for step in steps) <= NOISE
            assert "wear" in extras or cost_of(problem, steps) <= cost_of(problem, worst) + NOISE


def test_with_wear_kinder_weather_can_cost_more():
    """Wind in the first step is stored, and then given back in place of fuel, at a dear wear."""
    given = paper_problem(wind=[0, 0], load=[0.5, 0.5], energy=0)
    given["grid"]["storages"]["battery"]["price_wear"] = 10
    problem = Problem.parse(given)
    plant, actions = plant_of(problem), [Action([0.5, 0, 5], [True]), Action([0, 5, 0], [True])]
    worst, kinder = (
        cost_of(problem, plant.replay(plant.start(problem.state), actions, weather))
        for weather in (problem.worst_case(), [Weather([0.2], 0.5), Weather([0], 0.5)])
    )
    assert kinder > worst + 0.01


@pytest.mark.parametrize("extras", [(), EXTRAS], ids=["paper", "extended"])
def test_theorem_3_saturation_loses_no_plan_and_raises_no_cost(extras):
    gains = 0
    for seed in range(25):
        for plain, saturating in (("mm", "sat_mm"), ("res_droop_mm", "sat_res_droop_mm")):
            problems = (Problem.parse(random_problem(seed, c, extras)) for c in (plain, saturating))
            plans = [solve(problem, PlanOptions(), with_cause=False) for problem in problems]
            without, with_it = (math.inf if plan.cost is None else plan.cost for plan in plans)
            assert with_it <= without + 5e-5, seed
            gains += with_it < without - 1e-3
    assert gains > 0
