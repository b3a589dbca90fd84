"""`droopmpc init`: a commented configuration to start from."""

import argparse
import os
import sys
from pathlib import Path

from droopmpc.base.errors import InputError
from droopmpc.readers.hints import ReadOptions
from droopmpc.study.config import DEFAULTS


def run(arguments: argparse.Namespace) -> int:
    target, log = arguments.file, getattr(arguments, "log", None)
    flags = {key: getattr(arguments, key, None) for key in ReadOptions.model_fields}
    given = {key: value for key, value in flags.items() if value is not None}
    if given and not log:
        raise InputError(f"--{next(iter(given)).replace('_', '-')}: goes with --from")
    printed = str(target) == "-"
    exists = InputError(f"{target}: exists already and is left as it is")
    if not printed and os.path.lexists(target):
        raise exists
    text = _from_log(log, target, ReadOptions.parse(given)) if log else _example(arguments)
    if printed:
        sys.stdout.write(text)
        return 0
    try:
        with target.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise exists from None
    advice = "Correct the lines marked CHECK" if log else "Edit it"
    print(f"Wrote {target}. {advice}, then: droopmpc run {target}", file=sys.stderr)
    return 0


def _example(arguments: argparse.Namespace) -> str:
    name = getattr(arguments, "study", None) or arguments.example
    text = (DEFAULTS if name == "paper" else DEFAULTS.with_stem(name)).read_text("utf-8")
    if name == "paper":
        # The copy lists the whole grid, so a unit that is renamed or deleted in it must be gone.
        text = text.replace("\ngrid:\n", "\nown_grid: true\ngrid:\n", 1)
    return text


def _from_log(log: Path, target: Path, options: ReadOptions) -> str:
    from droopmpc.cli.from_log.study import study_text

    # A log beside its study may move with it. Any other keeps its place.
    whole, folder = log.absolute(), target.absolute().parent
    beside = whole.is_relative_to(folder) and not str(whole.relative_to(folder)).startswith("~")
    text, notes = study_text(log, str(whole.relative_to(folder) if beside else whole), options)
    for note in notes:
        print(f"droopmpc: note: {note}", file=sys.stderr)
    return text
