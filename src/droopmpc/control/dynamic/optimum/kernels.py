"""What the two sweeps share: their arguments, and a way to compile their inner loops."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from droopmpc.base.jit import Function, Records
from droopmpc.control.dynamic import stage
from droopmpc.control.dynamic.stage import BusStep, Numerics, Offer, UnitStep
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import Bus, Machine

Stored = NDArray[np.float32]
STRICT, DEAR, WAIVED, UNRULED = range(4)
"""The buses: the plant's own, one whose power limits can be broken at a price, one on which that
is free, and one that also lacks `min_generators`."""


@dataclass(slots=True)
class Zone:
    """A range of a storage's energy."""

    low: float
    high: float
    retention: float
    side: int
    """−1 below x_min and 1 above x_max, where a storage can start but never return to."""


@dataclass(slots=True)
class Pool:
    """The range of the second energy. Self-discharge leaves the share `retention` of it, or up to
    `more_loss` less than that."""

    low: float
    high: float
    retention: float
    more_loss: float


@dataclass(slots=True)
class Breach:
    """What a step counts for if it breaks a limit by more than `tolerance`."""

    fixed: float
    per_power: float
    of_rule: float
    """For too few generators, which is more than for any power."""
    tolerance: float


class Model(NamedTuple):
    buses: Records[Bus]
    units: Records[Machine]
    numerics: Records[Numerics]
    breach: Records[Breach]
    """One of each."""
    zones: Records[Zone]
    worths: Array
    pooled: Integers
    """The places of the other storages. The second energy is the sum of theirs."""
    pool: Records[Pool]
    second_worths: Array


class Steps(NamedTuple):
    """Some steps of the series."""

    slots: Records[Records[UnitStep]]
    strict: Records[BusStep]
    dear: Records[BusStep]
    """With a price on dumping, for the bus DEAR."""
    bus: Integers
    """STRICT, WAIVED or UNRULED."""
    pattern: Integers
    masks: Integers
    """By each step's `pattern` of outages and by commitment, as `Fleet.masks` gives them."""


def uncounted(function: Function) -> Function:
    """As `inner`, for a function that allocates nothing. It and those that it calls then count no
    references to arrays, which would take half of their time."""
    register_jitable(error_model="numpy", _nrt=False)(function)
    return function


@register_jitable(error_model="numpy", _nrt=True)
def count_offers(
    bus: Bus,
    units: Records[Machine],
    numerics: Numerics,
    slots: Records[UnitStep],
    step: BusStep,
    room: Records[Offer],
) -> int:
    """`stage.merit_order` for `uncounted` callers, to which no array can be returned."""
    return len(stage.merit_order(bus, units, numerics, slots, step, room))
