"""An attribution's tables, for the terminal and the report. `summary` is its `to_dict()`."""

from collections.abc import Iterable, Iterator
from typing import Any

from experiments.output.labels import change_unit, kpi_title, kpi_words, titled
from experiments.output.numbers import decimals_for, precise
from experiments.output.style import EFFECT_COLOURS
from experiments.output.tables import Table
from experiments.study.statistics import Estimate, estimate_text, from_json
from plants.claims.lines import CLAIMS

STEPS = ("baseline", *EFFECT_COLOURS, "total")
BREAKDOWNS = {
    "device": "Linearization error, by device",
    "series": "Forecast error, by series",
    "physics": "Each physical effect, on against off",
}
LINE_NAMES = {claim.id: claim.title for claim in CLAIMS}


def change_title(kpi: str, currency: str) -> str:
    return titled(f"Change in {kpi_words(kpi)}", change_unit(kpi, currency))


def part_name(part: str) -> str:
    return "PV" if part == "pv" else part.replace("_", " ").capitalize()


def effects_of(summary: dict[str, Any], kpi: str) -> dict[str, Estimate]:
    return {step: from_json(summary["effects"][kpi][step], summary["intervals"][kpi][step]) for step in STEPS}


def effect_texts(effects: dict[str, Estimate]) -> list[str]:
    decimals = decimals_for(*[value.mean for value in effects.values()])
    return [estimate_text(v, sign=step in EFFECT_COLOURS, decimals=decimals) for step, v in effects.items()]


def effects_table(summary: dict[str, Any], kpis: Iterable[str]) -> Table:
    rows = [
        (
            kpi_title(kpi, summary["currency"]),
            *effect_texts(effects_of(summary, kpi)),
            summary["dominant"][kpi],
        )
        for kpi in kpis
    ]
    caption = "The baseline has a linear plant and perfect forecasts. ± is the 95 % interval over the seeds."
    return Table("Effects", ("KPI", *map(str.capitalize, STEPS), "Dominant"), rows, caption, left=(0, 6))


def breakdown_tables(summary: dict[str, Any]) -> Iterator[Table]:
    kpis = dict.fromkeys(
        (summary["kpi"], "adjusted_cost", "load_offset_pct", "unserved_heat_kwh", "soh_drift")
    )
    for by, found in summary["breakdown"].items():
        rows = [
            (part_name(part), *(estimate_text(from_json(**found[kpi][part]), sign=True) for kpi in kpis))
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
        "The line less the plant, over the plant, in steps that the stack ran whole at the commanded power. "
        "Where a "
        "curve is calibrated to its published line, as in the paper preset, agreement confirms nothing."
    )
    return Table("Each line where its stack ran", header, rows, caption)
