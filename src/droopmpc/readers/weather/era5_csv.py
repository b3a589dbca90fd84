"""The time series of ERA5 and ERA5-Land in CSV. It states no units, and has those of the netCDF."""

import numpy as np

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import name_key
from droopmpc.readers.samples import Samples
from droopmpc.readers.source import Source
from droopmpc.readers.weather import era5
from droopmpc.readers.weather.weather_file import WeatherFile

_UNITS = {
    **dict.fromkeys(("u10", "v10", "u100", "v100"), "m/s"),
    **{"t2m": "K", "ssrd": "J/m2", "avg_sdswrf": "W/m2", "msdwswrf": "W/m2"},
}
_SITE = ("latitude", "longitude")


def read(source: Source) -> list[Samples]:
    file = WeatherFile(source)
    header = file.header("validtime", *_SITE)
    at = file.positions(header, {name: name_key(name) for name in ("valid_time", *_SITE, *_UNITS)})
    frame = file.body(header, at, text=["valid_time"])
    position = []
    for key in _SITE:
        if (absent := frame[key].isna()).any():
            raise InputError(f"{file.table.at(frame.index[int(absent.argmax())])}: no {key}")
        degrees = frame[key].unique()
        point, nearest = era5.nearest(source, key, np.asarray(degrees))
        frame = frame[frame[key] == degrees[point]]
        position.append(nearest)
    times = file.stamps(frame["valid_time"])
    order = np.argsort(times, kind="stable")
    data = frame.filter(list(_UNITS)).iloc[order]
    return era5.from_variables(source, file.table, data, times[order], _UNITS, position)
