"""The best operation with the whole series known, and a proven lower bound on its cost."""

import logging
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from droopmpc.control.dynamic.commitments import count_states, not_covered
from droopmpc.control.strategies.protocol import Decision, Situation
from droopmpc.control.strategies.table import Entry
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.model.outlook import Outlook
from droopmpc.model.plant import Action, Plant
from droopmpc.study.closed_loop import ClosedLoop
from droopmpc.study.limits import check_optimum_size
from droopmpc.study.rows import Columns, Row
from droopmpc.study.simulation import Simulation

LAST_RESORT = 1e4
"""How many times dearer than any unit a broken limit counts, where one cannot be avoided."""
EXACT_MOVES, EXACT_MOVES_IN_ALL = 200, 8_000_000
"""Commitment states times commitments, in a step or else in the series, up to which the exact
method is tried. Without a storage, ten times as many are."""
EXACT_PIECES = 5000
"""For each step, on average. Beyond that the exact method is given up."""
SAME_COST = 1e-7
PROGRESS_SECONDS = 2

_log = logging.getLogger("droopmpc")


class Optimum(NamedTuple):
    rows: Iterator[Row]
    about: dict[str, Any]
    """The proven `bound`, whether the rows' cost is `exact`ly that, and a `note`. `feasible` says
    that the plant has replayed the rows."""


class _Playback(NamedTuple):
    actions: Sequence[Action]

    def decide(self, situation: Situation) -> Decision:
        return Decision(self.actions[situation.step])


class _Replay:
    """What the plant does with these actions."""

    def __init__(self, simulation: Simulation, forecasts: Forecasts, actions: Sequence[Action]):
        entry = Entry("Optimum", lambda _: _Playback(actions), foresight=True)
        loop = ClosedLoop(simulation, forecasts, entry, "measured")
        self.blocks: list[Columns] = [
            loop.named(block.first, block.notes, block.rows, False) for block in loop.blocks()
        ]
        costs = np.concatenate([block["cost"] for block in self.blocks])
        self.cost, self._rounding = math.fsum(costs), SAME_COST * float(np.abs(costs).sum())
        self.breaches = np.concatenate([block["violation"] for block in self.blocks])
        self.broken = int(np.count_nonzero(self.breaches))

    def result(self, bound: float, note: str) -> Optimum:
        exact = abs(self.cost - bound) <= self._rounding
        bound = min(bound, self.cost) if exact else bound
        about = {"exact": exact, "bound": bound, "note": note, "feasible": True}
        return Optimum(self._rows("optimal" if exact else "feasible"), about)

    def _rows(self, status: str) -> Iterator[Row]:
        unplanned = {"status": status, "predicted_cost": None, "gap": None}
        for block in self.blocks:
            for values in zip(*(column.tolist() for column in block.values()), strict=True):
                yield dict(zip(block, values, strict=True)) | unplanned


def optimum(simulation: Simulation, forecasts: Forecasts) -> Optimum:
    """Of the steps' means. Totals are sums of the steps' costs, which hold no price on the end of
    a horizon. So x_reserve plays no part here."""
    check_optimum_size(simulation.grid)
    grid = simulation.grid.with_units(
        lambda unit: {"price_reserve": 0.0} if hasattr(unit, "price_reserve") else {}
    )
    simulation = simulation.model_copy(update={"grid": grid, "plant_step_hours": None})
    steps = simulation.steps
    came, out = forecasts.measured[:steps], simulation.out_of_service(forecasts.times[:steps])
    series = Outlook(came, came, came, out)
    return _exactly(simulation, forecasts, series) or _by_search(simulation, forecasts, series)


def _exact_is_quick(simulation: Simulation) -> bool:
    grid, hours, steps = simulation.grid, simulation.step_hours, simulation.steps
    # The exact program would keep a storage's limits widened to its start for the whole series.
    if not_covered(grid, hours, steps) or simulation.state.widened(grid) is not grid:
        return False
    moves = count_states(grid, hours, steps) * 2 ** len(grid.generators)
    most = max(EXACT_MOVES, EXACT_MOVES_IN_ALL / steps)
    return bool(moves <= most * (1 if grid.storages else 10))


def _exactly(simulation: Simulation, forecasts: Forecasts, series: Outlook) -> Optimum | None:
    """None where that would be slow, or where setpoints cannot give its powers."""
    if not _exact_is_quick(simulation):
        return None
    from droopmpc.control.dynamic.programme import UnsolvedError
    from droopmpc.control.dynamic.series import best_operation

    grid, hours = simulation.grid, simulation.step_hours
    start = Plant(grid, hours).start(simulation.state)
    for allowed in (grid, *(grid.lenient(hours, LAST_RESORT, dump) for dump in (False, True))):
        try:
            best = best_operation(Plant(allowed, hours), start, series, EXACT_PIECES)
        except UnsolvedError:
            return None
        if best is None:
            continue
        if not best.exact:
            return None
        replay = _Replay(simulation, forecasts, best.actions)
        if allowed is grid:
            return replay.result(best.bound, "")
        note = "Every operation breaks a limit. This is the cheapest of those that do so least."
        return replay.result(replay.cost, note)
    return None


def _by_search(simulation: Simulation, forecasts: Forecasts, series: Outlook) -> Optimum:
    from droopmpc.control.dynamic.optimum import bound as relaxation
    from droopmpc.control.dynamic.optimum.effort import BEAM_WIDTH, relaxations, thorough_width
    from droopmpc.control.dynamic.optimum.search import search

    plant, progress = Plant(simulation.grid, simulation.step_hours), _Progress(simulation.steps)
    guide, bounding, coarse, share = relaxations(plant, plant.start(simulation.state), series)
    found = search(guide, BEAM_WIDTH, lambda done: progress.tell(share * done))
    replay, bound, notes = _Replay(simulation, forecasts, found.actions), found.bound, []
    if replay.broken:
        again = search(guide, thorough_width(guide), lambda _: None, thorough=True)
        other = _Replay(simulation, forecasts, again.actions)
        if (other.broken, other.cost) < (replay.broken, replay.cost):
            found, replay = again, other
    if bounding is not guide or replay.broken:
        steady = relaxation.steady_steps(found.actions.masks, plant.bus)
        bound = relaxation.bound(
            *(bounding, coarse, steady, replay.breaches),
            lambda done: progress.tell(share + (1 - share) * done),
        )
    if replay.broken:
        notes.append(
            f"No operation was found that keeps every limit. This one breaks a limit in "
            f"{replay.broken:,} steps, and the bound holds for all that break none elsewhere."
        )
    if not bounding.fleet.whole or len(simulation.grid.storages) > 2:
        notes.append("The bound is looser than usual, as the grid has so many different units.")
    return replay.result(bound, " ".join(notes))


class _Progress:
    def __init__(self, steps: int) -> None:
        self._steps, self._told = steps, time.monotonic()

    def tell(self, share: float) -> None:
        if time.monotonic() - self._told > PROGRESS_SECONDS:
            _log.info("optimum: %d of %d steps", share * self._steps, self._steps)
            self._told = time.monotonic()
