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
_SUBJECTS = r"(?:dates?|times?|hours|time ?stamps?|date ?times?)"
_SAID = r"""["']?(?: (?:are|is|given|shown|stated|reported|recorded|in))*[:= ]+["'(]?([^,;"')]+)"""
_OFFSET_FIELD = re.compile(
    r"(utc|gmt|time|zone)[ _]?offset[ _]?[(\[]?(h|min|s|)[a-z]*[)\]]?[:=, ]+"
    r"((?:utc|gmt)?[-+−]?\d+(?:[.:]\d+|,[257]5?$)?)(?![\d.:]| ?(?:m?s|min))",
    re.IGNORECASE,
)
_AFTER_A_TIME = re.compile(r"[(\[]([A-Za-z]+/[\w/+-]+)[)\]]$| - .*\(([WCE])ES?T\)$")


def zone_after(cells: Sequence[str]) -> list[str]:
    """The zone with summer time that each of the time `cells` ends in, if they all name one.

    After a range, ENTSO-E's CET stands for the clock that changes.

    >>> zone_after(["15.01.2020 00:00 - 15.01.2020 01:00 (CET)"])
    ['CET/CEST']
    """
    found = (_AFTER_A_TIME.search(cell) for cell in cells if ":" in cell)
    zones = {match and (match[1] or f"{match[2]}ET/{match[2]}EST") for match in found}
    return [zone for zone in zones if zone and len(zones) == 1]


def header_zone(
    table: Table, labels: Sequence[str], remarks: Sequence[str], given: str, notes: list[str]
) -> str:
    """The zone in the `labels` of the time columns or in the `remarks` above, else `given`."""
    texts = [*labels, *_stated(labels, remarks)]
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


def _stated(labels: Sequence[str], remarks: Sequence[str]) -> list[str]:
    """What the remarks say of the time column itself, of a zone or an offset, and of all times."""

    def said_of(subject: str) -> list[str]:
        pattern = re.compile(rf"(?<!\w){subject}{_SAID}", re.IGNORECASE)
        texts = (match[1] for remark in remarks for match in pattern.finditer(remark))
        return [text for text in texts if _names_a_zone(text)]

    own = [text for label in labels if label for text in said_of(re.escape(label))]
    zones = [_as_offset(match[1]) for match in map(_REMARK.search, remarks) if match]
    offsets = [
        _as_offset(match[3], match[2].lower())
        for match in map(_OFFSET_FIELD.search, remarks)
        # A time offset in minutes or seconds corrects a logger's clock.
        if match and (match[1].lower() != "time" or match[2].lower() in "h")
    ]
    return [*own, *zones, *offsets, *said_of(_SUBJECTS)]


def _names_a_zone(text: str) -> bool:
    """Whether `text` begins with one and has no date, unlike the time of an export."""
    if re.search(r"\d[-/.]\d\d?[-/.]\d", text):
        return False
    word = re.match("[a-z]*", text.lower())
    start = word[0] if word else ""
    known = start in ("local", *_AMBIGUOUS) or (len(start) > 2 and zone_offset(start) is not None)
    return known or bool(re.match(_PLACE, text) and _exact(text))


def _as_offset(text: str, unit: str = "h") -> str:
    """A number of hours, minutes or seconds as an offset from UTC. Other text stays.

    >>> _as_offset("-3.5"), _as_offset("330", "min"), _as_offset("5:45")
    ('UTC-03:30', 'UTC+05:30', 'UTC+05:45')
    """
    if not (match := re.fullmatch(r"([-+−]?)(\d{1,5}(?:[.,]\d+)?)(?::(\d\d))?", text.strip())):
        return text
    number = float(match[2].replace(",", ".")) * {"min": 1, "s": 1 / 60}.get(unit, 60)
    hours, minutes = divmod(round(number) + int(match[3] or 0), 60)
    return f"UTC{match[1] or '+'}{hours:02}:{minutes:02}" if hours <= 14 else text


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
