from droopmpc.control.milp.program import TIGHT_TOLERANCE as DELICATE_TOLERANCE  # noqa: F401
