"""What stands behind the rows: what each could see, its settings, and its time for a plan."""

import math
from typing import Any

import yaml

from droopmpc.control.strategies.table import SEES, SEES_INTERVALS
from droopmpc.report.operation.comparison import Comparison
from droopmpc.report.operation.sheet import LABEL, Sheet

_MEANINGS = {
    "start_at": "Start a generator above this share of the running capacity",
    "stop_at": "Stop one if the others would carry no more than this share of theirs",
    "charge_from": "Generators take over and charge at this share of the storage's range",
    "charge_to": "Stop charging at this share",
    "loading": "The share of their rating up to which generators work in order to charge",
    "base_loading": (
        "The share of their rating up to which generators otherwise carry the load before the "
        "storage helps"
    ),
    "swap_hours": "Swap to a cheaper generator if that pays for its start within these hours",
    "spare_capacity": "The power that plans keep at hand beyond the forecast",
}
_TIMES = {"median": "Median", "p99": "99th percentile", "longest": "Longest"}
_LOSSES = {
    "unproven": "Plans not proven (%)",
    "steps": "Sampled (steps)",
    "mean": "Mean loss (% of cost)",
    "worst": "Worst loss (% of cost)",
}


def duration(hours: float) -> str:
    """
    >>> duration(1), duration(0.25), duration(1 / 60), duration(1 / 360)
    ('1 hour', '15 minutes', '1 minute', '10 seconds')
    """
    seconds = round(3600 * hours)
    size, unit = next(
        pair for pair in ((3600, "hour"), (60, "minute"), (1, "second")) if not seconds % pair[0]
    )
    return f"{seconds // size} {unit}{'' if seconds == size else 's'}"


def means_only(study: Comparison, data_step_hours: float | None) -> str:
    """A warning if the data has swings that the plant was spared."""
    hours = study.optimum.hours / study.optimum.simulation.plant_steps
    if not data_step_hours or data_step_hours > 0.99 * hours:
        return ""
    return (
        f"This report shows means only. The data has steps of {duration(data_step_hours)}, and "
        f"the plant ran on means over {duration(hours)}, so a limit may have been broken in "
        f"between. Set plant_step_hours: {data_step_hours:.6g} to run the plant on every value."
    )


def sees(study: Comparison) -> list[tuple[str, str]]:
    """Each row's label, and what it was allowed to see."""
    return [(run.label, SEES.get(run.name, SEES_INTERVALS)) for run in study.totals]


def settings(study: Comparison) -> dict[str, Any]:
    """Those of the rows that have any, side by side, and the tuned rule's as configuration."""
    runs = [run for run in study.totals if run.metadata.get("settings")]
    values = [run.metadata["settings"] for run in runs]
    keys = dict.fromkeys(key for own in values for key in own)
    rows = [(key, _MEANINGS.get(key, ""), [_text(own.get(key)) for own in values]) for key in keys]
    tuned, text = study.named.get("station_tuned"), ""
    if tuned in runs:
        text = yaml.safe_dump(
            {"operation": {"station": tuned.metadata["settings"]}}, sort_keys=False
        )
    return {"labels": [run.label for run in runs], "rows": rows, "yaml": text}


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "–" if value is None else f"{value:,.4g}" if isinstance(value, float) else str(value)


def effort_table(study: Comparison) -> Sheet | None:
    """Of the rows that plan. Times differ from run to run, so no stored table has them."""
    rows = []
    for run in study.totals:
        effort, loss = run.metadata.get("effort", {}), run.metadata.get("loss") or {}
        if run.name != "optimum" and effort.get("longest"):
            row = {key: 1000 * effort.get(key, math.nan) for key in _TIMES} | dict(loss)
            rows.append(
                row | {"unproven": 100 * loss.get("feasible_share", math.nan), LABEL: run.label}
            )
    headings = {LABEL: "Strategy"} | {key: f"{name} (ms)" for key, name in _TIMES.items()}
    note = "Times are those of this run's machine. A first plan may include compiling the code."
    if any("steps" in row for row in rows):
        headings |= _LOSSES
        note += (
            " Where a proof would take too long, a plan is safe but not proven to be the cheapest. "
            "On a sample of those steps, the loss is how far its cost was above a proven lower "
            "bound, in percent of a typical plan's cost. The true loss is no larger."
        )
    return Sheet.of("effort", "", rows, headings, note) if rows else None
