"""The configuration of a study's inputs: weather, power profiles and forecast intervals."""

import math
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from droopmpc.base.schema import Schema
from droopmpc.model.calendar import Moment, Span
from droopmpc.model.grid import NonNegative
from droopmpc.readers.hints import ReadOptions, normal_name, time_zone

WEATHER_UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "wind_speed": {
        "m/s": (1, 0),
        "km/h": (1 / 3.6, 0),
        "kn": (1852 / 3600, 0),
        "mph": (0.44704, 0),
    },
    "ghi": {"W/m2": (1, 0), "kW/m2": (1000, 0)},
    "temp_air": {"degC": (1, 0), "K": (1, -273.15), "degF": (5 / 9, -160 / 9)},
}
"""Factor and offset to the first unit of each variable."""
WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6}
RECORDED = "recorded:"
"""With a unit's name, the column of a window that holds its measured power in the grid's unit."""


Positive = Annotated[float, Field(gt=0, le=1e6)]
Share = Annotated[float, Field(ge=0, le=1)]
ColumnName = Annotated[str, AfterValidator(normal_name)]
FilePath = Annotated[str, Field(min_length=1)]
_FILE_KEYS = re.compile(r"(sweep\.vary\.)?profiles\..+\.(power_curve|forecast\.path)", re.DOTALL)


class Download(Schema):
    """What to fetch from the ARM Live service. The last day is included."""

    datastreams: Annotated[list[str], Field(min_length=1)]
    first_day: Moment
    last_day: Moment
    url: str = "https://adc.arm.gov/armlive/data"


class WeatherColumn(Schema):
    column: ColumnName
    unit: str | None = None


class WeatherSettings(ReadOptions):
    path: str | None
    start: Moment | None
    example_start: Moment
    download: Download | None
    columns: dict[Literal["wind_speed", "ghi", "temp_air"], WeatherColumn]
    irradiance: Literal["measured", "clear_sky"]
    max_gap_hours: Annotated[float, Field(ge=0, le=1e4)]
    clean: bool = True
    """Whether readings that cannot be true count as missing."""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None
    wind_height: Positive | None
    usual_wind_height: Positive
    credit: str | None

    @model_validator(mode="after")
    def _check_units(self) -> Self:
        for variable, source in self.columns.items():
            if source.unit not in (None, *WEATHER_UNITS[variable]):
                known = ", ".join(WEATHER_UNITS[variable])
                raise ValueError(f"columns.{variable}.unit should be one of {known}")
        return self

    @property
    def is_example(self) -> bool:
        return self.path is None and self.download is None

    def first_moment(self) -> datetime | None:
        """When the study starts, or None for where the data starts."""
        text = self.start or (self.example_start if self.is_example else None)
        if text is None:
            return None
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or time_zone(self.timezone)).astimezone(UTC)


class OwnForecast(Schema):
    """A table of the forecasts that were issued in the past: issue time, valid time and value."""

    path: FilePath
    unit: Literal["pu", "W", "kW", "MW", "m/s", "km/h", "kn", "mph", "W/m2", "kW/m2"]
    column: ColumnName | None = None
    scale: NonNegative = 1.0
    delay_hours: Annotated[float, Field(ge=0, le=1e4)] = 0.0
    """From a forecast's issue time until it is at hand."""
    wind_height: Positive | None = None
    timezone: str | None = None
    stamp: Literal["start", "end"] = "start"
    date_order: Literal["day_first", "month_first", "year_first"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None

    @property
    def quantity(self) -> str:
        """wind_speed, ghi or power."""
        return next((key for key, units in WEATHER_UNITS.items() if self.unit in units), "power")


class Profile(Schema):
    forecast: OwnForecast | None = None


class WindProfile(Profile):
    """A turbine's power curve at hub height, scaled to the unit's p_max."""

    kind: Literal["wind"]
    turbine: str
    hub_height: Positive
    roughness_length: Annotated[float, Field(gt=0, le=1)]
    power_curve: FilePath | None = None
    """A table of wind speed and power, in place of `turbine`."""
    cut_out: Positive | None = None


class PvProfile(Profile):
    """PVWatts, with the unit's p_max at 1000 W/m² and 25 °C."""

    kind: Literal["pv"]
    tilt: Annotated[float, Field(ge=0, le=90)]
    azimuth: Annotated[float, Field(ge=0, le=360)] | None
    """None faces the equator."""
    temperature_coefficient: Annotated[float, Field(ge=-0.02, le=0)]
    usual_temp_air: Annotated[float, Field(ge=-60, le=60)]
    losses: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The share of the modules' power that soiling, mismatch, wiring and the like take."""


class DailyProfile(Profile):
    """The same every day: values evenly spaced from local midnight, joined by lines."""

    kind: Literal["daily"]
    values: Annotated[list[NonNegative], Field(min_length=1, max_length=1440)]
    scale: NonNegative


def _check_terms(column: Any) -> Any:
    """One message for a fault, where pydantic would give one for each form that is allowed."""
    terms = column if isinstance(column, list) else [column]
    if column is not None and not (terms and all(isinstance(term, str) for term in terms)):
        raise ValueError(f"should be a name or a list of names, in quotes, not {column!r:.60}")
    if twice := [term for term in terms if terms.count(term) > 1]:
        raise ValueError(f"lists {twice[0]!r} twice")
    return terms[0] if len(terms) == 1 else column


class ColumnProfile(Profile):
    """Power from a user's table, with ready-made bounds if `low` and `high` name columns."""

    kind: Literal["column"]
    column: Annotated[ColumnName | list[ColumnName] | None, BeforeValidator(_check_terms)] = None
    """A list stands for the sum of its columns."""
    low: ColumnName | None = None
    high: ColumnName | None = None
    unit: Literal["W", "kW", "MW", "Wh", "kWh", "MWh"] | None = None
    row_hours: Positive | None = None
    """How long a row is expected to last, for a unit of energy."""
    scale: NonNegative = 1.0
    cumulative: bool | None = None
    """Whether the column is a meter's running total of energy. None detects it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.low is None) != (self.high is None):
            raise ValueError("low and high go together")
        if self.column is None and self.low is None:
            raise ValueError("column is missing")
        if self.row_hours is not None and not (self.unit or "").endswith("h"):
            raise ValueError("row_hours goes with a unit of energy (Wh, kWh, MWh), and only that")
        if self.cumulative and self.unit in WATTS:
            raise ValueError("cumulative goes with a unit of energy (Wh, kWh, MWh)")
        if self.forecast and self.low is not None:
            raise ValueError("give either a forecast, or low and high")
        return self

    @property
    def terms(self) -> list[str]:
        """The table's columns that add up to the power."""
        return [self.column] if isinstance(self.column, str) else self.column or []

    @property
    def columns(self) -> list[str]:
        """The power and its bounds, by their names in a window. A sum is called `A + B`."""
        power = [" + ".join(self.terms)] if self.terms else []
        return [*power, *(name for name in (self.low, self.high) if name is not None)]

    @property
    def sources(self) -> list[str]:
        """Every column that is read from the table."""
        return [*self.terms, *(name for name in (self.low, self.high) if name is not None)]

    def factor(self, power_unit: str, read_in: str | None = None) -> float:
        """From the table's numbers, or from the unit of power that they were `read_in`, to power
        in the grid's unit."""
        if read_in:
            return self.scale * WATTS[read_in] / WATTS[power_unit]
        if self.unit is None:
            return self.scale
        watts = WATTS[self.unit.removesuffix("h")] / (self.row_hours or 1.0)
        return self.scale * watts / WATTS[power_unit]


PowerProfile = Annotated[
    WindProfile | PvProfile | DailyProfile | ColumnProfile, Field(discriminator="kind")
]


class IntervalSettings(Schema):
    method: Literal["fixed", "history"]
    renewables: Share
    loads: Share
    coverage: Annotated[float, Field(gt=0, lt=1)]
    pattern_days: Annotated[int, Field(ge=1, le=366)]
    calibration_days: Annotated[int, Field(ge=1, le=366)]
    half_life_hours: Positive


class Inputs(Span):
    """Everything that the forecasts of a study depend on."""

    weather: WeatherSettings
    profiles: dict[str, PowerProfile]
    intervals: IntervalSettings
    ratings: dict[str, float]
    """p_max of each renewable."""
    power_unit: str
    recorded: dict[str, ColumnName] = Field(default_factory=dict)
    """By generator or storage, the column of its measured power."""
    recorded_limits: dict[str, float] = Field(default_factory=dict)
    """The most power that each of them gives or takes."""
    all_steps: bool = False
    """Whether the data decides the number of steps, up to `steps`."""

    @property
    def steps_per_day(self) -> int:
        return round(24 / self.step_hours)

    @property
    def history(self) -> int:
        """The steps of data needed before the start."""
        if self.intervals.method == "fixed":
            return 0
        days = self.intervals.pattern_days + self.intervals.calibration_days
        return days * self.steps_per_day + self.horizon

    @property
    def first_forecast(self) -> int:
        """The first step of the data, history included, for which a forecast exists."""
        return self.intervals.pattern_days * self.steps_per_day if self.history else 0

    @property
    def own_files(self) -> list[str]:
        """The power curves and past forecasts that the profiles name."""
        paths: dict[str, str] = {}
        with_own_files(self.model_dump(), lambda path: paths.setdefault(path, path))
        return list(paths)

    def rating(self, name: str) -> float:
        return self.ratings.get(name, math.inf)


def with_own_files(document: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """A configuration, valid or not, with `change` applied to the path of each power curve and
    each table of past forecasts.

    >>> with_own_files({"profiles": {"wind": {"power_curve": "a.csv", "turbine": "b"}}}, str.upper)
    {'profiles': {'wind': {'power_curve': 'A.CSV', 'turbine': 'b'}}}
    """

    def visit(value: Any, key: str) -> Any:
        if isinstance(value, Mapping):
            return {name: visit(child, f"{key}.{name}") for name, child in value.items()}
        if isinstance(value, list):
            return [visit(child, key) for child in value]
        return (
            change(value) if value and type(value) is str and _FILE_KEYS.fullmatch(key) else value
        )

    return {key: visit(value, key) for key, value in document.items()}
