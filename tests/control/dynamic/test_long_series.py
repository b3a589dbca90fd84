"""The relaxed cost to go as a bound, and the search that it guides."""

import statistics

import numpy as np
import pytest
from stations import as_series, proven_optimum, random_series, replayed

from droopmpc.control.dynamic.optimum import bound as relaxation
from droopmpc.control.dynamic.optimum import search
from droopmpc.control.dynamic.optimum.effort import BEAM_WIDTH, relaxations, thorough_width
from droopmpc.control.dynamic.optimum.fleet import Fleet
from droopmpc.control.dynamic.optimum.relaxed import Relaxed
from droopmpc.control.dynamic.optimum.resolution import Resolution
from droopmpc.control.dynamic.series import lower_bound

DIESEL = {"p_min": 20, "p_max": 100, "droop": 50, "price_energy": 0.3, "price_hour": 4}
BATTERY = {"p_min": -50, "p_max": 50, "x_min": 40, "x_max": 100, "droop": 50, "price_energy": 0.1}
SIZES = [Resolution(1, 1, 1), Resolution(2, 16, 1), Resolution(2, 16, 16)]


def by_hand(wind, town, energy=None, generator=(), battery=(), **state):
    grid = {"power_unit": "kW", "generators": {"diesel": DIESEL | dict(generator)}}
    grid |= {"renewables": {"wind": {"p_max": 200, "droop": 50}}, "loads": ["town"]}
    state = {"on": {"diesel": False}} | state
    if energy is not None:
        grid["storages"], state["energy"] = (
            {"battery": BATTERY | dict(battery)},
            {"battery": energy},
        )
    forecast = {"wind": {"low": wind, "high": wind}, "town": {"low": town, "high": town}}
    given = {"controller": "prescient", "step_hours": 1, "grid": grid, "state": state}
    return given | {"forecast": forecast}


def found(problem, thorough=False):
    guide = relaxations(*as_series(problem)).guide
    width = thorough_width(guide) if thorough else BEAM_WIDTH
    return search.search(guide, width, lambda _: None, thorough)


def test_the_bound_keeps_a_minimum_time_that_has_begun():
    begun = {"on": {"diesel": True}, "hours_in_state": {"diesel": 1}}
    problem = by_hand([80] * 4, [50] * 4, generator={"min_up_hours": 3}, **begun)
    assert lower_bound(*as_series(problem)) == pytest.approx(2 * (4 + 20 * 0.3))


def test_the_bound_keeps_the_minimum_time_of_a_start_from_all_off():
    problem = by_hand([80, 0, 80, 80, 80], [50] * 5, generator={"min_up_hours": 3})
    assert lower_bound(*as_series(problem)) == pytest.approx(3 * 4 + (50 + 2 * 20) * 0.3)


def test_an_outage_ends_that_minimum_time():
    problem = by_hand([0, 80, 80, 80], [50] * 4, generator={"min_up_hours": 4})
    problem["unavailable"] = {"diesel": [False, True, False, False]}
    assert lower_bound(*as_series(problem)) == pytest.approx(4 + 50 * 0.3)


def test_the_bound_counts_the_price_of_ending_below_the_reserve():
    problem = by_hand([0], [30], 100, battery={"x_reserve": 90, "price_reserve": 0.05})
    assert lower_bound(*as_series(problem)) == pytest.approx(30 * 0.1 + 20 * 0.05)


def test_a_storage_below_its_limit_gives_only_what_it_gained_above_it():
    # It takes 50 from 35 to 85, and gives 45. The diesel gives the other 30.
    problem = by_hand([100, 0], [50, 75], 35)
    assert lower_bound(*as_series(problem)) == pytest.approx(-5 * 0.1 + 4 + 30 * 0.3, rel=0.01)


def test_a_storage_above_its_limit_is_not_filled_beyond_it_again():
    # It gives 50 from 105 to 55, and takes 45.
    problem = by_hand([0, 200], [50, 50], 105)
    assert lower_bound(*as_series(problem)) == pytest.approx(5 * 0.1)


def test_like_generators_are_counted():
    problem = by_hand([0], [50])
    sizes = dict(zip("abcdef", (100, 100, 100, 120, 120, 150), strict=True))
    problem["grid"]["generators"] = {name: DIESEL | {"p_max": p} for name, p in sizes.items()}
    problem["state"]["on"] = {name: name == "b" for name in sizes}
    plant, state, _ = as_series(problem)
    assert Fleet(plant.machines(state)[:6], 1, 4096).count == 4 * 3 * 2


@pytest.mark.slow
def test_the_mixed_integer_optimum_lies_between_the_bound_and_the_operation_found():
    gaps = []
    for seed in range(150):
        problem = random_series(seed, minimum_times=seed % 3 > 0)
        if (best := proven_optimum(problem)) is None:
            continue
        (actions, bound), size = found(problem), abs(best) + 10
        cost, breach = replayed(problem, actions)
        assert breach < 1e-4, seed
        assert bound - 1e-5 * size <= best <= cost + 1e-4 * size, seed
        plant, state, series = as_series(problem)
        fine, coarse = (
            Relaxed(
                plant,
                state,
                series,
                Fleet(plant.machines(state)[: len(state.on)], plant.step_hours, most),
                SIZES[min(len(state.energy), 2)],
            )
            for most in (4096, 3)
        )
        steady = np.random.default_rng(seed).random(len(series.low)) < 0.5
        assert relaxation.bound(fine, coarse, steady) <= best + 1e-5 * size, seed
        if len(state.energy) <= 1:
            gaps.append((cost - bound) / size)
    assert len(gaps) > 50
    assert statistics.median(gaps) < 0.001


@pytest.mark.slow
@pytest.mark.parametrize("seed", [203, 469, 923, 1175, 1243])
def test_a_thorough_search_keeps_limits_that_leave_little_choice(seed):
    problem = random_series(seed, minimum_times=seed % 3 > 0)
    assert replayed(problem, found(problem, thorough=True).actions)[1] < 1e-4


@pytest.mark.slow
def test_the_bound_holds_and_is_close_where_storages_start_outside_their_limits():
    gaps = []
    for seed in range(150):
        problem = random_series(seed, storages=1 + seed % 2, minimum_times=False, outside=True)
        actions, bound = found(problem)
        cost, breach = replayed(problem, actions)
        if breach < 1e-4:
            gaps.append((cost - bound) / (abs(cost) + 10))
    assert len(gaps) > 100
    assert min(gaps) > -1e-6
    assert statistics.median(gaps) < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("length", [7, 20, 59, 60, 61])
def test_blocks_change_no_bound_and_leave_no_seam_in_the_operation(monkeypatch, length):
    problem = random_series(1, steps=60, storages=1)
    problem["grid"] |= {"shedding": {"price_energy": 5}, "dump_load": {"p_max": 500}}
    whole = found(problem)
    monkeypatch.setattr(search, "LONGEST_BLOCK", length)
    actions, bound = found(problem)
    assert bound == pytest.approx(whole.bound)
    expected = (replayed(problem, whole.actions)[0], 0)
    assert replayed(problem, actions) == pytest.approx(expected, rel=0.002, abs=1e-6)
