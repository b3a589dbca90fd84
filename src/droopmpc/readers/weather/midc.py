"""NREL's Measurement and Instrumentation Data Center: daily, hourly and raw exports.

The time column is named for its zone, of standard time. A stamp ends its interval. Each station
names its sensors itself, with unit and height. -7999 and -99999 are missing.
"""

import re

from droopmpc.base.errors import InputError
from droopmpc.readers.samples import Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.tables.quantities import stated_unit
from droopmpc.readers.typical_year import WIND_HEIGHT
from droopmpc.readers.units import is_unit
from droopmpc.readers.weather.assemble import assemble, one_height
from droopmpc.readers.weather.weather_file import WeatherFile

_ZONES = {"AST": -4, "EST": -5, "CST": -6, "MST": -7, "PST": -8, "AKST": -9, "HST": -10}
_SENSORS = {
    "wind_speed": r"(avg |average )?wind speed",
    "ghi": r"global\b(?!.*(tilt|south|north|east|west|normal|vertical|uv|par\b|photo|extra|axis))",
    "temp_air": r".*(air temp|dry bulb)|temperature @",
}
_DERIVED = r"accumul|st(an)?d|deviation|peak|max|min\b|flag|\d\d-?[nsew]\b|\d\d.?deg"
_CLOCK = "(hour)?(ak|[a-z])st"


def read(source: Source) -> Samples:
    file = WeatherFile(source)
    header = file.header("datemmddyyyy|doy", _CLOCK)
    names = file.cells(header)
    at = file.positions(header, {"date": "datemmddyyyy", "year": "year", "doy": "doy"})
    clock = file.positions(header, {"clock": _CLOCK})["clock"]
    hourly, _, zone = names[clock].upper().rpartition("-")
    if zone not in _ZONES:
        raise InputError(f"{file.at(header)}: unknown time zone {zone!r:.20}")
    own, height = _sensors(source, names)
    sensors = {name: names.index(column) for name, column in own.items()}
    if "date" in at:
        text = {"date": at["date"], "clock": clock}
        data = file.body(header, text | sensors, text=list(text))
        clocks = data["clock"].str.removesuffix(".0") + (":00" if hourly else "")
        times = file.stamps(data["date"] + " " + clocks, us=True)
    else:
        data = file.body(header, at | {"hour" if hourly else "hhmm": clock} | sensors)
        times = file.times(data)
    data = data[list(own)]
    origin = Origin(
        "midc", (source.path,), wind_height=height,
        credit="Measurement and Instrumentation Data Center (MIDC), NREL",
        units={name: stated_unit(column, []) or "" for name, column in own.items()},
    )  # fmt: skip
    return assemble(
        source, file.table, data.mask(data.abs() >= 6999), times, origin,
        zone=_ZONES[zone], stamp="end",
    )  # fmt: skip


def _sensors(source: Source, names: list[str]) -> tuple[dict[str, str], float | None]:
    """The column for each quantity, and the height of the wind."""
    plain = [name for name in names if not re.search(_DERIVED, name.partition("[")[0], re.I)]
    own, height = {}, None
    for quantity, pattern in _SENSORS.items():
        named = [name for name in plain if re.match(pattern, name, re.IGNORECASE)]
        found = [name for name in named if is_unit(quantity, stated_unit(name, []) or "")]
        if named and not found:
            source.note(f"{named[0]} is in no unit of {quantity}, and is left out")
        if found:
            own[quantity] = min(found, key=lambda n: ("horiz" not in n.lower(), _height(n) or 2))
            winds = {metres: name for name in found[::-1] if (metres := _height(name))}
            if quantity == "wind_speed" and winds:
                height, own[quantity] = one_height(source, winds, WIND_HEIGHT)
            elif found[1:]:
                source.note(f"of several sensors, {quantity} is taken from {own[quantity]}")
    return own, height


def _height(name: str) -> float | None:
    match = re.search(r"@ ?(\d+(?:\.\d+)?) ?(m|ft|')", name.lower())
    return round(float(match[1]) * (1 if match[2] == "m" else 0.3048), 2) if match else None
