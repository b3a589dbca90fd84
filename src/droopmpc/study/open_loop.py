"""The paper's open loop: a controller's plan from each state of the prescient closed loop."""

from collections.abc import Iterable, Iterator

import numpy as np

from droopmpc.control.planner import Planner
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.model.controllers import ControllerName
from droopmpc.model.plan import Plan
from droopmpc.study.closed_loop import Reference
from droopmpc.study.rows import Row, infeeds, plan_columns
from droopmpc.study.simulation import Simulation
from droopmpc.study.timeline import Timeline
from droopmpc.study.trial import trial


def open_loop(
    simulation: Simulation,
    forecasts: Forecasts,
    controller: ControllerName,
    references: Iterable[Reference],
) -> Iterator[tuple[Row, Plan]]:
    """The plan from each reference state, also tried in other weather of its forecast."""
    grid, horizon, timeline = simulation.grid, simulation.horizon, Timeline(simulation, forecasts)
    options = simulation.options("plain")
    planner = Planner(grid, simulation.step_hours, controller, horizon, options, prove=True)
    for step, described, dispatch in references:
        state, outlook = planner.plant.start(described), timeline.outlook(step)
        plan = planner.plan(state, outlook, dispatch)
        row = {"step": step, "time": int(forecasts.times[step]), **plan_columns(plan)}
        row["bounds_all"] = plan.bounds_all
        if plan.certificate:
            conventional, renewable = np.mean([infeeds(o) for o in plan.certificate.worst], axis=0)
            row["cost"] = plan.certificate.cost / horizon
            row |= {"res_infeed": float(renewable), "conventional_infeed": float(conventional)}
            if controller != "prescient":
                row |= trial(planner.problem(state, outlook), list(plan.certificate.actions), step)
        yield row, plan
