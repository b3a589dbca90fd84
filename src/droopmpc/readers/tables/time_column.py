"""A column of time stamps, however written, as times in UTC."""

import datetime
from collections.abc import Sequence
from typing import NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from droopmpc.base.errors import InputError
from droopmpc.readers import date_grammar as stamps
from droopmpc.readers.cells import TYPED, Table
from droopmpc.readers.hints import ReadOptions, setting, time_zone
from droopmpc.readers.samples import DAY, SECOND, Floats, Integers, Mask
from droopmpc.readers.tables import clock_changes, quick
from droopmpc.readers.tables.clock_changes import NO_TIME as NO_TIME

DAY_FRACTION = r"0(?:[.,]\d*)?|1(?:[.,]0*)?|\d(?:[.,]\d+)?[eE]-\d+"
_EPOCH = datetime.date(1970, 1, 1)
_SERIAL_OF_EPOCH = 25569
_SERIALS = (10_000, 80_000)
_UNIX_SECONDS = (1e8, 5e9)


def parse_times(
    table: Table,
    column: pd.Series,
    values: Sequence[Floats],
    options: ReadOptions,
    notes: list[str],
) -> Integers:
    """The time of each row. Its `values` tell a repeated row from an hour that comes twice.

    An empty row in an hour that the clocks skip gets NO_TIME, which `in_order` leaves out.
    """
    times, local = written_times(table, column, options, notes)
    return in_utc(table, column.index, times, local, values, options, notes)


def written_times(
    table: Table,
    column: pd.Series,
    options: ReadOptions,
    notes: list[str],
    usual_order: str | None = None,
) -> tuple[Integers, Mask]:
    """The times of `column`, and which of them are local since they carry no zone."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return microseconds(column.dt.tz_convert(None)), np.zeros(len(column), dtype=bool)
    if pd.api.types.is_datetime64_dtype(column):
        return microseconds(column), np.ones(len(column), dtype=bool)
    text = column if table.separator else column.astype("str").str.removeprefix(TYPED)
    return _counted(text) or _written(table, text, options, notes, usual_order)


def in_utc(
    table: Table,
    lines: pd.Index,
    times: Integers,
    local: Mask,
    values: Sequence[Floats],
    options: ReadOptions,
    notes: list[str],
) -> Integers:
    """`times`, of which the `local` ones are on the clocks of `options.timezone`, in UTC."""
    if isinstance(time_zone(options.timezone), datetime.timezone):
        return times - local * clock_offset(options.timezone, 0)
    if local.any():
        rows = [series[local] for series in values]
        times[local] = clock_changes.from_zone(
            table, lines[local], times[local], rows, options.timezone, notes
        )
    return times


def clock_offset(zone: str, time: int) -> int:
    """How far the clocks of `zone` are ahead of UTC at `time`."""
    moment = pd.Timestamp(int(time), unit="us", tz="UTC").tz_convert(time_zone(zone))
    return round((moment.utcoffset() or datetime.timedelta()).total_seconds()) * SECOND


def microseconds(times: pd.Series | pd.DatetimeIndex) -> Integers:
    return np.asarray(times.to_numpy().astype("datetime64[us]").astype(np.int64))


def serial_dates(cells: pd.Series) -> pd.Series:
    """`cells`, with a spreadsheet's whole serial days as dates."""
    serial = cells.str.fullmatch(r"[1-7]\d{4}")
    days = cells.where(serial, "0").astype(np.int64).to_numpy() - _SERIAL_OF_EPOCH
    return cells.mask(serial, days.astype("datetime64[D]").astype(str)) if serial.any() else cells


def serial_clocks(cells: pd.Series) -> pd.Series:
    """`cells`, with a spreadsheet's fractions of a day as times of day."""
    if not cells.head(1).str.fullmatch(DAY_FRACTION).all():
        return cells
    fraction = cells.str.fullmatch(DAY_FRACTION)
    days = np.asarray(cells.where(fraction, "0").str.replace(",", ".").astype(float), np.float64)
    seconds = _whole_seconds(days).tolist()
    return cells.mask(
        fraction, np.array([f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for s in seconds])
    )


def _whole_seconds(days: Floats) -> Integers:
    seconds = days * (DAY // SECOND)
    # Four decimals of a day leave a whole minute up to 4.3 s off.
    unit = 60 if np.all(np.abs((seconds + 30) % 60 - 30) < 4.5) else 1
    return (seconds / unit).round().astype(np.int64) * unit


def _counted(text: pd.Series) -> tuple[Integers, Mask] | None:
    """Spreadsheet serial days, which are local, or Unix time, which is not."""
    count = r"\d+(?:[.,]\d*)?(?:[eE]\+?\d+)?"
    if not all(cells.str.fullmatch(count).all() for cells in (text.head(1), text)):
        return None
    compact = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:[0-2]\d(?:[0-5]\d){0,2})?"
    if text.str.fullmatch(compact).all():
        return None
    numbers = text.str.replace(",", ".").astype(float).to_numpy()
    if _SERIALS[0] < numbers.min() and numbers.max() < _SERIALS[1]:
        return _whole_seconds(np.asarray(numbers - _SERIAL_OF_EPOCH, np.float64)) * SECOND, np.ones(
            len(text), bool
        )
    for per_second in (1, 1e3, 1e6, 1e9):
        seconds = numbers / per_second
        if _UNIX_SECONDS[0] < seconds.min() and seconds.max() < _UNIX_SECONDS[1]:
            return (seconds * 1000).round().astype(np.int64) * 1000, np.zeros(len(text), bool)
    return None


def _written(
    table: Table, column: pd.Series, options: ReadOptions, notes: list[str], usual: str | None
) -> tuple[Integers, Mask]:
    """The times, and which of them carry no zone. Each distinct date and clock is parsed once."""
    dates, clocks, zones = quick.stamp_parts(column) or _stamp_parts(column)
    clock = _each(clocks, [stamps.clock_time(text) for text in clocks.unique()])
    if np.isnan(clock).any():
        _refuse(table, column, np.isnan(clock), "has no valid time of day")
    if clock.max() == DAY and clock.min() > 0 and options.stamp == "start":
        notes.append(
            f"{table.name}: days run to 24:00; if a time ends its interval, set {setting('stamp')}"
            " to end"
        )
    days = parse_dates(table, dates, options.date_order, notes, clock.min() < clock.max(), usual)
    offset = _each(zones, [stamps.zone_offset(text) for text in zones.unique()])
    local = np.isnan(offset)
    unknown = local & (zones != "").to_numpy()
    if unknown.any() and time_zone(options.timezone) is datetime.UTC:
        _refuse(table, column, unknown, f"has an ambiguous zone; set {setting('timezone')}")
    wall, offsets = days * DAY + clock.astype(np.int64), np.nan_to_num(offset).astype(np.int64)
    if not local.any():
        offsets = clock_changes.relabelled(table, column.index, wall, offsets, notes)
    return wall - offsets, local


def _stamp_parts(column: pd.Series) -> list[pd.Series]:
    text = pc.utf8_lower(pc.utf8_normalize(pa.array(column), "NFKC"))
    for pattern, replacement in stamps.REWRITES:
        text = pc.replace_substring_regex(text, pattern, replacement)
    parts = pc.extract_regex(text, stamps.STAMP)
    return [
        pc.struct_field(parts, name).to_pandas().fillna("").set_axis(column.index)
        for name in ("date", "clock", "zone")
    ]


def _each(column: pd.Series, distinct: Sequence[int | None]) -> Floats:
    """For each cell, the one of `distinct` that goes with it in `column.unique()`."""
    return np.asarray(np.array(distinct, dtype=np.float64)[pd.factorize(column)[0]])


def _refuse(table: Table, column: pd.Series, wrong: Mask, cause: str) -> NoReturn:
    row = int(np.argmax(wrong))
    raise InputError(f"{table.at(column.index[row])}: {column.iloc[row]!r:.60} {cause}")


def parse_dates(
    table: Table,
    dates: pd.Series,
    order: str | None,
    notes: list[str],
    within_days: bool,
    usual_order: str | None = None,
) -> Integers:
    """Days since 1970, under the one order of day and month that fits the whole column.

    `within_days` says that the rows are less than a day apart, so that days should be adjacent.
    """
    codes, distinct = pd.factorize(dates)
    readings = []
    for code, text in enumerate(distinct):
        readings.append(stamps.date_readings(text))
        if not readings[-1]:
            example = "is not a date or time, such as 2024-01-31 13:30"
            _refuse(table, dates, codes == code, f"{example}; see also {setting('time_column')}")
    days, misfit = {}, {}
    for name in [order] if order else ["day_first", "month_first", "year_first"]:
        found = [reading.get("any") or reading.get(name) for reading in readings]
        if None in found:
            misfit[name] = found.index(None)
        else:
            days[name] = np.array([(date - _EPOCH).days for date in found if date])
    if not days:
        name = max(misfit, key=misfit.__getitem__)
        cause = f"is not a date in the order {name}; correct it or set {setting('date_order')}"
        _refuse(table, dates, codes == misfit[name], cause)

    chosen = next(iter(days))
    if len({numbers.tobytes() for numbers in days.values()}) > 1:
        adjacent = [name for name in days if len(distinct) > 1 and _are_adjacent(days[name])]
        if all("." in text for text in distinct):
            usual_order = "day_first"
        # Twelve daily rows could as well be the first days of twelve months.
        if len(adjacent) == 1 and (within_days or len(distinct) > 12):
            chosen = adjacent[0]
            notes.append(f"{table.name}: dates are read as {chosen}, which makes them consecutive")
        elif usual_order in days:
            chosen = usual_order
        else:
            at = int(np.argmax(np.ptp(list(days.values()), axis=0) > 0))
            meanings = (f"{readings[at][name]} ({name})" for name in days)
            cause = f"may be {' or '.join(meanings)}; set {setting('date_order')}"
            _refuse(table, dates, codes == at, cause)
    _check_one_style(table, dates, ["any" in reading for reading in readings], days[chosen], codes)
    return np.asarray(days[chosen][codes], dtype=np.int64)


def _are_adjacent(days: Integers) -> bool:
    return bool(np.all(np.diff(np.unique(days)) == 1))


def _check_one_style(
    table: Table, dates: pd.Series, plain: list[bool], days: Integers, codes: Integers
) -> None:
    """A spreadsheet of another country converts what dates it can, and swaps day and month."""
    if len(set(plain)) > 1 and np.abs(np.diff(days)).max() > 27:
        cause = "is written unlike the first date, and the dates jump by months; a spreadsheet may"
        cause += " have swapped day and month in some of them"
        _refuse(table, dates, codes == plain.index(not plain[0]), cause)
