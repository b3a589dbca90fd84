"""The best operation of a whole series."""

import pandas as pd
import pytest
from islands import BATTERY, DIESEL, GRID, island

import droopmpc
from droopmpc.base.errors import InputError
from droopmpc.control.dynamic import series
from droopmpc.control.strategies.table import OPERATION
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.study.closed_loop import ClosedLoop
from droopmpc.study.config import load_config
from droopmpc.study.jobs import prepare
from droopmpc.study.optimum import optimum


def best(simulation, forecasts):
    rows, about = optimum(simulation, forecasts)
    return pd.DataFrame(rows), about


def one_plan(simulation, forecasts):
    came = forecasts.by_name(forecasts.measured[: simulation.steps])
    forecast = {name: {"low": values, "high": values} for name, values in came.items()}
    options = {"step_hours": 1, "controller": "prescient", "solver": "highs"}
    return droopmpc.plan(simulation.grid, simulation.state, forecast, **options).cost


@pytest.mark.parametrize("kept", [0, 300, 10**6])
def test_it_is_one_plan_over_the_whole_series_however_that_is_cut(monkeypatch, kept):
    monkeypatch.setattr(series, "BLOCK", 1)
    monkeypatch.setattr(series, "KEPT_PIECES", kept)
    rows, about = best(*island(days=3))
    assert about["exact"]
    assert not rows["violation"].any()
    assert rows["cost"].sum() == pytest.approx(about["bound"])
    assert about["bound"] == pytest.approx(one_plan(*island(days=3)), abs=1e-3)


def test_no_strategy_comes_out_below_it():
    plant = {"reserve": {"power": 30, "price_energy": 0.5}, "dump_load": {"p_max": 10}}
    outage = {"unit": "diesel", "start": "1970-01-02", "end": "1970-01-03"}
    parts = island(days=6, grid=plant, outages=[outage])
    rows, about = best(*parts)
    assert not rows["on_diesel"][24:48].any()
    for strategy in OPERATION[1:]:
        loop = ClosedLoop(*parts, strategy, "measured")
        assert sum(step.row["cost"] for step in loop.run()) >= about["bound"] - 1e-4


@pytest.mark.slow
def test_two_storages_get_an_operation_and_a_bound_around_their_optimum():
    storages = GRID["storages"] | {"flywheel": BATTERY | {"x_max": 60, "price_energy": 0.1}}
    state = {"energy": {"battery": 100, "flywheel": 20}, "on": {"diesel": False}}
    parts = island(days=3, grid={"storages": storages}, state=state)
    rows, about = best(*parts)
    assert (about["feasible"], len(rows), rows["violation"].any()) == (True, 72, False)
    assert about["bound"] - 1e-6 <= one_plan(*parts) <= rows["cost"].sum() + 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("energy", [0, 435])
def test_a_storage_that_starts_outside_its_limits_stays_inside_once_it_is_back(energy):
    parts = island(days=10, state={"energy": {"battery": energy}, "on": {"diesel": False}})
    rows, about = best(*parts)
    inside = rows["energy_battery"].between(20 - 1e-6, 400 + 1e-6)
    assert inside.is_monotonic_increasing
    assert inside.mean() > 0.9
    assert about["bound"] <= rows["cost"].sum() + 1e-6


def fleet(count, **data):
    generators = {f"g{i}": DIESEL | {"p_min": 5, "p_max": 20 + i} | data for i in range(count)}
    state = {"energy": {"battery": 100}, "on": dict.fromkeys(generators, False)}
    return {"generators": generators}, state


@pytest.mark.slow
@pytest.mark.parametrize(("count", "looser"), [(10, False), (14, True), (60, True)])
def test_many_different_generators_keep_their_minimum_times(count, looser):
    grid, state = fleet(count, min_up_hours=3, price_start=1)
    rows, about = best(*island(days=3, grid=grid, state=state))
    assert not rows["violation"].any()
    assert rows["starts"].any()
    assert about["bound"] <= rows["cost"].sum() + 1e-6
    assert ("looser" in about["note"]) == looser


@pytest.mark.slow
def test_a_large_fleet_pays_for_its_least_number_of_generators_in_the_bound():
    grid, state = fleet(10, price_start=1)
    _, about = best(*island(days=3, grid=grid | {"min_generators": 2}, state=state))
    filled = 0.2 * (400 - 100)
    assert about["bound"] >= 72 * 2 * (5 + 5 * 0.3) - filled - 1e-6


def test_more_generators_than_its_limit_are_refused():
    grid, state = fleet(61)
    with pytest.raises(InputError, match="at most 60 generators, and the grid has 61"):
        optimum(*island(days=1, grid=grid, state=state))


@pytest.mark.slow
def test_a_surplus_that_the_search_cannot_avoid_is_said_and_has_no_price_in_the_bound():
    grid, state = fleet(7, p_min=90, p_max=200)
    grid |= {"min_generators": 1, "storages": {}}
    simulation, forecasts = island(days=3, grid=grid, state={"on": state["on"]})
    rows, about = best(simulation, forecasts)
    wind, town = forecasts.measured[:72].T
    assert list(rows["violation"] > 0) == list(town < 90)
    assert f"breaks a limit in {(town < 90).sum()} steps" in about["note"]
    cost = (5 + 0.3 * (town - wind).clip(90)).sum()
    assert rows["cost"].sum() == pytest.approx(cost)
    assert about["bound"] <= cost + 1e-6


def test_demand_that_nothing_can_meet_is_left_unserved_and_said():
    grid = {"shedding": None, "generators": {}, "storages": {}}
    simulation, forecasts = island(days=3, grid=grid, state={})
    rows, about = best(simulation, forecasts)
    lack = (forecasts.measured[:72, 1] - forecasts.measured[:72, 0]).clip(0)
    assert lack.any()
    assert list(rows["unserved"]) == pytest.approx(list(lack))
    assert "breaks a limit" in about["note"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cost", "most", "tuned"), [("lean", 513_695, 5.1, 7), ("rich", 175_465, 11.3, 10.9)]
)
def test_the_shared_islands_have_their_known_optimum_and_only_the_tuned_rule_may_beat_guarded(
    shared, tmp_path, name, cost, most, tuned
):
    weather = str(shared / "data" / "ouessant" / "Ouessant_data_2016.csv")
    config = shared / "cases" / "islands" / f"{name}.yaml"
    tables = droopmpc.run_study(config, out=tmp_path, targets=["operation"], weather=weather)
    table = tables["operation"].reset_index().set_index("strategy")
    assert table["cost"]["optimum"] == pytest.approx(cost, abs=1)
    others = table["cost"].drop("station_tuned").sort_values()
    assert list(others.index[:3]) == ["optimum", "prescient", "guarded"]
    assert table["above_optimum"]["station_tuned"] <= tuned
    assert table["above_optimum"]["guarded"] <= most
    assert table["unserved"]["guarded"] <= 300


@pytest.mark.slow
def test_rich_gains_nothing_from_starting_below_its_limit(shared, tmp_path):
    weather = {"path": str(shared / "data" / "ouessant" / "Ouessant_data_2016.csv")}
    config = load_config(shared / "cases" / "islands" / "rich.yaml", weather=weather)
    config = config.changed({"state": {"energy": {"battery": 100}}})
    inputs, files = config.inputs().model_dump_json(), (tmp_path / "w", tmp_path / "f")
    prepare.read_weather(inputs, config.weather.path, files[0])
    prepare.make_intervals(inputs, *files)
    rows, about = best(config.simulation(), Forecasts.load(files[1]))
    assert about["bound"] <= rows["cost"].sum() == pytest.approx(175_000, rel=0.003)
    assert about["bound"] == pytest.approx(175_000, rel=0.005)
