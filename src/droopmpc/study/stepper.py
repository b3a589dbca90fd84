"""The way in to `plant_steps.py`: a plant in the weather of a loop, in Python or compiled."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from droopmpc.control.station import Thresholds, merit_order
from droopmpc.model.outlook import Array
from droopmpc.model.physics import Bus, Machine
from droopmpc.model.plant import Action, Plant, PlantState
from droopmpc.study import plant_steps

WORTH_COMPILING = 50_000
"""Plant steps times units. Python takes a second or two for these, about what numba takes to load.
To compile, if that has not been done before, takes five to ten."""


class Stepper:
    """`plant` is at the strategy's step. `weather` is by step, plant step and name, `out` by step
    and unit, and `noise` by step. Each way to move on returns rows by step, plant step and column.
    Python and compiled code give the same bits, so `runs` through the weather only sets the speed.
    """

    def __init__(
        self, plant: Plant, weather: Array, out: NDArray[np.bool_], noise: Array, runs: int = 1
    ) -> None:
        grid, (steps, parts, _) = plant.grid, weather.shape
        self.plant, self._fine = plant, plant.divided(parts)
        self._series = [np.require(part, requirements=("C", "W")) for part in (weather, out, noise)]
        self._nominal = grid.band.nominal if grid.band else math.nan
        self._generators, self._storages = len(grid.generators), len(grid.storages)
        width = plant_steps.FIRST_POWER + 2 * len(grid.units) + self._generators + self._storages
        self._shape = (parts, width)
        self._compiled = runs * steps * parts * len(grid.units) > WORTH_COMPILING
        self._kernels: Any = plant_steps
        if self._compiled:
            from droopmpc.study import compiled_steps

            self._kernels = compiled_steps
        self._bus = self._records([self._fine.bus], Bus)[0]

    def begin(self, state: PlantState) -> None:
        self._units = self._records(self._fine.machines(state), Machine)
        self._charging = False
        if self._compiled:
            count, units = self._generators, self._units
            self._state = (
                units["energy"][count : count + self._storages],
                units["was_on"][:count],
                units["hours_in_state"][:count],
            )

    def state(self) -> PlantState:
        if self._compiled:
            energy, on, hours = self._state
            return PlantState(energy.tolist(), on.tolist(), hours.tolist())
        count, units = self._generators, self._units
        return PlantState(
            [unit.energy for unit in units[count : count + self._storages]],
            [unit.was_on for unit in units[:count]],
            [unit.hours_in_state for unit in units[:count]],
        )

    def hold(self, step: int, action: Action, limits: Sequence[tuple[float, float]]) -> Array:
        """One step, whose rows are by plant step and column."""
        command = [*action.setpoints, *action.on]
        for pair in limits:
            command += pair
        command.append(action.shed_above)
        (weather, out, noise), given, rows = self._series, self._given, np.zeros(self._shape)
        self._kernels.hold(
            *(self._bus, self._units, given(weather[step]), given(out[step]), noise.item(step)),
            *(self._nominal, rows, given(np.array(command, float))),
        )
        return rows

    def follow_rule(self, steps: slice, lean: Array, rich: Array, charge_setpoint: float) -> Array:
        """`lean` and `rich` are w^min and w^max of these steps."""
        worst, best = (self._records(self.plant.machines(), Machine) for _ in range(2))
        bus, extremes = self._records([self.plant.bus], Bus)[0], map(self._given, (lean, rich))
        return self._run("follow_rule", steps, bus, worst, best, *extremes, charge_setpoint)[0]

    def run_station(self, steps: slice, rule: Thresholds) -> Array:
        order = self._given(np.array(merit_order(self._fine.machines()), np.int64))
        rows, self._charging = self._run("run_station", steps, order, rule, self._charging)
        return rows

    def replay_log(self, steps: slice, logged: Array) -> Array:
        return self._run("replay_log", steps, self._given(logged[steps]))[0]

    def _run(self, kernel: str, steps: slice, *own: object) -> tuple[Array, Any]:
        series = [self._given(part[steps]) for part in self._series]
        rows = np.zeros((len(series[0]), *self._shape))
        function = getattr(self._kernels, kernel)
        return rows, function(self._bus, self._units, *series, self._nominal, rows, *own)

    def _given(self, values: NDArray[Any]) -> Any:
        """Python is quicker with its own numbers."""
        return np.ascontiguousarray(values) if self._compiled else values.tolist()

    def _records(self, items: Sequence[Any], kind: type) -> Any:
        if not self._compiled:
            return items
        from droopmpc.base.jit import records

        return records(items, kind)
