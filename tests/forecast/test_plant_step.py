"""Forecasts of a study whose plant runs at a finer step."""

import numpy as np
import pandas as pd
import pytest

from droopmpc.forecast.forecasts import Forecasts
from droopmpc.forecast.intervals import coverage, make_forecasts
from droopmpc.forecast.quantiles import moving_tails
from droopmpc.study.config import load_config
from droopmpc.study.jobs.ingest import ingest
from droopmpc.study.timeline import Timeline

TIMES = pd.date_range("2024-01-01", periods=6 * 24 * 30, freq="10min", name="time")
LOAD = np.random.default_rng(0).uniform(0.5, 1.5, len(TIMES)).round(4)
STEPS, HISTORY = 400, 10 * 24 + 3


def study(folder, load=LOAD, **intervals):
    pd.DataFrame({"load": load, "wind": 0.5, "pv": 0.5}, TIMES).to_csv(folder / "site.csv")
    intervals = {"method": "history", "pattern_days": 2, "calibration_days": 8, **intervals}
    span = {"step_hours": 1, "plant_step_hours": 1 / 6, "steps": STEPS, "horizon": 3}
    config = load_config(weather={"path": str(folder / "site.csv")}, intervals=intervals, **span)
    inputs = config.inputs()
    return config, make_forecasts(ingest(inputs, folder / "site.csv"), inputs)[0]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return study(tmp_path_factory.mktemp("site"))


def test_intervals_hold_the_plant_steps_as_often_as_asked(made):
    forecasts = made[1]
    came = LOAD.reshape(-1, 6)[HISTORY : HISTORY + STEPS]
    low, high = (forecasts.bounds[bound][:STEPS, 0, -1:] for bound in ("low", "high"))
    share = np.mean((low <= came) & (came <= high))
    assert share == pytest.approx(0.9, abs=0.02)
    table = coverage(forecasts, STEPS).set_index(["name", "lead"])
    assert table.loc[("load", 1), "coverage"] == share
    assert forecasts.measured[:STEPS, -1] == pytest.approx(came.mean(axis=1))


def test_a_fixed_interval_lies_around_every_plant_step(tmp_path):
    bounds, came = study(tmp_path, method="fixed", loads=0.1)[1].bounds, LOAD.reshape(-1, 6)[:STEPS]
    assert bounds["low"][:STEPS, 0, -1] == pytest.approx(0.9 * came.min(axis=1))
    assert bounds["high"][:STEPS, 0, -1] == pytest.approx(1.1 * came.max(axis=1))


def test_a_forecast_starts_from_the_latest_plant_step(tmp_path):
    load = np.ones(len(TIMES))
    load[6 * HISTORY - 1] = 1.6
    nominal = study(tmp_path, load, half_life_hours=1)[1].bounds["nominal"]
    assert nominal[0, :, -1] == pytest.approx([1.3, 1.15, 1.075])


@pytest.mark.parametrize(("step", "steps", "ago"), [(0, 5, 0), (3, 50, 0), (90, 99, 4), (2, 9, 7)])
def test_the_stored_past_ends_before_the_present(made, tmp_path, step, steps, ago):
    made[1].save(tmp_path / "forecasts.parquet", {})
    forecasts = Forecasts.load(tmp_path / "forecasts.parquet")
    timeline = Timeline(made[0].simulation(), forecasts)
    timeline.past(forecasts.measured, 1)(steps)
    past, end = timeline.past(forecasts.measured, step), HISTORY + step - ago
    came = LOAD.reshape(-1, 6)[end - steps : end]
    assert past.fine(steps, ago)[..., -1] == pytest.approx(came)
    assert past(steps, ago).measured[:, -1] == pytest.approx(came.mean(axis=1))


@pytest.mark.parametrize("first", [0, 30, 79])
def test_moving_tails_are_numpys_quantiles_of_each_window(first):
    values = np.random.default_rng(first).integers(0, 40, (80, 3)).astype(float)
    values[values < 6] = np.nan
    windows = [values[max(row - 11, 0) : row + 1] for row in range(first, 80)]
    expected = [
        [np.nanquantile(window, share, method=method) for window in windows]
        for share, method in ((0.1, "lower"), (0.9, "higher"))
    ]
    np.testing.assert_array_equal(moving_tails(values, 12, 0.1, 1, first), expected)
