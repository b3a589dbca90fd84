"""ARM's names for wind, irradiance and temperature."""

from collections.abc import Collection

import numpy as np

from droopmpc.readers.cells import name_key
from droopmpc.readers.samples import Floats
from droopmpc.readers.units import convert as convert
from droopmpc.readers.units import screen as screen

CREDIT = (
    "Atmospheric Radiation Measurement (ARM) user facility, U.S. Department of Energy,"
    " https://www.arm.gov"
)
MET_WIND_HEIGHT = 10.0

# The best first. A vector mean is lower than the mean speed when the wind turns.
MET_WIND = ("wspd_arith_mean", "wind_spd_arith_avg", "wspd_vec_mean", "wind_spd_vec_avg")
NAMES = {
    "wind_speed": (*MET_WIND[:2], "wind_spd_mean", "wspd", "wind_speed", *MET_WIND[2:]),
    "ghi": ("BestEstimate_down_short_hemisp", "down_short_hemisp"),
    "temp_air": ("temp_mean", "temperature_ambient", "air_temperature", "temp"),
}
STANDARD_NAMES = {
    "wind_speed": "wind_speed",
    "ghi": "surface_downwelling_shortwave_flux_in_air",
    "temp_air": "air_temperature",
}


def candidates(quantity: str, present: Collection[str]) -> list[str]:
    """The names in `present` that hold `quantity`, the best first."""
    spelt = {name_key(name): name for name in present}
    return [spelt[key] for key in map(name_key, NAMES[quantity]) if key in spelt]


def middle(values: Floats) -> float | None:
    """One coordinate of a site from a value or, on a ship, from a track."""
    known = values[np.isfinite(values)]
    return round(float(np.median(known)), 5) if known.size else None
