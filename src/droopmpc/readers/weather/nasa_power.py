"""NASA POWER, hourly or daily, as CSV or JSON.

Times are in UTC or in `LST`, which is the longitude over 15, rounded, whatever the clocks there
say. A stamp starts its row. The header gives each unit and the code for missing, -999.
"""

import re
from typing import Any

from droopmpc.base.errors import InputError
from droopmpc.readers.samples import DAY, HOUR, Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.typical_year import WIND_HEIGHT
from droopmpc.readers.weather.assemble import assemble, one_height
from droopmpc.readers.weather.weather_file import WeatherFile, json_rows

_TIME = {"year": "year", "month": "mo", "day": "dy", "hour": "hr", "doy": "doy"}
_COLUMNS = {"ghi": "ALLSKY_SFC_SW_DWN", "temp_air": "T2M"}


def read(source: Source) -> Samples:
    file = WeatherFile(source, json_rows(source, _as_csv))
    header = file.header("year", "mo|doy")
    names = [name.upper().replace(" ", "_") for name in file.cells(header)]
    own = {name: column for name, column in _COLUMNS.items() if column in names}
    height = None
    if winds := {float(m[1]): name for name in names if (m := re.fullmatch(r"WS(\d+)M", name))}:
        height, own["wind_speed"] = one_height(source, winds, WIND_HEIGHT)
    frame = file.body(
        header, file.positions(header, _TIME) | {n: names.index(c) for n, c in own.items()}
    )
    times = file.times(frame)

    clock, longitude = file.field(r"\bin (LST|UTC)\b"), file.number("longitude")
    if longitude is None:
        raise InputError(f"{source.path}: no single position in its header; ask POWER for a point")
    if clock is None:
        source.note("its header names no time standard, so it is read in LST, POWER's default")
    units = {n: file.field(rf"^{name}\s.*\(([^()]+)\)\s*$") or "" for n, name in own.items()}
    if units.get("ghi") == "MJ/hr":
        units["ghi"] = "MJ/m2/h"
    origin = Origin(
        "nasa_power", (source.path,), None, file.number("latitude"), longitude,
        file.number("^elevation[^=]*"), height, "NASA Langley Research Center, POWER project",
        units=units,
    )  # fmt: skip
    data = frame[list(own)]
    return assemble(
        source, file.table, data.mask(data == (file.number("missing[^:]*") or -999)), times, origin,
        zone=0 if clock == "UTC" else round(longitude / 15), stamp="start",
        length=HOUR if "hour" in frame else DAY,
    )  # fmt: skip


def _as_csv(document: Any) -> tuple[list[list[Any]], list[list[Any]]]:
    series, about = document["properties"]["parameter"], document["header"]
    place = zip(
        ("longitude", "latitude", "elevation ="), document["geometry"]["coordinates"], strict=False
    )
    stamps = list(next(iter(series.values())))
    count = len(stamps[0]) // 2 - 1
    header = [
        *map(list, place),
        [f"in {about['time_standard']}" if "time_standard" in about else "-"],
        ["missing:", about.get("fill_value")],
        *([name, f"({entry['units']})"] for name, entry in document["parameters"].items()),
        [*["YEAR", "MO", "DY", "HR"][:count], *series],
    ]
    return header, [
        [*[t[:4], t[4:6], t[6:8], t[8:]][:count], *(values[t] for values in series.values())]
        for t in stamps
    ]
