"""One forward pass in search of a cheaper schedule. Compiled.

A label is a schedule up to some step. It holds its exact timers, and its exact cost as a convex
function of the energy that it leaves in storage. Of the labels that end in one commitment, only a
few go on. They are compared by their score: the least of their cost plus a guessed cost to go.
"""

import math
from dataclasses import dataclass

import numpy as np

from droopmpc.base.jit import Records, compiled, inner, layout
from droopmpc.control.dynamic import convex, stage
from droopmpc.control.dynamic.pieces import Piece, stretch
from droopmpc.control.dynamic.schedule import DOWN, UP, Allowance, allowed_cost, mask_sum, offers_of
from droopmpc.control.dynamic.stage import BusStep, Numerics, UnitStep
from droopmpc.control.dynamic.sweeps import capacity
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import Bus, Machine


@dataclass(slots=True)
class Label:
    mask: int
    locked: int
    """The generators that may not switch in the next step."""
    wait: int
    """The step from which all may."""
    parent: int
    timers: int
    """The row of the timers that holds the step from which each may."""
    first: int
    last: int
    """Where its function lies in the pool."""
    switching: float
    """The cost of its starts and stops, which its function leaves out."""
    score: float


@dataclass(slots=True)
class Source:
    """A label that may go on in a commitment. `score` includes the `price` of its switch."""

    label: int
    price: float
    score: float


LABEL, SOURCE = layout(Label), layout(Source)
EVERY_STEP = 6
"""The first steps, in which any switch is tried whatever the stride."""


@compiled
def cheapest_schedule(
    bus: Bus,
    units: Records[Machine],
    numerics: Numerics,
    slots: Records[Records[UnitStep]],
    steps: Records[BusStep],
    allowances: Records[Allowance],
    sums: Array,
    candidates: Integers,
    minimum_steps: Integers,
    held: Integers,
    running: int,
    x: float,
    pool: Records[Piece],
    spans: Integers,
    width: int,
    entries: int,
    stride: int,
    limit: float,
    beam: float,
    wait_cost: float,
    steep: float,
    same: float,
    masks: Integers,
) -> float:
    """Write the best schedule among `candidates` into `masks`, and return its cost.

    `spans` locates the guessed costs to go, and the labels' functions use the end of the pool.
    Each commitment keeps `width` labels, and `entries` labels may switch to it in every `stride`-th
    step, or when staying costs much, or as `masks` does at first. A label is dropped if it scores
    `limit`, or `beam` more than another. `steep` prices energy for which the guess has no value.
    """
    room, cost = stage.workspace(units)
    most = ((candidates.shape[1] + 1) * width + 1) * (len(steps) + 1)
    labels: Records[Label] = np.empty(most, LABEL)  # type: ignore[assignment]
    sources: Records[Source] = np.empty(width + entries, SOURCE)  # type: ignore[assignment]
    timers = np.empty((most, len(held)), np.int64)
    kept = stage.retention(units, numerics)
    low, high = -numerics.margin, capacity(units, numerics) + numerics.margin
    half = (candidates.shape[1] + 2) * (width + entries) * convex.MOST_PIECES
    spare = len(pool) - 2 * half - 2 * convex.MOST_PIECES

    start, piece = labels[0], pool[len(pool) - half]
    start.mask, start.locked, start.wait, start.timers, start.switching = running, 0, 0, 0, 0.0
    start.first, start.last, start.score = len(pool) - half, len(pool) - half + 1, -math.inf
    piece.left, piece.right, piece.value, piece.slope = x + low, x - low, 0.0, 0.0
    for g in range(len(held)):
        timers[0, g], start.wait = held[g], max(start.wait, held[g])
        start.locked |= (held[g] > 0) << g
    begin, end, best = 0, 1, 0
    for t in range(len(steps)):
        step, now, free, top = steps[t], slots[t], len(pool) - (2 - t % 2) * half, end
        offers = offers_of(bus, units, numerics, now, step, allowances[t], room)
        for p in range(begin, end if kept < 1 else begin):
            stretch(pool, labels[p].first, labels[p].last, 1 / kept)
        # The best label may always stay as it is, so that timers cannot end the pass.
        stay, bar, urgent = labels[best].mask & ~step.out, limit, True
        for place in range(-1, candidates.shape[1]):
            mask = candidates[t, place] if place >= 0 else stay
            if mask < 0:
                break
            if place == 0:
                urgent = top == end or labels[end].score - labels[best].score > beam / 2
            if place >= 0 and mask == stay:
                continue
            # Passes take turns, so that a second one can move a switch by a step.
            due = t < EVERY_STEP or (t + (masks[t] >= 0)) % stride == 0
            open_to = bar if due or urgent or mask == masks[t] else -math.inf
            found = _sources(labels, begin, end, mask, step.out, sums, entries, open_to, sources)
            if not found:
                continue
            count, corner, price, fullest = allowed_cost(
                bus, units, numerics, now, step, offers, allowances[t], sums, mask, cost
            )
            own = top
            for turn in range(found if count else 0):
                source = sources[turn]
                parent, label = labels[source.label], labels[top]
                first, last = parent.first, parent.last
                if corner > pool[first].left or fullest < high:
                    last = convex.restrict(pool, first, last, corner, price, fullest, spare)
                    first = spare
                last = convex.convolve(pool, first, last, cost, count, low, high, same, free)
                if last == free:
                    continue
                label.switching = parent.switching + source.price
                label.score = label.switching + convex.least_sum(
                    pool, free, last, spans[t + 1, 0, 0], spans[t + 1, 0, 1], steep
                )
                if label.score >= bar:
                    continue
                bar = min(bar, label.score + beam)
                label.mask, label.parent, label.first, label.last = mask, source.label, free, last
                _set_timers(label, parent, top, t, minimum_steps, timers)
                free, top = last, top + 1
                if top - own > width:
                    top -= 1
                    _drop_weakest(labels, own, top, timers, wait_cost)
        if top == end:
            return math.inf
        begin, end, best = end, top, end
        for p in range(begin, end):
            best = p if labels[p].score < labels[best].score else best
    score: float = labels[best].score
    for t in range(len(steps) - 1, -1, -1):
        masks[t], best = labels[best].mask, labels[best].parent
    return score


@inner
def _sources(
    labels: Records[Label],
    begin: int,
    end: int,
    mask: int,
    out: int,
    sums: Array,
    entries: int,
    limit: float,
    sources: Records[Source],
) -> int:
    """The labels that are in `mask`, and the `entries` best of those that may switch to it."""
    staying = 0
    for p in range(begin, end):
        if labels[p].mask == mask:
            sources[staying].label, sources[staying].price = p, 0.0
            staying += 1
    count, full = staying, staying + entries
    for p in range(begin, end if limit > -math.inf else begin):
        label = labels[p]
        moved = label.mask ^ mask
        if label.score >= limit or not moved or moved & label.locked & ~out:
            continue
        price = mask_sum(sums, UP, moved & mask) + mask_sum(sums, DOWN, moved & ~mask)
        if label.score + price < limit:
            place, count = min(count, full - 1), min(count + 1, full)
            while place > staying and sources[place - 1].score > label.score + price:
                sources[place] = sources[place - 1]
                place -= 1
            source = sources[place]
            source.label, source.price, source.score = p, price, label.score + price
            limit = sources[full - 1].score if count == full else limit
    return count


@inner
def _set_timers(
    label: Label, parent: Label, row: int, t: int, minimum_steps: Integers, timers: Integers
) -> None:
    """After step `t`. A label that has not switched shares its parent's row."""
    moved, wait, locked = parent.mask ^ label.mask, t + 1, 0
    label.timers = row if moved else parent.timers
    for g in range(timers.shape[1] if moved or parent.locked else 0):
        until = timers[parent.timers, g]
        if moved >> g & 1:
            until = t + minimum_steps[g, label.mask >> g & 1]
        timers[label.timers, g], wait = until, max(wait, until)
        locked |= (until > t + 1) << g
    label.wait, label.locked = wait, locked


@inner
def _drop_weakest(
    labels: Records[Label], first: int, last: int, timers: Integers, wait_cost: float
) -> None:
    """Let the label at `last` take the place of the weakest, which may be itself. That has the
    least lead over some other, where each step by which its timers end sooner is `wait_cost`."""
    chosen, least = first, math.inf
    for index in range(first, last + 1):
        label = labels[index]
        for other in range(first, last + 1):
            rival = labels[other]
            lead = rival.score - label.score + wait_cost * max(rival.wait - label.wait, 0)
            if lead <= least and other != index:
                chosen, least = index, lead
    labels[chosen] = labels[last]
    if labels[chosen].timers == last:
        labels[chosen].timers = chosen
        for g in range(timers.shape[1]):
            timers[chosen, g] = timers[last, g]
