"""What a plan for one storage at w^min must leave for w^max and the other storages. Compiled."""

import math

from droopmpc.base.jit import Records, compiled
from droopmpc.control.dynamic.schedule import Allowance
from droopmpc.control.dynamic.stage import BusStep, UnitStep, energy_rates
from droopmpc.control.dynamic.sweeps import most_absorbed
from droopmpc.model import physics
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import RENEWABLE, STORAGE, Bus, Machine

HAS_ROOM, FULL, FULL_IN_BAND = 0, 1, 2
"""What a step assumes of the storages at w^max. The last also counts how far the band lets each
unit back off."""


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
def trade_others(
    bus: Bus,
    units: Records[Machine],
    slots: Records[Records[UnitStep]],
    state: int,
    freely: bool,
    fixed: Array,
) -> None:
    """Let every storage but `state` trade around the powers in `slots`, so little that it stays
    within its energy whatever it does: each step gets an equal share of what is spare. With
    `freely`, only its power limits hold.

    The step cost trades around zero, so the part of a range that lies beyond goes into `fixed`.
    """
    count = len(slots)
    for index in range(len(units)):
        unit = units[index]
        if unit.kind != STORAGE:
            continue
        taken, given = energy_rates(bus, units, index)
        energy = unit.energy
        for t in range(count):
            slot = slots[t][index]
            energy = physics.energy_left(unit, energy)
            energy -= physics.energy_drawn(unit, slot.power, bus.step_hours)
            slot.low = energy
        # Energy that is priced as a reserve is not spare.
        floor = max(unit.x_reserve if unit.price_reserve else unit.x_min, unit.x_min)
        stock, room = max(energy - floor, 0.0) / count, math.inf
        for t in range(count - 1, -1, -1):
            slot = slots[t][index]
            stock = min(stock, max(slot.low - unit.x_min, 0.0) / (t + 1))
            room = min(room, max(unit.x_max - slot.low, 0.0) / (t + 1))
            drawn = physics.energy_drawn(unit, slot.power, bus.step_hours)
            least, most = (-math.inf, math.inf) if freely else (drawn - room, drawn + stock)
            low = max(least / (given if least > 0 else taken), unit.p_min)
            high = min(most / (given if most > 0 else taken), unit.p_max)
            if slot.out or index == state:
                low = high = 0.0
            fixed[t, index] = part = min(max(0.0, low), high)
            slot.low, slot.high = low - part, high - part
            slot.worth = unit.power_cost / bus.step_hours
