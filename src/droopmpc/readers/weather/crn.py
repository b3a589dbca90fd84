"""NOAA's U.S. Climate Reference Network, every 5 minutes or hourly. It has no header.

The first date and time are in UTC, and end the interval. -9999, -99999 and -99 are missing, and a
flag of 3 is bad. Wind, which the hourly files lack, is at 1.5 m.
"""

from droopmpc.readers.cells import split_text
from droopmpc.readers.samples import HOUR, MINUTE, Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.units import STANDARD
from droopmpc.readers.weather.assemble import assemble
from droopmpc.readers.weather.weather_file import WeatherFile

_SHARED = {"date": 1, "hhmm": 2, "longitude": 6, "latitude": 7}
_SUBHOURLY = {"temp_air": 8, "ghi": 10, "ghi_flag": 11, "wind_speed": 21, "wind_speed_flag": 22}
_HOURLY = {"temp_air": 9, "ghi": 13, "ghi_flag": 14}
_HOURLY_FIELDS = 38
_WIND_HEIGHT = 1.5


def read(source: Source) -> Samples:
    # Some published files have runs of zero bytes between their rows.
    lines = source.path.read_bytes().replace(b"\0", b"").splitlines()
    text = "\n".join(line.decode("ascii", "ignore") for line in lines)
    file = WeatherFile(source, source.sheet or split_text(source.path, text))
    first = file.find(r"\w+\t\d{8}\t", "a row of data")
    hourly = len(file.cells(first)) >= _HOURLY_FIELDS
    frame = file.body(first - 1, _SHARED | (_HOURLY if hourly else _SUBHOURLY))
    date, data = frame["date"], frame.filter(list(STANDARD))
    times = file.times(frame.assign(year=date // 10_000, month=date // 100 % 100, day=date % 100))
    origin = Origin(
        "crn", (source.path,), f"{file.cells(first)[0]} (USCRN)",
        float(frame["latitude"].median()), float(frame["longitude"].median()),
        wind_height=None if hourly else _WIND_HEIGHT, credit="U.S. Climate Reference Network, NOAA",
    )  # fmt: skip
    return assemble(
        source, file.table, data.mask(data <= -99), times, origin,
        stamp="end", length=HOUR if hourly else 5 * MINUTE,
        bad={name: frame[f"{name}_flag"] == 3 for name in data.columns.drop("temp_air")},
    )  # fmt: skip
