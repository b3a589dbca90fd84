"""How much work a series gets. It follows from sizes and counts, and never from the clock."""

import math
from typing import NamedTuple

from droopmpc.control.dynamic.optimum.fleet import Fleet
from droopmpc.control.dynamic.optimum.relaxed import Relaxed
from droopmpc.control.dynamic.optimum.resolution import resolution
from droopmpc.model.outlook import Outlook
from droopmpc.model.plant import Plant, PlantState

MOST_COMMITMENTS = 4096
HOURLY_EFFORT, MOST_EFFORT = 150_000, 100_000
"""Operations on lines for an hour of the series, and for a step. Each takes some 5 ns."""
POOL_LINES = 16
"""A second storage multiplies a commitment's work by at least this."""
GUIDE_COMMITMENTS = 256
BEAM_WIDTH, WIDEST_BEAM = 16, 256
THOROUGH_BRANCHES = 4_000_000
"""Steps times labels times worths of the second energy, for a second search."""


class Problems(NamedTuple):
    guide: Relaxed
    """For the search."""
    bounding: Relaxed
    """The same, unless the fleet is too large to sweep twice."""
    coarse: Relaxed | None
    """For the steady steps of `bounding`."""
    search_share: float
    """Of the whole time, roughly."""


def thorough_width(guide: Relaxed) -> int:
    """Of the beam of a second search, after a first that broke a limit."""
    width = THOROUGH_BRANCHES // (len(guide.series.low) * len(guide.model.second_worths))
    return min(max(width, BEAM_WIDTH // 2), WIDEST_BEAM)


def relaxations(plant: Plant, state: PlantState, series: Outlook) -> Problems:
    effort = min(HOURLY_EFFORT * plant.step_hours, MOST_EFFORT)
    share = POOL_LINES if len(state.energy) > 1 else 1
    generators = plant.machines(state)[: len(state.on)]
    simple = Fleet(generators, plant.step_hours, max(GUIDE_COMMITMENTS // share, 32), guide=True)
    guide = Relaxed(plant, state, series, simple, effort)
    if simple.whole:
        return Problems(guide, guide, None, 1.0)
    full = Fleet(generators, plant.step_hours, MOST_COMMITMENTS // share)
    storages = plant.machines(state)[len(state.on) :][: len(state.energy)]
    # A hold means something else once more generators are partly on, so these two have none.
    size = resolution(full, storages, plant.step_hours, 2 * effort, held=False)
    bounding = Relaxed(plant, state, series, full, size)
    fewer = Fleet(generators, plant.step_hours, max(full.count // 8, GUIDE_COMMITMENTS // share))
    # Without a storage, generators that are partly on would take over its part and lose too much.
    coarse = Relaxed(plant, state, series, fewer, size) if storages else None
    searching = 6 * math.prod(guide.shape)
    return Problems(guide, bounding, coarse, searching / (searching + math.prod(bounding.shape)))
