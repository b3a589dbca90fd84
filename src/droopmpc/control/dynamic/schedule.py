"""The cheapest powers for a given schedule, which is one commitment a step. Compiled.

With the commitments given, the cost to go is convex in the stored energy x, which counts from x_min
as in `sweeps.py`. `spans[t, 0]` is where it lies in the pool before step t.
"""

import math
from dataclasses import dataclass

from droopmpc.base.jit import Records, compiled, inner
from droopmpc.control.dynamic import convex, stage
from droopmpc.control.dynamic.pieces import Piece, stretch, value_at
from droopmpc.control.dynamic.stage import BusStep, Numerics, Offer, UnitStep
from droopmpc.control.dynamic.sweeps import best_move, capacity, write_final_value
from droopmpc.model import physics
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import Bus, Machine


@dataclass(slots=True)
class Allowance:
    """What w^max asks of a step, in which only w^min is planned."""

    minimum: float
    """The most that the minimum powers of the running generators may add up to."""
    unstored: float
    """The part of that which needs no storage."""
    fullest: float
    """The energy at w^min with which the storage is full at w^max, or ∞."""
    penalty: float
    """The price of going beyond that, which timers can enforce. It is above any real cost."""
    swing: float
    """The power that generators and a full storage must give up inside the band, or −∞."""
    storage_swing: float
    """The most that the storage can add to that."""
    fixed: float
    """The power of other storages that has been taken off the demand."""
    relief: float
    """How much less demand the reserve counts, for what other storages hold beyond their trade."""


DOWN, UP, MINIMUM, SWING = 0, 1, 2, 3
"""The rows of `sums`: the prices of a stop and a start, the minimum power, and the power that the
band lets a generator give up. Each has, for each byte of a mask, the sum over its generators."""


@inner
def mask_sum(sums: Array, row: int, mask: int) -> float:
    total, byte = 0.0, 0
    while mask:
        total, mask, byte = total + sums[row, byte, mask & 255], mask >> 8, byte + 1
    return total


@inner
def offers_of(
    bus: Bus,
    units: Records[Machine],
    numerics: Numerics,
    slots: Records[UnitStep],
    step: BusStep,
    allowance: Allowance,
    room: Records[Offer],
) -> Records[Offer]:
    """`stage.merit_order`, in which only true demand can be shed."""
    net, step.most = step.most, step.most + allowance.fixed
    offers = stage.merit_order(bus, units, numerics, slots, step, room)
    step.most = net
    return offers


@inner
def allowed_cost(
    bus: Bus,
    units: Records[Machine],
    numerics: Numerics,
    slots: Records[UnitStep],
    step: BusStep,
    offers: Records[Offer],
    allowance: Allowance,
    sums: Array,
    mask: int,
    cost: Records[Piece],
) -> tuple[int, float, float, float]:
    """`stage.step_cost` within the allowance, and with the reserve's fixed part.

    Returns its number of pieces, the energy below which the reserve falls shorter, the price of
    that, which is infinite if the reserve is hard, and the most energy at the step's start.
    """
    count = stage.step_cost(bus, units, numerics, slots, step, offers, mask, cost)
    extra, corner, price, fullest = 0.0, -math.inf, 0.0, math.inf
    minimum = mask_sum(sums, MINIMUM, mask)
    excess, stored = minimum - allowance.minimum, minimum - allowance.unstored
    if stored > numerics.slack and allowance.fullest < math.inf:
        fullest = allowance.fullest - stored * bus.step_hours
        if fullest < 0:
            excess, fullest = stored, math.inf
    if excess > numerics.slack:
        extra = allowance.penalty * (1 + excess / (excess + abs(step.most)))
    if count and allowance.swing > -math.inf:
        given, most = allowance.swing - mask_sum(sums, SWING, mask), 0.0
        if numerics.storage >= 0:
            most = -physics.energy_drawn(units[numerics.storage], given, bus.step_hours)
        if given > allowance.storage_swing or most < cost[0].left:
            count = 0
        while count > 1 and cost[count - 1].left >= most:
            count -= 1
        if count:
            cost[count - 1].right = min(cost[count - 1].right, most)
    if count and bus.has_reserve:
        demand, step.most = step.most, step.most - allowance.relief
        fixed, corner, rate = stage.reserve_hinge(bus, units, numerics, slots, step, mask)
        step.most = demand
        extra += fixed * bus.reserve_cost
        price = math.inf if bus.reserve_is_hard else rate * bus.reserve_cost
        count = 0 if bus.reserve_is_hard and fixed > numerics.slack else count
    for index in range(count if extra else 0):
        cost[index].value += extra
    return count, corner, price, fullest


@compiled
def relax(
    units: Records[Machine],
    steps: Records[BusStep],
    allowances: Records[Allowance],
    markup: float,
    relaxed: Records[Machine],
    free: Records[Allowance],
    masks: Integers,
) -> None:
    """Write a fleet that always runs, has no minimum, and pays for running in proportion to its
    power, and allowances that ignore w^max. At a `markup` of 1, no real schedule is cheaper."""
    fleet = 0
    for index in range(len(units)):
        relaxed[index] = units[index]
        unit = relaxed[index]
        if unit.kind == physics.GENERATOR:
            running = unit.running_cost / unit.p_max if unit.p_max else 0.0
            unit.power_cost = markup * (unit.power_cost + running)
            unit.p_min, unit.running_cost, fleet = 0.0, 0.0, fleet | 1 << index
    for t in range(len(steps)):
        masks[t], own = fleet & ~steps[t].out, free[t]
        own.minimum, own.unstored, own.swing = math.inf, math.inf, -math.inf
        own.fixed, own.relief = allowances[t].fixed, allowances[t].relief


@compiled
def costs_to_go(
    bus: Bus,
    units: Records[Machine],
    numerics: Numerics,
    slots: Records[Records[UnitStep]],
    steps: Records[BusStep],
    allowances: Records[Allowance],
    sums: Array,
    masks: Integers,
    pool: Records[Piece],
    spans: Integers,
    x: float,
    same: float,
) -> tuple[float, bool]:
    """Fill `spans`. Returns the cost to go from `x` before the first step, without switching, and
    whether it is exact. Slopes within the share `same` become one."""
    write_final_value(units, numerics, pool, spans)
    room, cost = stage.workspace(units)
    kept, exact = stage.retention(units, numerics), same <= convex.FINE
    low, high = -numerics.margin * kept, (capacity(units, numerics) + numerics.margin) * kept
    for t in range(len(steps) - 1, -1, -1):
        step, now, first, last = steps[t], slots[t], spans[t + 1, 0, 0], spans[t + 1, 0, 1]
        offers = offers_of(bus, units, numerics, now, step, allowances[t], room)
        count, corner, price, fullest = allowed_cost(
            bus, units, numerics, now, step, offers, allowances[t], sums, masks[t], cost
        )
        convex.mirror(cost, count)
        exact = exact and last - first < convex.CROWDED
        to = last + convex.MOST_PIECES if corner > low else last
        end = convex.convolve(pool, first, last, cost, count, low, min(high, fullest), same, to)
        if corner > low:
            end = convex.restrict(pool, to, end, corner, price, high, last)
        if end == last:
            return math.inf, exact
        stretch(pool, last, end, kept)
        spans[t, 0, 0], spans[t, 0, 1] = last, end
    for index in range(spans[0, 0, 0], spans[0, 0, 1]):
        if pool[index].left - 3 * numerics.margin <= x <= pool[index].right + 3 * numerics.margin:
            return value_at(pool[index], x), exact
    return math.inf, exact


@compiled
def write_powers(
    bus: Bus,
    units: Records[Machine],
    numerics: Numerics,
    slots: Records[Records[UnitStep]],
    steps: Records[BusStep],
    allowances: Records[Allowance],
    sums: Array,
    masks: Integers,
    pool: Records[Piece],
    spans: Integers,
    x: float,
) -> bool:
    """From the last `costs_to_go`. False if the plan fits only within rounding."""
    room, cost = stage.workspace(units)
    for t in range(len(steps)):
        step, now, x = steps[t], slots[t], x * stage.retention(units, numerics)
        offers = offers_of(bus, units, numerics, now, step, allowances[t], room)
        count = allowed_cost(
            bus, units, numerics, now, step, offers, allowances[t], sums, masks[t], cost
        )[0]
        first, last = spans[t + 1, 0, 0], spans[t + 1, 0, 1]
        value, stored = best_move(pool, first, last, cost, count, x, numerics.margin)
        if value == math.inf:
            return False
        stored = min(max(stored, -x), capacity(units, numerics) - x)
        stage.dispatch(bus, units, numerics, now, step, offers, masks[t], stored)
        x += stored
    return True
