"""The backward sweep of the relaxed problem, which has no minimum times. Compiled.

`values[commitment, zone, second, first]` is the height of a plane below the cost to go. It holds
while the first storage's energy is in that zone, and falls by `worths[first]` for each unit in the
first storage and by `second_worths[second]` for each in the second. Energies count from x_min.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from droopmpc.base.jit import Records, compiled, inner
from droopmpc.control.dynamic import stage
from droopmpc.control.dynamic.optimum import lines
from droopmpc.control.dynamic.optimum.fleet import Classes
from droopmpc.control.dynamic.stage import BusStep, Numerics, UnitStep
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import Bus, Machine

Stored = NDArray[np.float32]
STRICT, DEAR, WAIVED = 0, 1, 2
"""The buses: the plant's own, one whose limits can be broken at a price, and one without them."""


@dataclass(slots=True)
class Zone:
    """A range of a storage's energy."""

    low: float
    high: float
    retention: float
    side: int
    """−1 below x_min and 1 above x_max, where a storage can start but never return to."""


@dataclass(slots=True)
class Breach:
    """What a step counts for if it breaks a limit by more than `tolerance`."""

    fixed: float
    per_power: float
    tolerance: float


class Model(NamedTuple):
    buses: Records[Bus]
    units: Records[Machine]
    numerics: Records[Numerics]
    breach: Records[Breach]
    """One of each."""
    zones: Records[Zone]
    worths: Array
    second: int
    """The place of the second storage among the units, or −1."""
    second_zone: Records[Zone]
    second_worths: Array


class Steps(NamedTuple):
    """Some steps of the series."""

    slots: Records[Records[UnitStep]]
    strict: Records[BusStep]
    dear: Records[BusStep]
    """With a price on dumping, for the bus DEAR."""
    bus: Integers
    """STRICT or WAIVED."""
    pattern: Integers
    masks: Integers
    """By each step's `pattern` of outages and by commitment, as `Fleet.masks` gives them."""


@compiled
def sweep(model: Model, classes: Classes, steps: Steps, values: Array, kept: Stored) -> float:
    """Take `values` from after the steps to before them, less the constant that is returned.
    `kept`, unless it is empty, gets each step's values once its commitment has been chosen."""
    fresh, offset = np.empty_like(values), 0.0
    flat, fresh_flat = values.reshape(-1), fresh.reshape(-1)
    for t in range(len(steps.bus) - 1, -1, -1):
        _step_back(model, steps, t, values, fresh)
        if model.second >= 0:
            _limit_second(model, fresh)
        # Values stay small, so that single precision is enough for those that are kept.
        least = math.inf
        for commitment in range(len(fresh)):
            for zone in range(fresh.shape[1]):
                least = min(
                    least, fresh[commitment, zone, fresh.shape[2] // 2, fresh.shape[3] // 2]
                )
        offset += least
        for index in range(len(flat)):
            flat[index] = fresh_flat[index] - least
        if len(kept):
            target = kept[t].reshape(-1)
            for index in range(len(flat)):
                target[index] = flat[index]
        _switch(classes, flat, len(flat) // len(values))
    return offset


@inner
def _step_back(model: Model, steps: Steps, t: int, after: Array, before: Array) -> None:
    """Add the cost of step t under each commitment."""
    units, numerics, zones, worths = model.units, model.numerics[0], model.zones, model.worths
    bus, dear_bus, breach = model.buses[steps.bus[t]], model.buses[DEAR], model.breach[0]
    slots, step, dear_step = steps.slots[t], steps.strict[t], steps.dear[t]
    masks, count_lines = steps.masks[steps.pattern[t]], len(worths)
    room, cost = stage.workspace(units)
    dear_room = room.copy()
    net, inward = np.empty(count_lines), np.empty(count_lines)
    row, least = np.empty(count_lines), np.empty(count_lines)
    for second in range(len(model.second_worths)):
        if model.second >= 0:
            slots[model.second].worth = model.second_worths[second]
        offers = stage.merit_order(bus, units, numerics, slots, step, room)
        dear_offers = stage.merit_order(dear_bus, units, numerics, slots, dear_step, dear_room)
        for commitment in range(len(masks)):
            mask = masks[commitment]
            if mask < 0:
                for zone in range(len(zones)):
                    for line in range(count_lines):
                        before[commitment, zone, second, line] = math.inf
                continue
            fixed, corner, rate = stage.reserve_hinge(bus, units, numerics, slots, step, mask)
            fixed, rate = fixed * bus.reserve_cost, rate * bus.reserve_cost
            count = stage.step_cost(bus, units, numerics, slots, step, offers, mask, cost)
            if not count:
                fixed += breach.fixed
                count = stage.step_cost(
                    dear_bus, units, numerics, slots, dear_step, dear_offers, mask, cost
                )
            lines.net_costs(cost, count, -math.inf, math.inf, worths, net)
            first = 0
            for zone in range(len(zones)):
                here = zones[zone]
                low, high = here.retention * here.low, here.retention * here.high
                for line in range(count_lines):
                    least[line] = math.inf
                # The nearest zone always counts, so that a value is dear but never infinite.
                while first < len(zones) - 1 and zones[first].high < low + cost[0].left:
                    first += 1
                found = False
                for to in range(min(first, zone), len(zones)):
                    if found and zones[to].low > high + cost[count - 1].right:
                        break
                    if zones[to].side and to != zone:
                        continue
                    if zones[to].side:
                        ends = (0.0, math.inf) if here.side < 0 else (-math.inf, 0.0)
                        lines.net_costs(cost, count, ends[0], ends[1], worths, inward)
                        if inward[0] == math.inf:
                            continue
                        for line in range(count_lines):
                            row[line] = after[commitment, to, second, line] + inward[line]
                    else:
                        found = True
                        for line in range(count_lines):
                            row[line] = after[commitment, to, second, line] + net[line]
                    lines.tighten(row, worths, low, high)
                    for line in range(count_lines):
                        least[line] = min(least[line], row[line])
                extra = fixed
                if here.side < 0:
                    extra += rate * max(corner, 0.0)
                elif corner > low:
                    lines.add_hinge(least, worths, corner, rate, row)
                if here.retention < 1:
                    lines.stretch(least, worths, here.retention, low, high, row)
                for line in range(count_lines):
                    before[commitment, zone, second, line] = least[line] + extra


@inner
def _limit_second(model: Model, values: Array) -> None:
    """The second storage's limits of energy, and its self-discharge."""
    worths, zone = model.second_worths, model.second_zone[0]
    row, spare = np.empty(len(worths)), np.empty(len(worths))
    low, high = zone.low, zone.retention * zone.high
    planes = values.reshape(-1, values.shape[2], values.shape[3])
    for plane in range(len(planes)):
        for line in range(planes.shape[2] if planes[plane, 0, 0] < math.inf else 0):
            for second in range(len(worths)):
                row[second] = planes[plane, second, line]
            lines.tighten(row, worths, low, high)
            if zone.retention < 1:
                lines.stretch(row, worths, zone.retention, low, high, spare)
            for second in range(len(worths)):
                # Below x_min nothing is lost, so up to this much less may be left.
                less = (1 - zone.retention) / zone.retention * -low
                planes[plane, second, line] = row[second] + min(worths[second], 0.0) * less


@inner
def _switch(classes: Classes, flat: Array, run: int) -> None:
    """The least over all changes of commitment, a class at a time. Each has `run` values."""
    for group in range(len(classes.sizes)):
        size = classes.sizes[group]
        for base in range(0, len(flat), run * (size + 1)):
            for turn in range(2 * size - 1):
                member = turn if turn < size else 2 * size - 2 - turn
                start, stop = classes.start_price[group, member], classes.stop_price[group, member]
                # Unsigned places spare the test for negative ones, so the loop is vectorised.
                fewer, more = np.uint64(base + member * run), np.uint64(base + (member + 1) * run)
                for index in range(np.uint64(run)):
                    without, running = flat[fewer + index], flat[more + index]
                    flat[fewer + index] = min(without, running + start)
                    flat[more + index] = min(running, without + stop)
        run *= size + 1
