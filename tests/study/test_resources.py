"""What jobs ask of a cluster."""

import pytest

from droopmpc.study.config import load_config
from droopmpc.study.resources import MOST_MINUTES, memory_mb, minutes

PAPER = load_config()
YEAR = PAPER.changed({"steps": 35_040, "horizon": 96, "intervals": {"method": "history"}})


@pytest.mark.parametrize("job", ["data", "loop", "operation", "report"])
def test_a_larger_study_and_a_second_attempt_ask_for_more(job):
    assert memory_mb(PAPER, job) <= 1000 < memory_mb(YEAR, job)
    assert minutes(PAPER, job) <= 15
    assert minutes(PAPER, job) < minutes(YEAR, job)
    assert memory_mb(PAPER, job, attempt=2) == 2 * memory_mb(PAPER, job)
    assert minutes(PAPER, job, attempt=2) == 2 * minutes(PAPER, job)


def test_a_second_storage_is_quick_unless_it_is_left_to_the_search():
    second = {"storages": {"second": PAPER.grid.storages["battery"].model_dump()}}
    both = YEAR.changed({"grid": second, "state": {"energy": {"second": 1}}})
    assert minutes(YEAR, "operation") < minutes(both, "operation") < 15
    searched = both.changed({"operation": {"solver": "cbc"}})
    assert minutes(searched, "operation") > 10 * minutes(both, "operation")


def test_the_longest_study_stays_within_a_week():
    assert minutes(YEAR.changed({"steps": 1_000_000}), "loop", attempt=3) == MOST_MINUTES


def test_long_minimum_times_need_more_of_the_exact_program_only():
    held = YEAR.changed({"grid": {"generators": {"diesel": {"min_up_hours": 6}}}})
    exact = held.changed({"operation": {"solver": "dp"}})
    assert minutes(exact, "operation") > 2 * minutes(YEAR, "operation") > minutes(held, "operation")
