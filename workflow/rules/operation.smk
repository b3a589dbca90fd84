include: "operation_inputs.smk"


rule operation:
    input:
        out("operation.html"),
        out("tables/operation.csv"),
        out("checks/operation.txt"),
    localrule: True


rule operation_loop:
    input:
        forecasts=operation_forecasts,
        weather=operation_weather,
    output:
        rows=in_case("operation/{strategy}.parquet"),
    log:
        in_case("logs/operation/{strategy}.log"),
    benchmark:
        in_case("benchmarks/operation/{strategy}.tsv")
    wildcard_constraints:
        strategy=rf"(?!({FIRST_LOOPS}|{RULE_LOOPS}|{LAST_LOOPS})\.)[\w.-]+",
    priority: 3
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("operation"),
        runtime=runtime("operation"),
    params:
        settings=lambda wildcards: STUDIES[wildcards.case].operating().model_dump_json(),
        station=station_settings,
        code=strategy_code,
    script:
        "../../scripts/operation_loop.py"


use rule operation_loop as first_loop with:
    wildcard_constraints:
        strategy=FIRST_LOOPS,
    priority: 4
    resources:
        mem_mb=memory("operation"),
        runtime=runtime("operation", loops=5),


use rule operation_loop as rule_loop with:
    wildcard_constraints:
        strategy=RULE_LOOPS,
    priority: 2


use rule operation_loop as last_loop with:
    wildcard_constraints:
        strategy=LAST_LOOPS,
    priority: 1


rule operation_report:
    input:
        forecasts=operation_forecasts,
        weather=operation_weather,
        runs=lambda wildcards: operation_runs(wildcards.case),
    output:
        table_files("operation", in_case),
        page=report(in_case("operation.html"), category="Report", labels={"page": "operation"}),
    log:
        in_case("logs/operation_report.log"),
    benchmark:
        in_case("benchmarks/operation_report.tsv")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory("report"),
        runtime=runtime("report", len(STUDIES.main.operation.rows)),
    params:
        settings=lambda wildcards: STUDIES.recorded(wildcards.case).model_dump_json(),
        code=code_hash("report"),
    script:
        "../../scripts/operation_report.py"


# A rule of its own, so that the table and the page are kept when it fails.
rule check_operation:
    input:
        out("tables/{table}.csv"),
    output:
        out("checks/{table}.txt"),
    log:
        out("logs/check_{table}.log"),
    wildcard_constraints:
        table="operation|sweep",
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../../scripts/check_operation.py"
