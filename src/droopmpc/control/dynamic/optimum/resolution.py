"""How finely the cost to go is held. It follows from sizes and counts alone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from droopmpc.control.dynamic.optimum.fleet import Fleet, full_load_price
from droopmpc.model.outlook import Array
from droopmpc.model.physics import Bus, Machine

MOST_ZONES = 32
HELD_VALUES = 20_000
"""Even beyond the effort, a step may have this many values for each hour of its hold, up to 2."""
LONGEST_HOLD = 48
LASTING_HOURS = 8
"""A storage that lasts this long at full power leaves no need for short runs, or for holds."""
STEEPEST = 50
"""The highest worth of stored energy, as a multiple of the dearest generator's price."""


class Resolution(NamedTuple):
    zones: int
    lines: int
    second_lines: int
    holds: int = 1
    """A start from all off is held for at most so many steps."""


def resolution(
    fleet: Fleet, storages: Sequence[Machine], hours: float, effort: float, held: bool = True
) -> Resolution:
    """The finest whose step takes about `effort` operations on lines, or else the coarsest."""
    holds = _holds(fleet, storages, hours, effort) if held else 1
    if not storages:
        return Resolution(1, 1, 1, holds)
    first = min(storages, key=precedence)
    effort *= 2 if holds > 1 and len(storages) == 1 else 1
    swing = hours * (first.p_max - first.p_min) / ((first.x_max - first.x_min) or math.inf)

    def work(choice: Resolution) -> float:
        within_reach = min(choice.zones, 2 + swing * choice.zones)
        return fleet.count * math.prod(choice) * (within_reach + len(fleet.groups) / 4)

    # A storage that takes many steps to fill needs fine worths, and a small one needs zones.
    fine = 64 if swing < 0.1 else 32
    ladder = [(1, 16 if holds == 1 else 24), (1, 24), (1, 32), (2, 32)]
    ladder += [(zones, fine) for zones in (2, 3, 4, 6, 8, 12, 16, 24, MOST_ZONES)]
    choices = [Resolution(*pair, pair[1] if len(storages) > 1 else 1, holds) for pair in ladder]
    return max((c for c in choices if work(c) <= effort), key=work, default=choices[0])


def _holds(fleet: Fleet, storages: Sequence[Machine], hours: float, effort: float) -> int:
    """A hold that is cut much shorter than the minimum time gains too little."""
    if min(map(_hours_at_full_power, storages), default=0.0) >= LASTING_HOURS:
        return 1
    wanted = min(int(fleet.classes.first_hold.max()) + 1, LONGEST_HOLD)
    values = max(HELD_VALUES * min(wanted * hours, 2), effort / 4)
    fits = int(values // (fleet.count * (8, 24, 24 * 24)[min(len(storages), 2)]))
    return min(fits, wanted) if 3 * fits >= 2 * wanted else 1


def _hours_at_full_power(storage: Machine) -> float:
    return (storage.x_max - storage.x_min) / storage.p_max if storage.p_max else math.inf


def precedence(storage: Machine) -> tuple[float, float]:
    """The least is the first storage, whose energy the search chooses freely: the largest of the
    quick ones, or else the one that is emptied soonest."""
    return max(_hours_at_full_power(storage), LASTING_HOURS), storage.x_min - storage.x_max


def both_worths(
    bus: Bus, storages: Sequence[Machine], generators: Sequence[Machine], size: Resolution
) -> tuple[Array, Array]:
    """Of the first storage, and of the others together, among which the largest decides."""
    if not storages:
        return np.zeros(1), np.zeros(1)
    (first, *pooled), hours = storages, bus.step_hours
    prices = [price / hours for g in generators for price in (g.power_cost, full_load_price(g))]
    prices = [price for price in prices if price > 0] or [abs(first.power_cost / hours) or 1.0]
    ends = np.array([min(prices), 1.04 * max(prices)])
    if not pooled:
        return _worths(bus, first, ends, size.lines), np.zeros(1)
    second = max(pooled, key=lambda unit: unit.x_max - unit.x_min)
    # The two compete for a surplus where each would pay the same for it.
    ratio = second.charge_efficiency / first.charge_efficiency
    seconds = _worths(bus, second, ends, size.second_lines, [first.power_cost / hours / ratio])
    usual = seconds[seconds <= ends[1] * second.discharge_efficiency * (1 + 1e-9)][:-8:-2]
    shared = ratio * np.append(usual, second.power_cost / hours)
    return _worths(bus, first, ends, size.lines, shared.tolist()), seconds


def _worths(
    bus: Bus, storage: Machine, ends: Array, count: int, more: Sequence[float] = ()
) -> Array:
    """About `count` worths of a unit of stored energy, and `more`. They crowd where the storage
    competes with generators whose prices lie between the `ends`, as it discharges and charges."""
    hours = bus.step_hours
    own = storage.power_cost / hours
    giving = np.maximum(ends - storage.wear_cost / hours, ends / 10) * storage.discharge_efficiency
    taking = ends / storage.charge_efficiency
    dearest = max(taking[1], own)
    negative = -dearest * np.array([STEEPEST, 1, 0.2][: 2 + (count > 24)])
    given = [*negative, 0.0, own, own + storage.price_reserve]
    free = count - len(set(given))
    shedding = (bus.shedding_cost - storage.wear_cost) / hours * storage.discharge_efficiency
    given += [shedding] if dearest < shedding < STEEPEST**2 * dearest else []
    below, above, charging = max(free // 5, 2), max(free // 5, 3), free // 5
    parts = [
        [*given, *more],
        np.linspace(0, giving[0], below + 2)[1:-1],
        np.linspace(giving[0], giving[1], free - below - above - charging),
        np.linspace(taking[1], max(taking[0], giving[1]), charging, endpoint=False),
        dearest * STEEPEST ** (np.linspace(0, 1, above + 1)[1:] ** 2.5),
    ]
    found = np.unique(np.concatenate(parts))
    return found[np.diff(found, prepend=-math.inf) > 1e-4 * dearest]
