"""A moment as people type it, in ISO 8601."""

import re
from datetime import date, datetime
from typing import Any

_MONTHS = "january february march april may june july august september october november december"
_CLOCK = re.compile(
    r"(?:[\s,]+(?:at\s+)?|t)(\d{1,2})(?=:|\s*[ap]m)(?::(\d\d)(?::(\d\d))?)?\s*([ap]m)?"
    r"\s*(z|utc|gmt)?(?:([+-])(\d\d?)(?::?(\d\d))?)?$"
)
_DATE = re.compile(r"([a-z]+|\d+)[-/.,\s]+([a-z]+|\d+)[-/.,\s]+([a-z]+|\d+)\.?")


def as_text(value: Any) -> Any:
    """YAML reads 2016-02-01 as a date, and 20160201 as a number."""
    if isinstance(value, date):
        return value.isoformat()
    return str(value) if type(value) is int else value


def iso_moment(text: str) -> str:
    """
    >>> iso_moment("1 Feb 2016"), iso_moment("2016/02/01 9:30 pm UTC-9")
    ('2016-02-01', '2016-02-01T21:30:00-09:00')
    """
    found = [form for form in dict.fromkeys([text, *_forms(text)]) if _is_moment(form)]
    if not found:
        raise ValueError(f"{text!r:.40} is not a time such as 2016-04-06 or 2016-04-06T09:00Z")
    if len(found) > 1 and found[0] != text:
        raise ValueError(f"{text!r:.40} can mean {found[0]} or {found[1]}; write one of these")
    return found[0]


def _is_moment(text: str) -> bool:
    try:
        return 1900 <= datetime.fromisoformat(text).year <= 2200
    except ValueError:
        return False


def _forms(text: str) -> list[str]:
    """Each way to read `text`, whether or not that day exists."""
    text, time = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text[:80].strip().lower()), ""
    if clock := _CLOCK.search(text):
        hour, minute, second, half, utc, sign, hours, minutes = clock.groups("")
        if half and not 1 <= int(hour) <= 12:
            return []
        hour = str(int(hour) % 12 + 12 * (half == "pm")) if half else hour
        zone = f"{sign}{hours:0>2}:{minutes:0>2}" if sign else "Z" if utc else ""
        text, time = text[: clock.start()], f"T{hour:0>2}:{minute:0>2}:{second:0>2}{zone}"
    if not (parts := _DATE.fullmatch(text)):
        return []
    first, second, third = parts.groups()
    orders = [(third, second, first), (third, first, second), (first, second, third)]
    return [
        f"{year}-{_month(month):0>2}-{day:0>2}{time}"
        for year, month, day in orders
        if len(year) == 4 and len(day) <= 2
    ]


def _month(word: str) -> str:
    names = enumerate(_MONTHS.split(), 1)
    return next((str(n) for n, name in names if len(word) > 2 and name.startswith(word)), word)
