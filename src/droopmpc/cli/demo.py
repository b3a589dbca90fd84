"""`droopmpc demo`: the service, and a simulated plant that follows it faster than real time."""

import argparse
import time

from droopmpc.cli.serve import open_server, token
from droopmpc.live import times
from droopmpc.live.demo import Client, SimulatedPlant
from droopmpc.live.history import live_config
from droopmpc.live.operator import Operator
from droopmpc.readers.samples import SECOND
from droopmpc.study.config import WORKFLOW, load_config

SECONDS_A_STEP = 2.0
"""Without --speed."""


def run(arguments: argparse.Namespace) -> int:
    server = open_server("127.0.0.1", arguments.port)
    study = load_config(arguments.config or WORKFLOW / "config" / "operation.yaml")
    config = live_config(study, arguments.weather or study.weather.path)[0]
    plant = SimulatedPlant(config.changed({"steps": arguments.steps or study.steps}))
    # The service reads no file: it knows only what the plant has sent.
    config = config.changed({"weather": {"path": None, "start": times.as_text(plant.start)}})
    pause = plant.step / SECOND / arguments.speed if arguments.speed else SECONDS_A_STEP
    with Operator(config, data=arguments.data) as operator, server.running(operator):
        client = Client(server.url, token())
        plant.send_history(client)
        operator.warm_up()
        print(f"The status page is at {server.url}. Ctrl-C ends the demonstration.", flush=True)
        due = time.monotonic()
        for plan in plant.run(client, plant.steps):
            running = ", ".join(name for name, on in plan["on"].items() if on[0])
            print(f"{plan['time']}  {plan['source']}: run {running or 'no generator'}", flush=True)
            due = max(due + pause, time.monotonic())
            time.sleep(max(due - time.monotonic(), 0))
    print(f"{plant.steps} steps cost {plant.cost:,.2f} {config.grid.currency or ''}".strip())
    return 0
