"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import HEAD_ROWS, TYPED, Table
from droopmpc.readers.hints import setting
from droopmpc.readers.samples import Floats, Mask
from droopmpc.readers.tables import quick
from droopmpc.readers.tables.unit_cells import PREFIXED, common_unit, mixed_note

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_FORMS = {
    ".": rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{2,3}})*,\d{{3}})(?:\.\d*)?|\.\d+){_EXPONENT}",
    ",": rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}",
}
_SPACED = r"[+-]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?"
_NOT_A_VALUE = (
    r"|n[/.]?a\.?|[+-]?nan|nat|null|none|nil|missing|no data|n/e|[-–—?.*]+|[+-]?inf(?:inity)?"
    r"|#[\w/ ]+[!?]?|unavailable|unknown"
)
_MISSING_CODES = (-9999, -9999.9, -9999.99, -99999, -999999)
# These could be a power, but not in a column that comes nowhere near them.
_LIKELY_MISSING_CODES = (-999, -999.9, -999.99)
_LARGEST = 1e30


def parse_numbers(
    table: Table,
    columns: Mapping[str, pd.Series],
    decimal: str | None,
    notes: list[str],
    units: dict[str, str] | None = None,
) -> dict[str, Floats]:
    """Those of `columns` that hold numbers, with NaN for a missing one.

    `units` gains the unit that the cells of a column end in. W and kW in one column become one.
    """
    texts = {name: column for name, column in columns.items() if _is_text(column)}
    plain = {name: found for name, column in texts.items() if (found := quick.numbers(column))}
    cells = {name: _Cells(column) for name, column in texts.items() if name not in plain}
    numeric = {name: text for name, text in cells.items() if text.is_numeric()}
    shown = {name for name in plain if _shows_its_mark(texts[name], plain[name].mark)}
    in_file = {mark for text in numeric.values() for mark in _FORMS if text.only(mark).any()}
    in_file |= {plain[name].mark for name in shown}
    usual = next(iter(in_file)) if len(in_file) == 1 else "." if table.separator == "," else None
    for name, found in plain.items():
        is_whole = name not in shown and not texts[name].str.contains(found.mark, regex=False).any()
        if not is_whole and found.mark != (decimal or (found.mark if name in shown else usual)):
            numeric[name] = _Cells(texts[name])
    values = {}
    for name, column in columns.items():
        if name in numeric:
            mark = decimal or _decimal_mark(table, name, numeric[name], in_file, notes)
            values[name] = _convert(table, name, numeric[name], mark, notes)
            if units is not None and numeric[name].unit:
                units[name] = numeric[name].unit
        elif name in plain:
            values[name] = plain[name].values
            if (row := plain[name].word) is not None:
                notes.append(_word_note(table, name, column.index[row], column.iloc[row]))
        elif pd.api.types.is_numeric_dtype(column):
            values[name] = column.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
        else:
            notes.append(f"{table.name}: column {name} does not hold numbers and is left out")
            continue
        if count := _mask_codes(values[name]):
            notes.append(f"{table.name}: {name}: {count} codes such as -9999 are read as missing")
    return values


def _is_text(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.StringDtype)


def _shows_its_mark(column: pd.Series, mark: str) -> bool:
    """Whether a plain number in `column` would be none under the other decimal mark."""
    marked = (
        cells[cells.str.contains(mark, regex=False)] for cells in (column.head(HEAD_ROWS), column)
    )
    return any(not cells.str.fullmatch(_FORMS[_other(mark)]).all() for cells in marked)


def _word_note(table: Table, name: str, line: int, cell: str) -> str:
    return f"{table.at(line)}: {cell!r} in column {name} is read as missing"


class _Cells:
    """The distinct cells of a column, and under which decimal mark each is a number."""

    def __init__(self, column: pd.Series) -> None:
        self.lines = column.index
        self.codes, distinct = pd.factorize(column.fillna(""))
        text = pd.Series(distinct)
        self.typed = text.str.startswith(TYPED).to_numpy(dtype=bool)
        text = text.str.removeprefix(TYPED).str.removeprefix("'")
        if (odd := text.str.contains("[^ -~]")).any():
            text[odd] = text[odd].str.normalize("NFKC")
            text = text.str.replace("^[−–]", "-", regex=True)
        self.missing = text.str.lower().str.fullmatch(f"(?:{_NOT_A_VALUE})").to_numpy(dtype=bool)
        self.status = self._are_status_words(text)
        self.factors, self.prefixed = np.ones(len(text)), list[str]()
        suffix = _unit_suffix(text[~self.missing])
        text, self.unit = text.str.removesuffix(suffix) if suffix else text, suffix.strip()
        text = text if suffix else self._without_units(text)
        self.text = text.mask(
            text.str.fullmatch(_SPACED), text.str.replace("[ '’]", "", regex=True)
        )
        self.fits = {
            mark: (self.text.str.fullmatch(form).to_numpy(dtype=bool) | self.typed) & ~self.missing
            for mark, form in _FORMS.items()
        }

    def _without_units(self, text: pd.Series) -> pd.Series:
        """`text` without units that differ only in their prefix. A zero needs none."""
        has_unit = text.str.fullmatch(rf".*\d ?{PREFIXED}").to_numpy(dtype=bool)
        zero = text.str.fullmatch(r"-?0(?:[.,]0*)?").to_numpy(dtype=bool)
        if not has_unit.any() or not np.all(has_unit | self.missing | zero):
            return text
        codes, units = pd.factorize(text[has_unit].str.replace(r".*\d ?", "", regex=True))
        if common := common_unit(list(units)):
            self.unit, self.factors[has_unit], self.prefixed = (
                common[0],
                common[1][codes],
                list(units),
            )
        else:
            # The cells in another unit than the first are then refused by their line.
            return text.str.replace(rf"(\d) ?{units[0]}$", r"\1", regex=True)
        return text.str.replace(rf"(\d) ?{PREFIXED}$", r"\1", regex=True)

    def _are_status_words(self, text: pd.Series) -> bool:
        """Whether the cells are a logger's codes in hexadecimal, such as 8044 and 0F01."""
        text = text.str.upper()
        filled = text[~self.missing]
        if not filled.str.fullmatch("(?:[0-9A-F]{4})+").all() or filled.str.len().nunique() != 1:
            return False
        # 230A may be a current, and one letter among numbers a slip.
        if filled.str.fullmatch(r"[1-9]\d*[ACF]").all():
            return False
        lettered = text.str.contains("[A-DF]").to_numpy(dtype=bool) & ~self.missing
        least = 1 if filled.str.startswith("0").any() else 2
        return bool(np.count_nonzero(lettered[self.codes]) >= least)

    def is_numeric(self) -> bool:
        if self.status:
            return False
        numbers = np.count_nonzero((self.fits["."] | self.fits[","])[self.codes])
        return bool(numbers and 2 * numbers >= np.count_nonzero(~self.missing[self.codes]))

    def only(self, mark: str) -> Mask:
        return self.fits[mark] & ~self.fits[_other(mark)]

    def first(self, chosen: Mask) -> tuple[int, str]:
        """The line and the text of the first of the `chosen` cells."""
        row = int(np.argmax(chosen[self.codes]))
        return int(self.lines[row]), self.text[self.codes[row]]


def _unit_suffix(filled: pd.Series) -> str:
    """The unit that every cell ends in, as in "12 kW"."""
    match = re.fullmatch(r"[-+\d., '’]*\d( ?(?![eE]\d)[a-zA-Z°%][\w/]{0,5})", "".join(filled[:1]))
    return match[1] if match and filled.str.contains(rf"[\d.]{re.escape(match[1])}$").all() else ""


def _other(mark: str) -> str:
    return "," if mark == "." else "."


def _decimal_mark(
    table: Table, name: str, cells: _Cells, in_file: set[str], notes: list[str]
) -> str:
    """From the column's cells, else from the file's, else from the separator."""
    votes = {mark: np.count_nonzero(cells.only(mark)[cells.codes]) for mark in _FORMS}
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    marked = cells.text.str.contains("[.,]").to_numpy(dtype=bool)
    unclear = marked & cells.fits["."] & ~cells.typed
    if not unclear.any():
        return "."
    if len(in_file) == 1:
        return next(iter(in_file))
    line, cell = cells.first(unclear)
    if "." in cell and table.separator == ",":
        return "."
    # A format that keeps the last zero of 1,450 would not write 987 without its decimals.
    if cells.text[unclear].str.endswith("0").any() and cells.text.str.fullmatch(r"\d{3}").any():
        notes.append(f"{table.name}: {name}: {cell} is read as a whole number")
        return "." if "," in cell else ","
    if "." in cell and table.separator != ";" and (marked | cells.missing).all():
        notes.append(f"{table.name}: {name}: the point in {cell} is read as a decimal point")
        return "."
    raise InputError(
        f"{table.at(line)}: {cell!r} in column {name} may have decimals or thousands, and no other"
        f" number tells which; set {setting('decimal')} to '.' or ','"
    )


def _convert(table: Table, name: str, cells: _Cells, mark: str, notes: list[str]) -> Floats:
    if (wrong := ~cells.fits[mark] & ~cells.missing).any():
        line, cell = cells.first(wrong)
        cause = "is not a number; correct it or empty the cell"
        if re.fullmatch(_FORMS[_other(mark)], cell, re.ASCII):
            cause = (
                f"does not fit the decimal mark {mark!r}; correct it or set {setting('decimal')}"
            )
        raise InputError(f"{table.at(line)}: {cell!r:.40} in column {name} {cause}")
    if (words := cells.missing & (cells.text != "").to_numpy()).any():
        notes.append(_word_note(table, name, *cells.first(words)))
    plain = cells.text.str.replace(_other(mark), "").str.replace(",", ".")
    plain = plain.mask(cells.typed, cells.text).mask(cells.missing, "nan")
    if cells.prefixed[1:]:
        notes.append(mixed_note(table, name, cells.prefixed, cells.unit))
    return np.asarray(
        (plain.to_numpy(dtype=object).astype(np.float64) * cells.factors)[cells.codes]
    )


def _mask_codes(values: Floats) -> int:
    """Replace the codes for a missing value by NaN, and count them."""
    rounded = np.clip(values, -_LARGEST, _LARGEST).round(2)
    codes = np.isin(rounded, _MISSING_CODES) | (np.abs(values) >= _LARGEST)
    likely = np.isin(rounded, _LIKELY_MISSING_CODES)
    if not np.any(values[~codes & ~likely] < -100):
        codes |= likely
    values[codes] = np.nan
    return int(np.count_nonzero(codes))
