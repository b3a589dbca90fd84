"""The past steps that the weather's chain is estimated from."""

from typing import NamedTuple

import numpy as np

from droopmpc.control.strategies.protocol import Record
from droopmpc.model.outlook import Array


class Sample(NamedTuple):
    """Consecutive steps of the past. Weather is by step and name."""

    first_time: int
    """The first step's place in the day."""
    measured: Array
    predicted: Array
    lean: Array
    """w^min, as it was issued for each step."""
    least_demand: Array
    outlook: Array
    """The mean net demand that was predicted at each step for the coming hours."""
    fine_net: Array
    """The net demand by step and plant step."""

    @classmethod
    def of(
        cls, record: Record, fine: Array, count: int, clock: int, predicted: Array, outlook: Array
    ) -> "Sample":
        """From a record and its plant steps, whose first `count` names are renewables."""
        low, high = record.low[:, 0], record.high[:, 0]
        lean = np.hstack([low[:, :count], high[:, count:]])
        net = fine[..., count:].sum(axis=2) - fine[..., :count].sum(axis=2)
        return cls(
            clock, record.measured, predicted, lean, low[:, count:].sum(axis=1), outlook, net
        )
