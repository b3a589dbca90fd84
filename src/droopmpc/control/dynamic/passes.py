"""The search for a schedule: passes of `labels.py`, each around the best schedule so far."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from droopmpc.base.jit import Records, zeros
from droopmpc.control.dynamic import convex, labels, neighbours, schedule
from droopmpc.control.dynamic.commitments import minimum_steps, steps_held
from droopmpc.control.dynamic.pieces import Piece
from droopmpc.control.dynamic.schedule import Allowance
from droopmpc.control.dynamic.stage import BusStep, Numerics, UnitStep
from droopmpc.model.outlook import Integers
from droopmpc.model.physics import Bus, Machine, switching_cost
from droopmpc.model.plant import Plant, PlantState

ALL_COMMITMENTS = 3
"""Up to this many generators, the priority list is replaced by every commitment."""
BY_SCHEDULE = 0.0
"""In place of a markup: labels are scored by the cost to go of the best schedule so far."""
STRIDE_HOURS = 0.5
LEAKED_SLOPES = 3e-3
"""Self-discharge gives each step's energy its own price. Within this share, they count as one."""
WAITING = 0.25
"""The share of a needless run that a label is worth more for being free of the longest timer."""


class Pass(NamedTuple):
    swaps: int = 0
    """At 0 it tries the priority list, and else the neighbours of the best schedule, with others
    in place of this many running generators."""
    width: int = 2
    """The labels that go on, for each commitment."""
    entries: int = 1
    """The labels that may switch to a commitment in a step."""
    markup: float = 1.0
    """Labels are scored by the relaxation, with the generators' prices multiplied by this. Above 1,
    it favours storing energy that may spare a later start."""
    beam: float = 1.6
    """How many needless runs of a generator a label may be behind the best."""
    sparse: bool = False
    """Whether it tries fewer neighbours and, with a storage, later switches only each half hour."""


class Model(NamedTuple):
    """A problem with one storage as its state, whose energy above x_min is `x`."""

    bus: Bus
    units: Records[Machine]
    numerics: Numerics
    slots: Records[Records[UnitStep]]
    steps: Records[BusStep]
    allowances: Records[Allowance]
    x: float


class ScheduleSearch:
    """`enter` a state first. Costs leave out the worth of the energy at the start."""

    def __init__(self, plant: Plant, horizon: int, thorough: bool) -> None:
        machines, bus, count = plant.machines(), plant.bus, len(plant.grid.generators)
        self._hours, self._fleet = hours, fleet = plant.step_hours, machines[:count]
        terms, width = np.zeros((4, 8 * (count // 8 + 1))), bus.rho_max - bus.rho_min
        for g, unit in enumerate(fleet):
            swing = min(unit.p_max - unit.p_min, unit.gain * width) if unit.gain else 0.0
            terms[:, g] = switching_cost(unit, False), switching_cost(unit, True), unit.p_min, swing
        self._sums = terms.reshape(4, -1, 8) @ (np.arange(256) >> np.arange(8)[:, None] & 1)
        self._kinds = np.array([fleet.index(unit) for unit in fleet], np.int64)
        self._prices = [u.power_cost + u.running_cost / (u.p_max or math.inf) for u in fleet]
        self._starts = [switching_cost(u, True) / (u.p_max or math.inf) for u in fleet]
        prices = [bus.shedding_cost, bus.reserve_cost, *(u.power_cost for u in machines)]
        self.dearest = max(prices + self._prices + self._starts) or 1.0
        """The highest price of a unit of power over one step."""
        steps = minimum_steps(plant.grid, hours, horizon)
        self._minimum = np.array(steps, np.int64).reshape(count, 2)
        self._longest = int(self._minimum.max(initial=1))
        runs = [
            _needless_run(u, max(*held, 1 / hours)) for u, held in zip(fleet, steps, strict=True)
        ]
        self.run_cost = max(runs, default=0.0) or 1.0
        """About what the dearest needless run of a generator costs."""
        self._stride = min(max(round(STRIDE_HOURS / hours), 1), 3) if plant.grid.storages else 1
        leaks = not thorough and any(unit.retention < 1 for unit in machines)
        self._same = LEAKED_SLOPES if leaks else convex.FINE
        idling = [unit.running_cost + unit.power_cost * unit.p_min for unit in fleet]
        stand_by = bus.min_generators or bus.has_reserve or not plant.grid.storages
        cheapest = sorted(range(count), key=idling.__getitem__)
        self._idlers = cheapest[: bus.min_generators + 2] if stand_by else []
        self._relaxed = zeros(len(machines), Machine)
        self._untied = zeros(2, Numerics)
        """Without ties among powers, equal prices make one piece. The first has no ties at all."""
        self._no_ties, self._commitment_ties = self._untied[0], self._untied[1]
        self._pool, self._free = zeros(0, Piece), zeros(0, Allowance)

    def enter(self, state: PlantState, horizon: int) -> None:
        held, ranks, self._running = [], [], 0
        for g, (unit, on) in enumerate(zip(self._fleet, state.on, strict=True)):
            held.append(wait := steps_held(unit, on, state.hours_in_state[g], self._hours, horizon))
            # A start is spread over half the horizon. Of like units, the one held longer runs on.
            start = 0.0 if on else 2 * self._starts[g] / horizon
            ranks.append((self._prices[g] + start, not on, -wait if on else wait, g))
            self._running |= bool(on) << g
        order, count = [rank[-1] for rank in sorted(ranks)], len(held)
        self._held, self._order = np.array(held, np.int64), np.array(order, np.int64)
        listed = range(2**count) if count <= ALL_COMMITMENTS else _first_few(order)
        if self._idlers and count > ALL_COMMITMENTS:
            # Generators that run only to be there should be the ones that idle most cheaply.
            listed = [*listed, *_first_few(self._idlers)[1:]]
        self._listed = np.array(listed, np.int64)
        self._spans = np.empty((horizon + 1, 1, 2), np.int64)
        self._reserve(0)
        if len(self._free) < horizon:
            self._free = zeros(horizon, Allowance)

    def relax(self, model: Model, markup: float = 1.0, write: bool = False) -> tuple[float, bool]:
        """The least cost by `schedule.relax`, and whether it is exact, and so a lower bound."""
        _, tie_on, *rest = model.numerics.item()  # type: ignore[attr-defined]
        self._untied[0], self._untied[1] = (0.0, 0.0, *rest), (0.0, tie_on, *rest)
        bus, units, _, slots, steps, allowances, x = model
        masks, self._markup = np.empty(len(steps), np.int64), markup
        free = self._free[: len(steps)]
        schedule.relax(units, steps, allowances, markup, self._relaxed, free, masks)
        relaxed = Model(bus, self._relaxed, self._no_ties, slots, steps, free, x)
        cost, exact = self._costs_to_go(relaxed, masks)
        if write and cost < math.inf:
            self._write_powers(relaxed, masks)
        return cost, exact

    def search(
        self,
        model: Model,
        passes: Sequence[Pass],
        enough: float,
        masks: Integers | None = None,
        best: float = math.inf,
    ) -> tuple[Integers | None, float]:
        """The best schedule found, and its cost. It follows a `relax` of the same model, starts
        from `masks` of the cost `best`, and stops at a cost of `enough`."""
        untied, fruitless = model._replace(numerics=self._commitment_ties), None
        for one in passes:
            if one == fruitless:
                continue
            if one.markup == BY_SCHEDULE and masks is not None:
                self._markup = BY_SCHEDULE
                if self._costs_to_go(untied, masks)[0] == math.inf:
                    self.relax(model)
            elif one.markup != self._markup:
                self.relax(model, one.markup or 1.0)
            # Only the true relaxation never overestimates, and so can rule labels out.
            limit = best if self._markup == 1 else math.inf
            listed = self._listed[:0] if one.swaps and masks is not None else self._listed
            found, cost = self._pass(untied, one, listed, masks, limit)
            if cost == math.inf and masks is None:
                found, cost = self._pass(
                    untied, Pass(0, 4, 2, beam=math.inf), self._many(), None, cost
                )
            masks, best, fruitless = (found, cost, None) if cost < best else (masks, best, one)
            if best <= enough or masks is None:
                break
        return masks, best

    def dispatch(self, model: Model, masks: Integers) -> bool:
        """Write the cheapest powers for a schedule, if there are any."""
        return self._costs_to_go(model, masks)[0] < math.inf and self._write_powers(model, masks)

    def _many(self) -> Integers:
        """More commitments, for when the priority list has no plan: those with low minimums."""
        small = sorted(range(len(self._fleet)), key=lambda g: self._fleet[g].p_min)
        return np.array([*self._listed, *_first_few(small), *(1 << g for g in small)], np.int64)

    def _pass(
        self, model: Model, one: Pass, listed: Integers, around: Integers | None, limit: float
    ) -> tuple[Integers, float]:
        horizon, swaps = len(model.steps), 0 if around is None else one.swaps
        masks = np.full(horizon, -1, np.int64) if around is None or not swaps else around.copy()
        columns = neighbours.most_candidates(len(listed), len(self._fleet), swaps)
        candidates = np.empty((horizon, columns), np.int64)
        neighbours.fill_candidates(
            *(model.steps, self._held, self._running, listed, masks, swaps, one.sparse),
            *(self._order, self._kinds, candidates),
        )
        self._reserve(2 * (columns + 2) * (one.width + one.entries))
        cost = labels.cheapest_schedule(
            *model[:-1],
            *(self._sums, candidates, self._minimum, self._held, self._running, model.x),
            *(self._pool, self._spans, one.width, one.entries, self._stride if one.sparse else 1),
            *(limit, one.beam * self.run_cost, WAITING * self.run_cost / self._longest),
            *(10 * self.dearest / self._hours, self._same, masks),
        )
        return masks, cost

    def _costs_to_go(self, model: Model, masks: Integers) -> tuple[float, bool]:
        arrays = self._sums, masks, self._pool, self._spans
        return schedule.costs_to_go(*model[:-1], *arrays, model.x, self._same)

    def _write_powers(self, model: Model, masks: Integers) -> bool:
        arrays = self._sums, masks, self._pool, self._spans
        return schedule.write_powers(*model[:-1], *arrays, model.x)

    def _reserve(self, functions: int) -> None:
        """Room for a cost to go in each step, and for this many labels."""
        size = convex.MOST_PIECES * (len(self._spans) + functions + 6)
        if len(self._pool) < size:
            pool, self._pool = self._pool, zeros(size, Piece)
            self._pool[: len(pool)] = pool


def _needless_run(unit: Machine, steps: float) -> float:
    """Its start and stop, or its running, or the tenth of its output that storing would lose."""
    idling = max(unit.running_cost, 0.1 * unit.power_cost * unit.p_max)
    return max(switching_cost(unit, True) + switching_cost(unit, False), steps * idling)


def _first_few(order: Sequence[int]) -> list[int]:
    """The commitments of a priority list: none, the first, the first two, and so on."""
    masks = [0]
    for g in order:
        masks.append(masks[-1] | 1 << g)
    return masks
