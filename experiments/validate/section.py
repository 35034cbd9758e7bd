"""The results' section on `cosim validate`."""

import pandas as pd
from matplotlib.figure import Figure

from experiments.output.style import INK, figure
from experiments.scenarios.scenario import load_scenario
from experiments.study.charts import Figures, dots, finish, label
from experiments.study.sample import Tables, about_table
from experiments.study.text import rows_of
from experiments.validate.analysis import validate_claims
from experiments.validate.figures import figures
from experiments.validate.tables import cases_table, claim_notes, claims_table
from plants.claims.lines import CLAIMS

NAMES = {claim.id: claim.title.lower() for claim in CLAIMS}


def build(workers: int | None) -> tuple[Tables, Figures]:
    found = validate_claims()
    tables = {name: found.tables[name] for name in ("claims", "cases", "fits", "windows", "flags")}
    tables["physical"] = validate_claims(load_scenario("summer", {"plant.preset": "physical"})).claims
    about = about_table("", "", ["the steady curves of the paper plant and of the physical one"], found.notes)
    return tables | {"about": about}, {"bounds": _bounds(tables), **figures(found)}


def _bounds(tables: Tables) -> Figure:
    drawn, claims = figure(height_in=2.7), tables["claims"]
    axes, names = drawn.axes[0], [NAMES[line].capitalize() for line in claims["id"]]
    plants = {"the paper's constants": claims, "physical constants": tables["physical"]}
    errors = {
        k: pd.DataFrame(dict.fromkeys(("mean", "low", "high"), v["measured_pct"])) for k, v in plants.items()
    }
    dots(axes, names, errors)
    axes.plot(claims["claimed_pct"], range(len(names)), "|", color=INK, markersize=20, label="claimed bound")
    label(axes, x="Largest error of the line over the stack's load range (%)")
    return finish(drawn, "A claim holds where the error lies to the left of the black bar.")


def summary(tables: Tables) -> list[str]:
    claims, cases, physical = tables["claims"], tables["cases"], tables["physical"]
    held, errors_pct = claims["holds"], physical["measured_pct"]
    lost = (held & ~physical["holds"]).sum()
    sentences = [
        "The paper replaces each stack's hydrogen and heat curves by straight lines, and bounds their "
        f"errors at {claims['claimed_pct'].min():g} to {claims['claimed_pct'].max():g} %. With the paper's "
        f"constants, {held.sum()} of the {len(claims)} claimed bounds hold. With physical constants, "
        f"{f'all {lost}' if 0 < lost == held.sum() else lost} of those fail, and the four lines' largest "
        f"errors are {errors_pct.min():.0f} to {errors_pct.max():.0f} %."
    ]
    if calibrated := claims["calibrated"].sum():
        sentences.append(
            f"For {calibrated} of the curves we chose a constant that the paper omits so as to match its "
            "line, so agreement there confirms nothing."
        )
    if len(rows_of(tables["flags"], id="faraday_efficiency")):
        sentences.append("The paper's electrolyzer makes more hydrogen than its current can.")
    changed = cases_table(cases)
    return [
        " ".join(sentences),
        "With the paper's constants, where an error is (line − curve) / curve:",
        claims_table(claims).markdown(),
        *(rf"\* {note}" for note in claim_notes(claims)),
        "The same lines on the physical plant:",
        claims_table(physical.assign(note="")).markdown(),
        f"{changed.title}:",
        changed.markdown(),
        "\n".join(f"- {message}" for message in tables["flags"]["message"]),
    ]
