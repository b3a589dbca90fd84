"""The rows of a text file or a workbook, as text, before anything is known about their meaning."""

import csv
import datetime
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.base.text import code_page_is_guessed, decode
from droopmpc.readers.date_grammar import is_clock, is_stamp
from droopmpc.readers.hints import ReadOptions, normal_name, setting
from droopmpc.readers.limits import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    check_limit,
    check_shape,
)
from droopmpc.readers.samples import NoSeriesError
from droopmpc.readers.sheets import Book, Sheet

Row: TypeAlias = tuple[int, list[str]]
"""A line's number and its cells."""

TYPED = "\0"
"""Starts a cell that a workbook stores as a number, so that no decimal mark applies to it."""
HEAD_ROWS = 300
"""So many rows show a file's separator and layout."""

_SEPARATORS = "\t;|, "
_NUMBER = re.compile(rf"{TYPED}.*|[-+−]?[.,]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?")
_CELLS_AT_A_TIME = 200_000


@dataclass(frozen=True)
class Table:
    """Where cells come from, for messages and for the conventions that go with a separator."""

    name: str
    separator: str | None = None
    """None for a workbook or a Parquet file."""

    def at(self, line: int) -> str:
        return f"{self.name}, {'line' if self.separator else 'row'} {line}"


def is_number(cell: str) -> bool:
    """Whether `cell` looks like a number under any convention."""
    return bool(_NUMBER.fullmatch(cell))


def text_rows(path: Path, options: ReadOptions, notes: list[str]) -> tuple[Table, Iterator[Row]]:
    """The rows of a delimited text file, without the empty ones."""
    return split_text(path, file_text(path, options, notes))


def file_text(path: Path, options: ReadOptions, notes: list[str]) -> str:
    data = path.read_bytes()
    check_limit(path, data.count(b"\n"), MAX_ROWS, "lines")
    text = decode(data, str(path), options.encoding)
    if not data.isascii() and code_page_is_guessed(data, options.encoding):
        notes.append(
            f"{path}: not UTF-8, so read as Windows-1252; if names look wrong,"
            f" set {setting('encoding')}"
        )
    return text


def split_text(path: Path, text: str, spaces: bool = True) -> tuple[Table, Iterator[Row]]:
    """The rows of `text`. Without `spaces`, those cannot be what separates its cells."""
    choice = _SEPARATORS if spaces else _SEPARATORS.replace(" ", "")
    head = list(itertools.islice(filter(str.strip, _lines(text)), HEAD_ROWS))
    declared = re.match(r'"?sep=(.)"?\W*$', head[0], re.IGNORECASE) if head else None
    separator = declared[1] if declared else max(choice, key=lambda s: _fit(head, s))
    if separator == '"':
        raise InputError(f"{path}, line 1: a quotation mark cannot separate cells")
    if separator != " ":
        check_limit(path, text.count(separator), MAX_CELLS, "cells or more")
    table = Table(str(path), separator)
    return table, itertools.islice(_split(table, _lines(text)), 1 if declared else 0, None)


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _fit(lines: Sequence[str], separator: str) -> int:
    """How much of `lines` turns into numbers and times when split at `separator`."""
    rows = (next(csv.reader([line[:20_000]], delimiter=separator), []) for line in lines[-50:])
    cells = (cell.strip(' \n\t"') for row in rows if len(row) > 1 for cell in row)
    return sum(
        len(cell)
        for cell in cells
        # A cell with another separator in it, or after it, shows that this one is wrong.
        if not re.search(r"\t|[,;]$", cell)
        and (is_number(re.sub(r" ?[kMG]?Wh?$", "", cell)) or is_clock(cell) or is_stamp(cell))
    )


def _split(table: Table, lines: Iterable[str]) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=table.separator or ",", skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            # A quotation mark that is never closed would swallow the rows after it.
            if reader.line_num > line and any(map(_holds_rows, cells)):
                raise csv.Error
            if any(cells) and not cells[0].startswith("```"):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{table.at(line)}: a quotation mark is not closed, or a cell is far too long"
        ) from None


def _holds_rows(cell: str) -> bool:
    return bool(re.search(r"\n.*\d:\d\d.*[,;\t]|\n\d+[-/.]\d+[-/.]\d+.*[,;\t]", cell))


def workbook_sheets(path: Path, sheet: str | None) -> Iterator[tuple[Table, Iterator[Row]]]:
    """The rows of the sheet named `sheet`, or of each visible sheet."""
    return ((table, sheet_rows(found)) for table, found in chosen_sheets(path, sheet))


def chosen_sheets(path: Path, title: str | None) -> Iterator[tuple[Table, Sheet]]:
    book = Book(path)
    chosen = [
        n for n, visible in book.visible.items() if (same_name(n, title) if title else visible)
    ]
    if title and not chosen:
        raise InputError(
            f"{path}: no sheet {title!r}; set {setting('sheet')} to one of"
            f" {', '.join(book.visible)}"
        )
    for name in chosen:
        if sheet := book.sheet(name):
            yield Table(f"{path}, sheet {name}"), sheet


def same_name(one: str, other: str) -> bool:
    """Whether two names differ at most in case, spacing and Unicode form."""
    return normal_name(one).casefold().split() == normal_name(other).casefold().split()


def name_key(name: str) -> str:
    """What is left of a format's own column name however it is retyped.

    >>> name_key("Dry Bulb (C)") == name_key("Dry-bulb (C)")
    True
    """
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower())


def sheet_rows(sheet: Sheet) -> Iterator[Row]:
    for number, row in enumerate(sheet.iter_rows(), start=1):
        cells = [_cell_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _cell_text(value: object) -> str:
    if type(value) in (float, int):
        return f"{TYPED}{value!r}".removesuffix(".0")
    # A workbook stores 24:00 as the first day of its calendar.
    if str(value)[:10] in ("1899-12-31", "1900-01-01") and not isinstance(value, str):
        return "24:00"
    if type(value) is datetime.date:
        return f"{value} 00:00:00"
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.datetime):
        # A column of times that each add a step to the last drifts by milliseconds.
        value += datetime.timedelta(milliseconds=500)
        return value.isoformat(" ", "seconds")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value).strip()


def to_frame(table: Table, rows: Iterable[Row], width: int, keep: Sequence[int]) -> pd.DataFrame:
    """The columns `keep` of `rows`, indexed by line. A row may not have more than `width` cells."""
    check_limit(table.name, width, MAX_COLUMNS, "columns")
    blocks, count, rows = [], 0, iter(rows)
    while block := list(itertools.islice(rows, _CELLS_AT_A_TIME // width)):
        count += len(block)
        check_shape(table.name, count, len(keep))
        for line, cells in block:
            if len(cells) < width:
                cells.extend([""] * (width - len(cells)))
            elif table.separator and any(map(is_number, cells[width:])):
                raise InputError(
                    f"{table.at(line)}: {len(cells)} cells under {width} column names; a cell that"
                    f" holds {table.separator!r}, as a number may, needs quotation marks"
                )
        columns = {at: pd.array([cells[at] for _, cells in block], dtype="str") for at in keep}
        blocks.append(pd.DataFrame(columns, index=[line for line, _ in block]))
    if not blocks:
        raise NoSeriesError(f"{table.name}: no rows of data")
    return pd.concat(blocks)
