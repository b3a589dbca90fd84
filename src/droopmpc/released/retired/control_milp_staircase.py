from droopmpc.control.milp.staircase import WINDOW_TIME_LIMIT as PATIENCE_SECONDS  # noqa: F401
