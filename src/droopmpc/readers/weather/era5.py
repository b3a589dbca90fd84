"""ERA5 and ERA5-Land in netCDF, in the present layout (`valid_time`) and that used until 2024.

Times are in UTC. Irradiance is the mean or the sum of the hour that ends at the stamp; ERA5-Land
sums from midnight. Wind, at 10 or 100 m, and temperature are readings at the stamp.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import Table
from droopmpc.readers.hints import setting
from droopmpc.readers.limits import MAX_ROWS, check_limit
from droopmpc.readers.netcdf import damage
from droopmpc.readers.samples import DAY, HOUR, SECOND, Floats, Integers, NoSeriesError, Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.typical_year import WIND_HEIGHT
from droopmpc.readers.weather.assemble import Convention, assemble, one_height

_IRRADIANCE = ("avg_sdswrf", "msdwswrf", "ssrd")
_FARTHEST_DEGREES = 0.5
_ROUNDING = 100.0
"""In J/m², of a day's sum in single precision."""
_HOURS_TO_TELL = 18
_MOST_IN_AN_HOUR = 1400.0 * 3600
"""In J/m²."""
_VARIABLES = ("u10", "v10", "u100", "v100", "t2m", *_IRRADIANCE)


def read(source: Source) -> list[Samples]:
    if cause := damage(source.path):
        raise InputError(f"{source.path}: {cause}; download it again or remove it")
    try:
        with netCDF4.Dataset(source.path) as dataset:
            return _read(source, dataset.variables)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, AttributeError, LookupError) as error:
        raise InputError(f"{source.path}: damaged, or not in ERA5's layout ({error})") from None


def _read(source: Source, variables: dict[str, Any]) -> list[Samples]:
    clock = variables["valid_time" if "valid_time" in variables else "time"]
    check_limit(source.path, clock.size, MAX_ROWS, "rows")
    dates = netCDF4.num2date([0, 1], clock.units)
    zero, one = np.asarray(netCDF4.date2num(dates, "seconds since 1970-01-01"))
    times = np.round(_floats(clock[:]) * (one - zero) + zero).astype(np.int64) * SECOND
    point, position = _point(source, variables)

    def series(name: str) -> Floats:
        variable = variables[name]
        values = _floats(variable[tuple(point.get(d, slice(None)) for d in variable.dimensions)])
        left = [d for d in variable.dimensions if d not in point]
        values = np.moveaxis(values, left.index(clock.dimensions[0]), 0).reshape(len(times), -1)
        # Final and preliminary data, `expver` 1 and 5, each fill the times that the other lacks.
        if values.shape[1] > 1 and "expver" not in left:
            raise InputError(f"{source.path}: {name} has several members or levels; ask for one")
        return np.asarray(np.fmax.reduce(values, axis=1))

    held = [name for name in _VARIABLES if name in variables]
    data = pd.DataFrame({name: series(name) for name in held}, pd.RangeIndex(1, len(times) + 1))
    # Packing leaves up to one of its steps at night.
    steps = [getattr(variables[name], "scale_factor", 1e-3) for name in held if name in _IRRADIANCE]
    units = {name: variables[name].units for name in held}
    return from_variables(source, Table(str(source.path)), data, times, units, position, *steps[:1])


def from_variables(
    source: Source,
    table: Table,
    data: pd.DataFrame,
    times: Integers,
    stated: Mapping[str, str],
    position: Sequence[float],
    noise: float = 1e-3,
) -> list[Samples]:
    """The weather in ERA5's variables `data`. Irradiance up to `noise` is darkness."""
    if len(days := np.unique(times // DAY)) > 1 and np.diff(days).min() > 27:
        raise InputError(f"{source.path}: monthly means, not ERA5's hourly data")
    readings, units, height = {}, {}, None
    if winds := {float(h): h for h in ("10", "100") if {f"u{h}", f"v{h}"} <= set(data)}:
        height, level = one_height(source, winds, WIND_HEIGHT)
        readings["wind_speed"] = np.hypot(
            data[f"u{level}"].to_numpy(), data[f"v{level}"].to_numpy()
        )
        units["wind_speed"] = stated[f"u{level}"]
    if "t2m" in data:
        readings["temp_air"], units["temp_air"] = data["t2m"].to_numpy(), stated["t2m"]
    means, lengths = {}, np.full(len(times), HOUR)
    for name in [name for name in _IRRADIANCE if name in data][:1]:
        sums = data[name].to_numpy()
        if name == "ssrd":
            sums, lengths = _per_row(source, sums, times, noise)
        means["ghi"], units["ghi"] = np.where(sums <= noise, 0, sums), stated[name]
    if not readings and not means:
        raise NoSeriesError(
            f"{source.path}: no series of wind speed, irradiance or air temperature"
        )
    if all(np.isnan(values).all() for values in (readings | means).values()):
        raise InputError(f"{source.path}: no values at this point; ERA5-Land has none at sea")
    origin = Origin(
        "era5", (source.path,), None, position[0], position[1], None, height,
        "ERA5, Copernicus Climate Change Service (C3S), ECMWF", units=units,
    )  # fmt: skip
    groups: list[tuple[dict[str, Floats], Convention, Integers | None]]
    groups, parts = [(readings, "moment", None), (means, "end", lengths)], []
    for own, stamp, length in groups:
        if own:
            frame = pd.DataFrame(own, data.index)
            parts.append(assemble(source, table, frame, times, origin, stamp=stamp, length=length))
            source.extra = pd.DataFrame()
    return parts


def _floats(values: Any) -> Floats:
    return np.asarray(np.ma.filled(np.ma.asarray(values).astype(np.float64), np.nan))


def _point(source: Source, variables: dict[str, Any]) -> tuple[dict[str, int], list[float]]:
    """The index of the only point of the grid, or of the nearest to the site, and its position."""
    point: dict[str, int] = {}
    position = []
    for key in ("latitude", "longitude"):
        variable = variables[key if key in variables else key[:3]]
        at, degrees = nearest(source, key, np.ravel(_floats(variable[...])))
        point |= dict.fromkeys(variable.dimensions, at)
        position.append(degrees)
    return point, position


def nearest(source: Source, key: str, axis: Floats) -> tuple[int, float]:
    """Which of a grid's latitudes or longitudes, as `key` says, is read, and its degrees."""
    degrees, asked = (axis + 180) % 360 - 180, getattr(source.options, key)
    away = np.abs((degrees - (asked or 0) + 180) % 360 - 180)
    if len(degrees) > 1 and (asked is None or away.min() > _FARTHEST_DEGREES):
        raise InputError(
            f"{source.path}: a grid over {key} {degrees.min():g} to {degrees.max():g}; set"
            f" {setting('latitude')} and {setting('longitude')} to a site within it"
        )
    return int(away.argmin()), round(float(degrees[away.argmin()]), 4)


def _per_row(
    source: Source, sums: Floats, times: Integers, noise: float
) -> tuple[Floats, Integers]:
    """The sum of each row and how long it lasts: an hour, or since the row before if the sums run
    on from midnight, and so never fall in a day."""
    midnight, before = (times - 1) // DAY * DAY, np.append(times[0] - 2 * DAY, times[:-1])
    follows = before > midnight
    lengths, growth = times - np.maximum(before, midnight), np.diff(sums, prepend=np.nan)
    falls = np.any(growth[follows] < -max(2 * noise, _ROUNDING))
    level = np.any(follows & (np.abs(growth) <= noise) & (sums > _MOST_IN_AN_HOUR / 100))
    long = lengths[follows].sum() >= _HOURS_TO_TELL * HOUR and np.any(sums > noise)
    if falls or not (long or level or np.any(sums > _MOST_IN_AN_HOUR)):
        return sums, np.full(len(times), HOUR)
    source.note("ssrd is summed from midnight, as in ERA5-Land, so its differences are read")
    usual = int(min(np.median(np.diff(times)), DAY)) if len(times) > 1 else DAY
    own = np.where((lengths > 0) & (lengths <= usual), np.where(follows, growth, sums), np.nan)
    return own, np.where(lengths > 0, np.minimum(lengths, usual), usual)
