"""The programme over a whole known series, in blocks, so that its memory stays bounded."""

import math
from typing import Any, NamedTuple

from droopmpc.control.dynamic.optimum import bound as relaxation
from droopmpc.control.dynamic.optimum.effort import MOST_COMMITMENTS
from droopmpc.control.dynamic.optimum.fleet import Fleet
from droopmpc.control.dynamic.optimum.relaxed import Relaxed
from droopmpc.control.dynamic.programme import Programme, UnsolvedError
from droopmpc.control.options import PlanOptions
from droopmpc.model.outlook import Outlook
from droopmpc.model.plant import Action, Plant, PlantState

BLOCK = 4000
"""Steps times commitment states."""
KEPT_PIECES = 4_000_000
"""Blocks beyond this are computed a second time on the way forward."""

HEAD_START = 1000
"""Steps whose pieces are granted in advance."""
HORIZON_EFFORT = 6e5
"""Operations for each step of `lower_bound`."""


class Best(NamedTuple):
    actions: list[Action]
    bound: float
    """No operation that breaks no limit costs less."""
    exact: bool
    """Whether the plant pays just that for the actions."""


def best_operation(
    plant: Plant, state: PlantState, series: Outlook, most_pieces: float = math.inf
) -> Best | None:
    """None if every operation breaks a limit. `series` is certain. It raises
    UnsolvedError once it has needed far more than `most_pieces` a step."""
    steps = len(series.low)
    programme = Programme(plant, steps, PlanOptions(setpoints="plain"))
    programme.load(state, series)
    length = max(BLOCK // len(programme.commitments.table), math.isqrt(steps))
    blocks: list[tuple[int, Any, Any]] = []
    final, room = None, KEPT_PIECES
    for first in reversed(range(0, steps, length)):
        programme.backward(first, first + length, final)
        room -= (used := int(programme.spans.max()))
        if KEPT_PIECES - room > most_pieces * (steps - first + HEAD_START):
            raise UnsolvedError(f"it needs more than {most_pieces} pieces a step")
        blocks.append((first, final, programme.keep(used) if room >= 0 else None))
        final = programme.checkpoint()

    bound, place, x = 0.0, len(programme.commitments.table) - 1, programme.x
    for first, final, kept in reversed(blocks):
        if kept is None:
            programme.backward(first, first + length, final)
        path = programme.forward(0, place, x, kept)
        if path.objective == math.inf:
            return None
        bound += (0.0 if first else path.objective) - path.ties
        place, x = path.state, path.x

    replay = programme.realise()
    if replay is not None and programme.agrees(replay, bound):
        return Best([programme.action(t) for t in range(steps)], replay.cost, True)
    powers, count = programme.slots["power"].tolist(), len(state.on)
    switches = programme.slots["on"][:, :count].tolist()
    return Best([Action(*pair, 0.0) for pair in zip(powers, switches, strict=True)], bound, False)


def lower_bound(plant: Plant, state: PlantState, series: Outlook) -> float:
    """No operation of the certain `series` that keeps every limit costs less, with the price of
    x_reserve at its end. A storage that starts outside its limits cannot leave them further, so
    give the widened plant to bound a plan.
    """
    if len(state.on) >= 63:  # A commitment is a mask of 64 bits.
        return -math.inf
    fleet = Fleet(plant.machines(state)[: len(state.on)], plant.step_hours, MOST_COMMITMENTS)
    return relaxation.bound(Relaxed(plant, state, series, fleet, HORIZON_EFFORT))
