"""Rank first steps by their expected cost, and take the best that keeps the guarantee."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from droopmpc.base.jit import zeros, zeros_2d
from droopmpc.control.dynamic.arrays import PlanArrays
from droopmpc.control.dynamic.commitments import is_quick, not_covered
from droopmpc.control.dynamic.stage import Numerics, UnitStep
from droopmpc.control.guarded.candidates import DISPATCHES, Candidate, Outcome, screen, try_out
from droopmpc.control.guarded.cost_table import slow_storages, unserved_price
from droopmpc.control.guarded.estimates import (
    ExactOnForecast,
    Expectation,
    FromTable,
    table_on_forecast,
)
from droopmpc.control.guarded.guard import Guard, Offer
from droopmpc.control.guarded.learning import Learner
from droopmpc.control.strategies.built_in import first_step
from droopmpc.control.strategies.protocol import Decision, Setting, Situation
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.plan import Plan
from droopmpc.model.plant import Action

SAME_COST = 1e-4
"""As a share of the cost of a step's demand at the dearest price."""
MOST_GENERATORS = 62
"""A commitment is a 64-bit mask. A larger fleet gets the minimax plan."""
SHORTLIST = 4
"""The commitments that the plant tries first."""
BAND_ROOM = 0.16
"""The share of the band below nominal frequency that is kept, where it can be, for weather beyond
the interval. Above, it is half as much."""
OFF_BAND = 0.1
"""Power that only a frequency outside the band would give counts as this share unserved."""


class _Ranked(NamedTuple):
    offer: Offer
    expected_cost: float


class Guarded:
    def __init__(self, setting: Setting, prove: bool = False) -> None:
        """With `prove`, it takes the time that a single plan can afford."""
        self._setting, self._plant = setting, setting.plant
        plant, grid = setting.plant, setting.plant.grid
        self._guard, self._learner = Guard(setting, prove), Learner(plant)
        self._prove = prove
        self._arrays = PlanArrays(plant, setting.options)
        limits = grid, plant.step_hours, setting.horizon
        covered = not not_covered(*limits) if prove else is_quick(*limits)
        self._small = covered and len(grid.storages) < 2
        self._price, self._dearest = unserved_price(plant), grid.dearest_power(plant.step_hours)
        first = self._generators = len(grid.generators)
        storages = plant.machines()[first : first + len(grid.storages)]
        self._slow = [first + n for n, slow in enumerate(slow_storages(storages)) if slow]
        sizes = {first + n: unit.x_max - unit.x_min for n, unit in enumerate(storages)}
        quick = [index for index in sizes if index not in self._slow]
        self._state = max(quick, key=sizes.__getitem__, default=-1)
        """The storage whose energy a dispatch chooses. The others are traded."""
        self._other_quick = [index for index in quick if index != self._state]
        self._numerics = zeros(1, Numerics)

    @cached_property
    def _exact(self) -> ExactOnForecast:
        return ExactOnForecast(self._plant, self._setting.horizon)

    def decide(self, situation: Situation) -> Decision:
        return first_step(self.plan(situation))

    def prepare(self, situation: Situation) -> None:
        """Learn ahead, so that no later plan has to wait. Another thread may call this."""
        self._learner.prepare(situation)

    def plan(self, situation: Situation, with_cause: bool = False) -> Plan:
        began = time.monotonic()
        if self._generators > MOST_GENERATORS:
            return self._guard.complete(situation.state, situation.outlook, list, with_cause)[1]
        expectation = self._expectation(situation)
        ranked: list[_Ranked] = []
        more = self._ranking(situation, expectation)

        def offers() -> Iterator[Offer]:
            yield from [entry.offer for entry in ranked]
            for action, energy, cost in more:
                ranked.append(_Ranked((len(ranked), action, energy), cost))
                yield ranked[-1].offer

        number, plan = self._guard.complete(situation.state, situation.outlook, offers, with_cause)
        # What is learnt reaches past the horizon, so it is no cost of this plan.
        learnt = isinstance(expectation, FromTable) and expectation.offset is None
        cost = None if learnt or number is None else ranked[number].expected_cost
        return replace(plan, expected_cost=cost, seconds=time.monotonic() - began)

    def _expectation(self, situation: Situation) -> Expectation:
        """On a small grid, the exact program also sees an outage coming."""
        if not (self._small and situation.outlook.out.any()) and (
            learnt := self._learner.at(situation)
        ):
            return learnt
        return (
            self._exact.at(situation) if self._small else table_on_forecast(self._plant, situation)
        )

    def _ranking(
        self, situation: Situation, expectation: Expectation
    ) -> Iterator[tuple[Action, float, float]]:
        """Candidates from the cheapest up: those of the shortlist, and then all others."""
        arrays, choices = self._arrays, expectation.choices
        arrays.load(situation.state, situation.outlook.during(slice(1)))
        self._numerics[0] = (0, 0, 0, 0, arrays.tolerance / 100, 0, self._state)
        order = np.arange(len(choices.masks))
        if not isinstance(expectation, FromTable):
            yield from self._tried(situation, expectation, order)
            return
        table = expectation.table
        stocks = table.stocks(np.array(situation.state.energy, float))
        values, slow_worth = expectation.around(stocks)
        if self._slow or self._other_quick:
            worths = arrays.slots[0:1]["worth"][0]
            worths[self._slow] = slow_worth
            worths[self._other_quick] = (
                max((values[:, 0] - values[:, -1]).mean(), 0) / table.levels[-1]
            )
        if len(order) > SHORTLIST:
            scores = screen(
                *(arrays.bus, arrays.units, self._numerics[0], arrays.slots[0], arrays.steps[0]),
                *(expectation.weather, choices.masks, choices.states, expectation.shocks.net),
                *(self._price * expectation.shocks.weights, values, table.levels, stocks[0]),
            )
            order = (scores + choices.detours).argsort(kind="stable")
        yield from self._tried(situation, expectation, order[:SHORTLIST])
        if len(order) > SHORTLIST:
            yield from self._tried(situation, expectation, order[SHORTLIST:])

    def _tried(
        self, situation: Situation, expectation: Expectation, among: Integers
    ) -> Iterator[tuple[Action, float, float]]:
        """The candidates of these choices that are safe at both extremes, cheapest first."""
        arrays, choices, weather = self._arrays, expectation.choices, expectation.weather
        most, masks = DISPATCHES * len(among), choices.masks[among]
        candidates, outcomes = zeros(most, Candidate), zeros_2d(most, len(weather), Outcome)
        settings = zeros_2d(most, len(arrays.units), UnitStep)
        energy = np.empty((most, len(weather), len(self._plant.grid.storages)))
        count = try_out(
            *(arrays.bus, arrays.units, self._numerics[0], arrays.slots[0], arrays.steps[0]),
            *(weather, masks, expectation.hint or (-1, 0.0), not self._prove, BAND_ROOM),
            *(arrays.tolerance, candidates, settings, outcomes, energy),
        )
        candidates, outcomes = candidates[:count], outcomes[:count]
        chosen = among[candidates["choice"]]
        costs = outcomes["cost"] + expectation.after(choices.states[chosen], energy[:count])
        shocks, paid = expectation.shocks, self._plant.bus.shedding_cost
        # One shock among a few scenarios would count many times its real chance.
        costs += ((0.0 if len(shocks.net) else self._price) - paid) * outcomes["unserved"]
        expected: Array = costs.sum(axis=1) / len(weather) + choices.detours[chosen]
        for key, share in (("capacity", 1 - OFF_BAND), ("in_band", OFF_BAND)):
            exposed = np.maximum(shocks.net - candidates[key][:, None], 0)
            expected += share * self._price * (exposed * shocks.weights).sum(axis=1)
        # Among equals, the hint follows the stated tie-break, which starts generators late.
        bonus = SAME_COST * self._dearest * arrays.base * candidates["hinted"]
        for c in (expected - bonus).argsort(kind="stable").tolist():
            own, first = settings[c], self._generators
            ceiling, held = float(candidates["shed_above"][c]), own["no_charge"][first:].tolist()
            action = Action(own["setpoint"].tolist(), own["on"][:first].tolist(), ceiling)
            if any(held):
                usual = zip(self._plant.storage_limits(situation.state.energy), held, strict=False)
                action = action.with_limits([(0.0 if no else a, b) for (a, b), no in usual])
            yield action, float(candidates["energy_at_worst"][c]), float(expected[c])
