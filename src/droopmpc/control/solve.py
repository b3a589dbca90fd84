"""From a problem to a plan, through one entry for every controller, formulation and solver."""

import time
from collections.abc import Sequence
from dataclasses import replace

from droopmpc.control.advice import with_advice
from droopmpc.control.options import PlanOptions
from droopmpc.control.planner import any_plan, minimax_plan, options_for_fallback
from droopmpc.model.certificate import Dispatch
from droopmpc.model.plan import Plan
from droopmpc.model.problem import Problem


def solve(
    problem: Problem,
    options: PlanOptions,
    prescient: Sequence[Dispatch] | None = None,
    with_cause: bool = True,
) -> Plan:
    """The best plan that the plant certifies within the time limit.

    `prescient` is the dispatch of a plan for the same grid, state and forecast that has
    `bounds_all`. If this controller can realise it, that is optimal and no solver runs.
    `with_cause` adds what a person needs: why there is no plan, a fallback, and warnings.
    """
    began = time.monotonic()
    if problem.controller == "guarded":
        from droopmpc.control.guarded.plan import guarded_plan

        plan = guarded_plan(problem.widened(), options, with_cause)
    else:
        plan = minimax_plan(problem.widened(), options, prescient, with_cause)
    if with_cause:
        quick = options_for_fallback(options)
        plan = with_advice(problem, plan, lambda shorter: _for_fallback(shorter, quick))
    return replace(plan, seconds=time.monotonic() - began)


def _for_fallback(problem: Problem, options: PlanOptions) -> Plan:
    if problem.controller == "guarded":
        return solve(problem, options, None, False)
    return any_plan(problem.widened(), options)
