"""Local times in UTC, across the nights in which clocks skip or repeat an hour."""

import datetime
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import Table
from droopmpc.readers.hints import setting, time_zone
from droopmpc.readers.samples import DAY, HOUR, MINUTE, Floats, Integers, Mask, show_time

NO_TIME = np.iinfo(np.int64).max
_NEAR = 4 * HOUR
"""The rows that show when a logger changed its clock lie this close to the change."""


def from_zone(
    table: Table,
    lines: pd.Index,
    wall: Integers,
    values: Sequence[Floats],
    name: str,
    notes: list[str],
) -> Integers:
    """Times on the clocks of the zone `name` in UTC. An empty row in a skipped hour: NO_TIME."""
    if np.sign(np.diff(wall)).sum() < 0:
        backwards = [series[::-1] for series in values]
        return from_zone(table, lines[::-1], wall[::-1], backwards, name, notes)[::-1]
    zone, late = time_zone(name), np.zeros(len(wall), dtype=np.int64)
    empty = np.all([np.isnan(series) for series in values], axis=0)
    for first, change in _changes(zone, wall):
        near = np.abs(wall - first) < _NEAR
        rows = np.flatnonzero(near & ~empty if change > 0 else near)
        if delay := _delay(wall[rows], first, change):
            late[near] = delay
            notes.append(
                f"{table.at(lines[rows[np.abs(wall[rows] - first - delay).argmin()]])}: the file"
                f" {'skips' if change > 0 else 'repeats'} the hour from {_clock(first + delay)},"
                f" and {name} that from {_clock(first)}; the file's own change of clock is followed"
            )
        elif change < 0 and len(rows) > 2 and wall[rows].min() < first < wall[rows].max():
            inside = wall[rows][(first <= wall[rows]) & (wall[rows] < first - change)]
            if np.all(np.diff(inside) > 0) and _usual(wall[rows]) <= HOUR:
                notes.append(
                    f"{table.at(lines[rows[np.argmax(wall[rows] >= first)]])}: {_clock(first)}"
                    f" comes twice in {name} but {'once' if len(inside) else 'never'} in the file,"
                    " which leaves a gap"
                )

    index = pd.DatetimeIndex((wall - late).astype("datetime64[us]"))
    summer, winter = (
        index.tz_localize(zone, ambiguous=np.full(len(wall), dst), nonexistent="NaT")
        for dst in (True, False)
    )
    skipped = np.asarray(summer.isna())
    if (filled := skipped & ~empty).any() or skipped.all():
        row = int(np.argmax(filled))
        raise InputError(
            f"{table.at(lines[row])}: {index[row]} does not exist in {name}, whose"
            f" clocks skip it; if the file ignores summer time, set {setting('timezone')} to a"
            " fixed offset such as UTC+01:00"
        )
    both = [times.tz_convert(None).to_numpy().astype(np.int64) for times in (summer, winter)]
    earlier, later = np.minimum(*both), np.maximum(*both)
    second = _second_pass(wall, later // DAY, earlier != later, values)
    return np.where(skipped, NO_TIME, np.where(second, later, earlier) + late)


def relabelled(
    table: Table, lines: pd.Index, wall: Integers, offsets: Integers, notes: list[str]
) -> Integers:
    """The rows' `offsets` from UTC, changing in the row in which the times do.

    Some exports change the offset an hour early or late, which puts two rows at one time.
    """
    changes = np.flatnonzero(np.diff(offsets)) + 1
    if not 0 < len(changes) <= 2 + np.ptp(wall) // (90 * DAY):
        return offsets
    if wall[-1] < wall[0]:
        return relabelled(table, lines[::-1], wall[::-1], offsets[::-1], notes)[::-1]
    offsets = offsets.copy()
    for row in changes.tolist():
        rows = np.flatnonzero(np.abs(wall - wall[row]) < _NEAR)
        old, new, steps = offsets[row - 1], offsets[row], np.diff(wall[rows])
        if len(steps) < 2 or abs(new - old) > HOUR:
            continue
        jump = int(rows[1 + np.argmax(steps * np.sign(new - old))])
        moved, stated = np.where(rows < jump, old, new), np.diff(wall[rows] - offsets[rows])
        if stated.min() <= 0 < np.diff(wall[rows] - moved).min():
            offsets[rows] = moved
            notes.append(
                f"{table.at(lines[row])}: the offset from UTC changes here, but the clock in"
                f" {table.at(lines[jump]).rpartition(', ')[2]}; the clock is followed"
            )
        elif new < old and 0 < wall[row] - wall[row - 1] <= 2 * HOUR >= 2 * _usual(wall[rows]):
            notes.append(
                f"{table.at(lines[row])}: the clock goes back, but the repeated hour is missing,"
                " which leaves a gap"
            )
    return offsets


def _changes(zone: datetime.tzinfo, wall: Integers) -> Iterator[tuple[int, int]]:
    """Where each skipped or repeated hour begins on the clock, and by how much that jumps."""

    def offsets(times: Integers) -> Integers:
        index = pd.DatetimeIndex(times.astype("datetime64[us]"), tz="UTC").tz_convert(zone)
        return np.asarray(index.tz_localize(None).to_numpy().astype(np.int64) - times)

    days = np.arange(wall.min() // DAY - 1, wall.max() // DAY + 3) * DAY
    for day in days[:-1][np.diff(offsets(days)) != 0]:
        minutes = day + np.arange(DAY // MINUTE + 1) * MINUTE
        ahead = offsets(minutes)
        at = int(np.argmax(ahead != ahead[0]))
        yield int(minutes[at] + min(ahead[0], ahead[at])), int(ahead[at] - ahead[0])


def _delay(wall: Integers, first: int, change: int) -> int:
    """How much later than its zone a file skips or repeats an hour, if it does so within one."""
    if len(wall) < 3:
        return 0
    length, usual = abs(change), _usual(wall)
    if change > 0:
        times = np.unique(wall)
        if not np.any((first <= times) & (times < first + length)) or len(times) < 3:
            return 0
        at = int(np.diff(times).argmax())
        if times[at + 1] - times[at] < length + usual - min(usual, length) // 2:
            return 0
        delay = int(np.clip(first, times[at] + usual // 2, times[at + 1] - length)) - first
    else:
        newest = np.maximum.accumulate(wall)[:-1]
        if not (again := wall[1:] <= newest).any():
            return 0
        low, high = wall[1:][again].min(), newest[again].max()
        if not length - 1.5 * usual <= high - low < length or usual > length:
            return 0
        delay = 0 if first <= low and high < first + length else int(low - first)
    return delay if abs(delay) <= length + usual else 0


def _usual(wall: Integers) -> int:
    steps = np.diff(np.unique(wall))
    return int(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else HOUR


def _clock(time: int) -> str:
    return show_time(time)[:16].replace("T", " ")


def _second_pass(wall: Integers, nights: Integers, twice: Mask, values: Sequence[Floats]) -> Mask:
    """Which of the rows in an hour that comes `twice` belong to the later one."""
    second = np.zeros(len(wall), dtype=bool)
    seen: dict[int, list[int]] = {}
    newest: dict[int, int] = {}
    gone_back = set()
    for row in np.flatnonzero(twice).tolist():
        seen.setdefault(wall[row], []).append(row)
        night = nights[row]
        newest[night] = max(newest.get(night, wall[row]), wall[row])
        if wall[row] < newest[night]:
            gone_back.add(night)
        # Once the clock has gone back, a time belongs to the second pass even if it comes once.
        second[row] = night in gone_back and len(seen[wall[row]]) == 1
    for first, *others in seen.values():
        differing = [row for row in others if not _same_row(values, first, row)]
        second[differing or others[-1:]] = True
    return second


def _same_row(values: Sequence[Floats], one: int, other: int) -> bool:
    return all(np.array_equal(series[one], series[other], equal_nan=True) for series in values)
