"""The exact dynamic program for one grid: its arrays, and the calls into the compiled sweeps."""

import math
from typing import Any, NamedTuple

import numpy as np

from droopmpc.base.jit import Records, zeros
from droopmpc.control.dynamic import sweeps
from droopmpc.control.dynamic.arrays import COST_TOLERANCE as COST_TOLERANCE
from droopmpc.control.dynamic.arrays import ENERGY_MARGIN as ENERGY_MARGIN
from droopmpc.control.dynamic.arrays import NO_PLAN, Certify, PlanArrays
from droopmpc.control.dynamic.arrays import POWER_SLACK as POWER_SLACK
from droopmpc.control.dynamic.arrays import Item as Item
from droopmpc.control.dynamic.arrays import Replay as Replay
from droopmpc.control.dynamic.arrays import Schedule as Schedule
from droopmpc.control.dynamic.commitments import NEXT, Commitments
from droopmpc.control.dynamic.pieces import Piece, PoolFullError
from droopmpc.control.options import PlanOptions
from droopmpc.model.outlook import Array, Integers, Outlook
from droopmpc.model.physics import STORAGE
from droopmpc.model.plan import Plan
from droopmpc.model.plant import Action, Plant, PlantState

FIRST_PIECES, MAX_PIECES = 4096, 6_000_000
"""Of 32 bytes each."""


class UnsolvedError(Exception):
    """The programme has no proven answer to this problem, for the reason given."""

    bound = -math.inf
    """No plan costs less."""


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


class Programme(PlanArrays):
    """`load` a state and an outlook, run `backward`, and then `forward` from any state after any
    step."""

    def __init__(self, plant: Plant, horizon: int, options: PlanOptions) -> None:
        super().__init__(plant, options)
        self.commitments = Commitments(plant.grid, plant.step_hours, horizon)
        self.pool = zeros(FIRST_PIECES, Piece)
        self._minimum = sum(unit.p_min for unit in self._machines if unit.kind != STORAGE)

    def load(self, state: PlantState, outlook: Outlook, seed: int | None = None) -> None:
        super().load(state, outlook, seed)
        self.commitments.enter(state)
        self.reach = np.empty((len(self.steps) + 1, len(self.commitments.table)), bool)
        sweeps.reachable(self.commitments.table, self.steps, self.reach)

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
        self.give_first(action)
        return int(
            self.commitments.table[-1, NEXT + self.commitments.choices.index(list(action.on))]
        )

    def plan(
        self,
        state: PlantState,
        outlook: Outlook,
        certify: Certify,
        seed: int | None = None,
    ) -> Plan:
        """Optimal or infeasible, or else it raises UnsolvedError. `certify` replays the plan in
        full, should anyone ask for more than its actions and its cost."""
        self.load(state, outlook, seed)
        self.backward()
        path = self.forward(0, len(self.commitments.table) - 1, self.x)
        bound = path.objective - path.ties
        if bound == math.inf:
            return Plan("infeasible", self.grid, message=NO_PLAN, solves=1)
        replay = self.realise()
        if replay is None:
            error = UnsolvedError(
                "the plant does not certify its best plan, so the droop law, the setpoint limits "
                "or the frequency band decide this problem"
            )
            error.bound = bound
            raise error
        if not self.agrees(replay, bound):
            raise UnsolvedError(f"the plant pays {replay.cost:.9g} for its plan, not {bound:.9g}")
        certificate = self.certificate(replay.cost, certify)
        bounds_all = outlook.low is outlook.high or self._takes_any_minimum(outlook)
        return Plan("optimal", self.grid, certificate, bounds_all=bounds_all, solves=1)

    def _takes_any_minimum(self, outlook: Outlook) -> bool:
        """Then w^max has ruled out no commitment."""
        spare = 0.0 if outlook.out.any() else -self._storage.p_min
        return self._minimum <= spare + self.plant.bus.dump_max + float(self.steps["least"].min())
