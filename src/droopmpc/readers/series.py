"""What every reader returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd


@dataclass(frozen=True)
class Origin:
    """Where a series comes from. None means that the files do not say."""

    format: str
    """table for a user's own columns, else arm or the name of a module in weather/."""
    files: tuple[Path, ...]
    site: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    altitude: float | None = None
    wind_height: float | None = None
    """Of the anemometer above ground, in m."""
    credit: str | None = None
    notes: tuple[str, ...] = ()
    """What a user should know about the reading, such as files that were passed over."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit that a column is in after reading, where its file states one."""
    typical_year: bool = False
    """Whether the year is nominal, since the rows have none or come from several."""


class RowHours(NamedTuple):
    """How long the rows behind a column last."""

    shortest: float
    typical: float
    longest: float


@dataclass(frozen=True)
class Reading:
    """Means over a regular step, indexed by `time`: the start of each interval, in UTC."""

    values: pd.DataFrame
    """NaN where an interval has no good sample."""
    flagged: pd.DataFrame
    """Shaped like `values`: True where a quality flag rejected a sample of the interval."""
    origin: Origin
    row_hours: Mapping[str, RowHours] = field(default_factory=dict)
    rising: frozenset[str] = frozenset()
    """The columns whose rows rise like a meter's register but for zeros, which spoil the means."""
