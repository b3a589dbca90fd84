"""First steps to choose from, and what the plant makes of each. Compiled."""

import math
from typing import Any

import numpy as np

from droopmpc.base.jit import compiled
from droopmpc.control import merit
from droopmpc.control.dynamic.recovery import meet
from droopmpc.model import physics

CANDIDATE = np.dtype(
    [
        *((name, float) for name in ("shed_above", "energy_at_worst", "capacity")),
        *((name, bool) for name in ("charging", "safe")),
    ],
    align=True,
)
"""Whether its generators stay at full power to charge; and then what w^min makes of it."""


@compiled
def try_out(
    bus: Any,
    units: Any,
    step: Any,
    slots: Any,
    candidates: Any,
    available: Any,
    demand: Any,
    tolerance: float,
    outcomes: Any,
) -> None:
    """`slots[c]` has the commitment of candidate c, and as `power` the least that each generator is
    to give at w^min. Write its setpoints and whether they are safe, and if so, for each scenario
    of `available` power and `demand`, `outcomes`: the cost, the unserved power and the stored
    energy after the step."""
    worst, best, near = units.copy(), units.copy(), tolerance / 10
    for c in range(len(candidates)):
        candidate, now = candidates[c], slots[c]
        for index in range(len(units)):
            worst[index] = best[index] = units[index]
            worst[index].power = now[index].power
        meet(worst, best, now)
        physics.set_limits(bus, worst)
        physics.set_limits(bus, best)
        merit.share_demand(worst, step.most)
        merit.lift_by_merit(bus, worst, best, 1.0, near)
        if candidate.charging:
            merit.lift_running_generators(worst, near)
        spread = (
            merit.fit_band(bus, worst, best, step.least, near) if bus.rho_max < math.inf else 0.0
        )
        candidate.shed_above = merit.place(bus, worst, step.most, spread, near)
        for index in range(len(units)):
            now[index].setpoint = best[index].setpoint = worst[index].setpoint
        lean = physics.step(bus, worst, step.most, candidate.shed_above)
        rich = physics.step(bus, best, step.least, candidate.shed_above)
        candidate.safe = lean.violation <= tolerance and rich.violation <= tolerance
        candidate.energy_at_worst = candidate.capacity = 0.0
        for unit in worst:
            candidate.energy_at_worst += unit.energy
            candidate.capacity += unit.upper if unit.kind != physics.RENEWABLE else 0.0

        for s in range(len(demand) if candidate.safe else 0):
            for index in range(len(units)):
                unit, start = best[index], units[index]
                unit.energy, unit.was_on = start.energy, start.was_on
                unit.hours_in_state = start.hours_in_state
                column = index + available.shape[1] - len(units)
                unit.available = available[s, column] if column >= 0 else 0.0
            outcome = physics.step(bus, best, demand[s], candidate.shed_above)
            outcomes[0, c, s], outcomes[1, c, s] = outcome.cost, outcome.unserved
            for unit in best:
                outcomes[2, c, s] += unit.energy
