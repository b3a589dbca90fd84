"""The settings of the rule `station`: the section `operation.station` of a configuration."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from droopmpc.base.schema import Schema
from droopmpc.model.grid import Share


class StationSettings(Schema):
    """The defaults are those usual in power management systems."""

    start_at: Annotated[float, Field(ge=0.01, le=1)] = 0.9
    """A generator starts above this share of the running capacity."""
    stop_at: Share = 0.7
    """One stops if the rest would carry no more than this share of their capacity."""
    charge_from: Share = 0.4
    """Generators take over from the storage at this share of its range, and charge it."""
    charge_to: Share = 0.8
    """They charge it up to this share. At `charge_from`, they never do."""
    loading: Share = 0.8
    """The share of their rating up to which generators work in order to charge."""
    base_loading: Share = 0.0
    """The share up to which they otherwise carry the load before the storage helps."""
    swap_hours: Annotated[float, Field(ge=0, le=1000)] = 1.0
    """A cheaper generator replaces a running one if that pays for its start within this time."""

    @model_validator(mode="before")
    @classmethod
    def _yield_defaults(cls, given: Any) -> Any:
        """A default gives way to the other threshold of its pair, where only that is given."""
        for low, high in _PAIRS if isinstance(given, dict) else ():
            for key, other, pick in ((low, high, min), (high, low, max)):
                if key not in given and type(given.get(other)) in (int, float):
                    value = pick(cls.model_fields[key].default, given[other])
                    given = given | {key: min(max(value, 0.0), 1.0)}
        return given

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for low, high in _PAIRS:
            if (lower := getattr(self, low)) > (upper := getattr(self, high)):
                raise ValueError(f"{low} ({lower:g}) is above {high} ({upper:g})")
        return self


_PAIRS = (("stop_at", "start_at"), ("charge_from", "charge_to"))
