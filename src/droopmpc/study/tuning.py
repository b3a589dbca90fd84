"""The settings at which a rival costs least on one series. Each search is deterministic, and is
bounded by a number of runs."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar

from droopmpc.control.station import Thresholds

MOST_RUNS, LEAST_RUNS = 300, 130
WORK = 4e7
"""Runs times plant steps times units, which long series keep to while they have `LEAST_RUNS`."""

VALUES = {
    "stop_at": (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 1.0),
    "charge_from": (0.0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.6),
    "charge_to": (0.0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0),
    "loading": (0.0, 0.5, 0.65, 0.8, 0.9, 1.0),
    "base_loading": (0.0, 0.6, 0.8, 1.0),
    "swap_hours": (0.0, 0.5, 1.0, 2.0, 4.0, 8.0, 24.0),
    "start_at": (0.7, 0.8, 0.9, 0.95, 1.0),
}
LOAD_FOLLOWING = Thresholds(1.0, 1.0, 0.0, 0.0, 1.0, 0.0, 0.0)

SPARE_SHARES = (0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1.0)
"""Of the mean demand."""

_Settings = TypeVar("_Settings")


class Score(NamedTuple):
    cost: float
    breach: float
    """The sum of the violations. Broken limits have no price, so they must not buy a saving."""


class _Search(Generic[_Settings]):
    """The costs of settings, each run once. Those that break limits by more than the `first` do,
    and those beyond the allowed `runs`, cost infinity."""

    def __init__(self, run: Callable[[_Settings], Score], first: _Settings, runs: int) -> None:
        score = run(first)
        self._run, self._runs, self._breach = run, runs, score.breach * (1 + 1e-9)
        self._costs = {first: score.cost}

    def cost(self, settings: _Settings) -> float:
        if settings not in self._costs and len(self._costs) < self._runs:
            cost, breach = self._run(settings)
            self._costs[settings] = cost if breach <= self._breach else math.inf
        return self._costs.get(settings, math.inf)

    def walk(self, best: _Settings, line: Iterable[_Settings]) -> _Settings:
        """The best along a line, which is left after two settings in a row that are no better."""
        misses = 0
        for settings in line:
            best, misses = (
                (settings, 0) if self.cost(settings) < self.cost(best) else (best, misses + 1)
            )
            if misses == 2:
                break
        return best

    def best(self) -> _Settings:
        return min(self._costs, key=self.cost)


def cycle_charging(charge_setpoint: float) -> Thresholds:
    return LOAD_FOLLOWING._replace(charge_to=charge_setpoint, base_loading=1.0)


def allowed_runs(size: int) -> int:
    """For a series of `size` plant steps times units."""
    return min(max(int(WORK / max(size, 1)), LEAST_RUNS), MOST_RUNS)


def tune_spare(run: Callable[[float], Score], mean_demand: float) -> float:
    """The spare capacity for certainty equivalence. Only cost counts: more spare capacity buys no
    saving by breaking limits, and one chance breach must not rule the best setting out."""
    search = _Search(lambda spare: Score(run(spare).cost, 0.0), 0.0, len(SPARE_SHARES))
    return search.walk(0.0, (float(f"{share * mean_demand:.3g}") for share in SPARE_SHARES[1:]))


def tune_station(
    run: Callable[[Thresholds], Score], own: Thresholds, charge_setpoint: float, runs: int
) -> Thresholds:
    """A coordinate search from the station's `own` settings, load following, cycle charging, and a
    coarse grid of settings, the most promising first."""
    search, seeds = _Search(run, own, runs), [own, LOAD_FOLLOWING, cycle_charging(charge_setpoint)]
    for share, level, base in itertools.product((1.0, 0.8), (0.0, 0.2, 0.5, 1.0), (0.0, 1.0)):
        seeds.append(Thresholds(share, share, 0.0, level, 1.0, base, 0.5))
    for rule in sorted(seeds, key=search.cost):
        before = None
        while rule != before:
            before = rule
            for key in VALUES:
                rule = min((search.walk(rule, line) for line in _lines(rule, key)), key=search.cost)
    return search.best()


def _lines(rule: Thresholds, key: str) -> list[list[Thresholds]]:
    """Along one setting, upwards and downwards."""
    if key == "loading" and rule.charge_to <= rule.charge_from:
        return [[]]
    now = getattr(rule, key)
    above = [_with(rule, key, value) for value in VALUES[key] if value > now]
    return [above, [_with(rule, key, value) for value in reversed(VALUES[key]) if value < now]]


def _with(rule: Thresholds, key: str, value: float) -> Thresholds:
    """The other threshold of a pair moves along where it must."""
    rule = rule._replace(**{key: value})
    if key in ("stop_at", "charge_from"):
        start_at, charge_to = (
            max(rule.start_at, rule.stop_at),
            max(rule.charge_from, rule.charge_to),
        )
        return rule._replace(start_at=start_at, charge_to=charge_to)
    return rule._replace(
        stop_at=min(rule.start_at, rule.stop_at), charge_from=min(rule.charge_from, rule.charge_to)
    )
