"""tables/operation, and operation.html: one page that needs nothing else."""

from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from droopmpc.base import store
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.report.assumptions import plant_assumptions, unit_table
from droopmpc.report.operation import series, tables
from droopmpc.report.operation.clock import Clock, months
from droopmpc.report.operation.comparison import Comparison
from droopmpc.report.operation.runs import Run, read_runs
from droopmpc.report.operation.sheet import amounts
from droopmpc.study.config import Config
from droopmpc.study.simulation import Simulation

ABOUT = {
    "optimum": "knows the whole series",
    "prescient": "knows the next horizon",
    "sat_res_droop_mm": "plans for the worst weather",
    "guarded": "least expected cost that is safe in the worst weather",
    "certainty_equivalent": "plans for the likeliest weather",
    "load_following": "generators cover what is missing",
    "cycle_charging": "generators run hard and charge",
}


def write_operation(settings: str, forecasts: Path, page: Path) -> None:
    """From the runs in the page's folder."""
    config = Config.model_validate_json(settings)
    study = Comparison(read_runs(page.parent, config.operation.rows))
    tables.main_table(study).write(page.parent / "tables")
    store.write_text(page, _render(config, study, forecasts))


def _render(config: Config, study: Comparison, path: Path) -> str:
    steps = config.steps
    forecasts, data = Forecasts.load(path), store.read_metadata(path)["data"]
    clock = Clock(forecasts.times[:steps], config.weather.timezone, data.get("longitude"))
    sides = tables.interval_sides(forecasts, steps)
    outside = (sides["below"] | sides["above"]).sum(axis=1) > 0
    is_load = np.isin(forecasts.names, config.grid.loads)
    worse = np.where(is_load, sides["above"], sides["below"]).any(axis=1)
    shared: dict[str, series.Series] = {
        "demand": (forecasts.measured[:steps, is_load].sum(axis=1), "mean"),
        "outside": (outside.astype(float), "mean"),
    }
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(
        config=config,
        study=study,
        data=data,
        record=study.optimum.metadata,
        about=[_about(run) for run in study.totals],
        main=tables.main_table(study),
        split=tables.split_table(study),
        bars=_bars(study),
        use=tables.use_table(study),
        months=months(study, clock),
        clock=clock.name,
        outside=int(outside.sum()),
        worse=int(worse.sum()),
        coverage=tables.coverage_table(forecasts.names, sides),
        surprises=tables.surprise_table(study, outside),
        assumptions=[*config.assumptions, *plant_assumptions(config)],
        units=unit_table(config),
        plots=_plots(config, study, clock, shared),
    )


def _about(run: Run) -> str:
    return "not an operation" if run.is_bound else ABOUT.get(run.name, "")


def _bars(study: Comparison) -> dict[str, Any]:
    """Widths in percent. A negative part, as a fuller storage at the end, has none."""
    parts, rows = tables.cost_parts(study.grid), list(study.dispatched.values())
    sizes = [{key: max(row[key], 0.0) for key in parts} for row in rows]
    longest = max((sum(size.values()) for size in sizes), default=0) or 1
    widths = [{key: round(100 * v / longest, 2) for key, v in size.items()} for size in sizes]
    labels, totals = [row["label"] for row in rows], amounts(row["cost"] for row in rows)
    return {"parts": parts, "rows": list(zip(labels, widths, totals, strict=True))}


def _plots(
    config: Config, study: Comparison, clock: Clock, shared: dict[str, series.Series]
) -> dict[str, Any]:
    """What the scripts draw from. Times are seconds on the island's clock."""
    runs, optimum, grid = list(study.dispatched), study.optimum, config.grid
    packed = shared | {
        f"{index}.{key}": entry
        for index, run in enumerate(runs)
        for key, entry in series.run_series(run)
    }
    strategies = [
        {
            "label": run.label,
            "costly": None if optimum.is_bound else clock.peak_day(run["cost"] - optimum["cost"]),
            "short": clock.peak_day(run["unserved"]),
            "unsafe": clock.peak_day(run.broken.astype(float)),
        }
        for run in runs
    ]
    return {
        **series.pack(packed, config.steps),
        "start": int(clock.local[0]),
        "seconds": round(3600 * config.step_hours),
        "steps": config.steps,
        "strategies": strategies,
        "first": runs.index(study.ranking[0]) if study.ranking else 0,
        "reference": None if optimum.is_bound else 0,
        "layers": [layer | {"units": None} for layer in series.layers(grid)],
        "capacity": sum(storage.x_max for storage in grid.storages.values()),
        "stored": sum(config.state.energy.values()),
        "band": grid.band and grid.band.model_dump(),
        "outages": _outages(optimum.simulation, clock),
        "powerUnit": grid.power_unit,
        "energyUnit": grid.energy_unit,
    }


def _outages(simulation: Simulation, clock: Clock) -> list[dict[str, Any]]:
    return [
        {"unit": outage.unit, "from": clock.read(outage.start), "to": clock.read(outage.end)}
        for outage in simulation.outages
    ]
