"""Moments as people type them."""

import pytest

from droopmpc.base.errors import InputError
from droopmpc.study.config import load_config

BASE = load_config()


def start(text):
    return BASE.changed({"weather": {"start": text}}).weather.first_moment().isoformat()


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        *(
            (text, "2016-02-01T00:00")
            for text in ("1 Feb 2016", "2016/02/01", "February 1st, 2016", "01-FEB-2016", 20160201)
        ),
        ("2016.2.1 9:05", "2016-02-01T09:05"),
        ("13/02/2016", "2016-02-13T00:00"),
        ("2/13/2016 12:30 AM", "2016-02-13T00:30"),
        ("02.02.2016", "2016-02-02T00:00"),
        ("1 Sept. 2016, 3 pm UTC+2", "2016-09-01T13:00"),
    ],
)
def test_a_start_may_be_typed_in_common_ways(text, moment):
    assert start(text) == f"{moment}:00+00:00"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("01/02/2016", "can mean 2016-02-01 or 2016-01-02"),
        *((text, "is not a time") for text in ("30 Feb 2016", "1/2/16", "Feb 2016", 2016, "")),
    ],
)
def test_an_unclear_start_is_refused(text, words):
    with pytest.raises(InputError, match=rf"weather\.start: .*{words}"):
        start(text)
