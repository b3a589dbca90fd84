"""The stored loops of the target `operation`, and their totals."""

import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from droopmpc.base import store
from droopmpc.control.strategies import table
from droopmpc.forecast.forecasts import Array
from droopmpc.report.operation.stored import StoredRows
from droopmpc.study.simulation import Simulation

HOURS_A_YEAR = 8760
CLAIRVOYANT = tuple(sorted(table.CLAIRVOYANT))
RECORDED = "recorded"
_NEAR_ZERO = 0.02
"""A share of what all demand would cost as the cheapest fuel."""

Mask = NDArray[np.bool_]
Totals = dict[str, Any]
"""A row of tables/operation.csv. A lower bound has costs only."""


class Run:
    """One strategy's rows, from operation/STRATEGY.parquet."""

    def __init__(self, path: Path) -> None:
        self.name, self.metadata = path.stem, store.read_metadata(path)
        recorded = self.metadata["configuration"]
        self._rows = StoredRows(path, recorded["step_hours"])
        self.steps = self._rows.count
        settings = {key: recorded[key] for key in Simulation.model_fields if key in recorded}
        self.simulation = Simulation.parse(settings | {"steps": self.steps})
        self.grid, self.hours = self.simulation.grid, self.simulation.step_hours
        self.plant = self._rows
        """The rows at the finest step at which this strategy ran. Totals come from these."""
        count = self.simulation.plant_steps
        if count > 1 and self.name != "optimum":
            self.plant = StoredRows(path.parent / "plant" / path.name, self.hours / count)
        self._optimum = self.metadata.get("optimum", {})
        self.is_bound = not (self._optimum.get("exact", True) or self._optimum.get("feasible"))
        """Only its cost counts: no plant could follow its dispatch. Release 0.2.0 stored such."""

    def __getitem__(self, column: str) -> Array:
        """By step. Zeros, for a feature that the grid lacks."""
        return self._rows[column]

    @property
    def label(self) -> str:
        return "Lower bound" if self.is_bound else table.LABELS.get(self.name, self.name)

    def energy(self, power: Array) -> float:
        return self.hours * float(power.sum())

    def drawn(self, storage: str) -> Array:
        """The fall of stored energy in each plant step, self-discharge included."""
        start = self.simulation.state.energy[storage]
        return -np.diff(self.plant[f"energy_{storage}"], prepend=start)

    def changes(self, generator: str) -> Array:
        """By plant step, 1 at a start and −1 at a stop."""
        return np.diff(self.plant[f"on_{generator}"], prepend=self.simulation.state.on[generator])

    def cycles(self, storages: Sequence[str]) -> float:
        """The energy drawn, in multiples of the usable capacity."""
        usable = sum(self.grid.storages[n].x_max - self.grid.storages[n].x_min for n in storages)
        drawn = sum(float(self.drawn(name).clip(0).sum()) for name in storages)
        return drawn / usable if usable else 0.0

    @cached_property
    def breaches(self) -> Mask:
        """Plant steps that broke a limit which binds the optimum."""
        broken = (self.plant["violation"] > 0) | (self.plant["outside_band"] > 0)
        if self.grid.reserve and self.grid.reserve.price_energy is None:
            broken |= self.plant["reserve_shortfall"] > 0
        return broken

    @cached_property
    def broken(self) -> Mask:
        """Steps with such a plant step."""
        return np.asarray(self.breaches.reshape(self.steps, -1).any(axis=1))

    def cost_parts(self) -> dict[str, float]:
        """Priced anew from the powers, so that their sum checks the cost that the plant paid."""
        grid, hours, integral = self.grid, self.hours, self.plant.integral
        keys = ("fuel", "running", "starts", "unserved", "wear", "reserve", "stored")
        parts = dict.fromkeys(keys, 0.0)
        for name, generator in grid.generators.items():
            changes = self.changes(name)
            parts["fuel"] += generator.power_weight(hours) / hours * integral(f"power_{name}")
            parts["running"] += generator.running_weight(hours) / hours * integral(f"on_{name}")
            parts["starts"] += generator.cost_switch * np.abs(changes).sum()
            parts["starts"] += generator.price_start * changes.clip(0).sum()
        for name, storage in grid.storages.items():
            given = self.plant.hours * self.plant[f"power_{name}"].clip(0).sum()
            parts["wear"] += storage.price_wear * given
            parts["stored"] += storage.power_weight(hours) / hours * self.drawn(name).sum()
        if grid.shedding:
            parts["unserved"] = grid.shedding.power_weight(hours) / hours * integral("unserved")
        if grid.reserve and grid.reserve.price_energy:
            parts["reserve"] = grid.reserve.price_energy * integral("reserve_shortfall")
        return {key: float(value) for key, value in parts.items()}

    @cached_property
    def cost(self) -> float:
        return self.bound if self.is_bound else math.fsum(self["cost"])

    @cached_property
    def bound(self) -> float:
        """Of the optimum: no operation within the limits costs less. NaN if none is known."""
        bound = self._optimum.get("bound")
        if bound is not None and math.isfinite(bound):
            return float(bound)
        return self.cost if self._optimum.get("exact", True) else math.nan

    @cached_property
    def is_near_zero(self) -> bool:
        """Whether a percentage of this cost would mislead: energy left in storage makes up for
        over half of what was paid, or the generators are hardly needed."""
        grid, credit = self.grid, -self.cost_parts()["stored"]
        prices = [unit.power_weight(self.hours) / self.hours for unit in grid.generators.values()]
        by_fuel = min(prices, default=0.0) * self.plant.integral("demand")
        return self.cost <= max(credit, _NEAR_ZERO * by_fuel, 1e-9)

    def totals(self, optimum: "Run") -> Totals:
        """docs/operation.md explains each."""
        excess = self.cost - optimum.cost
        row: Totals = {
            "strategy": self.name,
            "cost": self.cost,
            "above_optimum": math.nan if optimum.is_near_zero else 100 * excess / optimum.cost,
            **dict.fromkeys(("fuel", "unserved", "curtailed", "starts"), math.nan),
            "yearly_cost": self.cost * HOURS_A_YEAR / (self.steps * self.hours),
            "lower_bound": self.is_bound,
            "energy_unit": self.grid.energy_unit,
            "currency": self.grid.currency or "",
        }
        row |= {} if self.is_bound else self._dispatch_totals()
        proven = (self.bound, self._gap()) if self is optimum else (math.nan, math.nan)
        row |= {"extra_cost": excess, **dict(zip(("bound", "gap"), proven, strict=True))}
        row |= {"plant_steps": self.plant.count}
        return row | ({} if self.is_bound else self._fuel_totals())

    def _gap(self) -> float:
        if self.is_bound:
            return math.nan
        if math.isclose(self.cost, self.bound, rel_tol=1e-7, abs_tol=1e-4):
            return 0.0
        sound = self.bound > 0 and not self.is_near_zero
        return 100 * (self.cost - self.bound) / self.bound if sound else math.nan

    def _fuel_totals(self) -> Totals:
        """Of the generators that have a fuel curve."""
        integral, fuel = self.plant.integral, self.grid.fuel
        litres = [
            line.per_hour * integral(f"on_{name}") + line.per_energy * integral(f"power_{name}")
            for name, unit in self.grid.generators.items()
            if (line := unit.fuel_line)
        ]
        if not (litres and fuel):
            return {}
        return {
            "litres": sum(litres),
            "co2": sum(litres) * (math.nan if fuel.co2 is None else fuel.co2),
        }

    def _dispatch_totals(self) -> Totals:
        grid, plant = self.grid, self.plant
        powers = ("demand", "unserved", "curtailed", "dumped", "surplus", "reserve_shortfall")
        energies = {key: plant.integral(key) for key in powers}
        fuel = plant.integral("conventional_infeed")
        served = energies["demand"] - energies["unserved"]
        hertz = plant["frequency"] if grid.band else np.empty(0)
        hertz = hertz[np.isfinite(hertz)]
        return {
            "fuel": fuel,
            "starts": int(plant["starts"].sum()),
            **{f"cost_{key}": cost for key, cost in self.cost_parts().items()},
            **energies,
            "renewable_share": 100 * max(1 - fuel / served, 0.0) if served > 0 else math.nan,
            "running_hours": float(sum(plant.integral(f"on_{name}") for name in grid.generators)),
            "storage_cycles": self.cycles(list(grid.storages)),
            "frequency_min": float(hertz.min()) if hertz.size else math.nan,
            "frequency_max": float(hertz.max()) if hertz.size else math.nan,
            "violations": int(self.breaches.sum()),
            "outside_band": int(np.count_nonzero(plant["outside_band"] > 0)),
            "outside_interval": int(np.nansum(plant["outside_interval"])),
            "fallbacks": self._rows.filled("fallback"),
        }


def read_runs(folder: Path, names: Sequence[str]) -> list[Run]:
    """Of a study's results folder. `names` begins with the optimum."""
    return [Run(folder / "operation" / f"{name}.parquet") for name in names]
