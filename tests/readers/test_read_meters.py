"""Registers that drop to zero, and energy that is filled in at a coarser step than the rows."""

import numpy as np
import pandas as pd
import pytest

from droopmpc.forecast.meters import find_meters
from droopmpc.study.config import load_config

NAN = np.nan


def table(values, step="1h", first="2025-03-14"):
    times = pd.date_range(first, periods=len(values), freq=step)
    return "time,e (kWh)\n" + "".join(f"{t},{x}\n" for t, x in zip(times, values, strict=True))


@pytest.mark.parametrize(
    ("readings", "growth", "false"),
    [
        ([900, 910, 0, 940, 945], [10, 15, 15, 5], True),
        ([0, 900, 910, 915, 0], [NAN, 10, 5, NAN], True),
        ([0, 0, 900, 910, 0, 0, 910, 915, 0, 0], [0, 0, 10, 0, 0, 0, 5, 0, 0], True),
        ([0, 0, 8, 18, 25], [0, 8, 10, 7], False),
        ([900, 910, 0, 8, 18], [10, NAN, 8, 10], False),
        ([10, 30, 0, 2, 0, 5, 25], [20, NAN, 2, NAN, 5, 20], False),
    ],
    ids=["one reading", "at the ends", "nights", "a new meter", "a reset", "reset each night"],
)
def test_zeros_are_passed_over_where_a_register_resumes(read_text, readings, growth, false):
    reading = read_text(table(readings), registers=["e (kWh)"])
    np.testing.assert_array_equal(reading.values["e (kWh)"][:-1], growth)
    assert any("without being reset" in note for note in reading.origin.notes) == false


@pytest.mark.parametrize("is_register", [True, False])
def test_a_sleeping_register_is_known_in_rows_finer_than_the_step(read_text, tmp_path, is_register):
    hours = np.arange(3 * 96) / 4 % 24
    use = np.where((hours > 6.3) & (hours < 19.3), 2 + np.arange(3 * 96) % 3, 0)
    reading = read_text(
        table(np.where(use, 5000 + use.cumsum(), 0) if is_register else use, "15min")
    )
    (tmp_path / "study.yaml").write_text("profiles: {pv: {kind: column, column: e (kWh)}}")
    inputs = load_config(tmp_path / "study.yaml").inputs()
    meters = find_meters(reading, inputs.model_copy(update={"power_unit": "kW"}))
    assert (meters.registers if is_register else meters.amounts) == {"e (kWh)"}


@pytest.mark.parametrize(
    ("row", "stamp", "first"),
    [(0, "start", "00:00"), (3, "start", "00:00"), (3, "end", "00:15"), (0, "end", "00:15")],
)
def test_hourly_energy_in_one_of_its_quarters_is_the_whole_hours(read_text, row, stamp, first):
    hourly = [40, 44, 48, "-", 56, 60, *range(1, 13)]
    cells = [energy if quarter == row else "-" for energy in hourly for quarter in range(4)]
    text = table(cells, "15min", f"2025-03-14 {first}")
    reading = read_text(text, "30min", stamp=stamp, amounts=["e (kWh)"])
    assert reading.values.index[0] == pd.Timestamp("2025-03-14 00:00Z")
    np.testing.assert_array_equal(
        reading.values["e (kWh)"][:12], np.repeat([40, 44, 48, NAN, 56, 60], 2)
    )
    assert reading.row_hours["e (kWh)"].longest == 1


@pytest.mark.parametrize(
    "cells", [[5, "", 5, 5, "", "", 5, 5, "", 5], [5] * 30 + ["", 5, "", 5] + [5] * 30]
)
def test_energy_that_is_missing_here_and_there_stays_missing(read_text, cells):
    values = read_text(table(cells, "15min"), "15min", amounts=["e (kWh)"]).values
    np.testing.assert_array_equal(values["e (kWh)"], [20 if cell else NAN for cell in cells])
