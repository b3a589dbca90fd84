"""report.html, one page that needs nothing else, and provenance.json."""

import base64
import json
import platform
from importlib import metadata
from pathlib import Path

import jinja2
import pandas as pd

from droopmpc.base import store
from droopmpc.model.controllers import CONTROLLERS
from droopmpc.report import tables
from droopmpc.report.assumptions import plant_assumptions, unit_table
from droopmpc.report.study import Study
from droopmpc.report.verdicts import COLOURS
from droopmpc.study.config import Config

_LIBRARIES = ("snakemake", "pulp", "highspy", "numpy", "pandas", "pvlib", "windpowerlib")
_SOLVERS = {
    "cbc": "CBC {}",
    "highs": "HiGHS {}",
    "dp": "the dynamic program (dp)",
    "auto": "the dynamic program where it applies, and else CBC (auto)",
}


def write_page(settings: str, page: Path, provenance: Path) -> None:
    config, study = Config.model_validate_json(settings), Study(page.parent)
    recorded = study.recorded("closed_loop", "prescient")
    record = store.stamped(
        {
            "configuration": config.model_dump(),
            "input_hashes": study.data["files"],
            **{key: recorded[key] for key in ("code_hash", "solver", "solver_version")},
            "python": platform.python_version(),
            "libraries": {name: metadata.version(name) for name in _LIBRARIES},
        }
    )
    store.write_text(provenance, json.dumps(record, indent=1) + "\n")

    efforts = [
        study.recorded(kind, name)["effort"]
        for kind in ("closed_loop", "open_loop")
        for name in CONTROLLERS
    ]
    claims = pd.read_csv(study.folder / "tables" / "claims.csv")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text("utf-8"))
    text = template.render(
        config=config,
        steps=study.configuration["steps"],
        data=study.data,
        record=record,
        files=len(study.data["files"]),
        claims=claims.to_dict("records"),
        counts={verdict: int((claims["verdict"] == verdict).sum()) for verdict in COLOURS},
        colours=COLOURS,
        images={
            path.stem: base64.b64encode(path.read_bytes()).decode()
            for path in (study.folder / "figures").glob("[!.]*.png")
        },
        table2=tables.open_loop_table(study),
        table3=tables.closed_loop_table(study),
        solver=tables.solver_table(study),
        coverage=tables.coverage_table(study),
        units=unit_table(config),
        assumptions=plant_assumptions(config),
        solver_name=_SOLVERS[record["solver"]].format(record["solver_version"]),
        wear=study.has_wear,
        ties=None if study.ties is None else tables.ties_table(study, study.ties),
        seconds=sum(effort["seconds"] for effort in efforts),
        longest=max(effort["longest"] for effort in efforts),
    )
    store.write_text(page, text)
