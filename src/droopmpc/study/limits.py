"""The largest grids that an operation study takes. The workflow asks before it starts a job."""

from collections.abc import Iterable

from droopmpc.base.errors import InputError
from droopmpc.control.dynamic.commitments import beyond_limits
from droopmpc.control.strategies.table import STRATEGIES
from droopmpc.model.controllers import CONTROLLERS
from droopmpc.model.grid import Grid
from droopmpc.study.simulation import Simulation

MAX_GENERATORS = 60
"""Of the optimum, for which a commitment is a mask of 64 bits."""


def check_optimum_size(grid: Grid) -> None:
    if len(grid.generators) > MAX_GENERATORS:
        raise InputError(
            f"grid.generators: the optimum takes at most {MAX_GENERATORS} generators, "
            f"and the grid has {len(grid.generators)}"
        )


def check_operation_size(simulation: Simulation, strategies: Iterable[str]) -> None:
    """Raise InputError if the optimum or one of the strategies would refuse the grid."""
    check_optimum_size(simulation.grid)
    by_programs = simulation.solver == "auto" and simulation.formulation == "fast"
    reason = beyond_limits(simulation.grid)
    if reason and by_programs and any(map(_plans_dynamically, strategies)):
        raise InputError(f"operation.solver: auto {reason}. Choose cbc or highs, which are slow")


def _plans_dynamically(strategy: str) -> bool:
    if strategy not in STRATEGIES or STRATEGIES[strategy].rule:
        return False
    law = CONTROLLERS[STRATEGIES[strategy].law]
    return law.saturation and law.renewable_droop
