"""Load-dependent start and stop, as a station's power management runs it. docs/rivals.md states
the rule. Like `physics.py`, this also runs compiled.

It acts on one plant step, whose weather `units` have met. Generators come first among them.
`order` lists the generators from the cheapest energy up, and then the storages from the best round
trip down. The thresholds of charge are those of the first storage in it that is in service.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from droopmpc.control.merit import place
from droopmpc.control.rule_step import may_start
from droopmpc.model import physics
from droopmpc.model.physics import GENERATOR, RENEWABLE, STORAGE, Bus, Machine, Machines


class Thresholds(NamedTuple):
    """`station_settings.StationSettings` explains them."""

    start_at: float
    stop_at: float
    charge_from: float
    charge_to: float
    loading: float
    base_loading: float
    swap_hours: float


class _Need(NamedTuple):
    """What the running generators have to match."""

    demand: float
    load: float
    """The demand that renewables and storages leave to them."""
    kept_for: float
    """The load that keeps them running. While charging, it includes the charge."""
    others: float
    """The capacity of renewables and storages."""
    for_renewables: float
    """The reserve that renewables add."""
    room: float
    """The most that the generators' minimum loads may add up to."""
    near: float


def merit_order(units: Machines) -> list[int]:
    def rank(index: int) -> tuple[int, float]:
        unit = units[index]
        if unit.kind == GENERATOR:
            return GENERATOR, unit.power_cost
        return unit.kind, -unit.charge_efficiency * unit.discharge_efficiency

    return sorted((i for i, unit in enumerate(units) if unit.kind != RENEWABLE), key=rank)


def decide(
    bus: Bus,
    units: Machines,
    order: Sequence[int],
    rule: Thresholds,
    demand: float,
    charging: bool,
    near: float,
) -> tuple[float, bool]:
    """Give `units` their commitment and setpoints. Returns `shed_above`, and whether generators
    are now `charging` the storage. Powers within `near` are the same."""
    for unit in units:
        if unit.kind == GENERATOR:
            unit.on = unit.was_on and not unit.out
    physics.set_limits(bus, units)
    net, others, for_renewables, room, main = demand, 0.0, 0.0, demand + bus.dump_max, -1
    for unit in units:
        if unit.kind != GENERATOR:
            others, room = others + unit.upper, room - unit.lower
            for_renewables += unit.reserve_share * unit.upper
            net -= unit.upper if unit.kind == RENEWABLE else 0.0
    for index in order:
        if main < 0 and units[index].kind == STORAGE and not units[index].out:
            main = index

    load, support, charge = demand - others, 0.0, 0.0
    if main >= 0:
        storage = units[main]
        support, charge = _within_thresholds(bus, storage, rule)
        load += storage.upper - support
        target = storage.x_min + rule.charge_to * (storage.x_max - storage.x_min)
        low = support < min(net, storage.p_max) - near
        reached = storage.energy >= target - near * bus.step_hours
        charging = (charging or low) and not reached and rule.charge_to > rule.charge_from
    charging = charging and main >= 0
    kept_for = net + charge if charging else load
    _commit(bus, units, rule, _Need(demand, load, kept_for, others, for_renewables, room, near))

    physics.set_limits(bus, units)
    _dispatch(units, order, main, demand, support, charge if charging else 0.0, charging, rule)
    ceiling = place(bus, units, demand, 0.0, near)
    return ceiling if bus.rho_max < math.inf and bus.may_shed else math.inf, charging


def _within_thresholds(bus: Bus, storage: Machine, rule: Thresholds) -> tuple[float, float]:
    """The power that it can give down to `charge_from`, and take up to `charge_to`."""
    x_min, x_max, left = storage.x_min, storage.x_max, physics.energy_left(storage, storage.energy)
    storage.x_min = x_min + rule.charge_from * (x_max - x_min)
    storage.x_max = x_min + rule.charge_to * (x_max - x_min)
    lower, upper = physics.storage_limits(storage, left, bus.step_hours)
    storage.x_min, storage.x_max = x_min, x_max
    return upper, -lower


def _running(units: Machines) -> tuple[float, float]:
    """The ratings and the minimum loads of the running generators."""
    capacity, least = 0.0, 0.0
    for unit in units:
        if unit.kind == GENERATOR and unit.on:
            capacity, least = capacity + unit.p_max, least + unit.p_min
    return capacity, least


def _lacking(bus: Bus, units: Machines, need: _Need) -> float:
    """The capacity that demand and reserve still ask for. Negative if nothing more need run."""
    capacity, largest, running, in_service = need.others, 0.0, 0, 0
    for unit in units:
        if unit.kind == GENERATOR:
            in_service += not unit.out
            if unit.on:
                capacity, largest = capacity + unit.p_max, max(largest, unit.p_max)
                running += 1
    short = physics.reserve_shortfall(bus, capacity, largest, need.demand, need.for_renewables)
    return (
        short if short > need.near or not physics.enough_running(bus, running, in_service) else -1
    )


def _hourly_cost(bus: Bus, generator: Machine, power: float) -> float:
    power = min(max(power, generator.p_min), generator.p_max)
    return (generator.running_cost + generator.power_cost * power) / bus.step_hours


def _commit(bus: Bus, units: Machines, rule: Thresholds, need: _Need) -> None:
    while _start_one(bus, units, rule, need):
        pass
    while _stop_one(bus, units, rule, need):
        pass
    _swap_one(bus, units, rule, need)


def _start_one(bus: Bus, units: Machines, rule: Thresholds, need: _Need) -> bool:
    """The cheapest for an hour that is enough alone, or else the largest."""
    capacity, least = _running(units)
    lacking = _lacking(bus, units, need)
    if lacking < 0 and need.load <= rule.start_at * capacity + need.near:
        return False
    wanted = max(lacking, need.load / rule.start_at - capacity)
    chosen, best = -1, (math.inf, math.inf, math.inf)
    for index in range(len(units)):
        unit = units[index]
        if may_start(unit):
            surplus = max(least + unit.p_min - need.room - need.near, 0.0)
            cost = _hourly_cost(bus, unit, need.load - capacity) * max(bus.step_hours, 1.0)
            rank = (
                surplus,
                max(wanted - unit.p_max, 0.0),
                cost + physics.switching_cost(unit, True),
            )
            # A margin alone is no reason for power that nothing can take.
            if rank < best and (lacking >= 0 or not surplus):
                chosen, best = index, rank
    if chosen >= 0:
        units[chosen].on = True
    return chosen >= 0


def _may_stop(unit: Machine) -> bool:
    """Also one that was about to start, and is not needed beside a later choice."""
    return unit.kind == GENERATOR and unit.on and (not unit.was_on or physics.may_switch(unit))


def _stop_one(bus: Bus, units: Machines, rule: Thresholds, need: _Need) -> bool:
    """The dearest at its minimum load of those that the rest can do without."""
    capacity, least = _running(units)
    chosen, dearest = -1, -1.0
    for index in range(len(units)):
        unit = units[index]
        if not _may_stop(unit):
            continue
        rest, cost = capacity - unit.p_max, _hourly_cost(bus, unit, 0.0)
        if unit.was_on:
            spare = need.kept_for <= rule.stop_at * rest + need.near
        else:
            spare = need.load <= rule.start_at * rest + need.near
        if cost > dearest and (spare or least > need.room + need.near):
            unit.on = False
            if _lacking(bus, units, need) < 0:
                chosen, dearest = index, cost
            unit.on = True
    if chosen >= 0:
        units[chosen].on = False
    return chosen >= 0


def _swap_one(bus: Bus, units: Machines, rule: Thresholds, need: _Need) -> None:
    """Exchange a running generator for a stopped one, if the saving pays for that within
    `swap_hours`, or if it leaves less power that nothing can take."""
    capacity, least = _running(units)
    surplus = max(least - need.room - need.near, 0.0)
    stopped, started, best = -1, -1, (surplus, 0.0)
    for index in range(len(units) if rule.swap_hours or surplus else 0):
        old = units[index]
        if not (_may_stop(old) and old.was_on):
            continue
        rest = capacity - old.p_max
        for other in range(len(units)):
            new = units[other]
            if not may_start(new) or new.was_on:
                continue
            spare = need.kept_for <= rule.stop_at * (rest + new.p_max) + need.near
            if not (spare or surplus):
                continue
            power = need.kept_for - rest
            saving = _hourly_cost(bus, old, power) - _hourly_cost(bus, new, power)
            price = physics.switching_cost(old, False) + physics.switching_cost(new, True)
            left = max(least - old.p_min + new.p_min - need.room - need.near, 0.0)
            rank = (left, price - rule.swap_hours * saving)
            if rank < best:
                old.on, new.on = False, True
                if _lacking(bus, units, need) < 0:
                    stopped, started, best = index, other, rank
                old.on, new.on = True, False
    if stopped >= 0:
        units[stopped].on, units[started].on = False, True


def _dispatch(
    units: Machines,
    order: Sequence[int],
    main: int,
    demand: float,
    support: float,
    charge: float,
    charging: bool,
    rule: Thresholds,
) -> None:
    """Raise the units from their least power until they meet the demand. `support` and `charge`
    are the powers that the `main` storage is to give and to take at most."""
    lack = demand
    for unit in units:
        unit.power = unit.lower
        lack -= unit.lower
    for unit in units:
        if unit.kind == RENEWABLE:
            lack = _raise(unit, unit.upper, lack)
    # Only a surplus charges the other storages, or the main one beyond `charge_to`.
    for rank in range(len(order) - 1, -1, -1):
        index = order[rank]
        if units[index].kind == STORAGE:
            lack = _raise(units[index], -charge if index == main else 0.0, lack)
    for index in order:
        if units[index].kind == GENERATOR:
            loading = rule.loading if charging else rule.base_loading
            lack = _raise(units[index], loading * units[index].upper, lack)
    if main >= 0:
        lack = _raise(units[main], 0.0, lack)
    for index in order:
        unit = units[index]
        if unit.kind == STORAGE and not charging:
            lack = _raise(unit, support if index == main else unit.upper, lack)
    for index in order:
        lack = _raise(units[index], support if index == main else units[index].upper, lack)
    if main >= 0:
        _raise(units[main], units[main].upper, lack)
    for unit in units:
        unit.setpoint = unit.power


def _raise(unit: Machine, top: float, lack: float) -> float:
    """Towards `top`, by at most `lack`. Returns what is still lacking."""
    if lack <= 0 or top <= unit.power:
        return lack
    left = lack - (top - unit.power)
    unit.power = top if left >= 0 else unit.power + lack
    return max(left, 0.0)
