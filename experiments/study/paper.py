"""The numbers of doi:10.35833/MPCE.2023.001027, and the rule by which ours are held against them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from experiments.study.statistics import Estimate
from experiments.study.text import cell, markdown, pick, rows_of


class Published(NamedTuple):
    operating_cost: float  # CNY a day
    load_offset_pct: float


#: Tables IV and V. Case 2 of Table V is the two-stage row of Table IV.
DAY_AHEAD = {
    "spring": Published(1909.3, 18.18),
    "summer": Published(1052.2, 18.26),
    "autumn": Published(1805.5, 18.30),
    "winter": Published(3172.0, 18.15),
}
TWO_STAGE = {
    "spring": Published(1905.2, 4.01),
    "summer": Published(1047.1, 4.02),
    "autumn": Published(1804.2, 4.05),
    "winter": Published(3166.5, 4.00),
}
NO_SEQUENCES = {
    "spring": Published(1988.0, 4.01),
    "summer": Published(1085.4, 4.02),
    "autumn": Published(1884.3, 4.05),
    "winter": Published(3247.1, 4.00),
}
#: Section VI-A: the day-ahead schedule's cost when start-stop costs are left out of the objective.
NO_START_STOP_COSTS = {"summer": 1068.1}

REPRODUCED, NOT_REPRODUCED, ASSUMED = "reproduced", "not reproduced", "set by an assumed input"
UNDECIDED = "undecided"
SIZE_FACTOR = 2.0
SAME_COST_PCT = 1.5  # the smallest difference that the paper itself calls a saving, in section VI-A
SAME_OFFSET_POINTS = 0.1  # twice the spread of Table V's offsets over the seasons

RULE = (
    f"A level of cost or offset, and the fall in offset, is **{ASSUMED}**: the paper gives neither its "
    "profiles nor its forecast errors, ours are stand-ins, and the default errors were chosen to give "
    f"offsets near the paper's. A claimed effect is **{REPRODUCED}** if our 95 % interval lies wholly on the "
    f"paper's side of zero and our mean is within a factor of {SIZE_FACTOR:g} of any size that the paper "
    "gives. A claim of no change is reproduced if our whole interval lies within "
    f"±{SAME_COST_PCT:g} % of cost, which is the smallest difference that the paper calls a saving, or "
    f"±{SAME_OFFSET_POINTS:g} points of offset. A claim is **{UNDECIDED}** if the interval is too wide to "
    f"confirm or refute it, and otherwise **{NOT_REPRODUCED}**. That is a statement about these profiles, "
    "and no proof that the paper's number is wrong for its own."
)
_NO_INTERVAL = (UNDECIDED, "no interval")


class Finding(NamedTuple):
    scenario: str
    claim: str
    paper: float  # NaN where the paper gives a direction alone
    mean: float
    low: float
    high: float
    verdict: str
    reason: str


def change_pct(new: float, old: float) -> float:
    return 100 * (new - old) / old


def assumed(scenario: str, claim: str, paper: float, ours: Estimate, source: str) -> Finding:
    return Finding(scenario, claim, paper, *ours, ASSUMED, source)


def levels(season: str, variant: str, published: Published, means: pd.DataFrame) -> list[Finding]:
    """One row of Table IV or V beside ours. `means` has the measure `days`."""
    ours = rows_of(means, scenario=season, variant=variant)
    days = pick(ours, kpi="days").mean
    cost = Estimate(*[value / days for value in pick(ours, kpi="operating_cost")])
    offset = pick(ours, kpi="load_offset_pct")
    return [
        assumed(
            season, f"Operating cost a day, {variant}", published.operating_cost, cost, "profiles, tariff"
        ),
        assumed(season, f"Load offset, {variant}, %", published.load_offset_pct, offset, "forecast errors"),
    ]


def effect(scenario: str, claim: str, paper: float, ours: Estimate) -> Finding:
    """`paper` is NaN for a claim that something rises, by an amount that it does not give."""
    if ours.significant is None:
        verdict = _NO_INTERVAL
    elif not ours.significant and (ours.low <= paper <= ours.high or (math.isnan(paper) and ours.high > 0)):
        verdict = (UNDECIDED, "the interval holds zero and the paper's value")
    elif not ours.significant:
        verdict = (NOT_REPRODUCED, "no significant change")
    elif (ours.mean < 0) != (paper < 0):
        verdict = (NOT_REPRODUCED, "opposite sign")
    elif math.isnan(paper):
        verdict = (REPRODUCED, "same sign")
    elif 1 / SIZE_FACTOR <= ours.mean / paper <= SIZE_FACTOR:
        verdict = (REPRODUCED, "same sign, like size")
    else:
        verdict = (NOT_REPRODUCED, f"same sign, {ours.mean / paper:.2g} times the size")
    return Finding(scenario, claim, paper, *ours, *verdict)


def no_change(scenario: str, claim: str, paper: float, ours: Estimate, margin: float) -> Finding:
    if ours.significant is None:
        verdict = _NO_INTERVAL
    elif -margin <= ours.low and ours.high <= margin:
        verdict = (REPRODUCED, f"within ±{margin:g}")
    elif ours.low > margin or ours.high < -margin:
        verdict = (NOT_REPRODUCED, f"beyond ±{margin:g}")
    else:
        verdict = (UNDECIDED, f"the interval crosses ±{margin:g}")
    return Finding(scenario, claim, paper, *ours, *verdict)


def verdict_table(findings: Iterable[Finding]) -> pd.DataFrame:
    """Each claim's seasons together."""
    table = pd.DataFrame(list(findings), columns=list(Finding._fields))
    return table.iloc[pd.factorize(table["claim"])[0].argsort(kind="stable")].reset_index(drop=True)


def verdict_text(verdicts: pd.DataFrame) -> str:
    if verdicts.empty:
        return "The paper has no number for these scenarios."
    rows = []
    for row, repeated in zip(verdicts.itertuples(), verdicts["claim"].duplicated(), strict=True):
        decimals = 1 if abs(row.paper) >= 100 else 2
        paper = "rises" if math.isnan(row.paper) else f"{row.paper:,.{decimals}f}"
        ours = cell(verdicts, decimals, scenario=row.scenario, claim=row.claim)
        rows.append(("" if repeated else row.claim, row.scenario, paper, ours, row.verdict, row.reason))
    return markdown(("Claim", "Season", "Paper", "Ours", "Verdict", "Why"), rows, left=(0, 1, 4, 5))


def tally(verdicts: pd.DataFrame, claim: str) -> str:
    """A phrase, or nothing if the paper has no number for these scenarios."""
    found = rows_of(verdicts, claim=claim)
    counts = found["verdict"].value_counts()
    if len(counts) < 2:
        where = " in any season" if NOT_REPRODUCED in counts else " in every season"
        return "".join(counts.index) + where * (len(found) > 1)
    return (
        " and ".join(f"{verdict} in {count}" for verdict, count in counts.items())
        + f" of {len(found)} seasons"
    )
