"""Recovering setpoints and asking the plant, compiled: the lines of `merit.py` and `physics.py`."""

import math

from droopmpc.base.jit import Records, compiled, inner, inner_module
from droopmpc.control import merit
from droopmpc.control.dynamic.stage import BusStep, UnitStep
from droopmpc.model import physics
from droopmpc.model.physics import Bus, Machine

inner_module(merit)

PLAIN = -1.0
"""In place of a lift: u = p."""


@inner
def meet(worst: Records[Machine], best: Records[Machine], slots: Records[UnitStep]) -> None:
    """Tell the units at both extremes the commitment and the weather of a step."""
    for index in range(len(slots)):
        lean, rich, slot = worst[index], best[index], slots[index]
        lean.on, lean.out, lean.available = slot.on, slot.out, slot.low
        rich.on, rich.out, rich.available = slot.on, slot.out, slot.high


@compiled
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
    worst, best, near = units.copy(), units.copy(), tolerance / 10
    cost = size = unserved = 0.0
    for t in range(len(steps)):
        step, now = steps[t], slots[t]
        meet(worst, best, now)
        if t >= given:
            physics.set_limits(bus, worst)
            physics.set_limits(bus, best)
            for index in range(len(units)):
                worst[index].power = worst[index].setpoint = now[index].power
            lift, spread = later_lift if t else first_lift, 0.0
            if lift != PLAIN:
                merit.lift_by_merit(bus, worst, best, lift, near)
            if bus.rho_max < math.inf:
                spread = merit.fit_band(bus, worst, best, step.least, near)
            step.shed_above = merit.place(bus, worst, step.most, spread, near)
            for index in range(len(units)):
                now[index].setpoint = worst[index].setpoint
        for index in range(len(units)):
            worst[index].setpoint = best[index].setpoint = now[index].setpoint
        lean = physics.step(bus, worst, step.most, step.shed_above)
        rich = physics.step(bus, best, step.least, step.shed_above)
        departure = 0.0
        for index in range(len(units) if t >= given else 0):
            departure += (worst[index].power - now[index].power) ** 2
        safe = lean.violation <= tolerance and rich.violation <= tolerance
        if not (safe and departure <= tolerance**2):
            return False, cost, size, unserved
        cost, size, unserved = cost + lean.cost, size + abs(lean.cost), unserved + lean.unserved
    for unit in worst:
        cost += physics.final_cost(unit, unit.energy)
    return True, cost, size + abs(cost), unserved
