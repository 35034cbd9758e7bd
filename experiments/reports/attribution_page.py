"""The report of an attribution."""

import itertools
import math
from typing import Any

from experiments.attribute.figures import BREAKDOWNS, LINE_NAMES
from experiments.attribute.verdict import HEADLINE
from experiments.output.style import EFFECT_COLOURS, INK, MUTED
from experiments.reports.estimates import (
    change_bars,
    error_bars,
    estimate_card,
    estimate_text,
    from_json,
    rows_figure,
)
from experiments.reports.page import Chart, Page, Section, Table
from experiments.reports.study import Study
from experiments.reports.text import kpi_label, kpi_title, number, titled, unit
from experiments.study.statistics import NEGLIGIBLE, Estimate, decimals_for
from experiments.sweeps.context import describe_seeds

_STEPS = ("baseline", *EFFECT_COLOURS, "total")
_VERDICTS = {
    "linearization": "Linearization error dominates.",
    "forecast": "Forecast error dominates.",
    "neither": "Neither error alone changes it.",
    "undetermined": "These seeds cannot tell which error is the larger.",
}


def _effects(summary: dict[str, Any], kpi: str) -> dict[str, Estimate]:
    return {
        step: from_json(summary["effects"][kpi][step], summary["intervals"][kpi][step]) for step in _STEPS
    }


def _texts(effects: dict[str, Estimate]) -> list[str]:
    decimals = decimals_for(*[value.mean for value in effects.values()])
    return [estimate_text(v, sign=step in EFFECT_COLOURS, decimals=decimals) for step, v in effects.items()]


def _change_unit(kpi: str, currency: str) -> str:
    return "points" if kpi.endswith("_pct") else unit(kpi, currency)


def _waterfall(summary: dict[str, Any], kpi: str) -> Chart:
    """The two ends are marks, not bars, since the axis need not start at zero."""
    effects = _effects(summary, kpi)
    baseline, *changes, total = effects.values()
    reached = list(itertools.accumulate((change.mean for change in changes), initial=baseline.mean))
    drawn = rows_figure(
        kpi_title(kpi, summary["currency"]), [s.capitalize() for s in _STEPS], _texts(effects)
    )
    drawn.add_bar(
        x=[change.mean for change in changes],
        y=[1, 2, 3],
        base=reached[:-1],
        orientation="h",
        width=0.6,
        marker_color=list(EFFECT_COLOURS.values()),
    )
    drawn.add_scatter(
        x=[*reached, total.mean],
        y=list(range(len(_STEPS))),
        mode="lines+markers",
        line={"shape": "vh", "width": 1, "dash": "dot", "color": MUTED},
        marker={"symbol": "diamond", "size": [12, 0, 0, 0, 12], "color": INK, "opacity": 1},
        error_x=error_bars(list(effects.values())),
    )
    return Chart(kpi, kpi_label(kpi), drawn, _VERDICTS[summary["dominant"][kpi]], half=True)


def _breakdowns(summary: dict[str, Any]) -> list[Chart]:
    kpi, charts = summary["kpi"], []
    title = titled(f"Change in {HEADLINE[kpi]}", _change_unit(kpi, summary["currency"]))
    for by, kpis in summary["breakdown"].items():
        parts = {
            "PV" if part == "pv" else part.replace("_", " ").capitalize(): from_json(**value)
            for part, value in kpis[kpi].items()
        }
        drawn = change_bars(title, parts, EFFECT_COLOURS["forecast" if by == "series" else "linearization"])
        charts.append(Chart(f"by_{by}", BREAKDOWNS[by], drawn, half=by != "physics"))
    return charts


def _lines(summary: dict[str, Any]) -> Table:
    rows = [
        (
            LINE_NAMES[line["id"]],
            number(line["counted_h"]),
            number(line["bias_pct"], signed=True),
            number(line["rms_pct"]),
            number(line["worst_pct"], signed=True),
            number(line["worst_at_kw"]),
        )
        for line in summary["lines"]
    ]
    header = ("Line", "Hours a run", "Bias (%)", "RMS (%)", "Worst (%)", "Worst at (kW)")
    caption = (
        "(line − plant) / plant, in steps that the stack ran whole at the commanded power. Where a "
        "curve is calibrated to its published line, as in the paper preset, agreement confirms nothing."
    )
    return Table("Each line where its stack ran", header, rows, caption)


def attribution_page(study: Study) -> Page:
    summary = study.summary()
    kpi, currency, seeds = summary["kpi"], summary["currency"], summary["seeds"]
    charts, still, undefined = [], [], []
    for name in dict.fromkeys((kpi, *HEADLINE)):
        effects = _effects(summary, name)
        if any(math.isnan(value.mean) for value in effects.values()):
            undefined.append(HEADLINE[name])
        elif name == kpi or any(abs(effects[effect].mean) > NEGLIGIBLE for effect in EFFECT_COLOURS):
            charts.append(_waterfall(summary, name))
        else:
            still.append(HEADLINE[name])
    intro = (
        "The baseline has a linear plant and perfect forecasts. Each error is added to it alone, and the "
        "interaction is what the two do together beyond their sum. Axes need not start at zero. "
    )
    intro += (
        "Whiskers and ± are each row's own 95 % interval."
        if len(seeds) > 1
        else "One seed gives no interval."
    )
    for names, what in ((still, "Changed by neither error"), (undefined, "Not defined here")):
        intro += f" {what}: {', '.join(names)}." * bool(names)

    cards = []
    for step, value in _effects(summary, kpi).items():
        is_change = step in EFFECT_COLOURS
        detail = f"change in {HEADLINE[kpi]}" if is_change else HEADLINE[kpi]
        shown_unit = _change_unit(kpi, currency) if is_change else unit(kpi, currency)
        cards.append(estimate_card(step.capitalize(), value, shown_unit, detail, sign=is_change))

    every = [(name, unit(name, currency), *_texts(_effects(summary, name))) for name in summary["effects"]]
    header = ("KPI", "Unit", *[step.capitalize() for step in _STEPS])
    sections = [
        Section("Effects", charts, intro),
        Section("Breakdown", _breakdowns(summary), "Joint is what the parts do together beyond their sum."),
        Section("Lines", [_lines(summary)]),
        Section("Record", [Table("Every KPI", header, every, left=(0, 1), folded=True), *study.record()]),
    ]
    return Page(
        "Attribution",
        study.name,
        f"{summary['scenario']}; {summary['controller']}; {describe_seeds(seeds)}",
        sections,
        cards,
        study.warnings(),
        summary["notes"],
        conclusion=summary["conclusion"],
    )
