"""Fuel curves and a nominal frequency, as a datasheet gives them, against hand calculations."""

import re
from pathlib import Path

import pytest
import yaml
from samples import planned

from droopmpc import InputError
from droopmpc.model.problem import Problem

CURVE = [[100, 32], [200, 54], [300, 82]]
"""The means are 200 and 56. The slope is 100·(82 − 32) / (2·100²) = 0.25, so 6 at no load."""


def station(curve=CURVE, **diesel):
    unit = {"p_min": 100, "p_max": 300, "droop_percent": 4, "fuel_curve": curve} | diesel
    grid = {"generators": {"diesel": unit}, "loads": ["town"], "power_unit": "kW"}
    return {
        "controller": "sat_res_droop_mm",
        "step_hours": 0.5,
        "grid": grid | {"fuel": {"price": 1.2}, "frequency": {"nominal": 50}},
        "state": {"on": {"diesel": False}},
        "forecast": {"town": {"low": [110], "high": [240]}},
    }


@pytest.mark.parametrize("solver", ["cbc", "dp"])
def test_fuel_is_priced_by_the_least_squares_line(solver):
    assert planned(station(), solver=solver).cost == pytest.approx(0.5 * 1.2 * (6 + 0.25 * 240))


@pytest.mark.parametrize("solver", ["cbc", "dp"])
def test_the_other_prices_come_on_top(solver):
    plan = planned(station(price_energy=0.02, price_hour=3, price_start=10), solver=solver)
    assert plan.cost == pytest.approx(0.5 * (1.2 * 66 + 0.02 * 240 + 3) + 10)


def test_the_manual_s_example_costs_what_it_says():
    page = (Path(__file__).parents[2] / "docs" / "real-plant.md").read_text("utf-8")
    grid = yaml.safe_load(re.search(r"```yml\n(.*?)```", page, re.S)[1])["grid"]
    problem = station(**grid["generators"]["diesel"]) | {"step_hours": 1}
    problem["grid"]["fuel"] = grid["fuel"]
    assert f"= {planned(problem).cost:.2f}." in page


def test_a_line_that_would_make_fuel_at_no_load_goes_through_zero():
    slope = (100 * 20 + 300 * 90) / (100**2 + 300**2)
    assert planned(station([[100, 20], [300, 90]])).cost == pytest.approx(0.5 * 1.2 * slope * 240)


def test_a_grid_that_is_stored_and_read_again_pays_for_its_fuel_once():
    again = Problem.parse(Problem.parse(station()).model_dump(exclude_unset=True))
    assert again.grid.generators["diesel"].power_weight(1) == pytest.approx(1.2 * 0.25)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (station([[100, 32]]), "diesel.*fuel_curve: needs at least two points"),
        (station([[100, 32], [100, 40]]), "at different powers"),
        (station([[100, 0.32], [300, 0.27]]), "falls from 0.32 to 0.27.*litres an hour"),
        (station([[100, 32, 1], [300, 82]]), "each point is a pair"),
        (station(cost=1), "weights or prices, not both"),
    ],
)
def test_a_curve_that_gives_no_line_is_refused(problem, message):
    with pytest.raises(InputError, match=message):
        Problem.parse(problem)


@pytest.mark.parametrize(
    ("key", "message"),
    [("fuel", "diesel.fuel_curve: needs grid.fuel"), ("frequency", "needs grid.frequency")],
)
def test_a_missing_key_of_the_grid_is_named(key, message):
    problem = station()
    del problem["grid"][key]
    with pytest.raises(InputError, match=message):
        Problem.parse(problem)


@pytest.mark.parametrize("solver", ["cbc", "dp"])
def test_a_nominal_frequency_gives_gains_and_sets_no_band(solver):
    problem = station()
    grid = Problem.parse(problem).grid
    assert grid.gain(grid.generators["diesel"]) == pytest.approx(300 / 2)
    plan = planned(problem, solver=solver)
    assert (plan.status, "frequency" in plan.to_dict()) == ("optimal", False)
    # The swing of 130 kW moves the frequency by 130 / 150 Hz.
    problem["grid"]["frequency"] |= {"min": 49.6, "max": 50.4}
    assert planned(problem, solver="highs").status == "infeasible"


def test_half_a_band_is_refused():
    problem = station()
    problem["grid"]["frequency"]["min"] = 49
    with pytest.raises(InputError, match="min and max go together"):
        Problem.parse(problem)
