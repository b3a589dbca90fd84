"""Tables of amounts that may be 0.3 pu h or 3,000,000 kWh."""

import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from droopmpc.base import store
from droopmpc.report.typeset import Table, write_csv

LABEL = "label"
"""The column that names a row for readers. The CSV leaves it out."""
_FIXED = {"%": 1, "Hz": 2, "ms": 1}


def amounts(values: Iterable[Any], decimals: int | None = None) -> list[str]:
    """With the decimals that give the largest three digits. Nothing but rounding reads as 0.

    >>> amounts([1234.5, 0.24, -1e-9, math.nan]), amounts([0.5, 2.0]), amounts([3, "few"])
    (['1,234', '0.2', '0', '–'], ['0.50', '2.00'], ['3', 'few'])
    """
    values = list(values)
    decimals = _decimals(values) if decimals is None else decimals
    return [_text(value, decimals) for value in values]


def amount(value: float) -> str:
    return amounts([value])[0]


def _decimals(values: Iterable[Any], digits: int = 3) -> int:
    sizes = [abs(value) for value in values if isinstance(value, float) and math.isfinite(value)]
    largest = round(max(sizes, default=0), 4)
    return max(digits - 1 - math.floor(math.log10(largest)), 0) if largest else 0


def _text(value: Any, decimals: int) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float) and not round(value, decimals):
        decimals = max(decimals, _decimals([value], 1))
    return f"{round(value, decimals) + 0.0:,.{decimals}f}" if math.isfinite(value) else "–"


def with_unit(heading: str, unit: str | None) -> str:
    return f"{heading} ({unit})" if unit else heading


class Sheet(Table):
    """Columns of one unit share their decimals, and counts stay whole beside empty cells."""

    @classmethod
    def of(
        cls,
        name: str,
        caption: str,
        rows: Iterable[Mapping[str, Any]],
        headings: Mapping[str, str],
        note: str = "",
    ) -> "Sheet":
        frame = pd.DataFrame(list(rows), dtype=object)
        columns = list(dict.fromkeys([*frame.columns, *headings]))
        return cls(name, caption, frame.reindex(columns=columns), headings, note)

    @property
    def numeric(self) -> list[bool]:
        return [key != LABEL for key in self.headings]

    @property
    def heads(self) -> list[tuple[str, str]]:
        """Each heading's name and unit."""
        found = (
            (re.fullmatch(r"(?s)(.*) \((.*)\)", text), text) for text in self.headings.values()
        )
        return [(match[1], match[2]) if match else (text, "") for match, text in found]

    @property
    def cells(self) -> list[list[str]]:
        units = {key: unit or key for key, (_, unit) in zip(self.headings, self.heads, strict=True)}
        columns = []
        for key, unit in units.items():
            alike = self.frame[[other for other in units if units[other] == unit]].to_numpy()
            columns.append(amounts(self.frame[key], _FIXED.get(unit, _decimals(alike.ravel()))))
        return [list(row) for row in zip(*columns, strict=True)]

    def write(self, folder: Path) -> None:
        write_csv(folder / f"{self.name}.csv", self.frame.drop(columns=LABEL))
        store.write_text(folder / f"{self.name}.md", self.markdown())
        store.write_text(folder / f"{self.name}.tex", self.latex())
