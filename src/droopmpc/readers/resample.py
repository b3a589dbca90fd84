"""From the samples of several files to means over one regular step. Energy is kept."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.limits import check_shape
from droopmpc.readers.samples import SECOND, Floats, Integers, Mask, Samples, show_length, show_time
from droopmpc.readers.series import Origin, Reading
from droopmpc.readers.steps import by_holders, row_hours

_COVERED = 0.99


def resample(
    parts: Sequence[Samples], names: Sequence[str], step: int, origin: Origin, phase: int = 0
) -> Reading:
    """Each interval's mean of the samples that overlap it, weighted by the time that they share.

    One of the intervals would begin at the moment `phase`.
    """
    start = min(int(part.start.min()) for part in parts)
    end = max(int(part.end.max()) for part in parts)
    first = start - (start - phase) % step
    count = -((first - end) // step)
    place = f"{origin.files[0]}: {show_time(start)} to {show_time(end)} at {show_length(step)}"
    check_shape(place, count, len(names))
    grid = first + np.arange(count + 1) * step

    values, flagged, partial = {}, {}, {}
    for name, interval, share, value, rejected in _columns(parts, names, grid):
        good = ~np.isnan(value)
        covered = np.bincount(interval[good], share[good], count)
        total = np.bincount(interval[good], share[good] * value[good], count)
        values[name] = np.divide(total, covered, out=np.full(count, np.nan), where=covered > 0)
        flagged[name] = np.bincount(interval[rejected], minlength=count) > 0
        if short := np.count_nonzero(((covered > 0) & (covered < _COVERED))[1:-1]):
            partial[name] = short
    if partial:
        counts = ", ".join(f"{short} of {name}" for name, short in partial.items())
        note = f"intervals with samples for only part of their time, which give the mean: {counts}"
        origin = replace(origin, notes=(*origin.notes, note))
    begin = pd.Timestamp(first, unit="us", tz="UTC")
    index = pd.date_range(begin, periods=count, freq=f"{step // SECOND}s", unit="us", name="time")
    lengths = row_hours(parts, names)
    frames = (pd.DataFrame({name: d[name] for name in names}, index) for d in (values, flagged))
    return Reading(next(frames), next(frames), origin, lengths)


def _columns(
    parts: Sequence[Samples], names: Sequence[str], grid: Integers
) -> Iterator[tuple[str, Integers, Floats, Floats, Mask]]:
    """Each column in pieces: their interval, their share of it, their value, and if rejected."""
    step = grid[1] - grid[0]
    for holders, columns in by_holders(parts, names).items():
        own = [parts[at] for at in holders]
        # Between two neighbouring edges neither the sample nor the interval changes.
        edges = np.concatenate([grid, *(edge for part in own for edge in (part.start, part.end))])
        edges.sort(kind="stable")
        edges = edges[np.append(True, np.diff(edges) > 0)]
        interval, share = (edges[:-1] - grid[0]) // step, np.diff(edges) / step
        # The last row of a file has no known end, so it yields to a file that starts later.
        own.sort(key=lambda part: (part.rank, -int(part.start.min())))
        layers = [(part, *_pieces(part, edges)) for part in own]
        strict = own[0].origin.format != "arm"
        for name in columns:
            yield name, interval, share, *_overlay(name, layers, len(share), strict)


def _pieces(part: Samples, edges: Integers) -> tuple[Integers, Integers]:
    """The pieces between `edges` that `part` covers, and the row that covers each."""
    order = np.argsort(part.start, kind="stable")
    piece = np.arange(*np.searchsorted(edges, [part.start.min(), part.end.max()]))
    row = order[np.searchsorted(part.start[order], edges[piece], side="right") - 1]
    inside = edges[piece] < part.end[row]
    return piece[inside], row[inside]


def _overlay(
    name: str, layers: Sequence[tuple[Samples, Integers, Integers]], size: int, strict: bool
) -> tuple[Floats, Mask]:
    """Each piece's value from the first file that has one. If `strict`, the files must agree."""
    value, rejected = np.full(size, np.nan), np.zeros(size, dtype=bool)
    owner = np.full(size, -1)
    for number, (part, piece, row) in enumerate(layers):
        new, taken = part.values[name][row], owner[piece] >= 0
        # A rejected sample holds its place, or a copy without flags would bring it back.
        bad = part.rejected[name][row] if name in part.rejected else np.zeros(len(row), dtype=bool)
        if strict:
            differs = taken & ~np.isnan(new) & ~np.isclose(new, value[piece], rtol=1e-6, atol=0)
            for at in np.flatnonzero(differs):
                other, time = layers[owner[piece[at]]][0], part.start[row[at]]
                # A last reading is only held on to the end of its file.
                held = part.momentary and part.end[row[at]] > min(other.start[-1], part.start[-1])
                # One file may hold a column at two steps, of which the finer ranks first.
                if time >= other.start[0] and not held and other.origin.files != part.origin.files:
                    raise InputError(
                        f"{part.origin.files[0]} and {other.origin.files[0]} differ in {name} at"
                        f" {show_time(time)}: {new[at]:g} and {value[piece[at]]:g};"
                        " leave one of them out, or rename the column in one"
                    )
        free = ~taken & (bad | ~np.isnan(new))
        value[piece[free]], rejected[piece[free]], owner[piece[free]] = new[free], bad[free], number
    return value, rejected
