"""Intervals from the variation between weeks."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from cosim import Command
from cosim.errors import InputError
from experiments import attribute_errors, compare_controllers, load_scenario
from experiments.study.weeks import Weeks, book_weeks


def weeks_of(days):
    starts = np.arange(0, days, 7)
    index = pd.Timestamp("2019-01-01") + pd.to_timedelta(starts, unit="D")
    return Weeks(pd.Series(np.minimum(7.0, days - starts), index))


def coverage(days, correlation=0.0, season=0.0, monthly=False):
    """How often the interval holds a synthetic run's expected total, and its width over the ideal one."""
    rng, weeks, day = np.random.default_rng(0), weeks_of(days), np.arange(days)
    noise = rng.normal(size=(1000, days)) * (day % 30 == 0 if monthly else 1)
    if correlation:
        noise = lfilter([1], [1, -correlation], rng.normal(size=(1000, 200)))[:, 50:].repeat(7, 1)[:, :days]
    runs = np.add.reduceat(5 + season * np.cos(2 * np.pi * (day - 20) / 365.25) + noise, day[::7], axis=1)
    halves, errors = np.array([weeks.half_width(run) for run in runs]), noise.sum(axis=1)
    return np.mean(np.abs(errors) < halves), np.median(halves) / (1.96 * errors.std())


@pytest.mark.parametrize(
    ("days", "kind", "least", "widest"),
    [
        (28, {}, 0.93, 2.0),
        (31, {}, 0.93, 2.0),
        (365, {}, 0.93, 1.3),
        (365, {"season": 3}, 0.93, 1.3),
        (365, {"monthly": True}, 0.93, 1.3),
        (365, {"correlation": 0.5, "season": 3}, 0.92, 1.3),
        (365, {"correlation": 0.7}, 0.88, 1.3),
        (91, {"correlation": 0.5}, 0.90, 1.3),
        (28, {"correlation": 0.5}, 0.88, 1.3),
    ],
)
def test_the_interval_covers_the_expected_total_as_often_as_the_manual_says(days, kind, least, widest):
    covered, width = coverage(days, **kind)
    assert covered >= least and width <= widest


@given(st.integers(28, 800), st.floats(-9, 9), st.floats(0.1, 9))
def test_a_steady_rate_adds_no_width_however_short_the_last_week(days, rate, scale):
    weeks = weeks_of(days)
    noise = np.random.default_rng(days).normal(size=len(weeks.days))
    assert weeks.half_width(scale * noise + rate * weeks.days) == pytest.approx(
        scale * weeks.half_width(noise)
    )


@pytest.fixture
def autumn(site):
    """30 days in two months, one of them of 25 hours. The load is 100 kW in all hours but three."""
    times = pd.date_range("2023-10-14", "2023-11-13", freq="h", tz="Europe/Berlin", inclusive="left")
    frame = pd.DataFrame({"load_kw": 100.0, "price_buy": 0.5, "price_sell": 0.1}, times.rename("time"))
    frame["heat_kw"] = (
        45 + 9 * np.random.default_rng(0).integers(0, 4, 30)[(times - times[0]).days.to_numpy() % 30]
    )
    frame.loc[["2023-10-22 12:00", "2023-11-02 12:00", "2023-11-12 12:00"], "load_kw"] = [400, 300, 350]
    frame.to_csv("autumn.csv")
    changes = {"profiles.timezone": "Europe/Berlin", "time.control_step_s": 3600, "time.plant_step_s": 900}
    changes |= {"plant.electrolyzer.enabled": False, "plant.fuel_cell.enabled": False}
    changes |= {"forecast.model": "persistence", "controller.name": "my.py:Boiler"}
    return load_scenario("summer", {"profiles.file": "autumn.csv", **changes})


def test_stores_and_peaks_are_booked_so_that_the_weeks_add_up(autumn):
    class Shifts:
        """Buys 100 kWh in the last hour of the first week, and uses half in the first hour of the second."""

        def step(self, observation, forecast):
            return Command(battery_kw={(20, 23): 100, (21, 0): -50}.get(observation.time.timetuple()[2:4], 0))

    costs = {"demand_per_kw": 10, "battery_gain_per_kwh": 0.4, "battery_loss_per_kwh": 0.6}
    lossless = {"charge_efficiency": 1, "discharge_efficiency": 1}
    run = autumn.with_changes({"costs": costs, "plant.battery": lossless}).run(Shifts())
    weeks, days, _ = book_weeks(run)
    assert list(days) == pytest.approx([7, 7, 7 + 1 / 24, 7, 2])
    assert list(weeks["grid_import_kwh"]) == pytest.approx([16900, 17050, 17100, 16800, 5050])
    # October's peak rises to 200 and 400 kW, and November's to 300 and 350.
    assert list(weeks["cost_demand"]) == pytest.approx([2000, 2000, 3000, 0, 500])
    # 50 kWh pass between the weeks at 0.5, and the 50 that are left at the end earn 0.4.
    assert list(weeks["cost_storage_change"]) == pytest.approx([-25 - 20, 25, 0, 0, 0], abs=1e-6)
    assert weeks.sum(skipna=False).to_dict() == pytest.approx({k: run.kpis[k] for k in weeks}, nan_ok=True)


def test_forecasts_without_randomness_run_once_and_get_intervals_over_weeks(autumn):
    pair, autumn = ["my.py:Boiler", "my.py:Wasteful"], autumn.with_changes({"forecast.series": ["load"]})
    found = compare_controllers(autumn, pair, out="out", workers=1)
    assert (found.over, found.weeks, found.seeds, len(found.runs)) == ("weeks", 4, (0,), 2)
    assert "is significant over 4 weeks" in found.conclusion
    means = found.means.set_index(["controller", "kpi"]).loc[pair[0]]
    assert means["low"]["adjusted_cost"] < means["mean"]["adjusted_cost"] < means["high"]["adjusted_cost"]
    assert means["mean"]["peak_import_kw"] > 400 and np.isnan(means["low"]["peak_import_kw"])
    totals = pd.read_csv("out/per_week.csv").groupby("controller")["adjusted_cost"].sum()
    assert list(totals) == pytest.approx(list(found.leaderboard["adjusted_cost"]))
    # Pairing takes out the weather: 10 kW more at 0.5 cost the same in every hour.
    regret = found.leaderboard.iloc[1]
    assert list(regret[["regret_low", "regret_high"]]) == pytest.approx([721 * 5] * 2)

    before = compare_controllers(autumn, pair, over="seeds", out="out", workers=1)
    assert len(before.per_seed) == 20 and (before.means["low"] == before.means["mean"]).any()
    assert list(before.leaderboard["adjusted_cost"]) == list(found.leaderboard["adjusted_cost"])


def test_a_short_run_without_randomness_has_no_interval(site, cosim):
    short = site.with_changes({"forecast.model": "learned"})
    found = compare_controllers(short, ["my.py:Boiler", "my.py:Wasteful"])
    assert "A run of under 4 weeks cannot tell" in found.conclusion and found.means["low"].isna().any()
    assert np.isnan(found.leaderboard["regret_low"][1])
    with pytest.raises(InputError, match="'seeds' or over 'weeks'"):
        attribute_errors(site, over="days")
    status, _, error = cosim("compare", "--controllers", "rule-based", "--over", "weeks")
    assert status == 2 and "28 days or more" in error


def test_seeds_are_averaged_and_scenarios_on_the_same_dates_count_once(autumn):
    noisy = autumn.with_changes({"forecast.model": "noisy"})
    twin = noisy.with_changes({"costs.water_per_nm3": 0})
    alone, both = (
        compare_controllers(s, ["my.py:Boiler"], seeds=2, over="weeks", workers=1)
        for s in (noisy, [noisy, twin])
    )
    assert alone.per_week["adjusted_cost"].sum() == pytest.approx(alone.per_seed["adjusted_cost"].mean())
    for kpi, factor in (("adjusted_cost", 2), ("load_offset_pct", 1)):
        one, two = (each.means.set_index("kpi").loc[kpi, ["mean", "low", "high"]] for each in (alone, both))
        assert list(two) == pytest.approx(list(factor * one)) and one["low"] < one["mean"]


def test_an_attribution_over_weeks(autumn):
    found = attribute_errors(
        autumn.with_changes({"plant.model": "linear", "forecast.series": ["heat"]}), workers=1, out="out"
    )
    costs = found.per_week.pivot(index="week", columns="variant", values="adjusted_cost")
    extra = costs["forecast only"] - costs["baseline"]
    effect = found.effects.set_index(["kpi", "effect"]).loc["adjusted_cost", "forecast"]
    half = Weeks(found.per_week.groupby("week")["days"].max()).half_width(extra)
    assert half > 0 and (effect["mean"], effect["high"]) == pytest.approx((extra.sum(), extra.sum() + half))
    assert json.loads(Path("out/summary.json").read_text())["over"] == "weeks"
