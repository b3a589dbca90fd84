"""Which readings cannot be true. Each rule takes evenly spaced readings, NaN where missing.

A spike is judged by the readings before it, because setting it aside changes what a controller
sees. A stuck sensor and a dead meter are judged by the whole log: they only decide which stretch
can be used.
"""

import math
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from droopmpc.forecast.forecasts import Array

Mask = NDArray[np.bool_]
Integers = NDArray[np.int64]

PLAUSIBLE = {"wind_speed": (0.0, 75.0), "ghi": (-50.0, 2000.0), "temp_air": (-90.0, 65.0)}
STANDBY, OVERSHOOT = 0.05, 0.1
"""The shares of p_max by which a meter may read below zero and above p_max at any time."""
MOST_DRAW, MOST_OVERSHOOT = 0.15, 0.5
"""The shares of p_max beyond which a reading cannot be true. An idle turbine heats and yaws."""
SPIKE = 3.0
"""A load's reading cannot be true above this many times the highest before it."""
LOW = 0.2
"""The share of its median under which a load cannot stay for long."""
STUCK_HOURS, STUCK_ROWS = 3.0, 5

_RARE, _FEW = 0.05, 3
_FALSE_ALARMS = 1e-3
_LONGEST_LEVEL_HOURS = 48


class Cause(IntEnum):
    """Why a value is not used as it stands."""

    NONE = 0
    MISSING = 1
    RATING = 2
    SPIKE = 3
    NEGATIVE = 4
    RANGE = 5
    STUCK = 6
    LOW = 7

    @property
    def text(self) -> str:
        return _TEXTS[self]


_TEXTS = {
    Cause.MISSING: "missing in the file",
    Cause.RATING: "a spike far beyond the rating",
    Cause.SPIKE: "a spike far above the usual range",
    Cause.NEGATIVE: "negative power",
    Cause.RANGE: "outside the range of any weather",
    Cause.STUCK: "a stuck sensor",
    Cause.LOW: "a load under a fifth of its median",
}


def check_reading(power: float, rating: float = math.inf, highest: float = math.inf) -> Cause:
    """Why one reading cannot be true. A renewable has a `rating`, and a load its `highest` so far.

    >>> check_reading(950, rating=900).name, check_reading(9999, highest=600).text
    ('NONE', 'a spike far above the usual range')
    """
    if math.isnan(power):
        return Cause.MISSING
    if math.isfinite(rating):
        if power > (1 + MOST_OVERSHOOT) * rating:
            return Cause.RATING
        return Cause.NEGATIVE if power < -MOST_DRAW * rating else Cause.NONE
    if power > SPIKE * highest > 0:
        return Cause.SPIKE
    return Cause.NEGATIVE if power < -STANDBY * highest else Cause.NONE


def is_rare(odd: Mask, values: Array) -> bool:
    """Whether the readings `odd` are faults of a sensor. Many of them, which differ from each
    other, come from a wrong unit or rating instead."""
    moved = np.append(True, values[1:] != values[:-1]) & ~np.isnan(values)
    count = np.count_nonzero(odd & moved)
    return bool(count <= _RARE * moved.sum() or count <= min(_FEW, moved.sum() // 6))


def first_peak(load: Array, day: int, days: int) -> float:
    """The usual peak of the first `days`, which a few spikes do not move. 0 if there are too few
    readings to tell. `day` is the number of readings in a day."""
    begun = int(np.argmax(~np.isnan(load)))
    first = pd.Series(load[begun : begun + day * days]).dropna()
    if len(first) < 20:
        return 0.0
    peaks, most = first.groupby(first.index // day).max(), first.quantile(0.95, "lower")
    usual = max(most, peaks.quantile(0.5, "lower")) if len(peaks) > 2 else 1.5 * most
    return max(0.0, float(usual))


def highest_before(load: Array, day: int, days: int, least: float = 0.0) -> Array:
    """For each reading, the highest true one of the days before. The first `days` go by their own
    peak. Readings up to `least` are true whatever came before, and so is a level that has held
    for half a day."""
    level = pd.Series(load).rolling(day, min_periods=(day + 1) // 2).median().shift().to_numpy()
    begun, first = int(np.argmax(~np.isnan(load))), first_peak(load, day, days)
    highest, peak = np.zeros(len(load)), 0.0
    for number, at in enumerate(range(begun, len(load), day)):
        today = slice(at, at + day)
        if number >= days or first:
            highest[today] = np.fmax(max(peak, first * (number < days)), level[today])
        limit = np.maximum(SPIKE * highest[today], least)
        true = (load[today] <= limit) | (highest[today] == 0)
        peak = max(peak, float(np.nanmax(load[today], where=true, initial=0)))
    return highest


def runs(mask: Mask) -> tuple[Integers, Integers]:
    """Where each run of True begins, and where it has ended.

    >>> [edge.tolist() for edge in runs(np.array([True, True, False, True]))]
    [[0, 3], [2, 4]]
    """
    edges = np.diff(mask.astype(np.int8), prepend=0, append=0)
    return np.flatnonzero(edges == 1), np.flatnonzero(edges == -1)


def stuck(values: Array, clock: pd.DatetimeIndex, hours: float, idle: float, full: float) -> Mask:
    """The repeats of a reading that stays the same for hours, in a column that otherwise moves.

    `hours` lie between readings. Values up to `idle` and from `full` are states that do last: off,
    calm, night and rated power. So is a value that is held again and again, or every day.
    """
    places = np.flatnonzero(~np.isnan(values))
    found, given = np.zeros(len(values), bool), values[places]
    begins = np.flatnonzero(np.append(True, ~np.isclose(given[1:], given[:-1], 1e-9, 0)))
    begins = begins[: len(given)]
    lengths, levels = np.diff(begins, append=len(given)), given[begins]
    active = ((levels > idle) | (levels < -idle * MOST_DRAW / STANDBY)) & (np.abs(levels) < full)
    if not active.any():
        return found
    long = active & (lengths >= max(STUCK_HOURS / hours - 1e-6, _too_long(lengths[active])))
    held = pd.Series(levels[long]).round(9)
    again = (held.map(held.value_counts()) >= _FEW).to_numpy()
    long[long] = ~again | (lengths[long] * hours > _LONGEST_LEVEL_HOURS)
    found[places] = np.repeat(long, lengths)
    found[places[begins]] = False
    return _unusual(found, ~np.isnan(values), clock, STUCK_HOURS / hours / 2)


def _too_long(lengths: Integers) -> float:
    """The length that chance gives no run of equal readings, among runs of these `lengths`."""
    usual = float(np.quantile(lengths, 0.5, method="lower"))
    longer = (np.count_nonzero(lengths > usual) + 0.5) / (len(lengths) + 1)
    # Repeats crowd into quiet hours, so the odds of one more are taken three times.
    again = 3 * longer / (1 + 2 * longer)
    chance = 1 + math.log(_FALSE_ALARMS / len(lengths)) / math.log(again)
    return usual * max(STUCK_ROWS, round(chance))


def dead(load: Array, clock: pd.DatetimeIndex, longest: float) -> Mask:
    """Where a load is far under its median for more than `longest` readings, at a time of day and
    of the week when it usually is not."""
    present = ~np.isnan(load)
    if not present.any() or (median := np.median(load[present])) <= 0:
        return np.zeros(len(load), bool)
    low = (pd.Series(load).ffill() < LOW * median).to_numpy()
    return _unusual(low, present, clock, longest) & present


def _unusual(mask: Mask, present: Mask, clock: pd.DatetimeIndex, longest: float) -> Mask:
    """The runs of `mask` with more than `longest` readings outside its daily or weekly habit."""
    found = np.zeros(len(mask), bool)
    if not mask.any():
        return found
    hour, habit = clock.hour.to_numpy(), found.copy()
    days = np.asarray((clock - clock[0]).days)
    for slots, period in ((hour, 1), (24 * clock.day_of_week.to_numpy() + hour, 7)):
        seen = pd.Series(mask[present]).groupby([slots[present], days[present] // period]).any()
        counts = seen.groupby(level=0).agg(["sum", "size", "mean"])
        # A fault falls on every hour alike, and a habit on some.
        excess = counts["mean"] - counts["mean"].min()
        often = (excess > 0.2) & (excess * counts["size"] > counts["size"].clip(2, _FEW) - 0.5)
        habit |= np.isin(slots, counts.index[often])
    odd = np.append(0, np.cumsum(mask & ~habit))
    for begin, end in zip(*runs(mask), strict=True):
        found[begin:end] = odd[end] - odd[begin] > longest + 1e-6
    return found
