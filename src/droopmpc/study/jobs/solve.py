"""The jobs that solve: closed loops and parts of open loops."""

import hashlib
import itertools
import json
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import pyarrow as pa

from droopmpc import __version__
from droopmpc.base import store
from droopmpc.control.options import SolverName
from droopmpc.control.station_settings import StationSettings
from droopmpc.control.strategies.table import fingerprint
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.model.certificate import Dispatch
from droopmpc.model.controllers import ControllerName
from droopmpc.model.outlook import Array
from droopmpc.model.plan import Plan
from droopmpc.model.plant import PlantState
from droopmpc.model.problem import State
from droopmpc.study.closed_loop import Block, ClosedLoop, Reference
from droopmpc.study.jobs.blocks import (
    COUNT,
    FLAG,
    NUMBER,
    PLAN_COLUMNS,
    TEXT,
    as_entry,
    closed_loop_schema,
    columns_of,
    effort_of,
)
from droopmpc.study.jobs.frame import log
from droopmpc.study.jobs.journal import Entry, Journal
from droopmpc.study.jobs.parts import total_effort
from droopmpc.study.open_loop import open_loop
from droopmpc.study.optimum import optimum
from droopmpc.study.plan_loss import plan_loss
from droopmpc.study.simulation import Simulation

PROGRESS_SECONDS = 2

_OPEN_LOOP = pa.schema(
    PLAN_COLUMNS | {"bounds_all": FLAG, "trial_cost": NUMBER, "trial_violation": NUMBER}
)
_REFERENCES = pa.schema({"step": COUNT, "state": TEXT, "dispatch": TEXT})


class Loop:
    """The inputs of one solving job. `code` is a hash of the code that solves."""

    def __init__(self, settings: str, code: str, forecasts: Path, references: Path | None) -> None:
        asked, self.forecasts = Simulation.model_validate_json(settings), Forecasts.load(forecasts)
        # With `steps: all`, the data decides.
        steps = min(asked.steps, len(self.forecasts.times) - asked.horizon + 1)
        self.simulation = asked.model_copy(update={"steps": steps})
        self._references = references
        recorded = store.read_metadata(forecasts)
        self.provenance = {
            "configuration": self.simulation.model_dump() | {"inputs": recorded["inputs"]},
            "input_hashes": {
                **recorded["data"]["files"],
                **{path.name: store.file_hash(path) for path in (forecasts, references) if path},
            },
            "code_hash": code,
            "solver": self.simulation.solver,
            "solver_version": _solver_version(self.simulation.solver),
            "power_unit": self.simulation.grid.power_unit,
            "energy_unit": self.simulation.grid.energy_unit,
            "currency": self.simulation.grid.currency,
        }
        self._key = hashlib.sha256(json.dumps(self.provenance).encode()).hexdigest()

    def closed(
        self,
        strategy: str,
        output: Path,
        realization: str | None = None,
        references_output: Path | None = None,
    ) -> None:
        """Without `realization`, the paper's closed loop."""
        loop = ClosedLoop(
            self.simulation, self.forecasts, strategy, realization or "worst", not realization
        )
        name = f"closed loop {strategy}" + (f" in {realization} weather" if realization else "")
        self._close(loop, name, output, references_output=references_output)

    def operate(
        self, strategy: str, output: Path, station: str | None = None, weather: Path | None = None
    ) -> None:
        """A row of the target `operation`. `station` is that rule's settings as JSON, and `weather`
        the stored window, which has the log for the row `recorded`."""
        if strategy == "optimum":
            return self._optimum(output)
        loop = ClosedLoop(
            *(self.simulation, self.forecasts, strategy, "measured"),
            station=StationSettings.model_validate_json(station) if station else None,
            recorded=_logged(weather) if weather and strategy == "recorded" else None,
        )
        name = f"closed loop {strategy} in measured weather"
        return self._close(loop, name, output, output.parent / "plant" / output.name)

    def _close(
        self,
        loop: ClosedLoop,
        name: str,
        output: Path,
        plant_output: Path | None = None,
        references_output: Path | None = None,
    ) -> None:
        """Only a row of the target `operation` has a `plant_output`, and a measure of its loss."""
        for sentence in self.simulation.warnings:
            log.warning("warning: %s", sentence)

        compiling = _compile_clock(loop) if plant_output else None

        def entry(block: Block) -> Entry:
            # A step that compiles is slow enough to be the last of its block.
            if compiling and (seconds := compiling()):
                last = block.notes[-1]
                block.notes[-1] = last._replace(seconds=max(last.seconds - seconds, 0.0))
            kept = list(_references(loop, block)) if references_output else []
            return as_entry(block) | {"references": kept}

        # A rule takes seconds, and the station rule has a memory that no state holds.
        key, resume = self._key + fingerprint(str(loop.strategy)), not loop.entry.rule
        with Journal(output, key, resume) as journal:
            first, state = 0, None
            if last := journal.last:
                first, state = last["end"], loop.plant.describe(PlantState(*last["after"]))
            entries = map(entry, loop.blocks(first, state, self.references()))
            _record(journal, entries, name, self.simulation.steps, lambda last: last["end"])
            if references_output:
                references = (one for entry in journal for one in entry["references"])
                store.write_rows(references_output, references, _REFERENCES, self.provenance)
            metadata = self.provenance | {"effort": effort_of(journal)}
            metadata |= {"settings": loop.settings} if loop.settings else {}
            if plant_output and (loss := plan_loss(loop, columns_of(loop, journal))):
                metadata["loss"] = loss
            schema = closed_loop_schema(self.simulation.grid)
            if plant_output and loop.plant_steps > 1:
                finer = columns_of(loop, journal, by_plant_step=True)
                store.write_columns(plant_output, finer, schema, metadata)
            elif plant_output:
                plant_output.unlink(missing_ok=True)
            store.write_columns(output, columns_of(loop, journal), schema, metadata)

    def _optimum(self, output: Path) -> None:
        """Of the steps' means."""
        simulation = self.simulation.model_copy(update={"plant_step_hours": None})
        began, best = time.monotonic(), optimum(simulation, self.forecasts)
        seconds = time.monotonic() - began
        effort = {"seconds": seconds, "longest": seconds, "binaries": 0}
        metadata = self.provenance | {"effort": effort, "optimum": best.about}
        store.write_rows(output, best.rows, closed_loop_schema(simulation.grid), metadata)
        log.info("optimum: all %d steps", simulation.steps)

    def open_part(self, controller: ControllerName, part: int, parts: int, output: Path) -> None:
        """Every `parts`-th state, so that hard and easy days are spread evenly over the parts."""
        with Journal(output, f"{self._key} {parts}") as journal:
            states = itertools.islice(self.references(), part + journal.count * parts, None, parts)
            results = open_loop(self.simulation, self.forecasts, controller, states)
            entries = ({"row": row, **_effort(plan)} for row, plan in results)
            total = len(range(part, self.simulation.steps, parts))
            _record(journal, entries, f"open loop {controller} {part + 1}/{parts}", total)
            self._write(journal, output, _OPEN_LOOP)

    def references(self) -> Iterator[Reference]:
        for row in store.read_rows(self._references) if self._references else ():
            steps = json.loads(row["dispatch"]) if row["dispatch"] else None
            dispatch = steps and [Dispatch(*step) for step in steps]
            yield Reference(row["step"], State.model_validate_json(row["state"]), dispatch)

    def _write(self, journal: Journal, output: Path, schema: pa.Schema) -> None:
        metadata = self.provenance | {"effort": total_effort(entry["effort"] for entry in journal)}
        store.write_rows(output, (entry["row"] for entry in journal), schema, metadata)


def _solver_version(solver: SolverName) -> str:
    """Raises SolverError if a solver that is sure to be needed cannot run."""
    if solver in ("dp", "auto"):
        return __version__
    from droopmpc.control.milp.solvers import solver_version

    return solver_version(solver)


def _compile_clock(loop: ClosedLoop) -> Callable[[], float] | None:
    """For a loop whose plans are likely to need compiled code."""
    if loop.entry.rule or not (loop.strategy == "guarded" or loop.options.solver in ("dp", "auto")):
        return None
    from droopmpc.study.jobs.compile_clock import CompileClock

    return CompileClock().lap


def _references(loop: ClosedLoop, block: Block) -> Iterator[Entry]:
    for step, (state, plan) in enumerate(block.planned, block.first):
        best = plan.certificate if plan and plan.bounds_all else None
        yield {
            "step": step,
            "state": loop.plant.describe(state).model_dump_json(),
            "dispatch": json.dumps(best.dispatch) if best else None,
        }


def _logged(weather: Path) -> dict[str, Array]:
    """By unit, its recorded power by step and plant step."""
    from droopmpc.forecast.inputs import RECORDED
    from droopmpc.forecast.window import Window

    window = Window.load(weather)
    values, steps = (window.fine or window).values, len(window.values)
    columns = {
        n.removeprefix(RECORDED): values[n] for n in values.columns if n.startswith(RECORDED)
    }
    history = window.about["history"]
    return {unit: one.to_numpy(float).reshape(steps, -1)[history:] for unit, one in columns.items()}


def _effort(plan: Plan | None) -> Entry:
    seconds = plan.seconds if plan else 0.0
    return {
        "effort": {"seconds": seconds, "longest": seconds, "binaries": plan.binaries if plan else 0}
    }


def _record(
    journal: Journal,
    entries: Iterable[Entry],
    name: str,
    total: int,
    steps_until: Callable[[Entry], int] | None = None,
) -> None:
    """Without `steps_until`, each entry is one step."""

    def done() -> int:
        return steps_until(journal.last) if steps_until and journal.last else journal.count

    if journal.count:
        log.info("%s: resuming after step %d", name, done())
    reported = time.monotonic()
    for entry in entries:
        journal.append(entry)
        if time.monotonic() - reported > PROGRESS_SECONDS:
            log.info("%s: %d of %d steps", name, done(), total)
            reported = time.monotonic()
    log.info("%s: all %d steps", name, total)
