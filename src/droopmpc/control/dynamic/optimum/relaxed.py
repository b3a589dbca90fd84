"""A known series without the droop law and most minimum times, whose cost is a lower bound."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from droopmpc.base.jit import records, zeros, zeros_2d
from droopmpc.control.dynamic.optimum import backward
from droopmpc.control.dynamic.optimum.fleet import Fleet, full_load_price
from droopmpc.control.dynamic.optimum.kernels import (
    STRICT,
    UNRULED,
    WAIVED,
    Breach,
    Model,
    Pool,
    Steps,
    Stored,
    Zone,
)
from droopmpc.control.dynamic.optimum.resolution import (
    Resolution,
    both_worths,
    precedence,
    resolution,
)
from droopmpc.control.dynamic.stage import BusStep, Numerics, UnitStep
from droopmpc.model import physics
from droopmpc.model.certificate import TOLERANCE
from droopmpc.model.outlook import Array, Integers, Outlook
from droopmpc.model.physics import STORAGE, Bus, Machine
from droopmpc.model.plant import Plant, PlantState
from droopmpc.model.problem import least_power_base

BREACH = 100
"""How many times dearer than any other power it counts to break a limit."""
ROUNDING = 1e-9


class Relaxed:
    """`series` is certain. `effort` is about the number of operations that a step may take. With a
    `fleet` that is a guide and not whole, this is a simpler plant, and gives no bound."""

    def __init__(
        self,
        plant: Plant,
        state: PlantState,
        series: Outlook,
        fleet: Fleet,
        effort: float | Resolution,
    ) -> None:
        self.plant, self.state, self.series, self.fleet = plant, state, series, fleet
        hours, count = plant.step_hours, len(state.on)
        real = plant.machines(state)
        self.machines = machines = [*fleet.generators, *real[count:]]
        places = [index for index, unit in enumerate(machines) if unit.kind == STORAGE]
        places.sort(key=lambda i: precedence(machines[i]))
        self._storages = storages = [machines[index] for index in places]
        self._forced = np.hstack(fleet.forced(series.out[:, :count]))

        size = (
            effort if isinstance(effort, Resolution) else resolution(fleet, storages, hours, effort)
        )
        self.resolution = size
        zones = _zones(storages[0], size.zones) if storages else [Zone(0.0, 0.0, 1.0, 0)]
        lines = both_worths(plant.bus, storages, real[:count], size)
        self.shape = fleet.count * size.holds, len(zones), len(lines[1]), len(lines[0])

        demand = series.high[:, len(plant.grid.renewables) :].sum(axis=1)
        base = max(float(demand.max()), least_power_base(plant.grid)) or 1.0
        prices = [plant.bus.shedding_cost, plant.bus.reserve_cost]
        prices += [abs(full_load_price(unit)) + unit.start_cost / base for unit in machines]
        dear = BREACH * (max(prices) or 1.0)
        numerics = Numerics(1.0, 0.0, 0.0, 0.0, ROUNDING * base, 0.0, places[0] if places else -1)
        everything = plant.bus.dump_max + sum(unit.p_max for unit in machines)
        of_rule = dear * (base + everything)
        breach = Breach(dear * base / BREACH, dear, of_rule, TOLERANCE * base / 10)
        self.model = Model(
            buses=records(_buses(plant.bus, everything, dear), Bus),
            units=records(machines, Machine),
            numerics=records([numerics], Numerics),
            breach=records([breach], Breach),
            zones=records(zones, Zone),
            worths=lines[0],
            pooled=np.array(places[1:], np.int64),
            pool=records([_pool(storages[1:])], Pool),
            second_worths=lines[1],
        )

    def steps(self, rows: slice | Integers, breaches: Array | None = None) -> Steps:
        """Where an operation had `breaches`, by step, such limits may be broken for nothing."""
        low, out = self.series.low[rows], self.series.out[rows]
        units, count = len(self.machines), len(self.plant.grid.renewables)
        slots, strict = zeros_2d(len(low), units, UnitStep), zeros(len(low), BusStep)
        slots["low"][:, units - count :] = slots["high"][:, units - count :] = low[:, :count]
        for index in self.model.pooled:
            unit = self.machines[index]
            slots["low"][:, index], slots["high"][:, index] = unit.p_min, unit.p_max
        slots["out"] = out
        slots["low"][out] = slots["high"][out] = 0.0
        strict["most"] = strict["least"] = low[:, count:].sum(axis=1)
        dear = strict.copy()
        dear["tie_dump"] = self.model.breach["per_power"][0]
        bus = np.full(len(low), STRICT)
        if breaches is not None:
            bus[breaches[rows] > 0], bus[breaches[rows] == math.inf] = WAIVED, UNRULED
        forced = self._forced[rows]
        changes = np.append(True, (forced[1:] != forced[:-1]).any(axis=1))
        masks = np.array([self.fleet.masks(*np.split(row, 2)) for row in forced[changes]])
        return Steps(slots, strict, dear, bus, np.cumsum(changes) - 1, masks)

    def final_values(self) -> Array:
        """What is left in storage at its price, and the price of x_reserve."""
        values, model = np.zeros(self.shape), self.model
        for axis, storage in enumerate(self._storages):
            zones, lines = model.zones, model.worths
            if axis:
                zones, lines = records([_range(storage)], Zone), model.second_worths
            corner = np.clip(storage.x_reserve - storage.x_min, zones["low"], zones["high"])
            x = np.array([zones["low"], corner, zones["high"]])[..., None]
            final = np.vectorize(physics.final_cost)(storage, x + storage.x_min)
            heights = (final + (lines - storage.power_cost / self.plant.step_hours) * x).min(axis=0)
            values += heights[:, :, None] if axis else heights[:, None, :]
        return values

    def sweep(
        self, values: Array, rows: slice, kept: Stored | None = None, breaches: Array | None = None
    ) -> float:
        """Take `values` back over these steps, less the constant that is returned."""
        kept = np.empty((0, *self.shape), np.float32) if kept is None else kept
        return backward.sweep(
            self.model, self.fleet.classes, self.steps(rows, breaches), values, kept
        )

    def cost_from_start(self, values: Array) -> float:
        """By the `values` before the first step."""
        energies = [unit.energy - unit.x_min for unit in self._storages]
        x, second = sum(energies[:1]), sum(energies[1:])
        model, zones = self.model, self.model.zones
        row = self.fleet.number(self.state.on) * self.resolution.holds
        planes = values[row, (zones["low"] <= x) & (x <= zones["high"])]
        to_go = (planes - model.worths * x - model.second_worths[:, None] * second).max()
        held = sum(unit.power_cost * (unit.energy - unit.x_min) for unit in self._storages)
        return float(to_go + held / self.plant.step_hours)


def _size(storage: Machine) -> float:
    return storage.x_max - storage.x_min


def _range(storage: Machine) -> Zone:
    """Its limits, and the energy at the start."""
    x = storage.energy - storage.x_min
    return Zone(min(x, 0.0), max(x, _size(storage)), max(storage.retention, ROUNDING), 0)


def _zones(storage: Machine, count: int) -> list[Zone]:
    whole, size = _range(storage), _size(storage)
    edges = np.linspace(0, size, count + 1).tolist()
    below = [Zone(whole.low, 0.0, 1.0, -1)] if whole.low < 0 else []
    above = [Zone(size, whole.high, whole.retention, 1)] if whole.high > size else []
    return [*below, *(Zone(*ends, whole.retention, 0) for ends in pairwise(edges)), *above]


def _pool(storages: list[Machine]) -> Pool:
    ranges = list(map(_range, storages))
    kept = max((one.retention for one in ranges), default=1.0)
    # Below x_min nothing is lost, so there the energy stays further below 0 than `kept` says.
    more = sum(max((kept - one.retention) * one.high, (kept - 1) * one.low) for one in ranges)
    return Pool(sum(one.low for one in ranges), sum(one.high for one in ranges), kept, more)


def _buses(bus: Bus, everything: float, dear: float) -> list[Bus]:
    """In the order of `kernels.py`. `dear` is the price of a unit of power beyond a limit."""
    strict = replace(bus, reserve_cost=dear) if bus.reserve_is_hard else bus
    waived = replace(bus, may_shed=True, dump_max=everything)
    priced = waived if bus.may_shed else replace(waived, shedding_cost=dear)
    return [strict, priced, waived, replace(waived, min_generators=0)]
