"""The past steps that the weather's chain is estimated from."""

from typing import NamedTuple

import numpy as np

from droopmpc.control.guarded.pattern import daily_pattern
from droopmpc.control.strategies.protocol import Record
from droopmpc.model.outlook import Array

SEASON_DAYS = 21
"""For about so long, a load keeps its daily pattern."""
MARGIN_DAYS, LATEST_SHARE = 7, 0.7
"""The intervals' width is averaged over so many days, and the last of those count with this share
for the weeks to come."""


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

    def with_latest_loads(self, count: int, day: int) -> "Sample":
        """As if the loads, which follow `count` renewables, had always had their latest daily
        pattern. Seasons move it, and the weeks to come will be most like the last."""
        loads, steps = self.measured[:, count:], len(self.measured)
        clock = (self.first_time + np.arange(steps)) % day
        seasons = np.array_split(np.arange(steps), max(round(steps / day / SEASON_DAYS), 1))
        patterns = [
            np.column_stack([daily_pattern(load, clock[at[0]], day) for load in loads[at].T])
            for at in seasons
        ]
        shift = np.zeros_like(self.measured)
        for at, pattern in zip(seasons, patterns, strict=True):
            shift[at, count:] = (patterns[-1] - pattern)[clock[at]]
        demand, ahead = shift.sum(axis=1), max(day // 6, 1)
        return self._replace(
            measured=self.measured + shift,
            predicted=self.predicted + shift,
            lean=self.lean + shift,
            least_demand=self.least_demand + demand,
            outlook=self.outlook + np.convolve(demand, np.full(ahead, 1 / ahead))[ahead - 1 :],
            fine_net=self.fine_net + demand[:, None],
        )

    def with_latest_margins(self, day: int) -> "Sample":
        """As if the intervals had always had their latest width, which the guarantee will ask."""
        lean, window = self.lean.copy(), np.ones(MARGIN_DAYS * day)
        for low, predicted in zip(lean.T, self.predicted.T, strict=True):
            # A bound at 0 says nothing of the width.
            above, margin = low > 0, low - predicted
            if not above.any() or not (mean := margin[above].mean()):
                continue
            sums, counts = (np.convolve(v, window, "same") for v in (margin * above, above))
            prior = 0.05 * len(window)
            width = (sums + prior * mean) / (counts + prior)
            latest = LATEST_SHARE * width[-len(window) // 2] + (1 - LATEST_SHARE) * mean
            scale = np.divide(latest, width, out=np.ones_like(width), where=width != 0)
            low[:] = (predicted + scale.clip(0.3, 3) * margin).clip(0) * above
        return self._replace(lean=lean)
