"""A problem as the arrays that compiled code reads, and the plant's verdict on the plan in them."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from droopmpc.base.jit import Records, records, zeros, zeros_2d
from droopmpc.control.dynamic import recovery
from droopmpc.control.dynamic.recovery import DRAIN, PLAIN
from droopmpc.control.dynamic.stage import BusStep, Numerics, UnitStep
from droopmpc.control.merit import LIFT_SHARES
from droopmpc.control.options import PlanOptions
from droopmpc.control.tie_break import TIE_BREAK, tie_weights
from droopmpc.model.certificate import TOLERANCE, Certificate
from droopmpc.model.outlook import Outlook
from droopmpc.model.physics import Bus, Machine
from droopmpc.model.plant import Action, Plant, PlantState
from droopmpc.model.problem import least_power_base

ENERGY_MARGIN, POWER_SLACK = 1e-11, 1e-9
"""As shares of the storage's size and of the peak demand."""
COST_TOLERANCE = 1e-7
NO_PLAN = "no setpoints are safe in all weather of the forecast"

Item = TypeVar("Item")
Schedule = tuple[Records[Records[UnitStep]], Records[BusStep]]
Certify = Callable[[Sequence[Action]], Certificate]
Style = tuple[float, float]
"""Of the setpoints in the first step and in later ones: a share of the lift, PLAIN or DRAIN."""


class Replay(NamedTuple):
    cost: float
    size: float
    """The sum of the absolute costs in it."""
    unserved: float


class PlanArrays:
    """`load` a state and an outlook, write powers into `slots`, and `realise` them. It keeps its
    arrays from one problem to the next, so it serves one thread."""

    def __init__(self, plant: Plant, options: PlanOptions) -> None:
        grid = self.grid = plant.grid
        self.plant, self.options = plant, options
        self.bus = records([plant.bus], Bus)[0]
        self._machines = plant.machines()
        self._units = records(self._machines, Machine)
        self._numerics = zeros(1, Numerics)
        self.numerics = self._numerics[0]
        self._generators, self._least_base = len(grid.generators), least_power_base(grid)
        self._storage = self._machines[self._generators] if grid.storages else Machine()
        self.worth = self._storage.power_cost / plant.step_hours
        self._least_weights = [
            min(filter(None, weights), default=math.inf)
            for weights in zip(
                *((m.power_cost, m.running_cost) for m in self._machines), (0, 0), strict=True
            )
        ]
        self._blank: dict[tuple[int, int | None], Schedule] = {}
        self.unsafe_step = 0
        """After a `realise` that failed: the latest step that any style reached."""

    def load(self, state: PlantState, outlook: Outlook, seed: int | None = None) -> None:
        """`seed` draws random tie weights. The first storage is the state, with the energy `x`."""
        self.units = copy_of(self._units)
        self._first: Action | None = None
        self.slots, self.steps = self._arrays(len(outlook.low), seed)
        # Copies have one layout, so the kernel is compiled once.
        low, high = (
            np.array(outlook.low, float, order="C"),
            np.array(outlook.high, float, order="C"),
        )
        now = np.array([*state.on, *state.hours_in_state, *state.energy], float)
        peak = recovery.load(
            self.units, self.slots, self.steps, now, low, high, np.array(outlook.out, order="C")
        )
        storage, hours = self._storage, self.plant.step_hours
        self.x = max(state.energy[0] - storage.x_min, 0.0) if state.energy else 0.0
        self.base = base = max(peak, self._least_base) or 1.0
        unit = min(base * self._least_weights[0], self._least_weights[1])
        unit = unit if unit < math.inf else base * self.plant.bus.shedding_cost or 1.0
        margin = ENERGY_MARGIN * max(storage.x_max - storage.x_min, base * hours)
        place = self._generators if state.energy else -1
        tie, self._cost_unit, self.tolerance = TIE_BREAK * unit, unit, TOLERANCE * base
        self._numerics[0] = (tie / base, tie, unit, margin, POWER_SLACK * base, self.worth, place)

    def give_first(self, action: Action) -> None:
        """Write a first step of one's own. Its limits are the usual ones, or forbid charging."""
        self._first, first, count = action, self.slots[0], self._generators
        first["setpoint"], first["on"] = action.setpoints, True
        first["on"][:count], self.steps["shed_above"][0] = action.on, action.shed_above
        first["no_charge"] = False
        for place, (low, _) in enumerate(action.limits or (), count):
            first["no_charge"][place] = low >= 0

    def agrees(self, replay: Replay, cost: float) -> bool:
        return abs(replay.cost - cost) <= COST_TOLERANCE * (replay.size + self._cost_unit)

    def realise(self, given: int = 0) -> Replay | None:
        """Setpoints for the powers written, with the largest lift that the plant certifies. The
        first `given` steps have theirs."""
        lifts = LIFT_SHARES if self.options.setpoints == "merit_order" else ()
        usual = [(first, later or PLAIN) for first, later in lifts[: 1 if given else None]]
        drained = [(lifts[0][0] if lifts else PLAIN, DRAIN), (DRAIN, DRAIN)]
        return self.realise_as([*usual, (PLAIN, PLAIN), *drained], given)

    def realise_as(self, styles: Iterable[Style], given: int = 0) -> Replay | None:
        """With the first of `styles` that the plant certifies."""
        self.unsafe_step, surplus = 0, np.empty(len(self.steps))
        for style in styles:
            reached, *totals = recovery.safe_steps(
                self.bus, self.units, self.slots, self.steps, given, *style, self.tolerance, surplus
            )
            if reached == len(self.steps):
                return Replay(*totals)
            self.unsafe_step = max(self.unsafe_step, reached)
        return None

    def certificate(self, cost: float, certify: Certify) -> Certificate:
        """Of the setpoints that `realise` has just accepted."""
        action = partial(_action, self.slots, self.steps, self._generators, self._first)
        return _Certified(_OnDemand(len(self.steps), action), cost, certify)

    def action(self, t: int) -> Action:
        return _action(self.slots, self.steps, self._generators, self._first, t)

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
        return copy_of(slots), copy_of(steps)


def copy_of(rows: Records[Item]) -> Records[Item]:
    """NumPy copies records field by field, which takes many times as long as copying bytes."""
    array: Any = rows
    return np.ndarray(array.shape, array.dtype, bytearray(array.view(np.uint8)))  # type: ignore[return-value]


def _action(
    slots: Records[Records[UnitStep]],
    steps: Records[BusStep],
    generators: int,
    first: Action | None,
    t: int,
) -> Action:
    if first and not t:
        return first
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
