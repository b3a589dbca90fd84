"""The University of Oregon's Solar Radiation Monitoring Laboratory: archival files.

Times are in local standard time, which the file does not name, and a stamp ends its interval.
Elements 100x are global irradiance, 921x wind and 930x air temperature. A flag of 99 is bad.
"""

import pandas as pd

from droopmpc.readers.samples import Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.weather.assemble import assemble, unnamed_zone
from droopmpc.readers.weather.weather_file import WeatherFile

_ELEMENTS = {"wind_speed": "921", "ghi": "100", "temp_air": "930"}
_PACIFIC = -8


def read(source: Source) -> Samples:
    file = WeatherFile(source)
    header = file.find(r"\d{5}\t\d{4}\t", "the line of station, year and elements")
    names = file.cells(header)
    at = {"doy": 0, "hhmm": 1}
    sensors = [name for name in names[2:-1:2] if name[:3] in _ELEMENTS.values()]
    for name in sensors:
        at |= {name: names.index(name, 2), f"flag of {name}": names.index(name, 2) + 1}
    frame = file.body(header, at)
    good = {n: frame[n].mask((frame[n] == -999) | (frame[f"flag of {n}"] == 99)) for n in sensors}
    data = {
        quantity: max(own, key=lambda series: series.count())
        for quantity, element in _ELEMENTS.items()
        if (own := [good[name] for name in good if name.startswith(element)])
    }
    times = file.times(frame.assign(year=int(names[1])))
    origin = Origin(
        "srml", (source.path,), f"{names[0]} (SRML)",
        credit="Solar Radiation Monitoring Laboratory, University of Oregon",
    )  # fmt: skip
    return assemble(
        source, file.table, pd.DataFrame(data, frame.index), times, origin,
        zone=unnamed_zone(source, _PACIFIC), stamp="end",
    )  # fmt: skip
