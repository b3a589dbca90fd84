"""The forecast intervals of a whole study, and the realizations that can be drawn from them."""

import base64
import io
import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from droopmpc.base import store
from droopmpc.base.errors import InputError

Array = NDArray[np.float64]
Bound = Literal["low", "nominal", "high"]
BOUNDS: tuple[Bound, ...] = ("low", "nominal", "high")
_GROUP_ROWS = 2**15
_EARLIER, _FINE = b"droopmpc.earlier.", b"droopmpc.fine."
_PIECE_BYTES = 2**24
"""Parquet readers refuse a single metadata value above 100 MB."""


@dataclass(frozen=True)
class Forecasts:
    """Available power of renewables and demand of loads.

    `bounds` are indexed by the step of issue, the lead and the name; lead 0 is the step of issue
    itself. With a single lead, a step's interval is the same whenever it is looked at.
    """

    names: list[str]
    times: NDArray[np.int64]
    """The start of each step, in seconds since 1970 UTC."""
    measured: Array
    """By step and name."""
    bounds: Mapping[Bound, Array]
    earlier: "Forecasts | None" = None
    """With intervals from history, the steps up to just before step 0 that have a forecast. Its
    last rows reach into this study, whose `measured` continues it."""
    fine: Array | None = None
    """With a plant step, what was measured by step, plant step and name. `measured` is its mean."""

    def between(self, first: int, end: int | None) -> "Forecasts":
        """The steps of issue from `first` up to but not including `end`, without `earlier`."""
        bounds = {bound: values[first:end] for bound, values in self.bounds.items()}
        times, measured = self.times[first:end], self.measured[first:end]
        fine = None if self.fine is None else self.fine[first:end]
        return Forecasts(self.names, times, measured, bounds, fine=fine)

    def ahead(self, bound: Bound, step: int, horizon: int) -> dict[str, list[float]]:
        """The forecast issued at `step`."""
        values = self.bounds[bound]
        window = (
            values[step : step + horizon, 0] if values.shape[1] == 1 else values[step, :horizon]
        )
        return self.by_name(window)

    def by_name(self, values: Array) -> dict[str, list[float]]:
        return dict(zip(self.names, values.T.tolist(), strict=True))

    def realization(self, name: str, loads: Collection[str]) -> Array:
        """The weather that comes, by step and name. All but `measured` keep to the interval that
        was issued last before each step."""
        low, nominal, high = (self.bounds[bound][:, 0] for bound in BOUNDS)
        is_load = np.array([unit in loads for unit in self.names])
        if seeded := re.fullmatch(r"random(\d+)", name):
            return low + (high - low) * np.random.default_rng(int(seeded[1])).random(low.shape)
        known = {
            "worst": np.where(is_load, high, low),
            "nominal": nominal,
            "best": np.where(is_load, low, high),
            "measured": self.measured,
        }
        if name not in known:
            raise InputError(f"realization: {name!r} is not one of {', '.join(known)} or randomN")
        return known[name]

    @classmethod
    def from_profiles(
        cls,
        names: list[str],
        intervals: Mapping[str, Mapping[str, Sequence[float]]],
        measured: Mapping[str, Sequence[float]] | None,
    ) -> "Forecasts":
        """From a `low` and a `high` profile for each name. Times are just step numbers."""
        columns: list[Array] = []

        def stacked(place: str, profiles: Mapping[str, Any]) -> Array:
            for name in [*names, *profiles]:
                try:
                    values = np.asarray(profiles[name], dtype=float)
                    sound = values.ndim == 1 and np.isfinite(values).all() and (values >= 0).all()
                except (KeyError, TypeError, ValueError):
                    sound = False
                if not sound or name not in names or values.shape != (columns or [values])[0].shape:
                    raise InputError(
                        f"{place.format(name)}: each renewable and load, and nothing else, needs "
                        "a list of numbers that are 0 or more, all of one length"
                    )
                columns.append(values)
            return np.array([profiles[name] for name in names], dtype=float).T

        low, high = (
            stacked(
                f"forecast.{{}}.{key}", {name: pair.get(key) for name, pair in intervals.items()}
            )
            for key in ("low", "high")
        )
        for step, index in np.argwhere(low > high)[:1]:
            raise InputError(f"forecast.{names[index]}: low is above high at step {step + 1}")
        nominal = (low + high) / 2
        came = nominal if measured is None else stacked("realization.{}", measured)
        bounds = dict(zip(BOUNDS, (low[:, None], nominal[:, None], high[:, None]), strict=True))
        return cls(names, np.arange(len(low)), came, bounds)

    def save(self, path: Path, metadata: Mapping[str, Any]) -> None:
        """One row for each step of issue and lead. `measured` is that of the step of issue.
        `earlier` goes into the file's metadata, so that row 0 is the study's first step, and so
        does `fine`."""
        leads = self.bounds["low"].shape[1]
        about = store.stamped({**metadata, "names": self.names, "leads": leads})
        schema = self.between(0, 0)._table().schema.with_metadata({"droopmpc": json.dumps(about)})
        repeated = ["time", "lead", *(f"measured_{name}" for name in self.names)]
        size = max(1, _GROUP_ROWS // leads)
        with (
            store.replacing(path) as partial,
            partial.open("wb") as file,
            pq.ParquetWriter(file, schema, use_dictionary=repeated) as writer,
        ):
            for first in range(0, len(self.times), size):
                writer.write_table(self.between(first, first + size)._table())
            if self.earlier is not None:
                writer.add_key_value_metadata(_packed(_EARLIER, self.earlier._arrays()))
            if self.fine is not None:
                writer.add_key_value_metadata(_packed(_FINE, {"fine": self.fine}))

    def _table(self) -> pa.Table:
        steps, leads, _ = self.bounds["low"].shape
        columns = {
            "time": pa.array(np.repeat(self.times, leads), pa.timestamp("s", "UTC")),
            "lead": np.tile(np.arange(leads), steps),
        }
        for index, name in enumerate(self.names):
            columns[f"measured_{name}"] = np.repeat(self.measured[:, index], leads)
            columns |= {
                f"{bound}_{name}": self.bounds[bound][..., index].ravel() for bound in BOUNDS
            }
        return pa.table(columns)

    def _arrays(self) -> dict[str, Any]:
        arrays: dict[str, Any] = {"times": self.times, "measured": self.measured}
        arrays |= {bound: self.bounds[bound] for bound in BOUNDS}
        return arrays if self.fine is None else arrays | {"fine": self.fine}

    @classmethod
    def load(cls, path: Path) -> "Forecasts":
        metadata, file = store.read_metadata(path), store.open_table(path)
        names, leads = metadata["names"], metadata["leads"]
        entries, earlier = file.metadata.metadata, None
        if held := _unpacked(_EARLIER, entries):
            before = {bound: held[bound] for bound in BOUNDS}
            earlier = cls(names, held["times"], held["measured"], before, fine=held.get("fine"))
        fine = _unpacked(_FINE, entries).get("fine")
        del entries
        # The heap would keep the unpacking's copies, several times the size of `earlier`.
        pa.system_memory_pool().release_unused()
        steps = file.metadata.num_rows // leads
        times, measured = np.empty(steps, np.int64), np.empty((steps, len(names)))
        bounds = {bound: np.empty((steps, leads, len(names))) for bound in BOUNDS}
        row = 0
        for group in range(file.num_row_groups):
            table = file.read_row_group(group, use_threads=False)
            rows = slice(row, row + len(table))
            # A group of rows may end amid the leads of a step.
            skip, issued = -row % leads, slice(-(-row // leads), -(-rows.stop // leads))
            ticks = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[table["time"].type.unit]
            times[issued] = _numbers(table["time"], np.int64)[skip::leads] // ticks
            for index, name in enumerate(names):
                measured[issued, index] = _numbers(table[f"measured_{name}"])[skip::leads]
                for bound, values in bounds.items():
                    values.reshape(-1, len(names))[rows, index] = _numbers(table[f"{bound}_{name}"])
            row = rows.stop
        return cls(names, times, measured, bounds, earlier, fine)


def _packed(prefix: bytes, arrays: Mapping[str, Any]) -> dict[bytes, bytes]:
    """As numpy's npz in Base64, under numbered keys."""
    np.savez_compressed(buffer := io.BytesIO(), **arrays)
    text = base64.b64encode(buffer.getbuffer())
    return {
        prefix + b"%06d" % number: text[first : first + _PIECE_BYTES]
        for number, first in enumerate(range(0, len(text), _PIECE_BYTES))
    }


def _unpacked(prefix: bytes, entries: Mapping[bytes, bytes]) -> dict[str, Any]:
    text = b"".join(entries[key] for key in sorted(entries) if key.startswith(prefix))
    if not text:
        return {}
    with np.load(io.BytesIO(base64.b64decode(text))) as held:
        return dict(held)


def _numbers(column: pa.ChunkedArray, kind: type = np.float64) -> NDArray[Any]:
    """What `to_numpy` gives, without its import of pandas, which takes half a second."""
    array = column.combine_chunks()
    return np.frombuffer(array.buffers()[1], kind, len(array), 8 * array.offset)
