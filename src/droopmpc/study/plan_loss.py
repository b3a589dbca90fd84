"""How much dearer than the best a loop's unproven plans were, on a sample of its steps.

    loss = plan_loss(loop, [loop.columns()])

A job passes the groups of columns that it is about to write, and stores the result under `loss`.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from droopmpc.control.dynamic.commitments import count_states, not_covered
from droopmpc.control.options import PlanOptions
from droopmpc.model.certificate import Certifier
from droopmpc.model.outlook import Outlook
from droopmpc.model.plant import Plant, PlantState
from droopmpc.study.closed_loop import ClosedLoop
from droopmpc.study.timeline import Timeline

MEASURED = ("prescient", "sat_res_droop_mm", "sat_res_droop_mm_plain", "certainty_equivalent")
"""The strategies whose plans are to cost least in one weather."""
SAMPLED_STEPS, FEWEST, MOST = 1440, 8, 60
"""The sample's horizons add up to the first number, within these many plans."""
EXACT_WORK = 30_000
"""Up to this many commitment states times steps, the exact program gives the optimum."""
SEARCHED = 100
"""Up to this many generators times steps, the mixed-integer search tries to."""


def plan_loss(loop: ClosedLoop, groups: Iterable[Mapping[str, Any]]) -> dict[str, float] | None:
    """None if no plan of the loop was `feasible`. `groups` are its columns from step 0, in order.

    A plan's loss is its cost less a proven lower bound: the optimum at w^min where that is quick to
    find, and else that without minimum times. So it is never less than the true loss.

    `mean` and `worst` are in percent of the sample's mean absolute bound. One plan's own cost would
    not do, since stored energy has a worth, which takes that cost through zero. They are missing
    if the grid has no such bound. `steps` counts the sample, which is spread evenly over the
    `feasible` plans, and `feasible_share` is their share of all steps.
    """
    if loop.strategy not in MEASURED:
        return None
    grid = loop.simulation.grid
    names = ["status", "predicted_cost"]
    names += [f"on_{name}" for name in grid.generators] + [f"energy_{n}" for n in grid.storages]
    kept = [{name: np.array(group[name]) for name in names} for group in groups]
    columns = {name: np.concatenate([group[name] for group in kept]) for name in names}
    unproven = np.flatnonzero(columns["status"] == "feasible")
    if not len(unproven):
        return None

    count = min(max(SAMPLED_STEPS // loop.simulation.horizon, FEWEST), MOST, len(unproven))
    sample = unproven[(2 * np.arange(count) + 1) * len(unproven) // (2 * count)].tolist()
    timeline = Timeline(loop.simulation, loop.forecasts)
    bounds = np.array(
        [_bound(loop, _state(loop, columns, t), _weather(loop, timeline, t)) for t in sample]
    )
    known = np.isfinite(bounds)
    result = {"steps": int(known.sum()), "feasible_share": len(unproven) / len(columns["status"])}
    if known.any() and (size := float(np.abs(bounds[known]).mean())):
        losses = 100 * (columns["predicted_cost"][sample] - bounds)[known] / size
        # Rounding must not make a loss of zero negative.
        losses = losses.round(4) + 0.0
        result |= {"mean": float(losses.mean()), "worst": float(losses.max())}
    return result


def _state(loop: ClosedLoop, columns: Mapping[str, Any], step: int) -> PlantState:
    """Before `step`."""
    grid, start = loop.plant.grid, loop.plant.start(loop.simulation.state)
    if not step:
        return start
    on, hours = [], []
    for name, was_on, spent in zip(grid.generators, start.on, start.hours_in_state, strict=True):
        ran = np.append(was_on, columns[f"on_{name}"][:step]).astype(bool)
        switches = np.flatnonzero(ran[1:] != ran[:-1])
        since, spent = (int(switches[-1]), 0.0) if len(switches) else (0, spent)
        on.append(bool(ran[-1]))
        hours.append(spent + (step - since) * loop.plant.step_hours)
    return PlantState([float(columns[f"energy_{n}"][step - 1]) for n in grid.storages], on, hours)


def _weather(loop: ClosedLoop, timeline: Timeline, step: int) -> Outlook:
    """What the strategy plans for."""
    outlook = timeline.outlook(step)
    if loop.foresight:
        return outlook.certain(loop.coming[step : step + loop.simulation.horizon])
    if loop.strategy == "certainty_equivalent":
        return outlook.certain(outlook.nominal)
    return outlook


def _bound(loop: ClosedLoop, state: PlantState, weather: Outlook) -> float:
    """−∞ if none is known."""
    from droopmpc.control.dynamic.programme import Programme, UnsolvedError
    from droopmpc.control.dynamic.series import lower_bound

    hours, horizon = loop.plant.step_hours, len(weather.low)
    plant = Plant(loop.plant.describe(state).widened(loop.plant.grid), hours)
    size = plant.grid, hours, horizon
    if not_covered(*size) or count_states(*size) * horizon > EXACT_WORK:
        weather = weather.certain(weather.worst_case(plant.grid))
        bound = lower_bound(plant, state, weather)
        if len(state.on) * horizon <= SEARCHED:
            bound = max(bound, _searched(plant, state, weather))
        return bound
    exact = Programme(plant, horizon, PlanOptions())
    exact.load(state, weather)
    try:
        exact.backward()
        path = exact.forward(0, len(exact.commitments.table) - 1, exact.x)
    except UnsolvedError:
        return -math.inf
    return path.objective - path.ties


def _searched(plant: Plant, state: PlantState, weather: Outlook) -> float:
    from droopmpc.control.milp.solve import search
    from droopmpc.control.milp.solvers import Effort

    grid = plant.grid.without_band()
    problem = weather.problem(grid, plant.step_hours, "prescient", plant.describe(state))
    plan = search(problem, Certifier(problem), PlanOptions(), False, Effort(nodes=50, rounds=1))
    bound = plan.cost if plan.status == "optimal" else plan.bound
    return -math.inf if bound is None else bound
