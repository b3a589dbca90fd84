"""What both formulations share: the plant on a PuLP program, the final cost and the tie-break."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from droopmpc.control.milp.builder import Builder
from droopmpc.control.milp.builder import Scenario as Scenario
from droopmpc.control.milp.program import Program, Variable
from droopmpc.control.milp.scaling import Scaled
from droopmpc.control.tie_break import TIE_BREAK as TIE_BREAK

Schedule = Sequence[Sequence[bool]]
"""δ for each step and generator."""
Law = Callable[[Mapping[Variable, float]], tuple[list[float], float]]
"""Reads one step's setpoints, and its ρ at w^min, from a solution."""


class Model(Builder[Program]):
    """One horizon at w^min. The formulations add the droop law and w^max to it."""

    def __init__(self, scaled: Scaled, schedule: Schedule | None = None) -> None:
        super().__init__(scaled, Program(scaled.horizon), scaled.horizon)
        self.program.wide_costs = scaled.wide_costs
        self.steps = range(scaled.horizon)
        self.best: Scenario | None = None
        self.laws: dict[int, Law] = {}
        """At the steps where the droop law is exact."""
        for index, on in self.on.items():
            del on[0]  # δ before the first step
            for variable, given in zip(on, schedule or (), strict=False):
                if variable.lowBound < variable.upBound:
                    variable.lowBound = variable.upBound = int(given[index])
        self._add_final_cost()
        self._add_tie_break()

    def add_exact_losses(self) -> None:
        """Forbid a storage to charge and discharge at once, which would waste energy."""
        self.program.big_m = True
        for scenario in filter(None, (self.worst, self.best)):
            self.add_complementarity(scenario, self.steps)

    def add_complementarity(self, scenario: Scenario, steps: range) -> None:
        """As `add_exact_losses`, for one scenario and its first `steps`."""
        program = self.program
        for index, charges in scenario.charge.items():
            if not self.scaled.storages[index].lossy:
                continue
            unit = self.scaled.units[index]
            modes = scenario.charging[index] = [program.binary() for _ in steps]
            for power, charge, charging in zip(scenario.power[index], charges, modes, strict=False):
                program.require({charge: 1.0, charging: unit.p_min}, "<=", 0.0)
                program.require({power: 1.0, charge: 1.0, charging: unit.p_max}, "<=", unit.p_max)

    forbid_burning = add_complementarity  # As released.

    def _add_final_cost(self) -> None:
        for index, storage in self.scaled.storages.items():
            if storage.price_reserve:
                lack, last = (
                    self.program.variable(0.0, storage.x_reserve),
                    self.worst.stock[index][-1],
                )
                self.program.require({lack: 1.0, last: 1.0}, ">=", storage.x_reserve)
                self.program.pay(lack, storage.price_reserve)

    def _add_tie_break(self) -> None:
        ties, worst = self.scaled.ties, self.worst
        if ties is None:
            return
        series = [(worst.shed, ties.shed), (worst.dump, ties.dump)]
        kinds = (worst.power, ties.power), (self.on, ties.on), (worst.charge, ties.charge)
        for by_unit, table in kinds:
            series += [(variables, table[:, index]) for index, variables in by_unit.items()]
        for variables, weights in series:
            scaled_weights = (self.scaled.tie_break * weights).tolist()
            for variable, weight in zip(variables, scaled_weights, strict=False):
                if weight:
                    self.program.pay(variable, weight)


def tie_break_span(scaled: Scaled) -> float:
    """The most by which the tie-break moves the objective of any plan."""
    if (ties := scaled.ties) is None:
        return 0.0
    charging = np.zeros(len(scaled.units))
    for index, store in scaled.storages.items():
        charging[index] = min(-scaled.units[index].p_min, store.x_max / store.charge_efficiency)
    # Demand is at most 1, and whatever else the units give goes into storage or the dump load.
    dump = min(scaled.dump, sum(unit.p_max for unit in scaled.units))
    powers = np.minimum([unit.p_max for unit in scaled.units], 1 + charging.sum() + dump) + charging
    span = (abs(ties.power) @ powers + abs(ties.charge) @ charging).sum() + abs(ties.on).sum()
    span += dump * abs(ties.dump).sum() + (scaled.shedding_cost is not None) * abs(ties.shed).sum()
    return scaled.tie_break * float(span)
