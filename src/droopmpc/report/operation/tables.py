"""tables/operation, and the further tables of the page."""

from collections.abc import Mapping, Sequence

import numpy as np

from droopmpc.forecast.forecasts import Forecasts
from droopmpc.model.grid import Grid
from droopmpc.report.operation.comparison import BROKE, Comparison
from droopmpc.report.operation.runs import Mask
from droopmpc.report.operation.sheet import LABEL, Sheet, with_unit

MOST_LISTED = 4
"""Up to this many units of a kind get columns of their own."""

PARTS = {
    "cost_fuel": "Fuel",
    "cost_running": "Running",
    "cost_starts": "Starts",
    "cost_unserved": "Unserved energy",
    "cost_wear": "Storage wear",
    "cost_reserve": "Reserve shortfall",
    "cost_stored": "Change of stored energy",
}


def main_table(study: Comparison) -> Sheet:
    energy, optimum, rows = study.grid.energy_unit, study.optimum, list(study.totals.values())
    headings = {
        LABEL: "Strategy",
        "cost": with_unit("Cost", study.grid.currency),
        "above_optimum": "Above bound (%)" if optimum.is_bound else "Above optimum (%)",
        **{key: f"{key.capitalize()} ({energy})" for key in ("fuel", "unserved", "curtailed")},
        "starts": "Starts",
        "violations": "Broken limits (steps)",
    }
    notes = ["Cost includes the change of stored energy. Fuel is the generators' energy."]
    if optimum.is_bound:
        notes.append("The first row is a proven lower bound, which no operation need reach.")
    notes.append(optimum.metadata.get("optimum", {}).get("note", ""))
    if any(row.get("violations") for row in rows):
        notes.append(f"{BROKE} Broke a limit in some steps, which has no price in the cost.")
    caption = f"Totals over {study.period} of the measured series."
    return Sheet.of("operation", caption, rows, headings, " ".join(filter(None, notes)))


def cost_parts(grid: Grid) -> dict[str, str]:
    """Those that this grid can have."""
    absent = {
        "cost_wear": not any(storage.price_wear for storage in grid.storages.values()),
        "cost_reserve": not (grid.reserve and grid.reserve.price_energy),
        "cost_stored": not grid.storages,
    }
    return {key: name for key, name in PARTS.items() if not absent.get(key)}


def split_table(study: Comparison) -> Sheet:
    parts, unit = {**cost_parts(study.grid), "cost": "Total"}, study.grid.currency or "cost"
    headings = {LABEL: "Strategy"} | {key: with_unit(name, unit) for key, name in parts.items()}
    return Sheet.of("split", "", study.dispatched.values(), headings)


def use_table(study: Comparison) -> Sheet:
    grid = study.grid
    headings = {LABEL: "Strategy", "renewable_share": "Renewable share (%)"}
    generators, storages = (
        list(units) if len(units) <= MOST_LISTED else []
        for units in (grid.generators, grid.storages)
    )
    headings |= {f"hours {name}": f"{name} (running hours)" for name in generators}
    if len(grid.generators) > MOST_LISTED:
        headings["running_hours"] = "Generators (running hours)"
    headings |= {f"cycles {name}": f"{name} (cycles)" for name in storages}
    if len(grid.storages) > MOST_LISTED:
        headings["storage_cycles"] = "Storages (cycles)"
    if grid.dump_load:
        headings["dumped"] = f"Dumped ({grid.energy_unit})"
    if any(row["surplus"] for row in study.dispatched.values()):
        headings["surplus"] = f"Surplus that nothing took ({grid.energy_unit})"
    if grid.reserve:
        headings["reserve_shortfall"] = f"Reserve shortfall ({grid.energy_unit})"
    if grid.band:
        headings["frequency_min"] = "Lowest frequency (Hz)"
        headings["frequency_max"] = "Highest frequency (Hz)"
        headings["outside_band"] = "Outside the band (steps)"
    rows = [
        row
        | {f"hours {name}": run.energy(run[f"on_{name}"]) for name in generators}
        | {f"cycles {name}": run.cycles([name]) for name in storages}
        for run, row in study.dispatched.items()
    ]
    note = (
        "The renewable share is the served demand that generators did not supply. "
        "A cycle draws a storage's usable capacity once."
    )
    return Sheet.of("use", "", rows, headings, note)


def surprise_table(study: Comparison, outside: Mask) -> Sheet:
    """What went wrong, by whether the weather had left its intervals."""
    sides = {"inside": ~outside, "outside": outside}
    rows = [
        row
        | {f"unserved {side}": run.energy(run["unserved"][mask]) for side, mask in sides.items()}
        | {f"broken {side}": int(run.broken[mask].sum()) for side, mask in sides.items()}
        for run, row in study.dispatched.items()
    ]
    headings = {
        LABEL: "Strategy",
        **{f"unserved {side}": f"Unserved {side} ({study.grid.energy_unit})" for side in sides},
        **{f"broken {side}": f"Broken limits {side} (steps)" for side in sides},
        "fallbacks": "Fallbacks (steps)",
    }
    note = "In a fallback, a strategy had no plan over its whole horizon."
    return Sheet.of("surprises", "", rows, headings, note)


def interval_sides(forecasts: Forecasts, steps: int) -> dict[str, Mask]:
    """By step and name, against the interval that was issued last before the step."""
    came = forecasts.measured[:steps]
    low, high = (forecasts.bounds[bound][:steps, 0] for bound in ("low", "high"))
    below, above = came < low, came > high * (1 + 1e-12)
    return {"below": below, "inside": (high > 0) & ~below & ~above, "above": above}


def coverage_table(names: Sequence[str], sides: Mapping[str, Mask]) -> Sheet:
    counts = np.array([mask.sum(axis=0) for mask in sides.values()]).T
    rows = [
        {
            LABEL: name,
            "steps": int(own.sum()),
            **dict(zip(sides, 100 * own / own.sum(), strict=True)),
        }
        for name, own in zip(names, counts, strict=True)
        if own.any()
    ]
    headings = {LABEL: "Series", "steps": "Steps"} | {s: f"{s.capitalize()} (%)" for s in sides}
    note = "Steps with nothing forecast and nothing measured, as PV at night, are left out."
    return Sheet.of("coverage", "", rows, headings, note)
