"""How finely the cost to go is held. It follows from sizes and counts alone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from droopmpc.control.dynamic.optimum.fleet import Fleet, full_load_price
from droopmpc.model.outlook import Array
from droopmpc.model.physics import Machine

MOST_ZONES = 32
STEEPEST = 50
"""The highest worth of stored energy, as a multiple of the dearest generator's price."""


class Resolution(NamedTuple):
    zones: int
    lines: int
    second_lines: int


def resolution(
    fleet: Fleet, storages: Sequence[Machine], hours: float, effort: float
) -> Resolution:
    """The finest whose step takes about `effort` operations on lines, or else the coarsest."""
    if not storages:
        return Resolution(1, 1, 1)
    first = storages[0]
    swing = hours * (first.p_max - first.p_min) / ((first.x_max - first.x_min) or math.inf)

    def work(choice: Resolution) -> float:
        within_reach = min(choice.zones, 2 + swing * choice.zones)
        return fleet.count * math.prod(choice) * (within_reach + len(fleet.groups) / 4)

    # A storage that takes many steps to fill needs fine worths, and a small one needs zones.
    fine = 64 if swing < 0.1 else 32
    ladder = [(1, 16), (1, 24), (1, 32), (2, 32)]
    ladder += [(zones, fine) for zones in (2, 3, 4, 6, 8, 12, 16, 24, MOST_ZONES)]
    choices = [Resolution(*pair, pair[1] if len(storages) > 1 else 1) for pair in ladder]
    return max((c for c in choices if work(c) <= effort), key=work, default=choices[0])


def worths(
    storages: Sequence[Machine], generators: Sequence[Machine], hours: float, count: int
) -> Array:
    """About `count` worths of a unit of stored energy. They crowd where the storage competes with
    the generators, as it discharges and as it charges."""
    storage = max(storages, key=lambda unit: unit.x_max - unit.x_min)
    own = storage.power_cost / hours
    prices = [price / hours for g in generators for price in (g.power_cost, full_load_price(g))]
    prices = [price for price in prices if price > 0] or [abs(own) or 1.0]
    ends = np.array([min(prices), 1.04 * max(prices)])
    giving = np.maximum(ends - storage.wear_cost / hours, ends / 10) * storage.discharge_efficiency
    taking = ends / storage.charge_efficiency
    dearest = max(taking[1], own)
    negative = -dearest * np.array([STEEPEST, 1, 0.2][: 2 + (count > 24)])
    given = [*negative, 0.0, own, own + storage.price_reserve]
    free = count - len(set(given))
    below, above, charging = max(free // 5, 2), max(free // 5, 3), free // 5
    parts = [
        given,
        np.linspace(0, giving[0], below + 2)[1:-1],
        np.linspace(*giving, free - below - above - charging),
        np.linspace(taking[1], max(taking[0], giving[1]), charging, endpoint=False),
        dearest * STEEPEST ** (np.linspace(0, 1, above + 1)[1:] ** 2.5),
    ]
    found = np.unique(np.concatenate(parts))
    return found[np.diff(found, prepend=-math.inf) > 1e-9 * dearest]
