"""`droopmpc plan`: JSON problems in, one plan a line out."""

import argparse
import json
import os
import re
import signal
import sys
from collections.abc import Iterator
from io import BufferedReader
from pathlib import Path
from typing import Any, cast

from droopmpc.base.documents import MAX_DOCUMENT_BYTES, document_text, parse_json
from droopmpc.base.errors import DroopmpcError, InputError
from droopmpc.base.text import decode
from droopmpc.control.options import PlanOptions
from droopmpc.model.problem import Problem

Piece = tuple[int, str | InputError]
"""The first line of a document, with its text or the reason why it has none."""

MAX_WIDE_BYTES = 16 * MAX_DOCUMENT_BYTES
_TOO_LONG = f"longer than the limit of {MAX_DOCUMENT_BYTES // 2**20} MB"


def run(arguments: argparse.Namespace) -> int:
    # No linear algebra here, so NumPy need not start its threads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Unwinding stops the solver and removes its files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    options = PlanOptions.parse(
        {k: v for k, v in vars(arguments).items() if k in PlanOptions.model_fields}
    )
    if arguments.file == "-":
        stream = cast(BufferedReader, sys.stdin.buffer)
        return _answer_all(stream, "standard input", options)
    with Path(arguments.file).open("rb") as stream:
        return _answer_all(stream, arguments.file, options)


def _answer_all(stream: BufferedReader, name: str, options: PlanOptions) -> int:
    from droopmpc.control.solve import solve

    statuses = []
    for line, text in _documents(_lines(stream, name), name, patient=stream.seekable()):
        try:
            if isinstance(text, InputError):
                raise text
            document = _unwrapped(parse_json(text, name, line))
            plan = solve(Problem.parse(document, f"{name}, line {line}"), options)
            answer = plan.to_dict()
            statuses.append(0 if plan.certificate else 1)
        except DroopmpcError as error:
            print(f"droopmpc: error: {error}", file=sys.stderr)
            answer = {"status": "error", "message": str(error)}
            statuses.append(error.exit_status)
        print(json.dumps(answer), flush=True)
        statuses = [max(statuses)]
    if not statuses:
        raise InputError(f"{name}: holds no problem")
    return statuses[0]


def _unwrapped(document: Any) -> Any:
    """A reference case holds its problem beside a name and the expected result."""
    is_case = isinstance(document, dict) and "problem" in document
    return (
        document["problem"]
        if is_case and set(document) <= {"name", "problem", "expected"}
        else document
    )


def _lines(stream: BufferedReader, name: str) -> Iterator[Piece]:
    head = stream.peek(4)[:4]
    if b"\0" in head or head.startswith((b"\xff\xfe", b"\xfe\xff")):
        # UTF-16 or UTF-32, whose lines cannot be found before decoding.
        data = stream.read(MAX_WIDE_BYTES + 1)
        if len(data) > MAX_WIDE_BYTES:
            raise InputError(f"{name}: too large for UTF-16; save it as UTF-8")
        yield from enumerate(decode(data, name).split("\n"), start=1)
        return
    number = 0
    while data := stream.readline(MAX_DOCUMENT_BYTES + 1):
        number += 1
        try:
            if len(data) > MAX_DOCUMENT_BYTES:
                raise InputError(f"{name}, line {number}: {_TOO_LONG}")
            lines = document_text(data, f"{name}, line {number}").removesuffix("\n").split("\n")
        except InputError as error:
            yield number, error
            while data and not data.endswith(b"\n"):
                data = stream.readline(MAX_DOCUMENT_BYTES)
            continue
        yield from enumerate(lines, start=number)
        number += len(lines) - 1


def _documents(lines: Iterator[Piece], name: str, patient: bool) -> Iterator[Piece]:
    """Each line is a document, unless it opens one that goes on over the next lines.

    On a pipe only a lone "{" does so, because waiting after any other line would hold up its
    answer. In a file (`patient`) any line that breaks off between two values may.
    """
    opening = re.compile(r"\s*\{.*[{\[,:]\s*|\s*\{\s*" if patient else r"\s*\{\s*")
    first, gathered, depth, size = 0, list[str](), 0, 0
    for number, text in lines:
        if patient and number == 1 and str(text).strip() == "[":
            raise InputError(f"{name}, line 1: a JSON list; give one problem, or one a line")
        if gathered and (isinstance(text, InputError) or text.startswith('{"')):
            yield first, "\n".join(gathered)
            gathered = []
        if isinstance(text, InputError) or not (gathered or opening.fullmatch(text)):
            if isinstance(text, InputError) or text.strip():
                yield number, text
            continue
        if not gathered:
            first, depth, size = number, 0, 0
        gathered.append(text)
        size += len(text) + 1
        if size > MAX_DOCUMENT_BYTES:
            raise InputError(f"{name}, line {first}: the problem is {_TOO_LONG}")
        bare = re.sub(r'"(?:[^"\\]|\\.)*+"?', "", text)
        depth += bare.count("{") - bare.count("}")
        if depth <= 0:
            yield first, "\n".join(gathered)
            gathered = []
    if gathered:
        yield first, "\n".join(gathered)
