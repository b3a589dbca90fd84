"""The geometry of the status page's charts. They are SVG in a box of 100 by 100, which the page
stretches; their labels are HTML, and keep their size on any screen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import tzinfo

import numpy as np

from droopmpc.live.times import as_datetime
from droopmpc.model.outlook import Array, Integers
from droopmpc.readers.samples import HOUR, MINUTE


def number(value: float) -> str:
    """
    >>> number(1234.5), number(12.34), number(0.1234), number(-1e-9)
    ('1,234', '12.3', '0.123', '0')
    """
    value = round(value, 4) + 0.0
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


@dataclass
class Chart:
    title: str
    start: int
    end: int
    top: float
    zone: tzinfo
    present: int
    shapes: list[tuple[str, str]] = field(default_factory=list)
    """The class and the path of each."""
    caption: str = ""

    def __post_init__(self) -> None:
        top = self.top if self.top > 0 else 1.0
        power = 10 ** math.floor(math.log10(top / 4))
        self._spacing = power * next(n for n in (1, 2, 2.5, 5, 10) if 4 * n * power >= top)
        self.top = self._spacing * math.ceil(top / self._spacing)

    def x(self, time: int) -> float:
        return round(100 * (time - self.start) / (self.end - self.start), 2)

    def y(self, value: float) -> float:
        return round(100 - 100 * value / self.top, 2)

    @property
    def levels(self) -> list[tuple[float, str]]:
        values = self._spacing * np.arange(round(self.top / self._spacing) + 1)
        return [(self.y(value), number(value)) for value in values.tolist()]

    @property
    def hours(self) -> list[tuple[float, str]]:
        """Whole hours of the local clock, at most seven. A long chart has days."""
        span = (self.end - self.start) / HOUR
        every = next((n for n in (1, 2, 3, 6, 12) if span / n <= 6.5), 24)
        quarter, ticks = 15 * MINUTE, []
        for time in range(self.start + -self.start % quarter, self.end + 1, quarter):
            clock = as_datetime(time).astimezone(self.zone)
            if not (clock.minute or clock.hour % every):
                ticks.append((self.x(time), f"{clock:%d %b}" if every == 24 else f"{clock:%H:%M}"))
        return ticks[:: 1 + len(ticks) // 8]

    def add_stairs(self, kind: str, edges: Integers, values: Array) -> None:
        runs = self._stairs(edges, values)
        self.shapes.append((kind, "".join(f"M{'L'.join(run)}" for run in runs)))

    def add_band(self, kind: str, edges: Integers, low: Array, high: Array) -> None:
        pairs = zip(self._stairs(edges, high), self._stairs(edges, low), strict=True)
        path = "".join(f"M{'L'.join([*upper, *reversed(lower)])}Z" for upper, lower in pairs)
        self.shapes.append((kind, path))

    def _stairs(self, edges: Integers, values: Array) -> Sequence[Sequence[str]]:
        """The corners of each unbroken run of values."""
        runs: list[list[str]] = [[]]
        places = [self.x(edge) for edge in edges.tolist()]
        for left, right, value in zip(places[:-1], places[1:], values.tolist(), strict=True):
            if math.isnan(value):
                runs.append([])
            else:
                runs[-1] += [f"{left},{self.y(value)}", f"{right},{self.y(value)}"]
        return [run for run in runs if run]
