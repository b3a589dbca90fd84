"""The fast formulation's model: a lower bound without setpoints, made exact where it must be.

docs/milp.md shows why each constraint here holds for some optimal plan of the paper's problem.
"""

import itertools
from dataclasses import dataclass

from droopmpc.control.milp.compact_law import CompactLaw
from droopmpc.control.milp.limits import limit_drops
from droopmpc.control.milp.model import Model, Scenario, Schedule
from droopmpc.control.milp.program import Variable
from droopmpc.control.milp.scaling import Scaled
from droopmpc.control.milp.tiers import Tier, TieredRho, tiers_of


@dataclass(frozen=True)
class Detail:
    """How much of the paper's problem a relaxation holds."""

    best_case: bool
    exact_losses: bool = False
    exact_steps: frozenset[int] = frozenset()
    exact_losses_until: tuple[int, int] = (0, 0)
    """Short of `exact_losses`: for how many steps they are exact at w^min and at w^max."""
    unsaturated: bool = False
    """No storage saturates at an exact step. That is a restriction, and gives no bound."""


def relaxed_model(scaled: Scaled, detail: Detail, schedule: Schedule | None = None) -> Model:
    """The model at this detail; with `schedule`, for that commitment only."""
    model = Model(scaled, schedule)
    if detail.best_case:
        _add_best_case(model, detail)
    if detail.exact_losses:
        model.add_exact_losses()
    else:
        for scenario, steps in zip(
            (model.worst, model.best), detail.exact_losses_until, strict=True
        ):
            if scenario and steps:
                model.add_complementarity(scenario, range(steps))
    _order_charging(model)
    laws = [CompactLaw(model, step) for step in sorted(detail.exact_steps)]
    if scaled.all_units_yield:
        _order_saturations(model, laws, detail.unsaturated)
    return model


def _order_saturations(model: Model, laws: list[CompactLaw], forbid: bool) -> None:
    """A storage that is full or empty has no memory of earlier steps. So branching first looks for
    the last step at which it is."""
    limits = [
        law.saturated.get((at_worst, index, side), [])
        for at_worst, side in ((False, -1), (True, 1))
        for law in reversed(laws)
        for index in model.scaled.storages
    ]
    program, of_energy = model.program, [binaries[-1] for binaries in limits if binaries]
    program.branch_first = list(dict.fromkeys(of_energy + program.branch_first))
    if forbid:
        program.big_m = False
        for binary in itertools.chain(*limits):
            binary.upBound = 0


def _order_charging(model: Model) -> None:
    """A storage that charges at w^min does not discharge at w^max."""
    for index, modes in model.best.charging.items() if model.best else ():
        for at_best, at_worst in zip(modes, model.worst.charging.get(index, ()), strict=False):
            model.program.require({at_best: 1.0, at_worst: -1.0}, ">=", 0.0)


def _add_best_case(model: Model, detail: Detail) -> None:
    program, scaled, worst = model.program, model.scaled, model.worst
    best = model.best = Scenario(scaled.best)
    for index, unit in enumerate(scaled.units):
        if unit.gain:
            continue
        if index in scaled.renewables:
            best.power[index] = [_held_renewable(model, index, step) for step in model.steps]
        else:
            best.power[index] = worst.power[index]
            if index in scaled.storages:
                best.stock[index] = worst.stock[index]
    model.add_physics(best)

    tiers = tiers_of((unit.gain, unit.p_max - min(unit.p_min, 0.0)) for unit in scaled.units)
    for step in model.steps:
        if best.dump:
            program.require({best.dump[step]: 1.0, worst.dump[step]: -1.0}, ">=", 0.0)
        if best.shed:
            program.require({best.shed[step]: 1.0, worst.shed[step]: -1.0}, "<=", 0.0)
        if scaled.controller.saturation:
            _share_freely(model, best, step)
        else:
            _share_in_proportion(model, best, step, tiers, step in detail.exact_steps)


def _held_renewable(model: Model, index: int, step: int) -> Variable:
    """A renewable with χ = 0 keeps its power of w^min, unless a lower limit lifts it."""
    scaled, at_worst = model.scaled, model.worst.power[index][step]
    lower, available = scaled.renewable_limits(index, scaled.best[step])
    floor = max(lower, min(scaled.units[index].u_min, available))
    if floor <= at_worst.lowBound:
        return at_worst
    at_best = model.program.variable(floor, available)
    model.program.require({at_best: 1.0, at_worst: -1.0}, ">=", 0.0)
    return at_best


def _share_freely(model: Model, best: Scenario, step: int) -> None:
    """With saturation only Lemma 2 is left: no more fuel and no less energy than at w^min."""
    scaled, worst = model.scaled, model.worst
    for index in scaled.generators:
        if scaled.units[index].gain:
            terms = {best.power[index][step]: 1.0, worst.power[index][step]: -1.0}
            model.program.require(terms, "<=", 0.0)
    for index in scaled.storages:
        if scaled.units[index].gain:
            terms = {best.stock[index][step + 1]: 1.0, worst.stock[index][step + 1]: -1.0}
            model.program.require(terms, ">=", 0.0)
    limit_drops(model, best, step)


def _share_in_proportion(
    model: Model, best: Scenario, step: int, tiers: list[Tier], exact: bool
) -> None:
    """Without saturation, storages and running generators drop by χ·d, with d = ρ^L − ρ^H.
    A renewable drops by at most that."""
    program, scaled, worst = model.program, model.scaled, model.worst
    gains = {i: gain for i in range(len(scaled.units)) if (gain := scaled.gain(i, step))}
    if not gains:
        return
    swing = scaled.worst[step].demand - scaled.best[step].demand
    for index in scaled.renewables:
        at_best, at_worst = best.power[index][step], worst.power[index][step]
        # Setpoint limits can force more harvest than the least, but only an exact step sees them.
        swing += (at_best.upBound if exact else at_best.lowBound) - at_worst.lowBound
    storage_gain = sum(gains.get(index, 0.0) for index in scaled.storages)
    widest = min(swing / (storage_gain or min(gains.values())), scaled.band_width)
    signal = TieredRho(program, tiers, 0.0, widest)

    for index, gain in gains.items():
        if not worst.power[index][step].upBound and index in scaled.renewables:
            continue
        spread, weight = signal.times(gain)
        drop = {worst.power[index][step]: 1.0, best.power[index][step]: -1.0}
        program.require({**drop, spread: -weight}, "==" if index in scaled.storages else "<=", 0.0)
        if index in scaled.generators:
            on, most = model.on[index][step], weight * spread.upBound
            program.require({**drop, spread: -weight, on: -most}, ">=", -most)
            program.require(
                {**drop, on: -min(swing * gain / (storage_gain + gain), most)}, "<=", 0.0
            )
        elif index in best.charge:
            more = {best.charge[index][step]: 1.0, worst.charge[index][step]: -1.0}
            program.require(more, ">=", 0.0)
            program.require({**more, spread: -weight}, "<=", 0.0)
