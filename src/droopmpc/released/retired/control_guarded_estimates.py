"""The released estimates, on today's `Expectation`."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from droopmpc.control.dynamic.commitments import not_covered
from droopmpc.control.guarded.cost_table import LAST_RESORT
from droopmpc.control.guarded.estimates import ExactOnForecast, Expectation, table_on_forecast
from droopmpc.control.guarded.fleet import mask_of
from droopmpc.control.options import PlanOptions
from droopmpc.control.planner import Planner
from droopmpc.control.strategies.protocol import Situation
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.plant import Plant, PlantState

MOST_STATES = 400


class Estimate(Protocol):
    weather: Array
    shocks: Array
    fears: Array
    hint: list[float] | None

    def after(self, commitments: Sequence[PlantState], choice: Integers, energy: Array) -> Array:
        """The cost to go by candidate and scenario. Candidate c leaves the generators as
        `commitments[choice[c]]` has them, and `energy[c]` in all storages together."""


def by_storage(plant: Plant, energy: Array) -> Array:
    """With a last axis on which the storages are equally full."""
    limits = np.array([(s.x_min, s.x_max) for s in plant.grid.storages.values()]).reshape(-1, 2)
    sizes = limits[:, 1] - limits[:, 0]
    above = energy[..., None] - limits[:, 0].sum()
    return np.asarray(limits[:, 0] + above * sizes / (sizes.sum() or 1.0))


class AsEstimate:
    hint: list[float] | None = None

    def __init__(self, plant: Plant) -> None:
        self._plant = plant

    def _of(self, expectation: Expectation) -> Estimate:
        self._expectation, self.weather = expectation, expectation.weather
        self.shocks, self.fears = expectation.shocks
        return self

    def after(self, commitments: Sequence[PlantState], choice: Integers, energy: Array) -> Array:
        choices = self._expectation.choices
        apart = [np.bitwise_count(choices.masks ^ mask_of(state.on)) for state in commitments]
        states = choices.states[np.argmin(apart, axis=1)][choice]
        return self._expectation.after(states, by_storage(self._plant, energy))


class FromForecast(AsEstimate):
    def __init__(self, plant: Plant, horizon: int) -> None:
        super().__init__(plant)
        hours = plant.step_hours
        grid = plant.grid.without_band().lenient(hours, LAST_RESORT)
        self._planner = Planner(grid, hours, "prescient", horizon, PlanOptions(), dynamic=True)
        self._exact = None if not_covered(grid, hours, horizon) else ExactOnForecast(plant, horizon)

    def at(self, situation: Situation) -> Estimate:
        outlook = situation.outlook
        plan = self._planner.plan(situation.state, outlook.certain(outlook.nominal))
        self.hint = None
        if plan.certificate:
            power, running = plan.certificate.dispatch[0]
            self.hint = [p if on else math.nan for p, on in zip(power, running, strict=False)]
        if self._exact:
            return self._of(self._exact.at(situation))
        return self._of(table_on_forecast(self._plant, situation))
