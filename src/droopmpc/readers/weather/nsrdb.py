"""The National Solar Radiation Database (PSM 3 and 4), and SAM's solar files in its layout.

`Time Zone` governs the rows, and `Local Time Zone` does not. Values are readings at the stamp, so
minute 30 of an hourly file is the middle of its hour. In SAM's own files a whole hour starts its
row. The NSRDB's wind is at 2 m, and was at 10 m in PSM 2.
"""

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import is_number, name_key
from droopmpc.readers.samples import Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.typical_year import is_typical
from droopmpc.readers.weather.assemble import assemble
from droopmpc.readers.weather.weather_file import WeatherFile, number

_TIME = {
    **{"year": "year|yr", "month": "month|mo", "day": "day"},
    **{"hour": "hour|hr", "minute": "min(ute)?"},
}
_WEATHER = {
    "wind_speed": "windspeed|wspd",
    "ghi": "ghi|gh|globalhorizontal(irradiance)?",
    "temp_air": "temperature|tdry|drybulb|(air|ambient)temp(erature)?",
}


def read(source: Source) -> Samples:
    file = WeatherFile(source)
    labels = file.find(r"(.*\t)?(time zone|tz)\b", "the line of the site")
    header = file.header("year", "month", "day")
    site = dict(zip(map(name_key, file.cells(labels)), file.cells(labels + 1), strict=False))
    if (zone := number(site.get("timezone", site.get("tz")))) is None:
        raise InputError(f"{file.at(labels)}: no number under Time Zone")
    at = file.positions(header, _TIME | _WEATHER)
    frame = file.body(header, at)
    data, times = frame.filter(list(_WEATHER)), file.times(frame)
    own = [name for name in _WEATHER if name in at]
    units = {name: site.get(f"{_WEATHER[name].partition('|')[0]}units", "") for name in own}
    if (below := file.cells(header + 1))[max(at.values()) :] and not is_number(below[0]):
        units = {name: below[at[name]] for name in own}
    is_nsrdb = "nsrdb" in site.get("source", "").lower()
    height = 10.0 if site.get("version", "").lstrip("v").startswith("2.") else 2.0
    name = ", ".join(site[key] for key in ("city", "state") if site.get(key, "").strip("-"))
    latitude, longitude, altitude = (
        number(site.get(key, site.get(key[:3]))) for key in ("latitude", "longitude", "elevation")
    )
    origin = Origin(
        "nsrdb", (source.path,), name or None, latitude, longitude, altitude,
        height if is_nsrdb else None,
        "National Solar Radiation Database (NSRDB), NREL" if is_nsrdb else site.get("source"),
        units=units, typical_year=is_typical(times),
    )  # fmt: skip
    centred = "minute" in at and (is_nsrdb or frame["minute"].min() > 0)
    return assemble(
        source, file.table, data.mask(data <= -999), times, origin,
        zone=zone, stamp="moment" if centred else "start",
    )  # fmt: skip
