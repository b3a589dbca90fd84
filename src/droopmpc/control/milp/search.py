"""The two formulations: from a problem to the best certified plan and a lower bound on its cost."""

import itertools
import math
from dataclasses import replace

from droopmpc.control.milp.droop_law import literal_model
from droopmpc.control.milp.model import Schedule, tie_break_span
from droopmpc.control.milp.program import Verdict
from droopmpc.control.milp.relaxation import Detail
from droopmpc.control.milp.relaxer import SEPARATION_ROUNDS as SEPARATION_ROUNDS
from droopmpc.control.milp.relaxer import Relax, Relaxed, Relaxer, read
from droopmpc.control.milp.scaling import Scaled
from droopmpc.control.milp.solvers import Solver
from droopmpc.control.setpoints import plain_setpoints
from droopmpc.model.certificate import Certificate, Certifier
from droopmpc.model.plant import Action

SAME_OBJECTIVE = 1e-9
COST_TOLERANCE = 2e-6
"""Beside the small cost weights. The tie-break's span comes on top."""
RELATIVE_TOLERANCE = 1e-7
"""Beside what the plan pays, which is all that a high price may add to the tolerance."""
ROUNDING = 1e-12
"""Of a scaled power."""
SEPARATE_BEYOND = 40
"""At shorter horizons, searching for cuts takes longer than branching."""
FEW_SWITCHES = 32
SEARCH_SHARE = 0.8
"""Of the remaining time. The rest is kept for finding setpoints, should the search be cut off."""


class Search:
    """What is known so far about one problem. Costs here are scaled."""

    def __init__(self, scaled: Scaled, certifier: Certifier, solver: Solver) -> None:
        self.scaled, self.certifier, self.solver = scaled, certifier, solver
        self.best: Certificate | None = None
        self.infeasible = False
        self.bounds_all = False
        """Whether `best` is optimal without any droop law, and so bounds every controller."""
        # No plan earns more than by filling every storage.
        self.bound = -sum(s.power_cost * (s.x_max - s.energy) for s in scaled.storages.values())
        self.span = tie_break_span(scaled)
        self._slack = COST_TOLERANCE * scaled.small_cost + self.span

    @property
    def proven(self) -> bool:
        return self.best is not None and self._within(self.best, self.bound)

    def offer(self, certificate: Certificate) -> None:
        if certificate.safe and (self.best is None or certificate.cost < self.best.cost):
            self.best = certificate

    def literal(self) -> None:
        model = literal_model(self.scaled)
        relaxed = self._bounding(read(model, self.solver, self.solver.prove(model.program, 0.95)))
        if relaxed.dispatch:
            self._certify(self._recover(relaxed), relaxed)

    def fast(self, relax: Relax | None = None) -> None:
        """The four steps of docs/milp.md. `relax` solves the relaxation in place of the solver."""
        separate = self.scaled.horizon > SEPARATE_BEYOND
        relax = relax or Relaxer(self.scaled, self.solver, SEARCH_SHARE, separate)
        rarely_binds = self.scaled.all_units_yield or self.scaled.controller.prescient
        detail, schedule = Detail(best_case=not rarely_binds), None
        effort = self.solver.effort
        for _ in range(effort.rounds) if effort else itertools.count():
            relaxed, schedule = self._relax(relax, detail, schedule)
            if not relaxed.dispatch:
                return
            actions = self._recover(relaxed)
            certificate, wrong = self._certify(actions, relaxed)
            if wrong:
                finer = self._refine(detail, relaxed, certificate, wrong)
                if finer == detail:
                    return
                detail, schedule = finer, [action.on for action in actions]
            elif schedule is None or self._reaches_bound(relaxed):
                self._accept(certificate, relaxed, detail)
                return
            else:
                schedule = None
        self.solver.timed_out = True

    def _relax(
        self, relax: Relax, detail: Detail, schedule: Schedule | None
    ) -> tuple[Relaxed, Schedule | None]:
        """The last commitment is tried first: it is cheap, it often reaches the bound with other
        setpoints, and it gives a first safe plan. Returns the commitment that was imposed."""
        # Under a band the law is the hard part, and a few free switches add little to it.
        few = self.scaled.horizon * len(self.scaled.generators) <= FEW_SWITCHES
        if schedule is not None and not (self.scaled.band and few):
            relaxed = Relaxed(Verdict.STOPPED)
            if self.scaled.all_units_yield and detail.best_case and detail.exact_steps:
                # Saturation is what makes these programs hard, and few good plans need it.
                relaxed = relax(replace(detail, unsaturated=True), None)
            if not relaxed.dispatch:
                relaxed = relax(detail, schedule)
            if relaxed.dispatch and (self._reaches_bound(relaxed) or self.best is None):
                return relaxed, schedule
        return self._bounding(relax(detail, None)), None

    def _recover(self, relaxed: Relaxed) -> list[Action]:
        if len(relaxed.exact) == len(relaxed.dispatch):
            return [relaxed.exact[step] for step in sorted(relaxed.exact)]
        plain = plain_setpoints(self.certifier, relaxed.dispatch)
        return [relaxed.exact.get(step, action) for step, action in enumerate(plain)]

    def _certify(
        self, actions: list[Action], relaxed: Relaxed
    ) -> tuple[Certificate, frozenset[int]]:
        """What the plant makes of `actions`, and the steps at which that is unsafe or differs."""
        certificate = self.certifier.certify(actions)
        self.offer(certificate)
        wrong = certificate.unsafe_steps | self.certifier.departures(certificate, relaxed.dispatch)
        magnified = self.scaled.wide_costs and not wrong
        if magnified and not self._within(certificate, relaxed.objective):
            # At a very high price, a departure within the plant's tolerance is still real money.
            pairs = enumerate(zip(certificate.worst, relaxed.dispatch, strict=True))
            least = ROUNDING * self.scaled.power_base
            wrong = frozenset(k for k, (a, b) in pairs if math.dist(a.power, b.power) > least)
        return certificate, wrong

    def _refine(
        self, detail: Detail, relaxed: Relaxed, certificate: Certificate, wrong: frozenset[int]
    ) -> Detail:
        """The least added detail that rules this solution out. The whole problem is the end."""
        scaled = self.scaled
        at_once = _up_to(detail, relaxed, max(wrong))
        if scaled.band and detail.best_case and at_once != detail:
            return at_once
        if relaxed.burns != (None, None) and not detail.exact_losses:
            return replace(detail, exact_losses=True)
        if not detail.best_case and not scaled.controller.prescient:
            return replace(detail, best_case=True)

        blamed = set(wrong)
        # A storage that overflows at w^max took more than the model thought, then or before.
        for step, expected in enumerate(relaxed.at_best[: max(wrong)]):
            taken = certificate.best[step].power
            if any(taken[i] < expected[i] - self.certifier.tolerance for i in scaled.storages):
                blamed.add(step)
        if blamed <= detail.exact_steps:
            blamed = set(range(scaled.horizon))
        # Where w^max has no other outlet, it would next waste energy in the storages.
        losses = detail.exact_losses or (scaled.all_units_yield and detail.best_case)
        return replace(detail, exact_steps=detail.exact_steps | blamed, exact_losses=losses)

    def _bounding(self, relaxed: Relaxed) -> Relaxed:
        """Take note of the answer to a relaxation in which the commitment was free."""
        self.infeasible = relaxed.verdict is Verdict.INFEASIBLE and self.best is None
        self.bound = max(self.bound, relaxed.bound)
        return relaxed

    def _within(self, certificate: Certificate, cost: float) -> bool:
        paid = sum(abs(outcome.cost) for outcome in certificate.worst) + certificate.final_cost
        least = certificate.cost - RELATIVE_TOLERANCE * paid
        return least / self.scaled.cost_base <= cost + self._slack

    def _reaches_bound(self, relaxed: Relaxed) -> bool:
        return relaxed.objective <= self.bound + SAME_OBJECTIVE + 1e-12 * abs(self.bound)

    def _accept(self, certificate: Certificate, relaxed: Relaxed, detail: Detail) -> None:
        """Of plans that cost the same, the one at the bound is the tie-break's choice."""
        dearer = certificate.cost - (self.best or certificate).cost
        if self._reaches_bound(relaxed) and dearer <= self._slack * self.scaled.cost_base:
            self.best = certificate
            self.bounds_all = not detail.best_case and not detail.exact_steps


def _up_to(detail: Detail, relaxed: Relaxed, last: int) -> Detail:
    """Under a band a step fails for what w^max has stored in all steps before it, so they become
    exact together. Losses follow if that was not enough, where the solution burns energy."""
    worst, best = (
        max(until, last + 1)
        if detail.exact_steps and first is not None and first <= last
        else until
        for until, first in zip(detail.exact_losses_until, relaxed.burns, strict=True)
    )
    steps = detail.exact_steps | set(range(last + 1))
    return replace(detail, exact_steps=steps, exact_losses_until=(worst, best))
