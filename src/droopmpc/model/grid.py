"""The units of a microgrid with their limits, gains and costs (Table I of the paper).

Any one power unit will do (pu, kW, W). Energy is that unit times hours, and demand is positive.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self, cast

from pydantic import AfterValidator, Field, PrivateAttr, model_validator

from droopmpc.base.schema import Schema
from droopmpc.model.fuel import FuelLine, check_curve, fit_line

MAX_UNITS = 1000
MAX_MAGNITUDE = 1e15

Number = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
NonNegative = Annotated[float, Field(ge=0, le=MAX_MAGNITUDE)]
Efficiency = Annotated[float, Field(ge=0.01, le=1)]
Share = Annotated[float, Field(ge=0, le=1)]
Name = Annotated[str, Field(min_length=1, max_length=200)]

_SPELLINGS = {
    **dict.fromkeys(("w", "watt"), "W"),
    **dict.fromkeys(("kw", "kwe", "kilowatt"), "kW"),
    **dict.fromkeys(("mw", "mwe", "megawatt"), "MW"),
}
WEIGHTS = frozenset({"cost", "cost_on", "cost_switch"})
PRICES = frozenset({"price_energy", "price_hour", "price_start", "fuel_curve"})


def _power_unit(text: str) -> str:
    """Another spelling of W, kW or MW must not pass for a unit that needs no conversion.

    >>> [_power_unit(text) for text in ("KW", " Megawatts", "pu")]
    ['kW', 'MW', 'pu']
    """
    word = text.strip()
    return word if word == "mW" else _SPELLINGS.get(word.lower().removesuffix("s"), text)


def _require_order(part: Schema, low: str, high: str) -> None:
    lower, upper = getattr(part, low), getattr(part, high)
    if lower is not None and upper is not None and lower > upper:
        raise ValueError(f"{low} ({lower:g}) is above {high} ({upper:g})")


class Priced(Schema):
    """Something whose power costs: by the paper's weight per step, or by a price per energy."""

    cost: NonNegative | None = None
    price_energy: NonNegative | None = None

    @model_validator(mode="after")
    def _check_costs(self) -> Self:
        weights = sorted(key for key in WEIGHTS if getattr(self, key, None))
        prices = sorted(key for key in PRICES if getattr(self, key, None))
        if weights and prices:
            raise ValueError(f"give weights or prices, not both: {weights[0]} and {prices[0]}")
        if self.cost is None and self.price_energy is None and "fuel_curve" not in prices:
            raise ValueError("cost (per step) or price_energy (per unit of energy) is missing")
        return self

    def power_weight(self, step_hours: float) -> float:
        """The cost of one unit of power for one step: C_t or C_s."""
        return (self.cost or 0.0) + (self.price_energy or 0.0) * step_hours


class Unit(Schema):
    """Power limits, optional setpoint limits and the inverse droop gain χ."""

    p_min: Number = 0.0
    p_max: NonNegative
    u_min: Number | None = None
    u_max: Number | None = None
    droop: NonNegative | None = None
    droop_percent: Annotated[float, Field(ge=1e-9, le=1e6)] | None = None

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        _require_order(self, "p_min", "p_max")
        _require_order(self, "u_min", "u_max")
        if self.droop is None and self.droop_percent is None:
            raise ValueError("droop: missing; give it, or droop_percent")
        if self.droop is not None and self.droop_percent is not None:
            raise ValueError("give droop or droop_percent, not both")
        return self

    def setpoint_limits(self) -> tuple[float, float]:
        """u_min and u_max, infinite where there is none."""
        return (
            -math.inf if self.u_min is None else self.u_min,
            math.inf if self.u_max is None else self.u_max,
        )


class Generator(Priced, Unit):
    """A conventional unit, which can be switched on and off."""

    p_min: NonNegative = 0.0
    cost_on: NonNegative = 0.0
    cost_switch: NonNegative = 0.0
    price_hour: NonNegative = 0.0
    price_start: NonNegative = 0.0
    min_up_hours: NonNegative = 0.0
    min_down_hours: NonNegative = 0.0
    fuel_curve: Annotated[list[list[NonNegative]], Field(max_length=100)] | None = None
    """Points of power and litres an hour. The other prices come on top, as maintenance."""
    _fuel_prices: tuple[float, float] = PrivateAttr((0.0, 0.0))
    """Of a running hour and of a unit of energy, once a grid has priced its fuel."""

    @model_validator(mode="after")
    def _check_fuel_curve(self) -> Self:
        if self.fuel_curve is not None:
            check_curve(self.fuel_curve)
        return self

    @property
    def fuel_line(self) -> FuelLine | None:
        return fit_line(self.fuel_curve) if self.fuel_curve else None

    def with_fuel_at(self, price: float) -> "Generator":
        """A copy whose weights include its fuel curve, at this price of a litre."""
        unit, line = self.model_copy(), self.fuel_line or FuelLine(0.0, 0.0)
        unit._fuel_prices = price * line.per_hour, price * line.per_energy
        return unit

    def power_weight(self, step_hours: float) -> float:
        fuel = self._fuel_prices[1] if self.fuel_curve else 0.0
        return super().power_weight(step_hours) + fuel * step_hours

    def running_weight(self, step_hours: float) -> float:
        """The cost of being on for one step: C_on."""
        fuel = self._fuel_prices[0] if self.fuel_curve else 0.0
        return self.cost_on + (self.price_hour + fuel) * step_hours


class Storage(Priced, Unit):
    """A battery. Its power is measured at the bus and is negative when it charges."""

    p_min: Annotated[float, Field(ge=-MAX_MAGNITUDE, le=0)]
    x_min: NonNegative = 0.0
    x_max: NonNegative
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    x_reserve: NonNegative | None = None
    price_reserve: NonNegative = 0.0
    price_wear: NonNegative = 0.0
    self_discharge: Share = 0.0
    """The share of its energy above x_min that it loses in an hour."""

    def retention(self, step_hours: float) -> float:
        """The share of that energy which is left after a step. Solvers divide by it."""
        return max(math.pow(1 - self.self_discharge, step_hours), 1e-12)

    @model_validator(mode="after")
    def _check_energy(self) -> Self:
        _require_order(self, "x_min", "x_max")
        _require_order(self, "x_reserve", "x_max")
        if self.price_reserve and self.x_reserve is None:
            raise ValueError("price_reserve: needs x_reserve")
        if self.x_reserve is not None and "price_reserve" not in self.model_fields_set:
            raise ValueError("x_reserve: needs price_reserve")
        return self


class Renewable(Unit):
    """A wind or PV plant. It gives at most the smaller of `p_max` and what is available."""

    p_min: NonNegative = 0.0


class Shedding(Priced):
    """Permission to leave demand unserved, at a price."""


class Frequency(Schema):
    """The nominal frequency in Hz, and the band if there is one. With it, ρ = nominal − f, and
    droop gains are power per Hz."""

    nominal: Annotated[float, Field(gt=0, le=1e6)]
    min: NonNegative | None = None
    max: NonNegative | None = None

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if (self.min is None) != (self.max is None):
            raise ValueError("min and max go together; give both for a band, or neither")
        _require_order(self, "min", "nominal")
        _require_order(self, "nominal", "max")
        return self

    @property
    def rho_limits(self) -> tuple[float, float]:
        if self.min is None or self.max is None:
            return -math.inf, math.inf
        return self.nominal - self.max, self.nominal - self.min


class Band(Frequency):
    """A `Frequency` that has its limits."""

    min: NonNegative
    max: NonNegative


class Fuel(Schema):
    price: NonNegative
    """Of a litre."""
    co2: NonNegative | None = None
    """The kg that a litre gives."""


class Reserve(Schema):
    """Spare capacity at w^min. It is hard unless `price_energy` prices a shortfall."""

    power: NonNegative = 0.0
    share_of_demand: Annotated[float, Field(ge=0, le=100)] = 0.0
    largest_generator: bool = False
    price_energy: NonNegative | None = None
    share_of: dict[Name, Share] = Field(default_factory=dict)
    """By renewable, the share of its available power that is added to the need."""


class DumpLoad(Schema):
    """A free load for a surplus that the other units cannot remove."""

    p_max: NonNegative


class Grid(Schema):
    """Any number of each kind of unit, on one bus."""

    generators: dict[Name, Generator] = Field(default_factory=dict)
    storages: dict[Name, Storage] = Field(default_factory=dict)
    renewables: dict[Name, Renewable] = Field(default_factory=dict)
    loads: list[Name] = Field(default_factory=list)
    shedding: Shedding | None = None
    power_unit: Annotated[Name, AfterValidator(_power_unit)] = "pu"
    currency: Name | None = None
    frequency: Frequency | None = None
    reserve: Reserve | None = None
    dump_load: DumpLoad | None = None
    min_generators: Annotated[int, Field(ge=0)] = 0
    """So many run, or all that are in service if those are fewer."""
    fuel: Fuel | None = None

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        names = Counter([*self.generators, *self.storages, *self.renewables, *self.loads])
        if names.total() > MAX_UNITS:
            raise ValueError(f"{names.total()} units and loads, above the limit of {MAX_UNITS}")
        for name, count in names.items():
            if count > 1:
                raise ValueError(f"the name {name!r} is used {count} times")
        for name, unit in self.units.items():
            if unit.droop_percent is not None and self.frequency is None:
                raise ValueError(
                    f"{name}.droop_percent: needs grid.frequency, such as {{nominal: 50}}"
                )
        for name in self.reserve.share_of if self.reserve else ():
            if name not in self.renewables:
                known = ", ".join(self.renewables) or "none"
                raise ValueError(f"reserve.share_of.{name}: not a renewable; the grid has {known}")
        if self.min_generators > len(self.generators):
            raise ValueError(
                f"min_generators: {self.min_generators}, but the grid has "
                f"only {len(self.generators)} generators"
            )
        return self

    @model_validator(mode="after")
    def _price_fuel(self) -> Self:
        for name, unit in self.generators.items():
            if unit.fuel_curve:
                if self.fuel is None:
                    raise ValueError(f"{name}.fuel_curve: needs grid.fuel, with a litre's price")
                self.generators[name] = unit.with_fuel_at(self.fuel.price)
        return self

    def gain(self, unit: Unit) -> float:
        """χ: the unit's `droop`, or its p_max over the Hz that `droop_percent` stands for."""
        if unit.droop_percent is None or self.frequency is None:
            return unit.droop or 0.0
        return unit.p_max / (self.frequency.nominal * unit.droop_percent / 100)

    def with_units(self, change: Callable[[Unit], Mapping[str, Any]]) -> "Grid":
        """A copy in which each unit has the keys that `change` gives for it."""
        kinds = {
            kind: {
                name: unit.model_copy(update=change(unit))
                for name, unit in getattr(self, kind).items()
            }
            for kind in ("generators", "storages", "renewables")
        }
        return self.model_copy(update=kinds)

    def without_band(self) -> "Grid":
        """The same units and gains, at any frequency."""
        grid = self.with_units(lambda unit: {"droop": self.gain(unit), "droop_percent": None})
        return grid.model_copy(update={"frequency": None})

    @property
    def band(self) -> Band | None:
        """`frequency`, if it has limits."""
        return cast(Band, self.frequency) if self.frequency and self.frequency.max else None

    @property
    def units(self) -> dict[str, Unit]:
        """Generators, then storages, then renewables: the order of every per-unit sequence."""
        return {**self.generators, **self.storages, **self.renewables}

    @property
    def uncertain(self) -> list[str]:
        """What needs a forecast: renewables, then loads."""
        return [*self.renewables, *self.loads]

    @property
    def energy_unit(self) -> str:
        return f"{self.power_unit}h" if self.power_unit.endswith("W") else f"{self.power_unit} h"

    def _power_weights(self, step_hours: float) -> dict[str, float]:
        weights = {name: unit.power_weight(step_hours) for name, unit in self.generators.items()}
        for name, storage in self.storages.items():
            stock = storage.power_weight(step_hours) / storage.discharge_efficiency
            weights[name] = stock + storage.price_wear * step_hours
        return {"a renewable": 0.0, **weights}

    def dearest_power(self, step_hours: float) -> float:
        """The most that a unit of power costs for a step, with its share of a start and a run."""
        weights = list(self._power_weights(step_hours).values())
        for unit in self.generators.values():
            steps = max(unit.min_up_hours / step_hours, 1)
            run = unit.running_weight(step_hours) + unit.power_weight(step_hours) * unit.p_max
            start = unit.price_start + 2 * unit.cost_switch
            weights.append((steps * run + start) / (unit.p_max or math.inf))
        return max(weights) or 1.0

    def with_dear_shedding(self, step_hours: float, factor: float) -> "Grid":
        """A copy that sheds only where it must, at `factor` times the dearest power or more."""
        own = self.shedding.power_weight(step_hours) if self.shedding else 0.0
        cost = min(max(own, factor * self.dearest_power(step_hours)), MAX_MAGNITUDE)
        return self.model_copy(update={"shedding": Shedding(cost=cost)})

    def lenient(self, step_hours: float, factor: float, surplus: bool = True) -> "Grid":
        """A copy that has a plan in any weather. What it may not lack here costs `factor` times
        the dearest power, and with `surplus` a dump load takes all that is too much."""
        grid = self if self.shedding else self.with_dear_shedding(step_hours, factor)
        changes: dict[str, Schema] = {}
        if self.reserve and self.reserve.price_energy is None:
            price = math.sqrt(factor) * self.dearest_power(step_hours) / step_hours
            changes["reserve"] = self.reserve.model_copy(update={"price_energy": price})
        if surplus:
            everything = sum(unit.p_max for unit in self.units.values())
            changes["dump_load"] = DumpLoad.model_construct(p_max=everything)
        return grid.model_copy(update=changes)

    def check_last_resort(self, step_hours: float) -> None:
        """Raise ValueError unless shedding costs more than power from any unit."""
        for name, weight in self._power_weights(step_hours).items():
            if self.shedding and self.shedding.power_weight(step_hours) <= weight:
                raise ValueError(
                    f"grid.shedding: as the last resort it must cost more than power from {name}"
                )
