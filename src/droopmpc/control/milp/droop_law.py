"""The droop law as mixed-integer constraints, with a binary for each saturation."""

from droopmpc.control.milp.compact_law import CompactLaw, law_tiers
from droopmpc.control.milp.limits import at_lower, at_upper, limit_drops, restrict_dump
from droopmpc.control.milp.limits import rho_limits as rho_limits
from droopmpc.control.milp.model import Model, Scenario
from droopmpc.control.milp.program import Terms, Variable
from droopmpc.control.milp.scaling import Scaled


def literal_model(scaled: Scaled) -> Model:
    """Problem 1 or Problem 3 as printed: the whole law at every step, at w^min and w^max.

    Where the gains are so far apart that its big-M rows would leak, the law is in compact form.
    """
    model = Model(scaled)
    if not scaled.controller.prescient:
        model.best = Scenario(scaled.best)
        model.add_physics(model.best)
    model.add_exact_losses()
    add_law = add_droop_law if len(law_tiers(scaled)) == 1 else CompactLaw
    for step in model.steps:
        add_law(model, step)
        if model.best:
            # Implied, but without it a narrow band takes minutes to prove.
            limit_drops(model, model.best, step)
    model.program.branch_first.clear()
    return model


def add_droop_law(model: Model, step: int) -> list[Variable]:
    """Tie the powers of both scenarios at `step` to one set of setpoints. Returns their ρ."""
    program, scaled = model.program, model.scaled
    program.big_m = True
    setpoints = [program.variable(unit.u_min, unit.u_max) for unit in scaled.units]
    rhos = []
    for scenario in filter(None, (model.worst, model.best)):
        rhos.append(program.variable(*rho_limits(scaled)))
        for index, setpoint in enumerate(setpoints):
            if index not in scenario.weather[step].unavailable:
                _add_unit_law(model, scenario, index, step, setpoint, rhos[-1])
        if scenario.dump and (at_edge := restrict_dump(model, scenario, step)) is not None:
            program.only_below(at_edge, rhos[-1], rhos[-1].lowBound)
    model.laws[step] = lambda values: ([values[u] for u in setpoints], values[rhos[0]])

    if model.best is not None and model.best.shed:
        # The relay holds ρ at its value at w^min, so w^max sheds only if it reaches that ρ too.
        worst, best = model.worst.shed[step], model.best.shed[step]
        span = rhos[0].upBound - rhos[0].lowBound
        sheds = program.binary()
        program.require({best: 1.0, worst: -1.0}, "<=", 0.0)
        program.require({best: 1.0, sheds: -best.upBound}, "<=", 0.0)
        program.require({rhos[0]: 1.0, rhos[1]: -1.0}, ">=", 0.0)
        program.require({rhos[0]: 1.0, rhos[1]: -1.0, sheds: span}, "<=", span)
    return rhos


def _add_unit_law(
    model: Model, scenario: Scenario, index: int, step: int, setpoint: Variable, rho: Variable
) -> None:
    """p = sat(lower, u + χρ, upper): p may fall short of u + χρ only at an upper limit, and
    exceed it only at a lower one. A generator that is off is exempt."""
    program, scaled = model.program, model.scaled
    unit, power = scaled.units[index], scenario.power[index][step]
    upper, lower = at_upper(model, scenario, index, step), at_lower(model, scenario, index, step)
    if lower:
        program.require(dict.fromkeys(upper + lower, 1.0), "<=", 1.0)

    most_short = max(unit.u_max + unit.gain * rho.upBound - power.lowBound, 0.0)
    most_over = max(power.upBound - unit.u_min - unit.gain * rho.lowBound, 0.0)
    for sign, big, excuses in ((1.0, most_short, upper), (-1.0, most_over, lower)):
        terms: Terms = {setpoint: sign, rho: sign * unit.gain, power: -sign}
        terms.update(dict.fromkeys(excuses, -big))
        if index in scaled.generators:
            program.require({**terms, model.on[index][step]: big}, "<=", big)
        else:
            program.require(terms, "<=", 0.0)
