"""The columns of a window that are made from others: sums, and the recorded power of units."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from droopmpc.forecast.columns import profiles_for
from droopmpc.forecast.inputs import RECORDED, WATTS, ColumnProfile, Inputs
from droopmpc.forecast.meters import Meters, find_meters
from droopmpc.readers.series import Reading

Sums = Mapping[str, Mapping[str, float]]
"""By the name of a new column, the factor of each of the table's columns in it."""


class _Found(NamedTuple):
    meters: Meters
    unit: str | None


def find_sums(reading: Reading, inputs: Inputs) -> tuple[Meters, Sums]:
    """How to read every column of power, and how to combine them. Each term of a sum has its own
    unit, and may be a meter's register although the others are not."""
    meters, sums = Meters(), dict[str, dict[str, float]]()
    profiles = {
        name: profile
        for name, profile in profiles_for(inputs, reading.values.columns).items()
        if isinstance(profile, ColumnProfile)
    }

    def look(name: str, profile: ColumnProfile, column: str | None) -> _Found:
        alone = {name: profile.model_copy(update={"column": column})}
        found = find_meters(reading, inputs.model_copy(update={"profiles": alone}))
        return _Found(found, found.units.get(name))

    def keep(found: _Found) -> str | None:
        meters.amounts |= found.meters.amounts
        meters.registers |= found.meters.registers
        meters.notes += [note for note in found.meters.notes if note not in meters.notes]
        return found.unit

    for name, profile in profiles.items():
        terms: list[str | None] = [*profile.terms] or [None]
        units = [keep(look(name, profile, term)) for term in terms]
        if common := next(filter(None, units), None):
            meters.units[name] = common
        if len(terms) > 1:
            # A term that states no unit is in the grid's, as it would be on its own.
            sums[profile.columns[0]] = {
                term: WATTS[unit or inputs.power_unit] / WATTS[common] if common else 1.0
                for term, unit in zip(profile.terms, units, strict=True)
            }

    loads = [profile for name, profile in profiles.items() if name not in inputs.ratings]
    for name, column in inputs.recorded.items():
        own = ColumnProfile(kind="column", column=column)
        found = look(name, own, column)
        if found.unit is None:
            own = next((load for load in loads if column in load.terms), own)
            found = look(name, own, column)
        # Its notes would advise keys of a profile that does not exist.
        found.meters.notes.clear()
        factor = WATTS[unit] / WATTS[inputs.power_unit] if (unit := keep(found)) else 1.0
        sums[RECORDED + name] = {column: own.scale * factor}
    return meters, sums


def with_sums(
    values: pd.DataFrame, flagged: pd.DataFrame, sums: Sums
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both with the columns `sums` added. A sum is missing wherever one of its terms is."""
    values, flagged = values.copy(), flagged.copy()
    for name, terms in sums.items():
        values[name] = sum(factor * values[term] for term, factor in terms.items())
        flagged[name] = flagged[list(terms)].any(axis=1)
    return values, flagged
