"""Tables II and III of the paper, and the tables on the solver and on the intervals."""

from collections.abc import Iterable

import pandas as pd

from droopmpc.control.strategies.table import LABELS
from droopmpc.forecast.intervals import coverage
from droopmpc.model.grid import Grid
from droopmpc.report.claims import judge_claims
from droopmpc.report.study import MEASURES, Study
from droopmpc.report.typeset import Table, number_text, write_csv


def write_tables(study: Study) -> None:
    folder = study.folder / "tables"
    for make in (open_loop_table, closed_loop_table, solver_table, coverage_table):
        make(study).write(folder)
    write_csv(folder / "claims.csv", judge_claims(study))


def cost_heading(grid: Grid, words: str = "Cost") -> str:
    return f"{words} ({grid.currency})" if grid.currency else words


def open_loop_table(study: Study) -> Table:
    states, common = len(study.common_states), int(study.common_states.sum())
    status = study.across("status")
    note = f"Plans not proven optimal: {_not_proven(status)} of {status.size}."
    if (missing := status.isin(["infeasible", "unknown"]).sum()).any():
        counts = ", ".join(f"{LABELS[str(name)]} {n}" for name, n in missing.items() if n)
        note += f" States without a plan: {counts}. The means share {common} states."
    return Table(
        "table2",
        f"Table II. Predicted open-loop performance from {states} states, as means per sample.",
        study.table2.reset_index(),
        _headings(study.grid),
        note,
    )


def closed_loop_table(study: Study) -> Table:
    return Table(
        "table3",
        "Table III. Closed loop at the worst case, as means per sample; switchings are a total.",
        study.table3.reset_index(),
        closed_loop_headings(study.grid),
        closed_loop_note(study.closed.values()),
    )


def ties_table(study: Study, ties: pd.DataFrame) -> Table:
    def span(values: pd.Series) -> str:
        return " to ".join(dict.fromkeys(map(number_text, values.agg(["min", "max"]).tolist())))

    runs = ties[ties["random"]].groupby("controller", sort=False)
    return Table(
        "tie_ranges",
        f"Table III over {runs.size().max()} random choices among equally good plans.",
        runs[[*MEASURES, "switchings"]].agg(span).reset_index(),
        closed_loop_headings(study.grid),
        ties.attrs["note"],
    )


def closed_loop_headings(grid: Grid) -> dict[str, str]:
    return _headings(grid) | {"switchings": "Switchings"}


def closed_loop_note(loops: Iterable[pd.DataFrame]) -> str:
    steps = pd.concat(loops)
    note = f"Plans not proven optimal: {_not_proven(steps[['status']])} of {len(steps)}."
    if fallbacks := int(steps["fallback"].notna().sum()):
        note += f" Steps under the fallback: {fallbacks}."
    if broken := int((steps["violation"] > 0).sum()):
        note += f" Steps that broke a limit: {broken}."
    if (unserved := steps["unserved"] > 0).any():
        note += f" Steps with unserved demand: {int(unserved.sum())}."
    return note


def solver_table(study: Study) -> Table:
    """Counts only, so that it is the same in every run. The page adds the times."""
    rows = [
        {
            "controller": name,
            "loop": kind,
            "steps": len(loop),
            "optimal": int((loop["status"] == "optimal").sum()),
            "not_proven": _not_proven(loop[["status"]]),
            "infeasible": int((loop["status"] == "infeasible").sum()),
            "shared_bound": int((loop["solves"] == 0).sum()),
            "refined": int(((loop["solves"] > 1) & (loop["status"] != "infeasible")).sum()),
        }
        for kind, loops in (("closed", study.closed), ("open", study.open))
        for name, loop in loops.items()
    ]
    headings = [
        "Controller",
        "Loop",
        "Steps",
        "Optimal",
        "Not proven",
        "Infeasible",
        "No solve",
        "Several solves",
    ]
    return Table(
        "solver",
        "How each plan was obtained.",
        pd.DataFrame(rows),
        dict(zip(rows[0], headings, strict=True)),
        "No solve: the plant certified the prescient plan, which no controller can beat.",
    )


def coverage_table(study: Study) -> Table:
    by_lead = coverage(study.forecasts, study.configuration["steps"])
    frame = by_lead.groupby("name", sort=False)[["coverage", "mean_width"]].mean().reset_index()
    settings = study.configuration["inputs"]["intervals"]
    asked = f"Asked for: {settings['coverage']:g}." if settings["method"] == "history" else ""
    return Table(
        "coverage",
        "How often the series stayed inside its intervals, as a mean over lead times.",
        frame,
        {
            "name": "Series",
            "coverage": "Coverage",
            "mean_width": f"Mean width ({study.grid.power_unit})",
        },
        asked,
        decimals=3,
    )


def _headings(grid: Grid) -> dict[str, str]:
    return {
        "controller": "Controller",
        "cost": cost_heading(grid),
        "res_infeed": f"RES infeed ({grid.power_unit})",
        "conventional_infeed": f"Conventional infeed ({grid.power_unit})",
    }


def _not_proven(status: pd.DataFrame) -> int:
    return int(status.isin(["feasible", "unknown"]).to_numpy().sum())
