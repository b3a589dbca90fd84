"""The unit in which a program counts cost, so that a price that is never paid changes nothing.

Each cost is a weight on something that is never negative (for a storage, on its room at the end).
So counting a very high weight as lower than it is leaves a lower bound, and a plan that does not
pay that weight reaches the bound at its true cost.
"""

from typing import NamedTuple

from droopmpc.model.physics import Bus, Machine
from droopmpc.model.plant import Plant
from droopmpc.model.problem import Problem

ALIKE = 16.0
"""Weights within this factor of the least set the size of the tie-break."""
MAX_WEIGHT = 1e4
"""The most that a weight counts, in units of the program's cost."""
NEXT_WITHIN = 100.0
"""A further scale takes in the next weight, and all within this factor of it."""


class CostScale(NamedTuple):
    base: float
    """What a cost of 1 in the program stands for."""
    small: float
    """The weight beside which the tie-break and the tolerance are small."""
    spread: float
    """The largest weight of the problem over the least."""


def cost_scales(problem: Problem, power_base: float) -> list[CostScale]:
    """The scales to try in turn. In the last, every weight counts in full."""
    plant, hours = Plant(problem.grid, problem.step_hours), problem.step_hours
    units = plant.machines(plant.start(problem.state))
    parts: list[Machine | Bus] = [plant.bus, *units]
    weights = sorted(w for p in parts for w in prices_of(p, power_base, hours).values() if w) or [
        1.0
    ]
    small = max(weight for weight in weights if weight <= ALIKE * weights[0])
    # A storage with room earns its price, so that price must count in full from the start.
    earned = [unit.power_cost for unit in units if unit.energy < unit.x_max]
    bases = [max(small, power_base * max(earned, default=0.0) / MAX_WEIGHT)]
    while dearer := [weight for weight in weights if weight / MAX_WEIGHT > bases[-1]]:
        bases.append(max(w for w in dearer if w <= NEXT_WITHIN * dearer[0]) / MAX_WEIGHT)
    return [CostScale(base, small, weights[-1] / weights[0]) for base in bases]


def prices_of(part: Machine | Bus, power: float, step_hours: float) -> dict[str, float]:
    """By field, what a switch or a running step costs, or else `power` for one step."""
    amounts = {"running_cost": 1.0, "switch_cost": 1.0, "start_cost": 1.0}
    amounts |= {"power_cost": power, "wear_cost": power, "price_reserve": power * step_hours}
    amounts |= {"shedding_cost": power, "reserve_cost": power}
    return {key: size * price for key, size in amounts.items() if (price := getattr(part, key, 0))}
