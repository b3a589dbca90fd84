"""An export of the ENTSO-E Transparency Platform, such as total load or generation, in MW.

Each row names its start and end, day first, on the clock that the header or the row names.
The hour that comes twice in autumn has two rows, and the hour that spring skips has an empty one or
none. N/A, n/e and - are missing.
"""

import re
from dataclasses import replace

from droopmpc.readers.samples import Samples
from droopmpc.readers.source import Source
from droopmpc.readers.tables import table

# Older exports name only the winter time of a clock that changes.
_CLOCKS = {"WET": "Europe/Lisbon", "CET": "Europe/Brussels", "EET": "Europe/Athens"}


def read(source: Source) -> list[Samples]:
    settings = {"date_order": source.options.date_order or "day_first", "stamp": "start"}
    if not source.sheet and (clock := re.search(r"\(([WCE]ET)\)", source.text.partition("\n")[0])):
        settings["timezone"] = _CLOCKS[clock[1]]
    source.options = source.options.model_copy(update=settings)
    credit = "ENTSO-E Transparency Platform, https://transparency.entsoe.eu"
    return [
        replace(part, origin=replace(part.origin, credit=credit)) for part in table.read(source)
    ]
