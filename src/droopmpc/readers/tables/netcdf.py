"""A user's netCDF file as a table: each variable along its time axis is a column."""

import re
from collections.abc import Iterator
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.arm.datastream import holds_weather, read_arm
from droopmpc.readers.cells import Table, same_name
from droopmpc.readers.hints import setting
from droopmpc.readers.limits import check_shape
from droopmpc.readers.netcdf import damage
from droopmpc.readers.samples import DAY, NoSeriesError, Samples
from droopmpc.readers.source import Source
from droopmpc.readers.tables.body import Body
from droopmpc.readers.tables.layout import Layout
from droopmpc.readers.tables.table import series
from droopmpc.readers.tables.unit_cells import PREFIXED
from droopmpc.readers.units import STANDARD

_POWER_NAME = re.compile(r"load|demand|power|(?<![a-z])pv(?![a-z])|_[km]wh?$", re.IGNORECASE)
_ZONED = re.compile(
    r"(?:z|utc|gmt|:\d\d(?:\.\d+)? ?[+-]?[\d:]*[+ -]\d\d?:?\d*|since 1970-0?1-0?1\b.*)$"
)
_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_FARTHEST = 230 * 365 * DAY


def read(source: Source) -> list[Samples]:
    """Files of ARM, and others that hold weather and no power, are read as ARM's."""
    if not damage(source.path):
        try:
            with netCDF4.Dataset(source.path) as dataset:
                if _is_table(source, dataset):
                    return _read(source, dataset)
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError, AttributeError, TypeError) as error:
            cause = getattr(error, "strerror", None) or str(error)
            raise InputError(f"{source.path}: damaged netCDF file ({cause})") from None
    return [read_arm(source.path)]


def _is_table(source: Source, dataset: netCDF4.Dataset) -> bool:
    marks = {"time_offset", "base_time", "datastream", "zeb_platform"}
    if marks & {*dataset.variables, *dataset.ncattrs()}:
        return False
    has_power = any(
        name in source.wanted - set(STANDARD)
        or _POWER_NAME.search(name)
        or re.fullmatch(PREFIXED, _units(variable))
        for name, variable in dataset.variables.items()
    )
    return has_power or not holds_weather(dataset)


def _units(variable: Any) -> str:
    return str(getattr(variable, "units", "")).strip()


def _read(source: Source, dataset: netCDF4.Dataset) -> list[Samples]:
    clock, table = _clock(source, dataset), Table(str(source.path))
    along = [
        variable
        for variable in dataset.variables.values()
        if clock.dimensions[0] in variable.dimensions
        and np.dtype(variable.dtype).kind in "fiu"
        and " since " not in _units(variable)
        and variable.name != getattr(clock, "bounds", None)
    ]
    check_shape(source.path, clock.size, sum(v.size for v in along) // clock.size)
    columns = [
        column for variable in along for column in _columns(source, dataset, variable, clock)
    ]
    if not columns:
        raise NoSeriesError(f"{source.path}: no series along {clock.name}")
    bounds = dataset.variables.get(getattr(clock, "bounds", ""))
    if bounds is not None and bounds.shape == (clock.size, 2):
        clock_values, source.options = (
            bounds[:, 0],
            source.options.model_copy(update={"stamp": "start"}),
        )
    else:
        clock_values = clock[:]
    names, units, values = zip(
        (clock.name, "", _times(source, clock, clock_values)), *columns, strict=True
    )
    frame = pd.DataFrame(dict(enumerate(values))).set_axis(pd.RangeIndex(1, clock.size + 1))
    layout = Layout(list(names), 2, {"stamp": 0}, 0)
    return series(source, Body(table, layout, frame, [names, units], source.notes))


def _clock(source: Source, dataset: netCDF4.Dataset) -> Any:
    asked = source.options.time_column
    axes = [
        v for v in dataset.variables.values() if v.ndim == 1 and v.size and " since " in _units(v)
    ]
    named = [axis for axis in axes if same_name(axis.name, asked or "time")]
    axes = named or [axis for axis in axes if axis.dimensions == (axis.name,)] or axes
    if not axes:
        raise NoSeriesError(
            f"{source.path}: no series: no time axis in units such as hours since 2024-01-01"
        )
    if len(axes) > 1:
        raise InputError(
            f"{source.path}: {' and '.join(axis.name for axis in axes)} all hold times; choose one"
            f" with {setting('time_column')}"
        )
    return axes[0]


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values).astype(np.float64), np.nan)


def _times(source: Source, clock: Any, values: Any) -> pd.DatetimeIndex:
    """As in a table, Unix time and times with a zone are absolute, and others are local."""
    units, calendar = _units(clock), str(getattr(clock, "calendar", "standard")).lower()
    try:
        if calendar not in _CALENDARS:
            raise ValueError
        dates = netCDF4.num2date([0, 1], units, calendar)
        zero, one = np.asarray(netCDF4.date2num(dates, "microseconds since 1970-01-01", calendar))
    except ValueError:
        raise InputError(
            f"{source.path}: {clock.name} has unknown units {units!r:.60} or calendar"
            f" {calendar!r:.30}"
        ) from None
    # Fractions of a day or an hour miss a whole second by a little.
    times = np.round(
        _floats(values) * float(one - zero) + float(zero), -6 if one - zero > 1e6 else -3
    )
    if not (valid := np.abs(times) < _FARTHEST).all():
        raise InputError(f"{source.path}, row {valid.argmin() + 1}: the row has no time")
    index = pd.DatetimeIndex(times.astype(np.int64).astype("datetime64[us]"))
    return index.tz_localize("UTC") if _ZONED.search(units.lower()) else index


def _columns(
    source: Source, dataset: netCDF4.Dataset, variable: Any, clock: Any
) -> Iterator[tuple[str, str, Any]]:
    """Name, unit and values. A second dimension, such as the generators, gives a column each."""
    axis = variable.dimensions.index(clock.dimensions[0])
    others = [
        d
        for d, size in zip(variable.dimensions, variable.shape, strict=True)
        if size != 1 and d != clock.dimensions[0]
    ]
    if len(others) > 1 or not variable.size:
        source.note(f"{variable.name} is no series but a grid, and is left out")
        return
    values = np.moveaxis(_floats(variable[...]), axis, 0).reshape(clock.size, -1)
    labels: Any = range(1, values.shape[1] + 1)
    if others and others[0] in dataset.variables:
        labels = np.asarray(dataset[others[0]][...])
        labels = netCDF4.chartostring(labels) if labels.ndim > 1 else labels
    for label, column in zip(labels, values.T, strict=True):
        yield f"{variable.name} {label}" if others else variable.name, _units(variable), column
