"""Results on disk: whole or absent, and marked with a format version and their provenance."""

import hashlib
import itertools
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from droopmpc import __version__
from droopmpc.base.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
BATCH_ROWS = 256
_KEY = b"droopmpc"

Row = dict[str, Any]


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` only if the block finishes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".partial.{path.name}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def stamped(metadata: Mapping[str, Any]) -> dict[str, Any]:
    return {**metadata, "format_version": FORMAT_VERSION, "droopmpc_version": __version__}


def write_table(path: Path, table: pa.Table, metadata: Mapping[str, Any]) -> None:
    marked = {**(table.schema.metadata or {}), _KEY: json.dumps(stamped(metadata))}
    with replacing(path) as partial, partial.open("wb") as file:
        pq.write_table(table.replace_schema_metadata(marked), file)


def write_rows(
    path: Path, rows: Iterable[Row], schema: pa.Schema, metadata: Mapping[str, Any]
) -> None:
    """Write batch by batch, so that memory does not grow with the number of rows."""

    def batches() -> Iterator[dict[str, list[Any]]]:
        remaining = iter(rows)
        while batch := list(itertools.islice(remaining, BATCH_ROWS)):
            yield {name: [row.get(name) for row in batch] for name in schema.names}

    write_columns(path, batches(), schema, metadata)


def write_columns(
    path: Path, batches: Iterable[Mapping[str, Any]], schema: pa.Schema, metadata: Mapping[str, Any]
) -> None:
    """Each batch has a list or an array for each column. In an array, NaN is a missing value."""
    schema = schema.with_metadata({_KEY: json.dumps(stamped(metadata))})
    texts = [field.name for field in schema if field.type == pa.string()]
    with (
        replacing(path) as partial,
        partial.open("wb") as file,
        pq.ParquetWriter(file, schema, use_dictionary=texts) as writer,
    ):
        for batch in batches:
            columns = [_array(batch[field.name], field.type) for field in schema]
            writer.write_table(pa.Table.from_arrays(columns, schema=schema))


def _array(values: Any, kind: pa.DataType) -> pa.Array:
    """What `pa.array` gives. That imports pandas, which would double the start of a job."""
    given: Any
    data: list[Any]
    if isinstance(values, np.ndarray) and values.dtype.kind in "bif":
        given, types = ~np.isnan(values), {values.dtype.type}
    else:
        given = [value is not None for value in values]
        types = set(map(type, itertools.compress(values, given)))
    if kind == pa.string() and types <= {str}:
        texts = [(value or "").encode() for value in values]
        data = [np.cumsum([0, *map(len, texts)], dtype=np.int32), b"".join(texts)]
    elif kind == pa.bool_() and types <= {bool, np.bool_}:
        data = [np.packbits(np.array(values, bool), bitorder="little")]
    elif kind == pa.float64() and types <= {float, int, np.float64}:
        data = [np.array(values, np.float64)]
    elif (kind == pa.int64() or pa.types.is_timestamp(kind)) and types <= {int, np.int64}:
        data = [np.where(given, values, 0).astype(np.int64)]
    else:
        return pa.array(values, kind)
    buffers = map(pa.py_buffer, [np.packbits(given, bitorder="little"), *data])
    return pa.Array.from_buffers(kind, len(values), list(buffers))


def open_table(path: Path) -> pq.ParquetFile:
    """A stored result, if this version of droopmpc can read it."""
    try:
        file = pq.ParquetFile(pa.OSFile(str(path)))
        version = json.loads(file.schema_arrow.metadata[_KEY])["format_version"]
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise InputError(f"{path}: not a readable result of droopmpc ({error})") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this droopmpc reads up to "
            f"{FORMAT_VERSION}; install a newer one"
        )
    return file


def read_metadata(path: Path) -> dict[str, Any]:
    metadata: dict[str, Any] = json.loads(open_table(path).schema_arrow.metadata[_KEY])
    return metadata


def read_rows(path: Path) -> Iterator[Row]:
    for batch in open_table(path).iter_batches(BATCH_ROWS, use_threads=False):
        yield from batch.to_pylist()


def read_result(path: Path | str) -> "pd.DataFrame":
    """A stored Parquet result, with its provenance in `attrs`."""
    frame: pd.DataFrame = open_table(Path(path)).read().to_pandas()
    frame.attrs.update(read_metadata(Path(path)))
    return frame
