"""ERA5 and ERA5-Land in netCDF, in the present layout (`valid_time`) and that used until 2024.

Times are in UTC. Irradiance is the mean or the sum of the hour that ends at the stamp; ERA5-Land
sums from midnight. Wind, at 10 or 100 m, and temperature are readings at the stamp.
"""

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
    if len(days := np.unique(times // DAY)) > 1 and np.diff(days).min() > 27:
        raise InputError(f"{source.path}: monthly means, not ERA5's hourly data")
    point, latitude, longitude = _point(source, variables)

    def series(name: str) -> Floats:
        variable = variables[name]
        values = _floats(variable[tuple(point.get(d, slice(None)) for d in variable.dimensions)])
        left = [d for d in variable.dimensions if d not in point]
        values = np.moveaxis(values, left.index(clock.dimensions[0]), 0).reshape(len(times), -1)
        # Final and preliminary data, `expver` 1 and 5, each fill the times that the other lacks.
        if values.shape[1] > 1 and "expver" not in left:
            raise InputError(f"{source.path}: {name} has several members or levels; ask for one")
        return np.asarray(np.fmax.reduce(values, axis=1))

    readings, units, height = {}, {}, None
    if winds := {float(h): h for h in ("10", "100") if {f"u{h}", f"v{h}"} <= set(variables)}:
        height, level = one_height(source, winds, WIND_HEIGHT)
        readings["wind_speed"] = np.hypot(series(f"u{level}"), series(f"v{level}"))
        units["wind_speed"] = variables[f"u{level}"].units
    if "t2m" in variables:
        readings["temp_air"], units["temp_air"] = series("t2m"), variables["t2m"].units
    means = {}
    for name in [name for name in _IRRADIANCE if name in variables][:1]:
        # Packing leaves up to one of its steps at night.
        noise = float(getattr(variables[name], "scale_factor", 1e-3))
        sums = _hourly(source, series(name), times, noise) if name == "ssrd" else series(name)
        means["ghi"], units["ghi"] = np.where(sums <= noise, 0, sums), variables[name].units
    if not readings and not means:
        raise NoSeriesError(
            f"{source.path}: no series of wind speed, irradiance or air temperature"
        )
    if all(np.isnan(values).all() for values in (readings | means).values()):
        raise InputError(f"{source.path}: no values at this point; ERA5-Land has none at sea")
    origin = Origin(
        "era5", (source.path,), None, latitude, longitude, None, height,
        "ERA5, Copernicus Climate Change Service (C3S), ECMWF", units=units,
    )  # fmt: skip
    table, rows = Table(str(source.path)), pd.RangeIndex(1, len(times) + 1)
    groups: list[tuple[dict[str, Floats], Convention, int | None]]
    groups = [(readings, "moment", None), (means, "end", HOUR)]
    return [
        assemble(source, table, pd.DataFrame(data, rows), times, origin, stamp=stamp, length=length)
        for data, stamp, length in groups
        if data
    ]


def _floats(values: Any) -> Floats:
    return np.asarray(np.ma.filled(np.ma.asarray(values).astype(np.float64), np.nan))


def _point(source: Source, variables: dict[str, Any]) -> tuple[dict[str, int], float, float]:
    """The index of the only point of the grid, or of the nearest to the site, and its position."""
    point: dict[str, int] = {}
    position = []
    for key in ("latitude", "longitude"):
        variable = variables[key if key in variables else key[:3]]
        degrees = (np.ravel(_floats(variable[...])) + 180) % 360 - 180
        asked = getattr(source.options, key)
        away = np.abs((degrees - (asked or 0) + 180) % 360 - 180)
        if len(degrees) > 1 and (asked is None or away.min() > _FARTHEST_DEGREES):
            raise InputError(
                f"{source.path}: a grid over {key} {degrees.min():g} to {degrees.max():g}; set"
                f" {setting('latitude')} and {setting('longitude')} to a site within it"
            )
        point |= dict.fromkeys(variable.dimensions, int(away.argmin()))
        position.append(round(float(degrees[away.argmin()]), 4))
    return point, position[0], position[1]


def _hourly(source: Source, sums: Floats, times: Integers, noise: float) -> Floats:
    """The sums of each hour, also where they run on from midnight, and so never fall in a day."""
    first = times % DAY == HOUR
    follows = (np.diff(times, prepend=0) == HOUR) & ~first
    growth = np.diff(sums, prepend=np.nan)
    falls = np.any(growth[follows] < -max(2 * noise, _ROUNDING))
    if falls or follows.sum() < _HOURS_TO_TELL or not np.any(sums > noise):
        return sums
    source.note("ssrd is summed from midnight, as in ERA5-Land, so its differences are read")
    return np.where(first, sums, np.where(follows, growth, np.nan))
