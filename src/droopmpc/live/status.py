"""The status page, for a control room. It is whole as served, and needs no other file."""

import base64
import hashlib
from datetime import tzinfo
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from droopmpc.live import times
from droopmpc.live.charts import Chart, number
from droopmpc.live.costs import step_costs, totals
from droopmpc.live.operator import Operator
from droopmpc.live.plans import FALLBACK, LivePlan
from droopmpc.live.states import reports
from droopmpc.readers.hints import time_zone
from droopmpc.readers.samples import DAY

_FOLDER = Path(__file__).parent
_SCRIPT = (_FOLDER / "status.js").read_text("utf-8")
_PAGES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_FOLDER),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_PAGES.filters["number"] = number
_MOST_POINTS = 1440
CONTENT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; connect-src 'self'; "
    f"script-src 'sha256-{base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()}'; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
)


def login_page(wrong: bool) -> str:
    return _PAGES.get_template("login.html").render(wrong=wrong)


def status_page(operator: Operator, at: int | None = None) -> str:
    """At the present, unless the plant is evidently playing another time."""
    zone, clock = time_zone(operator.config.weather.timezone), times.now()

    def local(time: int, form: str = "%H:%M") -> str:
        return times.as_datetime(time).astimezone(zone).strftime(form)

    with operator.lock:
        at = _moment_to_show(operator, clock) if at is None else at
        replay = abs(at - clock) > operator.max_age
        # A look at another time is no plan that the plant was given.
        plan = operator.preview(at) if replay else operator.plan(times.as_datetime(at))
        start = times.parse_time(plan.time)
        report = next(reports(operator.database, operator.grid, at), (0, None))[1]
        content = {
            "ages": _ages(operator, at),
            "charts": _charts(operator, plan, start, zone),
            "costs": totals(step_costs(operator, start - DAY, start)),
        }
    step = operator.recent.step
    return _PAGES.get_template("status.html").render(
        content,
        script=_SCRIPT,
        title=operator.config.title,
        grid=operator.grid,
        plan=plan,
        at=at,
        until=start + step,
        replay=replay,
        local=local,
        report=report,
        seconds=bool(step % 60_000_000),
        max_age=times.as_duration(operator.max_age),
        notes=operator.notes,
        **_ahead(plan, start, step, zone),
    )


def _moment_to_show(operator: Operator, clock: int) -> int:
    """That of the last plan, if it was asked for another time and nothing of the present is in."""
    asked, limit = operator.database.last_asked(), operator.max_age
    fresh = any(time and clock - time <= limit for time in operator.stamps(clock).values())
    return asked[0] if asked and abs(asked[0] - asked[1]) > limit and not fresh else clock


def _ages(operator: Operator, at: int) -> list[tuple[str, str, bool]]:
    return [
        (
            name or "State",
            "none yet" if time is None else times.as_duration(at - time),
            time is None or at - time > operator.max_age,
        )
        for name, time in operator.stamps(at).items()
    ]


def _charts(operator: Operator, plan: LivePlan, start: int, zone: tzinfo) -> list[Chart]:
    """The last day of each name in the intervals of its plans, and those of the plan ahead."""
    recent, grid, outlook = operator.recent, operator.grid, plan.outlook
    count, present = DAY // recent.step, recent.number(start)
    past = start + recent.step * np.arange(-count, 1)
    ahead = start + recent.step * np.arange(len(outlook.low) + 1)
    parts = (
        operator.config.plant_steps if count * operator.config.plant_steps <= _MOST_POINTS else 1
    )
    fine = np.arange(past[0], start + 1, recent.step // parts)
    advised = operator.database.first_steps(int(past[0]), start)
    charts, blind = [], plan.source == FALLBACK
    for index, name in enumerate(grid.uncertain):
        came = recent.means(name, present - count, present, parts)
        low, high = recent.issued(index, present - count, present)
        for row, time in enumerate(past[:-1].tolist()):
            if interval := advised.get(time, {}).get("intervals", {}).get(name):
                low[row], high[row] = interval
        top = np.nanmax(np.concatenate([came.ravel(), high, outlook.high[:, index]]))
        kind = "demand" if name in grid.loads else "available"
        title = f"{name}: {kind}, {grid.power_unit}"
        chart = Chart(title, int(past[0]), int(ahead[-1]), float(top), zone, start)
        chart.add_band("interval", past, low, high)
        chart.add_band("ahead", ahead, outlook.low[:, index], outlook.high[:, index])
        chart.add_stairs("expected", ahead, outlook.nominal[:, index] * (np.nan if blind else 1))
        chart.add_stairs("measured", fine, came.ravel())
        outside = (came < low[:, None]) | (came > high[:, None])
        chart.add_stairs("outside", fine, np.where(outside, came, np.nan).ravel())
        if judged := np.count_nonzero(~np.isnan(came + low[:, None])):
            chart.caption = f"{100 - 100 * outside.sum() / judged:.0f} % inside"
        charts.append(chart)
    return charts


def _ahead(plan: LivePlan, start: int, step: int, zone: tzinfo) -> dict[str, Any]:
    """When each generator runs, and each storage's energy at w^min."""
    assert plan.certificate is not None
    outcomes, grid = plan.certificate.worst, plan.grid
    edges = start + step * np.arange(len(outcomes) + 1)
    axis, runs, stores = Chart("", start, int(edges[-1]), 1, zone, start), {}, []
    for name, switches in plan.on.items():
        spells = (
            list(steps) for on, steps in groupby(range(len(switches)), switches.__getitem__) if on
        )
        runs[name] = [(int(edges[steps[0]]), int(edges[steps[-1] + 1])) for steps in spells]
    for index, (name, unit) in enumerate(grid.storages.items()):
        title = f"{name}: energy after each step, {grid.energy_unit}"
        stores.append(chart := Chart(title, start, int(edges[-1]), unit.x_max, zone, start))
        energy = np.array([outcome.state.energy[index] for outcome in outcomes])
        chart.add_band("ahead", edges, np.zeros(len(energy)), energy)
    on = {name for name, switches in plan.on.items() if switches[0]}
    gone = zip(grid.units, plan.outlook.out[0], strict=True)
    return {
        "on": on,
        "out": {name for name, out in gone if out},
        "axis": axis,
        "runs": runs,
        "stores": stores,
    }
