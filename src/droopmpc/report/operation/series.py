"""Every strategy's series, packed for the page's plots. series.js unpacks them.

A series is rounded to a power of ten that leaves its peak three or four digits, and stored as
the differences of 16-bit integers: all low bytes, then all high bytes. If the deflated whole is
still too large, neighbouring steps are merged until it fits.
"""

import base64
import math
import re
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np

from droopmpc.forecast.forecasts import Array
from droopmpc.model.grid import Grid
from droopmpc.report.operation.runs import Run

MOST_BYTES = 3_000_000
"""Deflated. In base 64 that leaves 1 MB of 5 for the rest of the page."""
MOST_VALUES = 6_000_000
MOST_LAYERS = 6
"""A kind with more units than this is plotted as their sum."""
MOST_LEVELS = 5000
MISSING = -32768

Merge = Literal["mean", "rare", "last", "extreme"]
"""How steps are merged. `rare` is a mean that never rounds to 0, and `extreme` the value
furthest from 0."""
Series = tuple[Array, Merge]

_COLOURS = {
    "wind": ["#3d9fd0", "#86c5e3", "#22739b"],
    "sun": ["#f0c930", "#f6e08a", "#c9a413"],
    "storages": ["#6aa84f", "#a9cf93", "#3f7a2c"],
    "generators": ["#4d4541", "#94857a", "#6f5340", "#c2b5aa", "#2b2623", "#a8703f"],
}


def layers(grid: Grid) -> list[dict[str, Any]]:
    """The bands of the dispatch plot from the bottom up, each with the units that it sums."""
    found: list[dict[str, Any]] = []
    for kind in ("renewables", "storages", "generators"):
        names = list(getattr(grid, kind))
        groups = {name: [name] for name in names}
        if len(names) > MOST_LAYERS:
            groups = {f"{len(names)} {kind}": names}
        for name, units in groups.items():
            sunny = re.search("pv|sol|sun", name, re.IGNORECASE)
            family = kind if kind != "renewables" else "sun" if sunny else "wind"
            colours = _COLOURS[family]
            colour = colours[sum(layer["colour"] in colours for layer in found) % len(colours)]
            found.append({"name": name, "kind": kind, "units": units, "colour": colour})
    return found


def run_series(run: Run) -> Iterator[tuple[str, Series]]:
    for index, layer in enumerate(layers(run.grid)):
        yield f"power{index}", (np.sum([run[f"power_{n}"] for n in layer["units"]], 0), "mean")
    if storages := run.grid.storages:
        yield "energy", (np.sum([run[f"energy_{name}"] for name in storages], axis=0), "last")
    if band := run.grid.band:
        # Without a balance the frequency runs away, which would flatten every other step.
        reach = 2 * max(band.max - band.nominal, band.nominal - band.min) or 1.0
        yield "deviation", ((run["frequency"] - band.nominal).clip(-reach, reach), "extreme")
    yield "curtailed", (run["curtailed"], "mean")
    for key in ("unserved", "dumped", "surplus", "reserve_shortfall"):
        if run[key].any():
            yield key, (run[key], "rare")
    yield "broken", (run.broken.astype(float), "extreme")


def pack(series: Mapping[str, Series], steps: int) -> dict[str, Any]:
    stride = math.ceil(len(series) * steps / MOST_VALUES)
    while True:
        rounded = [_rounded(_merged(*entry, stride), entry[1]) for entry in series.values()]
        whole = np.array([levels for levels, _ in rounded], dtype="<i2")
        differences = np.diff(whole, axis=1, prepend=np.int16(0)).astype("<i2")
        packed = zlib.compress(differences.view(np.uint8).reshape(-1, 2).T.tobytes(), 4)
        if len(packed) <= MOST_BYTES or stride >= steps:
            return {
                "stride": stride,
                "quanta": [[key, q] for key, (_, q) in zip(series, rounded, strict=True)],
                "packed": base64.b64encode(packed).decode(),
            }
        stride *= 2


def _merged(values: Array, how: Merge, stride: int) -> Array:
    if stride == 1:
        return values
    starts = np.arange(0, len(values), stride)
    ends = np.minimum(starts + stride, len(values))
    if how == "last":
        return values.take(ends - 1)
    if how == "extreme":
        low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        return np.where(-low > high, low, high)
    means: Array = np.add.reduceat(values, starts) / (ends - starts)
    return means


def _rounded(values: Array, how: Merge) -> tuple[Array, float]:
    """Whole multiples of a quantum, and the quantum."""
    peak = np.abs(values[np.isfinite(values)]).max(initial=0)
    quantum = 10.0 ** math.ceil(math.log10(max(peak, 1e-9) / MOST_LEVELS))
    levels = np.rint(values / quantum)
    if how == "rare":
        levels = np.maximum(levels, values > 0)
    return np.where(np.isfinite(levels), levels, MISSING), quantum
