# The job reads ARM_USERNAME and ARM_TOKEN itself. As `params` or `envvars` they would end up in
# Snakemake's metadata and command lines.
rule download:
    output:
        CASE + "data/downloads.json",
    log:
        CASE + "logs/download.log",
    localrule: True
    conda:
        "../../environment.yml"
    params:
        settings=lambda wildcards: STUDIES[wildcards.case].weather.download.model_dump_json(),
        folder=lambda wildcards: STUDIES.weather_source(wildcards.case),
    script:
        "../../scripts/download.py"


rule ingest:
    input:
        download_listing,
    output:
        CASE + "data/weather.parquet",
    log:
        CASE + "logs/ingest.log",
    benchmark:
        CASE + "benchmarks/ingest.tsv"
    group:
        "prepare"
    conda:
        "../../environment.yml"
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        settings=input_settings,
        source=lambda wildcards: STUDIES.weather_source(wildcards.case),
        files=lambda wildcards: STUDIES.weather_stamp(wildcards.case),
        code=code_hash("data"),
    script:
        "../../scripts/ingest.py"


rule intervals:
    input:
        CASE + "data/weather.parquet",
    output:
        CASE + "data/forecasts.parquet",
    log:
        CASE + "logs/intervals.log",
    benchmark:
        CASE + "benchmarks/intervals.tsv"
    group:
        "prepare"
    conda:
        "../../environment.yml"
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        settings=input_settings,
        code=code_hash("data"),
    script:
        "../../scripts/intervals.py"
