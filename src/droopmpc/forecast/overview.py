"""A whole log in a few hundred numbers a column, to be stored with the stretch that is used."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from droopmpc.forecast.cleaning import Log
from droopmpc.forecast.columns import profiles_for
from droopmpc.forecast.inputs import RECORDED, WEATHER_UNITS, ColumnProfile, Inputs
from droopmpc.forecast.plausible import Cause, runs

BINS = 450


class Shown(NamedTuple):
    """What a column is to a reader, and the factor that takes it to `unit`."""

    label: str
    unit: str = ""
    factor: float = 1.0


def shown_as(names: Sequence[str], inputs: Inputs, units: Mapping[str, str]) -> dict[str, Shown]:
    """For the columns `names` of a window. `units` are those of `Meters`."""
    known = {name: Shown(name, next(iter(unit))) for name, unit in WEATHER_UNITS.items()}
    for name, column in inputs.recorded.items():
        known[RECORDED + name] = Shown(f"{name}, as recorded ({column})", inputs.power_unit)
    for name, profile in profiles_for(inputs, pd.Index(names)).items():
        if isinstance(profile, ColumnProfile):
            factor = profile.factor(inputs.power_unit, units.get(name))
            for column in profile.columns:
                label = name if column == name else f"{name} ({column})"
                known[column] = Shown(label, inputs.power_unit, factor)
    return {name: known.get(name, Shown(name)) for name in names}


def overview(
    log: Log,
    shown: Mapping[str, Shown],
    step: pd.Timedelta,
    used: tuple[pd.Timestamp, pd.Timestamp],
) -> dict[str, Any]:
    """By column and bin of time: the least and most of the good readings, and the causes there as
    bits. By column and cause: its hours and its runs, in the log and where `used`."""
    times, hours = pd.DatetimeIndex(log.values.index), step / pd.Timedelta(hours=1)
    width = -(-len(times) // BINS)
    starts, inside = np.arange(0, len(times), width), (times >= used[0]) & (times < used[1])
    columns = {}
    for name, (label, unit, factor) in shown.items():
        causes = log.causes[name].to_numpy()
        good = np.where(causes == Cause.NONE, factor * log.values[name], np.nan)
        bits = np.bitwise_or.reduceat(np.left_shift(1, causes.astype(np.int64)), starts)
        counts = {
            Cause(code).name: {
                place: {"hours": hours * int(mask.sum()), "runs": len(runs(mask)[0])}
                for place, mask in (("log", causes == code), ("used", (causes == code) & inside))
            }
            for code in np.unique(causes[causes > Cause.NONE])
        }
        low, high = (
            [
                None if np.isnan(value) else float(f"{value:.4g}")
                for value in pick.reduceat(good, starts)
            ]
            for pick in (np.fmin, np.fmax)
        )
        columns[name] = {
            "label": label,
            "unit": unit,
            "low": low,
            "high": high,
            "causes": bits.tolist(),
            "counts": counts,
        }
    return {
        "first": times[0].isoformat(),
        "end": (times[-1] + step).isoformat(),
        "used": [moment.isoformat() for moment in used],
        "bin_seconds": width * step.total_seconds(),
        "columns": columns,
    }
