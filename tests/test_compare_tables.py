"""The reproducibility check can fail."""

import shutil

import pytest
from compare_tables import differences
from conftest import ROOT

EXPECTED = ROOT / "tests" / "expected"


@pytest.mark.parametrize(
    ("name", "old", "new", "faults"),
    [
        ("table2.csv", "", "", 0),
        ("table2.csv", "\nmm,0.", "\nmm,1.", 1),
        ("table3.csv", "\nmm,", "\nother,", 4),
        ("claims.csv", ",holds\n", ",does not hold\n", 1),
    ],
)
def test_a_changed_number_row_or_verdict_is_found(tmp_path, name, old, new, faults):
    path = shutil.copytree(EXPECTED, tmp_path / "tables") / name
    path.write_text(path.read_text().replace(old, new, 1))
    assert len(list(differences(path.parent, EXPECTED))) == faults
