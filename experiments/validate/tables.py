"""A validation's tables, for the terminal and the results."""

import math

import pandas as pd

from experiments.output.tables import Table
from plants.claims.lines import against_bound

_VERDICT = {True: "holds", False: "fails"}


def span(low: float, high: float) -> str:
    return f"{low:.4g} to {high:.4g}" if math.isfinite(low) else "nowhere"


def claims_table(claims: pd.DataFrame) -> Table:
    header = (
        "Line",
        "Range, kW",
        "Claimed %",
        "Largest %",
        "at kW",
        "RMS %",
        "Bias %",
        "Verdict",
        "Holds, kW",
    )
    rows = [
        (
            c.id,
            span(c.min_kw, c.max_kw),
            f"{c.claimed_pct:g}",
            against_bound(c.measured_pct, c.claimed_pct),
            f"{c.worst_kw:.4g}",
            f"{c.rms_pct:.2f}",
            f"{c.bias_pct:.2f}",
            _VERDICT[c.holds] + "*" * bool(c.note),
            span(c.holds_from_kw, c.holds_to_kw),
        )
        for c in claims.fillna({"note": ""}).itertuples()
    ]
    return Table("Claims", header, rows, "Errors are (line - curve) / curve over the load range.", (0, 7))


def claim_notes(claims: pd.DataFrame) -> list[str]:
    """Each note once, after the claims that share it."""
    shared = claims.groupby(claims["note"].fillna(""), sort=False)["id"]
    return [f"{', '.join(ids)}: {note}" for note, ids in shared if note]


def cases_table(cases: pd.DataFrame) -> Table:
    rows = []
    for c in cases.itertuples():
        errors = f"{c.lowest_pct:+.2f} to {c.highest_pct:+.2f}" if math.isfinite(c.measured_pct) else ""
        rows.append((c.id, c.case, c.change, errors or "load out of reach", _VERDICT[c.holds]))
    header = ("Line", "Assumption", "Setting", "Error %", "Verdict")
    return Table("The same lines, with one assumption changed", header, rows, left=(0, 1, 2, 4))
