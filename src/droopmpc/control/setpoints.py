"""From the powers wanted at w^min to setpoints that give them, over a horizon."""

import math
from collections.abc import Iterator, Sequence

from droopmpc.control.merit import (
    LIFT_SHARES,
    at_upper,
    fit_band,
    lift_by_merit,
    lift_running_generators,
    place,
)
from droopmpc.model import physics
from droopmpc.model.certificate import TOLERANCE, Certificate, Certifier, Dispatch
from droopmpc.model.physics import RENEWABLE, STORAGE, Machine, Machines
from droopmpc.model.plant import Action


def plain_setpoints(certifier: Certifier, dispatch: Sequence[Dispatch]) -> list[Action]:
    """u = p, so that every unit shares a surplus at once."""
    return list(_actions(certifier, dispatch, None))


def setpoints_after(
    certifier: Certifier, first: Action, dispatch: Sequence[Dispatch]
) -> list[Action]:
    """`first`, and plain setpoints that allow for what it stores at w^max. It gives
    `dispatch[0]`."""
    return list(_actions(certifier, dispatch, None, given=first))


def merit_order_setpoints(
    certifier: Certifier, dispatch: Sequence[Dispatch], charging: bool = False
) -> list[Action]:
    """A surplus first backs off generators, then goes to storage, and only then is curtailed.
    With `charging`, generators at full power stay there while the storage takes it."""
    return list(_actions(certifier, dispatch, 1.0, charging))


def plainly_realised(certifier: Certifier, dispatch: Sequence[Dispatch]) -> Certificate | None:
    """The plant's certificate for plain setpoints, if it gives these powers with them."""
    certificate = certifier.certify(_actions(certifier, dispatch, None), to_the_end=False)
    return certificate if certifier.realises(certificate, dispatch) else None


def with_merit_order(certifier: Certifier, certificate: Certificate) -> Certificate:
    """The same powers at w^min, with the largest lift that the plant certifies."""
    dispatch = certificate.dispatch
    dearest = certificate.cost + TOLERANCE * math.fsum(abs(now.cost) for now in certificate.worst)
    for first, later in LIFT_SHARES:
        actions = list(_actions(certifier, dispatch if later else dispatch[:1], first))
        candidate = certifier.certify([*actions, *certificate.actions[len(actions) :]])
        # At a very high price, a power within the tolerance is still real money.
        if certifier.realises(candidate, dispatch) and candidate.cost <= dearest:
            return candidate
    return certificate


def _actions(
    certifier: Certifier,
    dispatch: Sequence[Dispatch],
    lift: float | None,
    charging: bool = False,
    given: Action | None = None,
) -> Iterator[Action]:
    plant, bus, near = certifier.plant, certifier.plant.bus, certifier.tolerance / 10
    banded = certifier.grid.band is not None
    worst, best = plant.machines(certifier.start), plant.machines(certifier.start)
    held_up = not bus.saturation and any(u.gain for u in worst if u.kind == RENEWABLE)
    for now, lean, rich in zip(dispatch, certifier.worst, certifier.best, strict=False):
        plant.meet(worst, now.on, lean)
        physics.set_limits(bus, worst)
        for unit, power in zip(worst, now.power, strict=True):
            unit.power = unit.setpoint = power
        if banded or not bus.saturation or lift is not None:
            plant.meet(best, now.on, rich)
            physics.set_limits(bus, best)
        if not bus.saturation:
            _hold_up_renewables(worst, best, rich.demand + near / 10 if held_up else None, near)
        if lift is not None:
            lift_by_merit(bus, worst, best, lift, near)
        if charging:
            lift_running_generators(worst, near)
        spread = fit_band(bus, worst, best, rich.demand, near) if banded else 0.0
        ceiling = place(bus, worst, lean.demand, spread, near)
        action, given = given or Action([unit.setpoint for unit in worst], now.on, ceiling), None
        yield action
        if banded:
            plant.advance(best, action, rich)
        for unit in worst:
            if unit.kind == STORAGE:
                unit.energy = physics.energy_after(bus, unit)


def _hold_up_renewables(worst: Machines, best: Machines, demand: float | None, near: float) -> None:
    """Without saturation a renewable must not be pushed below its lower limit at w^max. One at its
    full availability avoids that by starting from a higher command. `demand` is that of w^max,
    if any renewable droops."""
    spread = 0.0
    if demand is not None:
        # d = ρ(w^min) − ρ(w^max), if renewables give no more than they must.
        floors = [unit.lower if unit.kind == RENEWABLE else -math.inf for unit in best]
        curves = [
            Machine(setpoint=u.power, slope=u.slope, floor=floor, ceiling=max(u.power, floor))
            for u, floor in zip(worst, floors, strict=True)
        ]
        rho = physics.balancing_rho(curves, demand)
        spread = max(-rho, 0.0) if math.isfinite(rho) else 0.0
    for unit, rich in zip(worst, best, strict=True):
        if unit.kind == RENEWABLE and at_upper(unit, near):
            unit.setpoint = max(unit.setpoint, rich.lower + unit.slope * spread)
