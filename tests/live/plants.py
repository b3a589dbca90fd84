"""A small plant with a seeded log, as a study and live."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pandas as pd
from islands import BATTERY, DIESEL, GRID

from droopmpc.forecast.intervals import make_forecasts
from droopmpc.study.closed_loop import ClosedLoop
from droopmpc.study.config import load_config
from droopmpc.study.jobs.ingest import ingest

BEGIN, HOUR = pd.Timestamp("2024-03-01T00:00Z"), pd.Timedelta(hours=1)
STATE = {"energy": {"battery": 200}, "on": {"diesel": False, "spare": False}}
SETTINGS = {
    "step_hours": 1,
    "steps": 24,
    "horizon": 4,
    "own_grid": True,
    "grid": GRID
    | {
        "frequency": {"nominal": 50, "min": 48, "max": 52},
        "generators": GRID["generators"]
        | {"spare": DIESEL | {"price_energy": 0.4, "min_down_hours": 3}},
        "storages": {"battery": BATTERY | {"price_energy": 0.2}},
    },
    "state": STATE,
    "profiles": {name: {"kind": "column", "column": name} for name in ("wind", "town")},
    "intervals": {"method": "history", "pattern_days": 2, "calibration_days": 3},
    "live": {"strategy": "load_following"},
}
HISTORY = 5 * 24 + 4


def settings_file(folder, **changes):
    (path := folder / "island.yaml").write_text(json.dumps(SETTINGS | changes), "utf-8")
    return path


def log(days, parts=1):
    count, random = days * 24 * parts, np.random.default_rng(1)
    wind = np.convolve(random.normal(size=count + 11), np.ones(12), "valid") / 12**0.5
    town = 70 + 25 * np.sin(2 * np.pi * np.arange(count) / 24 / parts) + random.normal(0, 3, count)
    times = pd.date_range(BEGIN, periods=count, freq=HOUR / parts, name="time")
    return pd.DataFrame({"wind": np.clip(70 + 70 * wind, 0, 200), "town": town}, times).round(2)


def messages(table):
    return [{"time": t.isoformat(), "values": row} for t, row in table.to_dict("index").items()]


def study(config, table, strategy):
    """The steps of its closed loop."""
    table.to_csv(path := config.with_name("log.csv"))
    settings = load_config(config, weather={"path": str(path)})
    inputs = settings.inputs()
    forecasts = make_forecasts(ingest(inputs, path), inputs)[0]
    return list(ClosedLoop(settings.operating(), forecasts, strategy, "measured").run())


@contextmanager
def serving(*arguments, token="", **options):
    """A real service on a free port of the loopback address: its process and its URL."""
    command = [sys.executable, "-m", "droopmpc", "serve", *map(str, arguments), "--port", "0"]
    variables = os.environ | {"DROOPMPC_TOKEN": token}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=variables, **pipes, **options) as process:
        try:
            line = process.stdout.readline()
            assert "http://127.0.0.1:" in line, process.stderr.read()
            yield process, line.split()[-1]
        finally:
            process.kill()
