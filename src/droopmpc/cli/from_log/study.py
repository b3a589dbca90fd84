"""An operation study for the columns of a log, which has been tried on that log."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from droopmpc.base.documents import parse_yaml
from droopmpc.cli.from_log.plant import GUESS, MADE_UP, Plant, quoted
from droopmpc.cli.from_log.reading import Survey, survey
from droopmpc.forecast.intervals import make_forecasts
from droopmpc.readers.hints import ReadOptions
from droopmpc.readers.samples import SECOND, show_length
from droopmpc.study.config import load_config
from droopmpc.study.jobs.ingest import ingest

_STEP_MINUTES = (10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720, 1440)
_COMMENT_COLUMN = 32
_BEFORE_COMMENT = re.compile(r'^(?:"(?:[^"\\]|\\.)*"|[^"#])*')


def study_text(path: Path, shown_path: str, options: ReadOptions) -> tuple[str, list[str]]:
    """The study, which names the log as `shown_path`, and notes on the reading."""
    log = survey(path, options)
    plant, seconds = Plant(log, str(path)), _step_seconds(log.row_seconds)

    def text(horizon: int, days: int) -> str:
        parts = (
            _head(path.name, log, seconds, horizon),
            plant.grid(),
            plant.state(),
            _weather(shown_path, log, plant, options, seconds),
            plant.profiles(),
            _intervals(days),
            plant.recorded(),
        )
        return "\n\n".join(filter(None, map(_aligned, parts))) + "\n"

    # The shortest history and horizon show how much good data there is to share out.
    inputs = load_config(**parse_yaml(text(1, 0), str(path))).inputs()
    window = ingest(inputs, path)
    make_forecasts(window, inputs)
    steps = len(window.values)
    horizon = max(1, min(24 if seconds < 3600 else 12, steps // 4))
    notes = [note for note in window.about["notes"] if not note.startswith("the study uses")]
    return text(horizon, (steps - 2 * horizon) * seconds // 86400), notes


def _step_seconds(row_seconds: float) -> int:
    """The rows' own length where that divides a day. Finer rows are averaged over 15 minutes."""
    own = (60 * n for n in _STEP_MINUTES if abs(60 * n / row_seconds - 1) < 0.05)
    return next(own, 900 if row_seconds < 1800 else 3600)


def _aligned(lines: Iterable[str]) -> str:
    """With the comments after values in one column."""

    def align(line: str) -> str:
        value = "".join(_BEFORE_COMMENT.findall(line)[:1])
        comment = line[len(value) :]
        return f"{value.rstrip():<{_COMMENT_COLUMN}} {comment}".rstrip() if value else line

    return "\n".join(map(align, lines))


def _head(name: str, log: Survey, seconds: int, horizon: int) -> Iterator[str]:
    yield "# What each strategy would have cost in the time of your log. It runs as it is:"
    yield "#   droopmpc run THIS_FILE"
    yield "# The costs mean little until you have corrected each line that is marked CHECK."
    yield "# `droopmpc init -` prints every other key with its default."
    yield ""
    yield f"title: {quoted(f'The plant of {name}')}"
    yield "targets: [operation]"
    yield "assumptions: # sentences for the report"
    yield "  - The units and their ratings are guessed from the log, and all prices are made up."
    yield ""
    rows = show_length(round(log.row_seconds) * SECOND)
    yield f"step_hours: {seconds / 3600:.16g} {GUESS} the log has a row every {rows}"
    if log.row_seconds < 0.6 * seconds:
        fitting = [n for n in (60, 180, 300) if n >= log.row_seconds / 1.05 and not seconds % n]
        for finer in fitting[:1]:
            yield f"# plant_step_hours: {finer / 3600:.6g}    # also run the plant within a step"
    yield "steps: all # the longest stretch of good data"
    yield f"horizon: {horizon} # steps that a controller looks ahead"


def _weather(
    path: str, log: Survey, plant: Plant, options: ReadOptions, seconds: int
) -> Iterator[str]:
    yield from ("weather:", f"  path: {quoted(path)}")
    why = f"{GUESS} {log.why_timezone}" if log.why_timezone else ""
    yield f"  timezone: {quoted(log.timezone)} {why}"
    for key, value in options.model_dump(exclude_unset=True, exclude={"timezone"}).items():
        yield f"  {key}: {quoted(value) if isinstance(value, str) else value}"
    yield f"  max_gap_hours: {max(1, seconds // 3600)} # shorter gaps are filled"
    if "wind" in plant.modelled and not (log.origin.wind_height or options.wind_height):
        yield f"  wind_height: 10 {MADE_UP} in m, of the anemometer"
    needed = {"wind_speed"} if plant.modelled else set()
    needed |= {"ghi", "temp_air"} if "pv" in plant.modelled else set()
    columns = {role: name for role in sorted(needed) for name in log.roles[role] if name != role}
    yield from ["  columns:"] if columns else []
    for role, name in columns.items():
        yield f"    {role}: {{column: {quoted(name)}}} {GUESS} by its name"


def _intervals(days: int) -> Iterator[str]:
    """At most half of the good `days` go to history."""
    history = min(28, days // 2)
    yield "intervals:"
    if history < 2:
        yield f"  method: fixed {GUESS} too few days to learn from, so forecasts see the future"
        return
    pattern = max(1, history // 4)
    yield f"  method: history # each forecast comes from the {history} days before it"
    yield from (f"  pattern_days: {pattern}", f"  calibration_days: {history - pattern}")
    yield "  coverage: 0.9 # the share of steps that an interval should hold"
