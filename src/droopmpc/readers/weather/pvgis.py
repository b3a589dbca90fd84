"""PVGIS: hourly series and typical years, as CSV or JSON.

Times are in UTC, and a row stands for the hour that holds its stamp. Wind is at 10 m. `G(i)` is
horizontal irradiance only on a fixed plane of slope 0; `P` is a PV plant's power in W.
"""

from typing import Any

from droopmpc.readers.cells import name_key
from droopmpc.readers.samples import HOUR, Samples
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.typical_year import WIND_HEIGHT, is_typical
from droopmpc.readers.units import STANDARD
from droopmpc.readers.weather.assemble import assemble
from droopmpc.readers.weather.weather_file import WeatherFile, json_rows

CREDIT = "PVGIS, © European Union"
_PARTS = ["Gb(i)", "Gd(i)", "Gr(i)"]
_COLUMNS = {"time": "time(utc)?", "wind_speed": "ws10m", "temp_air": "t2m", "ghi": "gh", "P": "p"}


def read(source: Source) -> Samples:
    file = WeatherFile(source, json_rows(source, _as_csv))
    header = file.header("time(utc)?")
    at = file.positions(header, _COLUMNS | {name: name_key(name) for name in ("G(i)", *_PARTS)})
    frame = file.body(header, at, text=["time"])
    data, times = frame.filter(list(STANDARD)), file.stamps(frame["time"])
    if "G(i)" in frame or set(_PARTS) <= set(frame):
        in_plane = frame.get("G(i)", frame.filter(_PARTS).sum(axis=1, skipna=False))
        fixed = file.number("^azimuth") is not None and not file.field("(track|axis)")
        if fixed and file.number("^slope") == 0:
            data["ghi"] = in_plane
        else:
            data = data.join(frame.filter(_PARTS)).assign(**{"G(i)": in_plane})
            source.note("G(i) is not on a flat plane, so it is no ghi; ask PVGIS for slope 0")
    latitude, longitude, altitude = (file.number(rf"^{k}[^:]*") for k in ("lat", "lon", "elev"))
    origin = Origin(
        "pvgis", (source.path,), None, latitude, longitude, altitude,
        WIND_HEIGHT, CREDIT, units={"P": "W"} if "P" in frame else {},
        typical_year=is_typical(times) or bool(file.field(r"^(month\tyear)")),
    )  # fmt: skip
    return assemble(
        source, file.table, data.join(frame.filter(["P"])), times // HOUR * HOUR, origin,
        stamp="start", length=HOUR,
    )  # fmt: skip


def _as_csv(document: Any) -> tuple[list[list[Any]], list[list[Any]]]:
    inputs, outputs = document["inputs"], document["outputs"]
    header: list[list[Any]] = [[f"{key}:", value] for key, value in inputs["location"].items()]
    for key, angle in inputs.get("mounting_system", {}).get("fixed", {}).items():
        header += [[f"{key}:", angle["value"]]] if key in ("slope", "azimuth") else []
    header += [["month", "year"]] if "tmy_hourly" in outputs else []
    rows = outputs.get("tmy_hourly") or outputs["hourly"]
    names = sorted(rows[0], key=lambda name: not name.startswith("time"))
    return [*header, names], [[row[name] for name in names] for row in rows]
