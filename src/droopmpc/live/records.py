"""The plant's record: what it is told goes through its checks, and into the database."""

import hashlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.forecast.inputs import Inputs
from droopmpc.forecast.own import issued_power
from droopmpc.forecast.window import Window
from droopmpc.live.database import Database
from droopmpc.live.history import History
from droopmpc.live.messages import (
    IssuedForecast,
    Measurement,
    PlantReport,
    PowerRanges,
    check_report,
    parsed,
    require_known,
)
from droopmpc.live.recent import LONGEST_FORECAST_ROW
from droopmpc.live.times import as_text
from droopmpc.model.grid import Grid
from droopmpc.readers.samples import SECOND


class Records:
    """Each method stores all that it is given, or raises and stores nothing. `changed` is called
    with the earliest time at which that alters the forecasts."""

    def __init__(
        self, database: Database, grid: Grid, inputs: Inputs, changed: Callable[[int], None]
    ) -> None:
        self._database, self._grid, self._inputs, self._changed = database, grid, inputs, changed
        self._ranges = PowerRanges(grid)

    def add_measurements(self, body: object) -> list[str]:
        """Returns a warning for each name with readings that were set aside."""
        measurements, uncertain = parsed(Measurement, body, self._grid), set(self._grid.uncertain)
        for place, measurement in measurements:
            require_known(f"{place}values", measurement.values, self._ranges.limits)
        news, odd = [], dict[str, tuple[int, float, int]]()
        with self._database.writing():
            for _, measurement in measurements:
                time = measurement.time
                for name, value in measurement.values.items():
                    if (power := self._ranges.accepted(name, value)) is None:
                        self._database.add_set_aside(name, time, value)
                        odd[name] = time, value, 1 + odd.get(name, (0, 0, 0))[2]
                    elif self._database.add_measurement(name, time, power) and name in uncertain:
                        news.append(time)
        if news:
            self._changed(min(news))
        return [self.set_aside_warning(name, *found) for name, found in odd.items()]

    def set_aside_warning(self, name: str, time: int, value: float, count: int) -> str:
        (low, high), unit = self._ranges.limits[name], self._grid.power_unit
        more = f" So were {count - 1} more of its readings." if count > 1 else ""
        return (
            f"{name}: {value:g} {unit} at {as_text(time)} is outside its possible range of "
            f"{low:g} to {high:g}, and was set aside.{more}"
        )

    def add_states(self, body: object) -> None:
        reports = parsed(PlantReport, body, self._grid)
        for place, report in reports:
            check_report(place, report, self._grid)
        with self._database.writing():
            for _, report in reports:
                self._database.add_state(report.time, report.model_dump(exclude={"time"}))

    def add_forecasts(self, body: object, site: Mapping[str, Any]) -> None:
        """`site` is what a `Window` has in `about`."""
        takers = [name for name, profile in self._inputs.profiles.items() if profile.forecast]
        issues = []
        for place, issue in parsed(IssuedForecast, body, self._grid):
            if issue.name not in takers:
                raise InputError(
                    f"{place}name: {issue.name!r:.60} has no `forecast` in its profile; "
                    f"those that have are: {', '.join(takers) or 'none'}"
                )
            values = {row.time // SECOND: row.value for row in issue.values}
            if len(values) < len(issue.values):
                raise InputError(f"{place}values: a time is given twice")
            valid = pd.to_datetime(sorted(values), unit="s", utc=True)
            table = pd.DataFrame({"valid": valid, "value": [values[t] for t in sorted(values)]})
            table["issued"] = pd.Timestamp(issue.issued, unit="us", tz="UTC")
            try:
                rows = self._forecast_rows(issue.name, table, site)
            except InputError as error:
                # Its text begins with the name of the profile's file.
                raise InputError(f"{place}values: {str(error).partition(': ')[2]}") from None
            if (most := max(row[3] for row in rows)) > self._ranges.limits[issue.name][1]:
                raise InputError(
                    f"{place}values: {most:g} {self._grid.power_unit} is more than the units give"
                )
            issues.append((issue.name, rows))
        with self._database.writing():
            news = [rows[0][1] for name, rows in issues if self._database.add_forecasts(name, rows)]
        if news:
            self._changed(min(news))

    def _forecast_rows(
        self, name: str, table: pd.DataFrame, site: Mapping[str, Any]
    ) -> list[tuple[int, int, int, float]]:
        empty = pd.DataFrame()
        window = Window(empty, empty, empty, dict(site))
        at_hand, spans, power = issued_power(name, table, window, self._inputs)
        times = np.rint(SECOND * np.array([spans.start, at_hand, spans.length])).astype(np.int64)
        times[2] = times[2].clip(max=LONGEST_FORECAST_ROW)
        return list(zip(*times.tolist(), power.tolist(), strict=True))

    def add_history(self, history: History) -> None:
        """Nothing is written if the last start had the same, so a full disk stops no restart."""
        digest = hashlib.sha256()
        for name, (times, values) in history.power.items():
            digest.update(name.encode() + times.tobytes() + values.tobytes())
        if history.power and self._database.setting("history") != digest.hexdigest():
            with self._database.writing():
                for name, (times, values) in history.power.items():
                    possible = values <= self._ranges.limits[name][1]
                    self._database.add_history(name, times[possible], values[possible])
                self._database.set("history", digest.hexdigest())
                self._database.set("site", history.site)
        for name, table in history.issued.items():
            rows = self._forecast_rows(name, table, history.site)
            with self._database.writing():
                self._database.add_forecasts(name, rows)
