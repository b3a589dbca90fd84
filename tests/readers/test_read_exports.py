"""Exports of loggers, meters and services: their layouts, units and zones, on made-up files."""

import json

import netCDF4
import numpy as np
import pandas as pd
import pytest

from droopmpc.base.errors import InputError
from droopmpc.readers.hints import ReadOptions
from droopmpc.readers.merge import read_series


def start(reading):
    return str(reading.values.index[0].tz_convert(None))


def test_each_shared_export_gives_its_right_values(shared):
    folder = shared / "cases/logs"
    cases = map(json.loads, (folder / "expected.jsonl").read_text().splitlines())
    cases = [case for case in cases if case["args"][0] == "read"]
    assert len(cases) >= 14
    for case in cases:
        _, file, *rest = case["args"]
        flags = {flag[2:]: value for flag, value in zip(rest[::2], rest[1::2], strict=True)}
        step = pd.Timedelta(flags.pop("step"))
        values = read_series([folder / case["name"] / file], step, ReadOptions(**flags)).values
        for time, row in case["values"].items():
            assert values.loc[time, list(row)].to_dict() == pytest.approx(row, rel=1e-3), case


def test_a_real_logger_file_that_starts_between_two_headers(shared):
    file = shared / "data/stations/ChevakDispatch201703.CSV"
    rows = [line.split(",") for line in file.read_text().splitlines()]
    hour = [float(row[2]) for row in rows if row[0] == "03-30-2017" and row[1][:2] == "12"]
    reading = read_series([file], pd.Timedelta("1h"))
    assert start(reading) == "2017-03-29 06:00:00"
    assert reading.values["Village Load"]["2017-03-30 12:00Z"] == pytest.approx(np.mean(hour), 0.01)


@pytest.mark.parametrize("before", [1, 9, 400])
@pytest.mark.parametrize("cut", ["", "0:00,1.5,8044\n"])
def test_rows_before_the_first_header_get_its_names(read_text, before, cut):
    times = pd.date_range("2021-03-29", periods=before + 3, freq="h")
    rows = [f"{t:%Y-%m-%d,%H:%M},{n}.5,{'0F01' if n % 2 else 8044}\n" for n, t in enumerate(times)]
    rows.insert(before, "DATE,TIME,Load,Status\n,,kW,\n")
    reading = read_text(cut + "".join(rows))
    assert reading.values.to_dict("list") == {"Load": [n + 0.5 for n in range(before + 3)]}
    assert reading.origin.units == {"Load": "kW"}


@pytest.mark.parametrize("clocks", [("6:00:00", "7:00:00", "8:00:00"), (0.25, 0.291667, 0.333333)])
def test_a_serial_day_and_a_time_of_day_are_one_stamp(read_text, clocks):
    reading = read_text(
        "DATE,TIME,load\n" + "".join(f"44284,{t},{n}\n" for n, t in enumerate(clocks))
    )
    assert (start(reading), reading.values.to_dict("list")) == (
        "2021-03-29 06:00:00",
        {"load": [0, 1, 2]},
    )


@pytest.mark.parametrize(
    "name",
    [
        lambda h: f"{h:02}:00-{(h + 1) % 24:02}:00",
        lambda h: f"{h}:00",
        lambda h: f"{h + 1}:00",
        lambda h: f"{(h + 1) % 24:02}:00",
        lambda h: f"{h % 12 or 12}:00 {'AM' if h < 12 else 'PM'}",
        lambda h: f"HE{h + 1}",
        str,
    ],
)
def test_a_day_in_each_row_is_one_series(read_text, name):
    header = ";".join(["Day", *map(name, range(24)), "Total"])
    rows = [
        ";".join([f"0{d + 3}/09/2024", *(f"{24 * d + h},5" for h in range(24)), "1"])
        for d in (0, 1)
    ]
    reading = read_text("\n".join(["Time zone: UTC+2", header, *rows]))
    assert start(reading) == "2024-09-02 22:00:00"
    assert reading.values.to_dict("list") == {"value": [n + 0.5 for n in range(48)]}


def test_days_in_rows_keep_their_channels_and_units(read_text):
    rows = [
        f"2024-09-1{d},{tag},kWh" + f",{x}" * 24
        for d in (3, 4)
        for tag, x in (("in", 2), ("out", 3))
    ]
    header = "Date,Channel,Unit," + ",".join(f"{h}:00" for h in range(24))
    reading = read_text("\n".join([header, *rows]))
    assert reading.values.to_dict("list") == {"in": [2] * 48, "out": [3] * 48}
    assert reading.origin.units == {"in": "kWh", "out": "kWh"}


def influx(*rows, names="_value,_field,_measurement"):
    query = ",,0,2024-05-14T00:00:00Z,2024-05-14T04:00:00Z"
    return (
        f"#group,false,false\n#default,_result,\n,result,table,_start,_stop,_time,{names}\n"
        + "".join(
            f"{query},2024-05-14T0{hour}:00:00Z,{row.format(hour + 1)}\n"
            for row in rows
            for hour in (0, 1)
        )
    )


def test_influx_gives_a_column_for_each_field_and_tag(read_text):
    tagged = influx("{}0,gen,power,a", "{}1,gen,power,b", names="_value,_field,_measurement,id")
    values = read_text(influx("{},load,power") + "\n" + tagged).values
    assert values.to_dict("list") == {"load": [1, 2], "gen a": [10, 20], "gen b": [11, 21]}
    assert read_text(influx("{},load,power")).values.to_dict("list") == {"load": [1, 2]}
    pivoted = read_text(influx("power,{},7", names="_measurement,load,pv")).values
    assert pivoted.to_dict("list") == {"load": [1, 2], "pv": [7, 7]}


def nem12(*records):
    return "\n".join(["100,NEM12,202310230900,MDP,RETAIL", *records, "900"])


def channel(suffix, unit, minutes):
    return f"200,0000000000,E1B1,1,{suffix},,1,{unit},{minutes},"


def day(date, value, count, quality="A"):
    return f"300,202310{date}{f',{value}' * count},{quality},,,20231022031500,"


def test_nem12_is_energy_per_interval_in_market_time(read_text):
    text = nem12(
        *(channel("E1", "KWH", 30), day(19, 9, 48), day(19, 2, 48, "V"), "400,3,4,N,,"),
        *(channel("B1", "KWH", 30), day(19, 1, 48), day(20, 0, 48, "N")),
        *(channel("E1", "WH", 15), day(20, 1500, 96)),
    )
    reading = read_text(text, amounts=["E1", "B1"], timezone="Australia/Sydney")
    assert (start(reading), reading.origin.units) == (
        "2023-10-18 14:00:00",
        {"B1": "kWh", "E1": "kWh"},
    )
    np.testing.assert_allclose(reading.values["E1"], [4, np.nan] + [4] * 22 + [6] * 24)
    np.testing.assert_allclose(reading.values["B1"], [2] * 24 + [np.nan] * 24)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (nem12(channel("E1", "KWH", 30), day(19, 2, 47)), "line 3: NEM12: not 48 values"),
        (nem12(channel("E1", "KWH", 30), day(19, 2, 96)), "line 3: NEM12: not 48 values"),
        (nem12(channel("E1", "KWH", 7), day(19, 2, 48)), "line 2: NEM12: no interval"),
        (nem12(channel("E1", "KWH", 30), day(39, 2, 48)), "line 3: .* is not a date"),
        (nem12(day(19, 2, 48)), "line 2: NEM12: a record 300 before"),
        (nem12().replace("NEM12", "NEM13"), "NEM13 holds no intervals"),
        (influx("{},load,power")[:-12], "line 5: truncated"),
        ("time,a,unit\n2024-01-01 00:00,1,kW\n2024-01-01 01:00,1,kWh", "line 3: a is in kW and in"),
        ("time,a\n2024-01-01 00:00,1 kW\n2024-01-01 01:00,1 kWh", "line 3: '1 kWh'"),
    ],
)
def test_a_faulty_export_is_refused_with_its_line(read_text, text, message):
    with pytest.raises(InputError, match=message):
        read_text(text)


@pytest.mark.parametrize(
    ("names", "rows", "values", "units"),
    [
        ("a", ["840 W", "1.52 kW", "0", "-2 kW"], [840, 1520, 0, -2000], {"a": "W"}),
        ("a", ["1.5kW", "300W", "1.25MW", "500mW"], [1.5, 0.3, 1250, 0.0005], {"a": "kW"}),
        ("a,UNITS,cost", ["7,KWH,1", "8,KWH,1"], [7, 8], {"a": "kWh"}),
        ("unit,a", ["W,7", "kW,8"], [7, 8000], {"a": "W"}),
        ("a,u,b,v", ["7,MW,1,kWh", "8,MW,1,kWh"], [7, 8], {"a": "MW", "b": "kWh"}),
        ("tag,value,unit", ["a,7,kW", "a,8,W"], [7, 0.008], {"a": "kW"}),
    ],
)
def test_a_unit_in_each_row_counts(read_text, names, rows, values, units):
    reading = read_text(
        f"time,{names}\n" + "".join(f"2024-01-01 0{h}:00,{row}\n" for h, row in enumerate(rows))
    )
    assert (list(reading.values["a"]), reading.origin.units) == (pytest.approx(values), units)


NINJA = "# Units: time in UTC, local_time in Asia/Tokyo, power in kW"


@pytest.mark.parametrize(
    ("remark", "after", "first"),
    [
        (NINJA, "", "12:00"),
        ('# {"units": {"time": "UTC"}}', "", "12:00"),
        ("All times are in UTC-4", "", "16:00"),
        ("Time offset (hrs),-9", "", "21:00"),
        ("Time offset (hrs),5.5", "", "06:30"),
        ("UTC offset (min): 345", "", "06:15"),
        ("Time zone: -3.5", "", "15:30"),
        ("Site 1", " (CET/CEST)", "10:00"),
        ("Site 1", " - 2023-07-18 14:00 (CET/CEST)", "10:00"),
        ("Site 1", " - 2023-07-18 14:00 (CET)", "10:00"),
        ("Site 1", " - 2023-07-18 14:00 (UTC)", "12:00"),
        ("Site 1", " - 2023-07-18 14:00 (UTC-3)", "15:00"),
        ("Site 1", " - 14:00 (EDT)", "16:00"),
        ("Site 1", "[Asia/Tokyo]", "03:00"),
        ("Export time: 2023-08-01 10:00 UTC", "", "09:00"),
        ("Time offset (s),0", "", "09:00"),
        ("Offset,0.3", "", "09:00"),
    ],
)
def test_a_zone_that_the_file_states_outranks_the_one_that_is_set(read_text, remark, after, first):
    text = f"{remark}\ntime,power\n2023-07-18 12:00{after},1.25\n2023-07-18 13:00{after},2.25\n"
    assert start(read_text(text, "15min", timezone="Europe/Athens")) == f"2023-07-18 {first}:00"


def test_a_remark_speaks_of_each_column_by_its_name(read_text):
    text = f"{NINJA}\ntime,local_time,power\n2023-07-18 12:00,2023-07-18 21:00,1\n"
    reading = read_text(text, time_column="local_time")
    assert (start(reading), reading.origin.units) == ("2023-07-18 12:00:00", {"power": "kW"})


def netcdf(path, units="hours since 2024-01-01", **variables):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", 3)
        file.createDimension("set", 2)
        file.createVariable("set", str, ["set"])[:] = np.array(["a", "b"], dtype=object)
        file.createVariable("time", "f8", ["time"])[:] = [0, 1, 2]
        file["time"].units = units
        for name, (unit, values) in variables.items():
            file.createVariable(name, "f4", ["time", "set"][: np.ndim(values)], fill_value=-1)
            file[name][:], file[name].units = values, unit
    return path


@pytest.mark.parametrize(
    ("units", "first"),
    [
        ("hours since 2024-01-01 12:00:00", "11"),
        ("hours since 2024-01-01 12:00:00 UTC", "12"),
        ("hours since 2024-01-01T12:00:00-03:00", "15"),
    ],
)
def test_power_in_netcdf_reads_like_a_table(tmp_path, units, first):
    path = netcdf(
        tmp_path / "a.nc", units, town=("kW", [5, -1, 7]), diesel=("MW", [[1, 2]] * 3),
        wind_speed=("km/h", [36, 36, 18]),
    )  # fmt: skip
    reading = read_series([path], pd.Timedelta("1h"), ReadOptions(timezone="Europe/Paris"))
    assert (start(reading), reading.origin.format) == (f"2024-01-01 {first}:00:00", "table")
    assert list(reading.values) == ["town", "diesel a", "diesel b", "wind_speed"]
    np.testing.assert_allclose(reading.values, [[5, 1, 2, 10], [np.nan, 1, 2, 10], [7, 1, 2, 5]])
    assert (reading.origin.units["town"], reading.origin.units["diesel b"]) == ("kW", "MW")


def test_netcdf_without_a_time_axis_is_refused(tmp_path):
    with pytest.raises(InputError, match="no time axis"):
        read_series([netcdf(tmp_path / "a.nc", "", town=("kW", [5, 6, 7]))], pd.Timedelta("1h"))


def test_era5_in_csv_has_the_conventions_of_its_netcdf(read_text):
    rows = "".join(
        f"2023-06-01 {hour}:00:00,{u},4,288.15,{sun * 3600},50.0,{east}\n"
        for hour, sun in ((10, 200), (11, 300), (12, 400))
        for u, east in ((3, 0.0), (9, 0.25))
    )
    text = f"valid_time,u10,v10,t2m,ssrd,latitude,longitude\n{rows}"
    reading = read_text(text, longitude=0.05, timezone="Asia/Tokyo")
    hour = reading.values.loc["2023-06-01 10:00Z"].to_dict()
    assert hour == pytest.approx({"wind_speed": 5, "ghi": 300, "temp_air": 15})
    with pytest.raises(InputError, match="a grid over longitude"):
        read_text(text)


@pytest.mark.parametrize(("seconds", "first"), [(19800, "02"), (20700, "02"), (-12600, "10")])
def test_open_meteo_cuts_its_zone_to_whole_hours(read_text, seconds, first):
    text = f"latitude,longitude,utc_offset_seconds\n11,92,{seconds}\n\n"
    text += "time,shortwave_radiation (W/m²)\n2023-06-01T08:00,200\n2023-06-01T09:00,300\n"
    reading = read_text(text, "30min")
    assert start(reading) == f"2023-06-01 {first}:00:00"
    assert list(reading.values["ghi"]) == [200, 200, 300, 300]


def test_of_open_meteos_blocks_the_finest_counts_as_far_as_it_reaches(read_text):
    def block(key, times, **columns):
        units = dict.fromkeys(columns, "W/m²") | {"temperature_2m": "°C"}
        return {f"{key}_units": units, key: {"time": [f"2023-06-01T{t}" for t in times], **columns}}

    document = {"latitude": 50, "longitude": 0, "utc_offset_seconds": 0}
    document |= block("minutely_15", ["10:15", "10:30"], shortwave_radiation=[510, 520])
    document |= block(
        "hourly", ["11:00", "12:00"], shortwave_radiation=[9, 8], temperature_2m=[7, 7]
    )
    values = read_text(json.dumps(document), "15min").values
    assert list(values["ghi"][:5]) == [510, 520, 9, 9, 8]
    assert values["temp_air"]["2023-06-01 11:30Z"] == 7


def test_a_late_header_is_found_below_a_title_and_among_serial_days(read_text):
    rows = ["Station 4", "44284,6:00,1", "44284,7:00,2", "DATE,TIME,load", "44284,8:00,3"]
    reading = read_text("\n".join(rows))
    assert (start(reading), list(reading.values["load"])) == ("2021-03-29 06:00:00", [1, 2, 3])
