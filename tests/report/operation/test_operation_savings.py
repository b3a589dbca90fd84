"""The saving that operation.html leads with, and the rules' settings."""

import html
import re

import pytest
import yaml
from made_runs import NAME, SHORT, SOUND, made_config, write_study

from droopmpc.report.operation.check import check_operation

# In four hours it burns 5 litres less than SOUND, at 1 EUR each.
THRIFTY = SOUND | {f"power_{NAME}": [10, 0, 0, 0], "cost": [8, 3, -0.4, 0]}
THRIFTY |= {"conventional_infeed": [10, 0, 0, 0]}
DIESEL = {"fuel_curve": [[4, 4], [16, 10]], "price_energy": 0, "price_hour": 0}
FUEL = {"generators": {NAME: DIESEL}, "fuel": {"price": 1}}


def lead(page):
    words = re.search(r'</h1>\s*<p class="answer">(.*?)</p>', page, re.S)[1]
    return " ".join(html.unescape(re.sub("<.*?>", "", words)).split())


def test_the_page_leads_with_a_year_s_saving_and_loss_against_the_station(tmp_path):
    rows = {"guarded": SOUND, "station": SHORT, "station_tuned": THRIFTY}
    page = write_study(tmp_path, made_config(steps=24 * 28, grid=FUEL), rows)
    # A year is 2,190 times four hours.
    expected = (
        "Against the station's rule, Guarded saves 28,470 EUR a year (45.5 %). "
        "It burns no more fuel, and leaves 4,380 kWh less demand unserved. "
        "Against the station's rule at its best settings, Guarded costs 10,950 EUR more a year "
        "(47.2 %). It burns 10,950 litres more fuel, and leaves no more demand unserved."
    )
    assert lead(page).startswith(expected)
    assert lead(page).endswith("The year is scaled from 28 days.")
    printed = (tmp_path / "tables" / "operation.md").read_text("utf-8")
    assert " ".join(printed.split()).startswith(expected)


def test_the_log_comes_before_the_rules_and_fails_no_check(tmp_path):
    rows = {"guarded": SHORT, "station_tuned": SOUND, "recorded": THRIFTY}
    page = write_study(tmp_path, made_config(), rows)
    assert lead(page).startswith(
        "Against what the operator did, Guarded costs 18.0 EUR more in 4 hours (169.8 %). It "
        "generates 10.0 kWh more energy from fuel, and leaves 2.00 kWh more demand unserved. "
        "Against the station's rule at its best settings, Guarded costs 13.0 EUR more in 4 hours "
    )
    assert "does not tell what a year saves" in lead(page)
    assert "Recorded is the cheapest" not in page
    check_operation(tmp_path / "tables" / "operation.csv", tmp_path / "checked.txt")
    assert "not held against the bound: recorded" in (tmp_path / "checked.txt").read_text()


@pytest.mark.parametrize(
    ("rows", "start"),
    [
        ({"mm": SOUND, "load_following": SHORT, "station": SHORT}, "rule, MM saves 13.0 EUR"),
        ({"prescient": SOUND, "station": SHORT}, "costs 28.6 EUR in 4 hours, 83.3 % above"),
    ],
)
def test_without_guarded_the_best_other_strategy_stands_in(tmp_path, rows, start):
    assert start in lead(write_study(tmp_path, made_config(), rows))


def test_the_tuned_settings_are_given_as_configuration(tmp_path):
    tuned = {"start_at": 0.95, "stop_at": 0.85, "charge_from": 0.1, "charge_to": 0.2}
    metadata = {"station_tuned": {"settings": tuned}}
    page = write_study(tmp_path, made_config(), {"station_tuned": SOUND}, metadata=metadata)
    shown = yaml.safe_load(html.unescape(re.search("<pre>(.*)</pre>", page, re.S)[1]))
    assert made_config(**shown).operation.station.model_dump().items() >= tuned.items()
