"""A turbine's power curve: a table of wind speeds and powers, however it was saved."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import TYPED, is_number, to_frame
from droopmpc.readers.hints import ReadOptions
from droopmpc.readers.samples import Floats
from droopmpc.readers.source import Source
from droopmpc.readers.tables.numbers import parse_numbers
from droopmpc.readers.tables.quantities import stated_unit
from droopmpc.readers.tables.side_table import side_rows
from droopmpc.readers.units import convert

_SPEED = r"speed|geschw|vitesse|veloc|m/s|^(?:v|ws|wind)\b"
_POWER = r"power(?!.*coeff)|leistung|puissance|poten|output|^value|^p\b|(?<![a-z])[km]?w\b"
_STEP_WIDTH = 1e-6
"""In m/s."""


class Curve(NamedTuple):
    speeds: Floats
    """In m/s, rising."""
    powers: Floats
    unit: str | None
    """W, kW or MW, if the file says."""
    notes: tuple[str, ...]


def read_curve(path: Path, options: ReadOptions | None = None) -> Curve:
    """The columns named for speed and power, or else the only two, of which speed is the first."""
    source = Source(path, options or ReadOptions())
    with side_rows(source) as (table, found):
        rows = list(found)
        data = [n for n, (_, cells) in enumerate(rows) if sum(map(is_number, cells)) > 1]
        if not data:
            raise InputError(f"{path}: no rows with a wind speed and a power")
        body = rows[data[0] : data[-1] + 1]
        used = [at for at, cell in enumerate(body[0][1]) if is_number(cell)]
        above = [cells for _, cells in rows[: data[0]] if len(cells) > used[-1]][-2:]
        labels = {at: [cells[at].removeprefix(TYPED) for cells in above] for at in used}
        speed, power = (
            next((at for at in used if any(re.search(name, c, re.I) for c in labels[at])), None)
            for name in (_SPEED, _POWER)
        )
        if len(used) == 2 and (speed is None or power in (None, speed)):
            speed, power = used[::-1] if speed == used[1] or speed != power == used[0] else used
        if speed is None or power is None or speed == power:
            raise InputError(
                f"{table.at(body[0][0])}: {len(used)} columns of numbers; name two of them"
                " wind_speed and power, or put numbers with a decimal comma in quotation marks"
            )
        frame = to_frame(table, body, len(body[0][1]), [speed, power])
        cells = {"wind_speed": frame[speed], "power": frame[power]}
        values = parse_numbers(table, cells, source.options.decimal, source.notes)
        if len(values) < 2:
            raise InputError(f"{path}: no rows with a wind speed and a power")
        speed_unit, unit = (_unit(labels[at]) for at in (speed, power))
        speeds = convert("wind_speed", values["wind_speed"], speed_unit or "", str(path))
        order = np.argsort(speeds, kind="stable")
        speeds, powers = speeds[order], values["power"][order]
        lines = frame.index[order]
        if (wrong := ~(speeds >= 0) | np.isnan(powers)).any():
            cause = "needs a wind speed of 0 or more and a power"
            raise InputError(f"{table.at(lines[int(wrong.argmax())])}: the row {cause}")
        speeds = _with_steps(speeds, powers)
        order = np.argsort(speeds, kind="stable")
        speeds, powers, lines = speeds[order], powers[order], lines[order]
        again = np.diff(speeds, prepend=-1) == 0
        if (wrong := again & (np.diff(powers, prepend=0) != 0)).any():
            cause = "repeats the wind speed of another, and neither has a power of 0"
            raise InputError(f"{table.at(lines[int(wrong.argmax())])}: the row {cause}")
    unit = unit if unit in ("W", "kW", "MW") else None
    return Curve(speeds[~again], powers[~again], unit, tuple(source.notes))


def _with_steps(speeds: Floats, powers: Floats) -> Floats:
    """A speed that is listed with power and without is a step. Its 0 moves just outside."""
    running = speeds[powers > 0]
    is_step = (powers <= 0) & np.isin(speeds, running)
    cuts_in = speeds == running.min(initial=np.inf)
    return np.asarray(speeds + is_step * np.where(cuts_in, -_STEP_WIDTH, _STEP_WIDTH))


def _unit(labels: list[str]) -> str | None:
    """In the name, or in a row of its own below it."""
    name, *below = [label for label in labels if label] or [""]
    named = len(below) == 1 and re.search(r"speed|power|^v$|^p$", below[0], re.IGNORECASE)
    return stated_unit(below[0], []) if named else stated_unit(name, below)
