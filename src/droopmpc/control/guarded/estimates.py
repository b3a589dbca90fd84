"""What a first step is expected to lead to: the weather of that step, and the cost after it."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from droopmpc.control.dynamic.programme import Programme
from droopmpc.control.dynamic.sweeps import cost_to_go
from droopmpc.control.guarded.sketch import Sketch
from droopmpc.control.options import PlanOptions
from droopmpc.control.strategies.protocol import Situation
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.plant import Plant, PlantState

MOST_STATES = 400
RECENT_ERRORS = 24


class Estimate(Protocol):
    weather: Array
    """What this step may bring, by scenario and name. All are equally likely."""
    shocks: Array
    fears: Array
    """Rare net demands with their weights. If there are any, they alone price unserved power."""
    hint: list[float] | None
    """The generators' powers in a plan for likely weather. NaN is off."""

    def after(self, commitments: Sequence[PlantState], choice: Integers, energy: Array) -> Array:
        """The cost to go by candidate and scenario. Candidate c leaves the generators as
        `commitments[choice[c]]` has them, and `energy[c]` in all storages together."""


class FromForecast:
    """The exact cost to go of each of the user's scenarios, or else of the nominal forecast. Then
    the latest errors, if there are any, stand for what this step may bring."""

    shocks: Array = np.empty(0)
    fears: Array = np.empty(0)

    def __init__(self, plant: Plant, horizon: int) -> None:
        self._sketch = sketch = Sketch(plant.grid, plant.step_hours, horizon, MOST_STATES)
        self._programme = Programme(Plant(sketch.grid, plant.step_hours), horizon, PlanOptions())

    def at(self, situation: Situation) -> Estimate:
        outlook = self._outlook = situation.outlook
        self._state = self._sketch.state(situation.state)
        self._solve(outlook.nominal)
        programme = self._programme
        programme.forward(0, len(programme.commitments.table) - 1, programme.x)
        first = programme.slots[0]
        self.hint: list[float] | None = self._sketch.powers(
            first["on"].tolist(), first["power"].tolist()
        )
        if outlook.scenarios is not None:
            self.weather = outlook.scenarios[:, 0]
            return self
        record = situation.past(RECENT_ERRORS)
        errors = (record.measured - record.nominal[:, 0]) * (outlook.high[0] > 0)
        self.weather = (
            np.maximum(outlook.nominal[:1] + errors, 0) if errors.any() else outlook.nominal[:1]
        )
        return self

    def after(self, commitments: Sequence[PlantState], choice: Integers, energy: Array) -> Array:
        numbers = [self._programme.commitments.number(self._sketch.state(c)) for c in commitments]
        states, scenarios = np.array(numbers)[choice], self._outlook.scenarios
        if scenarios is None:
            return self._look_up(states, energy)
        columns = []
        for index, scenario in enumerate(scenarios):
            self._solve(scenario)
            columns.append(self._look_up(states, energy[:, [index]]))
        return np.hstack(columns)

    def _solve(self, values: Array) -> None:
        self._programme.load(self._state, self._sketch.outlook(self._outlook, values))
        self._programme.backward()

    def _look_up(self, states: Integers, energy: Array) -> Array:
        programme = self._programme
        x = np.ascontiguousarray(energy - sum(self._state.energy) + programme.x)
        values = np.empty_like(x)
        cost_to_go(programme.pool, programme.spans[1], states, x, values)
        return np.asarray(values + programme.offsets[1] + programme.worth * x)
