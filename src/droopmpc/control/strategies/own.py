"""A user's function as a strategy. Nothing that it returns is taken on trust."""

import math
import numbers
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from droopmpc.base.errors import InputError
from droopmpc.base.names import respelt
from droopmpc.control.strategies.built_in import ByRule
from droopmpc.control.strategies.protocol import Decision, Setting, Situation
from droopmpc.model.plan import Plan
from droopmpc.model.plant import Action, PlantState
from droopmpc.model.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

Function = Callable[[Problem], Plan | Mapping[str, Any]]


class StrategyError(InputError):
    """A user's strategy failed at `step`. From `simulate`, `steps` holds the rows before it."""

    step: int
    steps: "pd.DataFrame | None" = None


class _UnusableError(Exception):
    pass


class Own:
    """Calls the function once a step. Where it has no plan, its plan's fallback applies, or else
    load following."""

    def __init__(self, setting: Setting, function: Function, name: str) -> None:
        self._plant, self._function, self._name = setting.plant, function, name
        self._rule = ByRule(setting)

    def decide(self, situation: Situation) -> Decision:
        plant = self._plant
        state = plant.describe(situation.state)
        problem = situation.outlook.problem(plant.grid, plant.step_hours, "sat_res_droop_mm", state)
        try:
            answer = self._function(problem)
        except Exception as error:
            raise self._error(situation, f"it raised {type(error).__name__}: {error}") from error
        try:
            return self._decision(answer, situation)
        except _UnusableError as error:
            raise self._error(situation, str(error)) from None

    def _error(self, situation: Situation, cause: str) -> StrategyError:
        error = StrategyError(f"strategy {self._name}, step {situation.step}: {cause}")
        error.step = situation.step
        return error

    def _decision(self, answer: object, situation: Situation) -> Decision:
        plan = answer if isinstance(answer, Plan) else None
        given = plan.to_dict() if plan else answer
        if not isinstance(given, Mapping):
            raise _UnusableError(f"it returned {given!r:.40}, not a Plan or a mapping")
        if given.get("status") not in ("infeasible", "unknown") or given.get("setpoints"):
            return Decision(self._action(given, situation), plan)
        if isinstance(given.get("fallback"), Mapping):
            return Decision(self._action(given["fallback"], situation), plan, "own")
        return Decision(self._rule.decide(situation).action, plan, "load_following")

    def _action(self, given: Mapping[str, Any], situation: Situation) -> Action:
        plant, grid, state = self._plant, self._plant.grid, situation.state
        setpoints = []
        for name, value in _first_values(given, "setpoints", grid.units, "unit").items():
            if isinstance(value, bool) or not (
                isinstance(value, numbers.Real) and math.isfinite(value)
            ):
                raise _UnusableError(f"setpoints.{name}: NaN or no finite number: {value!r:.40}")
            low, high = grid.units[name].setpoint_limits()
            setpoints.append(min(max(float(value), low), high))
        on = []
        switches = _first_values(given, "on", grid.generators, "generator")
        for index, (name, value) in enumerate(switches.items()):
            if not isinstance(value, numbers.Real | np.bool_) or value not in (0, 1):
                raise _UnusableError(f"on.{name}: {value!r:.40} is neither true nor false")
            on.append(bool(value))
            if situation.outlook.out[0, index]:
                if value:
                    raise _UnusableError(f"on.{name}: it is out of service, and may not run")
            elif on[-1] != state.on[index] and not plant.may_switch(state, index):
                raise _UnusableError(
                    f"on.{name}: it may not switch {'on' if value else 'off'} after only "
                    f"{state.hours_in_state[index]:g} h, before its minimum "
                    f"{'down time (min_down_hours)' if value else 'up time (min_up_hours)'}"
                )
        ceiling = _first(given.get("shed_above"), "shed_above") if grid.shedding else None
        if ceiling is not None and not (
            isinstance(ceiling, numbers.Real) and float(ceiling) > -math.inf
        ):
            raise _UnusableError(f"shed_above: {ceiling!r:.40} is not a number")
        action = Action(setpoints, on, math.inf if ceiling is None else float(ceiling))
        limits = given.get("limits")
        return action if limits is None else action.with_limits(self._limits(limits, state))

    def _limits(self, given: object, state: PlantState) -> list[tuple[float, float]]:
        """Within the ratings. One that is left out is the usual one."""
        storages = self._plant.grid.storages
        if not isinstance(given, Mapping):
            raise _UnusableError("limits: should map storages to their low and high")
        limits = dict(zip(storages, self._plant.storage_limits(state.energy), strict=True))
        for name, pair in respelt(given, storages).items():
            if name not in storages:
                known = ", ".join(storages) or "none"
                raise _UnusableError(f"limits.{name}: unknown storage; the grid has {known}")
            if not isinstance(pair, Mapping) or set(pair) - {"low", "high"}:
                raise _UnusableError(f"limits.{name}: should hold low and high, not {pair!r:.40}")
            values = []
            for key, sign, usual in zip(("low", "high"), (-1, 1), limits[name], strict=True):
                value = _first(pair.get(key, usual), f"limits.{name}.{key}")
                number = isinstance(value, numbers.Real) and not isinstance(value, bool)
                if not (number and sign * value >= 0):
                    side = "above" if sign > 0 else "below"
                    raise _UnusableError(
                        f"limits.{name}.{key}: should be a number, 0 or {side}, not {value!r:.40}"
                    )
                values.append(float(value))
            limits[name] = (
                max(values[0], storages[name].p_min),
                min(values[1], storages[name].p_max),
            )
        return list(limits.values())


def _first_values(
    given: Mapping[str, Any], key: str, names: Collection[str], kind: str
) -> dict[str, Any]:
    """The first step's value for each name, in the order of `names`."""
    values = given.get(key, None if names else {})
    if not isinstance(values, Mapping):
        raise _UnusableError(f"{key}: missing; it maps each {kind} to a value or a list of them")
    found = {}
    for name, value in respelt(values, names).items():
        if name not in names:
            raise _UnusableError(f"{key}.{name}: unknown {kind}; the grid has {', '.join(names)}")
        found[name] = _first(value, f"{key}.{name}")
    for name in names:
        if name not in found:
            raise _UnusableError(f"{key}.{name}: missing")
    return {name: found[name] for name in names}


def _first(value: Any, place: str) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple):
        return value
    if not value:
        raise _UnusableError(f"{place}: an empty list")
    return value[0]
