"""`guarded` beside the other strategies on every island, and what each part of its design brings.

    python -m benchmarks.guarded [--drawn] [--coverage SHARE] [ISLAND ...]

docs/guarded.md has the method.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

import pandas as pd

from benchmarks.islands import OUT
from benchmarks.made_up import ALL, DRAWN, ISLANDS, write_island
from droopmpc.control.guarded import learning
from droopmpc.control.strategies.table import OPERATION
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.study.closed_loop import ClosedLoop
from droopmpc.study.config import WORKFLOW, Config, load_config
from droopmpc.study.jobs import prepare
from droopmpc.study.optimum import optimum

SHARED = WORKFLOW.parent / "shared"
REFERENCE = ("lean", "rich")
PARTS: dict[str, tuple[Any, dict[str, Any]]] = {
    "without learning": (learning, {"LEAST_DAYS": 10**6}),
    "without fear": (learning, {"CAUTION": 0.0, "CUT_OUT": 0.0}),
}
"""Taken out one at a time, on the reference islands."""


def configuration(name: str, folder: Path) -> Config:
    if name in ALL:
        return write_island(name, folder)
    weather = SHARED / "data" / "ouessant" / "Ouessant_data_2016.csv"
    return load_config(SHARED / "cases" / "islands" / f"{name}.yaml", weather=str(weather))


def totals(name: str, coverage: float) -> list[dict[str, Any]]:
    with TemporaryDirectory() as scratch:
        config, files = configuration(name, Path(scratch)), [Path(scratch, n) for n in "wf"]
        intervals = config.intervals.model_copy(update={"coverage": coverage})
        config = config.model_copy(update={"intervals": intervals})
        inputs = config.inputs().model_dump_json()
        prepare.read_weather(inputs, config.weather.path, files[0])
        prepare.make_intervals(inputs, *files)
        simulation, forecasts = config.operating(), Forecasts.load(files[1])
    least, rows = optimum(simulation, forecasts).about["bound"], []
    for run in [*OPERATION[1:], *(PARTS if name in REFERENCE else ())]:
        with mock.patch.multiple(PARTS[run][0], **PARTS[run][1]) if run in PARTS else nullcontext():
            loop = ClosedLoop(simulation, forecasts, "guarded" if run in PARTS else run, "measured")
            steps = pd.DataFrame(step.row for step in loop.run())
        above = 100 * (steps["cost"].sum() / least - 1)
        unserved = steps["unserved"].sum() * simulation.step_hours
        rows.append({"island": name, "run": run, "above_optimum": above, "unserved": unserved})
        print(f"{name}, {run}: {above:.1f} %, {unserved:.0f} kWh", file=sys.stderr)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("islands", nargs="*")
    parser.add_argument("--drawn", action="store_true", help="the plants of random sizes")
    parser.add_argument("--coverage", type=float, default=0.9)
    given = parser.parse_args()
    named = [*(REFERENCE if SHARED.is_dir() else ()), *ISLANDS]
    names = given.islands or (list(DRAWN) if given.drawn else named)
    with ProcessPoolExecutor(2) as pool:
        islands = pool.map(partial(totals, coverage=given.coverage), names)
        table = pd.DataFrame(row for rows in islands for row in rows)
    OUT.mkdir(parents=True, exist_ok=True)
    table.to_csv(OUT / "guarded.csv", index=False)
    for measure in ("above_optimum", "unserved"):
        wide = table.pivot_table(measure, "island", "run", sort=False)
        print(measure, wide.round(1).to_string(), sep="\n", end="\n\n")


if __name__ == "__main__":
    main()
