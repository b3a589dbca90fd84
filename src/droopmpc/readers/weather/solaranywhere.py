"""SolarAnywhere's own layout, as a series or a typical year.

The first line gives the zone, of local standard time, and says where a stamp lies in its period.
Wind is at 10 m. -999 is missing.
"""

from dataclasses import replace

from droopmpc.readers.samples import Samples, Stamp
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.typical_year import WIND_HEIGHT, is_typical
from droopmpc.readers.units import STANDARD
from droopmpc.readers.weather.assemble import assemble
from droopmpc.readers.weather.weather_file import WeatherFile

_COLUMNS = {
    **{"time": "observationtimelst", "wind_speed": "windspeedms"},
    **{"ghi": "globalhorizontalirradianceghiwm2", "temp_air": "ambienttemperaturedegc"},
}
_STAMPS: dict[str, Stamp] = {"beg": "start", "sta": "start", "mid": "middle", "top": "middle"}


def read(source: Source) -> Samples:
    file = WeatherFile(source)
    header = file.header(_COLUMNS["time"])
    row = file.find(r"\d+\t.*\t-?\d", "the line of the site")
    named, (zone, latitude, longitude, altitude) = file.site(row, 3)
    frame = file.body(header, file.positions(header, _COLUMNS), text=["time"])
    data, times = frame.filter(list(STANDARD)), file.stamps(frame["time"], us=True)
    name = " ".join(" ".join(file.cells(row)[1 : named - 1]).split())
    origin = Origin(
        "solaranywhere", (source.path,), name or None, latitude, longitude, altitude, WIND_HEIGHT
    )
    stamp, origin = stated_conventions(file, replace(origin, typical_year=is_typical(times)))
    return assemble(source, file.table, data, times, origin, zone=zone, stamp=stamp)


def stated_conventions(file: WeatherFile, origin: Origin) -> tuple[Stamp, Origin]:
    """What the remark that ends the first line says about the stamps and the year."""
    method, kind = (file.field(rf"\b{key}: ?(\w+)") for key in ("averaging method", "type"))
    typical = origin.typical_year if kind is None else not kind.lower().startswith("time")
    credit = "SolarAnywhere, © Clean Power Research"
    stamp = _STAMPS.get((method or "").lower()[:3], "end")
    return stamp, replace(origin, credit=credit, typical_year=typical)
