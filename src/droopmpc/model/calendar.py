"""When a study runs: its steps, its moments and its outages."""

from datetime import UTC, datetime
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from droopmpc.base.schema import Schema
from droopmpc.model.grid import Name
from droopmpc.model.moments import as_text, iso_moment
from droopmpc.model.problem import MAX_HORIZON, StepHours

MAX_STEPS = 1_000_000
MAX_PLANT_STEPS = 10_000_000

Moment = Annotated[str, BeforeValidator(as_text), AfterValidator(iso_moment)]


class Span(Schema):
    """The sampling time T_s, the simulation horizon N_s and the prediction horizon N_p."""

    step_hours: StepHours
    steps: Annotated[int, Field(ge=1, le=MAX_STEPS)]
    horizon: Annotated[int, Field(ge=1, le=MAX_HORIZON)]
    plant_step_hours: StepHours | None = None
    """The finer step at which the plant runs in an operation study."""

    @model_validator(mode="after")
    def _check_plant_step(self) -> Self:
        if (hours := self.plant_step_hours) is None:
            return self
        seconds, count = round(3600 * self.step_hours), self.plant_steps
        if not count or seconds % count or abs(count * hours / self.step_hours - 1) > 0.01:
            raise ValueError(
                f"plant_step_hours: {3600 * hours:.6g} s does not divide the step of {seconds} s "
                "into equal parts of whole seconds"
            )
        if isinstance(self.steps, int) and count * self.steps > MAX_PLANT_STEPS:
            raise ValueError(
                f"plant_step_hours: {count * self.steps} plant steps, above the limit of "
                f"{MAX_PLANT_STEPS}"
            )
        return self

    @property
    def plant_steps(self) -> int:
        """How many steps of the plant make one step."""
        return round(self.step_hours / (self.plant_step_hours or self.step_hours))

    @property
    def length(self) -> int:
        """The steps that need a forecast: the last plan looks a horizon ahead."""
        return self.steps + self.horizon - 1


class Outage(Schema):
    """A unit is out from `start` until just before `end`."""

    unit: Name
    start: Moment
    end: Moment

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        start, end = self.seconds()
        if end <= start:
            raise ValueError(f"end ({self.end}) is not after start ({self.start})")
        return self

    def seconds(self) -> list[float]:
        """Start and end since 1970. Here a time without a zone is UTC."""
        moments = map(datetime.fromisoformat, (self.start, self.end))
        return [moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for moment in moments]
