"""Tables II and III, the claims, solver statistics and coverage."""

from pathlib import Path
from typing import TYPE_CHECKING

from droopmpc.pipeline.job import job
from droopmpc.report.study import Study
from droopmpc.report.tables import write_tables

if TYPE_CHECKING:
    from snakemake.script import snakemake

if __name__ == "__main__":
    with job(snakemake.log[0]):
        write_tables(Study(Path(snakemake.output.claims).parents[1]))
