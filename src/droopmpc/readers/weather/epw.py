"""EnergyPlus weather, with one or several rows an hour.

The first line gives the zone, of local standard time, but PVGIS writes its rows in UTC whatever
that line says. Hours 1 to 24 end their hour. Wind is at 10 m. 999, 9999 and 99.9 are missing.
"""

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.samples import DAY, HOUR, MINUTE, Integers, Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.typical_year import TYPICAL_LEAP_YEAR, WIND_HEIGHT, is_typical
from droopmpc.readers.weather import pvgis
from droopmpc.readers.weather.assemble import assemble
from droopmpc.readers.weather.weather_file import WeatherFile, number

_FIELDS = {
    **{"year": 0, "month": 1, "day": 2, "hour": 3, "minute": 4},
    **{"temp_air": 6, "ghi": 13, "wind_speed": 21},
}
_MISSING_FROM = {"wind_speed": 99, "ghi": 9999, "temp_air": 99}


def read(source: Source) -> Samples:
    file = WeatherFile(source)
    row = file.find(r"location\t", "the EPW line LOCATION")
    periods = file.find(r"data periods\b", "the EPW line DATA PERIODS")
    site, (latitude, longitude, zone, altitude) = file.cells(row), file.site(row, 6, 2)[1]
    frame = file.body(periods, _FIELDS)
    if (wrong := ~frame["hour"].isin(range(1, 25)) | frame["year"].isna()).any():
        line = frame.index[int(wrong.argmax())]
        raise InputError(f"{file.table.at(line)}: no valid year, month, day and hour from 1 to 24")
    dates = frame[["year", "month", "day"]].where(frame["year"].between(1800, 2199))
    undated = bool(pd.to_datetime(dates, errors="coerce").isna().any())
    dated = frame.assign(year=TYPICAL_LEAP_YEAR) if undated else frame
    start, data = file.times(dated.assign(minute=0)) - HOUR, frame[list(_MISSING_FROM)]
    per_hour = int(number([*file.cells(periods), "", ""][2]) or 1)
    length, within = _within_hour(frame["minute"], start, per_hour)

    name = ", ".join(cell for cell in site[1:4] if cell.strip("-") not in ("", "unknown"))
    credit = f"EnergyPlus weather file, source {' '.join(site[4:6])}".strip()
    if file.field("(irradiance time offset|weather analytics.*ecmwf-era)"):
        source.note("written by PVGIS, whose rows are in UTC whatever the header says")
        zone, credit = 0, pvgis.CREDIT
    origin = Origin(
        "epw", (source.path,), name or None, latitude, longitude, altitude, WIND_HEIGHT, credit,
        typical_year=undated or is_typical(start) or _lacks_leap_day(start),
    )  # fmt: skip
    return assemble(
        source, file.table, data.where(data < pd.Series(_MISSING_FROM)), start + within, origin,
        zone=zone, stamp="start", length=length,
    )  # fmt: skip


def _within_hour(minutes: pd.Series, hours: Integers, stated: int) -> tuple[int, Integers]:
    """How long a row lasts, and when each starts in its hour: by its minute, else by its order."""
    by_hour = minutes.groupby(hours)
    per_hour = min(max(stated, int(by_hour.nunique().max()), 1), 60)
    length = HOUR // per_hour
    starts = np.arange(per_hour) * 60 / per_hour
    rising = not (by_hour.diff() < 0).any()
    if per_hour > 1 and minutes.nunique() == per_hour:
        if minutes.isin(starts + 60 / per_hour).all():
            return length, minutes.to_numpy(np.int64) * MINUTE - length
        if minutes.isin(starts).all() and rising:
            return length, minutes.to_numpy(np.int64) * MINUTE
    return length, np.asarray(by_hour.cumcount() % per_hour * length, dtype=np.int64)


def _lacks_leap_day(start: Integers) -> bool:
    days = pd.DatetimeIndex(np.unique(start // DAY).astype("datetime64[D]"))
    skips = np.diff(days) == np.timedelta64(2, "D")
    return bool(np.any(skips & (days[1:].strftime("%m%d") == "0301")))
