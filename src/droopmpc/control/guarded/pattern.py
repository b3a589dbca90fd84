"""The daily pattern of a series, without what only looks like one in a short record."""

import numpy as np

from droopmpc.model.outlook import Array

SIGNIFICANCE = 2.0
"""A harmonic is dropped if its power is under this many times that of its own error."""


def daily_pattern(values: Array, clock: int, day: int) -> Array:
    """The usual value at each step of the day, from a series that begins at step `clock`.

    Each harmonic of the mean day shrinks by how much the days disagree on it. So the sun keeps its
    arc, and a few windy afternoons make no pattern.

    >>> days = np.array([[0, 4, 0, 0], [0, 0, 4, 0], [0, 0, 0, 4], [4, 0, 0, 0]])
    >>> daily_pattern(days.ravel(), 0, 4), daily_pattern(np.tile([0.0, 1, 3, 2], 5), 1, 4).round(9)
    (array([1., 1., 1., 1.]), array([2., 0., 1., 3.]))
    """
    skipped = len(values) % day
    harmonics = np.fft.rfft(values[skipped:].reshape(-1, day))
    mean = harmonics.mean(axis=0)
    error, power = harmonics.var(axis=0) / len(harmonics), np.abs(mean) ** 2
    mean[1:] *= np.maximum(1 - SIGNIFICANCE * error / np.where(power > 0, power, 1), 0)[1:]
    return np.roll(np.fft.irfft(mean, day), clock + skipped) + 0.0
