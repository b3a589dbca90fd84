"""`droopmpc init --from`."""

import numpy as np
import pandas as pd
import pytest

from droopmpc.cli import main
from droopmpc.study.config import load_config
from droopmpc.study.jobs.ingest import ingest


def station(days=8, freq="h", start="2024-01-01", zone=None):
    """Two diesels, PV and a battery meet a load of up to 500 kW."""
    first = pd.Timestamp(start, tz=zone)
    times = pd.date_range(first, first + pd.Timedelta(days=days), freq=freq, inclusive="left")
    random, sun = np.random.default_rng(2), -np.cos(times.hour.to_numpy() * np.pi / 12)
    load = random.uniform(400, 499, len(times))
    pv = 200 * sun.clip(0) * random.uniform(0.96, 1, len(times))
    battery = -50 * sun
    second = np.where(times.hour > 17, random.uniform(100, 149, len(times)), 0)
    columns = {"Load": load, "PV": pv, "Battery": battery, "Gen2": second}
    columns["Gen1"] = load - pv - battery - second
    columns |= {"Gen1 Temp": 80 + sun, "Battery SOC": 50 + 20 * sun, "Frequency": 50 + sun / 10}
    return pd.DataFrame(columns, times.rename("time")).round(2)


@pytest.fixture
def study(tmp_path):
    def write(log, *flags):
        log.to_csv(tmp_path / "log.csv")
        file = tmp_path / "study.yaml"
        assert main(["init", "--from", str(tmp_path / "log.csv"), str(file), *flags]) == 0
        config = load_config(file)
        ingest(config.inputs(), tmp_path / "log.csv")
        return config

    return write


def test_it_finds_the_units_and_their_ratings_despite_a_spike(study, tmp_path):
    log = station(freq="10min")
    log.iloc[500, 1] = 9999
    config = study(log)
    assert (config.step_hours, config.steps) == (pytest.approx(1 / 6), "all")
    assert {name: p.column for name, p in config.profiles.items()} == {"pv": "PV", "load": "Load"}
    assert config.operation.recorded == {"diesel1": "Gen2", "diesel2": "Gen1", "battery": "Battery"}
    ratings = {name: unit.p_max for name, unit in config.grid.units.items()}
    assert ratings == {"diesel1": 150, "diesel2": 500, "battery": 50, "pv": 200}
    assert config.weather.path == str(tmp_path / "log.csv")
    lines = (tmp_path / "study.yaml").read_text().splitlines()
    guesses = [line for line in lines if any(k in line for k in ("price_", "p_max:", "column:"))]
    assert len(guesses) == 14
    assert all("# CHECK" in line for line in guesses)


def test_without_a_load_it_adds_up_the_units_and_counts_a_total_once(study):
    log = station().drop(columns="Load")
    log["Diesel kW"] = log["Gen1"] + log["Gen2"]
    assert sorted(study(log).profiles["load"].column) == ["Battery", "Gen1", "Gen2", "PV"]


def test_a_storage_of_the_other_sign_is_not_recorded(study):
    log = station()
    log["Battery"] *= -1
    assert "battery" not in study(log).operation.recorded


def test_stated_units_and_energy_are_converted(study):
    log = station(freq="30min")
    config = study(pd.DataFrame({"Load (kWh)": log["Load"] / 2, "Solar (W)": 1000 * log["PV"]}))
    assert config.grid.renewables["pv"].p_max == 200
    assert config.grid.generators["diesel1"].p_max == 500


def test_irradiance_gives_modelled_pv_with_its_losses(study):
    log = station()
    config = study(pd.DataFrame({"Demand": log["Load"], "Irradiance": 4 * log["PV"]}))
    assert config.profiles["pv"].losses == 0.14


@pytest.mark.parametrize(
    "name", ['load: "a" # b', "*load\\n", "load\n- x", "{load}", "no", "007", "Last ü \u2028 x"]
)
def test_a_columns_name_stays_text(study, name):
    config = study(station(days=1)[["Load"]].rename(columns={"Load": name}))
    assert config.profiles["load"].column.split() == name.split()
    assert config.intervals.method == "fixed"


@pytest.mark.parametrize(
    ("start", "zone", "naive", "flags", "expected"),
    [
        ("2024-03-28", "Europe/Paris", True, [], "Europe/Paris"),
        ("2024-10-30", "America/New_York", True, [], "America/New_York"),
        ("2024-01-01", "Asia/Kolkata", False, [], "UTC+05:30"),
        ("2024-01-01", None, True, ["--timezone", "Asia/Tokyo"], "Asia/Tokyo"),
    ],
)
def test_the_zone_is_taken_from_the_clock(study, start, zone, naive, flags, expected):
    log = station(start=start, zone=zone)[["Load"]]
    assert study(log.tz_localize(None) if naive else log, *flags).weather.timezone == expected


def test_it_overwrites_nothing_and_writes_nothing_for_a_useless_log(tmp_path, capsys):
    log, file = tmp_path / "log.csv", tmp_path / "study.yaml"
    station()[["Frequency"]].to_csv(log)
    assert main(["init", "--from", str(log), str(file)]) == 2
    assert "no column looks like a load" in capsys.readouterr().err
    assert not file.exists()
    station().to_csv(log)
    before = log.read_bytes()
    assert main(["init", "--from", str(log), str(log)]) == 2
    assert log.read_bytes() == before
