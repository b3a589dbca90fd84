"""Value iteration over the steps of the past, on a grid of stored energy. Compiled.

From a past step, anything may happen that followed one of its nearest neighbours. So unlike a
plan for a scenario, this cost to go has no hindsight, and no horizon.
"""

from typing import Any

import numpy as np

from droopmpc.base.jit import compiled, inner
from droopmpc.control.dynamic.commitments import LOCKED, NEXT, RUNNING

NODE = np.dtype([(name, float) for name in ("net", "need", "least", "spare")])
"""The demand that renewables left; the same at w^min; the demand at w^max; and the reserve."""
BLOCK = np.dtype([(name, float) for name in ("p_min", "p_max", "least_cost", "price", "largest")])
"""A commitment: its limits, its cost at p_min, its price above that, and its largest unit."""
WAYS = 3
"""Generators give the least that they must, the net demand, or all that they can."""


@inner
def _limits(bus: Any, storage: Any, x: float) -> tuple[float, float]:
    room = (storage.x_max - storage.x_min - x) / storage.charge_efficiency
    stock = x * storage.discharge_efficiency
    return max(storage.p_min, -room / bus.step_hours), min(storage.p_max, stock / bus.step_hours)


@inner
def _outcome(
    bus: Any, storage: Any, block: Any, node: Any, aim: float, x: float
) -> tuple[float, float]:
    """The cost of a step whose generators `aim` at a power, and the stored energy after it."""
    lower, upper = _limits(bus, storage, x)
    given = min(max(node.net - aim, lower), upper)
    fuel = min(max(node.net - given, block.p_min), block.p_max)
    cost = (
        block.least_cost + block.price * (fuel - block.p_min) + storage.wear_cost * max(given, 0.0)
    )
    cost += bus.shedding_cost * max(node.net - given - fuel, 0.0)
    if not bus.reserve_is_hard:
        spare = max(node.spare, block.largest * bus.reserve_largest)
        cost += bus.reserve_cost * max(node.net + spare - block.p_max - upper, 0.0)
    efficiency = 1 / storage.discharge_efficiency if given > 0 else storage.charge_efficiency
    return cost, x - bus.step_hours * given * efficiency


@inner
def _penalty(bus: Any, storage: Any, block: Any, node: Any, x: float) -> float:
    """For a commitment that the guarantee would not have allowed."""
    lower, upper = _limits(bus, storage, x)
    spare = max(node.spare, block.largest * bus.reserve_largest) * bus.reserve_is_hard
    lack = max(node.need + spare - block.p_max - upper, 0.0)
    surplus = max(block.p_min + lower - node.least - bus.dump_max, 0.0)
    return float(bus.shedding_cost * (lack + surplus))


@compiled
def iterate(
    bus: Any,
    storage: Any,
    blocks: Any,
    table: Any,
    prices: Any,
    nodes: Any,
    neighbours: Any,
    day: int,
    sweeps: int,
    levels: Any,
    values: Any,
) -> None:
    """Update `values[node, state, energy]`, going back through the times of day `sweeps` times.
    Node j + 1 follows node j, and `neighbours` share their time of day. The energies are `levels`,
    counted from x_min."""
    states, points = values.shape[1:]
    ahead = np.empty((len(nodes) // day, WAYS * states * points), np.float32)
    mean, best = (
        np.empty(WAYS * states * points, np.float32),
        np.empty((states, points), np.float32),
    )
    for turn in range(sweeps * day):
        time = day - 1 - turn % day
        # What each way to run cost from each node on, by the commitment state after the step.
        for j in range(time, len(nodes) - 1, day):
            for mask in range(len(blocks)):
                block = blocks[mask]
                for way in range(WAYS):
                    wish = nodes[j].net if way == 1 else way * block.p_max
                    aim, below = min(max(wish, block.p_min), block.p_max), 0
                    for point in range(points):
                        cost, x = _outcome(bus, storage, block, nodes[j], aim, levels[point])
                        # More energy before the step leaves no less after it.
                        while below < points - 2 and x > levels[below + 1]:
                            below += 1
                        width = levels[below + 1] - levels[below]
                        share = (x - levels[below]) / width if width else 0.0
                        for state in range(states):
                            if table[state, RUNNING] == mask:
                                left = values[j + 1, state, below]
                                rise = share * (values[j + 1, state, below + 1] - left)
                                ahead[j // day, (way * states + state) * points + point] = (
                                    cost + left + rise
                                )

        # The choice is made before it is known which neighbour's step comes.
        for i in range(time, len(nodes), day):
            for k in range(len(mean)):
                mean[k] = 0.0
            for j in neighbours[i]:
                row = ahead[j // day]
                for k in range(len(mean)):
                    mean[k] += row[k]
            for mask in range(len(blocks)):
                for point in range(points):
                    penalty = _penalty(bus, storage, blocks[mask], nodes[i], levels[point])
                    for state in range(states):
                        if table[state, RUNNING] == mask:
                            k = state * points + point
                            least = mean[k]
                            for way in range(1, WAYS):
                                least = min(least, mean[k + way * states * points])
                            best[state, point] = penalty + least / neighbours.shape[1]
            for state in range(states):
                for point in range(points):
                    values[i, state, point] = np.inf
                for mask in range(len(blocks)):
                    if not (mask ^ table[state, RUNNING]) & table[state, LOCKED]:
                        price, to = prices[table[state, RUNNING], mask], table[state, NEXT + mask]
                        for point in range(points):
                            values[i, state, point] = min(
                                values[i, state, point], price + best[to, point]
                            )
