"""The rows of a study that run without a planner, and what tuning a rival needs of a loop."""

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from droopmpc.base.errors import InputError
from droopmpc.control.rule_step import NO_CHARGING
from droopmpc.control.station import Thresholds
from droopmpc.control.station_settings import StationSettings
from droopmpc.control.strategies.table import Rule
from droopmpc.model.grid import Grid, Reserve
from droopmpc.model.outlook import Array
from droopmpc.model.plant import Plant
from droopmpc.study.plant_steps import COST, DEMAND, VIOLATION
from droopmpc.study.realization import Realization
from droopmpc.study.stepper import Stepper
from droopmpc.study.tuning import Score as Score
from droopmpc.study.tuning import allowed_runs, tune_station

Advance = Callable[[slice], Array]
"""Moves a stepper through these steps, and gives their rows."""


def prepare(
    rule: Rule, weather: Realization, settings: Mapping[str, float], recorded: Mapping[str, Array]
) -> tuple[Stepper, Advance]:
    simulation = weather.simulation
    if rule == "recorded":
        return _replay(weather, recorded)
    stepper = weather.stepper(Plant(simulation.grid, simulation.step_hours))
    if rule == "station":
        return stepper, lambda steps: stepper.run_station(steps, _thresholds(settings))
    charge = float(simulation.charge_setpoint) if rule == "cycle_charging" else NO_CHARGING
    return stepper, lambda steps: stepper.follow_rule(steps, *weather.extremes(steps), charge)


def score(blocks: Iterable[Array]) -> Score:
    """Its sums do not depend on where blocks end. A breach counts up to the whole demand."""
    total = np.zeros((1, 2))
    for rows in blocks:
        breach = np.minimum(rows[..., VIOLATION], rows[..., DEMAND]).ravel()
        total = np.vstack([total, np.column_stack([rows[..., COST].ravel(), breach])])
        total = total.cumsum(axis=0)[-1:]
    return Score(*total[0].tolist())


def tuned(weather: Realization, own: StationSettings) -> StationSettings:
    """The settings of the station rule that cost least in this weather."""
    simulation = weather.simulation
    plant, size = Plant(simulation.grid, simulation.step_hours), weather.block
    runs = allowed_runs(math.prod(weather.fine.shape[:2]) * len(simulation.grid.units))
    stepper = weather.stepper(plant, runs=runs)

    def run(rule: Thresholds) -> Score:
        stepper.begin(plant.start(simulation.state))
        firsts = range(0, simulation.steps, size)
        return score(stepper.run_station(slice(first, first + size), rule) for first in firsts)

    charge_setpoint = float(simulation.charge_setpoint)
    best = tune_station(run, _thresholds(own.model_dump()), charge_setpoint, runs)
    return StationSettings(**best._asdict())


def with_spare(grid: Grid, step_hours: float, spare: float) -> Grid:
    """`grid` with this much more reserve. Where it has none, a shortfall has a price between any
    unit's and that of shedding, so that a plan keeps what it can and never fails for it."""
    if grid.reserve:
        reserve = grid.reserve.model_copy(update={"power": grid.reserve.power + spare})
    else:
        dearest = grid.dearest_power(step_hours)
        shedding = grid.shedding.power_weight(step_hours) if grid.shedding else 100 * dearest
        reserve = Reserve(power=spare, price_energy=math.sqrt(dearest * shedding) / step_hours)
    return grid.model_copy(update={"reserve": reserve})


def _thresholds(settings: Mapping[str, float]) -> Thresholds:
    return Thresholds(*(float(settings[key]) for key in Thresholds._fields))


def _replay(weather: Realization, recorded: Mapping[str, Array]) -> tuple[Stepper, Advance]:
    """A log has no frequency, and its powers stand whatever the limits."""
    grid, (steps, parts, _) = weather.simulation.grid, weather.fine.shape
    if missing := [name for name in grid.generators if name not in recorded]:
        raise InputError(
            f"recorded: needs the logged power of {', '.join(missing)}; name the columns in "
            "operation.recorded, and run the target operation"
        )
    logged = np.full((steps, parts, len(grid.units)), np.nan)
    for name, powers in recorded.items():
        logged[..., list(grid.units).index(name)] = powers[:steps]
    fixed = grid.without_band().with_units(lambda _: {"droop": 0.0})
    stepper = weather.stepper(Plant(fixed, weather.simulation.step_hours, saturation=False))
    return stepper, lambda steps: stepper.replay_log(steps, logged)
