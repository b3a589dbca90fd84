"""NEM12, the interval data of Australian meters.

A record 200 names a channel, its unit and its interval. Each record 300 below it is a day of that
channel, in UTC+10 all year. The quality N, there or in a record 400, marks missing intervals.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import TYPED, Table, is_number
from droopmpc.readers.hints import ReadOptions
from droopmpc.readers.samples import DAY, HOUR, MINUTE, NoSeriesError, Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.tables.numbers import parse_numbers
from droopmpc.readers.tables.quantities import stated_unit
from droopmpc.readers.tables.time_column import written_times
from droopmpc.readers.tables.unit_cells import to_one_unit

_MARKET_TIME = 10 * HOUR


class _Channel(NamedTuple):
    meter: str
    suffix: str
    unit: str
    intervals: int
    """In a day."""


class _Day(NamedTuple):
    line: int
    channel: _Channel
    values: list[str]


def read(source: Source) -> list[Samples]:
    table, days = _days(source)
    several = len({meter for meter, _, _ in days}) > 1
    columns: dict[str, dict[str, _Day]] = defaultdict(dict)
    for (meter, suffix, date), day in sorted(days.items()):
        columns[f"{meter} {suffix}" if several else suffix][date] = day
    parts = [part for name, own in columns.items() if (part := _samples(source, table, name, own))]
    if not parts:
        raise NoSeriesError(f"{table.name}: NEM12 with no values in a record 300")
    return parts


def _days(source: Source) -> tuple[Table, dict[tuple[str, str, str], _Day]]:
    """By meter, suffix and date. A day that is sent again replaces the earlier one."""
    table, rows = source.rows(spaces=False)
    days, channel, values = {}, None, list[str]()
    for line, stored in rows:
        cells = [cell.removeprefix(TYPED).removesuffix(".0") for cell in stored] + [""] * 9
        if cells[0] == "100" and cells[1].upper() == "NEM13":
            raise InputError(f"{table.name}: NEM13 holds no intervals; ask for NEM12")
        if cells[0] == "200":
            minutes = int(cells[8]) if cells[8].isdecimal() else 0
            if not minutes or DAY % (minutes * MINUTE):
                raise InputError(f"{table.at(line)}: NEM12: no interval in minutes in cell 9")
            unit = stated_unit("", [cells[7].lower().replace("m", "M")]) or ""
            channel = _Channel(cells[1], cells[4], unit, DAY // (minutes * MINUTE))
        elif cells[0] == "300":
            if channel is None:
                raise InputError(f"{table.at(line)}: NEM12: a record 300 before any record 200")
            values, quality = (
                stored[2 : 2 + channel.intervals],
                "".join(cells[2 + channel.intervals :][:1]),
            )
            if not quality[:1].isalpha() or not is_number(values[-1] or "0"):
                raise InputError(
                    f"{table.at(line)}: NEM12: not {channel.intervals} values and a quality"
                )
            values = [""] * channel.intervals if quality[0] in "Nn" else values
            days[channel.meter, channel.suffix, cells[1]] = _Day(line, channel, values)
        elif cells[0] == "400" and cells[3].upper().startswith("N"):
            if not (cells[1].isdecimal() and cells[2].isdecimal()):
                raise InputError(f"{table.at(line)}: NEM12: no first and last interval")
            for at in range(len(values))[max(int(cells[1]) - 1, 0) : int(cells[2])]:
                values[at] = ""
    return table, days


def _samples(source: Source, table: Table, name: str, days: dict[str, _Day]) -> Samples | None:
    lines, counts = np.array([(day.line, day.channel.intervals) for day in days.values()]).T
    index = pd.Index(np.repeat(lines, counts))
    cells = pd.Series([cell for day in days.values() for cell in day.values], index, "str")
    if not (values := parse_numbers(table, {name: cells}, source.options.decimal, source.notes)):
        return None
    dates = pd.Series(list(days), lines, "str") + " 00:00"
    midnights = written_times(table, dates, ReadOptions(), source.notes)[0] - _MARKET_TIME
    length = np.repeat(DAY // counts, counts)
    start = np.repeat(midnights, counts) + np.concatenate(list(map(np.arange, counts))) * length
    units = pd.Series(np.repeat([day.channel.unit for day in days.values()], counts), index, "str")
    values[name], unit = to_one_unit(table, name, values[name], units, source.notes)
    origin = Origin(
        "table", (source.path,), notes=tuple(source.notes), units={name: unit} if unit else {}
    )
    return Samples(start, start + length, values, origin, offset=_MARKET_TIME)
