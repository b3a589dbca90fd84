from collections.abc import Iterable

from droopmpc.model.grid import Grid
from droopmpc.model.plant import Action, Outcome, PlantState
from droopmpc.model.problem import Weather
from droopmpc.study.rows import Row, infeeds

Profiles = dict[str, list[float]]


class PlantRows:
    """What the plant of `grid` did in a step."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._ratings = grid, [unit.p_max for unit in grid.renewables.values()]
        kinds: dict[str, Iterable[str]] = {
            "power": grid.units,
            "setpoint": grid.units,
            "on": grid.generators,
            "energy": grid.storages,
        }
        self._names = [f"{kind}_{name}" for kind, names in kinds.items() for name in names]

    def columns(
        self, before: PlantState, action: Action, weather: Weather, outcome: Outcome, noise: float
    ) -> Row:
        """Powers below `noise` are rounding."""
        grid, (conventional, renewable) = self._grid, infeeds(outcome)
        changes = [now - was for now, was in zip(action.on, before.on, strict=True)]
        lost = {
            "curtailed": sum(map(min, weather.available, self._ratings)) - renewable,
            "unserved": outcome.unserved,
            "surplus": outcome.surplus,
        }
        if grid.dump_load:
            lost["dumped"] = outcome.dumped
        if grid.reserve:
            lost["reserve_shortfall"] = outcome.reserve_shortfall
        row: Row = {
            "cost": outcome.cost,
            "demand": weather.demand,
            "res_infeed": renewable,
            "conventional_infeed": conventional,
            **{key: power if power > noise else 0.0 for key, power in lost.items()},
            "switchings": sum(map(abs, changes)),
            "starts": changes.count(1),
        }
        if band := grid.band:
            outside = outcome.off_band > noise
            hertz = round(band.nominal - outcome.rho, 7)
            row["frequency"] = hertz if outside else min(max(hertz, band.min), band.max)
            row["outside_band"] = outside
        values = (*outcome.power, *action.setpoints, *action.on, *outcome.state.energy)
        row.update(zip(self._names, values, strict=True))
        return row
