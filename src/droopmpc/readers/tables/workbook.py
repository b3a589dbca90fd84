"""A table in an xlsx, xls or ods workbook."""

import itertools
from dataclasses import replace

from droopmpc.base.errors import InputError
from droopmpc.readers import formats
from droopmpc.readers.cells import HEAD_ROWS, TYPED, Table, chosen_sheets, sheet_rows
from droopmpc.readers.hints import setting
from droopmpc.readers.samples import NoSeriesError, Samples
from droopmpc.readers.sheets import Sheet
from droopmpc.readers.source import Source
from droopmpc.readers.tables import quick
from droopmpc.readers.tables.table import read_rows


def read(source: Source) -> list[Samples]:
    """The sheet that the options name, or the only one with a series."""
    found, failures = {}, []
    for table, sheet in chosen_sheets(source.path, source.options.sheet):
        try:
            found[table] = _read_sheet(replace(source, notes=[]), table, sheet)
        except NoSeriesError as error:
            failures.append(error)
    # A cover sheet may have a date next to a number.
    found = {table: parts for table, parts in found.items() if len(parts[0].start) > 1} or found
    if len(found) > 1:
        titles = ", ".join(table.name.removeprefix(f"{source.path}, sheet ") for table in found)
        raise InputError(
            f"{source.path}: several sheets hold series ({titles}); choose one with"
            f" {setting('sheet')}"
        )
    if not found:
        raise failures[0] if failures else NoSeriesError(f"{source.path}: no sheet with any cells")
    return next(iter(found.values()))


def _read_sheet(source: Source, table: Table, sheet: Sheet) -> list[Samples]:
    head = itertools.islice(sheet_rows(sheet), HEAD_ROWS)
    kind = formats.recognise("\n".join(",".join(cells) for _, cells in head).replace(TYPED, ""))
    if kind not in (*formats.OWN_TABLES, "era5", "netcdf", "tmy2"):
        return formats.read_file(replace(source, sheet=(table, sheet_rows(sheet))), kind)
    return read_rows(
        source,
        table,
        sheet_rows(sheet),
        lambda line, _: quick.typed_columns(table.name, sheet.iter_rows(), line),
    )
