"""A known series without minimum times and without the droop law, whose cost is a lower bound."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from droopmpc.base.jit import records, zeros, zeros_2d
from droopmpc.control.dynamic.optimum import backward
from droopmpc.control.dynamic.optimum.fleet import Flags, Fleet, full_load_price
from droopmpc.control.dynamic.optimum.kernels import (
    STRICT,
    WAIVED,
    Breach,
    Model,
    Steps,
    Stored,
    Zone,
)
from droopmpc.control.dynamic.optimum.resolution import resolution, worths
from droopmpc.control.dynamic.stage import BusStep, Numerics, UnitStep
from droopmpc.model import physics
from droopmpc.model.certificate import TOLERANCE
from droopmpc.model.outlook import Array, Outlook
from droopmpc.model.physics import STORAGE, Bus, Machine
from droopmpc.model.plant import Plant, PlantState
from droopmpc.model.problem import least_power_base

MOST_COMMITMENTS = 4096
SECOND_STORAGE = 3000
"""The operations that a commitment takes in a step with two storages, at the least."""
BREACH = 100
"""How many times dearer than any other power it counts to break a limit."""
ROUNDING = 1e-9


class Relaxed:
    """`effort` is about the number of operations that a step may take. `series` is certain.

    `proven` says whether this is a relaxation of the plant. With too many generators or storages
    it is a simpler plant, whose values can only guide a search.
    """

    def __init__(self, plant: Plant, state: PlantState, series: Outlook, effort: float) -> None:
        self.plant, self.state, self.series = plant, state, series
        self.machines = machines = plant.machines(state)
        hours, self.generators = plant.step_hours, machines[: len(state.on)]
        places = [index for index, unit in enumerate(machines) if unit.kind == STORAGE]
        # The two that can give most power are held, and the quicker of them gets the zones.
        self._places = sorted(
            sorted(places, key=lambda index: -machines[index].p_max)[:2],
            key=lambda i: (machines[i].x_max - machines[i].x_min) / (machines[i].p_max or 1e-30),
        )
        self._storages = storages = [machines[index] for index in self._places]
        most = max(effort / SECOND_STORAGE, 256) if len(storages) > 1 else math.inf
        self.fleet = Fleet(self.generators, int(min(most, MOST_COMMITMENTS)))
        self.proven = self.fleet.alike and len(places) <= 2
        self._forced = np.hstack(self.fleet.forced(series.out[:, : len(state.on)], hours))

        self.resolution = size = resolution(self.fleet, storages, hours, effort)
        lines, zones = [np.zeros(1)] * 2, [[Zone(0.0, 0.0, 1.0, 0)]] * 2
        for axis, (storage, count) in enumerate(zip(storages, size[1:], strict=False)):
            lines[axis] = worths(storage, self.generators, hours, count)
            zones[axis] = _zones(storage, 1 if axis else size.zones)
        whole = Zone(zones[1][0].low, zones[1][-1].high, zones[1][-1].retention, 0)

        demand = series.high[:, len(plant.grid.renewables) :].sum(axis=1)
        base = max(float(demand.max()), least_power_base(plant.grid)) or 1.0
        prices = [plant.bus.shedding_cost, plant.bus.reserve_cost]
        prices += [abs(full_load_price(unit)) + unit.start_cost / base for unit in machines]
        dear = BREACH * (max(prices) or 1.0)
        first, second = [*self._places, -1, -1][:2]
        numerics = Numerics(1.0, 0.0, 0.0, 0.0, ROUNDING * base, 0.0, first)
        self.model = Model(
            records(_buses(plant.bus, machines, dear), Bus),
            records(machines, Machine),
            records([numerics], Numerics),
            records([Breach(dear * base / BREACH, dear, TOLERANCE * base / 10)], Breach),
            *(records(zones[0], Zone), lines[0], second, records([whole], Zone), lines[1]),
        )
        self.shape = self.fleet.count, len(zones[0]), len(lines[1]), len(lines[0])

    def steps(self, rows: "slice | np.ndarray", waived: Flags | None = None) -> Steps:
        """In the steps that are `waived`, limits may be broken for nothing."""
        low, out = self.series.low[rows], self.series.out[rows]
        units, count = len(self.machines), len(self.plant.grid.renewables)
        slots, strict = zeros_2d(len(low), units, UnitStep), zeros(len(low), BusStep)
        slots["low"][:, units - count :] = slots["high"][:, units - count :] = low[:, :count]
        for index in self._places[1:]:
            unit = self.machines[index]
            slots["low"][:, index], slots["high"][:, index] = unit.p_min, unit.p_max
        slots["out"] = out
        slots["low"][out] = slots["high"][out] = 0.0
        strict["most"] = strict["least"] = low[:, count:].sum(axis=1)
        dear = strict.copy()
        dear["tie_dump"] = self.model.breach["per_power"][0]
        bus = np.full(len(low), STRICT)
        if waived is not None:
            bus[waived[rows]] = WAIVED
        forced = self._forced[rows]
        changes = np.append(True, (forced[1:] != forced[:-1]).any(axis=1))
        masks = np.array([self.fleet.masks(*np.split(row, 2)) for row in forced[changes]])
        return Steps(slots, strict, dear, bus, np.cumsum(changes) - 1, masks)

    def final_values(self) -> Array:
        """What is left in storage at its price, and the price of x_reserve."""
        values, model = np.zeros(self.shape), self.model
        axes = (model.zones, model.worths), (model.second_zone, model.second_worths)
        for axis, (storage, (zones, lines)) in enumerate(zip(self._storages, axes, strict=False)):
            corner = np.clip(storage.x_reserve - storage.x_min, zones["low"], zones["high"])
            x = np.array([zones["low"], corner, zones["high"]])[..., None]
            final = np.vectorize(physics.final_cost)(storage, x + storage.x_min)
            heights = (final + (lines - storage.power_cost / self.plant.step_hours) * x).min(axis=0)
            values += heights[:, :, None] if axis else heights[:, None, :]
        return values

    def sweep(
        self, values: Array, rows: slice, kept: Stored | None = None, waived: Flags | None = None
    ) -> float:
        """Take `values` back over these steps, less the constant that is returned."""
        kept = np.empty((0, *self.shape), np.float32) if kept is None else kept
        return backward.sweep(
            self.model, self.fleet.classes, self.steps(rows, waived), values, kept
        )

    def cost_from_start(self, values: Array) -> float:
        """By the `values` before the first step."""
        x, second = [*(unit.energy - unit.x_min for unit in self._storages), 0.0, 0.0][:2]
        model, zones = self.model, self.model.zones
        planes = values[
            self.fleet.number(self.state.on), (zones["low"] <= x) & (x <= zones["high"])
        ]
        to_go = (planes - model.worths * x - model.second_worths[:, None] * second).max()
        held = sum(unit.power_cost * (unit.energy - unit.x_min) for unit in self._storages)
        return float(to_go + held / self.plant.step_hours)

    def bound(self, waived: Flags | None = None, block: int = 4096) -> float:
        values, firsts = self.final_values(), reversed(range(0, len(self.series.low), block))
        offset = sum(self.sweep(values, slice(t, t + block), waived=waived) for t in firsts)
        return offset + self.cost_from_start(values)


def _zones(storage: Machine, count: int) -> list[Zone]:
    x, size = storage.energy - storage.x_min, storage.x_max - storage.x_min
    edges, kept = np.linspace(0, size, count + 1).tolist(), max(storage.retention, ROUNDING)
    inside = [Zone(low, high, kept, 0) for low, high in pairwise(edges)]
    return [Zone(x, 0.0, 1.0, -1)] * (x < 0) + inside + [Zone(size, x, kept, 1)] * (x > size)


def _buses(bus: Bus, machines: list[Machine], dear: float) -> list[Bus]:
    """STRICT, DEAR and WAIVED. `dear` is the price of a unit of power beyond a limit."""
    everything = bus.dump_max + sum(unit.p_max for unit in machines)
    waived = replace(bus, may_shed=True, dump_max=everything, min_generators=0)
    strict = replace(bus, reserve_cost=dear) if bus.reserve_is_hard else bus
    return [strict, waived if bus.may_shed else replace(waived, shedding_cost=dear), waived]
