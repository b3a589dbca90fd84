"""The target `operation` and its sweep, through the real workflow."""

import json

import numpy as np
import pandas as pd
import pytest
from runs import BIN, call

from droopmpc import read_result
from droopmpc.study.config import DEFAULTS, load_config

SIZE = "grid.storages.battery.x_max"


@pytest.mark.slow
def test_a_case_of_a_sizing_sweep_is_the_study_at_that_size(tmp_path):
    sweep = {"study": "operation", "vary": {SIZE: [0, 2000]}, "prices": {SIZE: 35}}
    changes = {"steps": 72, "operation": {"strategies": ["load_following"]}, "sweep": sweep}
    config = load_config(DEFAULTS.with_stem("operation"), **changes, plots={"dpi": 50})
    (tmp_path / "study.json").write_text(json.dumps({"own_grid": True, **config.model_dump()}))
    targets = ("--target", "operation", "--target", "sweep")
    printed, _ = call(BIN / "droopmpc", "run", "study.json", *targets, cwd=tmp_path)

    results = tmp_path / "results"
    alone, swept = (
        pd.read_csv(results / "tables" / f"{name}.csv", index_col="strategy")
        for name in ("operation", "sweep")
    )
    paid = read_result(results / "operation" / "load_following.parquet")["cost"].sum()
    assert alone.loc["load_following", "cost"] == pytest.approx(paid)
    assert dict(swept[swept[SIZE] == 2000]["cost"]) == dict(alone["cost"])
    without, with_battery = swept.loc["optimum", "cost"]
    assert without > with_battery
    assert len(list(results.glob("sweep/*/data/forecasts.parquet"))) == 1
    assert {path.name for path in (results / "checks").iterdir()} == {"operation.txt", "sweep.txt"}
    assert "operation.html" in printed
    assert "The cheapest case for each strategy" in printed


@pytest.mark.slow
def test_the_parts_add_up_in_plant_steps_with_weights_wear_and_self_discharge(tmp_path):
    random, times = np.random.default_rng(3), pd.date_range("2024-03-01", periods=150, freq="10min")
    wind, load = random.uniform(0, 350, 150).round(), random.uniform(250, 350, 150).round()
    log = {"Wind": wind, "Load": load, "Diesel": (load - wind).clip(0)}
    pd.DataFrame(log, times.rename("time")).to_csv(tmp_path / "log.csv")
    diesel = {"p_max": 400, "droop": 400, "cost": 0.15, "cost_on": 6, "cost_switch": 2}
    battery = {"p_min": -200, "p_max": 200, "x_max": 300, "droop": 400, "cost": 0.1}
    study = {
        **{"targets": ["operation"], "own_grid": True, "steps": "all", "horizon": 2},
        **{"step_hours": 0.5, "plant_step_hours": 0.1666667, "weather": {"path": "log.csv"}},
        "grid": {
            "power_unit": "kW",
            "generators": {"diesel": diesel},
            "storages": {"battery": battery | {"price_wear": 0.02, "self_discharge": 0.05}},
            "renewables": {"wind": {"p_max": 400, "droop": 400}},
            "loads": ["town"],
            "shedding": {"cost": 3},
        },
        "state": {"energy": {"battery": 250}, "on": {"diesel": False}},
        "profiles": {
            "wind": {"kind": "column", "column": "Wind", "unit": "kW"},
            "town": {"kind": "column", "column": "Load", "unit": "kW"},
        },
        "operation": {
            "strategies": ["load_following", "station"],
            "recorded": {"diesel": "Diesel"},
        },
    }
    (tmp_path / "study.json").write_text(json.dumps(study))
    printed, _ = call(BIN / "droopmpc", "run", "study.json", "--cores", "1", cwd=tmp_path)

    table = pd.read_csv(tmp_path / "results" / "tables" / "operation.csv", index_col="strategy")
    assert list(table["plant_steps"]) == [49, 147, 147, 147]
    assert list(table.filter(regex="^cost_").sum(axis=1)) == pytest.approx(table["cost"], abs=1e-3)
    assert (table.loc[["load_following", "station"], "cost_wear"] > 0).all()
    assert printed.startswith("Against what the operator did")
