"""Piecewise-linear functions of stored energy, neither convex nor continuous.

A function is a run `pool[first:last]` of sorted pieces, and is infinite between them. Each
operation writes its result at `to`, which lies beyond its inputs, and returns where it ends.
"""

import math
from dataclasses import dataclass

from droopmpc.base.jit import Records, inner, layout


@dataclass(slots=True)
class Piece:
    left: float
    right: float
    value: float
    """At the left end."""
    slope: float


PIECE = layout(Piece)
SAME = 2e-13
"""Values that differ by this share are equal."""


class PoolFullError(Exception):
    """The pieces do not fit."""


@inner
def value_at(piece: Piece, x: float) -> float:
    return piece.value + piece.slope * (x - piece.left)


@inner
def cost_at(cost: Records[Piece], count: int, stored: float) -> float:
    part = 0
    while part < count - 1 and cost[part].right < stored:
        part += 1
    return value_at(cost[part], stored)


@inner
def noise(one: float, other: float, unit: float) -> float:
    """Rounding in two values. `unit` is the least cost that matters."""
    return SAME * (abs(one) + abs(other) + unit)


@inner
def append(
    pool: Records[Piece],
    first: int,
    last: int,
    left: float,
    right: float,
    value: float,
    slope: float,
    unit: float,
) -> int:
    """Add a piece to a function, or lengthen its last one if this continues it."""
    if right <= left:
        return last
    if last > first:
        before = pool[last - 1]
        if before.right >= left:
            gap = abs(value_at(before, left) - value) + abs(before.slope - slope) * (right - left)
            if gap <= noise(value, value, unit):
                before.right = right
                return last
    if last >= len(pool):
        raise PoolFullError
    piece = pool[last]
    piece.left, piece.right, piece.value, piece.slope = left, right, value, slope
    return last + 1


@inner
def copy(
    pool: Records[Piece],
    first: int,
    last: int,
    to: int,
    low: float,
    high: float,
    constant: float,
    slope: float,
    unit: float,
    end: int,
) -> int:
    """Continue the function `pool[to:end]` with the part between `low` and `high`, plus
    `constant` + `slope`·(x − high). This alone may also write before its input."""
    for index in range(first, last):
        piece = pool[index]
        left, right = max(piece.left, low), min(piece.right, high)
        value = value_at(piece, left) + constant + slope * (left - high)
        end = append(pool, to, end, left, right, value, piece.slope + slope, unit)
    return end


@inner
def stretch(pool: Records[Piece], first: int, last: int, factor: float) -> None:
    """Turn V(x) into V(factor·x), in place."""
    for index in range(first, last if factor != 1 else first):
        piece = pool[index]
        piece.left, piece.right = piece.left / factor, piece.right / factor
        piece.slope *= factor


@inner
def lower_envelope(
    pool: Records[Piece], a: int, a_end: int, b: int, b_end: int, price: float, to: int, unit: float
) -> int:
    """min(A, B + price)."""
    end, x = to, -math.inf
    while a < a_end or b < b_end:
        a_from = max(pool[a].left, x) if a < a_end else math.inf
        b_from = max(pool[b].left, x) if b < b_end else math.inf
        x = min(a_from, b_from)
        a_to = pool[a].right if a_from == x else a_from
        b_to = pool[b].right if b_from == x else b_from
        right = min(a_to, b_to)
        # A is the lower from x to `cross` if `a_first`, and from there to `right` if not.
        a_first, cross = a_from == x, right
        if a_from == b_from:
            mine, other = value_at(pool[a], x), value_at(pool[b], x) + price
            lead = other - mine
            lead_after = lead + (pool[b].slope - pool[a].slope) * (right - x)
            margin = noise(mine, other, unit)
            a_first = lead + lead_after >= -margin
            if min(lead, lead_after) < -margin and max(lead, lead_after) > margin:
                a_first, cross = lead > 0, x + (right - x) * lead / (lead - lead_after)
        for _ in range(2):
            if cross > x:
                piece = pool[a if a_first else b]
                value = value_at(piece, x) + (0.0 if a_first else price)
                end = append(pool, to, end, x, cross, value, piece.slope, unit)
                x = cross
            a_first, cross = not a_first, right
        a += a < a_end and pool[a].right <= x
        b += b < b_end and pool[b].right <= x
    return end


@inner
def step_back(
    pool: Records[Piece],
    first: int,
    last: int,
    cost: Records[Piece],
    count: int,
    to: int,
    unit: float,
) -> int:
    """x ↦ min over e of cost(e) + V(x + e), for the convex function `cost[:count]`.

    On a convex run of V, that is the slopes of both in rising order. The best x + e never falls
    as x rises, so each run takes over from those before it at a single point.
    """
    end, top = to, cost[count - 1]
    while first < last:
        stop = first + 1
        while stop < last and _convex(pool[stop - 1], pool[stop], unit):
            stop += 1
        start = finish = end + stop - first + count
        if start + stop - first + count > len(pool):
            raise PoolFullError
        move, x = count - 1, pool[first].left - top.right
        while first < stop or move >= 0:
            # Values are taken afresh from both, since a sum along a steep piece loses digits.
            held = (
                pool[first].value
                if first < stop
                else value_at(pool[stop - 1], pool[stop - 1].right)
            )
            paid = value_at(cost[move], cost[move].right) if move >= 0 else cost[0].value
            if move < 0 or (first < stop and pool[first].slope <= -cost[move].slope):
                slope = pool[first].slope
                right = pool[first].right - (cost[move].right if move >= 0 else cost[0].left)
                first += 1
            else:
                slope = -cost[move].slope
                right = (pool[first].left if first < stop else pool[stop - 1].right) - cost[
                    move
                ].left
                move -= 1
            finish = append(pool, start, finish, x, right, held + paid, slope, unit)
            x = max(x, right)
        if finish > start:
            cross = _takeover(pool, to, end, start, finish, unit)
            while end > to and pool[end - 1].left >= cross:
                end -= 1
            if end > to:
                pool[end - 1].right = min(pool[end - 1].right, cross)
            end = copy(pool, start, finish, to, cross, x, 0.0, 0.0, unit, end)
    return end


@inner
def _convex(one: Piece, other: Piece, unit: float) -> bool:
    joint = value_at(one, one.right)
    continuous = abs(joint - other.value) <= noise(joint, other.value, unit)
    return bool(one.right >= other.left and other.slope >= one.slope and continuous)


@inner
def _takeover(pool: Records[Piece], a: int, a_end: int, b: int, b_end: int, unit: float) -> float:
    """The x from which B is below A. B ends no sooner than A, and B − A never rises."""
    i, j = a_end - 1, b_end - 1
    while i >= a and j >= b:
        left, right = max(pool[i].left, pool[j].left), min(pool[i].right, pool[j].right)
        if left < right:
            mine, other = value_at(pool[i], right), value_at(pool[j], right)
            margin = noise(mine, other, unit)
            if other >= mine - margin:
                return float(right)
            lead = value_at(pool[j], left) - value_at(pool[i], left)
            if lead > margin:
                return float(left + (right - left) * lead / (lead + mine - other))
        if pool[i].left >= pool[j].left:
            i -= 1
        else:
            j -= 1
    return float(pool[b].left)
