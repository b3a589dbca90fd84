"""The section `operation` of a configuration."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from droopmpc.base.schema import Schema
from droopmpc.control.options import SolverName
from droopmpc.control.station_settings import StationSettings
from droopmpc.control.strategies.table import OPERATION, check_name
from droopmpc.forecast.inputs import ColumnName

StrategyName = Annotated[str, AfterValidator(check_name)]
RowName = Annotated[str, AfterValidator(lambda n: n if n == "optimum" else check_name(n))]


class Operation(Schema):
    strategies: Annotated[list[RowName], Field(min_length=1)] = Field(
        default_factory=lambda: list(OPERATION)
    )
    solver: SolverName = "auto"
    recorded: dict[str, ColumnName] = Field(default_factory=dict)
    """By generator or storage, the column of the log that holds its measured power."""
    station: StationSettings = Field(default_factory=StationSettings)

    @model_validator(mode="after")
    def _check_recorded(self) -> Self:
        if "recorded" in self.strategies and not self.recorded:
            raise ValueError("strategies: the row recorded needs its columns in operation.recorded")
        return self

    @property
    def rows(self) -> list[str]:
        """The optimum, which every other row is measured against, each strategy once, and what
        was recorded."""
        logged = ["recorded"] if self.recorded else []
        return list(dict.fromkeys(["optimum", *self.strategies, *logged]))
