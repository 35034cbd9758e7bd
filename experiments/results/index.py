"""The page over the results. It reads their tables and nothing else."""

import re
from collections.abc import Collection
from pathlib import Path

from experiments.results.sections import SECTIONS
from experiments.study import paper
from experiments.study.script import ABOUT, load
from experiments.study.text import facts, provenance

_OPENING = """# Results

`make results` writes this page from the tables beside it, so do not edit it. The paper is W. Kong, K. Sun and
J. Zhao, [doi:10.35833/MPCE.2023.001027](https://doi.org/10.35833/MPCE.2023.001027).

The paper's data is not available. **The profiles and the tariff are stand-ins, and the forecast errors were
chosen to give load offsets near the paper's. They are inputs, never findings.** Neither plant is validated
against a measured one. ± is half a 95 % interval over the seeds, paired for differences; it covers forecast
errors on these days, and neither the choice of days nor the assumptions. *Pooled* is the seasons as one run.
*Adjusted cost* is operating cost plus unserved demand and the change in the stores, at assumed prices."""


def index_page(folder: Path, failed: Collection[str] = ()) -> str:
    findings, bodies = [], []
    for name, section in SECTIONS.items():
        blocks = (
            [f"Its last build failed. Build it with {_rebuild(name)}."]
            if name in failed
            else _body(folder, name)
        )
        anchor = re.sub(r"[^\w -]", "", section.title.lower()).replace(" ", "-")
        findings.append(f"- **[{section.title}](#{anchor}).** {blocks[0]}")
        bodies += [f"## {section.title}", *blocks]
    parts = [_OPENING, "## Findings", "\n".join(findings), "## How a verdict is reached", paper.RULE, *bodies]
    return "\n\n".join(parts) + "\n"


def _rebuild(name: str) -> str:
    return f"`python -m experiments.results {name} --force`"


def _body(folder: Path, name: str) -> list[str]:
    if not (folder / name / ABOUT).is_file():
        return [f"Not built. Build it with {_rebuild(name)}."]
    section, tables = SECTIONS[name], load(folder / name)
    try:
        blocks = section.summary(tables)
    except (LookupError, ValueError):
        return [f"Its tables are not those that this version writes. Rebuild them with {_rebuild(name)}."]
    links = ", ".join(f"[{table}]({name}/{table}.csv)" for table in facts(tables, "table"))
    return [
        *blocks,
        *(f"![{figure.replace('_', ' ')}]({name}/{figure}.png)" for figure in facts(tables, "figure")),
        f"**Method.** {section.method} {provenance(tables)}",
        f"**Tables:** {links}. Rebuild this section with {_rebuild(name)}, or run the study itself:",
        f"```sh\n{section.command}\n```",
    ]
