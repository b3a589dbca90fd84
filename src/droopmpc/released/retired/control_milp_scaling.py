"""The scaled records of the plant, with their fields under the released names."""

import collections
import dataclasses
import operator
from typing import Any

from droopmpc.control.milp.scaling import UNLIMITED, ScaledMachine, scale_problem
from droopmpc.model.physics import Bus


def _record(name: str, base: Any, fields: str, *defaults: object) -> Any:
    """`fields` are the arguments in order, as `former:present` where the name has changed."""
    names = {word.split(":")[0]: word.split(":")[-1] for word in fields.split()}
    arguments: Any = collections.namedtuple(name, names, defaults=defaults)  # type: ignore[misc]

    def init(self: Any, *given: Any, **named: Any) -> None:
        base.__init__(self, **dict(zip(names.values(), arguments(*given, **named), strict=True)))

    init.__wrapped__ = arguments.__new__  # type: ignore[attr-defined]
    former = {old: property(operator.attrgetter(new)) for old, new in names.items() if old != new}
    return type(name, (base,), {"__init__": init, **former})


class _Reserve(Bus):
    def __init__(self, price: float | None, **others: Any) -> None:
        super().__init__(reserve_cost=price or 0.0, reserve_is_hard=price is None, **others)

    price = property(lambda self: None if self.reserve_is_hard else self.reserve_cost)


_UNIT = "p_min p_max u_min u_max droop:gain setpoint_limits"
_GENERATOR = """cost:power_cost cost_on:running_cost cost_switch:switch_cost cost_start:start_cost
    was_on min_up min_down held"""
_STORAGE = """cost:power_cost capacity:x_max stock:energy charge_efficiency discharge_efficiency
    cost_wear:wear_cost final_stock:x_reserve cost_final:price_reserve"""
_RESERVE = """power:reserve_power share_of_demand:reserve_share largest_generator:reserve_largest
    cost:price"""
ScaledUnit = _record("ScaledUnit", ScaledMachine, _UNIT, UNLIMITED)
Commitment = _record("Commitment", ScaledMachine, _GENERATOR)
Reservoir = _record("Reservoir", ScaledMachine, _STORAGE, 0.0, 0.0, 0.0)
Margin = _record("Margin", _Reserve, _RESERVE)


def scale(problem: Any, tie_break: Any, seed: int | None = None, costs: Any = None) -> Any:
    def as_a(kind: Any, part: Any) -> Any:
        type(part).__init__(record := kind.__new__(kind), **dataclasses.asdict(part))
        return record

    scaled = scale_problem(problem, tie_break, seed, costs)
    return dataclasses.replace(
        scaled,
        units=[as_a(ScaledUnit, unit) for unit in scaled.units],
        generators={index: as_a(Commitment, unit) for index, unit in scaled.generators.items()},
        storages={index: as_a(Reservoir, unit) for index, unit in scaled.storages.items()},
        reserve=scaled.reserve and as_a(Margin, scaled.reserve),
    )
