"""The routes, in this process. test_serve_command.py has the real service."""

import json
import sqlite3
import zlib

import pytest
from fastapi.testclient import TestClient
from plants import BEGIN, HOUR, SETTINGS, STATE, log, messages, settings_file

from droopmpc import InputError, Operator
from droopmpc.live import access
from droopmpc.live.database import FILE
from droopmpc.live.service import MAX_BODY, make_app

NOW, SECRET = "2024-03-07T00:00:00Z", "sésame ouvre-toi"
JSON = {"Content-Type": "application/json"}
READING = {"time": NOW, "values": {"town": 70}}


@pytest.fixture
def operator(tmp_path):
    with Operator(settings_file(tmp_path), data=tmp_path) as operator:
        yield operator


def client_of(operator, secret=None):
    return TestClient(make_app(operator, secret), "http://127.0.0.1", follow_redirects=False)


@pytest.fixture
def client(operator):
    return client_of(operator)


def stored(folder, query):
    connection = sqlite3.connect(folder / FILE)
    rows = connection.execute(query).fetchall()
    connection.close()
    return rows


def fill(client):
    assert client.post("/v1/measurements", json=messages(log(6))).json() == {"warnings": []}
    assert client.post("/v1/state", json={"time": NOW, **STATE}).status_code == 200


def test_a_plan_uses_nothing_later_and_is_stored_once(client, tmp_path):
    fill(client)
    plan = client.get("/v1/plan?at=2024-03-07T01:30+01:00").json()
    assert (plan["time"], plan["source"], plan["warnings"]) == (NOW, "load_following", [])
    assert plan["limits"] == {"battery": {"low": -100, "high": 100}}
    fill(client)
    client.post("/v1/measurements", json={"time": NOW, "values": {"town": 200, "wind": 0}})
    client.post("/v1/state", json=STATE | {"time": "2024-03-07T00:31Z", "energy": {"battery": 20}})
    assert client.get("/v1/plan?at=2024-03-07T00:30Z").json() == plan
    assert [
        json.loads(zlib.decompress(p)) for (p,) in stored(tmp_path, "SELECT plan FROM plans")
    ] == [plan]
    assert client.get("/v1/plan?at=2024-03-07T00:31Z").json()["limits"]["battery"]["high"] == 0


def test_health_gives_the_age_of_the_data(client):
    assert client.get("/health").json()["age_seconds"] == {"measurements": None, "state": None}
    fill(client)
    health = client.get("/health?at=2024-03-07T00:10Z").json()
    assert (health["age_seconds"], health["stale"]) == ({"measurements": 4200, "state": 600}, False)
    assert client.get("/health").json()["stale"]


@pytest.mark.parametrize(
    ("body", "code", "cause"),
    [
        (f'{{"time": "{NOW}", "values": {{"town": NaN}}}}', 422, "finite"),
        (f'{{"time": "{NOW}", "values": {{"town": 1{"0" * 400}}}}}', 422, "values.town"),
        (f'{{"time": "{NOW}", "values": {{"\\ud800": 1}}}}', 422, "values"),
        ("{", 422, "not JSON"),
        (b"\xff", 422, "not JSON"),
        ("[" * 100_000, 422, "not JSON"),
        (json.dumps(READING) + " " * MAX_BODY, 413, "over the limit"),
        (iter([json.dumps(READING).encode(), b" " * MAX_BODY]), 413, "over the limit"),
    ],
    ids=["nan", "huge", "surrogate", "cut", "bytes", "deep", "long", "chunked"],
)
def test_a_bad_body_is_refused_with_its_cause(client, tmp_path, body, code, cause):
    response = client.post("/v1/measurements", content=body, headers=JSON)
    assert (response.status_code, cause in response.json()["detail"]) == (code, True)
    assert stored(tmp_path, "SELECT * FROM measurements") == []


@pytest.mark.parametrize(
    "path", ["/v1/plan?at=2024-03-07T00:00", "/?at=x", f"/v1/costs?start={NOW}"]
)
def test_a_bad_time_is_refused(client, path):
    assert client.get(path).status_code == 422


@pytest.mark.parametrize(
    ("name", "value", "answer"),
    [
        ("wind", 3, "name: 'wind' has no `forecast`"),
        ("town", -3, "values: town is -3000 kW"),
        ("town", 3, "values: 3000 kW is more than the units give"),
        ("town", 0.08, None),
    ],
)
def test_a_forecast_is_taken_in_its_profile_s_unit_or_refused(tmp_path, name, value, answer):
    own = {"forecast": {"path": str(tmp_path / "absent.csv"), "unit": "MW"}}
    profiles = SETTINGS["profiles"] | {"town": SETTINGS["profiles"]["town"] | own}
    issue = {"name": name, "issued": "2024-03-06T18:00Z", "values": [{"time": NOW, "value": value}]}
    with Operator(settings_file(tmp_path, profiles=profiles)) as operator:
        fill(client := client_of(operator))
        response = client.post("/v1/forecasts", json=issue)
        assert (operator.plan(NOW).outlook.nominal[0, 1] == 80) == (answer is None)
    assert response.status_code == (422 if answer else 200)
    assert response.json().get("detail", "").startswith(answer or "")


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Content-Type": "text/plain"}, 415),
        (JSON | {"Origin": "http://other.invalid"}, 403),
        (JSON | {"Origin": "null"}, 403),
        (JSON | {"Sec-Fetch-Site": "same-site"}, 403),
        (JSON | {"Host": "other.invalid", "Origin": "http://other.invalid"}, 403),
        (JSON | {"Origin": "http://127.0.0.1"}, 200),
    ],
)
def test_a_page_from_another_site_cannot_post(client, tmp_path, headers, code):
    response = client.post("/v1/measurements", content=json.dumps(READING), headers=headers)
    assert response.status_code == code
    assert len(stored(tmp_path, "SELECT * FROM measurements")) == (code == 200)


def test_with_a_token_only_health_is_open_and_a_login_opens_only_the_page(operator):
    client, bearer = client_of(operator, SECRET), {"Authorization": f"Bearer {SECRET}".encode()}
    paths = ["/health", "/", "/v1/plan", "/v1/costs", "/openapi.json"]

    def codes(**headers):
        answers = [client.get(path, headers=headers) for path in paths]
        answers.append(client.post("/v1/measurements", json=READING, headers=headers))
        return [answer.status_code for answer in answers]

    assert codes() == codes(Authorization="Bearer sesame") == [200] + 5 * [401]
    assert codes(**bearer) == 6 * [200]
    assert client.post("/login", data={"token": "sesame"}).status_code == 401
    login = client.post("/login", data={"token": SECRET})
    assert {"HttpOnly", "SameSite=strict"} <= set(login.headers["set-cookie"].split("; "))
    assert codes() == [200, 200] + 4 * [401]


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "plant.invalid", "127.0.0.1.invalid"])
def test_another_address_needs_a_token(host):
    """The check alone: nothing is bound or looked up."""
    with pytest.raises(InputError, match="DROOPMPC_TOKEN"):
        access.check_host(host, None)
    access.check_host(host, SECRET)


def test_on_a_full_disk_nothing_is_acknowledged_and_plans_go_on(client, operator, tmp_path):
    fill(client)
    connection, later = operator.database._connection, messages(log(60)[6 * 24 :])
    connection.execute("PRAGMA max_page_count = 1")
    assert client.post("/v1/measurements", json=later).status_code == 507
    assert stored(tmp_path, "SELECT count(*) FROM measurements") == [(2 * 6 * 24,)]
    times = [(BEGIN + hours * HOUR).isoformat() for hours in range(144, 164)]
    plans = [client.get("/v1/plan", params={"at": time}).json() for time in times]
    assert "was not stored" in plans[-1]["warnings"][-1]
    connection.execute("PRAGMA max_page_count = 100000")
    assert client.post("/v1/measurements", json=later).status_code == 200


def test_the_description_has_each_route_with_its_body(client):
    paths = client.get("/openapi.json").json()["paths"]
    bodies = {
        path: methods["post"]["requestBody"]["content"]["application/json"]["schema"]["oneOf"][0]
        for path, methods in paths.items()
        if "post" in methods
    }
    assert {path: body["required"] for path, body in bodies.items()} == {
        "/v1/measurements": ["time", "values"],
        "/v1/state": ["time"],
        "/v1/forecasts": ["name", "issued", "values"],
    }
    assert "$ref" not in json.dumps(bodies)


def test_the_page_shows_the_present_unless_another_time_is_being_played(client):
    assert "This is the fallback" in client.get("/").text
    fill(client)
    assert "is stale" in client.get("/").text
    client.get(f"/v1/plan?at={NOW}")
    page = client.get("/").text
    assert "This is not the present. The page shows 07 Mar 2024, 00:00" in page
    assert ("until 01:00" in page, "Planned by load_following" in page) == (True, True)
