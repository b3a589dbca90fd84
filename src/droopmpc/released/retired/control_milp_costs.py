from droopmpc.control.milp.costs import MAX_WEIGHT as DEAREST  # noqa: F401
