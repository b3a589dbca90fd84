"""Recovering setpoints and asking the plant, compiled: the lines of `merit.py` and `physics.py`."""

import math

import numpy as np
from numpy.typing import NDArray

from droopmpc.base.jit import Records, compiled, inner, inner_module
from droopmpc.control import merit
from droopmpc.control.dynamic.stage import BusStep, UnitStep
from droopmpc.model import physics
from droopmpc.model.outlook import Array
from droopmpc.model.physics import GENERATOR, RENEWABLE, STORAGE, Bus, Machine

inner_module(merit)

PLAIN, DRAIN = -1.0, -2.0
"""In place of a lift: u = p, or the setpoints of `merit.keep_storage_low`."""


@compiled
def load(
    units: Records[Machine],
    slots: Records[Records[UnitStep]],
    steps: Records[BusStep],
    state: Array,
    low: Array,
    high: Array,
    out: NDArray[np.bool_],
) -> float:
    """Write an outlook into blank `slots` and `steps`, and a `PlantState`, whose parts come joined,
    into `units`. Returns the peak demand."""
    generators = renewables = 0
    for unit in units:
        generators += unit.kind == GENERATOR
        renewables += unit.kind == RENEWABLE
    for index in range(len(units)):
        unit = units[index]
        if unit.kind == GENERATOR:
            unit.was_on, unit.hours_in_state = state[index] != 0, state[generators + index]
        elif unit.kind == STORAGE:
            unit.energy = state[generators + index]
            unit.x_min, unit.x_max = min(unit.x_min, unit.energy), max(unit.x_max, unit.energy)
    peak = 0.0
    for t in range(len(steps)):
        step = steps[t]
        for index in range(len(units)):
            slot, column = slots[t][index], index - len(units) + renewables
            slot.out = out[t, index]
            if slot.out and index < generators:
                step.out |= 1 << index
            if column >= 0 and not slot.out:
                slot.low, slot.high = low[t, column], high[t, column]
        for column in range(renewables, low.shape[1]):
            step.least, step.most = step.least + low[t, column], step.most + high[t, column]
        peak = max(peak, step.most)
    return peak


@inner
def meet(worst: Records[Machine], best: Records[Machine], slots: Records[UnitStep]) -> None:
    """Tell the units at both extremes the commitment and the weather of a step."""
    for index in range(len(slots)):
        lean, rich, slot = worst[index], best[index], slots[index]
        lean.on, lean.out, lean.available = slot.on, slot.out, slot.low
        rich.on, rich.out, rich.available = slot.on, slot.out, slot.high
        lean.no_charge = rich.no_charge = slot.no_charge


@inner
def realise(
    bus: Bus,
    units: Records[Machine],
    slots: Records[Records[UnitStep]],
    steps: Records[BusStep],
    given: int,
    first_lift: float,
    later_lift: float,
    tolerance: float,
) -> tuple[bool, float, float, float]:
    """Write setpoints for the powers in `slots`, except in the first `given` steps, which have
    theirs, and replay all at both extremes.

    Returns whether that is safe and gives those powers, and at w^min the cost, the sum of the
    steps' absolute costs, and the sum of the unserved power.
    """
    reached, cost, size, unserved = safe_steps(
        bus, units, slots, steps, given, first_lift, later_lift, tolerance, np.empty(len(steps))
    )
    return reached == len(steps), cost, size, unserved


@compiled
def safe_steps(
    bus: Bus,
    units: Records[Machine],
    slots: Records[Records[UnitStep]],
    steps: Records[BusStep],
    given: int,
    first_lift: float,
    later_lift: float,
    tolerance: float,
    surplus: Array,
) -> tuple[int, float, float, float]:
    """As `realise`, but its first result counts the steps before the first that fails. It writes
    into `surplus` how much more energy w^max has in storage than w^min before each of them."""
    worst, best, near = units.copy(), units.copy(), tolerance / 10
    cost = size = unserved = 0.0
    certain = True
    for t in range(len(steps)):
        step, now = steps[t], slots[t]
        meet(worst, best, now)
        certain = certain and step.least == step.most
        surplus[t] = 0.0
        for index in range(len(units)):
            certain = certain and now[index].low == now[index].high
            surplus[t] += best[index].energy - worst[index].energy
        if t >= given:
            physics.set_limits(bus, worst)
            physics.set_limits(bus, best)
            for index in range(len(units)):
                worst[index].power = worst[index].setpoint = now[index].power
            lift, spread = later_lift if t else first_lift, 0.0
            if lift == DRAIN:
                merit.keep_storage_low(worst, best, near)
            elif lift != PLAIN:
                merit.lift_by_merit(bus, worst, best, lift, near)
            if bus.rho_max < math.inf:
                spread = merit.fit_band(bus, worst, best, step.least, near)
            step.shed_above = merit.place(bus, worst, step.most, spread, near)
            for index in range(len(units)):
                now[index].setpoint = worst[index].setpoint
        for index in range(len(units)):
            worst[index].setpoint = best[index].setpoint = now[index].setpoint
        lean = physics.step(bus, worst, step.most, step.shed_above)
        if certain:
            rich = lean
            for index in range(len(units)):
                best[index] = worst[index]
        else:
            rich = physics.step(bus, best, step.least, step.shed_above)
        departure = 0.0
        for index in range(len(units) if t >= given else 0):
            departure += (worst[index].power - now[index].power) ** 2
        safe = lean.violation <= tolerance and rich.violation <= tolerance
        if not (safe and departure <= tolerance**2):
            return t, cost, size, unserved
        cost, size, unserved = cost + lean.cost, size + abs(lean.cost), unserved + lean.unserved
    for unit in worst:
        cost += physics.final_cost(unit, unit.energy)
    return len(steps), cost, size + abs(cost), unserved
