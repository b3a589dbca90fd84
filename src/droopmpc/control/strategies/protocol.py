"""What a strategy is told, and what it answers."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from droopmpc.control.options import PlanOptions
from droopmpc.model.certificate import Dispatch
from droopmpc.model.outlook import Array, Outlook
from droopmpc.model.plan import Plan
from droopmpc.model.plant import Action, Plant, PlantState


class Setting(NamedTuple):
    """What stays the same throughout a loop."""

    plant: Plant
    horizon: int
    options: PlanOptions
    charge_setpoint: float


class Record(NamedTuple):
    """Consecutive steps that have passed. Names are in the order of `Grid.uncertain`."""

    measured: Array
    """By step and name."""
    low: Array
    nominal: Array
    high: Array
    """The forecasts issued at those steps, by step, lead and name."""


class Past(Protocol):
    def __call__(self, steps: int, ago: int = 0) -> Record:
        """Up to this many steps, which end `ago` steps before the present one."""

    def fine(self, steps: int, ago: int = 0) -> Array:
        """The measurements of the same steps, by step, plant step and name. Without a finer plant,
        a step is its one plant step."""


class Situation(NamedTuple):
    """All that a strategy knows at one step."""

    step: int
    state: PlantState
    outlook: Outlook
    past: Past
    prescient: Sequence[Dispatch] | None = None
    """In the paper's study, a plan that no controller can beat from here."""


class Decision(NamedTuple):
    action: Action | None
    """None if the strategy has no answer."""
    plan: Plan | None = None
    fallback: str | None = None


class Policy(Protocol):
    """A strategy at work. Its answer may depend on nothing but the situation, so that a resumed
    loop goes on as an unbroken one would."""

    def decide(self, situation: Situation) -> Decision: ...
