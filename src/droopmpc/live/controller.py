"""A study's strategy, asked one step at a time, which learns ahead in a second thread."""

import logging
import threading
import time
from dataclasses import replace

import pyarrow as pa

from droopmpc.base.errors import InputError
from droopmpc.control.strategies import table
from droopmpc.control.strategies.protocol import Policy, Setting, Situation
from droopmpc.live.plans import replayed
from droopmpc.model.certificate import tolerance_for
from droopmpc.model.controllers import CONTROLLERS
from droopmpc.model.plan import Limits, Plan
from droopmpc.model.plant import Action, Plant
from droopmpc.study.simulation import Simulation

log = logging.getLogger("droopmpc.live")


class NoPlanError(Exception):
    """The strategy's last resort would leave demand unserved."""


class LiveController:
    def __init__(self, simulation: Simulation, strategy: str) -> None:
        self._entry = entry = table.find(strategy)
        self._name = strategy
        if entry.foresight or entry.tuned or entry.rule in ("station", "recorded"):
            raise InputError(
                f"live.strategy: {strategy} needs what is not known when a plan is made. It sees: "
                f"{table.SEES[strategy]}"
            )
        droops = CONTROLLERS[self._entry.law].renewable_droop
        self.plant = Plant(simulation.grid, simulation.step_hours, True, droops)
        options = simulation.options(self._entry.setpoints)
        self._setting = Setting(self.plant, simulation.horizon, options, simulation.charge_setpoint)
        self._policy: Policy | None = None
        self._learner: threading.Thread | None = None

    def forget(self) -> None:
        """The past has changed, so what was learnt from it no longer holds."""
        self._policy = None

    def plan(self, situation: Situation) -> tuple[Plan, Limits]:
        """Its first step and its limits are those that a closed loop would take."""
        policy = self._policy = self._policy or self._entry.build(self._setting)
        action, plan, fallback = policy.decide(situation)
        self._learn_ahead(policy, situation)
        assert action is not None, "every entry of the table ends in a rule"
        plan = self._holding(situation, action, plan, fallback)
        if action.limits is None:
            return plan, plan.limits
        pairs = zip(self.plant.grid.storages, action.limits, strict=True)
        return plan, {name: {"low": low, "high": high} for name, (low, high) in pairs}

    def _holding(
        self, situation: Situation, action: Action, plan: Plan | None, fallback: str | None
    ) -> Plan:
        """`plan` if it begins with `action`, and else one of that step alone."""
        if plan and plan.certificate and plan.certificate.actions[0] == action and not fallback:
            return plan
        plan = replayed(self.plant, situation.state, situation.outlook, action)
        if fallback is None:
            return plan
        noise = tolerance_for(plan.grid, situation.outlook)
        assert plan.certificate is not None
        if not plan.certificate.safe and plan.certificate.worst[0].unserved > noise:
            raise NoPlanError("it found no plan that serves the demand, even for one step")
        how = {"load_following": "follows the load", "shorter_horizon": "looks less far ahead"}
        warning = (
            f"{self._name} found no plan for its whole horizon, so this step "
            f"{how.get(fallback, 'is its last resort')}."
        )
        return replace(plan, warnings=[warning, *plan.warnings])

    def wait(self) -> None:
        """Until nothing is being learnt."""
        if self._learner:
            self._learner.join()

    def _learn_ahead(self, policy: Policy, situation: Situation) -> None:
        prepare = getattr(getattr(policy, "_policy", policy), "prepare", None)
        if prepare is None or (self._learner and self._learner.is_alive()):
            return

        def learn() -> None:
            began = time.thread_time()
            try:
                prepare(situation)
            except Exception:
                log.exception("learning ahead failed, so a plan will wait for it")
            if time.thread_time() - began > 0.05:
                # It did learn, and the heap would keep what that needed.
                pa.system_memory_pool().release_unused()

        self._learner = threading.Thread(target=learn, name="droopmpc-learning")
        self._learner.start()
