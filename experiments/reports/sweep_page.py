"""The report of a sweep. Only seeds are ever averaged: each point is one combination of settings."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from experiments.output.labels import OFFSET_NOTE, floor_of, kpi_label, kpi_title
from experiments.output.numbers import precise
from experiments.output.style import PALETTE
from experiments.output.tables import Table
from experiments.reports.estimates import error_bars, half_widths
from experiments.reports.folder import StudyFolder
from experiments.reports.layout import categories, category_style, figure
from experiments.reports.page import Card, Chart, Page, Section
from experiments.reports.text import inert, setting_text, shortened
from experiments.study.statistics import NEGLIGIBLE, Estimate, estimate, rounded
from experiments.sweeps.context import run_notes

_KPIS = (
    "adjusted_cost",
    "operating_cost",
    "load_offset_pct",
    "unserved_electric_kwh",
    "unserved_heat_kwh",
    "unserved_h2_kg",
    "h2_produced_kg",
    "peak_import_kw",
)
_OF_SOME_SITES = ("cost_demand", "h2_sold_kg", "co2_kg")  # shown where any run has some
_MISSING = Estimate(np.nan, np.nan, np.nan)
_TABLE_ROWS = 1000
_LOG_FROM_RATIO = 100


class _Point(NamedTuple):
    labels: dict[str, str]
    runs: int
    kpis: dict[str, Estimate]


class _Sweep(NamedTuple):
    """The rows in one currency."""

    levels: dict[str, list[str]]  # the values of each label that varies
    numeric: set[str]
    points: list[_Point]
    currency: str
    kpis: list[str]


def _summarise(table: pd.DataFrame, labels: Sequence[str]) -> _Sweep:
    texts = table[list(labels)].astype(object).map(setting_text)
    if texts.duplicated().any():  # a script's cases may share their labels
        texts["case"] = (texts.groupby(list(labels)).cumcount() + 1).astype(str)
    varying = [name for name in texts if name != "seed" and texts[name].nunique() > 1] or [texts.columns[-1]]
    shown = [*_KPIS, *(kpi for kpi in _OF_SOME_SITES if kpi in table and table[kpi].fillna(0).any())]
    values, complete = (
        table.reindex(columns=shown).to_numpy(float),
        (table["status"] == "complete").to_numpy(),
    )
    points = []
    for _, rows in sorted(texts.groupby(varying).indices.items(), key=lambda group: group[1][0]):
        if complete[rows].all():
            kpis = dict(zip(shown, map(estimate, values[rows].T), strict=True))
            points.append(_Point(texts[varying].iloc[rows[0]].to_dict(), len(rows), kpis))
    numeric = {
        name
        for name in varying
        if name in table and name != "seed" and table[name].dtype.kind in "if" and table[name].notna().all()
    }
    levels = {name: list(texts[name].unique()) for name in varying}
    for name in numeric:
        levels[name].sort(key=float)
    return _Sweep(levels, numeric, points, str(table["currency"].iloc[0]), shown)


def _roles(sweep: _Sweep, across: str) -> tuple[list[str], list[str]]:
    """The other labels: those that colours can tell apart, and those left to a menu."""
    coloured: list[str] = []
    chosen, series = [], 1
    for name in sorted(sweep.levels.keys() - {across}, key=lambda name: (name != "controller", name)):
        if series * len(sweep.levels[name]) <= (len(PALETTE) if not coloured else 4):
            coloured.append(name)
            series *= len(sweep.levels[name])
        else:
            chosen.append(name)
    return coloured, chosen


def _named(point: _Point, labels: Sequence[str]) -> str:
    bare = ("controller", "scenario")
    return ", ".join(point.labels[n] if n in bare else f"{n} = {point.labels[n]}" for n in labels)


def _draw(sweep: _Sweep, across: str, kpi: str) -> Figure:
    coloured, chosen = _roles(sweep, across)
    levels, is_numeric = sweep.levels[across], across in sweep.numeric
    found = {(_named(p, chosen), _named(p, coloured), p.labels[across]): p.kpis[kpi] for p in sweep.points}
    slices, series = (list(dict.fromkeys(key[part] for key in found)) for part in (0, 1))

    def curve(choice: str, name: str) -> list[Estimate]:
        return [found.get((choice, name, level), _MISSING) for level in levels]

    def x_title(choice: str) -> str:
        """It names the menu's choice, so that a saved picture does."""
        return inert(across + " (log scale)" * is_log) + f"<br>for {inert(choice)}" * bool(choice)

    x = np.array(levels, float) if is_numeric else np.arange(len(levels))
    is_log = bool(is_numeric and x[0] > 0 and x[-1] >= _LOG_FROM_RATIO * x[0])
    drawn = figure("", kpi_title(kpi, sweep.currency), 340 + 50 * bool(chosen), showlegend=bool(coloured))
    drawn.update_xaxes(title_text=x_title(slices[0]))
    if not is_numeric:
        drawn.update_xaxes(categories(levels))
    elif is_log:
        drawn.update_xaxes(type="log", dtick=1)
    for place, name in enumerate(series):
        values, style = curve(slices[0], name), category_style(place)
        drawn.add_scatter(
            x=(x if is_numeric else x + 0.07 * (place - (len(series) - 1) / 2)).tolist(),
            y=[value.mean for value in values],
            text=[inert(level) for level in levels],
            name=inert(name),
            hovertemplate="%{text}: %{y:,.6~g}",
            mode="lines+markers" if is_numeric else "markers",
            line={"color": style["color"], "width": 2},
            marker={"size": 8, **style},
            error_y=error_bars(values, style["color"], floor_of(kpi)),
        )
    if chosen:
        buttons = []
        for choice in slices:
            curves = [curve(choice, name) for name in series]
            data: dict[str, Any] = {
                "y": [[value.mean for value in values] for values in curves],
                "error_y.array": [half_widths(values) for values in curves],
                "error_y.arrayminus": [half_widths(values, floor_of(kpi)) for values in curves],
            }
            layout = {"xaxis.title.text": x_title(choice)}
            buttons.append(
                {"label": inert(shortened(choice, 40)), "method": "update", "args": [data, layout]}
            )
        menu = {"buttons": buttons, "x": 0, "xanchor": "left", "y": 1.03, "yanchor": "bottom"}
        legend = {"yref": "container", "y": 0, "yanchor": "bottom"}
        drawn.update_layout(updatemenus=[menu], legend=legend)
    return drawn


def _sections(sweep: _Sweep, suffix: str) -> list[Section]:
    means = {kpi: pd.Series([point.kpis[kpi].mean for point in sweep.points]) for kpi in sweep.kpis}
    kpis = [kpi for kpi in sweep.kpis if means[kpi].max() - means[kpi].min() > NEGLIGIBLE] or [_KPIS[0]]
    same = [kpi_label(kpi).lower() for kpi in sweep.kpis if kpi not in kpis and means[kpi].notna().all()]
    settings = [name for name in sweep.levels if name not in ("scenario", "controller")]
    sections = []
    for across in settings or [max(sweep.levels, key=lambda name: name == "controller")]:
        charts = [
            Chart(
                f"{kpi} against {across}{suffix}",
                kpi_label(kpi),
                _draw(sweep, across, kpi),
                OFFSET_NOTE * (kpi == "load_offset_pct"),
                half=True,
            )
            for kpi in kpis
        ]
        intro = "Each point is one combination of settings. Axes need not start at zero."
        if any(point.runs > 1 for point in sweep.points):
            intro += " Whiskers are 95 % intervals of the mean over the seeds, not paired."
        else:
            intro += " Each is a single run, so a difference may be the chance of its seed."
        if chosen := _roles(sweep, across)[1]:
            intro += f" Each chart's menu chooses {', '.join(chosen)}."
        if same:
            intro += f" The same at every point: {', '.join(same)}."
        sections.append(Section(f"Against {across}{suffix}", charts, intro))
    return sections


def _table(sweep: _Sweep) -> Table:
    rows = [
        (*point.labels.values(), precise(point.runs), *(rounded(kpi, False) for kpi in point.kpis.values()))
        for point in sweep.points[:_TABLE_ROWS]
    ]
    header = (*sweep.levels, "Runs", *[kpi_title(kpi, sweep.currency) for kpi in sweep.kpis])
    caption = f"The first {_TABLE_ROWS:,} of {len(sweep.points):,}. " * (len(sweep.points) > _TABLE_ROWS)
    caption += "The folder's kpis.csv has every KPI of every run."
    return Table("Points", header, rows, caption, left=range(len(sweep.levels)), folded=len(rows) > 30)


def sweep_page(study: StudyFolder) -> Page:
    table = study.table if study.labels else study.table.assign(case=study.table.index + 1)
    labels = study.labels or ["case"]
    # Money in two currencies never shares an axis.
    sweeps = [_summarise(rows, labels) for _, rows in table.groupby("currency", sort=False)]
    sweeps = [sweep for sweep in sweeps if sweep.points]
    sections = [s for sweep in sweeps for s in _sections(sweep, f" in {sweep.currency}" * (len(sweeps) > 1))]
    sections.append(Section("Record", [*map(_table, sweeps), *study.record()]))

    complete = table[table["status"] == "complete"]
    cards = [Card("Runs", precise(len(complete)), f"of {len(table):,}", "complete")]
    fixed, varied = [], []
    for name in labels:
        values = list(table[name].astype(object).map(setting_text).unique())
        if len(values) == 1:
            fixed.append(f"{name} {values[0]}")
        else:
            varied.append(name)
            listed = values if len(values) <= 5 else [*values[:3], "…", values[-1]]
            cards.append(Card(name, precise(len(values)), "values", ", ".join(listed)))
    warnings = study.warnings()
    if warnings:
        warnings.append("A point with a run missing is left out, since a mean of the rest would be biased.")
    notes = run_notes(complete.assign(group="this sweep"), [], "group")
    notes.append("Costs are those of operation. They hold wear, but not the investment in a larger device.")
    if any(name.startswith(("plant.", "profiles.", "scenario")) for name in varied):
        notes.append(
            "Unless [costs] fixes them, the prices of stored energy and unserved demand follow each point's "
            "own site and tariff, so adjusted costs may rest on different prices."
        )
    causes = " and ".join([name for name in varied if name != "seed"] or varied)
    title = f"The effect of {causes}" if causes else "One run"
    return Page("Sweep", title, ", ".join(fixed), sections, cards, warnings, notes)
