"""The columns of a loop's rows."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from droopmpc.model.grid import Grid
from droopmpc.model.outlook import Array
from droopmpc.model.plan import Plan
from droopmpc.model.plant import Outcome
from droopmpc.study.plant_steps import QUANTITIES

Row = dict[str, Any]
Columns = dict[str, NDArray[Any]]


class Note(NamedTuple):
    """What a loop keeps of a step's decision. All but the last two are columns."""

    status: str = "rule"
    predicted_cost: float | None = None
    gap: float | None = None
    solves: int = 0
    fallback: str | None = None
    seconds: float = 0.0
    binaries: int = 0

    @classmethod
    def of(cls, plan: Plan | None, fallback: str | None = None) -> "Note":
        if plan is None:
            return cls(fallback=fallback)
        gap = None if plan.bound is None else plan.gap
        return cls(plan.status, plan.cost, gap, plan.solves, fallback, plan.seconds, plan.binaries)


class Layout:
    """From the rows of `plant_steps.py`, by step, plant step and place, to named columns."""

    def __init__(self, grid: Grid) -> None:
        kinds: dict[str, Iterable[str]] = {
            "power": grid.units,
            "setpoint": grid.units,
            "on": grid.generators,
            "energy": grid.storages,
        }
        own = [f"{kind}_{name}" for kind, names in kinds.items() for name in names]
        absent = {
            "dumped": not grid.dump_load,
            "reserve_shortfall": not grid.reserve,
            **dict.fromkeys(("frequency", "outside_band"), not grid.band),
        }
        names = [*QUANTITIES, *own]
        self.width = len(names)
        self._places = {name: place for place, name in enumerate(names) if not absent.get(name)}
        self._types: dict[str, type] = dict.fromkeys(self._places, float)
        for name in self._places:
            if name in ("switchings", "starts"):
                self._types[name] = int
            elif name.startswith(("outside_", "on_")):
                self._types[name] = bool
        self._sums = [names.index(name) for name in ("cost", "switchings", "starts")]
        self._peaks = [names.index(n) for n in ("violation", "outside_interval", "outside_band")]
        self._state = len(QUANTITIES) + 2 * len(grid.units)

    def of_steps(self, rows: Array) -> Array:
        """By step: means of powers, sums of costs and switches, the worst breach, the end state."""
        if rows.shape[1] == 1:
            return rows[:, 0]
        with np.errstate(invalid="ignore"):
            steps: Array = rows.mean(axis=1)
        steps[:, self._sums] = rows[:, :, self._sums].cumsum(axis=1)[:, -1]
        steps[:, self._peaks] = rows[:, :, self._peaks].max(axis=1)
        steps[:, self._state :] = rows[:, -1, self._state :]
        return steps

    def row(self, step: int, time: int, note: Note, rows: Array) -> Row:
        """Of one step."""
        values = self.of_steps(rows)[0].tolist()
        row: Row = {"step": step, "time": time}
        row.update(zip(Note._fields[:-2], note, strict=False))
        return row | {n: self._types[n](values[place]) for n, place in self._places.items()}

    def columns(
        self, first: int, times: NDArray[np.int64], notes: Sequence[Sequence[Any]], rows: Array
    ) -> Columns:
        """One row a step, for the steps from `first`, which start at `times`."""
        return self._named(first, times, notes, self.of_steps(rows))

    def plant_columns(
        self,
        first: int,
        times: NDArray[np.int64],
        notes: Sequence[Sequence[Any]],
        rows: Array,
        seconds: int,
    ) -> Columns:
        """One row a plant step of so many `seconds`. It repeats the number and the plan of its
        step, but `solves` is counted once."""
        steps, parts, width = rows.shape
        columns = self._named(first, times, notes, rows.reshape(-1, width))
        for name in ("step", "time", *Note._fields[:-2]):
            columns[name] = np.repeat(columns[name], parts)
        part = np.tile(np.arange(parts), steps)
        columns["time"] += seconds * part
        columns["solves"] *= part == 0
        return columns

    def _named(
        self, first: int, times: NDArray[np.int64], notes: Sequence[Sequence[Any]], rows: Array
    ) -> Columns:
        columns: Columns = {"step": first + np.arange(len(times)), "time": times}
        kinds = (object, float, float, int, object)
        for name, kind, values in zip(Note._fields, kinds, zip(*notes, strict=True), strict=False):
            columns[name] = np.array(values, kind)
        return columns | {n: rows[:, at].astype(self._types[n]) for n, at in self._places.items()}


def plan_columns(plan: Plan | None) -> Row:
    return dict(zip(Note._fields[:4], Note.of(plan), strict=False))


def infeeds(outcome: Outcome) -> tuple[float, float]:
    """Conventional and renewable power."""
    generators, storages = len(outcome.state.on), len(outcome.state.energy)
    return math.fsum(outcome.power[:generators]), math.fsum(outcome.power[generators + storages :])
