"""The safety check: a first step counts only with a continuation that the plant certifies."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from droopmpc.control.dynamic.arrays import Certify, PlanArrays, Replay
from droopmpc.control.dynamic.commitments import is_quick
from droopmpc.control.dynamic.programme import Programme, UnsolvedError
from droopmpc.control.dynamic.recovery import DRAIN, PLAIN
from droopmpc.control.guarded.continuation import continue_plainly
from droopmpc.control.planner import Planner
from droopmpc.control.strategies.protocol import Setting
from droopmpc.model.certificate import Certificate, Certifier
from droopmpc.model.outlook import Outlook
from droopmpc.model.plan import Plan
from droopmpc.model.plant import Action, PlantState

DEAR = 1e4
"""How many times dearer than any unit shedding counts, where some cannot be avoided."""
SEARCHES = 3
"""First steps for which the planner looks for a continuation, where no exact program does."""
PLAIN_TRIES = 12
"""First steps for which the plain continuation is tried."""


Offer = tuple[int, Action, float]
"""A first step that is safe at both extremes: its number, and the energy that w^min leaves."""


class Guard:
    """Plans that serve all weather of the intervals or, if none can, as much of it as any."""

    def __init__(self, setting: Setting, prove: bool = False) -> None:
        """With `prove`, it takes the time that a single plan can afford."""
        self._plant = plant = setting.plant
        grid, hours, horizon = plant.grid, plant.step_hours, setting.horizon
        grids = [grid.model_copy(update={"shedding": None})]
        if grid.shedding:
            grids.append(grid.with_dear_shedding(hours, DEAR))
        self._planners = [
            Planner(one, hours, "sat_res_droop_mm", horizon, setting.options, True, prove)
            for one in grids
        ]
        self._prove, self._exact = prove, prove or is_quick(grid, hours, horizon)
        self._arrays = PlanArrays(plant, setting.options)

    def complete(
        self,
        state: PlantState,
        outlook: Outlook,
        offers: Callable[[], Iterable[Offer]],
        with_cause: bool,
    ) -> tuple[int | None, Plan]:
        """The first offer that keeps the guarantee, with its plan. If there is none, minimax's."""

        def certify(actions: Sequence[Action]) -> Certificate:
            plant, described = self._plant, self._plant.describe(state)
            problem = outlook.problem(plant.grid, plant.step_hours, "guarded", described)
            return Certifier(problem).certify(actions)

        def accepted(number: int | None, certificate: Certificate) -> tuple[int | None, Plan]:
            return number, Plan("feasible", self._plant.grid, certificate, solves=1)

        # A loop applies the first step alone, so any continuation will do.
        for number, action, _ in itertools.islice(offers(), 0 if self._prove else 1):
            if replay := self._plainly(state, outlook, action, 0.0):
                return accepted(number, self._arrays.certificate(replay.cost, certify))
        for planner in self._planners:
            exact = planner.programme if self._exact else None
            if exact and (found := self._by_programme(exact, state, outlook, offers(), certify)):
                return accepted(*found)
            last = planner is self._planners[-1]
            plan = planner.plan(state, outlook, with_cause=with_cause and last)
            if plan.certificate is None:
                continue
            minimax = certify(plan.certificate.actions)
            least = sum(outcome.unserved for outcome in minimax.worst)
            plainly, planned = self._plainly, partial(self._by_planner, planner)
            # A single plan shows its continuation, so the cheaper one goes first there.
            both = (planned, plainly) if self._prove else (plainly, planned)
            for rank, (number, action, _) in enumerate(itertools.islice(offers(), PLAIN_TRIES)):
                for way in both if rank < SEARCHES else (plainly,):
                    if replay := way(state, outlook, action, least):
                        return accepted(number, self._arrays.certificate(replay.cost, certify))
            return accepted(None, minimax)
        return None, plan

    def _begin(self, state: PlantState, outlook: Outlook, action: Action) -> PlanArrays:
        arrays = self._arrays
        arrays.load(state, outlook)
        arrays.give_first(action)
        return arrays

    def _plainly(
        self, state: PlantState, outlook: Outlook, action: Action, unserved: float
    ) -> Replay | None:
        """`action` and the plain continuation, if w^min leaves no more than `unserved`."""
        arrays = self._begin(state, outlook, action)
        problem, most = (arrays.bus, arrays.units, arrays.slots, arrays.steps), unserved
        for charging in (False, True):
            if continue_plainly(*problem, charging) <= most + arrays.tolerance:
                replay = arrays.realise_as([(PLAIN, PLAIN), (PLAIN, DRAIN)], given=1)
                if replay and replay.unserved <= most + arrays.tolerance:
                    return replay
        return None

    def _by_planner(
        self, planner: Planner, state: PlantState, outlook: Outlook, action: Action, unserved: float
    ) -> Replay | None:
        """As `_plainly`, with the planner's powers from the state that w^min leaves."""
        arrays = self._begin(state, outlook, action)
        if len(outlook.low) > 1:
            lean = Certifier.of_next_step(self._plant, state, outlook).worst[0]
            after = self._plant.step(state, action, lean).state
            later = planner.plan(after, outlook.during(slice(1, None))).certificate
            if later is None:
                return None
            arrays.slots["power"][1:] = [step.power for step in later.dispatch]
            arrays.slots["on"][1:, : len(action.on)] = [step.on for step in later.dispatch]
        replay = arrays.realise(given=1)
        return replay if replay and replay.unserved <= unserved + arrays.tolerance else None

    def _by_programme(
        self,
        programme: Programme,
        state: PlantState,
        outlook: Outlook,
        offers: Iterable[Offer],
        certify: Certify,
    ) -> tuple[int, Certificate] | None:
        """One backward sweep answers for every state that a first step may leave."""
        try:
            programme.load(state, outlook)
            programme.backward()
            table = programme.commitments.table
            if programme.forward(0, len(table) - 1, programme.x).objective == math.inf:
                return None
            lack = programme.steps["most"] - programme.slots["power"].sum(axis=1)
            least = float(lack.clip(0).sum()) + programme.tolerance
            discount = programme.plant.bus.shedding_cost - self._plant.bus.shedding_cost
            for number, action, energy in offers:
                after, x = programme.begin_with(action), programme.x + energy - sum(state.energy)
                if programme.forward(1, after, x).objective < math.inf:
                    replay = programme.realise(given=1)
                    if replay and replay.unserved <= least:
                        cost = replay.cost - discount * replay.unserved
                        return number, programme.certificate(cost, certify)
        except UnsolvedError:
            pass
        return None
