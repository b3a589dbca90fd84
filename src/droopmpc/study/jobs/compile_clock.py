"""The time that numba spends on compiling and on loading its code, which is no part of a plan."""

import time

from numba.core import event


class CompileClock(event.Listener):
    """It counts from when it is made, for the rest of the process."""

    def __init__(self) -> None:
        self._seconds, self._began, self._depth = 0.0, 0.0, 0
        event.register("numba:compiler_lock", self)  # type: ignore[no-untyped-call]

    def on_start(self, _: object) -> None:
        self._began = self._began if self._depth else time.monotonic()
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth -= 1
        self._seconds += 0.0 if self._depth else time.monotonic() - self._began

    def lap(self) -> float:
        """The seconds since the last call."""
        seconds, self._seconds = self._seconds, 0.0
        return seconds
