"""Where a table's header, first row and time columns are, among titles, units and remarks."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import TYPED, Row, Table, is_number, same_name
from droopmpc.readers.date_grammar import is_clock, is_stamp, split_stamp
from droopmpc.readers.hints import setting
from droopmpc.readers.samples import NoSeriesError
from droopmpc.readers.tables.time_column import DAY_FRACTION

_TIME_NAME = re.compile(
    r"(?<![a-z])(?:date.?time|time.?stamp|time|date|datum|zeit(?:stempel|punkt)?|uhrzeit|temps"
    r"|horodat\w+|heure|fecha|hora|data|ora|tijd|tid|dato|aika|czas|epoch|unix|utc|mtu|ts|dt|t)"
    r"(?![a-z])|время|дата|时间|日期|日時|時刻"
)
_PARTS = {
    "year": "year|yr|yyyy|jahr|annee|ano|anno",
    "month": "month|mo|monat|mois|mes|mese",
    "day": "day|dy|dd|tag|jour|dia|giorno",
    "hour": "hour|hr|hh|hour.?ending|he|time|stunde|heure|hora|ora|uur",
    "minute": "minute|min|mn|minuto",
    "second": "second|sec",
}
_START_NAME = re.compile(r"start|begin|from|\bvon\b|debut|inicio")
_END_NAME = re.compile(r"(?<![a-z])(?:end|ende|to|until|bis|fin)(?![a-z])")
_UNIT = re.compile(
    r"[\[(].*[\])]|[-:]+|%|[kmg]?(?:wh?|va|var)(?:/\w+)?|k?m/[sh]|(?:°|deg ?)?[cfk]|p\.?u\.?|units?"
    r"|[kh]?pa|mm?|deg|[va]|utc|ts|avg|smp|min|max"
)
_HEADER_ROWS = 6
_DATED_REMARKS = 4


@dataclass(frozen=True)
class Layout:
    """Positions count from 0."""

    names: list[str]
    """One a column; empty where the header is."""
    first_row: int
    time: dict[str, int]
    """The columns that make up a time: stamp, perhaps with clock; or year, month, day and so on."""
    header: int | None = None
    """The row of names."""


def find_layout(table: Table, head: Sequence[Row], time_column: str | None) -> Layout:
    """The layout that the first rows of a table show."""
    width = max((len(cells) for _, cells in head), default=0)
    rows = [[*cells, *[""] * (width - len(cells))] for _, cells in head]
    first, anchor = _first_row(table, rows, time_column)
    body = [row for row in rows[first:] if row not in rows[:first]] or rows[first:]
    header = _header(rows[:first], body, anchor)
    if header is None:
        names = [f"column_{at + 1}" for at in range(width)]
    else:
        # Rows that look like data, but whose time is unreadable, must not pass for remarks.
        while first - 1 > header and any(map(is_number, rows[first - 1])):
            first -= 1
        names = _names(rows, header, first)[: len(head[header][1]) if table.separator else None]
        names += [""] * (anchor + 1 - len(names))
    return Layout(names, first, time_columns(table, names, body, time_column), header)


def _plain(name: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name)).casefold()


def is_time_name(name: str) -> bool:
    """Whether `name` is a usual one for a column of times."""
    if is_number(name):
        return False
    return bool(_TIME_NAME.search(_plain(name))) or _part(name) == "year"


def _part(name: str) -> str | None:
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, _plain(name))), None)


def is_count(cell: str) -> bool:
    """Whether `cell` is a number large enough to be a year, a serial day or Unix time."""
    return bool(re.fullmatch(rf"{TYPED}?(?:\d{{4,}}(?:[.,]\d*)?|\d[.,]\d+[eE]\+?\d+)", cell))


def _first_row(table: Table, rows: list[list[str]], time_column: str | None) -> tuple[int, int]:
    """The first row of data, and a column that holds its time."""
    dated = [[at for at, cell in enumerate(row) if is_stamp(cell)] for row in rows]
    counts = Counter(at for columns in dated for at in columns)
    anchor, count = counts.most_common(1)[0] if counts else (0, 0)
    # Times that are bare numbers show only by their name.
    for above, row in enumerate(rows[:-1]):
        for at, name in enumerate(row):
            if same_name(name, time_column) if time_column else is_time_name(name):
                below = [n for n in range(above + 1, len(rows)) if is_count(rows[n][at])]
                adjacent = below and below[0] <= above + 2 and len(name) < 30
                if adjacent and len(below) > count and not any(map(is_count, row)):
                    return below[0], at
    if not count:
        cause = "no column of dates and times" if len(rows) > 1 else "no rows of data"
        advice = f"; if it has one, name it with {setting('time_column')}" if rows[1:] else ""
        raise NoSeriesError(f"{table.name}: {cause}{advice}")
    data = [number for number, columns in enumerate(dated) if anchor in columns]
    # A remark such as "Exported, 2024-01-31" has a date too, but the header comes after it.
    for number in range(data[0] + 1, data[-1]):
        row = rows[number]
        before = [n for n in data if n < number]
        if len(before) > _DATED_REMARKS:
            break
        labels = [cell for cell in row if cell]
        is_header = len(labels) > 1 and not any(is_number(c) or is_stamp(c) for c in labels)
        if is_header and row not in rows[:number] and not _are_data(rows, before, data[-1]):
            return data[len(before)], anchor
    return data[0], anchor


def _are_data(rows: list[list[str]], numbers: list[int], model: int) -> bool:
    """Whether one of the rows `numbers` has numbers in the same columns as the row `model`."""
    shape = [is_number(cell) for cell in rows[model]]
    return any(shape) and any([is_number(cell) for cell in rows[n]] == shape for n in numbers)


def _header(above: list[list[str]], body: list[list[str]], anchor: int) -> int | None:
    """The row of names: near the data, full, and neither units nor names of groups."""
    used = [at for at in range(len(body[0])) if at != anchor and any(row[at] for row in body)]
    scores = {}
    for number in range(max(0, len(above) - _HEADER_ROWS), len(above)):
        row = above[number]
        labels = [row[at] for at in used if row[at]]
        timely = is_time_name(row[anchor]) and not _UNIT.fullmatch(_plain(row[anchor]))
        if (
            labels
            and not any(map(is_stamp, labels))
            and (timely or not any(map(is_number, labels)))
        ):
            units = sum(bool(_UNIT.fullmatch(_plain(label))) for label in labels)
            full = 2 * len(labels) > len(used)
            scores[number] = (full, timely, 2 * units <= len(labels), len(set(labels)), number)
    return max(scores, key=scores.__getitem__, default=None)


def _names(rows: list[list[str]], header: int, first: int) -> list[str]:
    """The names in the header. A row next to it tells equal ones apart, as in low, high, low."""
    names = [" ".join(cell.removeprefix(TYPED).split()) for cell in rows[header]]
    names[0] = names[0].removeprefix("# ")
    filled = [name for name in names if name]
    if len(set(filled)) < len(filled):
        if header + 1 < first:
            pairs = list(zip(names, rows[header + 1], strict=True))
        elif header and sum(map(bool, rows[header - 1])) > 1:
            group = ""
            pairs = [
                (group := rows[header - 1][at] or group, name) for at, name in enumerate(names)
            ]
        else:
            return names
        return [
            " ".join(pair).replace(TYPED, "").strip() if name and names.count(name) > 1 else name
            for name, pair in zip(names, pairs, strict=True)
        ]
    return names


def time_columns(
    table: Table, names: Sequence[str], body: Sequence[Sequence[str]], time_column: str | None
) -> dict[str, int]:
    """The columns that make up the time, judged by their names and by the rows `body`."""
    cells = [[row[at] for row in body if row[at]] for at in range(len(names))]
    mostly = {
        kind: [at for at, column in enumerate(cells) if 2 * sum(map(kind, column)) > len(column)]
        for kind in (is_clock, is_count)
    }
    dated = [at for at, column in enumerate(cells) if any(map(is_stamp, column[:3]))]
    parts = {part: at for at, name in reversed(list(enumerate(names))) if (part := _part(name))}
    if time_column:
        dated = [at for at, name in enumerate(names) if name == time_column] or [
            at for at, name in enumerate(names) if same_name(name, time_column)
        ]
        if not dated:
            raise InputError(
                f"{table.name}: no column {time_column!r}; set {setting('time_column')} to one"
                f" of {', '.join(filter(None, names))}"
            )
    elif not dated and {"year", "month", "day"} <= set(parts):
        return parts | ({"clock": mostly[is_clock][0]} if mostly[is_clock] else {})
    dated = dated or [at for at in mostly[is_count] if is_time_name(names[at])]
    if not dated:
        raise NoSeriesError(
            f"{table.name}: no column of dates and times; if it has one, name it with"
            f" {setting('time_column')}"
        )
    stamp = _choose(table, names, cells, dated)
    split = [split_stamp(cell.removeprefix(TYPED)) for cell in cells[stamp]]
    serial = all(re.fullmatch(rf"{TYPED}?\d{{5}}(?:\.0)?", cell) for cell in cells[stamp])
    if serial or (all(not pieces or not pieces[1].strip("0:") for pieces in split) and any(split)):
        fractions = [
            at
            for at, column in enumerate(cells)
            if _TIME_NAME.fullmatch(_plain(names[at]))
            and len(set(column)) > 2
            and all(re.fullmatch(DAY_FRACTION, cell.removeprefix(TYPED)) for cell in column)
        ]
        if clocks := mostly[is_clock] or fractions:
            starts = [at for at in clocks if not _END_NAME.search(_plain(names[at]))]
            return {"stamp": stamp, "clock": (starts or clocks)[0]}
        if parts.get("hour", stamp) != stamp and len(set(cells[stamp])) < len(cells[stamp]):
            return {"stamp": stamp} | {p: parts[p] for p in ("hour", "minute") if p in parts}
    return {"stamp": stamp}


def _choose(table: Table, names: Sequence[str], cells: list[list[str]], dated: list[int]) -> int:
    """Of several columns of times, the one that the rows stand for."""
    most = max(len(set(cells[at])) for at in dated)
    dated = [at for at in dated if len(set(cells[at])) >= 0.9 * most]
    for fits in (
        lambda name: not _END_NAME.search(name),
        lambda name: re.search("utc|gmt", name),
        _START_NAME.search,
        _TIME_NAME.fullmatch,
        lambda name: name == "time",
    ):
        dated = [at for at in dated if fits(_plain(names[at]))] or dated
    if any(cells[at] != cells[dated[0]] for at in dated):
        raise InputError(
            f"{table.name}: the columns {' and '.join(names[at] for at in dated)} all hold times;"
            f" choose one with {setting('time_column')}"
        )
    return dated[0]
