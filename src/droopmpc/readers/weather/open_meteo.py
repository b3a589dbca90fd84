"""Open-Meteo, hourly or every 15 minutes, as CSV or JSON.

All times are `utc_offset_seconds` ahead of UTC, even across a change of the clocks. Irradiance is
the mean up to the stamp. Wind, temperature and `_instant` irradiance are readings at the stamp.
Each column's name gives its height and unit.
"""

import re
from typing import Any

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import is_number, name_key
from droopmpc.readers.hints import ReadOptions
from droopmpc.readers.samples import Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.tables.time_column import written_times
from droopmpc.readers.typical_year import WIND_HEIGHT
from droopmpc.readers.weather.assemble import Convention, assemble, one_height
from droopmpc.readers.weather.weather_file import WeatherFile, json_rows, number

_REST = r"(?!_(?:max|min|mean|sum|instant|clear))\w*(?:\s*\((.*)\))?"
_WIND = re.compile(rf"wind_?speed_(\d+)m{_REST}")
_OTHERS = {
    "temp_air": re.compile(rf"temperature_2m{_REST}"),
    "ghi": re.compile(rf"shortwave_radiation{_REST}"),
    "instant": re.compile(rf"shortwave_radiation_instant{_REST}"),
}
_MEAN = re.compile(r"\w*(?:radiation|irradiance|precipitation|rain|gusts)(?!\w*_instant)")
_STAMPS: tuple[Convention, ...] = ("moment", "end")


def read(source: Source) -> list[Samples]:
    table, found = json_rows(source, _as_csv) or source.rows(spaces=False)
    rows = list(found)
    file = WeatherFile(source, (table, rows))
    labels = file.header("latitude", "utcoffsetseconds")
    keys = map(name_key, file.cells(labels))
    site = dict(zip(keys, map(number, file.cells(labels + 1)), strict=False))
    if "locationid" in site and any(map(is_number, file.cells(labels + 2))):
        raise InputError(f"{file.at(labels + 2)}: several sites; ask Open-Meteo for one at a time")
    if (seconds := site.get("utcoffsetseconds")) is None:
        raise InputError(f"{file.at(labels)}: no number under utc_offset_seconds")

    # Current, hourly and daily values follow one another, each block under its own names.
    starts = [n for n, (_, cells) in enumerate(rows) if "time" in cells]
    blocks = [rows[a:b] for a, b in zip(starts, [*starts[1:], len(rows)], strict=False)]
    blocks = [block for block in blocks if block[1:] and _count(block[0][1])]
    if not blocks:
        raise InputError(
            f"{source.path}: no hourly wind_speed, shortwave_radiation or temperature_2m"
        )
    file = WeatherFile(
        source, (table, max(blocks, key=lambda b: (len(b) > 2, _count(b[0][1]), len(b))))
    )
    names = file.cells(0)
    if blocks[1:]:
        source.note(f"of several blocks, the one from line {file.head[0][0]} is read")
    own = {
        n: m for n, form in _OTHERS.items() for m in filter(None, map(form.fullmatch, names[::-1]))
    }
    height = None
    if winds := {float(m[1]): m for m in map(_WIND.fullmatch, names[::-1]) if m}:
        height, own["wind_speed"] = one_height(source, winds, WIND_HEIGHT)
    is_mean = "ghi" in own
    if instant := own.pop("instant", None):
        own.setdefault("ghi", instant)
    at = {"time": names.index("time")} | {name: names.index(m.string) for name, m in own.items()}
    frame = file.body(0, at, text=["time"])
    times, local = written_times(table, frame["time"], ReadOptions(), source.notes)
    times = times + ~local * round(seconds * 1e6)

    origin = Origin(
        "open_meteo", (source.path,), None, site.get("latitude"), site.get("longitude"),
        site.get("elevation"), height, "Open-Meteo.com, CC BY 4.0",
        units={name: match.groups()[-1] or "" for name, match in own.items()},
    )  # fmt: skip
    parts, extra = [], source.extra
    means = ["ghi"] if is_mean else []
    for stamp in _STAMPS:
        columns = means if stamp == "end" else [name for name in own if name not in means]
        source.extra = extra[[n for n in extra.columns if bool(_MEAN.match(n)) == (stamp == "end")]]
        if frame[columns].count().any() or source.extra.count().any():
            zone = seconds / 3600
            parts += [
                assemble(source, table, frame[columns], times, origin, zone=zone, stamp=stamp)
            ]
    if not parts:
        raise InputError(f"{source.path}: no value of wind speed, irradiance or air temperature")
    return parts


def _count(names: list[str]) -> int:
    return sum(any(map(form.fullmatch, names)) for form in (_WIND, *_OTHERS.values()))


def _as_csv(document: Any) -> tuple[list[list[Any]], list[list[Any]]]:
    key = "hourly" if "hourly" in document else "minutely_15"
    site = ["latitude", "longitude", "elevation", "utc_offset_seconds"]
    units = document[f"{key}_units"]
    names = [name if name == "time" else f"{name} ({units[name]})" for name in document[key]]
    rows = [list(row) for row in zip(*document[key].values(), strict=True)]
    return [site, [document.get(name) for name in site], names], rows
