"""NOAA's SURFRAD stations.

Times are in UTC, and a stamp ends its interval. -9999.9 is missing, and a flag of 1 is bad. The
longitude is west, with or without a sign. Wind is at 10 m.
"""

from droopmpc.readers.samples import Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.typical_year import WIND_HEIGHT
from droopmpc.readers.units import STANDARD
from droopmpc.readers.weather.assemble import assemble
from droopmpc.readers.weather.weather_file import WeatherFile, number

_FIELDS = {"year": 0, "doy": 1, "hour": 4, "minute": 5, "ghi": 8, "temp_air": 38, "wind_speed": 42}


def read(source: Source) -> Samples:
    file = WeatherFile(source, source.rows(spaces=True))
    row = file.find(r".*\tm\tversion", "the line of the site")
    latitude, longitude, altitude = map(number, [c for c in file.cells(row) if c][:3])
    data = file.body(row, _FIELDS | {f"{name}_flag": _FIELDS[name] + 1 for name in STANDARD})
    origin = Origin(
        "surfrad", (source.path,), " ".join(filter(None, file.cells(row - 1))) if row else None,
        latitude, longitude and -abs(longitude), altitude, WIND_HEIGHT,
        "SURFRAD, NOAA Global Monitoring Laboratory",
    )  # fmt: skip
    times, bad = file.times(data), {name: data[f"{name}_flag"] == 1 for name in STANDARD}
    return assemble(source, file.table, data[list(STANDARD)], times, origin, stamp="end", bad=bad)
