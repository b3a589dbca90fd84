"""What a page says of the plant and the intervals that a study assumed."""

from collections.abc import Iterator

import pandas as pd

from droopmpc.model.fuel import NOTABLE_MISS
from droopmpc.model.grid import Grid
from droopmpc.report.typeset import Table
from droopmpc.study.config import Config

MOST_OUTAGES = 5


def plant_assumptions(config: Config) -> list[str]:
    """A sentence for the intervals, and one for each feature that the paper's grid lacks."""
    return [_intervals(config), *_features(config), *_fuel(config.grid)]


def fuel_notes(grid: Grid) -> Iterator[str]:
    """Where litres are less exact than the datasheets, or incomplete."""
    misses = []
    for name, unit in grid.generators.items():
        if unit.fuel_curve and (line := unit.fuel_line):
            share, power = line.worst_miss(unit.fuel_curve)
            if share > NOTABLE_MISS:
                misses.append(f"{name} by {100 * share:.1f} % at {power:g} {grid.power_unit}")
    if misses:
        yield f"The straight line misses the fuel curve of {', and of '.join(misses)}."
    without = [name for name, unit in grid.generators.items() if not unit.fuel_curve]
    if 0 < len(without) < len(grid.generators):
        yield f"Litres and CO₂ leave out what has no fuel curve: {', '.join(without)}."


def _fuel(grid: Grid) -> Iterator[str]:
    if grid.fuel and any(unit.fuel_curve for unit in grid.generators.values()):
        price = f"{grid.fuel.price:g} {grid.currency or ''}".rstrip()
        co2 = "" if grid.fuel.co2 is None else f" and gives {grid.fuel.co2:g} kg of CO₂"
        yield (
            f"A litre of fuel costs {price}{co2}. A generator burns what the least-squares line "
            "through its fuel curve gives, and its other prices come on top."
        )
        yield from fuel_notes(grid)


def _intervals(config: Config) -> str:
    intervals = config.intervals
    if intervals.method == "fixed":
        return (
            f"Intervals are hypothetical: ±{100 * intervals.renewables:g} % on renewables and "
            f"±{100 * intervals.loads:g} % on loads, unless the data brings its own."
        )
    return (
        f"Intervals come from the last {intervals.pattern_days + intervals.calibration_days} days "
        f"of each series, at a coverage of {100 * intervals.coverage:g} %, and are issued anew at "
        "each step."
    )


def _features(config: Config) -> Iterator[str]:
    grid = config.grid

    def price(value: float) -> str:
        return " ".join(filter(None, [f"{value:g}", grid.currency, "per", grid.energy_unit]))

    if grid.shedding:
        per_energy = grid.shedding.power_weight(config.step_hours) / config.step_hours
        yield f"Load may be shed as the last resort, at a cost of {price(per_energy)}."
    if band := grid.band:
        yield (
            f"The frequency is {band.nominal:g} Hz less ρ, and is to stay between {band.min:g} and "
            f"{band.max:g} Hz. Leaving that band counts as a broken limit."
        )
    if reserve := grid.reserve:
        needs = f"{100 * (1 + reserve.share_of_demand):g} % of demand"
        if reserve.power:
            needs += f" plus {reserve.power:g} {grid.power_unit}"
        for name, share in reserve.share_of.items():
            needs += f" plus {100 * share:g} % of what {name} has available"
        if reserve.largest_generator:
            needs += ", and the demand itself without any one running generator"
        hard = reserve.price_energy is None
        short = "is not allowed" if hard else f"costs {price(reserve.price_energy or 0.0)}"
        yield f"As reserve, the capacity at hand is to reach {needs}. A shortfall {short}."
    if count := grid.min_generators:
        running = "1 generator runs" if count == 1 else f"{count} generators run"
        yield f"At least {running} at all times, or all that are in service if those are fewer."
    if grid.dump_load:
        yield (
            f"A dump load takes up to {grid.dump_load.p_max:g} {grid.power_unit} at no cost, "
            "of a surplus that no other unit can remove."
        )
    for name, storage in grid.storages.items():
        if storage.self_discharge:
            yield (
                f"In an hour, {name} loses {100 * storage.self_discharge:g} % of its energy above "
                "x_min. That is part of the fall of stored energy, and has its price."
            )
        if storage.x_reserve and storage.price_reserve:
            yield (
                f"A plan pays {price(storage.price_reserve)} by which {name} ends its horizon "
                f"short of {storage.x_reserve:g} {grid.energy_unit}."
            )
        if storage.price_wear:
            yield (
                f"Wear costs {price(storage.price_wear)} that {name} gives. The least favourable "
                "weather then still decides safety, but need not cost the most."
            )
    for outage in config.outages[:MOST_OUTAGES]:
        yield f"{outage.unit} is out from {outage.start} until {outage.end}, and plans know it."
    if len(config.outages) > MOST_OUTAGES:
        yield f"The configuration lists {len(config.outages)} outages in all."


def unit_table(config: Config) -> Table:
    settings = {
        name: unit.model_dump(exclude_defaults=True) for name, unit in config.grid.units.items()
    }
    for name, profile in config.profiles.items():
        settings[name] = settings.get(name, {}) | profile.model_dump(exclude_defaults=True)
    for name, energy in config.state.energy.items():
        settings[name]["energy at the start"] = energy
    for name, on in config.state.on.items():
        settings[name]["at the start"] = "on" if on else "off"

    def words(value: object) -> str:
        if isinstance(value, list) and all(isinstance(entry, str) for entry in value):
            return " + ".join(value)
        if isinstance(value, list) and isinstance(value[0], list):
            return " ".join(f"({', '.join(map(words, point))})" for point in value)
        if isinstance(value, list):
            return f"from {min(value):g} to {max(value):g}"
        return f"{value:g}" if isinstance(value, float) else str(value)

    rows = [
        (name, ", ".join(f"{key} {words(v)}" for key, v in keys.items()))
        for name, keys in settings.items()
    ]
    caption = f"Units and loads, in {config.grid.power_unit} and {config.grid.energy_unit}."
    frame = pd.DataFrame(rows, columns=["name", "settings"])
    return Table("units", caption, frame, {"name": "Name", "settings": "Settings"})
