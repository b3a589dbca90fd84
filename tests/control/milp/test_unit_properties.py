"""Self-discharge, a least number of generators and reserve for renewables, against hand
calculations."""

import copy

import pytest
from samples import paper_problem, planned

from droopmpc import InputError
from droopmpc.control.explain import evident_cause
from droopmpc.control.milp.bound import lower_bound
from droopmpc.control.milp.cuts import LotSizingCuts
from droopmpc.control.milp.model import Model
from droopmpc.control.milp.scaling import scale_problem
from droopmpc.model.certificate import Certifier
from droopmpc.model.controllers import CONTROLLERS
from droopmpc.model.problem import Problem

every_way = pytest.mark.parametrize(
    ("controller", "options"),
    [
        *((name, {"solver": "cbc"}) for name in CONTROLLERS),
        *((name, {"solver": "highs", "formulation": "literal"}) for name in CONTROLLERS),
    ],
    ids=str,
)


def leaking(problem, share):
    problem["step_hours"] = 1
    problem["grid"]["storages"]["battery"]["self_discharge"] = share
    return problem


def with_two_generators(problem, least):
    generators = problem["grid"]["generators"]
    generators["spare"], problem["state"]["on"]["spare"] = copy.copy(generators["diesel"]), False
    problem["grid"]["min_generators"] = least
    return problem


def bound_of(given):
    problem = Problem.parse(given)
    return lower_bound(problem.grid, problem.step_hours, problem.state, problem.worst_case())


@every_way
def test_what_a_storage_loses_is_paid_for(controller, options):
    problem = leaking(paper_problem(controller, energy=3), 0.5)
    problem["grid"]["storages"]["battery"] |= {"x_min": 1}
    # Of 2 above x_min, half is lost and 0.2 is given. Half of the 0.8 is lost, and 0.4 is given.
    plan = planned(problem, **options)
    assert (plan.cost, plan.on) == (pytest.approx(0.9 * 2), {"diesel": [False, False]})


def test_only_the_energy_that_is_left_counts_as_reserve():
    problem = leaking(paper_problem(wind=[0.5], load=[0.5], energy=0.8), 0.5)
    problem["grid"]["reserve"] = {"power": 0.6, "price_energy": 0.1}
    cost = 0.9 * 0.4 + 0.1 * (0.6 - 0.4)
    assert planned(problem).cost == pytest.approx(cost)


def test_room_that_self_discharge_makes_is_no_proof_of_infeasibility():
    """A held diesel gives 0.1 too much in each step, and the full battery loses more than that."""
    problem = leaking(paper_problem(wind=[0] * 4, load=[0.2] * 4, energy=6), 0.02)
    problem["grid"]["generators"]["diesel"]["min_up_hours"] = 9
    problem["state"] |= {"on": {"diesel": True}, "hours_in_state": {"diesel": 0}}
    assert evident_cause(Certifier(Problem.parse(problem))) is None
    assert planned(problem).status == "optimal"
    step, cause = evident_cause(Certifier(Problem.parse(leaking(problem, 0.01))))
    assert (step, "cannot absorb" in cause) == (1, True)


def test_cuts_count_on_the_room_that_w_max_regains_by_self_discharge():
    problem = leaking(paper_problem("mm", wind=[0] * 4, load=[1] * 4), 0.5)
    cuts = LotSizingCuts(Model(scale_problem(Problem.parse(problem), "store_first")))
    # In each step w^max stores half of the swing of 0.1 on top, and loses half of what it had.
    assert cuts.most_stock == pytest.approx([2, 6 - 0.05, 6 - 0.075, 6 - 0.0875])


@every_way
def test_a_generator_runs_though_the_battery_would_do(controller, options):
    problem = with_two_generators(paper_problem(controller, wind=[0], load=[0.8]), 1)
    # Without saturation the diesel also needs room for its half of the swing of 0.1.
    diesel = 0.2 if CONTROLLERS[controller].saturation else 0.25
    plan = planned(problem, **options)
    assert plan.cost == pytest.approx(0.3 + 0.2 + diesel + 0.9 * (0.8 - diesel))


def test_all_in_service_run_where_those_are_fewer():
    problem = with_two_generators(paper_problem(wind=[0] * 3, load=[0.8] * 3), 2)
    problem["unavailable"] = {"diesel": [False, True, True], "spare": [False, False, True]}
    on = {"diesel": [True, False, False], "spare": [True, True, False]}
    assert planned(problem).on == on
    assert bound_of(problem).on.T.tolist() == list(on.values())
    cost = 4 * 0.3 + 3 * (0.2 + 0.2) + 0.9 * (2.4 - 3 * 0.2)
    assert (planned(problem).cost, bound_of(problem).cost) == pytest.approx((cost, cost))


@pytest.mark.parametrize("solver", ["cbc", "dp"])
def test_min_generators_is_named_where_it_leaves_a_surplus(solver):
    problem = with_two_generators(paper_problem(wind=[0, 0], load=[0.6, 0.3], energy=6), 2)
    problem["grid"]["storages"]["battery"]["p_min"] = 0
    plan = planned(problem, solver=solver)
    assert plan.status == "infeasible"
    assert plan.message.startswith("step 2: min_generators is 2")


def test_min_generators_is_named_where_a_down_time_forbids_it():
    problem = with_two_generators(paper_problem(), 2)
    problem["grid"]["generators"]["spare"]["min_down_hours"] = 0.5
    problem["state"]["hours_in_state"] = {"spare": 0.25}
    assert planned(problem).message == (
        "step 1: min_generators is 2, but minimum down times let only 1 of the 2 generators in "
        "service run"
    )
    assert "runs too few generators in 1 of 2 steps" in bound_of(problem).note


@every_way
def test_a_share_of_the_wind_at_w_min_is_held_in_reserve(controller, options):
    problem = paper_problem(controller, wind=[0.8], load=[0.8], energy=0.05)
    problem["grid"]["reserve"] = {"power": 0.1, "share_of": {"wind": 0.5}, "price_energy": 1}
    # The battery can give 0.2 of the 0.1 + 0.4, and the rest lacks for a quarter of an hour.
    assert planned(problem, **options).cost == pytest.approx(0.3 * 0.25)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"min_generators": 2}, "min_generators: 2, but the grid has only 1 generator"),
        ({"min_generators": -1}, r"grid\.min_generators: .*0"),
        ({"reserve": {"share_of": {"wind": 1.5}}}, r"reserve\.share_of\.wind: .*1"),
        ({"reserve": {"share_of": {"wind": -0.1}}}, r"reserve\.share_of\.wind: .*0"),
        ({"reserve": {"share_of": {"sun": 0.5}}}, r"share_of\.sun: not a renewable.* has wind"),
        ({"reserve": {"share_of": {"battery": 0.5}}}, r"share_of\.battery: not a renewable"),
    ],
)
def test_a_wrong_key_of_the_grid_is_named(change, message):
    problem = paper_problem()
    problem["grid"] |= change
    with pytest.raises(InputError, match=message):
        Problem.parse(problem)


@pytest.mark.parametrize("share", [-0.01, 2, float("nan")])
def test_self_discharge_is_a_share(share):
    with pytest.raises(InputError, match=r"battery\.self_discharge: "):
        Problem.parse(leaking(paper_problem(), share))
