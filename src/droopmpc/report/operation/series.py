"""Every strategy's series, packed for the page's plots. series.js unpacks them.

A series is rounded to a power of ten that leaves its peak three or four digits, and stored as
the differences of 16-bit integers: all low bytes, then all high bytes. If the deflated whole is
still too large, neighbouring steps are merged until it fits.
"""

import base64
import itertools
import math
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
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
MOST_LANES = 24
"""So many generators get a lane that shows when they ran."""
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
    """By plant step. The optimum has none, so its means are held over each step."""
    for key, (values, how) in _stored_series(run):
        yield key, (_by_plant_step(run, values), how)
    if storages := run.grid.storages:
        ends = sum((run.plant[f"energy_{name}"] for name in storages), np.zeros(1))
        known = np.r_[sum(run.simulation.state.energy.values()), ends]
        shares = np.linspace(0, len(ends), run.steps * run.simulation.plant_steps + 1)
        yield "energy", (np.interp(shares[1:], np.arange(len(known)), known), "last")


def running(runs: Sequence[Run]) -> str:
    """A bit for each run, generator and plant step, deflated and in base 64. It is never merged."""
    deflater, pieces = zlib.compressobj(), []
    for run in runs:
        for name in list(run.grid.generators)[:MOST_LANES]:
            on = _by_plant_step(run, run.plant[f"on_{name}"]) > 0
            pieces.append(deflater.compress(np.packbits(on, bitorder="little").tobytes()))
    return base64.b64encode(b"".join(pieces) + deflater.flush()).decode()


def pack_runs(shared: Mapping[str, Series], runs: Sequence[Run]) -> dict[str, Any]:
    """As `pack`. Each series is merged as soon as it is read, so that memory stays small."""
    simulation, count = runs[0].simulation, len(shared["demand"][0])
    seconds = round(3600 * simulation.step_hours) // simulation.plant_steps
    least = math.ceil(len(runs) * (len(layers(simulation.grid)) + 5) * count / MOST_VALUES)
    stride = next((n for n in range(least, 2 * least) if not 86400 % (n * seconds)), least)
    entries = itertools.chain(
        shared.items(),
        ((f"{n}.{key}", entry) for n, run in enumerate(runs) for key, entry in run_series(run)),
    )
    merged = {key: (_merged(values, how, stride), how) for key, (values, how) in entries}
    packed = pack(merged, math.ceil(count / stride))
    return packed | {"stride": stride * packed["stride"], "steps": count, "seconds": seconds}


def _by_plant_step(run: Run, values: Array) -> Array:
    return values.repeat(run.steps * run.simulation.plant_steps // len(values))


def _stored_series(run: Run) -> Iterator[tuple[str, Series]]:
    rows = run.plant
    for index, layer in enumerate(layers(run.grid)):
        powers = (rows[f"power_{name}"] for name in layer["units"])
        yield f"power{index}", (sum(powers, np.zeros(1)), "mean")
    if band := run.grid.band:
        # Without a balance the frequency runs away, which would flatten every other step.
        reach = 2 * max(band.max - band.nominal, band.nominal - band.min) or 1.0
        yield "deviation", ((rows["frequency"] - band.nominal).clip(-reach, reach), "extreme")
    yield "curtailed", (rows["curtailed"], "mean")
    for key in ("unserved", "dumped", "surplus", "reserve_shortfall"):
        if rows.integral(key):
            yield key, (rows[key], "rare")
    yield "broken", (run.breaches.astype(float), "extreme")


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
