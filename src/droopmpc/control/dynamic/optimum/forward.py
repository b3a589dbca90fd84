"""A beam search for an operation, guided by the relaxed cost to go. Compiled.

The search carries the best few operations so far. Each has chosen the commitment of its next step
and not yet its powers, which are chosen along with the commitment after it. The plant itself then
takes the step, so each operation's state and cost are real.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from droopmpc.base.jit import Records, compiled, inner, inner_module
from droopmpc.control import merit
from droopmpc.control.dynamic import stage
from droopmpc.control.dynamic.optimum import lines, moves
from droopmpc.control.dynamic.optimum.fleet import Classes
from droopmpc.control.dynamic.optimum.kernels import (
    DEAR,
    STRICT,
    Model,
    Steps,
    Stored,
    count_offers,
    uncounted,
)
from droopmpc.control.dynamic.pieces import Piece
from droopmpc.control.dynamic.stage import Offer
from droopmpc.model import physics
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import GENERATOR, STORAGE, Machine

inner_module(merit)

LEVELS = 16
"""Operations count as the same if their commitment, their number of locked generators and this
level of their stored energy are."""


@dataclass(slots=True)
class Label:
    """An operation so far."""

    score: float
    """Its cost and its cost to go. Infinite for an empty place in the beam."""
    cost: float
    """Up to the coming step, and without the price of the energy in the storages that are held."""
    switching: float
    mask: int
    """The price of the coming step's commitment, and its generators."""
    second: int
    """The line of the second storage's worth at its energy."""
    key: int
    parent: int
    traded: int
    stored: float
    """Its last step: the label before it, the second storage's line, and what the first stored."""


class Beam(NamedTuple):
    labels: Records[Label]
    units: Records[Records[Machine]]
    """The state of each."""


class History(NamedTuple):
    """By step and label: where it came from, and the action that led there."""

    parent: Integers
    mask: Integers
    setpoints: Array
    shed_above: Array


class _Room(NamedTuple):
    offers: Records[Offer]
    cost: Records[Piece]
    ahead: Records[Machine]
    net: Array
    prices: Array
    masks: Integers


def advance(
    model: Model, classes: Classes, steps: Steps, kept: Stored, beam: Beam, past: History, skip: int
) -> None:
    """Move the beam through all but the last of `steps`. `kept[t]` is the cost to go after step t.
    The first `skip` of them lie before the series, and only lead to its first commitment."""
    offers, cost = stage.workspace(model.units)
    net, prices = np.empty(len(model.worths)), np.empty(kept.shape[1])
    room = _Room(offers, cost, model.units.copy(), net, prices, np.empty(len(prices), np.int64))
    _advance(
        model,
        classes,
        steps,
        kept,
        beam,
        past,
        skip,
        Beam(beam.labels.copy(), beam.units.copy()),
        room,
    )


@compiled
def _advance(
    model: Model,
    classes: Classes,
    steps: Steps,
    kept: Stored,
    beam: Beam,
    past: History,
    skip: int,
    spare: Beam,
    room: _Room,
) -> None:
    (labels, units), (children, after) = beam, spare
    for t in range(len(kept)):
        for child in children:
            child.score, child.key = math.inf, -1
        for parent in range(len(labels)):
            if labels[parent].score < math.inf:
                _branch(model, classes, steps, t, t < skip, kept[t], beam, parent, room, children)
        for place in range(len(children)):
            child, own = children[place], after[place]
            if child.score == math.inf:
                continue
            before = labels[child.parent]
            for index in range(len(own)):
                own[index] = units[child.parent, index]
            past.parent[t, place], past.mask[t, place] = child.parent, before.mask
            if t >= skip:
                cost_now, past.shed_above[t, place] = _take(
                    model, steps, t, own, before, child, room
                )
                child.score += before.cost + cost_now - child.cost
                child.cost = before.cost + cost_now
                for index in range(len(own)):
                    past.setpoints[t, place, index] = own[index].setpoint
        for place in range(len(children)):
            labels[place] = children[place]
            for index in range(len(model.units)):
                units[place, index] = after[place, index]


@inner
def _step_cost(
    model: Model, steps: Steps, t: int, units: Records[Machine], mask: int, second: int, room: _Room
) -> tuple[int, float, int, int]:
    """Tell `units` what they meet, and write the step's cost. Returns its number of pieces, a
    constant to add, and the bus and the number of offers that it comes from."""
    slots, numerics, bus = steps.slots[t], model.numerics[0], model.buses[STRICT]
    for index in range(len(units)):
        unit = units[index]
        unit.on = stage.runs(units, index, mask)
        unit.out, unit.available = slots[index].out, slots[index].low
    physics.set_limits(bus, units)
    for index in range(len(units)):
        unit, slot = units[index], slots[index]
        if unit.kind == STORAGE and index != numerics.storage:
            slot.low, slot.high, slot.worth = (
                unit.lower,
                unit.upper,
                unit.power_cost / bus.step_hours,
            )
            slot.worth = model.second_worths[second] if index == model.second else slot.worth
    extra = 0.0
    if bus.has_reserve:
        extra = bus.reserve_cost * physics.missing_reserve(bus, units, steps.strict[t].most)
    count = offers = 0
    for kind in (STRICT, DEAR):
        bus, step = model.buses[kind], steps.dear[t] if kind == DEAR else steps.strict[t]
        offers = count_offers(bus, units, numerics, slots, step, room.offers)
        count = stage.step_cost(
            bus, units, numerics, slots, step, room.offers[:offers], mask, room.cost
        )
        if count:
            break
        extra += model.breach[0].fixed
    return count, extra, kind, offers


@uncounted
def _branch(
    model: Model,
    classes: Classes,
    steps: Steps,
    t: int,
    idle: bool,
    values: Stored,
    beam: Beam,
    parent: int,
    room: _Room,
    children: Records[Label],
) -> None:
    """Offer every continuation of a label to `children`, which stay sorted by score."""
    label, units, zones = beam.labels[parent], beam.units[parent], model.zones
    numerics, worths, seconds = model.numerics[0], model.worths, model.second_worths
    cost, net, prices, hours = room.cost, room.net, room.prices, model.buses[STRICT].step_hours
    for index in range(len(units)):
        room.ahead[index] = units[index]
        unit, on = room.ahead[index], stage.runs(units, index, label.mask)
        if unit.kind == GENERATOR and not idle:
            unit.hours_in_state = hours + (unit.hours_in_state if on == unit.was_on else 0.0)
            unit.was_on = on
    locked = moves.switches(classes, room.ahead, steps.slots[t + 1], prices, room.masks)
    x, x_second = _held(units, numerics.storage, idle), _held(units, model.second, idle)
    size = zones[-1].high - zones[0].low
    second_size = model.second_zone[0].high - model.second_zone[0].low

    for traded in range(max(label.second - 1, 0), min(label.second + 2, len(seconds))):
        count, extra, kind, offers = _step_cost(model, steps, t, units, label.mask, traded, room)
        if idle:
            count, extra = 1, 0.0
            cost[0].left = cost[0].right = cost[0].value = 0.0
        so_far = label.cost + label.switching + extra
        least, most = x + cost[0].left, x + cost[count - 1].right
        lines.net_costs(cost, count, -math.inf, math.inf, worths, net)
        for line in range(len(worths)):
            net[line] += so_far - worths[line] * x - seconds[traded] * x_second
        floor, ceiling = min(x, 0.0), max(x, zones[-1].low if zones[-1].side else zones[-1].high)
        # Where the step cannot keep the storage's limits, it comes as near to them as it can.
        reach = min(max(least, x if x < 0 else floor), ceiling), max(min(most, ceiling), floor)
        line = 0
        for place in range(len(zones)):
            zone = zones[place]
            low, high = max(zone.low, reach[0]), min(zone.high, reach[1])
            for commitment in range(len(prices) if low <= high else 0):
                # Any one line may show that this is no better than the last child.
                spare = children[-1].score - prices[commitment]
                if not net[line] + values[commitment, place, traded, line] < spare:
                    continue
                for other in range(len(worths)):
                    if net[other] + values[commitment, place, traded, other] >= spare:
                        line = other
                        break
                else:
                    heights = values[commitment, place, traded]
                    y = min(
                        max(moves.best_energy(cost, count, heights, worths, zone, x), low), high
                    )
                    within = min(max(y, least), most)
                    paid = so_far + moves.cost_at(cost, count, within - x)
                    if abs(y - within) > numerics.slack * hours:
                        paid += model.breach[0].fixed
                        paid += model.breach[0].per_power * abs(y - within) / hours
                    y_second, second = x_second, 0
                    if model.second >= 0 and not idle:
                        _dispatch(
                            model,
                            steps,
                            t,
                            units,
                            kind,
                            room.offers[:offers],
                            label.mask,
                            within - x,
                        )
                        power = steps.slots[t][model.second].power
                        drawn = physics.energy_drawn(units[model.second], power, hours)
                        paid, y_second = paid - seconds[traded] * drawn, x_second - drawn
                    to_go = -math.inf
                    for row in range(len(seconds)):
                        value = moves.highest(values[commitment, place, row], worths, y)
                        if value - seconds[row] * y_second > to_go:
                            to_go, second = value - seconds[row] * y_second, row
                    mask = room.masks[commitment]
                    key = commitment * 64 + _bits(locked | (mask ^ label.mask))
                    key = key * 4 * LEVELS + _level(y, size)
                    key = key * 4 * LEVELS + _level(y_second, second_size)
                    at = _make_room(children, paid + prices[commitment] + to_go, key)
                    if at >= 0:
                        child = children[at]
                        child.cost, child.switching, child.mask = paid, prices[commitment], mask
                        child.parent, child.traded, child.stored = parent, traded, within - x
                        child.second = second


@inner
def _held(units: Records[Machine], index: int, idle: bool) -> float:
    """The energy above x_min with which a storage enters the step."""
    if index < 0:
        return 0.0
    unit = units[index]
    return (unit.energy if idle else physics.energy_left(unit, unit.energy)) - unit.x_min


@inner
def _level(x: float, size: float) -> int:
    return LEVELS + int(LEVELS * x / size) if size > 0 else 0


@inner
def _bits(mask: int) -> int:
    count = 0
    while mask:
        count, mask = count + 1, mask & (mask - 1)
    return count


@inner
def _make_room(children: Records[Label], score: float, key: int) -> int:
    """The place for a child, which takes over from one with its key or else from the last. It is
    −1 if that one is better."""
    at = 0
    while at < len(children) - 1 and children[at].key != key:
        at += 1
    if not score < children[at].score:
        return -1
    while at and children[at - 1].score > score:
        children[at] = children[at - 1]
        at -= 1
    children[at].score, children[at].key = score, key
    return at


@inner
def _dispatch(
    model: Model,
    steps: Steps,
    t: int,
    units: Records[Machine],
    kind: int,
    offers: Records[Offer],
    mask: int,
    stored: float,
) -> None:
    bus, numerics = model.buses[kind], model.numerics[0]
    stage.dispatch(bus, units, numerics, steps.slots[t], steps.strict[t], offers, mask, stored)


@uncounted
def _take(
    model: Model,
    steps: Steps,
    t: int,
    units: Records[Machine],
    before: Label,
    child: Label,
    room: _Room,
) -> tuple[float, float]:
    """Let the plant take the step that leads to `child`. Returns its cost and its `shed_above`."""
    bus, breach, demand = model.buses[STRICT], model.breach[0], steps.strict[t].most
    _, _, kind, offers = _step_cost(model, steps, t, units, before.mask, child.traded, room)
    _dispatch(model, steps, t, units, kind, room.offers[:offers], before.mask, child.stored)
    for index in range(len(units)):
        unit = units[index]
        unit.power = unit.setpoint = min(max(steps.slots[t][index].power, unit.lower), unit.upper)
    shed_above, cost = merit.place(bus, units, demand, 0.0, breach.tolerance), 0.0
    for index in (model.numerics[0].storage, model.second):
        cost -= units[index].power_cost * units[index].energy if index >= 0 else 0.0
    balance = physics.step(bus, units, demand, shed_above)
    for index in (model.numerics[0].storage, model.second):
        cost += units[index].power_cost * units[index].energy if index >= 0 else 0.0
    cost = cost / bus.step_hours + balance.cost
    if balance.violation > breach.tolerance:
        cost += breach.fixed
        cost += breach.per_power * (balance.violation if balance.violation < math.inf else demand)
    return cost, shed_above
