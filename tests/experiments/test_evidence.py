"""Logs, their replay and fit, and the examples that reproduce other people's results."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from cosim import InputError, read_profiles
from experiments import fit_stack, load_scenario
from experiments.fitting.command import replay
from experiments.fitting.logs import read_log
from experiments.fitting.options import LogOptions
from experiments.fitting.replay import replay_log
from plants.steady import ElectrolyzerCurve

EXAMPLES = Path(__file__).parents[2] / "examples"
SET = "alkaline-125kw"
S = load_scenario("summer", {"plant.electrolyzer.parameters": SET}).settings.plant.electrolyzer
PUBLISHED = {
    "current_column": "电解电流",
    "current_unit": "A",
    "voltage_column": "电解电压",
    "voltage_unit": "V",
}
PUBLISHED |= {"temperature_column": "氧槽温,氢槽温", "temperature_unit": "C"}


@pytest.fixture(scope="module")
def log():
    """The set's equations under steps of current, integrated by SciPy."""
    curve, rows, celsius = ElectrolyzerCurve(S), [], 15.0

    def warming(_, c, current_a):
        heat_kw = curve.at_current(current_a, c[0]).heat_kw if current_a else 0
        heat_kw -= S.conductance_kw_k * (c[0] - 15) + S.cooling_kw_k * max(c[0] - S.temperature_c, 0)
        return heat_kw / S.thermal.heat_capacity_kj_k

    for current_a in (700, 1200, 1700, 1700, 1700, 500, 1000, 1400, 0, 0, 0, 0):
        path = solve_ivp(
            warming, (0, 3600), [celsius], t_eval=range(0, 3601, 60), args=[current_a], rtol=1e-7
        )
        *held, celsius = path.y[0]
        rows += [(current_a, current_a and 34 * curve.at_current(current_a, c).cell_v, c) for c in held]
    return pd.DataFrame(rows, columns=["I [A]", "U [V]", "Temp [°C]"]).rename_axis("time [min]").reset_index()


def written(table, folder):
    table.to_csv(folder / "log.csv", index=False)
    return folder / "log.csv"


def test_a_replay_agrees_with_another_integrator_and_skips_missing_values(log, tmp_path, capsys):
    gappy = log.copy()
    gappy.loc[30, "U [V]"], gappy.loc[90, "Temp [°C]"] = -9999, np.nan
    replay("electrolyzer", written(gappy, tmp_path), SET, tmp_path / "replay.png", as_json=True)
    found = json.loads(capsys.readouterr().out)
    assert found["voltage_rmse_mv"] < 0.5 and found["whole_temperature_rmse_k"] < 0.05
    assert "2 row(s) with a missing" in found["notes"][-1] and (tmp_path / "replay.png").exists()


@pytest.mark.parametrize(
    "layout",
    [
        lambda t, at: t.assign(Date=at.strftime("%d.%m.%Y"), Time=at.strftime("%H:%M:%S")),
        lambda t, at: t.assign(Time=at).iloc[::-1],
        lambda t, at: t.assign(Time=at).iloc[np.repeat(t.index, 2)],
        lambda t, at: t.assign(**{"Elapsed time (ms)": 60_000 * t.index}),
        lambda t, at: t.assign(Time=at, **{"I [A]": t["I [A]"].map("{} A".format)}),
    ],
    ids=["date beside time", "newest first", "repeated stamps", "milliseconds", "units in the cells"],
)
def test_a_log_is_read_alike_as_other_loggers_write_it(log, tmp_path, layout):
    stamps = pd.date_range("2024-03-13 20:00", periods=len(log), freq="min")
    path = written(layout(log.drop(columns="time [min]"), stamps), tmp_path)
    read = read_log(path, LogOptions(cells=34, area_cm2=4250)).log
    assert read.time_s == approx(60 * log["time [min]"].to_numpy())
    assert 4250 * read.density_a_cm2 == approx(log["I [A]"].to_numpy())


def test_a_fit_finds_the_planted_thermal_values_at_another_size(log, tmp_path):
    options = {"cells": 34, "area_cm2": 4250, "pressure_bar": 11}
    fit = fit_stack("electrolyzer", written(log, tmp_path), scale_to_kw=500, **options)
    s, factor = fit.settings, fit.settings.area_m2 / S.area_m2
    assert s.thermal.heat_capacity_kj_k == approx(factor * S.thermal.heat_capacity_kj_k, rel=0.03)
    assert (s.cooling_kw_k, s.conductance_kw_k) == approx(
        factor * np.array([S.cooling_kw_k, S.conductance_kw_k]), rel=0.05
    )
    assert s.temperature_c == approx(S.temperature_c, abs=0.5) and s.max_cell_v is None


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda t: t.drop(columns="Temp [°C]"), "needs a temperature"),
        (lambda t: t.drop(columns="time [min]"), "--time-column"),
        (lambda t: t.rename(columns={"time [min]": "time"}), "--time-unit"),
        (lambda t: t.iloc[[0, 2, 1, *range(3, 99)]], "line 4, .* out of order"),
        (lambda t: t.drop(columns="time [min]").assign(time=36000 + 30 * t.index), "days apart"),
        (lambda t: t.assign(**{"U [V]": t["U [V]"].mask(t.index == 7, 65535)}), "line 9, .* no cell's"),
        (lambda t: t.assign(**{"I [A]": t["I [A]"].mask(t.index == 7, -32768)}), "line 9, .* current"),
        (lambda t: t.assign(**{"I [A]": t["I [A]"].map("{} mA".format)}), "cells say mA"),
        (lambda t: t.drop(range(50, 100)), "line 52, .* follows a gap"),
        (lambda t: t.assign(**{"I [A]": -t["I [A]"]}), "its sign"),
        (lambda t: t.assign(**{"U [V]": 2 * t["U [V]"]}), "--cells"),
        (lambda t: t.assign(**{"Temp [°C]": t["Temp [°C]"] + 273}), "line 2, .* no stack's temperature"),
    ],
)
def test_a_faulty_log_is_refused_with_its_place(log, tmp_path, spoil, cause):
    with pytest.raises(InputError, match=f"log.csv.*{cause}"):
        replay_log("electrolyzer", written(spoil(log), tmp_path), SET)


@pytest.mark.parametrize(
    ("day", "mv", "kelvin"), [("1007", 4.7, 2.9), ("1111", 16.4, 2.8), ("1126", 28.1, 5.9)]
)
def test_the_set_has_the_stated_errors_on_the_runs_left_out(shared, day, mv, kelvin):
    found = replay_log("electrolyzer", shared / f"data/{SET}/TJ-2021{day}.csv", SET, **PUBLISHED)
    assert (found.voltage_rmse_mv, found.temperature_rmse_k) == approx((mv, kelvin), abs=0.06)


def test_history_comes_from_the_file_before_and_moves_with_the_series(tmp_path):
    table = pd.DataFrame(
        {"load_kw": np.arange(96.0)}, pd.date_range("2024-01-01", periods=96, freq="h", name="time")
    )
    for name, rows in {"old": table[3:72], "new": table[72:], "short": table[:70]}.items():
        rows.to_csv(tmp_path / f"{name}.csv")
    found = read_profiles(tmp_path / "new.csv", history_file=tmp_path / "old.csv", shift_days=7)
    assert found.history.columns["load_kw"].tolist() == list(range(24, 72))
    assert found.history.end_s == found.start_s == pd.Timestamp("2024-01-11").timestamp()
    with pytest.raises(InputError, match="must end where"):
        read_profiles(tmp_path / "new.csv", history_file=tmp_path / "short.csv")


def test_ryes_published_scores(shared):
    example = runpy.run_path(str(EXAMPLES / "rye.py"))
    scenario = example["rye"](shared / "data/rye").with_changes({"forecast.model": "perfect"})
    scores = [scenario.run(example[rule]()).kpis["operating_cost"] for rule in ("NoAction", "Evening")]
    assert scores == approx([14385.30, 13421.63], abs=0.005)


def test_least_cost_keeps_ryes_rules(shared):
    """Its commands, scored by the challenge's own arithmetic, give the run's cost."""
    example = runpy.run_path(str(EXAMPLES / "rye.py"))
    run = example["rye"](shared / "data/rye").with_changes({"days": 4}).run("least-cost")
    hours = pd.read_csv(shared / "data/rye/test.csv").iloc[1:97]
    orders = run.commands.resample("h").first()
    battery_kwh = hydrogen_kwh = 0.0
    imports_kw = []
    for hour, order in zip(hours.itertuples(), orders.itertuples(), strict=True):
        battery_kwh += order.battery_kw * (0.85 if order.battery_kw > 0 else 1)
        hydrogen_kwh += 0.325 * order.electrolyzer_kw - order.fuel_cell_kw
        assert -1e-3 < battery_kwh < 500.001 and -1e-3 < hydrogen_kwh < 1670.001
        stored_kw = order.battery_kw + order.electrolyzer_kw - order.fuel_cell_kw
        imports_kw.append(max(hour.consumption - hour.pv_production - hour.wind_production + stored_kw, 0))
    score = (hours.spot_market_price + 0.05) @ imports_kw + 49 * max(imports_kw)
    assert run.kpis["operating_cost"] == approx(score, abs=0.01)


def test_rahelis_stack_has_their_rating_and_one_line_loses(shared):
    example = runpy.run_path(str(EXAMPLES / "raheli.py"))
    assert (example["KG_H"][-1], example["PEAK_KW"]) == approx((17.547, 282), rel=1e-3)
    fine, line = (example["year"](shared / "data/dk2", *chords, days=7) for chords in ((2, 8), (0, 1)))
    assert line[0] < fine[0] and line[1] < fine[1]
