"""A logger repeats its header, and its file may begin between two of the repeats."""

import itertools
from collections.abc import Iterator, Sequence

from droopmpc.readers.cells import Row, Table, is_number
from droopmpc.readers.date_grammar import is_clock, is_stamp
from droopmpc.readers.tables.layout import is_count, is_time_name

_TITLE_ROWS = 12
_ROWS_TO_A_HEADER = 10_000


def header_first(
    table: Table, head: list[Row], rest: Iterator[Row], notes: list[str]
) -> tuple[list[Row], Iterator[Row]]:
    """The rows, with a copy of their header on top if they begin between two of its repeats."""
    top = next((n for n, (_, cells) in enumerate(head[:_TITLE_ROWS]) if _timed(cells)), None)
    if (
        top is None
        or len(head) < top + 3
        or any(_may_name(cells, head[top + 1][1]) for _, cells in head[:top])
    ):
        return head, rest
    rows = [*head, *itertools.islice(rest, _ROWS_TO_A_HEADER)]
    rest = itertools.chain(rows[len(head) :], rest)
    worded = (n for n in range(top, len(rows)) if not any(map(is_number, rows[n][1])))
    first = next((n for n in worded if not any(map(is_stamp, rows[n][1]))), 0)
    last = next((n for n in range(first, len(rows)) if _timed(rows[n][1])), 0)
    if not first or not last:
        return head, rest
    header, model = rows[first:last], rows[last][1]
    at = _timed(model)[0]

    def is_whole(cells: list[str]) -> bool:
        return _timed(cells)[:1] == [at] and len(cells) == len(model)

    named = any(
        any(map(is_time_name, cells[at : at + 1]))
        or any(cells == other for _, other in rows[last:])
        for _, cells in header
        if _may_name(cells, model)
    )
    if not named or not is_whole(rows[first - 1][1]):
        return head, rest
    above, data = head[:top], head[top:]
    if not is_whole(data[0][1]):
        notes.append(f"{table.at(data[0][0])}: the first row is cut off and is left out")
        data = data[1:]
    notes.append(f"{table.at(header[0][0])}: this header also names the rows above it")
    return [*above, *header, *data], rest


def _may_name(cells: Sequence[str], data: Sequence[str]) -> bool:
    """Whether `cells` have a word for most cells of a row of `data`."""
    words = [cell for cell in cells if cell and not is_number(cell) and not is_stamp(cell)]
    return 2 * len(words) > len(data)


def _timed(cells: Sequence[str]) -> list[int]:
    """Where a row of data has its time; nowhere for a row without numbers."""
    timed = [
        at
        for at, cell in enumerate(cells)
        if is_stamp(cell) or is_clock(cell) or (at == 0 and is_count(cell))
    ]
    return timed if any(is_number(cell) for at, cell in enumerate(cells) if at not in timed) else []
