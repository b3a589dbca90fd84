"""The dynamic programme against the mixed-integer search, and where it must give up."""

import json
import random
from collections import Counter

import pytest
from samples import EXTRAS, PLANT_EXTRAS, assert_safe, paper_problem, planned, random_problem

from droopmpc import InputError
from droopmpc.control.dynamic import programme
from droopmpc.control.options import PlanOptions
from droopmpc.control.solve import solve
from droopmpc.model.problem import Problem

POWERS = {"p_min", "p_max", "u_min", "u_max", "x_min", "x_max", "x_reserve", "droop", "power"}
PER_POWER = {"cost", "price_energy", "price_reserve", "price_wear"}


def covered_problem(seed):
    """With at most one storage, any mix of features, and often limits of zero width."""
    rng = random.Random(seed)
    extras = [extra for extra in (*EXTRAS, *PLANT_EXTRAS) if rng.random() < 0.35]
    problem = random_problem(seed, rng.choice(["prescient", "sat_res_droop_mm"]), extras, 10)
    for place in (
        problem["grid"]["storages"],
        problem["state"]["energy"],
        problem.get("unavailable", {}),
    ):
        place.pop("s2", None)
    for generator in problem["grid"]["generators"].values():
        if rng.random() < 0.1:
            generator["p_min"] = generator["p_max"]
    for name, storage in problem["grid"]["storages"].items():
        match rng.randrange(12):
            case 0:
                storage["x_min"] = problem["state"]["energy"][name] = storage["x_max"]
            case 1:
                storage |= {"p_min": 0, "u_min": None, "u_max": None}
            case 2:
                problem["state"]["energy"][name] = storage["x_max"] + 0.005
    for interval in problem["forecast"].values() if rng.random() < 0.4 else ():
        # Round numbers make plans that fit exactly.
        interval |= {key: [round(value, 1) for value in values] for key, values in interval.items()}
    return problem


def in_unit(value, factor, key=""):
    """Every power and energy multiplied by `factor`, at the same costs."""
    if isinstance(value, dict):
        return {k: in_unit(v, factor, key if key == "energy" else k) for k, v in value.items()}
    if key in ("low", "high"):
        return [power * factor for power in value]
    if value is not None and (key in POWERS or key == "energy"):
        return value * factor
    return value / factor if value is not None and key in PER_POWER else value


def compare(seeds):
    seen = Counter()
    for seed in seeds:
        given = covered_problem(seed)
        problem = Problem.parse(given)
        scaled = Problem.parse(in_unit(given, (1, 730.0, 730e3)[seed % 3]))
        try:
            plan = solve(scaled, PlanOptions(solver="dp"), with_cause=False)
        except InputError as error:
            assert "does not certify" in str(error), seed  # noqa: PT017
            seen["handed over"] += 1
            continue
        reference = solve(problem, PlanOptions(solver="highs"), with_cause=False)
        assert plan.status == reference.status, seed
        assert plan.cost == pytest.approx(reference.cost, abs=5e-5), seed
        if plan.certificate and not seed % 3:
            assert_safe(problem, plan.to_dict(), draws=2)
        seen[plan.status] += 1
    assert seen["optimal"] > 0.35 * len(seeds)
    assert seen["infeasible"] > 0.1 * len(seeds)
    assert 0 < seen["handed over"] < 0.3 * len(seeds)


def test_it_agrees_with_the_mixed_integer_search_in_any_unit():
    compare(range(120))


@pytest.mark.slow
def test_it_agrees_on_thousands_of_problems():
    compare(range(120, 3120))


@pytest.mark.parametrize(
    "name",
    [
        "paper_grid",
        "mixed_grids",
        "frequency_band",
        "plant_features",
        "unit_properties",
        "faults/plans",
    ],
)
def test_auto_gets_the_reference_cases_right(shared, name):
    for line in (shared / "cases" / f"{name}.jsonl").read_text().splitlines():
        case = json.loads(line)
        if case["problem"]["controller"] in ("prescient", "sat_res_droop_mm"):
            plan = planned(case["problem"], solver="auto")
            assert plan.status == case["expected"]["status"], case["name"]
            assert plan.cost == pytest.approx(case["expected"].get("cost"), abs=2e-4), case["name"]
            if plan.certificate:
                assert_safe(Problem.parse(case["problem"]), plan.to_dict(), draws=2)
            else:
                assert plan.message.startswith("step ")


@pytest.mark.parametrize("tie_break", ["store_first", "curtail_first"])
def test_its_first_step_follows_the_same_tie_break(tie_break):
    for seed in range(20):
        rng = random.Random(seed)
        wind, load = ([rng.uniform(0, top) for _ in range(8)] for top in (1.6, 1))
        problem = paper_problem(
            wind=wind, load=[0.3 + d for d in load], energy=rng.choice([0.1, 5.9])
        )
        ours, theirs = (planned(problem, solver=s, tie_break=tie_break) for s in ("dp", "highs"))
        for name, power in theirs.power.items():
            assert ours.power[name][:1] == pytest.approx(power[:1], abs=1e-6), seed


@pytest.mark.parametrize("price", [1e2, 1e5, 1e8])
def test_a_dear_idle_unit_and_dear_shedding_change_nothing(price):
    for seed in range(30):
        rng = random.Random(seed)
        wind, load = ([rng.uniform(0.2, 1) for _ in range(12)] for _ in range(2))
        problem = paper_problem(wind=wind, load=load, energy=rng.random() / 4)
        usual = planned(problem, solver="dp").cost
        problem["grid"]["generators"]["backup"] = problem["grid"]["generators"]["diesel"] | {
            "cost": price
        }
        problem["grid"]["shedding"], problem["state"]["on"]["backup"] = {"cost": 2 * price}, False
        assert planned(problem, solver="dp").cost == pytest.approx(usual, abs=2e-5), seed


def with_copies(kind, count, **changes):
    problem = paper_problem(wind=[0.4] * 12, load=[0.6] * 12)
    ((name, unit),) = problem["grid"][kind].items()
    state = problem["state"]["on" if kind == "generators" else "energy"]
    for copy in range(count - 1):
        problem["grid"][kind][f"copy {copy}"], state[f"copy {copy}"] = unit | changes, state[name]
    return problem


def with_tight_setpoints():
    problem = paper_problem(wind=[0], load=[0.6])
    problem["grid"]["storages"]["battery"] |= {"droop": 0, "u_max": 0.1}
    return problem


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (paper_problem("mm"), "not mm"),
        (with_copies("storages", 2), "at most one storage"),
        (with_copies("generators", 7), "at most 6 generators"),
        (with_copies("generators", 4, min_up_hours=2, min_down_hours=2), "8192 commitment states"),
        (with_tight_setpoints(), "does not certify"),
    ],
)
def test_dp_refuses_with_the_reason_where_auto_hands_over(problem, reason):
    with pytest.raises(InputError, match=reason):
        planned(problem, solver="dp")
    plan = planned(problem, solver="auto")
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(planned(problem).cost))


def test_a_full_pool_grows_and_at_its_limit_hands_over(monkeypatch):
    rng = random.Random(1)
    wind, load = ([rng.random() for _ in range(36)] for _ in range(2))
    problem = paper_problem(wind=wind, load=load, energy=0.5)
    cost = planned(problem).cost
    monkeypatch.setattr(programme, "FIRST_PIECES", 4)
    assert planned(problem, solver="dp").cost == pytest.approx(cost, abs=1e-5)
    monkeypatch.setattr(programme, "MAX_PIECES", 64)
    with pytest.raises(InputError, match="more than 64 pieces"):
        planned(problem, solver="dp")
    assert planned(problem, solver="auto").cost == pytest.approx(cost, abs=1e-5)


def test_a_programme_that_promises_too_little_is_not_believed(monkeypatch):
    honest = programme.Programme.forward

    def boast(*arguments):
        path = honest(*arguments)
        return path._replace(objective=path.objective - 0.1)

    monkeypatch.setattr(programme.Programme, "forward", boast)
    with pytest.raises(InputError, match=r"the plant pays 0\.54 for its plan, not 0\.44"):
        planned(paper_problem(), solver="dp")
