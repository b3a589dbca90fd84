"""A table's rows of data, between its header and whatever stands below it."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.arm import export as arm_table
from droopmpc.readers.cells import TYPED, Row, Table, to_frame
from droopmpc.readers.date_grammar import is_stamp
from droopmpc.readers.hints import ReadOptions, normal_name
from droopmpc.readers.limits import check_shape
from droopmpc.readers.samples import HOUR
from droopmpc.readers.source import Source
from droopmpc.readers.tables import quick
from droopmpc.readers.tables.layout import Layout
from droopmpc.readers.tables.quantities import stated_unit
from droopmpc.readers.tables.time_column import serial_clocks, serial_dates
from droopmpc.readers.units import STANDARD, is_unit

ShortCut: TypeAlias = Callable[[int, int], pd.DataFrame | None]
"""From the first line of data and the number of columns to all cells, if they are clean."""


@dataclass(frozen=True)
class Body:
    table: Table
    layout: Layout
    frame: pd.DataFrame
    """Indexed by line, with a column for each position."""
    above: Sequence[Sequence[str]]
    """The rows before the data: remarks, names and units."""
    notes: list[str]

    def columns(self) -> dict[str, int]:
        """The positions of the columns other than the time, each under a name of its own."""
        columns: dict[str, int] = {}
        for at, name in enumerate(map(normal_name, self.layout.names)):
            if at in self.layout.time.values() or at not in self.frame:
                continue
            if not name:
                if (self.frame[at].notna() & (self.frame[at] != "")).any():
                    self.note(f"column {at + 1} has no name and is left out")
                continue
            if name in columns or name == "time":
                self.note(f"the name {name} is taken, so one is {name}_{at + 1}")
                name = f"{name}_{at + 1}"
            columns[name] = at
        return columns

    def labels(self, at: int) -> list[str]:
        """The cells under the name of the column `at`, such as its unit."""
        below = [] if self.layout.header is None else self.above[self.layout.header + 1 :]
        return [cell.removeprefix(TYPED) for row in below for cell in row[at : at + 1] if cell]

    def unit(self, at: int) -> str | None:
        """From the column's name, the rows below it, the row above if it is known, or a remark."""
        row = self.above[self.layout.header - 1] if self.layout.header else []
        known = [c for c in row[at : at + 1] if at and any(is_unit(q, c) for q in STANDARD)]
        name = self.layout.names[at]
        remarks = ";".join(",".join(cells) for cells in self.above[: self.layout.header or 0])
        said = re.findall(rf"(?:^|[:,;#] ?){re.escape(name)} in ([kM]?Wh?)(?![\w/])", remarks)
        return stated_unit(name, self.labels(at) + known + said)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.table.name}: {text}")

    def stamps(self, options: ReadOptions) -> tuple[pd.Series, int]:
        """The time columns joined into one, and what to add to its times."""
        parts = {part: self.frame[at] for part, at in self.layout.time.items()}
        lead = parts.get("stamp", parts.get("year"))
        assert lead is not None
        if (absent := lead.isna() | (lead == "")).any():
            line = lead.index[int(absent.argmax())]
            raise InputError(f"{self.table.at(line)}: the row has no time")
        if list(parts) == ["stamp"]:
            return lead, 0
        text = {
            part: column.astype("str").fillna("").str.removeprefix(TYPED).str.removesuffix(".0")
            for part, column in parts.items()
        }
        if "stamp" in text:
            date = serial_dates(text["stamp"].str.replace(r"[ T]0?0:00(:00)?$", "", regex=True))
        else:
            date = text["year"] + "-" + text["month"] + "-" + text["day"]
        if "clock" in text:
            return date + " " + serial_clocks(text["clock"]), 0
        if "hour" not in text:
            return date, 0
        minute, second = (text[p].str.zfill(2) if p in text else "00" for p in ("minute", "second"))
        hours = set(text["hour"].unique())
        ending = "24" in hours and not hours & {"0", "00"} and "minute" not in text
        if ending:
            self.note("the hours run from 1 to 24, so each ends its interval")
        shift = -HOUR if ending and options.stamp == "start" else 0
        return date + " " + text["hour"] + ":" + minute + ":" + second, shift


def text_short_cut(source: Source, table: Table) -> ShortCut | None:
    if not (separator := table.separator):
        return None
    return lambda line, width: quick.split(source.text, line, separator, width)


def read_body(
    table: Table,
    head: Sequence[Row],
    rest: Iterator[Row],
    layout: Layout,
    notes: list[str],
    short_cut: ShortCut | None = None,
) -> Body:
    """The rows of data, without comments, repeated headers and what stands below the table."""
    above = [cells for _, cells in head[: layout.first_row]]
    first, width = head[layout.first_row], len(layout.names)
    arm = arm_table.is_arm_table(layout.names)
    keep = [
        at
        for at, name in enumerate(layout.names)
        if not arm or at in layout.time.values() or arm_table.is_needed(name)
    ]
    time_at, short = layout.time.get("stamp", layout.time.get("year", 0)), list[int]()
    frame = short_cut(first[0], width) if short_cut else None
    if frame is not None and _is_all_data(frame, above, layout):
        check_shape(table.name, len(frame), len(keep))
        frame = frame[keep]
    else:
        repeated = set(map(tuple, above))
        rows = (
            row
            for row in itertools.chain(head[layout.first_row :], rest)
            if tuple(row[1]) not in repeated and not row[1][0].startswith("# ")
        )
        frame = to_frame(table, _noting_short(rows, first, short), width, keep)

    end = len(frame)
    while end and not _is_time(str(frame[time_at].iloc[end - 1])):
        end -= 1
    if end < len(frame):
        notes.append(
            f"{table.at(frame.index[end])}: rows without a time, from here on, are left out"
        )
    frame = frame.iloc[:end]
    short = [line for line in short if table.separator and line in frame.index]
    if len(short) == 1 and short[0] == frame.index[-1]:
        notes.append(f"{table.at(short[0])}: the last row is cut off and is left out")
        frame = frame.iloc[:-1]
    elif short:
        notes.append(f"{table.at(short[0])}: the row is short, so its last columns are missing")
    return Body(table, layout, frame, above, notes)


def _is_all_data(frame: pd.DataFrame, above: Sequence[Sequence[str]], layout: Layout) -> bool:
    """Whether no row of `frame` can be empty, a comment or a repeated header."""
    at = layout.time.get("stamp", layout.time.get("year", 0))
    if frame.shape[1] != len(layout.names) or frame[at].isna().any():
        return False
    if frame[0].dtype == "str" and frame[0].str.startswith(("# ", "```")).any():
        return False
    if frame[at].dtype != "str":
        # A stored number that is a time is read from its digits.
        return frame[at].dtype.kind == "M" and len(layout.time) == 1
    others = ["", *(cell for cells in above for cell in cells[at : at + 1])]
    return not frame[at].isin(others).any()


def _is_time(cell: str) -> bool:
    return bool(re.match(rf"{TYPED}?\d+(?![\d ]*[^\W\d])|\d+t", cell, re.I) or is_stamp(cell))


def _noting_short(rows: Iterator[Row], first: Row, short: list[int]) -> Iterator[Row]:
    """`rows`, while adding to `short` the lines that end before the last value of `first`."""
    width = max(at for at, cell in enumerate(first[1], start=1) if cell)
    for line, cells in rows:
        if len(cells) < width:
            short.append(line)
        yield line, cells
