"""A study's forecasts and outages, cut into what is known at each step."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from droopmpc.control.strategies.protocol import Record
from droopmpc.forecast.forecasts import BOUNDS, Forecasts
from droopmpc.model.outlook import Array, Outlook
from droopmpc.study.simulation import Simulation


class Timeline:
    def __init__(self, simulation: Simulation, forecasts: Forecasts) -> None:
        self._horizon = horizon = simulation.horizon
        self._issued = _issued(forecasts, horizon)
        self._forecasts = forecasts
        self._came: Array | None = None
        self._parts: list[_Rows] = []
        self.out = simulation.out_of_service(forecasts.times)
        """By step and unit."""
        self.scenarios: Array | None = None
        """A user's own, by scenario, step and name."""

    def outlook(self, step: int) -> Outlook:
        low, nominal, high = self._issued
        ahead = slice(step, step + self._horizon)
        scenarios = None if self.scenarios is None else self.scenarios[:, ahead]
        return Outlook(low[step], nominal[step], high[step], self.out[ahead], scenarios)

    def past(self, came: Array, step: int) -> "_Past":
        """The only way for a strategy to reach `came`, the weather of the whole study."""
        if self._came is not came:
            forecasts = self._forecasts
            earlier = forecasts.earlier
            new = _parts(forecasts, came, self._horizon)
            old = _parts(earlier, earlier.measured, self._horizon) if earlier else new
            if came is not forecasts.measured:
                old[0] = old[1][:, None]
            pairs = zip(old, new, strict=True)
            self._parts = [_Rows(before if earlier else own[:0], own) for before, own in pairs]
            self._came = came
        return _Past(self._parts, step)


class _Rows:
    """An array by step, which continues into the steps before step 0."""

    def __init__(self, earlier: Array, own: Array) -> None:
        self._earlier = self._joined = earlier
        self._own = own

    def before(self, end: int, steps: int) -> Array:
        count, joined = len(self._earlier), self._joined
        if steps <= end or not count:
            return self._own[max(end - steps, 0) : max(end, 0)]
        if len(joined) < count + end:
            # Doubling keeps the copies few, and stops once `steps` no longer reach before step 0.
            joined = self._joined = np.concatenate(
                [self._earlier, self._own[: min(2 * end, steps)]]
            )
        return joined[max(count + end - steps, 0) : max(count + end, 0)]


class _Past:
    """The steps before `step`, as views that must not be written to."""

    def __init__(self, parts: list[_Rows], step: int) -> None:
        self._parts, self._step = parts, step

    def __call__(self, steps: int, ago: int = 0) -> Record:
        end = self._step - max(ago, 0)
        return Record(*[part.before(end, steps) for part in self._parts[1:]])

    def fine(self, steps: int, ago: int = 0) -> Array:
        """What was measured in the same steps, by step, plant step and name."""
        return self._parts[0].before(self._step - max(ago, 0), steps)


def _parts(forecasts: Forecasts, came: Array, horizon: int) -> list[Array]:
    """`came` by plant step, and then the fields of a `Record`."""
    fine = forecasts.fine if came is forecasts.measured else None
    return [came[:, None] if fine is None else fine, came, *_issued(forecasts, horizon)]


def _issued(forecasts: Forecasts, horizon: int) -> list[Array]:
    """Low, nominal and high, by step of issue, lead and name."""
    return [
        values[:, :horizon]
        if values.shape[1] > 1
        else sliding_window_view(values[:, 0], horizon, axis=0).transpose(0, 2, 1)
        for values in (forecasts.bounds[bound] for bound in BOUNDS)
    ]
