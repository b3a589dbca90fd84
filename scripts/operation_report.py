"""The table and the page of the target `operation`."""

from pathlib import Path
from typing import TYPE_CHECKING

from droopmpc.report.operation.page import write_operation
from droopmpc.study.jobs.frame import job

if TYPE_CHECKING:
    from snakemake.script import snakemake

if __name__ == "__main__":
    with job(snakemake.log[0]):
        forecasts, page = Path(snakemake.input.forecasts), Path(snakemake.output.page)
        weather = Path(snakemake.input.weather)
        write_operation(snakemake.params.settings, forecasts, page, weather)
