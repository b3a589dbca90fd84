"""The backward sweep of the relaxed problem, which has no timer for each generator. Compiled.

`values[row, zone, second, first]` is the height of a plane below the cost to go. It holds while
the first storage's energy is in that zone, and falls by `worths[first]` for each unit of that
energy and by `second_worths[second]` for each of the second. Energies count from x_min.

Each commitment has a row for each hold: the steps for which some generator must still run.
"""

import math
from typing import NamedTuple

import numpy as np

from droopmpc.base.jit import Records, compiled
from droopmpc.control.dynamic import stage
from droopmpc.control.dynamic.optimum import lines, switching
from droopmpc.control.dynamic.optimum.fleet import Classes
from droopmpc.control.dynamic.optimum.kernels import (
    DEAR,
    UNRULED,
    Model,
    Steps,
    Stored,
    Zone,
    count_offers,
    uncounted,
)
from droopmpc.control.dynamic.pieces import Piece
from droopmpc.control.dynamic.stage import Offer
from droopmpc.model.outlook import Array


class _Room(NamedTuple):
    offers: Records[Offer]
    dear_offers: Records[Offer]
    cost: Records[Piece]
    rows: Array
    """Four rows of lines."""
    after: Array
    """By zone and line."""
    idle: Array
    """The values with every generator off."""


def sweep(model: Model, classes: Classes, steps: Steps, values: Array, kept: Stored) -> float:
    """Take `values` from after the steps to before them, less the constant that is returned.
    `kept`, unless it is empty, gets each step's values once its commitment has been chosen."""
    offers, cost = stage.workspace(model.units)
    rows = np.empty((4, max(values.shape[2:])))
    room = _Room(offers, offers.copy(), cost, rows, values[0, :, 0].copy(), values[0].flatten())
    flat, kept_flat = values.reshape(-1), kept.reshape(len(kept), values.size)
    return _sweep(model, classes, steps, values, flat, kept_flat, room)


@compiled
def _sweep(
    model: Model,
    classes: Classes,
    steps: Steps,
    values: Array,
    flat: Array,
    kept: Stored,
    room: _Room,
) -> float:
    offset = 0.0
    for t in range(len(steps.bus) - 1, -1, -1):
        _step_back(model, steps, t, values, room)
        if len(model.pooled):
            _limit_second(model, values, room.rows)
        # Values stay small, so that single precision is enough for those that are kept.
        least, run = math.inf, len(flat) // len(values)
        for index in range(run // 2, len(flat), run):
            least = min(least, flat[index])
        offset += least
        for index in range(len(flat)):
            flat[index] -= least
        for index in range(len(flat) if len(kept) else 0):
            kept[t, index] = flat[index]
        if len(values) == len(classes.first_price):
            switching.switch(classes, flat, run)
        else:
            released = steps.masks[steps.pattern[t], -1] < 0
            switching.switch_with_holds(classes, flat.reshape(-1, run), flat, released, room.idle)
    return offset


@uncounted
def _step_back(model: Model, steps: Steps, t: int, values: Array, room: _Room) -> None:
    """Add the cost of step t under each commitment."""
    units, numerics, worths = model.units, model.numerics[0], model.worths
    bus, dear_bus, breach = model.buses[steps.bus[t]], model.buses[DEAR], model.breach[0]
    unruled = model.buses[UNRULED]
    slots, step, dear_step = steps.slots[t], steps.strict[t], steps.dear[t]
    masks, cost, net = steps.masks[steps.pattern[t]], room.cost, room.rows[0]
    holds = len(values) // len(masks)
    for second in range(len(model.second_worths)):
        for index in model.pooled:
            slots[index].worth = model.second_worths[second]
        offers = room.offers[: count_offers(bus, units, numerics, slots, step, room.offers)]
        dear_count = count_offers(dear_bus, units, numerics, slots, dear_step, room.dear_offers)
        dear_offers = room.dear_offers[:dear_count]
        for commitment in range(len(masks)):
            mask = masks[commitment]
            if mask < 0:
                values[commitment * holds : (commitment + 1) * holds, :, second] = math.inf
                continue
            fixed, corner, rate = stage.reserve_hinge(bus, units, numerics, slots, step, mask)
            fixed, rate = fixed * bus.reserve_cost, rate * bus.reserve_cost
            count = stage.step_cost(bus, units, numerics, slots, step, offers, mask, cost)
            if not count:
                fixed += breach.fixed
                count = stage.step_cost(
                    dear_bus, units, numerics, slots, dear_step, dear_offers, mask, cost
                )
            if not count:
                fixed += breach.of_rule
                count = stage.step_cost(
                    unruled, units, numerics, slots, dear_step, dear_offers, mask, cost
                )
            lines.net_costs(cost, count, -math.inf, math.inf, worths, net)
            for row in range(commitment * holds, (commitment + 1) * holds):
                _through_zones(model, values[row], second, count, fixed, corner, rate, room)


@uncounted
def _through_zones(
    model: Model,
    values: Array,
    second: int,
    count: int,
    fixed: float,
    corner: float,
    rate: float,
    room: _Room,
) -> None:
    """Take one row back over a step whose cost is in `room`, with the reserve's hinge."""
    zones, worths, cost, after = model.zones, model.worths, room.cost, room.after
    net, inward, row, least = room.rows[0], room.rows[1], room.rows[2], room.rows[3]
    for zone in range(len(zones)):
        for line in range(len(worths)):
            after[zone, line] = values[zone, second, line]
    for zone in range(len(zones)):
        here = zones[zone]
        low, high = here.retention * here.low, here.retention * here.high
        for line in range(len(worths)):
            least[line] = math.inf
        first, last = _within_reach(zones, low + cost[0].left, high + cost[count - 1].right)
        for to in range(first, last + 1):
            lines.lower_to(least, after[to], net, worths, low, high, row)
        if here.side:
            # A storage stays outside its limits only while it moves towards them.
            ends = (0.0, math.inf) if here.side < 0 else (-math.inf, 0.0)
            lines.net_costs(cost, count, ends[0], ends[1], worths, inward)
            lines.lower_to(least, after[zone], inward, worths, low, high, row)
        extra = fixed
        if here.side < 0:
            extra += rate * max(corner, 0.0)
        elif corner > low:
            lines.add_hinge(least, worths, corner, rate, row)
        if here.retention < 1:
            lines.stretch(least, worths, here.retention, low, high, row)
        for line in range(len(worths)):
            values[zone, second, line] = least[line] + extra


@uncounted
def _within_reach(zones: Records[Zone], low: float, high: float) -> tuple[int, int]:
    """The first and last zone inside the limits that meet this range, or else the nearest, so that
    a value may be dear but is never infinite."""
    first, top = -zones[0].side, len(zones) - 1 - zones[-1].side
    while first < top and zones[first].high < low:
        first += 1
    last = first
    while last < top and zones[last + 1].low <= high:
        last += 1
    return first, last


@uncounted
def _limit_second(model: Model, values: Array, rows: Array) -> None:
    """The limits of the second energy, and its self-discharge."""
    worths, pool, row = model.second_worths, model.pool[0], rows[0]
    low, high = pool.low, pool.retention * pool.high
    less = pool.more_loss / pool.retention
    for commitment in range(len(values)):
        for place in range(values.shape[1] if values[commitment, 0, 0, 0] < math.inf else 0):
            planes = values[commitment, place]
            for line in range(planes.shape[1]):
                for second in range(len(worths)):
                    row[second] = planes[second, line]
                lines.tighten(row, worths, low, high)
                if pool.retention < 1:
                    lines.stretch(row, worths, pool.retention, low, high, rows[1])
                for second in range(len(worths)):
                    planes[second, line] = row[second] + min(worths[second], 0.0) * less
