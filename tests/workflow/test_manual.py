"""The manual's commands, examples and links."""

import os
import re
import shlex
import shutil
import sys

import pytest
from conftest import ROOT
from runs import BIN, call, copy_of_the_checkout

from droopmpc.study.config import load_config
from droopmpc.study.jobs.ingest import example_file

README, EXAMPLE = ROOT / "README.md", ROOT / "docs" / "your-microgrid.md"
PAGES = [README, *ROOT.glob("docs/*.md"), ROOT / "config/README.md", ROOT / "resources/README.md"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    lines = (line for block in blocks(page, "sh") for line in block.splitlines())
    return [shlex.split(line, comments=True) for line in lines]


def test_ci_runs_the_make_commands_of_the_readme():
    """They hold this test, so they cannot be run from here."""

    def recipe(*targets):
        return set(call("make", "--dry-run", *targets, cwd=ROOT, MAKEFLAGS="")[0].splitlines())

    in_ci = recipe(*re.findall(r"^make (\S+)", (ROOT / ".ci" / "run").read_text(), re.M))
    assert commands(README)[:2] == [["make"], ["make", "test"]]
    assert recipe() | recipe("test") <= in_ci


@pytest.mark.slow
def test_the_other_commands_of_the_readme_and_the_example_run(tmp_path):
    root = copy_of_the_checkout(tmp_path / "checkout")
    shutil.copy(example_file(), root / "island.csv")
    path = f"{BIN}{os.pathsep}{os.environ['PATH']}"
    others = [c for c in commands(README) + commands(EXAMPLE) if c[0] not in ("make", ".")]
    printed = "".join(call(*command, cwd=root, PATH=path)[0] for command in others)
    # By hand: one start, one hour, 250 kWh of fuel and 200 kWh from the battery.
    assert f'"cost": {20 + 15 + 250 * 0.27 + 200 * 0.22}' in printed
    assert "Cost (EUR)" in printed
    assert (root / "results" / "operation.html").exists()
    assert (root / "results" / "island" / "figures" / "robustness.png").exists()


@pytest.mark.slow
def test_the_python_examples_plan_simulate_and_run_a_strategy_of_one_s_own():
    usual, own = blocks(ROOT / "docs" / "python.md", "python")
    printed, _ = call(sys.executable, "-c", usual, cwd=ROOT)
    assert printed.startswith("optimal")
    assert "energy_battery" in printed
    printed, _ = call(sys.executable, "-c", own, cwd=ROOT)
    (theirs, broken), (ours, _) = (map(float, line.split()) for line in printed.splitlines())
    assert (theirs > ours, broken) == (True, 0)


def test_the_settings_of_a_real_plant_are_valid(tmp_path):
    (text,) = blocks(ROOT / "docs" / "real-plant.md", "yaml")
    (path := tmp_path / "plant.yaml").write_text(text)
    grid = load_config(path).grid
    assert grid.gain(grid.generators["diesel"]) == 0.5


def test_the_example_s_settings_for_measurements_are_valid(tmp_path):
    (text,) = blocks(EXAMPLE, "yaml")
    (path := tmp_path / "measured.yaml").write_text(text)
    assert load_config(ROOT / "docs/example/island.yaml", path).profiles["roofs"].kind == "column"


def test_the_readme_s_table_is_the_expected_one():
    rows = (ROOT / "tests" / "expected" / "table2.csv").read_text().splitlines()[1:]
    table = re.sub(r"[ `]", "", README.read_text("utf-8")).replace("|", ",")
    assert [row for row in rows if f",{row}," not in table] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_within_the_manual_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub("[`']", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
