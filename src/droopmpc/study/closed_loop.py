"""One strategy on the plant, one row a step. docs/results.md lists the columns."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from droopmpc.control.station_settings import StationSettings
from droopmpc.control.strategies import table
from droopmpc.control.strategies.protocol import Policy, Setting, Situation
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.model.certificate import Dispatch
from droopmpc.model.controllers import CONTROLLERS
from droopmpc.model.outlook import Array
from droopmpc.model.plan import Plan
from droopmpc.model.plant import Plant, PlantState
from droopmpc.model.problem import State
from droopmpc.study import rivals
from droopmpc.study.plant_steps import OUTSIDE_INTERVAL, VIOLATION
from droopmpc.study.realization import Realization
from droopmpc.study.rows import Columns, Layout, Note, Row
from droopmpc.study.simulation import Simulation
from droopmpc.study.timeline import Timeline
from droopmpc.study.tuning import tune_spare

if TYPE_CHECKING:
    from droopmpc.control.strategies.own import Function

BLOCK_SECONDS = 0.02
"""A block of planned steps ends after this time, so a killed job loses no more. No row depends on
where a block ends."""


class Reference(NamedTuple):
    """A step of the prescient closed loop at the worst case."""

    step: int
    state: State
    dispatch: Sequence[Dispatch] | None
    """Its plan from that state, if no controller can do better."""


class Step(NamedTuple):
    row: Row
    plan: Plan | None
    before: State
    after: State


class Block(NamedTuple):
    """Consecutive steps from `first`."""

    first: int
    rows: Array
    """By step, plant step and the places of `plant_steps.py`."""
    notes: list[Note]
    after: PlantState
    planned: Sequence[tuple[PlantState, Plan | None]] = ()
    """Each step's state and plan, unless a rule decided."""


class ClosedLoop:
    """A strategy, by name, as a user's function or as a table entry, in one realization.

    `as_in_paper` looks a name up among the entries of the paper's study. The plant runs at the
    simulation's `plant_step_hours` in the realization `measured`, if the forecasts have those
    values. `station` holds the settings of that rule, and `recorded` the logged power of units, by
    step and plant step.
    """

    def __init__(
        self,
        simulation: Simulation,
        forecasts: Forecasts,
        strategy: "str | Function | table.Entry",
        realization: str = "worst",
        as_in_paper: bool = False,
        timeline: Timeline | None = None,
        station: StationSettings | None = None,
        recorded: Mapping[str, Array] | None = None,
    ) -> None:
        self.simulation, self.forecasts, self.strategy = simulation, forecasts, strategy
        entry = strategy if isinstance(strategy, table.Entry) else table.find(strategy)
        self.entry = entry = table.IN_THE_PAPER.get(str(strategy), entry) if as_in_paper else entry
        self.controller, self.foresight = entry.law, entry.foresight
        self.options = simulation.options(entry.setpoints)
        self._law, grid = CONTROLLERS[entry.law], simulation.grid
        # Real units saturate, whether or not their controller counts on it.
        self.plant = Plant(grid, simulation.step_hours, True, self._law.renewable_droop)
        self._timeline, self.layout = timeline or Timeline(simulation, forecasts), Layout(grid)
        self._weather = Realization(simulation, forecasts, realization, self._timeline.out)
        self.coming, self.plant_steps = self._weather.coming, self._weather.fine.shape[1]
        self._station, self._recorded = station or StationSettings(), recorded or {}

    @cached_property
    def settings(self) -> dict[str, float]:
        """Those that a rival runs with. The first use tunes them, if it is a tuned one."""
        if self.entry.rule == "station":
            own = self._station
            return (rivals.tuned(self._weather, own) if self.entry.tuned else own).model_dump()
        if not self.entry.tuned:
            return {}

        def run(spare: float) -> rivals.Score:
            blocks = self._planned(self._policy(spare), 0, self.plant.start(start), (), steps)
            return rivals.score(block.rows for block in blocks)

        start, steps = self.simulation.state, self.simulation.steps
        return {"spare_capacity": tune_spare(run, self._weather.mean_demand)}

    def run(
        self, first: int = 0, state: State | None = None, references: Iterable[Reference] = ()
    ) -> Iterator[Step]:
        """The steps from `first`, which starts in `state`. While the loop is in the state of the
        prescient one, `references` spare it the solves that they can."""
        before = state or self.simulation.state
        for step, rows, (note,), now, planned in self.blocks(first, state, references, most=1):
            row = self.layout.row(step, int(self.forecasts.times[step]), note, rows)
            after = self.plant.describe(now)
            yield Step(row, planned[0][1] if planned else None, before, after)
            before = after

    def columns(self, by_plant_step: bool = False) -> Columns:
        """The rows of `run` as arrays, far quicker. A missing number is NaN."""
        rows, notes = [], []
        for block in self.blocks():
            rows.append(block.rows)
            notes += block.notes
        return self.named(0, notes, np.concatenate(rows), by_plant_step)

    def named(self, first: int, notes: Sequence[Note], rows: Array, by_plant_step: bool) -> Columns:
        """The columns of one block, or of several that follow each other."""
        times = self.forecasts.times[first : first + len(rows)]
        if not by_plant_step:
            return self.layout.columns(first, times, notes, rows)
        seconds = round(3600 * self.simulation.step_hours) // self.plant_steps
        return self.layout.plant_columns(first, times, notes, rows, seconds)

    def blocks(
        self,
        first: int = 0,
        state: State | None = None,
        references: Iterable[Reference] = (),
        most: int | None = None,
    ) -> Iterator[Block]:
        """As `run`, in blocks of at `most` so many steps."""
        now, most = self.plant.start(state or self.simulation.state), most or self._weather.block
        if self.entry.rule:
            blocks = self._by_rule(first, now, most)
        else:
            policy = self._policy(self.settings.get("spare_capacity", 0.0))
            blocks = self._planned(policy, first, now, references, most)
        for block in blocks:
            steps = slice(block.first, block.first + len(block.rows))
            block.rows[:, :, OUTSIDE_INTERVAL] = self._weather.outside[steps]
            yield block

    def _policy(self, spare: float) -> Policy:
        simulation = self.simulation
        plant = self.plant
        if spare:
            plant = Plant(rivals.with_spare(plant.grid, plant.step_hours, spare), plant.step_hours)
        setting = Setting(plant, simulation.horizon, self.options, simulation.charge_setpoint)
        return self.entry.build(setting)

    def _by_rule(self, first: int, now: PlantState, most: int) -> Iterator[Block]:
        assert self.entry.rule
        stepper, advance = rivals.prepare(
            self.entry.rule, self._weather, self.settings, self._recorded
        )
        stepper.begin(now)
        note = Note("recorded" if self.entry.rule == "recorded" else "rule")
        for step in range(first, self.simulation.steps, most):
            rows = advance(slice(step, step + most))
            yield Block(step, rows, [note] * len(rows), stepper.state())

    def _planned(
        self,
        policy: Policy,
        first: int,
        now: PlantState,
        references: Iterable[Reference],
        most: int,
    ) -> Iterator[Block]:
        plant, timeline, coming = self.plant, self._timeline, self.coming
        steps, horizon = self.simulation.steps, self.simulation.horizon
        stepper, strict = self._weather.stepper(plant, self.foresight), None
        if not self._law.saturation:
            affine = Plant(plant.grid, plant.step_hours, False, self._law.renewable_droop)
            strict = self._weather.stepper(affine, self.foresight)
        stepper.begin(now)
        ahead = (reference for reference in references if reference.step >= first)
        while first < steps:
            rows, notes, planned, until = [], [], [], time.monotonic() + BLOCK_SECONDS
            for step in range(first, min(first + most, steps)):
                reference, shared = next(ahead, None), None
                if reference and _same(reference.state, plant.describe(now)):
                    shared = reference.dispatch
                outlook = timeline.outlook(step)
                if self.foresight:
                    outlook = outlook.certain(coming[step : step + horizon])
                situation = Situation(step, now, outlook, timeline.past(coming, step), shared)
                action, plan, fallback = policy.decide(situation)
                assert action is not None, "every entry of the table ends in a rule"
                limits = action.limits or plant.storage_limits(now.energy)
                rows.append(own := stepper.hold(step, action, limits))
                if strict:
                    strict.begin(now)
                    breach = strict.hold(step, action, limits)[:, VIOLATION]
                    own[:, VIOLATION] = np.maximum(own[:, VIOLATION], breach)
                notes.append(Note.of(plan, fallback))
                planned.append((now, plan))
                now = stepper.state()
                if time.monotonic() > until:
                    break
            yield Block(first, np.array(rows), notes, now, planned)
            first += len(rows)


def _same(one: State, other: State) -> bool:
    """Equal but for the last digits of stored energy."""
    close = (
        math.isclose(stored, other.energy[name], rel_tol=1e-9, abs_tol=1e-9)
        for name, stored in one.energy.items()
    )
    return one.on == other.on and one.hours_in_state == other.hours_in_state and all(close)
