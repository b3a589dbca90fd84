"""A typical year has months from several years, or no dates at all. It is given a nominal year."""

import calendar
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from droopmpc.readers.hints import time_zone
from droopmpc.readers.samples import DAY, HOUR, SECOND, Integers
from droopmpc.readers.source import Source

TYPICAL_YEAR = 2001
TYPICAL_LEAP_YEAR = 2000
WIND_HEIGHT = 10.0
"""That of a standard weather station, for the formats of typical years that state none."""

_FEBRUARY_28, _FEBRUARY_29 = 58, 59
"""Days after 1 January."""


def is_typical(times: Integers) -> bool:
    """Whether neighbouring months are from different years, and no time of year comes twice."""
    index = pd.DatetimeIndex(np.unique(times).astype("datetime64[us]"))
    years = pd.Series(index.year).groupby(index.month.to_numpy()).median()
    jumps = (years.diff().fillna(0) != 0) & (years.index.to_series().diff() == 1)
    spread = index[-1] - index[0] > pd.Timedelta(days=366)
    return bool(jumps.any()) and spread and len(np.unique(_time_of_year(index))) == len(index)


def in_year(
    source: Source, start: Integers, keep_leap_day: bool = False
) -> tuple[Integers, Integers]:
    """The rows that make up the nominal year, and when each of them starts in it."""
    day, clock = np.divmod(_time_of_year(pd.DatetimeIndex(start.astype("datetime64[us]"))), DAY)
    # The last row of February, stamped 1 March 00:00, starts on the 29th if its year has one.
    leap = day == _FEBRUARY_29
    day[leap & ~np.isin(clock, clock[day == _FEBRUARY_28]) & (leap.sum() == 1)] = _FEBRUARY_28
    leap = day == _FEBRUARY_29
    year = source.options.year or (
        TYPICAL_LEAP_YEAR if keep_leap_day and leap.any() else TYPICAL_YEAR
    )
    rows, change = np.arange(len(start)), ""
    if not calendar.isleap(year):
        rows, change = rows[~leap], ", without 29 February" if leap.any() else ""
        day = (day - (day > _FEBRUARY_29))[rows]
    elif not leap.any() and len(again := rows[day == _FEBRUARY_28]):
        rows, change = np.append(rows, again), ", with 28 February repeated as the 29th"
        day = np.append(day, day[again] + 1)
    source.note(f"a typical year, dated {year}{change}")
    return rows, _new_year(year) + day * DAY + clock[rows]


def year_of_rows(count: int) -> tuple[Integers, int] | None:
    """The start of each of `count` rows and their length, if they are a year of whole minutes."""
    for hours, year in ((8760, TYPICAL_YEAR), (8784, TYPICAL_LEAP_YEAR)):
        if count and count % hours == 0 and 60 % (count // hours) == 0:
            length = HOUR * hours // count
            return _new_year(year) + np.arange(count) * length, length
    return None


def standard_offset(zone: str) -> int:
    """How far the standard time of `zone` is ahead of UTC."""
    days = (datetime(2023, month, 1, tzinfo=time_zone(zone)) for month in (1, 7))
    return round(min(day.utcoffset() or timedelta() for day in days).total_seconds()) * SECOND


def _time_of_year(index: pd.DatetimeIndex) -> Integers:
    """Since New Year, as if the year were a leap year."""
    days = index.day_of_year.to_numpy() - 1 + (~index.is_leap_year & (index.month > 2))
    return np.asarray(days.astype(np.int64) * DAY + index.to_numpy().astype(np.int64) % DAY)


def _new_year(year: int) -> int:
    return int(np.datetime64(str(year), "us").astype(np.int64))
