"""`guarded` beside its rivals, what each part of its design brings, and what a forecast is worth.

    python -m benchmarks.guarded [--part PART] [--coverage SHARE] [CASE ...]

docs/guarded.md has the method.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.islands import OUT, SHARED, make_forecasts, shared_study
from benchmarks.made_up import ISLANDS, write_island
from benchmarks.stations import STATIONS, write_station
from droopmpc.control.guarded import cost_table, learning, markov, policy
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.study.closed_loop import ClosedLoop
from droopmpc.study.config import DEFAULTS, Config, load_config
from droopmpc.study.optimum import optimum

Row = dict[str, Any]

RIVALS = ("station_tuned", "station", "certainty_equivalent_tuned", "sat_res_droop_mm")
STATION_DAYS = 60
"""Of a made-up station, and of any case at short steps in the parts `design` and `forecasts`."""
SHORTER_STEPS = {
    f"{name} at {minutes} min": (name, minutes)
    for name in ("reservoir", "twin")
    for minutes in (20, 10)
}
MEASURED = ("station", *SHORTER_STEPS, "reservoir", "twin", "village", "lean", "rich")
"""The cases of ../shared."""
SKILLS = (1.0, 0.5, 0.2)
"""The error of an issued forecast, as a share of that of the forecast from history."""


def _one_kind(storages: list[Any]) -> list[bool]:
    return [False] * len(storages)


def _means_only(past: Any, record: Any, steps: int, ago: int) -> Any:
    """Each plant step as the step's mean, unless the errors within a step are being learnt."""
    fine = past.fine(steps, ago)
    return fine if steps > 1 else np.broadcast_to(fine.mean(axis=1, keepdims=True), fine.shape)


WITHOUT: dict[str, list[tuple[Any, str, Any]]] = {
    "learning": [(learning, "LEAST_DAYS", 10**6)],
    "the trend": [(markov, "TRENDS", 1), (markov, "TREND_WEIGHT", 0.0)],
    "volatility": [(markov, "VOLATILE_POWER", 0.0)],
    "rare errors": [(markov, "shock_weight", lambda _: 0.0), (learning, "CUT_OUT", 0.0)],
    "commitments off the merit order": [(cost_table, "MOST_STATES", 2)],
    "storages kept apart": [
        (module, "slow_storages", _one_kind) for module in (cost_table, policy)
    ],
    "the latest plant step": [(learning, "_fine", _means_only)],
}
"""What is replaced to take each part of the design out."""


class Case:
    def __init__(self, name: str, folder: Path, coverage: float, days: int | None = None) -> None:
        """With `days`, one at under an hour a step is cut to so many."""
        config = _configuration(name, folder).changed({"intervals": {"coverage": coverage}})
        if days and config.step_hours < 1 and config.most_steps * config.step_hours > 24 * days:
            config = config.changed({"steps": round(24 * days / config.step_hours)})
        self.name, self.config, self.folder = name, config, folder
        self.simulation = config.operating()
        self.forecasts = Forecasts.load(make_forecasts(config, folder))
        self._least = sum(row["cost"] for row in optimum(self.simulation, self.forecasts).rows)

    def run(self, label: str, strategy: str = "guarded", forecasts: Forecasts | None = None) -> Row:
        loop = ClosedLoop(self.simulation, forecasts or self.forecasts, strategy, "measured")
        steps = pd.DataFrame(loop.columns(by_plant_step=True))
        unserved, broken = steps["unserved"], steps["violation"] > 0
        row = {
            "case": self.name,
            "run": label,
            "cost": steps["cost"].sum(),
            "above_optimum": 100 * (steps["cost"].sum() / self._least - 1),
            "unserved": unserved.sum() * self.simulation.step_hours / loop.plant_steps,
            "unserved_percent": 100 * unserved.sum() / steps["demand"].sum(),
            "violations": broken.sum(),
            "violations_inside_intervals": (broken & ~steps["outside_interval"]).sum(),
        }
        print(
            *(f"{v:.4f}" if isinstance(v, float) else v for v in row.values()),
            sep=", ",
            file=sys.stderr,
        )
        return row


def _configuration(name: str, folder: Path) -> Config:
    if name in ISLANDS:
        return write_island(name, folder)
    if name in STATIONS:
        return write_station(name, folder, STATION_DAYS)
    if name == "example":
        return load_config(DEFAULTS.with_stem("station"))
    study, minutes = SHORTER_STEPS.get(name, (name, 0))
    if (config := shared_study(study)) is None:
        sys.exit(f"{name}: no such case, or ../shared is absent")
    if not minutes:
        return config
    steps = {"steps": config.most_steps * 60 // minutes, "horizon": min(720 // minutes, 48)}
    return config.changed({"step_hours": minutes / 60, **steps})


def rivals(case: Case) -> Iterator[Row]:
    # Tuning certainty equivalence takes up to ten loops, which is too long for these four years.
    slow = {"certainty_equivalent_tuned"} if case.name in SHORTER_STEPS else set()
    return (case.run(name, name) for name in ("guarded", *RIVALS) if name not in slow)


def design(case: Case) -> Iterator[Row]:
    grid = case.simulation.grid
    absent = {
        "commitments off the merit order": len(grid.generators) < 3,
        "storages kept apart": len(grid.storages) < 2,
        "the latest plant step": not case.simulation.plant_step_hours,
    }
    yield case.run("all of it")
    for part, changes in WITHOUT.items():
        if not absent.get(part):
            with ExitStack() as patches:
                for change in changes:
                    patches.enter_context(mock.patch.object(*change))
                row = case.run(f"without {part}")
            yield row


def forecasts(case: Case) -> Iterator[Row]:
    yield case.run("from history")
    for skill in SKILLS:
        _write_wind_forecast(case, skill, path := case.folder / "issued.csv")
        wind = {"forecast": {"path": str(path), "unit": "kW"}}
        config = case.config.changed({"profiles": {"wind": wind}})
        issued = Forecasts.load(make_forecasts(config, case.folder))
        yield case.run(f"error × {skill:g}", forecasts=issued)


def _write_wind_forecast(case: Case, skill: float, path: Path) -> None:
    """The wind that came, plus `skill` times the error that the forecast from history made half the
    series away. So its error has a known size, and tells nothing of that forecast's own."""
    own, earlier = case.forecasts, case.forecasts.earlier
    assert earlier is not None
    wind, horizon = own.names.index("wind"), case.simulation.horizon
    times, measured = (
        np.concatenate([getattr(f, key) for f in (earlier, own)]) for key in ("times", "measured")
    )
    nominal = np.concatenate([f.bounds["nominal"][:, :horizon, wind] for f in (earlier, own)])
    valid = np.arange(len(times) - horizon + 1)[:, None] + np.arange(horizon)
    came = measured[valid, wind]
    errors = np.roll(nominal[: len(came)] - came, len(came) // 2, axis=0)
    rating = case.simulation.grid.renewables["wind"].p_max
    stamps = {"issued": times[valid[:, :1]].repeat(horizon) - 60, "valid": times[valid].ravel()}
    table = pd.DataFrame(
        {key: pd.to_datetime(at, unit="s", utc=True) for key, at in stamps.items()}
    )
    table["value"] = (came + skill * errors).clip(0, rating).ravel().round(1)
    table.to_csv(path, index=False)


PARTS: dict[str, tuple[Callable[[Case], Iterator[Row]], list[str]]] = {
    "rivals": (
        rivals,
        [*MEASURED, "example", *STATIONS, *ISLANDS],
    ),
    "design": (design, ["station", "twin at 20 min", "village", "lean"]),
    "forecasts": (forecasts, ["station", "rich", "lean"]),
}


def measure(name: str, part: str, coverage: float) -> list[Row]:
    with TemporaryDirectory() as scratch:
        case = Case(name, Path(scratch), coverage, None if part == "rivals" else STATION_DAYS)
        return list(PARTS[part][0](case))


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("cases", nargs="*")
    parser.add_argument("--part", choices=PARTS, help="all of them by default")
    parser.add_argument("--coverage", type=float, default=0.9)
    given = parser.parse_args()
    OUT.mkdir(parents=True, exist_ok=True)
    for part in [given.part] if given.part else PARTS:
        names = given.cases or [n for n in PARTS[part][1] if n not in MEASURED or SHARED.is_dir()]
        with ProcessPoolExecutor(2) as pool:
            cases = pool.map(
                partial(measure, part=part, coverage=given.coverage), names or ["alike"]
            )
            table = pd.DataFrame(row for rows in cases for row in rows)
        table.to_csv(OUT / f"guarded_{part}.csv", index=False)
        for column in ("above_optimum", "unserved"):
            wide = table.pivot_table(column, "case", "run", sort=False)
            print(part, column, wide.round(1).to_string(), sep="\n", end="\n\n")


if __name__ == "__main__":
    main()
