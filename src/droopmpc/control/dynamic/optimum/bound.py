"""The bound alone, with fewer commitments in the steps where that loses little."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from droopmpc.control.dynamic.optimum.fleet import Flags
from droopmpc.control.dynamic.optimum.relaxed import Relaxed
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import Bus

BLOCK = 500
STEADY_HOURS = 2
ENOUGH_RUNNING = 2


def steady_steps(masks: Integers, bus: Bus) -> Flags:
    """Where an operation runs no generator, or else several, for some hours before and after.
    There it matters little whether the smallest generators may be partly on."""
    running = np.array([mask.bit_count() for mask in masks.tolist()])
    reach = int(np.ceil(STEADY_HOURS / bus.step_hours))
    near = np.lib.stride_tricks.sliding_window_view(np.pad(running, reach, "edge"), 2 * reach + 1)
    # One that is partly on would count towards `min_generators` for nothing.
    enough = max(ENOUGH_RUNNING, bus.min_generators + 1)
    return np.asarray((near.max(axis=1) == 0) | (near.min(axis=1) >= enough))


def bound(
    fine: Relaxed,
    coarse: Relaxed | None = None,
    steady: Flags | None = None,
    breaches: Array | None = None,
    progress: Callable[[float], None] | None = None,
) -> float:
    """No operation costs less that keeps every limit in the steps without `breaches`.

    `coarse` has more generators partly on, and takes over in the steps that are `steady`. Any
    choice of them gives a bound, since it is a relaxation of `fine`. Neither may then have holds.
    """
    steps = len(fine.series.low)
    changes = [] if steady is None else (np.flatnonzero(np.diff(steady)) + 1).tolist()
    edges = sorted({*range(0, steps, BLOCK), *changes, steps}, reverse=True)
    values, offset = fine.final_values(), 0.0
    for end, first in pairwise(edges):
        if coarse is None or steady is None or not steady[first]:
            offset += fine.sweep(values, slice(first, end), breaches=breaches)
        else:
            groups = fine.fleet.groups[::-1]
            by_class = values.reshape(*(len(group) + 1 for group in groups), -1)
            gone = tuple(at for at, group in enumerate(groups) if group not in coarse.fleet.groups)
            least = by_class.min(axis=gone, keepdims=True)
            offset += coarse.sweep(least.reshape(coarse.shape), slice(first, end), None, breaches)
            by_class[:] = least
        if progress:
            progress(1 - first / steps)
    return offset + fine.cost_from_start(values)
