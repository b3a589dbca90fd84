"""A weather file's header and rows, however it was saved, with the line of any fault."""

import itertools
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import HEAD_ROWS, TYPED, Row, Table, name_key, to_frame
from droopmpc.readers.date_grammar import is_stamp
from droopmpc.readers.hints import ReadOptions, normal_name
from droopmpc.readers.samples import DAY, HOUR, MINUTE, Integers
from droopmpc.readers.source import Source
from droopmpc.readers.tables.numbers import parse_numbers
from droopmpc.readers.tables.time_column import microseconds, written_times
from droopmpc.readers.units import STANDARD

NUMBER = r"([-+−]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d\d?)?)"
_FIGURES = re.compile(r"[-+−]?\.?\d(?!.*[a-z]{3})")


class WeatherFile:
    """The first rows of a file, to look things up in, and once the rest as its `body`."""

    def __init__(self, source: Source, rows: tuple[Table, Iterable[Row]] | None = None) -> None:
        self.source = source
        self.table, found = rows or source.rows(spaces=False)
        self._rest: Iterator[Row] = iter(found)
        if source.sheet:
            self._rest = ((n, [c.removeprefix(TYPED) for c in cells]) for n, cells in self._rest)
        self.head = list(itertools.islice(self._rest, HEAD_ROWS))
        self._lines = [
            "\t".join(" ".join(cell.split()) for cell in cells).strip("\t")
            for _, cells in self.head
        ]
        last = [cell for _, cells in self.head[-50:] for cell in cells]
        # 1,012 may be a thousand and twelve, and so has no vote.
        votes = (re.fullmatch(r"-?\d+(\.|,(?!\d{3}$))\d+", cell) for cell in last)
        marks = [vote[1] for vote in votes if vote]
        self._decimal = max(".,", key=marks.count)

    def find(self, pattern: str, what: str) -> int:
        """The first row of the header that starts with `pattern`, with tabs between its cells."""
        for row, line in enumerate(self._lines):
            if re.match(pattern, line, re.IGNORECASE):
                return row
        raise InputError(f"{self.table.name}: truncated, or {what} is missing")

    def header(self, *names: str) -> int:
        """The first row that has all the patterns `names`, which are spelt as by `name_key`."""
        for row in range(len(self.head)):
            if len(self.positions(row, dict(zip(names, names, strict=True)))) == len(names):
                return row
        raise InputError(f"{self.table.name}: truncated, or the line of column names is missing")

    def cells(self, row: int) -> list[str]:
        return self.head[row][1] if row < len(self.head) else []

    def at(self, row: int) -> str:
        return self.table.at(self.head[row][0])

    def field(self, pattern: str) -> str | None:
        """The group of `pattern`, where it first fits a line of the header."""
        found = (re.search(pattern, line, re.IGNORECASE) for line in self._lines)
        return next((match[1].strip() for match in found if match), None)

    def number(self, label: str) -> float | None:
        """The number after `label`."""
        return number(self.field(rf"{label}[:=\s]+{NUMBER}"))

    def positions(self, row: int, names: Mapping[str, str]) -> dict[str, int]:
        """Where the patterns `names` are in a row of names, which is spelt as by `name_key`."""
        keys = [name_key(cell) for cell in self.cells(row)]
        return {
            name: at
            for name, pattern in names.items()
            for at in [at for at, key in enumerate(keys) if re.fullmatch(pattern, key)][:1]
        }

    def body(
        self, after: int, columns: Mapping[str, int], text: Sequence[str] = (), missing: str = ""
    ) -> pd.DataFrame:
        """The `columns` of the rows of data below the row `after`, indexed by line.

        All but those in `text` are numbers, of which a cell that says `missing` is NaN. Other
        columns that the user wants by their own names go to `source.extra`.
        """
        names = map(normal_name, self.cells(after) if after >= 0 else [])
        wanted = self.source.wanted - {*text, *STANDARD}
        asked = {name: at for at, name in enumerate(names) if name in wanted}
        columns, own = {**asked, **columns}, list(columns)
        rows = self._data(after, [columns[name] for name in (*own, *asked)])
        frame = to_frame(self.table, rows, len(own) + len(asked), range(len(own) + len(asked)))
        named = {name: frame[at] for at, name in enumerate((*own, *asked))}
        cells = {name: named[name].replace(missing, "") for name in named if name not in text}
        filled = {name: column for name, column in cells.items() if (column != "").any()}
        values = parse_numbers(self.table, filled, self._decimal, self.source.notes)
        data = pd.DataFrame(named | {name: values.get(name, np.nan) for name in cells}, frame.index)
        self.source.extra = data[list(asked)]
        return data[own]

    def _data(self, after: int, positions: Sequence[int]) -> Iterator[Row]:
        """The cells at `positions`, without repeated headers and what stands below the data."""
        header = {tuple(cells) for _, cells in self.head[: after + 1]}
        key, needed, width, remark = positions[0], max(positions) + 1, 0, None
        for line, cells in itertools.chain(self.head[after + 1 :], self._rest):
            first = cells[key] if key < len(cells) else ""
            if tuple(cells) in header or cells[0].startswith("#"):
                continue
            if not _FIGURES.match(first) and not is_stamp(first):
                remark = remark or (width and line)
                continue
            if remark:
                raise InputError(f"{self.table.at(remark)}: not a row of data, but among them")
            width = width or len(cells)
            if not self.table.separator:
                cells = cells + [""] * needed
            elif len(cells) < needed or len(cells) == needed < width - 1:
                raise InputError(
                    f"{self.table.at(line)}: truncated: the row has only {len(cells)} cells"
                )
            yield line, [cells[at] for at in positions]
        if not width:
            raise InputError(f"{self.table.name}: no rows of data")

    def times(self, frame: pd.DataFrame) -> Integers:
        """From the columns year; month and day, or doy; and hour and minute, or hhmm, if any."""
        parts = frame.reindex(columns=["year", "month", "day", "doy"], fill_value=1)
        hour, minute = (frame.get(name, 0) for name in ("hour", "minute"))
        if "hhmm" in frame:
            hour, minute = divmod(frame["hhmm"], 100)
        parts = parts.assign(hour=hour, minute=minute)
        valid = ((parts >= [1800, 1, 1, 1, 0, 0]) & (parts <= [2199, 12, 31, 366, 24, 60])).all(
            axis=1
        )
        days = pd.to_datetime(parts.iloc[:, :3].where(valid), errors="coerce")
        if (wrong := days.isna()).any():
            raise InputError(
                f"{self.table.at(frame.index[int(wrong.argmax())])}: no valid date and time"
            )
        later = (parts["doy"] - 1) * DAY + parts["hour"] * HOUR + parts["minute"] * MINUTE
        return microseconds(days) + later.to_numpy(dtype=np.int64)

    def stamps(self, stamps: pd.Series, us: bool = False) -> Integers:
        """From text, perhaps a date joined to a time of day. In a `us` format, the month leads."""
        stamps = stamps.str.replace(r" 0?0:00(?::00)? (\d)", r" \1", regex=True)
        order = None if us else self.source.options.date_order
        options = ReadOptions.parse({"stamp": "end", "date_order": order})
        return written_times(self.table, stamps, options, [], "month_first" if us else None)[0]

    def site(self, row: int, first: int, zone: int = 0) -> tuple[int, list[float]]:
        """Where the four numbers of a site's line are, and those, of which one is the `zone`.

        They should start in the cell `first`, but commas in the site's name move them.
        """
        cells = self.cells(row)
        for at in [*range(first, len(cells) - 3), *range(min(first, len(cells) - 3) - 1, 0, -1)]:
            found = [value for cell in cells[at : at + 4] if (value := number(cell)) is not None]
            if len(found) == 4 and max(map(abs, found[:3])) <= 180 and abs(found[zone]) <= 14:
                return at, found
        raise InputError(f"{self.at(row)}: no valid time zone, latitude, longitude and altitude")


def number(cell: str | None) -> float | None:
    """A number in a header, or None if `cell` is none.

    >>> number("−7,5"), number("lat??")
    (-7.5, None)
    """
    match = re.fullmatch(NUMBER, cell or "")
    return float(match[1].replace(",", ".").replace("−", "-")) if match else None


def json_rows(
    source: Source, as_csv: Callable[[Any], tuple[list[list[Any]], list[list[Any]]]]
) -> tuple[Table, list[Row]] | None:
    """If the file is JSON, the header and rows of its format's CSV, with the rows from 1."""
    if source.sheet or not source.text.lstrip().startswith(("{", "[")):
        return None
    try:
        header, rows = as_csv(json.loads(source.text))
    except json.JSONDecodeError as error:
        place = f"{source.path}, line {error.lineno}"
        raise InputError(f"{place}: truncated or damaged JSON ({error.msg})") from None
    except (LookupError, TypeError, AttributeError, ValueError, RecursionError):
        raise InputError(f"{source.path}: its JSON holds no series for one site") from None
    numbered = [*((0, row) for row in header), *enumerate(rows, start=1)]
    cells = [(n, ["" if cell is None else str(cell) for cell in row]) for n, row in numbered]
    return Table(str(source.path)), cells
