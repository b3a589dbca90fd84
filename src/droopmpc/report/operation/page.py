"""tables/operation, and operation.html: one page that needs nothing else."""

from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from numpy.typing import NDArray

from droopmpc.base import store
from droopmpc.forecast.forecasts import Array, Forecasts
from droopmpc.report.assumptions import plant_assumptions, unit_table
from droopmpc.report.operation import details, series, tables
from droopmpc.report.operation.clock import Clock, months
from droopmpc.report.operation.comparison import Comparison
from droopmpc.report.operation.data_section import data_section
from droopmpc.report.operation.runs import Mask, Run, read_runs
from droopmpc.report.operation.savings import Savings
from droopmpc.report.operation.sheet import amounts
from droopmpc.report.typeset import markdown_text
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
    "certainty_equivalent_tuned": "the likeliest weather, with the best spare capacity",
    "station": "starts and stops generators by their load",
    "station_tuned": "the station's rule at its best settings",
    "recorded": "what the operator did",
}


def write_operation(
    settings: str, forecasts: Path, page: Path, weather: Path | None = None
) -> None:
    """From the runs in the page's folder. With `weather`, the page has a section on the data."""
    config = Config.model_validate_json(settings)
    study = Comparison(read_runs(page.parent, config.operation.rows))
    main, savings = tables.main_table(study), Savings(study)
    main.write(page.parent / "tables")
    # A run ends by printing this file, so it starts as the page does.
    lead = [*map(" ".join, savings.headlines()), _means_only(study, forecasts)]
    text = "\n\n".join([*map(markdown_text, filter(None, lead)), main.markdown()])
    store.write_text(page.parent / "tables" / "operation.md", text)
    store.write_text(page, _render(config, study, savings, forecasts, weather))


def _means_only(study: Comparison, forecasts: Path) -> str:
    return details.means_only(study, store.read_metadata(forecasts)["data"].get("data_step_hours"))


def _measurements(
    path: Path, steps: int
) -> tuple[list[str], NDArray[np.int64], Array, dict[str, Mask]]:
    """All that the page needs of the forecasts, which are large."""
    forecasts = Forecasts.load(path)
    came, sides = (
        tables.came_by_plant_step(forecasts, steps),
        tables.interval_sides(forecasts, steps),
    )
    return forecasts.names, forecasts.times[:steps], came, sides


def _render(
    config: Config, study: Comparison, savings: Savings, path: Path, weather: Path | None
) -> str:
    names, times, came, sides = _measurements(path, study.optimum.steps)
    data = store.read_metadata(path)["data"]
    clock = Clock(times, config.weather.timezone, data.get("longitude"))
    outside = (sides["below"] | sides["above"]).sum(axis=1) > 0
    is_load = np.isin(names, config.grid.loads)
    worse = np.where(is_load, sides["above"], sides["below"]).any(axis=1)
    shared: dict[str, series.Series] = {
        "demand": (came[:, is_load].sum(axis=1), "mean"),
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
        data_section=data_section(weather) if weather else "",
        record=study.optimum.metadata,
        about=[_about(run) for run in study.totals],
        savings=savings,
        means_only=_means_only(study, path),
        sees=details.sees(study),
        settings=details.settings(study),
        effort=details.effort_table(study),
        fleet=tables.fleet_table(study),
        counted=len(outside),
        main=tables.main_table(study),
        split=tables.split_table(study),
        bars=_bars(study),
        use=tables.use_table(study),
        months=months(study, clock),
        clock=clock.name,
        outside=int(outside.sum()),
        worse=int(worse.sum()),
        coverage=tables.coverage_table(names, sides, study.counted),
        surprises=tables.surprise_table(study, outside),
        assumptions=[*config.assumptions, *plant_assumptions(config)],
        units=unit_table(config),
        plots=_plots(config, study, clock, shared, savings.ours) if study.dispatched else {},
    )


def _about(run: Run) -> str:
    if run.is_bound:
        return "not an operation"
    exact = run.metadata.get("optimum", {}).get("exact", True)
    return ABOUT.get(run.name, "") if exact else "the best found with the whole series known"


def _bars(study: Comparison) -> dict[str, Any]:
    """Widths in percent. A negative part, as a fuller storage at the end, has none."""
    parts, rows = tables.cost_parts(study.grid), list(study.dispatched.values())
    sizes = [{key: max(row[key], 0.0) for key in parts} for row in rows]
    longest = max((sum(size.values()) for size in sizes), default=0) or 1
    widths = [{key: round(100 * v / longest, 2) for key, v in size.items()} for size in sizes]
    labels, totals = [row["label"] for row in rows], amounts(row["cost"] for row in rows)
    return {"parts": parts, "rows": list(zip(labels, widths, totals, strict=True))}


def _plots(
    config: Config,
    study: Comparison,
    clock: Clock,
    shared: dict[str, series.Series],
    ours: Run | None,
) -> dict[str, Any]:
    """What the scripts draw from. Times are seconds on the island's clock."""
    runs, optimum, grid = list(study.dispatched), study.optimum, config.grid
    best = optimum["cost"]
    strategies = [
        {
            "label": run.label,
            "costly": None if optimum.is_bound else clock.peak_day(run["cost"] - best),
            "short": clock.peak_day(run["unserved"]),
            "unsafe": clock.peak_day(run.broken.astype(float)),
        }
        for run in runs
    ]
    return {
        **series.pack_runs(shared, runs),
        "running": series.running(runs),
        "generators": list(grid.generators)[: series.MOST_LANES],
        "moreGenerators": len(grid.generators) > series.MOST_LANES,
        "start": int(clock.local[0]),
        "strategies": strategies,
        "first": runs.index(ours) if ours else 0,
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
