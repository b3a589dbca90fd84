"""The search over a whole series, in blocks, so that its memory stays bounded."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from droopmpc.base.jit import zeros, zeros_2d
from droopmpc.control.dynamic.optimum import forward
from droopmpc.control.dynamic.optimum.forward import Beam, History, Label
from droopmpc.control.dynamic.optimum.relaxed import Relaxed
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import Machine
from droopmpc.model.plant import Action

KEPT_VALUES = 25_000_000
"""Of 4 bytes each."""
LONGEST_BLOCK = 2000
BACKWARD_SHARE = 0.4
"""Of the whole time, roughly, for telling the progress."""


@dataclass(frozen=True)
class Actions(Sequence[Action]):
    """Arrays by step."""

    setpoints: Array
    masks: Integers
    shed_above: Array
    generators: int

    def __len__(self) -> int:
        return len(self.masks)

    def __getitem__(self, step: Any) -> Any:
        mask = int(self.masks[step])
        on = [bool(mask >> index & 1) for index in range(self.generators)]
        return Action(self.setpoints[step].tolist(), on, float(self.shed_above[step]))


class Found(NamedTuple):
    actions: Actions
    bound: float
    """The relaxed problem's, which holds for the plant if its fleet is whole."""


def search(
    relaxed: Relaxed, width: int, progress: Callable[[float], None], thorough: bool = False
) -> Found:
    """Carry `width` operations at a time. `progress` is told the share that is done."""
    steps, units = len(relaxed.series.low), len(relaxed.machines)
    length = min(max(KEPT_VALUES // math.prod(relaxed.shape), 1), LONGEST_BLOCK, steps + 1)
    # Block by block, `kept` holds the cost to go of the steps up to the one after the last.
    firsts = range(0, steps + 1, length)
    kept = np.empty((length, *relaxed.shape), np.float32)

    def sweep(first: int, values: Array, keep: bool) -> float:
        rows = slice(first, min(first + length, steps))
        if first + length > steps:
            kept[steps - first] = values
        return relaxed.sweep(values, rows, kept if keep else None) if first < steps else 0.0

    values, offset, checkpoints = relaxed.final_values(), 0.0, []
    for first in reversed(firsts):
        checkpoints.append(values.astype(np.float32))
        offset += sweep(first, values, not first)
        progress(BACKWARD_SHARE * (1 - first / steps))
    bound = offset + relaxed.cost_from_start(values)

    beam = _start(relaxed, width, thorough)
    # Row 0 is the step before the series.
    arrays = np.zeros((steps + 1, units)), np.zeros(steps + 1, np.int64), np.zeros(steps + 1)
    earlier: History | None = None
    for first in firsts:
        checkpoint, count = checkpoints.pop(), min(length, steps + 1 - first)
        if first:
            sweep(first, checkpoint.astype(float), True)
        now = relaxed.steps(np.clip(np.arange(first - 1, first + count), 0, steps - 1))
        # Of two ways that cost the same, curtail rather than dump, as the plant does.
        now.strict["tie_dump"] = 1e-12 * now.dear["tie_dump"]
        parents, masks = np.zeros((2, count, width), np.int64)
        past = History(parents, masks, np.zeros((count, width, units)), np.zeros((count, width)))
        forward.advance(
            relaxed.model, relaxed.fleet.classes, now, kept[:count], beam, past, int(not first)
        )
        # Settle the block before this one as the best label has it, and drop those that differ.
        best, origins = int(beam.labels["score"].argmin()), np.arange(width)
        for parents in past.parent[::-1]:
            origins = parents[origins]
        if earlier is not None:
            beam.labels["score"][origins != origins[best]] = math.inf
            _trace(earlier, origins[best], first - length, arrays)
        if first + length > steps:
            _trace(past, best, first, arrays)
        earlier = past
        progress(BACKWARD_SHARE + (1 - BACKWARD_SHARE) * (first + count - 1) / steps)
    actions = Actions(arrays[0][1:], arrays[1][1:], arrays[2][1:], len(relaxed.state.on))
    return Found(actions, bound)


def _start(relaxed: Relaxed, width: int, thorough: bool) -> Beam:
    beam = Beam(zeros(width, Label), zeros_2d(width, len(relaxed.machines), Machine), thorough)
    beam.labels["score"][1:] = math.inf
    beam.labels["mask"] = sum(bool(on) << index for index, on in enumerate(relaxed.state.on))
    beam.units[:] = relaxed.model.units
    return beam


def _trace(past: History, label: int, first: int, arrays: tuple[Array, Integers, Array]) -> None:
    """Write the actions that led to `label` into `arrays`, from row `first` on."""
    labels = []
    for parents in past.parent[::-1]:
        labels.append(label)
        label = parents[label]
    path = np.arange(len(labels)), np.array(labels[::-1])
    for array, source in zip(arrays, (past.setpoints, past.mask, past.shed_above), strict=True):
        array[first : first + len(labels)] = source[path]
