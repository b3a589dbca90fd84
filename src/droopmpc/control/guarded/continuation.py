"""A plain way to serve w^min for the rest of a horizon, which needs no search. Compiled.

The guarantee asks only that some continuation is safe. This one runs generators for all the net
demand, as far as the least demand can take their minimum. The plant then says whether it is safe.
"""

import math

from droopmpc.base.jit import Records, compiled, inner
from droopmpc.control import merit
from droopmpc.control.dynamic.recovery import meet
from droopmpc.control.dynamic.stage import BusStep, UnitStep
from droopmpc.model import physics
from droopmpc.model.physics import GENERATOR, RENEWABLE, STORAGE, Bus, Machine


@inner
def _lack(bus: Bus, units: Records[Machine], demand: float, with_storage: bool) -> float:
    """Of capacity, for demand and reserve."""
    physics.set_limits(bus, units)
    for unit in units:
        unit.upper *= with_storage or unit.kind != STORAGE
    return physics.missing_reserve(bus, units, demand)


@inner
def _ahead(bus: Bus, steps: Records[BusStep], t: int, hours: float) -> Records[BusStep]:
    """The steps for which a switch at step t holds."""
    return steps[t : t + max(math.ceil(hours / bus.step_hours - physics.HOURS_ROUNDING), 1)]


@inner
def _commit(bus: Bus, units: Records[Machine], steps: Records[BusStep], t: int) -> None:
    step, least, running, in_service = steps[t], -bus.dump_max, 0, 0
    for unit in units:
        if unit.kind == GENERATOR:
            unit.on = unit.was_on and not unit.out
            least, running = least + unit.on * unit.p_min, running + unit.on
            in_service += not unit.out
    # Stop, smallest first, only what the least demand cannot take.
    while least > step.least and physics.enough_running(bus, running - 1, in_service):
        chosen, rank = -1, math.inf
        for index in range(len(units)):
            unit = units[index]
            if unit.kind == GENERATOR and unit.on and physics.may_switch(unit):
                own = unit.p_max + 1e3 * max(least - unit.p_min - step.least, 0.0)
                chosen, rank = (index, own) if own < rank else (chosen, rank)
        if chosen < 0:
            break
        units[chosen].on, least, running = False, least - units[chosen].p_min, running - 1
    # Start what fits, and what does not only if the storage is not enough.
    for must in range(2):
        while True:
            lack = _lack(bus, units, step.most, must > 0)
            if lack <= 0 and physics.enough_running(bus, running, in_service):
                break
            chosen, rank = -1, math.inf
            for index in range(len(units)):
                unit = units[index]
                free = unit.kind == GENERATOR and (unit.was_on or physics.may_switch(unit))
                if free and not (unit.on or unit.out):
                    excess = 0.0
                    for later in _ahead(bus, steps, t, 0.0 if unit.was_on else unit.min_up_hours):
                        excess = max(excess, least + unit.p_min - later.least)
                    own = unit.p_min + 1e3 * max(lack - unit.p_max, 0.0)
                    if (must or excess <= 0) and own < rank:
                        chosen, rank = index, own
            if chosen < 0:
                break
            units[chosen].on, least, running = True, least + units[chosen].p_min, running + 1


@compiled
def continue_plainly(
    bus: Bus,
    units: Records[Machine],
    slots: Records[Records[UnitStep]],
    steps: Records[BusStep],
    charging: bool,
) -> float:
    """Write commitments and powers after the first step, which has its setpoints. With `charging`,
    generators also fill the storage. Returns the sum of the power that w^min leaves unserved."""
    worst, unused, unserved = units.copy(), units.copy(), 0.0
    for t in range(len(steps)):
        now, demand = slots[t], steps[t].most
        for index in range(len(units) if t else 0):
            now[index].on = units[index].kind != GENERATOR
        meet(worst, unused, now)
        if t == 0:
            for index in range(len(units)):
                worst[index].setpoint = now[index].setpoint
            unserved += physics.step(bus, worst, demand, steps[0].shed_above).unserved
            continue
        _commit(bus, worst, steps, t)
        physics.set_limits(bus, worst)
        net, span = demand, 0.0
        for unit in worst:
            net -= unit.upper if unit.kind == RENEWABLE else unit.lower * (unit.kind == GENERATOR)
            span += (unit.upper - unit.lower) * (unit.kind == GENERATOR)
        share = 1.0 if charging or net >= span else max(net, 0.0) / (span or 1.0)
        for unit in worst:
            unit.power = unit.lower + share * (unit.upper - unit.lower)
        merit.share_demand(worst, demand)
        for index in range(len(units)):
            unit = worst[index]
            now[index].on, now[index].power, demand = unit.on, unit.power, demand - unit.power
            if unit.kind == STORAGE:
                unit.energy = physics.energy_after(bus, unit)
            elif unit.kind == GENERATOR:
                spent = unit.hours_in_state if unit.on == unit.was_on else 0.0
                unit.was_on, unit.hours_in_state = unit.on, spent + bus.step_hours
        unserved += max(demand, 0.0)
    return unserved
