from typing import Any, NamedTuple

from droopmpc.model.outlook import Integers
from droopmpc.model.plant import PlantState

LEVELS = ((0.0, False), (1 / 3, False), (2 / 3, False), (1.0, False), (1.0, True))


class Menu(NamedTuple):
    slots: Any
    candidates: Any
    commitments: list[PlantState]
    choice: Integers
