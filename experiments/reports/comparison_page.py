"""The report of a comparison."""

from typing import Any

from experiments.compare.tables import basis, distance, leaderboard, mean_of
from experiments.output.labels import OFFSET_NOTE, floor_of, kpi_label, kpi_title, titled, unit
from experiments.output.numbers import decimals_for, number
from experiments.output.tables import Table
from experiments.reports.estimates import change_bars, error_bars, estimate_card
from experiments.reports.folder import StudyFolder
from experiments.reports.layout import category_style, figure
from experiments.reports.page import Card, Chart, Page, Section
from experiments.reports.text import inert, shortened
from experiments.study.basis import Basis
from experiments.study.statistics import estimate_text


def _regret(summary: dict[str, Any]) -> Chart:
    origin, regrets = distance(summary)
    colours = [category_style(place)["color"] for place in range(len(regrets))]
    drawn = change_bars(titled("Extra adjusted cost", summary["currency"]), regrets, colours)
    caption = "Differences are paired, which removes the luck that the controllers share."
    if "bound" in summary:
        caption = (
            "The bound knows the future, so no controller without foresight can be expected to reach it."
        )
    return Chart("regret", f"Adjusted cost above {origin}", drawn, caption)


def _against_offset(summary: dict[str, Any], cost: str, caption: str) -> Chart:
    currency = summary["currency"]
    drawn = figure(kpi_title("load_offset_pct", currency), kpi_title(cost, currency), 400, showlegend=True)
    for place, (name, entry) in enumerate(summary["controllers"].items()):
        x, y, style = mean_of(entry, "load_offset_pct"), mean_of(entry, cost), category_style(place)
        drawn.add_scatter(
            x=[x.mean],
            y=[y.mean],
            name=inert(shortened(name)),
            mode="markers",
            marker={"size": 12, **style},
            error_x=error_bars([x], style["color"], floor_of("load_offset_pct")),
            error_y=error_bars([y], style["color"]),
        )
    title = f"{kpi_label(cost)} against offset"
    return Chart(f"{cost} against load_offset_pct", title, drawn, caption, half=True)


def _every_kpi(summary: dict[str, Any]) -> Table:
    entries = summary["controllers"].values()
    rows = [
        (name, unit(name, summary["currency"]), *[estimate_text(mean_of(entry, name)) for entry in entries])
        for name in next(iter(entries))["kpis"]
    ]
    return Table("Every KPI", ("KPI", "Unit", *summary["controllers"]), rows, left=(0, 1), folded=True)


def comparison_page(study: StudyFolder) -> Page:
    summary = study.summary()
    scenarios = summary["scenarios"]
    cards = [
        estimate_card(
            f"{entry['rank']}. {name}", mean_of(entry, "adjusted_cost"), summary["currency"], "adjusted cost"
        )
        for name, entry in list(summary["controllers"].items())[:6]
    ]
    if "bound" in summary:
        bound, best = (number(summary[key], decimals_for(summary["best"])) for key in ("bound", "best"))
        title = "Proven bound" if summary["proven"] else "Bound, not proven"
        cards.insert(0, Card(title, bound, summary["currency"], f"best schedule found: {best}"))
    count = len(summary["controllers"])
    places = ", ".join(scenario.partition(":")[0] for scenario in scenarios)
    trade_off = [
        _against_offset(summary, "adjusted_cost", "With unserved demand and stored energy priced."),
        _against_offset(summary, "operating_cost", "Draining a store or shedding demand lowers it."),
    ]
    sections = [
        Section(
            "Ranking",
            [*leaderboard(summary), _regret(summary)],
            " ".join([basis(summary), *summary.get("prices", ())]),
        ),
        Section(
            "Cost against offset",
            trade_off,
            f"{OFFSET_NOTE} No rank rests on it. Intervals are not paired: two that overlap may differ.",
        ),
        Section("Record", [_every_kpi(summary), *study.record()]),
    ]
    return Page(
        "Comparison",
        f"{count} controller{'s' * (count > 1)} on {places}",
        "; ".join([*scenarios, Basis.of(summary).words]),
        sections,
        cards,
        study.warnings(),
        summary["notes"],
        conclusion=summary["conclusion"],
    )
