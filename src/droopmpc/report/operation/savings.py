"""What our controller saves against what a station does today, or what it loses."""

import math

from droopmpc.report.operation.comparison import BROKE, FEWEST_DAYS, Comparison
from droopmpc.report.operation.runs import RECORDED, Run, Totals
from droopmpc.report.operation.sheet import LABEL, Sheet, amount, with_unit

_TODAY = {
    RECORDED: "what the operator did",
    "station": "the station's rule",
    "station_tuned": "the station's rule at its best settings",
}
_AMOUNTS = ("cost", "cost_unserved", "litres", "co2", "fuel", "unserved")


class Savings:
    """Of `guarded`, or without it of the best strategy that is not a station's rule."""

    def __init__(self, study: Comparison) -> None:
        self._study = study
        others = [run for run in study.ranking if run.name not in _TODAY]
        self.ours = study.named.get("guarded") or next(iter(others or study.ranking), None)
        today = [study.named[name] for name in _TODAY if name in study.named]
        self.against = [run for run in today if self.ours and run is not self.ours]
        self._yearly = study.days >= FEWEST_DAYS
        self._span = "a year" if self._yearly else f"in {study.period}"

    def headlines(self) -> list[tuple[str, str]]:
        """A sentence on money and one on fuel and supply: against the log, or else the rules."""
        recorded = [run for run in self.against if run.name == RECORDED]
        return [(self._money(run), self._amounts(run)) for run in recorded or self.against]

    def caveat(self) -> str:
        """What the headlines do not show."""
        study = self._study
        if not self.ours or not self.against:
            return ""
        scale = f"The year is scaled from {study.period}." if round(study.days) != 365 else ""
        if not self._yearly:
            scale = f"A study of under {FEWEST_DAYS} days does not tell what a year saves."
        sentences = [study.record(self.ours, f"In the study, {self.ours.label}"), scale]
        tuned = study.named.get("station_tuned")
        if RECORDED in study.named and tuned and tuned is not self.ours:
            # Much of a saving against the log may need no more than better settings.
            sentences.insert(0, self._money(tuned))
        return " ".join(filter(None, sentences))

    def table(self) -> Sheet | None:
        if not self.ours or not self.against:
            return None
        grid, rows = self._study.grid, [self._saved(run) for run in self.against]
        headings = {
            LABEL: "Against",
            "cost": with_unit("Money", grid.currency),
            "cost_unserved": with_unit("Of that, for unserved energy", grid.currency),
            "percent": "Share of cost (%)",
            "litres": "Fuel (litres)",
            "co2": "CO₂ (kg)",
            "fuel": f"Generated ({grid.energy_unit})",
            "unserved": f"Unserved ({grid.energy_unit})",
        }
        shown = {
            key: heading
            for key, heading in headings.items()
            if key == LABEL or any(math.isfinite(row[key]) for row in rows)
        }
        caption = f"What {self.ours.label} saves {self._span}. A negative figure is a loss."
        broke = any(row[LABEL].endswith(BROKE) for row in rows)
        note = f"{BROKE} Broke a limit, which has no price in the cost." if broke else ""
        return Sheet.of("savings", caption, rows, shown, note)

    def _saved(self, run: Run) -> Totals:
        assert self.ours is not None
        ours, theirs = self._study.totals[self.ours], self._study.totals[run]
        scale = 365 / self._study.days if self._yearly else 1.0
        saved = {
            key: round(scale * (theirs.get(key, math.nan) - ours.get(key, math.nan)), 4)
            for key in _AMOUNTS
        }
        if not all(unit.fuel_curve for unit in run.grid.generators.values()):
            # Moving load to a generator without a curve would pass for a saving.
            saved |= {"litres": math.nan, "co2": math.nan}
        percent = math.nan if run.is_near_zero else 100 * (1 - self.ours.cost / run.cost)
        return saved | {"percent": percent, LABEL: theirs[LABEL]}

    def _money(self, run: Run) -> str:
        assert self.ours is not None
        saved, subject = self._saved(run), f"Against {_TODAY[run.name]}, {self.ours.label}"
        if not saved["cost"]:
            return f"{subject} saves nothing."
        money = self._study.money(abs(saved["cost"]))
        share = f" ({abs(saved['percent']):.1f} %)" if math.isfinite(saved["percent"]) else ""
        verb = f"saves {money}" if saved["cost"] > 0 else f"costs {money} more"
        return f"{subject} {verb} {self._span}{share}."

    def _amounts(self, run: Run) -> str:
        saved, unit = self._saved(run), self._study.grid.energy_unit
        fuel = f"generates {_change(saved['fuel'], unit, 'energy')} from fuel"
        if math.isfinite(saved["litres"]):
            fuel = f"burns {_change(saved['litres'], 'litres', 'fuel')}"
        return f"It {fuel}, and leaves {_change(saved['unserved'], unit, 'demand')} unserved."


def _change(saved: float, unit: str, what: str) -> str:
    """
    >>> _change(1200.0, "litres", "fuel"), _change(-2.5, "kWh", "demand"), _change(0, "", "fuel")
    ('1,200 litres less fuel', '2.50 kWh more demand', 'no more fuel')
    """
    if not saved:
        return f"no more {what}"
    return f"{amount(abs(saved))} {unit} {'less' if saved > 0 else 'more'} {what}"
