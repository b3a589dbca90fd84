"""The search for a schedule: passes of `labels.py`, each around the best schedule so far."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from droopmpc.base.jit import Records, zeros
from droopmpc.control.dynamic import convex, labels, neighbours, schedule, sweeps
from droopmpc.control.dynamic.commitments import minimum_steps, steps_held
from droopmpc.control.dynamic.pieces import Piece
from droopmpc.control.dynamic.schedule import Allowance
from droopmpc.control.dynamic.stage import BusStep, Numerics, UnitStep
from droopmpc.model.outlook import Integers
from droopmpc.model.physics import Bus, Machine, switching_cost
from droopmpc.model.plant import Plant, PlantState

ALL_COMMITMENTS = 3
"""Up to this many generators, a first pass tries every commitment."""


class Pass(NamedTuple):
    swaps: int
    """At 0 it tries the priority list, and else the neighbours of the best schedule, with others
    in place of this many running generators."""
    width: int
    """The labels that go on, for each commitment."""
    entries: int
    """The labels that may switch to a commitment in a step."""
    guided: int = 0
    """Whether labels are scored by the best schedule's cost to go, and not by the relaxed one."""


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

    def __init__(self, plant: Plant, units: Records[Machine]) -> None:
        machines, bus, count = plant.machines(), plant.bus, len(plant.grid.generators)
        self._plant, self._fleet = plant, machines[:count]
        terms, width = np.zeros((4, 8 * (count // 8 + 1))), bus.rho_max - bus.rho_min
        for g, unit in enumerate(self._fleet):
            swing = min(unit.p_max - unit.p_min, unit.gain * width) if unit.gain else 0.0
            terms[:, g] = switching_cost(unit, False), switching_cost(unit, True), unit.p_min, swing
        self._sums = terms.reshape(4, -1, 8) @ (np.arange(256) >> np.arange(8)[:, None] & 1)
        self._kinds = np.array([self._fleet.index(unit) for unit in self._fleet], np.int64)
        self._by_size = np.argsort([u.p_min for u in self._fleet], kind="stable").astype(np.int64)
        self._prices = [u.power_cost + u.running_cost / (u.p_max or math.inf) for u in self._fleet]
        self._starts = [switching_cost(u, True) / (u.p_max or math.inf) for u in self._fleet]
        self._relaxed = units.copy()
        self._relaxed["power_cost"][:count] = self._prices
        self._relaxed["p_min"][:count] = self._relaxed["running_cost"][:count] = 0
        prices = [bus.shedding_cost, bus.reserve_cost, *(u.power_cost for u in machines)]
        self.dearest = max(*prices, *self._prices, *self._starts) or 1.0
        """The highest price of a unit of power over one step."""
        self._untied = zeros(2, Numerics)
        """Without ties among powers, equal prices make one piece. The first has no ties at all."""
        self._pool = zeros(0, Piece)
        self._minimum: dict[int, Integers] = {}

    def enter(self, state: PlantState, horizon: int) -> None:
        hours, count = self._plant.step_hours, len(self._fleet)
        if horizon not in self._minimum:
            steps = minimum_steps(self._plant.grid, hours, horizon)
            self._minimum[horizon] = np.array(steps, np.int64).reshape(count, 2)
        states = zip(self._fleet, state.on, state.hours_in_state, strict=True)
        held = [steps_held(unit, on, spent, hours, horizon) for unit, on, spent in states]
        self._held = np.array(held, np.int64)
        self._running = sum(1 << g for g, on in enumerate(state.on) if on)
        # A start is spread over half of the horizon. Of like units, the one held longer runs on.
        ranks = [
            (price, -wait) if on else (price + 2 * start / horizon, wait)
            for price, start, on, wait in zip(
                self._prices, self._starts, state.on, held, strict=True
            )
        ]
        order = sorted(range(count), key=ranks.__getitem__)
        self._order = np.array(order, np.int64)
        self._listed = range(2**count) if count <= ALL_COMMITMENTS else _first_few(order)
        self._spans = np.zeros((horizon + 1, 1, 2), np.int64)
        self._reserve(0)

    def relax(self, model: Model, write: bool = False) -> tuple[float, bool]:
        """The least cost if generators had no minimum, no timers and free starts, and paid for
        running in proportion to their power; and whether that is exact, and so a lower bound."""
        count = len(self._fleet)
        self._relaxed[count:] = model.units[count:]
        self._untied[0] = self._untied[1] = model.numerics
        self._untied["tie_power"], self._untied["tie_on"][0] = 0.0, 0.0
        free = _unlimited(len(model.steps))
        relaxed = model._replace(units=self._relaxed, numerics=self._untied[0], allowances=free)
        masks = ~model.steps["out"] & (2**count - 1)
        cost, exact = self._costs_to_go(relaxed, masks)
        if write and cost < math.inf:
            self._write_powers(relaxed, masks)
        return cost, exact

    def search(
        self, model: Model, passes: Sequence[Pass], enough: float, masks: Integers | None = None
    ) -> tuple[Integers | None, float]:
        """The best schedule found and its cost. It follows a `relax` of the same model, starts
        from `masks` if they are given, and stops at a cost of `enough`."""
        best, model = math.inf, model._replace(numerics=self._untied[1])
        for one in passes:
            if masks is not None and one.guided and self._costs_to_go(model, masks)[0] == math.inf:
                break
            limit = math.inf if one.guided else best
            found, cost = self._pass(
                model, one, self._listed if not one.swaps else (), masks, limit
            )
            if cost == math.inf and masks is None:
                small = self._by_size.tolist()
                wider = [*self._listed, *_first_few(small), *(1 << g for g in small)]
                found, cost = self._pass(model, Pass(0, 4, 2), wider, None, math.inf)
            if cost < best:
                masks, best = found, cost
            if best <= enough or masks is None:
                break
        return masks, best

    def dispatch(self, model: Model, masks: Integers) -> bool:
        """Write the cheapest powers for a schedule, if there are any."""
        return self._costs_to_go(model, masks)[0] < math.inf and self._write_powers(model, masks)

    def _pass(
        self, model: Model, one: Pass, listed: Sequence[int], around: Integers | None, limit: float
    ) -> tuple[Integers, float]:
        horizon = len(model.steps)
        found = np.zeros(horizon, np.int64)
        columns = neighbours.most_candidates(len(listed), len(self._fleet), one.swaps)
        candidates = np.empty((horizon, columns), np.int64)
        neighbours.fill_candidates(
            *(model.steps, self._held, self._running, np.array(listed, np.int64)),
            *(found if around is None else around, one.swaps),
            *(self._order, self._kinds, candidates),
        )
        self._reserve(2 * (columns + 2) * (one.width + one.entries))
        cost = labels.cheapest_schedule(
            *model[:-1],
            *(self._sums, candidates, self._minimum[horizon], self._held, self._running, model.x),
            *(self._pool, self._spans, one.width, one.entries, limit),
            *(10 * self.dearest / self._plant.step_hours, found),
        )
        return found, cost

    def _costs_to_go(self, model: Model, masks: Integers) -> tuple[float, bool]:
        sweeps.final_value(model.units, model.numerics, self._pool, self._spans)
        return schedule.costs_to_go(
            *model[:-1], self._sums, masks, self._pool, self._spans, model.x
        )

    def _write_powers(self, model: Model, masks: Integers) -> bool:
        return schedule.write_powers(
            *model[:-1], self._sums, masks, self._pool, self._spans, model.x
        )

    def _reserve(self, functions: int) -> None:
        """Room for a cost to go in each step, and for this many labels."""
        size = convex.MOST_PIECES * (len(self._spans) + functions + 6)
        if len(self._pool) < size:
            pool, self._pool = self._pool, zeros(size, Piece)
            self._pool[: len(pool)] = pool


def _first_few(order: Sequence[int]) -> list[int]:
    """The commitments of a priority list: none, the first, the first two, and so on."""
    masks = [0]
    for g in order:
        masks.append(masks[-1] | 1 << g)
    return masks


_UNLIMITED: dict[int, Records[Allowance]] = {}


def _unlimited(horizon: int) -> Records[Allowance]:
    if horizon not in _UNLIMITED:
        _UNLIMITED[horizon] = free = zeros(horizon, Allowance)
        free["minimum"], free["unstored"], free["swing"] = math.inf, math.inf, -math.inf
    return _UNLIMITED[horizon]
