"""A study's configuration: config/config.yaml, overridden key by key and validated once."""

import logging
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from droopmpc.base.documents import read_document
from droopmpc.base.errors import InputError
from droopmpc.base.schema import Schema
from droopmpc.forecast.inputs import (
    WATTS,
    ColumnProfile,
    Inputs,
    IntervalSettings,
    PowerProfile,
    WeatherSettings,
    with_own_files,
)
from droopmpc.model.calendar import MAX_PLANT_STEPS, MAX_STEPS, Moment
from droopmpc.model.grid import NonNegative
from droopmpc.model.problem import require_names
from droopmpc.readers.hints import time_zone
from droopmpc.study.live import Live
from droopmpc.study.operation import Operation, StrategyName
from droopmpc.study.operation import RowName as RowName
from droopmpc.study.overrides import override
from droopmpc.study.simulation import Simulation
from droopmpc.study.targets import check_target

_PACKAGE = Path(__file__).parents[1]
WORKFLOW = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]
"""The folder of the Snakefile: inside an installed wheel, or the root of a checkout."""
DEFAULTS = WORKFLOW / "config" / "config.yaml"

TargetName = Annotated[str, AfterValidator(check_target)]


class Robustness(Schema):
    strategies: Annotated[list[StrategyName], Field(min_length=1)]
    realizations: list[Literal["worst", "nominal", "best", "measured"]]
    seeds: list[Annotated[int, Field(ge=0)]]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.runs:
            raise ValueError("realizations and seeds are both empty")
        return self

    @property
    def runs(self) -> list[tuple[str, str]]:
        """Each strategy with each realization."""
        weathers = [*self.realizations, *(f"random{seed}" for seed in self.seeds)]
        return list(dict.fromkeys((name, w) for w in weathers for name in self.strategies))


class Plots(Schema):
    width: Annotated[float, Field(ge=5, le=20)]
    dpi: Annotated[int, Field(ge=50, le=600)]
    font_size: Annotated[float, Field(ge=4, le=16)]


class Sweep(Schema):
    starts: list[Moment]
    vary: dict[str, Annotated[list[Any], Field(min_length=1)]]
    study: Literal["paper", "operation"] = "paper"
    prices: dict[str, NonNegative] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check_prices(self) -> Self:
        for key in self.prices:
            if key not in self.vary:
                raise ValueError(f"prices.{key}: not a key of sweep.vary")
            if not all(type(value) in (int, float) for value in self.vary[key]):
                raise ValueError(f"prices.{key}: its values in sweep.vary should be numbers")
        return self


class Ties(Schema):
    seeds: Annotated[list[Annotated[int, Field(ge=0)]], Field(min_length=1)] = Field(
        default_factory=lambda: [1, 2, 3, 4, 5]
    )


def _check_steps(steps: Any) -> Any:
    if steps != "all" and not (type(steps) is int and 1 <= steps <= MAX_STEPS):
        raise ValueError(
            f"should be a whole number from 1 to {MAX_STEPS}, or all, not {steps!r:.40}"
        )
    return steps


class Config(Simulation):
    """config/README.md explains every key."""

    steps: Annotated[int | Literal["all"], BeforeValidator(_check_steps)]  # type: ignore[assignment]
    title: str
    assumptions: list[str]
    weather: WeatherSettings
    profiles: dict[str, PowerProfile]
    intervals: IntervalSettings
    open_loop_parts: Annotated[int, Field(ge=1, le=1000)]
    robustness: Robustness
    plots: Plots
    sweep: Sweep
    operation: Operation = Field(default_factory=Operation)
    live: Live = Field(default_factory=Live)
    ties: Ties = Field(default_factory=Ties)
    targets: Annotated[list[TargetName], Field(min_length=1)] = Field(
        default_factory=lambda: ["all"]
    )

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        require_names("profiles", self.profiles, self.grid.uncertain, "renewable or load")
        seconds = self.step_hours * 3600
        if abs(seconds - round(seconds)) > 0.01 * seconds or not 1 <= round(seconds) <= 86400:
            raise ValueError("step_hours: should be whole seconds, from 1 s to 24 h")
        if self.intervals.method == "history" and 86400 % round(seconds):
            raise ValueError("step_hours: should divide a day, for intervals from history")
        for name, profile in self.profiles.items():
            if name in self.grid.loads and profile.kind in ("wind", "pv"):
                raise ValueError(f"profiles.{name}.kind: a load takes daily or column")
            has_unit = isinstance(profile, ColumnProfile) and profile.unit
            if has_unit and self.grid.power_unit not in WATTS:
                raise ValueError(
                    f"profiles.{name}.unit: needs grid.power_unit W, kW or MW; "
                    f"for {self.grid.power_unit}, convert with scale instead"
                )
        return self

    @model_validator(mode="after")
    def _check_recorded(self) -> Self:
        recorded, grid = self.operation.recorded, self.grid
        for name in recorded:
            if name not in grid.generators and name not in grid.storages:
                raise ValueError(
                    f"operation.recorded.{name}: the grid has no generator or storage of that name"
                )
        if recorded and (missing := [name for name in grid.generators if name not in recorded]):
            raise ValueError(
                f"operation.recorded: needs the column of every generator, and lacks "
                f"{', '.join(missing)}"
            )
        return self

    @property
    def most_steps(self) -> int:
        """`steps`, or its limit if the data decides. The forecasts then say how many there are."""
        limit = min(MAX_STEPS, MAX_PLANT_STEPS // self.plant_steps)
        return limit if self.steps == "all" else self.steps

    @property
    def length(self) -> int:
        return self.most_steps + self.horizon - 1

    def simulation(self) -> Simulation:
        """Its outages are in UTC. Here, a time without a zone is in `weather.timezone`."""

        def in_utc(text: str) -> str:
            moment = datetime.fromisoformat(text)
            zone = moment.tzinfo or time_zone(self.weather.timezone)
            return moment.replace(tzinfo=zone).astimezone(UTC).isoformat()

        settings = {key: getattr(self, key) for key in Simulation.model_fields}
        settings["steps"] = self.most_steps
        settings["outages"] = [
            {"unit": outage.unit, "start": in_utc(outage.start), "end": in_utc(outage.end)}
            for outage in self.outages
        ]
        return Simulation.parse(settings)

    def operating(self) -> Simulation:
        """The simulation of the target `operation`."""
        return self.simulation().model_copy(update={"solver": self.operation.solver})

    def inputs(self) -> Inputs:
        units = self.grid.units
        return Inputs(
            step_hours=self.step_hours,
            steps=self.most_steps,
            all_steps=self.steps == "all",
            horizon=self.horizon,
            plant_step_hours=self.plant_step_hours,
            weather=self.weather,
            profiles={name: self.profiles[name] for name in self.grid.uncertain},
            intervals=self.intervals,
            ratings={name: unit.p_max for name, unit in self.grid.renewables.items()},
            power_unit=self.grid.power_unit,
            recorded=self.operation.recorded,
            recorded_limits={
                name: max(units[name].p_max, -units[name].p_min) for name in self.operation.recorded
            },
        )

    def changed(self, changes: Mapping[str, Any], source: str = "") -> "Config":
        """This configuration, overridden key by key."""
        return Config.parse(override(self.model_dump(), changes), source)


def load_config(*paths: Path | str, **changes: Any) -> Config:
    """The defaults, overridden by each file in turn and then by `changes`."""
    settings = read_document(DEFAULTS)
    for path in map(Path, paths):
        document = read_document(path)
        if not isinstance(document, dict | None):
            raise InputError(f"{path}: should hold keys and values, as config/config.yaml does")
        if not document:
            logging.getLogger("droopmpc").warning("%s: is empty, so the defaults apply", path)
        settings = override(settings, with_paths(document or {}, partial(_found, path.parent)))
    source = ", ".join(map(str, paths)) or "configuration"
    return Config.parse(override(settings, changes), source)


def with_paths(document: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """A configuration, valid or not, with `change` applied to the path of each input file."""

    def at(value: Any, *keys: str) -> Any:
        if keys:
            has_key = isinstance(value, dict) and keys[0] in value
            return value | {keys[0]: at(value[keys[0]], *keys[1:])} if has_key else value
        if isinstance(value, list):
            return [at(item) for item in value]
        return change(value) if value and isinstance(value, str) else value

    changed = with_own_files(document, change)
    for keys in (("weather",), ("weather", "path"), ("sweep", "vary", "weather.path")):
        changed = at(changed, *keys)
    return changed


def _found(folder: Path, text: str) -> str:
    """A relative path counts from the working folder, or else from its file's folder."""
    path = Path(text).expanduser()
    return str(folder / path if not path.exists() and (folder / path).exists() else path)
