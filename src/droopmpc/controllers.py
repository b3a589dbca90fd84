"""The paper's five controllers: one model with three switches."""

from typing import Literal, NamedTuple

ControllerName = Literal["prescient", "mm", "sat_mm", "res_droop_mm", "sat_res_droop_mm"]


class Controller(NamedTuple):
    saturation: bool
    """Units may run into their limits (Problem 2), or must stay inside them (Problem 1)."""
    renewable_droop: bool
    """Renewables share power with their gain χ_r, or with χ_r = 0."""
    prescient: bool = False
    """The plan needs to hold at w^min only."""


CONTROLLERS: dict[ControllerName, Controller] = {
    "prescient": Controller(saturation=True, renewable_droop=True, prescient=True),
    "mm": Controller(saturation=False, renewable_droop=False),
    "sat_mm": Controller(saturation=True, renewable_droop=False),
    "res_droop_mm": Controller(saturation=False, renewable_droop=True),
    "sat_res_droop_mm": Controller(saturation=True, renewable_droop=True),
}

Strategy = Literal[
    ControllerName,
    "sat_mm_plain",
    "sat_res_droop_mm_plain",
    "certainty_equivalent",
    "load_following",
]
"""What can run a closed loop: a controller, one with plain setpoints, or a baseline."""

LABELS: dict[str, str] = {
    "prescient": "Prescient",
    "mm": "MM",
    "sat_mm": "Sat. MM",
    "res_droop_mm": "RES-droop MM",
    "sat_res_droop_mm": "Sat. RES-droop MM",
    "sat_mm_plain": "Sat. MM, plain",
    "sat_res_droop_mm_plain": "Sat. RES-droop MM, plain",
    "certainty_equivalent": "Certainty equivalent",
    "load_following": "Load following",
}


def controller_of(strategy: Strategy) -> ControllerName:
    """The controller that a strategy plans with. The baselines get every low-level feature."""
    stem = strategy.removesuffix("_plain")
    return next((name for name in CONTROLLERS if name == stem), "prescient")
