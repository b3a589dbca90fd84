"""The real workflow on a small study, in a copy of the checkout, without the venv on PATH."""

import re
import sys

import pytest
from runs import BIN, call, copy_of_the_checkout, small_study

from droopmpc import read_result
from droopmpc.model.controllers import CONTROLLERS

SOLVING = {"prescient_closed_loop", "closed_loop", "open_loop"}


def snakemake(root, *arguments, status=0, **changes):
    command = [BIN / "snakemake", *arguments, "--cores", "8"]
    variables = {"PYTHONPATH": str(root / "src"), "PATH": "/usr/bin:/bin"}
    config = small_study(root, **changes)
    return call(*command, "--configfile", config, cwd=root, status=status, **variables)


def jobs(root, *arguments, **changes):
    """How many jobs of each rule a run would start."""
    text = "".join(snakemake(root, *arguments, "--dry-run", **changes))
    return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", text, re.MULTILINE)}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    root = copy_of_the_checkout(tmp_path_factory.mktemp("a földer") / "checkout")
    return root, *snakemake(root)


@pytest.fixture
def root(finished):
    return finished[0]


def test_a_run_makes_every_result_and_prints_the_tables(finished):
    root, out, err = finished
    names = [f"figures/fig{n}.{suffix}" for n in "1234" for suffix in ("pdf", "png")]
    names += [f"tables/table{n}.{suffix}" for n in "23" for suffix in ("csv", "tex", "md")]
    for name in [*names, "tables/claims.csv", "report.html", "logs/ingest.log"]:
        assert (root / "results" / name).stat().st_size
    for name in CONTROLLERS:
        for loop in ("closed_loop", "open_loop"):
            assert list(read_result(root / f"results/{loop}/{name}.parquet")["step"]) == [*range(8)]
    assert re.search(r"Table II\..*Table III\..*Report: .*report\.html", out, re.DOTALL)
    assert "(100%) done" in err


def test_a_second_run_has_nothing_to_do(root):
    assert "Nothing to be done" in "".join(snakemake(root))


@pytest.mark.slow
def test_a_plot_setting_solves_nothing_again(root):
    rerun = jobs(root, plots={"dpi": 60})
    assert "figure" in rerun
    assert not rerun.keys() & SOLVING


@pytest.mark.slow
def test_a_cost_weight_solves_again_and_reads_no_weather(root):
    rerun = jobs(root, grid={"generators": {"diesel": {"cost": 1.1}}})
    assert rerun.keys() >= SOLVING
    assert "ingest" not in rerun


@pytest.mark.parametrize(
    ("file", "again", "kept"),
    [("model/plant.py", SOLVING, {"ingest"}), ("report/page.html", {"report_page"}, SOLVING)],
)
@pytest.mark.slow
def test_a_change_to_the_code_reruns_its_stage_and_none_before(root, file, again, kept):
    source = root / "src" / "droopmpc" / file
    original = source.read_bytes()
    try:
        source.write_bytes(original + b"\n")
        rerun = jobs(root).keys()
        assert rerun >= again
        assert not rerun & kept
    finally:
        source.write_bytes(original)


@pytest.mark.slow
def test_one_controller_needs_only_the_prescient_states(root):
    rules = ["ingest", *SOLVING, "sat_mm"]
    assert jobs(root, "sat_mm", "--forceall") == dict.fromkeys(rules, 1) | {"total": 5}


@pytest.mark.slow
def test_snakemake_writes_its_own_report(root):
    snakemake(root, "--report", "snakemake.html")
    assert "fig4.png" in (root / "snakemake.html").read_text("utf-8")


@pytest.mark.slow
def test_bare_snakemake_finds_up_to_date_what_make_has_made(tmp_path):
    root = copy_of_the_checkout(tmp_path / "checkout")
    defaults = root / "config" / "config.yaml"
    defaults.write_text(defaults.read_text("utf-8").replace("steps: 576", "steps: 2"), "utf-8")
    where = {"cwd": root, "PYTHONPATH": str(root / "src")}
    out, err = call(sys.executable, "-m", "droopmpc.cli.make", "prescient", "--verbose", **where)
    assert out == "results/closed_loop/prescient.parquet\nresults/open_loop/prescient.parquet\n"
    assert "(100%) done" in err
    assert "%|" not in err
    assert "Nothing to be done" in call(BIN / "snakemake", "prescient", "--cores", "8", **where)[1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"horizn": 4}, "horizn: unknown key"), ({"weather": "absent"}, "absent: no such file")],
)
def test_a_bad_setting_stops_before_any_job(root, changes, words):
    _, err = snakemake(root, status=2, **changes)
    assert words in err
    assert "Traceback" not in err
