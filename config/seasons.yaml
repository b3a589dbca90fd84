# The paper's study in four seasons at Sand Point, with narrow and wide intervals: 16 cases.
#   droopmpc run config/seasons.yaml --target sweep --out results/seasons

sweep:
  starts: [2001-01-06T09:00Z, 2001-04-06T09:00Z, 2001-07-06T09:00Z, 2001-10-06T09:00Z]
  vary:
    intervals.renewables: [0.1, 0.3]
    intervals.loads: [0.05, 0.15]
