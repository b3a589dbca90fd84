"""The folder 0.2.0 holds two operation studies, a problem, and what that release made of them.
With two storages, its optimum was only a bound."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from runs import BIN, call
from test_released_files import holds

from droopmpc import read_result
from droopmpc.cli import main
from droopmpc.forecast.forecasts import Forecasts
from droopmpc.forecast.window import Window
from droopmpc.report.operation.check import check_operation
from droopmpc.report.operation.page import write_operation
from droopmpc.study.config import load_config

RELEASE = Path(__file__).with_name("0.2.0")
STUDIES = pytest.mark.parametrize(
    ("study", "folder"), [("study.yaml", "results"), ("two_storages.yaml", "two_storages")]
)


def table_in(folder):
    return pd.read_csv(folder / "tables" / "operation.csv", index_col="strategy")


@pytest.fixture
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "copy"))
    return tmp_path / "copy"


@STUDIES
def test_the_configuration_means_what_it_meant(copy, study, folder):
    stored = read_result(copy / folder / "operation" / "optimum.parquet").attrs["configuration"]
    del stored["inputs"]
    assert holds(load_config(study).operating().model_dump(), stored)


def test_the_problem_has_the_same_plan(capsys):
    assert main(["plan", str(RELEASE / "problem.json")]) == 0
    now, then = json.loads(capsys.readouterr().out), json.loads((RELEASE / "plan.json").read_text())
    assert now.keys() >= then.keys()
    assert holds(now, {key: then[key] for key in ("status", "cost", "on", "dumped", "units")})


def test_every_stored_result_opens_with_its_provenance():
    frames = [read_result(path) for path in RELEASE.glob("*/operation/*.parquet")]
    assert sorted(map(len, frames)) == [4] * 2 + [12] * 7
    assert {(f.attrs["format_version"], f.attrs["droopmpc_version"]) for f in frames} == {
        (1, "0.2.0")
    }
    forecasts = Forecasts.load(RELEASE / "results" / "data" / "forecasts.parquet")
    assert (len(forecasts.times), forecasts.earlier.names) == (15, ["turbine", "village"])
    window = Window.load(RELEASE / "results" / "data" / "weather.parquet")
    assert (window.about["source"], len(window.values)) == ("island.csv", 76 + 15)


@STUDIES
def test_the_stored_runs_give_the_stored_table_and_a_page(copy, study, folder):
    results, then = copy / folder, table_in(RELEASE / folder)
    check_operation(results / "tables" / "operation.csv", copy / "checked_then.txt")
    shutil.rmtree(results / "tables")
    settings = load_config(study, operation={"strategies": list(then.index)}).model_dump_json()
    forecasts, weather = (results / "data" / f"{name}.parquet" for name in ("forecasts", "weather"))
    write_operation(settings, forecasts, results / "operation.html", weather)
    check_operation(results / "tables" / "operation.csv", copy / "checked.txt")
    pd.testing.assert_frame_equal(table_in(results)[then.columns], then)
    goal = {"results": "11.3 % above the optimum", "two_storages": "13.8 % above a proven lower"}
    page = (results / "operation.html").read_text("utf-8")
    assert goal[folder] in page
    assert "The study uses 2024-03-01 00:00 to" in page


@pytest.mark.slow
@STUDIES
def test_a_rerun_in_the_stored_folder_keeps_the_optimum(copy, study, folder):
    # A real folder has Snakemake's record of the code that made it, which starts the loops again.
    (copy / folder / "data" / "forecasts.parquet").touch()
    call(BIN / "droopmpc", "run", study, "--out", folder, cwd=copy)
    now, then = table_in(copy / folder), table_in(RELEASE / folder)
    assert set(now.index) >= set(then.index)
    assert now.loc["load_following", "cost"] == then.loc["load_following", "cost"]
    best, known = now.loc["optimum"], then.loc["optimum"]
    if known["lower_bound"]:
        assert not best["lower_bound"]
        assert known["cost"] <= best["cost"] <= then.loc["load_following", "cost"]
    else:
        assert best["cost"] == pytest.approx(known["cost"])
