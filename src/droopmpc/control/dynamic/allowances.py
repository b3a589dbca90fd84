"""What a plan for one storage at w^min must leave for w^max and the other storages. Compiled."""

import math

import numpy as np

from droopmpc.base.jit import Records, compiled
from droopmpc.control.dynamic.schedule import Allowance
from droopmpc.control.dynamic.stage import BusStep, UnitStep, energy_rates
from droopmpc.control.dynamic.sweeps import most_absorbed
from droopmpc.model import physics
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import GENERATOR, RENEWABLE, STORAGE, Bus, Machine

HAS_ROOM, FULL, FULL_IN_BAND = 0, 1, 2
"""What a step assumes of the storages at w^max. The last also counts how far the band lets each
unit back off."""
INSIDE_BAND = 1e-3
"""The share of a swing that is added to it, so that w^max does not lie on the band's very edge."""


@compiled
def write_allowances(
    bus: Bus,
    units: Records[Machine],
    slots: Records[Records[UnitStep]],
    steps: Records[BusStep],
    assumed: Integers,
    fullest: Array,
    penalty: float,
    allowances: Records[Allowance],
) -> None:
    width = bus.rho_max - bus.rho_min
    for t in range(len(steps)):
        step, allowance = steps[t], allowances[t]
        allowance.minimum, allowance.penalty = most_absorbed(bus, units, slots[t], step), penalty
        allowance.unstored, allowance.fullest = allowance.minimum, fullest[t]
        allowance.swing, allowance.storage_swing = -math.inf, 0.0
        if assumed[t] == FULL_IN_BAND:
            allowance.swing = step.most - step.least - bus.dump_max
        for index in range(len(units)):
            unit, slot = units[index], slots[t][index]
            reach = unit.gain * width if unit.gain else 0.0
            if unit.kind == STORAGE and not slot.out:
                allowance.unstored += unit.p_min
                allowance.storage_swing += reach
            elif unit.kind == RENEWABLE:
                lower, upper = physics.renewable_limits(unit, slot.low)
                allowance.swing -= min(reach, upper - lower)
        if assumed[t] != HAS_ROOM:
            allowance.minimum = allowance.unstored


@compiled
def share_swing(
    bus: Bus,
    units: Records[Machine],
    slots: Records[Records[UnitStep]],
    allowances: Records[Allowance],
) -> None:
    """The cheapest powers leave dear generators at their minimum, where they can give up nothing.
    Move as much power to them as the swing needs, from those that the band cannot use in full."""
    width = bus.rho_max - bus.rho_min
    for t in range(len(slots)):
        now, lack = slots[t], allowances[t].swing * (1 + INSIDE_BAND)
        for index in range(len(units)):
            unit, slot = units[index], now[index]
            if unit.kind != RENEWABLE and slot.on and not slot.out:
                lowest = unit.p_min if unit.kind == GENERATOR else 0.0
                lack -= min(slot.power - lowest, unit.gain * width)
        for low in range(len(units) if lack > 0 else 0):
            for high in range(len(units)):
                taker, giver = units[low], units[high]
                if taker.kind == giver.kind == GENERATOR and now[low].on and now[high].on:
                    wanted = min(taker.p_min + taker.gain * width, taker.p_max) - now[low].power
                    spare = now[high].power - giver.p_min - giver.gain * width
                    moved = max(min(lack, wanted, spare), 0.0)
                    now[low].power += moved
                    now[high].power -= moved
                    lack -= moved


@compiled
def trade_others(
    bus: Bus,
    units: Records[Machine],
    slots: Records[Records[UnitStep]],
    steps: Records[BusStep],
    allowances: Records[Allowance],
    state: int,
    freely: bool,
    fixed: Array,
) -> None:
    """Let every storage but `state` trade around the powers in `slots`, so little that it stays
    within its energy whatever it does: each step gets an equal share of what is spare. With
    `freely`, only its power limits hold.

    The step cost trades around zero, so the part of a range that lies beyond goes into `fixed`,
    and is taken off the demand in `steps`.
    """
    count, hours = len(slots), bus.step_hours
    after, stocks, rooms = np.empty(count), np.empty(count), np.empty(count)
    for allowance in allowances:
        allowance.fixed = allowance.relief = 0.0
    for index in range(len(units)):
        unit = units[index]
        if unit.kind != STORAGE:
            continue
        energy = unit.energy
        for t in range(count):
            drawn = physics.energy_drawn(unit, slots[t][index].power, hours)
            after[t] = energy = physics.energy_left(unit, energy) - drawn
        # Energy that is priced as a reserve is not spare.
        floor = max(unit.x_reserve if unit.price_reserve else unit.x_min, unit.x_min)
        stock, room = max(energy - floor, 0.0) / count, math.inf
        for t in range(count - 1, -1, -1):
            stock = min(stock, max(after[t] - unit.x_min, 0.0) / (t + 1))
            room = min(room, max(unit.x_max - after[t], 0.0) / (t + 1))
            stocks[t], rooms[t] = math.inf if freely else stock, math.inf if freely else room
        taken, given = energy_rates(bus, units, index)
        emptiest = unit.energy
        for t in range(count):
            slot, emptiest = slots[t][index], physics.energy_left(unit, emptiest)
            drawn = physics.energy_drawn(unit, slot.power, hours)
            least, most = drawn - rooms[t], drawn + stocks[t]
            low = max(least / (given if least > 0 else taken), unit.p_min)
            high = min(most / (given if most > 0 else taken), unit.p_max)
            upper = max(physics.storage_limits(unit, emptiest, hours)[1], high)
            if slot.out or index == state:
                low = high = upper = 0.0
            emptiest -= physics.energy_drawn(unit, high, hours)
            fixed[t, index] = part = min(max(0.0, low), high)
            slot.low, slot.high = low - part, high - part
            slot.worth = unit.power_cost / hours * unit.retention ** (count - 1.0 - t)
            steps[t].most -= part
            allowances[t].fixed += part
            allowances[t].relief += (upper - slot.high) / (1 + bus.reserve_share) - part
