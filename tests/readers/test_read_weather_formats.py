"""Each weather format's zone, stamp, units, heights and codes, on small made-up files.

In every file, the hour from 12:00 UTC on 1 June has 5 m/s, 600 W/m² and 20 °C.
"""

import json

import numpy as np
import pandas as pd
import pytest

from droopmpc.base.errors import InputError
from droopmpc.readers.merge import read_series

NOON = {"wind_speed": 5, "ghi": 600, "temp_air": 20}


def nsrdb(zone, *rows, source="NSRDB", names="Minute,GHI,Temperature,Wind Speed"):
    return (
        "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
        f"{source},1,-,18.1,-15.4,{zone},20.5,-1\nYear,Month,Day,Hour,{names}\n"
    ) + "".join(f"{row}\n" for row in rows)


def pvgis(names, row, plane="Slope: 0 deg.\nAzimuth: 0 deg."):
    return (
        "Latitude (decimal degrees):\t18.1\nLongitude (decimal degrees):\t-15.4\n"
        f"Elevation (m):\t20\nRadiation database:\tPVGIS-ERA5\n\n{plane}\ntime,{names},T2m,WS10m\n"
        f"20200601:1230,{row},20,5\n\nT2m: 2-m air temperature\n"
    )


def pvgis_json(mounting):
    plane = {mounting: {"slope": {"value": 0}, "azimuth": {"value": 0}}}
    place = {"latitude": 18.1, "longitude": -15.4, "elevation": 20}
    row = {"time": "20200601:1210", "G(i)": 600, "T2m": 20, "WS10m": 5, "P": 450}
    inputs = {"location": place, "mounting_system": plane}
    return json.dumps({"inputs": inputs, "outputs": {"hourly": [row]}}, indent=1)


def power(clock, unit, names, *rows):
    return (
        f"-BEGIN HEADER-\nDates (month/day/year): 06/01/2020 through 06/01/2020 in {clock}\n"
        "Location: Latitude  18.1   Longitude -23.4\nThe value for missing source data: -999\n"
        f"ALLSKY_SFC_SW_DWN   All Sky Irradiance ({unit})\nT2M   Temperature (C)\n-END HEADER-\n"
        f"YEAR,{names},ALLSKY_SFC_SW_DWN,T2M,WS50M,WS10M\n"
    ) + "".join(f"{row}\n" for row in rows)


POWER_JSON = {
    "geometry": {"coordinates": [-23.4, 18.1, 20]},
    "properties": {"parameter": {"T2M": {"2020060110": 20}, "WS10M": {"2020060110": 5}}},
    "header": {"fill_value": -999, "time_standard": "LST"},
    "parameters": {"T2M": {"units": "C"}, "WS10M": {"units": "m/s"}},
}
METEO_SITE = (
    "latitude,longitude,elevation,utc_offset_seconds,timezone\n18.1,-15.4,20,7200,Europe/Rome\n"
)
METEO = (
    f"{METEO_SITE}\ntime,temperature_2m (°F)\n2020-06-01T09:45,70\n\n"
    "time,temperature_2m (°F),windspeed_10m (km/h),shortwave_radiation (W/m²)\n"
    "2020-06-01T14:00,67,16,500\n2020-06-01T15:00,69,20,600\n2020-06-01T16:00,70,30,700\n\n"
    "time,temperature_2m_max (°F)\n2020-06-01,80\n"
)
METEO_JSON = {
    **{"latitude": 18.1, "longitude": -15.4, "utc_offset_seconds": 7200},
    "hourly_units": {"wind_speed_100m": "m/s", "shortwave_radiation_instant": "W/m²"},
    "hourly": {
        "time": [1591012800, 1591016400, 1591020000],
        "wind_speed_100m": [4, 6, None],
        "shortwave_radiation_instant": [550, 650, 700],
    },
}


def cams(clock, period):
    return (
        "# Latitude (positive North, ISO 19115): 18.1\n# Longitude (positive East): -15\n"
        f"# Time reference: {clock}\n# Observation period;TOA;Clear sky GHI;GHI\n"
        f"2020-06-01T{period[0]}:00.0/2020-06-01T{period[1]}:00.0;300.0;250.0;150.0\n"
    )


def anywhere(kind, method, *stamps):
    return (
        f'0,"Isle, North",NA,-1,18.1,-15.4,20,"Type: {kind} / Averaging Method: {method}"\n'
        "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,AmbientTemperature (deg C),"
        f"WindSpeed (m/s)\n06/01/2020 {stamps[0]},600,20,5\n06/01/2020 {stamps[1]},-999,1,1\n"
    )


def tmy2(hour, ghi):
    row = list(f" 880601{hour}" + "0" * 133)
    row[17:21], row[67:71], row[95:98] = ghi, "0200", "050"
    return "".join(row) + "\n"


def epw(site, comment, *rows, per_hour=1):
    return (
        f"LOCATION,{site}\nCOMMENTS 2,{comment}\nDATA PERIODS,1,{per_hour},Data,Monday\n"
        + "".join(
            f"2020,6,1,{when},?,20{',0' * 6},{ghi}{',0' * 7},5{',0' * 13}\n" for when, ghi in rows
        )
    )


def surfrad(minute, ghi):
    others = " 0.0 0" * 14
    return f" 2020 153 6 1 12 {minute} 12.0 30.0 {ghi}{others} 20.0 0 50.0 0 5.0 0 9.0 0 9.0 0\n"


def crn(time, ghi):
    site, rest = "2.6 -15.40 18.10", "4.0 C 0 9 0 -99.000 -9999.0 9 0 5.00 0"
    return f"03047 20200601 {time} 20200601 0710 {site} 20.0 0.0 {ghi} {rest}\n"


MIDC = "Global 40-South [W/m^2],Global Horiz [W/m^2],Peak Wind Speed @ 30ft [mph],"
MIDC += "Avg Wind Speed @ 30ft [m/s],CR1000 Temp [deg C],Dry Bulb Temp [deg F]"
ALL, YEAR = "wind_speed ghi temp_air", 2020
FILES = {
    # name: text, year, quantities, height of the wind
    "nsrdb": (nsrdb(-1, "2020,6,1,11,30,600,20,5", "2020,6,1,12,30,1,1,1"), YEAR, ALL, 2),
    "nsrdb, readings on the hour, half-hour zone": (
        nsrdb(
            5.5, *(f"2020,6,1,{t},20,5" for t in ("17,30,500", "18,0,600", "18,30,700", "19,0,0"))
        ),
        *(YEAR, ALL, 2),
    ),
    "nsrdb, typical": (
        nsrdb(0, "2003,5,31,23,30,0,1,1", *(f"2012,6,1,{h},30,600,20,5" for h in (11, 12))),
        *(2001, ALL, 2),
    ),
    "sam solar": (
        nsrdb(0, "2020,6,1,12,600,20,5", "2020,6,1,13,1,1,1", source="TMY3", names="GHI,Tdry,Wspd"),
        *(YEAR, ALL, None),
    ),
    "pvgis": (pvgis("G(i)", 600), YEAR, ALL, 10),
    "pvgis, components": (pvgis("Gb(i),Gd(i),Gr(i)", "450,150,0"), YEAR, ALL, 10),
    "pvgis, tilted": (pvgis("G(i)", 9, "Slope: 30 deg."), YEAR, "wind_speed temp_air", 10),
    "pvgis json": (pvgis_json("fixed"), YEAR, ALL, 10),
    "pvgis json, tracking": (pvgis_json("inclined_axis"), YEAR, "wind_speed temp_air", 10),
    "pvgis epw": (
        epw("-,-,-,ECMWF/ERA,-,18.1,-15.4,-1,20", "Irradiance Time Offset (h):-0.5", ("13,0", 600)),
        *(YEAR, ALL, 10),
    ),
    "epw, a row missing": (
        epw(
            "A,B,C,D,E,1,18.1,-15.4,-1,20,BWh",
            "",
            ("11,30", 1),
            ("12,30", 500),
            ("12,60", 700),
            per_hour=2,
        ),
        *(YEAR, ALL, 10),
    ),
    "power": (power("LST", "Wh/m^2", "MO,DY,HR", "2020,6,1,10,600,20,9,5"), YEAR, ALL, 10),
    "power, utc": (power("UTC", "MJ/hr", "MO,DY,HR", "2020,6,1,12,2.16,20,9,5"), YEAR, ALL, 10),
    "power, daily": (power("UTC", "kW-hr/m^2/day", "DOY", "2020,153,14.4,20,9,5"), YEAR, ALL, 10),
    "power json": (json.dumps(POWER_JSON), YEAR, "wind_speed temp_air", 10),
    "open-meteo": (METEO, YEAR, ALL, 10),
    "open-meteo json": (json.dumps(METEO_JSON), YEAR, "wind_speed ghi", 100),
    "cams": (cams("Universal time (UT)", ("12:00", "12:15")), YEAR, "ghi", None),
    "cams, solar time": (cams("True solar time (TST)", ("11:30", "11:45")), YEAR, "ghi", None),
    "solaranywhere": (anywhere("Timeseries", "End of Period", "12:00", "13:00"), YEAR, ALL, 10),
    "solaranywhere, typical": (
        anywhere("Typical Year", "Beginning of Period", "11:00", "12:00"),
        *(2001, ALL, 10),
    ),
    "tmy2": (
        f" 12345 SAN JUAN SUR           PR  -1 N 18  6 W  15 24    20\n"
        f"{tmy2(12, '0600')}{tmy2(13, '9999')}",
        *(2001, ALL, 10),
    ),
    "wind toolkit": (
        "SiteID,1,Site Timezone,-8,Data Timezone,0,Longitude,-15.4,Latitude,18.1\nYear,Month,Day,"
        "Hour,Minute,wind speed at 40m (m/s),wind speed at 100m (m/s),air temperature at 2m (C)\n"
        "2020,6,1,12,30,1,5,20\n2020,6,1,13,30,1,1,1\n",
        *(YEAR, "wind_speed temp_air", 100),
    ),
    "pvwatts": (
        "PVWatts Hourly PV Performance Data\nLatitude (DD),18.1\nLongitude (DD),-15.4\n\nMonth,Day,"
        "Hour,Ambient Temperature (C),Wind Speed (m/s),AC System Output (W)\n6,1,11,20,5,450\n",
        *(2001, "wind_speed temp_air", None),
    ),
    "surfrad": (
        f" Table Rock\n 18.10 15.40 20 m version 1\n{surfrad(3, '600.0 0')}{surfrad(6, '9.0 1')}"
        + surfrad(9, "-9999.9 1"),
        *(YEAR, ALL, 10),
    ),
    "midc": (
        f"DATE (MM/DD/YYYY),CST,{MIDC}\n6/1/2020,6:01,1,600,1,5,1,68\n"
        "6/1/2020,6:02,1,-7999,1,5,1,68\n",
        *(YEAR, ALL, 9.14),
    ),
    "midc, hourly": (
        f"DATE (MM/DD/YYYY),HOUR-HST,{MIDC}\n6/1/2020,2,1,1,1,1,1,1\n6/1/2020,3,1,600,1,5,1,68\n"
        "6/1/2020,4,1,1,1,1,1,1\n6/1/2020,24,1,1,1,1,1,1\n",
        *(YEAR, ALL, 9.14),
    ),
    "midc, raw with more cells than names": (
        f",Year,DOY,PST,{MIDC}\n0,2020,153,459,1,600,1,5,1,68,7\n0,2020,153,500,1,600,1,5,1,68,7\n",
        *(YEAR, ALL, 9.14),
    ),
    "srml": (
        "94255\t2020\t1001\t0\t9300\t0\t9210\t0\n153\t450\t9\t99\t20\t12\t5\t12\n"
        "153\t455\t600\t12\t20\t12\t5\t12\n153\t500\t600\t12\t20\t12\t5\t12\n"
        "153\t505\t9\t12\t9\t12\t9\t12\n",
        *(YEAR, ALL, None),
    ),
    "crn": (crn(1255, "9 3") + crn(1300, "600 0") + crn(1305, "9 0"), YEAR, ALL, 1.5),
    "crn, hourly": (
        f"03047 20200601 1300 20200601 0800 2.6 -15.40 18.10 9.0 20.0 9.0 9.0 0.0 600{' 0' * 24}\n",
        *(YEAR, "ghi temp_air", None),
    ),
    "ndbc, real time": (
        "#YY  MM DD hh mm WDIR WSPD GST ATMP WTMP\n#yr  mo dy hr mn degT m/s  m/s degC degC\n"
        "2020 06 01 13 10 10 9.0 MM 9.0 MM\n2020 06 01 13 00 10 5.0 MM MM MM\n"
        "2020 06 01 12 50 10 MM MM 20.0 MM\n",
        *(YEAR, "wind_speed temp_air", None),
    ),
    "ndbc, old": (
        "YY MM DD hh WD WSPD GST ATMP\n96 06 01 13 10 5.0 99.0 20.0\n"
        "96 06 01 14 10 99.0 99.0 999.0\n",
        *(1996, "wind_speed temp_air", None),
    ),
    "ndbc, at minute 50": (
        "YYYY MM DD hh mm WD WSPD GST\n2020 06 01 12 50 10 5.0 9.0\n2020 06 01 13 50 10 9.0 9.0\n",
        *(YEAR, "wind_speed", None),
    ),
}


def assert_noon(reading, year, quantities, height):
    noon = reading.values.filter(list(NOON)).loc[pd.Timestamp(f"{year}-06-01 12:00Z")]
    assert noon.to_dict() == pytest.approx({n: NOON[n] for n in quantities.split()}, rel=1e-3)
    assert reading.origin.wind_height == height
    assert reading.origin.typical_year == (year == 2001)
    if reading.origin.latitude is not None:
        assert (reading.origin.latitude, -24 < reading.origin.longitude < -14) == (18.1, True)


@pytest.mark.parametrize("name", FILES)
def test_each_format_is_read_by_its_own_conventions_in_any_encoding(read_text, name):
    text, *expected = FILES[name]
    anchor = pd.Timestamp("2020-06-01 12:00Z")
    assert_noon(read_text(text, anchor=anchor), *expected)
    assert_noon(read_text(text.replace("\n", "\r\n"), saved_as="utf-16", anchor=anchor), *expected)


@pytest.mark.parametrize("name", ["nsrdb", "power", "midc", "pvwatts", "epw, a row missing"])
def test_a_format_survives_a_spreadsheet(read_text, tmp_path, name):
    text, *expected = FILES[name]
    assert_noon(read_text(text.replace(",", ";").replace(".", ",")), *expected)
    cells = pd.Series(text.splitlines()).str.split(",", expand=True)
    numbers = cells.apply(pd.to_numeric, errors="coerce")
    cells.astype(object).mask(numbers.notna(), numbers).to_excel(
        tmp_path / "a.xlsx", header=False, index=False
    )
    assert_noon(read_series([tmp_path / "a.xlsx"], pd.Timedelta("1h")), *expected)


@pytest.mark.parametrize("name", ["solaranywhere", "tmy2", "ndbc, old"])
def test_a_formats_code_for_missing_is_no_value(read_text, name):
    last = read_text(FILES[name][0]).values.iloc[-1]
    assert np.isnan(last.get("ghi", last["wind_speed"]))


def test_zero_bytes_between_crn_rows_are_passed_over(read_text):
    text = crn(1255, "600 0") + "\0" * 90 + "\n" + crn(1300, "600 0")
    assert_noon(read_text(text), *FILES["crn"][1:])


@pytest.mark.parametrize(
    ("name", "column", "quantity", "value"),
    [
        ("nsrdb", "GHI", "ghi", 600),
        ("power", "WS50M", "wind_speed", 9),
        ("open-meteo", "shortwave_radiation (W/m²)", "ghi", 600),
        ("open-meteo", "windspeed_10m (km/h)", "wind_speed", 5),
    ],
)
def test_a_study_may_name_a_formats_own_column(read_text, name, column, quantity, value):
    values = read_text(FILES[name][0], quantities={column: quantity}).values
    assert values[column]["2020-06-01 12:00Z"] == pytest.approx(value)


@pytest.mark.parametrize("name", ["nsrdb", "open-meteo", "midc"])
def test_a_format_is_known_with_its_columns_in_another_order(read_text, name):
    text, *expected = FILES[name]
    lines = (",".join(line.split(",")[::-1]) for line in text.splitlines())
    assert_noon(read_text("\n".join(lines)), *expected)


def test_power_columns_keep_their_names_and_units(read_text):
    for name, column in (("pvgis json", "P"), ("pvwatts", "AC System Output (W)")):
        reading = read_text(FILES[name][0])
        assert (list(reading.values[column]), reading.origin.units[column]) == ([450], "W")


@pytest.mark.parametrize(("zone", "hour"), [("UTC", 12), ("America/New_York", 16)])
def test_an_unnamed_zone_is_standard_time_as_set_or_else_a_noted_guess(read_text, zone, hour):
    reading = read_text(FILES["pvwatts"][0], timezone=zone)
    assert reading.values.index[0] == pd.Timestamp(f"2001-06-01 {hour}:00Z")
    assert any("read as UTC-1" in note for note in reading.origin.notes) == (zone == "UTC")


def test_sam_wind_is_a_year_at_the_height_that_is_set(read_text):
    head = "1,Isle,,,2012,18.1,-15.4,20\nMade up\nTemperature,Pressure,Speed,Direction,Speed\n"
    text = f"{head}C,atm,m/s,degrees,m/s\n50,50,50,50,110\n-2,1,3,0,4\n" + "9,1,9,0,9\n" * 8759
    reading = read_text(text, wind_height=110.0, timezone="UTC-7")
    assert reading.values.loc["2001-01-01 07:00Z"].to_dict() == {"wind_speed": 4, "temp_air": -2}
    assert (reading.origin.wind_height, reading.origin.altitude) == (110, 20)
    with pytest.raises(InputError, match=r"wind at 50, 110 m; set weather\.wind_height"):
        read_text(text, wind_height=80.0)
    with pytest.raises(InputError, match="truncated: 8,759 rows"):
        read_text(text.removesuffix("9,1,9,0,9\n"))


def test_a_real_year_from_july_to_june_is_no_typical_year(read_text):
    rows = (f"{day},12,30,1,1,1" for day in ("2019,7,1", "2019,7,2", "2020,6,29", "2020,6,30"))
    assert read_text(nsrdb(0, *rows)).values.index[0].year == 2019


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("nsrdb", "6,1,12,30", "6,31,12,30", "line 5: no valid date"),
        ("nsrdb", "30,1,1,1", "30,1,some,1", "line 5: 'some'"),
        ("nsrdb", "30,1,1,1\n", "30,1", "line 5: truncated"),
        ("nsrdb", ",-1,20.5", ",-60,20.5", "no valid time zone"),
        ("power", "Wh/m^2", "lux", "unknown units 'lux'"),
        ("pvgis json", '"outputs"', "", "line .*damaged JSON"),
        ("cams", ";GHI", ";Clear sky BHI", "clear sky is not the weather"),
        ("midc", "CST", "XST", "unknown time zone"),
        ("ndbc, old", "96 06 01 14", "96 13 01 14", "line 3: no valid date"),
        ("tmy2", "9999", "99", "line 3: truncated"),
    ],
)
def test_a_faulty_file_is_refused_with_place_and_cause(read_text, name, old, new, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_text(FILES[name][0].replace(old, new))
