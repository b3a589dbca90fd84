"""The command line. It imports a command's module only to run it, so --help is instant.

This package is private, and may change in any release. `droopmpc.__all__` has the public names.
"""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from droopmpc import __version__
from droopmpc.base.errors import DroopmpcError

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status: 0 done, 1 no result, 2 bad input."""
    arguments = _parser().parse_args(argv)
    module = f"droopmpc.cli.{arguments.command}"
    return exit_status(lambda: importlib.import_module(module).run(arguments))


def exit_status(command: Callable[[], int]) -> int:
    """The exit status of `command`, with any known failure as one line on standard error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # users' names, on an ASCII terminal
    try:
        status = command()
        sys.stdout.flush()
    except DroopmpcError as error:
        print(f"droopmpc: error: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `| head` does. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"droopmpc: error: {place}{error.strerror or error}", file=sys.stderr)
        return 2
    return status


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < float("inf"):
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def _add_reading_flags(command: argparse.ArgumentParser) -> None:
    command.add_argument("--timezone", metavar="ZONE", help="of times that carry none (UTC)")
    command.add_argument("--date-order", choices=["day_first", "month_first", "year_first"])
    command.add_argument("--decimal", choices=[".", ","], metavar="MARK", help=". or ,")
    command.add_argument("--encoding", metavar="NAME", help="such as cp1251")
    command.add_argument("--time-column", metavar="NAME")
    command.add_argument("--stamp", choices=["start", "end"], help="of its interval (start)")
    command.add_argument("--sheet", metavar="NAME", help="of a workbook")
    command.add_argument(
        "--year", type=int, help="for a typical year or values without times (2001)"
    )
    command.add_argument("--wind-height", type=float, metavar="M", help="of several in a file")
    command.add_argument(
        "--latitude", type=float, metavar="DEG", help="of the site in an ERA5 grid"
    )
    command.add_argument("--longitude", type=float, metavar="DEG", help="likewise, east")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="droopmpc",
        description="Saturation-aware minimax MPC for droop-controlled islanded microgrids.",
        epilog="Exit status: 0 done, 1 valid input with no result, 2 bad input or usage.",
    )
    parser.add_argument("--version", action="version", version=f"droopmpc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    run = commands.add_parser("run", help="run a study: figures, tables and a report")
    run.add_argument(
        "config", nargs="?", type=Path, metavar="CONFIG", help="overrides the defaults key by key"
    )
    run.add_argument("--weather", type=Path, metavar="PATH", help="a weather file, folder or table")
    run.add_argument("--out", type=Path, default=Path("results"), metavar="DIR", help="(results)")
    run.add_argument("--cores", type=_count, metavar="N", help="(all)")
    run.add_argument(
        "--target",
        action="append",
        metavar="NAME",
        help="all, operation, robustness, sweep, ties or a controller; may be repeated "
        "(CONFIG's targets, or all)",
    )
    run.add_argument("--profile", metavar="NAME", help="a Snakemake profile: slurm, or a folder")
    run.add_argument("--verbose", action="store_true", help="show Snakemake's log, not a bar")

    plan = commands.add_parser("plan", help="solve JSON problems and print one plan a line")
    plan.add_argument("file", metavar="FILE", help="one problem, or one a line; - reads stdin")
    plan.add_argument("--solver", choices=["cbc", "highs", "dp", "auto"], default="cbc")
    plan.add_argument("--formulation", choices=["fast", "literal"], default="fast")
    plan.add_argument("--setpoints", choices=["merit_order", "plain"], default="merit_order")
    plan.add_argument(
        "--tie-break", choices=["store_first", "curtail_first"], default="store_first"
    )
    plan.add_argument(
        "--time-limit", type=_positive, default=60.0, metavar="SECONDS", help="for a problem (60)"
    )

    read = commands.add_parser("read", help="print weather files or a table as a CSV series")
    read.add_argument("files", nargs="+", type=Path, metavar="FILE", help="files or folders")
    read.add_argument("--step", default="15min", help="such as 15min (default) or 1h")
    read.add_argument("--config", type=Path, help="take the reading settings from its weather key")
    _add_reading_flags(read)

    serve = commands.add_parser("serve", help="serve plans for a live grid over HTTP")
    serve.add_argument("config", type=Path, metavar="CONFIG", help="of an operation study")
    serve.add_argument("--weather", type=Path, metavar="HISTORY", help="past measurements")
    serve.add_argument(
        "--data", type=Path, required=True, metavar="DIR", help="keeps what the service is told"
    )
    serve.add_argument("--host", default="127.0.0.1", help="(127.0.0.1)")
    serve.add_argument("--port", type=_port, default=8000, help="(8000)")

    demo = commands.add_parser("demo", help="run the service against a simulated plant")
    demo.add_argument(
        "config", nargs="?", type=Path, metavar="CONFIG", help="of an operation study (the example)"
    )
    demo.add_argument("--weather", type=Path, metavar="FILE", help="the series to replay")
    demo.add_argument("--data", type=Path, metavar="DIR", help="(a temporary folder)")
    demo.add_argument("--port", type=_port, default=8000, help="(8000)")
    demo.add_argument("--speed", type=_positive, metavar="N", help="times faster than real time")
    demo.add_argument("--steps", type=_count, metavar="N", help="stop after so many steps")

    init = commands.add_parser("init", help="write a commented configuration to start from")
    init.add_argument(
        "file",
        nargs="?",
        type=Path,
        default=Path("config.yaml"),
        metavar="CONFIG",
        help="(config.yaml); - prints it",
    )
    source = init.add_mutually_exclusive_group()
    source.add_argument(
        "--study", choices=["paper", "operation"], help="the paper's (default), or a year's costs"
    )
    source.add_argument(
        "--example", choices=["paper", "graciosa", "ouessant"], default="paper", help="(paper)"
    )
    source.add_argument(
        "--from",
        dest="log",
        type=Path,
        metavar="LOG",
        help="an operation study for the columns of this file, read with the settings below",
    )
    _add_reading_flags(init)
    return parser
