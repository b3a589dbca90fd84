"""The rows of one table that is no series, such as a power curve, in any form of file."""

from collections.abc import Iterator
from contextlib import contextmanager

from droopmpc.base.errors import InputError
from droopmpc.readers import formats
from droopmpc.readers.archives import unpack
from droopmpc.readers.cells import TYPED, Row, Table, workbook_sheets
from droopmpc.readers.limits import MAX_FILE_BYTES, check_limit
from droopmpc.readers.source import Source


@contextmanager
def side_rows(source: Source) -> Iterator[tuple[Table, Iterator[Row]]]:
    """Of a workbook, those of the sheet that the options name, or of the first."""
    try:
        with unpack(formats.list_files([source.path])) as unpacked:
            if len(unpacked.files) > 1:
                raise InputError(
                    f"{source.path}: holds {len(unpacked.files)} files; name one table"
                )
            inner = Source(next(iter(unpacked.files)), source.options, notes=source.notes)
            check_limit(inner.path, inner.path.stat().st_size, MAX_FILE_BYTES, "bytes")
            yield _rows(inner)
            source.notes[:] = map(unpacked.shown, source.notes)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None


def _rows(source: Source) -> tuple[Table, Iterator[Row]]:
    kind, table = formats.detect(source.path), Table(str(source.path))
    if kind == "xlsx":
        return next(workbook_sheets(source.path, source.options.sheet), (table, iter([])))
    if kind != "parquet":
        return source.rows()
    from droopmpc.readers.tables.parquet import stored_cells

    names, frame = stored_cells(source)
    for at in frame:
        mark = TYPED if frame[at].dtype.kind in "fiu" else ""
        frame[at] = (mark + frame[at].astype("str")).fillna("")
    return table, iter([(0, names), *zip(frame.index, frame.to_numpy().tolist(), strict=True)])
