"""The stored loops of the target `operation`, and their totals."""

import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from droopmpc.base import store
from droopmpc.control.strategies.table import LABELS
from droopmpc.forecast.forecasts import Array
from droopmpc.study.simulation import Simulation

HOURS_A_YEAR = 8760
CLAIRVOYANT = ("optimum", "prescient")

Mask = NDArray[np.bool_]
Totals = dict[str, Any]
"""A row of tables/operation.csv. A lower bound has costs only."""


class Run:
    """One strategy's rows, from operation/STRATEGY.parquet."""

    def __init__(self, path: Path) -> None:
        self.name, self.metadata = path.stem, store.read_metadata(path)
        self._rows = store.open_table(path).read(use_threads=False)
        recorded = self.metadata["configuration"]
        self.simulation = Simulation.parse(
            {key: recorded[key] for key in Simulation.model_fields if key in recorded}
        )
        self.grid, self.hours = self.simulation.grid, self.simulation.step_hours
        self.steps: int = self.simulation.steps
        self.is_bound = not self.metadata.get("optimum", {}).get("exact", True)
        """Only its cost counts: no plant could follow its dispatch."""

    def __getitem__(self, column: str) -> Array:
        """Zeros, for a feature that the grid lacks."""
        if column not in self._rows.column_names:
            return np.zeros(self.steps)
        values: Array = self._rows[column].cast(pa.float64()).to_numpy()
        return values

    @property
    def label(self) -> str:
        return "Lower bound" if self.is_bound else LABELS.get(self.name, self.name)

    def energy(self, power: Array) -> float:
        return self.hours * float(power.sum())

    def drawn(self, storage: str) -> Array:
        """The fall of stored energy in each step."""
        start = self.simulation.state.energy[storage]
        return -np.diff(self[f"energy_{storage}"], prepend=start)

    def changes(self, generator: str) -> Array:
        """1 at a start and −1 at a stop."""
        return np.diff(self[f"on_{generator}"], prepend=self.simulation.state.on[generator])

    def cycles(self, storages: Sequence[str]) -> float:
        """The energy drawn, in multiples of the usable capacity."""
        usable = sum(self.grid.storages[n].x_max - self.grid.storages[n].x_min for n in storages)
        drawn = sum(float(self.drawn(name).clip(0).sum()) for name in storages)
        return drawn / usable if usable else 0.0

    @cached_property
    def broken(self) -> Mask:
        """Steps that broke a limit which binds the optimum."""
        broken = (self["violation"] > 0) | (self["outside_band"] > 0)
        if self.grid.reserve and self.grid.reserve.price_energy is None:
            broken |= self["reserve_shortfall"] > 0
        return broken

    def cost_parts(self) -> dict[str, float]:
        """Priced anew from the powers, so that their sum checks the cost that the plant paid."""
        grid, hours = self.grid, self.hours
        keys = ("fuel", "running", "starts", "unserved", "wear", "reserve", "stored")
        parts = dict.fromkeys(keys, 0.0)
        for name, generator in grid.generators.items():
            changes = self.changes(name)
            parts["fuel"] += generator.power_weight(hours) * self[f"power_{name}"].sum()
            parts["running"] += generator.running_weight(hours) * self[f"on_{name}"].sum()
            parts["starts"] += generator.cost_switch * np.abs(changes).sum()
            parts["starts"] += generator.price_start * changes.clip(0).sum()
        for name, storage in grid.storages.items():
            parts["wear"] += storage.price_wear * self.energy(self[f"power_{name}"].clip(0))
            parts["stored"] += storage.power_weight(hours) / hours * self.drawn(name).sum()
        if grid.shedding:
            parts["unserved"] = grid.shedding.power_weight(hours) * self["unserved"].sum()
        if grid.reserve and grid.reserve.price_energy:
            parts["reserve"] = grid.reserve.price_energy * self.energy(self["reserve_shortfall"])
        return {key: float(value) for key, value in parts.items()}

    @cached_property
    def cost(self) -> float:
        if not self.is_bound:
            return math.fsum(self["cost"])
        bound = self.metadata["optimum"]["bound"]
        return math.nan if bound is None or math.isinf(bound) else float(bound)

    def totals(self, optimum: "Run") -> Totals:
        """docs/operation.md explains each."""
        excess = self.cost - optimum.cost
        row: Totals = {
            "strategy": self.name,
            "cost": self.cost,
            "above_optimum": 100 * excess / (abs(optimum.cost) or math.nan) if excess else 0.0,
            **dict.fromkeys(("fuel", "unserved", "curtailed", "starts"), math.nan),
            "yearly_cost": self.cost * HOURS_A_YEAR / (self.steps * self.hours),
            "lower_bound": self.is_bound,
        }
        units = {"energy_unit": self.grid.energy_unit, "currency": self.grid.currency or ""}
        return row | units | ({} if self.is_bound else self._dispatch_totals())

    def _dispatch_totals(self) -> Totals:
        grid = self.grid
        powers = ("demand", "unserved", "curtailed", "dumped", "surplus", "reserve_shortfall")
        energies = {key: self.energy(self[key]) for key in powers}
        fuel = self.energy(self["conventional_infeed"])
        served = energies["demand"] - energies["unserved"]
        hertz = self["frequency"][np.isfinite(self["frequency"])] if grid.band else ()
        return {
            "fuel": fuel,
            "starts": int(self["starts"].sum()),
            **{f"cost_{key}": cost for key, cost in self.cost_parts().items()},
            **energies,
            "renewable_share": 100 * max(1 - fuel / served, 0.0) if served > 0 else math.nan,
            "running_hours": float(sum(self.energy(self[f"on_{n}"]) for n in grid.generators)),
            "storage_cycles": self.cycles(list(grid.storages)),
            "frequency_min": float(min(hertz, default=math.nan)),
            "frequency_max": float(max(hertz, default=math.nan)),
            "violations": int(self.broken.sum()),
            "outside_band": int(np.count_nonzero(self["outside_band"])),
            "outside_interval": int(np.nansum(self["outside_interval"])),
            "fallbacks": self._rows.num_rows - self._rows["fallback"].null_count,
        }


def read_runs(folder: Path, names: Sequence[str]) -> list[Run]:
    """Of a study's results folder. `names` begins with the optimum."""
    return [Run(folder / "operation" / f"{name}.parquet") for name in names]
