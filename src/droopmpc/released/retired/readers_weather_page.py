from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.readers.samples import Integers
from droopmpc.readers.tables.time_column import microseconds
from droopmpc.readers.weather.weather_file import *  # noqa: F403
from droopmpc.readers.weather.weather_file import WeatherFile
from droopmpc.released import with_keywords

site_numbers = with_keywords(WeatherFile.site, {"page": "self"})


class Page(WeatherFile):
    def through(
        self,
        reader: Callable[[Path], pd.DataFrame],
        header: str,
        rows: pd.DataFrame | pd.Series,
        separator: str = ",",
    ) -> tuple[pd.DataFrame, Integers]:
        text = rows.to_csv(
            sep=separator, header=False, index=False, na_rep="nan", float_format="%.12g"
        )
        with TemporaryDirectory() as folder:
            path = Path(folder, "rows.csv")
            path.write_text(
                f"{header}\n" + (text if rows.ndim > 1 else "\n".join(map(str, rows)) + "\n")
            )
            try:
                data = reader(path)[-len(rows) :]
                times = microseconds(pd.DatetimeIndex(data.index).tz_localize(None))
                return data.set_axis(rows.index), times
            except (ValueError, TypeError, LookupError, AttributeError, OverflowError) as error:
                raise InputError(f"{self.table.name}: not rows of this format ({error})") from None


def us_dates(dates: pd.Series) -> pd.Series:
    dates = dates.str.replace(r"^(\d{4})-(\d\d)-(\d\d)T?", r"\2/\3/\1 ", regex=True)
    dates = dates.str.replace(r"^(\d\d?)\.(\d\d?)\.(\d{4})", r"\2/\1/\3", regex=True)
    return dates.str.replace(r"(\d:\d\d):00$", r"\1", regex=True).str.replace("  ", " ").str.strip()
