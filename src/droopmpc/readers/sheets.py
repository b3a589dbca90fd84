"""The sheets of an xlsx, xls or ods workbook, through python-calamine."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

from droopmpc.base.errors import InputError
from droopmpc.readers.limits import MAX_CELLS, MAX_FILE_BYTES, check_limit
from droopmpc.readers.samples import NoSeriesError

_WIDE_CELL = re.compile(rb'c r="([A-Z]{2,3})\d+"[^>/]*>')
_CHUNK = 1 << 22


class Sheet(Protocol):
    def iter_rows(self) -> Iterator[Sequence[object]]: ...


class Book:
    """A workbook, whatever its file is called."""

    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.path = path
        with self._guard(), path.open("rb") as file:
            if file.read(2) == b"PK":
                _check_size(path)
            file.seek(0)
            self._book = CalamineWorkbook.from_filelike(file)
        sheets = [one for one in self._book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
        self.visible = {one.name: one.visible == SheetVisibleEnum.Visible for one in sheets}

    def sheet(self, title: str) -> Sheet | None:
        """None if it is empty."""
        with self._guard():
            sheet = self._book.get_sheet_by_name(title)
        return sheet if sheet.start else None

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A panic in calamine's Rust is no Exception.
            cause = "password-protected" if "assword" in str(error) else "truncated or damaged"
            raise InputError(f"{self.path}: {cause} workbook ({error})") from None


def _check_size(path: Path) -> None:
    """calamine holds the whole rectangle of a sheet, however few of its cells are filled."""
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if not any(name.startswith("xl/") or name == "content.xml" for name in names):
            raise NoSeriesError(f"{path}: neither a workbook nor an archive of tables")
        unpacked = sum(member.file_size for member in archive.infolist())
        check_limit(path, unpacked, MAX_FILE_BYTES, "bytes when unpacked")
        for name in filter(re.compile(r"xl/worksheets/[^/]*\.xml").fullmatch, names):
            rows, columns, rest = 0, 26, b""
            with archive.open(name) as member:
                while chunk := member.read(_CHUNK):
                    text, rest = rest + chunk, chunk[-200:]
                    for letters in set(_WIDE_CELL.findall(text)):
                        number = sum((c - 64) * 26**n for n, c in enumerate(reversed(letters)))
                        columns = max(columns, number)
                    filled = max(text.rfind(b"v>"), text.rfind(b"is>"), 0)
                    last = text.rfind(b'c r="', 0, filled)
                    if last >= 0 and (
                        cell := re.match(rb'c r="[A-Z]+(\d+)', text[last : last + 20])
                    ):
                        rows = max(rows, int(cell[1]))
            check_limit(
                path, rows * columns, MAX_CELLS, "cells up to a sheet's last row and column"
            )
