"""One step's setpoints, from the powers that are wanted at w^min.

A unit inside its limits has no choice: u + χρ = p. One at a limit may be told to go beyond it,
and then responds only after ρ has fallen that far. Those choices set the merit order.

`worst` and `best` are the units at the two extremes, with their limits set. Until `place` has
run, a `setpoint` is a command: u + χρ at w^min. Like `physics.py`, this also runs compiled.
"""

import math

from droopmpc.model.physics import (
    GENERATOR,
    RENEWABLE,
    STORAGE,
    Bus,
    Machine,
    Machines,
    balancing_rho,
    total_power,
)

LIFT_SHARES = ((1.0, 1.0), (1.0, 0.0), (0.5, 0.0), (0.25, 0.0), (0.0, 0.0))
"""The share of the full lift that renewables get in the first step and in later ones, most first.
A lift raises a setpoint beyond the power wanted at w^min, so that kinder weather is harvested."""
BISECTIONS = 14


def at_upper(unit: Machine, near: float) -> bool:
    return unit.power >= unit.upper - near


def share_demand(units: Machines, demand: float) -> None:
    """An operator's dispatch, as powers and commands: renewables first, then generators up to the
    `power` that they come with, then storage, and then generators in full, cheapest first."""
    lack = demand
    for unit in units:
        unit.setpoint, unit.power = unit.power, unit.lower
        lack -= unit.lower
    for turn in range(5):
        kind = RENEWABLE if turn == 0 else STORAGE if 2 <= turn <= 3 else GENERATOR
        while lack > 0:
            chosen, top = -1, 0.0
            for index in range(len(units)):
                unit = units[index]
                # Every storage stops charging before any starts to discharge.
                reach = min(
                    unit.upper, unit.setpoint if turn == 1 else 0.0 if turn == 2 else math.inf
                )
                dearer = chosen >= 0 and (
                    kind != GENERATOR or unit.power_cost >= units[chosen].power_cost
                )
                if unit.kind == kind and unit.power < reach and not dearer:
                    chosen, top = index, reach
            if chosen < 0:
                break
            unit = units[chosen]
            unit.power, lack = min(top, unit.power + lack), lack - (top - unit.power)
    for unit in units:
        unit.setpoint = unit.power


def lift_by_merit(bus: Bus, worst: Machines, best: Machines, lift: float, near: float) -> None:
    """A surplus first backs off generators, then goes to storage, and only then is curtailed."""
    generators_done = 0.0
    for unit in worst:
        if unit.kind == GENERATOR and unit.slope:
            generators_done = max(generators_done, (unit.setpoint - unit.lower) / unit.slope)
    depth = generators_done
    for index in range(len(worst)):
        unit = worst[index]
        if unit.kind == STORAGE and unit.slope:
            if bus.saturation and at_upper(unit, near):
                unit.setpoint += unit.slope * generators_done
            depth = max(depth, (unit.setpoint - unit.p_min) / unit.slope)
        elif unit.kind == RENEWABLE and at_upper(unit, near) and not unit.out:
            # One that can saturate and droops is safe in any weather, forecast or not.
            top = unit.p_max if bus.saturation and unit.slope else best[index].available
            unit.setpoint += lift * max(top + unit.slope * depth - unit.setpoint, 0.0)


def keep_storage_low(worst: Machines, best: Machines, near: float) -> None:
    """Keep room in storage at w^max, for steps in which it must take the generators' minimum.

    A storage that gives all it can at w^min goes on doing so until every other unit has backed
    off, and so also gives what kinder weather has left in it.
    """
    others_done = 0.0
    for unit in worst:
        if unit.kind != STORAGE and unit.slope:
            others_done = max(others_done, (unit.setpoint - unit.lower) / unit.slope)
    for index in range(len(worst)):
        unit = worst[index]
        if unit.kind == STORAGE and unit.slope and at_upper(unit, near):
            unit.setpoint = max(unit.setpoint, best[index].upper) + unit.slope * others_done


def lift_running_generators(worst: Machines, near: float) -> None:
    """Hold generators at their full power until the storage can take no more. Only then do they
    back off, and after them the renewables."""
    stored = 0.0
    for unit in worst:
        if unit.kind == STORAGE and unit.slope:
            unit.setpoint = unit.power
            stored = max(stored, (unit.power - unit.lower) / unit.slope)
    depth = stored
    for unit in worst:
        if unit.kind == GENERATOR and unit.slope:
            unit.setpoint += unit.slope * stored * at_upper(unit, near)
            depth = max(depth, (unit.setpoint - unit.lower) / unit.slope)
        elif unit.kind == RENEWABLE and unit.slope and at_upper(unit, near):
            unit.setpoint = unit.p_max + unit.slope * depth


def fit_band(
    bus: Bus, worst: Machines, best: Machines, demand: float, near: float, reach: float = math.inf
) -> float:
    """Take back as little of the lifts as the band needs at w^max, whose demand is `demand`.
    Returns how far ρ then falls from w^min to w^max. `_place_in_band` explains `reach`."""
    width = bus.rho_max - bus.rho_min
    _cap_lifts(worst, best, width)
    low, share = 0.0, 1.0
    if _supply(worst, best, share, width) > demand + near:
        for _ in range(BISECTIONS):
            if _supply(worst, best, (low + share) / 2, width) > demand:
                share = (low + share) / 2
            else:
                low = (low + share) / 2
        share = low
    _supply(worst, best, share, width)
    for index in range(len(worst)):
        worst[index].setpoint = best[index].setpoint
    spread = min(max(-balancing_rho(best, demand + near), 0.0), width)
    # Renewables back off before the top of the band, however much more is available.
    _cap_lifts(worst, best, _place_in_band(bus, spread, reach) - bus.rho_min)
    return spread


def _place_in_band(bus: Bus, spread: float, reach: float) -> float:
    """ρ at w^min. Most of the spare room stays below it, where nothing else guards against weather
    beyond the interval. If a rise of ρ by `reach` takes every unit to its limit, what that leaves
    over goes to the other side, where it saves curtailing a gust."""
    spare = bus.rho_max - bus.rho_min - spread
    above = min(max(spare - reach, spare / 5), 4 * spare / 5)
    return max(bus.rho_min + spread + above, 0.0)


def _cap_lifts(worst: Machines, best: Machines, room: float) -> None:
    for index in range(len(worst)):
        unit = worst[index]
        unit.setpoint = max(min(unit.setpoint, best[index].upper + unit.slope * room), unit.power)


def _supply(worst: Machines, best: Machines, share: float, spread: float) -> float:
    """At w^max, with this `share` of each lift, once ρ has fallen by `spread`."""
    for index in range(len(worst)):
        unit = worst[index]
        best[index].setpoint = unit.power + share * (unit.setpoint - unit.power)
    return total_power(best, -spread)


def place(
    bus: Bus, worst: Machines, demand: float, spread: float, near: float, reach: float = math.inf
) -> float:
    """Turn commands into setpoints, and return the ρ above which the relay is to shed.

    Adding χ·c to every setpoint only moves ρ by −c, which serves to meet the setpoint limits and
    to place the `spread` of ρ in the band.
    """
    supply, stiffest, exhausted = 0.0, 0.0, bus.saturation
    for unit in worst:
        supply, stiffest = supply + unit.power, max(stiffest, unit.slope)
        exhausted = exhausted and at_upper(unit, near)
    wish = 0.0
    if bus.rho_max < math.inf:
        wish = _place_in_band(bus, spread, reach)
        if supply > demand + near:
            wish, spread = bus.rho_min, 0.0  # where the dump load takes over
    low, high = _rho_range(bus, worst, spread, -1.0)
    if (low - high) * stiffest > near:
        low, high = _rho_range(bus, worst, spread, near)
    rho = min(max(wish, low), high)
    for unit in worst:
        setpoint = unit.setpoint - unit.slope * rho if unit.on and not unit.out else 0.0
        unit.setpoint = min(max(setpoint, unit.u_min), unit.u_max) + 0.0
    return math.inf if demand - supply <= near else bus.rho_max if exhausted else rho


def _rho_range(bus: Bus, worst: Machines, spread: float, near: float) -> tuple[float, float]:
    """The ρ at which setpoints within their limits give these commands. With `near` above 0, or
    any others that give the same powers."""
    low, high = bus.rho_min + spread, bus.rho_max
    for unit in worst:
        if not unit.slope:
            continue
        least, most = unit.setpoint, unit.setpoint
        if near > 0 and at_upper(unit, near) and (bus.saturation or unit.kind == RENEWABLE):
            least, most = unit.power if bus.saturation else least, math.inf
        if near > 0 and bus.saturation and unit.power <= unit.lower + near:
            least = -math.inf
        low = max(low, (least - unit.u_max) / unit.slope)
        high = min(high, (most - unit.u_min) / unit.slope)
    return low, high
