"""The released table over past steps, on today's Markov chain."""

from collections.abc import Sequence

import numpy as np

from droopmpc.control.guarded.cost_table import ValueTable, blend
from droopmpc.control.guarded.estimates import FromTable
from droopmpc.control.guarded.markov import WeatherModel
from droopmpc.control.guarded.sample import Sample
from droopmpc.control.strategies.protocol import Record
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.plant import Plant, PlantState
from droopmpc.released.retired.control_guarded_estimates import by_storage

NEIGHBOURS, SWEEPS = 9, 3


class CostTable:
    def __init__(self, plant: Plant, day: int) -> None:
        self._plant, self._day = plant, day
        self.stride = max(n for n in range(1, max(day // 24, 1) + 1) if day % n == 0)

    def learn(self, record: Record, likeness: Array) -> None:
        """From whole days. `likeness` is the net demand that was expected at each step."""
        count, measured = len(self._plant.grid.renewables), record.measured
        predicted = record.nominal[:, 0]
        sample = Sample.of(record, measured[:, None], count, 0, predicted, likeness.mean(axis=1))
        self._model = WeatherModel(sample, count, self._day, self.stride)
        self._table = ValueTable(self._plant, self._model.chain(), self.stride)

    def after(
        self, steps: Integers, commitments: Sequence[PlantState], choice: Integers, energy: Array
    ) -> Array:
        """By candidate and scenario, for the scenarios that followed these `steps`."""
        model, table, values = self._model, self._table, []
        for step in np.minimum(steps, len(model.states) - 1).tolist():
            clock, place = step % self._day, model.states[step : step + 1]
            values.append(blend(table.values[clock // self.stride], model.knots_at(clock), place))
        states = np.array([table.fleet.state_of(state) for state in commitments])[choice]
        choices = table.fleet.choices(commitments[0], [False] * len(commitments[0].on))
        expectation = FromTable(table, np.concatenate(values), np.empty(0), choices)
        return expectation.after(states, by_storage(self._plant, energy))
