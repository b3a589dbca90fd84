"""The units that a table states, and its weather columns in the standard ones."""

import re
from collections.abc import Mapping, Sequence, Set
from dataclasses import replace

import numpy as np

from droopmpc.readers.samples import HOUR, Samples
from droopmpc.readers.units import STANDARD, convert, is_unit

_NAMES = {
    "wind_speed": r"wind[ _-]?speed",
    "ghi": r"ghi|global[ _]horizontal[ _]irradia(?:nce|tion)",
    "temp_air": r"temp[ _]air|(?:air|ambient)[ _]?temp(?:erature)?",
}
_BRACKETED = re.compile(r"\[([^][]+)\]|\(([^()]+)\)")
_LIKE_A_UNIT = re.compile(r"[/°]| per |\b(?:bft|beaufort|lu?x)\b", re.IGNORECASE)
_HEIGHT = re.compile(r"(\d+(?:\.\d+)?) ?m\s*[)\]]")
_POWER = re.compile(r"(?<![^\W_])([kKM]?)[Ww]([Hh]?)$")
_NO_UNIT = re.compile(
    r"[-–:. ]*|(?:at |@ ?)?[\d.]+ ?(?:m|ft|min|h)|avg|average|mean|smp|min|max|std|tot|wvc|raw"
    r"|low|high|measured|forecast|actual|modell?ed|\d+"
    r"|.*(?:ghi|wind|speed|radia|temp|sensor|mast).*|(?!.*(?:/| per )).{21,}",
    re.IGNORECASE,
)


def stated_unit(name: str, beside: Sequence[str]) -> str | None:
    """The unit in a column's `name`, or in the cells `beside` it in the header.

    >>> stated_unit("Wind (10 m) [kn]", []), stated_unit("load", ["Avg", "kw"])
    ('kn', 'kW')
    """
    texts: list[str] = [a or b for text in (name, *beside) for a, b in _BRACKETED.findall(text)]
    texts += [_BRACKETED.sub("", text) for text in beside]
    texts = [text.strip() for text in texts if not _NO_UNIT.fullmatch(text.strip())]
    for text in texts:
        if any(is_unit(quantity, text) for quantity in STANDARD):
            return text
    for power in (*map(_POWER.fullmatch, texts), _POWER.search(name) if len(name) > 1 else None):
        # A lone W may as well mean west.
        if power and (power[1] or power[2] or power.string != name):
            return f"{power[1].replace('K', 'k')}W{power[2].lower()}"
    return texts[0] if texts else None


def in_standard_units(part: Samples, quantities: Mapping[str, str], wanted: Set[str]) -> Samples:
    """A table whose weather is in m/s, W/m² and °C, under the standard names where it has none.

    A column such as `Wind Speed (mph)` also stays as it is. `wind_speed (mph)` stays if `wanted`.
    """
    hours = (part.end - part.start) / HOUR
    values, units, notes = {}, dict(part.origin.units), list(part.origin.notes)
    height = part.origin.wind_height
    for name, series in part.values.items():
        values[name], place = series, f"{part.origin.files[0]}, column {name}"
        quantity, base, unit = _named_for(name, units.get(name), quantities.get(name))
        if not quantity or not unit:
            continue
        target = name if name in quantities else quantity
        is_spare = quantity in part.values or quantity in values or part.origin.format != "table"
        # A configuration may know a unit that we cannot read, and `Wind speed (hub)` states none.
        is_lenient = name in wanted or (base.lower() != quantity and not _LIKE_A_UNIT.search(unit))
        if (target != name and is_spare) or (
            name not in quantities and is_lenient and not is_unit(quantity, unit)
        ):
            continue
        if base.lower() == quantity and name not in wanted:
            del values[name]
        values[target] = convert(quantity, series, unit, place, hours)
        units[target] = STANDARD[quantity]
        if target != name or not np.array_equal(values[target], series, equal_nan=True):
            notes.append(f"{place}: in {unit}, read as {quantity} in {STANDARD[quantity]}")
        if target == "wind_speed" and (metres := _HEIGHT.search(name)):
            height = float(metres[1])
    units = {name: units[name] for name in values if name in units}
    origin = replace(part.origin, units=units, notes=tuple(notes), wind_height=height)
    return replace(part, values=values, origin=origin)


def weather_quantity(name: str) -> str | None:
    """wind_speed, ghi or temp_air, if a column is named for one."""
    return _named_for(name, None, None)[0]


def _named_for(
    name: str, unit: str | None, given: str | None
) -> tuple[str | None, str, str | None]:
    """The quantity that the column `name` holds, the name without its unit, and the unit."""
    bare = _BRACKETED.sub("", name).strip()
    for quantity, pattern in _NAMES.items():
        match = re.fullmatch(rf"({pattern})(?:(?: in |[ _,/]+)(.+))?", bare, re.IGNORECASE)
        if match and given in (None, quantity) and (not match[2] or is_unit(quantity, match[2])):
            return quantity, match[1], match[2] or unit
    return given, name, unit
