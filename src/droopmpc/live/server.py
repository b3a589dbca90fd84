"""The service on a socket."""

import ctypes
import platform
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Thread

import uvicorn

from droopmpc.base.errors import InputError
from droopmpc.live.access import check_host
from droopmpc.live.operator import Operator
from droopmpc.live.service import make_app

M_MMAP_THRESHOLD = -3
"""From glibc's malloc.h."""


def _return_freed_memory() -> None:
    """Unless this threshold is fixed, glibc raises it, and each thread's heap then keeps as much
    as learning once needed."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(M_MMAP_THRESHOLD, 2**20)


class Server:
    """It takes its port at once, so that a wrong one is known before the history is read. Until
    it runs, connections are refused."""

    def __init__(self, host: str, port: int, token: str | None) -> None:
        check_host(host, token)
        _return_freed_memory()
        self._token, six = token, ":" in host
        self._socket = socket.socket(
            socket.AF_INET6 if six else socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP
        )
        try:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._socket.bind((host, port))
        except (OSError, TypeError) as error:
            self._socket.close()
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"--host {host} --port {port}: {cause}") from None
        self.url = f"http://{f'[{host}]' if six else host}:{self._socket.getsockname()[1]}"

    def _uvicorn(self, operator: Operator) -> uvicorn.Server:
        self._socket.listen()
        settings = uvicorn.Config(
            make_app(operator, self._token),
            log_level="warning",
            access_log=False,
            timeout_graceful_shutdown=5,
        )
        return uvicorn.Server(settings)

    def run(self, operator: Operator) -> None:
        """Until a signal ends it. Its one line of output comes once a request will be answered."""
        server = self._uvicorn(operator)
        print(f"Serving {operator.config.live.strategy} at {self.url}", flush=True)
        server.run([self._socket])

    @contextmanager
    def running(self, operator: Operator) -> Iterator[None]:
        """In another thread."""
        server = self._uvicorn(operator)
        thread = Thread(target=server.run, args=([self._socket],), name="droopmpc-service")
        thread.start()
        try:
            yield
        finally:
            server.should_exit = True
            thread.join()
