"""ERA5's netCDF files: both layouts, grids, two files of one request, and ERA5-Land's sums."""

import zipfile

import netCDF4
import numpy as np
import pandas as pd
import pytest

from droopmpc.base.errors import InputError
from droopmpc.readers.hints import ReadOptions
from droopmpc.readers.merge import read_series

HOURS = np.arange(25)
SUN = np.maximum(0, 600 - 100 * np.abs(HOURS - 13.0))
"""In W/m², in the hour up to each stamp."""
UNITS = {"u": "m s**-1", "v": "m s**-1", "t": "K", "s": "J m**-2", "m": "W m**-2"}
READINGS = {"u10": 0 * HOURS + 3, "v10": 0 * HOURS - 4, "t2m": 280.65 + HOURS}
NOON = {"wind_speed": 5, "ghi": 600, "temp_air": 20}


def era5(path, variables, old=False, longitudes=(332.0,), hours=HOURS):
    """From 1 June 2020. Only the last longitude has values, and in an old file two `expver`."""
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT" if old else "NETCDF4") as file:
        clock = "time" if old else "valid_time"
        axes = {clock: hours} | ({"expver": [1, 5]} if old else {})
        axes |= {"latitude": [39.0], "longitude": longitudes}
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", [name])[:] = values
        file[clock].units = "hours since 2020-06-01"
        for name, values in variables.items():
            variable = file.createVariable(name, "f4", list(axes), fill_value=-32767)
            variable.units = UNITS[name[0]]
            if old:
                variable[:13, 0, 0, -1], variable[13:, 1, 0, -1] = values[:13], values[13:]
            else:
                variable[:, 0, -1] = values
    return path


def read(path, **options):
    return read_series([path], pd.Timedelta("1h"), ReadOptions(**options))


@pytest.mark.parametrize(
    ("irradiance", "old"),
    [
        ({"ssrd": SUN * 3600}, False),
        ({"msdwswrf": SUN}, True),
        ({"ssrd": SUN.cumsum() * 3600}, False),
    ],
)
def test_irradiance_ends_its_hour_and_readings_meet_at_its_ends(tmp_path, irradiance, old):
    reading = read(era5(tmp_path / "a.nc", READINGS | irradiance, old))
    assert reading.values.loc["2020-06-01 12:00Z"].to_dict() == pytest.approx(NOON, rel=1e-5)
    assert reading.values["ghi"]["2020-06-01 22:00Z"] == 0
    assert (reading.origin.longitude, reading.origin.wind_height) == (-28, 10)


def test_the_two_files_of_a_zipped_request_combine(tmp_path):
    with zipfile.ZipFile(tmp_path / "request.nc", "w") as archive:
        archive.write(era5(tmp_path / "instant", READINGS), "instant.nc")
        archive.write(era5(tmp_path / "accum", {"ssrd": SUN * 3600}), "accum.nc")
    noon = read(tmp_path / "request.nc").values.loc["2020-06-01 12:00Z"]
    assert noon.to_dict() == pytest.approx(NOON, rel=1e-5)


def test_a_grid_needs_the_site(tmp_path):
    path = era5(tmp_path / "a.nc", READINGS, longitudes=(331.75, 332.0))
    for options in ({}, {"longitude": 28.0}):
        with pytest.raises(InputError, match=r"longitude -28.25 to -28; set weather\.latitude"):
            read(path, **options)
    assert read(path, longitude=-28.05).values["wind_speed"].iloc[0] == 5


@pytest.mark.parametrize("hours", [3, 6])
@pytest.mark.parametrize("from_midnight", [True, False])
def test_sums_from_midnight_are_known_at_a_coarser_step(tmp_path, hours, from_midnight):
    sums = (SUN.cumsum() if from_midnight else SUN) * 3600
    path = era5(tmp_path / "a.nc", {"ssrd": sums[::hours]}, hours=HOURS[::hours])
    noon = read(path).values["ghi"]["2020-06-01 11:00Z"]
    assert noon == pytest.approx(SUN[13 - hours : 13].mean() if from_midnight else SUN[12])
