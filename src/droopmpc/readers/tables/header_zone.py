"""The time zone that a table's header names."""

import re
from collections.abc import Sequence
from datetime import UTC

from droopmpc.base.errors import InputError
from droopmpc.readers.cells import Table
from droopmpc.readers.date_grammar import zone_offset
from droopmpc.readers.hints import setting, time_zone
from droopmpc.readers.samples import HOUR

_CHANGING = {
    **dict.fromkeys(["cet/cest", "mez/mesz"], "Europe/Brussels"),
    **{"wet/west": "Europe/Lisbon", "eet/eest": "Europe/Athens", "gmt/bst": "Europe/London"},
    **{"est/edt": "America/New_York", "cst/cdt": "America/Chicago", "mst/mdt": "America/Denver"},
    **{"pst/pdt": "America/Los_Angeles", "aest/aedt": "Australia/Sydney"},
    "nzst/nzdt": "Pacific/Auckland",
}
_OFFSET = r"(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?(?![\d.])|(?<![\w:])[+-]\d\d:\d\d"
_PLACE = r"[A-Z][a-z]+/[A-Z][\w/+-]+"
_AMBIGUOUS = ("cst", "cdt", "ist", "bst", "ast", "adt", "sst", "acst", "awst")
_REMARK = re.compile(r"(?:time[ _]?zone|zeitzone|fuseau horaire)\W*?[:=, ]\s*(.+)", re.IGNORECASE)


def header_zone(
    table: Table, labels: Sequence[str], remarks: Sequence[str], given: str, notes: list[str]
) -> str:
    """The zone in the `labels` of the time columns or in the `remarks` above, else `given`."""
    stated = [match[1] for match in map(_REMARK.search, remarks) if match]
    texts = [*labels, *(re.sub(r"^([+-]?)(\d\d?)$", _as_offset, text) for text in stated)]
    is_set = time_zone(given) is not UTC
    for text in texts:
        if zone := _exact(text.replace("−", "-")):
            if is_set and time_zone(zone) != time_zone(given):
                notes.append(f"{table.name}: times are in {zone}, as its header says")
            return zone
    # An abbreviation is often used for summer time too, so a setting overrides it.
    for text in [] if is_set else texts:
        for word in re.findall("[a-z]+", text.lower()):
            if len(word) > 2 and (offset := zone_offset(word)) is not None:
                zone = f"UTC{offset // HOUR:+03}:00"
                notes.append(
                    f"{table.name}: {word.upper()} in its header is read as {zone} all year; if"
                    f" the clocks change, set {setting('timezone')}"
                )
                return zone
            if word in _AMBIGUOUS:
                raise InputError(
                    f"{table.name}: {word.upper()} in its header may be one of several zones; set"
                    f" {setting('timezone')}"
                )
        if text not in labels or re.search(r"lo[ck]al|\blst\b|(?:utc|gmt) ?[+-]", text, re.I):
            notes.append(
                f"{table.name}: times without a zone are read as UTC, though its header says"
                f" {text!r:.60}; if they are not, set {setting('timezone')}"
            )
    return given


def _as_offset(match: re.Match[str]) -> str:
    return f"UTC{match[1] or '+'}{match[2]}"


def _exact(text: str) -> str | None:
    found = [zone for pair, zone in _CHANGING.items() if pair in text.lower()]
    found += re.findall(_PLACE, text) + re.findall(_OFFSET, text, re.IGNORECASE)
    found += re.findall(r"(?<![A-Z])(?:UTC|GMT)(?![A-Z]| ?[+-])", text.upper())
    for zone in found:
        try:
            time_zone(zone)
        except ValueError:
            continue
        return str(zone)
    return None
