"""Operators' rules, which need no solver and look one step ahead, at its worst weather.

Load following: renewables come first, then storage. Generators run only for what those cannot
give, and never in order to charge. Cycle charging, as in HOMER: a generator that must run gives
all that the demand and the storage can take, and runs on until the storage reaches a setpoint.
"""

import math

from droopmpc.control.merit import share_demand
from droopmpc.control.setpoints import merit_order_setpoints
from droopmpc.model import physics
from droopmpc.model.certificate import Certifier, Dispatch
from droopmpc.model.physics import Machine, Machines
from droopmpc.model.plant import Action, Plant
from droopmpc.model.problem import Weather


def follow_load(certifier: Certifier) -> list[Dispatch]:
    """The rule's powers over the horizon at w^min. They need not be safe."""
    plant, dispatch = certifier.plant, []
    units = plant.machines(certifier.start)
    for weather in certifier.worst:
        on = _commit(plant, units, weather, keep=False)
        _share(units, weather.demand, charging=False)
        dispatch.append(Dispatch([unit.power for unit in units], on))
        plant.advance(units, Action(*dispatch[-1], shed_above=0.0), weather)
    return dispatch


def rule_action(certifier: Certifier, charge_setpoint: float | None = None) -> Action:
    """The first step of load following or, with a `charge_setpoint` as a share of x_max, of cycle
    charging. If that is unsafe, it tries without keeping generators on, and then with more."""
    plant, state, lean = certifier.plant, certifier.start, certifier.worst[0]
    full = sum(storage.x_max for storage in plant.grid.storages.values())
    keep = charge_setpoint is not None and sum(state.energy) < charge_setpoint * full * (1 - 1e-9)
    units = plant.machines(state)
    choices = [_commit(plant, units, lean, keep=True)] if keep else []
    choices.append(_commit(plant, units, lean, keep=False))
    for index, unit in enumerate(units[: len(state.on)] if plant.grid.band else ()):
        # Another generator adds its droop gain, and so narrows the swing of the frequency.
        if not (choices[-1][index] or unit.out) and physics.may_switch(unit):
            choices.append([on or other == index for other, on in enumerate(choices[-1])])

    tried, charging = [], charge_setpoint is not None
    for on in choices:
        plant.meet(units, on, lean)
        physics.set_limits(plant.bus, units)
        _share(units, lean.demand, charging)
        dispatch = Dispatch([unit.power for unit in units], on)
        action = merit_order_setpoints(certifier, [dispatch], charging)[0]
        if not (plant.grid.band and plant.grid.shedding):
            action = action._replace(shed_above=math.inf)
        if len(choices) == 1:
            return action
        breach = max(plant.step(state, action, now).violation for now in (lean, certifier.best[0]))
        if breach <= certifier.tolerance:
            return action
        tried.append((round(breach / certifier.tolerance), action))
    return min(tried, key=lambda pair: pair[0])[1]


def _share(units: Machines, demand: float, charging: bool) -> None:
    for unit in units:
        unit.power = math.inf if charging else 0.0
    share_demand(units, demand)


def _commit(plant: Plant, units: Machines, weather: Weather, keep: bool) -> list[bool]:
    """The generators that demand and reserve call for, with `keep` also those that ran. It leaves
    `units` with their limits for that commitment."""
    generators = units[: len(plant.grid.generators)]
    on = [
        unit.was_on and (keep or not physics.may_switch(unit)) and index not in weather.unavailable
        for index, unit in enumerate(generators)
    ]
    while True:
        plant.meet(units, on, weather)
        physics.set_limits(plant.bus, units)
        need = physics.missing_reserve(plant.bus, units, weather.demand)
        free = [
            i for i, u in enumerate(generators) if not (u.on or u.out) and physics.may_switch(u)
        ]
        enough = physics.enough_running(plant.bus, sum(on), sum(not u.out for u in generators))
        if not free or (enough and need <= 1e-9 * weather.demand):
            return on
        on[min(free, key=lambda index: _rank(generators[index], need))] = True


def _rank(unit: Machine, need: float) -> tuple[float, float]:
    """The cheapest that covers the need alone, or else the largest."""
    cost = unit.power_cost * max(need, unit.p_min) + unit.running_cost
    start = 0.0 if unit.was_on else unit.switch_cost + unit.start_cost
    return max(need - unit.p_max, 0.0), cost + start
