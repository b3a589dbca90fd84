"""What both forms of the droop law need: the range of ρ, and binaries for being at a limit."""

from droopmpc.control.milp.model import Model, Scenario
from droopmpc.control.milp.program import Variable
from droopmpc.control.milp.scaling import UNLIMITED, Scaled


def rho_limits(scaled: Scaled) -> tuple[float, float]:
    """ρ^min and ρ^max, beyond which every drooping unit is saturated or the band ends."""
    if scaled.band and scaled.dump:
        return scaled.band
    sharing = [unit for unit in scaled.units if unit.gain]
    low = min(((min(u.p_min, 0.0) - u.u_max) / u.gain for u in sharing), default=0.0)
    high = max(((u.p_max - u.u_min) / u.gain for u in sharing), default=0.0)
    least, most = scaled.band or UNLIMITED
    return min(max(low, least), most), min(max(high, least), most)


def limit_drops(model: Model, best: Scenario, step: int) -> None:
    """From w^min to w^max, no unit drops by more than χ times the width of the band."""
    scaled, worst = model.scaled, model.worst
    if not scaled.band:
        return
    for index, unit in enumerate(scaled.units):
        at_worst, at_best = worst.power[index][step], best.power[index][step]
        most = unit.gain * scaled.band_width
        if at_worst is at_best or most >= at_worst.upBound - at_best.lowBound:
            continue
        if index in scaled.generators:
            terms = {at_worst: 1.0, at_best: -1.0, model.on[index][step]: -most}
            model.program.require(terms, "<=", 0.0)
        else:
            model.program.require({at_worst: 1.0, at_best: -1.0}, "<=", most)


def at_upper(model: Model, scenario: Scenario, index: int, step: int) -> list[Variable]:
    """A new binary for each limit at which a unit may give less than u + χρ."""
    scaled, power = model.scaled, scenario.power[index][step]
    if not scaled.controller.saturation and index not in scaled.renewables:
        return []
    binaries = [_at_top(model, power)]
    if index in scaled.storages:
        binaries.append(_below(model, scenario.stock[index][step + 1], 0.0))
    return binaries


def at_lower(model: Model, scenario: Scenario, index: int, step: int) -> list[Variable]:
    """A new binary for each limit at which it may give more."""
    scaled, power = model.scaled, scenario.power[index][step]
    if not scaled.controller.saturation:
        return []
    lowest = scaled.units[index].p_min if index in scaled.generators else power.lowBound
    binaries = [_below(model, power, lowest)]
    if index in scaled.storages:
        stock = scenario.stock[index][step + 1]
        binaries.append(_at_top(model, stock))
    return binaries


def restrict_dump(model: Model, scenario: Scenario, step: int) -> Variable | None:
    """The dump load takes only what the units cannot remove. With a band, this returns a binary
    for the caller to tie to ρ at the top of the band, which is one such case."""
    program, scaled = model.program, model.scaled
    drooping = [index for index in range(len(scaled.units)) if scaled.gain(index, step)]
    generators = [index for index in drooping if index in scaled.generators]
    cases = [program.binary()]
    if not scaled.band and scaled.controller.saturation:
        for index in drooping:
            lowest = dict.fromkeys(at_lower(model, scenario, index, step), -1.0)
            program.require({cases[0]: 1.0, **lowest}, "<=", 0.0)
    elif not scaled.band:
        # An affine unit would never leave a surplus, so none may be in service.
        cases[0].upBound = int(drooping == generators)
        for index in generators:
            program.require({cases[0]: 1.0, model.on[index][step]: 1.0}, "<=", 1.0)
    if not scaled.controller.saturation:
        for index in generators:
            cases.append(_below(model, scenario.power[index][step], scaled.units[index].p_min))
            program.require({cases[-1]: 1.0, model.on[index][step]: -1.0}, "<=", 0.0)
    program.require({scenario.dump[step]: 1.0, **dict.fromkeys(cases, -scaled.dump)}, "<=", 0.0)
    return cases[0] if scaled.band else None


def _below(model: Model, variable: Variable, end: float) -> Variable:
    binary = model.program.binary()
    model.program.only_below(binary, variable, end)
    model.program.branch_first.append(binary)
    return binary


def _at_top(model: Model, variable: Variable) -> Variable:
    binary = model.program.binary()
    model.program.only_at_top(binary, variable)
    model.program.branch_first.append(binary)
    return binary
