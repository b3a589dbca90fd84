from pathlib import Path

from droopmpc.readers.formats import read_file
from droopmpc.readers.hints import ReadOptions
from droopmpc.readers.samples import Samples
from droopmpc.readers.source import Source
from droopmpc.readers.typical_year import *  # noqa: F403


def read_tmy3(path: Path, options: ReadOptions) -> Samples:
    return read_file(Source(path, options), "tmy3")[0]


def read_epw(path: Path, options: ReadOptions) -> Samples:
    return read_file(Source(path, options), "epw")[0]
