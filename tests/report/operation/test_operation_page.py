"""operation.html: its size, and its plots in a browser."""

import base64
import html
import json
import os
import re
import shutil
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest
from made_runs import NAME, SHORT, SOUND, made_config, write_study

from droopmpc.model.grid import Grid
from droopmpc.report.operation import series


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("operation")
    outage = {"unit": NAME, "start": "2021-02-01T02:00", "end": "2021-02-01T04:00"}
    config = made_config(steps=72, outages=[outage], assumptions=[NAME])
    write_study(folder, config, {"guarded": SOUND, "load_following": SHORT})
    return folder


@pytest.fixture(scope="module")
def seen(folder):
    shutil.copy(Path(__file__).with_name("probe.html"), folder)
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    command = [
        shutil.which("chromium") or pytest.skip("chromium is not installed"),
        *("--headless", "--no-first-run", f"--user-data-dir={folder / 'browser'}"),
        *(f"--disable-{feature}" for feature in quiet),
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
        *("--allow-file-access-from-files", "--virtual-time-budget=600000", "--dump-dom"),
        (folder / "probe.html").as_uri(),
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", done.stdout, re.S)[1]))


def test_the_page_is_self_contained_and_starts_with_the_answer(folder):
    page = (folder / "operation.html").read_text("utf-8")
    assert set(re.findall(r'(?:src|href)="(#|.{5})', page)) == {"data:", "#"}
    assert re.search(r"</h1>\s*<p[^>]*><strong>Guarded is the cheapest strategy that", page)
    months = re.findall(r'"row">(\w+ 2021)</th>(.*)', page)
    assert [(name, re.findall(r">([\d.]+)<", cells)) for name, cells in months] == [
        ("Jan 2021", ["1", "240", "94", "94", "172"]),
        ("Feb 2021", ["2", "480", "187", "187", "343"]),
    ]


def test_a_phone_shows_names_as_text_and_needs_no_sideways_scroll(seen):
    assert (seen["heading"], seen["title"]) == (NAME, f"{NAME} · droopmpc")
    assert (seen["images"], seen["sideways"]) == (0, False)
    assert seen["first"][1][NAME] == "5 kW"


def test_picking_a_strategy_draws_it(seen):
    (first, served, picture), (picked, short, other) = seen["first"], seen["picked"]
    assert first.startswith("Guarded, 31 Jan 2021 00:00 to 3 Feb 2021 00:00")
    assert picked.startswith("Load following, 31 Jan")
    assert ("Unserved" in served, short["Unserved"]) == (False, "0.5 kW")
    assert picture != other


def test_buttons_a_drag_and_the_year_zoom_in(seen):
    assert "1 Feb 2021 00:00 to 24:00" in seen["day"][0]
    assert "1 Feb 2021 06:00 to 12:00" in seen["dragged"][0]
    assert "2 Feb 2021 00:00 to 24:00" in seen["clicked"][0]


def test_pointing_at_a_step_gives_its_values(seen):
    shown, values, _ = seen["step"]
    assert "1 Feb 2021 03:00 to 04:00" in shown
    expected = {"Demand": "10 kW", "wind": "8 kW", "Unserved": "2 kW", "Frequency": "50.00 Hz"}
    expected |= {"Stored at the end": "24 kWh", "Outside the intervals": "yes"}
    assert values.items() >= (expected | {"Out of service": NAME}).items()


def test_the_plot_tells_which_generators_ran(seen):
    assert seen["first"][1]["Running"] == f"{NAME} (25 %)"
    assert seen["dragged"][1]["Running"] == f"{NAME} (17 %)"  # at 08:00, of 06:00 to 12:00
    assert seen["step"][1]["Running"] == "none"


def unpacked(packed):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(packed["packed"])), np.uint8)
    steps = planes.reshape(2, -1).T.copy().view("<i2").reshape(len(packed["quanta"]), -1)
    levels = steps.cumsum(axis=1, dtype=np.int16)
    return {
        key: row * quantum for (key, quantum), row in zip(packed["quanta"], levels, strict=True)
    }


def test_too_much_data_is_merged_to_fit_and_keeps_rare_events(monkeypatch):
    monkeypatch.setattr(series, "MOST_BYTES", 3000)
    noise, rare = np.random.default_rng(1).uniform(-400, 400, 8000), np.zeros(8000)
    rare[[5, 4000]] = 1e-6, 100
    packed = series.pack({"noise": (noise, "mean"), "rare": (rare, "rare")}, 8000)
    found = unpacked(packed)
    assert (packed["stride"], len(packed["packed"]) <= 4000) == (8, True)
    assert found["noise"] == pytest.approx(noise.reshape(-1, 8).mean(axis=1), abs=0.051)
    assert list(found["rare"].nonzero()[0]) == [0, 500]


def test_many_units_of_a_kind_are_one_layer():
    generators = {f"g{n}": {"p_max": 1, "droop": 1, "cost": 1} for n in range(40)}
    (layer,) = series.layers(Grid.parse({"generators": generators}))
    assert (layer["name"], layer["units"]) == ("40 generators", list(generators))


def test_the_plots_have_each_plant_step_or_their_means_and_the_optimum_s_are_held(
    tmp_path, monkeypatch
):
    def plotted():
        page = write_study(
            tmp_path, made_config(step_hours=4, steps=2, plant_step_hours=1), {"mm": SOUND}
        )
        data = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
        return unpacked(data), zlib.decompress(base64.b64decode(data["running"]))

    found, running = plotted()
    assert found["1.power2"] == pytest.approx([20, 0, 0, 0] * 2)
    assert found["0.power2"] == pytest.approx([5] * 8)
    assert found["0.energy"] == pytest.approx(10 + 0.5 * np.arange(1, 9))
    assert list(running) == [0b11111111, 0b00010001]
    monkeypatch.setattr(series, "MOST_VALUES", 100)
    found, unmerged = plotted()
    assert (list(found["1.power2"]), unmerged) == (pytest.approx([10, 0] * 2), running)
