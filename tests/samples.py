"""Problems for tests: the paper's grid, and seeded random grids of every shape."""

import copy
import random

from droopmpc.control.options import PlanOptions
from droopmpc.control.solve import solve
from droopmpc.model.controllers import CONTROLLERS, law_of
from droopmpc.model.plant import Action, Plant
from droopmpc.model.problem import Problem

LIMITS = {"u_min": -5, "u_max": 5, "droop": 1}
PAPER_GRID = {
    "generators": {
        "diesel": {"p_min": 0.2, "p_max": 1, "cost": 1, "cost_on": 0.2, "cost_switch": 0.3} | LIMITS
    },
    "storages": {
        "battery": {"p_min": -1, "p_max": 1, "x_min": 0, "x_max": 6, "cost": 0.9} | LIMITS
    },
    "renewables": {"wind": {"p_min": 0, "p_max": 2} | LIMITS},
    "loads": ["load"],
}
UNIT_PROPERTIES = ("self_discharge", "min_generators", "share_of")
EXTRAS = ("losses", "min_times", "shedding", *UNIT_PROPERTIES)
PLANT_EXTRAS = ("band", "reserve", "outages", "dump", "x_reserve", "wear")


def paper_problem(controller="sat_res_droop_mm", wind=(0.4, 0.3), load=(0.6, 0.7), energy=2.0):
    """`wind` and `load` are the worst case. The best has 0.2 more wind and 0.1 less load."""
    return {
        "controller": controller,
        "step_hours": 0.25,
        "grid": copy.deepcopy(PAPER_GRID),
        "state": {"energy": {"battery": energy}, "on": {"diesel": False}},
        "forecast": {
            "wind": {"low": list(wind), "high": [w + 0.2 for w in wind]},
            "load": {"low": [max(d - 0.1, 0) for d in load], "high": list(load)},
        },
    }


def random_problem(seed, controller=None, extras=(), longest=4):
    rng = random.Random(seed)

    def between(low, high):
        return round(rng.uniform(low, high), 2)

    def unit(p_min, p_max):
        limits = rng.choice([(-5, 5), (-5, 5), (None, None), (p_min, p_max), (p_min, None)])
        if rng.random() < 0.05:
            limits = sorted([between(p_min - 1, p_max), between(p_min, p_max + 1)])
        droop = rng.choice([0, 1, 1, between(0.3, 3), between(0.3, 3)])
        return {"p_min": p_min, "p_max": p_max, "droop": droop} | dict(
            zip(("u_min", "u_max"), limits, strict=True)
        )

    hours, horizon = rng.choice([0.25, 0.5, 1]), rng.randint(1, longest)
    grid = {"generators": {}, "storages": {}, "renewables": {}}
    grid["loads"] = [f"load{i}" for i in range(rng.choice([1, 1, 2]))]
    state = {"energy": {}, "on": {}, "hours_in_state": {}}
    for name in ["g1", "g2"][: rng.choice([0, 1, 1, 2, 2])]:
        grid["generators"][name] = unit(between(0, 0.4), between(0.6, 1.3)) | {
            "cost": between(0.8, 1.4),
            "cost_on": between(0, 0.4),
            "cost_switch": rng.choice([0, between(0, 0.5)]),
        }
        state["on"][name] = rng.random() < 0.5
        if "min_times" in extras:
            grid["generators"][name]["min_up_hours"] = rng.randint(0, 3) * hours
            grid["generators"][name]["min_down_hours"] = rng.randint(0, 3) * hours
            state["hours_in_state"][name] = rng.randint(1, 3) * hours
    for name in ["s1", "s2"][: rng.choice([0, 1, 1, 2])]:
        x_min, room = rng.choice([0, between(0, 0.3)]), between(0.1, 1.2)
        grid["storages"][name] = unit(-between(0.3, 1), between(0.3, 1)) | {
            "x_min": x_min,
            "x_max": x_min + room,
            "cost": between(0.3, 1.1),
        }
        state["energy"][name] = x_min + room * rng.choice([0, 1, rng.random(), rng.random()])
        if "losses" in extras:
            grid["storages"][name]["charge_efficiency"] = between(0.7, 1)
            grid["storages"][name]["discharge_efficiency"] = between(0.7, 1)
    for name in ["r1", "r2"][: rng.choice([0, 1, 2, 2])]:
        grid["renewables"][name] = unit(rng.choice([0, 0, 0.05]), 2)
    if "shedding" in extras:
        grid["shedding"] = {"cost": between(2, 6)}

    forecast = {}
    for name in [*grid["renewables"], *grid["loads"]]:
        is_load = name in grid["loads"]
        width = rng.choice([0, between(0, 0.2), between(0, 0.4)])
        most = (1.5 if "shedding" in extras else 0.9) / len(grid["loads"]) if is_load else 0.9
        middle = [
            between(0.15, most) if is_load or rng.random() < 0.7 else rng.choice([0, 0.04])
            for _ in range(horizon)
        ]
        forecast[name] = {
            "low": [value * (1 - width) for value in middle],
            "high": [value * (1 + width) for value in middle],
        }
    problem = {
        "controller": controller or rng.choice(list(CONTROLLERS)),
        "step_hours": hours,
        "grid": grid,
        "state": state,
        "forecast": forecast,
    }
    return with_plant_extras(problem, extras, random.Random(seed + 1))


def with_plant_extras(problem, extras, rng):
    grid, horizon = problem["grid"], len(problem["forecast"]["load0"]["low"])
    if "band" in extras:
        below, above = (rng.choice([0.02, 0.1, 0.3, 1]) for _ in range(2))
        grid["frequency"] = {"nominal": 50, "min": 50 - below, "max": 50 + above}
    if "reserve" in extras:
        grid["reserve"] = {
            "power": rng.choice([0, 0.1, 0.4]),
            "share_of_demand": rng.choice([0, 0.3]),
            "largest_generator": rng.random() < 0.4,
            "price_energy": rng.choice([None, 0.3, 3]),
        }
    if "outages" in extras:
        names = [name for kind in ("generators", "storages", "renewables") for name in grid[kind]]
        problem["unavailable"] = {n: [rng.random() < 0.2 for _ in range(horizon)] for n in names}
    if "dump" in extras:
        grid["dump_load"] = {"p_max": rng.choice([0.05, 0.2, 1])}
        for generator in grid["generators"].values():
            generator["p_min"] = rng.choice([generator["p_min"], 0.6])
    for storage in grid["storages"].values():
        if "x_reserve" in extras:
            storage["x_reserve"] = rng.uniform(storage["x_min"], storage["x_max"])
            storage["price_reserve"] = rng.choice([0.2, 1, 5])
        if "wear" in extras:
            storage["price_wear"] = rng.choice([0.05, 0.3])
    for storage in grid["storages"].values() if "self_discharge" in extras else ():
        storage["self_discharge"] = rng.choice([0, 0.02, 0.2, 0.6, 1])
    if "min_generators" in extras:
        grid["min_generators"] = rng.choice([0, 1, 1, 2]) % (len(grid["generators"]) + 1)
    if "share_of" in extras:
        reserve = grid.setdefault("reserve", {"price_energy": rng.choice([None, 0.3, 3])})
        reserve["share_of"] = {name: rng.choice([0, 0.25, 0.5, 1]) for name in grid["renewables"]}
    return problem


def planned(problem, **options):
    return solve(Problem.parse(problem), PlanOptions(**options))


def random_weather(problem, rng):
    """A realization inside the intervals, often on their edges."""
    profiles = {
        name: [
            rng.choice([low, high, rng.uniform(low, high)])
            for low, high in zip(interval.low, interval.high, strict=True)
        ]
        for name, interval in problem.forecast.items()
    }
    return problem.weather(profiles)


def plant_of(problem):
    controller = law_of(problem.controller)
    return Plant(problem.widened().grid, problem.step_hours, *controller[:2])


def replay(problem, plan, weather):
    """Run a plan in its printed form on the plant."""
    ceilings = plan.get("shed_above", [None] * problem.horizon)
    actions = [
        Action(
            [plan["setpoints"][name][step] for name in problem.grid.units],
            [plan["on"][name][step] for name in problem.grid.generators],
            float("inf") if ceilings[step] is None else ceilings[step],
        )
        for step in range(problem.horizon)
    ]
    plant = plant_of(problem)
    return plant.replay(plant.start(problem.state), actions, weather)


def cost_of(problem, steps):
    return sum(step.cost for step in steps) + plant_of(problem).final_cost(steps[-1].state)


def assert_safe(problem, plan, draws=10):
    """The plan costs what it says at w^min, no more elsewhere, and breaks no limit."""
    for name, unit in problem.grid.units.items():
        low, high = unit.setpoint_limits()
        assert all(low <= u <= high for u in plan["setpoints"][name])
    worst = problem.worst_case()
    assert abs(cost_of(problem, replay(problem, plan, worst)) - plan["cost"]) < 1e-6
    rng = random.Random(0)
    others = [problem.best_case(), *(random_weather(problem, rng) for _ in range(draws))]
    for weather in [worst] if problem.controller == "prescient" else [worst, *others]:
        steps = replay(problem, plan, weather)
        assert max(step.violation for step in steps) < 1e-5
        wears = any(storage.price_wear for storage in problem.grid.storages.values())
        assert wears or cost_of(problem, steps) < plan["cost"] + 1e-5
