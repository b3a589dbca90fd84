"""A study from Python."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from runs import SMALL

from droopmpc.base.errors import DroopmpcError, InputError
from droopmpc.study.runner import run_study


@pytest.mark.slow
def test_a_study_gives_its_tables_also_in_a_thread(tmp_path, capfd):
    study = SMALL | {
        "robustness": {"strategies": ["prescient"], "realizations": ["worst"], "seeds": []}
    }
    with ThreadPoolExecutor() as pool:
        work = pool.submit(
            run_study, study, out=tmp_path, targets=["robustness", "prescient"], steps=5
        )
    tables = work.result()
    assert list(tables) == [
        "robustness",
        "merit_order",
        "closed_loop/prescient",
        "open_loop/prescient",
    ]
    assert list(tables["robustness"]["controller"]) == ["prescient"]
    assert list(tables["closed_loop/prescient"]["step"]) == [*range(5)]

    out, err = capfd.readouterr()
    assert not out
    assert "a typical year" in err
    assert "100%|" in err.splitlines()[-1]
    assert "Finished jobid" not in err
    assert "Finished jobid" in (tmp_path / "logs" / "snakemake.log").read_text("utf-8")


@pytest.mark.slow
def test_a_failure_of_snakemake_itself_is_shown(tmp_path, capfd):
    (tmp_path / "config.yaml").write_text("executor: absent")
    with pytest.raises(DroopmpcError, match="the workflow failed"):
        run_study(SMALL, out=tmp_path / "results", profile=str(tmp_path))
    assert "'absent'" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"horizn": 4}, "horizn: unknown key"),
        ({"config": {"steps": 0}}, "steps: should be a whole number from 1"),
        ({"config": ["steps"]}, "config: should be a path or a mapping"),
        ({"targets": "everything"}, "'everything' is not one of"),
        ({"weather": "absent.csv"}, "absent.csv: no such file"),
        ({"weather": {"start": "soon"}}, "weather.start: 'soon' is not a time"),
        ({"cores": 0}, "cores: should be a whole number"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, arguments, words):
    with pytest.raises(InputError, match=words):
        run_study(out=tmp_path / "results", **arguments)
    assert list(tmp_path.iterdir()) == []
