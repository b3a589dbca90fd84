"""TMY3, and SolarAnywhere's series in its layout.

The first line gives the zone, of local standard time. A stamp ends its hour. Wind is at 10 m.
-9900 is missing.
"""

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import is_number, name_key
from droopmpc.readers.samples import HOUR, Samples, Stamp
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.typical_year import WIND_HEIGHT
from droopmpc.readers.units import STANDARD
from droopmpc.readers.weather import solaranywhere
from droopmpc.readers.weather.assemble import assemble
from droopmpc.readers.weather.weather_file import WeatherFile

_COLUMNS = {
    **{"date": "Date (MM/DD/YYYY)", "clock": "Time (HH:MM)"},
    **{"wind_speed": "Wspd (m/s)", "ghi": "GHI (W/m^2)", "temp_air": "Dry-bulb (C)"},
}


def read(source: Source) -> Samples:
    file = WeatherFile(source)
    header = file.header(name_key(_COLUMNS["date"]))
    row = next((n for n in range(header) if sum(map(is_number, file.cells(n))) >= 4), None)
    if row is None:
        raise InputError(f"{source.path}: no TMY3 line of station, name, state, zone and position")
    site = file.cells(row)
    named, (zone, latitude, longitude, altitude) = file.site(row, 3)
    at = file.positions(header, {name: name_key(column) for name, column in _COLUMNS.items()})
    if "clock" not in at or len(at) < 3:
        raise InputError(f"{file.at(header)}: expected the columns {', '.join(_COLUMNS.values())}")
    if absent := [column for name, column in _COLUMNS.items() if name not in at]:
        source.note(f"no column {' or '.join(absent)}")
    frame = file.body(header, at, text=("date", "clock"))
    times = file.stamps(frame["date"] + " " + frame["clock"], us=not source.options.date_order)
    data = frame.filter(list(STANDARD))

    origin = Origin(
        "tmy3", (source.path,), ", ".join(filter(None, site[1:named])) or site[0],
        latitude, longitude, altitude, WIND_HEIGHT,
        f"TMY3 station {site[0]}, National Renewable Energy Laboratory (NREL)", typical_year=True,
    )  # fmt: skip
    stamp: Stamp = "end"
    length: int | None = HOUR
    if file.field("(averaging method|clean power research)"):
        stamp, origin, length = *solaranywhere.stated_conventions(file, origin), None
    return assemble(
        source, file.table, data.mask(data <= -999), times, origin,
        zone=zone, stamp=stamp, length=length,
    )  # fmt: skip
