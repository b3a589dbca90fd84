"""The section `operation` of a configuration."""

from typing import Annotated

from pydantic import AfterValidator, Field

from droopmpc.base.schema import Schema
from droopmpc.control.options import SolverName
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

    @property
    def rows(self) -> list[str]:
        """The optimum, which every other row is measured against, and each strategy once."""
        return list(dict.fromkeys(["optimum", *self.strategies]))
