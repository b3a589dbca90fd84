"""A log at its own resolution, with its power in one unit and a guess of its clock."""

import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.cli.from_log.roles import find_roles
from droopmpc.forecast.inputs import WATTS, WEATHER_UNITS, ColumnProfile
from droopmpc.forecast.meters import find_meters
from droopmpc.readers.formats import read_head
from droopmpc.readers.hints import ReadOptions
from droopmpc.readers.merge import read_series
from droopmpc.readers.series import Origin, Reading
from droopmpc.study.config import load_config

_HOUR = pd.Timedelta(hours=1)
_MOST_CELLS = 30_000_000
_SUMMER_TIMES = (
    *("Europe/Paris", "Europe/London", "Europe/Helsinki", "America/New_York"),
    *("Australia/Sydney", "Pacific/Auckland", "America/Santiago", "Atlantic/Azores"),
)
"""One zone for each common rule of summer time."""
_OFFSET = re.compile(
    rb"(?:T\d\d|\d:\d\d):\d\d(?:\.\d+)? ?([+-](?:0\d|1[0-4])):?(00|30|45)(?![\d:])"
)


@dataclass(frozen=True)
class Survey:
    values: pd.DataFrame
    """The columns that have a role. Power is in `power_unit`."""
    roles: dict[str, list[str]]
    power_unit: str
    stated: set[str]
    """The columns whose unit the file gives."""
    row_seconds: float
    origin: Origin
    timezone: str
    why_timezone: str


def survey(path: Path, options: ReadOptions) -> Survey:
    hourly, options, why = _with_zone(path, options)
    roles = find_roles(hourly.values, hourly.origin.units)
    names = [name for columns in roles.values() for name in columns]
    weather = [name for role in WEATHER_UNITS for name in roles[role]]
    profiles = {n: ColumnProfile(kind="column", column=n) for n in names if n not in weather}
    inputs = load_config().inputs().model_copy(update={"profiles": profiles, "power_unit": "kW"})
    meters = find_meters(hourly, inputs)

    lengths = [hourly.row_hours[name].typical for name in names if name in hourly.row_hours]
    row = 3600 * min(lengths, default=1.0)
    seconds = max(round(row), 60, 3600 * hourly.values.size // _MOST_CELLS)
    step = pd.Timedelta(seconds=min(seconds, 86400))
    reading = read_series(
        [path], step, options, amounts=meters.amounts, registers=meters.registers, wanted=names
    )
    unit = "MW" if set(meters.units.values()) == {"MW"} else "kW"
    values = pd.DataFrame(
        {n: reading.values[n] * WATTS[meters.units.get(n, unit)] / WATTS[unit] for n in names}
    )
    return Survey(values, roles, unit, set(meters.units), row, hourly.origin, options.timezone, why)


def _with_zone(path: Path, options: ReadOptions) -> tuple[Reading, ReadOptions, str]:
    """The hourly means, in the zone that was given or else in the likeliest."""

    def read(zone: str, why: str) -> tuple[Reading, ReadOptions, str]:
        zoned = options.model_copy(update={"timezone": zone})
        return read_series([path], _HOUR, zoned), zoned, why

    if "timezone" in options.model_fields_set:
        return read(options.timezone, "")
    if path.is_file() and (stated := _OFFSET.search(read_head(path))):
        return read(f"UTC{stated[1].decode()}:{stated[2].decode()}", "from the file's first time")
    changes = "the log's clock changes as this zone's does"
    try:
        plain = read("UTC", "of times that carry none; also the report's clock")
    except InputError as error:
        # An hour that comes twice is refused in UTC.
        for zone in _SUMMER_TIMES if "timezone" in str(error) else ():
            try:
                return read(zone, changes)
            except InputError:
                continue
        raise error from None
    empty = plain[0].values.isna().all(axis=1)
    lone = empty & ~empty.shift(1, fill_value=True) & ~empty.shift(-1, fill_value=True)
    holes = pd.DatetimeIndex(empty.index[lone]).tz_localize(None)
    for zone in _SUMMER_TIMES:
        if holes.tz_localize(zone, ambiguous=True, nonexistent="NaT").hasnans:
            try:
                return read(zone, changes)
            except InputError:
                continue
    return plain
