"""The pages of the results: one of answers, and one for each section. They read the tables alone."""

from collections.abc import Collection
from pathlib import Path

from experiments.results.sections import SECTIONS
from experiments.study import paper
from experiments.study.sample import Tables
from experiments.study.script import ABOUT, load
from experiments.study.text import facts, provenance

PAGE = "README.md"
_OPENING = """# Results

These results are for one community site. It has PV, a battery, an electric boiler, and an electrolyzer
and a fuel cell (the *stacks*) around a hydrogen tank, and it supplies electricity, heat and a vehicle's
hydrogen. The site is that of *the paper*,
[doi:10.35833/MPCE.2023.001027](https://doi.org/10.35833/MPCE.2023.001027).

- The *paper* plant follows the paper's equations. The *physical* plant has physical constants instead,
  and adds temperature, wear and a real gas.
- The *day-ahead* controller holds to one plan a day. *Two-stage* corrects that plan every 15 minutes.
  Both take each stack for a straight line.
- *Adjusted cost* is the operating cost plus a charge for unserved demand and for what the stores lost.

**The paper's data is not available, so the profiles, the tariff and the size of the forecast errors are
our assumptions.** Most studies use one typical day of each season. A 95 % interval, also written as ±,
covers random forecast errors on those days and nothing else. `make results` writes these pages."""


def pages(folder: Path, failed: Collection[str] = ()) -> dict[Path, str]:
    """By file, the page of answers, which comes last, and that of each section that is built."""
    made, answers = {}, [_OPENING]
    for name, section in SECTIONS.items():
        answers.append(f"## {section.question}")
        if name in failed or not (folder / name / ABOUT).is_file():
            state = "Its last build failed" if name in failed else "Not built"
            answers.append(f"{state}. Build it with {_rebuild(name)}.")
            continue
        tables = load(folder / name)
        try:
            blocks = section.summary(tables)
        except (LookupError, ValueError):
            answers.append(f"Its tables are not those that this version writes. Run {_rebuild(name)}.")
            continue
        answers.append(f"{blocks[0]} [Tables and method]({name}/{PAGE})")
        answers += [_picture(figure, f"{name}/") for figure in _figures(name, tables)[:1]]
        made[folder / name / PAGE] = _section_page(name, tables, blocks)
    return made | {folder / PAGE: "\n\n".join(answers) + "\n"}


def _rebuild(name: str) -> str:
    return f"`python -m experiments.results {name} --force`"


def _figures(name: str, tables: Tables) -> list[str]:
    return sorted(facts(tables, "figure"), key=lambda figure: figure != SECTIONS[name].picture)


def _picture(figure: str, folder: str = "") -> str:
    return f"![{figure.replace('_', ' ')}]({folder}{figure}.png)"


def _section_page(name: str, tables: Tables, blocks: list[str]) -> str:
    section, pictures = SECTIONS[name], list(map(_picture, _figures(name, tables)))
    links = ", ".join(f"[{table}]({table}.csv)" for table in facts(tables, "table"))
    parts = [
        f"# {section.question}",
        blocks[0],
        *pictures[:1],
        *blocks[1:],
        *pictures[1:],
        "## Method",
        f"{section.method} {provenance(tables)}",
        *[paper.RULE] * ("verdicts" in tables),
        f"[The page of all results](../{PAGE}) describes the site and the assumptions. *Pooled* means all "
        f"seasons together. The tables are {links}. {_rebuild(name)} rebuilds this page, and this command "
        "runs the study itself:",
        f"```sh\n{section.command}\n```",
    ]
    return "\n\n".join(parts) + "\n"
