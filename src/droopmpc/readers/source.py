"""A file on its way through a format's reader."""

from collections.abc import Iterator, Set
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from droopmpc.readers.cells import Row, Table, file_text, split_text
from droopmpc.readers.hints import ReadOptions
from droopmpc.readers.samples import HOUR


@dataclass
class Source:
    """What `read(source)` in each format's module is given."""

    path: Path
    options: ReadOptions
    step: int = HOUR
    """How long a row lasts if the file has only one."""
    wanted: Set[str] = frozenset()
    """The columns that a study names."""
    extra: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Those of them that a weather file has beside the standard ones, by line."""
    notes: list[str] = field(default_factory=list)
    sheet: tuple[Table, Iterator[Row]] | None = None
    """The rows, if a text format was saved as a workbook."""

    @cached_property
    def text(self) -> str:
        return file_text(self.path, self.options, self.notes)

    def rows(self, spaces: bool = True) -> tuple[Table, Iterator[Row]]:
        return self.sheet or split_text(self.path, self.text, spaces)

    def note(self, text: str) -> None:
        self.notes.append(f"{self.path}: {text}")
