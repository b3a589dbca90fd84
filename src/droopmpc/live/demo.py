"""A simulated plant that is run over HTTP, as a real one would be."""

import json
from collections.abc import Iterator
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from droopmpc.base.errors import DroopmpcError
from droopmpc.forecast.columns import profiles_for
from droopmpc.forecast.intervals import power_by_plant_step
from droopmpc.live import times
from droopmpc.live.plans import first_step, followed
from droopmpc.model.outlook import Array, weather_at
from droopmpc.model.plant import Plant, PlantState
from droopmpc.readers.samples import SECOND
from droopmpc.study.config import Config
from droopmpc.study.jobs.ingest import example_file, ingest

_BATCH = 5000


class Client:
    def __init__(self, url: str, token: str | None = None) -> None:
        self._address = urlsplit(url).netloc
        self._headers: dict[str, str | bytes] = {"Content-Type": "application/json"}
        if token:
            self._headers["Authorization"] = f"Bearer {token}".encode(errors="surrogateescape")

    def ask(self, path: str, body: object = None) -> Any:
        """GET, or POST with a `body`."""
        connection = HTTPConnection(self._address, timeout=600)
        try:
            method, text = ("GET", None) if body is None else ("POST", json.dumps(body))
            connection.request(method, path, text, self._headers)
            response = connection.getresponse()
            if response.status != 200:
                raise DroopmpcError(f"{path}: {response.status} {response.read().decode()}")
            return json.load(response)
        finally:
            connection.close()


class SimulatedPlant:
    """The grid of a study in that study's weather."""

    def __init__(self, config: Config) -> None:
        inputs, path = config.inputs(), config.weather.path
        window = ingest(inputs, Path(path) if path else example_file())
        series = [
            power_by_plant_step(name, profile, window, inputs, [])[0]
            for name, profile in profiles_for(inputs, window.values.columns).items()
        ]
        self._weather, self._history = np.stack(series, axis=2), inputs.history
        self.steps = len(self._weather) - inputs.history - inputs.horizon + 1
        self.start = times.parse_time(window.about["start"])
        self.step = round(3600 * config.step_hours) * SECOND
        self._simulation, self._grid = config.operating(), config.grid
        self._plant = Plant(config.grid, config.step_hours).divided(config.plant_steps)
        self.cost = 0.0

    def send_history(self, client: Client, first: int | None = None, end: int = 0) -> None:
        """The weather of these steps, which are those before step 0 by default."""
        first, names = -self._history if first is None else first, self._grid.uncertain
        past = self._weather[self._history + first : self._history + end]
        rows = self._rows(first, names, past.reshape(-1, len(names)))
        for row in range(0, len(rows), _BATCH):
            client.ask("/v1/measurements", rows[row : row + _BATCH])

    def run(self, client: Client, steps: int, first: int = 0) -> Iterator[dict[str, Any]]:
        """Report the state, ask for a plan, follow it and report the measurements. Yields each
        plan once its step is over."""
        grid, state = self._grid, self._plant.start(self._simulation.state)
        names = [*grid.generators, *grid.storages, *grid.uncertain]
        for step in range(first, first + steps):
            start = self.start + step * self.step
            time = times.as_text(start)
            client.ask("/v1/state", {"time": time, **self._plant.describe(state).model_dump()})
            plan = client.ask(f"/v1/plan?at={time}")
            weather = self._weather[self._history + step]
            state, power = self._follow(plan, state, weather, start)
            measured = np.hstack([power[:, : len(names) - weather.shape[1]], weather])
            client.ask("/v1/measurements", self._rows(step, names, measured))
            yield plan

    def _follow(
        self, plan: dict[str, Any], state: PlantState, weather: Array, start: int
    ) -> tuple[PlantState, Array]:
        out = self._simulation.out_of_service(np.array([start // SECOND]))[0].tolist()
        parts = (weather_at(self._grid, values, out) for values in weather.tolist())
        outcomes = followed(self._plant, state, first_step(plan), parts)
        self.cost += sum(outcome.cost for outcome in outcomes)
        return outcomes[-1].state, np.array([outcome.power for outcome in outcomes])

    def _rows(self, step: int, names: list[str], values: Array) -> list[dict[str, Any]]:
        """One measurement a plant step, from the start of `step` on."""
        start, length = self.start + step * self.step, self.step // self._weather.shape[1]
        return [
            {
                "time": times.as_text(start + n * length),
                "values": dict(zip(names, row, strict=True)),
            }
            for n, row in enumerate(values.tolist())
        ]
