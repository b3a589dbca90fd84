"""Which files there are under some paths, and what format each has by its first bytes."""

import importlib
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from droopmpc.base.errors import InputError
from droopmpc.readers.limits import MAX_FILES, check_limit
from droopmpc.readers.netcdf import CLASSIC, HDF5, variable_names
from droopmpc.readers.samples import Samples
from droopmpc.readers.source import Source


class Format(NamedTuple):
    module: str
    """Has `read(source)`, which returns Samples or a list of them. It is imported on first use."""
    sign: str
    """Matches the start of such a file, as `_plain` leaves it."""


def _line(*cells: str) -> str:
    """A line that has all of `cells`, in any order."""
    return "^" + "".join(rf"(?=[^\n]*{cell})" for cell in cells)


_CALENDAR = (r"\bmonth\b", r"\bday\b", r"\bhour\b")
_ZONED_SITE = _line("lat", r"\b(time zone|tz)\b")
# The first that matches counts.
FORMATS = {
    "era5": Format("weather.era5", r"\Anetcdf(?!.*time_offset).*\b(u10+|t2m|ssrd|msdwswrf|avg_sd)"),
    "netcdf": Format("tables.netcdf", r"\Anetcdf"),
    "xlsx": Format("tables.workbook", r"\A(pk\x03\x04|\xf0\xef\x11\xe0)"),
    "parquet": Format("tables.parquet", r"\Apar1[^ -~\n]"),
    "tmy3": Format("weather.tmy3", r"\A(?=.*date.{1,4}mm.dd.yyyy)(?=.*(ghi.source|wspd.{1,4}m/s))"),
    "epw": Format("weather.epw", r"\A(?=.*location\W).*\n\W?(design conditions|data periods)\W"),
    "tmy2": Format("weather.tmy2", r"^ ?\d{5} [^\n]+ [ns] +\d+ +\d+ [ew] +\d+ +\d+ +-?\d+$"),
    "nsrdb": Format("weather.nsrdb", _ZONED_SITE + ".*" + _line(*_CALENDAR, "(ghi|tdry|speed)")),
    "pvgis": Format("weather.pvgis", r"\A(?=.*gb?\([hi]\)).*\b\d{8}:\d{4}\b"),
    "nasa_power": Format("weather.nasa_power", r"-begin header-|\A\{.*properties:\s*\{\s*paramet"),
    "open_meteo": Format("weather.open_meteo", r"\A(?=.*latitude).*utc.offset.seconds"),
    "cams": Format("weather.cams", _line("observation period", r"\btoa\b", "clear sky ghi")),
    "solaranywhere": Format("weather.solaranywhere", r"averaging method.*observation ?time\W+lst"),
    "sam_wind": Format(
        "weather.sam_wind", r"^((temp\w*|pres\w*|dir\w*|speed)(,+|$)){4,}\n[^\n]*m/s"
    ),
    "wind_toolkit": Format("weather.wind_toolkit", r"data timezone,.*speed at \d"),
    "pvwatts": Format("weather.pvwatts", r"\A(?=.*pvwatts).*" + _line(*_CALENDAR, "output")),
    "surfrad": Format("weather.surfrad", r"^[ ,]*\d\d\.\d+[ ,]+-?[\d.]+[ ,]+\d+[ ,]+m[ ,]+version"),
    "midc": Format("weather.midc", _line(r"(yyyy\)|\bdoy\b)", r"\b(ak|[a-z])st\b", r"\[(w/m|m/s)")),
    "srml": Format("weather.srml", r"^\d{5},(19|20)\d\d(,\d{4},0)+,*$"),
    "crn": Format("weather.crn", r"^ *\w{3,5}([ ,]+\d{8}[ ,]+\d{1,4}){2}([ ,]+[^ ,\n]+){18}"),
    "ndbc": Format("weather.ndbc", r"^#?(yy)+[ ,]+mm[ ,]+dd[ ,]+hh[ ,][^\n]*\b(wspd|spd|srad1)\b"),
    "toa5": Format("tables.toa5", r"^toa5,"),
    "entsoe": Format(
        "tables.entsoe", r"^(time|mtu) \([a-z/]+\),[^\n]*(total load|bzn,)|^area,mtu,"
    ),
    "era5_csv": Format(
        "weather.era5_csv", _line("valid.time", "latitude", "longitude", r"\b(u10+|t2m|ssrd)\b")
    ),
    "influx": Format("tables.influx", _line(r"\b_time\b", r"\b(_value|_start|result,table)\b")),
    "nem12": Format("tables.nem12", r"^100,nem1[23],|^200,\w{10},[^\n]*\n300,\d{8},"),
    "text": Format("tables.table", ""),
}
OWN_TABLES = ("xlsx", "parquet", "text")
"""The formats that say nothing about what a file holds."""
UNREADABLE = {
    b"%PDF": "a PDF document, not a table",
    b"GRIB": "a GRIB file; ask the service for netCDF",
    b"7z\xbc\xaf": "a 7z archive; unpack it",
    b"Rar!": "a RAR archive; unpack it",
    b"\xfd7zXZ": "compressed with xz; unpack it",
}
_HEAD_BYTES = 32_768


def list_files(paths: Sequence[Path]) -> dict[Path, bool]:
    """Each file once, and whether it was named itself and not only through a folder."""
    files: dict[Path, tuple[Path, bool]] = {}
    for path in paths:
        if path.is_dir():
            for file in _walk(path):
                files.setdefault(file.resolve(), (file, False))
                check_limit(path, len(files), MAX_FILES, "files or more")
        elif path.is_file():
            files[path.resolve()] = (path, True)
        else:
            cause = "not a regular file" if path.exists() else "no such file or folder"
            raise InputError(f"{path}: {cause}")
    if not files:
        raise InputError(f"{', '.join(map(str, paths)) or 'weather'}: no files to read")
    return dict(files.values())


def _walk(folder: Path) -> Iterator[Path]:
    seen = set()
    for root, folders, names in os.walk(folder, onerror=_refuse, followlinks=True):
        here = Path(root)
        if here.resolve() in seen:
            folders.clear()
            continue
        seen.add(here.resolve())
        folders[:] = sorted(filter(is_visible, folders))
        files = (here / name for name in sorted(filter(is_visible, names)))
        yield from filter(Path.is_file, files)


def is_visible(name: str) -> bool:
    """Whether `name` is a user's file or folder, and not one that a system keeps beside it."""
    return not name.startswith((".", "~$", "__MACOSX"))


def _refuse(error: OSError) -> None:
    raise InputError(f"{error.filename}: {error.strerror}")


def read_head(path: Path) -> bytes:
    """Enough of a file to tell its format."""
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def detect(path: Path) -> str:
    """The key of the file's format in FORMATS."""
    head = read_head(path)
    if head.startswith((*CLASSIC, HDF5)):
        return recognise(f"netcdf {variable_names(path, head)}")
    # Without its zero bytes, ASCII text reads the same in UTF-8, UTF-16 and UTF-32.
    text = head.replace(b"\0", b"").decode("latin-1")
    kind = recognise(text)
    # A failed download leaves an empty file or an error page, which must not pass for a stray.
    failed = len(head) < 100 or not re.search(r"\d\d:\d\d", text) or text.lstrip().startswith("<")
    if kind == "text" and failed and path.suffix.lower() in (".nc", ".cdf", ".nc4"):
        return "netcdf"
    return "text" if kind in ("era5", "netcdf") else kind


def recognise(start: str) -> str:
    """The first format whose sign fits the `start` of a file."""
    text, flags = _plain(start), re.DOTALL | re.MULTILINE
    return next(kind for kind, entry in FORMATS.items() if re.search(entry.sign, text, flags))


def _plain(text: str) -> str:
    """In lower case, without byte-order mark or quotation marks, and with commas between cells."""
    text = text.lstrip("\xef\xbb\xbf\xff\xfe").lower().replace('"', "")
    lines = (line.rstrip(" ") for line in re.split(r"[\r\n]+", text))
    return re.sub(r" ?[,;\t|] ?", ",", "\n".join(lines))


def read_file(source: Source, kind: str) -> list[Samples]:
    """What the module of the format `kind` finds in `source`."""
    head = read_head(source.path)
    for signature, cause in UNREADABLE.items():
        if head.startswith(signature):
            raise InputError(f"{source.path}: {cause}")
    if head[257:262] == b"ustar":
        raise InputError(f"{source.path}: a tar archive; unpack it")
    found = importlib.import_module(f"droopmpc.readers.{FORMATS[kind].module}").read(source)
    return found if isinstance(found, list) else [found]
