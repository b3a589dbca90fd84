"""How to solve one problem, and what to simulate."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from droopmpc.grid import Grid
from droopmpc.problem import MAX_HORIZON, State, StepHours, check_setting
from droopmpc.schema import Schema

MAX_STEPS = 1_000_000

SolverName = Literal["cbc", "highs"]
Formulation = Literal["fast", "literal"]
SetpointStyle = Literal["merit_order", "plain"]
TieBreak = Literal["store_first", "curtail_first"]
Seconds = Annotated[float, Field(gt=0, le=1e6)]


class PlanOptions(Schema):
    solver: SolverName = "cbc"
    formulation: Formulation = "fast"
    setpoints: SetpointStyle = "merit_order"
    tie_break: TieBreak = "store_first"
    time_limit: Seconds = 60.0
    """For one problem."""


class Span(Schema):
    """The sampling time T_s, the simulation horizon N_s and the prediction horizon N_p."""

    step_hours: StepHours
    steps: Annotated[int, Field(ge=1, le=MAX_STEPS)]
    horizon: Annotated[int, Field(ge=1, le=MAX_HORIZON)]

    @property
    def length(self) -> int:
        """The steps that need a forecast: the last plan looks a horizon ahead."""
        return self.steps + self.horizon - 1


class Simulation(Span):
    """Everything besides the forecasts that a closed or open loop depends on."""

    grid: Grid
    state: State
    solver: SolverName
    formulation: Formulation
    tie_break: TieBreak
    time_limit: Seconds

    @model_validator(mode="after")
    def _check_setting(self) -> Self:
        check_setting(self.grid, self.state, self.step_hours, self.horizon)
        return self

    def options(self, setpoints: SetpointStyle) -> PlanOptions:
        return PlanOptions(
            solver=self.solver,
            formulation=self.formulation,
            setpoints=setpoints,
            tie_break=self.tie_break,
            time_limit=self.time_limit,
        )
