"""The page's section on the data: the whole log, the stretch used, and what was set aside."""

from collections.abc import Iterator, Mapping
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from droopmpc.base import store
from droopmpc.forecast.cleaning import Log, lasting
from droopmpc.forecast.overview import Shown, overview
from droopmpc.forecast.plausible import Cause, runs
from droopmpc.forecast.window import Window

MOST_PANELS = 12

_SERIES, _HISTORY, _STUDY = "#063851", "#e6ecef", "#cfe6c2"
_COLOURS = {
    Cause.MISSING: "#9aa5ad",
    Cause.STUCK: "#f39a3d",
    Cause.LOW: "#8e5bb5",
    **dict.fromkeys((Cause.RATING, Cause.SPIKE, Cause.NEGATIVE, Cause.RANGE), "#d1261a"),
}
_STYLE = """<style>
.log svg { display: block; width: 100%; height: 3.8rem; }
.log .series { display: flex; justify-content: space-between; gap: 1rem; font-size: .85rem;
               margin-top: .5rem; overflow-wrap: anywhere; }
.log .series small { color: #56606a; white-space: nowrap; }
.log .axis { position: relative; height: 1.4rem; font-size: .75rem; overflow: hidden; }
.log .axis span { position: absolute; padding-left: .2rem; border-left: 1px solid #56606a;
                  white-space: nowrap; }
.log .key { display: flex; flex-wrap: wrap; gap: .1rem 1rem; font-size: .85rem; margin: .4rem 0; }
.log .key i { display: inline-block; width: .8em; height: .8em; margin-right: .35em;
              print-color-adjust: exact; }
</style>"""


def data_section(weather: Path) -> str:
    """An HTML fragment on data/weather.parquet, to stand under a heading of the page's own."""
    about = store.read_metadata(weather)
    log = about.get("log") or _of_the_window(Window.load(weather))
    first, end = pd.Timestamp(log["first"]), pd.Timestamp(log["end"])
    begin, stop = (pd.Timestamp(str(moment)) for moment in log["used"])
    start = pd.Timestamp(about["start"])

    text = f"The study uses {_span(begin, stop)}"
    if "why" in log:
        text = f"{about['source']} runs from {_span(first, end)}. {text}: {log['why']}."
    else:
        text += f" of {about['source']}."
    if start > begin:
        text += f" The first {_hours(start - begin)} of the stretch are history for the forecasts."
    columns = list(log["columns"].values())
    parts = [f"<p>{escape(text)}</p>"]
    if columns:
        bin_length = pd.Timedelta(seconds=log["bin_seconds"])
        edges = [(moment - first) / bin_length for moment in (begin, start, stop, end)]
        parts += [
            '<figure class="log">',
            *(_panel(column, edges) for column in columns[:MOST_PANELS]),
            _axis(first, end),
            _key(columns, start > begin),
            "</figure>",
            _counts(log),
        ]
    return "\n".join([_STYLE, *parts])


def _of_the_window(window: Window) -> dict[str, Any]:
    """Earlier releases stored only the stretch that was used."""
    times = window.values.index
    step = times[1] - times[0] if len(times) > 1 else pd.Timedelta(hours=1)
    log = Log(window.values, window.flagged, window.filled.astype(np.int8))
    shown = {str(name): Shown(str(name)) for name in window.values}
    return overview(log, shown, step, (times[0], times[-1] + step))


def _hours(length: pd.Timedelta) -> str:
    return lasting(length / pd.Timedelta(hours=1))


def _span(begin: pd.Timestamp, end: pd.Timestamp) -> str:
    return f"{begin:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC ({_hours(end - begin)})"


def _panel(column: Mapping[str, Any], edges: list[float]) -> str:
    """A bin is one unit wide. The readings take the upper 50 units, and the marks lie below."""
    low, high = (np.array(column[key], dtype=float) for key in ("low", "high"))
    least, most = np.nanmin(low, initial=0), np.nanmax(high, initial=0)
    top, bottom = (48 - 46 * (v - least) / (most - least or 1) for v in (high, low))
    outlines = []
    for begin, end in zip(*runs(~np.isnan(low)), strict=True):
        there = "".join(f"V{y:.1f}h1" for y in top[begin:end])
        back = "".join(f"V{y:.1f}h-1" for y in bottom[begin:end][::-1])
        outlines.append(f"M{begin} {bottom[begin]:.1f}{there}{back}z")
    shapes = [
        _box(edges[0], edges[1], 0, 50, _HISTORY),
        _box(edges[1], edges[2], 0, 50, _STUDY),
        f'<path fill="{_SERIES}" stroke="{_SERIES}" vector-effect="non-scaling-stroke" '
        f'd="{"".join(outlines)}"/>',
    ]
    for cause, colour in _COLOURS.items():
        marked = np.array(column["causes"]) >> int(cause) & 1 > 0
        shapes += [_box(a, b, 52, 7, colour) for a, b in zip(*runs(marked), strict=True)]
    label, scale = escape(column["label"]), escape(f"{least:,g} to {most:,g} {column['unit']}")
    return (
        f'<div class="series"><span>{label}</span><small>{scale}</small></div>'
        f'<svg viewBox="0 0 {edges[3]:.2f} 60" preserveAspectRatio="none" role="img" '
        f'aria-label="{label} over the whole log">{"".join(shapes)}</svg>'
    )


def _box(left: float, right: float, top: int, height: int, colour: str) -> str:
    place = f'x="{left:.2f}" y="{top}" width="{right - left:.2f}" height="{height}"'
    return f'<rect {place} fill="{colour}"/>'


def _axis(first: pd.Timestamp, end: pd.Timestamp) -> str:
    """At most six ticks, so that they fit on a phone."""
    days = (end - first) / pd.Timedelta(days=1)
    scales = [
        *((hours / 24, f"{hours}h", "%d %H:%M") for hours in (1, 3, 6, 12)),
        *((count, f"{count}D", "%d %b") for count in (1, 2, 7, 14)),
        *((30.5 * count, f"{count}MS", "%b %Y") for count in (1, 2, 3, 6)),
        *((365 * count, f"{count}YS", "%Y") for count in (1, 2, 10, 100)),
    ]
    _, every, form = next(scale for scale in scales if days / scale[0] <= 6)
    places = {
        tick: 100 * ((tick - first) / (end - first))
        for tick in pd.date_range(first.normalize(), end, freq=every)
    }
    ticks = (
        f'<span style="left: {at:.2f}%">{tick:{form}}</span>'
        for tick, at in places.items()
        if 0 <= at < 88
    )
    return f'<div class="axis">{"".join(ticks)}</div>'


def _key(columns: list[Mapping[str, Any]], has_history: bool) -> str:
    entries = {_SERIES: "least to most of the good readings", _STUDY: "the study"}
    entries |= {_HISTORY: "its history"} if has_history else {}
    found = {Cause[name] for column in columns for name in column["counts"]}
    for colour in dict.fromkeys(_COLOURS[cause] for cause in sorted(found)):
        entries[colour] = ", or ".join(c.text for c in sorted(found) if _COLOURS[c] == colour)
    spans = (f'<span><i style="background: {c}"></i>{text}</span>' for c, text in entries.items())
    more = len(columns) - MOST_PANELS
    rest = f"<span>{more} more columns are not drawn.</span>" if more > 0 else ""
    return f'<p class="key">{"".join(spans)}{rest}</p>'


def _counts(log: Mapping[str, Any]) -> str:
    checked = "" if log.get("clean", True) else " Readings were not checked: weather.clean is off."
    if not (rows := "".join(_rows(log))):
        return f"<p>Nothing was set aside or filled.{checked}</p>"
    return (
        '<figure id="set-aside"><figcaption>What was missing or set aside, by cause. In the '
        "stretch used, a step takes the mean of its other readings, and one without any is "
        f'filled.{checked}</figcaption><div class="scroll" tabindex="0"><table><thead><tr>'
        '<th>Series</th><th>Cause</th><th class="number">In the log</th>'
        f'<th class="number">In the stretch used</th></tr></thead><tbody>{rows}</tbody></table>'
        "</div></figure>"
    )


def _rows(log: Mapping[str, Any]) -> Iterator[str]:
    for column in log["columns"].values():
        for place, (name, counts) in enumerate(column["counts"].items()):
            span = len(column["counts"])
            head = f'<th scope="row" rowspan="{span}">{escape(column["label"])}</th>'
            cells = (f'<td class="number">{_amount(**counts[key])}</td>' for key in ("log", "used"))
            yield f"<tr>{'' if place else head}<td>{Cause[name].text}</td>{''.join(cells)}</tr>"


def _amount(hours: float, runs: int) -> str:
    times = "once" if runs == 1 else f"{runs:,} times"
    return f"{times}, {lasting(hours)}" if runs else "never"
