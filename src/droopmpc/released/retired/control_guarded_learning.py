from typing import NamedTuple

from droopmpc.control.guarded.learning import Learner
from droopmpc.control.strategies.protocol import Situation
from droopmpc.model.outlook import Array, Integers
from droopmpc.model.plant import Plant
from droopmpc.released.retired.control_guarded_estimates import AsEstimate, Estimate

AHEAD, SHOCKS = {1: 1.0, 6: 1.0, 24: 0.5}, 0.05


class Lesson(NamedTuple):
    weights: Array
    errors: Array
    shocks: Array
    fears: Array
    pools: list[tuple[Integers, Array, Array]]


class FromThePast(AsEstimate):
    def __init__(self, plant: Plant) -> None:
        super().__init__(plant)
        self._learner = Learner(plant)

    def at(self, situation: Situation) -> Estimate | None:
        expectation = self._learner.at(situation)
        return self._of(expectation) if expectation else None
