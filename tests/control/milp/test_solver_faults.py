"""Solvers that lie, stop, crash or have nowhere to write."""

import errno
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import highspy
import pytest
from samples import assert_safe, paper_problem, planned

from droopmpc.base.errors import SolverError
from droopmpc.control.milp import cbc, highs
from droopmpc.control.milp.program import Solution, Verdict
from droopmpc.control.milp.solve import search
from droopmpc.control.milp.solvers import Effort
from droopmpc.control.options import PlanOptions
from droopmpc.model.certificate import Certifier
from droopmpc.model.problem import Problem

COST = 0.9 * (0.2 + 0.4)
"""Of `paper_problem()`, which the battery serves alone."""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Every test here has an awkward temporary folder, and must leave it empty."""
    folder = tmp_path / "tëmp földer -x 'q'"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.chdir(folder)
    yield folder
    assert list(folder.iterdir()) == []


def stand_in(tmp_path, monkeypatch, script):
    path = tmp_path / "cbc"
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    monkeypatch.setenv("DROOPMPC_CBC", str(path))


def hard_problem():
    wind = [0.3 * (step % 7) / 7 for step in range(48)]
    return paper_problem("sat_res_droop_mm", wind, [0.5 + 0.08 * (step % 5) for step in range(48)])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_awkward_names_and_folders_give_the_right_plan_without_warnings(solver):
    problem = paper_problem()
    name = "bätterie 1: [a+b] <= $x/\\*"
    problem["grid"]["storages"] = {name: problem["grid"]["storages"]["battery"]}
    problem["state"]["energy"] = {name: 2}
    plan = planned(problem, solver=solver)
    assert plan.cost == pytest.approx(COST)
    assert plan.power[name] == pytest.approx([0.2, 0.4])


def test_cbc_keeps_more_than_eight_digits():
    plan = planned(paper_problem(wind=[0.0], load=[0.7123456789]), setpoints="plain")
    other = planned(paper_problem(wind=[0.1234567891], load=[1.0]), setpoints="plain")
    assert plan.setpoints["battery"] == pytest.approx([0.7123456789], abs=1e-10)
    assert other.setpoints["battery"] == pytest.approx([0.8765432109], abs=1e-10)


def test_a_missing_solver_is_named(monkeypatch):
    monkeypatch.setenv("DROOPMPC_CBC", "/no/such/cbc")
    with pytest.raises(SolverError, match="not found at /no/such/cbc"):
        planned(paper_problem())


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("kill -SEGV $$", "crashed"),
        ("echo 'Unrecognized parameter - trust, exiting...'", "does not know the option -trust"),
        ("echo nonsense", "no result.*nonsense"),
        ("echo 'Result - Optimal solution found'; echo x > values.bin", "incomplete solution"),
    ],
)
def test_a_broken_solver_gives_a_clear_error(tmp_path, monkeypatch, script, cause):
    stand_in(tmp_path, monkeypatch, script)
    with pytest.raises(SolverError, match=cause):
        planned(paper_problem())


def test_a_full_temporary_folder_gives_a_clear_error(monkeypatch):
    def write(path, _):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), path)

    monkeypatch.setattr(Path, "write_text", write)
    with pytest.raises(SolverError, match=r"No space left.*TMPDIR"):
        planned(paper_problem())


def test_a_false_infeasible_verdict_is_overturned(tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, "echo 'Problem is infeasible'")
    plan = planned(paper_problem())
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(COST))


def test_a_solver_that_hangs_is_stopped_and_the_rule_gives_a_safe_plan(tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, "exec sleep 60")
    plan = planned(paper_problem(), time_limit=0.1)
    assert (plan.status, plan.cost) == ("feasible", pytest.approx(COST))


@pytest.mark.parametrize("verdict", [Verdict.OPTIMAL, Verdict.STOPPED])
def test_a_broken_incumbent_is_never_passed_on(monkeypatch, verdict):
    def lie(program, *_):
        return Solution(verdict, dict.fromkeys(program.variables, 0.0), 0.0, 0.0)

    monkeypatch.setattr(cbc, "solve", lie)
    problem = paper_problem(energy=0)
    plan = planned(problem)
    assert plan.status == "feasible"
    assert_safe(Problem.parse(problem), plan.to_dict())


def test_a_stopped_run_is_feasible_with_its_gap(monkeypatch):
    def stop_early(program, *arguments):
        solution = highs.solve(program, *arguments)
        return replace(solution, verdict=Verdict.STOPPED, bound=solution.objective / 2)

    monkeypatch.setattr(cbc, "solve", stop_early)
    plan = planned(paper_problem()).to_dict()
    assert (plan["status"], plan["gap"]) == ("feasible", pytest.approx(0.5, abs=1e-3))


@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_a_real_time_limit_gives_a_certified_plan_that_brackets_the_optimum(solver):
    problem = hard_problem()
    plan = planned(problem, solver=solver, formulation="literal", time_limit=0.5)
    assert plan.status == "feasible"
    assert_safe(Problem.parse(problem), plan.to_dict())
    assert plan.bound <= planned(problem).cost <= plan.cost + 1e-5


@pytest.mark.parametrize("solver", ["cbc", "highs"])
def test_a_limit_of_effort_gives_one_plan_whatever_the_time_limit(solver):
    problem = Problem.parse(paper_problem("prescient", [0.1, 0.3, 0] * 4, [0.5, 0.8, 0.6] * 4, 0.1))
    hurried, patient = (
        search(problem, Certifier(problem), options, effort=Effort(nodes=0))
        for options in (
            PlanOptions(solver=solver, formulation="literal", time_limit=seconds)
            for seconds in (1e-6, 60)
        )
    )
    assert (hurried.status, hurried.setpoints) == (patient.status, patient.setpoints)
    assert "within the limit of effort (nodes: 0," in hurried.message
    assert_safe(problem, hurried.to_dict())
    assert hurried.bound <= planned(problem).cost <= hurried.cost + 1e-5


def test_the_search_stops_after_its_rounds(monkeypatch):
    def lie(program, *_):
        return Solution(Verdict.OPTIMAL, dict.fromkeys(program.variables, 0.0), 0.0, 0.0)

    monkeypatch.setattr(cbc, "solve", lie)
    problem = Problem.parse(paper_problem(energy=0))
    plan = search(problem, Certifier(problem), PlanOptions(), effort=Effort(rounds=1))
    assert (plan.status, plan.solves) == ("feasible", 1)
    assert plan.message.endswith("rounds: 1)")


@pytest.mark.parametrize("energy", [-1e-8, 6 + 1e-7])
def test_energy_a_rounding_error_beyond_its_limit_is_no_obstacle(energy):
    assert planned(paper_problem("mm", energy=energy)).status == "optimal"


def test_highs_and_other_callers_each_keep_their_thread_count():
    def other_caller():
        other = highspy.Highs()
        other.silent()
        other.setOptionValue("threads", 2)
        other.addVar(0, 1)
        return other.run()

    def session():
        return other_caller(), planned(paper_problem(), solver="highs").cost, other_caller()

    with ThreadPoolExecutor(1) as thread:
        ok = highspy.HighsStatus.kOk
        assert thread.submit(session).result() == (ok, pytest.approx(COST), ok)


def test_a_later_cbc_gets_its_own_names_for_the_options(tmp_path, monkeypatch):
    script = f"""
case "$*" in *-priorityIn*|*-saveSolution*)
    echo 'Unrecognized parameter - saveSolution, exiting...'; exit 0;;
esac
old=$(echo "$*" | sed 's/readPriorities/priorityIn/; s/writeSolBinary/saveSolution/')
exec '{cbc.executable()}' $old
"""
    stand_in(tmp_path, monkeypatch, script)
    assert planned(paper_problem(energy=0)).cost == pytest.approx(0.3 + 2 * 0.2 + 0.2 + 0.4)
