"""From a window of data to the forecast intervals of every renewable and load."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.forecast.columns import profiles_for
from droopmpc.forecast.forecasts import BOUNDS, Array, Forecasts
from droopmpc.forecast.history import Interval, leads_from_history
from droopmpc.forecast.inputs import (
    WATTS,
    ColumnProfile,
    DailyProfile,
    Inputs,
    PowerProfile,
    WindProfile,
)
from droopmpc.forecast.own import own_forecast
from droopmpc.forecast.power import STANDBY as STANDBY
from droopmpc.forecast.power import daily_power, faces_the_pole, pv_power, wind_power, within_limits
from droopmpc.forecast.window import Window


def make_forecasts(window: Window, inputs: Inputs) -> tuple[Forecasts, list[str]]:
    """The forecasts from the study's start on, and notes on what was assumed or clipped."""
    notes: list[str] = []
    profiles = profiles_for(inputs, window.values.columns)
    first, by_history = inputs.first_forecast, inputs.intervals.method == "history"
    times = pd.DatetimeIndex(window.values.index[first:]).as_unit("s").astype("int64").to_numpy()
    measured = np.empty((len(times), len(profiles)))
    shape = (len(times), inputs.horizon if by_history else 1, len(profiles))
    bounds = {bound: np.empty(shape) for bound in BOUNDS}
    parts = 1 if window.fine is None else inputs.plant_steps
    fine = np.empty((len(times), parts, len(profiles)))
    for index, (name, profile) in enumerate(profiles.items()):
        series, given = power_by_plant_step(name, profile, window, inputs, notes)
        fine[..., index], measured[:, index] = series[first:], step_means(series[first:])
        own = None if given else own_forecast(name, window, inputs, notes)
        for lead, interval in enumerate(_leads(name, series, given, own, inputs)):
            for bound, values in zip(BOUNDS, interval, strict=True):
                bounds[bound][:, lead, index] = values[first:]
    finer = None if window.fine is None else fine
    whole = Forecasts(list(profiles), times, measured, bounds, fine=finer)
    start = inputs.history - first
    earlier = whole.between(0, start) if by_history else None
    return replace(whole.between(start, None), earlier=earlier), notes


def coverage(forecasts: Forecasts, steps: int) -> pd.DataFrame:
    """How often the measured value fell inside the intervals issued in the first `steps`, by name
    and lead (from 1). Steps with nothing forecast and nothing measured, as PV at night, would
    flatter it and are left out. With a plant step, each of those counts."""
    rows, fine = [], forecasts.measured[:, None] if forecasts.fine is None else forecasts.fine
    for lead in range(forecasts.bounds["low"].shape[1]):
        for index, name in enumerate(forecasts.names):
            came = fine[lead : lead + steps, :, index]
            low, high = (forecasts.bounds[b][: len(came), lead, index, None] for b in BOUNDS[::2])
            live = (high > 0) | (came > 0)
            inside = ((low <= came) & (came <= high))[live]
            width = np.broadcast_to(high - low, came.shape)[live]
            if live.any():
                rows.append((name, lead + 1, inside.mean(), width.mean(), live.sum()))
    return pd.DataFrame(rows, columns=["name", "lead", "coverage", "mean_width", "samples"])


def step_means(fine: Array) -> Array:
    """Of a series by step and plant step. The order of the sum is fixed, so that a study and a
    live plant get the same last digit."""
    fine = np.ascontiguousarray(fine)
    # Rounding can take a mean beyond the values, and so beyond a rating.
    return np.asarray(np.clip(fine.mean(axis=1), fine.min(axis=1), fine.max(axis=1)))


def power_by_plant_step(
    name: str, profile: PowerProfile, window: Window, inputs: Inputs, notes: list[str]
) -> tuple[Array, tuple[Array, Array] | None]:
    """The series by step and plant step, with the ready-made bounds of each step if it has any."""
    steps = len(window.values)
    if window.fine is not None:
        finer = {"step_hours": inputs.step_hours / inputs.plant_steps, "plant_step_hours": None}
        window, inputs = window.fine, inputs.model_copy(update=finer)
    series, given = _power(name, profile, window, inputs, notes)
    if given:
        low, high = (bound.reshape(steps, -1) for bound in given)
        given = low.min(axis=1), high.max(axis=1)
    return series.reshape(steps, -1), given


def _power(
    name: str, profile: PowerProfile, window: Window, inputs: Inputs, notes: list[str]
) -> tuple[Array, tuple[Array, Array] | None]:
    """The series, with its ready-made bounds if it has any."""
    if isinstance(profile, DailyProfile):
        return within_limits(
            name, daily_power(profile, window, inputs), window, inputs, notes
        ), None
    if isinstance(profile, WindProfile):
        if window.about["wind_height"] is None:
            height = inputs.weather.usual_wind_height
            notes.append(f"{name}: the anemometer's height is not given; {height:g} m is assumed")
        return wind_power(name, profile, window, inputs, notes), None
    if not isinstance(profile, ColumnProfile):
        if "temp_air" not in window.values:
            notes.append(f"{name}: no air temperature; {profile.usual_temp_air:g} °C is assumed")
        if faces_the_pole(profile, window.about["latitude"] or 0):
            notes.append(
                f"{name}: at latitude {window.about['latitude']:g}, an azimuth of "
                f"{profile.azimuth:g}° faces away from the sun; 0 is north, 180 is south, and "
                "null faces the equator"
            )
        return pv_power(name, profile, window, inputs), None

    factor = profile.factor(inputs.power_unit)
    if unit := window.about.get("units", {}).get(name):
        factor = profile.scale * WATTS[unit] / WATTS[inputs.power_unit]
    columns = [
        within_limits(name, factor * window.values[column].to_numpy(), window, inputs, notes)
        for column in profile.columns
    ]
    if profile.low is None:
        return columns[0], None
    low, high = columns[-2:]
    if (low > high).any():
        raise InputError(
            f"{window.about['source']}: {profile.low} is above {profile.high} at "
            f"{window.values.index[int((low > high).argmax())].isoformat()}"
        )
    return columns[0] if profile.column else (low + high) / 2, (low, high)


def _leads(
    name: str, fine: Array, given: tuple[Array, Array] | None, own: Array | None, inputs: Inputs
) -> Iterable[Interval]:
    settings, rating, series = inputs.intervals, inputs.rating(name), step_means(fine)
    if given is None and settings.method == "history":
        return leads_from_history(
            series, rating, inputs.horizon, inputs.steps_per_day, settings, own, fine
        )

    width = settings.renewables if name in inputs.ratings else settings.loads
    least, most = fine.min(axis=1), fine.max(axis=1)
    low, high = given or ((1 - width) * least, np.minimum((1 + width) * most, rating))
    nominal = (low + high) / 2 if given else series
    # Beside intervals from history, these need the same shape: one column for each lead.
    leads = inputs.horizon if settings.method == "history" else 1
    steps = (np.arange(len(series)) + lead for lead in range(leads))
    return (
        (low.take(at, mode="clip"), nominal.take(at, mode="clip"), high.take(at, mode="clip"))
        for at in steps
    )
