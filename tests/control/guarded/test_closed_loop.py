"""`guarded` in a loop: what it may see, what it learns, and what it tells the storages."""

from dataclasses import replace

import numpy as np
import pytest
from islands import BATTERY, DIESEL, HORIZON, island, island_loop

from droopmpc.control.guarded import cost_table, learning, policy
from droopmpc.control.strategies.protocol import Record, Situation
from droopmpc.model.outlook import Outlook
from droopmpc.model.plant import Plant
from droopmpc.study.closed_loop import ClosedLoop
from droopmpc.study.timeline import Timeline

FLEET = {
    "generators": {
        f"diesel {n}": DIESEL
        | {"p_min": size / 3, "p_max": size, "price_hour": size / 20}
        | {"price_start": size / 15, "min_up_hours": 1, "min_down_hours": 1}
        for n, size in enumerate([45, 45, 30, 30, 20, 12])
    },
    "frequency": {"nominal": 50, "min": 49, "max": 51},
}
FLEET_STATE = {"energy": {"battery": 100}, "on": dict.fromkeys(FLEET["generators"], False)}
HYDROGEN = {"p_min": -60, "p_max": 40, "x_max": 4000, "droop": 100, "price_energy": 0.12}
HYDROGEN |= {"charge_efficiency": 0.65, "discharge_efficiency": 0.5}
TWO_STORAGES = {
    "grid": {
        "storages": {
            "battery": BATTERY | {"x_max": 150, "price_energy": 0.2, "charge_efficiency": 0.9},
            "hydrogen": HYDROGEN,
        }
    },
    "state": {"energy": {"battery": 100, "hydrogen": 1000}, "on": {"diesel": False}},
}


def with_gusts(forecasts, parts, other_from=None):
    """The same means, which come in `parts` plant steps."""

    def finer(measured):
        return measured[:, None] * (1 + 0.05 * np.linspace(-1, 1, parts))[:, None]

    fine, earlier = finer(forecasts.measured), forecasts.earlier
    if other_from is not None:
        fine[other_from:] = fine[other_from:, ::-1].copy()
    return replace(forecasts, fine=fine, earlier=replace(earlier, fine=finer(earlier.measured)))


def decisions(simulation, forecasts):
    columns = ClosedLoop(simulation, forecasts, "guarded", "measured").columns()
    return np.column_stack([v for k, v in columns.items() if k.startswith(("setpoint_", "on_"))])


def total(loop):
    came = loop.columns(by_plant_step=True)
    assert not (came["violation"] + came["unserved"])[~came["outside_interval"]].any()
    return came["cost"].sum()


@pytest.mark.parametrize("plant", [{"grid": FLEET, "state": FLEET_STATE}, TWO_STORAGES])
@pytest.mark.parametrize("changed", [43, 48])
def test_changing_the_data_from_a_step_on_changes_no_decision_up_to_it(plant, changed):
    """The second table is learnt from the steps before 45, and comes into force at step 48."""
    usual, other = (decisions(*island(3, other_from=step, **plant)) for step in (None, changed))
    assert (usual[: changed + 1] == other[: changed + 1]).all()
    assert (usual[changed + 1] != other[changed + 1]).any()


def test_it_reads_the_latest_plant_step_and_none_of_the_step_to_come():
    simulation, forecasts = island(1, plant_step_hours=0.25)
    random = np.random.default_rng(1)
    noise = random.uniform(0.9, 1.1, (len(forecasts.earlier.measured), 4, 2))
    usual, other = (with_gusts(forecasts, 4, step) for step in (None, 10))
    earlier = replace(usual.earlier, fine=usual.earlier.fine * noise)
    plant = Plant(simulation.grid, 1)

    def expected(gusty, step):
        timeline = Timeline(simulation, replace(gusty, earlier=earlier))
        state, past = plant.start(simulation.state), timeline.past(gusty.measured, step)
        return (
            learning.Learner(plant).at(Situation(step, state, timeline.outlook(step), past)).weather
        )

    assert (expected(usual, 10) == expected(other, 10)).all()
    assert (expected(usual, 11) != expected(other, 11)).any()


@pytest.mark.parametrize("hours", [1, 0.5])
def test_a_resumed_loop_goes_on_to_the_bit(hours):
    loop = island_loop("guarded", days=3, step_hours=hours)
    steps = list(loop.run())
    again = island_loop("guarded", days=3, step_hours=hours).run(31, steps[30].after)
    assert [step.row for step in again] == [step.row for step in steps[31:]]


def test_learning_beats_minimax_and_the_forecast_alone(monkeypatch):
    learnt, minimax = (total(island_loop(name, 40)) for name in ("guarded", "sat_res_droop_mm"))
    monkeypatch.setattr(learning, "LEAST_DAYS", 1000)
    assert learnt < total(island_loop("guarded", 40)) < minimax


@pytest.mark.slow
def test_keeping_hydrogen_apart_from_a_battery_beats_merging_them(monkeypatch):
    apart = total(island_loop("guarded", 20, **TWO_STORAGES))
    for module in (cost_table, policy):
        monkeypatch.setattr(module, "slow_storages", lambda storages: [False] * len(storages))
    assert apart < total(island_loop("guarded", 20, **TWO_STORAGES))


def test_a_storage_that_is_told_not_to_charge_obeys_and_the_step_stays_safe():
    simulation, forecasts = island(5, plant_step_hours=0.25, **TWO_STORAGES)
    loop = ClosedLoop(simulation, with_gusts(forecasts, 4), "guarded", "measured")
    forbidden = 0
    for step in loop.run():
        room = HYDROGEN["x_max"] - step.before.energy["hydrogen"]
        if step.plan.limits["hydrogen"]["low"] == 0 and room > 100:
            forbidden += 1
            assert step.row["power_hydrogen"] >= 0
        assert step.row["outside_interval"] or not step.row["violation"]
    assert forbidden > 10


@pytest.mark.parametrize(("exact", "learns"), [(False, True), (True, False)])
def test_foreseeing_the_daily_swing_does_not_make_a_forecast_good(exact, learns):
    simulation, forecasts = island(days=1, swing=0.85)
    measured = forecasts.earlier.measured
    nominal = forecasts.earlier.bounds["nominal"]
    if exact:
        nominal = np.stack([np.roll(measured, -lead, axis=0) for lead in range(HORIZON)], axis=1)
    record = Record(measured, nominal, nominal, nominal)
    outlook = Outlook(*nominal[[-24] * 3], np.zeros((HORIZON, 3), bool))
    plant = Plant(simulation.grid, 1)

    def past(steps, ago=0):
        return Record(*(part[-steps:] for part in record))

    situation = Situation(0, plant.start(simulation.state), outlook, past)
    assert (learning.Learner(plant).at(situation) is not None) == learns
