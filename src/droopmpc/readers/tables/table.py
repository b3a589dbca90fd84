"""A user's table: a time and any number of numeric columns."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from droopmpc.readers.arm import export as arm_table
from droopmpc.readers.cells import HEAD_ROWS, TYPED, Row, Table
from droopmpc.readers.formats import read_file
from droopmpc.readers.hints import ReadOptions
from droopmpc.readers.samples import NoSeriesError, Samples, show_length, spans
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.tables import bare_year, day_rows, long, unit_cells
from droopmpc.readers.tables.body import Body, ShortCut, read_body, text_short_cut
from droopmpc.readers.tables.header_zone import header_zone, zone_after
from droopmpc.readers.tables.late_header import header_first
from droopmpc.readers.tables.layout import find_layout
from droopmpc.readers.tables.numbers import parse_numbers
from droopmpc.readers.tables.order import in_order
from droopmpc.readers.tables.time_column import clock_offset, parse_times


def read(source: Source) -> list[Samples]:
    """A delimited text file."""
    table, rows = source.rows()
    return read_rows(source, table, rows, text_short_cut(source, table))


def read_rows(
    source: Source, table: Table, rows: Iterator[Row], short_cut: ShortCut | None
) -> list[Samples]:
    head, rows = header_first(table, list(itertools.islice(rows, HEAD_ROWS)), rows, source.notes)
    if days := day_rows.read(source, table, head, rows):
        return series(source, days)
    try:
        layout = find_layout(table, head, source.options.time_column)
    except NoSeriesError:
        if year := bare_year.read(source, table, head, rows):
            return [year]
        raise
    return series(source, read_body(table, head, rows, layout, source.notes, short_cut))


def series(source: Source, body: Body) -> list[Samples]:
    """The columns of `body`, or one series for each tag if it is a long table."""
    table, notes, options = body.table, body.notes, zoned(body, source.options)
    if arm := arm_table.is_arm_table(body.layout.names):
        options = options.model_copy(update={"timezone": "UTC", "stamp": "start"})
    stamps, shift = body.stamps(options)
    stamped = options.model_copy(update={"stamp": "end"}) if shift else options
    columns = body.columns()
    if not arm and (tagged := long.read(source, body, columns, stamps, shift, stamped)):
        return tagged
    units = {name: unit for name, at in columns.items() if (unit := body.unit(at))}
    cells = {name: body.frame[at] for name, at in columns.items()}
    beside = {
        name: cells.pop(name) for name in columns if unit_cells.is_unit_column(name, cells[name])
    }
    values = parse_numbers(table, cells, options.decimal, notes, units)
    if not values:
        raise NoSeriesError(f"{table.name}: no column of numbers next to the times")
    unit_cells.apply_unit_columns(table, list(columns), beside, values, units, notes)
    times = parse_times(table, stamps, list(values.values()), stamped, notes)
    times, values = in_order(table, body.frame.index, times, values, notes)

    start, end = spans(times + shift, options.stamp, source.step)
    lengths = end - start
    if lengths.max() > 1.5 * lengths.min():
        body.note(
            f"the step varies from {show_length(lengths.min())} to"
            f" {show_length(lengths.max())}; each value is held over its own step"
        )
    origin = Origin("table", (source.path,), notes=tuple(notes), units=units)
    samples = Samples(start, end, values, origin, offset=clock_offset(options.timezone, start[0]))
    return [arm_table.as_arm(samples) if arm else samples]


def zoned(body: Body, options: ReadOptions) -> ReadOptions:
    """`options` with the zone that the header of `body` names."""
    times = body.layout.time.values()
    cells = [
        cell for at in times for cell in body.frame[at].head(HEAD_ROWS).astype("str").fillna("")
    ]
    if all(re.search(r"\d:\d\d.*(?:Z|[+-]\d\d:?\d\d)$", cell) for cell in cells):
        return options
    labels = [text for at in times for text in (body.layout.names[at], *body.labels(at))]
    labels = [*zone_after(cells), *labels]
    above = body.above[: body.layout.header]
    remarks = [",".join(filter(None, cells)).replace(TYPED, "") for cells in above]
    zone = header_zone(body.table, labels, remarks, options.timezone, body.notes)
    return options.model_copy(update={"timezone": zone})


def read_text(path: Path, step: int, options: ReadOptions) -> Samples:
    """The first series in a text file. `step` is how long its row lasts if it has only one."""
    return read_file(Source(path, options, step), "text")[0]


def read_workbook(path: Path, step: int, options: ReadOptions) -> Samples:
    """The first series in a workbook."""
    return read_file(Source(path, options, step), "xlsx")[0]


def read_parquet(path: Path, step: int, options: ReadOptions) -> Samples:
    """The first series in a Parquet file."""
    return read_file(Source(path, options, step), "parquet")[0]
