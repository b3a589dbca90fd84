"""Stored runs of `operation` whose every figure is known: four hours, repeated."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from droopmpc.base import store
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.report.operation.page import write_operation
from droopmpc.study.config import load_config

NAME = "=</script><img src=x onerror=\"document.title='x'\"> {{7*7}} $\\bad{$ 5% #_&|é<!--"
MIDNIGHT = 1_612_051_200  # 31 January 2021

# Fuel 10, running 2, a start 3, wear 1, and 2 kWh more in the storage, which are worth 0.4.
SOUND = {
    f"power_{NAME}": [20, 0, 0, 0],
    "conventional_infeed": [20, 0, 0, 0],
    f"on_{NAME}": [True, False, False, False],
    "starts": [1, 0, 0, 0],
    "power_battery": [-10, 10, -2, 0],
    "power_wind": [0, 0, 14, 10],
    "demand": [10, 10, 10, 10],
    "dumped": [0, 0, 2, 0],
    "curtailed": [0, 0, 1, 0],
    "frequency": [50, 49.5, 51, 50],
    "cost": [13, 3, -0.4, 0],
}
# The same, but 2 kWh unserved at 5 and 3 kWh of reserve missing at 1.
SHORT = SOUND | {
    "power_wind": [0, 0, 14, 8],
    "unserved": [0, 0, 0, 2],
    "reserve_shortfall": [0, 0, 0, 3],
    "cost": [13, 3, -0.4, 13],
}


def made_config(**changes):
    diesel = {"p_max": 20, "droop": 1, "price_energy": 0.5, "price_hour": 2, "price_start": 3}
    battery = {"p_min": -10, "p_max": 10, "x_max": 100, "droop": 1}
    grid = {
        "power_unit": "kW",
        "currency": "EUR",
        "generators": {NAME: diesel},
        "storages": {"battery": battery | {"price_energy": 0.2, "price_wear": 0.1}},
        "renewables": {"wind": {"p_max": 20, "droop": 1}},
        "loads": ["town"],
        "shedding": {"price_energy": 5},
        "frequency": {"nominal": 50, "min": 49, "max": 51},
        "reserve": {"power": 1, "price_energy": 1},
        "dump_load": {"p_max": 5},
    }
    config = load_config(
        **{"title": NAME, "step_hours": 1, "steps": 4, "horizon": 1, "own_grid": True},
        grid=grid,
        state={"energy": {"battery": 10}, "on": {NAME: False}},
        profiles={"wind": {"kind": "wind"}, "town": {"kind": "daily"}},
        plots={"dpi": 50},
    )
    return config.changed(changes)


def write_run(folder, config, name, pattern, **metadata):
    """With a plant step of an hour, `pattern` is by plant step, and a step has its means."""
    count, path = config.plant_steps, folder / "operation" / f"{name}.parquet"
    columns = {key: np.resize(values, config.steps * count) for key, values in pattern.items()}
    columns["energy_battery"] = 10.0 - columns["power_battery"].cumsum()
    recorded = {"configuration": config.operating().model_dump(), "code_hash": "made", **metadata}
    if count > 1:
        if name != "optimum":
            store.write_table(path.parent / "plant" / path.name, pa.table(columns), recorded)
        steps = {key: values.reshape(-1, count) for key, values in columns.items()}
        columns = {key: values.mean(axis=1) for key, values in steps.items()}
        columns |= {
            "cost": steps["cost"].sum(axis=1),
            "energy_battery": steps["energy_battery"][:, -1],
        }
    table = pa.table(columns | {"fallback": pa.nulls(config.steps, pa.string())})
    store.write_table(path, table, recorded)
    return path


def write_study(folder, config, patterns, optimum=None, best=SOUND, metadata=None, **data):
    """The wind is below its interval in every fourth step. `metadata` is by strategy."""
    logged = {NAME: "column"} if "recorded" in patterns else {}
    config = config.changed(
        {"operation": {"strategies": list(patterns) or ["optimum"], "recorded": logged}}
    )
    write_run(folder, config, "optimum", best, optimum=optimum or {"exact": True})
    for name, pattern in patterns.items():
        write_run(folder, config, name, pattern, **(metadata or {}).get(name, {}))
    came, low, high = (
        np.resize(np.c_[wind, [10.0] * 4], (config.steps, 2))
        for wind in ([0, 0, 15, 10], [0, 0, 12, 11], [0, 5, 20, 20])
    )
    bounds = {"low": low[:, None], "nominal": came[:, None], "high": high[:, None]}
    forecasts = Forecasts(["wind", "town"], MIDNIGHT + 3600 * np.arange(config.steps), came, bounds)
    if config.plant_steps > 1:
        forecasts = replace(forecasts, fine=came[:, None].repeat(config.plant_steps, axis=1))
    data |= dict.fromkeys(["source", "site", "credit"], NAME) | {"notes": [NAME]}
    data |= {"start": "2021-01-31", "irradiance": "measured"}
    forecasts.save(folder / "forecasts.parquet", {"data": data})
    write_operation(
        config.model_dump_json(), folder / "forecasts.parquet", folder / "operation.html"
    )
    return (folder / "operation.html").read_text("utf-8")
