"""A step's cost: for a commitment, the least cost of each energy put into storage. Compiled.

This is the plant's third form, beside `model/physics.py` and `milp/builder.py`. Every dynamic
program takes it from here. A commitment is a bit mask, with the first generator lowest.

One storage is the program's state. Any other is traded at a fixed worth, like a generator.
"""

from dataclasses import dataclass

import numpy as np

from droopmpc.base.jit import Records, inner, inner_module, layout
from droopmpc.control.dynamic.pieces import PIECE, Piece
from droopmpc.model import physics
from droopmpc.model.physics import GENERATOR, RENEWABLE, STORAGE, Bus, Machines

inner_module(physics)


@dataclass(slots=True)
class UnitStep:
    """A unit in one step: what it meets, its weights in the tie-break, and the plan for it."""

    low: float
    high: float
    """A renewable's available power at w^min and w^max, or a traded storage's power limits."""
    tie_power: float
    tie_on: float
    tie_charge: float
    power: float
    setpoint: float
    out: bool
    on: bool
    worth: float
    """Of a unit of energy in a traded storage."""
    no_charge: bool
    """As `Machine.no_charge`. Only the replay heeds it."""


@dataclass(slots=True)
class BusStep:
    """The grid as a whole in one step."""

    most: float
    least: float
    """The demand at w^min and at w^max."""
    tie_shed: float
    tie_dump: float
    shed_above: float
    out: int
    """The generators that are out of service, as a mask."""


@dataclass(slots=True)
class Offer:
    """A `width` of power that can be added to the least supply, at a `price` for the step."""

    price: float
    width: float
    unit: int
    """Its place among the units, or SHED or DUMP."""


@dataclass(slots=True)
class Numerics:
    """What a program holds fixed over all its steps."""

    tie_power: float
    tie_on: float
    """The size of the tie weights. At 0 there is no tie-break."""
    cost_unit: float
    """The least cost that matters."""
    margin: float
    slack: float
    """The energy and the power that count as rounding."""
    worth: float
    storage: int
    """The price of energy in the storage that is the state, and its place, or −1 without one."""


SLOT, STEP, OFFER, FRAME = map(layout, (UnitStep, BusStep, Offer, Numerics))
SHED, DUMP = -1, -2


@inner
def workspace(units: Machines) -> tuple[Records[Offer], Records[Piece]]:
    """Room for a step's offers, and for the pieces of its cost."""
    return np.empty(2 * len(units) + 2, OFFER), np.empty(2 * len(units) + 3, PIECE)  # type: ignore[return-value]


@inner
def merit_order(
    bus: Bus,
    units: Machines,
    numerics: Numerics,
    slots: Records[UnitStep],
    step: BusStep,
    room: Records[Offer],
) -> Records[Offer]:
    """Every way to raise the supply, by rising price. Taking less into the dump load is one."""
    count, tie = 0, numerics.tie_power
    for index in range(len(units)):
        unit, slot = units[index], slots[index]
        price, width = tie * slot.tie_power, 0.0
        if unit.kind == GENERATOR:
            price, width = price + unit.power_cost, unit.p_max - unit.p_min
        elif unit.kind == RENEWABLE:
            lower, upper = physics.renewable_limits(unit, slot.low)
            width = upper - lower
        elif index != numerics.storage:
            taken, given = energy_rates(bus, units, index)
            count = _insert(room, count, price + slot.worth * taken, -slot.low, index)
            price, width = price + slot.worth * given + unit.wear_cost, slot.high
        count = _insert(room, count, price, width, index)
    count = _insert(room, count, -tie * step.tie_dump, bus.dump_max, DUMP)
    shed = step.most if bus.may_shed else 0.0
    return room[: _insert(room, count, bus.shedding_cost + tie * step.tie_shed, shed, SHED)]


@inner
def _insert(offers: Records[Offer], count: int, price: float, width: float, unit: int) -> int:
    if width <= 0:
        return count
    place = count
    while place and offers[place - 1].price > price:
        offers[place] = offers[place - 1]
        place -= 1
    offer = offers[place]
    offer.price, offer.width, offer.unit = price, width, unit
    return count + 1


@inner
def energy_rates(bus: Bus, units: Machines, index: int) -> tuple[float, float]:
    """The energy that a unit of power moves in a step, when a storage charges and discharges."""
    storage, hours = units[index], bus.step_hours
    return -physics.energy_drawn(storage, -1.0, hours), physics.energy_drawn(storage, 1.0, hours)


@inner
def retention(units: Machines, numerics: Numerics) -> float:
    """A step begins by multiplying the state's energy, which counts from x_min, by this."""
    return units[numerics.storage].retention if numerics.storage >= 0 else 1.0


@inner
def runs(units: Machines, index: int, mask: int) -> bool:
    return index < 0 or units[index].kind != GENERATOR or bool(mask >> index & 1)


@inner
def least_power(
    units: Machines, numerics: Numerics, slots: Records[UnitStep], index: int, mask: int
) -> float:
    unit = units[index]
    if unit.kind == GENERATOR:
        return unit.p_min if mask >> index & 1 else 0.0
    if unit.kind == RENEWABLE:
        return physics.renewable_limits(unit, slots[index].low)[0]
    return 0.0 if index == numerics.storage else slots[index].low


@inner
def step_cost(
    bus: Bus,
    units: Machines,
    numerics: Numerics,
    slots: Records[UnitStep],
    step: BusStep,
    offers: Records[Offer],
    mask: int,
    cost: Records[Piece],
) -> int:
    """Write the convex cost of storing each energy in this step, with the generators of `mask`
    running. Returns its number of pieces, which is 0 if they are too few, or cannot balance it.

    It leaves out the cost of switching, of the reserve, and of the state's own change of energy.
    """
    tie, state = numerics.tie_power, numerics.storage
    # `charge` is the supply beyond the demand, which the storage has to take.
    charge, value = -bus.dump_max - step.most, tie * step.tie_dump * bus.dump_max
    running = in_service = 0
    for index in range(len(units)):
        unit, slot = units[index], slots[index]
        power, price = least_power(units, numerics, slots, index, mask), unit.power_cost
        if unit.kind == STORAGE:
            price = slot.worth * energy_rates(bus, units, index)[0]
        elif unit.kind == GENERATOR:
            on = mask >> index & 1
            running, in_service = running + on, in_service + (not slot.out)
            value += on * (unit.running_cost + numerics.tie_on * slot.tie_on)
        charge, value = charge + power, value + power * (price + tie * slot.tie_power)
    least = most = giving = taking = 0.0
    per_given = per_taken = bus.step_hours
    if state >= 0 and not slots[state].out:
        storage, slot = units[state], slots[state]
        least, most = -storage.p_max, -storage.p_min
        per_taken, per_given = energy_rates(bus, units, state)
        giving = -storage.wear_cost - tie * slot.tie_power
        taking = tie * (slot.tie_charge - slot.tie_power)
    if charge > most + numerics.slack or not physics.enough_running(bus, running, in_service):
        return 0

    count, charge = 0, min(charge, most)
    for offer in offers:
        if not runs(units, offer.unit, mask):
            continue
        top = min(charge + offer.width, most)
        while charge < top:
            reach = min(top, least if charge < least else 0.0 if charge < 0 else top)
            if charge >= least:
                price, rate = (giving, per_given) if charge < 0 else (taking, per_taken)
                slope = (offer.price + price) / rate
                if not count or slope > cost[count - 1].slope:
                    piece = cost[count]
                    piece.left, piece.slope = charge * rate, slope
                    piece.value = value + price * charge
                    count += 1
                cost[count - 1].right = reach * rate
            charge, value = reach, value + offer.price * (reach - charge)
    if count or charge < least - numerics.slack:
        return count
    price, rate = (giving, per_given) if charge < 0 else (taking, per_taken)
    piece = cost[0]
    piece.left = piece.right = max(charge, least) * rate
    piece.value, piece.slope = value + price * charge, 0.0
    return 1


@inner
def reserve_hinge(
    bus: Bus,
    units: Machines,
    numerics: Numerics,
    slots: Records[UnitStep],
    step: BusStep,
    mask: int,
) -> tuple[float, float, float]:
    """The reserve's shortfall as a function of the energy x in the step: `fixed`, plus `rate`
    for each unit by which x is below `corner`."""
    if not bus.has_reserve:
        return 0.0, -np.inf, 0.0
    capacity, largest, for_renewables, state = 0.0, 0.0, 0.0, numerics.storage
    for index in range(len(units)):
        unit = units[index]
        if unit.kind == RENEWABLE:
            upper = physics.renewable_limits(unit, slots[index].low)[1]
            capacity, for_renewables = capacity + upper, for_renewables + unit.reserve_share * upper
        elif unit.kind == STORAGE:
            capacity += 0.0 if index == state else slots[index].high
        elif mask >> index & 1:
            capacity, largest = capacity + unit.p_max, max(largest, unit.p_max)
    need = physics.reserve_shortfall(bus, capacity, largest, step.most, for_renewables)
    if need <= 0 or state < 0 or slots[state].out:
        return need, -np.inf, 0.0
    most, rate = units[state].p_max, 1 / energy_rates(bus, units, state)[1]
    return max(need - most, 0.0), min(need, most) / rate - numerics.margin, rate


@inner
def dispatch(
    bus: Bus,
    units: Machines,
    numerics: Numerics,
    slots: Records[UnitStep],
    step: BusStep,
    offers: Records[Offer],
    mask: int,
    stored: float,
) -> float:
    """Write the cheapest powers that store this energy. Returns the tie-break's term."""
    lack, ties = step.most + bus.dump_max, step.tie_dump * bus.dump_max
    for index in range(len(units)):
        slot = slots[index]
        slot.on, slot.power = (
            runs(units, index, mask),
            least_power(units, numerics, slots, index, mask),
        )
        if index == numerics.storage:
            per_taken, per_given = energy_rates(bus, units, index)
            slot.power = 0.0 - stored / (per_taken if stored > 0 else per_given)
        lack -= slot.power
    for offer in offers:
        if runs(units, offer.unit, mask) and lack > 1e-5 * numerics.slack:
            more = min(lack, offer.width)
            lack -= more
            if offer.unit >= 0:
                slots[offer.unit].power += more
            else:
                ties += more * (step.tie_shed if offer.unit == SHED else -step.tie_dump)
    running = 0.0
    for slot in slots:
        ties += slot.tie_power * slot.power + slot.tie_charge * max(-slot.power, 0.0)
        running += slot.tie_on * slot.on
    return numerics.tie_power * ties + numerics.tie_on * running
