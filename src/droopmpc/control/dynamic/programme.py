"""The programme for one grid: its arrays, and the calls into the compiled sweeps."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from droopmpc.base.jit import Records, records, zeros, zeros_2d
from droopmpc.control.dynamic import sweeps
from droopmpc.control.dynamic.commitments import NEXT, Commitments
from droopmpc.control.dynamic.pieces import Piece, PoolFullError
from droopmpc.control.dynamic.recovery import PLAIN, realise
from droopmpc.control.dynamic.stage import BusStep, Numerics, UnitStep
from droopmpc.control.merit import LIFT_SHARES
from droopmpc.control.options import PlanOptions
from droopmpc.control.tie_break import TIE_BREAK, tie_weights
from droopmpc.model.certificate import TOLERANCE, Certificate
from droopmpc.model.outlook import Array, Integers, Outlook
from droopmpc.model.physics import Bus, Machine
from droopmpc.model.plan import Plan
from droopmpc.model.plant import Action, Plant, PlantState
from droopmpc.model.problem import least_power_base

FIRST_PIECES, MAX_PIECES = 4096, 6_000_000
"""Of 32 bytes each."""
ENERGY_MARGIN, POWER_SLACK = 1e-11, 1e-9
"""As shares of the storage's size and of the peak demand."""
COST_TOLERANCE = 1e-7

Item = TypeVar("Item")
Schedule = tuple[Records[Records[UnitStep]], Records[BusStep]]


class UnsolvedError(Exception):
    """The programme has no proven answer to this problem, for the reason given."""


class Replay(NamedTuple):
    cost: float
    size: float
    """The sum of the absolute costs in it."""
    unserved: float


class Path(NamedTuple):
    objective: float
    """To the end of the horizon, with the tie-break. Infinite if there is no plan."""
    ties: float
    """The tie-break's part in the steps that were written."""
    state: int
    x: float
    """The commitment state and the energy after them."""


class Functions(NamedTuple):
    window: Schedule
    pool: Records[Piece]
    spans: Integers
    offsets: Array


class Programme:
    """`load` a state and an outlook, run `backward`, and then `forward` from any state after any
    step. It keeps its arrays from one problem to the next, so it serves one thread."""

    def __init__(self, plant: Plant, horizon: int, options: PlanOptions) -> None:
        grid = self.grid = plant.grid
        self.plant, self.options = plant, options
        self.commitments = Commitments(grid, plant.step_hours, horizon)
        self.bus = records([plant.bus], Bus)[0]
        self._machines = plant.machines()
        self._units = records(self._machines, Machine)
        self.numerics = zeros(1, Numerics)[0]
        self._generators, self._least_base = len(grid.generators), least_power_base(grid)
        self._bits = 1 << np.arange(self._generators)
        self._storage = self._machines[self._generators] if grid.storages else Machine()
        self.worth = self._storage.power_cost / plant.step_hours
        self._least_weights = [
            min(filter(None, weights), default=math.inf)
            for weights in zip(
                *((m.power_cost, m.running_cost) for m in self._machines), (0, 0), strict=True
            )
        ]
        self.pool = zeros(FIRST_PIECES, Piece)
        self._blank: dict[tuple[int, int | None], Schedule] = {}

    def load(self, state: PlantState, outlook: Outlook, seed: int | None = None) -> None:
        """`seed` draws random tie weights."""
        self.commitments.enter(state)
        self.units = units = self._units.copy()
        units["was_on"][: self._generators] = state.on
        units["hours_in_state"][: self._generators] = state.hours_in_state
        self.x, storage = 0.0, self._storage
        for energy in state.energy:
            place, lowest = self._generators, min(storage.x_min, energy)
            units["energy"][place], self.x = energy, energy - lowest
            units["x_min"][place], units["x_max"][place] = lowest, max(storage.x_max, energy)

        horizon, count = len(outlook.low), len(self.grid.renewables)
        self.slots, self.steps = slots, steps = self._arrays(horizon, seed)
        renewables = slots[:, len(units) - count :]
        renewables["low"], renewables["high"] = outlook.low[:, :count], outlook.high[:, :count]
        steps["most"] = most = outlook.high[:, count:].sum(axis=1)
        steps["least"] = outlook.low[:, count:].sum(axis=1)
        if outlook.out.any():
            slots["out"], steps["out"] = (
                outlook.out,
                outlook.out[:, : self._generators] @ self._bits,
            )
            slots["low"][outlook.out] = slots["high"][outlook.out] = 0.0

        base, hours = max(float(most.max()), self._least_base) or 1.0, self.plant.step_hours
        unit = min(base * self._least_weights[0], self._least_weights[1])
        unit = unit if unit < math.inf else base * self.plant.bus.shedding_cost or 1.0
        margin = ENERGY_MARGIN * max(storage.x_max - storage.x_min, base * hours)
        place = self._generators if state.energy else -1
        tie, self._cost_unit = TIE_BREAK * unit, unit
        numerics = Numerics(tie / base, tie, unit, margin, POWER_SLACK * base, self.worth, place)
        self.numerics, self.tolerance = records([numerics], Numerics)[0], TOLERANCE * base
        self.reach = np.empty((horizon + 1, len(self.commitments.table)), bool)
        sweeps.reachable(self.commitments.table, steps, self.reach)

    def backward(self, first: int = 0, last: int | None = None, final: Any = None) -> None:
        """The cost to go before each step from `first` to `last`. `final` is the `checkpoint` of
        the steps after them, if there are any."""
        steps, table = slice(first, last), self.commitments.table
        self._window = (self.slots[steps], self.steps[steps])
        self.offsets = np.zeros(len(self._window[1]) + 1)
        self.spans = np.zeros((len(self.offsets), len(table), 2), np.int64)
        while True:
            if final is None:
                sweeps.final_value(self.units, self.numerics, self.pool, self.spans)
            else:
                pieces, self.spans[-1], self.offsets[-1] = final
                self.pool[: len(pieces)] = pieces
            try:
                return sweeps.backward(
                    *(self.bus, self.units, self.numerics, table, self.commitments.prices),
                    *(*self._window, self.reach[first:], first),
                    *(self.pool, self.spans, self.offsets),
                )
            except PoolFullError:
                if len(self.pool) >= MAX_PIECES:
                    raise UnsolvedError(f"it needs more than {MAX_PIECES} pieces") from None
                self.pool = zeros(min(4 * len(self.pool), MAX_PIECES), Piece)

    def checkpoint(self) -> tuple[Records[Piece], Integers, float]:
        """The cost to go before the first step of the last `backward`."""
        first, last = self.spans[0, 0, 0], self.spans[0, -1, 1]
        return self.pool[first:last].copy(), self.spans[0] - first, float(self.offsets[0])

    def keep(self, used: int) -> Functions:
        """The result of the last `backward`, which fills the first `used` pieces, for later."""
        return Functions(self._window, self.pool[:used].copy(), self.spans, self.offsets)

    def forward(self, first: int, state: int, x: float, kept: Functions | None = None) -> Path:
        """Write the best powers from step `first` of the last `backward`, or of one `kept`."""
        window, pool, spans, offsets = kept or (self._window, self.pool, self.spans, self.offsets)
        grid = (
            self.bus,
            self.units,
            self.numerics,
            self.commitments.table,
            self.commitments.prices,
        )
        value, ties, after, energy = sweeps.forward(*grid, *window, pool, spans, first, state, x)
        if math.isnan(value):
            raise UnsolvedError("its plan is feasible only within rounding")
        value += float(offsets[min(first + 1, len(offsets) - 1)]) + self.worth * x
        return Path(value, ties, after, energy)

    def begin_with(self, action: Action) -> int:
        """Write a first step of one's own. Returns the commitment state after it."""
        first = self.slots[0]
        first["setpoint"], first["on"][: self._generators] = action.setpoints, action.on
        self.steps["shed_above"][0] = action.shed_above
        return int(
            self.commitments.table[-1, NEXT + self.commitments.choices.index(list(action.on))]
        )

    def agrees(self, replay: Replay, cost: float) -> bool:
        return abs(replay.cost - cost) <= COST_TOLERANCE * (replay.size + self._cost_unit)

    def realise(self, given: int = 0) -> Replay | None:
        """Setpoints for the powers written, with the largest lift that the plant certifies. The
        first `given` steps have theirs."""
        lifts = LIFT_SHARES if self.options.setpoints == "merit_order" else ()
        for first, later in (*lifts[: 1 if given else None], (PLAIN, 0.0)):
            safe, *totals = realise(
                *(self.bus, self.units, self.slots, self.steps),
                *(given, first, later or PLAIN, self.tolerance),
            )
            if safe:
                return Replay(*totals)
        return None

    def plan(
        self,
        state: PlantState,
        outlook: Outlook,
        certify: Callable[[Sequence[Action]], Certificate],
        seed: int | None = None,
    ) -> Plan:
        """Optimal or infeasible, or else it raises UnsolvedError. `certify` replays the plan in
        full, should anyone ask for more than its actions and its cost."""
        self.load(state, outlook, seed)
        self.backward()
        path = self.forward(0, len(self.commitments.table) - 1, self.x)
        bound = path.objective - path.ties
        if bound == math.inf:
            message = "no setpoints are safe in all weather of the forecast"
            return Plan("infeasible", self.grid, message=message, solves=1)
        replay = self.realise()
        if replay is None:
            raise UnsolvedError(
                "the plant does not certify its best plan, so the droop law, the setpoint limits "
                "or the frequency band decide this problem"
            )
        if not self.agrees(replay, bound):
            raise UnsolvedError(f"the plant pays {replay.cost:.9g} for its plan, not {bound:.9g}")
        certificate = self.certificate(replay.cost, certify)
        return Plan("optimal", self.grid, certificate, bounds_all=True, solves=1)

    def certificate(
        self, cost: float, certify: Callable[[Sequence[Action]], Certificate]
    ) -> Certificate:
        """Of the setpoints that `realise` has just accepted."""
        action = partial(_action, self.slots, self.steps, self._generators)
        return _Certified(_OnDemand(len(self.steps), action), cost, certify)

    def action(self, t: int) -> Action:
        return _action(self.slots, self.steps, self._generators, t)

    def _arrays(self, horizon: int, seed: int | None) -> Schedule:
        if (horizon, seed) not in self._blank:
            weights = tie_weights(self.grid, horizon, self.options.tie_break, seed)
            slots, steps = zeros_2d(horizon, len(self._units), UnitStep), zeros(horizon, BusStep)
            slots["tie_power"], slots["tie_on"], slots["tie_charge"] = weights[:3]
            steps["tie_shed"], steps["tie_dump"] = weights[3:]
            if seed is not None or horizon > 1000:
                return slots, steps
            self._blank[horizon, seed] = slots, steps
        slots, steps = self._blank[horizon, seed]
        return slots.copy(), steps.copy()


def _action(
    slots: Records[Records[UnitStep]], steps: Records[BusStep], generators: int, t: int
) -> Action:
    now, ceiling = slots[t], float(steps["shed_above"][t])
    return Action(now["setpoint"].tolist(), now["on"][:generators].tolist(), ceiling)


@dataclass(frozen=True)
class _OnDemand(Sequence[Item]):
    """A loop needs only the first action of each plan."""

    length: int
    make: Callable[[int], Item]

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, index: Any) -> Any:
        places = range(self.length)[index]
        return list(map(self.make, places)) if isinstance(places, range) else self.make(places)


class _Certified(Certificate):
    """What the compiled plant accepted. Its steps are replayed again only when they are read."""

    def __init__(
        self,
        actions: Sequence[Action],
        cost: float,
        certify: Callable[[Sequence[Action]], Certificate],
    ) -> None:
        vars(self).update(actions=actions, unsafe_steps=frozenset(), _cost=cost, _certify=certify)

    @cached_property
    def in_full(self) -> Certificate:
        certificate: Certificate = vars(self)["_certify"](self.actions)
        return certificate

    worst = property(lambda self: self.in_full.worst)
    best = property(lambda self: self.in_full.best)
    final_cost = property(lambda self: self.in_full.final_cost)
    cost = property(lambda self: self._cost)
