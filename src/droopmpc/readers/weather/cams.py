"""The CAMS radiation service.

Each row names its start and end, in UT or in true solar time as the header says. `GHI` is Wh/m²
in that period; `Clear sky GHI` is not the weather. nan is missing.
"""

import numpy as np
import pandas as pd
from pvlib import solarposition

from droopmpc.base.errors import InputError
from droopmpc.readers.samples import DAY, MINUTE, Integers, Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.weather.assemble import assemble
from droopmpc.readers.weather.weather_file import WeatherFile


def read(source: Source) -> Samples:
    file = WeatherFile(source)
    header = file.header("observationperiod")
    at = file.positions(header, {"period": "observationperiod", "ghi": "ghi"})
    if "ghi" not in at:
        raise InputError(
            f"{file.at(header)}: no column GHI; McClear's clear sky is not the weather, so ask"
            " for the CAMS radiation service"
        )
    frame = file.body(header, at, text=["period"])
    start, end = (
        file.stamps(frame["period"].str.replace(other, "", regex=True)) for other in ("/.*", ".*/")
    )
    if (empty := end <= start).any():
        raise InputError(
            f"{file.table.at(frame.index[int(empty.argmax())])}: the period has no end"
        )

    latitude, longitude, altitude = (
        file.number(rf"^\W*{key}[^:]*") for key in ("latitude", "longitude", "altitude")
    )
    if file.field(r"time reference:.*(true solar|tst)"):
        if longitude is None:
            raise InputError(f"{source.path}: true solar time, but no longitude in its header")
        start, end = _from_solar_time(start, longitude), _from_solar_time(end, longitude)
    origin = Origin(
        "cams", (source.path,), None, latitude, longitude, altitude,
        credit="Copernicus Atmosphere Monitoring Service (CAMS)",
        units={"ghi": file.field(r'uom:\W*([^"]+)') or "Wh/m2"},
    )  # fmt: skip
    return assemble(
        source, file.table, frame[["ghi"]], start, origin, stamp="start", length=end - start
    )


def _from_solar_time(times: Integers, longitude: float) -> Integers:
    day = pd.DatetimeIndex(times.astype("datetime64[us]")).day_of_year.to_numpy()
    minutes = 4 * longitude + solarposition.equation_of_time_spencer71(day + times % DAY / DAY)
    return np.asarray(times - np.round(minutes * MINUTE).astype(np.int64))
