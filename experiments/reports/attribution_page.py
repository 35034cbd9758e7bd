"""The report of an attribution."""

import itertools
import math
from dataclasses import replace
from typing import Any

from experiments.attribute.tables import (
    BREAKDOWNS,
    STEPS,
    change_title,
    effect_texts,
    effects_of,
    effects_table,
    lines_table,
    part_name,
)
from experiments.attribute.verdict import HEADLINE
from experiments.output.labels import change_unit, kpi_label, kpi_title, unit
from experiments.output.style import EFFECT_COLOURS, INK, MUTED
from experiments.reports.estimates import change_bars, error_bars, estimate_card, rows_figure
from experiments.reports.folder import StudyFolder
from experiments.reports.page import Chart, Page, Section
from experiments.study.statistics import NEGLIGIBLE, from_json
from experiments.sweeps.context import describe_seeds

_VERDICTS = {
    "linearization": "Linearization error dominates.",
    "forecast": "Forecast error dominates.",
    "neither": "Neither error alone changes it.",
    "undetermined": "These seeds cannot tell which error is the larger.",
}


def _waterfall(summary: dict[str, Any], kpi: str) -> Chart:
    """The two ends are marks, not bars, since the axis need not start at zero."""
    effects = effects_of(summary, kpi)
    baseline, *changes, total = effects.values()
    reached = list(itertools.accumulate((change.mean for change in changes), initial=baseline.mean))
    drawn = rows_figure(
        kpi_title(kpi, summary["currency"]), [s.capitalize() for s in STEPS], effect_texts(effects)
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
        y=list(range(len(STEPS))),
        mode="lines+markers",
        line={"shape": "vh", "width": 1, "dash": "dot", "color": MUTED},
        marker={"symbol": "diamond", "size": [12, 0, 0, 0, 12], "color": INK, "opacity": 1},
        error_x=error_bars(list(effects.values())),
    )
    return Chart(kpi, kpi_label(kpi), drawn, _VERDICTS[summary["dominant"][kpi]], half=True)


def _breakdowns(summary: dict[str, Any]) -> list[Chart]:
    kpi, charts = summary["kpi"], []
    title = change_title(kpi, summary["currency"])
    for by, kpis in summary["breakdown"].items():
        parts = {part_name(part): from_json(**value) for part, value in kpis[kpi].items()}
        drawn = change_bars(title, parts, EFFECT_COLOURS["forecast" if by == "series" else "linearization"])
        charts.append(Chart(f"by_{by}", BREAKDOWNS[by], drawn, half=by != "physics"))
    return charts


def attribution_page(study: StudyFolder) -> Page:
    summary = study.summary()
    kpi, currency, seeds = summary["kpi"], summary["currency"], summary["seeds"]
    charts, still, undefined = [], [], []
    for name in dict.fromkeys((kpi, *HEADLINE)):
        effects = effects_of(summary, name)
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
    for step, value in effects_of(summary, kpi).items():
        is_change = step in EFFECT_COLOURS
        detail = f"change in {HEADLINE[kpi]}" if is_change else HEADLINE[kpi]
        shown_unit = change_unit(kpi, currency) if is_change else unit(kpi, currency)
        cards.append(estimate_card(step.capitalize(), value, shown_unit, detail, sign=is_change))

    every = replace(effects_table(summary, summary["effects"]), title="Every KPI", folded=True)
    sections = [
        Section("Effects", charts, intro),
        Section("Breakdown", _breakdowns(summary), "Joint is what the parts do together beyond their sum."),
        Section("Lines", [lines_table(summary)]),
        Section("Record", [every, *study.record()]),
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
