"""A closed loop on the profiles that a program gives, in place of a study's files."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from droopmpc.base.errors import InputError
from droopmpc.base.names import respelt
from droopmpc.control.station_settings import StationSettings
from droopmpc.control.strategies.own import Function
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.model.outlook import Array
from droopmpc.model.problem import Interval
from droopmpc.study.closed_loop import ClosedLoop
from droopmpc.study.simulation import Simulation
from droopmpc.study.timeline import Timeline


def loop_on_profiles(
    simulation: Simulation,
    forecast: Mapping[str, Any],
    strategy: str | Function,
    realization: str | Mapping[str, Sequence[float]],
    unavailable: Mapping[str, Sequence[bool]],
    station: StationSettings | None = None,
) -> ClosedLoop:
    """Over every step that has a whole horizon ahead."""
    grid = simulation.grid
    intervals = {
        name: _interval(name, given) for name, given in respelt(forecast, grid.uncertain).items()
    }
    measured = None if isinstance(realization, str) else respelt(realization, grid.uncertain)
    forecasts = Forecasts.from_profiles(grid.uncertain, intervals, measured)
    length = len(forecasts.times)
    if length < simulation.horizon:
        raise InputError(f"forecast: {length} steps, fewer than the horizon")
    simulation = simulation.model_copy(update={"steps": length - simulation.horizon + 1})

    nominal, scenarios = forecasts.bounds["nominal"].copy(), []
    for column, name in enumerate(grid.uncertain):
        if (given := intervals[name].get("nominal")) is not None:
            nominal[:, 0, column] = _profile(given, f"forecast.{name}.nominal", length)
        place, given = f"forecast.{name}.scenarios", intervals[name].get("scenarios")
        if not hasattr(given := [] if given is None else given, "__len__"):
            raise InputError(f"{place}: should be a list of lists")
        scenarios.append([_profile(one, f"{place}[{n}]", length) for n, one in enumerate(given)])
        if len(scenarios[-1]) != len(scenarios[0]):
            first = f"forecast.{grid.uncertain[0]} has {len(scenarios[0])}"
            raise InputError(f"{place}: {len(scenarios[-1])} lists, but {first}")
    came = nominal[:, 0] if measured is None else forecasts.measured
    forecasts = replace(forecasts, measured=came, bounds={**forecasts.bounds, "nominal": nominal})

    timeline = Timeline(simulation, forecasts)
    if scenarios[0]:
        timeline.scenarios = np.array(scenarios).transpose(1, 2, 0)
    for name, flags in respelt(unavailable, list(grid.units)).items():
        if name not in grid.units:
            raise InputError(f"unavailable.{name}: the grid has no unit of that name")
        out = _profile(flags, f"unavailable.{name}", length)
        timeline.out[:, list(grid.units).index(name)] = out > 0
    name = realization if isinstance(realization, str) else "measured"
    return ClosedLoop(simulation, forecasts, strategy, name, timeline=timeline, station=station)


def _interval(name: str, given: object) -> Mapping[str, Any]:
    if isinstance(given, Interval):
        return dict(given)
    if not hasattr(given, "get"):
        raise InputError(f"forecast.{name}: should hold low and high")
    return given  # type: ignore[return-value]


def _profile(given: Any, place: str, length: int) -> Array:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{place}: should be a list of numbers") from None
    if values.shape != (length,):
        raise InputError(f"{place}: {values.size} steps, but low has {length}")
    for step in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
        raise InputError(
            f"{place}[{step}]: should be a finite number from 0 up, not {values[step]}"
        )
    return values
