"""The plans that the operator gives: a strategy's, or the fallback that needs no fresh data."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime
from typing import Any

import numpy as np

from droopmpc.control.rules import rule_action
from droopmpc.model.certificate import Certifier
from droopmpc.model.outlook import Outlook
from droopmpc.model.plan import Limits, Plan
from droopmpc.model.plant import Action, Outcome, Plant, PlantState
from droopmpc.model.problem import Weather

FALLBACK = "fallback"
PEAK_MARGIN = 0.1
"""The fallback runs generators for this share more than the highest recent demand."""


@dataclass(frozen=True, kw_only=True)
class LivePlan(Plan):
    """A plan whose first step holds from `time` until `valid_until`. It always has setpoints, and
    also reads like its JSON form: `plan["source"]`."""

    time: datetime
    valid_until: datetime
    source: str
    """The strategy's name, or `fallback`."""
    outlook: Outlook
    """What it was planned for."""
    storage_limits: Limits

    @classmethod
    def of(cls, plan: Plan, **more: Any) -> "LivePlan":
        return cls(**{field.name: getattr(plan, field.name) for field in fields(Plan)} | more)

    @property
    def limits(self) -> Limits:
        return self.storage_limits

    def to_dict(self) -> dict[str, Any]:
        times = {"time": self.time, "valid_until": self.valid_until}
        head: dict[str, Any] = {
            key: moment.isoformat().replace("+00:00", "Z") for key, moment in times.items()
        }
        return head | {"source": self.source, "warnings": []} | super().to_dict()

    def __getitem__(self, key: str) -> Any:
        return self.to_dict()[key]


def first_step(plan: Mapping[str, Any]) -> dict[str, Any]:
    """What to send to the units, from the JSON form of a plan."""
    step = {key: {name: row[0] for name, row in plan[key].items()} for key in ("setpoints", "on")}
    return step | {"limits": plan["limits"], "shed_above": plan.get("shed_above", [None])[0]}


def followed(
    plant: Plant, state: PlantState, step: Mapping[str, Any], weather: Iterable[Weather]
) -> list[Outcome]:
    """What `plant` does in each `weather` in turn, while it holds to a `first_step`."""
    grid, units = plant.grid, plant.machines(state)
    limits = [
        (own["low"], own["high"]) if (own := step["limits"].get(name)) else (unit.p_min, unit.p_max)
        for name, unit in grid.storages.items()
    ]
    action = Action(
        [step["setpoints"][name] for name in grid.units],
        [step["on"][name] for name in grid.generators],
        math.inf if step["shed_above"] is None else step["shed_above"],
    ).with_limits(limits)
    return [plant.advance(units, action, now) for now in weather]


def replayed(plant: Plant, state: PlantState, outlook: Outlook, action: Action) -> Plan:
    """One step as a plan, which is `feasible` if the plant finds it safe at both extremes."""
    certificate = Certifier.of_next_step(plant, state, outlook).certify([action])
    if certificate.safe:
        return Plan("feasible", plant.grid, certificate)
    warning = "No safe plan was found. This one breaks a limit in some of the weather to expect."
    return Plan("unknown", plant.grid, certificate, warnings=[warning])


def fallback_plan(
    plant: Plant,
    state: PlantState,
    out: Sequence[bool],
    demand: Mapping[str, tuple[float, float]] | None,
    energy_is_known: bool,
) -> tuple[Plan, Outlook, Limits]:
    """Generators for the highest `demand`, with no renewable power and no stored energy. `demand`
    has the least and the most of each load. Without it, every generator runs that may.

    A storage may discharge only where the generators fall short, and its energy is known. If that
    is not known, it may charge only with what the generators' minimum can leave over.
    """
    grid, count = plant.grid, len(state.on)
    storages = slice(count, count + len(grid.storages))
    usable = [
        unit
        for index, unit in enumerate(grid.generators.values())
        if not out[index] and (state.on[index] or plant.may_switch(state, index))
    ]
    if demand is None:
        ends = sum(unit.p_min for unit in usable), sum(unit.p_max for unit in usable)
        loads = [np.divide(ends, len(grid.loads)).tolist() for _ in grid.loads]
    else:
        loads = [[demand[name][0], (1 + PEAK_MARGIN) * demand[name][1]] for name in grid.loads]
    low, high = np.array([[0, unit.p_max] for unit in grid.renewables.values()] + loads).T[:, None]
    least, most = (float(bound[0, len(grid.renewables) :].sum()) for bound in (low, high))

    outlook = Outlook(low, (low + high) / 2, high, np.array([out]))
    weather = Certifier.of_next_step(plant, state, outlook).worst[0]
    unaided = outlook._replace(out=outlook.out.copy())
    unaided.out[:, storages] = True
    action = rule_action(Certifier.of_next_step(plant, state, unaided))
    running = [unit for unit, on in zip(grid.generators.values(), action.on, strict=True) if on]
    short = most - sum(unit.p_max for unit in running)
    left_over = max(sum(unit.p_min for unit in running) - (least if demand else 0.0), 0.0)
    limits = {}
    usual = plant.limits(state.energy, action.on, weather)[storages]
    for (name, unit), gone, (lower, upper) in zip(
        grid.storages.items(), out[storages], usual, strict=True
    ):
        if not energy_is_known:
            lower, upper = 0.0 if gone else max(unit.p_min, -left_over), 0.0
        limits[name] = {"low": lower + 0.0, "high": upper if short > 1e-9 * most else 0.0}
    plan = replayed(plant, state, unaided, action)
    warnings = []
    if short > 1e-9 * most:
        warnings.append(
            f"The generators that can run fall {short:.6g} {grid.power_unit} short of the highest "
            f"recent demand with its margin of {100 * PEAK_MARGIN:g} %."
        )
    if demand and left_over > 1e-9 * most:
        warnings.append(
            f"At the lowest recent demand, the minimum of these generators leaves {left_over:.6g} "
            f"{grid.power_unit} over, which a storage or a dump load must take."
        )
    return replace(plan, warnings=warnings or plan.warnings), outlook, limits
