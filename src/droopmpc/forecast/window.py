"""The stretch of a series that a study needs: the right columns, long enough, and without gaps."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from droopmpc.base import store
from droopmpc.base.errors import InputError
from droopmpc.forecast.cleaning import Cleaning, Log, stamp
from droopmpc.forecast.columns import data_step_hours, used_columns
from droopmpc.forecast.columns import profiles_for as profiles_for
from droopmpc.forecast.inputs import WEATHER_UNITS, ColumnProfile, Inputs
from droopmpc.forecast.overview import overview, shown_as
from droopmpc.forecast.plausible import PLAUSIBLE as PLAUSIBLE
from droopmpc.forecast.plausible import Cause
from droopmpc.forecast.stretch import Stretches
from droopmpc.forecast.sums import Sums
from droopmpc.forecast.sun import Spans, sunshine_at_night
from droopmpc.readers.series import Reading

_STATIONS = ("arm", "surfrad", "midc", "ndbc")


@dataclass(frozen=True)
class Window:
    """History, then the study's steps and its last horizon."""

    values: pd.DataFrame
    filled: pd.DataFrame
    flagged: pd.DataFrame
    about: dict[str, Any]
    """Source, site, credit, notes, power curves, each file's hash, and an overview of the log."""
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


def cleaned_logs(
    reading: Reading,
    inputs: Inputs,
    step: pd.Timedelta,
    source: str,
    sums: Sums,
    units: Mapping[str, str],
    finer: tuple[Reading, int] | None,
) -> tuple[Log, Log]:
    """The log by step as it was read, and cleaned at its finest. `cut_window` has the arguments."""
    own = read = Log.of(reading, inputs, source, sums)
    parts, weather = finer[1] if finer else 1, inputs.weather
    if finer:
        times = _finer(read.values.index, len(read.values) * parts, step / parts)
        own = Log.of(finer[0], inputs, source, sums).at(times)
    if weather.clean:
        hours = step / parts / pd.Timedelta(hours=1)
        uneven = any(rows.shortest < rows.longest for rows in reading.row_hours.values())
        cleaning = Cleaning(own, hours, inputs, sums, uneven and 4 * hours <= weather.max_gap_hours)
        own = cleaning.run(units, reading.origin.format == "table")
    return read, own


def cut_window(
    reading: Reading,
    inputs: Inputs,
    step: pd.Timedelta,
    source: str,
    sums: Sums | None = None,
    units: Mapping[str, str] | None = None,
    finer: tuple[Reading, int] | None = None,
) -> Window:
    """`sums` and `units` are those of `find_sums`. `finer` is the same files in so many parts a
    step, in which readings are judged before their means hide a spike."""
    origin, weather, sums, units = reading.origin, inputs.weather, sums or {}, units or {}
    notes = list(origin.notes)
    row_hours = used_columns(reading, inputs, source, notes)[2]
    read, own = cleaned_logs(reading, inputs, step, source, sums, units, finer)
    parts = finer[1] if finer else 1
    log = own.means(parts, read)
    times, why = Stretches(log.causes, inputs, step, origin.format in _STATIONS).choose(source)
    names = _kept(log, inputs, sums)
    window = _cut(log, inputs, times, names)
    check_plausible(window.values, source)

    end, steps = times[-1] + step, len(times) - inputs.history - inputs.horizon + 1
    stretch = f"the study uses {stamp(times[0])} to {stamp(end)}, for {steps:,} steps: {why}"
    if inputs.history and weather.first_moment() is None:
        notes.append(f"the first {inputs.history} steps serve as history for the intervals")
    notes += own.notes + [stretch] * inputs.all_steps
    notes += [
        f"{name}: {count} steps in short gaps were filled"
        for name, count in window.filled.sum().items()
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
        "steps": steps,
        "notes": notes,
        "row_hours": row_hours,
        "data_step_hours": data_step_hours(reading, inputs, source),
        "log": overview(own, shown_as(names, inputs, units), step / parts, (times[0], end))
        | {"why": why, "clean": weather.clean, "max_gap_hours": weather.max_gap_hours},
    }
    if "ghi" in names:
        ghi, spans = log.values["ghi"], Spans.of_steps(log.values.index, inputs.step_hours)
        rows = spans.of_rows(ghi.to_numpy(), row_hours.get("ghi", 0))
        notes += filter(None, [sunshine_at_night(ghi, rows, about)])
    fine = None
    if finer and (count := inputs.plant_steps) > 1:
        times = _finer(times, len(times) * count, step / count)
        fine = replace(_cut(own.means(parts // count), inputs, times, names), about=about)
    return replace(window, about=about, fine=fine)


def _kept(log: Log, inputs: Inputs, sums: Sums) -> list[str]:
    """The columns of a window. A term of a sum is among them only if it is also used alone."""
    profiles = profiles_for(inputs, log.values.columns).values()
    alone = {c for p in profiles if isinstance(p, ColumnProfile) for c in p.columns}
    terms = {term for own in sums.values() for term in own} - alone - set(WEATHER_UNITS)
    return [str(name) for name in log.values if name not in terms]


def _cut(log: Log, inputs: Inputs, times: pd.Index, names: list[str]) -> Window:
    log = Log(log.values[names], log.flagged[names], log.causes[names])
    frames = log.filled(inputs), log.causes > Cause.NONE, log.flagged
    values, filled, flagged = (frame.loc[times] for frame in frames)
    return Window(values, filled, flagged, {})


def check_plausible(window: pd.DataFrame, source: str, key: str = "") -> None:
    """`key` is the setting that gives the unit."""
    for name, (least, most) in PLAUSIBLE.items():
        if name in window and not (odd := window[name][~window[name].between(least, most)]).empty:
            raise InputError(
                f"{source}: {name} is {odd.iloc[0]:g} {next(iter(WEATHER_UNITS[name]))} at "
                f"{stamp(odd.index[0])}, outside {least:g} to {most:g}. If it is in another "
                f"unit, say so in {key or f'weather.columns.{name}.unit'}"
            )
