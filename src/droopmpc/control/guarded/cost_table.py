"""The learnt cost to go: a table over time of day, weather, commitment and stored energy."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from droopmpc.base.jit import compiled, records, zeros
from droopmpc.control.dynamic.stage import BusStep, Numerics, UnitStep
from droopmpc.control.guarded.fleet import with_timers
from droopmpc.control.guarded.iteration import QUICK, Table, iterate
from droopmpc.control.guarded.markov import LONG_STEPS, Chain, locate
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import GENERATOR, RENEWABLE, STORAGE, Bus, Machine
from droopmpc.model.plant import Plant

POINTS, FINE_POINTS, CROWDING = 16, 28, 1.6
"""Levels of stored energy, and as many as long steps can afford. They crowd towards empty, where
the cost to go bends most."""
SLOW_POINTS, SLOW_CROWDING = 5, 2.0
MOST_STATES = 48
"""Of the generators. With a slow storage it is half as many."""
DAYS_AHEAD = 1.5, 8
"""The least, which is doubled at long steps, and the most. A storage that lasts needs more."""
LAST_RESORT = 30.0
"""How many times dearer than any unit unserved power counts, where the grid gives it no price."""
SLOWER = 3.0
"""A storage is slow if it lasts this many times longer than the next quicker one."""


def unserved_price(plant: Plant) -> float:
    """For a unit of power and a step."""
    if plant.bus.may_shed:
        return plant.bus.shedding_cost
    return LAST_RESORT * plant.grid.dearest_power(plant.step_hours)


def slow_storages(storages: Sequence[Machine]) -> list[bool]:
    """Storages are split where their duration, or else their loss, differs most."""
    scores = [
        math.log((s.x_max - s.x_min + 1e-300) / (s.p_max or 1.0)) / math.log(SLOWER)
        - 10 * s.charge_efficiency * s.discharge_efficiency
        for s in storages
    ]
    ranked = sorted(scores)
    gaps = np.diff(ranked)
    least = ranked[gaps.argmax() + 1] if len(gaps) and gaps.max() > 1 else math.inf
    return [score >= least for score in scores]


class ValueTable:
    """The cost to go on `chain`, whose times each last `stride` steps of the plant."""

    def __init__(self, plant: Plant, chain: Chain, stride: int = 1, cyclic: bool = True) -> None:
        machines, hours = plant.machines(), stride * plant.step_hours
        storages = [unit for unit in machines if unit.kind == STORAGE]
        slow = slow_storages(storages)
        self._kinds = np.array([(not flag, flag) for flag in slow], float).reshape(-1, 2)
        merged = [
            _merged([unit for unit, flag in zip(storages, slow, strict=True) if flag == kind])
            for kind in (False, True)
        ]
        self.floors = np.array([unit.x_min for unit in merged])
        self.worths = np.array([unit.power_cost / plant.step_hours for unit in merged])
        """Of the quick and the slow storage: x_min, and the price of their energy."""
        points = FINE_POINTS if cyclic and len(chain.nodes) <= LONG_STEPS else POINTS
        quick_size, slow_size = (unit.x_max - unit.x_min for unit in merged)
        self.levels = (
            max(quick_size, 1e-12) * np.linspace(0, 1, points if quick_size else 2) ** CROWDING
        )
        self.slow_levels = (
            slow_size * np.linspace(0, 1, SLOW_POINTS if slow_size else 1) ** SLOW_CROWDING
        )
        nodes = chain.nodes
        peak = float((nodes["lean_demand"] - nodes["lean_available"]).max())
        self.fleet = with_timers(plant, stride, MOST_STATES // (2 if slow_size else 1), peak)

        renewables = [unit for unit in machines if unit.kind == RENEWABLE]
        share = _mean(renewables, "reserve_share", [unit.p_max for unit in renewables])
        weather = Machine(RENEWABLE, p_max=math.inf, reserve_share=share)
        units = [*(unit for unit in machines if unit.kind == GENERATOR), *merged, weather]
        dearest = stride * plant.grid.dearest_power(plant.step_hours)
        # Shocks and the guarantee price what is unserved, so the step itself need only balance.
        bus = replace(
            plant.bus,
            step_hours=hours,
            may_shed=True,
            shedding_cost=2 * dearest,
            dump_max=sum(unit.p_max for unit in machines),
            reserve_cost=stride * plant.bus.reserve_cost,
        )
        times, price = len(nodes), stride * unserved_price(plant)
        days = 2 * (quick_size + slow_size) / 24 / (float(nodes["demand"].mean()) or 1.0)
        sweeps = min(DAYS_AHEAD[0] * (2 if times <= LONG_STEPS else 1) + days, DAYS_AHEAD[1])
        shape = (*nodes.shape, len(self.fleet.masks), len(self.slow_levels), len(self.levels))
        self.values: Table = np.empty(shape, np.float32)
        """`iteration.iterate` has the axes. It counts the final energy at its price."""
        self.values[:] = -self.worths[0] * self.levels - self.worths[1] * self.slow_levels[:, None]
        self.offset = iterate(
            records([bus], Bus)[0],
            records([_over(unit, stride) for unit in units], Machine),
            records([Numerics(0, 0, 0, 0, 1e-9 * abs(peak), 0, len(units) + QUICK)], Numerics)[0],
            slots=zeros(len(units), UnitStep),
            step=zeros(1, BusStep)[0],
            masks=self.fleet.masks,
            prices=self.fleet.prices.astype(np.float32),
            unlocked=self.fleet.unlocked,
            unlock_chances=np.minimum(stride * self.fleet.unlock_chances, 1.0),
            nodes=nodes,
            chances=chain.chances,
            shocks=chain.shocks,
            shock_prices=price * chain.shock_chances,
            breach_price=max(price, LAST_RESORT * dearest / 3),
            dump=plant.bus.dump_max,
            levels=self.levels,
            slow_levels=self.slow_levels,
            turns=round(sweeps * times) if cyclic else times - 1,
            values=self.values,
        )

    def stocks(self, energy: Array) -> Array:
        """From a last axis by storage to one with the quick and the slow energy above x_min."""
        return np.asarray(energy @ self._kinds - self.floors)


@compiled
def blend(values: Table, knots: tuple[Array, Array], places: Array) -> Table:
    """`values` of one time, by scenario in place of node, at each departure and trend."""
    width, flat = len(knots[1]), values.reshape(len(values), -1)
    blended = np.zeros((len(places), flat.shape[1]), np.float32)
    for scenario in range(len(places)):
        a, across = locate(knots[0], places[scenario, 0])
        b, along = locate(knots[1], places[scenario, 1])
        for i, one in ((a, 1 - across), (a + 1, across)):
            for j, other in ((b, 1 - along), (b + 1, along)):
                weight = np.float32(one * other)
                for k in range(flat.shape[1] if weight else 0):
                    blended[scenario, k] += weight * flat[i * width + j, k]
    return blended.reshape((len(places), *values.shape[1:]))


@compiled
def look_up(
    values: Table, levels: Array, slow_levels: Array, states: Integers, stocks: Array
) -> Array:
    """By candidate and scenario, from `values` by scenario and `stocks[candidate, scenario]`."""
    found = np.zeros(stocks.shape[:2])
    for c in range(len(stocks)):
        for s in range(stocks.shape[1]):
            a, share = locate(levels, stocks[c, s, 0])
            b, slow_share = locate(slow_levels, stocks[c, s, 1])
            for m, part in ((b, 1 - slow_share), (b + 1, slow_share)):
                if part:
                    row = values[s, states[c], m]
                    found[c, s] += part * (row[a] + share * (row[a + 1] - row[a]))
    return found


def _mean(units: Sequence[Machine], key: str, weights: Sequence[float]) -> float:
    values = [getattr(unit, key) for unit in units] or [getattr(Machine(), key)]
    return float(np.average(values, weights=weights if any(weights) else None))


def _merged(storages: Sequence[Machine]) -> Machine:
    unit, sizes = Machine(STORAGE), [unit.x_max - unit.x_min for unit in storages]
    for key in ("p_min", "p_max", "x_min", "x_max"):
        setattr(unit, key, sum(getattr(storage, key) for storage in storages))
    for key in (
        "charge_efficiency",
        "discharge_efficiency",
        "retention",
        "power_cost",
        "wear_cost",
    ):
        setattr(unit, key, _mean(storages, key, sizes))
    return unit


def _over(unit: Machine, stride: int) -> Machine:
    """With its costs and losses for `stride` steps."""
    costs = {
        key: stride * getattr(unit, key) for key in ("power_cost", "running_cost", "wear_cost")
    }
    return replace(unit, retention=unit.retention**stride, **costs)
