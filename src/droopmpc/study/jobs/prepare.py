"""The jobs that come before any solve."""

import json
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from droopmpc.base import store
from droopmpc.forecast.inputs import Download, Inputs, with_own_files
from droopmpc.forecast.window import Window
from droopmpc.study.jobs.frame import log
from droopmpc.study.jobs.ingest import example_file, ingest, read_own_forecasts


def download(settings: str, folder: Path, listing: Path) -> None:
    from droopmpc.readers.arm import live as arm_live

    wanted = Download.model_validate_json(settings)
    first, last = (
        datetime.fromisoformat(day).date() for day in (wanted.first_day, wanted.last_day)
    )
    files = arm_live.download(wanted.datastreams, first, last, folder, wanted.url)
    store.write_text(listing, json.dumps([file.name for file in files], indent=1))
    log.info("%d files are in %s", len(files), folder)


def read_weather(settings: str, source: str | None, output: Path) -> None:
    window = ingest(
        Inputs.model_validate_json(settings), Path(source) if source else example_file()
    )
    window.save(output)
    log.info("weather: %s, from %s", window.about["source"], window.about["start"])
    for note in window.about["notes"]:
        log.warning("weather: %s", note)


def make_intervals(settings: str, weather: Path, output: Path) -> None:
    from droopmpc.forecast.intervals import make_forecasts

    window, inputs = Window.load(weather), Inputs.model_validate_json(settings)
    if inputs.all_steps:
        inputs = inputs.model_copy(update={"steps": window.about["steps"]})
    window = replace(window, issued=read_own_forecasts(inputs, []))
    forecasts, notes = make_forecasts(window, inputs)
    for note in notes:
        log.warning("power: %s", note)
    about = {**window.about, "notes": window.about["notes"] + notes}
    about.pop("log", None)
    # Results travel, and say nothing of this machine's folders.
    recorded = with_own_files(inputs.model_dump(), lambda path: Path(path).name)
    recorded["weather"]["path"] = inputs.weather.path and about["source"]
    forecasts.save(output, {"data": about, "inputs": recorded})
