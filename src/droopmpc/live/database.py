"""All that the operator was told and has advised, in one SQLite file. See docs/live.md."""

import json
import os
import sqlite3
import weakref
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from droopmpc.base.errors import DroopmpcError, InputError
from droopmpc.base.locks import lock
from droopmpc.model.outlook import Array, Integers

FILE, FORMAT = "droopmpc.sqlite", 1
NEVER = 2**62
_TABLES = f"""
BEGIN;
CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE measurements (
    name TEXT, time INTEGER, value REAL NOT NULL, from_file INTEGER NOT NULL,
    PRIMARY KEY (name, time)) WITHOUT ROWID;
CREATE TABLE set_aside (
    time INTEGER, name TEXT, value REAL NOT NULL, PRIMARY KEY (time, name)) WITHOUT ROWID;
CREATE TABLE states (time INTEGER PRIMARY KEY, state TEXT NOT NULL);
CREATE TABLE forecasts (
    name TEXT, start INTEGER, at_hand INTEGER, length INTEGER NOT NULL, power REAL NOT NULL,
    PRIMARY KEY (name, start, at_hand)) WITHOUT ROWID;
CREATE TABLE plans (
    id INTEGER PRIMARY KEY, time INTEGER NOT NULL, asked_for INTEGER NOT NULL,
    given INTEGER NOT NULL, source TEXT NOT NULL, first_step TEXT NOT NULL, plan BLOB NOT NULL);
CREATE INDEX plans_by_time ON plans (time);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class StorageError(DroopmpcError):
    """Nothing of a write was stored. The disk may be full."""


class Database:
    """Without a `folder` it is a temporary file. The caller keeps threads apart."""

    def __init__(self, folder: Path | None) -> None:
        self._path = str(folder.absolute() / FILE) if folder else ""
        self._last_asked: tuple[int, int] | None = None
        with ExitStack() as opened:
            if folder:
                opened.callback(os.close, _locked(folder))
            try:
                self._connection = sqlite3.connect(
                    self._path, isolation_level=None, check_same_thread=False
                )
                opened.callback(self._connection.close)
                self._prepare()
            except sqlite3.Error as error:
                raise InputError(f"{self._path}: cannot be opened: {error}") from None
            self.close = weakref.finalize(self, opened.pop_all().close)

    def _prepare(self) -> None:
        found = self._one("PRAGMA user_version")
        if found != FORMAT and self._one("SELECT count(*) FROM sqlite_master"):
            raise InputError(
                f"{self._path}: has format {found}, and this version of droopmpc reads format "
                f"{FORMAT}. Use the version that wrote it, or another folder"
            )
        # With these, a commit has reached the disk when it returns.
        self._connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
        if found != FORMAT:
            self._connection.executescript(_TABLES)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """All of the writes inside, or none."""
        try:
            self._connection.execute("BEGIN IMMEDIATE")
            yield
            self._connection.execute("COMMIT")
        except sqlite3.Error as error:
            raise StorageError(f"{FILE} cannot be written: {error}") from None
        finally:
            if self._connection.in_transaction:
                with suppress(sqlite3.Error):
                    self._connection.execute("ROLLBACK")

    def _all(self, query: str, *values: object) -> list[Any]:
        return self._connection.execute(query, values).fetchall()

    def _one(self, query: str, *values: object) -> Any:
        rows = self._all(query, *values)
        return rows[0][0] if rows else None

    def setting(self, key: str) -> Any:
        return json.loads(self._one("SELECT value FROM settings WHERE key = ?", key) or "null")

    def set(self, key: str, value: object) -> None:
        self._all("REPLACE INTO settings VALUES (?, ?)", key, json.dumps(value))

    def add_measurement(self, name: str, time: int, value: float) -> bool:
        """Whether it is news. A later value for the same time replaces the earlier."""
        query = """INSERT INTO measurements VALUES (?, ?, ?, 0) ON CONFLICT DO
            UPDATE SET value = excluded.value, from_file = 0 WHERE value != excluded.value"""
        return self._connection.execute(query, (name, time, value)).rowcount > 0

    def add_history(self, name: str, times: Integers, values: Array) -> None:
        """What the plant itself has sent stays."""
        query = """INSERT INTO measurements VALUES (?, ?, ?, 1) ON CONFLICT DO
            UPDATE SET value = excluded.value WHERE from_file"""
        rows = ((name, int(t), float(value)) for t, value in zip(times, values, strict=True))
        self._connection.executemany(query, rows)

    def measurements(self, name: str, start: int, end: int) -> tuple[Integers, Array]:
        """Those before `end`, from the last at or before `start` on."""
        first = self.last_measured(name, start + 1)
        query = """SELECT time, value FROM measurements
            WHERE name = ? AND time >= ? AND time < ? ORDER BY time"""
        cursor = self._connection.execute(query, (name, start if first is None else first, end))
        rows = np.fromiter(cursor, [("time", np.int64), ("value", float)])
        return rows["time"], rows["value"]

    def first_measured(self, name: str, start: int = -NEVER) -> int | None:
        query = "SELECT min(time) FROM measurements WHERE name = ? AND time >= ?"
        time: int | None = self._one(query, name, start)
        return time

    def last_measured(self, name: str, before: int = NEVER) -> int | None:
        query = "SELECT max(time) FROM measurements WHERE name = ? AND time < ?"
        time: int | None = self._one(query, name, before)
        return time

    def extremes(self, name: str, first: int, last: int) -> tuple[float, float]:
        query = """SELECT min(value), max(value) FROM measurements
            WHERE name = ? AND time BETWEEN ? AND ?"""
        least, most = self._all(query, name, first, last)[0]
        return least, most

    def add_set_aside(self, name: str, time: int, value: float) -> None:
        self._all("REPLACE INTO set_aside VALUES (?, ?, ?)", time, name, value)

    def set_aside(self, first: int, last: int) -> list[tuple[str, int, float, int]]:
        """By name: the time and value of the latest, and their number."""
        query = """SELECT name, max(time), value, count(*) FROM set_aside
            WHERE time BETWEEN ? AND ? GROUP BY name"""
        return self._all(query, first, last)

    def add_state(self, time: int, state: Mapping[str, Any]) -> None:
        self._all("REPLACE INTO states VALUES (?, ?)", time, json.dumps(state))

    def states(self, last: int = NEVER) -> Iterator[tuple[int, dict[str, Any]]]:
        """From `last` backwards."""
        size = 2
        query = "SELECT time, state FROM states WHERE time <= ? ORDER BY time DESC LIMIT ?"
        while rows := self._all(query, last, size):
            yield from ((time, json.loads(state)) for time, state in rows)
            last, size = rows[-1][0] - 1, min(4 * size, 1024)

    def add_forecasts(self, name: str, rows: Iterable[tuple[int, int, int, float]]) -> bool:
        """Whether any is news. A row has its start, when it was at hand, its length and power."""
        query = """INSERT INTO forecasts VALUES (?, ?, ?, ?, ?) ON CONFLICT DO
            UPDATE SET length = excluded.length, power = excluded.power
            WHERE length != excluded.length OR power != excluded.power"""
        return self._connection.executemany(query, ((name, *row) for row in rows)).rowcount > 0

    def forecasts(self, name: str, start: int, end: int, before: int) -> Array:
        """The rows that begin from `start` to `end` and were at hand `before`, in that order."""
        query = """SELECT start, at_hand, length, power FROM forecasts
            WHERE name = ? AND start >= ? AND start < ? AND at_hand < ? ORDER BY at_hand, start"""
        cursor = self._connection.execute(query, (name, start, end, before))
        return np.fromiter(cursor, (float, 4))

    def add_plan(
        self, times: tuple[int, int, int], first_step: Mapping[str, Any], plan: Mapping[str, Any]
    ) -> None:
        """`times` are the step's start, the moment asked for, and the clock. A plan that repeats
        the last one of its step is not stored again."""
        packed, self._last_asked = zlib.compress(json.dumps(plan).encode()), times[1:]
        query = "SELECT plan FROM plans WHERE time = ? ORDER BY id DESC LIMIT 1"
        if packed != self._one(query, times[0]):
            row = (*times, plan["source"], json.dumps(first_step), packed)
            with self.writing():
                self._all("INSERT INTO plans VALUES (NULL, ?, ?, ?, ?, ?, ?)", *row)

    def last_asked(self) -> tuple[int, int] | None:
        """The moment that the last plan was asked for, and the clock then."""
        rows = self._all("SELECT asked_for, given FROM plans ORDER BY id DESC LIMIT 1")
        return self._last_asked or (rows[0] if rows else None)

    def first_steps(self, start: int, end: int) -> dict[int, dict[str, Any]]:
        """By the start of each step, what its first plan advised."""
        query = """SELECT time, first_step, min(id) FROM plans
            WHERE time >= ? AND time < ? GROUP BY time"""
        return {time: json.loads(text) for time, text, _ in self._all(query, start, end)}


def _locked(folder: Path) -> int:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder / "lock", os.O_RDWR | os.O_CREAT, 0o644)
    except OSError as error:
        raise InputError(f"{folder}: cannot hold the data: {error.strerror}") from None
    if not lock(descriptor, folder, wait=False):
        os.close(descriptor)
        raise InputError(f"{folder}: is in use by another service; stop it, or use another folder")
    return descriptor
