"""The steps that a long job has finished, so that it resumes after it was killed."""

import json
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from droopmpc.base.locks import lock

Entry = dict[str, Any]


class Journal:
    """JSON lines beside `output`. The first is `key`, which names everything that the steps
    depend on: a journal with another key is started afresh, as is any without `resume`. It goes
    once the job is done."""

    def __init__(self, output: Path, key: str, resume: bool = True) -> None:
        self.path = output.with_name(f".{output.stem}.journal")
        self._header = f"{key}\n".encode()
        self._resume, self.count = resume, 0
        self.last: Entry | None = None

    def __enter__(self) -> Self:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        while True:
            self._file = self.path.open("a+b")
            # A job that outlived its killed workflow may still be writing, and then removes it.
            lock(self._file.fileno(), self.path.parent)
            if self.path.exists():
                break
            self._file.close()
        self._file.seek(0)
        sound = 0
        if self._resume and self._file.readline() == self._header:
            sound = len(self._header)
            for line in self._file:
                try:
                    self.last = json.loads(line if line.endswith(b"\n") else b"")
                except ValueError:
                    break
                self.count, sound = self.count + 1, sound + len(line)
        self._file.truncate(sound)
        if not sound:
            self._file.write(self._header)
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        if kind is None:
            self.path.unlink()
        self._file.close()

    def append(self, entry: Entry) -> None:
        self._file.write(json.dumps(entry).encode() + b"\n")
        self._file.flush()
        self.count, self.last = self.count + 1, entry

    def __iter__(self) -> Iterator[Entry]:
        self._file.seek(len(self._header))
        return (json.loads(line) for line in self._file)
