"""One netCDF file of the ARM user facility: met, skyrad, sirs, qcrad and their relatives."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from droopmpc.base.errors import InputError
from droopmpc.readers.arm import flags as arm_flags
from droopmpc.readers.arm import variables as arm_variables
from droopmpc.readers.arm.flags import Attributes
from droopmpc.readers.limits import MAX_ROWS, check_limit
from droopmpc.readers.netcdf import damage
from droopmpc.readers.samples import (
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    Floats,
    Integers,
    Mask,
    NoSeriesError,
    Samples,
    Stamp,
    spans,
)
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source

_MISSING_BELOW = -9000
_UNWRITTEN_ABOVE = 1e30
_LATEST = 200 * 365 * DAY
_DATASTREAM = re.compile(r"([a-z]{3})(\w*?)([A-Z]\d{1,2})\.(\w\d)")
_METRES = {"": 1, "m": 1, "cm": 0.01, "f": 0.3048}


def read(source: Source) -> Samples:
    return read_arm(source.path)


def read_arm(path: Path) -> Samples:
    """Wind speed, irradiance and temperature, as far as the file holds them."""
    if cause := damage(path):
        raise InputError(f"{path}: {cause}; download it again or remove it")
    try:
        with netCDF4.Dataset(path) as dataset:
            dataset.set_auto_maskandscale(False)
            return _read(dataset, path)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, AttributeError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise InputError(f"{path}: damaged netCDF file ({cause})") from None


def holds_weather(dataset: netCDF4.Dataset) -> bool:
    """Whether a variable has a name that ARM or CF gives to wind, irradiance or temperature."""
    return (clock := _clock(dataset)) is not None and bool(_sources(dataset, clock))


def _clock(dataset: netCDF4.Dataset) -> Any:
    return dataset.variables.get("time", dataset.variables.get("time_offset"))


def _read(dataset: netCDF4.Dataset, path: Path) -> Samples:
    clock, file = _clock(dataset), _attributes(dataset)
    sources = {} if clock is None else _sources(dataset, clock)
    if clock is None or not sources:
        raise NoSeriesError(f"{path}: no series of wind speed, irradiance or air temperature")
    check_limit(path, clock.size, MAX_ROWS, "rows")
    rows, start, end = _spans(dataset, clock, file, path)

    stream = _DATASTREAM.match(str(file.get("datastream") or file.get("zeb_platform") or ""))
    origin = _origin(dataset, file, stream, path)
    values, rejected = {}, {}
    for quantity, variable in sources.items():
        own, raw = _attributes(variable), _numbers(variable)
        bad = _flagged(dataset, variable, raw, file)[rows]
        place = f"{path}: {variable.name}"
        converted = arm_variables.convert(quantity, raw[rows], str(own.get("units", "")), place)
        values[quantity], rejected[quantity] = arm_variables.screen(
            quantity, converted, bad, (start + end) // 2, origin
        )
    if "wind_speed" in sources:
        origin = replace(origin, wind_height=_height(dataset, sources["wind_speed"], file, stream))
    return Samples(start, end, values, origin, rejected, _rank(sources, file, stream))


def _sources(dataset: netCDF4.Dataset, clock: Any) -> dict[str, Any]:
    """The variable for each quantity: the best one that holds any value."""
    series = {
        name: variable
        for name, variable in dataset.variables.items()
        if variable.dimensions[:1] == clock.dimensions and variable.size == clock.size <= MAX_ROWS
    }
    sources = {}
    for quantity, standard in arm_variables.STANDARD_NAMES.items():
        names = arm_variables.candidates(quantity, series) or [
            name for name in series if getattr(series[name], "standard_name", "") == standard
        ]
        if names:
            filled = (name for name in names if not np.isnan(_numbers(series[name])).all())
            sources[quantity] = series[next(filled, names[0])]
    # A balloon or an aircraft has the same variables, far from the ground.
    platform = " ".join(str(getattr(dataset, key, "")) for key in ("datastream", "zeb_platform"))
    return {} if re.search(r"\b[a-z]{3}(sonde|aaf|tbs)", platform) else sources


def _attributes(holder: Any) -> Attributes:
    return {key: holder.getncattr(key) for key in holder.ncattrs()}


def _numbers(variable: Any, missing_below: float = _MISSING_BELOW) -> Floats:
    """The variable, unpacked and flat, with NaN for every code that means missing."""
    own, raw = _attributes(variable), np.ravel(variable[...])
    values = raw.astype(np.float64)
    values[(values < missing_below) & ("scale_factor" not in own)] = np.nan
    values[np.abs(values) > _UNWRITTEN_ABOVE] = np.nan
    for key in ("missing_value", "_FillValue"):
        codes = np.ravel(own.get(key, [])).astype(np.float64)
        values[np.isin(raw, codes.astype(raw.dtype) if raw.dtype.kind == "f" else codes)] = np.nan
    return values * float(own.get("scale_factor", 1)) + float(own.get("add_offset", 0))


def _times(dataset: netCDF4.Dataset, variable: Any, units: str, path: Path) -> Floats:
    """Microseconds since 1970, to the nearest millisecond."""
    try:
        dates = netCDF4.num2date([0, 1], units)
        zero, one = np.asarray(netCDF4.date2num(dates, "microseconds since 1970-01-01"))
    except (ValueError, TypeError):
        if variable.name != "time_offset" or "base_time" not in dataset.variables:
            raise InputError(f"{path}: {variable.name} has unknown units {units!r:.60}") from None
        zero = _numbers(dataset["base_time"])[0] * SECOND
        one = zero + {"min": MINUTE, "hou": HOUR}.get(units[:3], SECOND)
    return np.asarray(np.round(_numbers(variable, -np.inf) * (one - zero), -3) + zero)


def _spans(
    dataset: netCDF4.Dataset, clock: Any, file: Attributes, path: Path
) -> tuple[Integers, Integers, Integers]:
    """The rows that have a time, in order and without repeats, and the span of each."""
    own = _attributes(clock)
    units = str(own.get("units", ""))
    times = _times(dataset, clock, units, path)
    timed = np.flatnonzero(np.abs(times) < _LATEST)
    stamps, first = np.unique(times[timed].astype(np.int64), return_index=True)
    rows = timed[first]
    if not len(rows):
        raise NoSeriesError(f"{path}: no samples")

    bounds = dataset.variables.get(str(own.get("bounds", "time_bounds")))
    if bounds is not None and bounds.shape == (clock.size, 2):
        edges = _times(dataset, bounds, getattr(bounds, "units", units), path).reshape(-1, 2)
        low, high = edges[rows].T
        # A tool that rewrites the units of the times may leave the bounds behind.
        if np.all((low <= stamps) & (stamps <= high) & (low < high)):
            return rows, low.astype(np.int64), high.astype(np.int64)
        offsets = np.ravel(getattr(bounds, "bound_offsets", [])).astype(np.float64) * SECOND
        if len(offsets) == 2 and offsets[0] < offsets[1]:
            return rows, stamps + int(offsets[0]), stamps + int(offsets[1])

    length = _averaging_time(file)
    start, end = spans(stamps, _stamp(own, file), length or MINUTE)
    if length:
        start, end = np.maximum(start, stamps - length), np.minimum(end, stamps + length)
    return rows, start, end


def _averaging_time(file: Attributes) -> int | None:
    text = str(file.get("averaging_interval") or file.get("averaging_int") or "")
    match = re.fullmatch(r"\s*(\d+(?:\.\d+)?)[ -]*(s|min|h)[a-z]*\.?\s*", text, re.IGNORECASE)
    units = {"s": SECOND, "min": MINUTE, "h": HOUR}
    return int(float(match[1]) * units[match[2].lower()]) if match else None


def _stamp(clock: Attributes, file: Attributes) -> Stamp:
    """Where a stamp lies in its interval: at the end, unless the file says otherwise."""
    texts = [*clock.values(), *(file[key] for key in file if re.search("averag|time|comment", key))]
    place = r"\b(start|beginning|middle|cent(?:er|re)|end) of [\w -]{0,30}(?:interval|period|bin)"
    match = re.search(place, "\n".join(map(str, texts)).lower())
    if match is None or match[1] == "end":
        return "end"
    return "start" if match[1] in ("start", "beginning") else "middle"


def _flagged(dataset: netCDF4.Dataset, variable: Any, values: Floats, file: Attributes) -> Mask:
    """What the variable's flags reject or, if it has none, what lies outside its valid range."""
    own, verdicts = _attributes(variable), []
    linked = str(own.get("ancillary_variables", "")).split()
    for name in {f"qc_{variable.name}", f"aqc_{variable.name}", *linked} & set(dataset.variables):
        flags = dataset[name]
        about = _attributes(flags)
        quality = name.startswith("qc_") or about.get("standard_name") == "quality_flag"
        if name.startswith("aqc_"):
            # These add detail to the qc_ flag, in codes that do not all mean bad.
            quality = arm_flags.is_assessed(about)
        if quality and flags.size == variable.size:
            verdicts.append(arm_flags.rejected(_numbers(flags, -np.inf), about, file))
    if verdicts:
        return np.asarray(np.any(verdicts, axis=0))
    limits = own.get("valid_range", (own.get("valid_min", -np.inf), own.get("valid_max", np.inf)))
    scale, offset = float(own.get("scale_factor", 1)), float(own.get("add_offset", 0))
    low, high = sorted(float(limit) * scale + offset for limit in limits)
    return (values < low) | (values > high)


def _origin(
    dataset: netCDF4.Dataset, file: Attributes, stream: re.Match[str] | None, path: Path
) -> Origin:
    site = str(file.get("site_id") or (stream[1] if stream else "")).strip().lower()
    facility, _, place = str(file.get("facility_id") or "").partition(":")
    facility = facility.strip() or (stream[3] if stream else "")
    place = str(file.get("location_description", place)).strip()
    label = f"{site} {facility}".strip() + (f" ({place})" if place else "")
    latitude, longitude, altitude = (
        arm_variables.middle(_numbers(dataset[name])) if name in dataset.variables else None
        for name in ("lat", "lon", "alt")
    )
    credit = arm_variables.CREDIT
    if doi := re.search(r"10\.\d{4,9}/[^\s;,]+", str(file.get("doi") or file.get("DOI") or "")):
        credit += f"; {stream[0] if stream else 'datastream'}, https://doi.org/{doi[0]}"
    return Origin(
        "arm", (path,), label if site else None, latitude, longitude, altitude, credit=credit
    )


def _height(
    dataset: netCDF4.Dataset, wind: Any, file: Attributes, stream: re.Match[str] | None
) -> float | None:
    """The anemometer's height in m: from the file, else that of ARM's met masts."""
    own = _attributes(wind)
    stated = [own[key] for key in own if "height" in key.lower()]
    for name in set(str(own.get("coordinates", "")).split()) & set(dataset.variables):
        if "height" in name and dataset[name].size == 1:
            stated.append(f"{_numbers(dataset[name])[0]} {getattr(dataset[name], 'units', 'm')}")
    stated += re.findall(r"\d+(?:\.\d+)? ?m(?:eters?)?\b(?!/)", str(own.get("long_name", "")))
    stated += [file[key] for key in file if re.search("(wind|wspd|anemom).*height", key.lower())]
    for text in stated:
        match = re.search(r"(\d+(?:\.\d+)?) ?(cm|m|f|)", str(text))
        if match and float(match[1]) > 0:
            return float(match[1]) * _METRES[match[2]]
    mast = wind.name in arm_variables.MET_WIND or (stream and stream[2] in ("met", "1smos"))
    return arm_variables.MET_WIND_HEIGHT if mast else None


def _rank(
    sources: dict[str, Any], file: Attributes, stream: re.Match[str] | None
) -> tuple[int, int]:
    """Better variables first, then the higher data level: c2, c1, b1, a1."""
    places = [
        names.index(variable.name) if variable.name in names else len(names)
        for quantity, variable in sources.items()
        for names in [arm_variables.NAMES[quantity]]
    ]
    level = str(file.get("data_level") or file.get("proc_level") or (stream[4] if stream else ""))
    known = re.fullmatch(r"[a-z]\d", level)
    return places[0], -int(level.replace("s", "c"), 36) if known else 0
