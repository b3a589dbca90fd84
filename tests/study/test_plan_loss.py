"""The loss of unproven plans, against the mixed-integer search from the loop's own states."""

import numpy as np
import pytest
from islands import DIESEL, HORIZON, island_loop

from droopmpc.control.dynamic import commitments
from droopmpc.control.options import PlanOptions
from droopmpc.control.solve import solve
from droopmpc.study import plan_loss
from droopmpc.study.timeline import Timeline

SLOW_DIESEL = {"diesel": DIESEL | {"price_start": 6, "min_up_hours": 4, "min_down_hours": 3}}


def proven_costs(loop, steps):
    timeline, grid = Timeline(loop.simulation, loop.forecasts), loop.simulation.grid
    for step in steps:
        outlook = timeline.outlook(t := step.row["step"])
        if loop.strategy == "prescient":
            outlook = outlook.certain(loop.coming[t : t + HORIZON])
        elif loop.strategy == "certainty_equivalent":
            outlook = outlook.certain(outlook.nominal)
        problem = outlook.problem(grid, 1, "prescient", step.before)
        yield solve(problem, PlanOptions(solver="highs"), with_cause=False).cost


@pytest.mark.parametrize(
    ("strategy", "exact_work"),
    [
        ("prescient", 1000),
        ("sat_res_droop_mm", 1000),
        ("certainty_equivalent", 1000),
        pytest.param("sat_res_droop_mm", 0, marks=pytest.mark.slow),
    ],
)
def test_dearer_plans_show_as_their_share_of_the_proven_costs(monkeypatch, strategy, exact_work):
    monkeypatch.setattr(commitments, "QUICK_WORK", 0)
    monkeypatch.setattr(plan_loss, "EXACT_WORK", exact_work)
    loop = island_loop(strategy, 1, other_from=0, grid={"generators": SLOW_DIESEL})
    unproven = [step for step in loop.run() if step.row["status"] == "feasible"]
    best, columns = np.array(list(proven_costs(loop, unproven))), loop.columns()
    columns["predicted_cost"] = np.array(columns["predicted_cost"]) + 2
    losses = 100 * (np.array([s.plan.cost for s in unproven]) + 2 - best) / np.abs(best).mean()
    halves = [{key: rows[part] for key, rows in columns.items()} for part in np.s_[:9, 9:]]
    assert plan_loss.plan_loss(loop, halves) == pytest.approx(
        {
            "steps": len(unproven),
            "feasible_share": len(unproven) / 24,
            "mean": losses.mean(),
            "worst": losses.max(),
        },
        abs=1e-3,
    )


@pytest.mark.parametrize("strategy", ["sat_res_droop_mm", "load_following"])
def test_a_loop_without_unproven_plans_has_no_loss(strategy):
    loop = island_loop(strategy, 1)
    assert plan_loss.plan_loss(loop, [loop.columns()]) is None
