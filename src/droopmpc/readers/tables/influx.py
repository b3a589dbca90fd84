"""InfluxDB's CSV, with or without its annotations.

Each of its tables has a header of its own. `_time` is the stamp, and `_start` and `_stop` bound the
query. A series is named by its `_field`, and by the tags that tell it from others of that field.
"""

import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import Row, Table, to_frame
from droopmpc.readers.samples import NoSeriesError, Samples
from droopmpc.readers.source import Source
from droopmpc.readers.tables.body import Body
from droopmpc.readers.tables.layout import Layout
from droopmpc.readers.tables.table import series

_OF_THE_QUERY = ("", "result", "table", "_start", "_stop")


def read(source: Source) -> list[Samples]:
    table, rows = source.rows(spaces=False)
    blocks: dict[tuple[str, ...], list[Row]] = {}
    block: list[Row] = []
    for line, cells in rows:
        if "_time" in cells:
            block = blocks.setdefault(tuple(cells), [])
        elif not cells[0].startswith("#"):
            block.append((line, cells))
    frames = [_frame(table, names, own) for names, own in blocks.items() if own]
    if not frames:
        raise NoSeriesError(f"{table.name}: no rows of data below a column _time")
    frame = pd.concat(frames).fillna("").astype("str").sort_index()
    names = ["_time", *(name for name in frame.columns if name != "_time")]
    if "_value" in frame:
        frame["tag"], names = (
            _tags(frame.drop(columns=["_time", "_value"])),
            ["_time", "tag", "_value"],
        )
    cells_by_place = frame[names].set_axis(range(len(names)), axis="columns")
    return series(
        source, Body(table, Layout(names, 0, {"stamp": 0}), cells_by_place, [], source.notes)
    )


def _frame(table: Table, names: tuple[str, ...], rows: list[Row]) -> pd.DataFrame:
    width = max(at for at, name in enumerate(names, start=1) if name)
    if table.separator and (short := [line for line, cells in rows if len(cells) < width]):
        raise InputError(f"{table.at(short[0])}: truncated: the row has fewer than {width} cells")
    keep = {name: at for at, name in enumerate(names) if name not in _OF_THE_QUERY}
    return to_frame(table, rows, len(names), list(keep.values())).set_axis(
        list(keep), axis="columns"
    )


def _tags(labels: pd.DataFrame) -> pd.Series:
    tags = labels["_field"] if "_field" in labels else pd.Series("value", labels.index, "str")
    # The measurement comes last, since a tag says more.
    for name in sorted(labels.columns, key=lambda name: name == "_measurement"):
        differs = labels[name].groupby(tags).transform("nunique") > 1
        tags = tags.mask(differs, (tags + " " + labels[name]).str.strip())
    return tags
