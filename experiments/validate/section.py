"""The results' section on `cosim validate`."""

from experiments.study.charts import Figures
from experiments.study.sample import Tables, about_table
from experiments.study.text import markdown, rows_of
from experiments.validate.analysis import validate_claims
from experiments.validate.figures import figures

NAMES = {
    "ael_hydrogen": "electrolyzer hydrogen",
    "ael_heat": "electrolyzer heat",
    "fc_hydrogen": "fuel cell hydrogen",
    "fc_heat": "fuel cell heat",
}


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
    verdict = {True: "holds", False: "fails"}
    rows = [
        (
            NAMES[c.id],
            f"{c.min_kw:g} to {c.max_kw:g}",
            f"{c.claimed_pct:g}",
            f"{c.measured_pct:.2f}",
            f"{c.worst_kw:.4g}",
            verdict[c.holds],
            c.note if isinstance(c.note, str) else "",
        )
        for c in claims.itertuples()
    ]
    changed = [
        (
            NAMES[c.id],
            c.case,
            f"`{c.change}`",
            f"{c.lowest_pct:+.2f} to {c.highest_pct:+.2f}",
            verdict[c.holds],
        )
        for c in cases.itertuples()
    ]
    return [
        " ".join(sentences),
        markdown(
            ("Line", "Range, kW", "Claimed, %", "Largest, %", "at kW", "Verdict", "Note"), rows, (0, 5, 6)
        ),
        "The same lines, with one assumption changed:",
        markdown(("Line", "Assumption", "Setting", "Error, %", "Verdict"), changed, (0, 1, 2, 4)),
        "\n".join(f"- {message}" for message in tables["flags"]["message"]),
    ]
