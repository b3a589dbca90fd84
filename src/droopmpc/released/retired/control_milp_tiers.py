from droopmpc.control.milp.tiers import TieredRho as Signal  # noqa: F401
