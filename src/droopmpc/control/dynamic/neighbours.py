"""The commitments that a pass tries in each step. Compiled."""

from droopmpc.base.jit import Records, compiled, inner
from droopmpc.control.dynamic.stage import BusStep
from droopmpc.model.outlook import Integers

SPARSE_STOPS = 3


def most_candidates(listed: int, generators: int, swaps: int) -> int:
    """The columns that `fill_candidates` needs, with one for the end of a row."""
    return listed + (3 + generators * (1 + swaps) if swaps else 0) + 1


@compiled
def fill_candidates(
    steps: Records[BusStep],
    held: Integers,
    running: int,
    listed: Integers,
    around: Integers,
    swaps: int,
    sparse: bool,
    order: Integers,
    kinds: Integers,
    candidates: Integers,
) -> None:
    """A row of commitments for each step, ended by −1.

    They are those `listed`, bent to the outages and to the generators that are `held` as they were.
    With `swaps`, they are also the neighbours of the schedule `around`: a switch one step sooner or
    later, one generator more or less, and another in place of any of the `swaps` dearest that run.
    `order` is the priority list, and like generators have the same number in `kinds`.
    With `sparse`, only the dearest few may stop, and only every other one may start.
    """
    been_out = 0
    for t in range(len(steps)):
        row, count, out, locked = candidates[t], 0, steps[t].out, 0
        for g in range(len(held)):
            locked |= (held[g] > t) << g
        # An outage ends a minimum up time.
        been_out |= out
        locked &= ~(been_out & running)
        for mask in listed:
            count = _add(row, count, (mask & ~locked | running & locked) & ~out)
        if swaps:
            for near in range(max(t - 1, 0), min(t + 2, len(steps))):
                count = _add(row, count, around[near] & ~out)
            own, free = around[t], ~(locked | out)
            # Of like generators, only the first may start and only the last may stop.
            starts = seen = place = 0
            for g in order:
                if (free & ~own) >> g & 1 and not seen >> kinds[g] & 1:
                    place, seen = place + 1, seen | 1 << kinds[g]
                    if not sparse or place == 1 or place % 2 == 0:
                        starts, count = starts | 1 << g, _add(row, count, own | 1 << g)
            seen, left = 0, swaps
            for place in range(len(order) - 1, -1, -1):
                g = order[place]
                if (free & own) >> g & 1 and not seen >> kinds[g] & 1:
                    count = _add(row, count, own ^ 1 << g)
                    for other in range(len(order) if left > 0 else 0):
                        if starts >> other & 1 and kinds[other] != kinds[g]:
                            count = _add(row, count, own ^ 1 << g | 1 << other)
                    seen, left = seen | 1 << kinds[g], left - 1
                    if sparse and swaps - left == SPARSE_STOPS:
                        break
        row[count] = -1


@inner
def _add(row: Integers, count: int, mask: int) -> int:
    for index in range(count):
        if row[index] == mask:
            return count
    row[count] = mask
    return count + 1
