"""The section `live` of a configuration."""

from typing import Annotated

from pydantic import Field

from droopmpc.base.schema import Schema
from droopmpc.study.operation import StrategyName


class Live(Schema):
    strategy: StrategyName = "guarded"
    max_age_steps: Annotated[float, Field(ge=1, le=1000)] = 3.0
    """With measurements or a state that are older than this, the plan is the fallback."""
