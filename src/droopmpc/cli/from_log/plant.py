"""The grid, state and profiles of a study, as YAML in which every guess is marked."""

import math
from collections.abc import Iterator

import pandas as pd
import yaml

from droopmpc.base.errors import InputError
from droopmpc.cli.from_log.reading import Survey
from droopmpc.cli.from_log.roles import reached
from droopmpc.forecast.inputs import WATTS

GUESS, MADE_UP = "# CHECK, a guess:", "# CHECK, made up:"
PV_LOSSES = 0.14

_MADE_UP_PEAK_KW = 600
_DAILY_PEAK = 0.86
"""Of the default daily curve."""


def quoted(text: str) -> str:
    r"""A YAML scalar on one line that is `text`, whatever that holds.

    >>> print(quoted('on: "1"\n# no'))
    "on: \"1\"\n# no"
    """
    return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=math.inf).strip()


def listed(names: list[str]) -> str:
    return quoted(names[0]) if len(names) == 1 else f"[{', '.join(map(quoted, names))}]"


def number(value: float) -> str:
    """Three digits, in a form that YAML takes for a number."""
    return f"{float(f'{value:.3g}'):.12f}".rstrip("0").removesuffix(".")


class Plant:
    """The units that a log's columns suggest."""

    def __init__(self, log: Survey, source: str) -> None:
        self._log, roles, values = log, log.roles, log.values
        self._kw = WATTS[log.power_unit] / WATTS["kW"]
        ran = [name for name in roles["generator"] if reached(values[name])]
        self.generators = {f"diesel{n}": name for n, name in enumerate(ran, 1)}
        self.renewables = {k: roles[k] for k in ("wind", "pv") if reached(self._sum(roles[k]))}
        supply = [*ran, *(name for names in self.renewables.values() for name in names)]
        storages = [name for name in roles["storage"] if reached(values[name].abs())]
        self.storage = storages[0] if storages else None
        # Stored energy falls when the other units give little, or less than the load.
        lack = self._sum(roles["load"]) - self._sum(supply)
        signed = [name for name in storages if values[name].min() < 0 < values[name].max()]
        giving = [n for n in signed if ((values[n] - values[n].mean()) * lack).sum() >= 0]
        self.recorded_storage = self.storage if giving == storages else None

        unknown = sorted(roles["unknown"], key=lambda name: -values[name].median())
        if roles["load"]:
            self.load, self._why_load = roles["load"], "by its name"
        elif ran:
            self.load, self._why_load = (
                supply + giving,
                "what the units gave",
            )
            if giving != storages:
                self._why_load += ", without the storage, whose sign is not that of a source"
        else:
            self.load, self._why_load = unknown[:1], "the largest column of no other kind"
        if not reached(self._sum(self.load)):
            self.load = []
        has_weather = roles["wind_speed"] or roles["ghi"]
        if not self.load and not self.renewables and not has_weather:
            raise InputError(
                f"{source}: no column looks like a load, a unit's power or weather. Write a study "
                "with `droopmpc init --study operation`, and name the columns in it"
            )
        sizes = [reached(self._sum(names)) for names in self.renewables.values()]
        own_size = max((size for size in sizes if size > 1.1), default=_MADE_UP_PEAK_KW / self._kw)
        self._peak = reached(self._sum(self.load)) or own_size
        # A unit that the station lacks would make the comparison with its record unfair.
        self.modelled = {
            kind: roles[role][0]
            for kind, role in (("wind", "wind_speed"), ("pv", "ghi"))
            if roles[role] and not ran and kind not in self.renewables
        }

    def _sum(self, names: list[str]) -> pd.Series:
        return self._log.values[names].sum(axis=1, skipna=False)

    def _is_share(self, kind: str) -> bool:
        """Whether a renewable's column runs from 0 to 1, beside a far larger load."""
        names = self.renewables[kind]
        unstated = self._log.stated.isdisjoint(names) and not self.generators
        return unstated and reached(self._sum(names)) <= 1.1 and self._peak > 10

    def _made_up_rating(self, kind: str) -> str:
        return number(self._peak * (1 if kind == "wind" else 0.5))

    def _ratings(self) -> dict[str, float]:
        logged = {unit: reached(self._log.values[name]) for unit, name in self.generators.items()}
        return logged or {"diesel1": self._peak, "diesel2": self._peak / 2}

    def grid(self) -> Iterator[str]:
        log, kw = self._log, self._kw
        unsaid = {*self.load, *self.generators.values()} - log.stated
        note = f"{GUESS} the unit of columns that state none" if unsaid else ""
        yield from ("own_grid: true", "grid:", f"  power_unit: {log.power_unit} {note}")
        yield f"  currency: EUR {MADE_UP} a label for the prices"
        yield f"  frequency: {{nominal: 50}} {MADE_UP} in Hz; add min and max to keep a band"
        yield "  generators:"
        load = self._sum(self.load)
        least = load[load > 0.2 * load.median()].quantile(0.02) if self.load else math.inf
        for unit, rating in self._ratings().items():
            column = self.generators.get(unit)
            why = f"{GUESS} the most that {quoted(column)} reached" if column else MADE_UP
            yield f"    {unit}:"
            yield f"      p_max: {number(rating)} {why}{'' if column else ' from the peak load'}"
            yield f"      p_min: {number(min(0.3 * rating, 0.8 * least))} {MADE_UP} its least load"
            yield f"      droop_percent: 4 {MADE_UP} the change of frequency that moves it by p_max"
            yield f"      price_energy: {number(0.27 * kw)} {MADE_UP} per {log.power_unit}h"
            yield f"      price_hour: {number(0.04 * rating * kw)} {MADE_UP} per running hour"
            yield f"      price_start: {number(0.05 * rating * kw)} {MADE_UP} per start"
            yield f"      min_up_hours: 1 {MADE_UP} its shortest run"
        yield from self._storage()
        yield "  renewables:" if self.renewables or self.modelled else "  renewables: {}"
        for kind in [*self.renewables, *self.modelled]:
            rating_text = f"{self._made_up_rating(kind)} {MADE_UP} from the peak load"
            if kind in self.renewables and not self._is_share(kind):
                most = number(reached(self._sum(self.renewables[kind])))
                rating_text = f"{most} {GUESS} the most that it reached"
            yield from (f"    {kind}:", f"      p_max: {rating_text}")
            yield f"      droop_percent: 2 {MADE_UP} as for a generator"
        yield "  loads: [load]"
        yield f"  shedding: {{price_energy: {number(5 * kw)}}} {MADE_UP} if unserved"

    def _capacity(self, column: str) -> float:
        """The swing of stored energy on a busy day, within half an hour to 12 hours of power."""
        power = self._log.values[column]
        most = reached(power.abs())
        hourly = power.where(power.abs() <= most).resample("h").mean().fillna(0)
        energy = hourly.cumsum().resample("D")
        swing = float((energy.max() - energy.min()).quantile(0.9))
        return float(number(min(max(swing, most / 2), 12 * most)))

    def _storage(self) -> Iterator[str]:
        if self.storage is None:
            yield "  storages: {} # no column looks like one"
            return
        most, unit = number(reached(self._log.values[self.storage].abs())), self._log.power_unit
        yield from ("  storages:", "    battery:")
        yield f"      p_max: {most} {GUESS} the most that {quoted(self.storage)} reached"
        yield f"      p_min: -{most} {GUESS} likewise, charging"
        yield f"      x_min: 0 {MADE_UP} in {unit}h"
        yield f"      x_max: {number(self._capacity(self.storage))} {GUESS} its swing in a busy day"
        yield f"      droop_percent: 1 {MADE_UP} stiff, so that it meets a surprise first"
        yield f"      price_energy: {number(0.23 * self._kw)} {MADE_UP} worth per {unit}h"
        yield f"      charge_efficiency: 0.95 {MADE_UP} a share"
        yield f"      discharge_efficiency: 0.95 {MADE_UP} a share"

    def state(self) -> Iterator[str]:
        ratings = self._ratings()
        largest = max(ratings, key=ratings.__getitem__)
        on = ", ".join(f"{unit}: {str(unit == largest).lower()}" for unit in ratings)
        yield from (
            "state: # before the first step",
            f'  "on": {{{on}}} {MADE_UP} the largest runs',
        )
        if self.storage:
            half = number(self._capacity(self.storage) / 2)
            yield f"  energy: {{battery: {half}}} {MADE_UP} half full"

    def profiles(self) -> Iterator[str]:
        yield "# A renewable's column must hold what was available, before any curtailment."
        yield "profiles:"
        for kind, names in self.renewables.items():
            yield from (f"  {kind}:", "    kind: column")
            yield f"    column: {listed(names)} {GUESS} by its name"
            if self._is_share(kind):
                yield f"    scale: {self._made_up_rating(kind)} {GUESS} it holds a share of p_max"
        if "wind" in self.modelled:
            yield f"  wind: {{kind: wind, turbine: E-53/800, hub_height: 60}} {MADE_UP} the turbine"
        if "pv" in self.modelled:
            yield f"  pv: {{kind: pv, tilt: 0, losses: {PV_LOSSES}}} {MADE_UP} flat panels"
        if self.load:
            yield from ("  load:", "    kind: column")
            yield f"    column: {listed(self.load)} {GUESS} {self._why_load}"
        else:
            scale = number(self._peak / _DAILY_PEAK)
            yield f"  load: {{kind: daily, scale: {scale}}} {MADE_UP} no column looks like a load"

    def recorded(self) -> Iterator[str]:
        if not self.generators:
            return
        yield from ("operation:", "  recorded: # what the operator did, for the row `recorded`")
        for unit, name in self.generators.items():
            yield f"    {unit}: {quoted(name)} {GUESS} by its name"
        if self.recorded_storage:
            yield f"    battery: {quoted(self.recorded_storage)} {GUESS} positive when it gives"
