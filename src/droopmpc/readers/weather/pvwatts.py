"""The hourly output of PVWatts.

It has no year, and does not name its zone of local standard time. Hours 0 to 23 start their hour.
It holds no horizontal irradiance. Its other columns, such as the AC output, keep their names.
"""

from droopmpc.readers.samples import HOUR, Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.tables.quantities import stated_unit
from droopmpc.readers.weather.assemble import assemble, unnamed_zone
from droopmpc.readers.weather.weather_file import WeatherFile

_STANDARD = {"wind_speed": "windspeed.*", "temp_air": "ambienttemperature.*"}
_TIME = ("month", "day", "hour")


def read(source: Source) -> Samples:
    file = WeatherFile(source)
    header = file.header(*_TIME)
    names = file.cells(header)
    at = file.positions(header, dict(zip(_TIME, _TIME, strict=True)) | _STANDARD)
    at |= {name: n for n, name in enumerate(names) if name and n not in at.values()}
    frame = file.body(header, at)
    data = frame.drop(columns=list(_TIME))
    latitude, longitude = _degrees(file, "lat", "S"), _degrees(file, "lo?ng?", "W")
    origin = Origin(
        "pvwatts", (source.path,), file.field(r"^requested location:?\t(.+)"), latitude, longitude,
        file.number(r"^elev[^\t]*"), credit="PVWatts, NREL", typical_year=True,
        units={str(n): unit for n in data if (unit := stated_unit(names[at[str(n)]], []))},
    )  # fmt: skip
    return assemble(
        source, file.table, data, file.times(frame.assign(year=2000)), origin,
        zone=unnamed_zone(source, round((longitude or 0) / 15)), stamp="start", length=HOUR,
    )  # fmt: skip


def _degrees(file: WeatherFile, label: str, negative: str) -> float | None:
    """Older files count a longitude to the west, as their label says."""
    value = file.number(rf"^{label}[^\t]*")
    return -value if value and file.field(rf"^{label}[^\t]*(deg {negative})") else value
