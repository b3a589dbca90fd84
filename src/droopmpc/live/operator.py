"""The controller of an operation study, told measurements and asked for plans."""

import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np

from droopmpc.base.errors import InputError
from droopmpc.control.strategies.protocol import Situation
from droopmpc.live import times
from droopmpc.live.controller import LiveController, NoPlanError, log
from droopmpc.live.database import Database, StorageError
from droopmpc.live.history import live_config, read_history
from droopmpc.live.outlooks import blank_outlook, outlook_and_past
from droopmpc.live.plans import FALLBACK, LivePlan, fallback_plan, first_step
from droopmpc.live.recent import Recent
from droopmpc.live.records import Records
from droopmpc.live.states import latest_state, reports, state_warnings
from droopmpc.model.outlook import Outlook
from droopmpc.model.plan import Limits, Plan
from droopmpc.model.plant import PlantState
from droopmpc.model.problem import State
from droopmpc.readers.samples import DAY, HOUR, SECOND
from droopmpc.study.config import Config, load_config

RECENT_DEMAND = 7 * DAY
"""The fallback looks this far back from the last measurement of a load."""
SETTLED = 3 * HOUR
"""A change to data that is older than this at the last plan makes the strategy learn anew."""

Moment = str | datetime


class Operator:
    """Plans for a live plant, by the strategy `live.strategy` of an operation study.

    `weather` is a history to start from. With a folder as `data`, all that it is told and has
    advised outlives the process. Times need a zone. Bad input raises InputError, and stores
    nothing. Any thread may call it.
    """

    def __init__(
        self,
        config: Path | str | Config,
        weather: Path | str | None = None,
        data: Path | str | None = None,
    ) -> None:
        given = config if isinstance(config, Config) else load_config(config)
        self.config, self.notes = live_config(given, weather)
        """`notes` say what was assumed in reading the configuration and the history."""
        self.lock = threading.RLock()
        self._simulation, self._inputs = self.config.operating(), self.config.inputs()
        self._controller = LiveController(self._simulation, self.config.live.strategy)
        self.plant, self.grid = self._controller.plant, self.config.grid
        self.database = Database(None if data is None else Path(data))
        try:
            self._open()
        except BaseException:
            self.database.close()
            raise

    def _open(self) -> None:
        database, unit = self.database, self.grid.power_unit
        if (stored := database.setting("power_unit")) is None:
            with database.writing():
                database.set("power_unit", unit)
        elif stored != unit:
            raise InputError(f"grid.power_unit: {unit}, but the stored data is in {stored}")
        start = self.config.weather.first_moment() if self.config.weather.start else None
        self._start = None if start is None else times.parse_time(start) // SECOND * SECOND
        origin = database.setting("origin") if start is None else self._start
        history = read_history(self._inputs, origin, database.setting("site"))
        self.notes += history.notes
        self._site, self._planned = history.site, (0, 0)
        self._records = Records(database, self.grid, self._inputs, self._changed)
        self._records.add_history(history)
        if origin is None and history.first is not None:
            step = round(3600 * self._inputs.step_hours) * SECOND
            origin = history.first + self._inputs.history * step
            with database.writing():
                database.set("origin", origin)
        self._origin: int | None = origin
        self.recent = Recent(database, self._inputs, origin or 0)
        self.max_age = round(self.config.live.max_age_steps * self.recent.step)

    def observe(self, time: Moment, values: Mapping[str, float]) -> list[str]:
        """The mean power from `time` on of loads, and of renewables what they have available.
        Returns a warning for each reading that cannot be true, and was set aside."""
        given = values.to_dict() if hasattr(values, "to_dict") else values  # a row of a table
        return self.add_measurements({"time": time, "values": given})

    def add_measurements(self, body: object) -> list[str]:
        """`{time, values}`, or a list of them."""
        with self.lock:
            return self._records.add_measurements(body)

    def add_states(self, body: object) -> None:
        """`{time, energy, on}` with optional `hours_in_state` and `unavailable`, or a list."""
        with self.lock:
            self._records.add_states(body)

    def add_forecasts(self, body: object) -> None:
        """`{name, issued, values: [{time, value}, …]}`, or a list of them."""
        with self.lock:
            self._records.add_forecasts(body, self._site)

    def plan(
        self, time: Moment | None = None, state: State | Mapping[str, Any] | None = None
    ) -> LivePlan:
        """For the step that holds `time`, which is now by default. `state` is that at `time`;
        without it, the last one before counts."""
        try:
            at = times.now() if time is None else times.parse_time(time)
        except ValueError as error:
            raise InputError(f"time: {error}") from None
        with self.lock:
            if state is not None:
                report = state.model_dump() if isinstance(state, State) else state
                if not isinstance(report, Mapping):
                    raise InputError("state: should hold `energy` and `on`")
                self.add_states({"time": times.as_datetime(at), **report})
            plan = self.preview(at)
            moments, document = (times.parse_time(plan.time), at, times.now()), plan.to_dict()
            bounds = np.column_stack([plan.outlook.low[0], plan.outlook.high[0]]).tolist()
            intervals = {"intervals": dict(zip(self.grid.uncertain, bounds, strict=True))}
            try:
                self.database.add_plan(moments, first_step(document) | intervals, document)
            except StorageError as error:
                warning = f"This plan was not stored, and new data may not be: {error}."
                return replace(plan, warnings=[*plan.warnings, warning])
            return plan

    def warm_up(self) -> None:
        """Forecast, compile and learn now, so that the next plan need not. It stores no plan."""
        with self.lock:
            ends = [self.database.last_measured(name, times.now()) for name in self.grid.uncertain]
            state, inputs = self.plant.start(self.config.state), self._inputs
            with suppress(Exception):  # A plan will meet the same failure, and report it.
                if None in ends:
                    self._controller.plan(
                        Situation(0, state, *blank_outlook(self._simulation, inputs))
                    )
                    self._controller.forget()
                else:
                    number = self.recent.number(min(filter(None, ends), default=0)) + 1
                    self._controller.plan(self._situation(number, state, [])[0])

    def close(self) -> None:
        with self.lock:
            self._controller.wait()
            self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def stamps(self, at: int) -> dict[str, int | None]:
        """The time of each name's last measurement up to `at`, and under "" that of the state."""
        with self.lock:
            last = {name: self.database.last_measured(name, at + 1) for name in self.grid.uncertain}
            return last | {"": next(reports(self.database, self.grid, at), (None,))[0]}

    def preview(self, at: int) -> LivePlan:
        """The plan at this microsecond, which is not stored. The caller holds `lock`."""
        number, step = self.recent.number(at), self.recent.step
        start = self.recent.start(number)
        reported = latest_state(self.database, self.grid, at, start, step)
        state = self.plant.start(reported.state if reported else self.config.state)
        gone = reported.unavailable if reported else []
        stamps = {name: self.database.last_measured(name, start) for name in self.grid.uncertain}
        alike = {t: [name for name in stamps if stamps[name] == t] for t in stamps.values()}
        causes = [self._too_old(f"measurement of {', '.join(n)}", t, at) for t, n in alike.items()]
        causes.append(self._too_old("state", reported.time if reported else None, at))
        warnings = [f"This is the fallback: {cause}." for cause in causes if cause]
        source, plan = self.config.live.strategy, None
        if not warnings:
            try:
                situation, warnings = self._situation(number, state, gone)
                (plan, limits), outlook = self._controller.plan(situation), situation.outlook
            except Exception as error:
                log.warning("planning failed", exc_info=not isinstance(error, NoPlanError))
                warnings = [f"This is the fallback: {source} failed ({str(error) or repr(error)})."]
        if plan is None:
            source = FALLBACK
            plan, outlook, limits = self._fallback(start, state, gone, stamps, not causes[-1])
        if reported and not causes[-1]:
            warnings += state_warnings(self.grid, reported, start, step)
        odd = self.database.set_aside(at - DAY, at)
        warnings += [self._records.set_aside_warning(*found) for found in odd]
        return LivePlan.of(
            plan,
            time=times.as_datetime(start),
            valid_until=times.as_datetime(start + step),
            source=source,
            outlook=outlook,
            storage_limits=limits,
            warnings=[*warnings, *plan.warnings],
        )

    def _changed(self, time: int) -> None:
        self.recent.changed(time)
        if time < self._planned[0] - SETTLED:
            self._controller.forget()

    def _too_old(self, what: str, stamp: int | None, at: int) -> str | None:
        if stamp is None:
            return f"there is no {what} yet"
        if at - stamp <= self.max_age:
            return None
        limit = times.as_duration(self.max_age)
        return f"the last {what}, of {times.as_text(stamp)}, is stale (over {limit} old)"

    def _situation(
        self, number: int, state: PlantState, gone: list[str]
    ) -> tuple[Situation, list[str]]:
        """Steps are numbered as in the study. Before its start, they count from a multiple of
        four weeks earlier."""
        inputs, recent = self._inputs, self.recent
        if self._origin is None:
            begun = max(self.database.first_measured(name) or 0 for name in self.grid.uncertain)
            self._origin = recent.start(recent.number(begun) + inputs.history)
            with suppress(StorageError), self.database.writing():
                self.database.set("origin", self._origin)
        zero, period = recent.number(self._origin), 28 * inputs.steps_per_day
        zero += min(number - zero, 0) // period * period
        if zero != self._planned[1]:
            self._controller.forget()
        self._planned = recent.start(number), zero
        earliest = None if self._start is None else zero - inputs.history
        forecasts, known = recent.until(number, earliest)
        outlook, past, warnings = outlook_and_past(self._simulation, inputs, forecasts, known)
        outlook.out[:] |= [name in gone for name in self.grid.units]
        return Situation(number - zero, state, outlook, past), warnings

    def _fallback(
        self,
        start: int,
        state: PlantState,
        gone: list[str],
        stamps: Mapping[str, int | None],
        state_is_fresh: bool,
    ) -> tuple[Plan, Outlook, Limits]:
        out = self._simulation.out_of_service(np.array([start // SECOND]))[0]
        out |= [name in gone for name in self.grid.units]
        demand = {
            name: self.database.extremes(name, last - RECENT_DEMAND, last)
            for name in self.grid.loads
            if (last := stamps[name]) is not None
        }
        known = demand if len(demand) == len(self.grid.loads) else None
        return fallback_plan(self.plant, state, out.tolist(), known, state_is_fresh)
