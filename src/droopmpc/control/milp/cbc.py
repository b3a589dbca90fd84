"""CBC, as PuLP ships it, run on a PuLP program.

PuLP's own runner splits paths at spaces, leaves files after a failure, keeps 8 digits, and calls
a stopped run optimal. So the call itself is made here, inside a private temporary folder.
"""

import contextlib
import math
import os
import re
import shutil
import struct
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pulp

from droopmpc.base.errors import SolverError
from droopmpc.control.milp.mps import mps_text
from droopmpc.control.milp.program import (
    ABSOLUTE_GAP,
    INTEGER_TOLERANCE,
    TIGHT_TOLERANCE,
    Program,
    Solution,
    Verdict,
)

# Preprocessing stays off in both: in CBC 2.10 it has called feasible problems infeasible. There
# is no warm start either, because a bad one has led it to a wrong optimum.
PLAIN_SEARCH = [
    *("-preprocess", "off", "-presolve", "off", "-heuristics", "off", "-cuts", "off"),
    *("-strong", "2", "-trust", "0"),
]
FULL_SEARCH = ["-preprocess", "off"]
TIGHT_TOLERANCES = ["-scaling", "off", "-primalTolerance", str(TIGHT_TOLERANCE)]
PLAIN_NODES = 20_000
PLAIN_SHARE_OF_TIME = 0.4
GRACE_SECONDS = 5.0

_RENAMED = {"-priorityIn": "-readPriorities", "-saveSolution": "-writeSolBinary"}
"""After CBC 2.10, as in the build of the package cbcbox."""
_later_builds: set[str] = set()

_VERDICTS = [
    (re.compile(words, re.MULTILINE), verdict)
    for words, verdict in (
        (
            r"^Result - Optimal solution found|^Optimal objective |^\S+ Optimal \S+ Obj",
            Verdict.OPTIMAL,
        ),
        (r"^Result - Stopped|^Stopped objective |^\S+ (LP )?Stopped ", Verdict.STOPPED),
        (r"^Result - .*infeasible|^Problem is infeasible|^Primal ?infeasible", Verdict.INFEASIBLE),
        (r"infeasibility proved|^\S+ (LP )?Infeasible", Verdict.INFEASIBLE),
    )
]


def executable() -> str:
    """The path in DROOPMPC_CBC, or else PuLP's own CBC, or else one on PATH."""
    chosen = os.environ.get("DROOPMPC_CBC")
    for candidate in [chosen] if chosen else [pulp.PULP_CBC_CMD.pulp_cbc_path, "cbc"]:
        if found := shutil.which(candidate):
            return str(Path(found).absolute())
    raise SolverError(
        f"CBC was not found{f' at {chosen} (DROOPMPC_CBC)' if chosen else ''}: "
        "name its executable in DROOPMPC_CBC, or choose the solver highs"
    )


def version() -> str:
    banner = _call(["-quit"], None, GRACE_SECONDS)
    match = re.search(r"(?:Version: *|^CBC )(\S+(?: \(git:\w+\))?)", banner, re.MULTILINE)
    return match[1] if match else "unknown"


def solve(program: Program, seconds: float, mip: bool = True) -> Solution:
    """Plain branch and bound settles a tight program sooner than CBC sets up its cuts and
    heuristics. Those get the remaining time if it does not, or if it crashes."""
    deadline = time.monotonic() + seconds
    first = Solution(Verdict.STOPPED)
    try:
        with tempfile.TemporaryDirectory(prefix="droopmpc-") as name:
            folder = Path(name)
            (folder / "model.mps").write_text(mps_text(program, mip))
            options = [*TIGHT_TOLERANCES] if program.ill_conditioned else []
            if program.max_nodes is not None:
                options += ["-maxNodes", str(program.max_nodes)]
            if mip and program.branch_first:
                ranks = (f"{v.name},{rank}\n" for rank, v in enumerate(program.branch_first, 1))
                (folder / "order.csv").write_text("name,priority\n" + "".join(ranks))
                options += ["-priorityIn", "order.csv"]
            if program.tiered:
                # CBC's cuts and heuristics have lost the optimum of such programs.
                return _run(program, folder, options + PLAIN_SEARCH, seconds, mip)
            if not program.big_m:
                nodes = PLAIN_NODES if program.max_nodes is None else program.max_nodes
                plain = [*options, *PLAIN_SEARCH, "-maxNodes", str(nodes)]
                with contextlib.suppress(SolverError):
                    first = _run(program, folder, plain, PLAIN_SHARE_OF_TIME * seconds, mip)
                if first.verdict is not Verdict.STOPPED:
                    return first
            second = _run(program, folder, options + FULL_SEARCH, deadline - time.monotonic(), mip)
    except OSError as error:
        place = error.filename or tempfile.tempdir or "TMPDIR"
        raise SolverError(
            f"CBC's temporary files cannot be written ({place}: {error.strerror}): "
            "free some space, or name another folder in TMPDIR"
        ) from None
    if second.verdict is Verdict.OPTIMAL or not first.values:
        return replace(second, bound=max(first.bound, second.bound))
    best = min(first, second, key=lambda solution: solution.objective)
    return replace(best, bound=max(first.bound, second.bound))


def _run(
    program: Program, folder: Path, options: Sequence[str], seconds: float, mip: bool
) -> Solution:
    seconds = max(seconds, 0.001)
    values_file = folder / "values.bin"
    values_file.unlink(missing_ok=True)
    arguments = [
        "model.mps",
        *("-timeMode", "elapsed", "-seconds", f"{seconds:.3f}"),
        *("-increment", str(ABSOLUTE_GAP), "-integerTolerance", str(INTEGER_TOLERANCE)),
        *options,
        # Not -solution: it keeps 8 digits, and crashes CBC 2.10 on some infeasible programs.
        *("-solve", "-saveSolution", values_file.name),
    ]
    try:
        log = _call(arguments, folder, seconds + min(GRACE_SECONDS, 0.5 + seconds / 10))
    except subprocess.TimeoutExpired:
        return Solution(Verdict.STOPPED)
    verdict = next((verdict for words, verdict in _VERDICTS if words.search(log)), None)
    if verdict is None:
        said = " ".join(log.split()[-20:]) or "nothing"
        raise SolverError(f"CBC ({executable()}) gave no result. It said: {said}")
    if verdict is Verdict.INFEASIBLE:
        return Solution(verdict)
    bound = re.search(r"^Lower bound: +(-?[\d.]+)", log, re.MULTILINE)
    found = verdict is Verdict.OPTIMAL or "\nObjective value:" in log
    numbers = _read_values(values_file, len(program.variables)) if found else []
    return program.solution(verdict, numbers, float(bound[1]) if bound else -math.inf, mip)


def _call(arguments: Sequence[str], folder: Path | None, seconds: float) -> str:
    path = executable()
    renamed = _RENAMED if path in _later_builds else {}
    try:
        done = subprocess.run(
            [path, *(renamed.get(argument, argument) for argument in arguments)],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=seconds,
            check=False,
        )
    except OSError as error:
        raise SolverError(f"CBC ({path}) cannot be started: {error.strerror}") from None
    log = done.stdout.decode(errors="replace")
    if unknown := re.search(r"Unrecognized parameter\W+(\w+)", log):
        if f"-{unknown[1]}" in _RENAMED and not renamed:
            _later_builds.add(path)
            return _call(arguments, folder, seconds)
        raise SolverError(
            f"CBC ({path}) does not know the option -{unknown[1]}: unset DROOPMPC_CBC to use "
            "the CBC 2.10 that comes with PuLP, or choose the solver highs"
        )
    if done.returncode:
        raise SolverError(f"CBC ({path}) crashed with status {done.returncode}: try solver highs")
    return log


def _read_values(path: Path, count: int) -> list[float]:
    """CBC's binary solution: two counts, the objective, two doubles a row, then the columns."""
    try:
        data = path.read_bytes()
        rows, columns, _ = struct.unpack_from("=iid", data)
        if columns == count:
            return list(struct.unpack_from(f"={columns}d", data, 16 + 16 * rows))
    except (OSError, struct.error):
        pass
    raise SolverError("CBC left an incomplete solution file: is the temporary folder full?")
