rule tables:
    input:
        loops("open_loop", CASE),
        loops("closed_loop", CASE),
        CASE + "data/forecasts.parquet",
    output:
        table_files("table2", CASE),
        table_files("table3", CASE),
        table_files("solver", CASE),
        table_files("coverage", CASE),
        claims=CASE + "tables/claims.csv",
    log:
        CASE + "logs/tables.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        code=code_hash("report"),
    script:
        "../../scripts/tables.py"


# A rule of its own, so that the evidence in claims.csv is kept when it fails.
rule check_theorems:
    input:
        CASE + "tables/claims.csv",
    output:
        CASE + "checks/theorems.txt",
    log:
        CASE + "logs/check_theorems.log",
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../../scripts/check_theorems.py"


rule figure:
    input:
        figure_inputs,
    output:
        pdf=OUT + "figures/{figure}.pdf",
        png=report(OUT + "figures/{figure}.png", category="Figures", labels={"figure": "{figure}"}),
    log:
        OUT + "logs/figures/{figure}.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        grid=STUDIES.main.grid.model_dump_json(),
        plots=STUDIES.main.plots.model_dump_json(),
        code=code_hash("report"),
    script:
        "../../scripts/figure.py"


rule report_page:
    input:
        expand(OUT + "figures/{figure}.png", figure=FIGURES),
        OUT + "tables/claims.csv",
    output:
        page=report(OUT + "report.html", category="Report", labels={"page": "report"}),
        provenance=OUT + "provenance.json",
    log:
        OUT + "logs/report.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        settings=STUDIES.main.model_dump_json(),
        code=code_hash("report"),
    script:
        "../../scripts/report.py"


rule robustness_report:
    input:
        [OUT + "robustness/%s.%s.parquet" % run for run in STUDIES.main.robustness.runs],
    output:
        table_files("robustness"),
        table_files("merit_order"),
        pdf=OUT + "figures/robustness.pdf",
        png=OUT + "figures/robustness.png",
    log:
        OUT + "logs/robustness_report.log",
    conda:
        "../../environment.yml"
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        plots=STUDIES.main.plots.model_dump_json(),
        code=code_hash("report"),
    script:
        "../../scripts/robustness_report.py"


rule check_robustness:
    input:
        OUT + "tables/robustness.csv",
    output:
        OUT + "checks/robustness.txt",
    log:
        OUT + "logs/check_robustness.log",
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../../scripts/check_robustness.py"
