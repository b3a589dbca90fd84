"""A trial of Theorems 1 and 2 on one plan, in the weather that is likeliest to refute them.

Weather drawn evenly from the intervals is far kinder than w^min, and would hide a flaw near it.
So each plan meets one weather next to w^min and one far from it, and the seed picks their kinds.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from droopmpc.model.certificate import Certifier
from droopmpc.model.plant import Action
from droopmpc.model.problem import Problem

Array = NDArray[np.float64]

NEAR = (0.02, 0.2, 1.0)
"""How far one value moves from w^min, as a share of its interval. At 1 it is the next corner."""


def trial(problem: Problem, actions: Sequence[Action], seed: int) -> dict[str, float]:
    """The highest cost and the largest breach of `actions` in the weathers of this seed."""
    certifier = Certifier(problem)
    costs, breach = [], 0.0
    for profiles in trial_weathers(problem, seed):
        outcomes = certifier.plant.replay(certifier.start, actions, problem.weather(profiles))
        final = certifier.plant.final_cost(outcomes[-1].state)
        costs.append(math.fsum(outcome.cost for outcome in outcomes) + final)
        breach = max(breach, *(outcome.violation for outcome in outcomes))
    return {
        "trial_cost": max(costs),
        "trial_violation": breach if breach > certifier.tolerance else 0.0,
    }


def trial_weathers(problem: Problem, seed: int) -> list[dict[str, list[float]]]:
    """Two weathers inside the intervals, each as a profile for every renewable and load."""
    random, names = np.random.default_rng(seed), problem.grid.uncertain
    low = np.array([problem.forecast[name].low for name in names])
    high = np.array([problem.forecast[name].high for name in names])
    is_load = np.array([[name in problem.grid.loads] for name in names])
    weathers = []
    for kindness in (_near(random, high > low, seed), _far(random, low.shape, seed)):
        share = np.where(is_load, 1 - kindness, kindness)
        values = np.clip((1 - share) * low + share * high, low, high)
        weathers.append(dict(zip(names, values.tolist(), strict=True)))
    return weathers


def _near(random: np.random.Generator, uncertain: NDArray[np.bool_], seed: int) -> Array:
    """0 is w^min and 1 is w^max. Only one value moves, so that no saving can offset a rise."""
    kindness = np.zeros(uncertain.shape)
    if uncertain.any():
        kindness.flat[random.choice(np.flatnonzero(uncertain))] = NEAR[seed % len(NEAR)]
    return kindness


def _far(random: np.random.Generator, shape: tuple[int, ...], seed: int) -> Array:
    drawn = random.random(shape)
    kinds = (
        drawn.round(),  # any corner
        np.broadcast_to(drawn[:, :1].round(), shape),  # each series at one of its bounds
        (np.arange(shape[1]) < drawn[:, :1] * shape[1]) ^ (drawn[:, -1:] < 0.5),  # one change
        drawn,
    )
    return np.asarray(kinds[seed % len(kinds)], dtype=float)
