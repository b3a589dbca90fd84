"""Which columns of a series the profiles use, and in which units."""

import pandas as pd

from droopmpc.base.errors import InputError
from droopmpc.forecast.inputs import WEATHER_UNITS, ColumnProfile, Inputs, PowerProfile
from droopmpc.readers.hints import normal_name
from droopmpc.readers.series import Reading

_NEEDS = {"wind": "wind_speed", "pv": "ghi"}


def wanted_columns(inputs: Inputs) -> list[str]:
    """Every column that the configuration names, or that a unit's own name would pick."""
    wanted = [source.column for source in inputs.weather.columns.values()]
    for name, profile in inputs.profiles.items():
        own = [name, f"{name}_low", f"{name}_high"]
        wanted += profile.sources if isinstance(profile, ColumnProfile) else own
    return [*wanted, *inputs.recorded.values()]


def profiles_for(inputs: Inputs, columns: pd.Index) -> dict[str, PowerProfile]:
    """The configured profiles, except that a column with a unit's own name is its power."""
    profiles = dict(inputs.profiles)
    taken = {source.column for source in inputs.weather.columns.values()} | set(WEATHER_UNITS)
    for name, profile in inputs.profiles.items():
        own = normal_name(name)
        named = {"column": own, "low": f"{own}_low", "high": f"{own}_high"}
        found = {key: column for key, column in named.items() if column in columns}
        if not {"low", "high"} <= found.keys():
            found = {"column": own} if own in columns else {}
        if found and profile.kind != "column" and own not in taken:
            profiles[name] = ColumnProfile.parse({"kind": "column", **found})
    return profiles


def used_columns(
    reading: Reading, inputs: Inputs, source: str, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, float]]:
    """The values and flags of the columns that the profiles use, and the hours that the longest
    row of each lasts. Weather gets its standard names and units."""
    held, weather = reading.values.dropna(axis=1, how="all").columns, inputs.weather
    listing = f"it has {', '.join(map(repr, held[:30]))}"
    mapped = {variable: variable for variable in WEATHER_UNITS if variable in held}
    for variable, entry in weather.columns.items():
        if entry.column not in held:
            raise InputError(
                f"{source}: no column {entry.column!r} (weather.columns.{variable}); {listing}"
            )
        mapped[variable] = entry.column

    used: dict[str, str] = {}
    for name, profile in profiles_for(inputs, held).items():
        if isinstance(profile, ColumnProfile):
            if profile is not inputs.profiles[name]:
                notes.append(
                    f"{name}: the table's column of that name is its power, in {inputs.power_unit}"
                )
            for column in profile.sources:
                if column not in held:
                    raise InputError(f"{source}: no column {column!r} (profiles.{name}); {listing}")
                used[column] = column
        elif needed := _NEEDS.get(profile.kind):
            if profile.kind == "pv":
                used |= {key: mapped[key] for key in ("wind_speed", "temp_air") if key in mapped}
            if needed == "ghi" and weather.irradiance == "clear_sky":
                notes.append(f"{name}: from modelled clear-sky irradiance, not from measurements")
            elif needed in mapped:
                used[needed] = mapped[needed]
            else:
                raise InputError(f"{source}: {_missing(needed, name, reading, listing)}")
    for name, column in inputs.recorded.items():
        if column not in held:
            raise InputError(
                f"{source}: no column {column!r} (operation.recorded.{name}); {listing}"
            )
        used[column] = column

    values = pd.DataFrame({key: reading.values[c] for key, c in used.items()}, reading.values.index)
    flagged = pd.DataFrame({key: reading.flagged[c] for key, c in used.items()}, values.index)
    for variable, entry in weather.columns.items():
        if entry.unit and variable in values:
            standard = next(iter(WEATHER_UNITS[variable]))
            if reading.origin.units.get(entry.column) != standard:
                factor, offset = WEATHER_UNITS[variable][entry.unit]
                values[variable] = values[variable] * factor + offset
            elif entry.unit != standard:
                notes.append(
                    f"{variable}: the file states the unit of {entry.column}, so "
                    f"weather.columns.{variable}.unit is not applied again"
                )
    lengths = reading.row_hours
    return values, flagged, {key: lengths[c].longest for key, c in used.items() if c in lengths}


def data_step_hours(reading: Reading, inputs: Inputs, source: str) -> float:
    """How long a row typically lasts, in the finest of the columns that are used."""
    mapped = {str(variable): entry.column for variable, entry in inputs.weather.columns.items()}
    used = (mapped.get(key, key) for key in used_columns(reading, inputs, source, [])[0].columns)
    lengths = [reading.row_hours[name].typical for name in used if name in reading.row_hours]
    return min(lengths, default=inputs.step_hours)


def _missing(variable: str, name: str, reading: Reading, listing: str) -> str:
    clear_sky = "choose clear-sky irradiance with weather.irradiance: clear_sky"
    if reading.origin.format == "table":
        return (
            f"no column {variable} for {name}; {listing}. Name it in weather.columns.{variable}, "
            f"or take power from a column with profiles.{name}.kind: column"
            + (f", or {clear_sky}" if variable == "ghi" else "")
        )
    if reading.origin.format != "arm":
        return (
            f"the files hold no {variable} for {name}; {listing}. Put a file that does into one "
            f"folder with them, or take power from a column with profiles.{name}.kind: column"
            + (f", or {clear_sky}" if variable == "ghi" else "")
        )
    if variable == "ghi":
        return (
            f"the files hold no irradiance (ghi) for {name}. Add radiometer files (skyrad, sirs "
            f"or qcrad) to the folder, or {clear_sky}"
        )
    return f"the files hold no wind speed for {name}. Add met files to the folder"
