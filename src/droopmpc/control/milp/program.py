"""A mixed-integer linear program on PuLP, and what a solver says about one.

Rows are dictionaries from variable to coefficient, which PuLP takes several times faster than
expressions built with operators. Variables are numbered, so no user's name reaches a solver.
"""

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from itertools import compress
from typing import Any, Literal, TypeAlias

import numpy as np
import pulp
from numpy.typing import NDArray

Variable: TypeAlias = Any
Terms: TypeAlias = dict[Variable, float]
Sense = Literal["<=", "==", ">="]
ByStep: TypeAlias = float | NDArray[Any]
Series: TypeAlias = list[Variable]
"""One quantity at every step. It is empty where a plant has no such thing."""
SeriesTerm: TypeAlias = tuple[Series, ByStep, int]
"""A series, its weight, and how many steps back it is taken."""

OBJECTIVE_SCALE = 1e4
"""Lifts the tie-break well above the solvers' absolute tolerances."""
ABSOLUTE_GAP = 1e-6
"""On the lifted objective."""
INTEGER_TOLERANCE = 1e-8
TIGHT_TOLERANCE = 1e-9
"""By how much an ill-conditioned program may break a row."""

_SENSES = {"<=": pulp.LpConstraintLE, "==": pulp.LpConstraintEQ, ">=": pulp.LpConstraintGE}


class _Column(pulp.LpVariable):  # type: ignore[misc]
    """PuLP's variable, with a hash that costs no Python call: rows look it up all the time.
    PuLP wants its problem to make each variable, which then gets this class."""

    __hash__ = object.__hash__


class Verdict(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    STOPPED = "stopped"
    """At a limit on time or nodes, with or without a solution."""


@dataclass(frozen=True)
class Solution:
    verdict: Verdict
    values: Mapping[Variable, float] = field(default_factory=dict)
    """Empty when the solver found nothing."""
    objective: float = float("inf")
    bound: float = float("-inf")


class Program:
    """A minimisation under construction."""

    def __init__(self, steps: int = 1) -> None:
        self._steps = steps
        self._lp = pulp.LpProblem("plan", pulp.LpMinimize)
        self._lp.setObjective(pulp.LpAffineExpression())
        self.objective: Terms = self._lp.objective
        self.variables: list[Variable] = []
        self.integers: list[Variable] = []
        self.branch_first: list[Variable] = []
        """Integer variables in the order in which branching on them pays most."""
        self.big_m = False
        """Whether it has big-M rows, whose weak bounds call for a solver's own cuts."""
        self.wide_costs = False
        self.tiered = False
        """Whether it links values that are many digits apart, as `tiers.py` does."""
        self.max_nodes: int | None = None
        """Of each branch-and-bound search on it."""
        self.rows: list[pulp.LpConstraint] = []
        # Keeps a row without terms, and so a grid without units, valid for every solver.
        self._zero = self.variable(0.0, 0.0)

    @property
    def lp(self) -> pulp.LpProblem:
        """As a whole PuLP problem. Rows are entered only now, since the solvers take `rows`."""
        self._lp.extend({f"r{number}": row for number, row in enumerate(self.rows)})
        return self._lp

    @property
    def ill_conditioned(self) -> bool:
        """Whether it needs a solver's tightest tolerances."""
        return self.wide_costs or self.tiered

    delicate = ill_conditioned  # As released.

    def variable(self, low: float, high: float, integer: bool = False) -> Variable:
        kind = pulp.LpInteger if integer else pulp.LpContinuous
        variable = self._lp.add_variable(f"x{len(self.variables)}", low, high, kind)
        variable.__class__ = _Column
        self.variables.append(variable)
        self.objective[variable] = 0.0
        if integer:
            self.integers.append(variable)
        return variable

    def binary(self) -> Variable:
        return self.variable(0, 1, integer=True)

    def count(self, variables: list[Variable]) -> Variable:
        """An integer variable that equals the sum of these."""
        total = self.variable(0, len(variables) + 1, integer=True)
        self.require({**dict.fromkeys(variables, 1.0), total: -1.0}, "==", 0.0)
        return total

    def require(self, terms: Terms, sense: Sense, value: float) -> None:
        expression = pulp.LpAffineExpression(terms or {self._zero: 1.0})
        self.rows.append(pulp.LpConstraint(expression, _SENSES[sense], rhs=value))

    def series(
        self, low: ByStep, high: ByStep, before: float | None = None, integer: bool = False
    ) -> Series:
        """Its variables, after a fixed one if it has a value `before` the first step."""
        first = [] if before is None else [self.variable(before, before)]
        return first + list(map(self.variable, *map(self._each, (low, high, integer))))

    def require_each(
        self, terms: Sequence[SeriesTerm], sense: Sense, value: ByStep, can_bind: ByStep = True
    ) -> None:
        """A row for each step at which it can bind."""
        columns = [self._weighted(*term) for term in terms if term[0]]
        rows = zip(*columns, strict=True) if columns else [()] * self._steps
        for row, side in compress(zip(rows, self._each(value), strict=True), self._each(can_bind)):
            self.require(dict(row), sense, side)

    def pay_each(self, terms: Sequence[SeriesTerm]) -> None:
        for term in filter(operator.itemgetter(0), terms):
            for variable, weight in self._weighted(*term):
                self.objective[variable] += OBJECTIVE_SCALE * weight

    def _each(self, value: ByStep) -> list[Any]:
        return list(value.tolist()) if isinstance(value, np.ndarray) else [value] * self._steps

    def _weighted(
        self, series: Series, weight: ByStep, lag: int
    ) -> Iterable[tuple[Variable, float]]:
        before = series[0] if len(series) > self._steps else self._zero
        return zip([before] * lag + series[-self._steps :], self._each(weight), strict=False)

    def only_below(self, binary: Variable, variable: Variable, end: float) -> None:
        """Let `binary` be 1 only if `variable` is at or below `end`."""
        self.require({variable: 1.0, binary: variable.upBound - end}, "<=", variable.upBound)

    def only_at_top(self, binary: Variable, variable: Variable) -> None:
        """Let `binary` be 1 only if `variable` is at its upper bound."""
        width = variable.upBound - variable.lowBound
        self.require({variable: 1.0, binary: -width}, ">=", variable.lowBound)

    def pay(self, variable: Variable, weight: float) -> None:
        """Add weight × variable to the objective."""
        self.objective[variable] += OBJECTIVE_SCALE * weight

    def leak(self, solution: Solution) -> float:
        """The most that a row gains because integer variables are a hair off whole numbers."""
        errors = ((v, abs(math.remainder(solution.values[v], 1))) for v in self.integers)
        if not (off := {variable: error for variable, error in errors if error > 1e-14}):
            return 0.0
        gains = (sum(abs(w) * off.get(v, 0.0) for v, w in row.expr.items()) for row in self.rows)
        return max(gains, default=0.0)

    def fix_integers(self, solution: Solution) -> None:
        for variable in self.integers:
            variable.lowBound = variable.upBound = round(solution.values[variable])

    def solution(self, verdict: Verdict, numbers: list[float], bound: float, mip: bool) -> Solution:
        """Wrap a solver's numbers, in the order of `variables`, with its bound on the objective.

        A solver that was stopped may hand back a fractional point, which is no solution.
        """
        values = dict(zip(self.variables, numbers, strict=True)) if numbers else {}
        if not values or (
            mip and any(abs(values[v] - round(values[v])) > 1e-5 for v in self.integers)
        ):
            return Solution(Verdict.STOPPED, bound=bound / OBJECTIVE_SCALE)
        lifted = sum(weight * values[v] for v, weight in self.objective.items())
        bound = lifted if verdict is Verdict.OPTIMAL else min(bound, lifted)
        return Solution(verdict, values, lifted / OBJECTIVE_SCALE, bound / OBJECTIVE_SCALE)
