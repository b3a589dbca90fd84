"""A plan counts once the plant has replayed it at both extremes (Theorems 1 and 2)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from droopmpc.model.controllers import Controller, law_of
from droopmpc.model.grid import Grid
from droopmpc.model.outlook import Outlook, weather_at
from droopmpc.model.plant import Action, Outcome, Plant, PlantState
from droopmpc.model.problem import Problem, least_power_base, power_base

TOLERANCE = 2e-6
"""The breach that counts as rounding, as a share of the peak demand."""


def tolerance_for(grid: Grid, outlook: Outlook) -> float:
    peak = float(outlook.high[:, len(grid.renewables) :].sum(axis=1).max())
    return TOLERANCE * (max(peak, least_power_base(grid)) or 1.0)


class Dispatch(NamedTuple):
    """What the units are to give in one step at w^min. It holds no setpoints."""

    power: Sequence[float]
    on: Sequence[bool]


@dataclass(frozen=True)
class Certificate:
    """What the plant did with a sequence of actions."""

    actions: Sequence[Action]
    worst: Sequence[Outcome]
    best: Sequence[Outcome]
    """Empty for the prescient controller."""
    unsafe_steps: frozenset[int]
    final_cost: float = 0.0
    """The price of the stored energy that is missing at the end of w^min."""

    @property
    def safe(self) -> bool:
        return not self.unsafe_steps

    @property
    def cost(self) -> float:
        return math.fsum(outcome.cost for outcome in self.worst) + self.final_cost

    @property
    def dispatch(self) -> list[Dispatch]:
        return [Dispatch(outcome.power, outcome.state.on) for outcome in self.worst]


class Certifier:
    """The plant of one problem, with its start and its two extremes."""

    def __init__(self, problem: Problem, saturating: bool = False) -> None:
        """With `saturating`, as real units are, whether or not the controller counts on it."""
        problem = problem.widened()
        self.controller = law_of(problem.controller)
        if saturating:
            self.controller = self.controller._replace(saturation=True)
        self.grid = problem.grid
        self.plant = Plant(
            problem.grid,
            problem.step_hours,
            self.controller.saturation,
            self.controller.renewable_droop,
        )
        self.start = self.plant.start(problem.state)
        self.worst = problem.worst_case()
        self.best = self.worst if self.controller.prescient else problem.best_case()
        self.tolerance = TOLERANCE * power_base(problem)

    @classmethod
    def of_next_step(cls, plant: Plant, state: PlantState, outlook: Outlook) -> "Certifier":
        """For a loop, which has its plant and needs no validation."""
        certifier, grid = cls.__new__(cls), plant.grid
        certifier.controller = Controller(plant.saturation, renewable_droop=True)
        certifier.grid, certifier.plant, certifier.start = grid, plant, state
        low, high, out = outlook.low[0].tolist(), outlook.high[0].tolist(), outlook.out[0].tolist()
        count = len(grid.renewables)
        certifier.worst = [weather_at(grid, low[:count] + high[count:], out)]
        certifier.best = [weather_at(grid, high[:count] + low[count:], out)]
        certifier.tolerance = tolerance_for(grid, outlook)
        return certifier

    @cached_property
    def setpoint_limits(self) -> list[tuple[float, float]]:
        return [unit.setpoint_limits() for unit in self.grid.units.values()]

    def certify(self, actions: Iterable[Action], to_the_end: bool = True) -> Certificate:
        """Replay `actions`, with their setpoints held to the setpoint limits. Without
        `to_the_end`, only up to the first unsafe step."""
        plant, relay = self.plant, self.grid.band and self.grid.shedding
        lean, rich = plant.machines(self.start), plant.machines(self.start)
        applied, worst, best, unsafe = [], [], [], set()
        for step, (given, low, high) in enumerate(zip(actions, self.worst, self.best, strict=True)):
            action = Action(self._limited(given), given.on, given.shed_above)
            applied.append(action := action.with_limits(given.limits) if given.limits else action)
            worst.append(plant.advance(lean, action, low))
            if not self.controller.prescient:
                best.append(plant.advance(rich, action, high))
            safe = all(run[-1].violation <= self.tolerance for run in (worst, best) if run)
            if not safe or (relay and self._relay_outside_band(action, worst[-1])):
                unsafe.add(step)
                if not to_the_end:
                    break
        final = plant.final_cost(worst[-1].state)
        return Certificate(applied, worst, best, frozenset(unsafe), final)

    def departures(self, certificate: Certificate, dispatch: Sequence[Dispatch]) -> frozenset[int]:
        """The steps at which the plant did not give the powers that were meant."""
        return frozenset(
            step
            for step, (outcome, meant) in enumerate(zip(certificate.worst, dispatch, strict=True))
            if math.dist(outcome.power, meant.power) > self.tolerance
        )

    def realises(self, certificate: Certificate, dispatch: Sequence[Dispatch]) -> bool:
        return certificate.safe and not self.departures(certificate, dispatch)

    def _relay_outside_band(self, action: Action, lean: Outcome) -> bool:
        """Then weather between the extremes could take ρ up to the relay's ceiling."""
        bus, margin = (
            self.plant.bus,
            1e-7 * (self.plant.bus.rho_max - self.plant.bus.rho_min) + 1e-9,
        )
        too_late = lean.unserved > self.tolerance and action.shed_above > bus.rho_max + margin
        return too_late or action.shed_above < bus.rho_min - margin

    def _limited(self, action: Action) -> list[float]:
        pairs = zip(action.setpoints, self.setpoint_limits, strict=True)
        return [low if u < low else high if u > high else u + 0.0 for u, (low, high) in pairs]
