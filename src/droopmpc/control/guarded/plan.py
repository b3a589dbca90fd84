"""`guarded` on a single problem, which has no past."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from droopmpc.control.guarded.policy import Guarded
from droopmpc.control.options import PlanOptions
from droopmpc.control.planner import Planner
from droopmpc.control.strategies.protocol import Record, Setting, Situation
from droopmpc.model.certificate import Certifier
from droopmpc.model.outlook import Array, Outlook
from droopmpc.model.plan import Plan
from droopmpc.model.problem import Problem

SAME_COST = 1e-7
"""As a share of the absolute costs of a plan's steps."""


class _NoPast(NamedTuple):
    outlook: Outlook

    def __call__(self, steps: int, ago: int = 0) -> Record:
        low = self.outlook.low
        return Record(low[:0], *np.empty((3, 0, *low.shape)))

    def fine(self, steps: int, ago: int = 0) -> Array:
        return self.outlook.low[:0, None]


def guarded_plan(problem: Problem, options: PlanOptions, with_cause: bool) -> Plan:
    """With its true worst case, measured against the least that minimax reaches."""
    certifier, outlook = Certifier(problem), Outlook.of(problem)
    plant, state = certifier.plant, certifier.start
    situation = Situation(0, state, outlook, _NoPast(outlook))
    plan = Guarded(Setting(plant, problem.horizon, options, 0.0), True).plan(situation, with_cause)
    if plan.certificate is None:
        return replace(plan, grid=problem.grid)

    certificate = certifier.certify(plan.certificate.actions)
    expected = plan.expected_cost
    if expected is None:
        # None of its own first steps was safe, so this is a minimax plan, followed to its end.
        profiles = outlook.nominal[None] if outlook.scenarios is None else outlook.scenarios
        costs = []
        for values in profiles:
            weather = problem.weather(
                dict(zip(problem.grid.uncertain, values.T.tolist(), strict=True))
            )
            steps = plant.replay(state, certificate.actions, weather)
            costs.append(sum(step.cost for step in steps) + plant.final_cost(steps[-1].state))
        expected = float(np.mean(costs))
    plan = replace(plan, certificate=certificate, expected_cost=expected)

    plain = options.model_copy(update={"setpoints": "plain"})
    planner = Planner(
        plant.grid, plant.step_hours, "sat_res_droop_mm", problem.horizon, plain, True, True
    )
    minimax = planner.plan(state, outlook)
    least = minimax.cost if minimax.status == "optimal" else minimax.bound
    size = sum(abs(step.cost) for step in certificate.worst)
    if (
        minimax.status == "optimal"
        and least is not None
        and certificate.cost <= least + SAME_COST * size
    ):
        return replace(plan, status="optimal")
    message = "safe, and chosen for its expected cost; another plan may have a lower worst case"
    return replace(
        plan, bound=None if least is None else min(least, certificate.cost), message=message
    )
