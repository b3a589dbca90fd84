"""Saturation-aware minimax MPC for droop-controlled islanded microgrids."""

import importlib
from typing import TYPE_CHECKING, Any

from droopmpc import released

__version__ = "0.3.0"

if TYPE_CHECKING:
    from droopmpc.api import load_grid as load_grid
    from droopmpc.api import plan as plan
    from droopmpc.api import simulate as simulate
    from droopmpc.base.errors import InputError as InputError
    from droopmpc.base.errors import SolverError as SolverError
    from droopmpc.base.store import read_result as read_result
    from droopmpc.control.strategies.own import StrategyError as StrategyError
    from droopmpc.live.operator import Operator as Operator
    from droopmpc.model.grid import Grid as Grid
    from droopmpc.model.plan import Plan as Plan
    from droopmpc.study.runner import run_study as run_study

_HOMES = {
    "load_grid": "api",
    "plan": "api",
    "simulate": "api",
    "run_study": "study.runner",
    "Operator": "live.operator",
    "Plan": "model.plan",
    "InputError": "base.errors",
    "SolverError": "base.errors",
    "StrategyError": "control.strategies.own",
    "Grid": "model.grid",
    "read_result": "base.store",
}
__all__ = list(_HOMES)

released.install()


def __getattr__(name: str) -> Any:
    """Import on first use, so that `droopmpc --help` loads no library."""
    if name not in _HOMES:
        return released.submodule(__name__, name)
    return getattr(importlib.import_module(f"droopmpc.{_HOMES[name]}"), name)
