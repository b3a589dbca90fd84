"""The paper's controllers, the baselines, and the fallback that they share."""

from droopmpc.control.band_setpoints import BandSetpoints
from droopmpc.control.planner import Planner
from droopmpc.control.rules import rule_action
from droopmpc.control.strategies.protocol import Decision, Policy, Setting, Situation
from droopmpc.model.certificate import Certifier
from droopmpc.model.controllers import ControllerName
from droopmpc.model.plan import Plan


def first_step(plan: Plan) -> Decision:
    return Decision(plan.certificate.actions[0] if plan.certificate else None, plan)


class Predictive:
    """One of the paper's controllers: plan over the horizon, and apply the first step."""

    def __init__(self, setting: Setting, controller: ControllerName, prove: bool = False) -> None:
        """With `prove`, each step takes the time that a single plan can afford."""
        plant, self._seed = setting.plant, setting.options.tie_seed
        self._planner = Planner(
            plant.grid, plant.step_hours, controller, setting.horizon, setting.options, prove=prove
        )

    def decide(self, situation: Situation) -> Decision:
        step, state, outlook, _, prescient = situation
        seed = None if self._seed is None else (self._seed << 32) + step
        return first_step(self._planner.plan(state, outlook, prescient, tie_seed=seed))


class CertaintyEquivalent:
    """Plans as if the nominal forecast were sure. Only its setpoints heed the interval, and only
    to keep the frequency in its band."""

    def __init__(self, setting: Setting) -> None:
        plant = setting.plant
        self._in_band = BandSetpoints(plant) if plant.grid.band else None
        grid = plant.grid.without_band()
        self._planner = Planner(
            grid, plant.step_hours, "prescient", setting.horizon, setting.options
        )

    def decide(self, situation: Situation) -> Decision:
        state, outlook = situation.state, situation.outlook
        action, plan, _ = first_step(self._planner.plan(state, outlook.certain(outlook.nominal)))
        if action and self._in_band:
            action = self._in_band(action, state, outlook)
        return Decision(action, plan)


class ByRule:
    def __init__(self, setting: Setting, charging: bool = False) -> None:
        self._plant = setting.plant
        self._charge_setpoint = setting.charge_setpoint if charging else None

    def decide(self, situation: Situation) -> Decision:
        certifier = Certifier.of_next_step(self._plant, situation.state, situation.outlook)
        return Decision(rule_action(certifier, self._charge_setpoint))


class WithFallback:
    """Where `policy` has no answer, halve its horizon until it has one. If not even one step has
    a plan, follow the load. The decision keeps the plan for the whole horizon."""

    def __init__(self, policy: Policy, setting: Setting) -> None:
        self._policy, self._rule = policy, ByRule(setting)

    def decide(self, situation: Situation) -> Decision:
        first = decision = self._policy.decide(situation)
        while decision.action is None and (horizon := len(situation.outlook.low) // 2):
            outlook = situation.outlook.during(slice(horizon))
            situation = situation._replace(outlook=outlook, prescient=None)
            decision = Decision(
                self._policy.decide(situation).action, first.plan, "shorter_horizon"
            )
        if decision.action is None:
            return Decision(self._rule.decide(situation).action, first.plan, "load_following")
        return decision
