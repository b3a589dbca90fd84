"""A wheel and a git URL, installed in a new environment and run outside the checkout."""

import os
import re
import sys

import pytest
from runs import call, copy_of_the_checkout, small_study, tables_in

# Root writes to a read-only folder, unless it gives up that right.
AS_A_USER = ["setpriv", "--bounding-set", "-dac_override"] if os.geteuid() == 0 else []


def files_in(folder):
    return {path: path.lstat().st_mtime_ns for path in folder.rglob("*")}


@pytest.mark.slow
def test_a_read_only_install_runs_both_studies_and_writes_only_results_and_a_cache(tmp_path):
    source, venv = copy_of_the_checkout(tmp_path / "source"), tmp_path / "venv"
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], ["commit", "--message", "Copy"]):
        call(*git, *arguments, cwd=source)
    call(sys.executable, "-m", "venv", venv, cwd=tmp_path)
    pip = [venv / "bin" / "python", "-m", "pip"]
    call(*pip, "wheel", "--no-deps", source, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    (home := tmp_path / "home").mkdir()

    def droopmpc(*arguments, cwd):
        variables = {"HOME": str(home), "XDG_CACHE_HOME": "", "PATH": "/usr/bin:/bin"}
        variables["PYTHONPATH"] = ""
        return call(*AS_A_USER, venv / "bin" / "droopmpc", *arguments, cwd=cwd, **variables)[0]

    for name, requirement in {"wheel": wheel, "git": f"git+{source.as_uri()}"}.items():
        call(*pip, "install", "--constraint", source / "constraints.txt", requirement, cwd=tmp_path)
        call("chmod", "-R", "a-w", venv, cwd=tmp_path)
        (elsewhere := tmp_path / f"{name} user's földer").mkdir()
        config, out = small_study(elsewhere), tmp_path / f"{name} $results (é)"
        year = droopmpc("init", "--study", "operation", "-", cwd=elsewhere)
        days, count = re.subn(r"(?m)^steps: all", "steps: 48", year)
        assert count == 1
        (elsewhere / "days.yaml").write_text(days, "utf-8")
        before = files_in(venv) | files_in(elsewhere)

        droopmpc("run", config, "--out", out, cwd=elsewhere)
        assert len(tables_in(out)["table3.csv"].splitlines()) == 6
        # pip builds the same wheel from the URL, and would only have it all compiled again.
        if name == "wheel":
            assert "operation.html" in droopmpc("run", "days.yaml", "--out", out, cwd=elsewhere)
            assert len(tables_in(out)["operation.csv"].splitlines()) == 10

        assert files_in(venv) | files_in(elsewhere) == before
        assert list(home.glob("*/*")) == [home / ".cache" / "droopmpc"]
        call("chmod", "-R", "u+w", venv, cwd=tmp_path)
        call(*pip, "uninstall", "--yes", "droopmpc", cwd=tmp_path)
