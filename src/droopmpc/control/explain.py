"""Why a problem has no plan, and from which step. Steps count from 1."""

from collections.abc import Callable

from droopmpc.model.certificate import Certifier
from droopmpc.model.controllers import law_of
from droopmpc.model.grid import DumpLoad
from droopmpc.model.physics import STORAGE, energy_drawn, energy_left, enough_running
from droopmpc.model.problem import Problem


def evident_cause(certifier: Certifier) -> tuple[int, str] | None:
    """The first step whose demand, or number of generators, is out of reach whatever the units
    did before.

    Each storage is credited with all the power that could have reached it (or left it), so a
    finding proves infeasibility without a solver.
    """
    plant, start = certifier.plant, certifier.start
    storages = [(i, unit) for i, unit in enumerate(plant.machines()) if unit.kind == STORAGE]
    fullest, emptiest = list(start.energy), list(start.energy)
    stopped: set[int] = set()
    dump = plant.bus.dump_max
    for step, (worst, best) in enumerate(zip(certifier.worst, certifier.best, strict=True)):
        hours = [spent + step * plant.step_hours for spent in start.hours_in_state]
        free = [
            plant.may_switch(start._replace(hours_in_state=hours), i) for i in range(len(hours))
        ]
        may_run = [on or may for on, may in zip(start.on, free, strict=True)]
        # An outage ends a minimum up time.
        stopped.update(worst.unavailable)
        must_run = [on and not free[i] and i not in stopped for i, on in enumerate(start.on)]
        in_service = [may for i, may in enumerate(may_run) if i not in worst.unavailable]
        if not enough_running(plant.bus, sum(in_service), len(in_service)):
            return step + 1, (
                f"min_generators is {plant.bus.min_generators}, but minimum down times let only "
                f"{sum(in_service)} of the {len(in_service)} generators in service run"
            )
        lean, rich = plant.limits(fullest, may_run, worst), plant.limits(emptiest, must_run, best)
        supply, least = sum(upper for _, upper in lean), sum(lower for lower, _ in rich)
        demand = 0.0 if certifier.grid.shedding else worst.demand
        if demand > supply + certifier.tolerance:
            return step + 1, f"demand up to {demand:.6g} exceeds supply of {supply:.6g}"
        if least > best.demand + dump + certifier.tolerance:
            return step + 1, (
                f"demand down to {best.demand:.6g} cannot absorb the least supply of {least:.6g}; "
                f"a dump load of {least - best.demand:.6g} would take the rest"
            )
        for place, (index, storage) in enumerate(storages):
            least_power = max(storage.p_min, demand - supply + lean[index][1])
            others = (
                least
                - rich[index][0]
                + sum(s.p_min - rich[i][0] for i, s in storages if i != index)
            )
            most_power = min(storage.p_max, best.demand + dump - others)
            drawn = [energy_drawn(storage, p, plant.step_hours) for p in (least_power, most_power)]
            fullest[place] = min(energy_left(storage, fullest[place]) - drawn[0], storage.x_max)
            emptiest[place] = max(energy_left(storage, emptiest[place]) - drawn[1], storage.x_min)
    return None


def explain(problem: Problem, has_no_plan: Callable[[Problem], bool]) -> str:
    """Find the shortest infeasible horizon by bisection, then what would make it feasible."""
    evident = evident_cause(Certifier(problem))
    feasible, infeasible = 0, evident[0] if evident else problem.horizon
    probe = infeasible - 1
    while infeasible - feasible > 1:
        if has_no_plan(problem.truncated(probe)):
            infeasible = probe
        else:
            feasible = probe
        probe = (feasible + infeasible) // 2
    cause = evident[1] if evident and evident[0] == infeasible else None
    return f"step {infeasible}: {cause or _cause(problem.truncated(infeasible), has_no_plan)}"


def _cause(problem: Problem, has_no_plan: Callable[[Problem], bool]) -> str:
    def helps(**changes: object) -> bool:
        return not has_no_plan(problem.model_copy(update=changes))

    grid = problem.grid
    worst, best = problem.worst_case()[-1], problem.best_case()[-1]
    if helps(grid=grid.with_units(lambda _: {"u_min": None, "u_max": None})):
        return "the setpoint limits allow no safe choice; without them there is a plan"
    if grid.band and helps(grid=grid.without_band()):
        return "the frequency band is too narrow for these droop gains; without it there is a plan"
    if grid.reserve and helps(grid=grid.model_copy(update={"reserve": None})):
        return "the reserve cannot be held; without it, or with its price_energy, there is a plan"
    if grid.min_generators and helps(grid=grid.model_copy(update={"min_generators": 0})):
        return (
            f"min_generators is {grid.min_generators}, and so many cannot run within their "
            "minimum powers and times; without it there is a plan"
        )
    largest = sum(unit.p_max for unit in grid.units.values())
    if helps(grid=grid.model_copy(update={"dump_load": DumpLoad(p_max=largest)})):
        return (
            f"demand down to {best.demand:.6g} leaves a surplus that the units cannot remove; "
            f"with a {'larger ' if grid.dump_load else ''}dump load there is a plan"
        )
    controller = law_of(problem.controller)
    if controller.prescient or not helps(controller="prescient"):
        return (
            f"no commitment meets demand of {worst.demand:.6g} with renewable power of "
            f"{sum(worst.available):.6g}, given the generators' limits and minimum times and "
            "the energy that can be in store by then"
        )
    swing = f"demand may be anywhere from {best.demand:.6g} to {worst.demand:.6g}"
    if not (controller.saturation and controller.renewable_droop) and helps(
        controller="sat_res_droop_mm"
    ):
        return (
            f"{swing}, and the droop of {problem.controller} cannot share the swings up to this "
            "step within the power and energy limits; sat_res_droop_mm has a plan up to here"
        )
    return f"{swing}, and the drooping units cannot share that swing within their limits"
