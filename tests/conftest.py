from pathlib import Path

import pandas as pd
import pytest

from droopmpc.readers.hints import ReadOptions
from droopmpc.readers.merge import read_series

ROOT = Path(__file__).parents[1]
COMPILING = (
    *("tests/control/dynamic/", "tests/control/guarded/", "tests/control/strategies/"),
    *("tests/control/test_advice.py", "tests/control/milp/test_unit_properties.py"),
    "tests/study/test_optimum.py",
)
"""The first to need the dynamic programs. Two workers would compile those side by side."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """For `--dist loadgroup`: a file stays with one worker, and the longest groups start first."""

    def compiles(item):
        return item.nodeid.startswith(COMPILING) and not item.get_closest_marker("slow")

    for item in items:
        group = "compiling" if compiles(item) else item.nodeid.partition("::")[0]
        item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=lambda item: (not compiles(item), "tests/workflow/" not in item.nodeid))


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the reference cases and measurements in ../shared are absent")
    return folder


@pytest.fixture
def read_text(tmp_path):
    """Save a text and read it. Keywords are reading options, or else those of read_series."""

    def read_text(text, step="1h", saved_as="utf-8", **keywords):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(saved_as))
        options = {key: keywords.pop(key) for key in ReadOptions.model_fields if key in keywords}
        return read_series([path], pd.Timedelta(step), ReadOptions(**options), **keywords)

    return read_text
