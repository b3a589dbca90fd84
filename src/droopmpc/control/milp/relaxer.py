"""Step 1 of `fast` on a mixed-integer solver. Any other `Relax` can take its place."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from droopmpc.control.milp.cuts import Cut, LotSizingCuts
from droopmpc.control.milp.model import Model, Scenario, Schedule
from droopmpc.control.milp.program import Solution, Variable, Verdict
from droopmpc.control.milp.relaxation import Detail, relaxed_model
from droopmpc.control.milp.scaling import Scaled
from droopmpc.control.milp.solvers import Solver
from droopmpc.model.certificate import Dispatch
from droopmpc.model.plant import Action

ZERO_POWER = 1e-9
"""A scaled power that counts as 0."""
LEAK = 1e-7
"""If a big-M row leaks more, the binaries are pinned and the rest is solved again."""
SEPARATION_ROUNDS = 6


@dataclass(frozen=True)
class Relaxed:
    """The answer to a relaxation. Costs are scaled, and powers are in the grid's unit."""

    verdict: Verdict
    bound: float = -math.inf
    objective: float = math.inf
    dispatch: Sequence[Dispatch] = ()
    """Empty if nothing was found."""
    exact: Mapping[int, Action] = field(default_factory=dict)
    """The setpoints of the steps at which the droop law is exact."""
    at_best: Sequence[Sequence[float]] = ()
    """The powers at w^max, by step, if the relaxation has them."""
    burns: tuple[int | None, int | None] = (None, None)
    """The first step at which a storage charges and discharges at once, at w^min and at w^max."""


Relax = Callable[[Detail, Schedule | None], Relaxed]
"""Solves the relaxation at this detail: for one commitment, or else for the best."""


class Relaxer:
    """`share` of the remaining time goes to each solve. With `separate`, cuts are searched for."""

    def __init__(self, scaled: Scaled, solver: Solver, share: float, separate: bool) -> None:
        self.scaled, self.solver, self.share = scaled, solver, share
        self.cuts: list[Cut] | None = None if separate and scaled.generators else []
        self.linear_bound = -math.inf

    def __call__(self, detail: Detail, schedule: Schedule | None) -> Relaxed:
        if schedule is not None:
            model = relaxed_model(self.scaled, detail, schedule)
            return read(model, self.solver, self.solver.solve(model.program, self.share))
        if self.cuts is None:
            self.cuts = self._separate(detail)
        model, needs_generator = self._tightened(detail, self.cuts)
        untried = not needs_generator and self.linear_bound == -math.inf
        solution = self._without_branching(model) if untried else None
        solution = solution or self.solver.prove(model.program, self.share)
        relaxed = read(model, self.solver, solution)
        return replace(relaxed, bound=max(relaxed.bound, self.linear_bound))

    def _without_branching(self, model: Model) -> Solution | None:
        """Where no generator seems needed, the linear relaxation is mostly whole already. Setting
        up a search for it would take a solver half as long again."""
        program, scaled = model.program, self.scaled
        plain = not (scaled.band or scaled.reserve or model.laws or program.big_m or program.tiered)
        if not (plain and program.integers) or any(g.was_on for g in scaled.generators.values()):
            return None
        solution = self.solver.solve(program, self.share, mip=False)
        whole = solution.verdict is Verdict.OPTIMAL and program.leak(solution) < ZERO_POWER
        return solution if whole else None

    def _tightened(self, detail: Detail, cuts: Sequence[Cut]) -> tuple[Model, bool]:
        """The model with its cuts, and whether any of them asks for a generator."""
        model = relaxed_model(self.scaled, detail)
        if self.scaled.generators:
            windows = LotSizingCuts(model)
            windows.add_counts()
            windows.add_net_demand()
            cuts = [*windows.from_the_start(), *cuts]
            for cut in dict.fromkeys(cuts):
                windows.add(cut)
        return model, bool(cuts)

    def _separate(self, detail: Detail) -> list[Cut]:
        """The cuts that bind the linear relaxation after a few rounds of adding violated ones."""
        model, _ = self._tightened(detail, [])
        windows = LotSizingCuts(model)
        cuts: list[Cut] = []
        stop_at = self.share * self.solver.remaining
        for rounds_left in reversed(range(SEPARATION_ROUNDS)):
            solution = self.solver.solve(model.program, share=0.3, mip=False)
            if solution.verdict is not Verdict.OPTIMAL:
                return cuts
            stalled = solution.bound < self.linear_bound + 1e-3
            self.linear_bound = max(self.linear_bound, solution.bound)
            if stalled or not rounds_left or self.solver.remaining < stop_at:
                break
            if not (violated := windows.violated(solution)):
                break
            for cut in violated:
                windows.add(cut)
            cuts += violated
        return [cut for cut in cuts if windows.binds(cut, solution)]


def read(model: Model, solver: Solver, solution: Solution) -> Relaxed:
    """What a solution of `model` says, in the plant's terms."""
    if not solution.values:
        return Relaxed(solution.verdict, solution.bound)
    if model.program.leak(solution) > LEAK:
        model.program.fix_integers(solution)
        if (pinned := solver.solve(model.program)).values:
            solution = replace(solution, values=pinned.values, objective=pinned.objective)

    scaled, values, base = model.scaled, solution.values, model.scaled.power_base
    scenarios, units = list(filter(None, (model.worst, model.best))), range(len(scaled.units))
    at_worst, *at_best = (
        [[base * values[scenario.power[index][step]] for index in units] for step in model.steps]
        for scenario in scenarios
    )
    dispatch = [
        Dispatch(power, [values[on[step]] > 0.5 for on in model.on.values()])
        for step, power in enumerate(at_worst)
    ]
    exact = {}
    for step, law in model.laws.items():
        setpoints, rho = law(values)
        sheds = model.worst.shed and values[model.worst.shed[step]] > ZERO_POWER
        ceiling = scaled.rho_base * rho if sheds else math.inf
        exact[step] = Action([base * u for u in setpoints], dispatch[step].on, ceiling)
    burns = _first_burn(model.worst, values), _first_burn(model.best, values)
    best = at_best[0] if at_best else ()
    return Relaxed(
        solution.verdict, solution.bound, solution.objective, dispatch, exact, best, burns
    )


def _first_burn(scenario: Scenario | None, values: Mapping[Variable, float]) -> int | None:
    if scenario is None:
        return None
    steps = (
        step
        for index, charges in scenario.charge.items()
        for step, (charge, power) in enumerate(zip(charges, scenario.power[index], strict=True))
        if min(values[charge], values[charge] + values[power]) > ZERO_POWER
    )
    return min(steps, default=None)
