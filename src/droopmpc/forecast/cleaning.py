"""The columns of a log that a study uses, with the readings that cannot be true set aside."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from droopmpc.forecast import plausible
from droopmpc.forecast.columns import profiles_for, used_columns
from droopmpc.forecast.forecasts import Array
from droopmpc.forecast.inputs import RECORDED, ColumnProfile, Inputs
from droopmpc.forecast.plausible import PLAUSIBLE, Cause, Mask
from droopmpc.forecast.sums import Sums, with_sums
from droopmpc.readers.hints import time_zone
from droopmpc.readers.series import Reading

_DROPPED = (Cause.RATING, Cause.SPIKE, Cause.NEGATIVE, Cause.RANGE)
_IDLE = {"wind_speed": 1.0, "ghi": 20.0, "temp_air": -1.0}
_FIRST_DAYS = 7
_HELD_LOAD_HOURS, _HELD_HOURS = 6, 24
"""Where `steps` fixes the stretch, a sensor that is stuck for less than this stops no study."""
_OVERLOAD = 2.0
"""Times its limit, for recorded power. A station may overload a unit, and that is to be counted."""


@dataclass(frozen=True)
class Log:
    """The used columns of a whole series at one step, sums included."""

    values: pd.DataFrame
    """Without spikes. A stuck sensor's readings are still there, as its last value held."""
    flagged: pd.DataFrame
    causes: pd.DataFrame
    """Shaped like `values`: the Cause for which a value counts as missing."""
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, reading: Reading, inputs: Inputs, source: str, sums: Sums) -> "Log":
        values, flagged = with_sums(*used_columns(reading, inputs, source, [])[:2], sums)
        return cls(values, flagged, values.isna().astype(np.int8))

    def at(self, times: pd.Index) -> "Log":
        return Log(
            self.values.reindex(times),
            self.flagged.reindex(times, fill_value=False),
            self.causes.reindex(times, fill_value=np.int8(Cause.MISSING)),
        )

    def means(self, count: int, read: "Log | None" = None) -> "Log":
        """Over each `count` rows. Where nothing was set aside, a step keeps its value in `read`,
        which the reader has made from the rows themselves."""
        times = self.values.index[::count]
        values, causes, flagged = {}, {}, {}
        for name in self.values:
            own, why = (f[name].to_numpy().reshape(-1, count) for f in (self.values, self.causes))
            given = np.count_nonzero(~np.isnan(own), axis=1)
            mean = np.nansum(own, axis=1) / np.where(given, given, np.nan)
            if read is not None:
                mean = np.where(np.isin(why, _DROPPED).any(axis=1), mean, read.values[name])
            worst = why.max(axis=1)
            # Part of a step is enough for a mean, but a dead meter spoils the steps at its edges.
            bad = (why.min(axis=1) > Cause.NONE) | (worst == Cause.LOW)
            values[name] = mean
            causes[name] = np.where(bad & (worst > Cause.MISSING), worst, np.isnan(mean))
            flagged[name] = self.flagged[name].to_numpy().reshape(-1, count).any(axis=1)
        flags = pd.DataFrame(flagged, times) if read is None else read.flagged
        return Log(pd.DataFrame(values, times), flags, pd.DataFrame(causes, times), self.notes)

    def filled(self, inputs: Inputs) -> pd.DataFrame:
        """Interpolation would hand a forecaster the value that ends a gap, so with intervals from
        history the last value is held."""
        if inputs.history:
            return self.values.mask(self.causes == Cause.LOW).ffill().bfill()
        good = self.values.mask(self.causes > Cause.NONE)
        return good.interpolate(limit_area="inside").ffill().bfill()


class Cleaning:
    """Judges `log`, whose rows are `hours` apart. What is set aside in a column is also set aside
    in every sum that holds it."""

    def __init__(self, log: Log, hours: float, inputs: Inputs, sums: Sums, smeared: bool) -> None:
        """If `smeared`, each of the file's rows is spread over two of the log's."""
        self._log, self._hours, self._inputs, self._smeared = log, hours, inputs, smeared
        self._values = {str(name): log.values[name].to_numpy(copy=True) for name in log.values}
        self._causes: dict[str, NDArray[np.int8]] = {
            name: log.causes[name].to_numpy(copy=True) for name in self._values
        }
        self._terms = {name: set(sums.get(name, [name])) for name in self._values}
        self._recorded = {
            name: next(iter(sums[key].items()))
            for name in inputs.recorded
            if (key := RECORDED + name) in sums
        }
        self._clock = pd.DatetimeIndex(log.values.index).tz_convert(
            time_zone(inputs.weather.timezone)
        )
        self._notes: list[str] = []

    def run(self, units: Mapping[str, str], own_weather: bool) -> Log:
        """`units` are those of `Meters`. Weather services check their sensors themselves, so only
        `own_weather` is searched for stuck ones."""
        renewables, loads = self._measured(units)
        weather = [name for name in PLAUSIBLE if name in self._values]
        for name in weather:
            self._outside(name, *PLAUSIBLE[name], Cause.RANGE, Cause.RANGE)
        for column, rating in renewables.items():
            least, most = -plausible.MOST_DRAW * rating, (1 + plausible.MOST_OVERSHOOT) * rating
            self._outside(column, least, most, Cause.NEGATIVE, Cause.RATING)
        for name, (column, factor) in self._recorded.items():
            if factor and (limit := self._inputs.recorded_limits.get(name)):
                most = _OVERLOAD * limit / factor
                self._outside(column, -most, most, Cause.RATING, Cause.RATING)
        self._spikes(loads)

        for name in weather if own_weather else ():
            self._stuck(name, _IDLE[name], math.inf, _HELD_HOURS)
        in_loads = {term for column in loads for term in self._terms[column]}
        sensors = in_loads.union(*(self._terms[column] for column in renewables))
        sensors |= {column for column, _ in self._recorded.values()}
        for column in (name for name in self._values if name in sensors):
            top = float(np.nanmax(np.abs(self._values[column]), initial=0))
            top = min(top, renewables.get(column, top))
            full = math.inf if column in loads else 0.95 * top
            held = _HELD_LOAD_HOURS if column in in_loads else _HELD_HOURS
            self._stuck(column, plausible.STANDBY * top, full, held)
        longest = self._inputs.weather.max_gap_hours / self._hours
        for column in loads:
            self._mark(
                column, plausible.dead(self._values[column], self._clock, longest), Cause.LOW
            )

        index = self._log.values.index
        values, causes = (pd.DataFrame(columns, index) for columns in (self._values, self._causes))
        return Log(values, self._log.flagged, causes, self._notes)

    def _measured(self, units: Mapping[str, str]) -> tuple[dict[str, float], dict[str, float]]:
        """By column, each renewable's rating in the column's own unit, and each load's factor."""
        inputs, renewables, loads = self._inputs, dict[str, float](), dict[str, float]()
        for name, profile in profiles_for(inputs, self._log.values.columns).items():
            if not isinstance(profile, ColumnProfile) or not profile.terms:
                continue
            column, factor = profile.columns[0], profile.factor(inputs.power_unit, units.get(name))
            if not factor or not inputs.rating(name) or column not in self._values:
                continue
            if name in inputs.ratings:
                renewables[column] = max(inputs.ratings[name] / factor, renewables.get(column, 0))
            else:
                loads[column] = factor
        return renewables, loads

    def _outside(self, column: str, least: float, most: float, below: Cause, above: Cause) -> None:
        values = self._values[column]
        for odd, cause in ((values < least, below), (values > most, above)):
            if plausible.is_rare(odd, values):
                self._mark(column, odd, cause)

    def _spikes(self, loads: Mapping[str, float]) -> None:
        inputs, day = self._inputs, max(1, round(24 / self._hours))
        # The first days have no past to be judged by. They are history, which no loop runs in.
        days = min(_FIRST_DAYS, inputs.history // inputs.steps_per_day or _FIRST_DAYS)
        firsts = {column: plausible.first_peak(self._values[column], day, days) for column in loads}
        for column, factor in loads.items():
            # A load that has been idle may start at any size that the others have.
            others = (firsts[other] * loads[other] / factor for other in loads if other != column)
            values, least = self._values[column], max(others, default=0.0)
            highest = plausible.highest_before(values, day, days, least)
            known = np.where(highest > 0, highest, np.inf)
            self._mark(column, values > np.maximum(plausible.SPIKE * known, least), Cause.SPIKE)
            # Around a true zero, a meter's offset may read a little below it.
            sudden = np.append(False, values[:-1] > plausible.LOW * known[1:])
            negative = values < -np.where(sudden, 0.1, 1) * plausible.STANDBY * known
            if plausible.is_rare(negative, values):
                self._mark(column, negative, Cause.NEGATIVE)

    def _stuck(self, column: str, idle: float, full: float, held_hours: float) -> None:
        values, kept = self._values[column], []
        found = plausible.stuck(values, self._clock, self._hours, idle, full)
        for begin, end in zip(*plausible.runs(found), strict=True):
            hours = (end - begin) * self._hours
            too_long = hours > self._inputs.weather.max_gap_hours
            if too_long and hours + self._hours < held_hours and not self._inputs.all_steps:
                found[begin:end] = False
                kept.append((hours, int(begin)))
        if kept:
            hours, at = max(kept)
            more = f", and so {len(kept) - 1} more times" if len(kept) > 1 else ""
            self._notes.append(
                f"{column}: stays at {values[at]:.6g} for {lasting(hours)} from "
                f"{stamp(self._log.values.index[at])}, as a stuck sensor does{more}. That is kept, "
                "since steps fixes the stretch; steps: all would count it as a gap"
            )
        self._mark(column, found, Cause.STUCK)

    def _mark(self, column: str, found: Mask, cause: Cause) -> None:
        found = found & (self._causes[column] == Cause.NONE)
        if not found.any():
            return
        self._notes.append(self._note(column, found, cause, self._values[column]))
        if cause in _DROPPED and self._smeared:
            found = found | np.append(found[1:], False) | np.append(False, found[:-1])
        for name, terms in self._terms.items():
            if terms >= self._terms[column]:
                causes = self._causes[name]
                causes[found & (causes == Cause.NONE)] = cause
                if cause in _DROPPED:
                    self._values[name][found] = np.nan

    def _note(self, column: str, found: Mask, cause: Cause, values: Array) -> str:
        first, count = int(found.argmax()), int(found.sum())
        amount = f"{count:,} reading{'s' * (count > 1)}"
        return (
            f"{column}: {amount} ({lasting(count * self._hours)}) set aside as {cause.text}"
            f"{'; the first is' if count > 1 else ':'} {values[first]:.6g} at "
            f"{stamp(self._log.values.index[first])}"
        )


def stamp(time: pd.Timestamp) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ")


def lasting(hours: float) -> str:
    """
    >>> lasting(0.25), lasting(30), lasting(60)
    ('15 min', '30 h', '2.5 days')
    """
    if hours < 1:
        return f"{60 * hours:.4g} min"
    return f"{hours / 24:.4g} days" if hours >= 48 else f"{hours:.4g} h"
