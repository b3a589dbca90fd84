"""Writes the table of config/station.yaml: `python -m benchmarks.example_station`.

The hourly wind speeds are those of Sand Point's typical year in pvlib. The gusts between them, and
the whole load, are made up from a seed.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from pvlib.iotools import read_tmy3

from droopmpc.model.outlook import Array
from droopmpc.study.config import DEFAULTS
from droopmpc.study.jobs.ingest import example_file

DAYS, PER_HOUR, SEED = 150, 6, 20
STEPS = DAYS * 24 * PER_HOUR
TABLE = DEFAULTS.with_name("example_station.csv.gz")
MEAN_LOAD = 2300.0
"""In kW."""


def write_table(path: Path = TABLE) -> None:
    random = np.random.default_rng(SEED)
    times = pd.date_range("2001-01-01", periods=STEPS, freq=f"{60 // PER_HOUR}min")
    table = pd.DataFrame({"wind_speed": _wind_speed(random), "town": _load(random)}, times)
    table.round({"wind_speed": 1, "town": 0}).to_csv(
        path,
        index_label="time",
        date_format="%Y-%m-%d %H:%M",
        float_format="%g",
        lineterminator="\n",
        compression={"method": "gzip", "mtime": 0},
    )


def _wind_speed(random: np.random.Generator) -> Array:
    """In m/s. Means of 10 minutes scatter by 8 % and 0.2 m/s about a line through the hours."""
    hourly = read_tmy3(example_file())[0]["wind_speed"].to_numpy()
    speed = np.interp(np.arange(STEPS) / PER_HOUR, 1 + np.arange(len(hourly)), hourly)
    return np.asarray(speed + (0.08 * speed + 0.2) * _noise(random, hours=0.3)).clip(0.0)


def _load(random: np.random.Generator) -> Array:
    """In kW: a daily curve, a lighter weekend, a drift of 5 % over days, and noise of 1.5 %."""
    days = np.arange(STEPS) / (24 * PER_HOUR)
    angle = 2 * np.pi * days
    daily = 1 - 0.18 * np.cos(angle - 0.8) - 0.08 * np.cos(2 * angle - 1.0)
    weekly = np.where(days % 7 >= 5, 0.95, 1.02)
    drift = 1 + 0.05 * _noise(random, hours=24) + 0.015 * _noise(random, hours=0.3)
    return np.asarray(MEAN_LOAD * daily * weekly * drift)


def _noise(random: np.random.Generator, hours: float) -> Array:
    """Of variance 1, with a correlation that halves in so many hours."""
    kept, values = 0.5 ** (1 / (hours * PER_HOUR)), random.normal(size=STEPS)
    for step in range(1, STEPS):
        values[step] = kept * values[step - 1] + np.sqrt(1 - kept**2) * values[step]
    return values


if __name__ == "__main__":
    write_table()
