"""Safe, good plans where the exact dynamic program is too slow or ends in an unsafe one.

docs/plans.md has the method. A plan depends only on the state and the outlook.
"""

import math
from typing import NamedTuple

import numpy as np

from droopmpc.base.jit import Records, zeros
from droopmpc.control.dynamic import allowances, recovery
from droopmpc.control.dynamic.allowances import FULL, FULL_IN_BAND, HAS_ROOM
from droopmpc.control.dynamic.arrays import NO_PLAN, Certify, PlanArrays, Replay, copy_of
from droopmpc.control.dynamic.passes import (
    ALL_COMMITMENTS,
    BY_SCHEDULE,
    Model,
    Pass,
    ScheduleSearch,
)
from droopmpc.control.dynamic.recovery import DRAIN, PLAIN
from droopmpc.control.dynamic.schedule import Allowance
from droopmpc.control.dynamic.stage import BusStep, UnitStep
from droopmpc.control.options import PlanOptions
from droopmpc.control.tie_break import TIE_BREAK
from droopmpc.model.outlook import Array, Integers, Outlook
from droopmpc.model.physics import Machine
from droopmpc.model.plan import Plan
from droopmpc.model.plant import Plant, PlantState

REPAIRS = 6
"""How often one attempt plans again for what w^max has shown."""
ESTIMATES, MARGIN = 2, 0.03
"""How many of those estimate the room at w^max, and the share by which each stays safer."""
DOUBT, CAREFUL = 0.1, [Pass(2, 3, 2, BY_SCHEDULE, math.inf)] * 3
"""The relaxation knows neither timers nor w^max. A plan that runs into them, and costs this share
more than it, has been guided badly and gets these passes too."""
MORE_PASSES, MORE_STARTS = 120, 48
"""Up to these many steps of generators for an hour of operation, a loop can afford more passes,
and always a second start for several storages."""
THIRD_PASS, EVERY_SWITCH, WIDEST = 220, 400, 4000
"""The most generators times steps for a third pass, for passes that are not sparse, and for the
wide passes of a thorough plan."""
SOON = 4
"""The steps in which a failure may be due to the first step's lift."""


class _Found(NamedTuple):
    replay: Replay
    slots: Records[Records[UnitStep]]
    steps: Records[BusStep]


class FleetProgram(PlanArrays):
    """With `thorough`, it takes some tens of times as long as a loop can afford."""

    def __init__(
        self, plant: Plant, horizon: int, options: PlanOptions, thorough: bool = False
    ) -> None:
        super().__init__(plant, options)
        self._search, self._thorough = ScheduleSearch(plant, horizon, thorough), thorough
        self.passes = _passes(self._generators, horizon, plant.step_hours, thorough)
        self._small = self._generators * horizon / plant.step_hours <= MORE_STARTS
        places = range(self._generators, self._generators + len(self.grid.storages))
        self._storages = sorted(places, key=lambda place: -_quickness(self._machines[place]))
        shares = (1.0, 0.5, 0.25, 0.0) if options.setpoints == "merit_order" else (PLAIN,)
        self._styles = [(first, DRAIN) for first in (*shares, DRAIN)]
        self.plain_may_fail = any(
            unit.u_min > -math.inf or unit.u_max < math.inf or not unit.gain
            for unit in self._machines
        )
        """Whether setpoint limits or a unit without droop may decide, which only the plant sees."""
        self._seeds: list[int] = []
        """The storages whose relaxed powers the turns begin with, in that order."""
        self.needed_room = False
        """Whether the last plan had to keep room in storage for the generators' minimum."""

    def plan(
        self,
        state: PlantState,
        outlook: Outlook,
        certify: Certify,
        seed: int | None = None,
        bound: float = -math.inf,
    ) -> Plan:
        """`optimal` if it reaches its own lower bound or the one given, `infeasible` only with a
        proof, and else `feasible` or `unknown`."""
        self.load(state, outlook, seed)
        self._search.enter(state, len(self.steps))
        self._allowances, self._bound = zeros(len(self.steps), Allowance), bound
        self.needed_room, self._seeds = False, []
        replay = self._repaired()
        if len(self._storages) > 1 and (self._small or self._in_doubt(replay)):
            replay = self._from_other_starts(replay)
        if replay is None:
            if self._bound == math.inf:
                return Plan("infeasible", self.grid, message=NO_PLAN, solves=1)
            return Plan("unknown", self.grid, message="no safe plan was found", solves=1)
        certificate = self.certificate(replay.cost, certify)
        if self.agrees(replay, self._bound):
            return Plan("optimal", self.grid, certificate, solves=1)
        known = self._bound if self._thorough and self._bound > -math.inf else None
        return Plan(
            "feasible", self.grid, certificate, known, "safe, but not proven best", solves=1
        )

    def _in_doubt(self, replay: Replay | None) -> bool:
        return replay is None or replay.unserved > self.tolerance or self._thorough

    def _from_other_starts(self, replay: Replay | None) -> Replay | None:
        """For several storages: begin with their powers in the relaxation, and in doubt do so in
        both orders."""
        best = self._found(replay)
        self.slots, self.steps = copy_of(self.slots), copy_of(self.steps)
        model = self._around(self._storages[0], freely=True)
        least, exact = self._search.relax(model)
        if exact or least == math.inf:
            self._bound = least + float(self._numerics["worth"][0]) * model.x
        if least == math.inf or (replay and self.agrees(replay, self._bound)):
            return self._restored(best)
        for order in (self._storages[::-1], self._storages)[: 1 + self._in_doubt(replay)]:
            self._seeds = order
            self.slots, self.steps = copy_of(self.slots), copy_of(self.steps)
            best = _cheaper(best, self._found(self._repaired()))
        return self._restored(best)

    def _found(self, replay: Replay | None) -> _Found | None:
        return replay and _Found(replay, self.slots, self.steps)

    def _restored(self, found: _Found | None) -> Replay | None:
        if found is None:
            return None
        replay, self.slots, self.steps = found
        return replay

    def _repaired(self) -> Replay | None:
        """Plan for w^min, and if w^max then fails, plan again with what it has shown. First all
        later steps heed that. Where this sheds load, only the steps that fail do."""
        self._assumed, self._repairing = np.zeros(len(self.steps), np.int64), False
        self._fullest = np.full(len(self.steps), math.inf)
        if (masks := self._powers()) is None:
            return None
        if replay := self._realised():
            return replay
        self._repairing = True
        failed, best = (masks, self.unsafe_step, self.slots, self.steps), None
        for span in (len(self.steps), 1):
            masks, self.unsafe_step, self.slots, self.steps = failed
            self._assumed[:], self._fullest[:] = HAS_ROOM, math.inf
            for turn in range(REPAIRS):
                self.slots, self.steps = copy_of(self.slots), copy_of(self.steps)
                if not self._learn(masks, span << turn, turn):
                    break
                if (masks := self._powers()) is None or (replay := self._realised()):
                    break
            best = _cheaper(best, self._found(replay))
            if not self._in_doubt(replay):
                break
            replay = None
        return self._restored(best)

    def _realised(self) -> Replay | None:
        if self._thorough or self.plain_may_fail:
            return self.realise()
        if replay := self.realise_as(self._styles[:1]):
            return replay
        # A smaller lift in the first step changes only that step's surplus.
        return self.realise_as(self._styles[1:]) if self.unsafe_step < SOON else None

    def _learn(self, masks: Integers, span: int, turn: int) -> bool:
        """Assume less of w^max, for `span` steps from the one that failed. False if nothing is left
        to assume. The band is to blame unless the generators' minimum is."""
        step, fleet = self.unsafe_step, self._machines[: self._generators]
        minimum = sum(unit.p_min for g, unit in enumerate(fleet) if masks[step] >> g & 1)
        surplus = minimum > float(self.steps["least"][step]) + self.plant.bus.dump_max
        self.needed_room |= surplus
        if surplus and len(self._storages) == 1 and span >= len(masks) and turn < ESTIMATES:
            before, self._fullest = self._fullest, np.minimum(self._fullest, self._room(turn))
            if self._fullest[step] < before[step]:
                return True
        level = max(FULL if surplus else FULL_IN_BAND, self._assumed[step] + 1)
        later = self._assumed[step : step + span]
        np.maximum(later, level, out=later)
        return bool(level <= (FULL_IN_BAND if self.grid.band else FULL))

    def _room(self, turn: int) -> Array:
        """By step, the energy at w^min with which w^max has filled the storage. How far w^max is
        ahead depends little on the powers, so a replay with a storage that never fills tells it."""
        units, place, ahead = self.units.copy(), self._storages[0], np.zeros(len(self.steps))
        units["x_max"][place] = math.inf
        style = self._styles[-1 if self._thorough else 0]
        reached, *_ = recovery.safe_steps(
            self.bus, units, self.slots, self.steps, 0, *style, self.tolerance, ahead
        )
        ahead[reached:] = ahead[min(reached, len(ahead) - 1)]
        size = float(self.units["x_max"][place] - self.units["x_min"][place])
        return size - ahead * (1 + MARGIN * (turn + 1))

    def _powers(self) -> Integers | None:
        """Write the powers of a good plan for w^min, and return its schedule."""
        penalty = 10 * self._search.dearest * self.base * len(self.steps)
        allowances.write_allowances(
            *(self.bus, self.units, self.slots, self.steps),
            *(self._assumed, self._fullest, penalty, self._allowances),
        )
        masks = self._in_turns() if len(self._storages) > 1 else self._at_once()
        if self._repairing and masks is not None and FULL_IN_BAND in self._assumed:
            allowances.share_swing(self.bus, self.units, self.slots, self._allowances)
        return masks

    def _at_once(self) -> Integers | None:
        model = Model(
            self.bus, self.units, self.numerics, self.slots, self.steps, self._allowances, self.x
        )
        least, exact = self._search.relax(model)
        if exact:
            self._bound = max(self._bound, least + self.worth * self.x)
        if least == math.inf:
            self._bound = math.inf
            return None
        enough = least + TIE_BREAK * self._cost_unit
        masks, cost = self._search.search(model, self.passes, enough)
        if masks is None or not self._search.dispatch(model, masks):
            return None
        if cost - least > DOUBT * abs(least) + 4 * self._search.run_cost and self._falls_short():
            masks, _ = self._search.search(model, CAREFUL, enough, masks, cost)
            return masks if masks is not None and self._search.dispatch(model, masks) else None
        return masks

    def _falls_short(self) -> bool:
        """Whether the powers leave demand unserved, or heed what w^max has shown."""
        lack = self.steps["most"] - self.slots["power"].sum(axis=1)
        return self._repairing or bool(lack.max() > self.tolerance)

    def _in_turns(self) -> Integers | None:
        """One storage is the state while the others keep close to their last powers."""
        self.slots["power"] = 0.0
        for place in self._seeds:
            for freely in (False, True):
                if self._search.relax(self._around(place, freely), write=True)[0] < math.inf:
                    self.slots["power"] += self._fixed
                    break
        order = self._seeds or self._storages
        masks, passes = None, self.passes
        for place in [*order * (4 if self._thorough else 1), order[0]]:
            model, found = self._around(place, False), None
            if self._search.relax(model)[0] < math.inf:
                found, _ = self._search.search(model, passes, -math.inf, masks)
            if found is not None and self._search.dispatch(model, found):
                self.slots["power"] += self._fixed
                masks, passes = found, [self.passes[-1]._replace(markup=BY_SCHEDULE)]
        return masks

    def _around(self, place: int, freely: bool) -> Model:
        self._fixed, steps = np.zeros(self.slots.shape), copy_of(self.steps)
        allowances.trade_others(
            self.bus, self.units, self.slots, steps, self._allowances, place, freely, self._fixed
        )
        self._numerics["storage"] = place
        self._numerics["worth"] = self._machines[place].power_cost / self.plant.step_hours
        x = float(self.units["energy"][place] - self.units["x_min"][place])
        return Model(self.bus, self.units, self.numerics, self.slots, steps, self._allowances, x)


def _cheaper(one: _Found | None, other: _Found | None) -> _Found | None:
    return other if one is None or (other and other.replay.cost < one.replay.cost) else one


def _quickness(storage: Machine) -> float:
    return storage.p_max * storage.charge_efficiency * storage.discharge_efficiency


def _passes(generators: int, horizon: int, step_hours: float, thorough: bool) -> list[Pass]:
    """In a loop, as many as fit into about a millisecond, or into two for long steps."""
    size = generators * horizon
    if thorough and size <= WIDEST:
        listed = [Pass(0, 8, 3, markup, 8) for markup in (1.0, 1.1, 1.2, 1.3)]
        return listed + [Pass(4, 8, 3, markup, 8) for markup in (1.0, 1.05, BY_SCHEDULE) * 3]
    if size <= MORE_PASSES * step_hours:
        return [
            Pass(0, 4, 2),
            Pass(0, 4, 2, 1.2),
            Pass(2, 3),
            Pass(2, 3, 1, 1.1),
            Pass(2, 3, 2, BY_SCHEDULE),
        ]
    if generators <= ALL_COMMITMENTS:
        return [Pass(), Pass(markup=1.2), Pass(1, markup=BY_SCHEDULE)]
    if size <= THIRD_PASS:
        return [Pass(), Pass(1), Pass(1, markup=1.1)]
    if size <= EVERY_SWITCH:
        return [Pass(), Pass(1)]
    return [Pass(0, 3, sparse=True), Pass(1, sparse=True)]
