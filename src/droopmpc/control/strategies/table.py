"""The strategies by name. A new one is a `Policy` and a line in `STRATEGIES`.

A configuration reads this table, so a strategy's code is imported only when it is built.
"""

import hashlib
import importlib
import importlib.util
import re
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from droopmpc.base.errors import InputError
from droopmpc.control.options import SetpointStyle
from droopmpc.model.controllers import CONTROLLERS, ControllerName

if TYPE_CHECKING:
    from droopmpc.control.strategies.own import Function
    from droopmpc.control.strategies.protocol import Policy, Setting

GROUP = "droopmpc.strategies"
"""The entry points through which other packages add strategies."""

Strategy = Literal[
    ControllerName,
    "sat_mm_plain",
    "sat_res_droop_mm_plain",
    "certainty_equivalent",
    "load_following",
    "cycle_charging",
    "guarded",
    "station",
    "station_tuned",
    "certainty_equivalent_tuned",
    "recorded",
]
Rule = Literal["load_following", "cycle_charging", "station", "recorded"]
Builder = Callable[["Setting"], "Policy"]


class Entry(NamedTuple):
    label: str
    build: Builder
    law: ControllerName = "prescient"
    """The controller whose droop law it counts on. By default every low-level feature."""
    setpoints: SetpointStyle = "merit_order"
    foresight: bool = False
    """Whether it is told the weather that comes, in place of the forecast."""
    guaranteed: bool = False
    """Whether a step that it has planned is safe inside the intervals."""
    rule: Rule | None = None
    """What a closed loop runs beside the plant, many steps at a time, in place of `build`."""
    tuned: bool = False
    """Whether a closed loop first looks for its best settings in that loop's own weather."""


def _policy(path: str, /, fallback: bool = True, **arguments: Any) -> Builder:
    def build(setting: "Setting") -> "Policy":
        from droopmpc.control.strategies.built_in import WithFallback

        module, _, name = f"droopmpc.control.{path}".rpartition(".")
        policy: Policy = getattr(importlib.import_module(module), name)(setting, **arguments)
        return WithFallback(policy, setting) if fallback else policy

    return build


def _beside_the_plant(label: str, rule: Rule, tuned: bool = False) -> Entry:
    def build(_: "Setting") -> "Policy":
        raise InputError(
            f"strategy {rule}: it needs the measurements of the step that it is in, so it can be "
            "simulated but gives no plan ahead of time"
        )

    return Entry(label, build, rule=rule, tuned=tuned)


def _predictive(label: str, controller: ControllerName, **traits: Any) -> Entry:
    build = _policy("strategies.built_in.Predictive", controller=controller)
    return Entry(label, build, controller, guaranteed=True, **traits)


_CERTAIN = _policy("strategies.built_in.CertaintyEquivalent")
STRATEGIES: dict[str, Entry] = {
    "prescient": _predictive("Prescient", "prescient", foresight=True),
    "mm": _predictive("MM", "mm"),
    "sat_mm": _predictive("Sat. MM", "sat_mm"),
    "res_droop_mm": _predictive("RES-droop MM", "res_droop_mm"),
    "sat_res_droop_mm": _predictive("Sat. RES-droop MM", "sat_res_droop_mm"),
    "sat_mm_plain": _predictive("Sat. MM, plain", "sat_mm", setpoints="plain"),
    "sat_res_droop_mm_plain": _predictive(
        "Sat. RES-droop MM, plain", "sat_res_droop_mm", setpoints="plain"
    ),
    "guarded": Entry(
        "Guarded", _policy("guarded.policy.Guarded"), "sat_res_droop_mm", guaranteed=True
    ),
    "certainty_equivalent": Entry("Certainty equivalent", _CERTAIN),
    "certainty_equivalent_tuned": Entry("Certainty equivalent, tuned", _CERTAIN, tuned=True),
    "load_following": Entry(
        "Load following", _policy("strategies.built_in.ByRule"), rule="load_following"
    ),
    "cycle_charging": Entry(
        "Cycle charging",
        _policy("strategies.built_in.ByRule", charging=True),
        rule="cycle_charging",
    ),
    "station": _beside_the_plant("Station rule", "station"),
    "station_tuned": _beside_the_plant("Station rule, tuned", "station", tuned=True),
    "recorded": _beside_the_plant("Recorded", "recorded"),
}
IN_THE_PAPER: dict[str, Entry] = {
    name: STRATEGIES[name]._replace(
        build=_policy("strategies.built_in.Predictive", controller=name, prove=True),
        setpoints="plain",
        foresight=False,
    )
    for name in CONTROLLERS
}
"""There the weather is w^min, where the style of setpoints has no effect, and the prescient
controller plans for the w^min of each forecast. The theorems are about optimal plans, so each is
given the time for a proof."""

LABELS = {name: entry.label for name, entry in STRATEGIES.items()} | {"optimum": "Optimum"}

SEES_INTERVALS = "The forecast intervals for its horizon."
"""Also what a user's own strategy sees."""
SEES = dict.fromkeys(LABELS, SEES_INTERVALS) | {
    "optimum": "The whole series, in advance.",
    "prescient": "The weather and demand that will come in its horizon.",
    "guarded": "The forecast intervals for its horizon, and past measurements.",
    "certainty_equivalent": "The nominal forecast for its horizon.",
    "certainty_equivalent_tuned": (
        "The nominal forecast for its horizon. Its spare capacity was chosen on this whole series."
    ),
    "load_following": "The forecast interval for the next step.",
    "cycle_charging": "The forecast interval for the next step.",
    "station": "The measurements of the plant step that it is in, and nothing later.",
    "station_tuned": (
        "The measurements of the plant step that it is in. "
        "Its settings were chosen on this whole series."
    ),
    "recorded": "Whatever the operator knew at the time.",
}
"""By row, what it is allowed to know when it decides."""

CLAIRVOYANT = frozenset({"optimum", "prescient"})
"""The rows that know weather to come, so that no station could run them."""
TUNED = frozenset(name for name, entry in STRATEGIES.items() if entry.tuned)
"""The rows whose settings are chosen with hindsight. A run's metadata has them as `settings`."""

OPERATION = (
    *("optimum", "prescient", "sat_res_droop_mm", "guarded"),
    *("certainty_equivalent", "load_following", "cycle_charging", "station", "station_tuned"),
)
"""The rows of the target `operation`, unless a configuration names others."""


def controller_of(strategy: str) -> ControllerName:
    """The controller whose droop law a strategy counts on."""
    return STRATEGIES[strategy].law if strategy in STRATEGIES else "prescient"


def check_name(name: str) -> str:
    """Raise ValueError unless a strategy has this name. It imports no one's code."""
    if name not in STRATEGIES and name not in _installed():
        known = ", ".join([*STRATEGIES, *_installed()])
        raise ValueError(
            f"should be one of {known}, or an installed entry point of the group {GROUP} "
            f"(letters, digits, _ and -), not {name!r:.60}"
        )
    return name


def find(strategy: "str | Function") -> Entry:
    """The entry of a name, or one for a user's function."""
    if callable(strategy):
        return _own(strategy, getattr(strategy, "__name__", type(strategy).__name__))
    try:
        check_name(str(strategy))
    except ValueError as error:
        raise InputError(f"controller: {error}") from None
    if strategy in STRATEGIES:
        return STRATEGIES[strategy]
    point = _installed()[strategy]
    try:
        return _own(point.load(), strategy)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"strategy {strategy}: {point.value} cannot be loaded: {cause}") from None


def fingerprint(name: str) -> str:
    """Changes with the version of a user's strategy, or with the source of its package."""
    if name in LABELS or name not in _installed():
        return ""
    point = _installed()[name]
    digest = hashlib.sha256(f"{point.value} {point.dist and point.dist.version}".encode())
    if spec := importlib.util.find_spec(point.module.partition(".")[0]):
        folders = spec.submodule_search_locations or []
        files = [file for folder in folders for file in Path(folder).rglob("*.py")]
        for file in filter(Path.is_file, sorted(files) or [Path(spec.origin or "")]):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def _own(function: "Function", name: str) -> Entry:
    return Entry(name, _policy("strategies.own.Own", fallback=False, function=function, name=name))


def _installed() -> dict[str, metadata.EntryPoint]:
    """A name becomes a file's, so it must be plain."""
    points = metadata.entry_points(group=GROUP)
    plain = (point for point in points if re.fullmatch(r"[A-Za-z0-9_][\w-]*", point.name, re.ASCII))
    return {point.name: point for point in plain if point.name not in LABELS}
