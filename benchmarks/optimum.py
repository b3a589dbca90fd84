"""The optimum of long series: its cost, its gap to the proven bound, its time and its memory.

    python -m benchmarks.optimum [CASE ...]

Each case runs as the workflow's job does, in a new process. Those of ../shared are left out where
it is absent. docs/optimum.md has the results.
"""

import argparse
import multiprocessing
import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow.parquet as pq

from benchmarks.islands import OUT, SHARED, make_forecasts, shared_study
from benchmarks.stations import write_station
from droopmpc.base import store
from droopmpc.report.operation.sheet import LABEL, Sheet
from droopmpc.study.config import Config
from droopmpc.study.jobs.solve import Loop

_TEN_MINUTES = {"step_hours": 1 / 6, "steps": 52_560}
REFERENCES: dict[str, tuple[str, dict[str, Any]]] = {
    "lean": ("lean", {}),
    "rich": ("rich", {}),
    "rich, from 100 kWh": ("rich", {"state": {"energy": {"battery": 100}}}),
    "lean, 15 min": ("lean", {"step_hours": 0.25, "steps": 31_680}),
    "village": ("village", {}),
    "chevak": ("chevak", {}),
    "station": ("station", {}),
    "reservoir": ("reservoir", {}),
    "reservoir, 10 min": ("reservoir", _TEN_MINUTES),
    "twin": ("twin", {}),
    "twin, 10 min": ("twin", _TEN_MINUTES),
}
MADE_UP = {
    "alike, a tenth": ("alike", 36),
    **{name: (name, 365) for name in ("alike", "different")},
    **{name: (name, 36) for name in ("strict", "two storages", "no storage")},
}


def configure(case: str, folder: Path) -> Config:
    if case in MADE_UP:
        return write_station(MADE_UP[case][0], folder, MADE_UP[case][1])
    name, changes = REFERENCES[case]
    config = shared_study(name, **changes)
    assert config is not None, "only the cases at hand can be chosen"
    return config


def job(settings: str, forecasts: Path) -> dict[str, Any]:
    output = forecasts.with_name("optimum.parquet")
    began = time.process_time()
    Loop(settings, "", forecasts, None).operate("optimum", output)
    seconds = time.process_time() - began
    # getrusage would count the parent's peak too.
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    about = store.read_metadata(output)["optimum"]
    rows = pq.read_table(output, columns=["cost", "violation"])
    cost, bound = float(rows["cost"].to_numpy().sum()), about["bound"]
    return {
        **{"steps": len(rows), "cost": cost, "bound": bound},
        "gap": 0.0 if about["exact"] else 100 * (cost - bound) / abs(bound),
        "violations": int((rows["violation"].to_numpy() > 0).sum()),
        **{"seconds": seconds, "megabytes": int(peak[0]) / 1024},
    }


def measure(case: str) -> dict[str, Any]:
    with TemporaryDirectory() as scratch:
        config = configure(case, Path(scratch))
        forecasts = make_forecasts(config, Path(scratch))
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            result = pool.submit(job, config.simulation().model_dump_json(), forecasts).result()
    print(case, result, file=sys.stderr)
    return {LABEL: case, "case": case, **result}


def main() -> int:
    at_hand = [*(REFERENCES if SHARED.exists() else ()), *MADE_UP]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", choices=[*at_hand, []], help="default: all")
    rows = [measure(case) for case in parser.parse_args().cases or at_hand]
    headings = {LABEL: "Case", "steps": "Steps", "cost": "Cost", "bound": "Bound", "gap": "Gap (%)"}
    headings |= {"violations": "Violations", "seconds": "CPU (s)", "megabytes": "Memory (MB)"}
    table = Sheet.of("optimum", "The optimum of a whole series", rows, headings)
    table.write(OUT)
    print(table.markdown())
    return int(any(row["violations"] or row["gap"] < 0 for row in rows))


if __name__ == "__main__":
    sys.exit(main())
