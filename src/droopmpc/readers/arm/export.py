"""An ARM datastream saved as a table. It has lost its attributes, so ARM's conventions apply."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from droopmpc.readers.arm import flags as arm_flags
from droopmpc.readers.arm import variables as arm_variables
from droopmpc.readers.cells import name_key
from droopmpc.readers.samples import MINUTE, Samples, spans

_OWN_NAMES = (*arm_variables.MET_WIND, *arm_variables.NAMES["ghi"], "temp_mean")
_AFTER_NETCDF = (99,)


def is_arm_table(names: Collection[str]) -> bool:
    """Whether the column `names` are ARM's, and not a user's that happen to be alike."""
    keys = set(map(name_key, names))
    if keys & {"timeoffset", "basetime"}:
        return any(arm_variables.candidates(quantity, names) for quantity in arm_variables.NAMES)
    return any({key, f"qc{key}"} <= keys for key in map(name_key, _OWN_NAMES))


def as_arm(table: Samples) -> Samples:
    """The weather in `table`, which was read with stamps that start their spans."""
    columns = {name_key(name): values for name, values in table.values.items()}
    start, end = spans(table.start, "end", MINUTE)
    latitude, longitude, altitude = (
        arm_variables.middle(columns[name]) if name in columns else None
        for name in ("lat", "lon", "alt")
    )
    origin = replace(
        table.origin,
        format="arm",
        latitude=latitude,
        longitude=longitude,
        altitude=altitude,
        wind_height=arm_variables.MET_WIND_HEIGHT
        if set(columns) & set(map(name_key, arm_variables.MET_WIND))
        else None,
        credit=arm_variables.CREDIT,
        units={},
    )
    values, rejected = {}, {}
    for quantity in arm_variables.NAMES:
        for name in arm_variables.candidates(quantity, columns)[:1]:
            flags = columns.get(f"qc{name}", np.zeros(len(start)))
            # As a bit, 1 means missing. Next to a value, it can only be DQMS's "passed".
            dqms = quantity == "ghi" and np.any((flags % 2 == 1) & ~np.isnan(columns[name]))
            bad = arm_flags.rejected(flags, {}, {"qc_method": "DQMS"} if dqms else {})
            values[quantity], rejected[quantity] = arm_variables.screen(
                quantity, columns[name], bad, (start + end) // 2, origin
            )
    return Samples(start, end, values, origin, rejected, _AFTER_NETCDF)


def is_needed(name: str) -> bool:
    """Whether `as_arm` uses the column `name`."""
    known = {name_key(name) for names in arm_variables.NAMES.values() for name in names}
    return name_key(name).removeprefix("qc") in known | {"lat", "lon", "alt"}
