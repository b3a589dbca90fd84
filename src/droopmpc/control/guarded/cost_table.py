"""The learnt cost to go: a table over past steps, commitment states and stored energy."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from droopmpc.base.jit import records
from droopmpc.control.dynamic.commitments import Commitments
from droopmpc.control.guarded.iteration import BLOCK, NODE, iterate
from droopmpc.control.guarded.sketch import Sketch
from droopmpc.control.strategies.protocol import Record
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import GENERATOR, STORAGE, Bus, Machine
from droopmpc.model.plant import Plant, PlantState

NEIGHBOURS = 9
POINTS, CROWDING = 21, 1.6
"""Of stored energy. They crowd towards empty, where the cost to go bends most."""
SWEEPS = 3
"""Each lets the table look a day further."""
MOST_STATES = 64


class CostTable:
    """For the sketch of a grid with `day` steps a day. Shorter steps are joined into hours."""

    def __init__(self, plant: Plant, day: int) -> None:
        self.stride = stride = max(n for n in range(1, max(day // 24, 1) + 1) if day % n == 0)
        self._day, self._count = day // stride, len(plant.grid.renewables)
        hours = plant.step_hours
        self._sketch = Sketch(plant.grid, hours, self._day, MOST_STATES, stride)
        self._commitments = Commitments(self._sketch.grid, hours * stride, self._day)
        self._numbers: dict[tuple[float, ...], int] = {}

        # The table's costs are per step of the plant, so only those of a switch are scaled.
        sketched = Plant(self._sketch.grid, hours)
        real = {key: getattr(plant.bus, key) for key in ("dump_max", "reserve_is_hard")}
        self._bus = records([replace(sketched.bus, step_hours=hours * stride, **real)], Bus)[0]
        units, self._reserve = (
            sketched.machines(),
            (plant.bus.reserve_power, plant.bus.reserve_share),
        )
        self._storage = next((unit for unit in units if unit.kind == STORAGE), Machine())
        self._worth = self._storage.power_cost / hours
        generators = [unit for unit in units if unit.kind == GENERATOR]
        self._blocks = np.array([_block(generators, on) for on in self._commitments.choices], BLOCK)
        capacity = self._storage.x_max - self._storage.x_min
        self._levels = capacity * np.linspace(0, 1, POINTS) ** CROWDING
        self._values = np.empty((0, 0, 0), np.float32)

    def learn(self, record: Record, likeness: Array) -> None:
        """From whole days. Steps with a near `likeness` stand in for one another."""
        nodes, day = self._nodes(record), self._day
        days = len(nodes) // day
        by_time = likeness[:: self.stride].reshape(days, day, -1).transpose(1, 0, 2)
        distances = ((by_time[:, :, None] - by_time[:, None]) ** 2).sum(axis=3)
        distances[-1, :, -1] = np.inf  # nothing has followed the very last step
        nearest = np.argsort(distances, axis=2, kind="stable")[..., : min(NEIGHBOURS, days // 2)]
        neighbours = (nearest * day + np.arange(day)[:, None, None]).transpose(1, 0, 2)

        storage = self._storage
        values = np.empty((len(nodes), len(self._commitments.table) - 1, POINTS), np.float32)
        values[:] = -self._worth / self.stride * self._levels
        grid = (self._bus, records([storage], Machine)[0], self._blocks, self._commitments.table)
        prices, links = self._commitments.prices / self.stride, neighbours.reshape(len(nodes), -1)
        iterate(*grid, prices, nodes, links.copy(), day, SWEEPS, self._levels, values)
        self._values = values

    def after(
        self, steps: Integers, commitments: Sequence[PlantState], choice: Integers, energy: Array
    ) -> Array:
        """As `Estimate.after`, for the scenarios that followed these `steps` of the record."""
        states, storage = (
            np.array(list(map(self._number, commitments)))[choice, None],
            self._storage,
        )
        place = np.interp(energy - storage.x_min, self._levels, np.arange(POINTS))
        below = np.minimum(np.maximum(place.astype(int), 0), POINTS - 2)

        def value(nodes: Integers) -> Array:
            left, right = self._values[nodes, states, below], self._values[nodes, states, below + 1]
            return np.asarray(left + (place - below) * (right - left))

        nodes, rest = np.divmod(steps + 1, self.stride)
        values, share = value(nodes), rest[0] / self.stride
        if share:
            values = (1 - share) * values + share * value(nodes + 1)
        # The plant has priced the change of stored energy, whose worth is here in the values.
        return np.asarray(self.stride * values + self._worth * energy)

    def _number(self, state: PlantState) -> int:
        key = (*state.on, *state.hours_in_state)
        if key not in self._numbers:
            self._numbers[key] = self._commitments.number(self._sketch.state(state))
        return self._numbers[key]

    def _nodes(self, record: Record) -> Any:
        def split(values: Array) -> tuple[Array, Array]:
            means = values.reshape(-1, self.stride, values.shape[1]).mean(axis=1)
            return means[:, : self._count].sum(axis=1), means[:, self._count :].sum(axis=1)

        (available, demand), low, high = map(
            split, (record.measured, record.low[:, 0], record.high[:, 0])
        )
        nodes = np.empty(len(demand), NODE)
        nodes["net"], nodes["need"], nodes["least"] = demand - available, high[1] - low[0], low[1]
        nodes["spare"] = self._reserve[0] + self._reserve[1] * demand
        return nodes


def _block(generators: Sequence[Machine], on: Sequence[bool]) -> tuple[float, ...]:
    units = [unit for unit, running in zip(generators, on, strict=True) if running]
    least, most = sum(unit.p_min for unit in units), sum(unit.p_max for unit in units)
    cost = sum(unit.running_cost + unit.power_cost * unit.p_min for unit in units)
    price = sum(unit.power_cost * (unit.p_max - unit.p_min) for unit in units) / (
        most - least or 1.0
    )
    return least, most, cost, price, max((unit.p_max for unit in units), default=0.0)
