"""Plans of the paper's controllers, from whichever solver suits the problem."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from droopmpc.base.errors import InputError
from droopmpc.control.dynamic.commitments import not_covered
from droopmpc.control.explain import explain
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
    from droopmpc.control.dynamic.programme import Programme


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
        problem.grid, problem.step_hours, problem.controller, problem.horizon, options
    )
    state = planner.plant.start(problem.state)
    plan = planner.plan(state, Outlook.of(problem), prescient, with_cause)
    if plan.certificate:
        plan = replace(plan, certificate=Certifier(problem).certify(plan.certificate.actions))
    return plan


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
    ) -> None:
        """With `dynamic`, the dynamic programme comes first whatever the solver."""
        self._dynamic = dynamic or options.solver in ("dp", "auto")
        law = CONTROLLERS[controller]
        self.controller, self.horizon, self.options = controller, horizon, options
        self.plant = Plant(grid, step_hours, law.saturation, law.renewable_droop)
        self._prescient = law.prescient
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

    @cached_property
    def programme(self) -> "Programme | None":
        """The dynamic programme, if the options ask for it and it covers the grid."""
        if self._obstacle or not self._dynamic:
            return None
        from droopmpc.control.dynamic.programme import Programme

        return Programme(self.plant, self.horizon, self.options)

    def hand_over(self, reason: str) -> None:
        """`auto` goes on to the mixed-integer search where `dp` refuses."""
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
        began, options, plan = time.monotonic(), self.options, None
        if tie_seed is not None:
            options = options.model_copy(update={"tie_seed": tie_seed})
        if self.programme:
            plan = self._by_programme(self.programme, state, outlook, options.tie_seed)
        if plan is None:
            plan = _search(self.problem(state, outlook).widened(), options, prescient, with_cause)
        elif with_cause and plan.status == "infeasible":
            other = options_for_fallback(options)
            message = explain(
                self.problem(state, outlook).widened(),
                lambda problem: minimax_plan(problem, other).status == "infeasible",
            )
            plan = replace(plan, message=message)
        return replace(plan, seconds=time.monotonic() - began)

    def _by_programme(
        self, programme: "Programme", state: PlantState, outlook: Outlook, seed: int | None
    ) -> Plan | None:
        from droopmpc.control.dynamic.programme import UnsolvedError

        def certify(actions: Sequence[Action]) -> Certificate:
            return Certifier(self.problem(state, outlook)).certify(actions)

        planned = outlook
        if self._prescient and outlook.low is not outlook.high:
            planned = outlook.certain(outlook.worst_case(self.plant.grid))
        try:
            return programme.plan(state, planned, certify, seed)
        except UnsolvedError as error:
            self.hand_over(str(error))
        return None


def _search(
    problem: Problem, options: PlanOptions, prescient: Sequence[Dispatch] | None, with_cause: bool
) -> Plan:
    certifier, plan = Certifier(problem), None
    offered = prescient if options.formulation == "fast" else None
    if offered is not None and (candidate := plainly_realised(certifier, offered)):
        plan = Plan("optimal", problem.grid, candidate, bounds_all=True)
    if plan is None:
        from droopmpc.control.milp.solve import search

        plan = search(problem, certifier, options, with_cause)
    if plan.certificate and options.setpoints == "merit_order":
        plan = replace(plan, certificate=with_merit_order(certifier, plan.certificate))
    return plan
