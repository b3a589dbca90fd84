"""Generators in classes, so that a commitment says only how many of each class run.

Commitments are numbered with the counts as digits, and the first class as the lowest digit.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from droopmpc.base.jit import inner
from droopmpc.model import physics
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import Machine

Flags = NDArray[np.bool_]


class Classes(NamedTuple):
    """For compiled code."""

    sizes: Integers
    members: Integers
    start_price: Array
    stop_price: Array
    """These three are by class and then by member."""
    first_price: Array
    first_hold: Integers
    """By commitment: the price of starting it from all off, and the steps that it must then run
    after the first."""


class Fleet:
    """At most `most` commitments. Where counting like generators leaves more, it is not `whole`:

    - As a `guide`, neighbours in the merit order share a class, in which they start in that order.
    - Otherwise the smallest generators may be partly on and start for nothing, which keeps a
      bound valid. They are in no class, and `generators` has them changed.
    """

    def __init__(
        self, generators: Sequence[Machine], step_hours: float, most: int, guide: bool = False
    ) -> None:
        self._real, self.generators, self._hours = generators, list(generators), step_hours
        groups, self._partly_on = like_generators(generators), []
        self.whole = count_commitments(groups) <= most
        while len(groups) > 1 and count_commitments(groups) > most:
            if guide:
                at = min(range(len(groups) - 1), key=lambda i: len(groups[i] + groups[i + 1]))
                groups[at : at + 2] = [groups[at] + groups[at + 1]]
            else:
                groups.remove(smallest := min(groups, key=lambda g: generators[g[0]].p_max))
                self._partly_on += smallest
        for index in self._partly_on:
            price = full_load_price(generators[index])
            self.generators[index] = replace(
                generators[index], p_min=0.0, power_cost=price, running_cost=0.0
            )
        self.groups, self.count = groups, count_commitments(groups)

        members = np.zeros((len(groups), max(map(len, groups), default=0)), np.int64)
        starts, stops = np.zeros(members.shape), np.zeros(members.shape)
        prices, holds = np.zeros(1), np.zeros(1, np.int64)
        for row, group in enumerate(groups):
            units, size = [generators[index] for index in group], len(group)
            members[row, :size] = group
            starts[row, :size] = [physics.switching_cost(unit, True) for unit in units]
            stops[row, :size] = [physics.switching_cost(unit, False) for unit in units]
            own = [0, *(steps_held(unit.min_up_hours, step_hours) for unit in units)]
            prices = np.add.outer(np.cumsum([0, *starts[row, :size]]), prices).ravel()
            holds = np.maximum.outer(np.maximum.accumulate(own), holds).ravel()
        sizes = np.array(list(map(len, groups)), np.int64)
        self.classes = Classes(sizes, members, starts, stops, prices, holds)

    def number(self, on: Sequence[bool]) -> int:
        number = 0
        for group in reversed(self.groups):
            number = number * (len(group) + 1) + sum(bool(on[index]) for index in group)
        return number

    def forced(self, out: Flags) -> tuple[Flags, Flags]:
        """By step and generator: which must run and which cannot, because of the outages `out`
        and of the minimum times that began before the first step."""
        must, cannot = np.zeros_like(out), out.copy()
        for index, generator in enumerate(self._real):
            unit = replace(generator)
            for step in range(len(out)):
                if physics.may_switch(unit) or (unit.was_on and out[step, index]):
                    break
                (must if unit.was_on else cannot)[step, index] = True
                unit.hours_in_state += self._hours
        return must, cannot

    def masks(self, must: Flags, cannot: Flags) -> Integers:
        """For each commitment, generators that make it up in one step, or −1 if there are none."""
        masks = np.array([sum(1 << index for index in self._partly_on if not cannot[index])])
        for group in self.groups:
            able = [1 << index for index in group if not cannot[index]]
            counts = range(int(must[group].sum()), len(able) + 1)
            own = [sum(able[:count]) if count in counts else -1 for count in range(len(group) + 1)]
            masks = (np.array(own)[:, None] | masks).ravel()
        return masks


def like_generators(generators: Sequence[Machine]) -> list[list[int]]:
    """The places of those with the same data, from the cheapest at full load."""
    by_data: dict[tuple[float, ...], list[int]] = {}
    for index in sorted(range(len(generators)), key=lambda i: full_load_price(generators[i])):
        stateless = replace(generators[index], on=True, was_on=True, hours_in_state=0.0)
        by_data.setdefault(astuple(stateless), []).append(index)
    return list(by_data.values())


def count_commitments(groups: Sequence[Sequence[int]]) -> int:
    return math.prod(len(group) + 1 for group in groups)


@inner
def steps_held(hours: float, step_hours: float) -> int:
    """For how many steps after the coming one a generator that needs `hours` more must run."""
    return math.ceil(min(max(hours - physics.HOURS_ROUNDING, step_hours) / step_hours, 1e9)) - 1


def full_load_price(generator: Machine) -> float:
    """Of a unit of power for a step."""
    return generator.power_cost + generator.running_cost / (generator.p_max or math.inf)
