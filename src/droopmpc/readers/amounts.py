"""Columns of energy as power: amounts per row, and the readings of a meter's register."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from droopmpc.readers.samples import (
    HOUR,
    Floats,
    Mask,
    Samples,
    Stamp,
    show_length,
    show_time,
    spans,
)

_LEAST_RISES = 3
_FIRST_RISE = 3.0
"""A first reading above so many times the largest rise did not grow from the zeros before it."""


def as_rates(
    part: Samples, amounts: Collection[str], registers: Collection[str], stamp: Stamp
) -> Samples:
    """`part` with the columns `amounts` and `registers` per hour, such as kWh as kW."""
    values, notes = dict(part.values), list(part.origin.notes)
    for name in part.values:
        if name in registers:
            values[name] = _growth(part, name, stamp, notes)
        elif name in amounts:
            values[name] = part.values[name] * HOUR / (part.end - part.start)
    return replace(part, values=values, origin=replace(part.origin, notes=tuple(notes)))


def split_coarser(part: Samples, amounts: Collection[str], stamp: Stamp) -> list[Samples]:
    """`part`, with rows of their own for the `amounts` that are filled in at a coarser step."""
    found = [_coarser(part, name, stamp) for name in part.values if name in amounts]
    own = [one for one in found if one]
    rest = {n: v for n, v in part.values.items() if not any(n in one.values for one in own)}
    return [replace(part, values=rest), *own] if rest or not own else own


def _coarser(part: Samples, name: str, stamp: Stamp) -> Samples | None:
    """Such as each hour's energy in its first or last quarter, with empty cells in the others."""
    filled = ~np.isnan(part.values[name])
    start, end = part.start[filled], part.end[filled]
    steps = np.diff(start)
    if filled.all() or len(steps) < 2 or np.mean(np.abs(np.diff(steps)) <= 0.1 * steps[1:]) < 0.75:
        return None
    longest = int(np.quantile(steps, 0.9, method="lower"))
    begins, ends = (
        np.mean((edge + part.offset) % min(longest, HOUR) == 0) for edge in (start, end)
    )
    backwards = stamp == "end" if begins == ends else ends > begins
    first, last = spans(end, "end", longest) if backwards else spans(start, "start", longest)
    if not np.any(last - first > 1.5 * (end - start)):
        return None
    note = (
        f"{part.origin.files[0]}: {name} is filled in once in {show_length(longest)}, so each value"
        f" is the energy of its row and the empty ones {'before' if backwards else 'after'} it"
    )
    origin = replace(part.origin, notes=(*part.origin.notes, note))
    return Samples(first, last, {name: part.values[name][filled]}, origin, offset=part.offset)


def count_rises(values: Floats) -> int:
    """How often `values` rise, or 0 unless they hardly ever fall but by a reset, as a register."""
    before, after = values[:-1], values[1:]
    rises = int(np.count_nonzero(after > before * (1 + 1e-12)))
    resets = np.count_nonzero(after < before / 2)
    falls = np.count_nonzero(after < before * (1 - 1e-12)) - resets
    return 0 if rises < _LEAST_RISES or falls > 0.02 * rises or resets > 0.2 * rises else rises


def rising_between_zeros(parts: Sequence[Samples], name: str) -> bool:
    """Whether the column `name` has zeros, and is like a register without them."""
    own = sorted((part for part in parts if name in part.values), key=lambda part: part.start[0])
    if not any((part.values[name] == 0).any() for part in own):
        return False
    values = np.concatenate([part.values[name] for part in own])
    return count_rises(values[values > 0]) > 0


def _growth(part: Samples, name: str, stamp: Stamp, notes: list[str]) -> Floats:
    """For each row, how fast the register grows between the readings on either side of it."""
    read = ~np.isnan(part.values[name])
    times = (part.end if stamp == "end" else part.start)[read]
    readings, false = _without_false_zeros(part.values[name][read])
    if false.any():
        notes.append(
            f"{part.origin.files[0]}: the register {name} reads 0 without being reset, first at"
            f" {show_time(times[false.argmax()])}; {false.sum()} such readings are passed over"
        )
    times, readings = times[~np.isnan(readings)], readings[~np.isnan(readings)]
    rates = np.diff(readings) * HOUR / np.diff(times)
    if (falls := rates < 0).any():
        notes.append(
            f"{part.origin.files[0]}: the register {name} falls after"
            f" {show_time(times[falls.argmax()])}, as when a meter is reset, which leaves a gap"
        )
    rates = np.concatenate([[np.nan], np.where(falls, np.nan, rates), [np.nan]])
    return np.asarray(rates[np.searchsorted(times, part.start, side="right")])


def _without_false_zeros(readings: Floats) -> tuple[Floats, Mask]:
    """The readings without the zeros after which the register resumes, and which those are.

    Between readings they become NaN. A register that sleeps at either end of its file stands still.
    """
    false, live = np.zeros(len(readings), dtype=bool), np.flatnonzero(readings != 0)
    if len(live) < 2 or len(live) == len(readings):
        return readings, false
    rises, zeros = np.diff(readings[live]), np.diff(live) - 1
    largest = rises[zeros == 0].max(initial=0)
    resumes = (zeros > 0) & (rises >= 0)
    if np.any((zeros > 0) & (rises < 0)):
        # A register that is reset each night may pass a dull day's total in its first row.
        resumes &= readings[live[1:]] > largest
    first, last = live[0], live[-1]
    false[first:last] = np.repeat(resumes, zeros + 1)
    false[live] = False
    false[:first] = readings[first] > _FIRST_RISE * largest
    false[last + 1 :] = false.any()
    kept = np.where(false, np.nan, readings)
    if np.any(false[1:] & false[:-1]):
        kept[:first][false[:first]], kept[last + 1 :] = readings[first], readings[last]
    return kept, false
