"""A beam search for an operation, guided by the relaxed cost to go. Compiled.

The search carries the best few operations so far. Each has chosen the commitment of its next step
and not yet its powers, which are chosen along with the commitment after it. The plant itself then
takes the step, so each operation's state and cost are real.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from droopmpc.base.jit import Records, compiled, inner
from droopmpc.control.dynamic import stage
from droopmpc.control.dynamic.optimum import coming, lines, moves
from droopmpc.control.dynamic.optimum.coming import Room
from droopmpc.control.dynamic.optimum.fleet import Classes
from droopmpc.control.dynamic.optimum.kernels import (
    STRICT,
    Model,
    Steps,
    Stored,
    uncounted,
)
from droopmpc.control.dynamic.pieces import cost_at
from droopmpc.model import physics
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import GENERATOR, STORAGE, Machine

LEVELS, THOROUGH_LEVELS = 16, 64
"""Operations count as the same if their commitment, their number of locked generators and this
level of their stored energy are."""


@dataclass(slots=True)
class Label:
    """An operation so far."""

    score: float
    """Its cost and its cost to go. Infinite for an empty place in the beam."""
    cost: float
    """Up to the coming step, and without the price of the energy in the storages."""
    switching: float
    mask: int
    """The price of the coming step's commitment, and its generators."""
    second: int
    """The line of the second energy's worth."""
    key: int
    parent: int
    traded: int
    stored: float
    """Its last step: the label before it, the second energy's line, and what the first stored."""


class Beam(NamedTuple):
    labels: Records[Label]
    units: Records[Records[Machine]]
    """The state of each."""
    thorough: bool
    """Whether to try every worth of the second energy, and to tell operations apart by how long
    their generators are locked."""


class History(NamedTuple):
    """By step and label: where it came from, and the action that led there."""

    parent: Integers
    mask: Integers
    setpoints: Array
    shed_above: Array


def advance(
    model: Model, classes: Classes, steps: Steps, kept: Stored, beam: Beam, past: History, skip: int
) -> None:
    """Move the beam through all but the last of `steps`. `kept[t]` is the cost to go after step t.
    The first `skip` of them lie before the series, and only lead to its first commitment."""
    offers, cost = stage.workspace(model.units)
    net, prices = np.empty(len(model.worths)), np.empty(len(classes.first_price))
    room = Room(
        offers, cost, model.units.copy(), net, prices, *np.empty((2, len(prices)), np.int64)
    )
    spare = Beam(beam.labels.copy(), beam.units.copy(), beam.thorough)
    _advance(model, classes, steps, kept, beam, past, skip, spare, room)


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
    room: Room,
) -> None:
    labels, units, children, after = beam.labels, beam.units, spare.labels, spare.units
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
                own[index] = units[child.parent][index]
            past.parent[t, place], past.mask[t, place] = child.parent, before.mask
            if t >= skip:
                cost_now, past.shed_above[t, place] = coming.take(
                    model, steps, t, own, before.mask, child.traded, child.stored, room
                )
                child.score += before.cost + cost_now - child.cost
                child.cost = before.cost + cost_now
                for index in range(len(own)):
                    past.setpoints[t, place, index] = own[index].setpoint
        for place in range(len(children)):
            labels[place] = children[place]
            for index in range(len(model.units)):
                units[place][index] = after[place][index]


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
    room: Room,
    children: Records[Label],
) -> None:
    """Offer every continuation of a label to `children`, which stay sorted by score."""
    label, units, zones, ahead = beam.labels[parent], beam.units[parent], model.zones, room.ahead
    numerics, worths, seconds = model.numerics[0], model.worths, model.second_worths
    cost, net, prices, bus = room.cost, room.net, room.prices, model.buses[STRICT]
    x = x_second = 0.0
    for index in range(len(units)):
        ahead[index] = units[index]
        unit, on = ahead[index], stage.runs(units, index, label.mask)
        if unit.kind == GENERATOR and not idle:
            spent = unit.hours_in_state if on == unit.was_on else 0.0
            unit.was_on, unit.hours_in_state = on, spent + bus.step_hours
        elif unit.kind == STORAGE:
            left = (unit.energy if idle else physics.energy_left(unit, unit.energy)) - unit.x_min
            left = max(left, min(unit.energy - unit.x_min, 0.0))  # against rounding
            x, x_second = (left, x_second) if index == numerics.storage else (x, x_second + left)
    locked = moves.switches(
        classes, ahead, steps.slots[t + 1], bus.step_hours, prices, room.masks, room.holds
    )
    holds = len(values) // len(prices)

    reach, timers = len(seconds) if beam.thorough else 1, 0
    for index in range(len(ahead) if beam.thorough else 0):
        if ahead[index].kind == GENERATOR and locked >> index & 1:
            timers = 31 * timers + index + int(64 * ahead[index].hours_in_state / bus.step_hours)

    for traded in range(max(label.second - reach, 0), min(label.second + reach + 1, len(seconds))):
        step = coming.step_cost(model, steps, t, units, label.mask, traded, room)
        count, so_far = step.pieces, label.cost + label.switching + step.constant
        if idle:
            count, so_far = 1, 0.0
            cost[0].left = cost[0].right = cost[0].value = 0.0
        lines.net_costs(cost, count, -math.inf, math.inf, worths, net)
        for line in range(len(worths)):
            net[line] += so_far - worths[line] * x - seconds[traded] * x_second
        least, most, line = x + cost[0].left, x + cost[count - 1].right, 0
        for place in range(len(zones)):
            low, high = moves.within_zone(zones, place, x, least, most)
            for commitment in range(len(prices) if low <= high else 0):
                row = commitment * holds + min(room.holds[commitment], holds - 1)
                heights, mask = values[row, place, traded], room.masks[commitment]
                # Any one line may show that this is no better than the last child.
                spare = children[-1].score - prices[commitment]
                line = moves.line_above(net, heights, spare, line)
                if not net[line] + heights[line] < spare:
                    continue
                y = moves.best_energy(cost, count, heights, worths, zones, place, x)
                y = min(max(y, low), high)
                stored = min(max(y, least), most) - x
                paid = so_far + cost_at(cost, count, stored)
                beyond = abs(y - x - stored) / bus.step_hours
                if beyond > numerics.slack:
                    paid += model.breach[0].fixed + model.breach[0].per_power * beyond
                y_second, score = x_second, prices[commitment]
                if len(model.pooled) and not idle:
                    coming.dispatch(model, steps, t, step, room, label.mask, stored)
                    drawn = coming.drawn_from_pool(model, steps.slots[t], units, ahead)
                    paid, y_second = paid - seconds[traded] * drawn, x_second - drawn
                if len(model.pooled) and bus.has_reserve:
                    score += coming.reserve_unforeseen(model, steps, t + 1, ahead, mask, y)
                to_go, second = moves.highest(values[row, place], worths, seconds, y, y_second)
                held, kind = locked | (mask ^ label.mask), timers * len(prices) + commitment
                key = _key(model, kind, held, y, y_second, beam.thorough)
                at = _make_room(children, paid + score + to_go, key)
                if at >= 0:
                    child = children[at]
                    child.cost, child.switching, child.mask = paid, prices[commitment], mask
                    child.parent, child.traded, child.stored = parent, traded, stored
                    child.second = second


@inner
def _key(model: Model, kind: int, locked: int, x: float, second: float, thorough: bool) -> int:
    key, pool, levels = 64 * kind, model.pool[0], THOROUGH_LEVELS if thorough else LEVELS
    while locked:
        key, locked = key + 1, locked & (locked - 1)
    for energy, size in (
        (x, model.zones[-1].high - model.zones[0].low),
        (second, pool.high - pool.low),
    ):
        key = 4 * levels * key + (levels + int(levels * energy / size) if size > 0 else 0)
    return key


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
