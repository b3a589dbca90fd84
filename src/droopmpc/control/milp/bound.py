"""A lower bound on the cost of a whole known series, from the linear relaxation of `builder.py`.

A generator may be partly on, and there is no droop law, no band and no price on the final energy.
A limit may be broken at a high price, so that there always is a solution.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from droopmpc.control.milp.builder import Builder, Scenario
from droopmpc.control.milp.program import ByStep, Series
from droopmpc.control.milp.scaling import Scaled, ScaledMachine, scale_problem
from droopmpc.control.milp.staircase import Array, Staircase
from droopmpc.model.certificate import TOLERANCE
from droopmpc.model.grid import Grid
from droopmpc.model.problem import Interval, Problem, State, Weather

PENALTY = 1e3
"""The price of breaking a limit, beside the highest price of the plant."""
LONGEST_MINIMUM = 12
"""Longer minimum up and down times count as this many steps, which keeps the program sparse."""


class Bound(NamedTuple):
    """The arrays are by step, and then by unit, generator or storage."""

    cost: float
    """No run that breaks no limit pays less."""
    power: Array
    on: Array
    """Shares, from 0 to 1."""
    energy: Array
    """At the end of each step."""
    unserved: Array
    step_cost: Array
    """Sums to `cost`."""
    note: str | None
    """Says so if not even the relaxation keeps every limit."""


def lower_bound(grid: Grid, step_hours: float, state: State, weather: Sequence[Weather]) -> Bound:
    """For any number of steps, in time that is linear in them."""
    problem = _as_problem(grid, step_hours, state, weather).widened()
    scaled = scale_problem(problem, "store_first")
    model = _Relaxation(scaled)
    program, worst, breaches = model.program, model.worst, [*model.breaches.values()]
    penalty = PENALTY * float(abs(program.costs()).max(initial=1.0))
    program.pay_each([(breach, penalty, 0) for breach in breaches])
    least, x = program.solve()

    def values(series: Iterable[Series]) -> Array:
        return x[:, [column for (column,) in series]]

    step_cost = program.step_costs(x)
    step_cost += (least - step_cost.sum()) / len(x) - penalty * values(breaches).sum(axis=1)
    broken = [
        f"{what} in {count} of {len(x)} steps"
        for what, column in model.breaches.items()
        if (count := np.count_nonzero(x[:, column] > TOLERANCE))
    ]
    note = f"Even the relaxation {' and '.join(broken)}. Its bound is for runs that break no limit."
    base, floors = scaled.power_base, [unit.x_min for unit in problem.grid.storages.values()]
    return Bound(
        cost=scaled.cost_base * float(step_cost.sum()),
        power=base * values(worst.power.values()),
        on=values(model.on.values()),
        energy=base * step_hours * values(worst.stock.values()) + floors,
        unserved=base * values([worst.shed]).ravel(),
        step_cost=scaled.cost_base * step_cost,
        note=note if broken else None,
    )


def _as_problem(grid: Grid, step_hours: float, state: State, weather: Sequence[Weather]) -> Problem:
    """Not validated, as it may be longer than any horizon."""
    profiles = {name: [0.0] * len(weather) for name in grid.loads}
    profiles |= {name: [now.demand for now in weather] for name in grid.loads[:1]}
    for place, name in enumerate(grid.renewables):
        profiles[name] = [now.available[place] for now in weather]
    return Problem.model_construct(
        controller="prescient",
        step_hours=step_hours,
        grid=grid,
        state=state,
        forecast={name: Interval.model_construct(low=p, high=p) for name, p in profiles.items()},
        unavailable={
            name: [index in now.unavailable for now in weather]
            for index, name in enumerate(grid.units)
        },
    )


class _Relaxation(Builder[Staircase]):
    def __init__(self, scaled: Scaled) -> None:
        self.breaches: dict[str, Series] = {}
        super().__init__(scaled, Staircase(scaled.horizon), LONGEST_MINIMUM)
        self.add_net_demand_cuts()

    def _slack(self, breach: str, most: ByStep, price: float | None = None) -> Series:
        slack = super()._slack(breach, most, price or 0.0)
        if price is None:
            self.breaches[breach] = slack
        return slack

    def _needs_charge(self, scenario: Scenario, storage: ScaledMachine) -> bool:
        return True
