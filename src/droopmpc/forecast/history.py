"""Forecast intervals from a series' own past.

The forecast for a step is the mean of the last days at that time of day, plus the latest
departure from that mean, which fades with the lead. Its interval comes from empirical quantiles
of the errors that the same lead made recently. Departures and errors are relative to the most
seen at that time of day, so that PV gets a wide interval at noon and none at night.

With a plant step, the departure is that of the latest plant step, and each plant step has an error.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from droopmpc.forecast.forecasts import BOUNDS, Array, Bound
from droopmpc.forecast.inputs import IntervalSettings

LEAST_SCALE = 0.1
"""As a share of the recent peak. Without it, errors at dawn would set the width at noon."""

Interval = tuple[Array, Array, Array]
"""Low, nominal and high at one lead, by step of issue."""


def intervals_from_history(
    series: Array, rating: float, horizon: int, steps_per_day: int, settings: IntervalSettings
) -> dict[Bound, Array]:
    """Bounds by step of issue and lead. Row k uses `series[:k]` only, and is NaN until
    `pattern_days` have passed. Leads count from 0, which is step k itself."""
    leads = leads_from_history(series, rating, horizon, steps_per_day, settings)
    return dict(zip(BOUNDS, np.stack([np.array(lead) for lead in leads], axis=2), strict=True))


def steps_used(horizon: int, steps_per_day: int, settings: IntervalSettings) -> int:
    """How many steps before its own a forecast depends on."""
    return (settings.pattern_days + settings.calibration_days + 1) * steps_per_day + horizon


def leads_from_history(
    series: Array,
    rating: float,
    horizon: int,
    steps_per_day: int,
    settings: IntervalSettings,
    own: Array | None = None,
    fine: Array | None = None,
    first: int = 0,
) -> Iterator[Interval]:
    """`intervals_from_history` one lead at a time, which takes less memory, for the steps of issue
    from `first` on. Where `own` has a forecast, by step of issue and lead, it stands in and is
    judged by its own errors. `fine` is the series by step and plant step, or NaN where nothing
    was measured."""
    from droopmpc.forecast.quantiles import moving_tails

    count, day = len(series), steps_per_day
    fine = series[:, None] if fine is None else fine
    usual, scale = _daily_pattern(series, day, settings.pattern_days)
    divisor = np.where(scale > 0, scale, np.nan)

    # The last plant step lies after the step's middle, by this share of a step.
    late = (1 - 1 / fine.shape[1]) / 2
    expected = usual[:count] + late * np.diff(usual[: count + 1]) if late else usual[:count]
    departure = (fine[:, -1] - expected) / divisor[:count]
    latest = np.nan_to_num(np.concatenate([[0.0], departure[:-1]]))
    tail, steps = (1 - settings.coverage) / 2, day * settings.calibration_days

    def misses(nominal: Array, lead: int, size: Array, least: int) -> Array:
        """The lower and upper quantile of the recent errors, once `least` steps have some."""
        # An error is known one step after the step that it was made for.
        known, made = np.full(fine.shape, np.nan), slice(max(count - lead - 1, 0))
        known[lead + 1 :] = (fine[lead:-1] - nominal[made, None]) / size[made, None]
        return moving_tails(known, steps, tail, min(least, steps) * fine.shape[1], first)

    for lead in range(horizon):
        # The same time of day within the next 24 hours, whose earlier days all lie in the past.
        alike = slice(lead % day, lead % day + count)
        fading = 0.5 ** ((lead + 1) * 24 / day / settings.half_life_hours)
        nominal = np.clip(usual[alike] + fading * latest * scale[alike], 0, rating)
        errors = misses(nominal, lead, divisor[alike], 1)
        errors[np.isnan(errors)] = 0
        if own is not None:
            given = np.clip(own[:, lead], 0, rating)
            # Until its own errors fill a tail, a forecast has the width of the one from history.
            its = misses(given, lead, divisor[alike], round(1 / tail))
            errors = np.where(np.isnan(given[first:] + its), errors, its)
            nominal = np.where(np.isnan(given), nominal, given)
        nominal = nominal[first:]
        low, high = nominal + errors * scale[alike][first:]
        yield np.clip(low, 0, nominal), nominal, np.clip(high, nominal, rating)


def _daily_pattern(series: Array, day: int, days: int) -> tuple[Array, Array]:
    """The mean of the last `days` at each time of day, and the scale of departures from it. Both
    reach a day beyond the series."""
    padded = np.concatenate([np.full(day * days, np.nan), series])
    length = len(series) + day
    earlier = np.array([padded[day * n :][:length] for n in reversed(range(days))])
    most = earlier.max(axis=0)
    peak = pd.Series(earlier[0]).rolling(day * days, min_periods=1).max().to_numpy()
    return earlier.mean(axis=0), np.where(most > 0, np.maximum(most, LEAST_SCALE * peak), most)
