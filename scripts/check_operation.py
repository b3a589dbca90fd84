"""Fail the run if a strategy is below the proven bound, or a cost is not its parts' sum."""

from pathlib import Path
from typing import TYPE_CHECKING

from droopmpc.report.operation.check import check_operation
from droopmpc.study.jobs.frame import job

if TYPE_CHECKING:
    from snakemake.script import snakemake

if __name__ == "__main__":
    with job(snakemake.log[0]):
        check_operation(Path(snakemake.input[0]), Path(snakemake.output[0]))
