from droopmpc.control.milp.relaxer import ZERO_POWER as NOTHING  # noqa: F401
