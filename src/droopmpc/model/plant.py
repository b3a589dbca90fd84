"""The plant: a grid under its droop law, stepped by `physics.py`. It knows no solver and no model.

Per-unit sequences are in the order of `Grid.units`: generators, storages, renewables.
"""

import copy
import dataclasses
import math
import operator
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from droopmpc.model import physics
from droopmpc.model.grid import Generator, Grid, Storage, Unit
from droopmpc.model.physics import GENERATOR, RENEWABLE, STORAGE, Bus, Machine
from droopmpc.model.problem import State, Weather


class Action(NamedTuple):
    """What the energy manager sends for one step."""

    setpoints: Sequence[float]
    on: Sequence[bool]
    shed_above: float = math.inf
    """Load is shed to keep ρ at or below this. At infinity, only once every unit is exhausted."""

    @property
    def limits(self) -> Sequence[tuple[float, float]] | None:
        """Each storage's lowest and highest power, or None for `Plant.storage_limits`."""
        return None

    def with_limits(self, limits: Sequence[tuple[float, float]]) -> "Action":
        """They hold over the step, and lie within the ratings."""
        action = _LimitedAction(*self)
        action.given = limits
        return action


class _LimitedAction(Action):
    given: Sequence[tuple[float, float]]

    @property
    def limits(self) -> Sequence[tuple[float, float]]:
        return self.given


class PlantState(NamedTuple):
    energy: Sequence[float]
    on: Sequence[bool]
    hours_in_state: Sequence[float]


class Outcome(NamedTuple):
    """One step as the plant lived it."""

    rho: float
    """With a band, nominal minus actual frequency."""
    power: list[float]
    state: PlantState
    """At the end of the step."""
    unserved: float
    """Demand that was not met, as power."""
    surplus: float
    """Power that nothing could take."""
    violation: float
    """The largest breach of a limit or of the balance, as power. Infinite for an early switch."""
    cost: float
    dumped: float = 0.0
    reserve_shortfall: float = 0.0
    off_band: float = 0.0
    """The power that the units could not have given or removed inside the frequency band."""
    limits: Sequence[tuple[float, float]] = ()
    """The lowest and highest power that each storage was held to."""


_DATA = operator.attrgetter(*(field.name for field in dataclasses.fields(Machine)))


class Plant:
    """A grid with its low-level control law.

    With `saturation`, units stop at their limits, as real ones do. Without it they follow the
    affine law of Problem 1 past their limits, and the excess is the step's violation.
    """

    def __init__(
        self, grid: Grid, step_hours: float, saturation: bool = True, renewable_droop: bool = True
    ) -> None:
        self.grid = grid
        self.step_hours = step_hours
        self.saturation = saturation
        self.gains = [
            grid.gain(unit) if renewable_droop or name not in grid.renewables else 0.0
            for name, unit in grid.units.items()
        ]
        self.bus = _bus(grid, step_hours, saturation)
        self._data = []
        for (name, unit), gain in zip(grid.units.items(), self.gains, strict=True):
            machine = _machine(unit, gain, step_hours)
            machine.reserve_share = grid.reserve.share_of.get(name, 0.0) if grid.reserve else 0.0
            self._data.append(_DATA(machine))
        self._first_storage = len(grid.generators)
        self._first_renewable = self._first_storage + len(grid.storages)
        self._storages = self.machines()[self._first_storage : self._first_renewable]

    def divided(self, count: int) -> "Plant":
        """The same plant in steps of which `count` make one of this, at the same costs an hour."""
        if count == 1:
            return self
        plant, bus, units = copy.copy(self), self.bus, self.machines()
        plant.step_hours = hours = self.step_hours / count
        costs = {key: getattr(bus, key) / count for key in ("shedding_cost", "reserve_cost")}
        plant.bus = dataclasses.replace(bus, step_hours=hours, **costs)
        for unit in units:
            unit.power_cost /= count
            unit.running_cost /= count
            unit.wear_cost /= count
        plant._storages = units[self._first_storage : self._first_renewable]
        for unit, storage in zip(plant._storages, self.grid.storages.values(), strict=True):
            unit.retention = storage.retention(hours)
        plant._data = list(map(_DATA, units))
        return plant

    def storage_limits(self, energy: Sequence[float]) -> list[tuple[float, float]]:
        """The power limits that each storage is told for a step which begins with `energy`."""
        return [
            physics.storage_limits(unit, physics.energy_left(unit, stored), self.step_hours)
            for unit, stored in zip(self._storages, energy, strict=True)
        ]

    def start(self, state: State) -> PlantState:
        names = self.grid.generators
        return PlantState(
            state.stored(self.grid),
            [state.on[name] for name in names],
            [state.hours_in_state.get(name, math.inf) for name in names],
        )

    def describe(self, state: PlantState) -> State:
        """The inverse of `start`."""
        hours = zip(self.grid.generators, state.hours_in_state, strict=True)
        return State.model_construct(
            energy=dict(zip(self.grid.storages, state.energy, strict=True)),
            on=dict(zip(self.grid.generators, state.on, strict=True)),
            hours_in_state={name: value for name, value in hours if math.isfinite(value)},
        )

    def machines(self, state: PlantState | None = None) -> list[Machine]:
        """The units for `physics`, in `state`."""
        units = [Machine(*data) for data in self._data]
        if state is not None:
            for unit, on, hours in zip(units, state.on, state.hours_in_state, strict=False):
                unit.on, unit.was_on, unit.hours_in_state = on, on, hours
            for unit, energy in zip(units[self._first_storage :], state.energy, strict=False):
                unit.energy = energy
        return units

    def meet(self, units: Sequence[Machine], on: Sequence[bool], weather: Weather) -> None:
        """Tell `units` the commitment and the weather of their next step."""
        for unit, running in zip(units[: self._first_storage], on, strict=True):
            unit.on = running
        for unit, available in zip(units[self._first_renewable :], weather.available, strict=True):
            unit.available = available
        out = weather.unavailable
        for index, unit in enumerate(units):
            unit.out = index in out

    def may_switch(self, state: PlantState, index: int) -> bool:
        """Whether a generator has served its minimum up or down time."""
        return physics.may_switch(self.machines(state)[index])

    def limits(
        self, energy: Sequence[float], on: Sequence[bool], weather: Weather
    ) -> list[tuple[float, float]]:
        """The lowest and highest power of each unit at this step."""
        units = self.machines(PlantState(energy, (), ()))
        self.meet(units, on, weather)
        physics.set_limits(self.bus, units)
        return [(unit.lower, unit.upper) for unit in units]

    def step(self, state: PlantState, action: Action, weather: Weather) -> Outcome:
        """Apply one action in one weather."""
        return self.advance(self.machines(state), action, weather)

    def replay(
        self, state: PlantState, actions: Iterable[Action], weather: Iterable[Weather]
    ) -> list[Outcome]:
        """Apply a whole plan in one realization."""
        units = self.machines(state)
        return [self.advance(units, *pair) for pair in zip(actions, weather, strict=True)]

    def advance(self, units: Sequence[Machine], action: Action, weather: Weather) -> Outcome:
        """As `step`, but from the state that `units` are in, which moves on."""
        self.meet(units, action.on, weather)
        for unit, setpoint in zip(units, action.setpoints, strict=True):
            unit.setpoint = setpoint
        storages = units[self._first_storage : self._first_renewable]
        for unit, limits in zip(storages, action.limits or (), strict=False):
            unit.p_min, unit.p_max = limits
        balance = physics.step(self.bus, units, weather.demand, action.shed_above)
        for unit, rated in zip(storages, self._storages, strict=True):
            unit.p_min, unit.p_max = rated.p_min, rated.p_max
        after = PlantState(
            [unit.energy for unit in storages],
            action.on,
            [unit.hours_in_state for unit in units[: self._first_storage]],
        )
        ranges = [(unit.lower, unit.upper) for unit in storages]
        return Outcome(balance.rho, [unit.power for unit in units], after, *balance[1:], ranges)

    def stage_cost(
        self, before: PlantState, after: PlantState, power: Sequence[float], unserved: float
    ) -> float:
        """ℓ of a step with these powers, apart from a reserve's price."""
        units = self.machines(before)
        drawn = [0.0] * len(units)
        for index, (first, last) in enumerate(zip(before.energy, after.energy, strict=True)):
            drawn[self._first_storage + index] = first - last
        for index, unit in enumerate(units):
            unit.on, unit.power = index >= len(after.on) or after.on[index], power[index]
        costs = (physics.stage_cost(self.bus, *pair) for pair in zip(units, drawn, strict=True))
        return self.bus.shedding_cost * unserved + sum(costs)

    def final_cost(self, state: PlantState) -> float:
        """The price of ending a horizon in `state`."""
        return sum((physics.final_cost(unit, unit.energy) for unit in self.machines(state)), 0.0)


def _bus(grid: Grid, hours: float, saturation: bool) -> Bus:
    bus = Bus(hours, saturation, dump_max=grid.dump_load.p_max if grid.dump_load else 0.0)
    bus.min_generators = grid.min_generators
    if grid.shedding:
        bus.may_shed, bus.shedding_cost = True, grid.shedding.power_weight(hours)
    if grid.band:
        bus.rho_min, bus.rho_max = grid.band.rho_limits
    if reserve := grid.reserve:
        bus.has_reserve, bus.reserve_largest = True, reserve.largest_generator
        bus.reserve_power, bus.reserve_share = reserve.power, reserve.share_of_demand
        bus.reserve_is_hard = reserve.price_energy is None
        bus.reserve_cost = hours * (reserve.price_energy or 0.0)
    return bus


def _machine(unit: Unit, gain: float, hours: float) -> Machine:
    machine = Machine(RENEWABLE, gain, unit.p_min, unit.p_max, *unit.setpoint_limits())
    if isinstance(unit, Generator):
        machine.kind, machine.power_cost = GENERATOR, unit.power_weight(hours)
        machine.running_cost = unit.running_weight(hours)
        machine.switch_cost, machine.start_cost = unit.cost_switch, unit.price_start
        machine.min_up_hours, machine.min_down_hours = unit.min_up_hours, unit.min_down_hours
    elif isinstance(unit, Storage):
        machine.kind, machine.power_cost = STORAGE, unit.power_weight(hours)
        machine.x_min, machine.x_max = unit.x_min, unit.x_max
        machine.charge_efficiency = unit.charge_efficiency
        machine.discharge_efficiency = unit.discharge_efficiency
        machine.wear_cost, machine.retention = hours * unit.price_wear, unit.retention(hours)
        machine.x_reserve, machine.price_reserve = unit.x_reserve or 0.0, unit.price_reserve
    return machine
