"""Fed a study's series and states, the operator gives that study's plans."""

import numpy as np
import pandas as pd
import pytest
from plants import BEGIN, HISTORY, HOUR, STATE, log, messages, settings_file, study

from droopmpc import Operator
from droopmpc.control.guarded.learning import Learner
from droopmpc.control.strategies import table
from droopmpc.control.strategies.built_in import ByRule
from droopmpc.control.strategies.protocol import Record, Situation
from droopmpc.live import recent
from droopmpc.live.plans import followed
from droopmpc.model.outlook import Outlook
from droopmpc.model.plant import Plant, PlantState
from droopmpc.model.problem import Weather
from droopmpc.study.config import load_config


@pytest.fixture
def seen(monkeypatch):
    """By step, all that the strategy `spy` was told."""
    told = {}

    class Spy(ByRule):
        def decide(self, situation):
            past = [*situation.past(240), situation.past.fine(240), *situation.past(30, ago=50)]
            told[situation.step] = [np.copy(part) for part in (*situation.outlook[:4], *past)]
            return super().decide(situation)

    monkeypatch.setitem(table.STRATEGIES, "spy", table.Entry("Spy", Spy))
    return told


def assert_same(one, other, rtol=0.0):
    for mine, theirs in zip(one, other, strict=True):
        np.testing.assert_allclose(mine, theirs, rtol=rtol, atol=100 * rtol, strict=True)


def replay(config, series, steps, data=None, restarts=(), weather=None, first=HISTORY):
    """Each step's plan, from states that leave `hours_in_state` to the operator."""
    operator, told = (
        Operator(config, weather, data),
        BEGIN + (first * HOUR if weather else 0 * HOUR),
    )
    for number, step in enumerate(steps):
        time = BEGIN + (first + number) * HOUR
        if number in restarts:
            operator.close()
            operator = Operator(config, data=data)
        operator.add_measurements(messages(series[(told <= series.index) & (series.index < time)]))
        plan, told = operator.plan(time, {"energy": step.before.energy, "on": step.before.on}), time
        yield plan
    operator.close()


def assert_as_in_the_study(plans, steps):
    for plan, step in zip(plans, steps, strict=True):
        assert plan.source != "fallback"
        for name, values in plan.setpoints.items():
            assert values[0] == pytest.approx(step.row[f"setpoint_{name}"], abs=1e-9)
        assert {name: on[0] for name, on in plan.on.items()} == step.after.on


@pytest.mark.parametrize(
    ("parts", "count"), [(1, 30), (4, 30), pytest.param(2, 330, marks=pytest.mark.slow)]
)
def test_a_strategy_is_told_the_same_numbers_across_restarts(
    tmp_path, seen, monkeypatch, parts, count
):
    # So short a memory makes the operator drop its oldest rows on the way.
    monkeypatch.setattr(recent, "kept_days", lambda steps_per_day: 10)
    monkeypatch.setattr(recent, "_SPARE_DAYS", 1)
    outage = {"unit": "diesel", "start": "2024-03-07T03:00", "end": "2024-03-07T09:00"}
    changes = {"steps": count, "plant_step_hours": 1 / parts, "outages": [outage]}
    config = settings_file(tmp_path, live={"strategy": "spy"}, **changes)
    series = log(20, parts).drop(BEGIN + 130 * HOUR)
    steps, expected = study(config, series, "spy"), dict(seen)
    seen.clear()
    series[: HISTORY * parts].to_csv(history := tmp_path / "history.csv")
    plans = replay(config, series, steps, tmp_path / "data", (1, 20, 325), history)
    assert_as_in_the_study(plans, steps)
    assert list(seen) == list(range(count))
    for number in seen:
        assert_same(seen[number], expected[number])


@pytest.mark.parametrize("day", [4, 24, 144, 288, 720, 1440])
def test_all_is_kept_that_guarded_asks_for(tmp_path, day):
    asked, nothing = [], Record(*np.empty((4, 0, 1, 2)))
    learner = Learner(Plant(load_config(settings_file(tmp_path)).grid, 24 / day))

    def past(steps, ago=0):
        asked.append(steps + ago)
        return nothing

    # The last step of a round of learning, of any length up to eight weeks.
    learner.at(Situation(56 * day - 1, None, Outlook(*[None] * 4), past))
    assert 0 < max(asked) <= recent.kept_days(day) * day


def test_a_configured_start_numbers_the_steps_and_ends_the_history(tmp_path, seen):
    start = {"start": (BEGIN + 200 * HOUR).isoformat()}
    config = settings_file(tmp_path, live={"strategy": "spy"}, weather=start)
    steps, expected = study(config, log(10), "spy"), dict(seen)
    assert_as_in_the_study(replay(config, log(10), steps, first=200), steps)
    for number in range(24):
        assert seen[number] is not expected[number]
        assert_same(seen[number], expected[number])


def test_a_plan_s_storage_limits_hold_in_every_plant_step(tmp_path):
    plant = Plant(load_config(settings_file(tmp_path)).grid, 1).divided(4)
    step = {
        "setpoints": {"diesel": 0, "spare": 0, "battery": -100, "wind": 200},
        "on": {"diesel": False, "spare": False},
        "limits": {"battery": {"low": -10, "high": 100}},
        "shed_above": None,
    }
    state = PlantState([200.0], [False, False], [9.0, 9.0])
    outcomes = followed(plant, state, step, [Weather([200.0], 70.0)] * 4)
    assert [outcome.power[2] for outcome in outcomes] == pytest.approx([-10] * 4)


def test_late_unordered_and_repeated_measurements_change_nothing(tmp_path):
    config, rows, time = settings_file(tmp_path), messages(log(8)), BEGIN + 8 * 24 * HOUR
    with Operator(config) as orderly, Operator(config) as muddled:
        orderly.add_measurements(rows)
        muddled.add_measurements([*rows[::-2], {"time": rows[-9]["time"], "values": {"town": 99}}])
        early = muddled.plan(time, STATE).to_dict()
        muddled.add_measurements(rows[-2::-2] + rows[-20:])
        assert early != muddled.plan(time, STATE).to_dict() == orderly.plan(time, STATE).to_dict()


def test_issued_forecasts_count_as_in_the_study_from_a_file_and_when_sent(tmp_path, seen):
    series, random = log(7), np.random.default_rng(2)
    issues = pd.DataFrame(
        (issued, valid, series["wind"][valid] * random.uniform(0.8, 1))
        for issued in series.index[:-12:6]
        for valid in pd.date_range(issued, periods=12, freq="h")
    ).set_axis(["issued", "valid", "value"], axis=1)
    issues.to_csv(path := tmp_path / "issued.csv", index=False)
    own = {"path": str(path), "unit": "kW", "delay_hours": 1}
    profiles = {name: {"kind": "column", "column": name} for name in ("wind", "town")}
    profiles["wind"]["forecast"] = own
    config = settings_file(tmp_path, live={"strategy": "spy"}, profiles=profiles)
    _, expected = study(config, series, "spy"), dict(seen)

    issues[issues["issued"] < BEGIN + 100 * HOUR].to_csv(path, index=False)
    with Operator(config) as operator:
        operator.add_measurements(messages(series))
        operator.plan(BEGIN + (HISTORY + 9) * HOUR, STATE)
        assert not np.allclose(seen[9][1], expected[9][1])
        for issued, rows in issues[issues["issued"] >= BEGIN + 100 * HOUR].groupby("issued"):
            values = rows.rename(columns={"valid": "time"})[["time", "value"]].to_dict("records")
            operator.add_forecasts({"name": "wind", "issued": issued, "values": values})
        for number in range(24):
            operator.plan(BEGIN + (HISTORY + number) * HOUR, STATE)
            assert_same(seen[number], expected[number], rtol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("strategy", "parts", "count"),
    [("guarded", 1, 720), ("guarded", 4, 200), ("sat_res_droop_mm", 1, 24)],
)
def test_the_plans_are_those_of_the_study_also_after_restarts(tmp_path, strategy, parts, count):
    changes = {"steps": count, "plant_step_hours": 1 / parts, "intervals": {"method": "history"}}
    config, series = settings_file(tmp_path, live={"strategy": strategy}, **changes), log(60, parts)
    steps = study(config, series, strategy)
    restarts = (1, 13, 167, 168, 169, 671, 672, 700)
    plans = replay(config, series, steps, tmp_path / "data", restarts, first=28 * 24 + 4)
    assert_as_in_the_study(plans, steps)
