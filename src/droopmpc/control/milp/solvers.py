"""Solver access under one deadline, with a second opinion where they have erred."""

import time
from typing import NamedTuple

from droopmpc.base.errors import SolverError
from droopmpc.control.milp import cbc, highs
from droopmpc.control.milp.program import Program, Solution, Verdict
from droopmpc.control.options import SolverName

DISAGREEMENT = 1e-9
"""A second solution must be this much better to overturn the first."""
_NO_TIME_LIMIT = 1e6
"""Seconds."""


class Effort(NamedTuple):
    """A limit on a search that, unlike a time limit, gives the same plan at any speed or load."""

    nodes: int = 200
    """Of branch and bound, in each run of a solver."""
    rounds: int = 6
    """Of relaxing, certifying and refining."""


def solver_version(name: SolverName) -> str:
    """Raises SolverError if that solver cannot run."""
    return highs.version() if name == "highs" else cbc.version()


class Solver:
    """The solves of one planning problem, which share its time limit. An `effort` replaces that."""

    def __init__(self, name: SolverName, time_limit: float, effort: Effort | None = None) -> None:
        self.name: SolverName = "highs" if name == "highs" else "cbc"
        self.effort = effort
        self.deadline = time.monotonic() + (_NO_TIME_LIMIT if effort else time_limit)
        self.solves = 0
        self.binaries = 0
        """The most in any one program."""
        self.timed_out = False
        """Whether the limit of time or effort has cut the search short."""

    @property
    def remaining(self) -> float:
        return self.deadline - time.monotonic()

    def solve(self, program: Program, share: float = 1.0, mip: bool = True) -> Solution:
        """Solve within `share` of the remaining time; without `mip`, the linear relaxation."""
        if self.remaining <= 0:
            return self._noted(Solution(Verdict.STOPPED))
        self.solves += 1
        program.max_nodes = self.effort.nodes if self.effort else None
        self.binaries = max(self.binaries, sum(v.isBinary() for v in program.integers))
        backend = cbc if self.name == "cbc" else highs
        return self._noted(backend.solve(program, share * self.remaining, mip))

    def prove(self, program: Program, share: float = 1.0) -> Solution:
        """As `solve`, but an infeasible verdict stands only if a second way agrees: HiGHS for
        CBC, and HiGHS without its presolve for HiGHS."""
        if program.tiered:
            return self._by_both(program, share)
        solution = self.solve(program, share)
        if solution.verdict is not Verdict.INFEASIBLE:
            return solution
        self.solves += 1
        presolve = self.name == "cbc"
        return self._noted(highs.solve(program, share * self.remaining, presolve=presolve))

    def _by_both(self, program: Program, share: float) -> Solution:
        """Each solver has lost the optimum of a tiered program, so the better solution stands."""
        first = self.solve(program, share / 2)
        self.solves += 1
        seconds = share * self.remaining
        try:
            if self.name == "highs":
                second = self._noted(cbc.solve(program, seconds))
            else:
                second = self._noted(highs.solve(program, seconds, presolve=False))
        except SolverError:
            return first
        if not first.values:
            return second
        margin = DISAGREEMENT * (1 + abs(first.objective))
        if first.verdict is Verdict.STOPPED and second.verdict is Verdict.OPTIMAL:
            margin = -margin
        return second if second.objective < first.objective - margin else first

    def _noted(self, solution: Solution) -> Solution:
        self.timed_out |= solution.verdict is Verdict.STOPPED
        return solution
