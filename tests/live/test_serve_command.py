"""`droopmpc serve` and `droopmpc demo` as processes, on the loopback address."""

import html
import json
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest
from conftest import ROOT
from fastapi.responses import HTMLResponse
from plants import BEGIN, HOUR, SETTINGS, STATE, log, messages, serving, settings_file, study
from runs import call, copy_of_the_checkout

from droopmpc import Operator
from droopmpc.base.errors import DroopmpcError
from droopmpc.live import server, service, status
from droopmpc.live.demo import Client

pytestmark = pytest.mark.slow
DROOPMPC, NOW = (sys.executable, "-m", "droopmpc"), "2024-03-07T00:00:00Z"


def test_what_was_acknowledged_survives_a_kill_amid_writing(tmp_path):
    config, data, rows = settings_file(tmp_path), tmp_path / "data", messages(log(90))
    log(90)[: 6 * 24].to_csv(history := tmp_path / "history.csv")
    with serving(config, "--weather", history, "--data", data, token="sesame") as (process, url):
        client, sent = Client(url, "sesame"), 6 * 24
        client.ask("/v1/state", {"time": NOW, **STATE})
        plan = client.ask(f"/v1/plan?at={NOW}")
        said = call(*DROOPMPC, "serve", config, "--data", data, "--port", "0", cwd=ROOT, status=2)
        assert said[1].endswith("in use by another service; stop it, or use another folder\n")
        with suppress(Exception):
            for row in rows[sent:]:
                client.ask("/v1/measurements", row)
                sent += 1
                if sent == 200:
                    threading.Timer(0.02, process.kill).start()
        assert (process.wait(30), sent >= 200) == (-signal.SIGKILL, True)
        assert "sesame" not in process.stdout.read() + process.stderr.read()
    with serving(config, "--data", data) as (process, url):
        assert Client(url).ask(f"/v1/plan?at={NOW}") == plan
        process.terminate()
        assert process.communicate(timeout=30) == ("", "")
    with Operator(config, data=data) as operator:
        kept = operator.database.measurements("town", 0, 2**62)[1]
    assert kept[:sent].tolist() == [row["values"]["town"] for row in rows[:sent]]


def test_a_file_that_cannot_grow_loses_nothing_acknowledged(tmp_path):
    config, rows, sent = settings_file(tmp_path), messages(log(90)), 0
    with serving(config, "--data", tmp_path / "data") as (process, url):
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (200_000, 200_000))
        with pytest.raises(DroopmpcError, match="507"):  # noqa: PT012
            for row in rows:
                Client(url).ask("/v1/measurements", row)
                sent += 1
        assert "was not stored" in Client(url).ask(f"/v1/plan?at={NOW}")["warnings"][-1]
    with Operator(config, data=tmp_path / "data") as operator:
        assert len(operator.database.measurements("town", 0, 2**62)[0]) == sent > 0


@pytest.mark.parametrize("parts", [1, 4])
def test_the_demonstration_costs_what_the_study_does(tmp_path, parts):
    config = settings_file(tmp_path, plant_step_hours=1 / parts)
    cost = sum(step.row["cost"] for step in study(config, log(7, parts), "load_following"))
    options = ("--weather", "log.csv", "--port", "0", "--speed", "1e9")
    printed, errors = call(*DROOPMPC, "demo", config, *options, cwd=tmp_path)
    assert (printed.count("load_following: run"), errors) == (24, "")
    assert printed.endswith(f"24 steps cost {cost:,.2f}\n")


def test_the_manual_s_first_plan(tmp_path):
    page = (ROOT / "docs" / "live.md").read_text("utf-8")
    (script,) = re.findall(r"^```sh\n(url=.*?)^```", page, re.M | re.S)
    shutil.which("curl") or pytest.skip("curl is not installed")
    with serving(ROOT / "config" / "operation.yaml", "--data", tmp_path) as (_, url):
        script = script.replace("http://127.0.0.1:8000", url)
        printed, _ = call("sh", "-ec", script, cwd=tmp_path, no_proxy="*")
    plan = json.loads(printed.removeprefix(2 * '{"warnings": []}'))
    assert (plan["source"], plan["valid_until"]) == ("guarded", "2026-03-01T13:00:00Z")
    assert "Too little history" in plan["warnings"][0]


def test_a_wheel_serves_its_page_outside_the_checkout(tmp_path, monkeypatch):
    source, site = copy_of_the_checkout(tmp_path / "source"), tmp_path / "site"
    pip = (sys.executable, "-m", "pip")
    call(*pip, "wheel", "--no-deps", source, cwd=tmp_path)
    call(*pip, "install", "--no-deps", "--target", site, *tmp_path.glob("*.whl"), cwd=tmp_path)
    shutil.rmtree(source)
    monkeypatch.setenv("PYTHONPATH", str(site))
    where = call(sys.executable, "-c", "import droopmpc; print(droopmpc.__file__)", cwd=tmp_path)
    assert where[0].startswith(str(site))
    with serving(settings_file(tmp_path), "--data", "data", cwd=tmp_path) as (_, url):
        assert "Run diesel, spare until" in browse(url, tmp_path)


def browse(url, folder):
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    command = [
        shutil.which("chromium") or pytest.skip("chromium is not installed"),
        *("--headless", "--no-first-run", "--no-proxy-server", f"--user-data-dir={folder}/browser"),
        *(f"--disable-{feature}" for feature in quiet),
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
        *("--virtual-time-budget=60000", "--dump-dom", url),
    ]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


def test_a_browser_logs_in_follows_the_plant_and_notices_a_lost_service(tmp_path, monkeypatch):
    """probe.html is served beside the page and drives it in a frame, which only it is allowed."""
    name = "<img src=x> & Ærø"
    grid = SETTINGS["grid"] | {"generators": {name: SETTINGS["grid"]["generators"]["diesel"]}}
    state = STATE | {"on": {name: False}}
    operator = Operator(settings_file(tmp_path, grid=grid, state=state, title=name))
    operator.add_measurements(messages(log(6)))
    operator.plan(BEGIN + 6 * 24 * HOUR, state)
    policy = status.CONTENT_POLICY.replace("frame-ancestors 'none'", "frame-ancestors 'self'")
    monkeypatch.setitem(service._HEADERS, "Content-Security-Policy", policy)

    def with_probe(operator, secret):
        app, probe = service.make_app(operator, secret), Path(__file__).with_name("probe.html")

        async def both(scope, receive, send):
            own = HTMLResponse(probe.read_text("utf-8")) if scope.get("path") == "/probe" else app
            await own(scope, receive, send)

        return both

    monkeypatch.setattr(server, "make_app", with_probe)
    listener = server.Server("127.0.0.1", 0, "sesame")
    with operator, listener.running(operator):
        page = browse(f"{listener.url}/probe", tmp_path)
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", page, re.S)[1]))
    assert seen["refusal"] == "That is not the token."
    assert (seen["heading"], seen["images"], seen["sideways"]) == (name, 0, False)
    assert (seen["cookies"], seen["charts"], seen["lost"]) == ("", 3, [False, True])
    assert seen["first"].endswith("until 01:00")
    assert seen["later"] == f"Run {name} until 06:00"
    assert any("is stale" in warning for warning in seen["warnings"])
