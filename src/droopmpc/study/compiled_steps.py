"""`plant_steps.py`, compiled. Each loop compiles only the one that it calls."""

from droopmpc.base.jit import compiled, inner_module
from droopmpc.control import merit, rule_step, station
from droopmpc.model import physics
from droopmpc.study import plant_steps

for _module in (physics, merit, rule_step, station, plant_steps):
    inner_module(_module)

hold = compiled(plant_steps.hold)
follow_rule = compiled(plant_steps.follow_rule)
run_station = compiled(plant_steps.run_station)
replay_log = compiled(plant_steps.replay_log)
