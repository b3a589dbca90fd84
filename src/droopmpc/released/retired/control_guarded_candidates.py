import numpy as np

_NUMBERS = [(name, float) for name in ("shed_above", "energy_at_worst", "capacity")]
CANDIDATE = np.dtype([*_NUMBERS, ("charging", bool), ("safe", bool)], align=True)
