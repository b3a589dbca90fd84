"""Power curves and past forecasts read the same however they were saved."""

import gzip

import numpy as np
import pandas as pd
import pytest

from droopmpc.base.errors import InputError
from droopmpc.readers.curve import read_curve
from droopmpc.readers.forecasts import read_forecasts
from droopmpc.readers.hints import ReadOptions

FORECASTS = "issued,valid,wind\n2024-01-31 06:00,2024-01-31 07:00,1.5\n"
FORECASTS += "2024-01-31 06:00,2024-01-31 08:00,2.5\n"


@pytest.fixture
def saved(tmp_path):
    def saved(text, codec="utf-8"):
        (tmp_path / "a.csv").write_bytes(text.encode(codec))
        return tmp_path / "a.csv"

    return saved


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("5,20.5\n10,100\n", None),
        ("wind_speed,power\n10,100\n5,20.5\n", None),
        ("Power (kW),Wind speed (km/h)\n20.5,18\n100,36\n", "kW"),
        ("Turbine A, 100 kW\n\nWind Speed [m/s],Power [kW],Cp [-]\n5,20.5,.4\n10,100,.3\n", "kW"),
        ("v;P\r\nm/s;MW\r\n5;20,5\r\n10;100\r\nSource: maker\r\n", "MW"),
        (",wind_speed,value\n0,5,20.5\n1,10,100\n", None),
    ],
)
def test_a_curve_is_speed_in_metres_a_second_and_power(saved, text, unit):
    curve = read_curve(saved(text, "utf-16"))
    assert (list(curve.speeds), list(curve.powers), curve.unit) == ([5, 10], [20.5, 100], unit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("v,P\n5,20\n5,30\n", "line 3: the row repeats"),
        ("v,P\n5,20\n6,\n7,30\n", "line 3: the row needs"),
        ("v,P\n5,20\n6,many\n7,30\n", "line 3: 'many'"),
        ("v (Beaufort),P\n5,20\n", "unknown units"),
        ("1,2,3\n4,5,6\n", "3 columns of numbers"),
        ("no curve\n", "no rows"),
    ],
)
def test_a_faulty_curve_is_named(saved, text, message):
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        read_curve(saved(text))


def assert_forecasts(path, **options):
    frame, _ = read_forecasts(path, ReadOptions(**options))
    issue, hour = pd.Timestamp("2024-01-31 06:00Z"), pd.Timedelta("1h")
    valid = [issue + hour, issue + 2 * hour]
    assert frame.to_dict("list") == {"issued": [issue] * 2, "valid": valid, "wind": [1.5, 2.5]}


@pytest.mark.parametrize(
    "text",
    [
        FORECASTS,
        "Forecasts\nZiel;Lauf;wind\n31.01.2024 08:00;31.01.2024 06:00;2,5\n"
        "31.01.2024 07:00;31.01.2024 06:00;1,5\n",
        "run (UTC+1),lead_hours,wind\n2024-01-31 07:00,1,1.5\n2024-01-31 07:00,2,2.5\n",
        "time,lead (min),wind\n2024-01-31 06:00,60,1.5\n2024-01-31 06:00,120,2.5\n",
        "init,time,wind\n1706680800,1706684400,1.5\n1706680800,1706688000,2.5\n",
    ],
)
def test_forecasts_have_an_issue_and_a_valid_time(saved, text):
    assert_forecasts(saved(text))


@pytest.mark.parametrize("name", ["a.xlsx", "a.parquet", "a.csv.gz"])
def test_forecasts_come_in_any_kind_of_file(saved, name):
    path = saved(FORECASTS).with_name(name)
    frame = pd.read_csv(path.with_name("a.csv"), parse_dates=["issued", "valid"])
    if name.endswith("gz"):
        path.write_bytes(gzip.compress(FORECASTS.encode()))
    else:
        (frame.to_excel if name.endswith("xlsx") else frame.to_parquet)(path, index=False)
    assert_forecasts(path)


def test_an_issue_in_the_hour_that_comes_twice_is_never_too_early(saved):
    path = saved("issued,valid,wind\n2024-10-27 02:30,2024-10-27 05:00,1\n")
    frame, _ = read_forecasts(path, ReadOptions(timezone="Europe/Paris"))
    assert frame["issued"][0] == pd.Timestamp("2024-10-27 02:30+01:00")


@pytest.mark.parametrize(
    "text", ["time,wind\n2024-01-31 06:00,1\n", "day,at,lead,wind\n2024-01-31,06:00,1,1\n"]
)
def test_forecasts_without_two_plain_times_are_refused(saved, text):
    with pytest.raises(InputError, match=r"a\.csv: past forecasts need"):
        read_forecasts(saved(text))


@pytest.mark.parametrize("order", [1, -1])
def test_a_speed_with_power_and_without_is_a_step(saved, order):
    rows = ["3,0", "3,10", "12,100", "12,100", "25,100", "25,0"]
    curve = read_curve(saved("\n".join(["v,P", *rows[::order]])))
    assert (np.diff(curve.speeds) > 0).all()
    powers = np.interp([2.999, 3, 25, 25.001], curve.speeds, curve.powers)
    assert list(powers) == [0, 10, 100, 0]
