"""The way into the mixed-integer search: from a problem to a plan with its status and message."""

import time

from droopmpc.control.explain import evident_cause, explain
from droopmpc.control.milp.costs import cost_scales
from droopmpc.control.milp.scaling import scale_problem
from droopmpc.control.milp.search import Search
from droopmpc.control.milp.solvers import Effort, Solver
from droopmpc.control.options import PlanOptions
from droopmpc.control.rules import follow_load
from droopmpc.control.setpoints import plain_setpoints
from droopmpc.model.certificate import Certifier
from droopmpc.model.plan import Plan, Status
from droopmpc.model.problem import Problem, power_base

WIDE = 1e4
"""A ratio among costs or gains that is worth naming as a cause."""


def search(
    problem: Problem,
    certifier: Certifier,
    options: PlanOptions,
    with_cause: bool = True,
    effort: Effort | None = None,
) -> Plan:
    """The best plan that `certifier` certifies within the time limit, with plain setpoints.

    Without `with_cause`, an infeasible problem is not searched for its step and reason.
    `effort` takes the place of the time limit, so that the plan never depends on the clock.
    """
    began = time.monotonic()
    solver = Solver(options.solver, options.time_limit, effort)
    found = _run(problem, certifier, solver, options)
    status: Status = "optimal"
    bound, message = None, None
    if found.infeasible:
        status, message = "infeasible", "no setpoints are safe in all weather of the forecast"
        if with_cause:
            fast = options.model_copy(update={"formulation": "fast"})
            message = explain(problem, lambda p: _run(p, Certifier(p), solver, fast).infeasible)
    elif not found.proven:
        status = "feasible" if found.best else "unknown"
        bound = (found.bound - found.span) * found.scaled.cost_base
        outcome = "safe, but not proven best" if found.best else "no safe plan was found"
        message = f"{outcome}{_why_unproven(problem, found, options)}"
    return Plan(
        status,
        problem.grid,
        found.best,
        bound,
        message,
        bounds_all=found.bounds_all and status == "optimal",
        solves=solver.solves,
        binaries=solver.binaries,
        seconds=time.monotonic() - began,
    )


def _run(problem: Problem, certifier: Certifier, solver: Solver, options: PlanOptions) -> Search:
    """Very high prices count in full only once a plan turns out to pay them."""
    earlier = None
    for costs in cost_scales(problem.widened(), power_base(problem)):
        scaled = scale_problem(problem, options.tie_break, options.tie_seed, costs)
        found = Search(scaled, certifier, solver)
        if earlier:
            found.best = earlier.best
            lowest = (earlier.bound - earlier.span) * earlier.scaled.cost_base / costs.base
            found.bound = max(found.bound, lowest)
        if options.formulation == "literal":
            found.literal()
        else:
            found.fast()
        if found.proven or found.infeasible:
            break
        earlier = found
    if not found.proven and not found.infeasible:
        # The rule needs no solver, and neither does an evident cause.
        found.offer(certifier.certify(plain_setpoints(certifier, follow_load(certifier))))
        found.infeasible = found.best is None and evident_cause(certifier) is not None
    return found


def _why_unproven(problem: Problem, found: Search, options: PlanOptions) -> str:
    if found.solver.timed_out and (effort := found.solver.effort):
        return f" within the limit of effort (nodes: {effort.nodes}, rounds: {effort.rounds})"
    if found.solver.timed_out:
        return f" within the time limit of {options.time_limit:g} s"
    ratios = {
        "costs": cost_scales(problem, power_base(problem))[0].spread,
        "droop gains": 1 / min((u.gain for u in found.scaled.units if u.gain), default=1.0),
    }
    name, other = ("HiGHS", "cbc") if found.solver.name == "highs" else ("CBC", "highs")
    cause = f": the plant did not confirm the optimum that {name} gave"
    if wide := [
        f"{kind} up to {ratio:.0e} apart" for kind, ratio in ratios.items() if ratio > WIDE
    ]:
        return f"{cause}, which has too few digits for {' and '.join(wide)}"
    return f"{cause}; try the solver {other}"
