"""A file's rows in the order of their times."""

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import Table
from droopmpc.readers.hints import setting
from droopmpc.readers.samples import Floats, Integers, show_time
from droopmpc.readers.tables.time_column import NO_TIME


def in_order(
    table: Table, lines: pd.Index, times: Integers, values: dict[str, Floats], notes: list[str]
) -> tuple[Integers, dict[str, Floats]]:
    """The rows by rising time, each time once. Rows of the same time must agree."""
    if np.all(times[1:] > times[:-1]) and times[-1] != NO_TIME:
        return times, values
    order = np.argsort(times, kind="stable")[: np.count_nonzero(times != NO_TIME)]
    times = times[order]
    is_first = np.append(True, np.diff(times) > 0)
    firsts, group = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    merged = {}
    for name, series in values.items():
        series = series[order]
        merged[name] = np.fmax.reduceat(series, firsts)
        if (lower := series < merged[name][group]).any():
            one = int(np.argmax(lower))
            other = int(np.argmax((group == group[one]) & (series > series[one])))
            one, other = sorted((one, other))
            raise InputError(
                f"{table.at(lines[order[other]])}: {show_time(times[one])} comes again with another"
                f" {name}, {series[other]:g} after {series[one]:g} in"
                f" {table.at(lines[order[one]]).rpartition(', ')[2]}; if the clocks went back, set"
                f" {setting('timezone')}; otherwise remove one row or see {setting('time_column')}"
            )
    if repeats := len(times) - len(firsts):
        notes.append(f"{table.name}: {repeats} repeated rows count once")
    return times[firsts], merged
