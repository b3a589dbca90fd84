"""Lists the public names of the droopmpc that it imports, with their arguments.

A release's list is made by that release: python tests/released/public_names.py > names.txt
Public are the names in `droopmpc.__all__`, and those of their attributes that the manual names.
The lists of 0.1.0 and 0.2.0 are longer, since every module was public then.
"""

import enum
import importlib
import inspect
import re
from pathlib import Path

from pydantic import BaseModel

ROOT = Path(__file__).parents[2]


def arguments(value):
    """As in a `def`, with "name=" for one that has a default. None where there is no such list."""
    if isinstance(value, type) and issubclass(value, BaseModel):
        fields = value.model_fields.items()
        return ["*", *(name + ("" if field.is_required() else "=") for name, field in fields)]
    if not callable(value) or isinstance(value, enum.EnumType):
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:
        return None
    words = []
    for p in parameters:
        if p.kind == p.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        words.append(stars + p.name + ("" if p.default is p.empty else "="))
    return words


def _documented():
    """The words that the manual sets as code."""
    pages = (page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    code = (span for page in pages for span in re.findall(r"```.*?```|`[^`]+`", page, re.DOTALL))
    return {word for span in code for word in re.findall(r"\w+", span)}


def _own_attributes(kind):
    ours = (base for base in kind.__mro__ if base.__module__.startswith("droopmpc"))
    return {name for base in ours for name in vars(base) if not name.startswith("_")}


def _entry(name, value):
    words = arguments(value)
    return name if words is None else f"{name}({','.join(words)})"


def public_names():
    package, documented = importlib.import_module("droopmpc"), _documented()
    for name in package.__all__:
        yield _entry(name, value := getattr(package, name))
        if isinstance(value, type):
            for attribute in sorted(_own_attributes(value) & documented):
                yield _entry(f"{name}.{attribute}", getattr(value, attribute))


if __name__ == "__main__":
    print("droopmpc", *public_names())
