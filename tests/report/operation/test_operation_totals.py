"""The table of `operation`, its answer in words, and its check."""

import re

import numpy as np
import pandas as pd
import pytest
from made_runs import NAME, SHORT, SOUND, made_config, write_run, write_study

from droopmpc.base.errors import DroopmpcError
from droopmpc.report.operation.check import check_operation
from droopmpc.report.operation.clock import Clock
from droopmpc.report.operation.runs import Run

CHEAP = SOUND | {f"power_{NAME}": [10, 0, 0, 0], "cost": [8, 3, -0.4, 0]}


def table_in(folder):
    return pd.read_csv(folder / "tables" / "operation.csv", index_col="strategy")


def check(folder):
    check_operation(folder / "tables" / "operation.csv", folder / "checked.txt")
    return (folder / "checked.txt").exists()


def test_totals_are_those_of_a_hand_calculation(tmp_path):
    page = write_study(tmp_path, made_config(), {"prescient": SOUND, "mm": SHORT})
    table = table_in(tmp_path)
    assert list(table)[:6] == ["cost", "above_optimum", "fuel", "unserved", "curtailed", "starts"]
    expected = {
        **{"cost": 28.6, "above_optimum": 100 * 13 / 15.6, "yearly_cost": 28.6 * 2190},
        **{"fuel": 20, "unserved": 2, "curtailed": 1, "starts": 1, "dumped": 2},
        **{"cost_fuel": 10, "cost_running": 2, "cost_starts": 3, "cost_unserved": 10},
        **{"cost_wear": 1, "cost_reserve": 3, "cost_stored": -0.4, "reserve_shortfall": 3},
        **{"renewable_share": 100 * 18 / 38, "running_hours": 1, "storage_cycles": 0.1},
        **{"frequency_min": 49.5, "frequency_max": 51, "violations": 0},
    }
    assert dict(table.loc["mm", list(expected)]) == pytest.approx(expected, abs=1e-4)
    assert "MM costs 28.6 EUR in 4 hours, 83.3 % above the optimum of 15.6 EUR." in page
    assert "It leaves 2.00 kWh unserved and breaks no limit." in page
    assert "<strong>1 of 4 steps\n(25.0 %)</strong>. In 1 of them" in page
    assert check(tmp_path)


def test_weights_price_every_switch_and_each_step(tmp_path):
    weights = {"cost": 0.5, "cost_on": 2, "cost_switch": 3}
    write_study(tmp_path, made_config(step_hours=0.5, grid={"generators": {NAME: weights}}), {})
    parts = table_in(tmp_path).loc["optimum", ["cost_fuel", "cost_running", "cost_starts", "fuel"]]
    assert list(parts) == [10, 2, 6, 10]


def test_a_lower_bound_is_labelled_and_shows_no_dispatch(tmp_path):
    bound = {"exact": False, "bound": 14.3, "note": "Two storages."}
    page = write_study(tmp_path, made_config(), {"guarded": SHORT}, bound)
    table = table_in(tmp_path)
    assert list(table["cost"]) == [14.3, 28.6]
    assert table.loc["optimum", ["fuel", "starts", "cost_fuel"]].isna().all()
    assert "100.0 % above a proven lower bound of 14.3 EUR" in page
    assert "Optimum" not in page
    assert "Lower bound" in (tmp_path / "tables" / "operation.md").read_text("utf-8")
    assert check(tmp_path)


def test_a_row_below_the_optimum_fails_the_check(tmp_path):
    write_study(tmp_path, made_config(), {"guarded": CHEAP})
    with pytest.raises(DroopmpcError, match=r"guarded broke no limit and costs 10\.6, below"):
        check(tmp_path)


@pytest.mark.parametrize("breach", ["violation", "outside_band", "reserve_shortfall"])
def test_a_row_that_broke_a_limit_is_flagged_instead(tmp_path, breach):
    config = made_config(grid={"reserve": {"price_energy": None}})
    rows = {"guarded": CHEAP | {breach: [0, 1, 0, 0]}, "load_following": SOUND}
    page = write_study(tmp_path, config, rows)
    assert check(tmp_path)
    assert "Guarded†" in (tmp_path / "tables" / "operation.md").read_text("utf-8")
    assert "breaks a limit in 1 of 4 steps" in page
    assert "The cheapest that breaks no limit is Load following" in page


def test_leaving_demand_unserved_for_free_is_not_the_answer(tmp_path):
    rows = {"guarded": SOUND, "load_following": CHEAP | {"unserved": [0, 0, 0, 2]}}
    page = write_study(tmp_path, made_config(grid={"shedding": None}), rows)
    assert "<strong>Guarded serves the most demand of the strategies" in page


def test_a_cost_that_is_not_the_sum_of_its_parts_fails_the_check(tmp_path):
    write_study(tmp_path, made_config(), {"guarded": SOUND | {"cost": [13, 3, 0, 0]}})
    with pytest.raises(DroopmpcError, match=r"costs 16\.0, but its parts add up to 15\.6"):
        check(tmp_path)


@pytest.mark.parametrize(
    ("zone", "longitude", "name"),
    [
        ("UTC", None, "UTC"),
        ("UTC", -160.5, "UTC−11"),
        ("Australia/Adelaide", 0, "UTC+9:30"),
        ("Europe/Paris", -160.5, "UTC+1"),
    ],
)
def test_the_clock_keeps_standard_or_solar_time(zone, longitude, name):
    assert Clock(np.array([1_612_051_200]), zone, longitude).name == name


def test_a_strategy_of_ones_own_keeps_its_name(tmp_path):
    assert Run(write_run(tmp_path, made_config(), "my-own_1", SOUND)).label == "my-own_1"


INEXACT = {"exact": False, "feasible": True, "bound": 10.4}


def test_an_inexact_optimum_has_a_bound_and_a_gap_and_may_be_beaten(tmp_path):
    page = write_study(tmp_path, made_config(), {"guarded": CHEAP}, INEXACT)
    table = table_in(tmp_path)
    assert list(table.loc["optimum", ["cost", "bound", "gap", "fuel"]]) == [15.6, 10.4, 50, 20]
    assert table.loc["guarded", "above_optimum"] == pytest.approx(-100 * 5 / 15.6, abs=1e-4)
    assert table.loc["guarded", ["bound", "gap"]].isna().all()
    assert "none costs under 10.4 EUR, which is a gap of 50 %" in page
    assert check(tmp_path)


@pytest.mark.parametrize(("bound", "name"), [(11, "guarded"), (16, "optimum")])
def test_a_row_below_the_bound_fails_the_check_even_the_optimum(tmp_path, bound, name):
    write_study(tmp_path, made_config(), {"guarded": CHEAP}, INEXACT | {"bound": bound})
    with pytest.raises(DroopmpcError, match=f"csv: {name} broke no limit .* bound of {bound}"):
        check(tmp_path)


@pytest.mark.parametrize(
    ("charged", "cost"),
    [([-10, 10, -60, -18], 0), ([-10, 10, -60, -30], -2.4), ([-10, 10, -60, -15], 0.6)],
)
def test_an_optimum_near_zero_gives_money_and_no_percentage(tmp_path, charged, cost):
    best = SOUND | {"power_battery": charged, "cost": [cost, 0, 0, 0]}
    page = write_study(tmp_path, made_config(), {"guarded": SOUND}, best=best)
    table = table_in(tmp_path)
    assert table["above_optimum"].isna().all()
    assert list(table["extra_cost"]) == pytest.approx([0, 15.6 - cost])
    assert f"4 hours, {15.6 - cost:.1f} EUR above the optimum" in page
    texts = [(tmp_path / "tables" / f"operation.{end}").read_text("utf-8") for end in ("md", "tex")]
    assert "Above optimum (EUR)" in texts[0]
    assert not any("%" in text for text in texts)


def test_finer_rows_give_the_counts_the_wear_and_the_starts(tmp_path):
    # Over its one step of 4 hours the battery only charges, and the generator runs a quarter.
    config = made_config(step_hours=4, steps=1, plant_step_hours=1)
    best = SOUND | {f"on_{NAME}": [True] * 4, "cost": [20.6, 0, 0, 0]}
    flags = {"outside_band": [0, 1, 1, 0], "outside_interval": [0, 1, 1, 1]}
    page = write_study(tmp_path, config, {"guarded": SOUND | flags, "mm": SOUND}, best=best)
    expected = {"cost_wear": 1, "cost_starts": 3, "cost_running": 2, "frequency_max": 51}
    expected |= {"violations": 2, "outside_band": 2, "outside_interval": 3, "plant_steps": 4}
    assert dict(table_in(tmp_path).loc["guarded", list(expected)]) == expected
    assert "breaks a limit in 2 of 4 plant steps, only in weather outside" in page
    # The optimum of the means proves nothing about mm, which is below it.
    assert check(tmp_path)
    assert "not held against the bound: mm" in (tmp_path / "checked.txt").read_text()


@pytest.mark.parametrize(("data_step", "warned"), [(1 / 6, True), (1, False), (3, False)])
def test_the_page_says_when_it_shows_means_only(tmp_path, data_step, warned):
    page = write_study(tmp_path, made_config(), {}, data_step_hours=data_step)
    assert ("shows means only. The data has steps of 10 minutes" in page) == warned
    assert ("means only" in (tmp_path / "tables" / "operation.md").read_text("utf-8")) == warned


@pytest.mark.parametrize(("middle", "noted"), [(7, False), (7.6, True)])
def test_litres_follow_the_line_and_a_poor_fit_is_noted(tmp_path, middle, noted):
    # The line is 2 + 0.5 p, raised by a third of what the middle point is above 7.
    diesel = {"fuel_curve": [[4, 4], [10, middle], [16, 10]], "price_energy": 0, "price_hour": 0}
    grid = {"generators": {NAME: diesel}, "fuel": {"price": 1, "co2": 2.5}}
    page = write_study(tmp_path, made_config(grid=grid), {})
    litres = 12 + (middle - 7) / 3
    assert list(table_in(tmp_path).loc["optimum", ["litres", "co2"]]) == [litres, 2.5 * litres]
    assert ("by 5.3 % at 10 kW" in page) == noted
    assert ("misses" in page) == noted
    assert "fuel_curve (4, 4) (10," in page


def test_the_assumptions_state_the_plant(tmp_path):
    grid = {"storages": {"battery": {"self_discharge": 0.02}}, "min_generators": 1}
    page = write_study(
        tmp_path, made_config(grid=grid | {"reserve": {"share_of": {"wind": 0.5}}}), {}
    )
    for words in ("battery loses 2 % of", "At least 1 generator runs", "50 % of what wind has"):
        assert words in page


def test_times_and_losses_are_on_the_page_and_in_no_table(tmp_path):
    effort = {"median": 0.0021, "p99": 0.05, "longest": 0.731}
    loss = {"steps": 40, "mean": 0.25, "worst": 1.5, "feasible_share": 0.6}
    metadata = {"guarded": {"effort": effort, "loss": loss}}
    page = write_study(tmp_path / "a", made_config(), {"guarded": SOUND}, metadata=metadata)
    write_study(tmp_path / "b", made_config(), {"guarded": SOUND})
    cells = re.findall(r'<td class="number">(.*?)<', page.partition('id="effort"')[2])
    assert cells == ["2.1", "50.0", "731.0", "60.0", "40", "0.25", "1.50"]
    assert table_in(tmp_path / "a").equals(table_in(tmp_path / "b"))
