"""A history file as the power of each renewable and load, read and cleaned as a study's series is.
Unlike that, it may be of any length and have any gaps."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.forecast.cleaning import Log
from droopmpc.forecast.columns import profiles_for, used_columns
from droopmpc.forecast.inputs import WEATHER_UNITS, ColumnProfile, Inputs, PowerProfile
from droopmpc.forecast.intervals import power_by_plant_step
from droopmpc.forecast.own import check_own_forecasts
from droopmpc.forecast.plausible import Cause
from droopmpc.forecast.window import Window, check_plausible, cleaned_logs
from droopmpc.live.times import as_datetime
from droopmpc.model.outlook import Array, Integers
from droopmpc.study.config import Config
from droopmpc.study.jobs import ingest

_SITE = ("latitude", "longitude", "wind_height")


@dataclass
class History:
    site: dict[str, Any]
    """What a `Window` has in `about`, to turn forecasts of weather into power."""
    power: dict[str, tuple[Integers, Array]] = field(default_factory=dict)
    """By name, times and values at the plant's step."""
    first: int | None = None
    """The start of the step in which all names have begun."""
    issued: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def live_config(config: Config, weather: Path | str | None) -> tuple[Config, list[str]]:
    """The study as it can run live, with notes on what had to change."""
    notes, path = [], config.weather.path if weather is None else str(weather)
    if path and not Path(path).exists():
        if weather is not None:
            raise InputError(f"{path}: no such file or folder")
        notes.append(f"weather.path: {path} is absent, so no history is read")
        path = None
    if config.intervals.method != "history":
        notes.append("intervals.method: fixed intervals need the future, so they come from history")
    changes = {"weather": {"path": path}, "intervals": {"method": "history"}, "steps": 1}
    return config.changed(changes), notes


def read_history(inputs: Inputs, origin: int | None, site: dict[str, Any] | None) -> History:
    """Of `weather.path`, if there is one, in steps of which one would begin at `origin`. Without
    a file, `site` is what an earlier one said."""
    check_own_forecasts(inputs)
    inputs, weather = inputs.model_copy(update={"recorded": {}}), inputs.weather
    history = History({"source": "", "altitude": None, **dict.fromkeys(_SITE), **(site or {})})
    history.site |= {key: value for key in _SITE if (value := getattr(weather, key)) is not None}
    history.site["curves"] = ingest.read_curves(inputs, history.notes)
    if weather.path:
        _add_power(history, inputs, Path(weather.path), origin)
    for name, profile in inputs.profiles.items():
        if profile.forecast and Path(profile.forecast.path).exists():
            only = inputs.model_copy(update={"profiles": {name: profile}})
            history.issued |= ingest.read_own_forecasts(only, history.notes)
        elif profile.forecast:
            history.notes.append(f"{profile.forecast.path} is absent, so no past forecast is read")
    return history


def _add_power(history: History, inputs: Inputs, path: Path, origin: int | None) -> None:
    log, about = _cleaned(inputs, path, origin, history.notes)
    about |= {key: value for key in _SITE if (value := getattr(inputs.weather, key)) is not None}
    history.site |= {key: about[key] for key in (*_SITE, "altitude")}
    hours = inputs.step_hours / inputs.plant_steps
    finer = inputs.model_copy(update={"step_hours": hours, "plant_step_hours": None})
    window = Window(log.filled(inputs), log.flagged, log.flagged, history.site | about)
    check_plausible(window.values, about["source"])

    times = pd.DatetimeIndex(log.values.index).as_unit("us").astype("int64").to_numpy()
    good = log.causes == Cause.NONE
    # As in a study, a short gap holds the last value. Nothing is made up after the last.
    held = good.rolling(int(inputs.weather.max_gap_hours / hours) + 1, min_periods=1).max() > 0
    held &= good[::-1].cummax()[::-1]
    for name, profile in profiles_for(inputs, log.values.columns).items():
        power = power_by_plant_step(name, profile, window, finer, history.notes)[0][:, 0]
        kept = held[_columns(profile, held.columns)].all(axis=1).to_numpy()
        history.power[name] = times[kept], power[kept]
        if profile.kind == "daily":
            history.notes.append(f"{name}: its history is the daily profile, and no measurement")
    begun = int(np.argmax(good.cummax().all(axis=1)))
    history.first = int(times[begun - begun % inputs.plant_steps])


def _columns(profile: PowerProfile, columns: pd.Index) -> list[str]:
    if isinstance(profile, ColumnProfile):
        return profile.columns
    return [] if profile.kind == "daily" else [name for name in WEATHER_UNITS if name in columns]


def _cleaned(
    inputs: Inputs, path: Path, origin: int | None, notes: list[str]
) -> tuple[Log, dict[str, Any]]:
    """The whole log at the plant's step, and what its files say of themselves."""
    anchor, source = None if origin is None else as_datetime(origin), path.resolve().name
    reading, finer, meters, sums = ingest.read_weather(inputs, [path], source, anchor)
    notes += [*reading.origin.notes, *meters.notes]
    about = {key: getattr(reading.origin, key) for key in (*_SITE, "altitude")}
    about |= {"source": source, "units": meters.units}
    about["row_hours"] = used_columns(reading, inputs, source, notes)[2]

    step = ingest.step_length(inputs)
    by_step, own = cleaned_logs(reading, inputs, step, source, sums, meters.units, finer)
    notes += own.notes
    parts, count = finer[1] if finer else 1, inputs.plant_steps
    return own.means(parts // count, by_step if count == 1 else None), about
