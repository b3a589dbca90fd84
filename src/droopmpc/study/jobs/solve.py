"""The jobs that solve: closed loops and parts of open loops."""

import hashlib
import itertools
import json
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa

from droopmpc import __version__
from droopmpc.base import store
from droopmpc.control.options import SolverName
from droopmpc.control.strategies.table import fingerprint
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.model.certificate import Dispatch
from droopmpc.model.controllers import ControllerName
from droopmpc.model.grid import Grid
from droopmpc.model.plan import Plan
from droopmpc.model.problem import State
from droopmpc.study.closed_loop import ClosedLoop, Reference, Step
from droopmpc.study.jobs.frame import log
from droopmpc.study.jobs.journal import Entry, Journal
from droopmpc.study.jobs.parts import total_effort
from droopmpc.study.open_loop import open_loop
from droopmpc.study.optimum import optimum
from droopmpc.study.simulation import Simulation

PROGRESS_SECONDS = 2

_NUMBER, _COUNT, _FLAG, _TEXT = pa.float64(), pa.int64(), pa.bool_(), pa.string()
_PLAN_COLUMNS = {
    "step": _COUNT,
    "time": pa.timestamp("s", "UTC"),
    "status": _TEXT,
    **dict.fromkeys(
        ["cost", "res_infeed", "conventional_infeed", "predicted_cost", "gap"], _NUMBER
    ),
    "solves": _COUNT,
}
_OPEN_LOOP = pa.schema(
    _PLAN_COLUMNS | {"bounds_all": _FLAG, "trial_cost": _NUMBER, "trial_violation": _NUMBER}
)
_REFERENCES = pa.schema({"step": _COUNT, "state": _TEXT, "dispatch": _TEXT})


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
        simulation = self.simulation
        for sentence in simulation.warnings:
            log.warning("warning: %s", sentence)
        loop = ClosedLoop(
            simulation, self.forecasts, strategy, realization or "worst", not realization
        )

        def entry(step: Step) -> Entry:
            result = {"row": step.row, "after": step.after.model_dump(), **_effort(step.plan)}
            if references_output:
                best = step.plan.certificate if step.plan and step.plan.bounds_all else None
                result["reference"] = {
                    "step": step.row["step"],
                    "state": step.before.model_dump_json(),
                    "dispatch": json.dumps(best.dispatch) if best else None,
                }
            return result

        with Journal(output, self._key + fingerprint(strategy)) as journal:
            state = State.parse(journal.last["after"]) if journal.last else None
            steps = loop.run(journal.count, state, self.references())
            name = f"closed loop {strategy}" + (f" in {realization} weather" if realization else "")
            _record(journal, map(entry, steps), name, simulation.steps)
            if references_output:
                references = (entry["reference"] for entry in journal)
                store.write_rows(references_output, references, _REFERENCES, self.provenance)
            self._write(journal, output, _closed_loop_schema(simulation.grid))

    def operate(self, strategy: str, output: Path) -> None:
        """A row of the target `operation`."""
        if strategy != "optimum":
            return self.closed(strategy, output, "measured")
        began, best = time.monotonic(), optimum(self.simulation, self.forecasts)
        seconds = time.monotonic() - began
        effort = {"seconds": seconds, "longest": seconds, "binaries": 0}
        metadata = self.provenance | {"effort": effort, "optimum": best.about}
        store.write_rows(output, best.rows, _closed_loop_schema(self.simulation.grid), metadata)
        log.info("optimum: all %d steps", self.simulation.steps)
        return None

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


def _closed_loop_schema(grid: Grid) -> pa.Schema:
    columns = _PLAN_COLUMNS | {"fallback": _TEXT, "outside_interval": _FLAG}
    columns |= dict.fromkeys(["violation", "demand", "curtailed", "unserved", "surplus"], _NUMBER)
    if grid.dump_load:
        columns["dumped"] = _NUMBER
    if grid.reserve:
        columns["reserve_shortfall"] = _NUMBER
    if grid.band:
        columns |= {"frequency": _NUMBER, "outside_band": _FLAG}
    columns |= {"switchings": _COUNT, "starts": _COUNT}
    columns |= {f"{kind}_{name}": _NUMBER for kind in ("power", "setpoint") for name in grid.units}
    columns |= {f"on_{name}": _FLAG for name in grid.generators}
    return pa.schema(columns | {f"energy_{name}": _NUMBER for name in grid.storages})


def _effort(plan: Plan | None) -> Entry:
    seconds = plan.seconds if plan else 0.0
    return {
        "effort": {"seconds": seconds, "longest": seconds, "binaries": plan.binaries if plan else 0}
    }


def _record(journal: Journal, entries: Iterable[Entry], name: str, total: int) -> None:
    if journal.count:
        log.info("%s: resuming after step %d", name, journal.count)
    reported = time.monotonic()
    for entry in entries:
        journal.append(entry)
        if time.monotonic() - reported > PROGRESS_SECONDS:
            log.info("%s: %d of %d steps", name, journal.count, total)
            reported = time.monotonic()
    log.info("%s: all %d steps", name, total)
