"""`make bench`: formulations, solvers and growth. docs/performance.md has the method."""

import itertools
import multiprocessing
import re
import sys
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.problems import Problems, loop_in, prepare_loop
from droopmpc.control.options import Formulation, PlanOptions, SolverName
from droopmpc.control.solve import solve
from droopmpc.model.controllers import CONTROLLERS, ControllerName

OUT = Path("results/bench")
CAP_SECONDS = 20.0
STEPS = (576, 5760)
SAMPLE = range(24, 576, 48)
GROWTH_SAMPLE = range(48, 576, 96)
GROWTH_CONTROLLERS: tuple[ControllerName, ...] = ("mm", "sat_res_droop_mm")
SIZES = ((32, 4), (96, 4), (320, 4), (32, 12), (32, 40))
"""Horizon and units."""
WAYS: dict[str, Formulation] = {"literal": "literal", "fast": "fast", "shared": "fast"}
"""`shared` is `fast` as a study runs it: a robust controller first gets the prescient plan."""
SOLVERS: tuple[SolverName, ...] = ("cbc", "highs")


def timed_loop(folder: Path, steps: int) -> dict[str, float]:
    """Runs in a process of its own, whose peak memory is then the loop's."""
    began = time.monotonic()
    loop = loop_in(folder, steps)
    loop.closed("prescient", folder / "loop.parquet", None, folder / "states.parquet")
    seconds = time.monotonic() - began
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    megabytes = int(peak[1]) / 1024 if peak else float("nan")
    return {"steps": steps, "seconds": seconds, "megabytes": megabytes}


def timed_plans(
    problems: Problems,
    steps: Iterable[int],
    controllers: Iterable[ControllerName],
    ways: Iterable[str],
    sizes: Iterable[tuple[int, int]],
) -> Iterator[dict[str, Any]]:
    """The ways to solve one problem run back to back, so that a change of load hits them alike."""
    cases = itertools.product(sizes, controllers, steps, ways, SOLVERS)
    for (horizon, units), controller, step, way, solver in cases:
        how = {"solver": solver, "formulation": way}
        options = PlanOptions(
            solver=solver, formulation=WAYS[way], setpoints="plain", time_limit=CAP_SECONDS
        )
        shares = way == "shared" and controller != "prescient"
        offered = problems.references[step].dispatch if shares else None
        plan = solve(problems.at(step, controller, horizon, units), options, offered, False)
        row = {"horizon": horizon, "units": units, "controller": controller, "step": step, **how}
        print(*row.values(), plan.status, f"{plan.seconds:.2f} s", file=sys.stderr)
        yield row | {k: getattr(plan, k) for k in ("status", "cost", "gap", "binaries", "seconds")}


def main() -> None:
    # Not at the top, where the process that measures memory would import it too.
    from benchmarks.results import write_results

    with TemporaryDirectory() as scratch:
        folders, loops = [Path(scratch, str(steps)) for steps in STEPS], []
        for folder, steps in zip(folders, STEPS, strict=True):
            print(f"closed loop of {steps} steps", file=sys.stderr)
            prepare_loop(folder, steps)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                loops.append(process.submit(timed_loop, folder, steps).result())
        # The default study's states, with forecasts that reach further.
        problems = Problems(loop_in(folders[1], STEPS[1], folders[0] / "states.parquet"))
    compared = list(timed_plans(problems, SAMPLE, CONTROLLERS, WAYS, SIZES[:1]))
    grown = list(timed_plans(problems, GROWTH_SAMPLE, GROWTH_CONTROLLERS, ("fast",), SIZES))
    print(write_results(OUT, compared, grown, loops))


if __name__ == "__main__":
    main()
