"""Logs whose clock changes at another hour than their zone's, or that lack the repeated hour."""

import numpy as np
import pandas as pd
import pytest

from droopmpc.base.errors import InputError

NIGHTS = {"2024-03-31 01:00": (1, 2), "2024-10-27 01:00": (2, 1)}
"""When the clocks of Paris change, in UTC, and their hours ahead before and after."""


def log(night, step, late):
    """The moments in UTC, and the hours ahead of a logger that changes `late` after Paris."""
    change = pd.Timestamp(night)
    times = pd.date_range(change - pd.Timedelta("6h"), change + pd.Timedelta("6h"), freq=step)
    return times, np.where(times < change + pd.Timedelta(late), *NIGHTS[night])


def text(times, ahead, labels=None, order=1):
    wall = times + pd.to_timedelta(ahead, "h")
    zones = [""] * len(times) if labels is None else [f"+0{hours}:00" for hours in labels]
    rows = [f"{t}{zone},{n}\n" for n, (t, zone) in enumerate(zip(wall, zones, strict=True))]
    return "time,load\n" + "".join(rows[::order])


def assert_in_place(reading, times, note):
    assert reading.values.index[0] == times[0].tz_localize("UTC")
    assert list(reading.values["load"]) == list(range(len(times)))
    assert [note in own for own in reading.origin.notes] == ([True] if note else [])


@pytest.mark.parametrize("night", NIGHTS)
@pytest.mark.parametrize(("step", "order"), [("1h", 1), ("15min", 1), ("10min", -1)])
@pytest.mark.parametrize("late", ["-1h", "0h", "1s", "1h"])
def test_a_clock_that_changes_an_hour_off_is_followed(read_text, night, step, order, late):
    times, ahead = log(night, step, late)
    reading = read_text(text(times, ahead, order=order), step, timezone="Europe/Paris")
    assert_in_place(reading, times, "" if late == "0h" else "own change of clock is followed")


@pytest.mark.parametrize("night", NIGHTS)
@pytest.mark.parametrize("step", ["1h", "15min"])
@pytest.mark.parametrize("late", ["-1h", "0h", "1h"])
def test_an_offset_that_changes_an_hour_off_yields_to_the_clock(read_text, night, step, late):
    times, ahead = log(night, step, "0h")
    reading = read_text(text(times, ahead, log(night, step, late)[1]), step)
    assert_in_place(reading, times, "" if late == "0h" else "the clock is followed")


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("step", ["1h", "15min"])
def test_a_missing_repeated_hour_is_a_gap_with_a_note(read_text, step, labelled):
    times, ahead = log("2024-10-27 01:00", step, "0h")
    kept = np.asarray(times.hour != 1)
    file = text(times[kept], ahead[kept], ahead[kept] if labelled else None)
    reading = read_text(file, step, timezone="Europe/Paris")
    assert list(reading.values["load"].isna()) == list(~kept)
    assert ["leaves a gap" in note for note in reading.origin.notes] == [True]


def test_a_logger_whose_seconds_drift_keeps_both_passes_of_the_hour(read_text):
    times, ahead = log("2024-10-27 01:00", "10min", "0h")
    drifting = times + pd.to_timedelta(np.arange(len(times)), "s")
    reading = read_text(text(drifting, ahead), "601s", timezone="Europe/Paris")
    assert_in_place(reading, times, "")


@pytest.mark.parametrize("step", ["10min", "1h", "2h"])
def test_a_clock_that_never_changes_is_still_refused(read_text, step):
    times = pd.date_range("2024-03-30 20:00", "2024-03-31 08:00", freq=step)
    with pytest.raises(InputError, match="ignores summer time"):
        read_text(text(times, np.zeros(len(times))), timezone="Europe/Paris")
