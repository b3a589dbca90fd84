"""An operation's coming step: its cost, its powers, and the plant's answer. Compiled."""

from typing import NamedTuple

from droopmpc.base.jit import Records, inner, inner_module
from droopmpc.control import merit
from droopmpc.control.dynamic import stage
from droopmpc.control.dynamic.optimum.kernels import (
    DEAR,
    STRICT,
    UNRULED,
    Model,
    Steps,
    count_offers,
    uncounted,
)
from droopmpc.control.dynamic.pieces import Piece
from droopmpc.control.dynamic.stage import Offer, UnitStep
from droopmpc.model import physics
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import STORAGE, Machine

inner_module(merit)


class Room(NamedTuple):
    offers: Records[Offer]
    cost: Records[Piece]
    ahead: Records[Machine]
    """A label's units as the step will leave them."""
    net: Array
    prices: Array
    masks: Integers
    holds: Integers


class StepCost(NamedTuple):
    """The cost of a label's coming step: so many pieces and a constant, from a bus and offers."""

    pieces: int
    constant: float
    bus: int
    offers: int


@inner
def _meet(model: Model, units: Records[Machine], slots: Records[UnitStep], mask: int) -> None:
    for index in range(len(units)):
        unit = units[index]
        unit.on = stage.runs(units, index, mask)
        unit.out, unit.available = slots[index].out, slots[index].low
    physics.set_limits(model.buses[STRICT], units)


@inner
def step_cost(
    model: Model, steps: Steps, t: int, units: Records[Machine], mask: int, traded: int, room: Room
) -> StepCost:
    """Tell `units` what they meet, and write the pieces of the step's cost."""
    slots, numerics, bus = steps.slots[t], model.numerics[0], model.buses[STRICT]
    _meet(model, units, slots, mask)
    for index in model.pooled:
        slot, unit = slots[index], units[index]
        slot.low, slot.high, slot.worth = unit.lower, unit.upper, model.second_worths[traded]
    constant = bus.reserve_cost * physics.missing_reserve(bus, units, steps.strict[t].most)
    count = offers = 0
    for kind in (STRICT, DEAR, UNRULED):
        bus, step = model.buses[kind], steps.strict[t] if kind == STRICT else steps.dear[t]
        offers = count_offers(bus, units, numerics, slots, step, room.offers)
        usable = room.offers[:offers]
        count = stage.step_cost(bus, units, numerics, slots, step, usable, mask, room.cost)
        if count:
            break
        constant += model.breach[0].fixed if kind == STRICT else model.breach[0].of_rule
    return StepCost(count, constant, kind, offers)


@inner
def dispatch(
    model: Model, steps: Steps, t: int, step: StepCost, room: Room, mask: int, stored: float
) -> None:
    bus, numerics, offers = model.buses[step.bus], model.numerics[0], room.offers[: step.offers]
    slots = steps.slots[t]
    stage.dispatch(bus, model.units, numerics, slots, steps.strict[t], offers, mask, stored)


@inner
def drawn_from_pool(
    model: Model, slots: Records[UnitStep], units: Records[Machine], ahead: Records[Machine]
) -> float:
    """By the powers in `slots`. It leaves each pooled storage's energy in `ahead`."""
    total = 0.0
    for index in model.pooled:
        unit = units[index]
        drawn = physics.energy_drawn(unit, slots[index].power, model.buses[STRICT].step_hours)
        total, ahead[index].energy = total + drawn, physics.energy_left(unit, unit.energy) - drawn
    return total


@inner
def reserve_unforeseen(
    model: Model, steps: Steps, t: int, ahead: Records[Machine], mask: int, x: float
) -> float:
    """The price of the reserve that step t misses because a pooled storage is near empty. The cost
    to go counts on their full power."""
    bus, demand, first = model.buses[STRICT], steps.strict[t].most, model.numerics[0].storage
    ahead[first].energy = ahead[first].x_min + x
    _meet(model, ahead, steps.slots[t], mask)
    missing = physics.missing_reserve(bus, ahead, demand)
    for index in model.pooled:
        ahead[index].upper = steps.slots[t][index].high
    return bus.reserve_cost * (missing - physics.missing_reserve(bus, ahead, demand))


@inner
def _held(units: Records[Machine]) -> float:
    """The stored energy at its price, times the step's hours."""
    total = 0.0
    for unit in units:
        total += unit.power_cost * unit.energy if unit.kind == STORAGE else 0.0
    return total


@uncounted
def take(
    model: Model,
    steps: Steps,
    t: int,
    units: Records[Machine],
    mask: int,
    traded: int,
    stored: float,
    room: Room,
) -> tuple[float, float]:
    """Let the plant take the step with the generators of `mask`. Returns the cost, and the
    action's `shed_above`."""
    bus, breach, demand = model.buses[STRICT], model.breach[0], steps.strict[t].most
    step = step_cost(model, steps, t, units, mask, traded, room)
    dispatch(model, steps, t, step, room, mask, stored)
    for index in range(len(units)):
        unit = units[index]
        unit.power = unit.setpoint = min(max(steps.slots[t][index].power, unit.lower), unit.upper)
    shed_above, held = merit.place(bus, units, demand, 0.0, breach.tolerance), _held(units)
    balance = physics.step(bus, units, demand, shed_above)
    cost = balance.cost + (_held(units) - held) / bus.step_hours
    if balance.violation > breach.tolerance:
        cost += breach.fixed + min(breach.per_power * balance.violation, breach.of_rule)
    return cost, shed_above
