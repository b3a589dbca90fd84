"""The rows of a stored loop, read a column at a time so that a long study needs little memory."""

from pathlib import Path

import numpy as np
import pyarrow as pa

from droopmpc.base import store
from droopmpc.forecast.forecasts import Array


class StoredRows:
    """Each row lasts `hours`."""

    def __init__(self, path: Path, hours: float) -> None:
        self._file, self.hours = store.open_table(path), hours
        self.count: int = self._file.metadata.num_rows
        self._names = set(self._file.schema_arrow.names)
        self._flags: dict[str, pa.ChunkedArray] = {}
        self._sums: dict[str, float] = {}

    def __getitem__(self, column: str) -> Array:
        """Zeros, for a feature that the grid lacks."""
        if column not in self._names:
            return np.zeros(self.count)
        values: Array = self._read(column).cast(pa.float64()).to_numpy()
        return values

    def integral(self, column: str) -> float:
        """Over time: the energy of a power, or the hours in which a flag is set."""
        if column not in self._sums:
            self._sums[column] = self.hours * float(self[column].sum())
        return self._sums[column]

    def filled(self, column: str) -> int:
        """How many rows have a value."""
        return self.count - int(self._read(column).null_count) if column in self._names else 0

    def _read(self, column: str) -> pa.ChunkedArray:
        if column in self._flags:
            return self._flags[column]
        values = self._file.read([column], use_threads=False).column(0)
        if pa.types.is_boolean(values.type):
            self._flags[column] = values
        return values
