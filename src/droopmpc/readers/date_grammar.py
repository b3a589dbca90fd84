"""The grammar of one time stamp: a date, a time of day and a zone."""

import datetime
import re
import unicodedata
from functools import lru_cache

from droopmpc.readers.hints import time_zone
from droopmpc.readers.samples import HOUR, MINUTE, SECOND

_HALF = r"[ap]\.? ?m\.?"
_CLOCK = rf"\d{{1,2}}(?:[:.h]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?(?: ?{_HALF})?| ?{_HALF})"
_ZONE = r"(?:utc|gmt)? ?[+-]\d\d?(?::?\d\d)?|[a-z]{1,5}"
_RANGE_ZONE = r"(?:utc|gmt) ?[+-]\d\d?(?::?\d\d)?|[a-z]{3,5}"
# These patterns run in Python's engine and in Arrow's, on text in lower case.
STAMP = rf"^(?P<date>.*?)(?:[t ,_]+(?P<clock>{_CLOCK}) ?\(?(?P<zone>{_ZONE})?\)?)?$"
REWRITES = (
    (r"[\s  ]+", " "),
    (r"^'| ?\[[a-z_/]+\]$| ?\([a-z]+/[a-z_/]+\)$", ""),
    (r"^(\d{4})(\d\d)(\d\d)[t:_ ]?(\d\d)(\d\d)(\d\d)(z|[+-]\d{4}|)$", r"\1-\2-\3 \4:\5:\6\7"),
    (r"^(\d{4})(\d\d)(\d\d)[t:_ ]?(\d\d)(\d\d)(z|[+-]\d{4}|)$", r"\1-\2-\3 \4:\5\6"),
    (r"^(\d{4})-?(\d\d)-?(\d\d)[t ](\d\d)(z|)$", r"\1-\2-\3 \4:00\5"),
    (r"^((?:19|20)\d\d)([01]\d)([0-3]\d)([0-2]\d)$", r"\1-\2-\3 \4:00"),
    (r"^(\d{4})(\d\d)(\d\d)( |$)", r"\1-\2-\3\4"),
    (r"^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? (\d+[-/.]\d+[-/.]\d+)$", r"\2 \1"),
    (r"^([a-z]{3} [a-z]{3} \d\d?) (\d\d:\d\d:\d\d(?: [a-z]+)?) (\d{4})$", r"\1 \3 \2"),
    # A range stands for its start.
    (r"^(.+\d:\d\d(?::\d\d)?(?: \([a-z]+\))?) - \S+ [\d:]+ \([wce]es?t\)$", r"\1"),
    (r"^(.+\d:\d\d(?::\d\d)? \([a-z]+\)) - \S+ [\d:]+$", r"\1"),
    (
        rf"^(.+\d:\d\d(?::\d\d)?) [-–] (?:\S+ )?\d\d?:\d\d(?::\d\d)?( \(?(?:{_RANGE_ZONE})\)?|)$",
        r"\1\2",
    ),
)

# English, German, French, Spanish, Portuguese, Italian and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_FILLERS = r"\b(?:(?:mon|tues?|wed(?:nes)?|thur?s?|fri|sat(?:ur)?|sun)(?:day)?|de|of|at)\b"
# Only abbreviations with one common meaning: CST, IST and BST have several.
_ZONE_HOURS = {
    **{"wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8},
    **{"hst": -10, "jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_YEARS = range(1800, 2200)
_LONGEST = 80


def is_stamp(cell: str) -> bool:
    """Whether `cell` is a date, with or without a time of day. A bare number is not.

    >>> is_stamp("31 Jan 2024 1:30 PM"), is_stamp("Ouessant 2016"), is_stamp("1.234.567")
    (True, False, False)
    """
    return not cell.replace(".", "", 1).isdigit() and bool(split_stamp(cell))


@lru_cache(maxsize=4096)
def split_stamp(cell: str) -> tuple[str, str, str] | None:
    """The date, time of day and zone of `cell`, or None if it has no date."""
    if not 6 <= len(cell) <= _LONGEST:
        return None
    text = unicodedata.normalize("NFKC", cell).lower()
    for pattern, replacement in REWRITES:
        text = re.sub(pattern, replacement, text)
    match = re.match(STAMP, text)
    if not match or not date_readings(match["date"]):
        return None
    return match["date"], match["clock"] or "", match["zone"] or ""


def is_clock(cell: str) -> bool:
    """Whether `cell` is a time of day alone."""
    return bool(re.fullmatch(rf"(?=.*[:hm]){_CLOCK} ?(?:{_ZONE})?(?: - [\d:]+)?", cell.lower()))


def date_readings(text: str) -> dict[str, datetime.date]:
    """The date that `text` is under each order of day, month and year that it allows.

    >>> {order: str(date) for order, date in date_readings("1/2/2024").items()}
    {'day_first': '2024-02-01', 'month_first': '2024-01-02'}
    """
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    text = re.sub(rf"{_FILLERS}|(?<=\d)(?:st|nd|rd|th)\b|[年月日]", " ", text)
    parts = re.split(r"[-/., ]+", text.strip("., "))
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if len(first) == 4 and first.isdecimal():
        orders = {"any": (first, second, third)}
    elif first.isalpha() or second.isalpha():
        orders = {"any": (third, first, second) if first.isalpha() else (third, second, first)}
    else:
        orders = {
            "day_first": (third, second, first),
            "month_first": (third, first, second),
            "year_first": (first, second, third),
        }
    return {order: date for order, fields in orders.items() if (date := _date(*fields))}


def _date(year: str, month: str, day: str) -> datetime.date | None:
    if len(year) not in (2, 4) or len(day) > 2 or not (year + day).isdecimal():
        return None
    number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    named = [
        str(at)
        for at, names in enumerate(_MONTHS, start=1)
        if len(month) > 2 and f" {month}" in f" {names}"
    ]
    month = named[0] if len(named) == 1 else month
    try:
        fits = number in _YEARS and len(month) <= 2
        return datetime.date(number, int(month), int(day)) if fits else None
    except ValueError:
        return None


def clock_time(text: str) -> int | None:
    """Microseconds since midnight, or None if there is no such time of day. 24:00 is one.

    >>> clock_time("12:30 am") // MINUTE, clock_time("24:00") // HOUR, clock_time("13:00 pm")
    (30, 24, None)
    """
    hour, minute, second, fraction = [*re.findall(r"\d+", text), "0", "0", "0", "0"][:4]
    hours = int(hour)
    if "m" in text:
        if hours > 12:
            return None
        hours = hours % 12 + (12 if "p" in text else 0)
    time = hours * HOUR + int(minute) * MINUTE + round(float(f"{second}.{fraction}") * SECOND)
    return time if int(minute) < 60 and int(second) <= 60 and time <= 24 * HOUR else None


def zone_offset(text: str) -> int | None:
    """Microseconds ahead of UTC, or None if `text` does not tell."""
    if text in _ZONE_HOURS:
        return _ZONE_HOURS[text] * HOUR
    if not re.fullmatch(r"z|utc|gmt|.*\d", text):
        return None
    try:
        offset = time_zone(text).utcoffset(None)
    except ValueError:
        return None
    return None if offset is None else int(offset.total_seconds()) * SECOND
