"""Which steps of a log a study runs on, and why the data may not do."""

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.forecast.cleaning import lasting, stamp
from droopmpc.forecast.inputs import Inputs
from droopmpc.forecast.plausible import Cause, runs

_HOUR = pd.Timedelta(hours=1)
_MOST_LISTED = 3


class Stretches:
    """`causes` are those of a Log at the study's `step`. Rows count from its first."""

    def __init__(
        self, causes: pd.DataFrame, inputs: Inputs, step: pd.Timedelta, is_station: bool
    ) -> None:
        self._causes, self._inputs, self._step = causes, inputs, step
        self._index, self._hours = pd.DatetimeIndex(causes.index), step / _HOUR
        good = causes == Cause.NONE
        # The data starts where every variable has begun.
        self._begun = int(good.cummax().all(axis=1).to_numpy().argmax())
        # A station's first sample of a day closes the last minute of the day before.
        after = self._index[self._begun] + step
        self._begun += is_station and after == after.normalize() and step < pd.Timedelta(days=1)
        longest = pd.Timedelta(hours=inputs.weather.max_gap_hours) // step
        self._gaps = [
            (int(begin), int(end), str(name))
            for name in causes
            for begin, end in zip(*runs(~good[name].to_numpy()), strict=True)
            if end - begin > longest
        ]
        usable = np.arange(len(causes)) >= self._begun
        for begin, end, _ in self._gaps:
            usable[begin:end] = False
        self._good = [(int(begin), int(end)) for begin, end in zip(*runs(usable), strict=True)]
        self._extra = inputs.history + inputs.horizon - 1

    def choose(self, source: str) -> tuple[pd.DatetimeIndex, str]:
        """The steps of history, study and last horizon, and a sentence on why these."""
        inputs, moment = self._inputs, self._inputs.weather.first_moment()
        first, count = self._begun, inputs.history + inputs.length
        if moment is not None:
            first = (pd.Timestamp(moment) - self._index[0]) // self._step - inputs.history
        why = "it starts with the data" if moment is None else "the configuration sets its start"
        why += ", and steps sets its length"
        if inputs.all_steps:
            first, count, why = self._all(None if moment is None else first, source)
        if first < 0 or first + count > len(self._index):
            raise InputError(f"{source}: {self._too_little(first, count)}")
        for gap in self._gaps:
            if gap[0] < first + count and gap[1] > first:
                raise InputError(f"{source}: {self._too_long(gap)}")
        return self._index[first : first + count], why

    def _all(self, first: int | None, source: str) -> tuple[int, int, str]:
        """A stretch that is too short comes back at the least length, for `choose` to refuse."""
        gap = f"no gap over {self._inputs.weather.max_gap_hours:g} h"
        if first is None:
            first, end = self._longest()
            if end - first <= self._extra < len(self._index) - self._begun:
                raise InputError(f"{source}: {self._none_long_enough()}")
            first = first if end - first > self._extra else self._begun
            among = f"of {len(self._good)} stretches" if len(self._good) > 1 else "stretch"
            why = f"it is the longest {among} with {gap}"
            if earlier := [gap for gap in self._gaps if gap[1] == first]:
                why += f". Before it, {self._described(earlier[0])}"
        else:
            end = min((gap[0] for gap in self._gaps if gap[1] > first), default=len(self._index))
            why = f"it runs from the configured start for as long as there is {gap}"
        most = self._extra + self._inputs.steps
        if end - first > most:
            why += f". It is cut to the limit of {self._inputs.steps:,} steps"
        elif later := [gap for gap in self._gaps if gap[0] == end]:
            why += f". After it, {self._described(later[0])}"
        else:
            why += ". It ends with the data"
        return first, min(max(end - first, self._extra + 1), most), why

    def _longest(self) -> tuple[int, int]:
        return max(self._good, key=lambda run: run[1] - run[0], default=(0, 0))

    def _at(self, row: int) -> str:
        return stamp(self._index[0] + row * self._step)

    def _why(self, gap: tuple[int, int, str]) -> list[Cause]:
        begin, end, name = gap
        return [Cause(code) for code in self._causes[name].iloc[begin:end].value_counts().index]

    def _described(self, gap: tuple[int, int, str]) -> str:
        begin, end, name = gap
        causes = "; ".join(cause.text for cause in self._why(gap))
        return f"{name} has no good values from {self._at(begin)} to {self._at(end)} ({causes})"

    def _keep(self, gaps: list[tuple[int, int, str]]) -> str:
        causes = {cause for gap in gaps for cause in self._why(gap)} - {Cause.MISSING}
        rating = "check p_max and the column's unit, or " if Cause.RATING in causes else ""
        return f". If those readings are true, {rating}set weather.clean: false" if causes else ""

    def _too_long(self, gap: tuple[int, int, str]) -> str:
        begin, end = self._longest()
        advice = "Add data, or change weather.start or weather.max_gap_hours"
        if end - begin > self._extra:
            advice += (
                f". With steps: all and no weather.start, the study takes the longest good "
                f"stretch, {self._at(begin)} to {self._at(end)}"
            )
        hours = self._inputs.weather.max_gap_hours
        return (
            f"{self._described(gap)}, longer than the {hours:g} h that are filled. {advice}"
            f"{self._keep([gap])}"
        )

    def _none_long_enough(self) -> str:
        begin, end = self._longest()
        worst = sorted(self._gaps, key=lambda gap: gap[0] - gap[1])[:_MOST_LISTED]
        more = len(self._gaps) - len(worst)
        longest = f"The longest lasts {lasting((end - begin) * self._hours)} from {self._at(begin)}"
        return (
            f"no stretch without a gap over {self._inputs.weather.max_gap_hours:g} h holds the "
            f"{lasting((self._extra + 1) * self._hours)} that one step needs with its history and "
            f"horizon. {longest if end else 'There is none at all'}: "
            f"{', and '.join(map(self._described, worst))}"
            f"{f', and there are {more} more gaps' if more else ''}. Raise weather.max_gap_hours, "
            f"or {self._shorten()}{self._keep(worst)}"
        )

    def _shorten(self) -> str:
        if not self._inputs.history:
            return "shorten the horizon"
        return "shorten intervals.pattern_days and calibration_days, or use intervals.method: fixed"

    def _too_little(self, first: int, count: int) -> str:
        """How much data the study needs, and what would fit into the data at hand."""
        inputs, begun, rows = self._inputs, self._begun, len(self._index)
        steps, history = count - self._extra, ""
        if inputs.history:
            days = lasting(inputs.history * self._hours)
            history = f" and {inputs.history} steps ({days}) of history before them"
        # The steps that fit after a first row of history at 0.
        room = min((gap[0] for gap in self._gaps if gap[1] == rows), default=rows) - self._extra
        if first >= 0 and room > first:
            advice = f"set steps: {room - first}, the most that fit"
        elif room > begun:
            fewer = f" and steps: {room - begun}" if room - begun < steps else ""
            advice = f"set weather.start: {self._at(begun + inputs.history)}{fewer}"
        else:
            advice = self._shorten()
        return (
            f"too little data. It runs from {self._at(0)} to {self._at(rows)} "
            f"({lasting(rows * self._hours)}), but {steps} steps with a horizon of "
            f"{inputs.horizon}{history} need {self._at(first)} to {self._at(first + count)} "
            f"({lasting(count * self._hours)}). Add data, or {advice}"
        )
