"""Snakemake's log as a bar, and the jobs' messages beside it."""

import re
import sys
import time

from droopmpc.study.progress import Progress

LOG = """\
Building DAG of jobs...
Job stats:
job          count
-----------  -----
ingest           2
closed_loop      1
all              1
total            4

[job] weather: the sunshine falls in the night
Finished jobid: 3 (Rule: ingest)
[job] weather: the sunshine falls in the night
Finished jobid: 2 (Rule: ingest)
[job] closed loop mm: 60 of 100 steps
[job] closed loop mm: all 100 steps
Finished jobid: 1 (Rule: closed_loop)
Finished jobid: 0 (Rule: all)
4 of 4 steps (100%) done
"""


def shown(capsys):
    progress = Progress()
    for line in LOG.splitlines():
        progress.read(line)
        progress.show()
    progress.close()
    return capsys.readouterr().err


def test_a_pipe_gets_each_message_once_and_a_line_for_each_quarter(capsys):
    note, *bars = shown(capsys).splitlines()
    assert note == "weather: the sunshine falls in the night"
    # Of 8 parts of work, the loop is 5.
    assert [re.match(r" *(\d+)%\|.*\| (\d) of 4 jobs, .* left", bar).groups() for bar in bars] == [
        *(("25", "2"), ("62", "2"), ("88", "3"), ("100", "4"))
    ]


def test_a_terminal_gets_one_bar_that_is_drawn_over(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    lines = [line.split("\r")[-1] for line in shown(capsys).split("\n")]
    assert lines[0] == "weather: the sunshine falls in the night"
    assert re.fullmatch(r"100%\|.*\| 4 of 4 jobs, .* left *", lines[1])
    assert lines[2:] == [""]


def test_the_time_left_is_that_of_the_long_loop_once_the_short_ones_are_done(capsys, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    progress = Progress()
    for line in (
        "Job stats:",
        "guarded_loop 1",
        "operation_loop 3",
        "total 4",
        "Execute 1 jobs...",
    ):
        progress.read(line)
    # Each short loop takes 10 s. Beside them the long one starts in 10 s, and needs 1 s a step.
    for job in range(3):
        progress.read("Execute 1 jobs...")
        clock[0] += 10
        progress.read(f"Finished jobid: {job} (Rule: operation_loop)")
        progress.read(f"[job] closed loop guarded: {1 + 10 * job} of 221 steps")
        progress.show()
    # At first two short loops are left for two cores, and the long one has no pace yet.
    assert re.findall(r"(\S+) left", capsys.readouterr().err) == ["00:15", "03:30", "03:20"]
