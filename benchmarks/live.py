"""The service's time for a plan, its start with a year of history, and its memory over that year.

    python -m benchmarks.live [CONFIG WEATHER] [--days N] [--every N] [--pause SECONDS]

docs/live.md has the method. It reads /proc, so it needs Linux.
"""

import argparse
import json
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.islands import OUT, island, shared_study
from droopmpc.live import times
from droopmpc.live.demo import Client, SimulatedPlant
from droopmpc.study.config import Config, load_config


class TimingClient(Client):
    def __init__(self, url: str, pid: int) -> None:
        super().__init__(url)
        self.seconds: list[float] = []
        self.pid = pid

    def ask(self, path: str, body: object = None) -> Any:
        began = time.perf_counter()
        answer = super().ask(path, body)
        if path.startswith("/v1/plan"):
            self.seconds.append(time.perf_counter() - began)
        return answer

    def megabytes(self) -> int:
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(re.findall(r"VmRSS:\s*(\d+)", status)[0]) // 1000

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / 100


@contextmanager
def service(*arguments: object) -> Iterator[tuple[TimingClient, dict[str, float]]]:
    """A client, and the time that the service took to become ready."""
    command = [sys.executable, "-m", "droopmpc", "serve", *map(str, arguments), "--port", "0"]
    began = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            client = TimingClient(process.stdout.readline().split()[-1], process.pid)
            client.ask("/health")
            yield client, {"wall_s": time.monotonic() - began, "cpu_s": client.cpu_seconds()}
        finally:
            process.kill()


def measure(config: Config, folder: Path, every: int, pause: float) -> dict[str, Any]:
    """The plant follows plans around every `every`-th day, and else sends only measurements."""
    plant, day = SimulatedPlant(config), round(24 / config.step_hours)
    weather = {"path": None, "start": times.as_text(plant.start)}
    settings = {"own_grid": True, **config.changed({"weather": weather}).model_dump()}
    (file := folder / "study.json").write_text(json.dumps(settings))
    memory, fallbacks, jumps = {}, 0, []
    with service(file, "--data", folder / "data") as (client, _):
        plant.send_history(client)
        # A stretch holds the day before a table is due, in which it is learnt, and its first use.
        length = 3 * day // 2
        sent, firsts = 0, range(every * day - 5 * day // 4, plant.steps - length, every * day)
        for first in firsts:
            plant.send_history(client, sent, first)
            plans = plant.run(client, length, first)
            # After a jump, the first plan catches up with all that was sent.
            fallbacks += sum(plan["source"] == "fallback" for plan in islice(plans, 1))
            jumps.append(client.seconds.pop())
            for plan in plans:
                fallbacks += plan["source"] == "fallback"
                time.sleep(pause)
            sent = first + length
            memory[sent // day] = client.megabytes()
        seconds, cpu = client.seconds, client.cpu_seconds()
    result = {
        "plans": len(seconds),
        "fallbacks": fallbacks,
        "median_ms": 1000 * statistics.median(seconds),
        "worst_ms": 1000 * max(seconds),
        "worst_after_a_jump_ms": 1000 * max(jumps),
        "service_cpu_s": cpu,
        "megabytes_by_day": memory,
        "disk_megabytes": sum(f.stat().st_size for f in (folder / "data").iterdir()) / 1e6,
    }
    with service(file, "--data", folder / "data") as (_, result["restart"]):
        pass
    if path := config.weather.path:
        with service(file, "--weather", path, "--data", folder / "new") as (
            _,
            result["first_start"],
        ):
            pass
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, metavar="CONFIG WEATHER")
    parser.add_argument("--days", type=int, help="of the series to use (all)")
    parser.add_argument("--every", type=int, default=56, help="days between stretches of plans")
    parser.add_argument("--pause", type=float, default=0.0, help="between steps, in seconds")
    arguments = parser.parse_args()
    if arguments.files:
        file, weather = arguments.files
        config = load_config(file, weather={"path": str(weather)})
    else:
        config = shared_study("station") or island()
    if arguments.days:
        config = config.changed({"steps": round(24 * arguments.days / config.step_hours)})
    with TemporaryDirectory() as folder:
        text = json.dumps(measure(config, Path(folder), arguments.every, arguments.pause), indent=1)
    OUT.mkdir(parents=True, exist_ok=True)
    (OUT / "live.json").write_text(text)
    print(text)


if __name__ == "__main__":
    main()
