"""The two tails of a moving window of values, in about the time that it takes to sort them."""

import math

import numpy as np
from numpy.typing import NDArray

from droopmpc.base.jit import compiled, inner

Array = NDArray[np.float64]


def moving_tails(values: Array, window: int, tail: float, least: int, first: int = 0) -> Array:
    """The quantiles `tail` and 1 − `tail` of all values in the `window` rows that end with each
    row from `first` on. Each is one of the values, taken outwards. NaN counts as absent, and a
    window with fewer than `least` values gives NaN.

    >>> moving_tails(np.array([[4.0], [np.nan], [1.0], [2.0], [9.0]]), 3, 0.25, 2)
    array([[nan, nan,  1.,  1.,  1.],
           [nan, nan,  4.,  2.,  9.]])
    """
    skipped = max(first + 1 - window, 0)
    flat, width = values[skipped:].ravel(), values.shape[1]
    tails = np.full((2, len(values) - first), np.nan)
    if tails.shape[1] == 1:
        if len(held := flat[~np.isnan(flat)]) >= least:
            ranks = [_rank(side, tail, len(held)) for side in range(2)]
            tails[:, 0] = [np.partition(held, rank)[rank] for rank in ranks]
        return tails
    # NumPy's vectorised sort is not used where there is a NaN.
    order = np.argsort(np.where(np.isnan(flat), np.inf, flat))
    _slide(flat, order, width, window, tail, least, tails)
    return tails


@inner
def _rank(side: int, tail: float, count: int) -> int:
    return math.ceil((1 - tail) * (count - 1)) if side else math.floor(tail * (count - 1))


@compiled
def _slide(
    flat: Array,
    order: NDArray[np.intp],
    width: int,
    window: int,
    tail: float,
    least: int,
    tails: Array,
) -> None:
    """Mark in the sorted `order` what is in the window, and move a cursor for each quantile."""
    place, inside = np.empty_like(order), np.zeros(len(order), np.uint8)
    for position in range(len(order)):
        place[order[position]] = position
    rows = len(flat) // width
    for side in range(2):
        inside[:] = 0
        count = cursor = below = 0
        for row in range(rows):
            for moved, sign in ((row, 1), (row - window, -1)):
                for index in range(max(moved, 0) * width, max(moved + 1, 0) * width):
                    if not math.isnan(flat[index]):
                        inside[place[index]] = sign > 0
                        count += sign
                        below += sign * (place[index] < cursor)
            if count < least or row < rows - tails.shape[1]:
                continue
            rank = _rank(side, tail, count)
            while below > rank:
                cursor -= 1
                below -= 1 if inside[cursor] else 0
            while below < rank or not inside[cursor]:
                below += 1 if inside[cursor] else 0
                cursor += 1
            tails[side, row - rows] = flat[order[cursor]]
