"""`fast` against `literal`, hand calculations and the reference cases."""

import json

import pytest
from samples import EXTRAS, UNIT_PROPERTIES, assert_safe, paper_problem, planned, random_problem

from droopmpc.control.milp.program import Verdict
from droopmpc.control.milp.relaxer import Relaxed
from droopmpc.control.milp.scaling import scale_problem
from droopmpc.control.milp.search import Search
from droopmpc.control.milp.solvers import Solver
from droopmpc.control.options import PlanOptions
from droopmpc.control.solve import solve
from droopmpc.model.certificate import Certifier, Dispatch
from droopmpc.model.controllers import CONTROLLERS
from droopmpc.model.problem import Problem

SEEDS = range(60)
PLANT_CASES = ("frequency_band", "plant_features", "unit_properties", "faults/plans")
both_solvers = pytest.mark.parametrize("solver", ["cbc", "highs"])
both_formulations = pytest.mark.parametrize("formulation", ["fast", "literal"])


def test_the_random_problems_hold_every_degenerate_kind():
    problems = [Problem.parse(random_problem(seed)) for seed in SEEDS]
    kinds = {
        "zero gain": lambda p: any(unit.droop == 0 for unit in p.grid.units.values()),
        "no storage": lambda p: not p.grid.storages,
        "no generator": lambda p: not p.grid.generators,
        "no renewable": lambda p: not p.grid.renewables,
        "zero width": lambda p: p.worst_case() == p.best_case(),
        "horizon 1": lambda p: p.horizon == 1,
    }
    assert [kind for kind, holds in kinds.items() if not any(map(holds, problems))] == []


@pytest.mark.parametrize("extras", [(), *((extra,) for extra in EXTRAS), EXTRAS], ids=str)
def test_fast_agrees_with_literal_and_is_safe_inside_the_intervals(extras):
    statuses = set()
    for seed in SEEDS[: 10 if set(extras) < set(UNIT_PROPERTIES) else 25] if extras else SEEDS:
        problem = Problem.parse(random_problem(seed, extras=extras))
        options = [{"solver": "highs", "formulation": "literal"}, {}, {"solver": "highs"}]
        reference, *plans = (solve(problem, PlanOptions(**o), with_cause=False) for o in options)
        statuses.add(reference.status)
        for plan in (reference, *plans):
            assert plan.status == reference.status, seed
            if plan.status == "optimal":
                assert plan.cost == pytest.approx(reference.cost, abs=5e-5), seed
                assert_safe(problem, plan.to_dict())
    assert "optimal" in statuses
    assert statuses <= {"optimal", "infeasible"}


@both_solvers
@both_formulations
@pytest.mark.parametrize("controller", CONTROLLERS)
def test_an_empty_battery_starts_the_diesel(controller, formulation, solver):
    problem = paper_problem(controller, energy=0)
    plan = planned(problem, solver=solver, formulation=formulation)
    assert plan.on == {"diesel": [True, True]}
    assert plan.cost == pytest.approx(0.3 + 2 * 0.2 + 0.2 + 0.4)


@both_formulations
def test_minimum_up_time_holds_a_generator_on(formulation):
    problem = paper_problem(wind=[0.8] * 4, load=[0.5] * 4)
    problem["grid"]["generators"]["diesel"]["min_up_hours"] = 1
    problem["state"] |= {"on": {"diesel": True}, "hours_in_state": {"diesel": 0.25}}
    plan = planned(problem, formulation=formulation, solver="highs")
    assert plan.on["diesel"][:3] == [True] * 3


@both_formulations
def test_shedding_covers_only_what_no_unit_can(formulation):
    problem = paper_problem(wind=[0.1], load=[1.4], energy=0)
    problem["grid"]["shedding"] = {"cost": 10}
    plan = planned(problem, formulation=formulation).to_dict()
    assert plan["shed"] == pytest.approx([0.3])
    assert plan["cost"] == pytest.approx(0.3 + 0.2 + 1 + 10 * 0.3)


@both_formulations
@pytest.mark.parametrize("controller", CONTROLLERS)
def test_only_what_w_min_sheds_is_paid_for(controller, formulation):
    """Were the 0.3 that w^max sheds paid for too, the diesel would be cheaper."""
    problem = paper_problem(controller, wind=[0], load=[0.4], energy=0)
    problem["forecast"]["wind"]["high"] = [0]
    problem["grid"] |= {"shedding": {"cost": 2}, "storages": {}}
    problem["state"]["energy"] = {}
    plan = planned(problem, formulation=formulation, solver="highs")
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(2 * 0.4))


def in_unit(problem, factor):
    """The same problem with every power and energy multiplied by `factor`."""
    problem = json.loads(json.dumps(problem))
    for kind in ("generators", "storages", "renewables"):
        for unit in problem["grid"][kind].values():
            for key in unit.keys() & {"p_min", "p_max", "u_min", "u_max", "x_min", "x_max"}:
                unit[key] = unit[key] and unit[key] * factor
            unit |= {"cost": unit["cost"] / factor} if "cost" in unit else {}
    problem["state"]["energy"] = {n: x * factor for n, x in problem["state"]["energy"].items()}
    for interval in problem["forecast"].values():
        interval |= {key: [v * factor for v in values] for key, values in interval.items()}
    return problem


@pytest.mark.parametrize("seed", range(20))
def test_pu_kilowatts_and_watts_give_the_same_plan(seed):
    problem = random_problem(seed, longest=6)
    reference = planned(problem)
    for factor in (730.0, 730e3):
        plan = planned(in_unit(problem, factor))
        assert (plan.status, plan.on) == (reference.status, reference.on)
        assert plan.cost == pytest.approx(reference.cost, abs=1e-7)
        for name, setpoints in reference.setpoints.items():
            assert [u / factor for u in plan.setpoints[name]] == pytest.approx(setpoints, abs=1e-6)


@both_solvers
@pytest.mark.parametrize(
    ("name", "formulation"),
    [
        *((name, "fast") for name in ("paper_grid", *PLANT_CASES)),
        pytest.param("mixed_grids", "fast", marks=pytest.mark.slow),
        *(pytest.param(name, "literal", marks=pytest.mark.slow) for name in PLANT_CASES),
    ],
)
def test_the_reference_cases_come_out_right(shared, name, formulation, solver):
    for line in (shared / "cases" / f"{name}.jsonl").read_text().splitlines():
        case = json.loads(line)
        problem = Problem.parse(case["problem"])
        plan = solve(problem, PlanOptions(solver=solver, formulation=formulation))
        assert plan.status == case["expected"]["status"], case["name"]
        if plan.status == "optimal":
            assert plan.cost == pytest.approx(case["expected"]["cost"], abs=2e-4), case["name"]
            assert_safe(problem, plan.to_dict(), draws=3)
        else:
            assert plan.message.startswith("step ")


def test_another_solver_of_the_relaxation_plugs_in_and_the_plant_still_judges():
    problem = Problem.parse(paper_problem())
    scaled, details = scale_problem(problem, "store_first"), []

    def by_hand(detail, _):
        """First with more wind than there is, and then right."""
        details.append(detail)
        winds = [0.4, 0.3] if detail.best_case else [0.6, 0.7]
        dispatch = [
            Dispatch([0, d - w, w], [False]) for d, w in zip([0.6, 0.7], winds, strict=True)
        ]
        cost = 0.9 * sum(now.power[1] for now in dispatch) / scaled.cost_base
        return Relaxed(Verdict.OPTIMAL, cost, cost, dispatch)

    search = Search(scaled, Certifier(problem), Solver("cbc", 10))
    search.fast(by_hand)
    assert (search.proven, search.solver.solves) == (True, 0)
    assert search.best.cost == pytest.approx(0.54)
    assert (details[0].best_case, details[-1].best_case) == (False, True)
