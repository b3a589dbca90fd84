"""Which source files a stage's results depend on, so that an edit reruns that stage only."""

from functools import cache
from pathlib import Path

from droopmpc.base.sources import PACKAGE, digest, with_imports

_STAGES = {
    "data": ("readers", "forecast", "study/jobs/prepare.py"),
    "solve": ("control", "study"),
    "report": ("report",),
}
"""A stage is these places, whole, and whatever they import."""


@cache
def code_hash(stage: str) -> str:
    """Of the stage `data`, `solve` or `report`."""
    return digest(source_files(stage))


def source_files(stage: str) -> set[Path]:
    places = [PACKAGE / place for place in _STAGES[stage]]
    return with_imports(
        path for place in places for path in (place, *place.rglob("*")) if _is_source(path)
    )


def _is_source(path: Path) -> bool:
    return path.is_file() and path.parent.name != "__pycache__" and path.name[0] != "."
