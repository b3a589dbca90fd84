"""Lines below a function of stored energy. Compiled.

A row of `heights` says that V(x) ≥ heights[l] − worths[l]·x for each l, on some range of x. The
`worths` rise. Every operation here keeps that true, whatever the worths are.
"""

import math

from droopmpc.base.jit import Records, inner
from droopmpc.control.dynamic.pieces import Piece, value_at
from droopmpc.model.outlook import Array


@inner
def net_costs(
    cost: Records[Piece], count: int, least: float, most: float, worths: Array, net: Array
) -> None:
    """For each worth, the least of cost(e) − worth·e, for e from `least` to `most`."""
    for line in range(len(worths)):
        net[line] = math.inf
    for corner in range(count + 1):
        piece = cost[min(corner, count - 1)]
        stored = min(max(piece.left if corner < count else piece.right, least), most)
        piece = cost[corner - 1] if corner and stored < piece.left else piece
        if piece.left <= stored <= piece.right:
            value = value_at(piece, stored)
            for line in range(len(worths)):
                net[line] = min(net[line], value - worths[line] * stored)


@inner
def tighten(heights: Array, worths: Array, low: float, high: float) -> None:
    """Raise each line as far as the others allow, given that x is between `low` and `high`."""
    at_low = at_high = -math.inf
    for line in range(len(worths)):
        at_low = max(at_low, heights[line] - worths[line] * low)
        heights[line] = at_low + worths[line] * low
    for line in range(len(worths) - 1, -1, -1):
        at_high = max(at_high, heights[line] - worths[line] * high)
        heights[line] = at_high + worths[line] * high


@inner
def lower_to(
    least: Array, after: Array, net: Array, worths: Array, low: float, high: float, spare: Array
) -> None:
    """Take `least` down to the lines `after` a step plus its `net` costs, from `low` to `high`."""
    for line in range(len(worths)):
        spare[line] = after[line] + net[line]
    tighten(spare, worths, low, high)
    for line in range(len(worths)):
        least[line] = min(least[line], spare[line])


@inner
def _between(heights: Array, worths: Array, worth: float, line: int) -> tuple[float, int]:
    """The height for a worth inside their range, as a mean of two lines, of which the first is
    `line` or a later one. Also returns that first one."""
    while line < len(worths) - 2 and worths[line + 1] < worth:
        line += 1
    share = (worth - worths[line]) / (worths[line + 1] - worths[line])
    return heights[line] + share * (heights[line + 1] - heights[line]), line


@inner
def add_hinge(heights: Array, worths: Array, corner: float, price: float, spare: Array) -> None:
    """Add `price` for each unit by which x is below `corner`."""
    best = near = 0
    for line in range(len(worths)):
        spare[line] = heights[line]
    for line in range(len(worths)):
        if spare[line] - worths[line] * corner >= spare[best] - worths[best] * corner:
            best = line
        height, rise = spare[best], worths[line] - worths[best]
        if rise > price:
            rise = price
            height, near = _between(spare, worths, worths[line] - price, near)
        heights[line] = max(spare[line], height + rise * corner)


@inner
def stretch(
    heights: Array, worths: Array, factor: float, low: float, high: float, spare: Array
) -> None:
    """Turn V(x) into V(factor·x). The lines hold for V from `low` to `high`."""
    near, last = 0, len(worths) - 1
    for line in range(len(worths)):
        spare[line] = heights[line]
    for line in range(len(worths)):
        worth = worths[line] / factor
        if worth >= worths[last]:
            heights[line] = spare[last] + (worth - worths[last]) * low
        elif worth <= worths[0]:
            heights[line] = spare[0] + (worth - worths[0]) * high
        else:
            heights[line], near = _between(spare, worths, worth, near)
