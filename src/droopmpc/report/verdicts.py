"""The paper's claims by name, and the words for a verdict on one."""

HOLDS, IN_PART, FAILS = "holds", "holds in part", "does not hold"

THEOREMS = {
    "theorem_1": "Theorem 1: a plan that is safe at both extremes is safe in between",
    "theorem_2": "Theorem 2: the worst-case cost arises at the least favourable extreme",
    "theorem_3": "Theorem 3: saturation loses no plan and never raises the cost",
    "lower_bound": "Lower bound: no robust controller predicts less than the prescient one",
}
FINDINGS = {
    "saturation_alone": "Open loop: saturation alone does not lower the cost of MM",
    "droop_alone": "Open loop: RES droop lowers the cost of MM when renewables are plentiful",
    "both_best": "Open loop: saturation with RES droop beats or ties every robust controller",
    "equals_prescient": "Open loop: saturation with RES droop costs the same as perfect foresight",
    "same_fuel": "Open loop: mean conventional infeed is the same for all controllers",
    "harvest": "Open loop: lower costs come mainly from harvesting more renewable energy",
    "stores_more": "Closed loop: saturation with RES droop harvests and stores the most",
    "same_infeed": "Closed loop: saturation with RES droop has the infeeds of perfect foresight",
    "more_switching": "Closed loop: the prescient controller switches more, and so costs more",
    "fuel_differs": "Closed loop: conventional infeed is not the same for all controllers",
}
CLAIMS = THEOREMS | FINDINGS
