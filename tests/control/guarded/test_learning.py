"""What `guarded` makes of its record, and when it learns from it."""

from types import SimpleNamespace

import numpy as np
import pytest

from droopmpc.control.guarded.learning import Learner, _cut_out_chance
from droopmpc.control.guarded.sample import Sample
from droopmpc.model.plant import Plant
from droopmpc.study.config import load_config

DAY, DAYS = 24, 42


def sample(wind, load, margin):
    """The prediction was exact, and w^min had `margin` less wind."""
    weather = np.column_stack([wind, load])
    lean = np.column_stack([wind - margin, load])
    return Sample(0, weather, weather, lean, load, load - wind, (load - wind)[:, None])


def test_an_earlier_season_s_load_is_moved_to_the_latest_pattern():
    wind, load = np.full(DAY * DAYS, 50.0), np.repeat([100.0, 160.0], DAY * DAYS // 2)
    moved = sample(wind, load, 10).with_latest_loads(1, DAY)
    assert moved.measured == pytest.approx(np.tile([50, 160], (DAY * DAYS, 1)))
    assert moved.fine_net == pytest.approx(110)


def test_earlier_intervals_are_widened_towards_the_latest():
    wind, margin = np.full(DAY * DAYS, 50.0), np.repeat([10.0, 20.0], DAY * DAYS // 2)
    widths = wind - sample(wind, 2 * wind, margin).with_latest_margins(DAY).lean[:, 0]
    assert 15 < widths[DAY * 10] < 20
    assert widths[DAY * 10] == pytest.approx(widths[DAY * 32], rel=0.05)


@pytest.mark.parametrize(
    ("wind", "chance"),
    [
        ([100, 100, 100, 100], 0),
        ([100, 60, 30, 0], 0),
        ([100, 0, 0, 100], 1 / 3),
        ([100, 0, 100, 100, 100], 1 / 5),
        ([100, 0, 100, 100, 0, 100], 1 / 3),
    ],
)
def test_after_a_cut_out_another_is_expected_less_with_each_step_at_the_rating(wind, chance):
    measured = np.column_stack([wind, np.full(len(wind), 80)])
    assert _cut_out_chance(measured, np.array([100, np.inf])) == pytest.approx(chance)


@pytest.mark.parametrize(("hours", "due", "notice"), [(1, 48, 3), (1 / 6, 576, 144)])
def test_a_table_is_learnt_once_as_soon_as_its_record_is_complete(hours, due, notice, monkeypatch):
    learner, rounds = Learner(Plant(load_config().grid, hours, True, True)), []
    monkeypatch.setattr(learner, "_learn", lambda _, ago, end: rounds.append((ago, end)))
    for step in range(due + 1):
        situation = SimpleNamespace(step=step, past=None, outlook=SimpleNamespace(scenarios=None))
        learner.at(situation)
        learner.prepare(situation)
    assert rounds == [(notice, -notice), (0, due - notice)]
