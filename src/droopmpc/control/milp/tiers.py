"""χ·ρ in numbers near 1, however far apart the gains are.

Gains that are alike form a tier, which sees ρ in its own unit. Once ρ is so far out that all of a
tier's units are saturated, the tier needs to know no more than that. So its copy of ρ stops at a
`reach`, and a binary hands the rest to the next, weaker tier. With one tier there is no binary.
"""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from droopmpc.control.milp.program import Program, Variable

ALIKE = 100.0
"""The ratio of gains within a tier."""
LONGEST_LINK = 1e4
"""Tiers without a unit bridge a larger ratio, since solvers stumble on smaller coefficients."""


class Tier(NamedTuple):
    gain: float
    """Its largest."""
    reach: float
    """Beyond this gain·ρ, none of its units is inside its limits."""


def tiers_of(extents: Iterable[tuple[float, float]], farthest: float = 0.0) -> list[Tier]:
    """From each unit's gain χ and the most that χ·ρ can matter to it, stiffest first.

    >>> tiers_of([(1.0, 2.0), (0.5, 2.0), (1e-6, 1.0)])
    [Tier(gain=1.0, reach=8.0), Tier(gain=0.001, reach=1.0), Tier(gain=1e-06, reach=2.0)]
    """
    tiers: list[Tier] = []
    for gain, extent in sorted((pair for pair in extents if pair[0]), reverse=True):
        if not tiers or gain * ALIKE < tiers[-1].gain:
            _extend(tiers, gain)
        top, reach = tiers[-1]
        tiers[-1] = Tier(top, max(reach, 2 * extent * top / gain))
    if tiers and tiers[-1].gain * farthest > ALIKE * tiers[-1].reach:
        _extend(tiers, 1 / farthest)
    return tiers or [Tier(1.0, 1.0)]


def _extend(tiers: list[Tier], gain: float) -> None:
    if tiers and gain * LONGEST_LINK < tiers[-1].gain:
        _extend(tiers, math.sqrt(gain) * math.sqrt(tiers[-1].gain))
        _extend(tiers, gain)
    else:
        tiers.append(Tier(gain, max([1.0, *(gain * t.reach / t.gain for t in tiers)])))


class TieredRho:
    """A value of ρ, or a difference of two, between `low` and `high`."""

    def __init__(self, program: Program, tiers: Sequence[Tier], low: float, high: float) -> None:
        self.program, self.tiers = program, tiers
        reaches = [*(tier.reach for tier in tiers[:-1]), math.inf]
        self.copies = [
            program.variable(_within(tier.gain * low, reach), _within(tier.gain * high, reach))
            for tier, reach in zip(tiers, reaches, strict=True)
        ]
        self.beyond: list[dict[int, Variable]] = [{} for _ in tiers]
        """For each tier, by sign: whether the value lies beyond its reach on that side."""
        program.tiered |= len(tiers) > 1
        for place, sign in itertools.product(range(len(tiers) - 1), (1, -1)):
            self._link(place, sign, sign * (high if sign > 0 else low))

    def times(self, gain: float) -> tuple[Variable, float]:
        """A variable and its weight, whose product is `gain` times the value while that matters."""
        place = max((n for n, tier in enumerate(self.tiers) if tier.gain >= gain), default=0)
        return self.copies[place], gain / self.tiers[place].gain

    def value(self, values: Mapping[Variable, float]) -> float:
        """From the stiffest tier that has it within reach, which knows it best."""
        low, high = -math.inf, math.inf
        for tier, copy, beyond in zip(self.tiers, self.copies, self.beyond, strict=True):
            value = min(max(values[copy] / tier.gain, low), high)
            signs = [sign for sign, binary in beyond.items() if values[binary] > 0.5]
            if not signs:
                break
            low, high = (value, high) if signs[0] > 0 else (low, value)
        return value

    def lowest_if(self, binary: Variable) -> None:
        for copy in self.copies:
            self.program.only_below(binary, copy, copy.lowBound)

    def _link(self, place: int, sign: int, farthest: float) -> None:
        """The next tier's copy goes no further to this side, unless this one is at its reach."""
        tier, fine, coarse = self.tiers[place], self.copies[place], self.copies[place + 1]
        ratio = self.tiers[place + 1].gain / tier.gain
        terms = {coarse: float(sign), fine: -sign * ratio}
        if tier.gain * farthest > tier.reach:
            binary = self.beyond[place][sign] = self.program.binary()
            if sign > 0:
                self.program.only_at_top(binary, fine)
            else:
                self.program.only_below(binary, fine, fine.lowBound)
            terms[binary] = -abs(coarse.upBound if sign > 0 else coarse.lowBound)
        self.program.require(terms, "<=", 0.0)


def _within(value: float, reach: float) -> float:
    return min(max(value, -reach), reach)
