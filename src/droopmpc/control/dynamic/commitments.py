"""The commitment states of a grid: which generators run, and how long each must stay as it is.

A set of generators is a bit mask, with the first generator in the lowest bit.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from droopmpc.model.grid import Grid
from droopmpc.model.physics import HOURS_ROUNDING, Machine, switching_cost
from droopmpc.model.plant import Plant, PlantState

MAX_STATES = 1000
MAX_GENERATORS = 6
QUICK_WORK = 16_000
"""For each hour of operation. It takes about two milliseconds."""
FLEET_GENERATORS, FLEET_STORAGES = 32, 8
"""The most that the program for fleets takes."""

RUNNING, LOCKED, NEXT = 0, 1, 2
"""The columns of the table: who runs, who may not switch, and the state after each commitment."""

Held = tuple[tuple[bool, int], ...]
"""For each generator, whether it is on, and for how many more steps at least."""


def _steps(hours: float, step_hours: float, longest: int) -> int:
    return min(math.ceil(max(hours - HOURS_ROUNDING, 0.0) / step_hours), longest)


def steps_held(unit: Machine, on: bool, spent: float, step_hours: float, longest: int) -> int:
    """How long a generator must stay as it has been for `spent` hours."""
    left = (unit.min_up_hours if on else unit.min_down_hours) - spent
    return _steps(left, step_hours, longest) if left > 0 else 0


def minimum_steps(grid: Grid, step_hours: float, longest: int) -> list[list[int]]:
    """Down and up, for each generator."""
    return [
        [max(_steps(hours, step_hours, longest), 1) for hours in (g.min_down_hours, g.min_up_hours)]
        for g in grid.generators.values()
    ]


def not_covered(grid: Grid, step_hours: float, horizon: int) -> str | None:
    """Why the programme does not take this grid. It allocates nothing."""
    if len(grid.storages) > 1:
        return f"it takes at most one storage, and the grid has {len(grid.storages)}"
    if len(grid.generators) > MAX_GENERATORS:
        count = len(grid.generators)
        return f"it takes at most {MAX_GENERATORS} generators, and the grid has {count}"
    if (states := count_states(grid, step_hours, horizon)) > MAX_STATES:
        return (
            f"the minimum up and down times make {states} commitment states, "
            f"above its limit of {MAX_STATES}"
        )
    return None


def is_quick(grid: Grid, step_hours: float, horizon: int) -> bool:
    """Whether a loop can afford the exact program, which tries each commitment in each state."""
    if not_covered(grid, step_hours, horizon):
        return False
    work: int = count_states(grid, step_hours, horizon) * horizon * (4 + 2 ** len(grid.generators))
    return work <= QUICK_WORK * min(step_hours, 1.0)


def beyond_limits(grid: Grid) -> str | None:
    """Why no dynamic program takes this grid."""
    for kind, most in (("generators", FLEET_GENERATORS), ("storages", FLEET_STORAGES)):
        if (count := len(getattr(grid, kind))) > most:
            return f"plans a loop for at most {most} {kind}, and the grid has {count}"
    return None


def count_states(grid: Grid, step_hours: float, horizon: int) -> int:
    return math.prod(map(sum, minimum_steps(grid, step_hours, horizon)))


class Commitments:
    """`table` has a row for each state, and a last one for the state before the first step. No
    hold needs to be counted beyond `horizon`."""

    def __init__(self, grid: Grid, step_hours: float, horizon: int) -> None:
        self._generators = Plant(grid, step_hours).machines()[: len(grid.generators)]
        self._step_hours, self._horizon = step_hours, horizon
        self._minimum = minimum_steps(grid, step_hours, horizon)
        own = [
            [(on, held) for on in (False, True) for held in range(steps[on])]
            for steps in self._minimum
        ]
        self._numbers = {state: number for number, state in enumerate(itertools.product(*own))}
        masks = range(2 ** len(own))
        self.choices = [[bool(mask >> bit & 1) for bit in range(len(own))] for mask in masks]
        """The generators that run, for each mask."""
        self._rows = {state: self._row(state) for state in self._numbers}
        rows = list(self._rows.values())
        self.table: NDArray[np.int64] = np.array([*rows, rows[0]])
        self.prices: NDArray[np.float64] = np.array(
            [[self._price(before, after) for after in self.choices] for before in self.choices]
        )
        """Of going from one mask to another."""

    def enter(self, state: PlantState) -> None:
        """Make `state` the one before the first step."""
        held = self._held(state)
        if held not in self._rows:
            self._rows[held] = self._row(held)
        self.table[-1] = self._rows[held]

    def number(self, state: PlantState) -> int:
        """The row of a state after at least one step."""
        pairs = zip(self._held(state), self._minimum, strict=True)
        return self._numbers[tuple((on, min(held, steps[on] - 1)) for (on, held), steps in pairs)]

    def _held(self, state: PlantState) -> Held:
        states = zip(self._generators, state.on, state.hours_in_state, strict=True)
        return tuple(
            (bool(on), steps_held(unit, on, spent, self._step_hours, self._horizon))
            for unit, on, spent in states
        )

    def _row(self, state: Held) -> NDArray[np.int64]:
        def after(choice: Sequence[bool]) -> Held:
            return tuple(
                (on, max(held - 1, 0) if on == was_on else minimum[on] - 1)
                for on, (was_on, held), minimum in zip(choice, state, self._minimum, strict=True)
            )

        running = sum(on << bit for bit, (on, _) in enumerate(state))
        locked = sum((held > 0) << bit for bit, (_, held) in enumerate(state))
        return np.array([running, locked, *(self._numbers[after(c)] for c in self.choices)])

    def _price(self, before: Sequence[bool], after: Sequence[bool]) -> float:
        switches = zip(self._generators, before, after, strict=True)
        return sum((switching_cost(unit, on) for unit, was, on in switches if on != was), 0.0)
