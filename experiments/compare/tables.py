"""A comparison's tables, for the terminal and the report. `summary` is its `to_dict()`."""

from typing import Any

from experiments.output.labels import OFFSET_NOTE, kpi_title
from experiments.output.tables import Table
from experiments.study.basis import Basis
from experiments.study.statistics import Estimate, from_json, rounded

RANKED_BY = "adjusted_cost"
_SHOWN = (
    "operating_cost",
    "cost_unserved",
    "cost_storage_change",
    "unserved_electric_kwh",
    "unserved_heat_kwh",
    "unserved_h2_kg",
    "electrolyzer_starts",
    "fuel_cell_starts",
    "load_offset_pct",
    "solve_total_s",
)


def mean_of(entry: dict[str, Any], kpi: str) -> Estimate:
    return from_json(entry["kpis"][kpi], entry["intervals"][kpi])


def distance(summary: dict[str, Any]) -> tuple[str, dict[str, Estimate]]:
    """What the controllers are measured from, the bound if there is one, and how far above it each is."""
    key, origin = ("above_bound", "the bound") if "bound" in summary else ("regret", summary["reference"])
    return origin, {n: from_json(e[key], e[f"{key}_interval"]) for n, e in summary["controllers"].items()}


def basis(summary: dict[str, Any]) -> str:
    return Basis.of(summary).sentence + " The scenarios are pooled as if one run." * (
        len(summary["scenarios"]) > 1
    )


def leaderboard(summary: dict[str, Any]) -> tuple[Table, Table]:
    """The ranking, and the main KPIs of each controller."""
    currency, entries = summary["currency"], summary["controllers"]
    gaps = {(gap["controller"], gap["against"]): gap for gap in summary["differences"]}
    rows, above, (origin, distances) = [], None, distance(summary)
    for name, entry in entries.items():
        step = ("", "")
        if gap := gaps.get((name, above)):
            lead = from_json(gap["difference"], (gap["low"], gap["high"]))
            step = (
                rounded(lead),
                {True: "yes", False: "no", None: "unknown"}[lead.significant],
            )
        regret = rounded(distances[name])
        rows.append((str(entry["rank"]), name, rounded(mean_of(entry, RANKED_BY), sign=False), regret, *step))
        above = name
    measure = "Above the bound" if "bound" in summary else f"Regret against {origin}"
    titles = kpi_title(RANKED_BY, currency), measure, "Above the row before"
    caption = "Ranked by adjusted cost, which prices unserved demand and the change in the stores."
    means = [
        (kpi_title(kpi, currency), *(rounded(mean_of(e, kpi), sign=False) for e in entries.values()))
        for kpi in _SHOWN
    ]
    return (
        Table("Leaderboard", ("Rank", "Controller", *titles, "Significant"), rows, caption, left=(0, 1, 5)),
        Table("Main KPIs", ("KPI", *entries), means, OFFSET_NOTE),
    )
