"""The section `live` of a configuration."""

from droopmpc.base.schema import Schema
from droopmpc.study.operation import StrategyName


class Live(Schema):
    strategy: StrategyName = "guarded"
