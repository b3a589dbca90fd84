"""What a person or a live system needs beside a plan: warnings, and a fallback if there is none."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from droopmpc.control.rules import rule_action
from droopmpc.model.certificate import Certificate, Certifier
from droopmpc.model.grid import Grid
from droopmpc.model.physics import HOURS_ROUNDING
from droopmpc.model.plan import Fallback, Plan, named_limits
from droopmpc.model.problem import Problem, State


def with_advice(problem: Problem, plan: Plan, solve: Callable[[Problem], Plan]) -> Plan:
    """`solve` plans the shorter horizons that the fallback tries."""
    hours = problem.horizon * problem.step_hours
    warnings = [*plan.warnings, *setting_warnings(problem.grid, problem.state, hours)]
    if plan.certificate is None:
        return replace(plan, warnings=warnings, fallback=_fallback(problem, solve))
    if problem.grid.shedding:
        warnings += _blackout(Certifier(problem), plan.certificate)
    return replace(plan, warnings=warnings)


def setting_warnings(grid: Grid, state: State, horizon_hours: float) -> Iterator[str]:
    for (name, storage), energy in zip(grid.storages.items(), state.stored(grid), strict=True):
        if not storage.x_min <= energy <= storage.x_max:
            side, key = ("below", "x_min") if energy < storage.x_min else ("above", "x_max")
            yield (
                f"{name} starts with {energy:g} {grid.energy_unit}, {side} its {key} of "
                f"{getattr(storage, key):g}, so that limit is widened for this horizon."
            )
    for name, generator in grid.generators.items():
        for way, key in (("up", "min_up_hours"), ("down", "min_down_hours")):
            if (hours := getattr(generator, key)) > horizon_hours + HOURS_ROUNDING:
                yield (
                    f"The minimum {way} time of {name} ({key}: {hours:g}) is longer than the "
                    f"horizon of {horizon_hours:g} h, so a plan cannot see all that a switch "
                    "commits it to."
                )


def _fallback(problem: Problem, solve: Callable[[Problem], Plan]) -> Fallback:
    """As in a closed loop: the plan of a halved horizon, or else the rule."""
    certifier, action = Certifier(problem.truncated(1), saturating=True), None
    while action is None and problem.horizon > 1:
        problem = problem.truncated(problem.horizon // 2)
        certificate = solve(problem).certificate
        action = certificate.actions[0] if certificate else None
    action = action or rule_action(certifier)
    lean = certifier.plant.step(certifier.start, action, certifier.worst[0])
    return Fallback(
        dict(zip(problem.grid.units, action.setpoints, strict=True)),
        dict(zip(problem.grid.generators, action.on, strict=True)),
        lean.unserved if lean.unserved > certifier.tolerance else 0.0,
        named_limits(problem.grid, lean),
    )


def _blackout(certifier: Certifier, certificate: Certificate) -> Iterator[str]:
    """Load that is shed beside a generator which is off because its minimum is too much."""
    grid, plant, state = certifier.grid, certifier.plant, certifier.start
    for step, (lean, weather) in enumerate(zip(certificate.worst, certifier.best, strict=True)):
        for index, (name, generator) in enumerate(grid.generators.items()):
            if lean.unserved <= certifier.tolerance or lean.state.on[index]:
                continue
            on = [running or other == index for other, running in enumerate(lean.state.on)]
            least = sum(lower for lower, _ in plant.limits(state.energy, on, weather))
            surplus = least - weather.demand
            if (
                surplus > plant.bus.dump_max + certifier.tolerance
                and index not in weather.unavailable
            ):
                yield (
                    f"At step {step + 1} the plan sheds {lean.unserved:.6g} {grid.power_unit} with "
                    f"{name} off, because demand down to {weather.demand:.6g} and the storage "
                    f"cannot take its minimum of {generator.p_min:g}. A dump load "
                    f"(grid.dump_load) of {surplus:.6g} {grid.power_unit} would let it run."
                )
                return
        state = (certificate.best or certificate.worst)[step].state
