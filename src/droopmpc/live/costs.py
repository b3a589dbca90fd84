"""The cost of what was advised, beside that of what the plant did, one step at a time."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from droopmpc.live.operator import Operator
from droopmpc.live.plans import followed
from droopmpc.live.states import reports
from droopmpc.model import physics
from droopmpc.model.outlook import weather_at
from droopmpc.model.plant import Plant, PlantState
from droopmpc.model.problem import Weather
from droopmpc.study.plant_steps import RUNNING_SHARE


class StepCost(NamedTuple):
    time: int
    advised: float
    """Of the step's first plan, replayed from the plant's state in the step's mean weather."""
    actual: float
    estimated: bool
    """Whether the generators' power was not measured, and follows from the balance."""
    followed: bool
    """Whether the plant ran the generators that were advised."""


def step_costs(operator: Operator, start: int, end: int) -> list[StepCost]:
    """For the steps from that of `start` to before that of `end` which have a plan, measurements,
    and a state within a quarter of a step of either end."""
    with operator.lock:
        return list(_step_costs(operator, *map(operator.recent.number, (start, end))))


def totals(costs: Sequence[StepCost]) -> dict[str, Any]:
    return {
        "steps": len(costs),
        "advised": math.fsum(cost.advised for cost in costs),
        "actual": math.fsum(cost.actual for cost in costs),
        "steps_estimated": sum(cost.estimated for cost in costs),
        "steps_followed": sum(cost.followed for cost in costs),
    }


def _step_costs(operator: Operator, first: int, end: int) -> Iterator[StepCost]:
    recent, grid, plant = operator.recent, operator.grid, operator.plant
    start, stop, near = recent.start(first), recent.start(end), recent.step // 4
    backwards = reports(operator.database, grid, stop + near)
    states = dict(takewhile(lambda report: report[0] >= start - near, backwards))
    stamps = sorted(states)

    def state_at(time: int) -> Mapping[str, Any] | None:
        place = bisect_left(stamps, time)
        nearest = min(stamps[max(place - 1, 0) : place + 1], key=lambda t: abs(t - time), default=0)
        return states.get(nearest) if abs(nearest - time) <= near else None

    names = [*grid.generators, *grid.storages, *grid.uncertain]
    means = {name: recent.means(name, first, end)[:, 0].tolist() for name in names}
    for time, advice in sorted(operator.database.first_steps(start, stop).items()):
        row = recent.number(time) - first
        power = {name: values[row] for name, values in means.items()}
        values = [power[name] for name in grid.uncertain]
        opening, closing = state_at(time), state_at(time + recent.step)
        same_units = advice["setpoints"].keys() == grid.units.keys()
        if not (opening and closing and same_units) or np.isnan(values).any():
            continue
        before, after = (
            PlantState(
                [report["energy"][name] for name in grid.storages],
                [report["on"][name] for name in grid.generators],
                [math.inf] * len(grid.generators),
            )
            for report in (opening, closing)
        )
        weather = weather_at(grid, values, [name in opening["unavailable"] for name in grid.units])
        (outcome,) = followed(plant, before, advice, [weather])
        advised = plant.stage_cost(before, outcome.state, outcome.power, outcome.unserved)
        actual, estimated, ran = _actual(plant, before, after, power, weather)
        alike = ran == [advice["on"][name] for name in grid.generators]
        yield StepCost(time, advised, actual, estimated, alike)


def _actual(
    plant: Plant,
    before: PlantState,
    after: PlantState,
    power: Mapping[str, float],
    weather: Weather,
) -> tuple[float, bool, list[bool]]:
    grid, count = plant.grid, len(before.on)
    storages = plant.machines(before)[count : count + len(grid.storages)]
    stored = []
    for name, unit, energy in zip(grid.storages, storages, after.energy, strict=True):
        drawn = physics.energy_left(unit, unit.energy) - energy
        implied = drawn / abs(physics.energy_drawn(unit, math.copysign(1, drawn), plant.step_hours))
        stored.append(implied if math.isnan(power[name]) else power[name])
    generators = list(grid.generators.values())
    given = np.array([power[name] for name in grid.generators])
    ratings = np.array([unit.p_max for unit in generators])
    rest = weather.demand - sum(stored) - sum(weather.available)
    on = given > RUNNING_SHARE * ratings
    if estimated := bool(np.isnan(given).any()):
        # The least that they can have given, shared out over their ranges.
        on = np.array(after.on)
        least = on * [unit.p_min for unit in generators]
        room = on * ratings - least
        given = least + room * np.clip((rest - least.sum()) / (room.sum() or 1.0), 0, 1)
    powers = [*given.tolist(), *stored, *[0.0] * len(grid.renewables)]
    ran = after._replace(on=on.tolist())
    unserved = max(rest - float(ratings[on].sum()), 0.0)
    return plant.stage_cost(before, ran, powers, unserved), estimated, on.tolist()
