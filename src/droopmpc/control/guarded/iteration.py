"""Value iteration over time of day, weather, commitment and stored energy. Compiled.

The commitment is chosen before the step's weather is known, so this cost to go has no hindsight.
`units` are the generators, the quick storage, the slow one, and one renewable for all.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from droopmpc.base.jit import Records, compiled, inner
from droopmpc.control.dynamic import stage
from droopmpc.control.dynamic.pieces import Piece, cost_at
from droopmpc.control.dynamic.stage import BusStep, Numerics, UnitStep
from droopmpc.model import physics
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import Bus, Machine

Table = NDArray[np.float32]
MOST_KINKS = 7
SMALL_KINK = 0.04
"""A rise of the price by less than this share is not worth a dispatch of its own."""
QUICK, SLOW, WEATHER = -3, -2, -1


@dataclass(slots=True)
class Node:
    """A state of the weather at the end of a step."""

    available: float
    demand: float
    """In the step that has just ended."""
    lean_available: float
    lean_demand: float
    least_demand: float
    """The interval for the next step: w^min, and the demand at w^max."""


@inner
def kinks(cost: Records[Piece], count: int, shedding_slope: float, found: Array) -> int:
    """Write the energies worth storing, whatever they are worth later: 0, and those at which the
    step's cost bends, short of spilling free power or shedding load."""
    found[0], total = min(max(0.0, cost[0].left), cost[count - 1].right), 1
    for part in range(count + 1):
        before = cost[part - 1].slope if part else -np.inf
        after = cost[part].slope if part < count else np.inf
        stored = cost[part].left if part < count else cost[count - 1].right
        bends = after > 0 and before < min((1 - SMALL_KINK) * after, shedding_slope)
        if bends and stored != found[0]:
            total = min(total + 1, MOST_KINKS)
            found[total - 1] = stored
    return total


@inner
def shedding_slope(bus: Bus, units: Records[Machine], storage: int) -> float:
    """The least slope of a step's cost at which load may be shed."""
    if not bus.may_shed or storage < 0:
        return np.inf
    price = bus.shedding_cost - units[storage].wear_cost
    return (1 - 1e-9) * price / stage.energy_rates(bus, units, storage)[1]


@inner
def _best_dispatch(
    cost: Records[Piece],
    count: int,
    stores: Array,
    left: Array,
    levels: Array,
    after: Table,
    to: Table,
) -> None:
    """`to[l]`: the least of the step's cost and the value `after` it, from the energy `left[l]`."""
    top, last = levels[-1], len(levels) - 1
    least, most = stores.min(), stores.max()
    for level in range(len(levels)):
        to[level] = np.inf
        if least < -left[level]:
            to[level] = cost_at(cost, count, -left[level]) + after[0]
        if most > top - left[level]:
            to[level] = min(to[level], cost_at(cost, count, top - left[level]) + after[last])
    for stored in stores:
        paid, below = cost_at(cost, count, stored), 0
        for level in range(len(levels)):
            energy = left[level] + stored
            if 0 <= energy <= top:
                while energy > levels[below + 1]:
                    below += 1
                share = (energy - levels[below]) / (levels[below + 1] - levels[below])
                value = paid + after[below] + share * (after[below + 1] - after[below])
                to[level] = min(to[level], value)


@inner
def _trade_slow(
    bus: Bus, slow: Machine, slot: UnitStep, values: Table, levels: Array, level: int, wear: float
) -> float:
    """Price the slow storage by the slopes of `values` on both sides of `level`, which is linear
    interpolation along its energy. Returns the cost of its self-discharge."""
    left = physics.energy_left(slow, slow.x_min + levels[level])
    slot.low, slot.high = physics.storage_limits(slow, left, bus.step_hours)
    if len(levels) == 1:
        return 0.0
    below, above = max(level - 1, 0), min(level, len(levels) - 2)
    gained = lost = 0.0
    for state in range(len(values)):
        for quick in range(values.shape[2]):
            gained += values[state, above, quick] - values[state, above + 1, quick]
            lost += values[state, below, quick] - values[state, below + 1, quick]
    cells = len(values) * values.shape[2]
    slot.worth = max(gained / cells / (levels[above + 1] - levels[above]), 0.0)
    worth = max(lost / cells / (levels[below + 1] - levels[below]), slot.worth)
    slow.wear_cost = wear + (worth - slot.worth) * physics.energy_drawn(slow, 1.0, bus.step_hours)
    return float(worth * (slow.x_min + levels[level] - left))


@inner
def _add_shortfall(hinge: tuple[float, float, float], price: float, left: Array, to: Table) -> None:
    fixed, corner, rate = hinge
    for level in range(len(left) if fixed or rate else 0):
        to[level] += price * (fixed + rate * max(corner - left[level], 0.0))


@compiled
def iterate(
    bus: Bus,
    units: Records[Machine],
    numerics: Numerics,
    slots: Records[UnitStep],
    step: BusStep,
    masks: Integers,
    prices: Table,
    unlocked: Integers,
    unlock_chances: Array,
    nodes: Records[Records[Node]],
    chances: Array,
    shocks: Array,
    shock_prices: Array,
    breach_price: float,
    dump: float,
    levels: Array,
    slow_levels: Array,
    turns: int,
    values: Table,
) -> float:
    """Update `values[time, node, state, slow level, level]`, the cost after a step, for `turns`
    times back from the last one, around the clock. Returns what it has taken off them.

    `chances[time, i, j]` leads from node i after that time to node j after the next. `shocks` are
    rare net demands in that next step; missing one by a unit of power costs its `shock_prices`.
    `fleet.Fleet` explains `masks`, `prices` and the locks.
    A commitment that the guarantee would not allow pays `breach_price` for each unit of power.
    """
    times, count, states, slows, points = values.shape
    room, cost = stage.workspace(units)
    quick, slow, wear = units[QUICK], units[SLOW], units[SLOW].wear_cost
    left, lower, upper = levels * quick.retention, np.empty(points), np.empty(points)
    for level in range(points):
        limits = physics.storage_limits(quick, quick.x_min + left[level], bus.step_hours)
        lower[level], upper[level] = limits
    least, most = np.zeros(states), np.zeros(states)
    for state in range(states):
        for index in range(len(units) + QUICK):
            least[state] += units[index].p_min * (masks[state] >> index & 1)
            most[state] += units[index].p_max * (masks[state] >> index & 1)
    dear, stores = shedding_slope(bus, units, numerics.storage), np.empty(MOST_KINKS)
    ahead = np.empty(values.shape[1:], np.float32)
    mean = np.empty(values.shape[2:], np.float32)
    flat_ahead, flat_mean = ahead.reshape(count, -1), mean.reshape(-1)
    by_state = mean.reshape(states, -1)

    total = 0.0
    for turn in range(turns):
        time = times - 1 - turn % times
        before = time - 1 if time else times - 1
        # The cost of the step and all after it, once its weather is known.
        for j in range(count):
            slots[WEATHER].low, step.most = nodes[time][j].available, nodes[time][j].demand
            for m in range(slows):
                leak = _trade_slow(bus, slow, slots[SLOW], values[time, j], slow_levels, m, wear)
                offers = stage.merit_order(bus, units, numerics, slots, step, room)
                for state in range(states):
                    mask, row = masks[state], ahead[j, state, m]
                    size = stage.step_cost(bus, units, numerics, slots, step, offers, mask, cost)
                    if not size:
                        row[:] = breach_price * (step.most + most.max())
                        continue
                    found = stores[: kinks(cost, size, dear, stores)]
                    _best_dispatch(cost, size, found, left, levels, values[time, j, state, m], row)
                    for level in range(points if leak else 0):
                        row[level] += leak
                    if bus.has_reserve and not bus.reserve_is_hard:
                        hinge = stage.reserve_hinge(bus, units, numerics, slots, step, mask)
                        _add_shortfall(hinge, bus.reserve_cost, left, row)

        # The best commitment before it is known. Values stay small, for float32's sake.
        offset = ahead[0, :, -1, -1].min()
        total += offset
        for i in range(count):
            flat_mean[:] = -offset
            for j in range(count):
                chance = np.float32(chances[before, i, j])
                if chance:
                    for k in range(len(flat_mean)):
                        flat_mean[k] += chance * flat_ahead[j, k]
            node = nodes[before][i]
            slots[WEATHER].low, step.most = node.lean_available, node.lean_demand
            for m in range(slows):
                stored = physics.energy_left(slow, slow.x_min + slow_levels[m])
                taken, given = physics.storage_limits(slow, stored, bus.step_hours)
                slots[SLOW].high = given
                for state in range(states):
                    row, capacity = mean[state, m], most[state] + given
                    lack = node.lean_demand - node.lean_available - capacity
                    surplus = least[state] + taken - node.least_demand - dump
                    for level in range(points if max(lack, surplus) > 0 else 0):
                        breach = max(lack - upper[level], 0.0) + max(surplus + lower[level], 0.0)
                        row[level] += breach_price * breach
                    for k in range(len(shock_prices)):
                        lack = shocks[before, i, k] - capacity
                        for level in range(points if lack > 0 else 0):
                            row[level] += shock_prices[k] * max(lack - upper[level], 0.0)
                    if bus.reserve_is_hard:
                        hinge = stage.reserve_hinge(bus, units, numerics, slots, step, masks[state])
                        _add_shortfall(hinge, breach_price, left, row)
            best = values[before, i].reshape(states, -1)
            for state in range(states):
                row = best[state]
                row[:] = np.inf
                for to in range(states):
                    price = prices[state, to]
                    for k in range(len(row) if price < np.inf else 0):
                        row[k] = min(row[k], price + by_state[to, k])
            for state in range(states):
                row, chance = best[state], unlock_chances[state]
                for k in range(len(row) if chance else 0):
                    row[k] += chance * (best[unlocked[state], k] - row[k])
    slow.wear_cost = wear
    return total
