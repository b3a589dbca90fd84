"""Valid inequalities from lot sizing, which tighten the commitment at w^min.

Over any window of steps, the demand that renewables leave must come from stored energy, from
generators or from shedding. Two families follow:

- rounding: generators supply it in whole steps of at most p_max (mixed-integer rounding);
- activity: until one is on or has started, they supply nothing (Wagner-Whitin with start-ups).

Each has a form with the stock before the window as a variable, and one with the most that the
stock can be. Windows from the first step are always added, the others by separation.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from droopmpc.control.milp.model import Model
from droopmpc.control.milp.program import Solution, Terms, Variable

Array = NDArray[np.float64]

MARGIN = 1e-6
"""Taken off each need, so that a rounding error never forces a generator on."""
LEAST_VIOLATION = 1e-3
LONGEST_WINDOW = 400
DIVISORS = 3


class Cut(NamedTuple):
    """`need` arises in steps first..last. Cuts name no variable, so any later model takes them."""

    first: int
    last: int
    with_stock: bool
    divisor: float | None
    """The p_max to round by, or None for an activity cut."""


class LotSizingCuts:
    """The cuts of one model."""

    def __init__(self, model: Model) -> None:
        self.model = model
        scaled = self.scaled = model.scaled
        stores, units = scaled.storages, scaled.units
        self.sizes = {index: units[index].p_max for index in scaled.generators}
        self.divisors = sorted(set(self.sizes.values()) - {0.0}, reverse=True)[:DIVISORS]
        self.discharge_limit = sum(units[index].p_max for index in stores)
        round_trips = [s.round_trip for s in stores.values()]

        net = np.array([now.demand - sum(now.available) for now in scaled.worst])
        stored = np.maximum(net, sum(units[index].p_min for index in stores))
        self.net: Array = np.where(net > 0, net, stored * max(round_trips, default=1.0))
        capacity = sum(s.x_max * s.discharge_efficiency for s in stores.values())
        self.most_stock: Array = capacity - self._headroom() * min(round_trips, default=1.0)
        self.most_stock[0] = sum(s.energy * s.discharge_efficiency for s in stores.values())

    def _headroom(self) -> Array:
        """Room that w^min must leave before each step, for what w^max stores on top."""
        scaled = self.scaled
        if scaled.controller.saturation or scaled.shedding_cost is not None or scaled.dump:
            return np.zeros(scaled.horizon)
        total, stored = sum(unit.gain for unit in scaled.units) or 1.0, [0.0]
        retention = min((storage.retention for storage in scaled.storages.values()), default=1.0)
        for step in range(scaled.horizon - 1):
            share = sum(scaled.gain(index, step) for index in scaled.storages) / total
            swing = scaled.worst[step].demand - scaled.best[step].demand
            stored.append(retention * stored[-1] + share * swing)
        return np.array(stored)

    def add_counts(self) -> None:
        """Integer counts of starts and running steps. Branching on them first settles how many
        runs there are, instead of trying the many equal places for each."""
        program, model = self.model.program, self.model
        counts = list(map(program.count, (*model.start.values(), *model.on.values())))
        ends = [on[-1] for on in model.on.values()]
        saturations = program.branch_first
        program.branch_first = [*counts[: len(ends)], *ends, *counts[len(ends) :]]
        if saturations:
            # The commitment decides most of the cost.
            program.branch_first += [on[k] for k in model.steps[:-1] for on in model.on.values()]
            program.branch_first += saturations

    def add_net_demand(self) -> None:
        """These cuts tell only where storing costs something."""
        if 0 < len(self.model.worst.charge) == len(self.scaled.storages):
            self.model.add_net_demand_cuts()

    def from_the_start(self) -> Iterator[Cut]:
        needs = self._needs(0, with_stock=False)
        if self.divisors and needs.max() > 0:
            last = int(needs.argmax() if self.model.worst.shed else (needs > 0).argmax())
            yield Cut(0, last, False, None)
            for divisor in self.divisors:
                levels = np.ceil(np.maximum.accumulate(np.maximum(needs, 0)) / divisor)
                ends = {*np.flatnonzero(np.diff(levels, prepend=0)), needs.argmax()}
                yield from (Cut(0, int(end), False, divisor) for end in sorted(ends))
        for step in np.flatnonzero(self.net - self.discharge_limit > MARGIN):
            yield from (Cut(int(step), int(step), False, divisor) for divisor in self.divisors)

    def violated(self, solution: Solution) -> list[Cut]:
        """The cuts that the solution of a linear relaxation breaks most, family by family."""
        model, horizon = self.model, self.scaled.horizon

        def values(variables: list[Variable]) -> Array:
            return np.array([solution.values[variable] for variable in variables])

        on = np.array([values(model.on[index]) for index in self.sizes])
        starts = np.sum([values(model.start[index]) for index in self.sizes], axis=0)
        shed = values(model.worst.shed) if model.worst.shed else np.zeros(horizon)
        stock = np.zeros(horizon + 1)
        for index, store in self.scaled.storages.items():
            stock += store.discharge_efficiency * values(model.worst.stock[index])

        found: dict[tuple[bool, float | None], list[tuple[float, Cut]]] = {}
        for first in map(int, np.flatnonzero(self.net > 0)):
            window = slice(first, first + LONGEST_WINDOW)
            running = np.cumsum(on[:, window], axis=1)
            active = on[:, first].sum() + np.cumsum(starts[window]) - starts[first]
            for with_stock in (False, True):
                needs = self._needs(first, with_stock)[:LONGEST_WINDOW]
                slack = np.cumsum(shed[window]) + with_stock * stock[first]
                peak = np.maximum.accumulate(np.maximum(needs, 0))
                lack = np.cumsum(np.diff(peak, prepend=0) * (1 - active)) - slack
                violations: dict[float | None, Array] = {None: lack / np.maximum(peak, MARGIN)}
                for divisor in self.divisors:
                    weights, rest, count = self._rounding(needs, divisor)
                    lack = count - (weights * running).sum(axis=0) - slack / rest
                    violations[divisor] = np.where(needs > 0, lack * rest**with_stock, 0)
                for family, violation in violations.items():
                    end = int((violation >= violation.max() - MARGIN).argmax())
                    if violation[end] > LEAST_VIOLATION:
                        cut = Cut(first, first + end, with_stock, family)
                        found.setdefault((with_stock, family), []).append((violation[end], cut))
        ranked = (sorted(family, key=lambda pair: -pair[0]) for family in found.values())
        return [cut for family in ranked for _, cut in family[: max(horizon // 4, 8)]]

    def binds(self, cut: Cut, solution: Solution) -> bool:
        terms, value = self.row(cut)
        return sum(weight * solution.values[v] for v, weight in terms.items()) < value + 0.05

    def add(self, cut: Cut) -> None:
        terms, value = self.row(cut)
        self.model.program.require(terms, ">=", value)

    def row(self, cut: Cut) -> tuple[Terms, float]:
        """The cut as terms ≥ value."""
        model, window = self.model, slice(cut.first, cut.last + 1)
        needs = self._needs(cut.first, cut.with_stock)[: cut.last + 1 - cut.first]
        terms: Terms = {}
        if cut.divisor is None:
            peak = np.maximum.accumulate(np.maximum(needs, 0))
            unit, value = float(peak[-1]), 1.0
            to_come = (1 - peak[:-1] / unit).tolist()
            for index in self.sizes:
                terms[model.on[index][cut.first]] = 1.0
                terms.update(zip(model.start[index][window][1:], to_come, strict=True))
        else:
            weights, rest, count = self._rounding(needs[-1:], cut.divisor)
            unit, value = float(rest[0]), float(count[0])
            for index, weight in zip(self.sizes, weights[:, 0].tolist(), strict=True):
                terms.update(dict.fromkeys(model.on[index][window], weight))
        slack = dict.fromkeys(model.worst.shed[window], 1.0)
        if cut.with_stock:
            for index, store in self.scaled.storages.items():
                slack[model.worst.stock[index][cut.first]] = store.discharge_efficiency
        if not slack:
            return terms, value
        return {variable: unit * weight for variable, weight in terms.items()} | slack, unit * value

    def _needs(self, first: int, with_stock: bool) -> Array:
        """What generators, shedding and (if so asked) the stock must give from `first` to each
        later step."""
        needs: Array = np.cumsum(self.net[first:]) - MARGIN
        if with_stock:
            return needs
        drawn: Array = self.discharge_limit * np.arange(1, len(needs) + 1, dtype=float)
        return needs - np.minimum(float(self.most_stock[first]), drawn)

    def _rounding(self, needs: Array, divisor: float) -> tuple[Array, Array, Array]:
        """Σ weight·δ + slack / rest ≥ count, with a weight for each generator and need."""
        count = np.ceil(needs / divisor)
        fraction = np.maximum(needs / divisor - count + 1, 1e-12)
        whole, part = np.divmod(np.array(list(self.sizes.values()))[:, None] / divisor, 1)
        return whole + np.minimum(part / fraction, 1), fraction * divisor, count
