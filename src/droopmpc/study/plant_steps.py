"""The plant in measured weather, one plant step after another. Like `physics.py`, these lines run
as Python on lists and, through `compiled_steps.py`, compiled on arrays.

`bus` and `units` are at the plant's step, and the state of `units` moves on. `weather` is by step,
plant step and name, `out` by step and unit, and `noise` is by step the power that is rounding.
`nominal` is the frequency at ρ = 0. Each plant step fills a row of `rows`: the quantities below,
then each unit's power and setpoint, each generator's switch and each storage's energy.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from droopmpc.control import rule_step, station
from droopmpc.control.rule_step import meet
from droopmpc.model import physics
from droopmpc.model.physics import GENERATOR, RENEWABLE, STORAGE, Bus, Machines

QUANTITIES = (
    *("outside_interval", "violation", "cost", "demand", "res_infeed", "conventional_infeed"),
    *("curtailed", "unserved", "surplus", "dumped", "reserve_shortfall"),
    *("switchings", "starts", "frequency", "outside_band"),
)
OUTSIDE_INTERVAL, VIOLATION, COST, DEMAND, RENEWABLE_INFEED, CONVENTIONAL_INFEED = range(6)
CURTAILED, UNSERVED, SURPLUS, DUMPED, RESERVE_SHORTFALL = range(6, 11)
SWITCHINGS, STARTS, FREQUENCY, OUTSIDE_BAND, FIRST_POWER = range(11, 16)

RUNNING_SHARE = 0.02
"""A logged generator ran where its power is above this share of its rating."""
METER_ERROR = 0.02
"""The share of the demand by which a log's meters may disagree with no fault of the operator."""

Values = Sequence[float]
Flags = Sequence[bool]
Rows = NDArray[np.float64]


def _settle(
    bus: Bus,
    units: Machines,
    demand: float,
    shed_above: float,
    noise: float,
    nominal: float,
    row: Any,
) -> None:
    switchings, starts = 0, 0
    for unit in units:
        if unit.kind == GENERATOR and unit.on != unit.was_on:
            switchings, starts = switchings + 1, starts + unit.on
    balance = physics.step(bus, units, demand, shed_above)
    conventional, renewable, available, count = 0.0, 0.0, 0.0, len(units)
    for index in range(count):
        unit = units[index]
        row[FIRST_POWER + index], row[FIRST_POWER + count + index] = unit.power, unit.setpoint
        if unit.kind == RENEWABLE:
            renewable += unit.power
            available += min(unit.available, unit.p_max)
        elif unit.kind == GENERATOR:
            conventional += unit.power
            row[FIRST_POWER + 2 * count + index] = unit.on
        else:
            row[FIRST_POWER + 2 * count + index] = unit.energy
    row[COST], row[DEMAND], row[SWITCHINGS], row[STARTS] = balance.cost, demand, switchings, starts
    row[RENEWABLE_INFEED], row[CONVENTIONAL_INFEED] = renewable, conventional
    row[VIOLATION] = _above(balance.violation, noise)
    row[CURTAILED] = _above(available - renewable, noise)
    row[UNSERVED], row[SURPLUS] = _above(balance.unserved, noise), _above(balance.surplus, noise)
    row[DUMPED] = _above(balance.dumped, noise)
    row[RESERVE_SHORTFALL] = _above(balance.reserve_shortfall, noise)
    row[OUTSIDE_BAND] = outside = balance.off_band > noise
    rho = balance.rho if outside else min(max(balance.rho, bus.rho_min), bus.rho_max)
    row[FREQUENCY] = np.rint(1e7 * (nominal - rho)) / 1e7 if bus.rho_max < math.inf else math.nan


def _above(power: float, noise: float) -> float:
    return power if power > noise else 0.0


def hold(
    bus: Bus,
    units: Machines,
    weather: Sequence[Values],
    out: Flags,
    noise: float,
    nominal: float,
    rows: Rows,
    command: Values,
) -> None:
    """One step, throughout which a `command` holds: each unit's setpoint, each generator's switch,
    each storage's lower and upper limit, and `shed_above`. The limits replace its rating."""
    place = len(units)
    for index in range(len(units)):
        unit = units[index]
        unit.setpoint = command[index]
        if unit.kind == GENERATOR:
            unit.on, place = command[place] != 0, place + 1
        elif unit.kind == STORAGE:
            unit.p_min, unit.p_max, place = command[place], command[place + 1], place + 2
    for part in range(len(weather)):
        demand = meet(units, weather[part], out)
        _settle(bus, units, demand, command[place], noise, nominal, rows[part])


def follow_rule(
    bus: Bus,
    units: Machines,
    weather: Sequence[Sequence[Values]],
    out: Sequence[Flags],
    noise: Values,
    nominal: float,
    rows: Rows,
    step_bus: Bus,
    worst: Machines,
    best: Machines,
    lean: Sequence[Values],
    rich: Sequence[Values],
    charge_setpoint: float,
) -> None:
    """Load following or cycle charging, which decide once a step. `step_bus`, `worst` and `best`
    are at that step, and `lean` and `rich` are its w^min and w^max."""
    for step in range(len(weather)):
        most, least = meet(worst, lean[step], out[step]), meet(best, rich[step], out[step])
        shed_above = rule_step.decide(
            step_bus, units, worst, best, most, least, charge_setpoint, noise[step]
        )
        for index in range(len(units)):
            if units[index].kind == STORAGE:
                units[index].p_min, units[index].p_max = worst[index].lower, worst[index].upper
        for part in range(len(weather[step])):
            demand = meet(units, weather[step][part], out[step])
            _settle(bus, units, demand, shed_above, noise[step], nominal, rows[step, part])


def run_station(
    bus: Bus,
    units: Machines,
    weather: Sequence[Sequence[Values]],
    out: Sequence[Flags],
    noise: Values,
    nominal: float,
    rows: Rows,
    order: Sequence[int],
    rule: station.Thresholds,
    charging: bool,
) -> bool:
    """The station rule, which decides at each plant step. Returns whether it is `charging`."""
    for step in range(len(weather)):
        for part in range(len(weather[step])):
            demand = meet(units, weather[step][part], out[step])
            shed_above, charging = station.decide(
                bus, units, order, rule, demand, charging, 1e-9 * demand
            )
            _settle(bus, units, demand, shed_above, noise[step], nominal, rows[step, part])
    return charging


def replay_log(
    bus: Bus,
    units: Machines,
    weather: Sequence[Sequence[Values]],
    out: Sequence[Flags],
    noise: Values,
    nominal: float,
    rows: Rows,
    logged: Sequence[Sequence[Values]],
) -> None:
    """The powers `logged`, by step, plant step and unit, on units that neither droop nor saturate.
    Those that the log lacks (NaN) balance the rest: renewables first, and then storages. Within
    the meters' error and the readings of stopped generators, the demand is what was supplied."""
    for step in range(len(weather)):
        for part in range(len(weather[step])):
            demand, powers = meet(units, weather[step][part], out[step]), logged[step][part]
            for index in range(len(units)):
                unit = units[index]
                if unit.kind == GENERATOR:
                    unit.on = powers[index] > RUNNING_SHARE * unit.p_max
                    unit.out = unit.out and not unit.on
                elif not math.isnan(powers[index]):
                    unit.out = unit.out and not powers[index]
            physics.set_limits(bus, units)
            lack, doubt = demand, METER_ERROR * demand
            for index in range(len(units)):
                unit = units[index]
                known = not math.isnan(powers[index])
                unit.setpoint = (powers[index] if unit.on else 0.0) if known else unit.lower
                lack -= unit.setpoint
                doubt += 0.0 if unit.on else abs(powers[index])
            for index in range(len(units) - 1, -1, -1):
                unit = units[index]
                if math.isnan(powers[index]):
                    rise = min(max(lack, 0.0), unit.upper - unit.lower)
                    unit.setpoint, lack = unit.setpoint + rise, lack - rise
            demand -= lack if abs(lack) <= doubt else 0.0
            _settle(bus, units, demand, math.inf, noise[step], nominal, rows[step, part])
