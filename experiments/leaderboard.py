"""How much of the gap between two-stage and the proven bound does each controller close?

Run it as `python -m experiments.leaderboard`.
"""

import math
from typing import Annotated

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit
from typer import Option

from controllers.registry import is_oracle
from cosim.errors import InputError
from experiments.compare.analysis import compare_controllers
from experiments.compare.result import Comparison
from experiments.output.labels import OFFSET_NOTE, kpi_titles
from experiments.output.style import MUTED, figure
from experiments.output.tables import number
from experiments.scenarios.options import Seeds, Workers
from experiments.scenarios.scenario import SEASONS
from experiments.study.charts import Figures, dots, finish, label
from experiments.study.sample import NO_SPREAD, Scenarios, Tables, about_table
from experiments.study.script import Study, main
from experiments.study.statistics import CONFIDENCE, NEGLIGIBLE, Estimate, estimate, in_words
from experiments.study.text import cell, currency, facts, markdown, pick, rows_of
from experiments.sweeps.context import describe_seeds
from experiments.sweeps.runner import raise_failures

CONTROLLERS = ("rule-based", "day-ahead", "two-stage", "lookahead", "least-cost")
SEEDS = 5

BASELINE = "two-stage"
GOAL_SHARE_PCT = 50.0
GAP_CLOSED, ABOVE_BOUND = "gap_closed_pct", "above_bound"
_UNDEFINED = Estimate(math.nan, math.nan, math.nan)
SHOWN = {
    **kpi_titles("adjusted_cost", "operating_cost", "load_offset_pct"),
    "unserved_kwh": "Unserved energy, kWh",
    **kpi_titles("unserved_h2_kg", "starts", "solve_total_s"),
}
DECIMALS = {"load_offset_pct": 2, "unserved_h2_kg": 1}

Names = Annotated[str | None, Option(metavar="A,B,C", help="With two-stage. Default: the script's list.")]


def ratio(top: ArrayLike, bottom: ArrayLike, exact: bool = False) -> Estimate:
    """Fieller's interval for a ratio of paired means; none unless `bottom` is significantly not zero."""
    y, x = np.asarray(top, dtype=float), np.asarray(bottom, dtype=float)
    if abs(x.mean()) <= NEGLIGIBLE:
        return _UNDEFINED
    value = float(y.mean() / x.mean())
    if exact:
        return Estimate(value, value, value)
    if not estimate(x).significant:
        return Estimate(value, math.nan, math.nan)
    (xx, xy), (_, yy) = np.cov(x, y) * stdtrit(len(x) - 1, (1 + CONFIDENCE) / 2) ** 2 / len(x)
    a, b, c = x.mean() ** 2 - xx, x.mean() * y.mean() - xy, y.mean() ** 2 - yy
    root = math.sqrt(max(b * b - a * c, 0))
    return Estimate(value, float((b - root) / a), float((b + root) / a))


def study(
    scenarios: Scenarios = SEASONS,
    seeds: Seeds = SEEDS,
    controllers: Names = None,
    workers: Workers = None,
) -> Tables:
    """Rank controllers on the pooled scenarios, and test the best one without foresight against the goal."""
    names = list(CONTROLLERS) if controllers is None else [name.strip() for name in controllers.split(",")]
    if BASELINE not in names:
        raise InputError(f"the gap is that between {BASELINE} and the bound, so add {BASELINE}")
    found = compare_controllers(scenarios, names, seeds=seeds, over="seeds", bound=True, workers=workers)
    raise_failures(found.runs)
    return tabulate(found)


def tabulate(found: Comparison) -> Tables:
    per_seed = found.per_seed.assign(
        unserved_kwh=found.per_seed["unserved_electric_kwh"] + found.per_seed["unserved_heat_kwh"],
        starts=found.per_seed["electrolyzer_starts"] + found.per_seed["fuel_cell_starts"],
    )
    kpis = list(SHOWN)
    values = {
        name: rows_of(per_seed, controller=name).set_index("seed")[kpis]
        for name in found.leaderboard["controller"]
    }
    # The comparison knows which controllers no seed can change: their intervals have no width.
    costs = rows_of(found.means, kpi="adjusted_cost")
    fixed = set(costs.loc[costs["high"] == costs["low"], "controller"])
    board = found.leaderboard.set_index("controller")
    bounds = board[["bound", "best"]]
    gap = values[BASELINE]["adjusted_cost"] - bounds["bound"][BASELINE]
    means, differences = [], []
    for name, own in values.items():
        change, exact = own - values[BASELINE], {name, BASELINE} <= fixed
        above = own["adjusted_cost"] - bounds["bound"][name]
        share = ratio(100 * (gap - above), gap, exact)
        means += [(name, kpi, *estimate(own[kpi], name in fixed)) for kpi in kpis]
        means.append(
            (
                name,
                ABOVE_BOUND,
                *Estimate(*board.loc[name, [ABOVE_BOUND + end for end in ("", "_low", "_high")]]),
            )
        )
        means.append((name, GAP_CLOSED, *(share if gap.mean() > 0 else _UNDEFINED)))
        differences += [(name, kpi, *estimate(change[kpi], exact)) for kpi in kpis]
    numbers = ["kpi", "mean", "low", "high"]
    tables = {
        "means": pd.DataFrame(means, columns=["controller", *numbers]),
        "differences": pd.DataFrame(differences, columns=["change", *numbers]),
    }
    notes = [found.conclusion, *found.prices, *found.notes, *[NO_SPREAD] * (len(fixed) == len(values))]
    return tables | {
        "goal": goal(tables["means"], tables["differences"]),
        "bound": bounds.reset_index(),
        "per_seed": per_seed[["controller", "seed", *kpis]],
        "about": about_table(found.currency, describe_seeds(found.seeds), found.scenarios, notes),
    }


def goal(means: pd.DataFrame, differences: pd.DataFrame) -> pd.DataFrame:
    """Each condition is judged on the mean. `certain` says that its whole interval gives the same answer."""
    ranked = rows_of(means, kpi="adjusted_cost").sort_values("mean", kind="stable")["controller"]
    best = next(name for name in ranked if not is_oracle(name))
    share, changes = pick(means, controller=best, kpi=GAP_CLOSED), rows_of(differences, change=best)
    conditions = (
        ("Gap closed, %", share, "at least", GOAL_SHARE_PCT),
        ("Change in unserved electricity and heat, kWh", pick(changes, kpi="unserved_kwh"), "at most", 0.0),
        ("Change in unserved hydrogen, kg", pick(changes, kpi="unserved_h2_kg"), "at most", 0.0),
    )
    rows = []
    for name, value, sense, limit in conditions:
        met, *ends = [(v - limit if sense == "at least" else limit - v) >= -NEGLIGIBLE for v in value]
        rows.append((best, name, sense, limit, *value, met, not math.isnan(value.low) and ends == [met, met]))
    columns = ["controller", "condition", "sense", "limit", "mean", "low", "high", "met", "certain"]
    return pd.DataFrame(rows, columns=columns)


def summary(tables: Tables) -> list[str]:
    means, conditions = tables["means"], tables["goal"]
    best = conditions["controller"].iloc[0]
    share = pick(means, controller=best, kpi=GAP_CLOSED)
    bound, found = rows_of(tables["bound"], controller=BASELINE)[["bound", "best"]].iloc[0]
    money, above = (
        currency(tables),
        {name: pick(means, controller=name, kpi=ABOVE_BOUND) for name in (best, BASELINE)},
    )
    lead = (
        f"Even with perfect foresight the adjusted cost cannot be below {number(bound, 0)} {money}, and the "
        f"best schedule found costs {number(found, 0)}. The best controller without foresight, {best}, is "
        f"{in_words(above[best], money).replace('+', '')} above that bound."
    )
    if best != BASELINE and not math.isnan(share.mean):
        lead += (
            f" The paper's {BASELINE} controller is {number(above[BASELINE].mean, 0)} above it, so {best} "
            f"closes {in_words(share, '%').replace('+', '')} of the gap."
        )

    def interval(value: Estimate, decimals: int) -> str:
        text = number(value.mean, decimals)
        wide = round(value.high - value.low, decimals) > 0
        return text + (f" ({value.low:,.{decimals}f} to {value.high:,.{decimals}f})" if wide else "")

    board = [
        (
            name,
            cell(means, 0, controller=name, kpi=ABOVE_BOUND),
            cell(tables["differences"], 0, change=name, kpi="adjusted_cost"),
            interval(pick(means, controller=name, kpi=GAP_CLOSED), 1),
            *(cell(means, DECIMALS.get(kpi, 0), controller=name, kpi=kpi) for kpi in SHOWN),
        )
        for name in means["controller"].unique()
    ]
    verdicts = [
        (
            row.condition,
            f"{row.sense} {row.limit:g}",
            interval(Estimate(row.mean, row.low, row.high), 2),
            ("met" if row.met else "not met") + ("" if row.certain else ", on the mean only"),
        )
        for row in conditions.itertuples()
    ]
    return [
        lead,
        f"The goal of closing {GOAL_SHARE_PCT:g} % of the gap between {BASELINE} and the bound, with no more "
        "unserved energy, is "
        f"**{'met' if conditions['met'].all() else 'not met'}**"
        f"{'' if conditions['certain'].all() else ', judged on the means'}.",
        markdown((f"{best} against {BASELINE}", "Goal", "Measured", "Verdict"), verdicts, (0, 1, 3)),
        f"Costs are in {currency(tables)}. The gap's interval is Fieller's, from the paired seeds. The best "
        "is picked on the runs that it is judged on. Solving times depend on the computer. " + OFFSET_NOTE,
        markdown(
            (
                "Controller",
                "Above the bound",
                f"Adjusted cost less {BASELINE}",
                "Gap closed, %",
                *SHOWN.values(),
            ),
            board,
        ),
    ]


def figures(tables: Tables) -> Figures:
    means = tables["means"]
    names = list(means["controller"].unique())
    drawn = figure(1, 2, height_in=1.5 + 0.3 * len(names), sharey=True, width_ratios=(5, 2))
    panels = (
        ("Adjusted cost above the bound", currency(tables), rows_of(means, kpi=ABOVE_BOUND)),
        ("Unserved energy", "kWh", rows_of(means, kpi="unserved_kwh")),
    )
    for axes, (title, unit, rows) in zip(drawn.axes, panels, strict=True):
        dots(axes, names, {"mean": rows.assign(low=rows["low"].clip(lower=0.0))})
        label(axes, title, unit)
    bound, best = rows_of(tables["bound"], controller=BASELINE)[["bound", "best"]].iloc[0]
    drawn.axes[0].axvspan(0, best - bound, color=MUTED, alpha=0.2, linewidth=0)
    caption = (
        f"Means over {facts(tables, 'seeds')[0]}, with 95 % intervals. The optimum with perfect foresight "
        "lies in the shaded band, between the proven bound and the best schedule found."
    )
    return {"leaderboard": finish(drawn, caption)}


STUDY = Study("leaderboard", study, summary, figures)

if __name__ == "__main__":
    main(STUDY)
