"""TMY2, in fixed columns.

The first line gives the zone, of local standard time. Hours 1 to 24 end their hour. Wind, at
10 m, and temperature are in tenths. A field of nines is missing.
"""

import re

import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import Table
from droopmpc.readers.samples import HOUR, Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.typical_year import TYPICAL_LEAP_YEAR, WIND_HEIGHT
from droopmpc.readers.weather.assemble import assemble
from droopmpc.readers.weather.weather_file import WeatherFile

_WIDTH = 142
_SITE = re.compile(
    r"(\d{5}) +(.*?) +([-+]?\d+) +([NS]) +(\d+) +(\d+) +([EW]) +(\d+) +(\d+) +(-?\d+)", re.I
)
_FIELDS = {
    **{"month": (2, 4), "day": (4, 6), "hour": (6, 8)},
    **{"wind_speed": (94, 97), "ghi": (16, 20), "temp_air": (66, 70)},
}


def read(source: Source) -> Samples:
    table = Table(str(source.path), " ")
    lines = pd.Series(source.text.split("\n"), dtype="str").str.strip(' \t"')
    lines.index += 1
    site = next(filter(None, map(_SITE.fullmatch, lines)), None)
    rows = lines[lines.str.match(r"\d{8}")]
    if site is None or rows.empty:
        raise InputError(f"{source.path}: truncated: no TMY2 line of the site, or no rows")
    if (wrong := rows.str.len() != _WIDTH - 1).any():
        line = rows.index[int(wrong.argmax())]
        raise InputError(f"{table.at(line)}: truncated or changed: a TMY2 row has {_WIDTH} columns")
    cells = (
        (line, [row[a:b].strip() for a, b in _FIELDS.values()])
        for line, row in zip(rows.index, rows, strict=True)
    )
    file = WeatherFile(source, (table, cells))
    frame = file.body(-1, {name: at for at, name in enumerate(_FIELDS)})
    weather = frame[["wind_speed", "ghi", "temp_air"]]
    weather = weather.mask(weather == [999, 9999, 9999]) / [10, 1, 10]
    latitude, longitude = (
        round((int(site[at + 1]) + int(site[at + 2]) / 60) * (1 if site[at] in "NEne" else -1), 4)
        for at in (4, 7)
    )
    origin = Origin(
        "tmy2", (source.path,), " ".join(site[2].split()), latitude, longitude, float(site[10]),
        WIND_HEIGHT, f"TMY2 station {site[1]}, National Renewable Energy Laboratory (NREL)",
        typical_year=True,
    )  # fmt: skip
    return assemble(
        source, table, weather, file.times(frame.assign(year=TYPICAL_LEAP_YEAR)) - HOUR, origin,
        zone=int(site[3]), stamp="start", length=HOUR,
    )  # fmt: skip
