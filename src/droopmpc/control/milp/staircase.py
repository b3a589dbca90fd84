"""A linear program over many steps, solved a window at a time, with a bound that trusts no solver.

For any multipliers y on the rows, the least of c·x − y·(Ax − b) within the variables' bounds is a
lower bound. Each window gives the multipliers of its own steps, and the bound is then summed here
over the whole program. So time is linear in the steps, and a seam can only weaken the bound.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from droopmpc.base.errors import SolverError
from droopmpc.control.milp import highs
from droopmpc.control.milp.program import ByStep, Sense, Series, SeriesTerm

Array = NDArray[np.float64]
Term = tuple[int, ByStep, int]
"""A column, its weight, and how many steps back it is taken."""

WINDOW_ROWS = 20_000
SHORTEST_WINDOW = 96
OVERLAP = 0.2
"""A window also covers this share of its length on either side, which it leaves to others."""
WINDOW_TIME_LIMIT = 600.0


def _solve_window(arrays: highs.Arrays) -> tuple[list[float], list[float]]:
    """The values of the columns, and the multipliers of the rows."""
    run = highs.run(arrays, WINDOW_TIME_LIMIT, {})
    if (status := run.getModelStatus()).name != "kOptimal":
        raise SolverError(f"HiGHS found no lower bound: {run.modelStatusToString(status)}")
    solution = run.getSolution()
    return solution.col_value, solution.row_dual


class Staircase:
    """A minimisation with the same columns and rows at each step. It takes series as `Program`
    does, but each holds one column's number, and none is integer."""

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self._columns: list[tuple[ByStep, ByStep]] = []
        self._before: dict[int, float] = {}
        self._cost: list[Term] = []
        self._rows: list[tuple[list[Term], ByStep, bool]] = []

    def column(self, low: ByStep, high: ByStep, cost: ByStep = 0.0) -> int:
        self._cost += [(len(self._columns), cost, 0)] if np.any(cost) else []
        self._columns.append((low, high))
        return len(self._columns) - 1

    def at_least(self, terms: Iterable[Term], value: ByStep) -> None:
        self._rows.append((list(terms), value, False))

    def equal(self, terms: Iterable[Term], value: ByStep) -> None:
        self._rows.append((list(terms), value, True))

    def series(
        self, low: ByStep, high: ByStep, before: float | None = None, integer: bool = False
    ) -> Series:
        self._before[column := self.column(low, high)] = before or 0.0
        return [column]

    def require_each(
        self, terms: Sequence[SeriesTerm], sense: Sense, value: ByStep, can_bind: ByStep = True
    ) -> None:
        sign, add = -1.0 if sense == "<=" else 1.0, self.equal if sense == "==" else self.at_least
        add(((c, sign * w, lag) for series, w, lag in terms for c in series), sign * value)

    def pay_each(self, terms: Sequence[SeriesTerm]) -> None:
        self._cost += [(c, w, lag) for series, w, lag in terms for c in series if np.any(w)]

    def solve(self) -> tuple[float, Array]:
        """A lower bound, and by step and column a solution that comes close to it."""
        width, height = len(self._columns), len(self._rows)
        low, high = (self._flat(part) for part in zip(*self._columns, strict=True))
        prices, paid_before = self._matrix([self._cost])
        matrix, constant = self._matrix([terms for terms, _, _ in self._rows])
        side = self._flat(value for _, value, _ in self._rows) - constant
        equal = np.tile([is_equal for _, _, is_equal in self._rows], self.steps)
        x, y = np.zeros(len(low)), np.zeros(len(side))
        window = max(WINDOW_ROWS // height, SHORTEST_WINDOW)
        overlap = math.ceil(OVERLAP * window)
        for first in range(0, self.steps, window):
            start, end = max(first - overlap, 0), min(first + window + overlap, self.steps)
            rows, columns = slice(start * height, end * height), slice(start * width, end * width)
            x[columns.start :] = 0.0
            block, left = matrix[rows][:, columns], side[rows] - matrix[rows] @ x
            arrays = highs.Arrays(
                *(prices[start:end][:, columns].sum(axis=0), low[columns], high[columns]),
                *(left, np.where(equal[rows], left, np.inf)),
                *(block.indptr, block.indices, block.data, np.zeros(block.shape[1])),
            )
            x[columns], duals = _solve_window(arrays)
            y[first * height : rows.stop] = duals[(first - start) * height :]
        y = np.where(equal, y, np.maximum(y, 0.0))
        reduced = prices.sum(axis=0) - matrix.T @ y
        bound = paid_before.sum() + y @ side + np.minimum(reduced * low, reduced * high).sum()
        return float(bound), np.clip(x, low, high).reshape(self.steps, width)

    def costs(self) -> Array:
        """By step and column."""
        return np.reshape(self._matrix([self._cost])[0].sum(axis=0), (self.steps, -1))

    def step_costs(self, x: Array) -> Array:
        prices, paid_before = self._matrix([self._cost])
        return np.asarray(prices @ x.ravel() + paid_before)

    def _flat(self, parts: Iterable[ByStep]) -> Array:
        return np.stack(
            [np.broadcast_to(part, self.steps) for part in parts], 1, dtype=float
        ).ravel()

    def _matrix(self, sums: list[list[Term]]) -> tuple[sparse.csr_array, Array]:
        """With a row for each step and sum, and what the times before the first step add to it."""
        width, height = len(self._columns), len(sums)
        steps, constant = np.arange(self.steps, dtype=np.int32), np.zeros((self.steps, height))
        weights, rows, columns = [np.zeros(0)], [steps[:0]], [steps[:0]]
        for row, terms in enumerate(sums):
            for column, weight, lag in terms:
                by_step = np.broadcast_to(weight, self.steps)
                constant[:lag, row] += by_step[:lag] * self._before.get(column, 0.0)
                weights.append(by_step[lag:])
                rows.append(steps[lag:] * height + row)
                columns.append((steps[lag:] - lag) * width + column)
        places = np.concatenate(rows), np.concatenate(columns)
        shape = self.steps * height, self.steps * width
        return sparse.csr_array((np.concatenate(weights), places), shape), constant.ravel()
