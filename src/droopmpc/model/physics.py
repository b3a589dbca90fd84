"""One step of the microgrid under droop control, solved exactly for ρ.

Everything here is plain arithmetic on a `Bus` and its `Machine`s, so that the same lines run as
Python and, on record arrays, compiled. `plant.py` is the way in.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

GENERATOR, STORAGE, RENEWABLE = 0, 1, 2
HOURS_ROUNDING = 1e-9
FLAT = 1e-10
"""Powers that differ by this share of the demand are the same to the frequency."""


@dataclass(slots=True)
class Bus:
    """What holds for the grid as a whole. Costs are for one unit of power over one step."""

    step_hours: float = 1.0
    saturation: bool = True
    may_shed: bool = False
    shedding_cost: float = 0.0
    rho_min: float = -math.inf
    rho_max: float = math.inf
    dump_max: float = 0.0
    has_reserve: bool = False
    reserve_power: float = 0.0
    reserve_share: float = 0.0
    reserve_largest: bool = False
    reserve_is_hard: bool = False
    reserve_cost: float = 0.0
    min_generators: int = 0


@dataclass(slots=True)
class Machine:
    """A unit of any kind: its data, its state, what it meets in a step, and what it then does."""

    kind: int = GENERATOR
    gain: float = 0.0
    p_min: float = 0.0
    p_max: float = 0.0
    u_min: float = -math.inf
    u_max: float = math.inf
    power_cost: float = 0.0
    running_cost: float = 0.0
    switch_cost: float = 0.0
    start_cost: float = 0.0
    min_up_hours: float = 0.0
    min_down_hours: float = 0.0
    x_min: float = 0.0
    x_max: float = 0.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    wear_cost: float = 0.0
    x_reserve: float = 0.0
    price_reserve: float = 0.0

    was_on: bool = False
    hours_in_state: float = math.inf
    energy: float = 0.0

    on: bool = True
    setpoint: float = 0.0
    available: float = 0.0
    out: bool = False

    lower: float = 0.0
    upper: float = 0.0
    floor: float = 0.0
    ceiling: float = 0.0
    """The limits at which its droop curve flattens. Without saturation they are wider."""
    slope: float = 0.0
    """χ, or 0 while it is off."""
    power: float = 0.0

    retention: float = 1.0
    """The share of a storage's energy above x_min that self-discharge leaves in a step."""
    reserve_share: float = 0.0
    """The share of a renewable's available power that must be held in reserve."""
    no_charge: bool = False
    """Whether a storage is told a lower limit of 0 for this step."""


class Store(Protocol):
    @property
    def p_min(self) -> float: ...
    @property
    def p_max(self) -> float: ...
    @property
    def x_min(self) -> float: ...
    @property
    def x_max(self) -> float: ...
    @property
    def charge_efficiency(self) -> float: ...
    @property
    def discharge_efficiency(self) -> float: ...


Machines = Sequence[Machine]


class Balance(NamedTuple):
    """How a step settled. `plant.Outcome` explains the fields."""

    rho: float
    unserved: float
    surplus: float
    violation: float
    cost: float
    dumped: float
    reserve_shortfall: float
    off_band: float


def droop_power(unit: Machine, rho: float) -> float:
    """sat(p_min, u + χρ, p_max).

    >>> unit = Machine(setpoint=0.5, slope=2.0, floor=0.0, ceiling=1.0)
    >>> droop_power(unit, 0.1), droop_power(unit, 0.4)
    (0.7, 1.0)
    """
    power = unit.setpoint + unit.slope * rho if unit.slope else unit.setpoint
    return unit.floor if power < unit.floor else unit.ceiling if power > unit.ceiling else power


def total_power(units: Machines, rho: float) -> float:
    total = 0.0
    for unit in units:
        total += droop_power(unit, rho)
    return total


def balancing_rho(units: Machines, demand: float) -> float:
    """The largest ρ at which the units give no more than `demand`.

    Their total is piecewise affine in ρ, so this closes in on two neighbouring corners and solves
    the piece between. It is +∞ if the units cannot exceed the demand, and −∞ if they always do.
    """
    start, end, short, over = -math.inf, math.inf, math.inf, math.inf
    for unit in units:
        if unit.slope:
            for limit in (unit.floor, unit.ceiling):
                corner = (limit - unit.setpoint) / unit.slope
                if start < corner < end:
                    lack = demand - total_power(units, corner)
                    if lack >= 0:
                        start, short = corner, lack
                    else:
                        end, over = corner, -lack
    slope = 0.0
    for unit in units:
        if unit.slope:
            first = (unit.floor - unit.setpoint) / unit.slope
            if first <= start and end <= (unit.ceiling - unit.setpoint) / unit.slope:
                slope += unit.slope
    if short == over == math.inf:
        lack = demand - total_power(units, 0.0)
        return lack / slope if slope else math.inf if lack >= 0 else -math.inf
    if not slope:
        return math.inf if end == math.inf else start
    # Solve from the end of the piece that is nearer the balance: a far one would cost digits.
    return start + short / slope if short < over else end - over / slope


def storage_limits(storage: Store, energy: float, step_hours: float) -> tuple[float, float]:
    """The power limits that keep the stored energy within its limits over one step."""
    room = max(storage.x_max - energy, 0.0) / storage.charge_efficiency
    stock = max(energy - storage.x_min, 0.0) * storage.discharge_efficiency
    return max(storage.p_min, -room / step_hours), min(storage.p_max, stock / step_hours)


def energy_left(storage: Machine, energy: float) -> float:
    """After the self-discharge with which a step begins."""
    return energy - max(energy - storage.x_min, 0.0) * (1 - storage.retention)


def energy_drawn(storage: Store, power: float, step_hours: float) -> float:
    """x(k−1) − x(k): T_s·p without losses."""
    if power > 0:
        return step_hours * power / storage.discharge_efficiency
    return step_hours * power * storage.charge_efficiency


def energy_after(bus: Bus, storage: Machine) -> float:
    """At the end of a step at its `power`."""
    drawn = energy_drawn(storage, storage.power, bus.step_hours)
    return energy_left(storage, storage.energy) - drawn


def may_switch(generator: Machine) -> bool:
    """Whether it has served its minimum up or down time."""
    minimum = generator.min_up_hours if generator.was_on else generator.min_down_hours
    return generator.hours_in_state >= minimum - HOURS_ROUNDING


def enough_running(bus: Bus, running: int, in_service: int) -> bool:
    return running >= min(bus.min_generators, in_service)


def renewable_limits(renewable: Machine, available: float) -> tuple[float, float]:
    return min(renewable.p_min, available), min(renewable.p_max, available)


def switching_cost(generator: Machine, on: bool) -> float:
    """Of a start, or else of a stop."""
    return generator.switch_cost + (generator.start_cost if on else 0.0)


def set_limits(bus: Bus, units: Machines) -> None:
    """The lowest and highest power of each unit in this step, and its droop curve."""
    for unit in units:
        idle = unit.out or not unit.on
        if idle:
            unit.lower, unit.upper = 0.0, 0.0
        elif unit.kind == GENERATOR:
            unit.lower, unit.upper = unit.p_min, unit.p_max
        elif unit.kind == STORAGE:
            left = energy_left(unit, unit.energy)
            unit.lower, unit.upper = storage_limits(unit, left, bus.step_hours)
            unit.lower = 0.0 if unit.no_charge else unit.lower
        else:
            unit.lower, unit.upper = renewable_limits(unit, unit.available)
        unit.slope = 0.0 if idle else unit.gain
        unit.floor, unit.ceiling = unit.lower, unit.upper
        if not (bus.saturation or idle):
            # Only the weather still caps a unit.
            unit.floor, unit.ceiling = -math.inf, unit.upper if unit.kind == RENEWABLE else math.inf


def dump_threshold(bus: Bus, units: Machines) -> float:
    """The ρ below which the units cannot remove a surplus: the top of the band or, where they may
    not saturate, the first generator's minimum."""
    threshold = bus.rho_min
    for unit in units:
        if not bus.saturation and unit.kind == GENERATOR and unit.slope:
            threshold = max(threshold, (unit.lower - unit.setpoint) / unit.slope)
    return threshold


def reserve_shortfall(
    bus: Bus, capacity: float, largest: float, demand: float, for_renewables: float = 0.0
) -> float:
    """By how much `capacity` misses the reserve, given the `largest` running generator and the sum
    of the renewables' shares."""
    need = demand * (1 + bus.reserve_share) + bus.reserve_power + for_renewables
    if bus.reserve_largest:
        need = max(need, demand + largest)
    return max(need - capacity, 0.0)


def missing_reserve(bus: Bus, units: Machines, demand: float) -> float:
    """`reserve_shortfall` of units whose limits are set. With no reserve, the lack of power."""
    capacity = largest = for_renewables = 0.0
    for unit in units:
        capacity += unit.upper
        for_renewables += unit.reserve_share * unit.upper
        largest = max(largest, unit.upper if unit.kind == GENERATOR else 0.0)
    return reserve_shortfall(bus, capacity, largest, demand, for_renewables)


def nearest_rho(units: Machines, load: float, margin: float) -> float:
    """Of all ρ at which the units give `load`, the one nearest to nominal frequency."""
    lack = load - total_power(units, 0.0)
    return 0.0 if abs(lack) <= margin else balancing_rho(units, load - math.copysign(margin, lack))


def stage_cost(bus: Bus, unit: Machine, drawn: float) -> float:
    """A unit's part of ℓ = C_t·p_t + C_on·δ + C_sw·|Δδ| + C_s·p_s, with starts and wear.

    The storage term is on the energy `drawn`, which makes it C_s·p_s without losses.
    """
    if unit.kind == STORAGE:
        return unit.power_cost * drawn / bus.step_hours + unit.wear_cost * max(unit.power, 0.0)
    cost = unit.power_cost * unit.power + unit.running_cost if unit.on else 0.0
    if unit.kind == GENERATOR and unit.on != unit.was_on:
        cost += switching_cost(unit, unit.on)
    return cost


def final_cost(storage: Machine, energy: float) -> float:
    """The price of ending a horizon below x_reserve."""
    return storage.price_reserve * max(storage.x_reserve - energy, 0.0)


def step(bus: Bus, units: Machines, demand: float, shed_above: float) -> Balance:
    """Settle one step: set each unit's power, and move its state to the end of the step."""
    set_limits(bus, units)
    dumped = 0.0
    if bus.dump_max:
        excess = total_power(units, min(dump_threshold(bus, units), shed_above)) - demand
        dumped = min(max(excess, 0.0), bus.dump_max)
    free = balancing_rho(units, demand + dumped)
    if 0 < dumped < bus.dump_max:
        free = dump_threshold(bus, units)
    rho = min(free, shed_above)

    total, violation, cost, capacity, running, in_service = 0.0, 0.0, 0.0, 0.0, 0, 0
    for unit in units:
        unit.power = droop_power(unit, rho)
        total += unit.power
        capacity += unit.upper
        violation = max(violation, max(unit.lower - unit.power, unit.power - unit.upper))
        drawn = 0.0
        if unit.kind == STORAGE:
            after = energy_after(bus, unit)
            if bus.saturation:
                # The power limits already hold the energy in; this removes only rounding.
                after = max(after, min(unit.x_min, unit.energy))
                after = min(after, max(unit.x_max, unit.energy))
            drawn, unit.energy = unit.energy - after, after
        cost += stage_cost(bus, unit, drawn)
        if unit.kind == GENERATOR:
            running, in_service = running + unit.on, in_service + (not unit.out)
            stays = unit.on == unit.was_on
            if unit.on if unit.out else not (stays or may_switch(unit)):
                violation = math.inf
            unit.hours_in_state = bus.step_hours + (unit.hours_in_state if stays else 0.0)
            unit.was_on = unit.on

    if not enough_running(bus, running, in_service):
        violation = math.inf
    lack = demand + dumped - total
    # While ρ is free to balance, a lack is rounding, which a high price must not magnify.
    unserved = max(lack, 0.0) if free >= shed_above else 0.0
    surplus = max(-lack, 0.0)
    violation = max(violation, max(surplus, lack - (demand if bus.may_shed else 0.0)))
    shortfall = missing_reserve(bus, units, demand) if bus.has_reserve else 0.0
    if bus.reserve_is_hard:
        violation = max(violation, shortfall)
    off_band = 0.0
    if bus.rho_max < math.inf:
        too_low = total - total_power(units, bus.rho_max)
        off_band = max(0.0, max(too_low, total_power(units, bus.rho_min) - total))
        rho = nearest_rho(units, total, FLAT * max(demand, capacity))
        rho = min(rho, dump_threshold(bus, units)) if dumped else rho
    cost += bus.shedding_cost * unserved + bus.reserve_cost * shortfall
    violation = max(violation, off_band)
    return Balance(rho, unserved, surplus, violation, cost, dumped, shortfall, off_band)
