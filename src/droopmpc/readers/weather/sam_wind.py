"""SAM's wind resource file (.srw): site, remark, quantities, units and heights, then a year.

It has no times and no zone. The first row starts on 1 January at 00:00.
"""

from droopmpc.base.errors import InputError
from droopmpc.readers.samples import Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.typical_year import year_of_rows
from droopmpc.readers.weather.assemble import assemble, one_height, unnamed_zone
from droopmpc.readers.weather.weather_file import WeatherFile, number

HUB_HEIGHT = 80.0


def read(source: Source) -> Samples:
    file = WeatherFile(source)
    header = file.find(r"((temp\w*|pres\w*|dir\w*|speed)\t){3}", "the line of quantities")
    names, units, heights = (file.cells(header + below) for below in range(3))
    columns: dict[str, dict[float, int]] = {"spee": {}, "temp": {}}
    for at, (name, _, cell) in enumerate(zip(names, units, heights, strict=False)):
        if name.lower()[:4] in columns and (height := number(cell)) is not None:
            columns[name.lower()[:4]][height] = at
    if not columns["spee"]:
        raise InputError(f"{file.at(header)}: no wind speed with a unit and a height below it")
    height, wind = one_height(source, columns["spee"], HUB_HEIGHT)
    chosen = {"wind_speed": wind}
    if temperatures := columns["temp"]:
        chosen["temp_air"] = temperatures[min(temperatures)]
    frame = file.body(header + 2, chosen)
    if not (year := year_of_rows(len(frame))):
        raise InputError(
            f"{source.path}: truncated: {len(frame):,} rows are not a year of 8,760 hours"
        )
    site = [*file.cells(0), *[""] * 8] if header else [""] * 8
    origin = Origin(
        "sam_wind", (source.path,), ", ".join(c for c in site[1:4] if c and "?" not in c) or None,
        number(site[5]), number(site[6]), number(site[7]), height,
        ", ".join(filter(None, file.cells(1))) if header > 1 else None,
        units={name: units[at] for name, at in chosen.items()}, typical_year=True,
    )  # fmt: skip
    return assemble(
        source, file.table, frame, year[0], origin,
        zone=unnamed_zone(source, 0), stamp="start", length=year[1],
    )  # fmt: skip
