"""A grid that the dynamic programme covers, standing in for the real one where costs are guessed.

Storages are merged. Where generators are too many they are joined in blocks by price, and where
their minimum times make too many states, those are shortened. Safety never rests on a sketch.
"""

import math
from collections.abc import Sequence

import numpy as np

from droopmpc.control.dynamic.commitments import count_states
from droopmpc.model.grid import Generator, Grid, Storage, Unit
from droopmpc.model.outlook import Array, Outlook
from droopmpc.model.plant import PlantState

MOST_BLOCKS = 4
LAST_RESORT = 30.0
"""How many times dearer than any unit a broken limit counts."""


def blocks_of(grid: Grid, step_hours: float) -> list[list[int]]:
    """The generators that switch together."""
    prices = [_full_load_price(unit, step_hours) for unit in grid.generators.values()]
    if len(prices) <= MOST_BLOCKS:
        return [[index] for index in range(len(prices))]
    return [
        part.tolist() for part in np.array_split(np.argsort(prices, kind="stable"), MOST_BLOCKS)
    ]


class Sketch:
    def __init__(
        self, grid: Grid, step_hours: float, horizon: int, most_states: int, stride: int = 1
    ) -> None:
        """It has at most `most_states` when `stride` steps count as one."""
        generators, storages = list(grid.generators.values()), list(grid.storages.values())
        self.blocks = blocks_of(grid, step_hours)
        self._sizes = [unit.p_max for unit in generators]
        self._first_renewable = len(generators) + len(storages)
        self._storages = slice(len(generators), self._first_renewable)

        names = list(grid.generators)
        joined = {names[b[0]]: _joined([generators[i] for i in b], step_hours) for b in self.blocks}
        merged = {next(iter(grid.storages)): _merged(storages, step_hours)} if storages else {}
        sketch = grid.without_band().model_copy(
            update={
                "generators": joined,
                "storages": merged,
                "min_generators": min(grid.min_generators, len(joined)),
            }
        )
        while count_states(sketch, step_hours * stride, horizon) > most_states:
            sketch = sketch.with_units(_shorter_times)
        self.grid = sketch.lenient(step_hours, LAST_RESORT)

    def state(self, state: PlantState) -> PlantState:
        """A block runs if any of its generators does, since the last of them switched."""
        return PlantState(
            [sum(state.energy)] if state.energy else [],
            [any(state.on[index] for index in block) for block in self.blocks],
            [min(state.hours_in_state[index] for index in block) for block in self.blocks],
        )

    def powers(self, on: Sequence[bool], power: Sequence[float]) -> list[float]:
        """Of the real generators, from those of the blocks. NaN is off."""
        powers = [math.nan] * len(self._sizes)
        for block, running, total in zip(self.blocks, on, power, strict=False):
            for index in block if running else ():
                powers[index] = (
                    total * self._sizes[index] / (sum(self._sizes[i] for i in block) or 1.0)
                )
        return powers

    def outlook(self, outlook: Outlook, values: Array) -> Outlook:
        """With `values` certain. A block or the storage is out if all of it is."""
        out = outlook.out
        parts = [out[:, block].all(axis=1, keepdims=True) for block in self.blocks]
        if self.grid.storages:
            parts.append(out[:, self._storages].all(axis=1, keepdims=True))
        return Outlook(values, values, values, np.hstack([*parts, out[:, self._first_renewable :]]))


def _shorter_times(unit: Unit) -> dict[str, float]:
    keys = ("min_up_hours", "min_down_hours") if isinstance(unit, Generator) else ()
    return {key: 0.8 * getattr(unit, key) for key in keys}


def _full_load_price(unit: Generator, hours: float) -> float:
    return unit.power_weight(hours) + unit.running_weight(hours) / (unit.p_max or math.inf)


def _joined(units: Sequence[Generator], hours: float) -> Generator:
    if len(units) == 1:
        return units[0].model_copy(update={"droop": 1.0, "droop_percent": None})
    sums = ("p_min", "p_max", "cost_on", "cost_switch", "price_hour", "price_start")
    keys = {key: sum(getattr(unit, key) for unit in units) for key in sums}
    keys |= {key: max(getattr(u, key) for u in units) for key in ("min_up_hours", "min_down_hours")}
    price = sum(unit.power_weight(hours) * unit.p_max for unit in units) / (keys["p_max"] or 1.0)
    return Generator.model_construct(None, **keys, droop=1.0, price_energy=price / hours)


def _merged(units: Sequence[Storage], hours: float) -> Storage:
    sizes = [unit.x_max - unit.x_min for unit in units]
    weights = sizes if any(sizes) else None
    keys = {
        key: sum(getattr(u, key) for u in units) for key in ("p_min", "p_max", "x_min", "x_max")
    }
    for key in (
        "charge_efficiency",
        "discharge_efficiency",
        "price_wear",
        "price_reserve",
        "self_discharge",
    ):
        keys[key] = float(np.average([getattr(unit, key) for unit in units], weights=weights))
    keys["x_reserve"] = sum(
        unit.x_min if unit.x_reserve is None else unit.x_reserve for unit in units
    )
    price = float(np.average([unit.power_weight(hours) for unit in units], weights=weights))
    return Storage.model_construct(None, **keys, droop=1.0, price_energy=price / hours)
