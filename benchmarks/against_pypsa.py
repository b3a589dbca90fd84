"""Our solvers beside PyPSA with HiGHS, on the same problems with foresight.

    python -m benchmarks.against_pypsa [plans] [week] [month] [station]

docs/performance.md and docs/optimum.md have the results. PyPSA is the extra `pypsa`.
"""

import argparse
import importlib.util
import logging
import math
import statistics
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.islands import OUT, island, make_forecasts, shared_study
from benchmarks.stations import write_station
from droopmpc.control.options import PlanOptions
from droopmpc.control.solve import solve
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.model.problem import Problem
from droopmpc.report.operation.sheet import LABEL, Sheet
from droopmpc.report.typeset import write_csv
from droopmpc.study.config import Config, load_config
from droopmpc.study.optimum import optimum

GAP = 1e-6
"""Relative. HiGHS stops there, and the costs must agree as closely."""
SAMPLE = 6
REPEATS = 9
HOURS = {"week": 168, "month": 720}
STATION_HOURS = {"A day": 24, "A week": 168}
PARTS = ("plans", *HOURS, "station")


def problems(config: Config, horizon: int, count: int) -> Iterator[Problem]:
    """Evenly spread over the study, each from its first state. PyPSA has no frequency."""
    with TemporaryDirectory() as scratch:
        forecasts = Forecasts.load(make_forecasts(config, Path(scratch)))
    for first in np.linspace(0, config.most_steps - horizon, count + 2).astype(int)[1:-1]:
        yield known(config, forecasts, first, horizon)


def known(config: Config, forecasts: Forecasts, first: int, horizon: int) -> Problem:
    came = forecasts.by_name(forecasts.measured[first : first + horizon])
    forecast = {name: {"low": power, "high": power} for name, power in came.items()}
    given = {"grid": config.grid.without_band(), "state": config.state, "forecast": forecast}
    return Problem.parse({"controller": "prescient", "step_hours": config.step_hours, **given})


def network(problem: Problem) -> Any:
    """The same unit commitment. A snapshot weighs 1, so a store holds power times steps."""
    import pypsa

    grid, hours, state = problem.grid, problem.step_hours, problem.state
    net = pypsa.Network()
    net.set_snapshots(range(problem.horizon))
    net.add("Bus", "bus")
    demand = np.sum([problem.forecast[name].high for name in grid.loads], axis=0)
    net.add("Load", "demand", bus="bus", p_set=demand)
    for name, generator in grid.generators.items():
        up, down = (
            math.ceil(h / hours - 1e-9) for h in (generator.min_up_hours, generator.min_down_hours)
        )
        net.add(
            "Generator",
            name,
            bus="bus",
            committable=True,
            p_nom=generator.p_max,
            p_min_pu=generator.p_min / generator.p_max,
            marginal_cost=generator.power_weight(hours),
            stand_by_cost=generator.running_weight(hours),
            start_up_cost=generator.cost_switch + generator.price_start,
            shut_down_cost=generator.cost_switch,
            min_up_time=up,
            min_down_time=down,
            up_time_before=up + 1 if state.on[name] else 0,
            down_time_before=0 if state.on[name] else down + 1,
        )
    for name, unit in grid.renewables.items():
        share = np.array(problem.forecast[name].low) / unit.p_max
        net.add("Generator", name, bus="bus", p_nom=unit.p_max, p_max_pu=share)
    for name, storage in grid.storages.items():
        net.add("Bus", name)
        net.add(
            "Store",
            name,
            bus=name,
            e_nom=storage.x_max / hours,
            e_min_pu=storage.x_min / storage.x_max,
            e_initial=state.energy[name] / hours,
            marginal_cost=storage.power_weight(hours),
        )
        into, out = storage.charge_efficiency, storage.discharge_efficiency
        net.add("Link", f"to {name}", bus0="bus", bus1=name, efficiency=into, p_nom=-storage.p_min)
        limit = storage.p_max / out
        net.add("Link", f"from {name}", bus0=name, bus1="bus", efficiency=out, p_nom=limit)
    if grid.shedding:
        price = grid.shedding.power_weight(hours)
        net.add("Generator", "shedding", bus="bus", p_nom=demand.max(), marginal_cost=price)
    return net


def compare(problem: Problem, cap: float) -> dict[str, Any]:
    """CPU seconds from a problem to its answer. Ours includes setpoints and the plant's replay."""
    options, ours = PlanOptions(solver="dp"), []
    for _ in range(REPEATS):
        began = time.process_time()
        plan = solve(problem, options)
        ours.append(time.process_time() - began)

    theirs = by_pypsa(problem, cap)
    cost = math.nan if plan.cost is None else plan.cost
    slack = GAP * (1 + abs(cost))
    agree = theirs["pypsa_bound"] - slack <= cost <= theirs["pypsa_cost"] + slack
    timing = {"agree": agree, "ms": 1e3 * statistics.median(ours)}
    return {"horizon": problem.horizon, "cost": cost, **timing, **theirs}


def by_pypsa(problem: Problem, cap: float) -> dict[str, Any]:
    began = time.process_time()
    net = network(problem)
    settings = {"mip_rel_gap": GAP, "time_limit": cap, "threads": 1, "output_flag": False}
    _, ending = net.optimize(solver_name="highs", solver_options=settings, io_api="direct")
    seconds, highs = time.process_time() - began, net.model.solver_model
    return {
        "pypsa_cost": highs.getInfo().objective_function_value,
        "pypsa_bound": highs.getInfo().mip_dual_bound,
        "closed": ending == "optimal",
        "pypsa_ms": 1e3 * seconds,
        "highs_ms": 1e3 * highs.getRunTime(),
    }


def on_the_station(cap: float) -> bool:
    """The optimum of a day and of a week, from the start of the study. Each side's cost must be
    at least the other's bound."""
    rows = []
    with TemporaryDirectory() as scratch:
        week = max(STATION_HOURS.values())
        config = shared_study("station", steps=6 * week) or write_station(
            "different", Path(scratch), 7
        )
        forecasts = Forecasts.load(make_forecasts(config, Path(scratch)))
    for name, hours in STATION_HOURS.items():
        steps, times = round(hours / config.step_hours), []
        simulation = config.changed({"steps": steps}).simulation()
        for _ in range(3):  # The median leaves out compiling.
            began, best = time.process_time(), optimum(simulation, forecasts)
            cost, bound = math.fsum(row["cost"] for row in best.rows), best.about["bound"]
            times.append(time.process_time() - began)
        theirs = by_pypsa(known(config, forecasts, 0, steps), cap)
        found, proven, slack = theirs["pypsa_cost"], theirs["pypsa_bound"], GAP * abs(cost)
        sides = {
            "droopmpc": (statistics.median(times), cost, bound),
            "PyPSA": (theirs["pypsa_ms"] / 1e3, found, proven),
        }
        for side, (seconds, paid, least) in sides.items():
            row = {LABEL: f"{name}, {side}", "series": name, "by": side, "seconds": seconds}
            row |= {"cost": paid, "bound": least, "gap": 100 * (paid - least) / abs(least)}
            rows.append(row | {"agree": proven - slack <= cost and bound - slack <= found})
    headings = {LABEL: "Series", "seconds": "CPU (s)", "cost": "Cost", "bound": "Bound"}
    headings |= {"gap": "Gap (%)"}
    note = f"HiGHS stops after {cap:g} s of wall time."
    table = Sheet.of("pypsa_station", f"Beside PyPSA, on: {config.title}", rows, headings, note)
    table.write(OUT)
    print(table.markdown())
    return all(row["agree"] for row in rows)


def summary(name: str, rows: list[dict[str, Any]]) -> dict[str, Any]:
    def median(key: str) -> float:
        return float(statistics.median(row[key] for row in rows))

    return {
        **{LABEL: name, "problems": name, "count": len(rows), "horizon": rows[0]["horizon"]},
        **{key: sum(row[key] for row in rows) for key in ("closed", "agree")},
        **{key: median(key) for key in ("ms", "pypsa_ms", "highs_ms")},
        "ratio": median("pypsa_ms") / median("ms"),
        "highs_ratio": median("highs_ms") / median("ms"),
    }


def on_the_islands(parts: list[str], paper: Config, cap: float) -> bool:
    year, sets = island(), {}
    for part in parts:
        if part == "plans":
            sets["The paper's plans"] = problems(paper, paper.horizon, SAMPLE)
            sets["The island's plans"] = problems(year, year.horizon, SAMPLE)
        else:
            sets[f"A {part}"] = problems(year, round(HOURS[part] / year.step_hours), 1)
    results = {name: [compare(p, cap) for p in found] for name, found in sets.items()}

    every = [{"problems": name, **row} for name, rows in results.items() for row in rows]
    write_csv(OUT / "pypsa_problems.csv", Sheet.of("", "", every, {}).frame)
    headings = {LABEL: "Problems", "count": "Count", "horizon": "Steps", "ms": "Ours (ms)"}
    headings |= {"pypsa_ms": "PyPSA (ms)", "ratio": "Ratio", "highs_ratio": "HiGHS alone, ratio"}
    headings |= {"closed": "Closed by HiGHS", "agree": "Costs agree"}
    note = f"Medians. HiGHS stops after {cap:g} s; ours must then lie within its gap."
    rows = [summary(name, rows) for name, rows in results.items()]
    table = Sheet.of("pypsa", f"Beside PyPSA, on: {year.title}", rows, headings, note)
    table.write(OUT)
    print(table.markdown())
    return all(row["agree"] for row in every)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", choices=[*PARTS, []], help="default: all")
    parser.add_argument("--cap", type=float, default=60, help="seconds for HiGHS on one problem")
    arguments = parser.parse_args()
    if not importlib.util.find_spec("pypsa"):
        print("PyPSA is not installed: pip install '.[pypsa]'", file=sys.stderr)
        return 0
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)

    parts, paper = arguments.parts or PARTS, load_config()
    compare(next(problems(paper, 2, 1)), arguments.cap)  # imports and compilation
    small = [part for part in parts if part != "station"]
    agree = not small or on_the_islands(small, paper, arguments.cap)
    return 0 if ("station" not in parts or on_the_station(arguments.cap)) and agree else 1


if __name__ == "__main__":
    sys.exit(main())
