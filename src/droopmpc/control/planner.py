"""Plans of the paper's controllers, from whichever solver suits the problem."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from droopmpc.base.errors import InputError
from droopmpc.control.dynamic.commitments import beyond_limits, count_states, is_quick, not_covered
from droopmpc.control.explain import evident_cause, explain
from droopmpc.control.options import PlanOptions
from droopmpc.control.setpoints import plainly_realised, with_merit_order
from droopmpc.model.certificate import Certificate, Certifier, Dispatch
from droopmpc.model.controllers import CONTROLLERS, ControllerName
from droopmpc.model.grid import Grid
from droopmpc.model.outlook import Outlook
from droopmpc.model.plan import Plan
from droopmpc.model.plant import Action, Plant, PlantState
from droopmpc.model.problem import Problem

if TYPE_CHECKING:
    from droopmpc.control.dynamic.fleet import FleetProgram
    from droopmpc.control.dynamic.programme import Programme

SMALL, MEDIUM, LARGE = 32, 150, 400
"""In generators times steps. The search proves a small problem at once, and within seconds a medium
one, or a large one without minimum times."""
SEARCH_WORK, LOOP_NODES = 100_000, 100
"""The nodes of a limited search: for a single plan times its size, and in a loop."""


def minimax_plan(
    problem: Problem,
    options: PlanOptions,
    prescient: Sequence[Dispatch] | None = None,
    with_cause: bool = False,
) -> Plan:
    """For one of the paper's controllers. `solve.solve` explains the arguments."""
    assert problem.controller != "guarded", "that is a strategy, and lies above the planner"
    if options.solver not in ("dp", "auto"):
        return _search(problem, options, prescient, with_cause)
    planner = Planner(
        problem.grid, problem.step_hours, problem.controller, problem.horizon, options, prove=True
    )
    state = planner.plant.start(problem.state)
    plan = planner.plan(state, Outlook.of(problem), prescient, with_cause)
    if plan.certificate:
        plan = replace(plan, certificate=Certifier(problem).certify(plan.certificate.actions))
    return plan


def any_plan(problem: Problem, options: PlanOptions) -> Plan:
    """As `minimax_plan`, for when it matters only whether there is a plan, or that it is safe."""
    if options.solver != "auto":
        return minimax_plan(problem, options)
    assert problem.controller != "guarded", "that is a strategy, and lies above the planner"
    planner = Planner(
        problem.grid, problem.step_hours, problem.controller, problem.horizon, options, prove=True
    )
    planner.first_will_do = True
    return planner.plan(planner.plant.start(problem.state), Outlook.of(problem))


def options_for_fallback(options: PlanOptions) -> PlanOptions:
    solver = "auto" if options.solver == "dp" else options.solver
    return options.model_copy(update={"solver": solver, "formulation": "fast"})


class Planner:
    """One of the paper's controllers on one grid, for the many plans of a loop."""

    def __init__(
        self,
        grid: Grid,
        step_hours: float,
        controller: ControllerName,
        horizon: int,
        options: PlanOptions,
        dynamic: bool = False,
        prove: bool = False,
    ) -> None:
        """With `dynamic`, the dynamic programs come first whatever the solver. With `prove`, they
        take the time that a single plan can afford, and the search may follow them."""
        self._prove = prove
        self.first_will_do = False
        """Whether a plan need only exist, so that a safe one is worth no proof."""
        self._dynamic = dynamic or options.solver in ("dp", "auto")
        law = CONTROLLERS[controller]
        self.controller, self.horizon, self.options = controller, horizon, options
        self.plant = Plant(grid, step_hours, law.saturation, law.renewable_droop)
        self._prescient = law.prescient
        self._only_search = not (law.saturation and law.renewable_droop)
        self._only_search |= options.formulation == "literal" or not self._dynamic
        if not (law.saturation and law.renewable_droop):
            self._obstacle: str | None = (
                f"it plans for prescient and sat_res_droop_mm, not {controller}"
            )
        elif options.formulation == "literal":
            self._obstacle = "the formulation literal is a mixed-integer program"
        else:
            self._obstacle = not_covered(grid, step_hours, horizon)
        if self._obstacle:
            self.hand_over(self._obstacle)
        if not self._only_search and (reason := beyond_limits(grid)):
            if not prove and options.solver == "auto":
                raise InputError(f"solver: auto {reason}. Choose cbc or highs, which are slow")
            self._only_search = True
        self._exact = prove or options.solver == "dp" or is_quick(grid, step_hours, horizon)

    @cached_property
    def programme(self) -> "Programme | None":
        """The dynamic programme, if the options ask for it and it covers the grid."""
        if self._obstacle or not self._dynamic:
            return None
        from droopmpc.control.dynamic.programme import Programme

        return Programme(self.plant, self.horizon, self.options)

    @cached_property
    def _fleet(self) -> "FleetProgram":
        from droopmpc.control.dynamic.fleet import FleetProgram

        return FleetProgram(self.plant, self.horizon, self.options, self._prove)

    def hand_over(self, reason: str) -> None:
        """`auto` goes on to other methods where `dp` refuses."""
        if self.options.solver == "dp":
            raise InputError(
                f"solver: dp does not cover this problem: {reason}. Choose auto, cbc or highs"
            )

    def problem(self, state: PlantState, outlook: Outlook) -> Problem:
        plant = self.plant
        return outlook.problem(plant.grid, plant.step_hours, self.controller, plant.describe(state))

    def plan(
        self,
        state: PlantState,
        outlook: Outlook,
        prescient: Sequence[Dispatch] | None = None,
        with_cause: bool = False,
        tie_seed: int | None = None,
    ) -> Plan:
        """As `minimax_plan`. `tie_seed` takes the place of the options' own."""
        began, options = time.monotonic(), self.options
        if tie_seed is not None:
            options = options.model_copy(update={"tie_seed": tie_seed})
        plan = None if self._only_search else self._by_programs(state, outlook, options)
        if plan is None:
            plan = _search(self.problem(state, outlook).widened(), options, prescient, with_cause)
        elif with_cause and plan.status == "infeasible":
            other = options_for_fallback(options)
            message = explain(
                self.problem(state, outlook).widened(),
                lambda problem: any_plan(problem, other).status == "infeasible",
            )
            plan = replace(plan, message=message)
        return replace(plan, seconds=time.monotonic() - began)

    def _by_programs(
        self, state: PlantState, outlook: Outlook, options: PlanOptions
    ) -> Plan | None:
        """The exact program, else that for fleets, and then a limited search if it may help. None
        leaves a small problem to the search alone."""

        def certify(actions: Sequence[Action]) -> Certificate:
            return Certifier(self.problem(state, outlook)).certify(actions)

        planned, bound, grid = outlook, -math.inf, self.plant.grid
        if self._prescient and outlook.low is not outlook.high:
            planned = outlook.certain(outlook.worst_case(grid))
        if self._exact and self.programme:
            from droopmpc.control.dynamic.programme import UnsolvedError

            try:
                return self.programme.plan(state, planned, certify, options.tie_seed)
            except UnsolvedError as error:
                self.hand_over(str(error))
                bound = error.bound
        size = max(len(grid.generators), 1) * len(outlook.low)
        if self._prove and size <= SMALL:
            return None
        from droopmpc.control.dynamic.arrays import NO_PLAN

        plan = self._fleet.plan(state, planned, certify, options.tie_seed, bound)
        unknown = self._prove and plan.status == "unknown"
        if unknown and evident_cause(Certifier(self.problem(state, outlook))):
            return Plan("infeasible", grid, message=NO_PLAN)
        if plan.status in ("optimal", "infeasible") or not self._worth_a_search(plan, size):
            return plan
        # Someone who shortens the time limit of a single plan means it.
        hurried = self._prove and options.time_limit < PlanOptions().time_limit
        nodes = max(SEARCH_WORK // max(size, 2 * SMALL), 1) if self._prove else LOOP_NODES
        problem = self.problem(state, outlook).widened()
        return _better(plan, _search(problem, options, None, False, None if hurried else nodes))

    def _worth_a_search(self, plan: Plan, size: int) -> bool:
        """The search stalls on many generators with timers, and where storage must keep room at
        w^max. A loop needs it only for what the programs cannot see."""
        found, fleet = plan.certificate is not None, self._fleet
        if not self._prove:
            wanted = not found or (self._exact and not fleet.needed_room)
            return fleet.plain_may_fail and size <= SMALL and wanted
        if found and (self.first_will_do or fleet.needed_room):
            return False
        if not (found or self.first_will_do or fleet.needed_room):
            return True
        grid, hours = self.plant.grid, self.plant.step_hours
        timed = count_states(grid, hours, self.horizon) > 2 ** len(grid.generators)
        return size <= (2 * SMALL if fleet.needed_room else MEDIUM if timed else LARGE)


def _better(ours: Plan, searched: Plan) -> Plan:
    """The proven plan, or else the cheaper with the higher of both bounds."""
    if ours.cost is None or (searched.status == "optimal" and searched.cost is not None):
        return searched
    cheaper = searched if searched.cost is not None and searched.cost < ours.cost else ours
    bound = max((plan.bound for plan in (ours, searched) if plan.bound is not None), default=None)
    return replace(cheaper, bound=bound, solves=ours.solves + searched.solves)


def _search(
    problem: Problem,
    options: PlanOptions,
    prescient: Sequence[Dispatch] | None,
    with_cause: bool,
    nodes: int | None = None,
) -> Plan:
    """A limit of `nodes` takes the place of the time limit."""
    certifier, plan = Certifier(problem), None
    offered = prescient if options.formulation == "fast" else None
    if offered is not None and (candidate := plainly_realised(certifier, offered)):
        plan = Plan("optimal", problem.grid, candidate, bounds_all=True)
    if plan is None:
        from droopmpc.control.milp.solve import search
        from droopmpc.control.milp.solvers import Effort

        plan = search(problem, certifier, options, with_cause, Effort(nodes) if nodes else None)
    if plan.certificate and options.setpoints == "merit_order":
        plan = replace(plan, certificate=with_merit_order(certifier, plan.certificate))
    return plan
