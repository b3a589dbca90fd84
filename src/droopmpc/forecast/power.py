"""From weather to available power and demand, in the grid's power unit."""

import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.forecast import sun
from droopmpc.forecast.forecasts import Array
from droopmpc.forecast.inputs import DailyProfile, Inputs, PvProfile, WindProfile
from droopmpc.forecast.plausible import MOST_DRAW, MOST_OVERSHOOT, is_rare
from droopmpc.forecast.plausible import OVERSHOOT as OVERSHOOT
from droopmpc.forecast.plausible import STANDBY as STANDBY
from droopmpc.forecast.window import Window
from droopmpc.readers.hints import time_zone

USUAL_CUT_OUT = 25.0
LEAST_CUT_OUT = 20.0
"""In m/s. A curve that ends below this at some power was only measured so far."""
FAIMAN_HEIGHT = 10.0
"""In m: the height of the wind that pvlib's coefficients for Faiman's model are for."""


def wind_power(
    name: str, profile: WindProfile, window: Window, inputs: Inputs, notes: list[str] | None = None
) -> Array:
    """The turbine's power curve at the speed that the logarithmic profile gives at hub height,
    v(h) = v(h₀)·ln(h/z₀)/ln(h₀/z₀), scaled so that its peak is p_max."""
    from windpowerlib import wind_speed

    height = window.about["wind_height"] or inputs.weather.usual_wind_height
    if min(height, profile.hub_height) <= profile.roughness_length:
        raise InputError(f"profiles.{name}.roughness_length: must be below the hub and the sensor")
    speed = wind_speed.logarithmic_profile(
        window.values["wind_speed"].to_numpy(), height, profile.hub_height, profile.roughness_length
    )
    own = profile.power_curve is not None
    speeds, powers = window.about["curves"][name] if own else _catalogue_curve(name, profile)
    end = speeds[-1]
    cut_out = profile.cut_out or (USUAL_CUT_OUT if end < LEAST_CUT_OUT else end)
    unsure = profile.cut_out is None and end < USUAL_CUT_OUT and powers[-1] > 0
    if notes is not None and unsure and (beyond := np.count_nonzero(speed > end)):
        taken = "is taken as the cut-out speed" if cut_out == end else ""
        notes.append(
            f"{name}: the power curve ends at {end:g} m/s, which the wind passes in {beyond} steps"
            + (f" and which {taken}" if taken else f"; its last value holds up to {cut_out:g} m/s")
            + f". Set profiles.{name}.cut_out to the turbine's own"
        )
    power = np.where(speed > cut_out, 0, np.interp(speed, speeds, powers, left=0))
    return np.asarray(inputs.rating(name) * (power / max(powers)), dtype=float)


def _catalogue_curve(name: str, profile: WindProfile) -> tuple[list[float], list[float]]:
    import windpowerlib

    catalogue = windpowerlib.get_turbine_types(print_out=False)
    known = list(catalogue.loc[catalogue["has_power_curve"], "turbine_type"])
    if profile.turbine not in known:
        close = ", ".join(difflib.get_close_matches(profile.turbine, known, cutoff=0))
        raise InputError(
            f"profiles.{name}.turbine: windpowerlib has no power curve of {profile.turbine!r}; "
            f"the nearest names are {close}. Or give your own in profiles.{name}.power_curve"
        )
    # Only the curve's shape is used, so the hub need not clear this turbine's own rotor.
    curve = windpowerlib.WindTurbine(hub_height=1000, turbine_type=profile.turbine).power_curve
    return curve["wind_speed"].tolist(), curve["value"].tolist()


def pv_power(
    name: str, profile: PvProfile, window: Window, inputs: Inputs, spans: sun.Spans | None = None
) -> Array:
    """PVWatts with Faiman's cell temperature, less the system's losses. The inverter limits the
    result to p_max. The wind is taken to Faiman's height by the power law, with 1/7 for open land.

    `spans` are the times that the window's `ghi` are means of, if it is not in the study's steps.
    """
    import pvlib

    weather, about = window.values, window.about
    steps = sun.Spans.of_steps(weather.index, inputs.step_hours)
    if spans is None and inputs.weather.irradiance == "clear_sky":
        irradiance, spans = sun.clear_sky(_site(name, about), steps), steps
    else:
        irradiance = weather["ghi"].clip(lower=0).to_numpy()
    if profile.tilt:
        site = _site(name, about)
        facing = (180 if site.latitude >= 0 else 0) if profile.azimuth is None else profile.azimuth
        # A row's irradiance belongs with the row's sun, and not with that of each step in it.
        spans = spans or steps.of_rows(irradiance, about.get("row_hours", {}).get("ghi", 0))
        irradiance = sun.on_plane(irradiance, site, spans, profile.tilt, facing)
    air = weather["temp_air"].to_numpy() if "temp_air" in weather else profile.usual_temp_air
    breeze = {}
    if "wind_speed" in weather:
        height = about["wind_height"] or inputs.weather.usual_wind_height
        breeze["wind_speed"] = weather["wind_speed"].to_numpy() * (FAIMAN_HEIGHT / height) ** (
            1 / 7
        )
    cell = pvlib.temperature.faiman(irradiance, air, **breeze)
    rating = inputs.rating(name)
    power = pvlib.pvsystem.pvwatts_dc(irradiance, cell, rating, profile.temperature_coefficient)
    return np.asarray(np.clip((1 - profile.losses) * power, 0, rating), dtype=float)


def faces_the_pole(profile: PvProfile, latitude: float) -> bool:
    """Within 10° of the equator the sun is on either side, and any direction will do."""
    if profile.azimuth is None or not profile.tilt or abs(latitude) < 10:
        return False
    return bool(np.cos(np.radians(profile.azimuth)) * np.sign(latitude) > 0.5)


def _site(name: str, about: Mapping[str, Any]) -> Any:
    from pvlib.location import Location

    if about["latitude"] is None or about["longitude"] is None:
        raise InputError(
            f"weather.latitude and weather.longitude: missing, and {about['source']} does not "
            f"give them; {name} needs them for clear-sky irradiance or a tilted plane"
        )
    return Location(about["latitude"], about["longitude"], altitude=about["altitude"] or 0)


def daily_power(profile: DailyProfile, window: Window, inputs: Inputs) -> Array:
    """The day runs by the configured time zone or, where that is UTC, by the site's mean sun."""
    middles = pd.DatetimeIndex(window.values.index) + pd.Timedelta(hours=inputs.step_hours / 2)
    clock = middles.tz_convert(time_zone(inputs.weather.timezone))
    hours = clock.hour + clock.minute / 60 + clock.second / 3600
    if inputs.weather.timezone == "UTC":
        hours += (window.about["longitude"] or 0) / 15
    knots = np.linspace(0, 24, len(profile.values), endpoint=False)
    shape: Array = np.interp(np.asarray(hours), knots, profile.values, period=24)
    return profile.scale * shape


def within_limits(
    name: str, series: Array, window: Window, inputs: Inputs, notes: list[str], key: str = ""
) -> Array:
    """`series` between 0 and p_max. A load has no p_max, so its peak sets the allowance.
    Measurements that have been cleaned may go further: below 0 always, above p_max now and then."""
    rating = inputs.rating(name)
    clipped = np.clip(series, 0, rating)
    size = rating if name in inputs.ratings else clipped.max()
    below, above = STANDBY, OVERSHOOT
    if inputs.weather.clean and not key:
        below = MOST_DRAW
        above = MOST_OVERSHOOT if is_rare(series > rating + OVERSHOOT * size, series) else above
    excess = np.maximum(-series - below * size, series - rating - above * size)
    if excess.max() > 0:
        worst = int(excess.argmax())
        limit = "below 0" if series[worst] < 0 else f"above its p_max of {rating:g}"
        raise InputError(
            f"{window.about['source']}: {name} is {series[worst]:g} {inputs.power_unit} at "
            f"{window.values.index[worst].isoformat()}, {limit}. Check p_max and the unit and "
            f"scale in profiles.{name}{key or '; a column of weather belongs in weather.columns'}"
        )
    if count := np.count_nonzero(series != clipped):
        notes.append(f"{name}: {count} values just beyond 0 or p_max were clipped")
    return clipped
