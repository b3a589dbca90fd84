"""The settings that say how to read a file, where the file itself does not."""

from typing import Literal

from droopmpc.schema import Schema


class ReadOptions(Schema):
    """None leaves a setting to be detected. These are keys of `weather` in a configuration."""

    timezone: str = "UTC"
    stamp: Literal["start", "end"] = "start"
    time_column: str | None = None
    date_order: Literal["day_first", "month_first", "year_first"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
