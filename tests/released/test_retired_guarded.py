"""The estimates of release 0.2.0 still give a cost to go."""

import numpy as np
import pytest
from islands import HORIZON, island

from droopmpc.control.guarded import cost_table, estimates, learning
from droopmpc.control.strategies.protocol import Situation
from droopmpc.model.plant import Plant, PlantState
from droopmpc.study.timeline import Timeline

STOPPED, RUNNING = (PlantState([], [on], [9.0]) for on in (False, True))


@pytest.fixture(scope="module")
def calm():
    """A plant and the situation at its least windy step."""
    simulation, forecasts = island(days=4)
    plant, timeline = Plant(simulation.grid, 1), Timeline(simulation, forecasts)
    step = int(forecasts.measured[: simulation.steps, 0].argmin())
    past = timeline.past(forecasts.measured, step)
    return plant, Situation(step, plant.start(simulation.state), timeline.outlook(step), past)


def assert_a_running_diesel_saves_a_start(after, scenarios):
    stopped, running = after([STOPPED, RUNNING], np.arange(2), np.full((2, scenarios), 20.0))
    # At most the start, and a second hour at its minimum that the start would force.
    assert 0 < (stopped - running).mean() <= 6 + 5 + 0.3 * 30


def test_the_estimate_from_the_past(calm):
    plant, situation = calm
    estimate = learning.FromThePast(plant).at(situation)
    assert len(estimate.shocks) == len(estimate.fears) > 0
    assert_a_running_diesel_saves_a_start(estimate.after, len(estimate.weather))


def test_the_estimate_from_the_forecast(calm):
    plant, situation = calm
    estimate = estimates.FromForecast(plant, HORIZON).at(situation)
    assert_a_running_diesel_saves_a_start(estimate.after, len(estimate.weather))


def test_the_table_over_past_steps(calm):
    plant, situation = calm
    record, table = situation.past(20 * 24), cost_table.CostTable(plant, 24)
    net = record.measured @ [-1.0, 1.0]
    table.learn(record, net[:, None])
    steps = net[:-1].argsort()[-5:]
    assert_a_running_diesel_saves_a_start(lambda *given: table.after(steps, *given), len(steps))
