"""A problem in numbers near 1, so that pu, kW and W give a solver the very same model.

Power is in units of the peak demand, energy in that power times one step, and cost as
`costs.py` chooses. Per-unit sequences are in the order of `Grid.units`.
"""

import math
from dataclasses import dataclass, replace

from droopmpc.control.milp.costs import DEAREST, CostScale, cost_scales
from droopmpc.control.milp.tiers import ALIKE
from droopmpc.control.options import TieBreak
from droopmpc.control.tie_break import TIE_BREAK, TieWeights, tie_weights
from droopmpc.model.controllers import Controller, law_of
from droopmpc.model.grid import Generator, Grid, Storage, Unit
from droopmpc.model.problem import Problem, Weather, power_base

DIGITS = 11
"""Rounding here removes the last-bit differences that a change of unit leaves. Nothing is
rounded where wide costs or gains would magnify the error."""
LEAST_GAIN = 1e-200
"""Keeps the range of ρ finite."""
UNLIMITED = (-math.inf, math.inf)


@dataclass(frozen=True)
class ScaledUnit:
    p_min: float
    p_max: float
    u_min: float
    u_max: float
    """Finite, and no wider than a plan can need."""
    droop: float
    setpoint_limits: tuple[float, float] = UNLIMITED
    """As the problem gives them."""


@dataclass(frozen=True)
class Commitment:
    """The switching side of a generator. Times are in steps."""

    cost: float
    cost_on: float
    cost_switch: float
    cost_start: float
    was_on: bool
    min_up: int
    min_down: int
    held: int
    """For this many steps it must stay as it was."""


@dataclass(frozen=True)
class Reservoir:
    """The energy side of a storage, counted from x_min."""

    cost: float
    capacity: float
    stock: float
    charge_efficiency: float
    discharge_efficiency: float
    cost_wear: float = 0.0
    final_stock: float = 0.0
    cost_final: float = 0.0
    """For what it lacks of `final_stock` at the end."""

    @property
    def round_trip(self) -> float:
        return self.charge_efficiency * self.discharge_efficiency

    @property
    def lossy(self) -> bool:
        return self.round_trip < 1


@dataclass(frozen=True)
class Margin:
    """The operating reserve."""

    power: float
    share_of_demand: float
    largest_generator: bool
    cost: float | None
    """Of a shortfall, if one is allowed."""


@dataclass(frozen=True)
class Scaled:
    controller: Controller
    store_first: bool
    """Which way the tie-break leans."""
    units: list[ScaledUnit]
    generators: dict[int, Commitment]
    """Keyed by the position in `units`, as are `storages` and `renewables`."""
    storages: dict[int, Reservoir]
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
    reserve: Margin | None = None
    ties: TieWeights | None = None
    small_cost: float = 1.0
    """The weight beside which the tie-break and the tolerance are small."""
    wide_costs: bool = False
    """Whether a price is so high that the last digits of a power are real money."""

    @property
    def horizon(self) -> int:
        return len(self.worst)

    def renewable_limits(self, index: int, weather: Weather) -> tuple[float, float]:
        available = weather.available[index - self.renewables.start]
        return min(self.units[index].p_min, available), available

    def gain(self, index: int, step: int) -> float:
        """χ, or 0 while the unit is out."""
        return 0.0 if index in self.worst[step].unavailable else self.units[index].droop

    @property
    def band_width(self) -> float:
        return self.band[1] - self.band[0] if self.band else math.inf

    @property
    def tie_break(self) -> float:
        """The size of `ties` in the program's cost."""
        return TIE_BREAK * self.small_cost


def scale(
    problem: Problem, tie_break: TieBreak, seed: int | None = None, costs: CostScale | None = None
) -> Scaled:
    """Without `costs`, in the scale at which every weight counts in full."""
    problem = problem.widened()
    grid, hours = problem.grid, problem.step_hours
    controller = law_of(problem.controller)
    base = power_base(problem)
    costs = costs or cost_scales(problem, base)[-1]
    wide_costs = costs.spread > DEAREST
    gains = {
        name: grid.gain(unit) if controller.renewable_droop or name not in grid.renewables else 0.0
        for name, unit in grid.units.items()
    }
    gain_base = max(gains.values(), default=0.0) or 1.0
    magnified = wide_costs or any(0 < gain * ALIKE < gain_base for gain in gains.values())

    def power(value: float) -> float:
        return value / base if magnified else round(value / base, DIGITS)

    def rounded(value: float) -> float:
        """To significant digits, so that a small gain or weight keeps its size."""
        return value if magnified else float(f"{value:.{DIGITS + 1}e}")

    def cost(value: float) -> float:
        return min(rounded(value / costs.base), DEAREST)

    def steps(duration: float) -> int:
        return math.ceil(max(duration - 1e-9, 0.0) / hours)

    def scaled_unit(name: str, unit: Unit) -> ScaledUnit:
        u_min, u_max = map(power, unit.setpoint_limits())
        p_max = min(unit.p_max, max(unit.p_min, ample)) if name in grid.generators else unit.p_max
        droop = rounded(max(gains[name] / gain_base, LEAST_GAIN)) if gains[name] else 0.0
        return ScaledUnit(power(unit.p_min), power(p_max), u_min, u_max, droop, (u_min, u_max))

    def commitment(name: str, generator: Generator) -> Commitment:
        was_on = problem.state.on[name]
        minimum = generator.min_up_hours if was_on else generator.min_down_hours
        return Commitment(
            cost=cost(base * generator.power_weight(hours)),
            cost_on=cost(generator.running_weight(hours)),
            cost_switch=cost(generator.cost_switch),
            cost_start=cost(generator.price_start),
            was_on=was_on,
            min_up=steps(generator.min_up_hours),
            min_down=steps(generator.min_down_hours),
            held=steps(minimum - problem.state.hours_in_state.get(name, math.inf)),
        )

    def reservoir(storage: Storage, stored: float) -> Reservoir:
        return Reservoir(
            cost=cost(base * storage.power_weight(hours)),
            capacity=power((storage.x_max - storage.x_min) / hours),
            stock=power((stored - storage.x_min) / hours),
            charge_efficiency=storage.charge_efficiency,
            discharge_efficiency=storage.discharge_efficiency,
            cost_wear=cost(base * hours * storage.price_wear),
            final_stock=power(max((storage.x_reserve or 0.0) - storage.x_min, 0.0) / hours),
            cost_final=cost(base * hours * storage.price_reserve),
        )

    def scaled_weather(now: Weather) -> Weather:
        available = list(map(power, map(min, now.available, ratings)))
        return Weather(available, power(now.demand)).without(now.unavailable)

    ample, ratings = _ample_power(grid, base), [unit.p_max for unit in grid.renewables.values()]
    dump = power(grid.dump_load.p_max) if grid.dump_load else 0.0
    band, margin = None, None
    if grid.band:
        low, high = (rounded(rho * gain_base / base) for rho in grid.band.rho_limits)
        band = low, high
    if reserve := grid.reserve:
        price = None if reserve.price_energy is None else cost(base * hours * reserve.price_energy)
        margin = Margin(
            power(reserve.power), reserve.share_of_demand, reserve.largest_generator, price
        )
    units = [scaled_unit(name, unit) for name, unit in grid.units.items()]
    reservoirs = map(reservoir, grid.storages.values(), problem.state.stored(grid))
    return Scaled(
        controller=controller,
        store_first=tie_break == "store_first",
        units=_with_finite_setpoint_limits(units, band, pinned=bool(band and dump)),
        generators=dict(enumerate(commitment(*item) for item in grid.generators.items())),
        storages=dict(enumerate(reservoirs, start=len(grid.generators))),
        renewables=range(len(units) - len(grid.renewables), len(units)),
        shedding_cost=cost(base * grid.shedding.power_weight(hours)) if grid.shedding else None,
        worst=list(map(scaled_weather, problem.worst_case())),
        best=list(map(scaled_weather, problem.best_case())),
        power_base=base,
        rho_base=base / gain_base,
        cost_base=costs.base,
        band=band,
        dump=dump,
        reserve=margin,
        ties=tie_weights(grid, problem.horizon, tie_break, seed),
        small_cost=costs.small / costs.base,
        wide_costs=wide_costs,
    )


def _ample_power(grid: Grid, demand: float) -> float:
    """Far more than a generator can be asked for. A higher p_max would only cost digits."""
    most = demand - sum(storage.p_min for storage in grid.storages.values())
    if grid.dump_load:
        most += grid.dump_load.p_max
    if grid.reserve:
        most += grid.reserve.power + grid.reserve.share_of_demand * demand
    return 10 * most


def _with_finite_setpoint_limits(
    units: list[ScaledUnit], band: tuple[float, float] | None, pinned: bool
) -> list[ScaledUnit]:
    """Replace absent or huge setpoint limits by finite ones that lose no plan.

    Each drooping unit responds over a window of ρ, and its setpoint places that window. Between
    windows nothing responds, so they can be pushed together without changing any power. All then
    lie within their summed widths of the farthest place that a setpoint limit forces. That moves ρ
    towards 0, which is no option where a dump load has it `pinned` to the edge of the band.
    """
    sharing = [unit for unit in units if unit.droop]
    widths = sum((unit.p_max - min(unit.p_min, 0.0)) / unit.droop for unit in sharing)
    forced = max((max(u.u_min, -u.u_max, 0.0) / u.droop for u in sharing), default=0.0)
    reach = math.inf if pinned else widths + forced
    below, above = (min(abs(edge), reach) for edge in band or UNLIMITED)
    result = []
    for unit in units:
        low, high = min(unit.p_min, 0.0) - unit.droop * above, unit.p_max + unit.droop * below
        u_min, u_max = (min(max(u, unit.u_min), unit.u_max) for u in (low, high))
        result.append(replace(unit, u_min=u_min, u_max=u_max))
    return result
