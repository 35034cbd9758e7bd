import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cosim import load_run
from experiments import read_results, run_sweep


def test_every_combination_runs_with_the_settings_its_row_names(sweep_file):
    vary = 'forecast.error_scale = [0.5, 2]\n"plant.linear_devices" = [[], ["tank"]]'
    table = run_sweep(
        sweep_file('controllers = ["rule-based", "my.py:Boiler"]\nseeds = [3, 8]', vary), out="out"
    )
    labels = table[["forecast.error_scale", "plant.linear_devices", "controller", "seed"]]
    product = itertools.product([0.5, 2], ["[]", '["tank"]'], ["rule-based", "my.py:Boiler"], [3, 8])
    assert list(labels.itertuples(index=False, name=None)) == list(product)
    assert len(list(Path("out/runs").iterdir())) == 16
    for row in table.iloc[::3].to_dict("records"):
        run = load_run(Path("out", row["file"]))
        assert run.scenario["forecast"]["error_scale"] == row["forecast.error_scale"]
        assert json.dumps(run.scenario["plant"]["linear_devices"]) == row["plant.linear_devices"]
        assert run.scenario["controller"]["name"].endswith(row["controller"])
        assert (run.seed, run.kpis["adjusted_cost"]) == (row["seed"], row["adjusted_cost"])
    pd.testing.assert_frame_equal(read_results("out"), table, check_exact=True)


def test_a_dict_takes_objects_and_arrays_and_keeps_nothing_on_disk(site):
    before = set(Path().rglob("*"))
    vary = {"profiles.price_buy": np.array([0.25, 1.0])}
    table = run_sweep({"scenario": site, "set": {"forecast.model": "perfect"}, "vary": vary})
    grid_kwh = site.with_changes({"forecast.model": "perfect"}).run().plant["grid_kw"].sum() / 4
    assert list(table["cost_grid"]) == pytest.approx([0.25 * grid_kwh, grid_kwh])
    assert set(Path().rglob("*")) == before


def test_paths_are_relative_to_the_sweep_file(sweep_file, tmp_path, monkeypatch):
    Path("mine.toml").write_text("seed = 5")
    Path("stack.toml").write_text("[plant.fuel_cell]\nenabled = false")
    vary = 'plant.fuel_cell.parameters = ["stack.toml"]'
    sweep_file('scenario = "mine.toml"\ncontrollers = "my.py:Boiler"\nseeds = 2', vary)
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    table = run_sweep(tmp_path / "sweep.toml")
    assert table[["scenario", "seed", "status"]].to_numpy().tolist() == [
        ["mine", s, "complete"] for s in (5, 6)
    ]


@pytest.mark.parametrize(
    ("top", "vary", "message"),
    [
        ("seed = 2", "", "Did you mean 'seeds'"),
        ("days = 2", "", "goes under [set] or [vary]"),
        ("seeds = 0", "", "seeds = 0"),
        ("seeds = true", "", "seeds = True"),
        ("seeds = [1, 1]", "", "lists 1 more than once"),
        ("seeds = 1000000000000", "", "the limit is 100,000"),
        ("seeds = 60000", "days = [1, 2]", "120,000 runs"),
        ("seeds = 2", "seed = [1, 2]", "not both"),
        ("controllers = []", "", "controllers is empty"),
        ("controllers = [3]", "", "neither a name nor"),
        ("controllers = ['rule-based', 'two-stag']", "", "Did you mean 'two-stage'"),
        ("controllers = ['rule-based', 'my.py:Boilr']", "", "Did you mean 'Boiler'"),
        ("scenarios = ['summer', 'wintr']", "", "Did you mean 'winter'"),
        ("scenarios = ['summer', 'winter']", "", "summer and winter are the same"),
        ("", "seeds = [1, 2]", "Move it above"),
        ("", "forecast.error_scale = 2", "must be a list"),
        ("", "forecast.error_scale = []", "is empty"),
        ("", "forecast.error_scale = [1, 1.0]", "more than once"),
        ("", "forecast.error_scale = [1, -1]", "forecast.error_scale = -1"),
        ("", "forecast.error_scal = [1]", "Did you mean 'error_scale'"),
        ("", "forecast.model = ['noisy', 'file']", "needs recorded forecasts"),
        ("", "profiles.file = ['site.csv']", "Keep one"),
        ("", "days = [1, 2]", "does not hold"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(sweep_file, cosim, top, vary, message):
    status, output, error = cosim("sweep", sweep_file(top, vary), "--out", "out")
    assert (status, output) == (2, "")
    assert message in error
    assert not Path("out").exists()


def test_a_failing_run_is_listed_and_the_rest_go_on(sweep_file, cosim):
    file = sweep_file('controllers = ["my.py:Raises", "my.py:Wasteful"]')
    status, output, error = cosim("sweep", file, "--out", "out", "--json")
    document = json.loads(output)  # despite what Wasteful prints
    assert status == 1
    assert [row["status"] for row in document["rows"]] == ["failed", "complete"]
    assert document["rows"][0]["adjusted_cost"] is None
    for text in (error, document["failed"][0]["error"], read_results("out")["error"][0]):
        assert "02:00" in text and "ZeroDivisionError" in text and "(my.py, line" in text
    with pytest.warns(RuntimeWarning, match="1 of 2 runs failed"):
        run_sweep(file)
