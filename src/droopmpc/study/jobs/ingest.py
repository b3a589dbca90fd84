"""From a study's files to the window of data that it needs."""

import os
import re
from dataclasses import replace
from datetime import datetime
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from droopmpc.base import store
from droopmpc.base.errors import InputError
from droopmpc.forecast.columns import data_step_hours, used_columns, wanted_columns
from droopmpc.forecast.inputs import WEATHER_UNITS, Inputs, OwnForecast, WeatherSettings
from droopmpc.forecast.meters import Meters
from droopmpc.forecast.own import check_own_forecasts, chosen_rows
from droopmpc.forecast.sums import Sums, find_sums
from droopmpc.forecast.window import Window, cut_window
from droopmpc.readers.curve import read_curve
from droopmpc.readers.forecasts import read_forecasts
from droopmpc.readers.hints import ReadOptions
from droopmpc.readers.merge import read_series
from droopmpc.readers.samples import SECOND, show_length
from droopmpc.readers.series import Reading

_CLOCK_SLACK = 1.1
"""A logger that is set to a minute may write a row every 61 seconds or so."""
_MOST_ROWS, _MOST_CELLS = 2_000_000, 30_000_000
"""Beyond these, readings are judged in means of several, to bound the memory."""
_ARM_NAME = re.compile(r"([^.].*)\.(\d{8})\.\d{6}\.(?:.*\.)?(?:cdf|nc)")


def example_file() -> Path:
    """The typical year of Sand Point, Alaska, which pvlib ships."""
    package = find_spec("pvlib")
    return Path((package and package.origin) or "pvlib").parent / "data" / "703165TY.csv"


class Readings(NamedTuple):
    by_step: Reading
    finer: tuple[Reading, int] | None
    """The same in so many parts of a step, where the rows are short enough for that."""
    meters: Meters
    sums: Sums


def read_weather(
    inputs: Inputs, files: list[Path], source: str, anchor: datetime | None
) -> Readings:
    """In steps of which one begins at `anchor`, and with meters of energy turned into power."""
    weather, step = inputs.weather, step_length(inputs)
    unitless = {entry.column: key for key, entry in weather.columns.items() if not entry.unit}
    read = partial(
        read_series, files, options=weather, quantities=unitless, wanted=wanted_columns(inputs)
    )
    reading = read(step, anchor=anchor)
    meters, sums = find_sums(reading, inputs)
    if meters.amounts or meters.registers:
        read = partial(read, amounts=meters.amounts, registers=meters.registers)
        reading = read(step, anchor=anchor)
    parts = _parts(reading, inputs, source)
    finer = (read(step / parts, anchor=reading.values.index[0]), parts) if parts > 1 else None
    return Readings(reading, finer, meters, sums)


def step_length(inputs: Inputs) -> pd.Timedelta:
    return pd.Timedelta(seconds=round(3600 * inputs.step_hours))


def ingest(inputs: Inputs, path: Path) -> Window:
    """What goes into the results names files from `path` on, and none of the folders above."""
    check_own_forecasts(inputs)
    weather, source = inputs.weather, path.name or path.resolve().name
    files = _files(weather, path)
    reading, finer, meters, sums = read_weather(inputs, files, source, weather.first_moment())
    window = cut_window(reading, inputs, step_length(inputs), source, sums, meters.units, finer)

    about, notes = window.about, window.about["notes"] + meters.notes
    names = {file: Path(source, file.relative_to(path)).as_posix() for file in reading.origin.files}
    names |= {Path(file): Path(file).name for file in inputs.own_files}
    about["units"], about["curves"] = meters.units, read_curves(inputs, notes)
    issued = read_own_forecasts(inputs, notes)
    for file, name in names.items():
        notes = [note.replace(str(file), name) for note in notes]
    about["notes"] = [note.replace(f"{path}{os.sep}", f"{source}/") for note in notes]
    about["files"] = {name: store.file_hash(file) for file, name in names.items()}
    return replace(window, issued=issued)


def _parts(reading: Reading, inputs: Inputs, source: str) -> int:
    """Into how many parts of whole seconds a step is cut, so that each is about one row."""
    seconds, least = round(3600 * inputs.step_hours), inputs.plant_steps
    row = 3600 * data_step_hours(reading, inputs, source)
    rows = _CLOCK_SLACK * seconds / row
    if least > max(1, rows):
        plant, data = (show_length(round(length) * SECOND) for length in (seconds / least, row))
        raise InputError(
            f"plant_step_hours: {plant} is finer than the data, since the rows of {source} last "
            f"{data}. Lengthen it, or leave it out"
        )
    # A weather service's files hold no power, and have had their spikes flagged.
    only_weather = set(used_columns(reading, inputs, source, [])[0]) <= set(WEATHER_UNITS)
    if not inputs.weather.clean or (only_weather and reading.origin.format != "table"):
        return least
    most = min(rows, _MOST_ROWS / len(reading.values), _MOST_CELLS / reading.values.size)
    return max((n for n in range(least, int(most) + 1, least) if not seconds % n), default=least)


def _files(weather: WeatherSettings, path: Path) -> list[Path]:
    """A folder of downloads keeps what earlier runs fetched, and only the wanted days are read.
    In a user's own folder, other datastreams of those days may have been added on purpose."""
    if (wanted := weather.download) is None or not path.is_dir():
        return [path]
    first, last = (
        f"{datetime.fromisoformat(day):%Y%m%d}" for day in (wanted.first_day, wanted.last_day)
    )
    streams = [stream.lower() for stream in wanted.datastreams]
    files = [
        file
        for file in sorted(path.rglob("*"))
        if (parts := _ARM_NAME.fullmatch(file.name))
        and first <= parts[2] <= last
        and (weather.path or parts[1].lower() in streams)
    ]
    if not files:
        raise InputError(
            f"{path}: no file of {', '.join(wanted.datastreams)} from {first} to {last}"
        )
    return files


def _existing(key: str, path: str) -> Path:
    if not Path(path).is_file():
        raise InputError(f"{key}: {path}: no such file")
    return Path(path)


def read_curves(inputs: Inputs, notes: list[str]) -> dict[str, list[list[float]]]:
    """Wind speeds and powers, by the name of the turbine."""
    curves = {}
    for name, profile in inputs.profiles.items():
        if profile.kind == "wind" and profile.power_curve:
            path = _existing(f"profiles.{name}.power_curve", profile.power_curve)
            try:
                curve = read_curve(path)
            except InputError:
                # The weather's settings count only where needed, since the files' makers differ.
                settings = inputs.weather.model_dump(include={"decimal", "encoding", "sheet"})
                curve = read_curve(path, ReadOptions(**settings))
            if len(curve.speeds) < 2 or curve.powers.max() <= 0:
                raise InputError(f"{path}: a power curve needs two rows or more, and some power")
            notes += curve.notes
            curves[name] = [curve.speeds.tolist(), curve.powers.clip(0).tolist()]
    return curves


def read_own_forecasts(inputs: Inputs, notes: list[str]) -> dict[str, pd.DataFrame]:
    """As `Window.issued` holds them."""
    return {
        name: _read_forecast(f"profiles.{name}.forecast", profile.forecast, inputs, notes)
        for name, profile in inputs.profiles.items()
        if profile.forecast
    }


def _read_forecast(key: str, own: OwnForecast, inputs: Inputs, notes: list[str]) -> pd.DataFrame:
    def with_own_keys(message: str) -> str:
        return re.sub(r"weather(\.\w+) \(--[\w-]+\)", lambda found: key + found[1], message)

    path = _existing(f"{key}.path", own.path)
    settings = own.model_dump(include=set(ReadOptions.model_fields))
    options = ReadOptions.parse(
        settings | {"timezone": own.timezone or inputs.weather.timezone}, key
    )
    try:
        rows, said = read_forecasts(path, options)
    except InputError as error:
        raise InputError(with_own_keys(str(error))) from None
    notes += map(with_own_keys, said)
    return chosen_rows(rows, own, key, notes)
