"""The weather that comes in a loop, as the plant meets it."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from droopmpc.forecast.forecasts import Forecasts
from droopmpc.model.certificate import TOLERANCE
from droopmpc.model.outlook import Array
from droopmpc.model.plant import Plant
from droopmpc.model.problem import least_power_base
from droopmpc.study.simulation import Simulation
from droopmpc.study.stepper import Stepper

BLOCK_ROWS = 4096
"""The plant steps that are held in memory at a time."""


class Realization:
    """One of `Forecasts.realization`, with the units that are `out` by step."""

    def __init__(
        self, simulation: Simulation, forecasts: Forecasts, name: str, out: NDArray[np.bool_]
    ) -> None:
        self.simulation, self._forecasts, steps = simulation, forecasts, simulation.steps
        self.coming = forecasts.realization(name, simulation.grid.loads)
        """By step and name, with the horizon of the last step."""
        fine = forecasts.fine if name == "measured" and simulation.plant_steps > 1 else None
        self.fine = (self.coming[:, None] if fine is None else fine)[:steps]
        """By step, plant step and name."""
        self.block = max(BLOCK_ROWS // self.fine.shape[1], 1)
        self._out, self._renewables = out[:steps], len(simulation.grid.renewables)
        self._low, self._high = (forecasts.bounds[b][:steps, 0] for b in ("low", "high"))

    @cached_property
    def outside(self) -> NDArray[np.bool_]:
        """By step and plant step: whether a value leaves the interval that was issued last."""
        low, high = self._low[:, None], self._high[:, None] * (1 + 1e-12)
        return np.asarray(((self.fine < low) | (self.fine > high)).any(axis=2))

    @property
    def mean_demand(self) -> float:
        return float(self.fine[..., self._renewables :].sum(axis=2).mean())

    def extremes(self, steps: slice) -> tuple[Array, Array]:
        """w^min and w^max of each of these steps, as forecast just before it."""
        low, high, count = self._low[steps], self._high[steps], self._renewables
        lean = np.hstack([low[:, :count], high[:, count:]])
        return lean, np.hstack([high[:, :count], low[:, count:]])

    def stepper(self, plant: Plant, foresight: bool = False, runs: int = 1) -> Stepper:
        return Stepper(plant, self.fine, self._out, self._noise(foresight), runs)

    def _noise(self, foresight: bool) -> Array:
        """`certificate.tolerance_for` the outlook of each step."""
        steps, horizon, first = self.simulation.steps, self.simulation.horizon, self._renewables
        high = self.coming[:, None] if foresight else self._forecasts.bounds["high"]
        if high.shape[1] == 1:
            peak = sliding_window_view(high[:, 0, first:].sum(axis=1), horizon)[:steps].max(axis=1)
        else:
            parts = np.array_split(high[:steps, :horizon, first:], steps // BLOCK_ROWS + 1)
            peak = np.concatenate([part.sum(axis=2).max(axis=1) for part in parts])
        base = np.maximum(peak, least_power_base(self.simulation.grid))
        return TOLERANCE * np.where(base > 0, base, 1.0)
