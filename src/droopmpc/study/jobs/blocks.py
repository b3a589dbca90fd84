"""A closed loop's blocks: as entries of its journal, and then as the columns of its files."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from droopmpc.model.grid import Grid
from droopmpc.study.closed_loop import Block, ClosedLoop
from droopmpc.study.jobs.journal import Entry
from droopmpc.study.rows import Columns, Note

GROUP_ROWS = 2**14
"""Blocks are joined into row groups of at least so many plant steps."""

NUMBER, COUNT, FLAG, TEXT = pa.float64(), pa.int64(), pa.bool_(), pa.string()
PLAN_COLUMNS = {
    "step": COUNT,
    "time": pa.timestamp("s", "UTC"),
    "status": TEXT,
    **dict.fromkeys(["cost", "res_infeed", "conventional_infeed", "predicted_cost", "gap"], NUMBER),
    "solves": COUNT,
}


def closed_loop_schema(grid: Grid) -> pa.Schema:
    columns = PLAN_COLUMNS | {"fallback": TEXT, "outside_interval": FLAG}
    columns |= dict.fromkeys(["violation", "demand", "curtailed", "unserved", "surplus"], NUMBER)
    if grid.dump_load:
        columns["dumped"] = NUMBER
    if grid.reserve:
        columns["reserve_shortfall"] = NUMBER
    if grid.band:
        columns |= {"frequency": NUMBER, "outside_band": FLAG}
    columns |= {"switchings": COUNT, "starts": COUNT}
    columns |= {f"{kind}_{name}": NUMBER for kind in ("power", "setpoint") for name in grid.units}
    columns |= {f"on_{name}": FLAG for name in grid.generators}
    return pa.schema(columns | {f"energy_{name}": NUMBER for name in grid.storages})


def as_entry(block: Block) -> Entry:
    """JSON keeps every bit of a number, and so does Base64."""
    return {
        "end": block.first + len(block.rows),
        "after": block.after,
        "notes": block.notes,
        "rows": base64.b64encode(block.rows.data).decode(),
    }


def effort_of(entries: Iterable[Entry]) -> dict[str, Any]:
    """Seconds of all plans, of the median, the 99th percentile and the longest, and the most
    binaries in one."""
    parts = [np.array([note[-2:] for note in entry["notes"]], float) for entry in entries]
    seconds, binaries = np.concatenate(parts).T
    median, p99, longest = np.quantile(seconds, [0.5, 0.99, 1]).tolist()
    times = {"seconds": float(seconds.sum()), "median": median, "p99": p99, "longest": longest}
    return times | {"binaries": int(binaries.max())}


def columns_of(
    loop: ClosedLoop, entries: Iterable[Entry], by_plant_step: bool = False
) -> Iterator[Columns]:
    """One row group after another."""
    first = 0
    for notes, data in _groups(entries, -(-GROUP_ROWS // loop.plant_steps)):
        rows = np.frombuffer(data).reshape(len(notes), loop.plant_steps, loop.layout.width)
        yield loop.named(first, notes, rows, by_plant_step)
        first += len(notes)


def _groups(entries: Iterable[Entry], steps: int) -> Iterator[tuple[Sequence[Note], bytearray]]:
    notes, data = [], bytearray()
    for entry in entries:
        notes += entry["notes"]
        data += base64.b64decode(entry["rows"])
        if len(notes) >= steps:
            yield notes, data
            notes, data = [], bytearray()
    if notes:
        yield notes, data
