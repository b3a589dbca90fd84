"""The stretch of a series that a study needs: the right columns, long enough, and without gaps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from droopmpc.base import store
from droopmpc.base.errors import InputError
from droopmpc.forecast.columns import data_step_hours, used_columns
from droopmpc.forecast.columns import profiles_for as profiles_for
from droopmpc.forecast.inputs import WEATHER_UNITS, Inputs
from droopmpc.forecast.sums import Sums, with_sums
from droopmpc.forecast.sun import Spans, sunshine_at_night
from droopmpc.readers.series import Reading

PLAUSIBLE = {"wind_speed": (0.0, 75.0), "ghi": (-50.0, 2000.0), "temp_air": (-90.0, 65.0)}
_STATIONS = ("arm", "surfrad", "midc", "ndbc")


@dataclass(frozen=True)
class Window:
    """History, then the study's steps and its last horizon."""

    values: pd.DataFrame
    filled: pd.DataFrame
    flagged: pd.DataFrame
    about: dict[str, Any]
    """Source, site, credit, notes, power curves, and the hash of each file."""
    issued: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """By name, a user's own forecasts in the order of `issued` and `valid`, with their `value`.
    They are not stored."""
    fine: "Window | None" = None
    """The same stretch and columns at the plant's step, where that is finer than the study's."""

    def save(self, path: Path) -> None:
        """One row a step. The finer values of a step are a list in its row."""
        table, about = pa.Table.from_pandas(self._frame()), self.about
        if self.fine is not None:
            count = len(self.fine.values) // len(self.values)
            for name, column in self.fine._frame().items():
                lists = pa.FixedSizeListArray.from_arrays(pa.array(column.to_numpy()), count)
                table = table.append_column(f"fine:{name}", lists)
            seconds = (self.fine.values.index[1] - self.fine.values.index[0]).total_seconds()
            about = about | {"fine_seconds": seconds}
        store.write_table(path, table, about)

    def _frame(self) -> pd.DataFrame:
        marks = [self.filled.add_prefix("filled:"), self.flagged.add_prefix("flagged:")]
        return pd.concat([self.values, *marks], axis=1)

    @classmethod
    def load(cls, path: Path) -> "Window":
        table, about = store.open_table(path).read(), store.read_metadata(path)
        seconds = about.pop("fine_seconds", None)
        lists = [entry.name for entry in table.schema if seconds and pa.types.is_nested(entry.type)]
        values, filled, flagged = _thirds(table.drop_columns(lists).to_pandas())
        if not lists:
            return cls(values, filled, flagged, about)
        flat = {n.removeprefix("fine:"): table[n].combine_chunks().flatten() for n in lists}
        frame = pa.table(flat).to_pandas()
        frame.index = _finer(values.index, len(frame), pd.Timedelta(seconds=seconds))
        return cls(values, filled, flagged, about, fine=cls(*_thirds(frame), about))


def _thirds(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    names = frame.columns[: len(frame.columns) // 3]
    parts = (frame.iloc[:, i * len(names) : (i + 1) * len(names)] for i in range(3))
    values, filled, flagged = (part.set_axis(names, axis=1) for part in parts)
    return values, filled, flagged


def _finer(times: pd.Index, count: int, step: pd.Timedelta) -> pd.DatetimeIndex:
    return pd.date_range(times[0], periods=count, freq=step, unit="us", name=times.name)


def cut_window(
    reading: Reading, inputs: Inputs, step: pd.Timedelta, source: str, sums: Sums | None = None
) -> Window:
    origin, weather = reading.origin, inputs.weather
    notes = list(origin.notes)
    values, flagged, row_hours = used_columns(reading, inputs, source, notes)
    values, flagged = with_sums(values, flagged, sums or {})
    times = _times(values, inputs, step, source, notes, origin.format in _STATIONS)
    _check_gaps(values, times, weather.max_gap_hours, step, source)
    window, filled = _filled(values, inputs).loc[times], values.loc[times].isna()
    check_plausible(window, source)
    notes += [
        f"{name}: {count} steps in short gaps were filled"
        for name, count in filled.sum().items()
        if count
    ]

    def setting_or_file(key: str) -> Any:
        given = getattr(weather, key)
        return getattr(origin, key) if given is None else given

    about = {
        "source": source,
        "format": origin.format,
        "site": origin.site,
        **{key: setting_or_file(key) for key in ("latitude", "longitude", "wind_height", "credit")},
        "altitude": origin.altitude,
        "irradiance": weather.irradiance,
        "start": times[inputs.history].isoformat(),
        "history": inputs.history,
        "notes": notes,
        "row_hours": row_hours,
        "data_step_hours": data_step_hours(reading, inputs, source),
    }
    if "ghi" in values:
        steps = Spans.of_steps(values.index, inputs.step_hours)
        rows = steps.of_rows(values["ghi"].to_numpy(), row_hours.get("ghi", 0))
        notes += filter(None, [sunshine_at_night(values["ghi"], rows, about)])
    return Window(window, filled, flagged.loc[times], about)


def finer_window(window: Window, reading: Reading, inputs: Inputs, sums: Sums) -> Window:
    """The stretch of `window` from `reading`, which is at the plant's step."""
    step = pd.Timedelta(seconds=round(3600 * inputs.step_hours) // inputs.plant_steps)
    times = _finer(window.values.index, len(window.values) * inputs.plant_steps, step)
    values, flagged = with_sums(
        *used_columns(reading, inputs, window.about["source"], [])[:2], sums
    )
    values = values.reindex(values.index.union(times))
    marks = values.loc[times].isna(), flagged.reindex(times, fill_value=False)
    return Window(_filled(values, inputs).loc[times], *marks, window.about)


def _filled(values: pd.DataFrame, inputs: Inputs) -> pd.DataFrame:
    # Interpolation would hand a forecaster the value that ends the gap.
    whole = values if inputs.history else values.interpolate(limit_area="inside")
    return whole.ffill().bfill()


def _stamp(time: pd.Timestamp) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ")


def _times(
    values: pd.DataFrame,
    inputs: Inputs,
    step: pd.Timedelta,
    source: str,
    notes: list[str],
    is_station: bool,
) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(values.index)
    moment = inputs.weather.first_moment()
    # The data starts where every variable has begun.
    begun = int(values.notna().cummax().all(axis=1).to_numpy().argmax())
    # A station's first sample of a day closes the last minute of the day before.
    after = index[begun] + step
    begun += is_station and after == after.normalize() and step < pd.Timedelta(days=1)
    if moment is None:
        first = begun
        if inputs.history:
            notes.append(f"the first {inputs.history} steps serve as history for the intervals")
    else:
        first = (pd.Timestamp(moment) - index[0]) // step - inputs.history
    count = inputs.history + inputs.length
    if first < 0 or first + count > len(index):
        raise InputError(f"{source}: {_too_little(values, inputs, step, first, begun)}")
    return index[first : first + count]


def _too_little(
    values: pd.DataFrame, inputs: Inputs, step: pd.Timedelta, first: int, begun: int
) -> str:
    """How much data the study needs, and what would fit into the data at hand."""

    def at(row: int) -> str:
        return _stamp(values.index[0] + row * step)

    def lasting(count: int) -> str:
        hours = count * step / pd.Timedelta(hours=1)
        return f"{hours / 24:.4g} days" if hours >= 48 else f"{hours:.4g} h"

    count, history = inputs.history + inputs.length, ""
    if inputs.history:
        history = f" and {inputs.history} steps ({lasting(inputs.history)}) of history before them"
    missing = int(values.notna()[::-1].cummax().all(axis=1).to_numpy().argmax())
    fillable = missing * step <= pd.Timedelta(hours=inputs.weather.max_gap_hours)
    # The steps that fit after a first row of history at 0.
    room = len(values) - (0 if fillable else missing) - (count - inputs.steps)
    if first >= 0 and room > first:
        advice = f"set steps: {room - first}, the most that fit"
    elif room > begun:
        fewer = f" and steps: {room - begun}" if room - begun < inputs.steps else ""
        advice = f"set weather.start: {at(begun + inputs.history)}{fewer}"
    elif inputs.history:
        advice = (
            "shorten intervals.pattern_days and calibration_days, or use intervals.method: fixed"
        )
    else:
        advice = "shorten the horizon"
    return (
        f"too little data. It runs from {at(0)} to {at(len(values))} ({lasting(len(values))}), but "
        f"{inputs.steps} steps with a horizon of {inputs.horizon}{history} need {at(first)} to "
        f"{at(first + count)} ({lasting(count)}). Add data, or {advice}"
    )


def _check_gaps(
    values: pd.DataFrame, times: pd.DatetimeIndex, hours: float, step: pd.Timedelta, source: str
) -> None:
    for name in values:
        edges = np.diff(values[name].isna().to_numpy(dtype=int), prepend=0, append=0)
        begins, ends = (values.index[0] + np.flatnonzero(edges == sign) * step for sign in (1, -1))
        for begin, end in zip(begins, ends, strict=True):
            if begin <= times[-1] and end > times[0] and end - begin > pd.Timedelta(hours=hours):
                raise InputError(
                    f"{source}: {name} has no good values from {_stamp(begin)} to {_stamp(end)}, "
                    f"longer than the {hours:g} h that are filled. Add data, or change "
                    "weather.start or weather.max_gap_hours"
                )


def check_plausible(window: pd.DataFrame, source: str, key: str = "") -> None:
    """`key` is the setting that gives the unit."""
    for name, (least, most) in PLAUSIBLE.items():
        if name in window and not (odd := window[name][~window[name].between(least, most)]).empty:
            raise InputError(
                f"{source}: {name} is {odd.iloc[0]:g} {next(iter(WEATHER_UNITS[name]))} at "
                f"{_stamp(odd.index[0])}, outside {least:g} to {most:g}. If it is in another "
                f"unit, say so in {key or f'weather.columns.{name}.unit'}"
            )
