"""The results' section on `cosim validate`."""

from experiments.study.charts import Figures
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
    about = about_table("", "", [f"the steady curves of the {found.plant.preset} plant"], found.notes)
    return tables | {"about": about}, figures(found)


def summary(tables: Tables) -> list[str]:
    claims, cases = tables["claims"], tables["cases"]
    sentences = [
        f"{claims['holds'].sum()} of the {len(claims)} claimed bounds hold over the scheduler's load range."
    ]
    for claim in claims[~claims["holds"]].itertuples():
        text = (
            f"The {NAMES[claim.id]} line is off by {claim.measured_pct:.2f} % at {claim.worst_kw:g} kW "
            f"against a claimed {claim.claimed_pct:g} %"
        )
        for case in rows_of(cases, id=claim.id, holds=True).itertuples():
            text += f", but holds with {case.case} ({case.measured_pct:.2f} %)"
        sentences.append(f"{text}.")
    if calibrated := claims["calibrated"].sum():
        sentences.append(
            f"{calibrated} of the curves rest on constants calibrated to the lines, so agreement there is no "
            "independent confirmation."
        )
    sentences += list(rows_of(tables["flags"], id="faraday_efficiency")["message"])
    changed = cases_table(cases)
    return [
        " ".join(sentences),
        claims_table(claims).markdown(),
        *(rf"\* {note}" for note in claim_notes(claims)),
        f"{changed.title}:",
        changed.markdown(),
        "\n".join(f"- {message}" for message in tables["flags"]["message"]),
    ]
