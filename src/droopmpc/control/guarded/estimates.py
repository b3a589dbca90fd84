"""What a first step is expected to lead to: the weather of that step, and the cost after it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from droopmpc.base.jit import zeros_2d
from droopmpc.control.dynamic.programme import Programme
from droopmpc.control.dynamic.sweeps import cost_to_go
from droopmpc.control.guarded.cost_table import LAST_RESORT, ValueTable, look_up
from droopmpc.control.guarded.fleet import Choices, TimedFleet, mask_of
from droopmpc.control.guarded.iteration import Node, Table
from droopmpc.control.guarded.markov import Chain, locate
from droopmpc.control.options import PlanOptions
from droopmpc.control.strategies.protocol import Situation
from droopmpc.model.outlook import Array, Integers, Outlook
from droopmpc.model.plant import Plant

RECENT_ERRORS = 24


class Shocks(NamedTuple):
    """Rare net demands. If there are any, they alone price unserved power."""

    net: Array = np.empty(0)
    weights: Array = np.empty(0)


class Expectation(Protocol):
    weather: Array
    """What this step may bring, by scenario and name. All are equally likely."""
    shocks: Shocks
    choices: Choices
    hint: tuple[int, float] | None
    """The commitment of a plan for likely weather, and its storage's power in this step."""

    def after(self, states: Integers, energy: Array) -> Array:
        """The cost to go by candidate and scenario. Candidate c leads to `states[c]` of `choices`,
        and leaves `energy[c, scenario, storage]`."""


@dataclass
class FromTable:
    """An `Expectation` from the `values` of a table after this step, by scenario."""

    table: ValueTable
    values: Table
    weather: Array
    choices: Choices
    shocks: Shocks = field(default_factory=Shocks)
    offset: float | None = None
    """What makes `after` the cost of the horizon's rest. None if it reaches beyond that."""
    hint: tuple[int, float] | None = None

    def after(self, states: Integers, energy: Array) -> Array:
        table = self.table
        stocks = table.stocks(energy)
        values = look_up(self.values, table.levels, table.slow_levels, states, stocks)
        # The plant has priced the change of stored energy, whose worth is here in the values.
        return np.asarray(values + (stocks * table.worths).sum(axis=2) + (self.offset or 0.0))

    def around(self, stocks: Array) -> tuple[Array, float]:
        """The mean values by state and level at the slow storage's energy, and its worth."""
        levels, mean = self.table.slow_levels, self.values.mean(axis=0, dtype=float)
        if len(levels) == 1:
            return mean[:, 0], 0.0
        below, share = locate(levels, stocks[1])
        rise = mean[:, below + 1] - mean[:, below]
        worth = -float(rise.mean()) / (levels[below + 1] - levels[below])
        return mean[:, below] + share * rise, max(worth, 0.0)


def _forecasts(situation: Situation) -> tuple[Array, Array]:
    """The profiles to value, which are the user's scenarios or else the nominal forecast, and this
    step's scenarios. Without the user's, the latest errors stand for what it may bring."""
    outlook = situation.outlook
    if outlook.scenarios is not None:
        return outlook.scenarios, outlook.scenarios[:, 0]
    record, nominal = situation.past(RECENT_ERRORS), outlook.nominal
    errors = (record.measured - record.nominal[:, 0]) * (outlook.high[0] > 0)
    return nominal[None], np.maximum(nominal[:1] + errors, 0) if errors.any() else nominal[:1]


def table_on_forecast(plant: Plant, situation: Situation) -> FromTable:
    """The value table of each profile, as if that were sure to come."""
    (profiles, weather), outlook = _forecasts(situation), situation.outlook
    count, steps = len(plant.grid.renewables), len(outlook.low)
    works = ~outlook.out[:, outlook.out.shape[1] - count :]
    nodes, ahead = zeros_2d(steps, len(profiles), Node), np.arange(1, steps + 1) % steps
    nodes["available"] = (profiles[..., :count] * works).sum(axis=2).T
    nodes["demand"] = profiles[..., count:].sum(axis=2).T
    # Each later step will have an interval as narrow as this one's.
    margins = outlook.high[0] - outlook.nominal[0], outlook.nominal[0] - outlook.low[0]
    nodes["lean_available"] = np.maximum(nodes["available"][ahead] - margins[1][:count].sum(), 0)
    nodes["lean_demand"] = nodes["demand"][ahead] + margins[0][count:].sum()
    nodes["least_demand"] = nodes["demand"][ahead] - margins[1][count:].sum()
    chances = np.tile(np.eye(len(profiles)), (steps, 1, 1))
    chain = Chain(nodes, chances, np.empty((steps, len(profiles), 0)), np.empty(0))
    table = ValueTable(plant, chain, cyclic=False)
    values = table.values[0].repeat(len(weather) // len(profiles), axis=0)
    choices = table.fleet.choices(situation.state, outlook.out[0].tolist())
    return FromTable(table, values, weather, choices, offset=table.offset)


class ExactOnForecast:
    """The exact cost to go of each profile, on a small grid. `at` makes it an `Expectation`."""

    shocks = Shocks()
    weather: Array
    choices: Choices
    hint: tuple[int, float] | None

    def __init__(self, plant: Plant, horizon: int) -> None:
        grid, self._horizon = plant.grid.without_band(), horizon
        self._plant = Plant(grid.lenient(plant.step_hours, LAST_RESORT), plant.step_hours)
        self._fleet = TimedFleet(plant, horizon)

    @cached_property
    def _programme(self) -> Programme:
        return Programme(self._plant, self._horizon, PlanOptions())

    def at(self, situation: Situation) -> Expectation:
        state, outlook, programme = situation.state, situation.outlook, self._programme
        self._state, self._outlook = state, outlook
        self._profiles, self.weather = _forecasts(situation)
        self.choices = self._fleet.choices(state, outlook.out[0].tolist())
        self._solve(outlook, outlook.nominal)
        programme.forward(0, len(programme.commitments.table) - 1, programme.x)
        first, count = programme.slots[0], len(state.on)
        power = float(first["power"][count]) if state.energy else 0.0
        self.hint = mask_of(first["on"][:count].tolist()), power
        return self

    def after(self, states: Integers, energy: Array) -> Array:
        stored = energy.sum(axis=2)
        if self._outlook.scenarios is None:
            return self._look_up(states, stored)
        columns = []
        for index, profile in enumerate(self._profiles):
            self._solve(self._outlook, profile)
            columns.append(self._look_up(states, stored[:, [index]]))
        return np.hstack(columns)

    def _solve(self, outlook: Outlook, values: Array) -> None:
        self._programme.load(self._state, outlook.certain(values))
        self._programme.backward()

    def _look_up(self, states: Integers, energy: Array) -> Array:
        programme = self._programme
        x = np.ascontiguousarray(energy - sum(self._state.energy) + programme.x)
        values = np.empty_like(x)
        cost_to_go(programme.pool, programme.spans[1], states, x, values)
        return np.asarray(values + programme.offsets[1] + programme.worth * x)
