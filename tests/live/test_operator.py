"""The operator with little, stale or wrong data."""

import sqlite3
import threading

import numpy as np
import pytest
from plants import BEGIN, HOUR, SETTINGS, STATE, log, messages, settings_file

from droopmpc import InputError, Operator
from droopmpc.control.strategies import table
from droopmpc.control.strategies.built_in import ByRule
from droopmpc.live.costs import step_costs
from droopmpc.live.database import FILE
from droopmpc.live.times import parse_time
from droopmpc.model.plant import Action, PlantState
from droopmpc.model.problem import Weather

NOW = BEGIN + 6 * 24 * HOUR


@pytest.fixture
def operator(tmp_path):
    with Operator(settings_file(tmp_path)) as operator:
        yield operator


def outcome(operator, plan, wind, town, energy=200):
    first = [[values[0] for values in part.values()] for part in (plan.setpoints, plan.on)]
    state = PlantState([energy], [False, False], [np.inf] * 2)
    return operator.plant.step(state, Action(*first), Weather([wind], town))


def test_one_measurement_gives_a_safe_plan_from_wide_intervals(operator):
    operator.observe(NOW - HOUR / 6, {"wind": np.float32(150), "town": np.int64(90)})
    plan = operator.plan(NOW + HOUR / 2, STATE)
    assert (plan["source"], plan["time"]) == ("load_following", "2024-03-07T00:00:00Z")
    assert plan["valid_until"] == "2024-03-07T01:00:00Z"
    assert "Too little history of wind, town" in plan.warnings[0]
    for wind, town in ((0, 130), (200, 65)):
        assert outcome(operator, plan, wind, town)[3:6] == pytest.approx((0, 0, 0), abs=1e-9)


def test_a_value_lasts_until_the_next_however_irregular(operator):
    for minutes, town in ((0, 60), (15, 100), (80, 40)):
        operator.observe(BEGIN + minutes * HOUR / 60, {"town": town})
    first = operator.recent.number(parse_time(BEGIN))
    assert operator.recent.means("town", first, first + 2)[:, 0] == pytest.approx([90, 60])


@pytest.mark.parametrize(("late", "stale"), [("state", "state"), ("data", "measurement of wind")])
def test_stale_data_gives_generators_for_the_highest_recent_demand(operator, late, stale):
    series = log(6)
    series.iloc[-50, 1] = 170
    operator.add_measurements(messages(series))
    operator.add_states({"time": NOW - HOUR, **STATE})
    assert operator.plan(NOW + 2 * HOUR).source == "load_following"
    if late == "state":
        operator.observe(NOW + HOUR, {"wind": 100, "town": 70})
    plan = operator.plan(NOW + 2.01 * HOUR, STATE if late == "data" else None)
    assert (plan.source, plan.on) == ("fallback", {"diesel": [True], "spare": [True]})
    assert f"the last {stale}" in plan.warnings[0]
    assert plan.limits["battery"]["high"] == 0
    for wind, town in ((0, 170), (200, 50)):
        empty = outcome(operator, plan, wind, town, energy=20)
        assert empty[3:6] == pytest.approx((0, 0, 0), abs=1e-9)


def test_with_nothing_known_every_generator_runs(operator):
    plan = operator.plan()
    assert (plan.source, plan.on) == ("fallback", {"diesel": [True], "spare": [True]})
    assert plan.limits == {"battery": {"low": -60, "high": 0}}


def test_the_fallback_keeps_to_outages_and_minimum_times_and_says_what_it_lacks(operator):
    operator.observe(NOW - 9 * HOUR, {"town": 100})
    operator.add_states({"time": NOW - 2 * HOUR, **STATE, "on": {"diesel": 0, "spare": 1}})
    plan = operator.plan(NOW - HOUR, STATE | {"unavailable": ["diesel"]})
    assert plan.on == {"diesel": [False], "spare": [False]}
    assert plan.limits["battery"]["high"] == 100
    assert "fall 110 kW short" in plan.warnings[-1]
    assert operator.plan(NOW + HOUR).on == {"diesel": [False], "spare": [True]}


def test_a_strategy_that_fails_gives_the_fallback(tmp_path, monkeypatch):
    class Broken(ByRule):
        def decide(self, situation):
            raise ZeroDivisionError("no luck")

    monkeypatch.setitem(table.STRATEGIES, "broken", table.Entry("Broken", Broken))
    with Operator(settings_file(tmp_path, live={"strategy": "broken"})) as operator:
        operator.observe(NOW - HOUR, {"wind": 10, "town": 100})
        plan = operator.plan(NOW, STATE)
    assert (plan.source, plan.on["diesel"]) == ("fallback", [True])
    assert plan.warnings == ["This is the fallback: broken failed (no luck)."]


def test_a_plan_does_not_wait_for_learning(tmp_path, monkeypatch):
    learnt, steps = threading.Event(), []

    class Learner(ByRule):
        def prepare(self, situation):
            learnt.wait(20)
            steps.append(situation.step)

    monkeypatch.setitem(table.STRATEGIES, "learner", table.Entry("Learner", Learner))
    with Operator(settings_file(tmp_path, live={"strategy": "learner"})) as operator:
        operator.add_measurements(messages(log(6)))
        plans = [operator.plan(NOW + hours * HOUR, STATE) for hours in range(2)]
        assert ([plan.source for plan in plans], steps) == (["learner"] * 2, [])
        learnt.set()
    assert steps == [20]


@pytest.mark.parametrize("odd", [{"wind": 9999}, {"wind": -50}, {"town": 1e9}, {"town": -999}])
def test_an_impossible_reading_is_set_aside_and_not_learnt(operator, odd):
    operator.add_measurements(messages(log(6)))
    before = operator.plan(NOW, STATE)
    (warning,) = operator.observe(NOW - HOUR, odd)
    after = operator.plan(NOW, STATE)
    assert ("set aside" in warning, before.warnings, after.warnings) == (True, [], [warning])
    np.testing.assert_array_equal(before.outlook[:3], after.outlook[:3])


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ({"time": "2024-03-07T00:00", "values": {"town": 1}}, "time: .* has no time zone"),
        ({"time": 1709769600, "values": {"town": 1}}, "time: .* is not a time"),
        ({"time": NOW, "values": {"town": np.nan}}, "values.town: should be a finite"),
        ({"time": NOW, "values": {"town": "3"}}, "values.town: should be a valid number"),
        ({"time": NOW, "values": {"town": True}}, "values.town: should be a valid number"),
        ({"time": NOW, "values": {"city": 1}}, "values: unknown name 'city'"),
        (None, "should hold keys and values"),
    ],
)
def test_one_bad_measurement_refuses_its_whole_list(operator, message, cause):
    with pytest.raises(InputError, match=f"item 2: {cause}"):
        operator.add_measurements([{"time": NOW, "values": {"wind": 5}}, message])
    assert set(operator.stamps(parse_time(NOW)).values()) == {None}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"energy": {"battery": 4000}}, "energy.battery: 4000 kWh is not between"),
        ({"on": {"diesel": True}}, "on.spare: missing"),
        ({"unavailable": ["town"]}, "unavailable: unknown name 'town'"),
    ],
)
def test_a_state_that_is_not_the_grid_s_is_refused(operator, change, cause):
    with pytest.raises(InputError, match=cause):
        operator.plan(NOW, STATE | change)


def test_a_clock_change_makes_no_difference(tmp_path):
    series, config = log(32)[-24 * 7 : -20], settings_file(tmp_path)
    plans = []
    for zone in ("UTC", "Europe/Paris"):
        with Operator(config) as operator:
            operator.add_measurements(messages(series.tz_convert(zone)))
            plans.append(operator.plan(series.index[-1].tz_convert(zone), STATE).to_dict())
    assert plans[0] == plans[1]
    assert plans[0]["warnings"] == []


@pytest.mark.parametrize("rows", [np.r_[258:288], np.r_[:200, 260:288]])
def test_a_short_or_gappy_history_file_still_gives_plans(tmp_path, rows):
    log(12).iloc[rows].to_csv(path := tmp_path / "log.csv")
    with Operator(settings_file(tmp_path), path) as operator:
        plan = operator.plan(BEGIN + 12 * 24 * HOUR, STATE)
    assert (plan.source, plan.status) == ("load_following", "feasible")
    assert "Too little history" in plan.warnings[0]
    assert (plan.outlook.low[0, 0], plan.outlook.high[0, 0]) == (0, 200)


def test_a_folder_is_refused_while_in_use_and_in_another_format_or_unit(tmp_path):
    config, data = settings_file(tmp_path), tmp_path / "data"
    with Operator(config, data=data), pytest.raises(InputError, match="in use by another service"):
        Operator(config, data=data)
    with pytest.raises(InputError, match="the stored data is in kW"):
        Operator(settings_file(tmp_path, grid=SETTINGS["grid"] | {"power_unit": "MW"}), data=data)
    (connection := sqlite3.connect(data / FILE)).execute("PRAGMA user_version = 99")
    connection.close()
    with pytest.raises(InputError, match="has format 99"):
        Operator(config, data=data)


def test_a_strategy_that_sees_the_future_cannot_be_served(tmp_path):
    with pytest.raises(InputError, match=r"live\.strategy: prescient needs what is not known"):
        Operator(settings_file(tmp_path, live={"strategy": "prescient"}))


@pytest.mark.parametrize(("powers", "fuel"), [({}, 70), ({"diesel": 0, "spare": 80}, 80)])
def test_the_advice_s_cost_stands_beside_the_plant_s(operator, powers, fuel):
    """The advice is to draw the 60 kW from the battery. The plant starts its dear generator, and
    also charges with 10 kW."""
    operator.observe(NOW - HOUR, {"wind": 0, "town": 60})
    operator.plan(NOW, STATE)
    operator.observe(NOW, {"wind": 0, "town": 60, **powers})
    after = {"energy": {"battery": 210}, "on": {"diesel": False, "spare": True}}
    operator.add_states({"time": NOW + HOUR, **after})
    (cost,) = step_costs(operator, parse_time(NOW - HOUR), parse_time(NOW + 2 * HOUR))
    assert (cost.advised, cost.actual) == pytest.approx((60 * 0.2, fuel * 0.4 + 5 - 10 * 0.2))
    assert (cost.estimated, cost.followed) == (not powers, False)
