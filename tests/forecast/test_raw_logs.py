"""A log as a logger wrote it: what is set aside, what is kept, and which stretch is taken."""

import numpy as np
import pandas as pd
import pytest

from droopmpc.base import store
from droopmpc.base.errors import InputError
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.forecast.intervals import make_forecasts
from droopmpc.forecast.plausible import Cause, check_reading
from droopmpc.report.operation.data_section import data_section
from droopmpc.study.config import load_config
from droopmpc.study.jobs.ingest import ingest
from droopmpc.study.jobs.prepare import make_intervals, read_weather

HISTORY = {"method": "history", "pattern_days": 1, "calibration_days": 1}
BASE = load_config(
    weather="log.csv",
    step_hours=1,
    steps="all",
    horizon=2,
    grid={"power_unit": "kW", "renewables": {"wind": {"p_max": 300}, "pv": None}},
    profiles={"load": {"kind": "column", "column": "P"}, "wind": {"kind": "column", "column": "W"}},
    intervals=HISTORY,
)


def good(days=10, rows=1):
    """`rows` an hour. The load moves between 300 and 500 kW, and the wind up to 250 kW."""
    times = pd.date_range("2024-01-01", periods=24 * days * rows, freq=f"{60 // rows}min")
    random, hours = np.random.default_rng(1), np.arange(len(times)) / rows
    load = 400 + 80 * np.sin(hours * np.pi / 12) + random.uniform(-20, 20, len(times))
    return pd.DataFrame({"P": load, "W": random.uniform(20, 250, len(times))}, times).round(1)


@pytest.fixture
def read(tmp_path):
    def window(log, **changes):
        log.to_csv(tmp_path / "log.csv", index_label="time")
        return ingest(BASE.changed(changes).inputs(), tmp_path / "log.csv")

    return window


def said(window):
    return "\n".join(window.about["notes"])


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("P", 9999, "far above the usual range"),
        ("P", -21.7, "negative power"),
        ("W", 6553.5, "far beyond the rating"),
        ("W", -999.5, "negative power"),
    ],
)
@pytest.mark.parametrize("row", [5, 100])
def test_an_impossible_reading_is_filled_from_the_past_and_named(read, column, value, cause, row):
    log = good()
    log.loc[log.index[row], column] = value
    window = read(log)
    assert window.values[column].iloc[row] == log[column].iloc[row - 1]
    assert window.filled.to_numpy().sum() == 1
    assert f"{cause}: {value} at {log.index[row]:%Y-%m-%dT%H}:00:00Z" in said(window)
    assert read(log, weather={"clean": False}).values[column].iloc[row] == value


def test_a_spike_of_one_row_is_judged_before_the_mean_hides_it(read):
    log = good(4, rows=12)
    log.iloc[12 * 60 + 3, 0] = 2500
    others = log["P"].iloc[12 * 60 : 12 * 61].drop(log.index[12 * 60 + 3])
    window = read(log, plant_step_hours=1 / 12)
    assert window.values["P"].iloc[60] == pytest.approx(others.mean())
    assert window.fine.values["P"].iloc[12 * 60 + 3] == pytest.approx(others.iloc[2])


def test_what_comes_later_changes_nothing_before_it(read):
    log = good()
    log.iloc[70, 0], log.iloc[90:99, 0] = 1800, 411.0
    changed = log.copy()
    # Against the later days 1800 is no spike, and the repeats end too soon to be a stuck sensor.
    changed.iloc[93:, 0] = 2.5 * good()["P"].iloc[93:]
    one, other = (read(each, weather={"max_gap_hours": 12}).values for each in (log, changed))
    assert one["P"].iloc[70] == log["P"].iloc[69]
    assert one.iloc[:93].equals(other.iloc[:93])


TRUE = {
    "a peak": lambda log: log["P"].mask(log.index.isin(log.index[100:103]), 2.5 * log["P"]),
    "a short blackout": lambda log: log["P"].mask(log.index == log.index[100], 0),
    "quiet nights": lambda log: log["P"].mask(log.index.hour < 7, log["P"] / 20),
    "flat nights": lambda log: log["P"].mask(log.index.hour < 9, 200.0 + log.index.day),
    "quiet weekends": lambda log: log["P"].mask(log.index.day_of_week > 4, log["P"] / 20),
    "a constant load": lambda log: log["P"] * 0 + 400,
    "a load in blocks": lambda log: log["P"] * 0 + 200 + 7 * (np.arange(len(log)) // 12),
    "a calm": lambda log: log["W"].mask(log.index.day.isin([4, 5, 6]), 0),
    "standby draw": lambda log: log["W"].mask(log.index.day.isin([4, 5, 6]), -21.7),
    "rated power": lambda log: log["W"].mask(log.index.day.isin([4, 5, 6]), 300),
    "an overshoot": lambda log: log["W"].mask(log.index == log.index[100], 360),
}


@pytest.mark.parametrize("case", TRUE)
def test_what_can_be_true_is_kept(read, case):
    log = good(21)
    column = TRUE[case](log)
    log[column.name] = column
    window = read(log)
    assert window.values[column.name].tolist() == pytest.approx(column.tolist())
    assert "set aside" not in said(window)
    make_forecasts(window, BASE.inputs())


FAULTS = {
    "missing in the file": np.nan,
    "a stuck sensor": 412.3,
    "a load under a fifth of its median": 0.0,
    "a spike far above the usual range": 65535.0,
}


@pytest.mark.parametrize("cause", FAULTS)
def test_all_steps_are_the_longest_good_stretch_and_a_fixed_one_is_refused(read, cause):
    log = good()
    log.iloc[72:80, 0] = FAULTS[cause]
    window = read(log)
    assert window.values.index[0] == pd.Timestamp("2024-01-04T08:00Z")
    assert window.about["steps"] == 240 - 80 - (48 + 2) - 1
    assert f"to 2024-01-04T08:00:00Z ({cause})" in said(window)
    with pytest.raises(InputError, match=rf"P has no good .*T0[01]:00:00Z to .*T08:.*\({cause}\)"):
        read(log, steps=100)


def test_all_steps_from_a_start_end_at_the_first_gap(read):
    log = good()
    log.iloc[100:103, 1] = np.nan
    assert read(log, weather={"start": "4 Jan 2024"}).about["steps"] == 100 - 72 - 1


def test_a_sensor_that_sticks_briefly_stops_no_study_of_fixed_length(read):
    log = good()
    log.iloc[72:82, 1] = 123.4
    window = read(log, steps=100)
    assert window.values["W"].tolist() == log["W"].iloc[:151].tolist()
    assert "W: stays at 123.4 for 9 h" in said(window)


def test_a_log_without_a_long_enough_stretch_names_its_worst_gap(read):
    log = good(4)
    log.iloc[40:60, 0] = 0
    with pytest.raises(InputError, match=r"P has .*02T16:00:00Z to .*03T12:00:00Z \(a load under"):
        read(log)


def test_a_wrong_unit_is_not_taken_for_spikes(read):
    log = good()
    log["W"] *= 1000
    with pytest.raises(InputError, match="above its p_max of 300"):
        make_forecasts(read(log), BASE.inputs())


def test_a_generator_that_is_off_is_good_and_one_that_is_stuck_spoils_its_sum(read):
    log = good()
    log["G"] = log["P"].where(log.index.day > 6, 0) / 2
    changes = {
        "profiles": {"load": {"column": ["P", "G"]}},
        "grid": {"generators": {"diesel": {"p_max": 400}}},
        "operation": {"recorded": {"diesel": "G"}},
    }
    assert len(read(log, **changes).values) == 240
    log.iloc[200:215, 2] = 180.0
    window = read(log, **changes)
    assert len(window.values) == 201
    assert "After it, G has no good values" in said(window)


def test_one_reading_can_be_checked_alone():
    assert check_reading(460, rating=300) is Cause.RATING
    assert check_reading(-21.7, rating=300) is Cause.NONE
    assert check_reading(-60, highest=500) is Cause.NEGATIVE
    assert check_reading(1400, highest=500) is Cause.NONE


def test_the_jobs_record_the_steps_and_the_page_counts_by_cause(tmp_path):
    log, name = good(), "<b>P</b>"
    log.iloc[[60, 90], 0], log.iloc[30:33, 1] = 9999, np.nan
    log.rename(columns={"P": name}).to_csv(tmp_path / "log.csv", index_label="time")
    settings = BASE.changed({"profiles": {"load": {"column": name}}}).inputs().model_dump_json()
    weather, forecasts = tmp_path / "weather.parquet", tmp_path / "forecasts.parquet"
    read_weather(settings, str(tmp_path / "log.csv"), weather)
    make_intervals(settings, weather, forecasts)
    steps = 240 - 33 - 50 - 1
    assert store.read_metadata(forecasts)["inputs"]["steps"] == steps
    assert len(Forecasts.load(forecasts).times) == steps + 1

    page = data_section(weather)
    assert "<b>" not in page
    assert "The study uses 2024-01-02 09:00 to 2024-01-11 00:00 UTC" in page
    cell = '</td><td class="number">'
    assert f"usual range{cell}2 times, 2 h{cell}2 times, 2 h" in page
    assert f"missing in the file{cell}once, 3 h{cell}never" in page


def test_the_page_draws_a_released_window(pytestconfig):
    page = data_section(pytestconfig.rootpath / "tests/released/0.1.0/results/data/weather.parquet")
    assert page.count("<svg") == 2
    assert "2024-03-01 00:00 to 2024-03-01 11:00" in page
