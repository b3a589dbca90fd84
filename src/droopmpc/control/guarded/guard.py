"""The guarantee: a first step counts only with a rest that the plant certifies after it."""

import math
from collections.abc import Callable, Iterable, Sequence

from droopmpc.control.dynamic.programme import Programme, UnsolvedError
from droopmpc.control.planner import Planner
from droopmpc.control.setpoints import setpoints_after
from droopmpc.control.strategies.protocol import Setting
from droopmpc.model.certificate import Certificate, Certifier, Dispatch
from droopmpc.model.outlook import Outlook
from droopmpc.model.plan import Plan
from droopmpc.model.plant import Action, PlantState

DEAR = 1e4
"""How many times dearer than any unit shedding counts, where some cannot be avoided."""
SEARCHES = 3
"""First steps for which the mixed-integer search looks for a rest."""

Offer = tuple[int, Action, float]
"""A first step that is safe at both extremes: its number, and the energy that w^min leaves."""
Certify = Callable[[Sequence[Action]], Certificate]


class Guard:
    """Plans that serve all weather of the intervals or, if none can, as much of it as any."""

    def __init__(self, setting: Setting) -> None:
        self._plant = plant = setting.plant
        grid, hours = plant.grid, plant.step_hours
        grids = [grid.model_copy(update={"shedding": None})]
        if grid.shedding:
            grids.append(grid.with_dear_shedding(hours, DEAR))
        self._planners = [
            Planner(one, hours, "sat_res_droop_mm", setting.horizon, setting.options, dynamic=True)
            for one in grids
        ]

    def complete(
        self,
        state: PlantState,
        outlook: Outlook,
        offers: Callable[[], Iterable[Offer]],
        with_cause: bool,
    ) -> tuple[int | None, Plan]:
        """The first offer that keeps the guarantee, with its plan. If there is none, minimax's."""

        def certifier() -> Certifier:
            plant = self._plant
            described = plant.describe(state)
            return Certifier(outlook.problem(plant.grid, plant.step_hours, "guarded", described))

        def certify(actions: Sequence[Action]) -> Certificate:
            return certifier().certify(actions)

        for planner in self._planners:
            try:
                if planner.programme:
                    found = self._by_programme(planner.programme, state, outlook, offers(), certify)
                else:
                    found = self._by_search(planner, state, outlook, offers(), certifier())
            except UnsolvedError:
                found = None
            if found:
                return found[0], Plan("feasible", self._plant.grid, found[1], solves=1)
            plan = planner.plan(
                state, outlook, with_cause=with_cause and planner is self._planners[-1]
            )
            if plan.certificate:
                certificate = certify(plan.certificate.actions)
                return None, Plan("feasible", self._plant.grid, certificate, solves=plan.solves + 1)
        return None, plan

    def _by_programme(
        self,
        programme: Programme,
        state: PlantState,
        outlook: Outlook,
        offers: Iterable[Offer],
        certify: Certify,
    ) -> tuple[int, Certificate] | None:
        """One backward sweep answers for every state that a first step may leave."""
        programme.load(state, outlook)
        programme.backward()
        table = programme.commitments.table
        if programme.forward(0, len(table) - 1, programme.x).objective == math.inf:
            return None
        lack = programme.steps["most"] - programme.slots["power"].sum(axis=1)
        least = float(lack.clip(0).sum()) + programme.tolerance
        discount = programme.plant.bus.shedding_cost - self._plant.bus.shedding_cost
        for number, action, energy in offers:
            after = programme.begin_with(action)
            if (
                programme.forward(1, after, programme.x + energy - sum(state.energy)).objective
                < math.inf
            ):
                replay = programme.realise(given=1)
                if replay and replay.unserved <= least:
                    cost = replay.cost - discount * replay.unserved
                    return number, programme.certificate(cost, certify)
        return None

    def _by_search(
        self,
        planner: Planner,
        state: PlantState,
        outlook: Outlook,
        offers: Iterable[Offer],
        certifier: Certifier,
    ) -> tuple[int, Certificate] | None:
        """Only for plans that serve everything, since it does not know the least unserved."""
        if planner.plant.grid.shedding:
            return None
        rest = outlook.during(slice(1, None))
        for _, (number, action, _) in zip(range(SEARCHES), offers, strict=False):
            lean = planner.plant.step(state, action, certifier.worst[0])
            if lean.violation > certifier.tolerance:
                continue
            later = planner.plan(lean.state, rest).certificate if len(rest.low) else None
            if later is None and len(rest.low):
                continue
            certificate = certifier.certify([action, *(later.actions if later else ())])
            if later and not certificate.safe:
                # The rest was planned from w^min alone, and kinder weather leaves less room.
                dispatch = [Dispatch(lean.power, action.on), *later.dispatch]
                certificate = certifier.certify(setpoints_after(certifier, action, dispatch))
            if certificate.safe and not any(
                s.unserved > certifier.tolerance for s in certificate.worst
            ):
                return number, certificate
        return None
