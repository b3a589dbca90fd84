"""The check that fails a run of `operation`: what is proven must also have happened."""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from droopmpc.base import store
from droopmpc.base.errors import DroopmpcError

RELATIVE = 1e-6
ABSOLUTE = 1e-3
"""The table has four decimals."""

_Row = Mapping[str, str]


def check_operation(table: Path, output: Path) -> None:
    """Of tables/operation.csv, or of a sweep's table, where each case has its own optimum."""
    with table.open(encoding="utf-8", newline="") as file:
        pairs = list(_with_optimum(csv.DictReader(file)))
    if faults := [fault for pair in pairs for fault in _faults(*pair)]:
        more = f" (and {len(faults) - 1} more)" if faults[1:] else ""
        raise DroopmpcError(f"{table}: {faults[0]}{more}. This is a fault of droopmpc")
    exempt = {row["strategy"]: why for row, best in pairs if (why := _exemption(row, best))}
    lines = [
        "holds: no strategy within the limits is below the optimum's bound",
        "holds: each cost is its parts' sum",
        *(f"not held against the bound: {name}, {why}" for name, why in exempt.items()),
    ]
    store.write_text(output, "".join(f"{line}\n" for line in lines))


def _with_optimum(rows: Iterable[_Row]) -> Iterator[tuple[_Row, _Row]]:
    optimum: _Row = {}
    for row in rows:
        optimum = row if row["strategy"] == "optimum" else optimum
        yield row, optimum


def _exemption(row: _Row, optimum: _Row) -> str:
    """Why the bound proves nothing about a row, even if that broke no limit."""
    if row["strategy"] == "recorded":
        return "which is measured and need not obey the model"
    if row.get("plant_steps") != optimum.get("plant_steps"):
        return "which ran in finer steps than the bound is proven for"
    return ""


def _faults(row: _Row, optimum: _Row) -> Iterator[str]:
    name = row["strategy"] + (f" in case {row['case']}" if "case" in row else "")
    cost = float(row["cost"] or -math.inf)
    parts = [float(text) for key, text in row.items() if key.startswith("cost_") and text]
    noise = ABSOLUTE + RELATIVE * sum(map(abs, parts))
    if parts and not abs(sum(parts) - cost) <= noise:
        yield f"{name} costs {cost}, but its parts add up to {sum(parts):.4f}"
    # The tables of release 0.2.0 have no such column, and their optimum is its own bound.
    bound = float(optimum.get("bound", optimum.get("cost", "")) or -math.inf)
    if cost < bound - noise and not int(row["violations"]) and not _exemption(row, optimum):
        yield f"{name} broke no limit and costs {cost}, below the proven bound of {bound}"
