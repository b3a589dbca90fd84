"""NREL's WIND Toolkit, whose CSV is also SAM's newer wind file.

`Data Timezone` governs the rows. Values are readings at the stamp, and each column's name gives
its height and unit. Without columns of time, the rows are a year from 1 January.
"""

import re

from droopmpc.base.errors import InputError
from droopmpc.readers.samples import Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.typical_year import year_of_rows
from droopmpc.readers.weather.assemble import assemble, one_height
from droopmpc.readers.weather.sam_wind import HUB_HEIGHT
from droopmpc.readers.weather.weather_file import WeatherFile, number

_COLUMN = re.compile(r"(?:wind |air )?(speed|temperature) at ([\d.]+) ?m(?: \((.*)\))?", re.I)
_TIME = ("year", "month", "day", "hour", "minute")


def read(source: Source) -> Samples:
    file = WeatherFile(source)
    header = file.find(r".*speed at \d", "the line of column names")
    columns: dict[str, dict[float, tuple[int, str]]] = {"speed": {}, "temperature": {}}
    for at, match in enumerate(map(_COLUMN.fullmatch, file.cells(header))):
        if match:
            columns[match[1].lower()][number(match[2]) or 0] = at, match[3] or ""
    if not columns["speed"] or (zone := file.number("data timezone")) is None:
        raise InputError(f"{source.path}: no Data Timezone, or no column such as wind speed at 80m")
    height, wind = one_height(source, columns["speed"], HUB_HEIGHT)
    chosen = {"wind_speed": wind}
    if temperatures := columns["temperature"]:
        chosen["temp_air"] = temperatures[min(temperatures)]
    time = file.positions(header, dict(zip(_TIME, _TIME, strict=True)))
    frame = file.body(header, time | {name: at for name, (at, _) in chosen.items()})
    year = None if time else year_of_rows(len(frame))
    latitude, longitude, altitude = map(file.number, ("latitude", "longitude", "elevation"))
    origin = Origin(
        "wind_toolkit", (source.path,), None, latitude, longitude, altitude,
        height, "WIND Toolkit, NREL", units={name: unit for name, (_, unit) in chosen.items()},
        typical_year=bool(year),
    )  # fmt: skip
    return assemble(
        source, file.table, frame[list(chosen)], year[0] if year else file.times(frame), origin,
        zone=zone, stamp="start" if year else "moment",
    )  # fmt: skip
