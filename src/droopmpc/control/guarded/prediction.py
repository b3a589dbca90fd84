"""A ridge regression that predicts the next step's weather, and the net demand after it.

It reads the issued forecast, which may be a user's own, and the latest measurements.
"""

import numpy as np

from droopmpc.base.jit import compiled, inner
from droopmpc.control.guarded.pattern import daily_pattern
from droopmpc.control.strategies.protocol import Record
from droopmpc.model.outlook import Array

OUTLOOK_HOURS = 1.5, 6.0
"""The outlook is the mean of the net demand's means over the hours that the storage lasts, held
between these, and over four times as long."""
RIDGE = 0.003
FEATURES = 15
"""For each name. Beyond MOST_SERIES names, it sees only the sums of renewables and of loads."""
MOST_SERIES = 6


class Predictor:
    """Fitted to `record`, whose first step is step `clock` of a `day`. `fine` has its plant steps.
    The storage `lasts` so many hours of mean demand.

    The first day only serves as the past of the second, so `fitted` begins with that.
    """

    def __init__(
        self, record: Record, fine: Array, clock: int, day: int, renewables: int, lasts: float
    ) -> None:
        measured, names = record.measured, record.measured.shape[1]
        self._day, self._signs = day, np.where(np.arange(names) < renewables, -1.0, 1.0)
        self._series = np.arange(names) if names <= MOST_SERIES else (self._signs > 0).astype(int)
        self._usual = np.column_stack([daily_pattern(column, clock, day) for column in measured.T])
        features = self._features(measured, fine[day - 1 : -1], record.nominal[day - 1 :], clock)
        net = np.append(0.0, (measured[day:] * self._signs).sum(axis=1).cumsum())
        known = np.arange(len(features) - day)
        spans = [max(round(n * np.clip(lasts, *OUTLOOK_HOURS) * day / 24), 1) for n in (1, 4)]
        outlook = np.mean([(net[known + span] - net[known]) / span for span in spans], axis=0)
        self._weights = _ridge(features[known], np.column_stack([measured[day + known], outlook]))
        self.fitted: Array = np.einsum("sf,fk->sk", features, self._weights)
        """By step: each name's power, and then the outlook."""

    def __call__(self, recent: Record, latest: Array, nominal: Array, clock: int) -> Array:
        """A row as in `fitted`, from the last day, the last step's plant steps and the forecast."""
        issued = np.concatenate([recent.nominal[-1:], nominal[None]])
        features = self._features(recent.measured, latest, issued, clock)
        return np.asarray(np.einsum("f,fk->k", features[0], self._weights))

    def _features(self, measured: Array, fine: Array, nominal: Array, clock: int) -> Array:
        rows = np.zeros((len(fine), 5 + FEATURES * (int(self._series[-1]) + 1)))
        arrays = (np.require(part, float, ("C", "W")) for part in (measured, fine, nominal))
        _write_features(*arrays, self._usual, self._series, clock, rows)  # type: ignore[call-arg,arg-type]
        return rows


@inner
def _mean(values: Array, first: int, count: int, name: int) -> float:
    total = 0.0
    for index in range(first, first + count):
        total += values[index, name]
    return total / count


@compiled
def _write_features(
    measured: Array, fine: Array, nominal: Array, usual: Array, series: Array, clock: int, to: Array
) -> None:
    """Row r is for the step after `measured[r : r + day]`, whose last has the plant steps
    `fine[r]`. That step's forecast is `nominal[r + 1]`."""
    day, leads, parts = len(usual), nominal.shape[1], fine.shape[1]
    hour, third = max(day // 24, 1), max(parts // 3, 1)
    for r in range(len(to)):
        now, time, ahead = r + day, (clock + r) % day, nominal[r + 1]
        angle = 2 * np.pi * time / day
        to[r, 0], to[r, 1], to[r, 2] = 1.0, np.sin(angle), np.cos(angle)
        to[r, 3], to[r, 4] = np.sin(2 * angle), np.cos(2 * angle)
        for name in range(len(series)):
            values = (
                ahead[0, name],
                nominal[r, 0, name],
                _mean(ahead, 0, min(max(day // 6, 1), leads), name),
                _mean(ahead, 0, leads, name),
                fine[r, -1, name],
                _mean(fine[r], parts - third, third, name),
                measured[now - 1, name],
                measured[now - 2, name],
                measured[now - 3, name],
                measured[r, name],
                _mean(measured, now - hour, hour, name),
                _mean(measured, now - day // 4, day // 4, name),
                _mean(measured, r, day, name),
                usual[time, name],
                usual[time - 1, name],
            )
            for k in range(FEATURES):
                to[r, 5 + FEATURES * series[name] + k] += values[k]


def _ridge(features: Array, targets: Array) -> Array:
    """The first feature is the constant. einsum sums in one order on any number of cores."""
    centre, spread = features.mean(axis=0), features.std(axis=0)
    spread[spread <= 1e-9 * np.abs(centre)] = np.inf
    scaled = (features - centre) / spread
    gram = np.einsum("sf,sg->fg", scaled, scaled) + RIDGE * len(scaled) * np.eye(len(centre))
    weights = np.linalg.solve(gram, np.einsum("sf,sk->fk", scaled, targets)) / spread[:, None]
    weights[0] = targets.mean(axis=0) - np.einsum("f,fk->k", centre, weights)
    return np.asarray(weights)
