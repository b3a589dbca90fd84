"""NOAA's National Data Buoy Center: historical and real-time text files of any age.

Times are in UTC, and a stamp ends the measurement. MM and a field of nines are missing. A file
gives neither the buoy's position nor the height of its anemometer.
"""

import re

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.samples import HOUR, Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.weather.assemble import assemble
from droopmpc.readers.weather.weather_file import WeatherFile

_TIME = {"year": r"#?YY(YY)?", "month": "MM", "day": "DD", "hour": "hh", "minute": "mm"}
_WEATHER = {"wind_speed": "W?SPD", "ghi": "SRAD1", "temp_air": "ATMP"}
_NINES = {"wind_speed": 99, "ghi": 9999, "temp_air": 99}


def read(source: Source) -> Samples:
    file = WeatherFile(source, source.rows(spaces=True))
    header = file.find(r"#?(yy)+\tmm\t", "the line of column names")
    names, below = file.cells(header), file.cells(header + 1)
    at = {
        name: n
        for name, pattern in (_TIME | _WEATHER).items()
        for n, cell in enumerate(names)
        if re.fullmatch(pattern, cell)
    }
    if "year" not in at:
        raise InputError(f"{file.at(header)}: expected the columns YY MM DD hh, in this spelling")
    frame = file.body(header, at, missing="MM")
    times = file.times(frame.assign(year=frame["year"] + 1900 * (frame["year"] < 100)))
    # One measurement an hour lasts eight minutes, and stands for the hour that holds it.
    if len(np.unique(times % HOUR)) == 1:
        times = -(-times // HOUR) * HOUR
    data = frame.filter(list(_WEATHER))
    stated = below[:1] == ["#yr"] and len(below) >= len(names)
    origin = Origin(
        "ndbc", (source.path,), credit="National Data Buoy Center, NOAA",
        units={str(name): below[at[str(name)]] for name in data if stated},
    )  # fmt: skip
    if "wind_speed" in data and not source.options.wind_height:
        source.note("it gives no height of the wind; take weather.wind_height from the buoy's page")
    data = data.where(data < pd.Series(_NINES)[data.columns])
    return assemble(source, file.table, data, times, origin, stamp="end")
