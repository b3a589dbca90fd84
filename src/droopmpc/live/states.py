"""The plant's state at a step, from the states that it has reported."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from droopmpc.live.database import Database
from droopmpc.live.times import as_text
from droopmpc.model.grid import Grid
from droopmpc.model.problem import State
from droopmpc.readers.samples import HOUR


class Reported(NamedTuple):
    time: int
    state: State
    unavailable: list[str]


def reports(database: Database, grid: Grid, last: int) -> Iterator[tuple[int, dict[str, Any]]]:
    """From `last` backwards, as far as they are of a grid with these units."""
    for time, report in database.states(last):
        if (set(report["energy"]), set(report["on"])) != (set(grid.storages), set(grid.generators)):
            return
        yield time, report


def latest_state(database: Database, grid: Grid, at: int, start: int, step: int) -> Reported | None:
    """The last one stamped at or before `at`, for the step that begins at `start`.

    A generator that two reports show in different modes is taken to have switched at the first of
    them, as it does on a plan, but at most one `step` before the second.
    """
    earlier = reports(database, grid, at)
    if (newest := next(earlier, None)) is None:
        return None
    stamp, latest = newest
    present, after, hours = max(stamp, start), stamp, {}
    longest = {name: max(g.min_up_hours, g.min_down_hours) for name, g in grid.generators.items()}
    for time, report in chain([newest], earlier):
        for name in list(longest):
            if report["on"][name] != latest["on"][name]:
                hours[name] = (present - max(time, after - step)) / HOUR
            elif name in report["hours_in_state"]:
                hours[name] = report["hours_in_state"][name] + (present - time) / HOUR
            if name in hours or (present - time) / HOUR >= longest[name]:
                del longest[name]
        if not longest:
            break
        after = time
    state = State.model_construct(energy=latest["energy"], on=latest["on"], hours_in_state=hours)
    return Reported(stamp, state, latest["unavailable"])


def state_warnings(grid: Grid, reported: Reported, start: int, step: int) -> list[str]:
    stored = zip(grid.storages.items(), reported.state.stored(grid), strict=True)
    warnings = [
        f"{name} is at {energy:g} {grid.energy_unit}, outside its limits of {unit.x_min:g} to "
        f"{unit.x_max:g}."
        for (name, unit), energy in stored
        if not unit.x_min <= energy <= unit.x_max
    ]
    if grid.storages and start - reported.time >= step:
        warnings.append(
            f"The state is of {as_text(reported.time)}. The storages' limits hold only if their "
            "energy has not changed since."
        )
    return warnings
