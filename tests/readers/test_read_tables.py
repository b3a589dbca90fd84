"""A user's table reads the same however it was saved, or the error says why it cannot."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from droopmpc.base.errors import InputError
from droopmpc.readers import cells
from droopmpc.readers import merge as read
from droopmpc.readers.hints import ReadOptions
from droopmpc.readers.merge import read_series

PLAIN = "time,load\n2024-01-31 12:00,1234.5\n2024-01-31 13:00,2.25\n"
NOON = pd.Timestamp("2024-01-31 12:00Z")


def assert_plain(reading, name="load"):
    assert reading.values.to_dict() == {name: {NOON: 1234.5, NOON + pd.Timedelta("1h"): 2.25}}


def rows(*pairs):
    return "time,load\n" + "".join(f"2024-01-31 {time},{value}\n" for time, value in pairs)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ", "),
        PLAIN.replace("\n", ",\n\n"),
        PLAIN + PLAIN,
        PLAIN + "Total,1236.75\n",
        PLAIN + "Exported on 2024-02-01\n10 rows\n",
        PLAIN + "2024-01-31 14:00",
        "Island load, 2024\n\n" + PLAIN,
        "Exported,2024-02-01 09:00\nMeter,17\n" + PLAIN,
        "2024-02-01\n" + PLAIN,
        "# a remark\n# " + PLAIN,
        PLAIN.replace("load\n", "load\nUTC,kW\n"),
        ",Meter 1\n" + PLAIN,
        "Export date,2024-02-01\n" + PLAIN.replace("time,load", "Moment,load\nUTC,kW"),
        "Logger,station\n" + PLAIN.replace("time,load", "TIMESTAMP,load\nTS,RN\n,Avg"),
        "time,load\nWed Jan 31 12:00:00 2024,1234.5\nWed Jan 31 13:00:00 2024,2.25\n",
        "sep=;\nZeit;load\n31.01.2024 12:00;1.234,5\n31.01.2024 13:00;2,25\n",
        "Horodate;load\n31/01/2024 12h00;1\u202f234,5\n31/01/2024 13h00;2,25\n",
        'when,load\n1/31/2024 12:00 PM,"1,234.5"\n1/31/2024 1:00 PM,2.25\n',
        'when,load\n"Wed, Jan 31, 2024 12:00",1234.5\n"Wed, Jan 31, 2024 13:00",2.25\n',
        "fecha,load\n31-ene-2024 12:00,1234.5 kW\n31-ene-2024 13:00,2.25 kW\n",
        "时间,load\n2024年1月31日 12:00,1234.5\n2024年1月31日 13:00,2.25\n",
        "load,t\n2.25,2024-01-31T14:00:00+01:00\n1234.5,2024-01-31T12:00:00.000Z\n",
        "time,load\n2024-01-31 13:00 CET,1234.5\n2024-01-31 08:00 -0500,2.25\n",
        "Datum;von;bis;load\n31.01.2024;12:00;13:00;1234,5\n31.01.2024;13:00;14:00;2,25\n",
        "date time load\n2024-01-31  12:00  1234.5\n2024-01-31  13:00     2.25\n",
        "Year,Month,Day,Hour,Minute,load\n2024,1,31,12,0,1234.5\n2024,1,31,13,0,2.25\n",
        "date,hour,load\n2024-01-31,12,1234.5\n2024-01-31,13,2.25\n",
        "time,load\n45322.5,1234.5\n45322.54167,2.25\n",
        "timestamp,load\n1706702400,1234.5\n1706706000,2.25\n",
        "timestamp,load\n1706702400000,1234.5\n1706706000000,2.25\n",
        "time,load\n202401311200,1234.5\n202401311300,2.25\n",
        "MESS_DATUM;load\n2024013112;1234.5\n2024013113;2.25\n",
        "time,load\n20240131:1200,1234.5\n20240131:1300,2.25\n",
        ",time,load,site\n0,2024-01-31 12:00,1234.5,A\n1,2024-01-31 13:00,2.25,A\n",
        ",load\n2024-01-31 12:00,1234.5\n2024-01-31 13:00,2.25\n",
        "end,start,load\n2024-01-31 13:00,2024-01-31 12:00,1234.5\n"
        "2024-01-31 14:00,2024-01-31 13:00,2.25\n",
        "MTU,load\n31.01.2024 12:00 - 31.01.2024 13:00,1234.5\n"
        "31.01.2024 13:00 - 31.01.2024 14:00,2.25\n",
    ],
)
def test_ordinary_ways_of_saving_read_the_same(read_text, text):
    assert_plain(read_text(text))


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32-be", "cp1252"])
def test_names_survive_each_encoding(read_text, codec):
    assert_plain(read_text(PLAIN.replace("load", "Débit €"), saved_as=codec), "Débit €")


def test_a_guessed_code_page_is_noted_and_can_be_set(read_text):
    text = PLAIN.replace("load", "нагрузка")
    assert "--encoding" in read_text(text, saved_as="cp1251").origin.notes[0]
    assert_plain(read_text(text, saved_as="cp1251", encoding="cp1251"), "нагрузка")


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        ("time,load\n01/02/2024 00:00,1\n01/02/2024 01:00,2\n", "date_order", "day_first"),
        ("time;load\n2024-02-01 00:00;1,000\n2024-02-01 01:00;2\n", "decimal", ","),
        ("time;load\n2024-02-01 00:00;1.000\n2024-02-01 01:00;2\n", "decimal", "."),
        ("a,b,load\n2024-02-01,2024-03-01,1\n2024-02-02,2024-03-02,2\n", "time_column", "a"),
        ("time,load\n2024-02-01 05:30 IST,1\n", "timezone", "Asia/Kolkata"),
    ],
)
def test_an_ambiguous_file_names_the_setting_that_settles_it(read_text, text, key, value):
    with pytest.raises(InputError, match=rf"weather\.{key} \(--{key.replace('_', '-')}\)"):
        read_text(text)
    assert read_text(text, **{key: value}).values["load"]["2024-02-01 00:00Z"] == 1


@pytest.mark.parametrize("second_day", ["02/02/2024", "02/02/24"])
def test_consecutive_days_settle_the_order_of_day_and_month(read_text, second_day):
    first_day = second_day.replace("02/", "01/", 1)
    values = read_text(f"time,load\n{first_day} 23:00,1\n{second_day} 00:00,2\n").values
    assert list(values.index) == list(pd.date_range("2024-02-01 23:00Z", periods=2, freq="h"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("2.25", "about 2"), "line 3: 'about 2' in column load is not a number"),
        (PLAIN.replace("2.25", "2,25"), "line 3: 3 cells under 2 column names"),
        (PLAIN.replace("13:00", "25:00"), "line 3: .* no valid time of day"),
        (PLAIN.replace("01-31 12", "02-31 12"), "line 2: '2024-02-31' is not a date"),
        (PLAIN.replace("13:00", "12:00"), "line 3: .* comes again .* in line 2"),
        (PLAIN.replace("1234.5", '"1234.5'), "line 2: a quotation mark is not closed"),
        (PLAIN + ",7\n2024-01-31 14:00,1\n", "line 4: the row has no time"),
        ("time,load\n2024-12-01 23:00,1\n13/01/2024 00:00,2\n", "swapped day and month"),
        ("a,b\n1,2\n3,4\n", "no column of dates and times"),
        ("time,site\n2024-01-31,A\n", "no column of numbers"),
        ("", "no rows of data"),
        ("\x00\x01\x02\x03binary data", "not text"),
    ],
)
def test_a_faulty_file_is_refused_with_place_and_cause(read_text, text, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_text(text)


@pytest.mark.parametrize("cell", ["", "n/a", "NaN", "#DIV/0!", "-9999", "-9999.0", "-999", "inf"])
def test_a_missing_value_never_becomes_a_number(read_text, cell):
    values = read_text(rows(("00:00", 1), ("01:00", cell), ("02:00", 3))).values
    np.testing.assert_array_equal(values["load"], [1, np.nan, 3])


def test_whole_numbers_next_to_a_kept_zero_show_a_thousands_mark(read_text):
    values = read_text(rows(("00:00", '"1,450"'), ("01:00", 987))).values
    assert list(values["load"]) == [1450, 987]


def test_hours_from_1_to_24_end_their_interval(read_text):
    text = "date,hour,load\n" + "".join(f"2024-01-31,{hour},{hour}\n" for hour in range(1, 25))
    assert read_text(text).values["load"][NOON] == 13


def test_equal_names_are_told_apart_by_their_groups(read_text):
    values = read_text(",wind,,load,\ntime,low,high,low,high\n2024-01-31,1,2,3,4\n").values
    assert values.iloc[0].to_dict() == {
        "wind low": 1,
        "wind high": 2,
        "load low": 3,
        "load high": 4,
    }


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("loads", [(1, 2, 3, 4), (5, 5, 5, 5)])
def test_the_hour_that_comes_twice_in_autumn_is_kept_twice(read_text, order, loads):
    lines = [f"2024-10-27 0{hour}:00,{x}\n" for hour, x in zip((1, 2, 2, 3), loads, strict=True)]
    values = read_text("time,load\n" + "".join(lines[::order]), timezone="Europe/Paris").values
    assert values.index[0] == pd.Timestamp("2024-10-26 23:00Z")
    assert tuple(values["load"]) == loads


def test_the_hour_skipped_in_spring_leaves_no_gap_and_may_not_appear(read_text):
    text = "time,load\n2024-03-31 01:00,1\n2024-03-31 03:00,2\n"
    assert list(read_text(text, timezone="Europe/Paris").values["load"]) == [1, 2]
    with pytest.raises(InputError, match=r"line 3: .* does not exist in Europe/Paris"):
        read_text(text.replace("03:00", "02:00"), timezone="Europe/Paris")


@pytest.mark.parametrize(
    ("table", "step", "expected"),
    [
        ((("00:00", 2), ("01:00", 4)), "30min", [2, 2, 4, 4]),
        ((("00:00", 1), ("00:30", 3), ("01:00", 5), ("01:30", 9)), "1h", [2, 7]),
        ((("00:00", 3), ("00:10", 6), ("00:20", 9)), "15min", [4, 8]),
        ((("00:00", 3), ("00:10", 6), ("00:15", 9), ("00:45", 1), ("01:00", 0)), "1h", [5.75, 0]),
        ((("00:00", 1), ("01:00", 2), ("03:00", 3), ("04:00", 4)), "1h", [1, 2, np.nan, 3, 4]),
    ],
)
def test_resampling_keeps_energy_and_gaps(read_text, table, step, expected):
    np.testing.assert_allclose(read_text(rows(*table), step).values["load"], expected)


def test_a_step_that_changes_within_a_file_is_not_a_gap(read_text):
    hourly = [(f"{hour:02}:00", 1) for hour in range(10)]
    finer = [(f"{hour}:{minute:02}", 3) for hour in range(10, 20) for minute in (0, 15, 30, 45)]
    assert list(read_text(rows(*hourly, *finer), "15min").values["load"]) == [1] * 40 + [3] * 40


def test_an_interval_that_lacks_samples_is_noted(read_text):
    table = [(f"0{n // 2}:{n % 2 * 30:02}", 1) for n in range(6) if n != 3]
    assert "1 of load" in read_text(rows(*table)).origin.notes[0]


def test_stamps_may_end_their_interval(read_text):
    assert_plain(read_text(rows(("13:00", 1234.5), ("14:00", 2.25)), stamp="end"))


def test_files_combine_by_time_and_by_column(tmp_path):
    (tmp_path / "a.csv").write_text(rows(("02:00", 3), ("03:00", 4)))
    (tmp_path / "b.csv").write_text(rows(("00:00", 1), ("01:00", 2), ("02:00", 3)))
    (tmp_path / "c.csv").write_text(rows(("00:00", 7), ("02:00", 8)).replace("load", "wind"))
    (tmp_path / "README.txt").write_text("From the island's operator.")
    (tmp_path / "photo.png").write_bytes(b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR")
    (tmp_path / ".old.csv").write_text(rows(("00:00", 99)))
    reading = read_series([tmp_path], pd.Timedelta("1h"))
    assert reading.values.to_dict("list") == {"load": [1, 2, 3, 4], "wind": [7, 7, 8, 8]}
    assert len(reading.origin.notes) == 2

    (tmp_path / "d.csv").write_text(rows(("00:00", 1), ("01:00", 5)))
    with pytest.raises(InputError, match=r"d\.csv and .*b\.csv differ in load at 2024-01-31T01"):
        read_series([tmp_path], pd.Timedelta("1h"))


def workbook(path: Path, **sheets) -> Path:
    book = openpyxl.Workbook()
    book.active.append(["A cover sheet"])
    for title, table in sheets.items():
        sheet = book.create_sheet(title)
        for row in table:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_may_mix_stored_numbers_with_text(tmp_path):
    day = datetime.date(2024, 1, 31)
    table = [
        ["Title"],
        ["Datum", "Uhrzeit", "load"],
        [day, datetime.time(12), "1.234,5"],
        [day, datetime.time(13), 2.25],
    ]
    assert_plain(read_series([workbook(tmp_path / "book.dat", data=table)], pd.Timedelta("1h")))


def test_two_sheets_of_series_need_a_choice(tmp_path):
    table = [line.split(",") for line in PLAIN.splitlines()]
    path = workbook(tmp_path / "book.xlsx", north=table, south=table)
    with pytest.raises(InputError, match=r"north, south.*weather\.sheet"):
        read_series([path], pd.Timedelta("1h"))
    assert_plain(read_series([path], pd.Timedelta("1h"), ReadOptions(sheet="south")))


@pytest.mark.parametrize("form", ["index", "naive", "zoned", "text"])
def test_parquet_holds_its_time_in_any_form(tmp_path, form):
    times = pd.date_range(NOON, periods=2, freq="h")
    frame = pd.DataFrame({"load": [1234.5, 2.25], "site": ["a", "b"]}, times)
    if form != "index":
        forms = {"naive": times.tz_localize(None), "zoned": times.tz_convert("Asia/Tokyo")}
        frame = frame.assign(when=forms.get(form, times.astype(str))).reset_index(drop=True)
    frame.to_parquet(tmp_path / "table.parquet")
    assert_plain(read_series([tmp_path], pd.Timedelta("1h")))


@pytest.mark.parametrize("name", ["cut.xlsx", "cut.parquet"])
def test_a_cut_binary_table_is_named(tmp_path, name):
    frame, path = pd.DataFrame({"time": ["2024-01-31"], "load": [1.0]}), tmp_path / name
    (frame.to_excel if name.endswith("xlsx") else frame.to_parquet)(path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match=f"{name}: truncated or damaged"):
        read_series([tmp_path], pd.Timedelta("1h"))


@pytest.mark.parametrize(("module", "limit"), [(read, "MAX_FILE_BYTES"), (cells, "MAX_ROWS")])
def test_a_file_beyond_a_limit_is_refused(read_text, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(InputError, match=r"above the limit of 2$"):
        read_text(PLAIN)


def test_a_result_beyond_the_limit_is_refused(read_text):
    with pytest.raises(InputError, match="rows, above the limit"):
        read_text("time,load\n2000-01-01,1\n2020-01-01,2\n", step="1s")


def test_ouessant_keeps_its_energy_at_a_quarter_of_an_hour(shared):
    path = shared / "data/ouessant/Ouessant_data_2016.csv"
    values = read_series([path], pd.Timedelta("15min")).values
    hourly = pd.read_csv(path, skiprows=1, index_col="time")
    assert len(values) == 4 * 8760
    pd.testing.assert_series_equal(values.sum() / 4, hourly.sum())
