"""A year of values with no column of times: 8,760 or 8,784 rows, or a multiple.

The first row starts on 1 January at 00:00, in standard time. The year is nominal.
"""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import TYPED, Row, Table, is_number, name_key, to_frame
from droopmpc.readers.hints import normal_name, setting
from droopmpc.readers.samples import Floats, NoSeriesError, Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.tables.numbers import parse_numbers
from droopmpc.readers.tables.quantities import stated_unit
from droopmpc.readers.typical_year import in_year, standard_offset, year_of_rows

_CALENDAR = ("month", "day", "hour", "minute")
_NEARLY_A_YEAR = 8000


def read(source: Source, table: Table, head: Sequence[Row], rest: Iterator[Row]) -> Samples | None:
    """None if the rows are not a year of numbers."""
    first = next((n for n, (_, cells) in enumerate(head) if _is_data(cells)), None)
    if first is None or source.options.time_column:
        return None
    while first and re.fullmatch(r"(?i)nan|n/?a|null|#.+!", head[first - 1][1][0]):
        first -= 1
    above = [cells for _, cells in head[:first]]
    body = list(itertools.chain(head[first:], rest))
    while body[1:] and not _is_data(body[-1][1]) and not year_of_rows(len(body)):
        body.pop()
    # In a file of one column, an empty line is a missing value.
    lines = body[-1][0] - body[0][0] + 1
    if not (year := year_of_rows(len(body)) or year_of_rows(lines)):
        if len(body) < _NEARLY_A_YEAR:
            return None
        raise NoSeriesError(
            f"{table.name}: no column of dates and times, and {len(body):,} rows are not a year of"
            f" 8,760 or 8,784 hours; if it has times, name them with {setting('time_column')}"
        )
    if len(year[0]) != len(body):
        filled = dict(body)
        body = [(line, filled.get(line, [""])) for line in range(body[0][0], body[-1][0] + 1)]
    body = _whole_numbers(source, table, above, body)

    width = max(len(cells) for _, cells in body)
    rows = [[cell.removeprefix(TYPED) for cell in cells] + [""] * width for cells in above]
    is_units = len(rows) > 1 and any(len(cell) < 9 and _is_unit(cell) for cell in rows[-1])
    header = rows[-2 if is_units else -1] if rows else [""] * width
    names = [
        normal_name(header[at].removeprefix("# ")) or f"column_{at + 1}" for at in range(width)
    ]
    names = [f"{n}_{at + 1}" if n in ("time", *names[:at]) else n for at, n in enumerate(names)]
    beside = rows[-1] if is_units else [""] * width
    units = {n: unit for at, n in enumerate(names) if (unit := stated_unit(n, [beside[at]]))}
    frame = to_frame(table, body, width, range(width))
    cells = {name: frame[at] for at, name in enumerate(names) if (frame[at] != "").any()}
    values = parse_numbers(table, cells, source.options.decimal, source.notes, units)
    month = next((series[0] for name, series in values.items() if name_key(name) == "month"), 1)
    if month != 1:
        raise InputError(f"{table.at(body[0][0])}: a year without dates must start in January")
    values = {n: v for n, v in values.items() if name_key(n) not in _CALENDAR and not _counts(v)}
    if not values:
        return None

    start, length = year
    source.note("no times, so the first row is taken to start on 1 January at 00:00")
    kept, start = in_year(source, start, keep_leap_day=True)
    offset = standard_offset(source.options.timezone)
    origin = Origin(
        "table", (source.path,), notes=tuple(source.notes), units=units, typical_year=True
    )
    values = {name: series[kept] for name, series in values.items()}
    return Samples(start - offset, start - offset + length, values, origin, offset=offset)


def _is_data(cells: Sequence[str]) -> bool:
    return any(map(is_number, cells)) and not re.match(r"[^\W\d]", cells[0])


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(r"[(\[]?(?:-|[kKM]?[Ww]h?|°.|\w{1,3}/[\w²^]{1,4})[)\]]?", cell))


def _counts(values: Floats) -> bool:
    """Whether a column only numbers the rows."""
    return bool(values[0] in (0, 1) and np.all(np.diff(values) == 1))


def _whole_numbers(
    source: Source, table: Table, above: Sequence[Sequence[str]], body: list[Row]
) -> list[Row]:
    """`body` as one column, if what looked like a separator is a mark within its numbers."""
    joined = [(line, [(table.separator or ";").join(cells)]) for line, cells in body]
    if table.separator != "," or not all(is_number(cells[0] or "0") for _, cells in joined):
        return body
    if any(len(cells) > 2 or "." in cells[0] for _, cells in body) or (above and above[-1][1:]):
        return body
    pairs = [cells for _, cells in body if len(cells) == 2 and cells[1]]
    if above or source.options.decimal == "," or len(pairs) < len(body):
        return joined
    if all(cells[0] == str(n + (pairs[0][0] == "1")) for n, cells in enumerate(pairs)):
        return body
    if source.options.decimal is None and not any("." in cells[1] for cells in pairs):
        raise InputError(
            f"{table.at(joined[0][0])}: {joined[0][1][0]!r} may be one number or two; set"
            f" {setting('decimal')} to ',' or '.'"
        )
    return body
