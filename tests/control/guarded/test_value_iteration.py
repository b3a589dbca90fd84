"""The value table against a hand calculation, and against trying every decision."""

import itertools
from functools import cache

import numpy as np
import pytest

from droopmpc.base.jit import zeros_2d
from droopmpc.control.guarded import cost_table
from droopmpc.control.guarded.cost_table import ValueTable, slow_storages
from droopmpc.control.guarded.fleet import CountedFleet
from droopmpc.control.guarded.iteration import Node
from droopmpc.control.guarded.markov import Chain
from droopmpc.model.grid import Grid
from droopmpc.model.plant import Plant, PlantState

SIZE, CONVERTER, WORTH = 4, 2, 0.5
BATTERY = {"p_min": -CONVERTER, "p_max": CONVERTER, "x_min": 0, "x_max": SIZE, "droop": 1}


@pytest.fixture(autouse=True)
def whole_levels(monkeypatch):
    """With whole numbers throughout, nothing is interpolated."""
    monkeypatch.setattr(cost_table, "POINTS", SIZE + 1)
    monkeypatch.setattr(cost_table, "CROWDING", 1)


def diesel(p_min, p_max, price_energy=1, price_hour=1, price_start=3, **more):
    prices = {"price_energy": price_energy, "price_hour": price_hour, "price_start": price_start}
    return {"p_min": p_min, "p_max": p_max, "droop": 1, **prices, **more}


def plant_of(generators, storages=None):
    grid = {
        "power_unit": "kW",
        "generators": {f"d{n}": unit for n, unit in enumerate(generators)},
        "storages": storages or {"battery": BATTERY | {"price_energy": WORTH}},
        "renewables": {"wind": {"p_max": 10, "droop": 1}},
        "loads": ["town"],
        "shedding": {"price_energy": 50},
    }
    return Plant(Grid.parse(grid), 1.0)


def cost_to_go(plant, net, chances, lean=0, shocks=()):
    """After the first time of `net[time, node]`, as a function of node, state and energy."""
    net = np.array(net, float)
    nodes = zeros_2d(*net.shape, Node)
    nodes["demand"], nodes["available"] = net.clip(0), (-net).clip(0)
    nodes["lean_demand"], nodes["least_demand"] = lean, 100
    rare = np.tile([size for size, _ in shocks], (*net.shape, 1)).astype(float)
    chain = Chain(nodes, np.array(chances, float), rare, np.array([c for _, c in shocks], float))
    table = ValueTable(plant, chain, cyclic=False)

    def value(node, on, hours, energy):
        state = table.fleet.state_of(PlantState([energy], on, hours))
        return table.values[0, node, state, 0, energy] + table.offset

    return value


def test_a_generator_is_committed_before_the_weather_is_known():
    """The next step lacks 4 kW, or has a surplus of 2 kW, with equal chances. Power that the
    step's units cannot give counts twice the dearest unit's price."""
    plant = plant_of([diesel(2, 4, price_start=0.25)])
    unserved = 2 * plant.grid.dearest_power(1.0)
    value = cost_to_go(plant, [[0, 0], [4, -2]], np.full((2, 2, 2), 0.5))
    idle = (4 * unserved - 2 * WORTH) / 2
    # Started, it runs in the wind too: at its minimum, while the battery takes only 2 kW.
    started = 0.25 + 1 + (4 + 2 - 2 * WORTH) / 2
    assert started < idle
    assert value(0, [False], [9], 0) == pytest.approx(started)
    assert value(0, [True], [9], 0) == pytest.approx(started - 0.25)


def test_the_guarantee_and_rare_shocks_start_a_generator_that_the_mean_does_not_need():
    plant, calm = plant_of([diesel(1, 4)]), ([[0], [0]], np.ones((2, 1, 1)))
    started = 3 + 1 + 1 - WORTH * SIZE

    def full(**risk):
        return cost_to_go(plant, *calm, **risk)(0, [False], [9], SIZE)

    assert full() == full(lean=CONVERTER) == pytest.approx(-WORTH * SIZE)
    assert full(lean=CONVERTER + 1) == pytest.approx(started)
    assert full(shocks=[(CONVERTER + 1, 0.01)]) == pytest.approx(0.01 * 50 - WORTH * SIZE)
    assert full(shocks=[(CONVERTER + 1, 0.5)]) == pytest.approx(started)


@pytest.mark.parametrize("seed", range(6))
def test_the_table_is_the_least_expected_cost_of_all_decisions(seed):
    random = np.random.default_rng(seed)
    units = [
        diesel(2, 3, *random.uniform(0.8, 1.2, 2), random.uniform(0, 2), min_up_hours=2),
        diesel(1, 1, *random.uniform(0.8, 1.2, 2), random.uniform(0, 2), min_down_hours=2),
    ]
    plant, net = plant_of(units), random.integers(-3, 6, (5, 3))
    chances = random.dirichlet(np.ones(3), (5, 3))
    unserved = 2 * plant.grid.dearest_power(1.0)

    @cache
    def after(time, node, on, hours, energy):
        if time == len(net) - 1:
            return -WORTH * energy
        costs = []
        for then in itertools.product((False, True), repeat=2):
            switched = [
                (u, a, h) for u, a, b, h in zip(units, on, then, hours, strict=True) if a != b
            ]
            if any(h < u.get("min_up_hours" if a else "min_down_hours", 0) for u, a, h in switched):
                continue
            spent = tuple(2 if a == b else 1 for a, b in zip(on, then, strict=True))
            outcomes = [served(time + 1, j, then, spent, energy) for j in range(3)]
            starts = sum(unit["price_start"] for unit, was_on, _ in switched if not was_on)
            costs.append(starts + chances[time, node] @ outcomes)
        return min(costs)

    def served(time, node, on, hours, energy):
        running = list(itertools.compress(units, on))
        return min(
            sum(
                u["price_hour"] + u["price_energy"] * p
                for u, p in zip(running, powers, strict=True)
            )
            + unserved * max(net[time, node] + left - energy - sum(powers), 0)
            + after(time, node, on, hours, left)
            for powers in itertools.product(*({u["p_min"], u["p_max"]} for u in running))
            for left in range(max(energy - CONVERTER, 0), min(energy + CONVERTER, SIZE) + 1)
        )

    value = cost_to_go(plant, net, chances)
    pairs = [list(itertools.product(pair, repeat=2)) for pair in ((False, True), (1, 2))]
    for case in itertools.product(range(3), *pairs, range(SIZE + 1)):
        assert value(*case) == pytest.approx(after(0, *case), abs=1e-4), case


def test_like_generators_are_counted_and_keep_their_minimum_times():
    plant = plant_of([diesel(1, 2, min_up_hours=2, min_down_hours=2)] * 4)
    fleet = CountedFleet(plant, most_states=48, peak=8)
    assert sorted({int(mask).bit_count() for mask in fleet.masks}) == [0, 1, 2, 3, 4]
    # The first has just started, the second has just stopped, and the last is out of service.
    state = PlantState([0], [True, False, False, False], [1, 1, 9, 9])
    choices = fleet.choices(state, [False, False, False, True])
    assert sorted(choices.masks) == [0b0001, 0b0101]


@pytest.mark.parametrize(
    ("second", "slow"),
    [
        ({"x_max": 2 * SIZE}, False),
        ({"x_max": 20 * SIZE}, True),
        ({"charge_efficiency": 0.6, "discharge_efficiency": 0.5}, True),
    ],
)
def test_a_storage_that_lasts_far_longer_or_loses_far_more_is_kept_apart(second, slow):
    battery = BATTERY | {"price_energy": WORTH}
    plant = plant_of([], {"first": battery, "second": battery | second})
    assert slow_storages(plant.machines()[:2]) == [False, slow]
