"""The reference studies that benchmarks run, and their forecasts."""

from pathlib import Path
from typing import Any

from droopmpc.study.config import DEFAULTS, WORKFLOW, Config, load_config
from droopmpc.study.jobs import prepare

OUT = Path("results/bench")
SHARED = WORKFLOW.parent / "shared"
SHARED_STUDIES = {
    **dict.fromkeys(("lean", "rich"), "ouessant/Ouessant_data_2016.csv"),
    **dict.fromkeys(("station", "reservoir", "twin"), "stations/ten_minutes.csv.gz"),
    "village": "stations/minutes.csv.gz",
    "chevak": "stations/chevak_log.csv.gz",
}
"""With the data that each runs on."""


def shared_study(name: str, **changes: Any) -> Config | None:
    """One of SHARED_STUDIES, where ../shared is at hand."""
    study, data = SHARED / "cases" / "islands" / f"{name}.yaml", SHARED_STUDIES.get(name)
    if data is None or not study.exists():
        return None
    return load_config(study, weather={"path": str(SHARED / "data" / data)}).changed(changes)


def island(**changes: Any) -> Config:
    """The reference island on Ouessant's data where that is at hand, and else the example."""
    return (shared_study("lean") or load_config(DEFAULTS.with_stem("operation"))).changed(changes)


def make_forecasts(config: Config, folder: Path) -> Path:
    inputs, weather = config.inputs().model_dump_json(), folder / "weather.parquet"
    prepare.read_weather(inputs, config.weather.path, weather)
    prepare.make_intervals(inputs, weather, folder / "forecasts.parquet")
    return folder / "forecasts.parquet"
