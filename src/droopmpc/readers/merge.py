"""Weather files and users' tables, from any mix of files and folders, as one regular series."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa

from droopmpc.base.errors import InputError
from droopmpc.readers import formats, sites
from droopmpc.readers.amounts import as_rates, rising_between_zeros, split_coarser
from droopmpc.readers.archives import Unpacked, unpack
from droopmpc.readers.hints import ReadOptions, normal_name
from droopmpc.readers.limits import MAX_CELLS, MAX_FILE_BYTES, check_limit
from droopmpc.readers.resample import resample
from droopmpc.readers.samples import SECOND, NoSeriesError, Samples
from droopmpc.readers.series import Origin, Reading
from droopmpc.readers.source import Source
from droopmpc.readers.steps import own_phase, step_notes
from droopmpc.readers.tables.quantities import in_standard_units

WEATHER_COLUMNS = ("wind_speed", "ghi", "temp_air")
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".parquet")
_MAX_NOTES = 20


def read_series(
    paths: Sequence[Path],
    step: pd.Timedelta,
    options: ReadOptions | None = None,
    *,
    anchor: datetime | None = None,
    amounts: Collection[str] = (),
    registers: Collection[str] = (),
    quantities: Mapping[str, str] | None = None,
    wanted: Collection[str] = (),
) -> Reading:
    """The means over each `step` of what the files and folders `paths` hold. Gaps stay NaN.

    A step begins at `anchor`; without one, the steps follow the files' own stamps. The columns
    `amounts` hold energy per row, and `registers` a meter's running total. Both come out per hour.
    `quantities` says which columns are wind_speed, ghi or temp_air, so that their stated units are
    converted. A column that is `wanted` keeps its name, and its table counts among weather files.
    """
    if not step >= pd.Timedelta(seconds=1) or step.total_seconds() % 1:
        raise InputError(f"the step must be a whole number of seconds above 0, not {step}")
    length, options = int(step.total_seconds()) * SECOND, options or ReadOptions()
    quantities = {normal_name(name): quantity for name, quantity in (quantities or {}).items()}
    amounts, registers = ({normal_name(name) for name in given} for given in (amounts, registers))
    wanted = {*map(normal_name, wanted), *amounts, *registers, *quantities}
    try:
        with unpack(formats.list_files(paths)) as unpacked:
            parts, notes = _read_files(unpacked, length, options, wanted)
            parts = [in_standard_units(part, quantities, wanted) for part in parts]
            parts = [
                own for p in parts for own in split_coarser(p, amounts - registers, options.stamp)
            ]
            parts = [as_rates(part, amounts, registers, options.stamp) for part in parts]
            reading = _combine(parts, notes, length, anchor)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    files = dict.fromkeys(unpacked.archives.get(file, file) for file in reading.origin.files)
    shown = map(unpacked.shown, reading.origin.notes)
    return replace(reading, origin=replace(reading.origin, files=tuple(files), notes=tuple(shown)))


def _combine(parts: list[Samples], notes: list[str], step: int, anchor: datetime | None) -> Reading:
    sites.check_formats(parts)
    sites.check_one_site(parts)
    parts, height = sites.one_wind_height(parts, notes)
    names = list(dict.fromkeys(name for part in parts for name in part.values))
    origins = [part.origin for part in parts]
    if any(origin.format != "table" for origin in origins):
        names = list(dict.fromkeys([name for name in WEATHER_COLUMNS if name in names] + names))
    phase = own_phase(parts, step) if anchor is None else round(anchor.timestamp()) * SECOND

    notes = list(dict.fromkeys(notes + [note for origin in origins for note in origin.notes]))
    if len(notes) > _MAX_NOTES:
        notes[_MAX_NOTES:] = [f"and {len(notes) - _MAX_NOTES} more notes"]
    origin = replace(
        max(
            origins, key=lambda o: (o.latitude is not None, o.site is not None, o.format != "table")
        ),
        files=tuple(origin.files[0] for origin in origins),
        wind_height=height,
        credit=_credit(origins),
        notes=(*notes, *step_notes(parts, step, phase)),
        units={name: unit for origin in origins for name, unit in origin.units.items()},
        typical_year=any(origin.typical_year for origin in origins),
    )
    rising = frozenset(name for name in names if rising_between_zeros(parts, name))
    return replace(resample(parts, names, step, origin, phase), rising=rising)


def _credit(origins: Sequence[Origin]) -> str | None:
    """Each clause of the files' credits once, such as ARM's name and then each datastream's DOI."""
    clauses = (clause for origin in origins for clause in (origin.credit or "").split("; "))
    return "; ".join(dict.fromkeys(filter(None, clauses))) or None


def _read_files(
    unpacked: Unpacked, step: int, options: ReadOptions, wanted: set[str]
) -> tuple[list[Samples], list[str]]:
    """The samples of each file that holds some, and notes on the others."""
    parts: list[Samples] = []
    files, strays = unpacked.files, list(unpacked.strays)
    faulty_tables: list[InputError] = []
    cells = 0
    for path, named in files.items():
        kind = formats.detect(path)
        try:
            check_limit(path, path.stat().st_size, MAX_FILE_BYTES, "bytes")
            found = formats.read_file(Source(path, options, step, wanted), kind)
        except InputError as error:
            if named:
                raise
            if isinstance(error, NoSeriesError):
                strays.append(error)
            elif kind not in formats.OWN_TABLES or _is_arm_text(path):
                raise
            else:
                is_table = path.suffix.lower() in _TABLE_SUFFIXES or _has_lines(error, path)
                (faulty_tables if is_table else strays).append(error)
        else:
            parts += found
            pa.default_memory_pool().release_unused()
            cells += sum(len(part.start) * len(part.values) for part in found)
            check_limit(path, cells, MAX_CELLS, "values in the files up to this one")

    if weather := [part for part in parts if part.origin.format != "table"]:
        unnamed = [p for p in parts if p.origin.format == "table" and not files[p.origin.files[0]]]
        asked = {part.origin.files[0] for part in unnamed if _adds_to(weather, part, wanted)}
        unasked = dict.fromkeys(
            p.origin.files[0] for p in unnamed if p.origin.files[0] not in asked
        )
        parts = [part for part in parts if part.origin.files[0] not in unasked]
        strays += [InputError(f"{path}: a table among weather files") for path in unasked]
        strays += faulty_tables
    elif faulty_tables:
        raise faulty_tables[0]
    if not parts:
        raise InputError(f"no weather file or table found: {'; '.join(map(str, strays[:3]))}")
    return parts, [f"passed over {error}" for error in strays]


def _adds_to(weather: Sequence[Samples], table: Samples, wanted: set[str]) -> bool:
    """Whether `table` has a wanted column for the time of the `weather`, and none that it has."""
    shares_time = any(p.start[0] < table.end[-1] and table.start[0] < p.end[-1] for p in weather)
    clashes = any(name in part.values for part in weather for name in table.values)
    return shares_time and not clashes and not wanted.isdisjoint(table.values)


def _is_arm_text(path: Path) -> bool:
    return b"time_offset" in formats.read_head(path).replace(b"\0", b"").partition(b"\n")[0]


def _has_lines(error: InputError, path: Path) -> bool:
    """Whether the fault lies in a row, so that the file was recognised as a table."""
    return str(error).startswith((f"{path}, line", f"{path}, sheet", f"{path}, row"))
