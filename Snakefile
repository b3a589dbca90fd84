"""Weather in; the paper's figures, tables and a report out. Settings: config/README.md."""


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/sweep.smk"


localrules:
    all,
    robustness,
    sweep,


rule all:
    input:
        OUT + "report.html",
        OUT + "checks/theorems.txt",
    default_target: True


rule robustness:
    input:
        OUT + "tables/robustness.csv",
        OUT + "figures/robustness.png",
        OUT + "checks/robustness.txt",


rule sweep:
    input:
        OUT + "tables/sweep.csv",
        OUT + "figures/sweep.png",


for controller in CONTROLLERS:

    rule:
        name:
            controller
        input:
            OUT + f"closed_loop/{controller}.parquet",
            OUT + f"open_loop/{controller}.parquet",
        localrule: True


onsuccess:
    print(summary(Path(OUT), workflow.dag_settings.targets or ["all"]))
