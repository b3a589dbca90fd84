"""A generator's datasheet in litres an hour, as the straight line that every solver needs."""

import itertools
import statistics
from collections.abc import Sequence
from typing import NamedTuple

Curve = Sequence[Sequence[float]]
"""Points of power and litres an hour."""
NOTABLE_MISS = 0.03


class FuelLine(NamedTuple):
    per_hour: float
    """Litres an hour at no load."""
    per_energy: float

    def litres_an_hour(self, power: float) -> float:
        return self.per_hour + self.per_energy * power

    def worst_miss(self, curve: Curve) -> tuple[float, float]:
        """The largest share by which it misses a point, and that point's power."""
        return max(
            (abs(self.litres_an_hour(power) / litres - 1) if litres else 0.0, power)
            for power, litres in curve
        )


def check_curve(curve: Curve) -> None:
    """Raise ValueError unless a rising line can be laid through it."""
    if any(len(point) != 2 for point in curve):
        raise ValueError("fuel_curve: each point is a pair, [power, litres an hour]")
    if len({power for power, _ in curve}) < 2:
        raise ValueError("fuel_curve: needs at least two points, at different powers")
    for (power, litres), (more, then) in itertools.pairwise(sorted(map(tuple, curve))):
        if then < litres:
            raise ValueError(
                f"fuel_curve: falls from {litres:g} to {then:g} as the power rises from {power:g} "
                f"to {more:g}; give litres an hour, and not litres for a unit of energy"
            )


def fit_line(curve: Curve) -> FuelLine:
    """By least squares. A line that would make fuel at no load goes through 0 instead.

    >>> fit_line([[100, 30], [200, 55], [300, 80]])
    FuelLine(per_hour=5.0, per_energy=0.25)
    """
    powers, litres = zip(*curve, strict=True)
    slope, intercept = statistics.linear_regression(powers, litres)
    if intercept < 0:
        slope, intercept = statistics.linear_regression(powers, litres, proportional=True)
    return FuelLine(intercept, slope)
