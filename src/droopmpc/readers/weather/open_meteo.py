"""Open-Meteo, hourly or every 15 minutes, as CSV or JSON.

All times are `utc_offset_seconds` ahead of UTC, even across a change of the clocks. Irradiance is
the mean up to the stamp. Wind, temperature and `_instant` irradiance are readings at the stamp.
In a zone such as UTC+05:30, hourly values are those of the offset cut to whole hours.
Each column's name gives its height and unit.
"""

import re
from dataclasses import replace
from typing import Any

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import Row, Table, is_number, name_key
from droopmpc.readers.hints import ReadOptions
from droopmpc.readers.samples import HOUR, Samples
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
    if (seconds := site.get("utcoffsetseconds")) is None or seconds % 60:
        raise InputError(f"{file.at(labels)}: no whole minutes under utc_offset_seconds")

    # Current, 15-minute, hourly and daily values follow one another, each under its own names.
    starts = [n for n, (_, cells) in enumerate(rows) if "time" in cells]
    blocks = [rows[a:b] for a, b in zip(starts, [*starts[1:], len(rows)], strict=False)]
    blocks = [block for block in blocks if block[1:] and _count(block[0][1])]
    if not blocks:
        raise InputError(
            f"{source.path}: no hourly wind_speed, shortwave_radiation or temperature_2m"
        )
    if current := [block for block in blocks[:-1] if len(block) == 2]:
        source.note("the block of current values is left out")
        blocks = [block for block in blocks if block not in current]
    if blocks[1:]:
        source.note("of several blocks, the finest that has a value counts")
    winds = {float(m[1]): m for block in blocks for m in map(_WIND.fullmatch, block[0][1]) if m}
    height = one_height(source, winds, WIND_HEIGHT)[0] if winds else None
    origin = Origin(
        "open_meteo", (source.path,), None, site.get("latitude"), site.get("longitude"),
        site.get("elevation"), height, "Open-Meteo.com, CC BY 4.0",
    )  # fmt: skip
    parts = [
        part for block in blocks for part in _read_block(source, table, block, origin, seconds)
    ]
    if not parts:
        raise InputError(f"{source.path}: no value of wind speed, irradiance or air temperature")
    return parts


def _read_block(
    source: Source, table: Table, block: list[Row], origin: Origin, seconds: float
) -> list[Samples]:
    file = WeatherFile(source, (table, block))
    names = file.cells(0)
    own = {
        n: m for n, form in _OTHERS.items() for m in filter(None, map(form.fullmatch, names[::-1]))
    }
    for match in filter(None, map(_WIND.fullmatch, names[::-1])):
        if float(match[1]) == origin.wind_height:
            own["wind_speed"] = match
    is_mean = "ghi" in own
    if instant := own.pop("instant", None):
        own.setdefault("ghi", instant)
    at = {"time": names.index("time")} | {name: names.index(m.string) for name, m in own.items()}
    frame = file.body(0, at, text=["time"])
    times, local = written_times(table, frame["time"], ReadOptions(), source.notes)
    times = times + ~local * round(seconds * 1e6)
    zone = seconds / 3600
    if zone % 1 and not (times % HOUR).any():
        zone = int(zone)
        source.note(f"its hourly values are those of UTC{zone:+}, whatever they are labelled")

    origin = replace(origin, units={name: match.groups()[-1] or "" for name, match in own.items()})
    parts, extra = [], source.extra
    means = ["ghi"] if is_mean else []
    for stamp in _STAMPS:
        columns = means if stamp == "end" else [name for name in own if name not in means]
        source.extra = extra[[n for n in extra.columns if bool(_MEAN.match(n)) == (stamp == "end")]]
        if frame[columns].count().any() or source.extra.count().any():
            part = assemble(source, table, frame[columns], times, origin, zone=zone, stamp=stamp)
            parts.append(replace(part, rank=(int((part.end - part.start).max()),)))
    return parts


def _count(names: list[str]) -> int:
    return sum(any(map(form.fullmatch, names)) for form in (_WIND, *_OTHERS.values()))


def _as_csv(document: Any) -> tuple[list[list[Any]], list[list[Any]]]:
    site = ["latitude", "longitude", "elevation", "utc_offset_seconds"]
    rows = []
    for key in [key for key in ("minutely_15", "hourly") if key in document] or ["hourly"]:
        units = document[f"{key}_units"]
        rows += [[name if name == "time" else f"{name} ({units[name]})" for name in document[key]]]
        rows += [list(row) for row in zip(*document[key].values(), strict=True)]
    return [site, [document.get(name) for name in site], rows[0]], rows[1:]
