from droopmpc.control.milp.compact_law import INACTIVE_LIMIT as FAR  # noqa: F401
