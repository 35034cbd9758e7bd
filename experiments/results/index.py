"""The pages of the results: one of answers, and one for each section. They read the tables alone."""

from collections.abc import Collection
from pathlib import Path

from experiments.results.sections import MEASURED, SECTIONS
from experiments.study import paper
from experiments.study.sample import Tables
from experiments.study.script import ABOUT, load
from experiments.study.text import facts, provenance

PAGE = "README.md"
_OPENING = """# Results

The simulated site has PV, a battery, an electric boiler, and an electrolyzer and a fuel cell (the *stacks*)
around a hydrogen tank. It is that of *the paper*,
[doi:10.35833/MPCE.2023.001027](https://doi.org/10.35833/MPCE.2023.001027).

- The paper's *day-ahead* controller holds to one plan a day, and its *two-stage* controller corrects that
  plan at every step. [The manual](../docs/controllers.md) describes the others.
- *Local control* gives the boiler a thermostat, and lets the battery keep the grid's power within a band
  that a controller sets.
- *Cost* is the adjusted cost: the bill and wear, plus a charge for unserved demand and for what the stores
  lost.
- ± gives a 95 % interval. An effect is *undecided* where that interval includes zero."""
_MEASURED = """## On three measured years

Forecasts are learned from the past alone, except that the recorded weather stands in for its forecast.
Each scenario file says where to get its public data, and `make results DATA=folder` repeats the runs.

- [Office, tariff](../examples/office-2019.toml) joins the PV and load of a Swiss site (AEW Energie AG) with
  the heat demand of an English one (Cambridge University Estates) and Met Office temperatures, all from 2019.
  The plant has physical constants and local control. The time-of-use tariff and the refuelling are assumed.
- [Office, spot prices](../examples/office-2019-spot.toml) is the same on France's hourly prices (ENTSO-E).
- [Rye](../examples/rye-2020.toml) is a Norwegian microgrid in 2020 (TrønderEnergi), with wind, a charge
  on each month's peak, hourly steps, no heat and no local control. Two impossible wind readings are
  interpolated.

The [intervals](../docs/comparing.md#intervals) come from the variation between weeks. They say how much
another year of the same kind could differ, and do not cover other sites or price levels."""
_STAND_IN = """What a measured electrolyzer or a faster-ageing fuel cell changes on the office is in
[the manual](../docs/evidence.md#what-the-plants-assumptions-are-worth).

## On the paper's own tables

**The paper's data is not available, so here the profiles, the tariff and the size of the forecast errors are
our assumptions.** These studies run one typical day of each season on the paper's equations, and *pooled*
means the four together. Their intervals cover random forecast errors on those days and nothing else."""


def pages(folder: Path, failed: Collection[str] = ()) -> dict[Path, str]:
    """By file, the page of answers, which comes last, and that of each section that is built."""
    made, answers = {}, [_OPENING]
    for name, section in SECTIONS.items():
        if (heading := _MEASURED if name in MEASURED else _STAND_IN) not in answers:
            answers.append(heading)
        answers.append(f"### {section.question}")
        if name in failed or not (folder / name / ABOUT).is_file():
            state = "Its last build failed" if name in failed else "Not built"
            if name in MEASURED and name not in failed:
                state = "Skipped, since the public files were not there"
            answers.append(f"{state}. Build it with {_rebuild(name)}.")
            continue
        tables = load(folder / name)
        try:
            blocks = section.summary(tables)
        except (LookupError, ValueError):
            answers.append(f"Its tables are not those that this version writes. Run {_rebuild(name)}.")
            continue
        answers += [blocks[0], *(_picture(figure, f"{name}/") for figure in _figures(name, tables)[:1])]
        answers.append(f"[Tables and method]({name}/{PAGE})")
        made[folder / name / PAGE] = _section_page(name, tables, blocks)
    return made | {folder / PAGE: "\n\n".join(answers) + "\n"}


def _rebuild(name: str) -> str:
    return f"`python -m experiments.results {name}{' --data FOLDER' * (name in MEASURED)} --force`"


def _figures(name: str, tables: Tables) -> list[str]:
    return sorted(facts(tables, "figure"), key=lambda figure: figure != SECTIONS[name].picture)


def _picture(figure: str, folder: str = "") -> str:
    return f"![{figure.replace('_', ' ')}]({folder}{figure}.png)"


def _section_page(name: str, tables: Tables, blocks: list[str]) -> str:
    section, pictures = SECTIONS[name], list(map(_picture, _figures(name, tables)))
    links = ", ".join(f"[{table}]({table}.csv)" for table in facts(tables, "table"))
    closing = (
        f"*Pooled* means all seasons together. The tables are {links}. {_rebuild(name)} rebuilds this page, "
        "and this command runs the study itself:"
    )
    if name in MEASURED:
        closing = (
            "A percentage divides the change and its interval by a total of this year. "
            f"The tables are {links}; the last has each run's cost in each week. {_rebuild(name)} rebuilds "
            "this page. To repeat a part of it, copy the scenario file into the folder of the data, and run:"
        )
    parts = [
        f"# {section.question}",
        blocks[0],
        *pictures[:1],
        *blocks[1:],
        *pictures[1:],
        "## Method",
        f"{section.method} {provenance(tables)}",
        *[paper.RULE] * ("verdicts" in tables),
        f"[The page of all results](../{PAGE}) describes the sites and the assumptions. {closing}",
        f"```sh\n{section.command}\n```",
    ]
    return "\n\n".join(parts) + "\n"
