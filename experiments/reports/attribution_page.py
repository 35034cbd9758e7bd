"""The report of an attribution."""

import itertools
import math
from dataclasses import replace
from typing import Any

from experiments.attribute.tables import (
    BREAKDOWNS,
    CHANGES,
    MEANINGS,
    change_title,
    effect_texts,
    effects_of,
    effects_tables,
    lines_table,
    part_name,
    step_name,
)
from experiments.attribute.verdict import HEADLINE, OFFSETS
from experiments.output.labels import OFFSET_NOTE, change_unit, floor_of, kpi_label, kpi_title, unit
from experiments.output.style import INK, MUTED
from experiments.reports.estimates import change_bars, error_bars, rows_figure
from experiments.reports.folder import StudyFolder
from experiments.reports.page import Card, Chart, Page, Section
from experiments.study.basis import Basis
from experiments.study.statistics import NEGLIGIBLE, Estimate, from_json

_VERDICTS = {
    "linearization": "Model error dominates.",
    "forecast": "Forecast error dominates.",
    "neither": "Neither error alone changes it.",
    "undetermined": "These runs cannot tell which error is the larger.",
}
_UNSPLIT = "This folder holds the model error whole. Run the attribution again to see its three parts."


def _waterfall(summary: dict[str, Any], kpi: str) -> Chart:
    """The two ends are marks, not bars, since the axis need not start at zero."""
    effects = effects_of(summary, kpi)
    baseline, *changes, total = effects.values()
    reached = list(itertools.accumulate((change.mean for change in changes), initial=baseline.mean))
    drawn = rows_figure(
        kpi_title(kpi, summary["currency"]), list(map(step_name, effects)), effect_texts(effects)
    )
    drawn.add_bar(
        x=[change.mean for change in changes],
        y=list(range(1, len(changes) + 1)),
        base=reached[:-1],
        orientation="h",
        width=0.6,
        marker_color=[CHANGES[step][1] for step in effects if step in CHANGES],
    )
    # Each row's own interval stands where its bar ends.
    placed = [
        Estimate(*[end - value.mean + at for end in value])
        for value, at in zip(effects.values(), [*reached, total.mean], strict=True)
    ]
    drawn.add_scatter(
        x=[value.mean for value in placed],
        y=list(range(len(effects))),
        mode="lines+markers",
        line={"shape": "vh", "width": 1, "dash": "dot", "color": MUTED},
        marker={"symbol": "diamond", "size": [12, *[0] * len(changes), 12], "color": INK, "opacity": 1},
        error_x=error_bars(placed, floor=floor_of(kpi)),
    )
    caption = _VERDICTS[summary["dominant"][kpi]] + f" {OFFSET_NOTE}" * (kpi == OFFSETS[0])
    return Chart(kpi, kpi_label(kpi), drawn, caption, half=True)


def _breakdowns(summary: dict[str, Any]) -> list[Chart]:
    kpi, charts = summary["kpi"], []
    title = change_title(kpi, summary["currency"])
    for by, kpis in summary["breakdown"].items():
        parts = {part_name(part): from_json(**value) for part, value in kpis[kpi].items()}
        drawn = change_bars(title, parts, CHANGES["forecast" if by == "series" else "linearization"][1])
        charts.append(Chart(f"by_{by}", BREAKDOWNS[by], drawn, half=by != "physics"))
    return charts


def attribution_page(study: StudyFolder) -> Page:
    summary = study.summary()
    kpi, currency, basis = summary["kpi"], summary["currency"], Basis.of(summary)
    charts, still, undefined = [], [], []
    for name in dict.fromkeys((kpi, *HEADLINE)):
        effects = effects_of(summary, name)
        if any(math.isnan(value.mean) for value in effects.values()):
            undefined.append(HEADLINE[name])
        elif name == kpi or any(abs(effects[step].mean) > NEGLIGIBLE for step in effects.keys() & CHANGES):
            charts.append(_waterfall(summary, name))
        else:
            still.append(HEADLINE[name])
    intro = (
        f"{MEANINGS} The interaction is what model and forecast error do together beyond their sum. "
        "Axes need not start at zero. "
    )
    intro += (
        f"Whiskers and ± are each row's own 95 % interval over the {basis.over}."
        if basis.has_intervals
        else f"{basis.too_little.capitalize()} gives no interval."
    )
    for names, what in ((still, "Changed by neither error"), (undefined, "Not defined here")):
        intro += f" {what}: {', '.join(names)}." * bool(names)

    effects, cards = effects_of(summary, kpi), []
    for step, text in zip(effects, effect_texts(effects), strict=True):
        mean, _, half = text.partition(" ")
        shown_unit, detail = (change_unit, "change in ") if step in CHANGES else (unit, "")
        cards.append(
            Card(step_name(step), mean, f"{half} {shown_unit(kpi, currency)}", detail + HEADLINE[kpi])
        )

    every = [
        replace(t, title=f"{t.title}, for every KPI", folded=True)
        for t in effects_tables(summary, summary["effects"])
    ]
    sections = [
        Section("Effects", charts, intro),
        Section("Breakdown", _breakdowns(summary), "Joint is what the parts do together beyond their sum."),
        Section("Lines", [lines_table(summary)]),
        Section("Record", [*every, *study.record()]),
    ]
    site, _, setting = summary["scenario"].rpartition(": ")
    return Page(
        "Attribution",
        f"{summary['controller']} on {site}",
        f"{setting}; {basis.words}",
        sections,
        cards,
        study.warnings(),
        summary["notes"] + [_UNSPLIT] * ("linearization_parts" not in summary),
        conclusion=summary["conclusion"].replace("linearization error", "model error"),  # in an unsplit one
    )
