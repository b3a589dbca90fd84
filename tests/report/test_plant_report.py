"""Studies of other plants than the paper's: what the page says, and what it does not claim."""

import pandas as pd
import pytest
from solved import report_study, solve_study

from droopmpc.report import curves
from droopmpc.report.checks import check_theorems
from droopmpc.report.tables import write_tables
from droopmpc.report.verdicts import CLAIMS, HOLDS, IN_PART, UNTESTED
from droopmpc.study.config import load_config


def claims_of(folder):
    check_theorems(folder / "tables" / "claims.csv", folder / "theorems.txt")
    return pd.read_csv(folder / "tables" / "claims.csv").set_axis(list(CLAIMS))


@pytest.mark.parametrize(("u_min", "verdict", "below"), [(60, IN_PART, 4), (20, HOLDS, 0)])
def test_tight_setpoint_limits_undo_the_lower_bound_and_the_run_says_so(
    tmp_path, u_min, verdict, below
):
    """Setpoints of 60 and 70 kW exceed the demand by 30. MM takes all of that off the diesel, and
    the prescient controller only half, as its turbine droops too."""
    data = tmp_path / "data.csv"
    data.write_text("time,town,wind\n2024-03-01T00:00Z,100,70\n2024-03-01T01:00Z,100,70\n")
    diesel = {"p_min": 20, "p_max": 100, "u_min": u_min, "droop": 1, "price_energy": 0.3}
    config = load_config(
        **{"step_hours": 1, "steps": 2, "horizon": 1, "own_grid": True},
        weather={"path": str(data)},
        grid={
            "generators": {"diesel": diesel},
            "renewables": {"wind": {"p_max": 100, "droop": 1, "u_min": 0, "u_max": 70}},
            "loads": ["town"],
        },
        state={"on": {"diesel": True}},
        intervals={"renewables": 0, "loads": 0},
        profiles={name: {"kind": "column", "column": name} for name in ("town", "wind")},
    )
    study = solve_study(config, tmp_path)
    write_tables(study)
    cost = study.across("predicted_cost").iloc[0]
    assert (cost["mm"], cost["prescient"]) == pytest.approx((9, 13.5 if below else 9))
    claim = claims_of(tmp_path).loc["lower_bound"]
    assert claim["verdict"] == verdict
    assert f"In {below} of 8 comparisons" in claim["evidence"]
    assert ("setpoint limits" in claim["evidence"]) == bool(below)


@pytest.mark.slow
def test_the_page_of_a_real_plant_lists_its_features_and_claims_no_worst_cost(tmp_path):
    config = load_config(
        **{"steps": 3, "horizon": 2, "solver": "auto"},
        grid={
            "frequency": {"nominal": 50, "min": 49, "max": 51},
            "reserve": {"share_of_demand": 0.1, "price_energy": 7},
            "dump_load": {"p_max": 0.5},
            "storages": {"battery": {"price_wear": 0.25, "x_reserve": 3, "price_reserve": 0.5}},
        },
        outages=[{"unit": "pv", "start": "2001-04-06", "end": "2001-04-07"}],
        plots={"dpi": 50},
    )
    study = solve_study(config, tmp_path)
    page = report_study(config, tmp_path)
    for words in (
        "between 49 and 51 Hz",
        "reach 110 % of demand. A shortfall costs 7 per pu h",
        "dump load takes up to 0.5 pu",
        "0.5 per pu h by which battery ends its horizon short of 3 pu h",
        "Wear costs 0.25 per pu h",
        "pv is out from 2001-04-06",
        "dynamic program",
    ):
        assert words in page
    assert "Predicted worst-case cost" not in page
    assert list(claims_of(tmp_path)["verdict"][:4]) == [HOLDS, UNTESTED, HOLDS, HOLDS]

    panels = {axes.get_title("left"): axes for axes in curves.closed_loop(study, config.plots).axes}
    assert {"Dump load", "Shortfall of reserve"} < set(panels)
    drawn = [list(line.get_ydata()) for line in panels["Frequency"].lines]
    assert drawn[0][:-1] == pytest.approx(list(study.closed["prescient"]["frequency"]))
    assert drawn[-2:] == [[49, 49], [51, 51]]
