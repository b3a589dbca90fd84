"""The droop law without setpoint variables: the conditions under which setpoints exist.

With d = ρ^L − ρ^H, a unit drops by χ·d from w^min to w^max, or by less if it is at its upper limit
at w^min or at its lower one at w^max. A setpoint limit bounds p − χρ, unless the unit is saturated
on that side. χ appears only in χ·ρ and χ·d, which `tiers.py` keeps near 1.
"""

import math
from collections.abc import Iterable, Mapping

from droopmpc.control.milp.limits import at_lower, at_upper, restrict_dump, rho_limits
from droopmpc.control.milp.model import Model, Scenario
from droopmpc.control.milp.program import Variable
from droopmpc.control.milp.scaling import Scaled
from droopmpc.control.milp.tiers import Tier, TieredRho, tiers_of

INACTIVE_LIMIT = 1e4
"""A setpoint limit that leaves this much room is left out. The certificate still holds it."""


def binding_limits(scaled: Scaled) -> dict[int, dict[int, float]]:
    """For each unit, its u_min (key −1) and u_max (key 1), if they can bind at any ρ in range."""
    low, high = rho_limits(scaled)
    limits: dict[int, dict[int, float]] = {}
    for index, unit in enumerate(scaled.units):
        u_min, u_max = unit.setpoint_limits
        lowest = 0.0 if index in scaled.renewables else unit.p_min
        limits[index] = {}
        if u_min > max(lowest - unit.gain * high, -INACTIVE_LIMIT):
            limits[index][-1] = u_min
        if u_max < min(unit.p_max - unit.gain * low, INACTIVE_LIMIT):
            limits[index][1] = u_max
    return limits


def law_tiers(scaled: Scaled) -> list[Tier]:
    extents = []
    for unit, limits in zip(scaled.units, binding_limits(scaled).values(), strict=True):
        farthest = max(map(abs, limits.values()), default=0.0)
        extents.append((unit.gain, unit.p_max - min(unit.p_min, 0.0) + farthest))
    return tiers_of(extents, max(map(abs, rho_limits(scaled))))


class CompactLaw:
    """Ties the powers of both scenarios at one step to setpoints, which `read` then gives."""

    def __init__(self, model: Model, step: int) -> None:
        self.model, self.step = model, step
        program, scaled = model.program, model.scaled
        self.scenarios = list(filter(None, (model.worst, model.best)))
        self.low, self.high = rho_limits(scaled)
        self.limits, tiers = binding_limits(scaled), law_tiers(scaled)
        self.tied = any(self.limits[i] and unit.gain for i, unit in enumerate(scaled.units))
        """Whether setpoint limits tie ρ down. If not, only d matters."""
        self.rhos = [
            TieredRho(program, tiers, self.low, self.high) for _ in self.scenarios if self.tied
        ]
        self.saturated: dict[tuple[bool, int, int], list[Variable]] = {}
        """The binaries so far, by whether they are at w^min, by unit and by side."""
        self.spread = self._add_spread(tiers)
        self.at_edge: list[Variable] = []
        for index in range(len(scaled.units)):
            if index not in scaled.worst[step].unavailable:
                self._add_unit(index)
        if model.best and scaled.controller.saturation:
            for index in filter(lambda index: scaled.gain(index, step), scaled.storages):
                self._add_least_drop(model.best, index)
        if scaled.dump:
            self._add_dump()
        model.laws[step] = self.read

    def read(self, values: Mapping[Variable, float]) -> tuple[list[float], float]:
        """The setpoints of a solution, and its ρ at w^min."""
        scaled, spread = self.model.scaled, self.spread.value(values)
        rho, setpoints = self._rho(values, spread), []
        for index, unit in enumerate(scaled.units):
            powers = [values[scenario.power[index][self.step]] for scenario in self.scenarios]
            command = powers[0]
            if any(values[binary] > 0.5 for binary in self.saturated.get((True, index, 1), ())):
                command = max(command, powers[-1] + unit.gain * spread)
            elif index in scaled.generators and not scaled.controller.saturation:
                # A hair below its minimum, a weak generator would call the dump load far too soon.
                command = max(command, unit.p_min + unit.gain * spread)
            setpoints.append(command - unit.gain * rho)
        return setpoints, rho

    def _rho(self, values: Mapping[Variable, float], spread: float) -> float:
        if self.tied:
            # The one nearer 0 is known to more digits.
            at_worst, at_best = self.rhos[0].value(values), self.rhos[-1].value(values)
            return at_worst if abs(at_worst) <= abs(at_best) else at_best + spread
        band = self.model.scaled.band
        wish = (sum(band) + spread) / 2 if band else 0.0
        if any(values[binary] > 0.5 for binary in self.at_edge):
            wish = -math.inf
        return min(max(wish, self.low + spread), self.high)

    def _add_spread(self, tiers: list[Tier]) -> TieredRho:
        program, units = self.model.program, self.model.scaled.units
        widest = self.high - self.low if self.model.best else 0.0
        if not self.tied:
            widths = ((u.p_max - min(u.p_min, 0.0)) / u.gain for u in units if u.gain)
            widest = min(widest, max(widths, default=0.0))
        spread = TieredRho(program, [Tier(gain, 2 * reach) for gain, reach in tiers], 0.0, widest)
        if len(self.rhos) == 2:
            worst, best = self.rhos
            for n, tier in enumerate(tiers):
                apart = {worst.copies[n]: 1.0, best.copies[n]: -1.0}
                unseen = [worst.beyond[n].get(1), best.beyond[n].get(-1)]
                excuses = {binary: 2 * tier.reach for binary in unseen if binary is not None}
                program.require(apart, ">=", 0.0)  # Lemma 1
                program.require({**apart, spread.copies[n]: -1.0}, "<=", 0.0)
                program.require({**apart, spread.copies[n]: -1.0, **excuses}, ">=", 0.0)
        return spread

    def _add_unit(self, index: int) -> None:
        model, scaled, gain = self.model, self.model.scaled, self.model.scaled.units[index].gain
        for place, scenario in enumerate(self.scenarios):
            for side, limit in self.limits[index].items():
                terms = {scenario.power[index][self.step]: float(side)}
                if gain:
                    rho, weight = self.rhos[place].times(gain)
                    terms[rho] = -side * weight
                self._unless(index, terms, side * limit, [(scenario, -side)])
        if model.best is None:
            return
        at_worst, at_best = (scenario.power[index][self.step] for scenario in self.scenarios)
        if at_worst is at_best:
            return
        spread, weight = self.spread.times(gain)
        model.program.require({at_worst: 1.0, at_best: -1.0, spread: -weight}, "<=", 0.0)
        # If a generator or renewable really drops by more than the model has it, that only spares
        # the storages. So it is left free, unless a setpoint limit could hold it up.
        if self.tied or index in scaled.storages or not (gain and scaled.controller.saturation):
            terms = {at_worst: -1.0, at_best: 1.0, spread: weight}
            self._unless(index, terms, 0.0, [(model.worst, 1), (model.best, -1)])
        if index in model.best.charge:
            # It gives more at w^max only if it is at its upper limit at w^min. Said of the
            # discharge alone, this leaves w^max little energy to burn.
            charges = (scenario.charge[index][self.step] for scenario in self.scenarios)
            terms = {at_worst: -1.0, at_best: 1.0, **dict(zip(charges, (-1.0, 1.0), strict=True))}
            terms |= dict.fromkeys(self.saturated.get((True, index, 1), [])[1:], -at_best.upBound)
            model.program.require(terms, "<=", 0.0)

    def _add_least_drop(self, best: Scenario, index: int) -> None:
        """A storage that does not saturate takes at least its share of the swing of demand. The
        law implies that, but through big-M rows that are many times weaker than this one."""
        scaled, worst, step = self.model.scaled, self.model.worst, self.step
        unit, high, low = scaled.units[index], scaled.worst[step].demand, scaled.best[step].demand
        others = {i: power[step] for i, power in worst.power.items() if i != index}
        gains = sum(
            scaled.gain(i, step) for i, power in others.items() if power.upBound - power.lowBound
        )
        share = (high - low) * unit.gain / (unit.gain + gains)
        charging = -sum(min(power.lowBound, 0.0) for power in others.values())
        least = max(unit.p_min, high - sum(power.upBound for power in others.values()))
        drops = {
            # The least drop at p_max and when empty at w^min, and at p_min and when full at w^max.
            (True, index, 1): (
                0.0 if unit.p_max <= high + charging + scaled.dump else share,
                -min(unit.p_max, low + charging),
            ),
            (False, index, -1): (least - unit.p_min, least),
        }
        terms = {worst.power[index][step]: 1.0, best.power[index][step]: -1.0}
        terms |= {series[step]: 1.0 for series in (worst.shed, best.dump) if series}
        for key, by_limit in drops.items():
            pairs = zip(self.saturated.get(key, ()), by_limit, strict=False)
            terms |= {binary: share - drop for binary, drop in pairs if drop < share}
        if share > 0:
            self.model.program.require(terms, ">=", share)

    def _add_dump(self) -> None:
        for place, scenario in enumerate(self.scenarios):
            if (at_edge := restrict_dump(self.model, scenario, self.step)) is None:
                continue
            self.at_edge.append(at_edge)
            if self.tied:
                self.rhos[place].lowest_if(at_edge)
            elif scenario is self.model.worst:
                self.spread.lowest_if(at_edge)

    def _unless(
        self,
        index: int,
        terms: dict[Variable, float],
        value: float,
        sides: Iterable[tuple[Scenario, int]],
    ) -> None:
        """terms ≤ value, unless the unit is off, or at its limit on one of these sides."""
        model = self.model
        big = sum(max(w * v.lowBound, w * v.upBound) for v, w in terms.items()) - value
        if big <= 0:
            return
        for scenario, side in sides:
            key = scenario is model.worst, index, side
            if key not in self.saturated:
                at_limit = at_upper if side > 0 else at_lower
                self.saturated[key] = at_limit(model, scenario, index, self.step)
            terms |= dict.fromkeys(self.saturated[key], -big)
        if index in model.scaled.generators:
            terms[model.on[index][self.step]], value = big, value + big
        model.program.require(terms, "<=", value)
