"""Made-up islands in the typical years that pvlib ships, each with a seeded, noisy load."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pvlib

from droopmpc.study.config import Config, load_config

STEPS = 7920
PEAK = 1000.0
SITES = {"Sand Point": "703165TY.csv", "Greensboro": "723170TYA.CSV", "Miami": "12839.tm2"}


class Island(NamedTuple):
    """Sizes in kW and kWh, for a load that peaks near 1,000 kW."""

    site: str
    wind: float
    pv: float
    battery: float
    converter: float
    diesels: tuple[float, ...]


ISLANDS = {
    "gale": Island("Sand Point", 1500, 200, 3000, 800, (800, 400)),
    "piedmont": Island("Greensboro", 400, 2200, 4000, 1000, (800, 400)),
    "squall": Island("Sand Point", 800, 600, 800, 500, (700, 500)),
    "aleutian": Island("Sand Point", 2500, 0, 8000, 1500, (1200,)),
    "ridge": Island("Greensboro", 2500, 800, 2500, 800, (600, 400, 250)),
    "keys": Island("Miami", 1000, 1200, 2500, 900, (800, 400)),
    "atoll": Island("Miami", 0, 3200, 8000, 1600, (1200,)),
    "sandbar": Island("Miami", 600, 500, 600, 400, (600, 600)),
    "orchard": Island("Greensboro", 0, 3500, 7000, 1500, (800, 400)),
    "cay": Island("Miami", 300, 2500, 4000, 1200, (900, 450)),
    "lagoon": Island("Miami", 0, 2000, 3000, 1000, (700, 500)),
    "mesa": Island("Greensboro", 1200, 4000, 10000, 2000, (1100, 500)),
    "fjord": Island("Sand Point", 2000, 1500, 5000, 1200, (900, 400)),
}


def write_island(name: str, folder: Path) -> Config:
    """Its table goes into `folder`."""
    island, table = ISLANDS[name], folder / f"{name}.csv"
    weather = _weather(SITES[island.site])
    weather["town"] = _load(np.random.default_rng(list(ISLANDS).index(name)), len(weather))
    weather.round(2).to_csv(table, index_label="time")
    sizes = {key: size for key, size in (("wind", island.wind), ("pv", island.pv)) if size}
    diesels = {f"diesel {n + 1}": _diesel(size) for n, size in enumerate(island.diesels)}
    battery = {"p_min": -island.converter, "p_max": island.converter, "droop": island.converter}
    battery |= {"x_min": island.battery / 10, "x_max": island.battery, "price_energy": 0.22}
    battery |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    return load_config(
        own_grid=True,
        step_hours=1,
        steps=STEPS,
        horizon=12,
        grid={
            "power_unit": "kW",
            "currency": "EUR",
            "generators": diesels,
            "storages": {"battery": battery},
            "renewables": {key: {"p_max": size, "droop": size} for key, size in sizes.items()},
            "loads": ["town"],
            "shedding": {"price_energy": 5},
        },
        state={"energy": {"battery": island.battery / 2}, "on": dict.fromkeys(diesels, False)},
        weather={"path": str(table), "wind_height": 10},
        profiles={key: {"kind": key} for key in sizes}
        | {"town": {"kind": "column", "column": "town"}},
        intervals={"method": "history"},
    )


def _diesel(size: float) -> dict[str, Any]:
    large = size > PEAK / 2
    return {
        "p_min": size * (0.3 if large else 0.25),
        "p_max": size,
        "droop": size,
        "price_energy": 0.3 - 0.04 * size / 1200,
        "price_hour": 0.04 * size,
        "price_start": 0.05 * size,
        "min_up_hours": 3 if large else 2,
        "min_down_hours": 2 if large else 1,
    }


def _weather(file: str) -> pd.DataFrame:
    """On the site's own clock."""
    path = Path(pvlib.__file__).parent / "data" / file
    if path.suffix == ".tm2":
        data, _ = pvlib.iotools.read_tmy2(str(path))
        columns = {
            "wind_speed": data["Wspd"] / 10,
            "ghi": data["GHI"],
            "temp_air": data["DryBulb"] / 10,
        }
    else:
        data, _ = pvlib.iotools.read_tmy3(path)
        columns = {key: data[key] for key in ("wind_speed", "ghi", "temp_air")}
    return pd.DataFrame(columns).set_axis(pd.date_range("2001-01-01", periods=len(data), freq="h"))


def _load(random: np.random.Generator, hours: int) -> Any:
    """The default daily curve, times a season and slow and quick noise."""
    daily = np.resize(load_config().model_dump()["profiles"]["load"]["values"], hours)
    season = 1 + 0.15 * np.cos(2 * np.pi * (np.arange(hours) / hours + random.random()))
    slow = pd.Series(random.normal(size=hours)).ewm(halflife=24, adjust=True).mean().to_numpy()
    noise = 1 + np.clip(0.5 * slow, -0.2, 0.2) + 0.03 * random.normal(size=hours)
    return PEAK * daily * season * noise
