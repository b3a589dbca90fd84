"""A table with a row for each day and a column for each time of day, as utilities export it."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from droopmpc.readers.cells import TYPED, Row, Table, is_number
from droopmpc.readers.date_grammar import clock_time, split_stamp
from droopmpc.readers.samples import DAY, HOUR, MINUTE
from droopmpc.readers.source import Source
from droopmpc.readers.tables.body import Body, read_body
from droopmpc.readers.tables.layout import Layout

_TIME = r"\d\d?[:h]\d\d(?::\d\d)?(?: ?[ap]m)?|\d\d? ?[ap]m"
_CLOCK = re.compile(rf"({_TIME})( ?(?:[-– ]|to) ?(?:{_TIME}))?(?: ?[(\[](\w+)[)\]])?")
_NUMBERED = re.compile(r"(?:he|hr?|hour|ora|hora|stunde)?[ _]?(\d\d?)h?")
_LEAST_COLUMNS = 6


class _Times(NamedTuple):
    at: list[int]
    """The columns."""
    clocks: list[int]
    start: bool
    """Whether the header shows that the `clocks` start their intervals."""


def read(source: Source, table: Table, head: Sequence[Row], rest: Iterator[Row]) -> Body | None:
    """The table with a row for each time, in the column `value`, or None if it is of another kind.

    Columns of text, such as a meter's name or a unit, are repeated for each time of their day.
    """
    first = next((n for n, (_, cells) in enumerate(head) if _is_day(cells)), 0)
    for header in range(first - 1, max(first - 4, -1), -1):
        names = [cell.removeprefix(TYPED) for cell in head[header][1]]
        if times := _times([name.lower() for name in names]):
            break
    else:
        return None
    model = head[first][1]
    others = [at for at in range(min(len(names), len(model))) if at not in times.at]
    if (date := next((at for at in others if _is_date(model[at])), None)) is None:
        return None
    wide = read_body(table, head, rest, Layout(names, first, {"stamp": date}, header), source.notes)
    text = [at for at in others if at != date and model[at] and not is_number(model[at])]
    wide.note("a row for each day and a column for each time of day, read as one series")
    if numbers := [names[at] for at in others if at not in (date, *text) and names[at]]:
        wide.note(f"left out beside the times of day: {', '.join(numbers)}")
    if times.start:
        source.options = source.options.model_copy(update={"stamp": "start"})

    rows = wide.frame[[date, *text]].iloc[np.repeat(np.arange(len(wide.frame)), len(times.at))]
    clocks = [f"{time // HOUR}:{time % HOUR // MINUTE:02}" for time in times.clocks]
    cells = (np.tile(clocks, len(wide.frame)), wide.frame[times.at].to_numpy().ravel())
    columns = [*(rows[at].array for at in rows), *(pd.array(c, dtype="str") for c in cells)]
    frame = pd.DataFrame(dict(enumerate(columns)), rows.index)
    stated = re.search(r"[(\[](\w+)[)\]]$", names[times.at[0]])
    labels = [
        [*(names[at] for at in (date, *text)), "", "value"],
        [""] * len(rows.columns) + ["", stated[1] if stated else ""],
    ]
    layout = Layout(labels[0], header + 2, {"stamp": 0, "clock": len(text) + 1}, header)
    return Body(table, layout, frame, [*wide.above[:header], *labels], source.notes)


def _is_date(cell: str) -> bool:
    parts = split_stamp(cell.removeprefix(TYPED))
    return parts is not None and not parts[1].strip("0:")


def _is_day(cells: Sequence[str]) -> bool:
    return len(cells) > _LEAST_COLUMNS and any(map(_is_date, (*cells[:12], *cells[-3:])))


def _times(names: Sequence[str]) -> _Times | None:
    """From names such as 00:00-00:15, 00:15 or H1, if they keep to one step."""
    found = {at: match for at, name in enumerate(names) if (match := _CLOCK.fullmatch(name))}
    if len(found) >= _LEAST_COLUMNS:
        clocks = [clock_time(match[1].replace("h", ":")) or 0 for match in found.values()]
        ranges = all(match[2] for match in found.values())
        if not ranges and clocks[0] < clocks[1]:
            clocks[-1] = clocks[-1] or DAY
    else:
        found = {at: match for at, name in enumerate(names) if (match := _NUMBERED.fullmatch(name))}
        numbers, ranges = [int(match[1]) for match in found.values()], False
        if len(numbers) not in (24, 48, 96) or numbers[0] > 1:
            return None
        clocks = [number * DAY // len(numbers) for number in numbers]
    steps = np.diff(sorted(clocks))
    if not (step := int(steps.min())) or np.any(steps % step) or max(clocks) > DAY:
        return None
    if not ranges and min(clocks) > 0 and max(clocks) == DAY:
        return _Times(list(found), [time - step for time in clocks], True)
    return _Times(list(found), clocks, ranges)
