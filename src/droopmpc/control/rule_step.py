"""One step of load following or cycle charging. Like `physics.py`, this also runs compiled.

`worst` and `best` are the units at the step's two extremes. Generators come first among them.
"""

import math
from collections.abc import Sequence

from droopmpc.control.merit import (
    fit_band,
    lift_by_merit,
    lift_running_generators,
    place,
    share_demand,
)
from droopmpc.model import physics
from droopmpc.model.physics import GENERATOR, RENEWABLE, STORAGE, Bus, Machine, Machines

NO_CHARGING = -1.0
"""The `charge_setpoint` of load following."""


def meet(units: Machines, values: Sequence[float], out: Sequence[bool]) -> float:
    """As `Plant.meet`, for `values` in the order of `Grid.uncertain`. Returns the demand."""
    name, demand = 0, 0.0
    for index in range(len(units)):
        unit = units[index]
        unit.out = out[index]
        if unit.kind == RENEWABLE:
            unit.available, name = 0.0 if unit.out else values[name], name + 1
    for load in range(name, len(values)):
        demand += values[load]
    return demand


def commit(bus: Bus, units: Machines, demand: float, keep: bool) -> None:
    """Switch on the generators that demand and reserve call for, with `keep` also those that ran,
    and set the limits for that commitment."""
    running, in_service = 0, 0
    for unit in units:
        if unit.kind == GENERATOR:
            unit.on = unit.was_on and (keep or not physics.may_switch(unit)) and not unit.out
            running, in_service = running + unit.on, in_service + (not unit.out)
    while True:
        physics.set_limits(bus, units)
        need = physics.missing_reserve(bus, units, demand)
        if physics.enough_running(bus, running, in_service) and need <= 1e-9 * demand:
            return
        # The cheapest that covers the need alone, or else the largest.
        chosen, least = -1, (math.inf, math.inf)
        for index in range(len(units)):
            unit = units[index]
            if may_start(unit):
                cost = unit.power_cost * max(need, unit.p_min) + unit.running_cost
                start = 0.0 if unit.was_on else physics.switching_cost(unit, True)
                rank = (max(need - unit.p_max, 0.0), cost + start)
                if rank < least:
                    chosen, least = index, rank
        if chosen < 0:
            return
        units[chosen].on, running = True, running + 1


def may_start(unit: Machine) -> bool:
    return unit.kind == GENERATOR and not (unit.on or unit.out) and physics.may_switch(unit)


def share(units: Machines, demand: float, charging: bool) -> None:
    for unit in units:
        unit.power = math.inf if charging else 0.0
    share_demand(units, demand)


def decide(
    bus: Bus,
    units: Machines,
    worst: Machines,
    best: Machines,
    most: float,
    least: float,
    charge_setpoint: float,
    tolerance: float,
) -> float:
    """Give `units`, which hold the state, their commitment and setpoints, and return `shed_above`.
    `most` and `least` are the demand at the extremes. If the rule's choice is unsafe, it tries
    without keeping generators on, and then with more."""
    stored, full = 0.0, 0.0
    for unit in units:
        if unit.kind == STORAGE:
            stored, full = stored + unit.energy, full + unit.x_max
    charging, banded = charge_setpoint >= 0, bus.rho_max < math.inf
    attempt = 0 if charging and stored < charge_setpoint * full * (1 - 1e-9) else 1
    shed_above, least_breach, has_choice = math.inf, math.inf, banded or attempt == 0
    while True:
        _take_state(worst, units)
        _take_state(best, units)
        if attempt < 2:
            commit(bus, worst, most, attempt == 0)
        elif not (banded and _start_another(worst)):
            return shed_above
        attempt += 1
        physics.set_limits(bus, worst)
        share(worst, most, charging)
        ceiling = set_setpoints(bus, worst, best, most, least, charging, tolerance / 10)
        ceiling = ceiling if banded and bus.may_shed else math.inf
        breach = 0.0
        if has_choice:
            breach = physics.step(bus, worst, most, ceiling).violation
            breach = max(breach, physics.step(bus, best, least, ceiling).violation)
        rounded = float(round(min(breach / tolerance, 1e15)))
        if breach <= tolerance or rounded < least_breach:
            shed_above, least_breach = ceiling, rounded
            for index in range(len(units)):
                units[index].on, units[index].setpoint = worst[index].on, worst[index].setpoint
        if breach <= tolerance:
            return shed_above


def _take_state(copies: Machines, units: Machines) -> None:
    for index in range(len(units)):
        copy, unit = copies[index], units[index]
        copy.was_on, copy.hours_in_state = unit.was_on, unit.hours_in_state
        copy.energy = unit.energy


def _start_another(units: Machines) -> bool:
    """It adds its droop gain, and so narrows the swing of the frequency."""
    for unit in units:
        if may_start(unit):
            unit.on = True
            return True
    return False


def set_setpoints(
    bus: Bus,
    worst: Machines,
    best: Machines,
    most: float,
    least: float,
    charging: bool,
    near: float,
) -> float:
    """For the commitment and the powers of `worst`, whose limits are set, in the merit order.
    Returns the ρ above which a relay would shed."""
    for index in range(len(worst)):
        best[index].on = worst[index].on
    physics.set_limits(bus, best)
    lift_by_merit(bus, worst, best, 1.0, near)
    if charging:
        lift_running_generators(worst, near)
    banded = bus.rho_max < math.inf
    ceiling = place(
        bus, worst, most, fit_band(bus, worst, best, least, near) if banded else 0.0, near
    )
    for index in range(len(worst)):
        best[index].setpoint = worst[index].setpoint
    return ceiling
