"""What a plant tells the operator, and the checks that come before anything is stored."""

from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field, WithJsonSchema

from droopmpc.base.errors import InputError
from droopmpc.base.names import respelt
from droopmpc.base.schema import Schema
from droopmpc.forecast.power import OVERSHOOT, STANDBY
from droopmpc.live.times import parse_time
from droopmpc.model.grid import Grid, NonNegative
from droopmpc.model.problem import Switch, require_names


def _plain(value: Any) -> Any:
    """Let NumPy's numbers stand for Python's, and any mapping for a dictionary."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return value.item() if getattr(value, "ndim", None) == 0 else value


Time = Annotated[
    int,
    BeforeValidator(parse_time),
    WithJsonSchema({"type": "string", "format": "date-time", "examples": ["2026-03-01T12:00Z"]}),
]
Numbers = Annotated[dict[str, float], BeforeValidator(_plain)]
Message = TypeVar("Message", bound=Schema)


class Measurement(Schema):
    """Each value is the mean power from `time` to that of the name's next value. A renewable's is
    what it has available. Generators and storages are optional, and serve only to compare costs."""

    time: Time
    values: Annotated[Numbers, Field(min_length=1)]


class PlantReport(Schema):
    """Stored energy, which generators run and for how long, and the units out of service."""

    time: Time
    energy: Numbers = Field(default_factory=dict)
    on: Annotated[dict[str, Switch], BeforeValidator(_plain)] = Field(default_factory=dict)
    hours_in_state: dict[str, NonNegative] = Field(default_factory=dict)
    unavailable: list[str] = Field(default_factory=list)


class Expected(Schema):
    time: Time
    value: float


class IssuedForecast(Schema):
    """One issue of a forecast, in the unit of the profile's `forecast`."""

    name: str
    issued: Time
    values: Annotated[list[Expected], Field(min_length=1)]


def parsed(kind: type[Message], body: object, grid: Grid) -> list[tuple[str, Message]]:
    """One message or a list of them, each with its place for an error's text."""
    many, names = isinstance(body, list), [*grid.units, *grid.loads]
    messages = []
    for number, item in enumerate(body if isinstance(body, list) else [body]):
        place = f"item {number + 1}" if many else ""
        if isinstance(item, Mapping):
            item = {
                key: respelt(dict(part), names) if isinstance(part, Mapping) else part
                for key, part in item.items()
            }
        messages.append((place and f"{place}: ", kind.parse(item, place)))
    return messages


def require_known(place: str, given: Iterable[str], names: Collection[str]) -> None:
    for name in given:
        if name not in names:
            raise InputError(f"{place}: unknown name {name!r:.60}; it takes {', '.join(names)}")


def check_report(place: str, report: PlantReport, grid: Grid) -> None:
    """Raise InputError unless `grid` can be in this state. A storage may be below x_min."""
    try:
        require_names("energy", report.energy, grid.storages, "storage")
        require_names("on", report.on, grid.generators, "generator")
    except ValueError as error:
        raise InputError(f"{place}{error}") from None
    require_known(f"{place}hours_in_state", report.hours_in_state, grid.generators)
    require_known(f"{place}unavailable", report.unavailable, grid.units)
    for name, storage in grid.storages.items():
        if not 0 <= report.energy[name] <= (1 + OVERSHOOT) * storage.x_max:
            raise InputError(
                f"{place}energy.{name}: {report.energy[name]:g} {grid.energy_unit} is not between "
                f"0 and its x_max of {storage.x_max:g}"
            )


class PowerRanges:
    """The powers that each unit and load can have."""

    def __init__(self, grid: Grid) -> None:
        supply = sum(unit.p_max for unit in grid.units.values())
        self.limits = {name: (min(u.p_min, 0.0), u.p_max) for name, u in grid.units.items()}
        self._allowed = {
            name: (low - STANDBY * (high - low), high + OVERSHOOT * (high - low))
            for name, (low, high) in self.limits.items()
        }
        for name in grid.loads:
            self.limits[name] = self._allowed[name] = 0.0, (1 + OVERSHOOT) * supply

    def accepted(self, name: str, power: float) -> float | None:
        """`power`, clipped if it is just beyond a limit, or None if it cannot be true."""
        (least, most), (low, high) = self._allowed[name], self.limits[name]
        return min(max(power, low), high) if least <= power <= most else None
