import json
import math
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

from cosim import Command
from cosim.errors import InputError
from experiments import RunsFailed, compare_controllers
from experiments.sweeps import read_manifest


def costs(scenario, controller, seeds):
    return [scenario.with_changes({"seed": seed}).run(controller).kpis["adjusted_cost"] for seed in seeds]


def test_means_and_paired_intervals_agree_with_separate_runs_and_scipy(site):
    result = compare_controllers(
        site, ["my.py:Wasteful", "economic+adaptive", "my.py:Boiler"], seeds=[2, 4, 7]
    )
    wasteful, boiler = (costs(site, name, [2, 4, 7]) for name in ("my.py:Wasteful", "my.py:Boiler"))
    board = result.leaderboard.set_index("controller")
    assert board["adjusted_cost"].is_monotonic_increasing and list(board["rank"]) == [1, 2, 3]
    assert board["adjusted_cost"]["my.py:Boiler"] == pytest.approx(sum(boiler) / 3)
    assert result.reference == board.index[0] and board["regret"].iloc[0] == 0
    gaps = result.differences.set_index(["controller", "against", "kpi"])
    gap, test = gaps.loc["my.py:Wasteful", "my.py:Boiler", "adjusted_cost"], stats.ttest_rel(wasteful, boiler)
    assert (gap["low"], gap["high"]) == pytest.approx(tuple(test.confidence_interval(0.95)))
    assert gap["significant"] == (test.pvalue < 0.05)


def test_the_oracle_runs_once_and_is_the_reference(site):
    result = compare_controllers(site, ["my.py:Boiler", "oracle"], seeds=3, out="out")
    assert len(list(Path("out/runs").iterdir())) == 3 + 1
    (oracle,) = costs(site, "oracle", [2])
    regret = result.leaderboard.set_index("controller")["regret"]["my.py:Boiler"]
    assert (result.reference, regret) == (
        "oracle",
        pytest.approx(sum(costs(site, None, range(3))) / 3 - oracle),
    )
    manifest = read_manifest("out")
    assert manifest["kind"] == "comparison" and "leaderboard.png" in manifest["files"]
    assert (
        pd.read_csv("out/leaderboard.csv")["controller"].tolist() == result.leaderboard["controller"].tolist()
    )

    noisy = site.with_changes({"plant.sensors.soc_noise": 0.01})
    assert compare_controllers(noisy, ["oracle"], seeds=2).runs.attrs["runs"] == 2


def test_scenarios_are_summed_seed_by_seed_and_offsets_keep_their_definition(site, write_site):
    other = write_site("other.csv", load_kw=400, heat_kw=10, pv_kw=300)
    row = compare_controllers([site, other], ["my.py:Boiler"], seeds=2).per_seed.iloc[1]
    small, large = (scenario.with_changes({"seed": 1}).run().kpis for scenario in (site, other))
    assert row["adjusted_cost"] == pytest.approx(small["adjusted_cost"] + large["adjusted_cost"])
    assert row["load_offset_pct"] == pytest.approx(
        (145 * small["load_offset_pct"] + 410 * large["load_offset_pct"]) / 555
    )
    assert row["peak_import_kw"] == max(small["peak_import_kw"], large["peak_import_kw"])
    assert row["final_soc"] == pytest.approx(0.5)
    with pytest.raises(InputError, match="cannot be added"):
        compare_controllers([site, other.with_changes({"costs.currency": "EUR"})], ["rule-based"])
    with pytest.raises(InputError, match="are the same"):
        compare_controllers([site, site], ["rule-based"])


def test_a_controller_that_fails_on_some_seeds_gets_no_mean(site):
    class Fussy:
        def step(self, observation, forecast):
            return Command(boiler_kw=math.nan if forecast.day_ahead.load_kw[0] > 100 else 50)

    with pytest.warns(RuntimeWarning, match="boiler_kw = nan"):
        result = compare_controllers(site, [Fussy(), "my.py:Boiler"], seeds=6)
    assert set(result.runs.query("controller == 'Fussy'")["status"]) == {"complete", "failed"}
    assert list(result.to_dict()["controllers"]) == ["my.py:Boiler"]
    assert any("Fussy is not ranked" in note for note in result.notes)
    with pytest.raises(RunsFailed):
        compare_controllers(site, ["my.py:Raises"], seeds=1)


class Follows:
    """Two of these with opposite signs are equally good, and differ on every seed."""

    def __init__(self, sign):
        self.sign = sign

    def step(self, observation, forecast):
        return Command(boiler_kw=120 + self.sign * (forecast.intraday.load_kw[0] - 100))


def test_the_conclusion_is_honest_about_significance(site):
    assert "is not significant" in compare_controllers(site, [Follows(1), Follows(-1)], seeds=5).conclusion
    pair = ["my.py:Boiler", "my.py:Wasteful"]
    one = compare_controllers(site, pair, seeds=1)
    assert "One seed cannot tell" in one.conclusion and one.differences["low"].isna().all()
    exact = compare_controllers(site.with_changes({"forecast.model": "perfect"}), pair, seeds=4)
    assert "+20.00 CNY. The seed changes none" in exact.conclusion  # 10 kW for 4 h at 0.5
    assert exact.runs.attrs["runs"] == 2
    tie = compare_controllers(site, {"a": pair[0], "b": pair[0]}, seeds=2)
    assert "tie" in tie.conclusion and list(tie.leaderboard["rank"]) == [1, 1]


def test_the_command_line(site, cosim):
    common = ["compare", "--profiles", "site.csv", "--seeds", 2, "--seed", 3, "--controllers"]
    status, output, _ = cosim(*common, "my.py:Wasteful, my.py:Boiler", "--json")
    kpis = json.loads(output)["controllers"]["my.py:Boiler"]["kpis"]
    assert (status, kpis["adjusted_cost"]) == (0, pytest.approx(sum(costs(site, None, [3, 4])) / 2))
    status, output, error = cosim(*common, "my.py:Raises,my.py:Boiler,rule-based")
    assert status == 1 and "Regret against" in output and error.count("2 of 6 runs failed") == 1
    status, _, error = cosim(*common, "rule-based,rule-based")
    assert status == 2 and "more than once" in error
