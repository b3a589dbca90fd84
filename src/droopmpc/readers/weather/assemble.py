"""From a weather file's columns and conventions to its samples."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC
from typing import Literal, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import Table
from droopmpc.readers.hints import setting, time_zone
from droopmpc.readers.samples import HOUR, Integers, Samples, Stamp, spans
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.tables.order import in_order
from droopmpc.readers.tables.quantities import stated_unit
from droopmpc.readers.typical_year import in_year, standard_offset
from droopmpc.readers.units import STANDARD, convert, screen

_CODES = (-7999, -9900)
T = TypeVar("T")
Convention: TypeAlias = Stamp | Literal["moment"]


def assemble(
    source: Source,
    table: Table,
    data: pd.DataFrame,
    times: Integers,
    origin: Origin,
    *,
    zone: float = 0,
    stamp: Convention,
    length: int | Integers | None = None,
    bad: Mapping[str, pd.Series] | None = None,
) -> Samples:
    """The samples of `data`, which is indexed by line and is in `origin.units`.

    `times` are on a clock `zone` hours ahead of UTC. `stamp` says where each lies in its row;
    a reading at a `moment` stands for the time around it. Without a `length`, rows meet. Rows
    that a flag marks as `bad` are rejected. A typical year gets its nominal year.
    """
    if not abs(zone) <= 14 or abs(origin.latitude or 0) > 90 or abs(origin.longitude or 0) > 180:
        raise InputError(f"{table.name}: no valid time zone, latitude and longitude in its header")
    extra = [name for name in source.extra.columns if name not in data]
    data = data.join(source.extra[extra].mask(source.extra[extra].isin(_CODES))) if extra else data
    units = {name: unit for name in extra if (unit := stated_unit(name, []))}
    units |= {name: unit for name, unit in origin.units.items() if name in data}
    columns = {str(name): data[name].to_numpy(np.float64) for name in data}
    columns |= {f"flag of {name}": flag.to_numpy(np.float64) for name, flag in (bad or {}).items()}
    if isinstance(length, np.ndarray):
        columns["length of the row"] = length.astype(np.float64)
    lines = data.index
    usual = length if isinstance(length, int) else _usual_step(times, source.step)
    if origin.typical_year:
        lead = {"start": 0, "end": usual}.get(stamp, 0)
        rows, start = in_year(source, times - lead)
        if not len(rows):
            raise InputError(f"{table.name}: no rows of data")
        lines, times, columns = lines[rows], start + lead, {n: c[rows] for n, c in columns.items()}
    offset = round(zone * HOUR)
    times, columns = in_order(table, lines, times - offset, columns, source.notes)

    momentary = stamp == "moment" and not np.any((times + offset) % usual)
    start, end = spans(times, "middle" if stamp == "moment" else stamp, usual)
    if length is not None:
        lengths = columns.pop("length of the row", np.array(usual)).astype(np.int64)
        start, end = (times, times + lengths) if stamp == "start" else (times - lengths, times)
    if momentary:
        # So that a year of readings is that year, and meets the next.
        start, end = np.append(times[0], start[1:]), np.append(end[:-1], times[-1] + usual)

    values, rejected = {}, {}
    for name in map(str, data):
        values[name] = columns[name]
        if name in STANDARD:
            stated, units[name] = units.get(name, ""), STANDARD[name]
            series = convert(name, columns[name], stated, table.name, (end - start) / HOUR)
            flagged = columns.get(f"flag of {name}", np.zeros(len(times))) > 0
            values[name], rejected[name] = screen(name, series, flagged, (start + end) // 2, origin)
            if count := np.count_nonzero(rejected[name]):
                source.note(f"{name}: {count} flagged or impossible values are left out")
    if all(np.isnan(series).all() for series in values.values()):
        raise InputError(f"{table.name}: no value of wind speed, irradiance or air temperature")
    origin = replace(origin, units=units, notes=tuple(source.notes))
    return Samples(start, end, values, origin, rejected, offset=offset, momentary=momentary)


def one_height(source: Source, winds: Mapping[float, T], usual: float) -> tuple[float, T]:
    """Of wind at several heights, that at the one set, or else the nearest to the `usual` one."""
    asked = source.options.wind_height
    height = min(winds, key=lambda height: abs(height - (asked or usual)))
    if len(winds) > 1:
        listing = f"wind at {', '.join(f'{height:g}' for height in sorted(winds))} m"
        if asked and abs(asked - height) > 0.5:
            raise InputError(
                f"{source.path}: {listing}; set {setting('wind_height')} to one of them"
            )
        if not asked:
            source.note(f"{listing}; {height:g} m is read, unless {setting('wind_height')} is set")
    return height, winds[height]


def unnamed_zone(source: Source, guess: float) -> float:
    """The hours of a local standard time that the file does not name: as set, else the `guess`."""
    if time_zone(source.options.timezone) is not UTC:
        return standard_offset(source.options.timezone) / HOUR
    source.note(
        f"it names no time zone and is read as UTC{guess:+g}; if that is wrong, set"
        f" {setting('timezone')}"
    )
    return guess


def _usual_step(times: Integers, lone: int) -> int:
    steps = np.diff(np.unique(times))
    return int(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else lone
