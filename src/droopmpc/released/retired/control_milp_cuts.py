from droopmpc.control.milp.cuts import LotSizingCuts as Windows  # noqa: F401
