"""`droopmpc run`: its refusals, its other targets, real ARM files and the download."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest
from conftest import ROOT
from runs import BIN, call, small_study, tables_in

from droopmpc import read_result
from droopmpc.report.verdicts import CLAIMS


def run(folder, *arguments, status=0, variables=None, **changes):
    command = [BIN / "droopmpc", "run", small_study(folder, **changes), *arguments]
    return call(*command, cwd=folder, status=status, **variables or {})


@pytest.mark.slow
def test_too_little_data_stops_with_status_2_before_any_solve(tmp_path):
    rows = "".join(f"2024-06-01 0{hour}:00,5,100\n" for hour in range(2))
    (tmp_path / "short.csv").write_text(f"time,wind_speed,ghi\n{rows}")
    out, err = run(tmp_path, "--weather", "short.csv", status=2)
    assert "short.csv: too little data" in err.splitlines()[-1]
    assert err.count("too little data") == 1
    assert "Traceback" not in err
    assert not out
    assert not (tmp_path / "results" / "closed_loop").exists()


@pytest.mark.slow
def test_solvers_and_cores_leave_the_tables_as_they_are(tmp_path):
    study = {"steps": 48, "horizon": 12, "weather": {"start": "2001-04-07T03:00Z"}}
    study |= {"state": {"energy": {"battery": 0.5}}}
    run(tmp_path, "--out", "cbc", "--cores", "1", **study)
    run(tmp_path, "--out", "highs", "--cores", "8", solver="highs", open_loop_parts=2, **study)
    cbc, highs = tables_in(tmp_path / "cbc"), tables_in(tmp_path / "highs")
    assert [cbc[f"table{n}.csv"] for n in "23"] == [highs[f"table{n}.csv"] for n in "23"]


@pytest.mark.slow
def test_robustness_has_a_row_for_each_strategy_and_weather(tmp_path):
    wanted = {"strategies": ["mm", "load_following"], "realizations": ["best"], "seeds": [7]}
    out, _ = run(tmp_path, "--target", "robustness", robustness=wanted)
    table = pd.read_csv(tmp_path / "results" / "tables" / "robustness.csv")
    assert sorted(table["controller"] + " " + table["realization"]) == [
        *("load_following best", "load_following random7", "mm best", "mm random7")
    ]
    assert "robustness.png" in out


@pytest.mark.slow
def test_a_sweep_has_a_row_for_each_case(tmp_path):
    sweep = {"starts": ["2001-04-09T20:00Z"], "vary": {"intervals.loads": [0.0, 0.15]}}
    run(tmp_path, "--target", "sweep", sweep=sweep, state={"energy": {"battery": 5.9}})
    table = pd.read_csv(tmp_path / "results" / "tables" / "sweep.csv", index_col="intervals.loads")
    assert set(table) >= set(CLAIMS)
    # Without uncertain demand, MM needs no headroom and so loses nothing.
    assert table["open_loop_saving"][0.0] == 0 < table["open_loop_saving"][0.15]


@pytest.mark.slow
def test_ouessant_runs_in_kilowatts_on_its_measured_load(shared, tmp_path):
    study = (ROOT / "config" / "ouessant.yaml").read_text("utf-8")
    (tmp_path / "study.yaml").write_text(study.replace("steps: 168", "steps: 6"), "utf-8")
    weather = shared / "data" / "ouessant" / "Ouessant_data_2016.csv"
    out, _ = call(BIN / "droopmpc", "run", "study.yaml", "--weather", weather, cwd=tmp_path)
    assert "Cost (EUR) | RES infeed (kW)" in out
    load = pd.read_csv(weather, skiprows=1, index_col=0)["Load"]
    forecasts = read_result(tmp_path / "results" / "data" / "forecasts.parquet")
    assert forecasts["measured_island"][0] == load["2016-04-11 00:00:00"]


@pytest.mark.slow
def test_a_download_feeds_the_study_and_its_token_is_stored_nowhere(shared, tmp_path):
    files = sorted((shared / "data" / "arm" / "houston").glob("*.20220801.*"))
    token = "t0ken-0f-th1s-t3st"

    class Mock(BaseHTTPRequestHandler):
        def do_GET(self):
            query = dict(parse_qsl(urlsplit(self.path).query))
            if query["user"] != f"ada:{token}":
                body = f"<!DOCTYPE html><html>{self.path}".encode()
            elif "file" in query:
                body = (files[0].parent / query["file"]).read_bytes()
            else:
                names = [file.name for file in files if file.name.startswith(query["ds"])]
                body = json.dumps({"status": "success", "files": names}).encode()
            self.send_response(200)
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Mock) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        download = {
            "datastreams": [file.name.partition(".2022")[0] for file in files],
            **dict.fromkeys(["first_day", "last_day"], "2022-08-01"),
            "url": f"http://127.0.0.1:{server.server_port}",
        }
        said = []
        for user, status in (("eve", 2), ("ada", 0)):
            login = {"ARM_USERNAME": user, "ARM_TOKEN": token, "no_proxy": "127.0.0.1"}
            said += run(tmp_path, status=status, variables=login, weather={"download": download})
        server.shutdown()
    assert "Atmospheric Radiation" in (tmp_path / "results" / "report.html").read_text("utf-8")
    assert token not in "".join(said)
    stored = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert [path for path in stored if token.encode() in path.read_bytes()] == []
