"""The studies' arithmetic and verdicts, on numbers whose answers are known."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments import leaderboard, sequences
from experiments.study import paper
from experiments.study.statistics import Estimate
from experiments.study.text import percent


@pytest.mark.parametrize(
    ("claimed", "ours", "verdict", "reason"),
    [
        (-4.0, (-3.0, -3.5, -2.5), paper.REPRODUCED, "like size"),
        (-4.0, (-1.0, -1.5, -0.5), paper.NOT_REPRODUCED, "0.25 times"),
        (-4.0, (-9.0, -9.5, -8.5), paper.NOT_REPRODUCED, "2.2 times"),
        (-4.0, (4.0, 3.0, 5.0), paper.NOT_REPRODUCED, "opposite"),
        (-4.0, (-4.0, -9.0, 1.0), paper.UNDECIDED, "holds zero"),
        (-4.0, (-0.5, -2.0, 1.0), paper.NOT_REPRODUCED, "no significant"),
        (-4.0, (-4.0, math.nan, math.nan), paper.UNDECIDED, "no interval"),
        (math.nan, (1.0, -1.0, 3.0), paper.UNDECIDED, "holds zero"),
        (math.nan, (2.0, 1.0, 3.0), paper.REPRODUCED, "same sign"),
        (math.nan, (-2.0, -3.0, -1.0), paper.NOT_REPRODUCED, "opposite"),
    ],
)
def test_an_effect_needs_the_papers_sign_and_size(claimed, ours, verdict, reason):
    found = paper.effect("summer", "claim", claimed, Estimate(*ours))
    assert found.verdict == verdict and reason in found.reason


@pytest.mark.parametrize(
    ("ours", "verdict", "reason"),
    [
        ((0.5, 0.2, 0.8), paper.REPRODUCED, "within"),
        ((0.0, -3.0, 3.0), paper.UNDECIDED, "crosses"),
        ((-3.0, -4.0, -2.0), paper.NOT_REPRODUCED, "beyond"),
    ],
)
def test_a_wide_interval_never_reproduces_no_change(ours, verdict, reason):
    found = paper.no_change("summer", "claim", 0.0, Estimate(*ours), 1.5)
    assert found.verdict == verdict and reason in found.reason


def test_the_papers_tables_give_its_own_headlines():
    """It quotes the saving against the cost with sequences, and the fall in offset in points."""
    rises = [
        paper.change_pct(paper.NO_SEQUENCES[season].operating_cost, row.operating_cost)
        for season, row in paper.TWO_STAGE.items()
    ]
    assert round(max(rises), 1) == 4.4
    for season, row in paper.TWO_STAGE.items():
        assert round(paper.DAY_AHEAD[season].load_offset_pct - row.load_offset_pct) == 14


def test_a_saving_stays_negative_on_a_site_that_earns_money():
    table = pd.DataFrame(
        {"mean": [-10.0, 1.0], "low": [-20.0, 1.0], "high": [0.0, 1.0], "base": [-200.0, 0.0]}
    )
    shares = percent(table)[["mean", "low", "high"]]
    assert shares.iloc[0].tolist() == [-5, -10, 0] and shares.iloc[1].isna().all()


def test_crossflows_count_only_what_overlaps():
    flows = pd.DataFrame(
        {
            "battery_kw": [-50, -300, 20, 80, -40, 90],
            "electrolyzer_kw": [100, 100, 0, 0, 0, 100],
            "fuel_cell_kw": [0, 0, 60, 60, 60, 0],
        }
    )
    assert sequences.crossflows_kwh(flows, 0.5) == (75, 40)


def test_the_ends_of_a_ratios_interval_are_where_a_t_test_turns():
    rng = np.random.default_rng(0)
    gap = rng.normal(100, 15, 6)
    closed = 0.6 * gap + rng.normal(0, 8, 6)
    found = leaderboard.ratio(closed, gap)
    assert found.low < found.mean == pytest.approx(closed.sum() / gap.sum()) and found.mean < found.high
    for end in found[1:]:
        assert stats.ttest_1samp(closed - end * gap, 0).pvalue == pytest.approx(0.05)
    assert math.isnan(leaderboard.ratio([1, 2, 3], [-5, 1, 7]).low)


@pytest.mark.parametrize(
    ("changed", "met"),
    [
        ({}, [True] * 3),
        ({"share": 49.0}, [False, True, True]),
        ({"share": math.nan}, [False, True, True]),
        ({"unserved_kwh": 0.1}, [True, False, True]),
        ({"unserved_h2_kg": 0.1}, [True, True, False]),
        ({"load_offset_pct": 50.0}, [True] * 3),
    ],
)
def test_the_goal_judges_the_best_controller_without_foresight(changed, met):
    given = {"share": 60.0, "unserved_kwh": 0.0, "unserved_h2_kg": 0.0, "load_offset_pct": 0.5} | changed
    costs = {"two-stage": 200, "oracle": 100, "oracle+adaptive": 99, "mine": 140}
    rows = [(name, "adjusted_cost", cost) for name, cost in costs.items()]
    rows.append(("mine", leaderboard.GAP_CLOSED, given.pop("share")))
    means = pd.DataFrame(rows, columns=["controller", "kpi", "mean"])
    differences = pd.DataFrame({"change": "mine", "kpi": list(given), "mean": list(given.values())})
    goal = leaderboard.goal(*(t.assign(low=t["mean"], high=t["mean"]) for t in (means, differences)))
    assert set(goal["controller"]) == {"mine"} and goal["met"].tolist() == met
