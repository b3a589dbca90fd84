"""Figures over time: the closed loop (3), the predicted cost (4), and the data that went in."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from droopmpc.forecast.forecasts import Array, Forecasts
from droopmpc.forecast.inputs import WEATHER_UNITS
from droopmpc.forecast.window import Window
from droopmpc.model.grid import Grid
from droopmpc.report import style
from droopmpc.report.study import Study
from droopmpc.report.tables import cost_heading
from droopmpc.study.config import Plots

MOST_PANELS = 3
"""Of one kind of unit. More are summed into one."""
_PRETTY = {"W/m2": "W/m²", "degC": "°C"}
_EXTRAS = {
    "frequency": ("frequency", "Frequency"),
    "dumped": ("dump_load", "Dump load"),
    "reserve_shortfall": ("reserve", "Shortfall of reserve"),
}
"""Columns of a closed loop, each with the key of the grid that brings it and a title."""


def closed_loop(study: Study, plots: Plots) -> Figure:
    grid, loop, forecasts = study.grid, study.closed["prescient"], study.forecasts
    steps = len(loop)
    days = np.arange(steps + 1) * study.configuration["step_hours"] / 24
    kinds = ("renewables", "loads", "generators", "storages")
    panels = [
        (kind, *group) for kind in kinds for group in _groups(kind, list(getattr(grid, kind)))
    ]
    stores = _groups("storages", list(grid.storages))
    extras = [key for key, (setting, _) in _EXTRAS.items() if getattr(grid, setting)]
    heights = [1.0] * len(panels) + [2.0, 1.2] * len(stores) + [1.4] * len(extras)
    figure = style.new_figure(plots, 0.125 * sum(heights) + 0.1)
    column = list(
        figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    )

    for axes, (kind, title, names) in zip(column, panels, strict=False):
        if kind in ("renewables", "loads"):
            high = _band(axes, forecasts, names, days)
        else:
            for limit in ("p_min", "p_max"):
                _limit(axes, sum(getattr(grid.units[name], limit) for name in names))
        power = high if kind == "loads" else loop[[f"power_{name}" for name in names]].sum(axis=1)
        axes.stairs(power, days, baseline=None, color=style.DARK_BLUE, lw=0.9, zorder=3)
        axes.set(title=title, ylabel=f"Power ({grid.power_unit})")

    lines: list[Line2D] = []
    for index, (title, names) in enumerate(stores):
        axes, below = column[len(panels) + 2 * index :][:2]
        first = sum(study.configuration["state"]["energy"][name] for name in names)
        stored = {
            controller: np.array([first, *frame[[f"energy_{name}" for name in names]].sum(axis=1)])
            for controller, frame in study.closed.items()
        }
        lines = [style.plot_controller(axes, c, days, x, steps + 1) for c, x in stored.items()]
        for controller, energy in stored.items():
            difference = (energy - stored["prescient"]).round(6)
            style.plot_controller(below, controller, days, difference, steps + 1)
        for limit in ("x_min", "x_max"):
            _limit(axes, sum(getattr(grid.storages[name], limit) for name in names))
        label = f"Energy ({grid.energy_unit})"
        axes.set(title=f"{title}: stored energy", ylabel=label)
        below.set(title=f"{title}: stored energy minus the prescient controller's", ylabel=label)

    for axes, key in zip(column[len(column) - len(extras) :], extras, strict=True):
        lines = _extra_panel(axes, study, key, days)

    column[-1].set_xlabel("Time (days)")
    figure.align_ylabels()
    keys = [
        Line2D([], [], color=style.DARK_BLUE, lw=0.9, label="Power under the prescient controller"),
        _band_key(),
        Line2D([], [], color="black", lw=0.5, ls="-.", label="Limit"),
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=3)
    if lines:
        figure.legend(handles=lines, loc="outside lower center", ncols=5, handlelength=3)
    return figure


def _extra_panel(axes: Axes, study: Study, key: str, days: Array) -> list[Line2D]:
    """A column of every closed loop, held over each step."""
    lines = []
    for name, loop in study.closed.items():
        held = np.append(loop[key], loop[key].iloc[-1]).round(6)
        lines.append(style.plot_controller(axes, name, days, held, len(days)))
        lines[-1].set_drawstyle("steps-post")
    axes.set(title=_EXTRAS[key][1], ylabel=f"Power ({study.grid.power_unit})")
    if key == "frequency" and (band := study.grid.band):
        axes.set_ylabel("Hz")
        axes.ticklabel_format(axis="y", useOffset=False)
        for limit in (band.min, band.max):
            _limit(axes, limit)
    return lines


def predicted_cost(study: Study, plots: Plots, grid: Grid) -> Figure:
    cost = study.across("predicted_cost")
    hours = study.recorded("open_loop", "prescient")["configuration"]["step_hours"]
    days = np.arange(len(cost)) * hours / 24
    figure = style.new_figure(plots, 0.56)
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[1.7, 1])
    lines = []
    for name in map(str, cost):
        lines.append(style.plot_controller(upper, name, days, cost[name], len(cost)))
        style.plot_controller(
            lower, name, days, (cost[name] - cost["prescient"]).round(6), len(cost)
        )
    upper.set_ylabel(cost_heading(grid, "Predicted cost"))
    lower.set(
        ylabel=cost_heading(grid, "Above prescient"), xlabel="Time of the initial state (days)"
    )
    figure.align_ylabels()
    figure.legend(handles=lines, loc="outside upper center", ncols=5, handlelength=3)
    return figure


def input_data(window: Window, forecasts: Forecasts, grid: Grid, plots: Plots) -> Figure:
    start, index = pd.Timestamp(window.about["start"]), window.values.index
    step = (index[1] - index[0]) / pd.Timedelta(days=1) if len(index) > 1 else 1 / 96
    history = window.about["history"]
    days = (np.arange(len(index) + 1) - history) * step
    series = list(map(str, window.values))[: 4 * MOST_PANELS]
    groups = [*_groups("renewables", list(grid.renewables)), *_groups("loads", grid.loads)]
    count = len(series) + len(groups)
    figure = style.new_figure(plots, 0.13 * count + 0.1)
    column = list(figure.subplots(count, squeeze=False)[:, 0])

    for axes, name in zip(column, series, strict=False):
        axes.stairs(
            window.values[name], days, baseline=None, color=style.DARK_BLUE, lw=0.8, zorder=3
        )
        for marks, colour in ((window.flagged, style.YELLOW), (window.filled, style.RED)):
            edges = np.flatnonzero(np.diff(marks[name].to_numpy(dtype=int), prepend=0, append=0))
            spans = [(days[begin], days[end] - days[begin]) for begin, end in edges.reshape(-1, 2)]
            axes.broken_barh(
                spans, (0, 1), transform=axes.get_xaxis_transform(), color=colour, alpha=0.6, lw=0.6
            )
        unit = next(iter(WEATHER_UNITS.get(name, ["as in the file"])))
        counts = f"{window.filled[name].sum()} steps filled, {window.flagged[name].sum()} flagged"
        axes.set(title=f"{name}, as read: {counts}", ylabel=_PRETTY.get(unit, unit))
    for axes, (title, names) in zip(column[len(series) :], groups, strict=True):
        _band(axes, forecasts, names, days[history:])
        measured = forecasts.measured[:, [forecasts.names.index(name) for name in names]].sum(
            axis=1
        )
        axes.stairs(
            measured, days[history:], baseline=None, color=style.DARK_BLUE, lw=0.8, zorder=3
        )
        what = "demand" if names[0] in grid.loads else "available power"
        axes.set(title=f"{title}: {what}", ylabel=grid.power_unit)

    column[-1].set_xlabel(f"Days from {start:%Y-%m-%d %H:%M} UTC")
    figure.align_ylabels()
    keys = [
        Patch(color=style.RED, alpha=0.6, label="Gap, filled"),
        Patch(color=style.YELLOW, alpha=0.6, label="Samples rejected by a quality flag"),
        _band_key(),
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=3)
    return figure


def _groups(kind: str, names: list[str]) -> list[tuple[str, list[str]]]:
    """Panel titles with the units that each shows."""
    if len(names) > MOST_PANELS:
        return [(f"{len(names)} {kind} together", names)]
    return [(name, [name]) for name in names]


def _band(axes: Axes, forecasts: Forecasts, names: Sequence[str], days: Array) -> Array:
    """Shade the interval issued last before each step, and return its upper edge."""
    columns = [forecasts.names.index(name) for name in names]
    low, high = (
        forecasts.bounds[b][: len(days) - 1, 0, columns].sum(axis=1) for b in ("low", "high")
    )
    axes.stairs(high, days, baseline=low, fill=True, color=style.LIGHT_BLUE, alpha=0.3, lw=0)
    axes.use_sticky_edges = False
    return np.asarray(high)


def _band_key() -> Patch:
    return Patch(color=style.LIGHT_BLUE, alpha=0.3, lw=0, label="Forecast interval")


def _limit(axes: Axes, value: float) -> None:
    axes.axhline(value, color="black", lw=0.5, ls="-.", zorder=1)
