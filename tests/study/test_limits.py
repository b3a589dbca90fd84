"""The largest grids of an operation study."""

import subprocess
import sys

import pytest

from droopmpc.base.errors import InputError
from droopmpc.study.config import WORKFLOW, load_config
from droopmpc.study.limits import check_operation_size


def fleet(count, **changes):
    paper = load_config()
    names = [f"unit{number}" for number in range(count - 1)]
    generators = dict.fromkeys(names, paper.grid.generators["diesel"].model_dump())
    state = {"on": dict.fromkeys(names, False)}
    return paper.changed({"grid": {"generators": generators}, "state": state, **changes})


def check(config):
    check_operation_size(config.operating(), config.operation.rows)


@pytest.mark.parametrize(
    "operation", [{"solver": "highs"}, {"strategies": ["station", "load_following", "mm"]}]
)
def test_only_plans_by_auto_are_held_to_32_generators(operation):
    check(fleet(32))
    with pytest.raises(InputError, match=r"operation\.solver: auto .* at most 32 .* has 33"):
        check(fleet(33))
    check(fleet(60, operation=operation))
    with pytest.raises(InputError, match=r"optimum takes at most 60 generators, .* has 61"):
        check(fleet(61, operation=operation))


@pytest.mark.slow
def test_the_workflow_refuses_an_operation_before_any_job_but_not_the_paper(tmp_path):
    (tmp_path / "study.yaml").write_text(fleet(33).model_dump_json())

    def dry_run(target):
        command = [sys.executable, "-m", "snakemake", target, "-n", "-s", WORKFLOW / "Snakefile"]
        command += ["--configfile", "study.yaml"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    refused = dry_run("operation")
    assert refused.returncode != 0
    assert "at most 32 generators" in refused.stderr
    assert "Traceback" not in refused.stderr
    assert dry_run("all").returncode == 0
