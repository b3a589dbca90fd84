"""What each column of a log looks like, by its name, its unit and its values."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np
import pandas as pd

from droopmpc.forecast.inputs import WEATHER_UNITS
from droopmpc.readers.units import is_unit

_POWER_UNIT = re.compile(r"[km]?wh?", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"[km]?(va|var)h?|k?v|k?a|hz|%|°.*|deg.*|l|l/h|h|rpm|bar", re.IGNORECASE)
_NOT_POWER = (
    r"stat(us|e)|temp\w*|freq\w*|hz|volt\w*|v|current|amps?|soc|starts?|faults?|alarms?|count"
    r"|min|max|low|high|std|limit|allowed|setpoint|forecast|k?va|k?varh?|q|reactive|pf|fuel|price"
    r"|hours|runtime|dir\w*|gust|rpm|level|line|online|on|dump|slc|secondary|dni|dhi|curtail\w*"
)
_WORDS = {
    "wind_speed": r"ws|\w*spd|\w*speed|\w*geschwindigkeit|vitesse|velocidad",
    "ghi": r"ghi|irradia\w+|insolation|radiation|globalstrahlung",
    "storage": r"p?batt?|batter\w+|bateria|bess|ess|storage|speicher|flywheel",
    "pv": r"p?pv|solar\w*|solaire|photovolta\w+|fotovolta\w+",
    "wind": r"p?wind\w*|wtg?|wec|turbines?|eoli\w+",
    "generator": r"p?gens?|gensets?|generat(or|eur)s?|generador|p?diesel\w*|dg|g|engine|groupe",
    "load": r"p?load|demand[ae]?|consum\w+|conso\w*|usage|last|verbrauch|carga",
}
"""The first that matches counts, so `PV generator` is PV, and `Genset load` a generator."""
_AIR = r"temp|temperature|(air|ambient|amb|outdoor|outside) ?temp\w*|temp\w* (air|ambient)"
_POWER_WORDS = r"p|power|output|[km]?wh?|energy|production|generation"


def words(name: str) -> list[str]:
    """
    >>> words("wtg1WS"), words("Éolien_kW"), words("PVPower")
    (['wtg', '1', 'ws'], ['eolien', 'kw'], ['pv', 'power'])
    """
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    found = re.findall(r"[kM]Wh?|[A-Z]+(?![a-z])|[A-Z]?[a-z]+(?<!k(?=W))|\d+", plain)
    return [word.lower() for word in found]


def _has(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words(name))


def find_roles(values: pd.DataFrame, units: Mapping[str, str]) -> dict[str, list[str]]:
    """The columns of each role: the keys of `_WORDS`, temp_air, and `unknown` for other power."""
    roles: dict[str, list[str]] = {role: [] for role in (*_WORDS, "temp_air", "unknown")}
    for name in map(str, values.dropna(axis=1, how="all")):
        if role := _role(name, units.get(name, ""), values[name].dropna()):
            roles[role].append(name)
    roles["load"] = _without_doubles(roles["load"], values, keep_total=True)
    roles["wind"] = _without_doubles(roles["wind"], values, keep_total=True)
    roles["pv"] = _without_doubles(roles["pv"], values, keep_total=True)
    roles["generator"] = _without_doubles(roles["generator"], values, keep_total=False)
    for role in WEATHER_UNITS:
        roles[role] = sorted(roles[role], key=lambda name: (name != role, -values[name].count()))[
            :1
        ]
    return roles


def _role(name: str, unit: str, values: pd.Series) -> str | None:
    if name in WEATHER_UNITS:
        return name
    is_power = bool(_POWER_UNIT.fullmatch(unit))
    bare = re.sub(r"[(\[].*?[)\]]", "", name)
    if re.fullmatch(_AIR, " ".join(words(bare))):
        return "temp_air"
    if _has(bare, _NOT_POWER) or _OTHER_UNIT.fullmatch(unit) or re.search("^#|%", name):
        return None
    for role in ("wind_speed", "ghi"):
        if not is_power and (_has(name, _WORDS[role]) or (unit and is_unit(role, unit))):
            return role
    found = (role for role in _WORDS if role not in WEATHER_UNITS and _has(name, _WORDS[role]))
    role = next(found, "unknown")
    # A turbine's power is often 0, and the wind seldom.
    blows = 1.5 < values.median() < 15 and values.quantile(0.999) < 45
    unsaid = not is_power and not _has(name, _POWER_WORDS) and _has(name, "wind")
    return "wind_speed" if unsaid and blows and (values <= 0).mean() < 0.05 else role


def _without_doubles(names: list[str], values: pd.DataFrame, keep_total: bool) -> list[str]:
    """A log may hold a total beside its parts, or one meter as both power and energy."""
    for name in names if len(names) > 1 else ():
        others = [other for other in names if other != name]
        rest, own = values[others].sum(axis=1), values[name]
        if own.abs().sum() and np.abs(rest - own).sum() < 0.03 * own.abs().sum() * (
            len(others) > 1
        ):
            return [name] if keep_total else others
    totals = [name for name in names if _has(name, "total|sum|all")]
    numbered = [name for name in names if _has(name, r"\d\d?") and name not in totals]
    if not keep_total:
        return (
            numbered if len(numbered) > 1 else [n for n in names if n not in totals] or totals[:1]
        )
    if totals:
        return totals[:1]
    # Twin turbines also agree, but their names differ only by a number.
    kept: list[str] = []
    for name in names:
        if name in numbered or not any(values[name].corr(values[k]) > 0.999 for k in kept):
            kept.append(name)
    return kept


def reached(power: pd.Series) -> float:
    """The most that a column gave, spikes apart, rounded up to two digits. A reading that is
    repeated counts once, so that a stuck sensor has no weight.

    >>> reached(pd.Series([0.0, *range(100, 433), 9999, 9999]))
    440.0
    """
    given = power.dropna()
    given = given[(given > 0) & (given.diff() != 0)]
    if given.empty:
        return 0.0
    most = float(given[given <= 2.5 * given.quantile(0.95, "lower")].max())
    digit = 10.0 ** (np.floor(np.log10(most)) - 1)
    return float(f"{np.ceil(most / digit - 1e-9) * digit:.2g}")
