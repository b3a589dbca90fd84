"""Which of the package's source files some code depends on."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(
    rb"^ *(?:from droopmpc\.([\w.]+) import (\([^)]*|.*)|import droopmpc\.([\w.]+))", re.MULTILINE
)


def with_imports(files: Iterable[Path]) -> set[Path]:
    """`files`, and all that they import of the package."""
    pending, found = list(files), set()
    while pending:
        if (path := pending.pop()) not in found:
            found.add(path)
            pending += _imported_by(path)
    return found


def digest(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(files))).hexdigest()[:16]


@cache
def _imported_by(path: Path) -> tuple[Path, ...]:
    """By pattern, as parsing every file would delay each start of the workflow."""

    def files() -> Iterator[Path]:
        for module, names, whole in _IMPORT.findall(path.read_bytes()):
            place = PACKAGE.joinpath(*(module or whole).decode().split("."))
            yield from (place.with_suffix(".py"), place / "__init__.py")
            yield from (place / f"{name}.py" for name in re.findall(r"\w+", names.decode()))

    return tuple(filter(Path.is_file, files())) if path.suffix == ".py" else ()
