"""A user's past forecasts: a table of issue time, valid time or lead, and values."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import HEAD_ROWS, TYPED, Row
from droopmpc.readers.date_grammar import is_clock, is_stamp
from droopmpc.readers.hints import ReadOptions, setting, time_zone
from droopmpc.readers.samples import HOUR, MINUTE, Floats, Integers
from droopmpc.readers.source import Source
from droopmpc.readers.tables.body import Body, read_body
from droopmpc.readers.tables.layout import find_layout
from droopmpc.readers.tables.numbers import parse_numbers
from droopmpc.readers.tables.side_table import side_rows
from droopmpc.readers.tables.table import zoned
from droopmpc.readers.tables.time_column import microseconds, written_times

_ISSUED = re.compile(r"issu|\brun|init|creat|publi", re.IGNORECASE)
_LEAD = re.compile(
    r"(?:forecast.?)?(?:lead|horizon)(?:.?time)?[\W_]*(h|min|)(?:ours?|utes|r)?\W*", re.I
)
_UNIX_TIME = re.compile(rf"{TYPED}?[12]\d{{9}}(?:\d{{2,9}})?")
_NEEDED = (
    "past forecasts need a column of issue times, and one of valid times or one named lead, in"
    " hours; write each date and its time of day in one cell"
)


def read_forecasts(
    path: Path, options: ReadOptions | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """The columns `issued` and `valid` in UTC, then the numeric ones, sorted by both; and notes.

    The frame's `attrs["units"]` holds the units that the file states. Nothing is converted.
    """
    options = options or ReadOptions()
    source = Source(path, options)
    with side_rows(source) as (table, rows):
        head = list(itertools.islice(rows, HEAD_ROWS))
        layout = find_layout(table, head, options.time_column or _first_time_name(head))
        first, model = layout.time.get("stamp"), head[layout.first_row][1]
        dated = [at for at, cell in enumerate(model) if at == first or _is_time(cell)]
        if first is None or len(dated) > 2 or any(map(is_clock, model)):
            raise InputError(f"{table.name}: {_NEEDED}")
        body = read_body(table, head, rows, replace(layout, time={"stamp": first}), source.notes)
        columns = {name: at for name, at in body.columns().items() if at not in dated}
        units = {name: unit for name, at in columns.items() if (unit := body.unit(at))}
        cells = {name: body.frame[at] for name, at in columns.items()}
        values = parse_numbers(table, cells, options.decimal, source.notes, units)
        lead = next(filter(None, map(_LEAD.fullmatch, values)), None)
        leads = values.pop(lead.string) if lead else None
        if len(dated) == 2:
            # The issue is the column named so, or else the earlier one.
            dated.sort(key=lambda at: _times(body, at, options, late=False).mean())
            dated.sort(key=lambda at: not _ISSUED.search(layout.names[at]))
            issued, valid = (_times(body, at, options, late=at == dated[0]) for at in dated)
        elif lead and leads is not None:
            issued = _times(body, first, options, late=True)
            valid = issued + _lead_times(body, leads, lead[1] or units.get(lead.string, "h"))
        else:
            raise InputError(f"{table.name}: {_NEEDED}")
        if not values:
            raise InputError(f"{table.name}: no column of numbers next to the times")
    frame = pd.DataFrame(values).drop(columns=["issued", "valid"], errors="ignore")
    for name, times in (("valid", valid), ("issued", issued)):
        frame.insert(0, name, pd.to_datetime(times, unit="us", utc=True))
    frame = frame.sort_values(["issued", "valid"], kind="stable", ignore_index=True)
    frame.attrs["units"] = {name: units[name] for name in values if name in units}
    return frame, list(dict.fromkeys(source.notes))


def _is_time(cell: str) -> bool:
    return is_stamp(cell) or bool(_UNIX_TIME.fullmatch(cell))


def _first_time_name(head: Sequence[Row]) -> str | None:
    """The name above the first column of times, so that two of them are no ambiguity."""
    full = [cells for _, cells in head if sum(map(bool, cells)) > 2]
    for names, cells in itertools.product(full[:1], full[1:4]):
        for name, cell in zip(names, cells, strict=False):
            if _is_time(cell) and name:
                return name
    return None


def _times(body: Body, at: int, options: ReadOptions, late: bool) -> Integers:
    """Of an hour that comes twice, an issue takes the `late` one, by which it is surely out."""
    own = replace(body, layout=replace(body.layout, time={"stamp": at}))
    options = zoned(own, options)
    times, local = written_times(body.table, own.stamps(options)[0], options, body.notes)
    index = pd.DatetimeIndex(times.astype("datetime64[us]"))
    moments = index.tz_localize(
        time_zone(options.timezone), ambiguous=np.full(len(index), not late), nonexistent="NaT"
    )
    if (skipped := local & moments.isna()).any():
        row = int(skipped.argmax())
        raise InputError(
            f"{body.table.at(body.frame.index[row])}: {index[row]} does not exist in"
            f" {options.timezone}; see {setting('timezone')}"
        )
    return np.where(local, microseconds(moments.tz_convert(None)), times)


def _lead_times(body: Body, leads: Floats, unit: str) -> Integers:
    length = {"h": HOUR, "m": MINUTE}.get(unit[0].lower())
    if length is None or not np.all(np.abs(leads) < 1e6):
        raise InputError(f"{body.table.name}: each row needs a lead, in hours or minutes")
    return np.round(leads * length).astype(np.int64)
