"""Keeps the paths and names of released versions working, and imports nothing until one is used.

`moves.py` says what has moved or has a new name, and `retired/` holds what has no successor.
"""

import functools
import importlib
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from droopmpc.released.moves import KEYWORDS, MOVES, RENAMES

_PACKAGE = "droopmpc."
# pathlib would slow the start of every command.
_RETIRED = frozenset(os.listdir(os.path.join(__path__[0], "retired")))  # noqa: PTH118, PTH208


def _retired(module: str) -> str | None:
    stem = module.replace(".", "_")
    return f"released.retired.{stem}" if f"{stem}.py" in _RETIRED else None


def _former(module: str, name: str) -> Any:
    """What a released `name` of `module` stands for now."""
    if target := RENAMES.get(module, {}).get(name):
        home, _, new = target.rpartition(":")
        return getattr(importlib.import_module(_PACKAGE + (home or module)), new)
    if not name.startswith("__") and (retired := _retired(module)):
        names = vars(importlib.import_module(_PACKAGE + retired))
        if name in names:
            return names[name]
    raise AttributeError(f"module {_PACKAGE + module!r} has no attribute {name!r}")


def with_keywords(function: Callable[..., Any], new: Mapping[str, str]) -> Callable[..., Any]:
    """`function`, which also takes its arguments under their released names: the keys of `new`."""
    import inspect

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **{new.get(key, key): v for key, v in keywords.items()})

    signature, old = inspect.signature(function), {now: then for then, now in new.items()}
    parameters = [p.replace(name=old.get(p.name, p.name)) for p in signature.parameters.values()]
    vars(call)["__signature__"] = signature.replace(parameters=parameters)
    return call


class _Moved(ModuleType):
    """Reads and sets each name where it now lives, so patching an old path works too."""

    def _homes(self) -> list[ModuleType]:
        old = self.__name__.removeprefix(_PACKAGE)
        homes = filter(None, [*MOVES.get(old, ()), _retired(old)])
        return [importlib.import_module(_PACKAGE + home) for home in homes]

    def _home_of(self, name: str) -> ModuleType | None:
        homes = [] if name.startswith("__") else self._homes()
        return next((home for home in homes if hasattr(home, name)), None)

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [key for key in dir(self) if not key.startswith("_")]
        if home := self._home_of(name):
            return getattr(home, name)
        return _former(self.__name__.removeprefix(_PACKAGE), name)

    def __setattr__(self, name: str, value: Any) -> None:
        vars(self._home_of(name) or self)[name] = value

    def __delattr__(self, name: str) -> None:
        del vars(self._home_of(name) or self)[name]

    def __dir__(self) -> list[str]:
        return sorted({name for module in (self, *self._homes()) for name in vars(module)})


class _WithFormerNames(SourceFileLoader):
    """Loads a module that is still there, and lets it answer to the names that it had."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        name = module.__name__.removeprefix(_PACKAGE)
        vars(module)["__getattr__"] = functools.partial(_former, name)
        for path, new in KEYWORDS.get(name, {}).items():
            kind, _, function = path.rpartition(".")
            owner = getattr(module, kind) if kind else module
            setattr(owner, function, with_keywords(getattr(owner, function), new))


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = name.removeprefix(_PACKAGE)
        if old == name or not (old in MOVES or old in RENAMES or old in KEYWORDS or _retired(old)):
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, self, is_package=MOVES.get(old) == ())  # type: ignore[arg-type]
        spec.loader = _WithFormerNames(name, spec.origin)
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Moved(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """A moved module has no code of its own."""


def install() -> None:
    sys.meta_path.insert(0, _Finder())


def submodule(package: str, name: str) -> ModuleType:
    """For a package's `__getattr__`: a released module that used to be an attribute of it."""
    if f"{package}.{name}".removeprefix(_PACKAGE) not in MOVES:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return importlib.import_module(f"{package}.{name}")
