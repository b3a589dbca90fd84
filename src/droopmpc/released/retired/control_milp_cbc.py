from droopmpc.control.milp.cbc import TIGHT_TOLERANCES as DELICATE  # noqa: F401
