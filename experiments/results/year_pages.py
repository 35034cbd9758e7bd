"""The words and figures of the sections on the measured years. They read the tables alone."""

from collections.abc import Callable, Iterable, Sequence

import pandas as pd

from experiments.attribute.design import BOTH, FITTED_PLANT, IDEAL, PLANT_ONLY
from experiments.output.labels import kpi_titles
from experiments.output.style import figure
from experiments.results.years import BASELINE, LEAD, SHOWN, WITH, WITHOUT
from experiments.study.charts import Figures, dots, finish, label
from experiments.study.sample import Tables
from experiments.study.statistics import NEGLIGIBLE, Estimate, rounded
from experiments.study.text import about, changed, markdown, percent, pick, rows_of

_ERRORS = {
    "curvature": "curvature",
    "coefficients": "the coefficients",
    "dynamics": "dynamics",
    "forecast": "forecast error",
}
_RUNS = {
    BOTH: "learned forecasts",
    PLANT_ONLY: "perfect forecasts",
    IDEAL: "linear plant, the paper's lines",
    FITTED_PLANT: "true plant, best lines",
}
_INTERVALS = "Whiskers are 95 % intervals from the variation between weeks."


def _shares(tables: Tables, site: str) -> dict[str, Estimate]:
    """Each change at a site, in per cent."""
    rows = percent(rows_of(tables["changes"], site=site))
    return {name: pick(rows, change=name) for name in rows["change"]}


def _sites(tables: Tables) -> list[str]:
    return list(tables["changes"]["site"].unique())


def _listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def _by_site(tables: Tables, sentence: Callable[[dict[str, Estimate]], str]) -> str:
    return "\n".join(f"- **{site}:** {sentence(_shares(tables, site))}" for site in _sites(tables))


def _details(tables: Tables, what: str, titles: Callable[[str], str] = str.capitalize) -> list[str]:
    """For each site, the changes in money and per cent, and then the runs behind them."""
    blocks = []
    for site in _sites(tables):
        rows, shares = rows_of(tables["changes"], site=site), _shares(tables, site)
        money = rows["currency"].iloc[0]
        totals = rows_of(tables["totals"], site=site).set_index("variant")[list(SHOWN)]
        changes = [
            (
                titles(name),
                _size(pick(rows, change=name)),
                _size(share),
                "undecided" * (_undecided(share) and name not in totals.index),
            )
            for name, share in shares.items()
            if name != LEAD
        ]
        totals = totals.loc[:, (totals.abs() >= 0.5).any()]
        runs = [
            (_RUNS.get(name, name), *(about(round(value), 4) for value in row))
            for name, row in totals.iterrows()
        ]
        blocks += [
            f"## {site}",
            markdown((what, f"{money} a year", "%", ""), changes, (0, 3)),
            f"These are the runs' totals, with costs in {money}:",
            markdown(("Run", *kpi_titles(*totals).values()), runs),
        ]
    return blocks


def _undecided(value: Estimate) -> bool:
    return not value.significant and (abs(value.mean) > NEGLIGIBLE or value.high > NEGLIGIBLE)


def _size(value: Estimate, sign: bool = True) -> str:
    """With two digits where there is no interval to round to."""
    if value.high - value.mean > NEGLIGIBLE:
        return rounded(value, sign)
    return "+" * (sign and value.mean > NEGLIGIBLE) + about(value.mean)


def _panels(
    tables: Tables, names: Callable[[str], Sequence[str]], x: str, caption: str, name: str
) -> Figures:
    """A panel for each site, one above the other, each with its own scale."""
    sites = _sites(tables)
    sizes = [len(names(site)) for site in sites]
    height_in = 0.7 + 0.2 * sum(sizes) + 0.62 * len(sites)
    drawn = figure(len(sites), 1, height_in=height_in, height_ratios=[size + 0.5 for size in sizes])
    for axes, site in zip(drawn.axes, sites, strict=True):
        shares = _shares(tables, site)
        dots(axes, names(site), {"change": pd.DataFrame([shares[each] for each in names(site)])})
        label(axes, site, x * (site == sites[-1]))
    return {name: finish(drawn, f"{caption} {_INTERVALS} Each site has its own scale.")}


def errors_summary(tables: Tables) -> list[str]:
    def sentence(shares: dict[str, Estimate]) -> str:
        found = sorted((name for name in _ERRORS if name in shares), key=lambda name: -abs(shares[name].mean))
        decided = [f"{_size(shares[n], False)} % to {_ERRORS[n]}" for n in found if not _undecided(shares[n])]
        text = f"Of its cost, two-stage owes {_listed(decided)}." if decided else ""
        if undecided := [f"{_ERRORS[n]} ({_size(shares[n])} %)" for n in found if _undecided(shares[n])]:
            text += f" The effect of {_listed(undecided)} is undecided."
        if "curvature" not in shares:
            text += " Its stacks are straight lines, so the other three do not arise."
        return text.strip()

    answer = (
        "Two-stage takes each stack for a straight line. *Curvature* is what even the best lines miss, the "
        "*coefficients* are the paper's lines against the best ones, and *dynamics* are temperature, wear "
        f"and a booster for refuelling.\n\n{_by_site(tables, sentence)}"
    )
    return [answer, *_details(tables, "Source of error")]


def errors_figures(tables: Tables) -> Figures:
    return _panels(
        tables,
        lambda site: [name for name in _ERRORS if name in _shares(tables, site)],
        "Change in the year's cost (% of two-stage's)",
        "Right of zero, the error costs money.",
        "errors",
    )


def _paired_summary(tables: Tables, opening: str, subject: str) -> list[str]:
    def sentence(shares: dict[str, Estimate]) -> str:
        bare, local = changed(shares[WITHOUT], "the cost"), changed(shares[WITH], "the cost")
        return f"{WITHOUT.capitalize()}, {subject} {bare}. {WITH.capitalize()}, it {local}."

    return [f"{opening}\n\n{_by_site(tables, sentence)}", *_details(tables, "Change")]


def rolling_summary(tables: Tables) -> list[str]:
    return _paired_summary(tables, "This is two-stage against day-ahead.", "correcting the plan")


def rolling_figures(tables: Tables) -> Figures:
    x, caption = "Change in the year's cost from day-ahead to two-stage (%)", "Left of zero, correcting pays."
    return _panels(tables, lambda _: (WITHOUT, WITH), x, caption, "rolling_stage")


def sequences_summary(tables: Tables) -> list[str]:
    opening = (
        "Two rules of the paper, called operation sequences, bar the battery from discharging while the "
        "electrolyzer runs and from charging while the fuel cell runs. This is two-stage with them against "
        "two-stage without them."
    )
    return _paired_summary(tables, opening, "keeping the rules")


def sequences_figures(tables: Tables) -> Figures:
    x, caption = "Change in the year's cost when the rules are kept (%)", "Left of zero, the rules pay."
    return _panels(tables, lambda _: (WITHOUT, WITH), x, caption, "operation_sequences")


def _ranked(shares: dict[str, Estimate]) -> list[str]:
    return [name for name in shares if name != LEAD and not name.endswith(f"against {BASELINE}")]


def ranking_summary(tables: Tables) -> list[str]:
    def sentence(shares: dict[str, Estimate]) -> str:
        first, second, *_ = names = _ranked(shares)
        verdict = f"The cheapest is {first}, and the next costs {_size(shares[LEAD], False)} % more."
        if not shares[LEAD].significant:
            verdict = f"Whether {first} or {second} is the cheapest is undecided."
        above = _listed(f"{_size(shares[name], False)} % for {name}" for name in names)
        return f"{verdict} The cost lies above the bound by {above}."

    bounds = rows_of(tables["changes"], change=BASELINE)
    amounts = _listed(f"{about(row.base, 3)} {row.currency}" for row in bounds.itertuples())
    answer = (
        "The *bound* is a cost that no controller could beat, even with perfect foresight, so none can be "
        f"expected to reach it. For the years below it is about {amounts}, in that order. *No action* leaves "
        f"the battery and the stacks idle.\n\n{_by_site(tables, sentence)}"
    )
    return [
        answer,
        *_details(tables, "Cost", lambda name: name + " above the bound" * (" against " not in name)),
    ]


def ranking_figures(tables: Tables) -> Figures:
    x = "The year's cost above the bound (%)"
    caption = "No controller can reach below zero, even with perfect foresight."
    return _panels(tables, lambda site: _ranked(_shares(tables, site)), x, caption, "leaderboard")
