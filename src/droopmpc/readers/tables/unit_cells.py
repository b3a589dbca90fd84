"""Units that are given row by row: after each number, or in a column of their own."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import HEAD_ROWS, Table
from droopmpc.readers.samples import Floats
from droopmpc.readers.tables.quantities import stated_unit, weather_quantity
from droopmpc.readers.units import STANDARD, is_unit

PREFIXED = r"([mkKMG]?)([Ww][Hh]?|VAh?|(?:var|VAr|VAR)h?)"
_FACTORS = {"m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}


def common_unit(units: Sequence[str]) -> tuple[str, Floats] | None:
    """The first usual one of `units` and each one's factor to it, if only their prefixes differ.

    >>> unit, factors = common_unit(["GW", "kW", "W"])
    >>> unit, factors.tolist()
    ('kW', [1000000.0, 1.0, 0.001])
    """
    found = [match for unit in units if (match := re.fullmatch(PREFIXED, unit))]
    if len(found) < len(units) or len({match[2].lower() for match in found}) != 1:
        return None
    prefixes = [match[1].replace("K", "k") for match in found]
    target = next((prefix for prefix in prefixes if prefix in ("", "k", "M")), "k")
    unit = target + found[0][2]
    factors = np.array([_FACTORS[prefix] / _FACTORS[target] for prefix in prefixes])
    return stated_unit("", [unit]) or unit, factors


def to_one_unit(
    table: Table, name: str, values: Floats, units: pd.Series, notes: list[str]
) -> tuple[Floats, str | None]:
    """`values` in one of their rows' `units`, and that unit. A row without one has the first."""
    codes, distinct = pd.factorize(units.mask((units == "") | np.isnan(values)))
    if len(distinct) < 2:
        return values, stated_unit("", list(distinct))
    if not (common := common_unit(list(distinct))):
        other = next(
            (at for at in range(1, len(distinct)) if not common_unit([distinct[0], distinct[at]])),
            1,
        )
        line = units.index[int(np.argmax(codes == other))]
        raise InputError(f"{table.at(line)}: {name} is in {distinct[0]} and in {distinct[other]}")
    notes.append(mixed_note(table, name, list(distinct), common[0]))
    return values * common[1][codes.clip(0)], common[0]


def mixed_note(table: Table, name: str, units: Sequence[str], unit: str) -> str:
    return f"{table.name}: {name} is in {' and '.join(units)}, and is read in {unit}"


def is_unit_column(name: str, column: pd.Series) -> bool:
    """Whether `column` holds units of power, energy or weather, and nothing else."""
    cells = set(column.head(HEAD_ROWS)) - {"", "-"} if column.dtype == "str" else set()
    # A lone W, C or K may as well be a direction, a phase or a flag.
    named = any(len(cell) > 1 or re.search("(?i)unit|uom|einheit", name) for cell in cells)
    return named and all(
        re.fullmatch(PREFIXED, cell) or any(is_unit(quantity, cell) for quantity in STANDARD)
        for cell in cells
    )


def apply_unit_columns(
    table: Table,
    order: Sequence[str],
    unit_columns: Mapping[str, pd.Series],
    values: dict[str, Floats],
    units: dict[str, str],
    notes: list[str],
) -> None:
    """Give each of `values` that states no unit that of the next column of units in `order`.

    If the first column of units stands before all numbers, each counts for those after it.
    """
    order = [name for name in order if name in values or name in unit_columns]
    column = None
    for name in order if order[0] in unit_columns else order[::-1]:
        if name in unit_columns:
            column = unit_columns[name].replace("-", "")
        elif column is not None and name not in units:
            converted, unit = to_one_unit(table, name, values[name], column, notes)
            quantity = weather_quantity(name)
            if unit and (quantity is None or is_unit(quantity, unit)):
                values[name], units[name] = converted, unit
