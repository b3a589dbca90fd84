"""The two sweeps of the dynamic program: backward for the cost to go, forward for the plan.

Energy x counts from x_min. Its range is widened by `numerics.margin` at both ends, so that a
trajectory that only just fits has pieces of some width around it.

`spans[t, state]` is where the cost to go before step t lies in the pool, less `offsets[t]`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from droopmpc.base.jit import Records, compiled, inner
from droopmpc.control.dynamic import stage
from droopmpc.control.dynamic.commitments import LOCKED, NEXT, RUNNING
from droopmpc.control.dynamic.pieces import (
    Piece,
    append,
    copy,
    lower_envelope,
    step_back,
    stretch,
    value_at,
)
from droopmpc.control.dynamic.stage import BusStep, Numerics, UnitStep
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import RENEWABLE, STORAGE, Bus, Machine, renewable_limits


@inner
def allowed(table: Integers, state: int, mask: int, out: int) -> bool:
    """An outage overrides a minimum up time."""
    return not (mask & out or (mask ^ table[state, RUNNING]) & table[state, LOCKED] & ~out)


@inner
def capacity(units: Records[Machine], numerics: Numerics) -> float:
    return (
        units[numerics.storage].x_max - units[numerics.storage].x_min
        if numerics.storage >= 0
        else 0.0
    )


@inner
def most_absorbed(
    bus: Bus, units: Records[Machine], slots: Records[UnitStep], step: BusStep
) -> float:
    """The power that w^max can take from the generators, even if every storage has room."""
    total = step.least + bus.dump_max
    for index in range(len(units)):
        unit, slot = units[index], slots[index]
        if unit.kind == RENEWABLE:
            total -= renewable_limits(unit, slot.high)[0]
        elif unit.kind == STORAGE and not slot.out:
            total -= unit.p_min
    return total


@inner
def _minimum(units: Records[Machine], mask: int) -> float:
    total, index = 0.0, 0
    while mask >> index:
        total, index = total + (mask >> index & 1) * units[index].p_min, index + 1
    return total


@compiled
def reachable(table: Integers, steps: Records[BusStep], reach: NDArray[np.bool_]) -> None:
    """Mark the commitment states that can occur before each step, and after the last."""
    for t in range(len(steps) + 1):
        for state in range(len(table)):
            reach[t, state] = t == 0 and state == len(table) - 1
    for t in range(len(steps)):
        for state in range(len(table)):
            for mask in range(table.shape[1] - NEXT):
                if reach[t, state] and allowed(table, state, mask, steps[t].out):
                    reach[t + 1, table[state, NEXT + mask]] = True


@inner
def write_final_value(
    units: Records[Machine], numerics: Numerics, pool: Records[Piece], spans: Integers
) -> None:
    """The worth of the final energy and its reserve's price, into the last row of `spans`."""
    high, corner, worth, price = (
        capacity(units, numerics) + numerics.margin,
        -numerics.margin,
        0.0,
        0.0,
    )
    if numerics.storage >= 0:
        storage = units[numerics.storage]
        worth, price = numerics.worth, storage.price_reserve
        corner = max(storage.x_reserve - storage.x_min, 0.0) - numerics.margin if price else corner
    start = worth * numerics.margin + price * (corner + numerics.margin)
    end = append(pool, 0, 0, -numerics.margin, corner, start, -worth - price, numerics.cost_unit)
    end = append(pool, 0, end, corner, high, -worth * corner, -worth, numerics.cost_unit)
    for state in range(spans.shape[1]):
        spans[-1, state, 0], spans[-1, state, 1] = 0, end


final_value = compiled(write_final_value)


@compiled
def backward(
    bus: Bus,
    units: Records[Machine],
    numerics: Numerics,
    table: Integers,
    prices: Array,
    slots: Records[Records[UnitStep]],
    steps: Records[BusStep],
    reach: NDArray[np.bool_],
    elapsed: int,
    pool: Records[Piece],
    spans: Integers,
    offsets: Array,
) -> None:
    """Fill `spans` from its last row, which is given, back to its first. `elapsed` steps lie
    before these. The very first step needs no function, since its energy is known."""
    room, cost = stage.workspace(units)
    after = np.zeros((len(table), 2), np.int64)
    unit, used, kept = numerics.cost_unit, 0, stage.retention(units, numerics)
    for state in range(len(table)):
        used = max(used, spans[-1, state, 1])
    for t in range(len(steps) - 1, 0 if elapsed == 0 else -1, -1):
        step, now = steps[t], slots[t]
        low, high = -numerics.margin, capacity(units, numerics) + numerics.margin
        if numerics.storage >= 0:
            storage, hours = units[numerics.storage], (elapsed + t) * bus.step_hours
            x = storage.energy - storage.x_min
            drawn = hours * storage.p_max / storage.discharge_efficiency
            low = max(low, x * kept ** (elapsed + t) - drawn + 8 * low)
            high = min(high, x - hours * storage.p_min + 8 * numerics.margin)
        # Until they are stretched, functions are of the energy that self-discharge has left.
        low, high = kept * low, kept * high
        offers = stage.merit_order(bus, units, numerics, now, step, room)
        absorbed = most_absorbed(bus, units, now, step) + numerics.slack

        # The cost from before the step, for each commitment state after it.
        free = used
        for mask in range(len(prices)):
            count = stage.step_cost(bus, units, numerics, now, step, offers, mask, cost)
            fixed, corner, rate = stage.reserve_hinge(bus, units, numerics, now, step, mask)
            if _minimum(units, mask) > absorbed or (bus.reserve_is_hard and fixed > numerics.slack):
                count = 0
            corner, fixed = max(corner, low), fixed * bus.reserve_cost
            for state in range(len(table) - 1):
                if table[state, RUNNING] != mask:
                    continue
                after[state, 0] = start = end = free
                if count and reach[t + 1, state]:
                    first, last = spans[t + 1, state, 0], spans[t + 1, state, 1]
                    after[state, 0] = start = end = step_back(
                        pool, first, last, cost, count, free, unit
                    )
                    if corner > low and not bus.reserve_is_hard:
                        top, slope = min(corner, high), -rate * bus.reserve_cost
                        extra = fixed + slope * (top - corner)
                        end = copy(pool, free, start, start, low, top, extra, slope, unit, end)
                    end = copy(pool, free, start, start, corner, high, fixed, 0.0, unit, end)
                after[state, 1] = free = end

        # The best of the moves that each state allows.
        least = math.inf
        for state in range(len(table)):
            first = last = free
            for mask in range(len(prices)):
                if reach[t, state] and allowed(table, state, mask, step.out):
                    to, price = table[state, NEXT + mask], prices[table[state, RUNNING], mask]
                    if after[to, 1] > after[to, 0]:
                        end = lower_envelope(
                            pool, first, last, after[to, 0], after[to, 1], price, last, unit
                        )
                        first, last = last, end
            spans[t, state, 0], spans[t, state, 1], free = first, last, last
            if last > first:
                least = min(least, pool[last - 1].value)

        # Values stay small, so that their last digits still tell ties apart after a year.
        least = least if least < math.inf else 0.0
        offsets[t] = offsets[t + 1] + least
        for state in range(len(table)):
            first, last = spans[t, state, 0], spans[t, state, 1]
            spans[t, state, 0] = used
            used = copy(pool, first, last, used, low, high, -least, 0.0, unit, used)
            spans[t, state, 1] = used
            stretch(pool, spans[t, state, 0], used, kept)


@compiled
def cost_to_go(
    pool: Records[Piece], spans: Integers, states: Integers, x: Array, values: Array
) -> None:
    """`values[c, s]` for `states[c]` and `x[c, s]`, from one row of `spans`. Where rounding has
    put an x beside the pieces, the nearest counts."""
    for c in range(len(x)):
        for s in range(x.shape[1]):
            nearest, values[c, s] = math.inf, math.inf
            for index in range(spans[states[c], 0], spans[states[c], 1]):
                inside = min(max(x[c, s], pool[index].left), pool[index].right)
                if abs(inside - x[c, s]) < nearest:
                    nearest, values[c, s] = abs(inside - x[c, s]), value_at(pool[index], inside)


@inner
def best_move(
    pool: Records[Piece],
    first: int,
    last: int,
    cost: Records[Piece],
    count: int,
    x: float,
    margin: float,
) -> tuple[float, float]:
    """The least of cost(e) + V(x + e), and that e."""
    best, choice, least, most = math.inf, 0.0, cost[0].left, cost[count - 1].right
    for index in range(first, last):
        piece = pool[index]
        left, right = piece.left - x, piece.right - x
        if left > most + 3 * margin or right < least - 3 * margin:
            continue
        wish = least
        for part in range(count):
            if cost[part].slope + piece.slope < 0:
                wish = cost[part].right
        inside = min(max(wish, left), right)
        stored, part = min(max(inside, least), most), 0
        while part < count - 1 and cost[part].right < stored:
            part += 1
        value = value_at(cost[part], stored) + value_at(piece, x + inside)
        if value < best:
            # A corner of V lies a margin below the true one.
            best, choice = value, wish if inside == wish else min(max(inside + margin, least), most)
    return best, choice


@compiled
def forward(
    bus: Bus,
    units: Records[Machine],
    numerics: Numerics,
    table: Integers,
    prices: Array,
    slots: Records[Records[UnitStep]],
    steps: Records[BusStep],
    pool: Records[Piece],
    spans: Integers,
    first: int,
    state: int,
    x: float,
) -> tuple[float, float, int, float]:
    """Write the best plan from step `first`, which starts in `state` with energy `x`.

    Returns the cost to go there (less the offset; infinite if there is no plan, and NaN if the
    plan breaks off), the tie-break's part in these steps, and the state and energy after them.
    """
    room, cost = stage.workspace(units)
    promised = ties = 0.0
    for t in range(first, len(steps)):
        step, now, x = steps[t], slots[t], x * stage.retention(units, numerics)
        offers = stage.merit_order(bus, units, numerics, now, step, room)
        absorbed = most_absorbed(bus, units, now, step) + numerics.slack
        best, choice, stored = math.inf, 0, 0.0
        for mask in range(len(prices)):
            if not allowed(table, state, mask, step.out) or _minimum(units, mask) > absorbed:
                continue
            count = stage.step_cost(bus, units, numerics, now, step, offers, mask, cost)
            fixed, corner, rate = stage.reserve_hinge(bus, units, numerics, now, step, mask)
            below = max(corner - x - 3 * numerics.margin * bus.reserve_is_hard, 0.0)
            if not count or (bus.reserve_is_hard and (fixed > numerics.slack or below)):
                continue
            to = table[state, NEXT + mask]
            value, move = best_move(
                pool, spans[t + 1, to, 0], spans[t + 1, to, 1], cost, count, x, numerics.margin
            )
            value += prices[table[state, RUNNING], mask] + bus.reserve_cost * (fixed + rate * below)
            if value < best:
                best, choice, stored = value, mask, move
        if best == math.inf:
            return math.inf if t == first else math.nan, ties, state, x
        promised = best if t == first else promised
        stored = min(max(stored, -x), capacity(units, numerics) - x)
        ties += stage.dispatch(bus, units, numerics, now, step, offers, choice, stored)
        state, x = table[state, NEXT + choice], x + stored
    return promised, ties, state, x
