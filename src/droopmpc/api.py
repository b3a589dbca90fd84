"""droopmpc from Python: load a grid, plan a step, simulate."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from droopmpc.base.documents import read_document
from droopmpc.control.options import PlanOptions
from droopmpc.control.solve import solve
from droopmpc.control.station_settings import StationSettings
from droopmpc.model.controllers import PlannerName
from droopmpc.model.grid import Grid
from droopmpc.model.plan import Plan
from droopmpc.model.problem import Interval, Problem, State
from droopmpc.study.simulation import Simulation

if TYPE_CHECKING:
    import pandas as pd

    from droopmpc.control.strategies.own import Function

Forecast = Mapping[str, Mapping[str, Any] | Interval]
"""For each renewable and load: `low` and `high`, and optionally `nominal` and `scenarios`."""


def load_grid(path: Path | str) -> Grid:
    """The grid of a YAML or JSON file: a study's configuration, a problem, or a grid alone."""
    document = read_document(Path(path))
    keys = set(document) if isinstance(document, dict) else set()
    if "forecast" in keys:
        return Grid.parse(document.get("grid"), f"{path}, grid")
    if keys & set(Grid.model_fields):
        return Grid.parse(document, str(path))
    from droopmpc.study.config import load_config

    return load_config(path).grid


def plan(
    grid: Grid | Mapping[str, Any],
    state: State | Mapping[str, Any],
    forecast: Forecast,
    *,
    step_hours: float,
    controller: PlannerName = "sat_res_droop_mm",
    unavailable: Mapping[str, Sequence[bool]] | None = None,
    **options: Any,
) -> Plan:
    """Setpoints that are safe in any weather of `forecast`: at the least worst-case cost or, with
    the controller `guarded`, at the least expected cost.

    `options` are `solver`, `formulation`, `setpoints`, `tie_break`, `tie_seed` and `time_limit`.
    Bad input raises InputError. A problem without a plan does not raise: see the plan's status.

    >>> grid = {"generators": {"diesel": {"p_max": 1, "droop": 1, "cost": 2}}, "loads": ["town"]}
    >>> forecast = {"town": {"low": [0.4], "high": [0.5]}}
    >>> result = plan(grid, {"on": {"diesel": False}}, forecast, step_hours=1)
    >>> result.status, result.cost, result.on
    ('optimal', 1.0, {'diesel': [True]})
    """
    parts = {"grid": grid, "state": state, "forecast": forecast, "unavailable": unavailable or {}}
    problem = Problem.parse({"controller": controller, "step_hours": step_hours, **parts})
    return solve(problem, PlanOptions.parse(options))


def simulate(
    grid: Grid | Mapping[str, Any],
    state: State | Mapping[str, Any],
    forecast: Forecast,
    *,
    step_hours: float,
    horizon: int,
    controller: "str | Function" = "sat_res_droop_mm",
    realization: str | Mapping[str, Sequence[float]] = "worst",
    unavailable: Mapping[str, Sequence[bool]] | None = None,
    station: Mapping[str, float] | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """A closed loop with one row for each step of `forecast` that has a whole horizon ahead.

    `controller` is a strategy's name, or a function from a problem to a plan. If that fails, the
    StrategyError has the `step`, and the finished `steps` as a data frame.
    `realization` is worst, nominal, best, random1, random2, …, or the profile that really comes
    for each renewable and load, which may leave the interval.
    `station` holds the settings of the controller of that name.
    `options` are `solver`, `formulation`, `tie_break`, `tie_seed`, `time_limit` and
    `charge_setpoint`.
    """
    import pandas as pd

    from droopmpc.control.strategies.own import StrategyError
    from droopmpc.study.profiles import loop_on_profiles

    defaults = PlanOptions().model_dump(exclude={"setpoints"})
    given = {"grid": grid, "state": state, "step_hours": step_hours, "horizon": horizon}
    simulation = Simulation.parse({**defaults, **options, **given, "steps": 1})
    rule = StationSettings.parse(station or {}, "station")
    loop = loop_on_profiles(simulation, forecast, controller, realization, unavailable or {}, rule)
    for sentence in simulation.warnings:
        warnings.warn(sentence, stacklevel=2)
    rows: list[dict[str, Any]] = []

    def frame() -> "pd.DataFrame":
        table = (
            pd.DataFrame(rows or {"step": [], "time": []}).drop(columns="time").set_index("step")
        )
        table.attrs.update({"settings": loop.settings} if loop.settings else {})
        return table

    try:
        rows.extend(step.row for step in loop.run())
    except StrategyError as error:
        error.steps = frame()
        raise
    return frame()
