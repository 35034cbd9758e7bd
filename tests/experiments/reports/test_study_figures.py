"""The numbers that a study's figures plot are the study's."""

import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cosim import Command, InputError
from experiments import attribute_errors, load_scenario, report_figures, run_sweep, write_report

CAPACITY = "plant.battery.capacity_kwh"
COARSE = {"time.control_step_s": 3600, "time.plant_step_s": 900}
T_95_OF_TWO = 12.7062


class FailsWhenSmall:
    def start(self, model, costs):
        if model.battery.capacity_kwh < 600:
            raise RuntimeError("too small")

    def step(self, observation, forecast):
        return Command()


def test_a_comparison_plots_its_regrets_and_means(compared):
    folder, result = compared
    figures, board = report_figures(folder), result.leaderboard
    bars = figures["regret"].data[0]
    assert_allclose(bars.x, board.regret)
    assert bars.error_x.array[1] == pytest.approx(board.regret_high[1] - board.regret[1])
    points = figures["adjusted_cost against load_offset_pct"].data
    assert_allclose([(p.x[0], p.y[0]) for p in points], board[["load_offset_pct", "adjusted_cost"]])


def test_a_waterfall_runs_from_the_baseline_to_the_total(tmp_path, monkeypatch):
    result = attribute_errors(load_scenario("summer", COARSE), "rule-based", seeds=1, out=tmp_path, workers=1)
    figures, runs = report_figures(tmp_path), result.runs.set_index("variant")
    for kpi in ("adjusted_cost", "load_offset_pct"):
        bars, marks = figures[kpi].data
        assert bars.base[0] == marks.x[0] == pytest.approx(runs.at["baseline", kpi])
        assert bars.base[3] == pytest.approx(runs.at["linearization only", kpi])
        assert bars.base[4] + bars.x[4] == pytest.approx(marks.x[-1])
        assert marks.x[-1] == pytest.approx(runs.at["both", kpi])
        assert not any(marks.error_x.array)
    assert sum(figures["by_series"].data[0].x) == pytest.approx(figures["adjusted_cost"].data[0].x[3])
    assert "unserved_electric_kwh" not in figures

    # The first release stored the model error whole.
    stored = json.loads((tmp_path / "summary.json").read_bytes())
    del stored["linearization_parts"], stored["linearization_intervals"]
    monkeypatch.setattr("experiments.reports.folder.StudyFolder.summary", lambda _: stored)
    whole = report_figures(tmp_path)["adjusted_cost"]
    assert whole.layout.yaxis.ticktext[1].startswith("Model error")
    assert whole.data[0].x[0] == pytest.approx(sum(figures["adjusted_cost"].data[0].x[:3]))
    write_report(tmp_path, tmp_path / "page.html")
    assert "<h1>rule-based on summer</h1>" in (tmp_path / "page.html").read_text("utf-8")


def test_a_sweep_averages_seeds_and_nothing_else(tmp_path):
    vary = {CAPACITY: [2000, 500], "plant.tank.volume_m3": [5, 6], "time.window_h": [1, 2, 3]}
    sweep = {"controllers": ["rule-based"], "seeds": 2, "vary": vary, "set": COARSE}
    table = run_sweep(sweep, out=tmp_path, workers=1)
    figure = report_figures(tmp_path)[f"adjusted_cost against {CAPACITY}"]
    costs = table.groupby(["time.window_h", "plant.tank.volume_m3", CAPACITY]).adjusted_cost
    assert [trace.name for trace in figure.data] == [f"plant.tank.volume_m3 = {v}" for v in (5, 6)]
    assert figure.data[0].x == (500, 2000)
    assert_allclose(figure.data[1].y, costs.mean()[1, 6])
    assert_allclose(figure.data[1].error_y.array, T_95_OF_TWO * costs.sem()[1, 6], rtol=1e-4)
    data, layout = figure.layout.updatemenus[0].buttons[2].args
    assert_allclose(data["y"][0], costs.mean()[3, 5])
    assert layout["xaxis.title.text"].endswith("time.window_h = 3")


def test_a_failed_point_is_a_gap_and_is_announced(tmp_path):
    sweep = {"controllers": [FailsWhenSmall()], "vary": {CAPACITY: [500, 1000]}}
    with pytest.warns(RuntimeWarning):
        table = run_sweep(sweep, out=tmp_path / "sweep", workers=1)
    line = report_figures(tmp_path / "sweep")[f"adjusted_cost against {CAPACITY}"].data[0]
    assert_allclose(line.y, [np.nan, table.adjusted_cost[1]])
    write_report(tmp_path / "sweep", tmp_path / "sweep.html")
    html = (tmp_path / "sweep.html").read_text("utf-8")
    assert "1 of 2 runs failed" in html
    assert "too small" in html


def test_two_currencies_never_share_an_axis(tmp_path):
    sweep = {"controllers": ["rule-based"], "vary": {"costs.currency": ["CNY", "EUR"], CAPACITY: [500, 1000]}}
    run_sweep(sweep, out=tmp_path, workers=1)
    figure = report_figures(tmp_path)[f"adjusted_cost against {CAPACITY} in EUR"]
    assert (len(figure.data), figure.layout.yaxis.title.text) == (1, "Adjusted cost (EUR)")


@pytest.mark.parametrize("content", [None, "", "{}", "[1]"])
def test_a_damaged_summary_is_bad_input(compared, tmp_path, content):
    summary = shutil.copytree(compared[0], tmp_path / "copy") / "summary.json"
    if content is None:
        summary.unlink()
    else:
        summary.write_text(content)
    with pytest.raises(InputError, match=r"copy.*missing or damaged"):
        report_figures(tmp_path / "copy")


def test_a_study_object_is_pointed_to_its_folder(compared):
    with pytest.raises(InputError, match="out=FOLDER"):
        report_figures(compared[1])
