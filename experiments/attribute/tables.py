"""An attribution's tables, for the terminal and the report. `summary` is its `to_dict()`."""

from collections.abc import Iterable, Iterator
from typing import Any

from experiments.attribute.verdict import verdict_word
from experiments.output.labels import OFFSET_NOTE, change_unit, kpi_title, kpi_words, titled
from experiments.output.numbers import NEGLIGIBLE, decimals_for, precise
from experiments.output.style import PALETTE
from experiments.output.tables import Table
from experiments.study.basis import Basis
from experiments.study.statistics import Estimate, from_json, plus_minus, rounded
from plants.claims.lines import CLAIMS

CAUSES = ("curvature", "coefficients", "dynamics")
#: By key, the name and colour of each change between the baseline and the total.
CHANGES = {
    "linearization": ("Model error", PALETTE[6]),  # the three causes together
    "curvature": ("Linearization", PALETTE[0]),
    "coefficients": ("Coefficients", PALETTE[2]),
    "dynamics": ("Dynamics", PALETTE[3]),
    "forecast": ("Forecast", PALETTE[1]),
    "interaction": ("Interaction", PALETTE[7]),
}
_BASELINE = "The baseline has perfect forecasts and a plant that follows the controller's lines."
_PARTS = (
    "Linearization is the curvature that even the best lines miss, coefficients are the lines in use against "
    "the best ones, and dynamics are what no steady curve has, such as temperature and wear."
)
MEANINGS = f"{_BASELINE} {_PARTS} These three are the model error."
BREAKDOWNS = {
    "device": "Model error, by device",
    "series": "Forecast error, by series",
    "physics": "Each physical effect, on against off",
}
LINE_NAMES = {claim.id: claim.title for claim in CLAIMS}


def change_title(kpi: str, currency: str) -> str:
    return titled(f"Change in {kpi_words(kpi)}", change_unit(kpi, currency))


def part_name(part: str) -> str:
    return "PV" if part == "pv" else part.replace("_", " ").capitalize()


def step_name(step: str) -> str:
    return CHANGES[step][0] if step in CHANGES else step.capitalize()


def effects_of(summary: dict[str, Any], kpi: str, split: bool = True) -> dict[str, Estimate]:
    """The baseline, each change and the total. The model error is `split` if the summary has its causes."""
    means = summary["effects"][kpi] | summary.get("linearization_parts", {}).get(kpi, {})
    intervals = summary["intervals"][kpi] | summary.get("linearization_intervals", {}).get(kpi, {})
    model = CAUSES if split and "curvature" in means else ("linearization",)
    steps = ("baseline", *model, "forecast", "interaction", "total")
    return {step: from_json(means[step], intervals[step]) for step in steps}


def effect_texts(effects: dict[str, Estimate]) -> list[str]:
    decimals = decimals_for(*[value.mean for value in effects.values()])
    return [
        rounded(v, step in CHANGES)
        if v.high - v.mean > NEGLIGIBLE
        else plus_minus(v, decimals, step in CHANGES)
        for step, v in effects.items()
    ]


def effects_tables(summary: dict[str, Any], kpis: Iterable[str]) -> list[Table]:
    rows, causes = [], []
    for kpi in kpis:
        title, verdict = kpi_title(kpi, summary["currency"]), summary["dominant"][kpi]
        rows.append((title, *effect_texts(effects_of(summary, kpi, False)), verdict_word(verdict)))
        causes.append((title, *effect_texts(effects_of(summary, kpi))[1 : 1 + len(CAUSES)]))
    header = ("KPI", *map(step_name, effects_of(summary, summary["kpi"], False)), "Larger error")
    caption = f"{_BASELINE} ± is the 95 % interval over the {Basis.of(summary).over}. {OFFSET_NOTE}"
    tables = [Table("Effects", header, rows, caption, left=(0, len(header) - 1))]
    if "linearization_parts" in summary:
        tables.append(Table("Parts of the model error", ("KPI", *map(step_name, CAUSES)), causes, _PARTS))
    return tables


def breakdown_tables(summary: dict[str, Any]) -> Iterator[Table]:
    kpis = dict.fromkeys((summary["kpi"], "adjusted_cost", "unserved_heat_kwh", "soh_drift"))
    for by, found in summary["breakdown"].items():
        rows = [
            (part_name(part), *(rounded(from_json(**found[kpi][part])) for kpi in kpis))
            for part in found[summary["kpi"]]
        ]
        yield Table(BREAKDOWNS[by], ("Part", *(kpi_title(kpi, summary["currency"]) for kpi in kpis)), rows)


def lines_table(summary: dict[str, Any]) -> Table:
    rows = [
        (
            LINE_NAMES[line["id"]],
            precise(line["counted_h"]),
            precise(line["left_out_h"]),
            f"{line['from_kw']:.0f} to {line['to_kw']:.0f}" if line["counted_h"] else "n/a",
            precise(line["bias_pct"], sign=True),
            precise(line["rms_pct"]),
            precise(line["worst_pct"], sign=True),
            precise(line["worst_at_kw"]),
        )
        for line in summary["lines"]
    ]
    header = ("Line", "Hours a run", "Left out", "kW", "Bias (%)", "RMS (%)", "Worst (%)", "Worst at (kW)")
    caption = (
        "An error is (line - plant) / plant, in the steps that the stack ran whole at the commanded power. "
        "Where a curve is calibrated to its published line, as in the paper preset, "
        "agreement confirms nothing."
    )
    return Table("Each line where its stack ran", header, rows, caption)
