"""Setpoints that keep the frequency in its band, for an action that was planned without one."""

import dataclasses
import math
from collections.abc import Callable, MutableSequence, Sequence
from functools import cache
from typing import Any

import numpy as np

from droopmpc.control import merit, rule_step
from droopmpc.model import physics
from droopmpc.model.certificate import tolerance_for
from droopmpc.model.outlook import Outlook
from droopmpc.model.physics import GENERATOR, STORAGE, Bus, Machine, Machines
from droopmpc.model.plant import Action, Plant, PlantState

WORTH_COMPILING = 1000
"""After so many steps, a loop is taken to be long. Compiled code gives the same bits."""


class BandSetpoints:
    def __init__(self, plant: Plant) -> None:
        self._plant, self._steps = plant, 0
        free = dataclasses.replace(plant.bus, rho_min=-math.inf, rho_max=math.inf)
        self._fit: Callable[..., float] = _fit
        self._parts: list[Any] = [plant.bus, free, plant.machines(), plant.machines()]

    def __call__(self, action: Action, state: PlantState, outlook: Outlook) -> Action:
        """The same powers at w^min, in the merit order as far as the band allows."""
        self._steps += 1
        if self._steps == WORTH_COMPILING:
            from droopmpc.base.jit import records

            buses, machines = records(self._parts[:2], Bus), self._plant.machines()
            units = [records(machines, Machine) for _ in range(2)]
            self._fit, self._parts = _compiled(), [buses[0], buses[1], *units]
        grid = self._plant.grid
        low, high, count = outlook.low[0].tolist(), outlook.high[0].tolist(), len(grid.renewables)
        lean, rich = low[:count] + high[count:], high[:count] + low[count:]
        given: list[Any] = [list(action.setpoints), [*action.on, *state.energy], lean, rich]
        out: Any = outlook.out[0].tolist()
        if self._fit is not _fit:
            given, out = [np.array(values, float) for values in given], np.array(out)
        near = tolerance_for(grid, outlook) / 10
        ceiling = self._fit(*self._parts, *given, out, float(action.shed_above), near)
        return Action(list(map(float, given[0])), action.on, ceiling)


def _fit(
    bus: Bus,
    free: Bus,
    worst: Machines,
    best: Machines,
    setpoints: MutableSequence[float],
    state: Sequence[float],
    lean: Sequence[float],
    rich: Sequence[float],
    out: Sequence[bool],
    shed_above: float,
    near: float,
) -> float:
    """Replace `setpoints`, which are for the bus that is `free` of the band, and return the new
    `shed_above`. `state` has each generator's switch, and then each storage's energy."""
    most, least = rule_step.meet(worst, lean, out), rule_step.meet(best, rich, out)
    for index in range(len(worst)):
        worst[index].setpoint = setpoints[index]
        if worst[index].kind == GENERATOR:
            worst[index].on = state[index] != 0
        elif worst[index].kind == STORAGE:
            worst[index].energy = best[index].energy = state[index]
    # This moves the stored energy on, but leaves the limits as they were for the step.
    physics.step(free, worst, most, shed_above)
    for unit in worst:
        unit.setpoint = unit.power
    ceiling = rule_step.set_setpoints(bus, worst, best, most, least, False, near)
    for index in range(len(worst)):
        setpoints[index] = worst[index].setpoint
    return ceiling


@cache
def _compiled() -> Callable[..., float]:
    from droopmpc.base.jit import compiled, inner_module

    for module in (physics, merit, rule_step):
        inner_module(module)
    return compiled(_fit)
