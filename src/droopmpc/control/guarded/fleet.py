"""The commitments that the value table holds, and those that a step may choose.

A commitment is a bit mask, with the first generator in the lowest bit.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from droopmpc.control.dynamic.commitments import LOCKED, NEXT, RUNNING, Commitments, count_states
from droopmpc.model import physics
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import Machine
from droopmpc.model.plant import Plant, PlantState

MOST_ENUMERATED = 2**14
"""A fleet with more commitments gets only those near its merit order."""
LOAD_POINTS = 48


class Choices(NamedTuple):
    """The commitments that the minimum times and the outages allow in a step."""

    masks: Integers
    states: Integers
    """The state of the table that values each."""
    detours: Array
    """The cost of switching on to that state, where the table lacks the commitment itself."""


def with_timers(plant: Plant, stride: int, most_states: int, peak: float) -> "Fleet":
    """The timers of the minimum times are part of the states if so many can hold them."""
    grid, hours = plant.grid, plant.step_hours
    if stride == 1 and count_states(grid, hours, 10**6) <= most_states:
        return TimedFleet(plant)
    return CountedFleet(plant, most_states, peak)


class Fleet(ABC):
    masks: Integers
    """By state of the table."""
    prices: Array
    """Of going from one state to another. Infinite where that is not allowed."""
    unlocked: Integers
    unlock_chances: Array
    """By state: the one that it turns into by itself, and the chance of that in a step."""

    def __init__(self, plant: Plant) -> None:
        self._generators = plant.machines()[: len(plant.grid.generators)]
        self._hours = plant.step_hours
        self._longest = [max(g.min_up_hours, g.min_down_hours) for g in self._generators]

    @abstractmethod
    def choices(self, state: PlantState, out: Sequence[bool]) -> Choices:
        """For a step that begins in `state`, with these units out of service."""

    def state_of(self, state: PlantState) -> int:
        """The state of the table that values `state`, after a step."""
        before = state._replace(hours_in_state=[h - self._hours for h in state.hours_in_state])
        choices = self.choices(before, [False] * len(state.on))
        return int(choices.states[choices.masks == mask_of(state.on)][0])


class TimedFleet(Fleet):
    """Every commitment, with how long each generator must stay as it is."""

    def __init__(self, plant: Plant, horizon: int = 10**6) -> None:
        super().__init__(plant)
        self._commitments = commitments = Commitments(plant.grid, plant.step_hours, horizon)
        table = commitments.table[:-1]
        self.masks, self.prices = table[:, RUNNING].copy(), np.full((len(table),) * 2, np.inf)
        for state, row in enumerate(table):
            for mask, price in enumerate(commitments.prices[row[RUNNING]]):
                if not (mask ^ row[RUNNING]) & row[LOCKED]:
                    self.prices[state, row[NEXT + mask]] = price
        self.unlocked, self.unlock_chances = np.arange(len(table)), np.zeros(len(table))
        self._cached = lru_cache(4096)(self._choices)

    def choices(self, state: PlantState, out: Sequence[bool]) -> Choices:
        hours = tuple(map(min, state.hours_in_state, self._longest))
        return self._cached(tuple(state.on), hours, mask_of(out[: len(hours)]))

    def _choices(self, on: tuple[bool, ...], hours: tuple[float, ...], out: int) -> Choices:
        self._commitments.enter(PlantState((), on, hours))
        row = self._commitments.table[-1]
        masks = np.arange(len(row) - NEXT)
        masks = masks[(masks & out | (masks ^ row[RUNNING]) & row[LOCKED] & ~out) == 0]
        return Choices(masks, row[NEXT + masks], np.zeros(len(masks)))


class CountedFleet(Fleet):
    """Like generators are counted, and only efficient commitments are kept.

    Timers are left out, but for a generator that has just started and runs alone: nothing else
    can stop in its place. That state ends at random, after the minimum up time on average.
    """

    def __init__(self, plant: Plant, most_states: int, peak: float) -> None:
        super().__init__(plant)
        classes: dict[tuple[float, ...], list[int]] = {}
        for index, unit in enumerate(self._generators):
            classes.setdefault(_likeness(unit), []).append(index)
        self._classes = list(classes.values())
        kinds = [self._generators[members[0]] for members in self._classes]
        self._start, self._stop = (
            np.array([physics.switching_cost(unit, on) for unit in kinds]) for on in (True, False)
        )
        sizes = [len(members) for members in self._classes]
        self._counts = _efficient(kinds, sizes, plant.bus.min_generators, most_states, peak)
        counts, free = self._counts, np.arange(len(self._counts))
        steps = counts @ np.array([unit.min_up_hours / plant.step_hours for unit in kinds])
        self._alone = alone = np.flatnonzero((counts.sum(axis=1) == 1) & (steps > 1))
        self.unlocked = np.append(free, alone)
        self.unlock_chances = np.append(np.zeros(len(free)), 1 / steps[alone])
        self.masks = self._masks(counts[self.unlocked], self._classes)
        self.prices = self._switching(counts)[np.ix_(self.unlocked, self.unlocked)]
        for locked, state in enumerate(alone, len(free)):
            runs = counts[self.unlocked] @ counts[state] > 0
            self.prices[~runs, state] = self.prices[runs, locked] = np.inf
            self.prices[locked, ~runs] = self.prices[locked, state] = np.inf
            self.prices[locked, locked] = 0.0
        self._cached = lru_cache(4096)(self._choices)

    def choices(self, state: PlantState, out: Sequence[bool]) -> Choices:
        for unit, on, hours in zip(self._generators, state.on, state.hours_in_state, strict=True):
            unit.was_on, unit.hours_in_state = on, hours
        free = mask_of([physics.may_switch(unit) for unit in self._generators])
        return self._cached(mask_of(state.on), free, mask_of(out[: len(state.on)]))

    def _choices(self, on: int, free: int, out: int) -> Choices:
        """Staying as it is, and the nearest that is allowed to each commitment of the table."""
        on &= ~out
        usable = [
            sorted(
                (i for i in members if (on | free & ~out) >> i & 1),
                key=lambda i: (not on >> i & 1, free >> i & 1),
            )
            for members in self._classes
        ]
        least, now = ([sum(m >> i & 1 for i in some) for some in usable] for m in (on & ~free, on))
        wanted = np.vstack([np.array([now], int), self._counts])
        counts = np.clip(wanted, least, [len(some) for some in usable]).astype(int)
        masks, first = np.unique(self._masks(counts, usable), return_index=True)
        detours = self._switching(counts[first])
        # A stop may be free, so the number of switches settles which state is nearest.
        switches = np.abs(counts[first, None] - self._counts).sum(axis=2)
        states = (switches + detours / (1 + 2 * detours.max())).argmin(axis=1)
        detours = detours[np.arange(len(masks)), states]
        for locked, state in enumerate(self._alone, len(self._counts)):
            states[(states == state) & (masks & on == 0) & (masks > 0)] = locked
        return Choices(masks, states, detours)

    def _switching(self, counts: Integers) -> Array:
        change = self._counts[None] - counts[:, None]
        return np.asarray(change.clip(0) @ self._start + (-change).clip(0) @ self._stop)

    @staticmethod
    def _masks(counts: Integers, classes: Sequence[Sequence[int]]) -> Integers:
        masks = np.zeros(len(counts), np.int64)
        for column, members in enumerate(classes):
            masks += np.cumsum([0, *(1 << index for index in members)])[counts[:, column]]
        return masks


def mask_of(flags: Sequence[bool]) -> int:
    return sum(1 << index for index, flag in enumerate(flags) if flag)


def _likeness(unit: Machine) -> tuple[float, ...]:
    costs = (unit.power_cost, unit.running_cost, unit.switch_cost, unit.start_cost)
    return unit.p_min, unit.p_max, unit.gain, unit.min_up_hours, unit.min_down_hours, *costs


def _efficient(
    kinds: Sequence[Machine], sizes: Sequence[int], least: int, most: int, peak: float
) -> Integers:
    """Up to `most` commitments, as counts by class: the merit order, then the cheapest for each
    load up to `peak`, then the second cheapest, and so on."""
    low, high, price, running = (
        np.array([getattr(unit, key) for unit in kinds])
        for key in ("p_min", "p_max", "power_cost", "running_cost")
    )
    order = np.argsort(price + running / np.maximum(high, 1e-300), kind="stable")
    steps = np.eye(len(kinds), dtype=int)[np.repeat(order, np.array(sizes, int)[order])]
    merit = np.vstack([np.zeros((1, len(kinds)), int), steps.cumsum(axis=0)])
    if np.prod(np.add(sizes, 1.0)) <= MOST_ENUMERATED:
        every = np.array(list(itertools.product(*(range(size + 1) for size in sizes))), int)
    else:
        every = (merit[:, None] + np.eye(len(kinds), dtype=int)).reshape(-1, len(kinds))
        every = np.unique(np.minimum(every, sizes), axis=0)
    every, merit = (counts[counts.sum(axis=1) >= least] for counts in (every, merit))
    if len(every) <= most:
        return np.asarray(every)
    capacity = every @ high
    loads = np.linspace(0, min(peak, capacity.max()), LOAD_POINTS + 1)[1:, None]
    mean_price = every @ (price * high) / np.maximum(capacity, 1e-300)
    costs = every @ running + mean_price * np.maximum(loads, every @ low)
    ranked = np.where(capacity >= loads, costs, np.inf).argsort(axis=1, kind="stable")
    # Coarse loads come first, so that any number of them spans the range.
    spread = np.argsort([format(n, "08b")[::-1] for n in range(LOAD_POINTS)], kind="stable")
    rows = np.vstack([merit, every[ranked[spread, :most].T.ravel()]]).tolist()
    return np.array(list(dict.fromkeys(map(tuple, rows)))[: max(most, len(merit))])
