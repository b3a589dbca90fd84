"""The memory and run time that a job asks of a cluster, from the size of its study.

The rates are about three times those that the benchmarks measure, for slower and busier nodes.
A job that is killed for asking too little asks for twice as much when it is tried again.
"""

import math
from typing import Literal

from droopmpc.control.dynamic.commitments import count_states, is_quick, not_covered
from droopmpc.control.strategies.table import controller_of
from droopmpc.model.controllers import CONTROLLERS
from droopmpc.study.config import Config

Job = Literal["data", "loop", "operation", "report"]
"""`loop` is a closed or open loop on `solver`, and `operation` one on `operation.solver`."""

BASE_MB = 700
"""The interpreter and its libraries, and Snakemake around them."""
BASE_MINUTES = 5
MOST_MINUTES = 7 * 24 * 60

_BYTES_A_FORECAST = 150
_BYTES_A_CELL = 400
_BYTES_A_VARIABLE = 50_000
_SECONDS_A_FORECAST = 2e-5
_SECONDS_A_CELL = 2e-5
_STEP_SECONDS = 3e-3
_DYNAMIC_SECONDS = 1e-5
_FLEET_SECONDS = 3 * 1.5e-3
_SEARCH_SECONDS = 2e-4


def memory_mb(config: Config, job: Job, attempt: int = 1) -> int:
    """Every job holds the forecasts, and all but `data` a loop's rows. A plan adds its program."""
    size = _BYTES_A_FORECAST * _forecasts(config)
    if job != "data":
        size += _BYTES_A_CELL * _cells(config)
    if job in ("loop", "operation"):
        size += _BYTES_A_VARIABLE * _variables(config)
    return attempt * 100 * math.ceil((BASE_MB + size / 1e6) / 100)


def minutes(config: Config, job: Job, attempt: int = 1, loops: float = 1) -> int:
    """`loops` is how many whole loops the job runs or reads: a half, for one of two parts."""
    seconds = _SECONDS_A_FORECAST * _forecasts(config)
    if job == "report":
        seconds += loops * _SECONDS_A_CELL * _cells(config)
    elif job != "data":
        seconds += loops * _steps(config) * _plan_seconds(config, job)
    return min(attempt * math.ceil(BASE_MINUTES + seconds / 60), MOST_MINUTES)


def _plan_seconds(config: Config, job: Job) -> float:
    """The exact dynamic program is linear in the horizon and in its commitment states. Where it
    would be slow, `auto` takes the one for fleets, whose work is bounded. The search grows faster
    than its variables, up to its time limit."""
    if config.formulation == "literal":
        return config.time_limit
    size = (config.grid, config.step_hours, config.horizon)
    laws = (CONTROLLERS[controller_of(name)] for name in config.operation.strategies)
    dynamic = job == "operation" and config.operation.solver in ("dp", "auto")
    if dynamic and all(law.saturation and law.renewable_droop for law in laws):
        if config.operation.solver == "auto" and not is_quick(*size):
            return _STEP_SECONDS + _FLEET_SECONDS
        if not not_covered(*size):
            return _STEP_SECONDS + _DYNAMIC_SECONDS * config.horizon * count_states(*size)
    return float(min(_SEARCH_SECONDS * _variables(config) ** 1.5 + 0.1, config.time_limit))


def _steps(config: Config) -> int:
    """`steps: all` is known only once the data is read, and is taken as a year."""
    year = min(round(8760 / config.step_hours), config.most_steps)
    return year if config.steps == "all" else config.steps


def _forecasts(config: Config) -> int:
    """Intervals from history differ for each lead."""
    leads = config.horizon if config.intervals.method == "history" else 1
    length = config.inputs().history + _steps(config) + config.horizon - 1
    return length * leads * len(config.grid.uncertain)


def _cells(config: Config) -> int:
    return _steps(config) * (len(config.grid.units) + 5)


def _variables(config: Config) -> int:
    return config.horizon * len(config.grid.units)
