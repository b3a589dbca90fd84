"""The figure of a sweep of `operation`. `options` has a row for each strategy and setting."""

import itertools
import re

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoLocator

from droopmpc.report import style
from droopmpc.report.operation.runs import CLAIRVOYANT
from droopmpc.report.operation.sheet import LABEL, with_unit
from droopmpc.study.config import Config

COVERAGE = "intervals.coverage"
TOTAL = "total_yearly_cost"
MOST_ROWS = 6
"""Of panels. The table has the rest."""

_COLOURS = {
    "optimum": style.GREY,
    "prescient": style.DARK_BLUE,
    "guarded": style.LIGHT_BLUE,
    "sat_res_droop_mm": "#6a8f2f",
    "certainty_equivalent": style.RED,
    "load_following": style.ORANGE,
    "cycle_charging": "#8e5bb5",
    "station": "#d45fa0",
    "station_tuned": "#6f5340",
}
_SPARE = ("#b8960c", "#1b9e77", "#1b1b1b", "#7f9cf5")


def short_key(key: str) -> str:
    """
    >>> short_key("grid.storages.battery.x_max"), short_key("intervals.coverage")
    ('battery.x_max', 'intervals.coverage')
    """
    return re.sub(r"^grid\.(generators|storages|renewables)\.", "", key)


def sizing_figure(
    options: pd.DataFrame, choices: list[str], given: list[str], config: Config
) -> Figure:
    """A panel for each choice, in which the other choices are at their best."""
    options = options.assign(none="")  # a sweep of starts alone has one point
    keys, groups = choices or ["none"], _groups(options, given)
    figure = style.new_figure(config.plots, 0.1 + 0.36 * len(groups))
    panels = figure.subplots(len(groups), len(keys), sharey="row", squeeze=False)
    colours = _colours(options)
    for row, (title, group) in zip(panels, groups, strict=True):
        for axes, key in zip(row, keys, strict=True):
            places = _places(axes, options[key])
            for name, own in group.groupby("strategy", sort=False):
                least = own.groupby(own[key].map(places))[TOTAL].min()
                best, colour = own[own["best"]], colours[str(name)]
                dashes = "--" if name in CLAIRVOYANT else "-"
                axes.plot(least, dashes, marker=".", color=colour, label=own[LABEL].iloc[0])
                axes.plot(best[key].map(places), best[TOTAL], "*", color=colour, ms=11, mec="white")
            axes.set_xlabel(_axis_name(key, config) if choices else "")
            _tidy(axes)
        row[0].set(title=title, ylabel=with_unit("Total yearly cost", config.grid.currency))
    others = " In each panel the other settings are at their best." if keys[1:] else ""
    _legend(figure, panels[0, 0], f"A star marks the least.{others}")
    return figure


def margin_figure(options: pd.DataFrame, given: list[str], config: Config) -> Figure:
    """What a wider margin costs and what it saves. Foresight needs no margin."""
    groups, grid, colours = _groups(options, given), config.grid, _colours(options)
    figure = style.new_figure(config.plots, 0.1 + 0.36 * len(groups))
    panels = figure.subplots(len(groups), 2, squeeze=False)
    marks = dict(zip(sorted(set(options[COVERAGE])), itertools.cycle("ovs^DPX*"), strict=False))
    for (trade, total), (title, group) in zip(panels, groups, strict=True):
        for name, rows in group.groupby("strategy", sort=False):
            own, colour = rows.sort_values(COVERAGE), colours[str(name)]
            percent, dashes = (
                100 * own[COVERAGE].astype(float),
                "--" if name in CLAIRVOYANT else "-",
            )
            total.plot(percent, own[TOTAL], dashes, color=colour, label=own[LABEL].iloc[0])
            if name in CLAIRVOYANT:
                continue
            trade.plot(own["yearly_unserved"], own["yearly_served_cost"], color=colour)
            for share, row in zip(percent, own.to_dict("records"), strict=True):
                mark = marks[row[COVERAGE]]
                trade.plot(row["yearly_unserved"], row["yearly_served_cost"], mark, color=colour)
                total.plot(share, row[TOTAL], mark, color=colour)
        trade.set(title=title, xlabel=f"Unserved energy in a year ({grid.energy_unit})")
        trade.set_ylabel(with_unit("Yearly cost without unserved energy", grid.currency))
        total.set_xlabel("Coverage of the intervals (%)")
        total.set_ylabel(with_unit("Yearly cost with unserved energy", grid.currency))
        _tidy(total)
        _tidy(trade)
        trade.xaxis.set_major_formatter("{x:,.10g}")
    keys = [Line2D([], [], ls="", marker=mark, color=style.GREY) for mark in marks.values()]
    panels[0, 0].legend(keys, [f"{100 * float(share):g} %" for share in marks], title="Coverage")
    _legend(figure, panels[0, 1], "")
    return figure


def _groups(options: pd.DataFrame, keys: list[str]) -> list[tuple[str, pd.DataFrame]]:
    if not keys:
        return [("", options)]
    groups = list(options.groupby(keys, sort=False))
    titled = [
        (", ".join(f"{short_key(key)} {rows[key].iloc[0]!s:.30}" for key in keys), rows)
        for _, rows in groups[:MOST_ROWS]
    ]
    if groups[MOST_ROWS:]:
        titled[0] = (f"The first {MOST_ROWS} of {len(groups)}: {titled[0][0]}", titled[0][1])
    return titled


def _colours(options: pd.DataFrame) -> dict[str, str]:
    spare = itertools.cycle(_SPARE)
    return {name: _COLOURS.get(name) or next(spare) for name in options["strategy"].unique()}


def _places(axes: Axes, settings: "pd.Series[str]") -> dict[object, float]:
    """Numbers stand at their value, and anything else in turn."""
    values = list(settings.unique())
    if not any(isinstance(value, str) for value in values):
        axes.xaxis.set_major_formatter("{x:,.10g}")
        return {value: float(value) for value in values}
    axes.set_xticks(range(len(values)), [f"{value!s:.24}" for value in values], rotation=30)
    return {value: float(place) for place, value in enumerate(values)}


def _axis_name(key: str, config: Config) -> str:
    units = {"x": config.grid.energy_unit, "p": config.grid.power_unit}
    limit = re.search(r"\.([xp])_(min|max)$", key)
    return with_unit(short_key(key), units[limit[1]] if limit else None)


def _tidy(axes: Axes) -> None:
    axes.margins(x=0.06)
    if isinstance(axes.xaxis.get_major_locator(), AutoLocator):
        axes.locator_params("x", nbins=5)
    axes.grid(axis="y", color="#e5e5e5")
    axes.yaxis.set_major_formatter("{x:,.10g}")


def _legend(figure: Figure, axes: Axes, title: str) -> None:
    lines = [line for line in axes.lines if not str(line.get_label()).startswith("_child")]
    labels = [str(line.get_label()) for line in lines]
    figure.legend(lines, labels, loc="outside upper center", ncols=4, title=title or None)
