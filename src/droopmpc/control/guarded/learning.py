"""What `guarded` learns from the island's own past, and when.

It learns anew at fixed steps, from what came before them alone. So a resumed loop, or a service
after a restart, has the same table as one that never stopped.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from droopmpc.control.guarded.cost_table import ValueTable, blend
from droopmpc.control.guarded.estimates import FromTable, Shocks
from droopmpc.control.guarded.markov import LONG_STEPS, VOLATILE_STEPS, WeatherModel
from droopmpc.control.guarded.prediction import Predictor
from droopmpc.control.guarded.sample import Sample
from droopmpc.control.strategies.protocol import Past, Record, Situation
from droopmpc.model.outlook import Array
from droopmpc.model.plant import Plant

LEAST_DAYS, MOST_DAYS = 10, 90
MOST_STEPS = 26_000
"""At steps under five minutes this shortens the record, down to twice LEAST_DAYS."""
MOST_TIMES = 144
"""Of day, in the table. Shorter steps are joined."""
DAYS_BETWEEN_UPDATES = 7
SCHEDULE = {0: 2, 28: DAYS_BETWEEN_UPDATES, 84: 2 * DAYS_BETWEEN_UPDATES}
"""The days between updates from each of these days on, as a new day adds ever less. Twice as many
at steps under 30 minutes."""
NOTICE_HOURS = 3
"""A table's record ends so long before it comes into force, so that a service can learn ahead. At
steps under 30 minutes it is a day: learning then takes seconds, in which a replay passes hours."""
NEAR_RATING, CUT_OUT = 0.8, 0.025
"""A turbine near its rating can cut out in a storm, though none has yet. That starts with this
chance an hour, and fades as the record fills."""
STOPPED = 0.1
"""A fall from near the rating to below this share, in one step, is taken for a cut-out."""
GOOD_FORECAST = 0.25
"""A forecast whose error is below this share of the usual day's error is trusted instead."""


class Learnt(NamedTuple):
    predictor: Predictor
    weather: WeatherModel
    table: ValueTable
    shock_weights: Array
    """Of the weather's shocks, and then of a cut-out."""
    load_error: float
    """The most by which demand has passed its prediction."""


class Learner:
    def __init__(self, plant: Plant) -> None:
        grid, hours = plant.grid, plant.step_hours
        self._plant, self._count = plant, len(grid.renewables)
        day = round(24 / hours)
        self._day = day = day if day >= 4 and math.isclose(day * hours, 24, rel_tol=1e-4) else 0
        self._stride = next(n for n in range(1, day + 2) if day % n == 0 and day <= n * MOST_TIMES)
        self._signs = np.repeat([-1.0, 1.0], [self._count, len(grid.loads)])
        self._ratings = np.array(
            [*(u.p_max for u in grid.renewables.values()), *[np.inf] * len(grid.loads)]
        )
        self._notice = day if day > LONG_STEPS else NOTICE_HOURS * day // 24
        self._learnt: dict[int, Learnt | None] = {}
        self._lock = threading.Lock()

    def prepare(self, situation: Situation) -> None:
        """Learn the table that comes into force next, if its record is complete."""
        if self._day:
            self._in_force(situation, situation.step + self._notice)

    def at(self, situation: Situation) -> FromTable | None:
        """None where the forecast is the better guide: with little past, with the user's own
        scenarios, or where it has been nearly right."""
        step, outlook, day = situation.step, situation.outlook, self._day
        if not day or outlook.scenarios is not None:
            return None
        if (learnt := self._in_force(situation, step)) is None:
            return None
        recent, model, clock = situation.past(day), learnt.weather, step % day
        if len(outlook.nominal) < recent.nominal.shape[1]:
            return None
        latest = _fine(situation.past, recent, 1, 0)
        predicted = learnt.predictor(recent, latest, outlook.nominal, clock)
        steps = np.arange(-VOLATILE_STEPS - 1, 0) % day
        departures = recent.measured[steps] @ self._signs - model.pattern[(clock + steps) % day]
        departure, volatility = departures[-1], model.volatility(departures)[0]
        trend = model.trend(clock, predicted[-1], departure)
        hour, node = model.nearest(clock - 1, departure, trend)

        ratings = self._ratings.copy()
        ratings[: self._count] *= ~outlook.out[0, len(outlook.out[0]) - self._count :]
        likely = _possible(predicted[:-1], outlook.high[0], ratings)
        weather = np.minimum(
            np.maximum(likely + volatility * model.surprises.errors[hour, node], 0), ratings
        )
        places = np.empty((len(weather), 2))
        places[:, 0] = (weather * self._signs).sum(axis=1) - model.pattern[clock]
        places[:, 1] = trend + model.surprises.trend_changes[hour, node]
        knots = model.knots_at(clock)
        values = blend(learnt.table.values[clock // self._stride], knots, places)

        net, demand = (likely * self._signs).sum(), likely[self._count :].sum()
        rare = np.minimum(
            net + volatility * model.surprises.shocks[hour, node], demand + learnt.load_error
        )
        cut_out = net + likely[likely >= NEAR_RATING * ratings].sum()
        weights = learnt.shock_weights.copy()
        weights[-1] = max(weights[-1], _cut_out_chance(recent.measured, self._ratings))
        shocks = Shocks(np.append(rare, cut_out), weights)
        choices = learnt.table.fleet.choices(situation.state, outlook.out[0].tolist())
        return FromTable(learnt.table, values, weather, choices, shocks)

    def _in_force(self, situation: Situation, step: int) -> Learnt | None:
        days = max(n for first, n in SCHEDULE.items() if step >= first * self._day)
        since = step - step % (self._day * days * (2 if self._day > LONG_STEPS else 1))
        try:
            return self._learnt[since]
        except KeyError:
            pass
        with self._lock:
            if since not in self._learnt:
                self._learnt = dict(list(self._learnt.items())[-1:])
                end = since - self._notice
                self._learnt[since] = self._learn(situation.past, situation.step - end, end)
            return self._learnt[since]

    def _learn(self, past: Past, ago: int, end: int) -> Learnt | None:
        """From the steps before step `end`, which lies `ago` steps back."""
        day, count = self._day, self._count
        days = max(min(MOST_DAYS, MOST_STEPS // day), 2 * LEAST_DAYS)
        record = past((days + 1) * day, ago)
        steps = len(record.measured)
        if steps < LEAST_DAYS * day or self._trusts_forecast(record):
            return None
        fine, clock = _fine(past, record, steps, ago), (end - steps) % day
        stored = sum(unit.x_max - unit.x_min for unit in self._plant.grid.storages.values())
        lasts = stored / (float(record.measured[:, count:].sum(axis=1).mean()) or 1.0)
        predictor = Predictor(record, fine, clock, day, count, lasts)
        record, fine = Record(*(part[day:] for part in record)), fine[day:]
        predicted = _possible(predictor.fitted[:, :-1], record.high[:, 0], self._ratings)
        sample = Sample.of(record, fine, count, clock, predicted, predictor.fitted[:, -1])
        sample = sample.with_latest_margins(day).with_latest_loads(count, day)
        model = WeatherModel(sample, count, day, self._stride)
        unseen = CUT_OUT * self._plant.step_hours * max(1 - steps / (day * MOST_DAYS), 0)
        weights = np.append(model.shock_chances, unseen)
        load_error = float((fine - predicted[:, None])[..., count:].sum(axis=2).max())
        table = ValueTable(self._plant, model.chain(calibrated=lasts > 24), self._stride)
        return Learnt(predictor, model, table, weights, load_error)

    def _trusts_forecast(self, record: Record) -> bool:
        day, leads = self._day, min(record.nominal.shape[1], self._day)
        sums = np.append(0.0, (record.measured * self._signs).sum(axis=1).cumsum())
        known = np.arange((len(record.measured) // day - 1) * day)
        came = (sums[known + leads] - sums[known]) / leads
        missed = (record.nominal[known, :leads].mean(axis=1) * self._signs).sum(axis=1) - came
        # Sun and load swing widely each day, and to foresee that takes no skill.
        surprise = came.reshape(-1, day).var(axis=0).mean()
        return bool(np.mean(missed**2) <= GOOD_FORECAST**2 * surprise)


def _cut_out_chance(measured: Array, ratings: Array) -> float:
    """Storms stop a turbine again and again. After a cut-out in these steps, the next step's
    chance is 1 / (1 + n), for n steps near the rating from the one before it on."""
    near = measured >= NEAR_RATING * ratings
    fell = np.flatnonzero((near[:-1] & (measured[1:] <= STOPPED * ratings)).any(axis=1))
    return 1 / (1 + near[fell[-1] :].any(axis=1).sum()) if len(fell) else 0.0


def _possible(values: Array, high: Array, ratings: Array) -> Array:
    """Nothing is expected where the interval rules it out, as of PV at night."""
    return np.asarray(np.minimum(np.maximum(values, 0), ratings) * (high > 0))


def _fine(past: Past, record: Record, steps: int, ago: int) -> Array:
    """The plant steps of the last `steps` of `record`. A program's own `past` may have none."""
    return past.fine(steps, ago) if hasattr(past, "fine") else record.measured[-steps:, None]
