"""How to solve."""

from typing import Annotated, Literal

from pydantic import Field

from droopmpc.schema import Schema

SolverName = Literal["cbc", "highs"]
Formulation = Literal["fast", "literal"]
SetpointStyle = Literal["merit_order", "plain"]


class PlanOptions(Schema):
    solver: SolverName = "cbc"
    formulation: Formulation = "fast"
    setpoints: SetpointStyle = "merit_order"
    time_limit: Annotated[float, Field(gt=0, le=1e6)] = 60.0
    """Seconds for one problem."""
