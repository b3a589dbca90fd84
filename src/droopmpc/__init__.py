"""Saturation-aware minimax MPC for droop-controlled islanded microgrids."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from droopmpc.api import load_grid as load_grid
    from droopmpc.api import plan as plan
    from droopmpc.api import simulate as simulate
    from droopmpc.control.plan import Plan as Plan
    from droopmpc.errors import InputError as InputError
    from droopmpc.errors import SolverError as SolverError
    from droopmpc.grid import Grid as Grid
    from droopmpc.store import read_result as read_result

_HOMES = {
    "load_grid": "api",
    "plan": "api",
    "simulate": "api",
    "Plan": "control.plan",
    "InputError": "errors",
    "SolverError": "errors",
    "Grid": "grid",
    "read_result": "store",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    """Import on first use, so that `droopmpc --help` loads no library."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"droopmpc.{_HOMES[name]}"), name)
