"""Operators' rules, which need no solver and look one step ahead, at its worst weather.

Load following: renewables come first, then storage. Generators run only for what those cannot
give, and never in order to charge. Cycle charging, as in HOMER: a generator that must run gives
all that the demand and the storage can take, and runs on until the storage reaches a setpoint.
"""

from droopmpc.control import rule_step
from droopmpc.model.certificate import Certifier, Dispatch
from droopmpc.model.plant import Action


def follow_load(certifier: Certifier) -> list[Dispatch]:
    """The rule's powers over the horizon at w^min. They need not be safe."""
    plant, dispatch = certifier.plant, []
    units, count = plant.machines(certifier.start), len(certifier.start.on)
    for weather in certifier.worst:
        plant.meet(units, certifier.start.on, weather)
        rule_step.commit(plant.bus, units, weather.demand, keep=False)
        rule_step.share(units, weather.demand, charging=False)
        dispatch.append(Dispatch([u.power for u in units], [u.on for u in units[:count]]))
        plant.advance(units, Action(*dispatch[-1], shed_above=0.0), weather)
    return dispatch


def rule_action(certifier: Certifier, charge_setpoint: float | None = None) -> Action:
    """The first step of load following or, with a `charge_setpoint` as a share of x_max, of cycle
    charging."""
    plant, state = certifier.plant, certifier.start
    lean, rich = certifier.worst[0], certifier.best[0]
    units, worst, best = (plant.machines(state) for _ in range(3))
    plant.meet(worst, state.on, lean)
    plant.meet(best, state.on, rich)
    charge = rule_step.NO_CHARGING if charge_setpoint is None else charge_setpoint
    shed_above = rule_step.decide(
        plant.bus, units, worst, best, lean.demand, rich.demand, charge, certifier.tolerance
    )
    return Action([u.setpoint for u in units], [u.on for u in units[: len(state.on)]], shed_above)
