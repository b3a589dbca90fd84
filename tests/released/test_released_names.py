"""Every module, public name and method of a release still takes the arguments that it took."""

import importlib
import operator
from pathlib import Path

import pytest
from public_names import arguments, public_names

import droopmpc

LINES = [
    line.split()
    for release in sorted(Path(__file__).parent.glob("*/names.txt"))
    for line in release.read_text("utf-8").splitlines()
]


def accepts(now, then):
    """Whether every call that suited the arguments `then` suits the arguments `now`."""

    def positional(words):
        end = next((n for n, word in enumerate(words) if word.startswith("*")), len(words))
        return [word.rstrip("=") for word in words[:end]]

    required = {word for word in now if word[0] != "*" and word[-1] != "="}
    missing = {word.rstrip("=") for word in then} - {word.rstrip("=") for word in now} - {"*"}
    return (
        positional(now)[: len(positional(then))] == positional(then)
        and required <= set(then)
        and not missing
    )


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        ("a b= * c", True),
        ("a= b= c= d=", True),
        ("b= a= * c", False),
        ("a b * c", False),
        ("a b=", False),
        ("a b= * c d", False),
    ],
)
def test_only_an_optional_argument_may_be_added(now, kept):
    assert accepts(now.split(), ["a", "b=", "*", "c"]) == kept


@pytest.mark.parametrize("line", LINES, ids=operator.itemgetter(0))
def test_a_released_module_keeps_its_names_and_their_arguments(line):
    module, broken = importlib.import_module(line[0]), []
    for entry in line[1:]:
        name, is_call, then = entry.removesuffix(")").partition("(")
        try:
            value = operator.attrgetter(name)(module)
        except AttributeError:
            broken.append(f"{name} is gone")
            continue
        now = arguments(value) if is_call else []
        if now is None or not accepts(now, then.split(",") if then else []):
            broken.append(f"{entry} now takes {now}")
    assert broken == []


def test_a_new_release_lists_only_what_is_public():
    names = {entry.partition("(")[0] for entry in public_names()}
    assert {name.partition(".")[0] for name in names} == set(droopmpc.__all__)
    assert "Operator.plan" in names
    assert "Grid.model_dump" not in names
