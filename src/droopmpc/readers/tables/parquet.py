"""A table in a Parquet file, whose time may be a column or the index that pandas stored."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import HEAD_ROWS, Table
from droopmpc.readers.limits import check_shape
from droopmpc.readers.samples import Samples
from droopmpc.readers.source import Source
from droopmpc.readers.tables.body import Body
from droopmpc.readers.tables.layout import Layout, time_columns
from droopmpc.readers.tables.table import series


def read(source: Source) -> list[Samples]:
    table = Table(str(source.path))
    names, frame = stored_cells(source)
    head = frame.head(HEAD_ROWS).astype("str").fillna("").to_numpy().tolist()
    layout = Layout(names, 0, time_columns(table, names, head, source.options.time_column))
    return series(source, Body(table, layout, frame, [], source.notes))


def stored_cells(source: Source) -> tuple[list[str], pd.DataFrame]:
    """The names of the columns, and the rows that are not empty, counted from 1."""
    try:
        with pq.ParquetFile(source.path) as file:
            check_shape(source.path, file.metadata.num_rows, file.metadata.num_columns)
            stored = file.read()
        columns = {}
        for at, column in enumerate(stored.columns):
            if pa.types.is_decimal(column.type):
                column = column.cast(pa.float64())
            cells = column.to_pandas()
            typed = cells.dtype.kind in "fiuM"
            columns[at] = cells if typed else cells.astype("str").fillna("").str.strip()
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{source.path}: truncated or damaged Parquet file ({error})") from None
    frame = pd.DataFrame(columns)
    frame.index += 1
    names = ["" if name.startswith("__index_level_") else name for name in stored.column_names]
    return names, frame[~(frame.isna() | (frame == "")).all(axis="columns")]
