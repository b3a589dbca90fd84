"""A wheel and a git URL, installed in a new environment and run outside the checkout."""

import sys

import pytest
from runs import call, copy_of_the_checkout, small_study, tables_in


def files_in(folder):
    return {path: path.lstat().st_mtime_ns for path in folder.rglob("*")}


@pytest.mark.slow
def test_an_install_runs_the_study_and_writes_only_to_its_output_folder(tmp_path):
    source, venv = copy_of_the_checkout(tmp_path / "source"), tmp_path / "venv"
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], ["commit", "--message", "Copy"]):
        call(*git, *arguments, cwd=source)
    call(sys.executable, "-m", "venv", venv, cwd=tmp_path)
    pip = [venv / "bin" / "python", "-m", "pip"]
    call(*pip, "wheel", "--no-deps", source, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")

    for name, requirement in {"wheel": wheel, "git": f"git+{source.as_uri()}"}.items():
        call(*pip, "install", requirement, cwd=tmp_path)
        (elsewhere := tmp_path / f"{name} user's földer").mkdir()
        config, out = small_study(elsewhere), tmp_path / f"{name} $results (é)"
        before = files_in(venv) | files_in(elsewhere)
        command = [venv / "bin" / "droopmpc", "run", config, "--out", out]
        call(*command, cwd=elsewhere, HOME=str(elsewhere), PATH="/usr/bin:/bin")
        assert files_in(venv) | files_in(elsewhere) == before
        assert len(tables_in(out)["table3.csv"].splitlines()) == 6
        call(*pip, "uninstall", "--yes", "droopmpc", cwd=tmp_path)
