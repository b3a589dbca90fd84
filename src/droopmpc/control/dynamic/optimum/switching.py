"""The least cost to go over all changes of commitment. Compiled."""

import math

import numpy as np

from droopmpc.control.dynamic.optimum.fleet import Classes
from droopmpc.control.dynamic.optimum.kernels import uncounted
from droopmpc.model.outlook import Array


@uncounted
def switch(classes: Classes, flat: Array, run: int) -> None:
    """The least over all changes of commitment, a class at a time. Each has `run` values."""
    for group in range(len(classes.sizes)):
        size = classes.sizes[group]
        for base in range(0, len(flat), run * (size + 1)):
            for turn in range(2 * size - 1):
                member = turn if turn < size else 2 * size - 2 - turn
                start, stop = classes.start_price[group, member], classes.stop_price[group, member]
                # Unsigned places spare the test for negative ones, so the loop is vectorised.
                fewer, more = np.uint64(base + member * run), np.uint64(base + (member + 1) * run)
                for index in range(np.uint64(run)):
                    without, running = flat[fewer + index], flat[more + index]
                    flat[fewer + index] = min(without, running + start)
                    flat[more + index] = min(running, without + stop)
        run *= size + 1


@uncounted
def switch_with_holds(
    classes: Classes, rows: Array, flat: Array, released: bool, idle: Array
) -> None:
    """As `switch`, but a start from all off begins a hold, during which some generator must run.
    A generator that cannot run may be the one that was started, so that `released` the hold."""
    holds, width = len(rows) // len(classes.first_price), rows.shape[1]
    for index in range(width):
        idle[index] = rows[0, index]
    for commitment in range(1, len(classes.first_price)):
        first, price = commitment * holds, classes.first_price[commitment]
        started = first + min(classes.first_hold[commitment], holds - 1)
        for index in range(width):
            idle[index] = min(idle[index], rows[started, index] + price)
    for first in range(0, len(rows), holds):
        for hold in range(holds - 1, 0, -1):
            to = np.uint64((first + hold) * width)
            source = np.uint64((first + (0 if released else hold - 1)) * width)
            for index in range(np.uint64(width)):
                flat[to + index] = flat[source + index]
    for index in range(width, width if released else holds * width):
        flat[index] = math.inf
    switch(classes, flat, holds * width)
    for index in range(width):
        rows[0, index] = idle[index]
