"""How one configuration overrides another, key by key, before either is validated."""

from collections.abc import Mapping
from typing import Any

from droopmpc.base.errors import InputError
from droopmpc.base.names import names_in, respelt
from droopmpc.model.grid import PRICES, WEIGHTS

_UNIT_KINDS = ("generators", "storages", "renewables")
_GRID_KEYS = ("grid", "state", "profiles")
_BY_UNIT = (
    ("profiles",),
    ("operation", "recorded"),
    *(("state", key) for key in ("energy", "on", "hours_in_state")),
)


def override(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` merged in. Mappings merge and everything else is replaced, but:

    - `own_grid: true` inherits nothing of `grid`, `state` and `profiles`;
    - a unit set to null is removed, as are all of a kind that is set to null or {};
    - a unit's prices replace its inherited weights, and the other way round, and so do `droop`
      and `droop_percent`;
    - a profile that is new or changes its kind starts from the inherited profile of that kind.

    >>> override({"a": {"b": 1, "c": 2}, "d": [1]}, {"a": {"c": 3}, "d": [4]})
    {'a': {'b': 1, 'c': 3}, 'd': [4]}
    """
    changes = dict(changes)
    own_grid = changes.pop("own_grid", False)
    if not isinstance(own_grid, bool):
        raise InputError(f"own_grid: should be true or false, not {own_grid!r:.40}")
    if isinstance(changes.get("weather"), str):
        changes["weather"] = {"path": changes["weather"]}

    templates = list(_section(base, "profiles").values())
    inherited = {**base, **{key: {} for key in _GRID_KEYS}} if own_grid else base
    changes = respelt(changes, [*names_in(inherited.get("grid")), *names_in(changes.get("grid"))])
    merged: dict[str, Any] = _merge(inherited, changes, ())
    for name, change in _section(changes, "profiles").items():
        kind = _section(change).get("kind")
        if kind and kind != _section(inherited, "profiles", name).get("kind"):
            modelled = (
                t for t in templates if kind != "column" and _section(t).get("kind") == kind
            )
            merged["profiles"][name] = {**next(modelled, {}), **change}

    # What belonged to a removed unit goes with it.
    gone = _names(inherited) - _names(merged)
    for keys in _BY_UNIT:
        for name in gone - set(_section(changes, *keys)):
            _section(merged, *keys).pop(name, None)
    return merged


def nested(dotted_key: str, value: Any) -> dict[str, Any]:
    """
    >>> nested("intervals.loads", 0.2)
    {'intervals': {'loads': 0.2}}
    """
    first, _, rest = dotted_key.partition(".")
    return {first: nested(rest, value) if rest else value}


def _merge(base: Any, change: Any, place: tuple[str, ...]) -> Any:
    is_kind = len(place) == 2 and place[0] == "grid" and place[1] in _UNIT_KINDS
    if is_kind and change in (None, {}):
        return {}
    if change is None and len(place) == 1 and isinstance(base, dict):
        change = {}  # a section whose keys are all commented out
    if not isinstance(base, dict) or not isinstance(change, dict):
        return change
    merged = {key: _merge(v, {}, ()) if isinstance(v, dict) else v for key, v in base.items()}
    if place[:1] == ("grid",):
        for given, replaced in ((PRICES, WEIGHTS), (WEIGHTS, PRICES)):
            if given & change.keys():
                merged = {key: value for key, value in merged.items() if key not in replaced}
        for key, other in (("droop", "droop_percent"), ("droop_percent", "droop")):
            if len(place) == 3 and change.get(key) is not None:
                merged.pop(other, None)
    for key, value in change.items():
        if is_kind and value is None and key in merged:
            del merged[key]
        else:
            merged[key] = _merge(merged.get(key), value, (*place, key))
    return merged


def _section(document: Any, *keys: str) -> dict[str, Any]:
    """The mapping at `keys`, or an empty one. Validation reports what is there instead."""
    for key in keys:
        document = document.get(key) if isinstance(document, Mapping) else None
    return document if isinstance(document, dict) else {}


def _names(document: Mapping[str, Any]) -> set[str]:
    loads = _section(document, "grid").get("loads")
    names = {str(name) for name in loads} if isinstance(loads, list) else set()
    return names.union(*(_section(document, "grid", kind) for kind in _UNIT_KINDS))
