"""First steps to choose from, and what the plant makes of each. Compiled.

A candidate is a commitment with one of the dispatches at which the step's cost bends, for the
likely weather. Its setpoints give that dispatch, and keep to the merit order in other weather.
"""

import math
from dataclasses import dataclass

import numpy as np

from droopmpc.base.jit import Records, compiled, inner
from droopmpc.control import merit
from droopmpc.control.dynamic import stage
from droopmpc.control.dynamic.pieces import Piece, cost_at
from droopmpc.control.dynamic.recovery import meet
from droopmpc.control.dynamic.stage import BusStep, Numerics, UnitStep
from droopmpc.control.guarded.iteration import MOST_KINKS, kinks, shedding_slope
from droopmpc.control.guarded.markov import locate
from droopmpc.model import physics
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.physics import GENERATOR, RENEWABLE, STORAGE, Bus, Machine

FREE, TRADED, ALL = range(3)
"""Which storages are forbidden to charge, of those that a dispatch does not charge. A lossy one
would otherwise take its share of each gust, and lose much of it."""
DISPATCHES = 3 * (MOST_KINKS + 1)
"""The most for one commitment."""


@dataclass(slots=True)
class Candidate:
    choice: int
    """Its place among the commitments."""
    hinted: bool
    shed_above: float
    energy_at_worst: float
    """In all storages, after w^min."""
    capacity: float
    in_band: float
    """The most that generators and storages can give, and the most inside the band."""


@dataclass(slots=True)
class Outcome:
    """Of a candidate in a scenario."""

    cost: float
    unserved: float


@inner
def _likely_step(
    bus: Bus, units: Records[Machine], slots: Records[UnitStep], weather: Array, step: BusStep
) -> tuple[Records[UnitStep], Records[BusStep]]:
    """Copies of `slots` and `step` for the mean of `weather`, with the storages' limits."""
    likely, steps, column = slots.copy(), np.empty(1, stage.STEP), 0
    steps[0] = step
    for index in range(len(units)):
        unit, slot = units[index], likely[index]
        if unit.kind == RENEWABLE:
            slot.low, column = 0.0 if slot.out else weather[:, column].mean(), column + 1
        elif unit.kind == STORAGE and not slot.out:
            left = physics.energy_left(unit, unit.energy)
            slot.low, slot.high = physics.storage_limits(unit, left, bus.step_hours)
    steps[0].most = weather[:, column:].sum() / len(weather)
    return likely, steps  # type: ignore[return-value]


@inner
def _stores(
    bus: Bus,
    units: Records[Machine],
    storage: int,
    slots: Records[UnitStep],
    cost: Records[Piece],
    size: int,
    found: Array,
) -> Array:
    """The kinks of a step's cost, each held to what the storage can give and take."""
    least = most = 0.0
    if storage >= 0:
        least = -physics.energy_drawn(units[storage], slots[storage].high, bus.step_hours)
        most = -physics.energy_drawn(units[storage], slots[storage].low, bus.step_hours)
    if not size:
        found[0] = least
        return found[:1]
    count = 0
    for stored in found[: kinks(cost, size, shedding_slope(bus, units, storage), found)]:
        stored, new = min(max(stored, least), most), True
        for other in found[:count]:
            new = new and other != stored
        if new:
            found[count], count = stored, count + 1
    return found[:count]


@compiled
def screen(
    bus: Bus,
    units: Records[Machine],
    numerics: Numerics,
    slots: Records[UnitStep],
    step: BusStep,
    weather: Array,
    masks: Integers,
    states: Integers,
    shocks: Array,
    shock_prices: Array,
    values: Array,
    levels: Array,
    stock: float,
) -> Array:
    """A rough cost of each commitment: in the likely weather, with an ideal merit order, and with
    `values[state, level]` after it. It is infinite for one that cannot serve w^min."""
    likely, means = _likely_step(bus, units, slots, weather, step)
    room, cost = stage.workspace(units)
    offers = stage.merit_order(bus, units, numerics, likely, means[0], room)
    scores, found = np.full(len(masks), np.inf), np.empty(MOST_KINKS)
    for c in range(len(masks)):
        capacity = harvest = least = price = 0.0
        for index in range(len(units)):
            unit, on = units[index], bool(masks[c] >> index & 1)
            if unit.kind == GENERATOR:
                capacity, least = capacity + on * unit.p_max, least + on * unit.p_min
                price += physics.switching_cost(unit, on) if on != unit.was_on else 0.0
            elif unit.kind == STORAGE:
                capacity, least = capacity + likely[index].high, least + likely[index].low
            else:
                harvest += physics.renewable_limits(unit, slots[index].low)[1]
        size = stage.step_cost(bus, units, numerics, likely, means[0], offers, masks[c], cost)
        if not size or capacity + harvest < step.most or least > step.least + bus.dump_max:
            continue
        left = stock * stage.retention(units, numerics)
        fixed, corner, rate = stage.reserve_hinge(bus, units, numerics, slots, step, masks[c])
        shortfall = fixed + rate * max(corner - left, 0.0)
        if bus.reserve_is_hard and shortfall > numerics.slack:
            continue
        price += bus.reserve_cost * shortfall
        for k in range(len(shocks)):
            price += shock_prices[k] * max(shocks[k] - capacity, 0.0)
        for stored in _stores(bus, units, numerics.storage, likely, cost, size, found):
            (below, share), row = locate(levels, left + stored), values[states[c]]
            after = row[below] + share * (row[below + 1] - row[below])
            scores[c] = min(scores[c], price + cost_at(cost, size, stored) + after)
    return scores


@inner
def _stack(units: Records[Machine], state: int, near: float) -> None:
    """Setpoints that give each `power` at ρ = 0. Units inside their limits meet a change first.
    Then a surplus backs off generators, charges the traded storages and the `state`'s own, and is
    curtailed last. A lack goes the other way."""
    down = up = 0.0
    for unit in units:
        unit.setpoint = unit.power
        inside = unit.lower + near < unit.power < unit.upper - near
        if unit.slope and unit.kind != RENEWABLE and inside:
            down = max(down, (unit.power - unit.lower) / unit.slope)
            up = max(up, (unit.upper - unit.power) / unit.slope)
    for turn in range(3):
        lowest, highest = down, up
        for index in range(len(units)):
            unit, stored = units[index], 1 + (index == state)
            if unit.slope and unit.kind != RENEWABLE:
                width = (unit.upper - unit.lower) / unit.slope
                if unit.power >= unit.upper - near:
                    if turn == (0 if unit.kind == GENERATOR else stored):
                        unit.setpoint += unit.slope * down
                        lowest = max(lowest, down + width)
                elif unit.power <= unit.lower + near and turn == (
                    2 if unit.kind == GENERATOR else stored - 1
                ):
                    unit.setpoint -= unit.slope * up
                    highest = max(highest, up + width)
        down, up = lowest, highest
    for unit in units:
        if unit.kind == RENEWABLE and unit.slope:
            unit.setpoint = unit.p_max + unit.slope * down
        elif unit.kind == RENEWABLE:
            unit.setpoint = unit.power


@inner
def _place(
    bus: Bus,
    worst: Records[Machine],
    best: Records[Machine],
    step: BusStep,
    room: float,
    near: float,
) -> float:
    """Fit the setpoints of `worst` to the band, less `room`, and to their limits. Returns the
    relay's ceiling."""
    rho, spread, reach = physics.balancing_rho(worst, step.most), 0.0, 0.0
    if rho == math.inf:
        # All that the units have is needed. The last to get there keeps the others' order.
        rho = -math.inf
        for unit in worst:
            rho = max(rho, (unit.upper - unit.setpoint) / unit.slope) if unit.slope else rho
    for unit in worst:
        unit.power = physics.droop_power(unit, rho)
        known = math.isfinite(rho) and unit.slope
        unit.setpoint = unit.setpoint + unit.slope * rho if known else unit.power
        if unit.slope and unit.kind != RENEWABLE:
            reach = max(reach, (unit.upper - unit.setpoint) / unit.slope)
    band = bus.rho_min, bus.rho_max
    if bus.rho_max < math.inf:
        bus.rho_min, bus.rho_max = (1 - room / 2) * band[0], (1 - room) * band[1]
        spread = merit.fit_band(bus, worst, best, step.least, near, reach)
    ceiling = merit.place(bus, worst, step.most, spread, near, reach)
    bus.rho_min, bus.rho_max = band
    return ceiling


@compiled
def try_out(
    bus: Bus,
    units: Records[Machine],
    numerics: Numerics,
    slots: Records[UnitStep],
    step: BusStep,
    weather: Array,
    masks: Integers,
    hint: tuple[int, float],
    with_limits: bool,
    band_room: float,
    tolerance: float,
    candidates: Records[Candidate],
    settings: Records[Records[UnitStep]],
    outcomes: Records[Records[Outcome]],
    energy: Array,
) -> int:
    """Write the candidates of `masks` that are safe at both extremes, and return their number.

    `hint` is a commitment and a power of the storage that is tried as well. `settings` get the
    setpoints. `outcomes` and `energy` (by storage) are the plant's in each scenario of `weather`.
    """
    likely, means = _likely_step(bus, units, slots, weather, step)
    room, cost = stage.workspace(units)
    offers = stage.merit_order(bus, units, numerics, likely, means[0], room)
    worst, best, near, state = units.copy(), units.copy(), tolerance / 10, numerics.storage
    count, found = 0, np.empty(MOST_KINKS)
    band_rooms = [band_room, 0.0] if bus.rho_max < math.inf else [0.0]
    for choice in range(len(masks)):
        size = stage.step_cost(bus, units, numerics, likely, means[0], offers, masks[choice], cost)
        stores = _stores(bus, units, state, likely, cost, size, found)
        for k in range(-1 if masks[choice] == hint[0] else 0, len(stores)):
            stored = stores[max(k, 0)]
            if k < 0 and state >= 0:
                stored = -physics.energy_drawn(units[state], hint[1], bus.step_hours)
            stage.dispatch(bus, units, numerics, likely, means[0], offers, masks[choice], stored)
            for held in range(ALL + 1 if with_limits else 1):
                candidate, now = candidates[count], settings[count]
                candidate.choice, candidate.hinted = choice, k < 0
                if not _hold(units, state, slots, likely, held, near, now):
                    continue
                for spare in band_rooms:
                    if _is_safe(
                        bus, units, worst, best, state, step, spare, tolerance, now, candidate
                    ):
                        _run(bus, units, best, weather, candidate, outcomes[count], energy[count])
                        count += 1
                        break
    return count


@inner
def _hold(
    units: Records[Machine],
    state: int,
    slots: Records[UnitStep],
    dispatch: Records[UnitStep],
    held: int,
    near: float,
    to: Records[UnitStep],
) -> bool:
    """Write `slots` with the `dispatch` and these storages `held`. False if that is nothing new."""
    new, running = held == FREE, False
    for index in range(len(units)):
        to[index] = slots[index]
        unit, slot = units[index], to[index]
        slot.on, slot.power = dispatch[index].on, dispatch[index].power
        running = running or (slot.on and unit.kind == GENERATOR)
        lossy = unit.charge_efficiency * unit.discharge_efficiency < 1 or unit.wear_cost > 0
        least = ALL if index == state else TRADED
        slot.no_charge = lossy and held >= least and slot.power > -near
        new = new or (slot.no_charge and held == least and (running or least == TRADED))
    return new


@inner
def _is_safe(
    bus: Bus,
    units: Records[Machine],
    worst: Records[Machine],
    best: Records[Machine],
    state: int,
    step: BusStep,
    room: float,
    tolerance: float,
    slots: Records[UnitStep],
    candidate: Candidate,
) -> bool:
    """Write the setpoints for the powers in `slots`, and step the plant at both extremes."""
    for index in range(len(units)):
        worst[index] = best[index] = units[index]
        worst[index].power = slots[index].power
    meet(worst, best, slots)
    physics.set_limits(bus, worst)
    physics.set_limits(bus, best)
    _stack(worst, state, tolerance / 10)
    candidate.shed_above = ceiling = _place(bus, worst, best, step, room, tolerance / 10)
    candidate.capacity = candidate.in_band = candidate.energy_at_worst = 0.0
    for index in range(len(units)):
        unit = worst[index]
        slots[index].setpoint = best[index].setpoint = unit.setpoint
        if unit.kind != RENEWABLE:
            candidate.capacity += unit.upper
            candidate.in_band += physics.droop_power(unit, bus.rho_max)
    lean = physics.step(bus, worst, step.most, ceiling)
    for unit in worst:
        candidate.energy_at_worst += unit.energy
    rich = physics.step(bus, best, step.least, ceiling)
    return lean.violation <= tolerance and rich.violation <= tolerance


@inner
def _run(
    bus: Bus,
    start: Records[Machine],
    units: Records[Machine],
    weather: Array,
    candidate: Candidate,
    outcomes: Records[Outcome],
    energy: Array,
) -> None:
    """Step `units`, which have their setpoints, from the state of `start` in each scenario."""
    for s in range(len(weather)):
        column = 0
        for index in range(len(units)):
            unit, before = units[index], start[index]
            unit.energy, unit.was_on = before.energy, before.was_on
            unit.hours_in_state = before.hours_in_state
            if unit.kind == RENEWABLE:
                unit.available, column = weather[s, column], column + 1
        balance = physics.step(bus, units, weather[s, column:].sum(), candidate.shed_above)
        outcomes[s].cost, outcomes[s].unserved, column = balance.cost, balance.unserved, 0
        for unit in units:
            if unit.kind == STORAGE:
                energy[s, column], column = unit.energy, column + 1
