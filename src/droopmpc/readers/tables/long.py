"""A long table of time, tag and value, as SCADA systems and Home Assistant export it.

Each tag becomes a column. Where a row is written only when a value changes, it holds until the
tag's next row. `unavailable`, `unknown` and a bad quality are missing.
"""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import HEAD_ROWS, TYPED, is_number, name_key
from droopmpc.readers.date_grammar import is_clock, is_stamp
from droopmpc.readers.hints import ReadOptions, normal_name
from droopmpc.readers.limits import MAX_COLUMNS, check_limit
from droopmpc.readers.samples import SECOND, Integers, Mask, NoSeriesError, Samples, Stamp, spans
from droopmpc.readers.series import Origin
from droopmpc.readers.source import Source
from droopmpc.readers.tables.body import Body
from droopmpc.readers.tables.numbers import parse_numbers
from droopmpc.readers.tables.order import in_order
from droopmpc.readers.tables.quantities import stated_unit
from droopmpc.readers.tables.time_column import clock_offset, in_utc, written_times
from droopmpc.readers.tables.unit_cells import to_one_unit

_TAG = re.compile(
    r"(?:tag|entity|sensor|variable|channel|parameter|(?:data)?point|signal|metric|series|item"
    r"|measurement|field|meter|device|var)(?:name|id)?|name|id|key|productiontype"
)
_VALUE = re.compile(r"(?:var)?(?:value|val)|state|reading|wert|valeur|valor|valore|waarde")
_QUALITY = re.compile(r"(?:data)?quality|status|qc|flag|validity")
_UNIT = re.compile(r"(?:eng)?units?|uom|unitofmeasure(?:ment)?|einheit|unite")
_BAD = r"(?i)bad|invalid|fail|error|fault|not.?connected"
_OPC_GOOD, _OPC_UNCERTAIN = 192, 64


def read(
    source: Source,
    body: Body,
    columns: Mapping[str, int],
    stamps: pd.Series,
    shift: int,
    options: ReadOptions,
) -> list[Samples] | None:
    """One series for each tag, or None if the table is not a long one."""
    cells = {name: body.frame[at] for name, at in columns.items()}
    value, quality, unit = (_named(cells, pattern) for pattern in (_VALUE, _QUALITY, _UNIT))
    if value and cells[value].dtype == "str" and not cells[value].str.contains(r"\d").any():
        value = None
    labels = {
        name: _text(column)
        for name, column in cells.items()
        if name not in (value, quality, unit) and _may_be_tags(name, column)
    }
    if not labels:
        return None
    times, local = written_times(body.table, stamps, options, [])
    chosen = [name for name, tags in labels.items() if _are_tags(name, tags, times, bool(value))]
    if value and value not in source.wanted and not chosen:
        # Even a lone tag names its values, but a meter's number or a row's own key does not.
        chosen = [
            name
            for name, tags in labels.items()
            if _TAG.fullmatch(key := name_key(name))
            and not is_number(tags.iloc[0])
            and (key not in ("id", "key", "name") or tags.nunique() <= max(1, len(tags) // 2))
        ][:1]
    if not chosen or len(cells) == len(chosen):
        return None
    written_times(body.table, stamps, options, body.notes)
    tags = labels[chosen[0]]
    for name in chosen[1:]:
        # A description or a number beside each tag adds nothing to it.
        if (both := tags + " " + labels[name]).nunique() > tags.nunique():
            tags = both
    if (tags == "").any():
        raise InputError(
            f"{body.table.at(tags.index[int((tags == '').argmax())])}: the row has no tag"
        )
    check_limit(body.table.name, tags.nunique(), MAX_COLUMNS, "tags")
    held = [value] if value else [name for name in cells if name not in (*labels, quality, unit)]
    bad = _is_bad(cells[quality]) if quality else np.zeros(len(tags), dtype=bool)
    body.note(f"a long table, read as one column for each {' and '.join(chosen)}")
    if others := [name for name in cells if name not in (*chosen, *held, quality, unit)]:
        body.note(f"left out of the long table: {', '.join(others)}")

    found = []
    for tag, rows in pd.Series(np.arange(len(tags))).groupby(tags.to_numpy(), sort=False):
        at = rows.to_numpy()
        label = "time_2" if str(tag) == "time" else normal_name(str(tag))
        names = {f"{label} {name}" if held[1:] else label: name for name in held}
        own = {new: _without(cells[name].iloc[at], bad[at]) for new, name in names.items()}
        units = {
            new: stated
            for new, name in names.items()
            if (stated := stated_unit(new, []) or body.unit(columns[name]))
        }
        if values := parse_numbers(body.table, own, options.decimal, body.notes, units):
            for new in values if unit else ():
                beside = _text(cells[unit or ""].iloc[at])
                values[new], stated = to_one_unit(body.table, new, values[new], beside, body.notes)
                units |= {new: stated} if stated else {}
            lines, series = tags.index[at], list(values.values())
            utc = in_utc(body.table, lines, times[at], local[at], series, options, body.notes)
            utc, values = in_order(body.table, lines, utc, values, body.notes)
            found.append((utc + shift, values, units))
    if not found:
        raise NoSeriesError(f"{body.table.name}: no tag with numbers")

    on_change = name_key(body.layout.names[body.layout.time.get("stamp", 0)]) == "lastchanged"
    last = max(int(utc[-1]) for utc, _, _ in found)
    stamp: Stamp = "start" if shift else options.stamp
    parts = []
    for utc, values, units in found:
        holds = on_change or (stamp == "start" and not _is_regular(np.diff(utc)))
        if holds:
            body.note("a value holds until the next row of its tag")
            start, end = utc, np.append(utc[1:], max(last, utc[-1] + 1))
        else:
            start, end = spans(_on_the_clock(utc), stamp, source.step)
        origin = Origin(
            "table", (source.path,), notes=tuple(dict.fromkeys(body.notes)), units=units
        )
        offset = clock_offset(options.timezone, start[0])
        parts.append(Samples(start, end, values, origin, offset=offset, momentary=holds))
    return parts


def _named(cells: Mapping[str, pd.Series], pattern: re.Pattern[str]) -> str | None:
    bare = {name: name_key(re.sub(r"[(\[].*", "", name)) for name in cells}
    return next((name for name in cells if pattern.fullmatch(bare[name])), None)


def _text(column: pd.Series) -> pd.Series:
    text = column.astype("str").fillna("").str.removeprefix(TYPED)
    return text.str.removesuffix(".0") if column.dtype.kind == "f" else text


def _without(column: pd.Series, bad: Mask) -> pd.Series:
    return column.mask(bad, "" if column.dtype == "str" else np.nan)


def _may_be_tags(name: str, column: pd.Series) -> bool:
    if _TAG.fullmatch(name_key(name)):
        return True
    head = [cell for cell in column.head(HEAD_ROWS) if isinstance(cell, str)]
    words = [c for c in head if re.match(r"[^\W\d]", c) and not is_stamp(c) and not is_clock(c)]
    return len(words) == min(len(column), HEAD_ROWS)


def _are_tags(name: str, tags: pd.Series, times: Integers, has_value: bool) -> bool:
    """Whether the `tags` mark series that run side by side, and not states of one series."""
    order = np.argsort(times, kind="stable")
    codes, distinct = pd.factorize(tags.to_numpy()[order])
    steps = np.diff(times[order])
    if len(distinct) < 2 or (len(distinct) == len(tags) and steps.any()):
        return False
    is_likely = _TAG.fullmatch(name_key(name)) or (has_value and not _is_regular(steps))
    if is_likely and np.count_nonzero(np.diff(codes)) >= len(distinct):
        return True
    own = pd.Series(times[order]).groupby(codes).diff().median()
    together = (steps == 0) | (steps < 0.1 * own)
    return bool(np.mean(together & (np.diff(codes) != 0)) >= 0.3 and not _is_regular(steps))


def _is_regular(steps: Integers) -> bool:
    usual = np.median(steps) if len(steps) else 0
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= 0.1 * usual) >= 0.75)


def _on_the_clock(times: Integers) -> Integers:
    """`times` without the moment by which a tag is polled late."""
    step = round(float(np.median(np.diff(times))) / SECOND) * SECOND if len(times) > 1 else 0
    if step:
        even = (times + step // 2) // step * step
        if np.all(np.abs(even - times) <= 0.02 * step) and np.all(np.diff(even) > 0):
            return even
    return times


def _is_bad(quality: pd.Series) -> Mask:
    """By a word, or by OPC's codes if the column shows them."""
    text = _text(quality)
    codes = pd.to_numeric(text, errors="coerce")
    opc = (codes < _OPC_UNCERTAIN) & bool((codes == _OPC_GOOD).any())
    return np.asarray(text.str.contains(_BAD) | opc, dtype=bool)
