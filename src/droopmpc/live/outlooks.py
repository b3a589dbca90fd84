"""What a strategy is told at a live step: the study's situation, widened where history is short."""

import numpy as np
from numpy.typing import NDArray

from droopmpc.control.strategies.protocol import Past
from droopmpc.forecast.forecasts import BOUNDS, Forecasts
from droopmpc.forecast.inputs import Inputs
from droopmpc.live.times import as_duration
from droopmpc.model.outlook import Outlook
from droopmpc.readers.samples import HOUR
from droopmpc.study.simulation import Simulation
from droopmpc.study.timeline import Timeline

LEAST_CALIBRATION_DAYS = 3
"""With fewer days of errors, their quantiles are not trusted."""
WIDE_LOAD, WIDE_LOAD_ON_FIRST_DAY = 1.2, 1.5
"""The factor by which a wide interval reaches beyond what a load has shown."""


def outlook_and_past(
    simulation: Simulation, inputs: Inputs, recent: Forecasts, known: NDArray[np.bool_]
) -> tuple[Outlook, Past, list[str]]:
    """At the last step of `recent`, with warnings. `known` says which of the steps before it were
    measured, by step and name."""
    count, day = len(known), inputs.steps_per_day
    first = min(inputs.first_forecast, count)
    issued = recent.between(first, None)
    timeline = Timeline(simulation, issued)
    outlook, past = timeline.outlook(count - first), timeline.past(issued.measured, count - first)
    low, nominal, high = (values.copy() for values in outlook[:3])

    trusted = min(inputs.intervals.calibration_days, LEAST_CALIBRATION_DAYS) * day
    trusted += inputs.first_forecast + inputs.horizon
    measured = known[-inputs.history :].sum(axis=0)
    assert recent.fine is not None
    for index, name in enumerate(recent.names):
        if measured[index] < trusted:
            seen = recent.fine[max(count - 7 * day, 0) : count, :, index]
            factor = WIDE_LOAD if measured[index] >= day else WIDE_LOAD_ON_FIRST_DAY
            wide = seen.min() / factor, seen.max() * factor
            low[:, index], high[:, index] = (
                (0.0, inputs.ratings[name]) if name in inputs.ratings else wide
            )
            expected = np.nan_to_num(nominal[:, index], nan=seen[-1, -1])
            nominal[:, index] = expected.clip(low[:, index], high[:, index])

    def lasting(steps: int) -> str:
        return as_duration(steps * inputs.step_hours * HOUR)

    warnings = []
    if names := [name for name, n in zip(recent.names, measured, strict=True) if n < trusted]:
        warnings.append(
            f"Too little history of {', '.join(names)}: {lasting(measured.min())} of the "
            f"{lasting(trusted)} that a forecast needs. Until then, intervals are wide and plans "
            "cost more."
        )
    elif measured.min() < inputs.history:
        warnings.append(
            f"The history is short: intervals rest on {lasting(measured.min())} of measurements "
            f"out of {lasting(inputs.history)}, and may hold less often than asked for."
        )
    return Outlook(low, nominal, high, outlook.out.copy()), past, warnings


def blank_outlook(simulation: Simulation, inputs: Inputs) -> tuple[Outlook, Past]:
    """A made-up step with no history, on which a strategy can compile its code."""
    grid, names = simulation.grid, simulation.grid.uncertain
    load = sum(unit.p_max for unit in grid.units.values()) / (4 * len(names))
    fine = np.tile([inputs.ratings.get(name, load) for name in names], (2, 1, 1))
    bounds = dict.fromkeys(BOUNDS, np.full((2, inputs.horizon, len(names)), np.nan))
    recent = Forecasts(names, np.arange(inputs.horizon + 1), fine[:, 0], bounds, fine=fine)
    return outlook_and_past(simulation, inputs, recent, np.ones((1, len(names)), bool))[:2]
