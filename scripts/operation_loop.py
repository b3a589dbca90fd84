"""One strategy, or the optimum, over the measured series."""

from pathlib import Path
from typing import TYPE_CHECKING

from droopmpc.study.jobs.frame import job
from droopmpc.study.jobs.solve import Loop

if TYPE_CHECKING:
    from snakemake.script import snakemake

if __name__ == "__main__":
    with job(snakemake.log[0]):
        params = snakemake.params
        loop = Loop(params.settings, params.code, Path(snakemake.input.forecasts), None)
        strategy, weather = snakemake.wildcards.strategy, Path(snakemake.input.weather)
        loop.operate(strategy, Path(snakemake.output.rows), params.station, weather)
