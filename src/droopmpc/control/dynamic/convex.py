"""Convex piecewise-linear functions of stored energy, which is all that a fixed schedule needs.

A function is a run `pool[first:last]` of touching pieces, as in `pieces.py`, and is infinite
outside them. An empty run is infinite everywhere. Results need room for MOST_PIECES at `to`.
"""

import math

from droopmpc.base.jit import Records, inner
from droopmpc.control.dynamic.pieces import Piece, value_at

CROWDED, MOST_PIECES = 100, 128
"""From the first count on, slopes within COARSE of each other become one; at the second, all."""
FINE, COARSE = 1e-12, 0.02


@inner
def convolve(
    pool: Records[Piece],
    first: int,
    last: int,
    cost: Records[Piece],
    count: int,
    low: float,
    high: float,
    same: float,
    to: int,
) -> int:
    """y ↦ min over x + e = y of F(x) + cost(e), between `low` and `high`: the slopes of both in
    rising order, of which those within the share `same` become one. Returns where it ends."""
    if last <= first or not count:
        return to
    x, value = pool[first].left + cost[0].left, pool[first].value + cost[0].value
    move, end, same = 0, to, same if last - first < CROWDED else COARSE
    while (first < last or move < count) and x < high:
        if move == count or (first < last and pool[first].slope <= cost[move].slope):
            width, slope = pool[first].right - pool[first].left, pool[first].slope
            first += 1
        else:
            width, slope = cost[move].right - cost[move].left, cost[move].slope
            move += 1
        left, right = max(x, low), min(x + width, high)
        if right > left:
            start = value + slope * (left - x)
            if end > to and (
                slope - pool[end - 1].slope <= same * abs(slope) or end - to == MOST_PIECES - 1
            ):
                piece = pool[end - 1]
                piece.slope += (slope - piece.slope) * (right - left) / (right - piece.left)
                piece.right = right
            else:
                piece = pool[end]
                piece.left, piece.right, piece.value, piece.slope = left, right, start, slope
                end += 1
        x, value = x + width, value + slope * width
    return end


@inner
def mirror(cost: Records[Piece], count: int) -> None:
    """Turn cost(e) into cost(−e), in place."""
    for index in range((count + 1) // 2):
        one, other = cost[index], cost[count - 1 - index]
        mine = (-one.right, -one.left, value_at(one, one.right), -one.slope)
        theirs = (-other.right, -other.left, value_at(other, other.right), -other.slope)
        other.left, other.right, other.value, other.slope = mine
        one.left, one.right, one.value, one.slope = theirs


@inner
def restrict(
    pool: Records[Piece], first: int, last: int, corner: float, price: float, high: float, to: int
) -> int:
    """F(x) + `price`·max(corner − x, 0) up to `high`. The price may be infinite. Returns where it
    ends."""
    end = to
    for index in range(first, last):
        given = pool[index]
        left, right = given.left, min(given.right, high)
        if left < min(right, corner) and price < math.inf:
            piece = pool[end]
            piece.left, piece.right = left, min(right, corner)
            piece.value, piece.slope = given.value + price * (corner - left), given.slope - price
            end += 1
        left = max(left, corner)
        if left < right:
            piece = pool[end]
            piece.left, piece.right = left, right
            piece.value, piece.slope = value_at(given, left), given.slope
            end += 1
    return end


@inner
def least_sum(pool: Records[Piece], a: int, a_end: int, b: int, b_end: int, steep: float) -> float:
    """The least of A + B. Where they share no x, that of their nearest ends, plus `steep` for
    each unit between."""
    if pool[a_end - 1].right < pool[b].left or pool[b_end - 1].right < pool[a].left:
        left, right = (a_end - 1, b) if pool[a].left < pool[b].left else (b_end - 1, a)
        ends = value_at(pool[left], pool[left].right) + pool[right].value
        return ends + steep * (pool[right].left - pool[left].right)
    x = max(pool[a].left, pool[b].left)
    while pool[a].right < x:
        a += 1
    while pool[b].right < x:
        b += 1
    while pool[a].slope + pool[b].slope < 0:
        x = min(pool[a].right, pool[b].right)
        if pool[a].right == x:
            if a + 1 == a_end:
                break
            a += 1
        elif b + 1 == b_end:
            break
        else:
            b += 1
    return value_at(pool[a], x) + value_at(pool[b], x)
