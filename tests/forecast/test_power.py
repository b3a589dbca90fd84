"""Measured and modelled power, where the data is not as tidy as the study's steps."""

import json
import re

import numpy as np
import pandas as pd
import pvlib
import pytest

from droopmpc.base import store
from droopmpc.base.errors import InputError
from droopmpc.forecast.intervals import make_forecasts
from droopmpc.study.config import load_config
from droopmpc.study.jobs import prepare
from droopmpc.study.jobs.ingest import ingest

BREST = {"latitude": 48.5, "longitude": -5.1}
AT_HUB = {"kind": "wind", "hub_height": 10}


def rows(count, freq="h", start="2024-03-01"):
    return pd.date_range(start, periods=count, freq=freq, name="time")


@pytest.fixture
def power(tmp_path):
    """The power of one renewable of 100 kW, whose times are in the index, and all notes."""

    def run(columns, times, profile, steps=4, step_hours=1, **weather):
        pd.DataFrame(columns, times).to_csv(path := tmp_path / "site.csv")
        inputs = load_config(
            step_hours=step_hours,
            steps=steps,
            horizon=1,
            weather={"path": str(path), **weather},
            grid={"power_unit": "kW", "renewables": {"pv": None, "wind": {"p_max": 100}}},
            profiles={"wind": {"kind": "column"} | profile},
        ).inputs()
        window = ingest(inputs, path)
        forecasts, notes = make_forecasts(window, inputs)
        series = pd.Series(forecasts.measured[:, 0], pd.to_datetime(forecasts.times, unit="s"))
        return series, "\n".join(window.about["notes"] + notes)

    return run


@pytest.mark.parametrize(
    ("freq", "hours", "weather", "first"),
    [
        ("h", 1, {"timezone": "Asia/Kathmandu"}, "2024-02-29T18:15"),
        ("7min", 7 / 60, {"start": "2024-03-01T00:00Z"}, "2024-03-01T00:00"),
    ],
)
def test_steps_meet_the_rows_and_keep_their_peak(power, freq, hours, weather, first):
    series, _ = power({"p": [10, 90, 10, 10]}, rows(4, freq), {"column": "p"}, 4, hours, **weather)
    assert (list(series), series.index[0]) == ([10, 90, 10, 10], pd.Timestamp(first))


def test_steps_begin_at_the_start_and_a_note_says_that_rows_are_split(power):
    series, notes = power(
        {"p": [10, 90, 10]}, rows(3), {"column": "p"}, 2, start="2024-03-01T00:30"
    )
    assert list(series) == [50, 50]
    assert "split" in notes


def test_standby_and_overshoot_are_measured_against_the_rating(power):
    series, notes = power({"p": [-3, -3, 1, 1]}, rows(4), {"column": "p"})
    assert (list(series), "2 values" in notes) == ([0, 0, 1, 1], True)
    assert list(power({"p": [108, 9, 9, 9]}, rows(4), {"column": "p"})[0]) == [100, 9, 9, 9]
    for reading, cause in ((-20, "below 0"), (130, "above its p_max")):
        with pytest.raises(InputError, match=cause):
            power({"p": [reading, 9, 9, 9]}, rows(4), {"column": "p"})


@pytest.mark.parametrize(
    ("profile", "running", "words"),
    [
        ({"turbine": "V90/2000"}, [1, 1, 1, 0], "ends at 16.5 m/s"),
        ({"turbine": "N117/2400"}, [1, 0, 0, 0], "taken as the cut-out"),
        ({"turbine": "N117/2400", "cut_out": 22}, [1, 1, 0, 0], None),
        ({"turbine": "E48/800", "cut_out": 20}, [1, 0, 0, 0], None),
        ({"turbine": "E48/800"}, [1, 1, 1, 0], None),
    ],
)
def test_the_end_of_a_curve_is_no_cut_out_unless_it_can_be_one(power, profile, running, words):
    series, notes = power({"wind_speed": [18, 21, 24, 26]}, rows(4), AT_HUB | profile)
    assert list(series) == pytest.approx([100 * share for share in running], abs=1)
    assert words in notes if words else "curve" not in notes


def test_an_own_power_curve_is_scaled_to_the_rating(power, tmp_path):
    (curve := tmp_path / "curve.csv").write_text("speed (km/h),kW\n10.8,0\n36,20\n54,25\n90,25\n")
    profile = AT_HUB | {"power_curve": str(curve)}
    series, _ = power({"wind_speed": [2, 6.5, 20, 26]}, rows(4), profile)
    assert list(series) == pytest.approx([0, 40, 100, 0])
    curve.unlink()
    with pytest.raises(InputError, match=r"profiles\.wind\.power_curve: .*curve\.csv: no such"):
        power({"wind_speed": 5.0}, rows(4), profile)


def clear_day(latitude, longitude, day, freq="h"):
    """Mean irradiance of each row on clear days, from one-minute values."""
    minutes = pd.date_range(day, periods=3 * 1440, freq="min", tz="UTC", name="time")
    sky = pvlib.location.Location(latitude, longitude, altitude=0).get_clearsky(
        minutes + pd.Timedelta(seconds=30), linke_turbidity=3
    )
    ghi = sky["ghi"].set_axis(minutes).resample(freq).mean()
    return {"ghi": ghi}, ghi.index


@pytest.mark.parametrize("minute", [0, 15, 45])
def test_tilted_pv_keeps_each_rows_power_in_all_its_steps(power, minute):
    day, panel = clear_day(**BREST, day="2024-01-20"), {"kind": "pv", "tilt": 50}
    hourly, _ = power(*day, panel, 24, **BREST)
    quarters, _ = power(*day, panel, 30, 0.25, start=f"2024-01-20T09:{minute:02}Z", **BREST)
    assert list(quarters) == pytest.approx(list(hourly[quarters.index.floor("h")]))


@pytest.mark.parametrize(("freq", "step_hours"), [("h", 24), ("h", 6), ("D", 1)])
def test_tilted_pv_keeps_its_energy_in_long_steps_and_rows(power, freq, step_hours):
    panel = {"kind": "pv", "tilt": 50, "temperature_coefficient": 0}
    hourly, _ = power(*clear_day(**BREST, day="2024-03-20"), panel, 48, **BREST)
    day = clear_day(**BREST, day="2024-03-20", freq=freq)
    coarse, _ = power(*day, panel, 48 // step_hours, step_hours, **BREST)
    assert coarse.mean() == pytest.approx(hourly.mean(), rel=0.05)


@pytest.mark.parametrize(("latitude", "toward", "away"), [(-35, 0, 180), (35, 180, 0)])
def test_panels_face_the_equator_unless_told_otherwise(power, latitude, toward, away):
    site = {"latitude": latitude, "longitude": 0}
    day, panel = clear_day(**site, day="2024-03-20"), {"kind": "pv", "tilt": 30}
    free, told, wrong = (
        power(*day, panel | changes, 24, **site)
        for changes in ({}, {"azimuth": toward}, {"azimuth": away})
    )
    assert list(free[0]) == list(told[0])
    assert wrong[0].sum() < 0.7 * told[0].sum()
    assert ["away from the sun" in notes for _, notes in (free, told, wrong)] == [0, 0, 1]


@pytest.mark.parametrize(("shift", "words"), [(0, None), (3, "3 h after"), (-10, "10 h before")])
def test_sunshine_at_night_points_to_the_time_zone(power, shift, words):
    columns, times = clear_day(**BREST, day="2024-03-20")
    local = times.tz_localize(None) + pd.Timedelta(hours=shift)
    _, notes = power({"ghi": columns["ghi"].to_numpy()}, local, {"kind": "pv"}, **BREST)
    assert words in notes and "weather.timezone" in notes if words else "night" not in notes


USE = np.tile([20.0, 40, 30, 10], 20)
REGISTER = 5000 + np.cumsum(USE) - USE


@pytest.mark.parametrize(
    ("column", "profile", "freq", "factor"),
    [
        ("e", {"unit": "kWh"}, "h", 1),
        ("e", {"unit": "kWh", "row_hours": 0.5}, "30min", 2),
        ("e", {"unit": "kWh", "cumulative": True}, "D", 1 / 24),
        ("Import (Wh)", {}, "h", 1e-3),
    ],
)
def test_a_register_gives_its_growth(power, column, profile, freq, factor):
    times = rows(80, freq)
    hours = (times[1] - times[0]) / pd.Timedelta(hours=1)
    series, _ = power({column: REGISTER}, times, {"column": column} | profile, 4, hours)
    assert list(series) == pytest.approx(USE[:4] * factor)


def test_a_register_that_is_reset_each_day_gives_its_growth(power):
    today = (np.cumsum(days := USE[:72].reshape(3, 24), axis=1) - days).ravel()
    series, notes = power({"e": today}, rows(72), {"column": "e", "unit": "kWh"}, 28)
    assert list(series.iloc[24:]) == pytest.approx(USE[:4])
    assert "1 steps in short gaps" in notes


@pytest.mark.parametrize(
    ("count", "profile", "noted"),
    [(6, {"unit": "kWh"}, True), (80, {"unit": "kW"}, True), (80, {"cumulative": False}, False)],
)
def test_a_doubtful_register_is_left_as_it_stands(power, count, profile, noted):
    series, notes = power({"e": np.arange(1.0, count + 1)}, rows(count), {"column": "e"} | profile)
    assert (list(series), "only rises" in notes) == ([1, 2, 3, 4], noted)


@pytest.mark.parametrize(
    ("column", "profile"), [("e", {"unit": "kWh", "row_hours": 1}), ("used_kwh", {})]
)
def test_energy_is_spread_over_the_length_of_its_own_row(power, column, profile):
    times = rows(12).append(rows(48, "15min", "2024-03-01T12:00"))
    series, notes = power({column: [60] * 12 + [15] * 48}, times, {"column": column} | profile, 24)
    assert list(series) == pytest.approx([60] * 24)
    assert ("not the 1 h of row_hours" in notes) == bool(profile)


def test_a_column_is_found_in_either_unicode_form(power):
    for written, asked in (("De\u0301bit", "D\xe9bit"), ("D\xe9bit", "De\u0301bit")):
        assert list(power({written: 7.0}, rows(4), {"column": asked})[0]) == [7] * 4


def test_stored_data_names_no_folder_above_the_weather(tmp_path):
    (folder := tmp_path / "site" / "2024").mkdir(parents=True)
    pd.DataFrame({"wind_speed": 5.0, "pv": 1.0}, rows(4, "D")).to_csv(folder / "a.csv")
    (tmp_path / "site" / "notes.txt").write_text("no series")
    (curve := tmp_path / "curve.csv").write_text("speed,power\n3,0\n12,20\n")
    profiles = {"wind": {"power_curve": str(curve)}}
    config = load_config(weather=str(folder.parent), steps=4, profiles=profiles)
    settings, weather = config.inputs().model_dump_json(), tmp_path / "weather.parquet"
    prepare.read_weather(settings, str(folder.parent), weather)
    prepare.make_intervals(settings, weather, forecasts := tmp_path / "forecasts.parquet")
    stored = store.read_metadata(forecasts)
    assert list(stored["data"]["files"]) == ["site/2024/a.csv", "curve.csv"]
    assert tmp_path.name not in json.dumps([stored, store.read_metadata(weather)])


def test_the_shared_faults_give_the_right_power_or_a_note(shared):
    folder = shared / "cases" / "faults"
    cases = [json.loads(line) for line in (folder / "studies.jsonl").read_text().splitlines()]
    for case in (case for case in cases if case["name"] != "lower-bound"):
        study = folder / "studies" / case["name"]
        inputs = load_config(study / "config.yaml").changed({"weather": {"path": "x"}}).inputs()
        window = ingest(inputs, study / "data.csv")
        forecasts, notes = make_forecasts(window, inputs)
        for right in case.get("values", []):
            name = right["column"].removeprefix("power_").replace("demand", "town")
            found = forecasts.measured[right["row"], forecasts.names.index(name)]
            assert found == pytest.approx(right["value"], abs=right["tolerance"]), case["name"]
        if "values" not in case:
            assert re.search(case["says"], " ".join(window.about["notes"] + notes).lower())


@pytest.mark.parametrize(
    ("height", "losses", "expected"),
    # 800 W/m² at 25 °C. The cell is 800 / (25 + 6.84 v) K warmer, with v = 5 · (10 / height)^(1/7).
    [(10, 0, 75.676), (10, 0.14, 65.081), (80, 0, 74.922)],
)
def test_pv_has_its_losses_and_is_cooled_by_the_wind_at_10_m(power, height, losses, expected):
    columns = {"ghi": 800, "temp_air": 25, "wind_speed": 5}
    series, _ = power(columns, rows(4), {"kind": "pv", "losses": losses}, wind_height=height)
    assert list(series) == pytest.approx([expected] * 4, abs=0.002)
