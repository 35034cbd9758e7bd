"""The report of a comparison."""

from typing import Any

from experiments.reports.estimates import change_bars, error_bars, estimate_card, estimate_text, from_json
from experiments.reports.layout import category_style, figure
from experiments.reports.page import Chart, Page, Section, Table
from experiments.reports.study import Study
from experiments.reports.text import inert, kpi_title, shortened, titled, unit
from experiments.study.statistics import Estimate
from experiments.sweeps.context import describe_seeds

_BOARD = ("operating_cost", "load_offset_pct", "unserved_electric_kwh", "unserved_heat_kwh", "unserved_h2_kg")


def _kpi(entry: dict[str, Any], name: str) -> Estimate:
    return from_json(entry["kpis"][name], entry["intervals"][name])


def _leaderboard(summary: dict[str, Any]) -> Table:
    currency = summary["currency"]
    gaps = {(gap["controller"], gap["against"]): gap for gap in summary["differences"]}
    rows, above = [], None
    for name, entry in summary["controllers"].items():
        step = ("", "")
        if gap := gaps.get((name, above)):
            step = (
                estimate_text(from_json(gap["difference"], (gap["low"], gap["high"])), sign=True),
                {True: "yes", False: "no", None: "unknown"}[gap["significant"]],
            )
        cost, *others = [estimate_text(_kpi(entry, kpi)) for kpi in ("adjusted_cost", *_BOARD)]
        rows.append((str(entry["rank"]), name, cost, *step, *others))
        above = name
    header = (
        "Rank",
        "Controller",
        kpi_title("adjusted_cost", currency),
        titled("Above the row before", currency),
        "Significant",
        *[kpi_title(kpi, currency) for kpi in _BOARD],
    )
    caption = "Ranked by adjusted cost, which prices unserved demand and the change in the stores."
    return Table("Leaderboard", header, rows, caption, left=(0, 1, 4))


def _regret(summary: dict[str, Any]) -> Chart:
    regrets = {n: from_json(e["regret"], e["regret_interval"]) for n, e in summary["controllers"].items()}
    colours = [category_style(place)["color"] for place in range(len(regrets))]
    drawn = change_bars(titled("Extra adjusted cost", summary["currency"]), regrets, colours)
    caption = "Differences are taken seed by seed, which removes the luck that the controllers share."
    return Chart("regret", f"Adjusted cost above {summary['reference']}", drawn, caption)


def _against_offset(summary: dict[str, Any], cost: str, caption: str) -> Chart:
    currency = summary["currency"]
    drawn = figure(kpi_title("load_offset_pct", currency), kpi_title(cost, currency), 400, showlegend=True)
    for place, (name, entry) in enumerate(summary["controllers"].items()):
        x, y, style = _kpi(entry, "load_offset_pct"), _kpi(entry, cost), category_style(place)
        drawn.add_scatter(
            x=[x.mean],
            y=[y.mean],
            name=inert(shortened(name)),
            mode="markers",
            marker={"size": 12, **style},
            error_x=error_bars([x], style["color"]),
            error_y=error_bars([y], style["color"]),
        )
    title = f"{cost.replace('_', ' ').capitalize()} against offset"
    return Chart(f"{cost} against load_offset_pct", title, drawn, caption, half=True)


def _every_kpi(summary: dict[str, Any]) -> Table:
    entries = summary["controllers"].values()
    rows = [
        (name, unit(name, summary["currency"]), *[estimate_text(_kpi(entry, name)) for entry in entries])
        for name in next(iter(entries))["kpis"]
    ]
    return Table("Every KPI", ("KPI", "Unit", *summary["controllers"]), rows, left=(0, 1), folded=True)


def comparison_page(study: Study) -> Page:
    summary = study.summary()
    seeds, scenarios = summary["seeds"], summary["scenarios"]
    intro = f"Means over {describe_seeds(seeds)}. Whiskers and ± are 95 % intervals of the mean."
    if len(seeds) == 1:
        intro = "One seed gives no interval, so a difference here may be chance."
    if len(scenarios) > 1:
        intro += " The scenarios are pooled seed by seed, as if they were one run."
    cards = [
        estimate_card(
            f"{entry['rank']}. {name}", _kpi(entry, "adjusted_cost"), summary["currency"], "adjusted cost"
        )
        for name, entry in list(summary["controllers"].items())[:6]
    ]
    trade_off = [
        _against_offset(summary, "adjusted_cost", "With unserved demand and stored energy priced."),
        _against_offset(summary, "operating_cost", "Draining a store or shedding demand lowers it."),
    ]
    sections = [
        Section("Ranking", [_leaderboard(summary), _regret(summary)], intro),
        Section(
            "Cost against offset",
            trade_off,
            "Lower left is better. These intervals are not paired: two that overlap may still differ.",
        ),
        Section("Record", [_every_kpi(summary), *study.record()]),
    ]
    return Page(
        "Comparison",
        study.name,
        "; ".join([*scenarios, describe_seeds(seeds)]),
        sections,
        cards,
        study.warnings(),
        summary["notes"],
        conclusion=summary["conclusion"],
    )
