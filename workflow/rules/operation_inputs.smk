from droopmpc.study.limits import check_operation_size
from droopmpc.study.sweep import data_case, sweep_cases

SHARED_DATA = {
    f"sweep/{name}/": f"sweep/{data_case(changes)[0]}/"
    for name, changes in sweep_cases(STUDIES.main).items()
    if STUDIES.main.sweep.study == "operation"
}

# The longest loops start first, then the other planners, and the rules fill what time is left.
# Loops that start together need different compiled code, so that none is compiled twice.
FIRST_LOOPS = "guarded|optimum|certainty_equivalent_tuned"
RULE_LOOPS = "station_tuned|load_following"
LAST_LOOPS = "station|cycle_charging|recorded"


def operation_forecasts(wildcards):
    return f"{OUT}{SHARED_DATA.get(wildcards.case, wildcards.case)}data/forecasts.parquet"


def operation_weather(wildcards):
    return f"{OUT}{SHARED_DATA.get(wildcards.case, wildcards.case)}data/weather.parquet"


def station_settings(wildcards):
    """Only the rows that depend on them run again when they change."""
    wanted = wildcards.strategy in ("station", "station_tuned")
    return STUDIES[wildcards.case].operation.station.model_dump_json() if wanted else ""


def operation_runs(case):
    """Only a target that needs them asks, so the paper's study is not held to their limits."""
    rows = STUDIES[case].operation.rows
    try:
        check_operation_size(STUDIES[case].operating(), rows)
    except InputError as error:
        fail(error)
    return [f"{OUT}{case}operation/{name}.parquet" for name in rows]


def swept_cases():
    if not STUDIES.cases:
        fail(InputError("sweep: nothing to sweep; set sweep.starts or sweep.vary"))
    return [f"sweep/{name}/" for name in STUDIES.cases]
