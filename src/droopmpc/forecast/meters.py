"""What a column of a user's table measures: power, energy per row, or a meter's running total."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from droopmpc.forecast.columns import profiles_for
from droopmpc.forecast.inputs import WATTS, ColumnProfile, Inputs
from droopmpc.readers.amounts import count_rises
from droopmpc.readers.samples import HOUR, show_length
from droopmpc.readers.series import Reading

_UNITS = {unit.lower(): unit for watts in WATTS for unit in (watts, f"{watts}h")}
_UNIT_IN_NAME = re.compile(r"(?:^|[\W_])([km]wh?|wh)\W*$", re.IGNORECASE)
_CERTAIN_RISES = 12


@dataclass
class Meters:
    """How to read the columns of the profiles."""

    amounts: set[str] = field(default_factory=set)
    """Columns of energy per row."""
    registers: set[str] = field(default_factory=set)
    units: dict[str, str] = field(default_factory=dict)
    """By profile, the unit of power that its columns are in, once energy is read per hour."""
    notes: list[str] = field(default_factory=list)


def find_meters(reading: Reading, inputs: Inputs) -> Meters:
    """From the profiles, and from `reading` with its columns as they stand in the files."""
    meters = Meters()
    for name, profile in profiles_for(inputs, reading.values.columns).items():
        if not isinstance(profile, ColumnProfile) or set(profile.columns) - set(reading.values):
            continue
        unit = _unit(name, profile, reading, inputs.power_unit, meters.notes)
        if unit:
            meters.units[name] = unit.removesuffix("h")
        is_energy = (unit or "").endswith("h")
        for column in profile.columns:
            cumulative = profile.cumulative
            if cumulative is None:
                cumulative = _is_register(name, reading, column, is_energy, meters.notes)
            if cumulative:
                meters.registers.add(column)
            elif is_energy:
                meters.amounts.add(column)
                _note_row_lengths(name, profile, column, reading, meters.notes)
    return meters


def _unit(
    name: str, profile: ColumnProfile, reading: Reading, power_unit: str, notes: list[str]
) -> str | None:
    """The configured unit, or else the table's. Who gives a scale has converted already."""
    column = profile.columns[0]
    in_name = _UNIT_IN_NAME.search(column)
    stated = _UNITS.get(reading.origin.units.get(column, in_name[1] if in_name else "").lower())
    if stated is None or stated == profile.unit:
        return profile.unit
    if profile.unit:
        notes.append(
            f"{name}: {column} is taken in {profile.unit}, as profiles.{name}.unit says, though "
            f"the table says {stated}"
        )
    elif profile.scale == 1 and power_unit in WATTS:
        if stated != power_unit:
            notes.append(f"{name}: {column} is taken in {stated}, as the table says")
        return stated
    elif stated.endswith("h") and not profile.cumulative:
        notes.append(
            f"{name}: the table gives {column} as energy in {stated}, but without "
            f"profiles.{name}.unit each value times the scale is taken as power"
        )
    return profile.unit


def _is_register(
    name: str, reading: Reading, column: str, is_energy: bool, notes: list[str]
) -> bool:
    """A register falls only when it is reset. Use rises and falls with the day, so only a column
    of energy that has risen for longer than a day is taken for one without being told."""
    series = reading.values[column].dropna()
    values = series.to_numpy()
    rises = count_rises(np.maximum.accumulate(values) if column in reading.rising else values)
    if not rises:
        return False
    said = f"{name}: {column} only rises, as a meter's register does"
    long = rises >= _CERTAIN_RISES and series.index[-1] - series.index[0] > pd.Timedelta(days=1)
    if is_energy and long:
        notes.append(
            f"{said}, so its growth is taken; if it is none, set profiles.{name}.cumulative: false"
        )
        return True
    needed = "" if is_energy else " and a unit of energy"
    notes.append(
        f"{said}, but is taken as it stands; if it is one, set profiles.{name}.cumulative: "
        f"true{needed}"
    )
    return False


def _note_row_lengths(
    name: str, profile: ColumnProfile, column: str, reading: Reading, notes: list[str]
) -> None:
    shortest, _, longest = reading.row_hours[column]
    if profile.row_hours and not np.allclose([shortest, longest], profile.row_hours, rtol=0.05):
        lengths = dict.fromkeys(show_length(round(hours * HOUR)) for hours in (shortest, longest))
        notes.append(
            f"{name}: the rows of {column} last {' to '.join(lengths)}, not the "
            f"{profile.row_hours:g} h of row_hours; each row's energy is spread over its own length"
        )
