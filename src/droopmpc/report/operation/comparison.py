"""The strategies of one study against the optimum, and the answer in words."""

import math
from collections.abc import Sequence

from droopmpc.control.strategies.table import TUNED
from droopmpc.report.operation.runs import CLAIRVOYANT, RECORDED, Run, Totals
from droopmpc.report.operation.sheet import LABEL, amount

BROKE = "†"
FEWEST_DAYS = 28
"""A shorter study says nothing about a year."""


class Comparison:
    """`runs` begin with the optimum."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.optimum, self.grid = runs[0], runs[0].grid
        self.days = self.optimum.steps * self.optimum.hours / 24
        self.totals: dict[Run, Totals] = {run: run.totals(self.optimum) for run in runs}
        for run, row in self.totals.items():
            row[LABEL] = f"{run.label}{BROKE}" if row.get("violations") else run.label
        self.dispatched = {run: row for run, row in self.totals.items() if not run.is_bound}
        runnable = (run for run in runs if run.name not in (*CLAIRVOYANT, RECORDED))
        self.ranking = sorted(runnable, key=self._rank)
        """The strategies that a plant can run, the best first."""
        self.named = {run.name: run for run in runs}

    def _rank(self, run: Run) -> tuple[float, float]:
        """Where unserved energy has no price, leaving the island dark would be cheapest."""
        return 0.0 if self.grid.shedding else round(self.totals[run]["unserved"], 4), run.cost

    @property
    def period(self) -> str:
        count, unit = (self.days, "day") if self.days >= 2 else (24 * self.days, "hour")
        return f"{round(count, 2) or count:,g} {unit}{'' if count == 1 else 's'}"

    @property
    def counted(self) -> str:
        """What broken limits are counted in."""
        count = self.optimum.simulation.plant_steps
        seconds = round(3600 * self.optimum.hours / count)
        return "steps" if count == 1 else "minutes" if seconds == 60 else "plant steps"

    def money(self, value: float) -> str:
        return f"{amount(value)} {self.grid.currency or ''}".rstrip()

    def answer(self) -> list[str]:
        """Which strategy is best, and how far from the optimum."""
        optimum, sentences = self.optimum, []
        if not optimum.is_bound and optimum.broken.any():
            count = f"{optimum.broken.sum():,} of {optimum.steps:,} steps"
            sentences.append(
                f"This plant cannot keep its limits: the optimum breaks one in {count}."
            )
        goal = "a proven lower bound" if optimum.is_bound else "the optimum"
        goal = f"{goal} of {self.money(optimum.cost)}"
        if not self.ranking:
            return [*sentences, f"Over {self.period}, the least to pay is {goal}."]
        best, *rivals = self.ranking
        row = self.totals[best]
        rank = "is the cheapest strategy that does not know the future: it " if rivals else ""
        if any(rival.cost < best.cost for rival in rivals):
            rank = "serves the most demand of the strategies that do not know the future: it "
        excess, against = round(row["above_optimum"], 1), ""
        side = "below" if round(row["extra_cost"], 4) < 0 else "above"
        if math.isfinite(excess):
            against = f", {abs(excess)} % {side} {goal}"
        elif math.isfinite(optimum.cost):
            against = f", {self.money(abs(row['extra_cost']))} {side} {goal}"
        sentences.append(
            f"{best.label} {rank}costs {self.money(best.cost)} in {self.period}{against}."
        )
        sentences.append(self.record(best))
        if best.name in TUNED:
            sentences.append("Its settings were chosen in hindsight, on this very series.")
        if self.days >= FEWEST_DAYS and round(self.days) != 365:
            sentences.append(f"At that rate a year costs {self.money(row['yearly_cost'])}.")
        sound = [run for run in rivals if not self.totals[run]["violations"]]
        if rivals and (more := round(rivals[0].cost - best.cost, 4)) >= 0:
            extra = f"{self.money(more)} more" if more else "the same cost"
            sentences.append(f"Next is {rivals[0].label}, at {extra}.")
        if sound and row["violations"]:
            cost = self.money(sound[0].cost)
            sentences.append(f"The cheapest that breaks no limit is {sound[0].label}, at {cost}.")
        return sentences

    def record(self, run: Run, subject: str = "It") -> str:
        """A sentence on its unserved energy and broken limits."""
        unserved, count = self.totals[run]["unserved"], self.totals[run]["violations"]
        served = f"leaves {amount(unserved)} {self.grid.energy_unit} unserved"
        served += "" if self.grid.shedding else ", for which no price is set,"
        limits = (
            f"a limit in {count:,} of {run.plant.count:,} {self.counted}" if count else "no limit"
        )
        if count and run.plant["outside_interval"][run.breaches].all():
            limits += ", only in weather outside its intervals"
        return f"{subject} {served if unserved else 'serves all demand'} and breaks {limits}."
