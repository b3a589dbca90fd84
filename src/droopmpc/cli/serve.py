"""`droopmpc serve`: plans for a live plant, over HTTP."""

import argparse
import os
import sys
from importlib.util import find_spec
from typing import TYPE_CHECKING

from droopmpc.base.errors import InputError
from droopmpc.live.access import TOKEN_VARIABLE

if TYPE_CHECKING:
    from droopmpc.live.server import Server


def token() -> str | None:
    return os.environ.get(TOKEN_VARIABLE, "").strip() or None


def open_server(host: str, port: int) -> "Server":
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        raise InputError("the service needs FastAPI and uvicorn: install droopmpc[serve]")
    from droopmpc.live.server import Server

    return Server(host, port, token())


def run(arguments: argparse.Namespace) -> int:
    from droopmpc.live.operator import Operator

    server = open_server(arguments.host, arguments.port)
    with Operator(arguments.config, arguments.weather, arguments.data) as operator:
        for note in operator.notes:
            print(f"droopmpc: note: {note}", file=sys.stderr)
        operator.warm_up()
        server.run(operator)
    return 0
