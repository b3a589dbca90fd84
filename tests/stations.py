"""Seeded short series of stations with every property, and their mixed-integer optimum."""

import random

from samples import planned

from droopmpc.model.outlook import Outlook
from droopmpc.model.plant import Plant
from droopmpc.model.problem import Problem


def random_series(seed, steps=10, storages=None, minimum_times=True, outside=False):
    """A `prescient` problem in certain weather. With `outside`, storages may start beyond their
    limits."""
    rng = random.Random(seed)
    uniform, choice, hours = rng.uniform, rng.choice, rng.choice([1 / 6, 0.5, 1])

    def sometimes(value):
        return value if rng.random() < 0.4 else 0

    generators, state = {}, {"energy": {}, "on": {}, "hours_in_state": {}}
    for index in range(rng.randint(1, 5)):
        if not index or rng.random() < 0.6:
            size = uniform(60, 200)
            data = {"p_min": uniform(0.1, 0.5) * size, "p_max": size, "droop_percent": 4}
            prices = {"price_energy": uniform(0.2, 0.3), "price_hour": uniform(0, 8)}
            weights = {"cost": uniform(0.2, 0.3) * hours, "cost_on": 2, "cost_switch": 3}
            data |= weights if rng.random() < 0.2 else prices | {"price_start": uniform(0, 10)}
            for key in ("min_up_hours", "min_down_hours"):
                data[key] = rng.randint(0, 4) * hours * minimum_times
        generators[name := f"g{index}"] = data
        state["on"][name], state["hours_in_state"][name] = (
            rng.random() < 0.4,
            choice([1, 9]) * hours,
        )
    grid = {"power_unit": "kW", "generators": generators, "storages": {}, "loads": ["town"]}
    for index in range(choice([0, 1, 1, 1, 2, 2, 3]) if storages is None else storages):
        size = uniform(40, 400) * hours
        data = {"p_min": -uniform(30, 120), "p_max": uniform(30, 120), "droop_percent": 1}
        data |= {"x_min": size / 4, "x_max": size, "price_energy": uniform(0.1, 0.3)}
        data |= {f"{way}_efficiency": choice([1, 0.95, 0.7]) for way in ("charge", "discharge")}
        data |= {"self_discharge": sometimes(uniform(0, 0.2)), "price_wear": sometimes(0.03)}
        data |= {"x_reserve": size / 2, "price_reserve": 0.2} if sometimes(1) else {}
        grid["storages"][f"s{index}"] = data
        starts = [0.18, 0.23, 1.02, 1.07] if outside else [0.25, 1, uniform(0.25, 1)]
        state["energy"][f"s{index}"] = size * choice(starts)
    grid |= {"renewables": {"wind": {"p_max": 300, "droop_percent": 2}}}
    grid |= {"frequency": {"nominal": 50} | choice([{}, {"min": 49, "max": 51}])}
    grid |= {"min_generators": min(sometimes(choice([1, 1, 2])), len(generators))}
    grid |= {"shedding": {"price_energy": 5}} if rng.random() < 0.7 else {}
    grid |= {"dump_load": {"p_max": choice([10, 100])}} if sometimes(1) else {}
    if sometimes(1):
        grid["reserve"] = {"power": sometimes(20), "share_of_demand": sometimes(0.2)}
        grid["reserve"] |= {"largest_generator": bool(sometimes(1))}
        grid["reserve"] |= {"share_of": {"wind": sometimes(0.5)}}
        grid["reserve"] |= {"price_energy": choice([None, 0.05, 1])}

    def walk(low, high):
        values = [uniform(low, high)]
        while len(values) < steps:
            values.append(min(max(values[-1] + rng.gauss(0, (high - low) / 4), low), high))
        return {"low": values, "high": values}

    capacity = sum(unit["p_max"] for unit in generators.values())
    forecast = {"wind": walk(0, choice([100, 300])), "town": walk(20, 0.8 * capacity)}
    names = [name for name in (*generators, *grid["storages"], "wind") if rng.random() < 0.15]
    out = {name: [rng.random() < 0.3 for _ in range(steps)] for name in names}
    problem = {"controller": "prescient", "step_hours": hours, "grid": grid, "state": state}
    return problem | {"forecast": forecast, "unavailable": out}


def as_series(problem):
    """The plant, its state and the series."""
    problem = Problem.parse(problem)
    plant = Plant(problem.grid, problem.step_hours)
    return plant, plant.start(problem.state), Outlook.of(problem)


def proven_optimum(problem):
    """None if every operation breaks a limit."""
    plan = planned(problem, solver="highs")
    assert plan.status in ("optimal", "infeasible")
    return plan.cost


def replayed(problem, actions):
    """The cost, with the price of x_reserve, and the largest breach of a limit."""
    plant, state, _ = as_series(problem)
    steps = plant.replay(state, list(actions), Problem.parse(problem).worst_case())
    cost = sum(step.cost for step in steps) + plant.final_cost(steps[-1].state)
    return cost, max(step.violation for step in steps)
