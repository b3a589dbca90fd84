"""The last months of measurements by step, with the forecasts that a study would issue from them.

Steps are numbered from a fixed moment. Only the rows that new data touches are computed again.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from droopmpc.forecast.forecasts import BOUNDS, Forecasts
from droopmpc.forecast.history import leads_from_history, steps_used
from droopmpc.forecast.inputs import Inputs
from droopmpc.forecast.intervals import step_means
from droopmpc.forecast.own import latest_at_hand
from droopmpc.forecast.sun import Spans
from droopmpc.live.database import Database
from droopmpc.model.outlook import Array, Integers
from droopmpc.readers.samples import DAY, HOUR, SECOND

LONGEST_FORECAST_ROW = 7 * DAY
_SPARE_DAYS = 7
_READ_AT_ONCE = 7 * DAY


def kept_days(steps_per_day: int) -> int:
    """How far a strategy can look back. At steps under five minutes, memory sets a lower limit."""
    return min(max(20 + 26_000 // steps_per_day, 40), 110)


def span_means(times: Integers, values: Array, edges: Integers, hold: int) -> Array:
    """The mean between each two `edges` of values that last until the next, or for `hold` at most.
    NaN where none lasts.

    >>> span_means(np.array([0, 15]), np.array([1.0, 3.0]), np.arange(0, 50, 10), 15)
    array([ 1.,  2.,  3., nan])
    """
    cuts = np.unique(np.concatenate([edges, times, times + hold]).clip(edges[0], edges[-1]))
    row = np.searchsorted(times, cuts[:-1], side="right") - 1
    lasting = row >= 0
    lasting[lasting] = cuts[:-1][lasting] < times[row[lasting]] + hold
    span = np.searchsorted(edges, cuts[:-1][lasting], side="right") - 1
    lengths, count = np.diff(cuts)[lasting], len(edges) - 1
    covered = np.bincount(span, lengths, count)
    means = np.bincount(span, lengths / covered[span] * values[row[lasting]], count)
    return np.where(covered > 0, means, np.nan)


class Recent:
    def __init__(self, database: Database, inputs: Inputs, phase: int) -> None:
        """Step 0 begins at `phase`."""
        self._database, self._inputs, self.phase = database, inputs, phase
        self.step = round(3600 * inputs.step_hours) * SECOND
        self._names = list(inputs.profiles)
        self._hold = self.step + round(inputs.weather.max_gap_hours * HOUR)
        self._used = steps_used(inputs.horizon, inputs.steps_per_day, inputs.intervals)
        self._kept = kept_days(inputs.steps_per_day) * inputs.steps_per_day + self._used
        self._rows: dict[str, NDArray[Any]] = {}
        self._wanted = self._first = 0
        """The first step that was asked for, and the one in row 0, where all names have begun."""
        self._measured = self._issued = 0
        """How many rows are up to date."""

    def number(self, time: int) -> int:
        """Of the step that holds `time`."""
        return (time - self.phase) // self.step

    def start(self, number: int) -> int:
        return self.phase + number * self.step

    def means(self, name: str, first: int, end: int, parts: int = 1) -> Array:
        """What was measured in these steps, by step and equal part of it."""
        size, pieces = max(_READ_AT_ONCE // self.step, 1), []
        for number in range(first, end, size):
            start, stop = self.start(number), self.start(min(number + size, end))
            edges = np.arange(start, stop + 1, self.step // parts)
            times, values = self._database.measurements(name, start, stop)
            pieces.append(span_means(times, values, edges, self._hold))
        return np.concatenate(pieces or [np.empty(0)]).reshape(-1, parts)

    def issued(self, index: int, first: int, end: int) -> tuple[Array, Array]:
        """The low and high bound of a name at lead 0 in these steps, or NaN where none is held."""
        rows, bounds = np.arange(first, end) - self._first, np.full((2, end - first), np.nan)
        if self._rows:
            held = (rows >= 0) & (rows < self._issued)
            bounds[:, held] = [self._rows[key][rows[held], 0, index] for key in ("low", "high")]
        return bounds[0], bounds[1]

    def changed(self, time: int) -> None:
        """Data that counts from `time` on is new."""
        row = self.number(time) - self._first
        if row < 0:
            self._rows = {}
        self._measured, self._issued = min(self._measured, row), min(self._issued, row + 1)

    def until(self, number: int, earliest: int | None) -> tuple[Forecasts, NDArray[np.bool_]]:
        """The steps before `number` and that one, whose own measurements are NaN or not to be
        used, and `times` for a horizon more. Also, by step before it and name, whether it was
        measured. Data before the step `earliest` is left out. Each name must have some."""
        wanted = number - self._kept if earliest is None else max(number - self._kept, earliest)
        cut = earliest is not None and self._wanted < earliest
        if not self._rows or cut or wanted < self._wanted or number <= self._first:
            self._begin(wanted, number)
        if number - self._first >= len(self._rows["known"]):
            self._move(wanted, number)
        count = number - self._first
        if count > self._measured:
            self._measure(count)
        if count >= self._issued:
            self._issue(count + 1)
        numbers = self._first + np.arange(count + self._inputs.horizon)
        held = {key: values[: count + 1] for key, values in self._rows.items()}
        forecasts = Forecasts(
            self._names,
            (self.phase + numbers * self.step) // SECOND,
            held["measured"],
            {bound: held[bound] for bound in BOUNDS},
            fine=held["fine"],
        )
        return forecasts, held["known"][:count]

    def _begin(self, wanted: int, number: int) -> None:
        since = self.start(wanted) - self._hold + 1
        begun = (self._database.first_measured(name, since) for name in self._names)
        first = max([wanted, *(self.number(time) for time in begun if time is not None)])
        self._wanted, self._first = wanted, min(first, number - 1)
        self._measured = self._issued = 0
        self._rows = self._empty()

    def _empty(self) -> dict[str, NDArray[Any]]:
        inputs, names = self._inputs, len(self._names)
        count = self._kept + _SPARE_DAYS * inputs.steps_per_day
        rows: dict[str, NDArray[Any]] = {
            "known": np.zeros((count, names), bool),
            "measured": np.full((count, names), np.nan),
            "fine": np.full((count, inputs.plant_steps, names), np.nan),
        }
        for name, profile in inputs.profiles.items():
            if profile.forecast:
                rows[f"own {name}"] = np.full((count, inputs.horizon), np.nan)
        return rows | {bound: np.full((count, inputs.horizon, names), np.nan) for bound in BOUNDS}

    def _move(self, wanted: int, number: int) -> None:
        """Drop the rows before `wanted`. The arrays are new, as a strategy that is learning in
        another thread may still read the old ones."""
        dropped = wanted - self._first
        if dropped + self._used > self._measured:
            self._begin(wanted, number)
            return
        old, self._rows = self._rows, self._empty()
        for key, values in old.items():
            self._rows[key][: len(values) - dropped] = values[dropped:]
        self._wanted = self._first = wanted
        self._measured, self._issued = self._measured - dropped, self._issued - dropped

    def _measure(self, end: int) -> None:
        """A long gap gets the values of a week before, so that the daily pattern survives it."""
        inputs, first, week = self._inputs, self._measured, 7 * self._inputs.steps_per_day
        for index, name in enumerate(self._names):
            fine = self._rows["fine"][..., index]
            new = self.means(name, self._first + first, self._first + end, inputs.plant_steps)
            fine[first:end] = np.minimum(new, inputs.rating(name))
            known = self._rows["known"][first:end, index] = ~np.isnan(new).any(axis=1)
            for row in first + np.flatnonzero(~known):
                absent = np.isnan(fine[row])
                if row >= week:
                    fine[row, absent] = fine[row - week, absent]
                else:
                    fine[row, absent] = fine[row - 1, -1] if row else np.nan_to_num(fine[0, -1])
            self._rows["measured"][first:end, index] = step_means(fine[first:end])
        self._measured = end

    def _issue(self, end: int) -> None:
        inputs, first, rows = self._inputs, self._issued, self._rows
        used = slice(max(first - self._used, 0), end)
        for index, name in enumerate(self._names):
            own = rows.get(f"own {name}")
            if own is not None:
                own[first:end] = self._own(name, first, end)
            leads = leads_from_history(
                np.ascontiguousarray(rows["measured"][used, index]),
                *(inputs.rating(name), inputs.horizon, inputs.steps_per_day, inputs.intervals),
                None if own is None else own[used],
                np.where(rows["known"][used, index, None], rows["fine"][used, :, index], np.nan),
                first - used.start,
            )
            for lead, interval in enumerate(leads):
                for bound, values in zip(BOUNDS, interval, strict=True):
                    rows[bound][first:end, lead, index] = values
        self._issued = end

    def _own(self, name: str, first: int, end: int) -> Array:
        horizon = self._inputs.horizon
        edges = self.phase + self.step * (self._first + np.arange(first, end + horizon))
        since, last = int(edges[0]) - LONGEST_FORECAST_ROW, int(edges[-horizon - 1])
        rows = self._database.forecasts(name, since, int(edges[-1]), last)
        start, at_hand, length, power = rows[rows[:, 0] + rows[:, 2] > edges[0]].T
        spans = Spans(start / SECOND, length / SECOND)
        return latest_at_hand(at_hand / SECOND, spans, power, edges / SECOND, horizon)
