"""What a window holds besides the steps' means: finer values, sums and recorded power."""

import numpy as np
import pandas as pd
import pytest

from droopmpc.base.errors import InputError
from droopmpc.forecast.intervals import make_forecasts
from droopmpc.forecast.window import Window
from droopmpc.study.config import load_config
from droopmpc.study.jobs.ingest import ingest

RAMP = 100.0 + np.arange(240)


def log(tmp_path, **columns):
    times = pd.date_range("2024-01-01", periods=len(RAMP), freq="min", name="time")
    pd.DataFrame(columns, times).to_csv(path := tmp_path / "log.csv")
    return path


def inputs(load, **changes):
    grid = {"power_unit": "kW", "renewables": {}}
    profiles = {"load": {"kind": "column", **load}}
    changes |= {"weather": "log.csv", "grid": grid, "profiles": profiles}
    return load_config(steps=8, horizon=2, **changes).inputs()


def test_the_plant_step_gives_the_finer_values_and_they_are_stored(tmp_path):
    path = log(tmp_path, P=np.where(np.arange(240) == 20, np.nan, RAMP))
    ingest(inputs({"column": "P"}, plant_step_hours=1 / 60), path).save(tmp_path / "w.parquet")
    window = Window.load(tmp_path / "w.parquet")
    assert window.values["P"].iloc[0] == pytest.approx(107)
    assert window.fine.values["P"].tolist() == pytest.approx(RAMP[: 9 * 15])
    assert np.flatnonzero(window.fine.filled["P"]).tolist() == [20]
    assert window.fine.values.index[16] == pd.Timestamp("2024-01-01T00:16Z")
    assert window.about["data_step_hours"] == pytest.approx(1 / 60)
    assert ingest(inputs({"column": "P"}), path).values.equals(window.values)


def test_a_plant_step_finer_than_the_data_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"plant_step_hours: 30 s is finer .* last 1 min"):
        ingest(inputs({"column": "P"}, plant_step_hours=1 / 120), log(tmp_path, P=RAMP))


def test_a_list_of_columns_is_their_sum_each_in_its_own_unit(tmp_path):
    path = log(tmp_path, **{"a (kW)": RAMP, "b (W)": 2000 * RAMP})
    settings = inputs({"column": ["a (kW)", "b (W)"]})
    forecasts, _ = make_forecasts(ingest(settings, path), settings)
    assert forecasts.measured[0, 0] == pytest.approx(3 * 107)


@pytest.mark.parametrize(
    ("header", "load", "first"),
    [
        ("G (MW)", {"column": "P"}, 107_000),
        ("G", {"column": ["G", "P"], "unit": "W", "scale": 2}, 0.214),
        ("G", {"column": "P", "unit": "W"}, 107),
    ],
)
def test_recorded_power_is_in_the_grids_unit(tmp_path, header, load, first):
    settings = inputs(load, operation={"recorded": {"diesel": header}}, plant_step_hours=1 / 12)
    window = ingest(settings, log(tmp_path, **{header: RAMP, "P": RAMP}))
    assert window.values["recorded:diesel"].iloc[0] == pytest.approx(first)
    assert window.fine.values["recorded:diesel"].iloc[1] == pytest.approx(first)


@pytest.mark.parametrize(
    ("recorded", "message"),
    [
        ({"diesel": "G"}, r"no column 'G' \(operation.recorded.diesel\)"),
        ({"battery": "P"}, "every generator, and lacks diesel"),
        ({"diesel": "P", "load": "P"}, "recorded.load: the grid has no generator or storage"),
    ],
)
def test_a_fault_in_recorded_is_named(tmp_path, recorded, message):
    with pytest.raises(InputError, match=message):
        ingest(inputs({"column": "P"}, operation={"recorded": recorded}), log(tmp_path, P=RAMP))
