from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from controllers import make_controller
from cosim import Forecaster, InputError, Timing, estimate_forecast_errors, read_profiles, simulate
from cosim.forecasts import ForecastFeed
from cosim.timing import StepGrid
from tests.helpers import Scripted, office, plant, site


def issue_all(profiles, seed=0, **settings):
    grid = StepGrid.over(profiles, Timing())
    feed = ForecastFeed(Forecaster(**settings), profiles, grid, 16, seed)
    return [feed.issue(step) for step in range(grid.count)]


@pytest.fixture(scope="module")
def flat():
    """Forecasts of a constant 100 kW for 300 days."""
    return issue_all(site(24 * 300, load_kw=100, heat_kw=100))


def test_errors_are_unbiased_of_the_stated_size_and_grow_with_lead(flat):
    ahead = np.array([f.day_ahead.load_kw for f in flat[:-96:96]])
    near = np.array([f.intraday.load_kw for f in flat[:-16]])
    assert (ahead.mean(), near.mean()) == pytest.approx((100, 100), abs=1)
    assert (ahead[:, 40:56].std(), near[:, 0].std()) == pytest.approx((17, 3.5), rel=0.08)
    assert ahead[:, :24].std() < ahead[:, 72:96].std() < ahead[:, 168:].std()
    assert (np.diff(near.std(axis=0)) > 0).all()


def test_errors_are_autocorrelated_and_series_independent(flat):
    load, heat = np.array([(f.intraday.load_kw[0], f.intraday.heat_kw[0]) for f in flat]).T
    assert np.corrcoef(load[4:], load[:-4])[0, 1] == pytest.approx(np.exp(-1), abs=0.04)
    assert abs(np.corrcoef(load, heat)[0, 1]) < 0.04


def test_the_estimator_recovers_the_settings(flat):
    recorded = {
        "load_kw_day_ahead": np.concatenate([f.day_ahead.load_kw[:96] for f in flat[::96]]),
        "load_kw_intraday": np.array([f.intraday.load_kw[0] for f in flat]),
    }
    estimate = estimate_forecast_errors(site(len(flat), 900, load_kw=100, **recorded))
    assert estimate == {"load": pytest.approx(Forecaster().load.model_dump(), rel=0.12)}


@pytest.mark.parametrize("settings", [{"error_scale": 10}, {"model": "persistence"}])
def test_never_negative_and_no_pv_at_night(settings):
    for forecast in issue_all(office(3), **settings):
        for horizon in (forecast.intraday, forecast.day_ahead):
            assert min(horizon.pv_kw.min(), horizon.load_kw.min(), horizon.heat_kw.min()) >= 0
            assert not horizon.pv_kw[horizon.time_s % 86400 < 6 * 3600].any()


def test_every_controller_gets_the_same_forecasts():
    first, second = (
        simulate(plant(), make_controller(n), office(), seed=4) for n in ("rule-based", "day-ahead")
    )
    assert first.forecasts.equals(second.forecasts)


def test_one_series_keeps_its_errors_when_the_others_are_perfect():
    everything, one = issue_all(office())[40].intraday, issue_all(office(), series=["pv"])[40].intraday
    assert one.pv_kw.tolist() == everything.pv_kw.tolist()
    assert one.load_kw[0] == office().columns["load_kw"][10] != everything.load_kw[0]


def test_persistence_repeats_yesterday_and_never_looks_ahead():
    days = office(3)
    second_day = issue_all(days.window(date(2023, 7, 19), 2), model="persistence")[0].day_ahead
    assert second_day.load_kw[::4].tolist() == days.columns["load_kw"][:24].tolist() * 2
    changed = replace(
        days, columns={**days.columns, "load_kw": days.columns["load_kw"] + 50 * (np.arange(72) >= 30)}
    )
    before, after = (issue_all(p, model="persistence") for p in (days, changed))
    assert before[120].intraday.load_kw.tolist() == after[120].intraday.load_kw.tolist()
    assert after[121].intraday.load_kw[0] == pytest.approx(before[121].intraday.load_kw[0] + 50)


def test_a_forecast_is_no_window_on_the_actual_values():
    horizon = issue_all(office(3), model="perfect")[0].intraday
    assert horizon.load_kw.base.shape[-1] == 16
    with pytest.raises(ValueError, match="read-only"):
        horizon.load_kw[0] = 0


def test_replay_needs_recorded_forecasts():
    with pytest.raises(InputError, match="pv_kw_day_ahead"):
        issue_all(office(), model="file")


def test_real_recorded_forecasts_are_replayed(shared):
    year = read_profiles(shared / "data/pv-forecasts-2024.csv")
    day = year.window(date(2024, 6, 3), 1)
    run = simulate(plant(), make_controller(), day, Forecaster(model="file"))
    for name in ("pv_kw_day_ahead", "pv_kw_intraday"):
        assert run.forecasts[name].tolist() == day.columns[name].tolist()
    errors = estimate_forecast_errors(year)["pv"]
    assert 0 < errors["intraday_pct"] < errors["day_ahead_pct"] < 30


def test_errors_do_not_depend_on_the_first_day_or_the_control_step():
    def forecasts(profiles, step_s=900):
        run = simulate(plant(), Scripted(), profiles, timing=Timing(control_step_s=step_s))
        return run.forecasts.loc["2023-07-19"]

    whole = forecasts(office(2))
    assert forecasts(office(2).window(date(2023, 7, 19))).to_numpy() == pytest.approx(whole.to_numpy())
    for step_s in (300, 3600):
        hourly = forecasts(office(2), step_s)["load_kw_day_ahead"].resample("h").mean()
        assert hourly.tolist() == pytest.approx(whole["load_kw_day_ahead"].resample("h").mean().tolist())
