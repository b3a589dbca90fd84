"""Released names of the readers that the product no longer uses still do their work."""

import pandas as pd
import pytest

from droopmpc.base.errors import InputError
from droopmpc.readers.hints import ReadOptions
from droopmpc.readers.source import Source
from droopmpc.readers.weather import page, typical_year
from droopmpc.study.jobs.ingest import example_file


def test_a_page_hands_its_rows_to_another_reader():
    file = page.Page(Source(example_file(), ReadOptions()))
    assert page.site_numbers(page=file, row=0, first=3) == (3, [-9, 55.317, -160.517, 7])

    def reader(path):
        return pd.read_csv(path, index_col=0, parse_dates=True)

    rows = pd.DataFrame({"time": ["1970-01-01 00:00:02"], "v": [4.5]}, index=[7])
    data, times = file.through(reader, "time,v", rows)
    assert (data["v"].to_dict(), list(times)) == ({7: 4.5}, [2_000_000])
    with pytest.raises(InputError, match="not rows of this format"):
        file.through(reader, "time,v", rows.assign(time="soon"))


def test_a_typical_year_is_read_under_its_former_module():
    assert len(typical_year.read_tmy3(example_file(), ReadOptions()).start) == 8760
