"""A problem in numbers near 1, so that pu, kW and W give a solver the very same model.

Power is in units of the peak demand, energy in that power times one step, and cost as
`costs.py` chooses. Per-unit sequences are in the order of `Grid.units`.
"""

import math
import operator
from dataclasses import dataclass, field, fields

from droopmpc.control.milp.costs import MAX_WEIGHT, CostScale, cost_scales, prices_of
from droopmpc.control.milp.tiers import ALIKE
from droopmpc.control.options import TieBreak
from droopmpc.control.tie_break import TIE_BREAK, TieWeights, tie_weights
from droopmpc.model import physics
from droopmpc.model.controllers import Controller, law_of
from droopmpc.model.physics import GENERATOR, HOURS_ROUNDING, STORAGE, Bus, Machine
from droopmpc.model.plant import Plant
from droopmpc.model.problem import Problem, Weather, power_base

DIGITS = 11
"""Rounding here removes the last-bit differences that a change of unit leaves. Nothing is
rounded where wide costs or gains would magnify the error."""
LEAST_GAIN = 1e-200
"""Keeps the range of ρ finite."""
UNLIMITED = (-math.inf, math.inf)
_FIELDS = operator.attrgetter(*(item.name for item in fields(Machine)))
_POWERS = {Machine: ("p_min", "p_max", "u_min", "u_max"), Bus: ("dump_max", "reserve_power")}
_ENERGIES = ("x_min", "x_max", "x_reserve", "energy")
"""The fields that change with the unit of power. `costs.py` has the prices."""


@dataclass
class ScaledMachine(Machine):
    """Energy counts from x_min. u_min and u_max are finite, and no wider than a plan can need."""

    setpoint_limits: tuple[float, float] = UNLIMITED
    """As the problem gives them."""
    min_up: int = 0
    min_down: int = 0
    held: int = 0
    """For this many steps it must stay as it was."""

    @property
    def round_trip(self) -> float:
        return self.charge_efficiency * self.discharge_efficiency

    @property
    def lossy(self) -> bool:
        return self.round_trip < 1


@dataclass(frozen=True)
class Scaled:
    controller: Controller
    store_first: bool
    """Which way the tie-break leans."""
    units: list[ScaledMachine]
    generators: dict[int, ScaledMachine]
    """Keyed by the position in `units`, as are `storages` and `renewables`."""
    storages: dict[int, ScaledMachine]
    renewables: range
    shedding_cost: float | None
    worst: list[Weather]
    best: list[Weather]
    power_base: float
    rho_base: float
    cost_base: float
    band: tuple[float, float] | None = None
    """The limits of ρ."""
    dump: float = 0.0
    reserve: Bus | None = None
    """`bus`, if it has a reserve."""
    ties: TieWeights | None = None
    small_cost: float = 1.0
    """The weight beside which the tie-break and the tolerance are small."""
    wide_costs: bool = False
    """Whether a price is so high that the last digits of a power are real money."""
    bus: Bus = field(default_factory=Bus)

    @property
    def horizon(self) -> int:
        return len(self.worst)

    def renewable_limits(self, index: int, weather: Weather) -> tuple[float, float]:
        available = weather.available[index - self.renewables.start]
        return physics.renewable_limits(self.units[index], available)

    def gain(self, index: int, step: int) -> float:
        """χ, or 0 while the unit is out."""
        return 0.0 if index in self.worst[step].unavailable else self.units[index].gain

    @property
    def all_units_yield(self) -> bool:
        """Whether a surplus can take every drooping unit to its lower limit, so that w^max
        rarely binds."""
        return self.controller.saturation and self.controller.renewable_droop and not self.band

    @property
    def band_width(self) -> float:
        return self.band[1] - self.band[0] if self.band else math.inf

    @property
    def tie_break(self) -> float:
        """The size of `ties` in the program's cost."""
        return TIE_BREAK * self.small_cost


def scale_problem(
    problem: Problem, tie_break: TieBreak, seed: int | None = None, costs: CostScale | None = None
) -> Scaled:
    """Without `costs`, in the scale at which every weight counts in full."""
    problem = problem.widened()
    grid, hours = problem.grid, problem.step_hours
    controller = law_of(problem.controller)
    base = power_base(problem)
    costs = costs or cost_scales(problem, base)[-1]
    wide_costs = costs.spread > MAX_WEIGHT
    plant = Plant(grid, hours, controller.saturation, controller.renewable_droop)
    bus, gain_base = plant.bus, max(plant.gains, default=0.0) or 1.0
    magnified = wide_costs or any(0 < gain * ALIKE < gain_base for gain in plant.gains)

    def power(value: float) -> float:
        return value / base if magnified else round(value / base, DIGITS)

    def rounded(value: float) -> float:
        """To significant digits, so that a small gain or weight keeps its size."""
        return value if magnified else float(f"{value:.{DIGITS + 1}e}")

    def rescale(part: Machine | Bus) -> None:
        for key in _POWERS[type(part)]:
            setattr(part, key, power(getattr(part, key)))
        for key, price in prices_of(part, base, hours).items():
            setattr(part, key, min(rounded(price / costs.base), MAX_WEIGHT))

    def steps(duration: float) -> int:
        return math.ceil(max(duration - HOURS_ROUNDING, 0.0) / hours)

    def scaled_unit(machine: Machine) -> ScaledMachine:
        if machine.kind == GENERATOR:
            machine.p_max = min(machine.p_max, max(machine.p_min, ample))
        rescale(machine)
        unit = ScaledMachine(*_FIELDS(machine))
        for key in _ENERGIES if unit.kind == STORAGE else ():
            setattr(unit, key, power(max(getattr(machine, key) - machine.x_min, 0.0) / hours))
        unit.gain = rounded(max(unit.gain / gain_base, LEAST_GAIN)) if unit.gain else 0.0
        unit.setpoint_limits = unit.u_min, unit.u_max
        unit.min_up, unit.min_down = steps(unit.min_up_hours), steps(unit.min_down_hours)
        minimum = unit.min_up_hours if unit.was_on else unit.min_down_hours
        unit.held = steps(minimum - unit.hours_in_state)
        return unit

    def scaled_weather(now: Weather) -> Weather:
        available = list(map(power, map(min, now.available, ratings)))
        return Weather(available, power(now.demand)).without(now.unavailable)

    # Far more than a generator can be asked for. A higher p_max would only cost digits.
    sinks = bus.dump_max - sum(storage.p_min for storage in grid.storages.values())
    ample = 10 * (physics.reserve_shortfall(bus, 0.0, 0.0, base) + sinks)
    ratings = [unit.p_max for unit in grid.renewables.values()]
    rescale(bus)
    bus.rho_min, bus.rho_max = (rounded(r * gain_base / base) for r in (bus.rho_min, bus.rho_max))
    band = (bus.rho_min, bus.rho_max) if grid.band else None
    units = list(map(scaled_unit, plant.machines(plant.start(problem.state))))
    _make_setpoint_limits_finite(units, band, pinned=bool(band and bus.dump_max))
    return Scaled(
        controller=controller,
        store_first=tie_break == "store_first",
        units=units,
        generators={index: unit for index, unit in enumerate(units) if unit.kind == GENERATOR},
        storages={index: unit for index, unit in enumerate(units) if unit.kind == STORAGE},
        renewables=range(len(units) - len(grid.renewables), len(units)),
        shedding_cost=bus.shedding_cost if bus.may_shed else None,
        worst=list(map(scaled_weather, problem.worst_case())),
        best=list(map(scaled_weather, problem.best_case())),
        power_base=base,
        rho_base=base / gain_base,
        cost_base=costs.base,
        band=band,
        dump=bus.dump_max,
        reserve=bus if bus.has_reserve else None,
        ties=tie_weights(grid, problem.horizon, tie_break, seed),
        small_cost=costs.small / costs.base,
        wide_costs=wide_costs,
        bus=bus,
    )


def _make_setpoint_limits_finite(
    units: list[ScaledMachine], band: tuple[float, float] | None, pinned: bool
) -> None:
    """Replace absent or huge setpoint limits by finite ones that lose no plan.

    Each drooping unit responds over a window of ρ, and its setpoint places that window. Between
    windows nothing responds, so they can be pushed together without changing any power. All then
    lie within their summed widths of the farthest place that a setpoint limit forces. That moves ρ
    towards 0, which is no option where a dump load has it `pinned` to the edge of the band.
    """
    sharing = [unit for unit in units if unit.gain]
    widths = sum((unit.p_max - min(unit.p_min, 0.0)) / unit.gain for unit in sharing)
    forced = max((max(u.u_min, -u.u_max, 0.0) / u.gain for u in sharing), default=0.0)
    reach = math.inf if pinned else widths + forced
    below, above = (min(abs(edge), reach) for edge in band or UNLIMITED)
    for unit in units:
        low, high = min(unit.p_min, 0.0) - unit.gain * above, unit.p_max + unit.gain * below
        unit.u_min, unit.u_max = (min(max(u, unit.u_min), unit.u_max) for u in (low, high))
