"""Compiling with numba, and where its machine code is kept. Importing this takes half a second."""

import dataclasses
import inspect
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast, overload

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from droopmpc.base.sources import PACKAGE, digest, with_imports

Function = TypeVar("Function", bound=Callable[..., Any])
Record = TypeVar("Record")

if TYPE_CHECKING:

    class Records(Sequence[Record]):
        """A NumPy array with the fields of the dataclass `Record`. Compiled code reads them as
        attributes of an item, and Python as columns. `Records[Records[X]]` has two axes."""

        shape: tuple[int, ...]

        @overload
        def __getitem__(self, index: int) -> Record: ...
        @overload
        def __getitem__(self, index: slice | tuple[slice, slice] | NDArray[Any]) -> Self: ...
        @overload
        def __getitem__(self, index: str) -> NDArray[Any]: ...
        def __getitem__(self, index: Any) -> Any: ...
        def __setitem__(self, index: int | slice | str, value: Any) -> None: ...
        def __len__(self) -> int: ...
        def copy(self) -> Self: ...

else:
    Records = Sequence


def inner(function: Function) -> Function:
    """Let compiled code call `function`."""
    register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function)
    return function


def inner_module(module: ModuleType) -> None:
    for _, function in inspect.getmembers(module, inspect.isfunction):
        if function.__module__ == module.__name__:
            inner(function)


def compiled(function: Function) -> Function:
    """Compile `function` at its first call: in each process, if no folder can keep the code."""
    settings: Any = numba.config
    usual, folder = settings.CACHE_DIR, _cache_folder(Path(inspect.getfile(function)))
    settings.CACHE_DIR = folder or usual
    try:
        return cast(
            Function, numba.njit(cache=bool(folder), error_model="numpy", nogil=True)(function)
        )
    finally:
        settings.CACHE_DIR = usual


def records(rows: Sequence[Record], kind: type[Record]) -> Records[Record]:
    """Instances of the dataclass `kind` as an array of records."""
    fields = layout(kind)
    values = [tuple(getattr(row, name) for name in fields.names or ()) for row in rows]
    return cast(Records[Record], np.array(values, fields))


def zeros(count: int, kind: type[Record]) -> Records[Record]:
    return cast(Records[Record], np.zeros(count, layout(kind)))


def zeros_2d(rows: int, columns: int, kind: type[Record]) -> Records[Records[Record]]:
    return cast(Records[Records[Record]], np.zeros((rows, columns), layout(kind)))


def layout(kind: type) -> np.dtype[np.void]:
    """The dtype of a dataclass."""
    return _layout(kind)


@cache
def _layout(kind: type) -> np.dtype[np.void]:
    return np.dtype([(field.name, field.type) for field in dataclasses.fields(kind)], align=True)


@cache
def _cache_folder(source: Path) -> str | None:
    """numba notices a change only in a function's own file, and not in those that it calls. So
    the folder is named for `source` and all that it imports."""
    name = f"numba-{digest(with_imports([source]))}"
    for home in _homes():
        folder = home / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


def _homes() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "droopmpc")
    yield PACKAGE / "__pycache__"
    for variable in ("DROOPMPC_CACHE_HOME", "XDG_CACHE_HOME"):
        if home := os.environ.get(variable):
            yield Path(home, "droopmpc")
    if (user := Path(os.path.expanduser("~"))).is_absolute():  # noqa: PTH111 (that one raises)
        yield user / ".cache" / "droopmpc"
