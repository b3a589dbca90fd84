"""Made-up power stations of twelve generators, and of other kinds that are hard to plan for."""

from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import pandas as pd

from droopmpc.study.config import Config, load_config

PEAK = 8000.0
_DIFFERENT = (1900, 1650, 1500, 1300, 1150, 1000, 900, 780, 650, 520, 400, 300)
_BATTERY = {"p_min": -3000, "p_max": 3000, "x_min": 600, "x_max": 6000, "price_energy": 0.2}
_BATTERY |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.95, "droop_percent": 1}
_HYDROGEN = {"p_min": -2000, "p_max": 1200, "x_min": 0, "x_max": 90000, "price_energy": 0.12}
_HYDROGEN |= {"charge_efficiency": 0.65, "discharge_efficiency": 0.5, "droop_percent": 1}
_STRICT = {
    "min_generators": 2,
    "reserve": {"share_of_demand": 0.1, "share_of": {"wind": 0.3}, "price_energy": 1},
    "storages": {"battery": _BATTERY | {"self_discharge": 0.002}},
}

STATIONS: dict[str, tuple[tuple[float, ...], dict[str, Any]]] = {
    "alike": ((1000,) * 12, {}),
    "different": (_DIFFERENT, {}),
    "strict": (_DIFFERENT, _STRICT),
    "two storages": (_DIFFERENT, {"storages": {"battery": _BATTERY, "hydrogen": _HYDROGEN}}),
    "no storage": (_DIFFERENT, {"storages": {}, "min_generators": 1}),
    "narrow band": (_DIFFERENT, {"frequency": {"nominal": 50, "min": 49.6, "max": 50.4}}),
    "oversized": ((9000, 9000), {"storages": {}}),
}
"""The generators' ratings in kW, and what else differs from one battery and a band of ±1 Hz. The
load of `oversized` is often below either generator's minimum."""


def write_station(name: str, folder: Path, days: int = 365) -> Config:
    """At 10 minutes, with a horizon of 8 hours. Its table goes into `folder`."""
    (sizes, changes), table = STATIONS[name], folder / "station.csv"
    _series(days + 32).round(1).to_csv(table, index_label="time")
    generators = {f"diesel {n + 1}": _diesel(size) for n, size in enumerate(sizes)}
    grid: dict[str, Any] = {
        "power_unit": "kW",
        "currency": "EUR",
        "frequency": {"nominal": 50, "min": 49, "max": 51},
        "generators": generators,
        "storages": {"battery": _BATTERY},
        "renewables": {"wind": {"p_max": 1.25 * PEAK, "droop_percent": 2}},
        "loads": ["town"],
        "shedding": {"price_energy": 5},
    } | changes
    energy = {key: storage["x_max"] / 2 for key, storage in grid["storages"].items()}
    outages = [{"unit": "diesel 1", "start": "2001-02-03", "end": "2001-02-06"}]
    return load_config(
        title=f"A station: {name}",
        own_grid=True,
        step_hours=1 / 6,
        steps=144 * days,
        horizon=48,
        grid=grid,
        state={"energy": energy, "on": dict.fromkeys(generators, False)},
        outages=outages if changes is _STRICT else [],
        weather={"path": str(table), "start": "2001-02-01"},
        profiles={key: {"kind": "column", "column": key} for key in ("wind", "town")},
        intervals={"method": "history"},
    )


def _diesel(size: float) -> dict[str, Any]:
    """Those of one size are alike."""
    random = Random(size)
    return {
        "p_min": round(size * random.uniform(0.3, 0.45)),
        "p_max": size,
        "droop_percent": 4,
        "price_energy": round(0.262 - 8e-6 * min(size, 2000) + random.uniform(-0.004, 0.004), 4),
        "price_hour": 4 + 0.03 * size,
        "price_start": 5 + 0.04 * size,
        "min_up_hours": random.choice([1, 1.5, 2, 2]),
        "min_down_hours": random.choice([0.5, 1, 2]),
    }


def _series(days: int) -> pd.DataFrame:
    """A daily load with noise, and wind that drifts over days and gusts within the hour."""
    random, steps = np.random.default_rng(19), 144 * days

    def drift(hours: float) -> Any:
        values = pd.Series(random.normal(size=steps)).ewm(halflife=6 * hours).mean().to_numpy()
        return values / values[steps // 10 :].std()

    day = 2 * np.pi * np.arange(steps) / 144
    town = 0.62 - 0.17 * np.cos(day - 1) - 0.07 * np.cos(2 * day - 1.5)
    town *= 1 + 0.06 * drift(12).clip(-3, 3) + 0.02 * drift(0.3).clip(-3, 3)
    speed = 7 + 3 * drift(18).clip(-3, 3) + 0.7 * drift(0.3)
    wind = 1.25 * ((speed - 3) / 9).clip(0, 1) ** 2
    times = pd.date_range("2001-01-01", periods=steps, freq="10min")
    return pd.DataFrame({"wind": PEAK * wind, "town": PEAK * town}, times)
