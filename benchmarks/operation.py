"""Time and memory of the target `operation`, its parts and its sweeps.

    python -m benchmarks.operation [PART ...] [--days N] [--without STRATEGY]

docs/performance.md has the method.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.islands import OUT, island, make_forecasts, shared_study
from benchmarks.stations import STATIONS, write_station
from droopmpc.control.options import PlanOptions
from droopmpc.control.planner import Planner
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.model.plan import Plan
from droopmpc.model.problem import State
from droopmpc.report.operation.sheet import LABEL, Sheet
from droopmpc.study.closed_loop import ClosedLoop
from droopmpc.study.config import WORKFLOW, Config, load_config
from droopmpc.study.jobs.solve import Loop
from droopmpc.study.plan_loss import plan_loss
from droopmpc.study.timeline import Timeline

Rows = Iterator[dict[str, Any]]
CORES = 2
MINIMAX = "sat_res_droop_mm"
_SPREAD = {"median": "Median (ms)", "p99": "99th percentile (ms)", "longest": "Worst (ms)"}
SHARES = (0.5, 0.75, 1, 1.5, 2)
# A child's peak memory starts at its parent's, so a small process stands between.
_METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=sys.stderr, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


def command(name: str, *arguments: str, **variables: str) -> dict[str, Any]:
    """Wall and CPU seconds of `droopmpc`, and the memory of its largest process."""
    began, words = time.monotonic(), [sys.executable, "-m", "droopmpc", *arguments]
    usage = subprocess.check_output(
        [sys.executable, "-c", _METER, *words], env=os.environ | variables
    )
    cpu, peak = map(float, usage.split())
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return {LABEL: name, "wall_s": time.monotonic() - began, "cpu_s": cpu, "megabytes": megabytes}


def workflow(name: str, config: Config, folder: Path, target: str = "operation") -> dict[str, Any]:
    (file := folder / "study.json").write_text(
        json.dumps({"own_grid": True, **config.model_dump()})
    )
    places = ("--out", str(folder / "results"), "--cores", str(CORES), "--target", target)
    return command(name, "run", str(file), *places) | {"steps": config.steps}


def first_use(config: Config, folder: Path) -> Rows:
    plan = ("plan", str(WORKFLOW / "docs" / "example" / "problem.json"), "--solver", "dp")
    for name in ("A plan at first use, which compiles", "The same plan again"):
        yield command(name, *plan, NUMBA_CACHE_DIR=str(folder))


def plans(config: Config, folder: Path) -> Rows:
    """From each state of the default study's minimax loop."""
    paper = load_config(solver="dp")
    simulation, forecasts = paper.simulation(), Forecasts.load(make_forecasts(paper, folder))
    planner = Planner(
        paper.grid, paper.step_hours, "sat_res_droop_mm", paper.horizon, PlanOptions(solver="dp")
    )
    programme, timeline = planner.programme, Timeline(simulation, forecasts)
    assert programme
    states: list[State] = [step.before for step in ClosedLoop(simulation, forecasts, MINIMAX).run()]
    alone, whole = [], []
    for step, state in enumerate(map(planner.plant.start, states)):
        outlook, began = timeline.outlook(step), time.perf_counter()
        planner.plan(state, outlook)
        planned = time.perf_counter()
        programme.backward()
        programme.forward(0, len(programme.commitments.table) - 1, programme.x)
        alone.append(time.perf_counter() - planned)
        whole.append(planned - began)
    for name, seconds in (("The programme alone", alone), ("A certified plan", whole)):
        yield {LABEL: f"{name}, at the paper's size", "step_ms": 1e3 * statistics.median(seconds)}


def loop(config: Config, strategy: str, steps: int, forecasts: Path) -> dict[str, Any]:
    """In this process, with its rows written. A first loop of one step loads the compiled code."""
    for count in (1, max(steps, 1)):
        settings = config.changed({"steps": count}).operating().model_dump_json()
        began = time.process_time()
        Loop(settings, "benchmark", forecasts, None).operate(strategy, forecasts.with_stem("rows"))
    seconds = time.process_time() - began
    return {LABEL: strategy, "steps": count, "cpu_s": seconds, "step_ms": 1e3 * seconds / count}


def loops(config: Config, folder: Path) -> Rows:
    forecasts, count = make_forecasts(config, folder), int(config.steps)
    for name in ("optimum", MINIMAX, "guarded"):
        for steps in (count // 10, count) if name in config.operation.rows else ():
            yield loop(config, name, steps, forecasts)


def target(config: Config, folder: Path) -> Rows:
    yield workflow("The whole target", config, folder)


def plant(config: Config, folder: Path) -> Rows:
    year = (config.weather.start or config.weather.example_start)[:4]
    outages = [
        {"unit": unit, "start": f"{year}-{month}-04", "end": f"{year}-{month}-11"}
        for unit, month in (("large diesel", "06"), ("battery", "09"))
    ]
    grid = {
        "frequency": {"nominal": 50, "min": 49, "max": 51},
        "reserve": {"share_of_demand": 0.1, "price_energy": 1},
    }
    real = config.changed({"grid": grid, "outages": outages})
    yield workflow("The same with a band, a reserve and outages", real, folder)


def quarter_hours(config: Config, folder: Path) -> Rows:
    fine = config.changed({"step_hours": 0.25, "steps": 4 * int(config.steps), "horizon": 96})
    yield workflow("The whole target at 15 minutes, with a horizon of 96", fine, folder)


def stations(config: Config, folder: Path) -> Rows:
    """The whole target of each reference study, and of a year of twelve different generators."""
    studies = {
        "station, a tenth": shared_study("station", steps=5256),
        **{name: shared_study(name) for name in ("station", "reservoir", "twin", "village")},
        "village, without its plant step": shared_study("village", plant_step_hours=None),
        "chevak": shared_study("chevak"),
        "different": write_station("different", folder),
    }
    for index, (name, study) in enumerate(studies.items()):
        if study:
            (own := folder / str(index)).mkdir()
            yield workflow(name, study, own)


def plan_times(name: str, config: Config, folder: Path, strategies: Sequence[str]) -> Rows:
    """In CPU time, so that other work on the machine does not count. A first loop of a few steps
    loads the compiled code."""
    forecasts, plan = Forecasts.load(make_forecasts(config, folder)), Planner.plan
    seconds: list[float] = []

    def timed(*arguments: Any, **keywords: Any) -> Plan:
        began = time.thread_time()
        result = plan(*arguments, **keywords)
        seconds.append(time.thread_time() - began)
        return result

    for strategy in strategies:
        for steps in (3, config.steps):
            simulation = config.changed({"steps": steps}).operating()
            closed = ClosedLoop(simulation, forecasts, strategy, "measured")
            seconds.clear()
            with mock.patch.object(Planner, "plan", timed):
                columns = closed.columns()
        times, loss = 1e3 * np.array(seconds), plan_loss(closed, [columns]) or {}
        yield {
            LABEL: f"{name}, {strategy}",
            "steps": config.steps,
            "step_ms": times.mean(),
            **dict(zip(_SPREAD, np.percentile(times, [50, 99, 100]), strict=True)),
            "no_plan": int(np.isin(columns["status"], ["unknown", "infeasible"]).sum()),
            **{f"{key}_loss": loss[key] for key in ("mean", "worst") if key in loss},
            "cost": columns["cost"].sum(),
        }


def station(config: Config, folder: Path) -> Rows:
    """As many days of the reference station as `config` has, and a year if it has eleven months."""
    days = round(int(config.steps) * config.step_hours / 24)
    if reference := shared_study("station", **({} if days >= 330 else {"steps": 144 * days})):
        yield from plan_times("station", reference, folder, ("prescient", MINIMAX))


def fleets(config: Config, folder: Path) -> Rows:
    """At most two weeks of each made-up station."""
    days = min(round(int(config.steps) * config.step_hours / 24), 14)
    for name in STATIONS:
        own = write_station(name, folder, days)
        yield from plan_times(name, own, folder, ("prescient", MINIMAX))


def sizing(config: Config, folder: Path) -> Rows:
    sizes = {
        "grid.storages.battery.x_max": config.grid.storages["battery"].x_max,
        "grid.renewables.wind.p_max": config.grid.renewables["wind"].p_max,
    }
    vary = {key: [share * size for share in SHARES] for key, size in sizes.items()}
    sweep = {"study": "operation", "vary": vary, "prices": dict(zip(sizes, (35, 220), strict=True))}
    swept = config.changed(
        {"sweep": sweep, "operation": {"strategies": [MINIMAX, "load_following"]}}
    )
    yield workflow("25 sizes, for minimax and load following", swept, folder, "sweep")


PARTS: dict[str, Callable[[Config, Path], Rows]] = {
    part.__name__: part
    for part in (
        *(first_use, plans, loops, target, plant, quarter_hours),
        *(stations, station, fleets, sizing),
    )
}
HEADINGS = {
    LABEL: "What",
    "steps": "Steps",
    "wall_s": "Wall (s)",
    "cpu_s": "CPU (s)",
    "step_ms": "A step (ms)",
    **_SPREAD,
    "no_plan": "Steps without a plan",
    "mean_loss": "Mean loss (%)",
    "worst_loss": "Worst loss (%)",
    "cost": "Cost",
    "megabytes": "Largest process (MB)",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; default all")
    parser.add_argument("--days", type=int, help="a shorter study, to try it out")
    parser.add_argument("--without", action="append", default=[], metavar="STRATEGY")
    arguments, config = parser.parse_args(), island()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part {unknown.pop()}")
    strategies = [name for name in config.operation.rows if name not in arguments.without]
    steps = round(24 * arguments.days / config.step_hours) if arguments.days else config.steps
    config = config.changed({"steps": steps, "operation": {"strategies": strategies}})

    for part in arguments.parts or PARTS:
        with TemporaryDirectory() as scratch:
            rows = [{"what": row[LABEL], **row} for row in PARTS[part](config, Path(scratch))]
        headings = {key: name for key, name in HEADINGS.items() if any(key in row for row in rows)}
        title = part.replace("_", " ").capitalize()
        title += "" if PARTS[part] in (stations, station, fleets) else f": {config.title}"
        table = Sheet.of(f"operation_{part}", title, rows, headings)
        table.write(OUT)
        print(table.markdown(), flush=True)


if __name__ == "__main__":
    main()
