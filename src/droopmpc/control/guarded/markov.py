"""The weather as a Markov chain, estimated from a record.

Its state after a step is the time of day and two numbers: the net demand's `departure` from its
daily pattern in that step, and the `trend`, the part of the outlook for the coming hours that the
departure does not explain. Both lie on a small grid. From a node of that grid, the state changes
as it did at the past steps that were most like it.
"""

import functools
from typing import NamedTuple

import numpy as np

from droopmpc.base.jit import Records, compiled, inner, zeros_2d
from droopmpc.control.guarded.iteration import Node
from droopmpc.control.guarded.pattern import daily_pattern
from droopmpc.control.guarded.sample import Sample
from droopmpc.model.outlook import Array, Integers

DEPARTURES, TRENDS = 28, 3
NEAR, LEAST_NEAR = 1 / 14, 24
"""The share and the least number of past steps that count as like a node."""
WIDE, LEAST_WIDE = 1 / 8, 120
"""The same for its rare errors."""
LONG_STEPS = 48
"""With at most so many steps a day, there is time for a finer estimate."""
SCENARIOS = 12
"""Twice as many at long steps."""
TAIL = np.array([0.0, 0.001, 0.003, 0.007, 0.015, 0.03, 0.06, 0.12, 0.24])
"""The worst errors are grouped between these shares of all."""
UNSEEN_STEPS, MOST_SHOCK_WEIGHT = 2000, 2.0
HOUR_APART = 0.02
"""An hour's difference in the time of day counts as this share of the departures' spread."""
TREND_WEIGHT = 1.0
CALIBRATIONS, MOST_WEIGHT = 16, 3.0
"""The rounds that calibrate a chain, and the most by which they weigh a node."""
VOLATILE_STEPS, VOLATILE_POWER = 9, 0.7
"""Errors grow with this power of the mean change in so many last steps."""
RARE = 0.002
"""Changes of state with a smaller chance are left out."""


class Chain(NamedTuple):
    """By time, and then by node. `iteration.iterate` explains the fields."""

    nodes: Records[Records[Node]]
    chances: Array
    shocks: Array
    shock_chances: Array


class Surprises(NamedTuple):
    """What followed the past steps that were like each node, by hour and node."""

    errors: Array
    """Of the prediction, by scenario and name. All scenarios are equally likely."""
    trend_changes: Array
    """By scenario."""
    shocks: Array
    """The largest errors of net demand in a plant step, with the chances of `TAIL`."""


class WeatherModel:
    """For `day` steps a day, of which `stride` make one time of the chain."""

    def __init__(self, sample: Sample, renewables: int, day: int, stride: int) -> None:
        self._day, self._stride, self._renewables = day, stride, renewables
        self.times, self._hours = day // stride, min(day // stride, 24)
        self._hour_of = np.arange(day) // stride * self._hours // self.times
        clock = (sample.first_time + np.arange(len(sample.measured))) % day
        available, demand = self.split(sample.measured)
        usual = [daily_pattern(column, sample.first_time, day) for column in sample.measured.T]
        usual_available, self._usual_demand = self.split(np.column_stack(usual))
        self.pattern = self._usual_demand - usual_available
        """The usual net demand, by step of the day."""
        self._usual_outlook = daily_pattern(sample.outlook, sample.first_time, day)
        departure = demand - available - self.pattern[clock]
        # The outlook that is issued once a step has ended belongs to that step's state.
        outlook = (sample.outlook - self._usual_outlook[clock])[1:]
        change = np.diff(departure[:-1])
        self._explained = float(np.sum(np.diff(outlook) * change) / (np.sum(change**2) or 1.0))
        self.states = np.column_stack([departure[:-1], outlook - self._explained * departure[:-1]])
        """The departure and the trend after each step of the sample, but the last."""
        self._sample, self._clock = sample, clock
        hours = self._hour_of[clock[: len(self.states)]]
        self.knots = [
            np.array(
                [
                    _knots(values[_apart(hours, hour, self._hours) <= 1], count, edge)
                    for hour in range(self._hours)
                ]
            )
            for values, count, edge in zip(
                self.states.T, (DEPARTURES, TRENDS), (0.0, 0.1), strict=True
            )
        ]
        """Of the departure and of the trend, by hour."""
        self.shock_chances = shock_weight(len(change)) * np.diff(TAIL)
        self._near, wide = self._neighbours()
        self._usual_change = float(np.abs(change).mean()) or 1.0
        self.surprises, self._usual_volatility = self._surprises(wide)

    def split(self, weather: Array) -> tuple[Array, Array]:
        """Available power and demand."""
        count = self._renewables
        return weather[..., :count].sum(axis=-1), weather[..., count:].sum(axis=-1)

    def trend(self, clock: int, outlook: float, departure: float) -> float:
        """At the start of the step `clock`, after a step with this departure."""
        return float(outlook - self._usual_outlook[clock] - self._explained * departure)

    def knots_at(self, clock: int) -> tuple[Array, Array]:
        hour = self._hour_of[clock]
        return self.knots[0][hour], self.knots[1][hour]

    def nearest(self, clock: int, departure: float, trend: float) -> tuple[int, int]:
        """The hour and the node of a state after the step `clock`."""
        departures, trends = self.knots_at(clock)
        node = abs(departures - departure).argmin() * TRENDS + abs(trends - trend).argmin()
        return int(self._hour_of[clock]), int(node)

    def _neighbours(self) -> tuple[Integers, Integers]:
        """By hour and node. Hours are alike if the weather varies as much in them, so wind is
        pooled over the whole day and sun is not."""
        stride, count = self._stride, len(self.states) - self._stride
        states, clock = self.states[:count], self._clock[:count]
        change = self.states[stride:, 0] - states[:, 0]
        spreads = np.sqrt(
            [_daily(values**2, clock, self._day, 3) for values in (states[:, 0], change)]
        )
        scale = states[:, 0].std()
        spreads[1] *= scale / (change.std() or 1.0)
        sizes = [
            min(max(round(share * count), least), count)
            for share, least in ((NEAR, LEAST_NEAR), (WIDE, LEAST_WIDE))
        ]
        near, wide = [], []
        for hour in range(self._hours):
            steps = np.flatnonzero(self._hour_of == hour)
            apart = ((spreads - spreads[:, steps].mean(axis=1, keepdims=True)) ** 2).sum(axis=0)
            hours = _apart(np.arange(self._day), steps.mean(), self._day) * 24 / self._day
            apart += (HOUR_APART * scale * hours) ** 2
            departures, trends = (
                (states[:, axis] - self.knots[axis][hour][:, None]) ** 2 for axis in range(2)
            )
            distances = (departures + apart[clock])[:, None] + TREND_WEIGHT**2 * trends
            distances = distances.reshape(-1, count)
            wide.append(_least(distances, sizes[1]))
            within = _least(np.take_along_axis(distances, wide[-1], 1), sizes[0])
            near.append(np.take_along_axis(wide[-1], within, 1))
        return np.array(near), np.array(wide)

    def volatility(self, departures: Array) -> Array:
        """How much larger than usual the errors are after each of these consecutive departures,
        but the first VOLATILE_STEPS. Gusts come in spells."""
        changes = np.abs(departures[1:] - departures[:-1])
        recent = np.convolve(changes, np.full(VOLATILE_STEPS, 1 / VOLATILE_STEPS), "valid")
        return np.asarray((0.3 + recent / self._usual_change) ** VOLATILE_POWER)

    def _surprises(self, wide: Integers) -> tuple[Surprises, Array]:
        """For a volatility of 1, and the usual volatility by hour and node."""
        sample, following = self._sample, self._near + 1
        size = np.append(np.ones(VOLATILE_STEPS + 1), self.volatility(self.states[:, 0]))[:, None]
        available, demand = self.split(sample.predicted)
        errors = (sample.measured - sample.predicted) / size
        fine = (sample.fine_net - (demand - available)[:, None]) / size
        order = fine.mean(axis=1)[following].argsort(axis=2, kind="stable")
        after = np.take_along_axis(following, order, 2)
        edges = np.linspace(0, 1, SCENARIOS * (2 if self._day <= LONG_STEPS else 1) + 1)
        by_name = np.stack([_means_between(column[after], edges) for column in errors.T], axis=-1)
        trend = _means_between(np.diff(self.states[:, 1])[after - 1], edges)
        worst_first = (-np.sort(-fine[hour + 1].reshape(len(hour), -1)) for hour in wide)
        shocks = np.array([_means_between(values, TAIL) for values in worst_first])
        return Surprises(by_name, trend, shocks), size[following].mean(axis=2)

    def _occupancy(self) -> Array:
        """The share of the record's steps at each node."""
        counts = np.ones((DEPARTURES, TRENDS))
        hours = self._hour_of[self._clock[: len(self.states)]]
        for hour in range(self._hours):
            across, along = (
                np.array([np.interp(values, knots[hour], one) for one in np.eye(knots.shape[1])])
                for values, knots in zip(self.states[hours == hour].T, self.knots, strict=True)
            )
            counts += np.einsum("as,bs->ab", across, along)
        return np.asarray(counts.ravel() / counts.sum())

    def chain(self, calibrated: bool = False) -> Chain:
        """`calibrated` makes it right in the long run, and a little less so hour by hour."""
        sample, stride, near = self._sample, self._stride, self._near
        count = DEPARTURES * TRENDS
        hours = self._hour_of[::stride].copy()
        departure = np.repeat(self.knots[0], TRENDS, axis=1)[hours]
        usual_demand = self._usual_demand

        def by_time(daily: Array, ahead: int = 0) -> Array:
            means: Array = daily.reshape(-1, stride).mean(axis=1, keepdims=True)
            return np.roll(means, -ahead, axis=0)

        def typical(values: Array, ahead: int = 0) -> Array:
            return np.asarray(values[near + ahead].mean(axis=2)[hours])

        def demand_like(demand: Array, ahead: int) -> Array:
            departures = typical(demand - usual_demand[self._clock], ahead)
            return np.asarray(np.maximum(by_time(usual_demand, ahead) + departures, 0))

        changes = self.states[stride:] - self.states[:-stride]
        moves = changes[near, 0]
        expected = by_time(self.pattern, 1) + departure + moves.mean(axis=2)[hours]
        highest = by_time(self.pattern, 1) + np.roll(departure, -1, axis=0).max(
            axis=1, keepdims=True
        )
        (available, demand), lean = self.split(sample.predicted), self.split(sample.lean)
        nodes = zeros_2d(self.times, count, Node)
        net = by_time(self.pattern) + departure
        nodes["demand"] = np.maximum(demand_like(self.split(sample.measured)[1], 0), net)
        nodes["available"] = nodes["demand"] - net
        nodes["lean_demand"] = demand_like(lean[1], 1)
        margin = typical(lean[1] - lean[0] - demand + available, 1)
        nodes["lean_available"] = np.maximum(nodes["lean_demand"] - expected - margin, 0)
        nodes["least_demand"] = demand_like(sample.least_demand, 1)
        chances = np.zeros((self.times, count, count))
        reach = self.states[:, 1].std() * np.sqrt(2 - 2 * np.cos(np.pi / TRENDS))
        _link(self.knots[0], TRENDS, reach, hours, moves, changes[near, 1], chances)
        chances[chances < RARE] = 0
        chances /= chances.sum(axis=2, keepdims=True)
        if calibrated:
            chances = _calibrated(chances, self._occupancy())
        shocks = np.minimum(
            expected[..., None] + (self.surprises.shocks * self._usual_volatility)[hours],
            highest[..., None],
        )
        return Chain(nodes, chances, shocks, self.shock_chances)


def shock_weight(steps: int) -> float:
    """Rare errors count so many times their share of a record, for what it has not yet seen."""
    return min(1 + UNSEEN_STEPS / steps, MOST_SHOCK_WEIGHT)


@inner
def locate(knots: Array, value: float) -> tuple[int, float]:
    """The knot below `value`, and its share of the way to the next, held to the knots' range."""
    below = 0
    while below < len(knots) - 2 and value > knots[below + 1]:
        below += 1
    if len(knots) < 2 or knots[below + 1] <= knots[below]:
        return below, 0.0
    return below, min(max((value - knots[below]) / (knots[below + 1] - knots[below]), 0.0), 1.0)


@compiled
def _link(
    departures: Array,
    width: int,
    reach: float,
    hours: Integers,
    moves: Array,
    changes: Array,
    to: Array,
) -> None:
    """Add up where each node's neighbours would take it."""
    for time in range(len(hours)):
        hour, then = hours[time], hours[(time + 1) % len(hours)]
        for node in range(to.shape[1]):
            level = node % width
            for k in range(moves.shape[2]):
                move, change = moves[hour, node, k], changes[hour, node, k]
                a, share = locate(departures[then], departures[hour, node // width] + move)
                # The trend moves far less in a step than its knots lie apart. Interpolating would
                # make it wander, so it jumps just as often as makes it fade at its true rate.
                other = min(max(level + (1 if change > 0 else -1), 0), width - 1)
                jump = min((change / reach) ** 2, 1.0) if reach else 0.0
                for knot, part in ((a, 1 - share), (a + 1, share)):
                    to[time, node, knot * width + level] += part * (1 - jump) / moves.shape[2]
                    to[time, node, knot * width + other] += part * jump / moves.shape[2]


def _calibrated(chances: Array, occupancy: Array) -> Array:
    """Weigh the nodes until the chain stays at each as long as the record did. A small error in
    each step's drift would otherwise add up to another climate."""
    weights = np.ones(len(occupancy))
    for _ in range(CALIBRATIONS):
        weighed = chances * weights
        weighed /= weighed.sum(axis=2, keepdims=True)
        day = functools.reduce(np.matmul, weighed)
        now, visits = occupancy @ np.linalg.matrix_power(day, 32), np.zeros(len(occupancy))
        for step in weighed:
            now = now @ step
            visits += now / len(weighed)
        weights *= np.clip(occupancy / np.maximum(visits, 1e-12), 1 / 3, 3) ** 0.35
        weights = weights.clip(1 / MOST_WEIGHT, MOST_WEIGHT)
    return np.asarray(weighed)


def _apart(times: Integers, time: float, period: int) -> Array:
    return np.asarray(np.abs((times - time + period / 2) % period - period / 2))


def _daily(values: Array, clock: Integers, day: int, hours: float = 0.5) -> Array:
    """The mean by step of the day, smoothed over about these hours."""
    means = np.bincount(clock, values, day) / np.maximum(np.bincount(clock, minlength=day), 1)
    reach = int(hours * day / 48)
    return np.asarray(np.mean([np.roll(means, n) for n in range(-reach, reach + 1)], axis=0))


def _knots(values: Array, count: int, edge: float) -> Array:
    """Half way between even steps and quantiles, which leave out the share `edge` at each end."""
    quantiles = np.quantile(values, np.linspace(edge, 1 - edge, count))
    return np.asarray((quantiles + np.linspace(quantiles[0], quantiles[-1], count)) / 2)


def _least(values: Array, count: int) -> Integers:
    """The places of the `count` least values of each row, in their own order."""
    return np.sort(np.argpartition(values, count - 1, axis=1)[:, :count], axis=1)


def _means_between(values: Array, shares: Array) -> Array:
    """Along the last axis, the means of the stretches between these shares of its length."""
    length = values.shape[-1]
    whole, part = np.divmod(np.minimum(shares * length, length - 1e-9), 1)
    places = whole.astype(int)
    sums = values.cumsum(axis=-1)[..., places] - (1 - part) * values[..., places]
    return np.asarray(np.diff(sums) / np.diff(shares * length))
