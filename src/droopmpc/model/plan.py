"""A controller's answer to one problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from droopmpc.model.certificate import Certificate
from droopmpc.model.grid import Grid
from droopmpc.model.plant import Outcome

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Limits = dict[str, dict[str, float]]
"""By storage, the `low` and the `high` limit of its power."""


def named_limits(grid: Grid, outcome: Outcome) -> Limits:
    pairs = zip(grid.storages, outcome.limits, strict=True)
    return {name: {"low": low + 0.0, "high": high + 0.0} for name, (low, high) in pairs}


class Fallback(NamedTuple):
    """What to do in the next step when there is no plan."""

    setpoints: dict[str, float]
    on: dict[str, bool]
    unserved: float
    """The power that w^min will then leave unserved."""
    limits: Limits = {}  # noqa: RUF012 (never changed in place)


@dataclass(frozen=True)
class Plan:
    """`optimal` is proven, `feasible` is safe but not proven best, and `infeasible` is proven to
    have no plan. `unknown` has neither a plan nor that proof."""

    status: Status
    grid: Grid = field(repr=False)
    certificate: Certificate | None = field(default=None, repr=False)
    """The plant's replay at both extremes."""
    bound: float | None = None
    """No plan costs less. Given with `feasible`."""
    message: str | None = None
    bounds_all: bool = field(default=False, repr=False)
    """Whether no controller can do better on this problem, whatever its droop law."""
    solves: int = 0
    binaries: int = 0
    seconds: float = 0.0
    expected_cost: float | None = None
    """What `guarded` expects the horizon to cost."""
    warnings: Sequence[str] = ()
    fallback: Fallback | None = None

    @property
    def cost(self) -> float | None:
        """The worst-case cost over the horizon, as the plant pays it."""
        return self.certificate.cost if self.certificate else None

    @property
    def gap(self) -> float | None:
        """(cost − bound) over the larger of their magnitudes."""
        if self.cost is None or self.bound is None:
            return None
        return (self.cost - self.bound) / (max(abs(self.cost), abs(self.bound)) or 1.0)

    @property
    def setpoints(self) -> dict[str, list[float]]:
        actions = self.certificate.actions if self.certificate else []
        return _by_name(list(self.grid.units), [action.setpoints for action in actions])

    @property
    def on(self) -> dict[str, list[bool]]:
        actions = self.certificate.actions if self.certificate else []
        return _by_name(list(self.grid.generators), [action.on for action in actions])

    @property
    def limits(self) -> Limits:
        """For the first step. A storage must be told them along with its setpoint: they keep it
        from running empty or full before the step ends."""
        return named_limits(self.grid, self.certificate.worst[0]) if self.certificate else {}

    @property
    def power(self) -> dict[str, list[float]]:
        """What each unit gives at w^min."""
        outcomes = self.certificate.worst if self.certificate else []
        return _by_name(list(self.grid.units), [outcome.power for outcome in outcomes])

    @property
    def frequency(self) -> dict[str, list[float]] | None:
        """In Hz: `low` at w^min and `high` at w^max, if the grid has a band."""
        band, replay = self.grid.band, self.certificate
        if band is None or replay is None:
            return None
        # The certificate holds the band up to rounding.
        return {
            key: [min(max(round(band.nominal - now.rho, 7), band.min), band.max) for now in steps]
            for key, steps in (("low", replay.worst), ("high", replay.best or replay.worst))
        }

    def to_dict(self) -> dict[str, Any]:
        """The JSON form that `droopmpc plan` prints."""
        result: dict[str, Any] = {"status": self.status}
        if self.certificate:
            result |= {"cost": self.cost, "setpoints": self.setpoints, "on": self.on}
            result["limits"] = self.limits
            if self.expected_cost is not None:
                result["expected_cost"] = self.expected_cost
            if self.grid.band:
                result["frequency"] = self.frequency
            if self.grid.dump_load:
                result["dumped"] = [outcome.dumped for outcome in self.certificate.worst]
            if self.grid.reserve:
                result["reserve_shortfall"] = [o.reserve_shortfall for o in self.certificate.worst]
            if self.grid.shedding:
                ceilings = (action.shed_above for action in self.certificate.actions)
                result["shed"] = [outcome.unserved for outcome in self.certificate.worst]
                result["shed_above"] = [rho if math.isfinite(rho) else None for rho in ceilings]
            if self.grid.power_unit != "pu" or self.grid.currency:
                result["units"] = {"power": self.grid.power_unit, "cost": self.grid.currency}
        if self.status == "feasible":
            result |= {"gap": self.gap, "bound": self.bound}
        if self.message:
            result["message"] = self.message
        if self.warnings:
            result["warnings"] = list(self.warnings)
        if self.fallback:
            result["fallback"] = self.fallback._asdict()
        return result


def _by_name(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> dict[str, list[Any]]:
    return {name: [row[index] for row in rows] for index, name in enumerate(names)}
