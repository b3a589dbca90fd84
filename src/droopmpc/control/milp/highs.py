"""HiGHS, in this process, through highspy."""

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pulp
from numpy.typing import ArrayLike

from droopmpc.base.errors import SolverError
from droopmpc.control.milp.program import (
    ABSOLUTE_GAP,
    INTEGER_TOLERANCE,
    TIGHT_TOLERANCE,
    Program,
    Solution,
    Verdict,
)

_VERDICTS = {
    "kOptimal": Verdict.OPTIMAL,
    "kInfeasible": Verdict.INFEASIBLE,
    # Every variable has finite bounds.
    "kUnboundedOrInfeasible": Verdict.INFEASIBLE,
    "kTimeLimit": Verdict.STOPPED,
    "kSolutionLimit": Verdict.STOPPED,  # Also of nodes.
}
_FEASIBLE_POINT = 2


class Arrays(NamedTuple):
    """A minimisation as HiGHS takes it, with the matrix compressed by rows."""

    cost: ArrayLike
    low: ArrayLike
    high: ArrayLike
    row_low: ArrayLike
    row_high: ArrayLike
    starts: ArrayLike
    columns: ArrayLike
    weights: ArrayLike
    integer: ArrayLike


def version() -> str:
    from importlib import metadata

    _highspy()
    return metadata.version("highspy")


def solve(program: Program, seconds: float, mip: bool = True, presolve: bool = True) -> Solution:
    options = {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": ABSOLUTE_GAP,
        "presolve": "on" if presolve else "off",
        "mip_feasibility_tolerance": TIGHT_TOLERANCE
        if program.ill_conditioned
        else INTEGER_TOLERANCE,
        "mip_heuristic_run_feasibility_jump": False,
    }
    if program.ill_conditioned:
        options["primal_feasibility_tolerance"] = TIGHT_TOLERANCE
    if program.max_nodes is not None:
        options["mip_max_nodes"] = program.max_nodes
    highs = run(_arrays(program, mip), seconds, options)
    status = highs.getModelStatus()
    verdict = _VERDICTS.get(status.name)
    if verdict is None:
        if presolve:
            return solve(program, seconds - highs.getRunTime(), mip, presolve=False)
        raise SolverError(f"HiGHS failed ({highs.modelStatusToString(status)}): try solver cbc")
    if verdict is Verdict.INFEASIBLE:
        return Solution(verdict)
    info = highs.getInfo()
    found = verdict is Verdict.OPTIMAL or info.primal_solution_status == _FEASIBLE_POINT
    numbers = list(highs.getSolution().col_value) if found else []
    bound = info.mip_dual_bound if mip and program.integers else -math.inf
    return program.solution(verdict, numbers, bound, mip)


def run(arrays: Arrays, seconds: float, options: Mapping[str, object]) -> Any:
    """A `highspy.Highs` that has run on `arrays`, on one core."""
    highspy = _highspy()
    highs = highspy.Highs()
    basics = {"output_flag": False, "threads": 1, "time_limit": max(seconds, 0.001)}
    for name, value in {**basics, **options}.items():
        highs.setOptionValue(name, value)
    sizes = map(np.size, (arrays.cost, arrays.row_low, arrays.weights))
    by_rows, minimise = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
    highs.passModel(*sizes, by_rows, minimise, 0.0, *arrays)
    # The first run in a thread fixes HiGHS's thread count there, and a run with another count
    # then fails. In a thread of its own, ours neither meets nor sets the count of other callers.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(highs.run).result()
    return highs


def _arrays(program: Program, mip: bool) -> Arrays:
    variables, rows = program.variables, program.rows
    place = {variable: index for index, variable in enumerate(variables)}
    return Arrays(
        cost=[program.objective[variable] for variable in variables],
        low=[variable.lowBound for variable in variables],
        high=[variable.upBound for variable in variables],
        row_low=[-math.inf if r.sense == pulp.LpConstraintLE else -r.constant for r in rows],
        row_high=[math.inf if r.sense == pulp.LpConstraintGE else -r.constant for r in rows],
        starts=np.cumsum([0, *(len(row.expr) for row in rows)]),
        columns=[place[variable] for row in rows for variable in row.expr],
        weights=[weight for row in rows for weight in row.expr.values()],
        integer=[mip and variable.cat == pulp.LpInteger for variable in variables],
    )


def _highspy() -> Any:
    try:
        import highspy
    except ImportError:
        raise SolverError(
            "HiGHS was not found: install highspy, or choose the solver cbc"
        ) from None
    return highspy
