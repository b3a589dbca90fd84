"""tables/operation, and the further tables of the page."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from droopmpc.forecast.forecasts import Array, Forecasts
from droopmpc.model.grid import Grid
from droopmpc.report.assumptions import fuel_notes
from droopmpc.report.operation.comparison import BROKE, Comparison
from droopmpc.report.operation.runs import RECORDED, Mask, Run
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
    above = "Above bound" if optimum.is_bound else "Above optimum"
    headings = {LABEL: "Strategy", "cost": with_unit("Cost", study.grid.currency)}
    if optimum.is_near_zero:
        headings["extra_cost"] = with_unit(above, study.grid.currency)
    else:
        headings["above_optimum"] = f"{above} (%)"
    litres = any("litres" in row for row in rows)
    headings |= {"litres": "Fuel (litres)"} if litres else {}
    headings |= {
        "fuel": f"{'Generated' if litres else 'Fuel'} ({energy})",
        **{key: f"{key.capitalize()} ({energy})" for key in ("unserved", "curtailed")},
        "starts": "Starts",
        "violations": f"Broken limits ({study.counted})",
    }
    notes = ["Cost includes the change of stored energy."] if study.grid.storages else []
    notes += [] if litres else ["Fuel is the generators' energy."]
    notes += [*_optimum_notes(study), *fuel_notes(study.grid)]
    if RECORDED in study.named:
        notes.append(
            "Recorded is held to the limits of the configuration, which the real plant may not "
            "have. Its unserved energy is demand that the logged powers do not cover."
        )
    if any(row.get("violations") for row in rows):
        notes.append(f"{BROKE} Broke a limit in some steps, which has no price in the cost.")
    caption = f"Totals over {study.period} of the series."
    return Sheet.of("operation", caption, rows, headings, " ".join(filter(None, notes)))


def _optimum_notes(study: Comparison) -> Iterator[str]:
    optimum, gap = study.optimum, study.totals[study.optimum]["gap"]
    if optimum.is_bound:
        yield "The first row is a proven lower bound, which no operation need reach."
    elif math.isnan(optimum.bound):
        yield "The optimum is the best operation found, and no bound below it is proven."
    elif gap:
        share = f", which is a gap of {gap:.2g} %" if math.isfinite(gap) else ""
        yield (
            "The optimum is the best operation found. It is proven that none costs under "
            f"{study.money(optimum.bound)}{share}."
        )
    yield optimum.metadata.get("optimum", {}).get("note", "")
    if optimum.is_near_zero:
        yield "Its cost is near 0 or below, so the differences are in money and not in percent."
    if optimum.simulation.plant_steps > 1:
        yield (
            "The optimum is that of the steps' means. The other rows met every swing within "
            "a step, so for them it is a yardstick and no proven floor."
        )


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
    if grid.fuel and grid.fuel.co2 and any(unit.fuel_curve for unit in grid.generators.values()):
        headings["co2"] = "CO₂ (kg)"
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
        headings["outside_band"] = f"Outside the band ({study.counted})"
    rows = [
        row
        | {f"hours {name}": run.plant.integral(f"on_{name}") for name in generators}
        | {f"cycles {name}": run.cycles([name]) for name in storages}
        for run, row in study.dispatched.items()
    ]
    note = (
        "The renewable share is the served demand that generators did not supply. "
        "A cycle draws a storage's usable capacity once."
    )
    return Sheet.of("use", "", rows, headings, note)


def fleet_table(study: Comparison) -> Sheet | None:
    """Each generator's running hours, where they are too many for `use_table`."""
    names = list(study.grid.generators)
    if len(names) <= MOST_LISTED:
        return None
    rows = [
        {LABEL: row[LABEL]} | {f"on_{name}": run.plant.integral(f"on_{name}") for name in names}
        for run, row in study.dispatched.items()
    ]
    headings = {LABEL: "Strategy"} | {f"on_{name}": f"{name} (h)" for name in names}
    return Sheet.of("fleet", "Running hours of each generator.", rows, headings)


def surprise_table(study: Comparison, outside: Mask) -> Sheet:
    """What went wrong, by whether the weather of a plant step had left its intervals."""
    sides = ("inside", "outside")

    def by_side(run: Run) -> Iterator[tuple[str, float]]:
        missed, unserved = outside.reshape(run.plant.count, -1).any(axis=1), run.plant["unserved"]
        for side, mask in zip(sides, (~missed, missed), strict=True):
            yield f"unserved {side}", run.plant.hours * float(unserved[mask].sum())
            yield f"broken {side}", int(run.breaches[mask].sum())

    rows = [row | dict(by_side(run)) for run, row in study.dispatched.items()]
    headings = {
        LABEL: "Strategy",
        **{f"unserved {side}": f"Unserved {side} ({study.grid.energy_unit})" for side in sides},
        **{f"broken {side}": f"Broken limits {side} ({study.counted})" for side in sides},
        "fallbacks": "Fallbacks (steps)",
    }
    note = "In a fallback, a strategy had no plan over its whole horizon."
    return Sheet.of("surprises", "", rows, headings, note)


def came_by_plant_step(forecasts: Forecasts, steps: int) -> Array:
    """The measurements, by plant step and name."""
    came = forecasts.measured if forecasts.fine is None else forecasts.fine
    return came[:steps].reshape(-1, len(forecasts.names))


def interval_sides(forecasts: Forecasts, steps: int) -> dict[str, Mask]:
    """By plant step and name, against the interval that was issued last before the step."""
    came = came_by_plant_step(forecasts, steps)
    low, high = (
        forecasts.bounds[bound][:steps, 0].repeat(len(came) // steps, axis=0)
        for bound in ("low", "high")
    )
    below, above = came < low, came > high * (1 + 1e-12)
    return {"below": below, "inside": (high > 0) & ~below & ~above, "above": above}


def coverage_table(
    names: Sequence[str], sides: Mapping[str, Mask], counted: str = "steps"
) -> Sheet:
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
    headings = {LABEL: "Series", "steps": counted.capitalize()} | {
        s: f"{s.capitalize()} (%)" for s in sides
    }
    note = "Steps with nothing forecast and nothing measured, as PV at night, are left out."
    return Sheet.of("coverage", "", rows, headings, note)
