"""A user's own past forecasts, as each step of a study would have had them."""

from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from droopmpc.base.errors import InputError
from droopmpc.forecast.forecasts import Array
from droopmpc.forecast.inputs import WATTS, WEATHER_UNITS, Inputs, OwnForecast
from droopmpc.forecast.power import pv_power, wind_power, within_limits
from droopmpc.forecast.sun import Spans
from droopmpc.forecast.window import Window, check_plausible
from droopmpc.readers.units import convert, is_unit

_LONGEST_ROW = 6
"""In usual rows. Weather services go from one hour to six as the lead grows."""


def check_own_forecasts(inputs: Inputs) -> None:
    for name, profile in inputs.profiles.items():
        if (own := profile.forecast) is None:
            continue
        place = f"profiles.{name}.forecast"
        if inputs.intervals.method != "history":
            raise InputError(f"{place}: needs intervals.method: history, which learns its errors")
        kind = {"wind_speed": "wind", "ghi": "pv"}.get(own.quantity)
        if kind and kind != profile.kind:
            raise InputError(f"{place}.unit: {own.unit} needs a profile of the kind {kind}")
        if not kind and (own.unit in WATTS) != (inputs.power_unit in WATTS):
            raise InputError(
                f"{place}.unit: {own.unit} cannot be converted to the grid's {inputs.power_unit}; "
                f"give {inputs.power_unit}, and convert with scale"
            )


def chosen_rows(table: pd.DataFrame, own: OwnForecast, key: str, notes: list[str]) -> pd.DataFrame:
    """From the table as read, which the setting `key` names, to what `Window.issued` holds."""
    held = [column for column in table if column not in ("issued", "valid")]
    if own.column not in held and (own.column or len(held) != 1):
        cause = f"no column {own.column!r}" if own.column else "several columns of numbers"
        listing = ", ".join(map(repr, held[:30]))
        raise InputError(f"{own.path}: {cause}; set {key}.column to one of {listing}")
    column = own.column or held[0]
    stated = table.attrs["units"].get(column, own.unit)
    if own.scale == 1 and not _same_unit(own, stated):
        notes.append(f"{own.path}: its {stated} are taken as {own.unit}, as {key}.unit says")
    rows = table[["issued", "valid"]].assign(value=table[column]).drop_duplicates()
    for row in rows[rows.duplicated(["issued", "valid"])].head(1).to_dict("records"):
        raise InputError(
            f"{own.path}: the forecast issued at {row['issued'].isoformat()} has two values for "
            f"{row['valid'].isoformat()}; remove one"
        )
    return rows


def _same_unit(own: OwnForecast, stated: str) -> bool:
    if own.quantity == "power" or not is_unit(own.quantity, stated):
        return stated.lower() == own.unit.lower()
    factor = convert(own.quantity, np.ones(1), stated, own.path, np.ones(1))
    return bool(np.isclose(factor[0], WEATHER_UNITS[own.quantity][own.unit][0]))


def own_forecast(name: str, window: Window, inputs: Inputs, notes: list[str]) -> Array | None:
    """Power by step of the window and lead: the latest forecast that was at hand before that step
    began. NaN where there is none."""
    if (own := inputs.profiles[name].forecast) is None:
        return None
    rows, source = window.issued[name], PurePath(own.path).name
    steps = Spans.of_steps(window.values.index, inputs.step_hours)
    edges = steps.start[0] + steps.length[0] * np.arange(len(steps.start) + inputs.horizon)
    during = edges[0], steps.start[-1], edges[-1]
    table = latest_at_hand(*issued_power(name, rows, window, inputs, during), edges, inputs.horizon)
    share = np.mean(~np.isnan(table[inputs.history : inputs.history + inputs.steps]))
    if not share:
        raise InputError(
            f"{source}: no forecast of {name} is at hand for any step from "
            f"{window.about['start']}. Its issues run from {rows['issued'].min().isoformat()} to "
            f"{rows['issued'].max().isoformat()}"
        )
    rest = "" if share == 1 else "; the others are forecast from history"
    notes.append(f"{name}: {source} gives {int(100 * share)} % of the forecasts{rest}")
    return table


def issued_power(
    name: str,
    rows: pd.DataFrame,
    window: Window,
    inputs: Inputs,
    during: tuple[float, float, float] = (-np.inf, np.inf, np.inf),
) -> tuple[Array, Spans, Array]:
    """For rows as in `Window.issued`: when each was at hand, the time that it covers, and its
    power. `during` keeps those that matter from a first step to a last, whose horizon then ends."""
    own = inputs.profiles[name].forecast
    assert own is not None
    issued, valid = (Spans.of_steps(pd.Index(rows[key]), 0).start for key in ("issued", "valid"))
    spans = _spans(issued, valid, own, 3600 * inputs.step_hours)
    at_hand, (first, last, end) = issued + 3600 * own.delay_hours, during
    useful = (spans.start + spans.length > first) & (spans.start < end)
    useful &= rows["value"].notna().to_numpy() & (at_hand < last)
    spans = Spans(spans.start[useful], spans.length[useful])
    values = rows[useful].set_index("valid")["value"]
    power = _as_power(name, own, values, spans, window, inputs) if useful.any() else np.empty(0)
    return at_hand[useful], spans, power


def _spans(issued: Array, valid: Array, own: OwnForecast, step: float) -> Spans:
    """A row reaches to its neighbour in the same issue. One without lasts as long as the row on
    its other side, or else as long as valid times usually lie apart."""
    apart = np.diff(np.unique(valid))
    usual = float(np.median(apart)) if len(apart) else step
    between = np.where(np.diff(issued) == 0, np.diff(valid), np.nan)
    if not np.isnan(between).all():
        usual = float(np.nanmedian(between))
    between[between > _LONGEST_ROW * usual] = np.nan
    before, after = np.append(np.nan, between), np.append(between, np.nan)
    near, far = (before, after) if own.stamp == "end" else (after, before)
    length = np.nan_to_num(np.where(np.isnan(near), far, near), nan=usual)
    return Spans(valid - length if own.stamp == "end" else valid, length)


def _as_power(
    name: str, own: OwnForecast, values: pd.Series, spans: Spans, window: Window, inputs: Inputs
) -> Array:
    profile, about = inputs.profiles[name], dict(window.about)
    about["source"] = PurePath(own.path).name
    about["wind_height"] = own.wind_height or about["wind_height"]
    if own.quantity == "power":
        factor = WATTS.get(own.unit, 1) / WATTS.get(inputs.power_unit, 1)
    else:
        factor = WEATHER_UNITS[own.quantity][own.unit][0]
    frame = (own.scale * factor * values).to_frame(own.quantity)
    check_plausible(frame, about["source"], f"profiles.{name}.forecast.unit")
    expected = replace(window, values=frame, about=about)
    if profile.kind == "wind" and own.quantity == "wind_speed":
        return wind_power(name, profile, expected, inputs)
    if profile.kind == "pv" and own.quantity == "ghi":
        return pv_power(name, profile, expected, inputs, spans)
    return within_limits(name, frame["power"].to_numpy(), expected, inputs, [], ".forecast")


def latest_at_hand(at_hand: Array, spans: Spans, power: Array, edges: Array, horizon: int) -> Array:
    """By step and lead, for the steps between `edges` that have a horizon ahead.

    It goes through the issues in order. Each overwrites what is expected of the steps that it
    covers for more than half their time, and that stands until the next is at hand."""
    steps = len(edges) - horizon
    table = np.full((steps, horizon), np.nan)
    expected = np.full(len(edges) - 1, np.nan)
    ahead = sliding_window_view(expected, horizon)
    bounds = np.append(np.unique(at_hand, return_index=True)[1], len(at_hand))
    usable = np.append(np.searchsorted(edges, at_hand[bounds[:-1]], side="right"), steps)
    for issue, rows in enumerate(map(slice, bounds[:-1], bounds[1:])):
        start, length = spans.start[rows], spans.length[rows]
        knots = np.column_stack([start, start + length]).ravel()
        first, last = np.searchsorted(edges, knots[[0, -1]])
        first = max(first - 1, 0)
        covered, energy = (
            np.diff(np.interp(edges[first : last + 1], knots, _running_total(amounts)))
            for amounts in (length, length * power[rows])
        )
        mostly = covered > (edges[1] - edges[0]) / 2
        np.divide(energy, covered, out=expected[first : first + len(covered)], where=mostly)
        table[usable[issue] : usable[issue + 1]] = ahead[usable[issue] : usable[issue + 1]]
    return table


def _running_total(amounts: Array) -> Array:
    """At the start and the end of each row."""
    return np.repeat(np.append(0, np.cumsum(amounts)), 2)[1:-1]
