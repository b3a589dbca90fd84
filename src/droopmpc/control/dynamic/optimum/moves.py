"""What can follow from one operation so far: its next commitment and stored energy. Compiled."""

import math

import numpy as np

from droopmpc.base.jit import Records, inner
from droopmpc.control.dynamic.optimum.fleet import Classes, steps_held
from droopmpc.control.dynamic.optimum.kernels import Stored, Zone
from droopmpc.control.dynamic.pieces import Piece
from droopmpc.control.dynamic.stage import UnitStep
from droopmpc.model import physics
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import Machine

MARGIN = 2e-5
"""The share of the storage's size by which to stay on the safe side of a corner of the cost to go,
whose place is known only in single precision."""


@inner
def switches(
    classes: Classes,
    units: Records[Machine],
    slots: Records[UnitStep],
    step_hours: float,
    prices: Array,
    masks: Integers,
    holds: Integers,
) -> int:
    """For each commitment: the generators that would run, the steps for which one must then go on,
    and the price of getting there, which is infinite if minimum times or outages forbid it.
    Returns the generators that may not switch."""
    count, locked = 1, 0
    prices[0], masks[0], holds[0] = 0.0, 0, 0
    for group in range(len(classes.sizes)):
        size = classes.sizes[group]
        for member in range(size):
            index = classes.members[group, member]
            locked |= (not physics.may_switch(units[index])) << index
        for wanted in range(size, -1, -1):
            price, mask = _count(classes.members[group, :size], units, slots, locked, wanted)
            hours = 0.0
            for index in classes.members[group, :size]:
                spent = units[index].hours_in_state if units[index].was_on else 0.0
                hours = max(hours, units[index].min_up_hours - spent if mask >> index & 1 else 0.0)
            hold, to = steps_held(hours, step_hours), np.uint64(wanted * count)
            for lower in range(np.uint64(count)):
                prices[to + lower], masks[to + lower] = prices[lower] + price, masks[lower] | mask
                holds[to + lower] = max(holds[lower], hold)
        count *= size + 1
    return locked


@inner
def _count(
    members: Integers, units: Records[Machine], slots: Records[UnitStep], locked: int, wanted: int
) -> tuple[float, int]:
    """Run `wanted` of a class: those that must, then those that do, and then those that may."""
    mask, price = 0, 0.0
    for turn in range(3):
        for index in members:
            on, held = units[index].was_on, bool(locked >> index & 1)
            chosen = (on and held) if turn == 0 else (wanted > 0 and not held and on == (turn == 1))
            if chosen and not slots[index].out:
                mask, wanted = mask | 1 << index, wanted - 1
    for index in members:
        on = bool(mask >> index & 1)
        price += physics.switching_cost(units[index], on) if on != units[index].was_on else 0.0
    return math.inf if wanted else price, mask


@inner
def best_energy(
    cost: Records[Piece],
    count: int,
    heights: Stored,
    worths: Array,
    zones: Records[Zone],
    place: int,
    x: float,
) -> float:
    """The energy after the step at which its cost plus the cost to go is least, from `x`."""
    line, zone, margin = 0, zones[place], MARGIN * zones[-1].high
    for part in range(count):
        piece = cost[part]
        while line < len(worths) and worths[line] < piece.slope:
            line += 1
        # Up to `wish`, stored energy is worth at least what this piece asks for it.
        wish = math.inf if line == 0 else -math.inf
        if 0 < line < len(worths):
            wish = (heights[line] - heights[line - 1]) / (worths[line] - worths[line - 1])
        if wish <= max(x + piece.left, 0.0 if zone.side >= 0 else zone.low) + margin / 2:
            return x + piece.left
        top = zone.high - margin if place == len(zones) - 1 else math.inf
        if wish < min(x + piece.right, top):
            # Beyond the corner lies a surplus that nothing can take, or before it a lack.
            safe = wish - margin if worths[line - 1] < 0 else wish + margin
            return min(max(safe, x + piece.left), x + piece.right)
    return x + cost[count - 1].right


@inner
def within_zone(
    zones: Records[Zone], place: int, x: float, least: float, most: float
) -> tuple[float, float]:
    """The part of a zone that a step from `x` can end in, given the energies from `least` to `most`
    that balance it. Where those all break the storage's limits, the nearest limit counts."""
    zone, floor = zones[place], min(x, 0.0)
    ceiling = max(x, zones[-1].low if zones[-1].side else zones[-1].high)
    if (zone.side < 0 and x >= 0) or (zone.side > 0 and x <= zone.low):
        return math.inf, -math.inf
    low, high = min(max(least, floor), ceiling), max(min(most, ceiling), floor)
    return max(zone.low, low), min(zone.high, high)


@inner
def line_above(net: Array, heights: Stored, level: float, guess: int) -> int:
    """A line whose `net` plus height reaches `level`, or else `guess`, which is tried first."""
    if net[guess] + heights[guess] < level:
        for line in range(len(net)):
            if net[line] + heights[line] >= level:
                return line
    return guess


@inner
def highest(planes: Stored, worths: Array, seconds: Array, x: float, y: float) -> tuple[float, int]:
    """The cost to go at the first energy `x` and the second `y`, and the second's line there."""
    best, chosen = -math.inf, 0
    for second in range(len(seconds)):
        value = -math.inf
        for line in range(len(worths)):
            value = max(value, planes[second, line] - worths[line] * x)
        if value - seconds[second] * y > best:
            best, chosen = value - seconds[second] * y, second
    return best, chosen
