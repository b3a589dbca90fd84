"""Small studies for the tests that start the real workflow."""

import compileall
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from conftest import ROOT

BIN = Path(sys.executable).parent
SMALL = {"steps": 8, "horizon": 4, "open_loop_parts": 1, "plots": {"dpi": 50}}


def small_study(folder, **changes):
    path = folder / "small.yaml"
    path.write_text(json.dumps(SMALL | changes))
    return path


def call(*command, cwd, status=0, **variables):
    """Standard output and standard error of a command that must end with `status`."""
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | variables, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout, done.stderr


def copy_of_the_checkout(folder):
    """With bytecode, as after `make setup`."""
    generated = [".*_cache", ".git", ".venv", ".snakemake", "__pycache__", "results", "resources"]
    shutil.copytree(ROOT, folder, symlinks=True, ignore=shutil.ignore_patterns(*generated))
    compileall.compile_dir(folder / "src", quiet=1)
    return folder


def tables_in(folder):
    tables = {path.name: path.read_text("utf-8") for path in (folder / "tables").glob("*.csv")}
    assert "table3.csv" in tables
    return tables
