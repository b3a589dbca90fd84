"""The studies of a sweep."""

import hashlib
import itertools
import json
import math
from collections.abc import Mapping
from typing import Any

from droopmpc.base.errors import InputError
from droopmpc.forecast.inputs import ColumnProfile
from droopmpc.study.config import Config
from droopmpc.study.overrides import nested, override

MAX_CASES = 10_000

Changes = dict[str, Any]

_NOT_IN_FORECASTS = (
    *(f"grid.{key}" for key in ("generators", "storages", "shedding", "reserve", "dump_load")),
    *("grid.frequency.", "state.energy.", "outages", "operation.", "charge_setpoint"),
)


def sweep_cases(config: Config) -> dict[str, Changes]:
    """Each case's changes by dotted key. A case is named by a hash of them, so it keeps its
    folder and its results when the sweep grows."""
    starts = {"weather.start": config.sweep.starts} if config.sweep.starts else {}
    axes: dict[str, list[Any]] = {**starts, **config.sweep.vary}
    if (count := math.prod(map(len, axes.values()))) > MAX_CASES:
        raise InputError(f"sweep: {count} cases, above the limit of {MAX_CASES}")
    combinations = itertools.product(*axes.values()) if axes else ()
    cases = (dict(zip(axes, values, strict=True)) for values in combinations)
    return {_name(changes): changes for changes in cases}


def data_case(changes: Changes) -> tuple[str, Changes]:
    """The name and changes of the case that makes the forecasts for this one.

    >>> data_case({"grid.storages.battery.x_max": 9, "intervals.coverage": 0.5})[1]
    {'intervals.coverage': 0.5}
    """
    kept = {
        key: value
        for key, value in changes.items()
        if key.startswith("operation.recorded") or not key.startswith(_NOT_IN_FORECASTS)
    }
    return _name(kept), kept


def data_cases(config: Config, cases: Mapping[str, Changes]) -> dict[str, Changes]:
    """In a sweep of `operation`, cases with the same forecasts share them."""
    return dict(map(data_case, cases.values())) if config.sweep.study == "operation" else {}


def case_config(config: Config, changes: Changes) -> Config:
    settings: dict[str, Any] = config.model_dump() | {"sweep": {"starts": [], "vary": {}}}
    for key, value in changes.items():
        settings = override(settings, nested(key, value))
    if config.sweep.study == "operation":
        _fit_storages(config, changes, settings)
        _scale_columns(config, changes, settings)
    return Config.parse(settings, f"sweep case {json.dumps(changes, ensure_ascii=False)}")


def _name(changes: Changes) -> str:
    return hashlib.sha256(json.dumps(changes, sort_keys=True).encode()).hexdigest()[:10]


def _fit_storages(config: Config, changes: Changes, settings: dict[str, Any]) -> None:
    """Move the energies that a resized storage can no longer hold to its nearest limit. A value
    that the sweep sets itself stays, and validation reports whatever is no number."""
    for name in config.grid.storages:
        unit, energy = _at(settings, "grid", "storages", name), _at(settings, "state", "energy")
        if not _are_numbers(unit.get("x_min"), unit.get("x_max"), energy.get(name)):
            continue
        for key in ("x_min", "x_reserve"):
            if f"grid.storages.{name}.{key}" not in changes and _are_numbers(unit.get(key)):
                unit[key] = min(unit[key], unit["x_max"])
        if f"state.energy.{name}" not in changes:
            energy[name] = min(max(energy[name], unit["x_min"]), unit["x_max"])


def _scale_columns(config: Config, changes: Changes, settings: dict[str, Any]) -> None:
    """Measured and forecast power grow with their plant, as modelled power does."""
    for name, unit in config.grid.renewables.items():
        profile, size = config.profiles[name], changes.get(f"grid.renewables.{name}.p_max", "")
        scales: dict[tuple[str, ...], float] = {}
        if isinstance(profile, ColumnProfile):
            scales[()] = profile.scale
        if profile.forecast and profile.forecast.quantity == "power":
            scales["forecast",] = profile.forecast.scale
        for place, scale in scales.items() if unit.p_max and _are_numbers(size) else ():
            dotted = ".".join(["profiles", name, *place, "scale."])
            if not any(dotted.startswith(f"{key}.") for key in changes):
                _at(settings, "profiles", name, *place)["scale"] = scale * max(size, 0) / unit.p_max


def _at(document: Any, *keys: str) -> dict[str, Any]:
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document if isinstance(document, dict) else {}


def _are_numbers(*values: Any) -> bool:
    return all(type(value) in (int, float) for value in values)
