"""The plant in linear form: its variables, limits and costs, each stated once for all steps.

`model.py` writes it into a mixed-integer program, and `bound.py` into a linear one of any length.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from droopmpc.control.milp.program import ByStep, Program, Series, SeriesTerm
from droopmpc.control.milp.scaling import Scaled, ScaledMachine
from droopmpc.model import physics
from droopmpc.model.problem import Weather

if TYPE_CHECKING:
    from droopmpc.control.milp.staircase import Staircase

_Program = TypeVar("_Program", bound="Program | Staircase")


@dataclass
class Scenario:
    """The variables of one realization, by unit and then by step."""

    weather: list[Weather]
    power: dict[int, Series] = field(default_factory=dict)
    stock: dict[int, Series] = field(default_factory=dict)
    """x − x_min before each step, and after the last."""
    charge: dict[int, Series] = field(default_factory=dict)
    """max(−p, 0), for the storages where it matters."""
    charging: dict[int, Series] = field(default_factory=dict)
    """Whether p < 0, once their losses are exact."""
    shed: Series = field(default_factory=list)
    dump: Series = field(default_factory=list)
    surplus: Series = field(default_factory=list)


class Builder(Generic[_Program]):
    """Unit commitment at w^min, with no droop law. Its cost is J, which without wear is the worst
    case by Theorem 2."""

    def __init__(self, scaled: Scaled, program: _Program, longest_minimum: int) -> None:
        """Minimum up and down times count as at most `longest_minimum` steps."""
        self.scaled, self.program = scaled, program
        self._in_service = np.ones((len(scaled.units), scaled.horizon), dtype=bool)
        for step, now in enumerate(scaled.worst):
            for index in now.unavailable:
                self._in_service[index, step] = False
        self._available = np.array([sum(now.available) for now in scaled.worst])
        self._net_demand = np.array([now.demand for now in scaled.worst]) - self._available
        self.on: dict[int, Series] = {}
        self.start: dict[int, Series] = {}
        for index, generator in scaled.generators.items():
            self._add_commitment(index, generator, longest_minimum)
        if scaled.bus.min_generators:
            self._add_min_generators(scaled.bus.min_generators)
        self.worst = Scenario(scaled.worst)
        self.add_physics(self.worst)
        if scaled.reserve:
            self._add_reserve(scaled.reserve)
        self._add_stage_cost()

    def add_physics(self, scenario: Scenario) -> None:
        """Power limits, storage dynamics and the balance, for the units not yet in `scenario`."""
        program, scaled = self.program, self.scaled
        for index, unit in enumerate(scaled.units):
            if index in scenario.power:
                continue
            if index in scaled.generators:
                power = scenario.power[index] = program.series(0.0, unit.p_max)
                program.require_each([(power, 1.0, 0), (self.on[index], -unit.p_min, 0)], ">=", 0)
                program.require_each([(power, -1.0, 0), (self.on[index], unit.p_max, 0)], ">=", 0)
            elif index in scaled.storages:
                self._add_storage(scenario, index)
            else:
                limits = [scaled.renewable_limits(index, now) for now in scenario.weather]
                scenario.power[index] = program.series(*np.array(limits).T)
        demand = np.array([now.demand for now in scenario.weather])
        price = scaled.shedding_cost
        if price and scenario is not self.worst:
            price = 0.0
        scenario.shed = self._slack("leaves demand unserved", demand, price)
        scenario.dump = program.series(0.0, scaled.dump) if scaled.dump else []
        scenario.surplus = self._slack("has a surplus", sum(unit.p_max for unit in scaled.units))
        supply = _sum(*scenario.power.values(), scenario.shed)
        sinks = _sum(scenario.dump, scenario.surplus, weight=-1.0)
        program.require_each(supply + sinks, "==", demand)

    def add_net_demand_cuts(self) -> None:
        """What a running generator gives beyond the net demand is stored, dumped or curtailed. So
        one that is partly on cannot run at its best point for free. Needs every `charge`."""
        worst, net = self.worst, self._net_demand
        taken = _sum(*worst.charge.values(), worst.dump, worst.surplus)
        taken += _sum(*(worst.power[index] for index in self.scaled.renewables), weight=-1.0)
        for index, on in self.on.items():
            terms = [(on, net, 0), (worst.power[index], -1.0, 0), *taken]
            can_bind = self.scaled.units[index].p_max > net
            self.program.require_each(terms, ">=", -self._available, can_bind)

    def _slack(self, breach: str, most: ByStep, price: float | None = None) -> Series:
        """By how much a limit is missed. Without a price it is hard, and there is no variable."""
        if price is None:
            return []
        slack = self.program.series(0.0, most)
        self.program.pay_each([(slack, price, 0)])
        return slack

    def _needs_charge(self, scenario: Scenario, storage: ScaledMachine) -> bool:
        return storage.lossy or (scenario is self.worst and storage.wear_cost > 0)

    def _add_commitment(self, index: int, generator: ScaledMachine, longest: int) -> None:
        program, in_service, was_on = self.program, self._in_service[index], generator.was_on
        steps = np.arange(self.scaled.horizon)
        held = steps < generator.held
        # An outage ends a minimum up time.
        since_outage = steps - np.maximum.accumulate(np.where(in_service, -1, steps))
        must_run, may_run = held & was_on & (since_outage > steps), in_service & (~held | was_on)
        on = self.on[index] = program.series(1.0 * must_run, 1.0 * may_run, 1.0 * was_on, True)
        start = self.start[index] = program.series(0.0, 1.0)
        program.require_each([(start, 1.0, 0), (on, -1.0, 0), (on, 1.0, 1)], ">=", 0)
        if (up := min(generator.min_up, longest)) > 1:
            recent = [(start, -1.0 * (lag < since_outage), lag) for lag in range(up)]
            program.require_each([(on, 1.0, 0), *recent], ">=", 0)
        if (down := min(generator.min_down, longest)) > 1:
            starts = [(start, -1.0, lag) for lag in range(down)]
            program.require_each([(on, -1.0, down), *starts], ">=", -1)

    def _add_min_generators(self, least: int) -> None:
        need = np.minimum(self._in_service[list(self.on)].sum(axis=0), float(least))
        missing = self._slack("runs too few generators", need)
        self.program.require_each(_sum(*self.on.values(), missing), ">=", need)

    def _add_storage(self, scenario: Scenario, index: int) -> None:
        program, unit, storage = self.program, self.scaled.units[index], self.scaled.storages[index]
        in_service = self._in_service[index]
        power = program.series(unit.p_min * in_service, unit.p_max * in_service)
        stock = program.series(0.0, storage.x_max, before=storage.energy)
        scenario.power[index], scenario.stock[index] = power, stock
        drawn = _sum(power)
        if self._needs_charge(scenario, storage):
            charge = scenario.charge[index] = program.series(0.0, -unit.p_min * in_service)
            discharge = program.series(0.0, unit.p_max * in_service)
            program.require_each([*_sum(power, charge), (discharge, -1.0, 0)], "==", 0)
            flows = (discharge, 1.0), (charge, -1.0)
            drawn = [(flow, physics.energy_drawn(storage, sign, 1.0), 0) for flow, sign in flows]
        program.require_each([(stock, 1.0, 0), (stock, -storage.retention, 1), *drawn], "==", 0)

    def _add_reserve(self, bus: physics.Bus) -> None:
        """The upper limits at w^min reach demand and reserve, and demand without any one generator.
        No generator counts for more than is needed, which tightens the relaxation."""
        program, scaled = self.program, self.scaled
        shares = [scaled.units[index].reserve_share for index in scaled.renewables]
        for_renewables = np.array([now.available for now in scaled.worst]) @ shares
        steps = zip(scaled.worst, for_renewables.tolist(), strict=True)
        need = np.array(
            [physics.reserve_shortfall(bus, sum(w.available), 0.0, w.demand, r) for w, r in steps]
        )
        price = None if bus.reserve_is_hard else bus.reserve_cost
        others = _sum(self._slack("misses the reserve", need, price))
        for index, storage in scaled.storages.items():
            upper = program.series(0.0, scaled.units[index].p_max * self._in_service[index])
            drawn = upper, physics.energy_drawn(storage, 1.0, 1.0), 0
            program.require_each([drawn, (self.worst.stock[index], -storage.retention, 1)], "<=", 0)
            others += _sum(upper)

        def running(most: ByStep) -> list[SeriesTerm]:
            return [(on, np.minimum(scaled.units[i].p_max, most), 0) for i, on in self.on.items()]

        program.require_each(running(need) + others, ">=", need, need > 0)
        if bus.reserve_largest:
            net = np.maximum(self._net_demand, 0.0)
            largest = program.series(0.0, net), -1.0, 0
            program.require_each([*running(net), *others, largest], ">=", net, net > 0)
            for generator in running(net):
                program.require_each([generator, largest], "<=", 0, net > 0)

    def _add_stage_cost(self) -> None:
        """`physics.stage_cost`, in which a stop is a start less the rise of δ."""
        pay, worst = self.program.pay_each, self.worst
        for index, unit in self.scaled.generators.items():
            on, power = self.on[index], worst.power[index]
            start, stop = (physics.switching_cost(unit, now_on) for now_on in (True, False))
            pay([(on, stop, 1), (on, -stop, 0), (self.start[index], start + stop, 0)])
            pay([(on, unit.running_cost, 0), (power, unit.power_cost, 0)])
        for index, unit in self.scaled.storages.items():
            stock = worst.stock[index]
            pay([(stock, unit.power_cost, 1), (stock, -unit.power_cost, 0)])
            pay(_sum(worst.power[index], worst.charge.get(index, []), weight=unit.wear_cost))


def _sum(*parts: Series, weight: float = 1.0) -> list[SeriesTerm]:
    return [(part, weight, 0) for part in parts]
