"""The results' sections on the measured years."""

import numpy as np
import pandas as pd
import pytest

from cosim.errors import InputError
from experiments import find_bound, load_scenario
from experiments.results import years
from experiments.results.__main__ import results
from experiments.results.sections import MEASURED, SECTIONS
from experiments.study.text import pick


def test_without_the_files_the_years_are_skipped_and_their_tables_kept(tmp_path, capsys):
    kept = tmp_path / "out/leaderboard/changes.csv"
    kept.parent.mkdir(parents=True)
    kept.write_text("as it was")
    for data, reason in ((None, "DATA=folder"), (tmp_path, "lacks exports/aew-site-b.csv, ")):
        results(list(MEASURED), out=tmp_path / "out", force=True, data=data)
        assert reason in capsys.readouterr().out and kept.read_text() == "as it was"
    with pytest.raises(InputError, match="not a folder"):
        results(out=tmp_path / "out", force=True, data=tmp_path / "nowhere")


def test_the_published_files_give_the_composite_and_rye_loses_two_readings(shared):
    office, spot, rye = (s.profiles().to_frame() for s in years.scenarios(shared / "data").values())
    composite = pd.read_csv(shared / "data/site-2019.csv")
    for name in ("pv_kw", "load_kw", "heat_kw", "ambient_c"):
        assert np.allclose(office[name], composite[name]) and np.allclose(spot[name], composite[name])
    assert office["h2_kg_h"].sum() == composite["h2_kg_h"].sum()
    assert spot["price_buy"].iloc[0] == pytest.approx(51.00 / 1000 * 7.8 + 0.30)
    assert len(rye) == 364 * 24 and rye["load_kw"].max() < 71


def test_the_tables_hold_what_separate_runs_and_the_bound_give(tmp_path, monkeypatch):
    times = pd.date_range("2023-01-02", periods=28 * 24, freq="h", tz="UTC", name="time")
    load_kw = np.random.default_rng(0).uniform(20, 200, 28).repeat(24)
    pd.DataFrame({"load_kw": load_kw}, times).to_csv(tmp_path / "site.csv")
    changes = {"profiles.file": tmp_path / "site.csv", "forecast.model": "persistence"}
    changes |= {"time": {"control_step_s": 3600, "plant_step_s": 900}, "plant.boiler.max_kw": 0}
    site = load_scenario(
        "summer", changes | {"plant.electrolyzer.enabled": False, "plant.fuel_cell.enabled": False}
    )
    monkeypatch.setattr(years, "CONTROLLERS", ("day-ahead",))
    monkeypatch.setattr(years, "BASELINE", "day-ahead")
    tables = years.measure({years.RYE: site}, [years.RANKING], workers=1)[years.RANKING]
    bound, rows = find_bound(site, seconds=0).bound, tables["changes"]
    idle = load_kw @ site.profiles().to_frame()["price_buy"].to_numpy().reshape(len(load_kw), -1).mean(axis=1)
    above = pick(rows, change="no action")
    assert above.mean == pytest.approx(idle - bound) and 0 <= above.low < above.mean < above.high
    assert pick(rows, change="day-ahead").mean == pytest.approx(
        site.run("day-ahead").kpis["adjusted_cost"] - bound
    )
    assert tables["weeks"]["no action"].sum() == pytest.approx(idle, abs=0.1)
    assert str(tmp_path) not in "".join(tables["about"]["value"])

    monkeypatch.setattr("experiments.results.year_pages.BASELINE", "day-ahead")
    for low, verdict in ((1.0, "The cheapest is day-ahead,"), (-1.0, "Whether day-ahead or no action")):
        rows.loc[rows["change"] == years.LEAD, "low"] = low
        assert verdict in SECTIONS[years.RANKING].summary(tables)[0]
    assert MEASURED[years.RANKING](tables)["leaderboard"].axes[0].get_xlim()[1] > 0
