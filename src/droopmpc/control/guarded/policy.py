"""Rank first steps by their expected cost, and take the best that keeps the guarantee."""

import itertools
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from droopmpc.base.jit import records
from droopmpc.control.dynamic.stage import SLOT, STEP
from droopmpc.control.guarded.candidates import CANDIDATE, try_out
from droopmpc.control.guarded.estimates import Estimate, FromForecast
from droopmpc.control.guarded.guard import Guard, Offer
from droopmpc.control.guarded.learning import FromThePast
from droopmpc.control.guarded.sketch import LAST_RESORT, blocks_of
from droopmpc.control.strategies.built_in import first_step
from droopmpc.control.strategies.protocol import Decision, Setting, Situation
from droopmpc.model.certificate import tolerance_for
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import Bus, Machine
from droopmpc.model.plan import Plan
from droopmpc.model.plant import Action, PlantState

SAME_COST = 1e-4
"""As a share of the cost of a step's demand at the dearest price."""
LEVELS = ((0.0, False), (1 / 3, False), (2 / 3, False), (1.0, False), (1.0, True))
"""How hard running generators work at w^min, as a share of their range, and whether they stay at
that in kinder weather in order to charge."""


class Menu(NamedTuple):
    """The candidates from one state of the generators. The last row is kept for a hint."""

    slots: Any
    candidates: Any
    commitments: list[PlantState]
    choice: Integers
    """Each candidate's place in `commitments`."""


class Guarded:
    def __init__(self, setting: Setting) -> None:
        self._setting, self._plant = setting, setting.plant
        plant, grid = setting.plant, setting.plant.grid
        self._guard, self._learnt = Guard(setting), FromThePast(plant)
        self._bus, self._units = records([plant.bus], Bus)[0], records(plant.machines(), Machine)
        self._blocks = blocks_of(grid, plant.step_hours)
        self._dearest = grid.dearest_power(plant.step_hours)
        # Where the grid puts no price on unserved demand, it must still not be free.
        self._unpriced = 0.0 if grid.shedding else LAST_RESORT * self._dearest
        self._longest = [max(g.min_up_hours, g.min_down_hours) for g in grid.generators.values()]
        self._menus: dict[tuple[object, ...], Menu] = {}

    @cached_property
    def _planned(self) -> FromForecast:
        return FromForecast(self._plant, self._setting.horizon)

    def decide(self, situation: Situation) -> Decision:
        return first_step(self.plan(situation))

    def plan(self, situation: Situation, with_cause: bool = False) -> Plan:
        began = time.monotonic()
        learnt = self._learnt.at(situation)
        estimate = learnt or self._planned.at(situation)
        menu = self._menu(situation, estimate.hint)
        expected = self._expected_costs(situation, menu, estimate)
        ranked = expected.copy()
        if estimate.hint is not None:
            # Among equals, the hint follows the stated tie-break, which starts generators late.
            ranked[-1] -= SAME_COST * self._dearest * situation.outlook.high[0].max()

        def offers() -> Iterator[Offer]:
            count = len(situation.state.on)
            for number in np.argsort(ranked, kind="stable").tolist():
                slots, candidate = menu.slots[number], menu.candidates[number]
                if candidate["safe"]:
                    ceiling = float(candidate["shed_above"])
                    action = Action(
                        slots["setpoint"].tolist(), slots["on"][:count].tolist(), ceiling
                    )
                    yield number, action, float(candidate["energy_at_worst"])

        number, plan = self._guard.complete(situation.state, situation.outlook, offers, with_cause)
        # What is learnt reaches past the horizon, so it is no cost of this plan.
        cost = None if learnt or number is None else float(expected[number])
        return replace(plan, expected_cost=cost, seconds=time.monotonic() - began)

    def _expected_costs(self, situation: Situation, menu: Menu, estimate: Estimate) -> Array:
        """Also writes each candidate's setpoints, and whether they are safe."""
        grid, state, outlook = self._plant.grid, situation.state, situation.outlook
        units, count, first = (
            self._units.copy(),
            len(state.on),
            len(self._units) - len(grid.renewables),
        )
        units["was_on"][:count], units["hours_in_state"][:count] = state.on, state.hours_in_state
        units["energy"][count:first] = state.energy
        names = len(grid.renewables)
        menu.slots["low"][:, first:], menu.slots["high"][:, first:] = (
            outlook.low[0, :names],
            outlook.high[0, :names],
        )
        step = np.zeros(1, STEP)[0]
        step["most"], step["least"] = outlook.high[0, names:].sum(), outlook.low[0, names:].sum()
        weather = estimate.weather
        outcomes = np.zeros((3, len(menu.choice), len(weather)))
        try_out(
            *(self._bus, units, step, menu.slots, menu.candidates),
            *(weather[:, :names].copy(), weather[:, names:].sum(axis=1)),
            *(tolerance_for(grid, outlook), outcomes),
        )
        cost, unserved, energy = outcomes
        after = estimate.after(menu.commitments, menu.choice, energy)
        price = self._unpriced + self._plant.bus.shedding_cost
        exposed = np.maximum(estimate.shocks - menu.candidates["capacity"][:, None], 0)
        if len(estimate.shocks):
            # One shock among a few scenarios would count many times its real chance.
            cost = cost - price * unserved
        total = (cost + self._unpriced * unserved + after).sum(axis=1) / len(weather)
        return np.asarray(total + price * (exposed * estimate.fears).sum(axis=1))

    def _menu(self, situation: Situation, hint: Sequence[float] | None) -> Menu:
        """Each allowed commitment of the blocks of generators at each level."""
        state, out = situation.state, situation.outlook.out[0].tolist()
        hours = list(map(min, state.hours_in_state, self._longest))
        key = (*state.on, *hours, *out, hint is None)
        if key not in self._menus:
            if len(self._menus) > 2000:
                self._menus.clear()
            self._menus[key] = self._new_menu(
                state._replace(hours_in_state=hours), out, hint is not None
            )
        menu = self._menus[key]
        if hint is not None:
            wish = [not math.isnan(power) for power in hint]
            menu.choice[-1] = place = [c.on for c in menu.commitments].index(
                self._allowed(state, out, wish)
            )
            menu.slots["on"][-1, : len(wish)] = menu.commitments[place].on
            menu.slots["power"][-1, : len(wish)] = np.nan_to_num(hint)
        return menu

    def _new_menu(self, state: PlantState, out: list[bool], hinted: bool) -> Menu:
        count, hours = len(state.on), self._plant.step_hours
        commitments: list[PlantState] = []
        for running in itertools.product((False, True), repeat=len(self._blocks)):
            chosen = {
                index for block in itertools.compress(self._blocks, running) for index in block
            }
            on = self._allowed(state, out, [index in chosen for index in range(count)])
            kept = zip(on, state.on, state.hours_in_state, strict=True)
            after = PlantState((), on, [hours + spent * (now == was) for now, was, spent in kept])
            if after not in commitments:
                commitments.append(after)
        rows = [
            (place, *level)
            for place, after in enumerate(commitments)
            for level in (LEVELS if any(after.on) else LEVELS[:1])
        ]
        choice, levels, charging = map(np.array, zip(*rows, *rows[: int(hinted)], strict=True))
        slots, candidates = (
            np.zeros((len(choice), len(out)), SLOT),
            np.zeros(len(choice), CANDIDATE),
        )
        slots["out"], slots["on"], candidates["charging"] = out, True, charging
        slots["on"][:, :count] = [commitments[place].on for place in choice]
        low, high = self._units["p_min"][:count], self._units["p_max"][:count]
        slots["power"][:, :count] = low + levels[:, None] * (high - low)
        return Menu(slots, candidates, commitments, choice)

    def _allowed(self, state: PlantState, out: Sequence[bool], wish: Sequence[bool]) -> list[bool]:
        return [
            not out[index]
            and (on if self._plant.may_switch(state, index) else bool(state.on[index]))
            for index, on in enumerate(wish)
        ]
