"""Moments as whole microseconds since 1970 UTC, so that no clock change can touch them."""

import time
from datetime import UTC, datetime, timedelta

from droopmpc.readers.samples import DAY, HOUR, MINUTE, SECOND

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def parse_time(value: object) -> int:
    """From ISO 8601 text or a datetime. Raise ValueError unless it has a zone.

    >>> parse_time("1970-01-01T01:00:02+01:00")
    2000000
    """
    try:
        moment = datetime.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        moment = None
    if not (isinstance(moment, datetime) and 1900 <= moment.year <= 2200):
        raise ValueError(f"{value!r:.50} is not a time such as 2026-03-01T12:00Z")
    if moment.utcoffset() is None:
        raise ValueError(f"{value!r:.50} has no time zone; add Z for UTC, or an offset like +01:00")
    return (moment - _EPOCH) // timedelta(microseconds=1)


def now() -> int:
    return time.time_ns() // 1000


def as_datetime(moment: int) -> datetime:
    return _EPOCH + timedelta(microseconds=moment)


def as_text(moment: int) -> str:
    """
    >>> as_text(2_000_000)
    '1970-01-01T00:00:02Z'
    """
    return as_datetime(moment).isoformat().replace("+00:00", "Z")


def as_duration(length: float) -> str:
    """
    >>> as_duration(90 * MINUTE), as_duration(3.5 * DAY)
    ('90 min', '3.5 days')
    """
    for unit, name in ((DAY, "days"), (HOUR, "h"), (MINUTE, "min")):
        if length >= 2 * unit:
            return f"{round(length / unit, 1):g} {name}"
    return f"{length / SECOND:.0f} s"
