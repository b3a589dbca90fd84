"""Snakemake's log as one progress bar, with the jobs' own messages above it."""

import re
import shutil
import sys
import time
from collections import Counter
from statistics import median_low
from typing import Never

from tqdm import tqdm

from droopmpc.study.jobs.frame import MARK

LOOP_WEIGHT = 5
"""A job whose rule has `loop` in its name counts as this many others."""
LINES_WITHOUT_TERMINAL = 4

_FORMAT = "{percentage:3.0f}%|{bar:30}| {desc}, {elapsed} gone, {unit} left"
"""`unit` carries our own estimate. That of tqdm takes all work to go at one pace."""
_RULE = re.compile(r"(\w+) +(\d+)")
_STARTED = re.compile(r"Execute (\d+) jobs\.\.\.")
_FINISHED = re.compile(r"Finished jobid: \d+ \(Rule: (\w+)\)")
_STEPS = re.compile(r"(.*): (?:(\d+) of|all) (\d+) steps")


class _TimeLeft:
    """A running loop goes on at its own pace. Any other job takes as long as those of its kind,
    loops or not, have usually taken."""

    def __init__(self) -> None:
        self._running: list[float] = []
        self._at_once = 1
        self._took: dict[bool, list[float]] = {True: [], False: []}
        self._paces: dict[str, list[tuple[float, float]]] = {}
        """The time and the share done at a loop's first report, and at its last."""

    def started(self, jobs: int) -> None:
        self._running += [time.monotonic()] * jobs
        self._at_once = max(self._at_once, len(self._running))

    def finished(self, is_loop: bool) -> None:
        """The log does not name a job that starts, so the latest is taken to end first."""
        now = time.monotonic()
        self._took[is_loop].append(now - self._running.pop() if self._running else 0.0)

    def reported(self, loop: str, share: float) -> None:
        """A share of 0 ends a loop. The time before its first report went into starting."""
        earlier = self._paces.pop(loop, [])
        if share:
            first = earlier[:1] if earlier and earlier[-1][1] < share else []
            self._paces[loop] = [*first, (time.monotonic(), share)]

    def seconds(self, planned: Counter[bool]) -> float | None:
        """Given how many jobs are loops and how many are not. None until a loop has a pace."""
        wholes, rests = [], []
        for (began, first), (latest, share) in (p for p in self._paces.values() if p[1:]):
            wholes.append((latest - began) / (share - first))
            rests.append(max(wholes[-1] * (1 - share) - (time.monotonic() - latest), 0))
        loops = max(planned[True] - len(self._took[True]) - len(rests), 0)
        others = max(planned[False] - len(self._took[False]), 0)
        if loops and not (self._took[True] or wholes):
            return None
        # The longest loops start first, so those that wait are not like the slowest that runs.
        waiting = loops * median_low(self._took[True] or [min(wholes, default=0)])
        side_by_side = max([(sum(rests) + waiting) / self._at_once, *rests])
        return side_by_side + others * median_low(self._took[False] or [0]) / self._at_once


class Progress:
    """Give it each line of the log. In a file or a pipe, the bar is a line for each quarter."""

    def __init__(self) -> None:
        self.errors: list[str] = []
        """Kept back, as the run's own error repeats one of them."""
        self._planned: dict[str, int] = {}
        self._listing = False
        self._finished: list[int] = []
        self._loops: dict[str, float] = {}
        self._left = _TimeLeft()
        self._said: set[str] = set()
        self._share, self._quarters, self._start = 0.0, 0, time.monotonic()
        self._live = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._bar: tqdm[Never] | None = None

    def read(self, line: str) -> None:
        if line.startswith(MARK):
            self._message(line.removeprefix(MARK))
        elif line.startswith("Nothing to be done"):
            self._say(line)
        elif line == "Job stats:" and not self._planned:
            self._listing, self._start = True, time.monotonic()
        elif self._listing and (rule := _RULE.fullmatch(line.strip())):
            self._listing = rule[1] != "total"
            if self._listing:
                self._planned[rule[1]] = int(rule[2])
        elif started := _STARTED.fullmatch(line):
            self._left.started(int(started[1]))
        elif finished := _FINISHED.search(line):
            self._finished.append(_weight(finished[1]))
            self._left.finished(_is_loop(finished[1]))

    def show(self) -> None:
        if self._listing or not self._planned:
            return
        work = sum(_weight(rule) * count for rule, count in self._planned.items())
        done = sum(self._finished) + LOOP_WEIGHT * sum(self._loops.values())
        self._share = min(max(self._share, done / work), 1)
        jobs = f"{len(self._finished)} of {sum(self._planned.values())} jobs"
        left = self._time_left()
        if self._live:
            if self._bar is None:
                # tqdm draws nothing on a terminal that reports no size, as a container's may.
                width, height = shutil.get_terminal_size()
                self._bar = tqdm(
                    total=1, bar_format=_FORMAT, desc=jobs, unit=left, ncols=width, nrows=height
                )
            self._bar.n, self._bar.unit = self._share, left
            self._bar.set_description_str(jobs)
        elif (quarters := int(self._share * LINES_WITHOUT_TERMINAL)) > self._quarters:
            self._quarters, seconds = quarters, time.monotonic() - self._start
            self._say(
                tqdm.format_meter(
                    self._share, 1, seconds, prefix=jobs, ascii=" #", unit=left, bar_format=_FORMAT
                )
            )

    def close(self) -> None:
        self.show()
        if self._bar is not None:
            self._bar.close()

    def _time_left(self) -> str:
        kinds: Counter[bool] = Counter()
        for rule, count in self._planned.items():
            kinds[_is_loop(rule)] += count
        seconds = self._left.seconds(kinds)
        return "?" if seconds is None else tqdm.format_interval(round(seconds))

    def _message(self, text: str) -> None:
        if steps := _STEPS.fullmatch(text):
            # A loop that has ended counts again as soon as Snakemake reports its job.
            self._loops[steps[1]] = int(steps[2] or 0) / max(int(steps[3]), 1)
            self._left.reported(steps[1], self._loops[steps[1]])
        elif text.startswith("error: "):
            self.errors.append(text)
        elif text not in self._said:
            self._said.add(text)
            self._say(text)

    def _say(self, text: str) -> None:
        tqdm.write(text, file=sys.stderr)


def _is_loop(rule: str) -> bool:
    return "loop" in rule


def _weight(rule: str) -> int:
    return LOOP_WEIGHT if _is_loop(rule) else 1
