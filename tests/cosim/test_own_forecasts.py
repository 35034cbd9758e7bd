"""Forecasts from the past alone: `learned`, a user's own, unpublished prices, and a run's scores."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim import Forecaster, InputError, Timing, read_profiles, simulate
from cosim.forecasts import ForecastFeed
from cosim.timing import StepGrid
from experiments import load_scenario
from tests.helpers import Scripted, office, plant, site

HOURLY = Timing(control_step_s=3600, plant_step_s=900)


def issue_all(profiles, timing=HOURLY, **settings):
    grid = StepGrid.over(profiles, timing)
    feed = ForecastFeed(Forecaster(**settings), profiles, grid, timing.window_steps, 0)
    return [feed.issue(step) for step in range(grid.count)]


def run_with(forecaster, profiles):
    return simulate(plant(), Scripted(), profiles, forecaster, timing=HOURLY)


def last_days(profiles, days):
    return profiles.window(profiles.to_frame().index[-24 * days].date())


def last_value(past, ahead):
    return past.iloc[-1].to_dict()


def greedy(past, ahead):
    """Sums whatever it can reach, the arrays behind its tables included."""
    total = 0.0
    for table in (past, ahead):
        values = table.to_numpy()
        while values.base is not None:
            values = values.base
        total += np.nansum(np.abs(values))
    return dict.fromkeys(("pv_kw", "load_kw", "heat_kw", "wind_kw"), total % 100)


@pytest.mark.parametrize("model", ["learned", "persistence", greedy])
@settings(max_examples=5, deadline=None, derandomize=True)
@given(before=st.sampled_from([0, 1, 5]), step=st.integers(1, 40))
def test_changing_the_future_changes_no_forecast(model, before, step):
    rng, hours = np.random.default_rng(step), 24 * (before + 3)
    days = office(before + 3, wind_kw=rng.uniform(0, 90, hours), known_sun=rng.normal(size=hours))
    row, now = np.arange(hours) - 24 * before, step % 24
    changed = {name: days.columns[name] + 77 * (row >= step) for name in days.uncertain}
    changed["price_buy"] = days.columns["price_buy"] + (row >= step - now + (48 if now >= 13 else 24))
    first, second = (
        issue_all(
            last_days(replace(days, columns=days.columns | c), 3), model=model, price_publication_hour=13
        )
        for c in ({}, changed)
    )

    def told(forecast):
        return [np.array([*h, h.wind_kw]).tolist() for h in forecast[:2]], forecast.spread

    assert [told(f) for f in first[: step + 1]] == [told(f) for f in second[: step + 1]]
    assert told(first[step + 1]) != told(second[step + 1])


def test_a_forecaster_gets_the_days_before_the_run_and_the_known_columns():
    days, calls = office(4, known_sun=np.arange(96.0) - 5), []
    run_with(lambda past, ahead: calls.append((past, ahead)) or last_value(past, ahead), last_days(days, 2))
    table = days.to_frame()
    assert [(len(past), len(ahead)) for past, ahead in calls[:2]] == [(48, 48), (49, 4)]
    assert calls[1][0].equals(table[:49])
    assert calls[1][1].equals(table[49:53].drop(columns=["pv_kw", "load_kw", "heat_kw"]))


def test_a_window_of_a_window_keeps_the_older_days():
    days = office(5)
    assert last_days(last_days(days, 3), 1).history.to_frame().equals(days.to_frame()[:96])


class Steady(Forecaster):
    level_kw: float = 7.0

    def predict(self, past, ahead):
        return dict.fromkeys(("pv_kw", "load_kw", "heat_kw"), self.level_kw)


@pytest.mark.parametrize("forecaster", [Steady(), Steady, Forecaster(model=Steady()), Steady().predict])
def test_what_it_issued_is_logged(forecaster):
    assert (run_with(forecaster, office()).forecasts == 7).all(axis=None)


def test_a_scenario_keeps_its_forecaster_through_changes():
    scenario = load_scenario("summer", {"forecast": Steady(level_kw=3), "time.plant_step_s": 900})
    run = scenario.with_changes({"forecast.series": ["load"]}).run(Scripted())
    assert (run.forecasts["load_kw_intraday"] == 3).all()
    assert run.kpis["pv_intraday_error_pct"] == pytest.approx(0, abs=1e-9)
    assert run.scenario["forecast"]["model"] == "<Steady>"


def test_a_file_is_found_beside_its_scenario_and_states_its_spread(tmp_path):
    (tmp_path / "s.toml").write_text('forecast.model = "mine.py:Mine"\nforecast.series = ["pv"]')
    (tmp_path / "mine.py").write_text(
        "class Mine:\n"
        "    def start(self): self.spread = {'pv_kw': (0.5, 2)}\n"
        "    def predict(self, past, ahead): return {'pv_kw': ahead.index.hour}\n"
    )
    controller = Scripted()
    load_scenario(tmp_path / "s.toml", {"time.plant_step_s": 900}).run(controller)
    forecast = controller.seen[0][1]
    assert forecast.day_ahead.pv_kw[::4].tolist() == list(range(24))
    assert forecast.spread == {"pv_kw": (0.5, 2), "load_kw": (0, 1), "heat_kw": (0, 1)}


def test_a_subclass_whose_method_would_be_ignored_is_refused():
    class Misnamed(Forecaster):
        def forecast(self): ...

    class Calm(Forecaster):
        error_scale: float = 0

    with pytest.raises(InputError, match=r"forecast would never be called.*predict\(past, ahead\)"):
        run_with(Misnamed(), office())
    assert run_with(Calm(), office()).kpis["load_day_ahead_error_pct"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([1, 2], "returned list, not a dict"),
        ({}, "returned no load_kw"),
        ({"load": 1}, "Did you mean 'load_kw'"),
        ({"load_kw": [1, 2]}, "2 values of load_kw for the 24 rows"),
        ({"load_kw": "high"}, "not a list of numbers"),
        ({"load_kw": -1}, "load_kw = -1 for row 0"),
        ({"load_kw": np.nan}, "load_kw = nan"),
        ({"load_kw": 1e6}, "not a power from 0 to 10,000 kW"),
    ],
)
def test_a_wrong_answer_is_named(answer, message):
    with pytest.raises(InputError, match=message):
        run_with(lambda past, ahead: answer, site(load_kw=100))


def test_a_failure_on_an_empty_past_says_so():
    with pytest.raises(InputError, match=r"no data before it, raised IndexError.*test_own_forecasts.py"):
        run_with(last_value, office())


def test_prices_are_yesterdays_until_they_are_published():
    days = site(72, price_buy=np.arange(72.0))
    issued = issue_all(days, price_publication_hour=13)
    assert (
        issued[0].day_ahead.price_buy.tolist() == issued[12].day_ahead.price_buy.tolist() == [*range(24)] * 2
    )
    assert issued[13].day_ahead.price_buy.tolist() == [*range(48)]
    assert issued[13].day_ahead.load_kw.tolist() == issued[0].day_ahead.load_kw.tolist()
    east = issue_all(days, price_publication_hour=13, price_timezone="+01:00")
    assert [east[hour].day_ahead.price_buy.max() for hour in (11, 12)] == [22, 46]
    late = issue_all(days, price_publication_hour=23)
    assert late[22].intraday.price_buy.tolist() == [22, 23, 0, 1]
    assert issue_all(days, model="perfect", price_publication_hour=13)[0].day_ahead.price_buy[-1] == 47


def test_a_forecaster_may_give_the_unpublished_prices():
    def predict(past, ahead):
        return {"price_buy": ahead["price_buy"].fillna(-1) * 2}

    first = issue_all(site(48), model=predict, price_publication_hour=13)[0]
    assert first.day_ahead.price_buy.tolist() == [0.5] * 24 + [-2] * 24


def test_errors_and_skill_by_hand():
    days = site(48, load_kw=np.repeat([80.0, 100.0], 24))
    kpis = run_with(lambda past, ahead: {"load_kw": 95}, last_days(days, 1)).kpis
    assert kpis["load_day_ahead_error_pct"] == kpis["load_intraday_error_pct"] == pytest.approx(5)
    assert kpis["load_day_ahead_skill_pct"] == pytest.approx(75)  # 5 kW against 20
    assert kpis["load_intraday_skill_pct"] == pytest.approx(100 - 100 * 5 / (20 / 24**0.5))
    assert np.isnan(kpis["pv_day_ahead_error_pct"])
    assert "wind_intraday_skill_pct" not in kpis
    assert run_with("persistence", last_days(days, 1)).kpis["load_day_ahead_skill_pct"] == pytest.approx(0)


def test_wind_has_errors_of_its_own_and_leaves_the_others_alone():
    calm, windy = (run_with(None, p).forecasts for p in (office(2), office(2, wind_kw=100)))
    assert windy[calm.columns].equals(calm)
    issued = issue_all(site(24 * 200, wind_kw=100, load_kw=100))
    wind, load = np.array([(f.day_ahead.wind_kw[12], f.day_ahead.load_kw[12]) for f in issued[::24]]).T
    assert (wind.mean(), wind.std()) == pytest.approx((100, 35), abs=6)
    assert abs(np.corrcoef(wind, load)[0, 1]) < 0.2


@pytest.mark.parametrize(
    ("settings", "exact"),
    [
        ({}, False),
        ({"series": ["pv"]}, True),
        ({"series": [], "with_wind": True}, False),
        ({"with_wind": False}, True),
    ],
)
def test_when_the_model_applies_to_wind(settings, exact):
    assert (issue_all(site(wind_kw=100), **settings)[0].day_ahead.wind_kw == 100).all() == exact


def test_recorded_forecasts_in_a_wrong_unit():
    with pytest.raises(InputError, match=r"load_kw_day_ahead reaches 250,000 kW at .* never passes 250 kW"):
        run_with("file", site(load_kw=250, load_kw_day_ahead=250e3))
    notes = run_with("file", site(load_kw=250, wind_kw=250, wind_kw_day_ahead=0.25)).notes
    assert any(note.startswith("Warning: wind_kw_day_ahead averages 0.25 kW") for note in notes)


def test_learned_knows_the_weekend_and_follows_the_clock_through_its_change():
    days = site(24 * 36, start_s=1_709_506_800, timezone="Europe/Berlin")  # from Monday 4 March 2024
    clock = days.to_frame().index
    load_kw = 50 + 200.0 * ((clock.hour >= 8) & (clock.hour < 17) & (clock.day_of_week < 5))
    days = replace(days, columns=days.columns | {"load_kw": load_kw}).window(date(2024, 3, 30), 4)
    assert run_with("learned", days).kpis["load_day_ahead_error_pct"] < 5


def test_learned_finds_a_power_curve_in_a_known_column_and_states_its_error():
    rng = np.random.default_rng(0)
    speed = np.abs(7 + 4 * np.convolve(rng.normal(size=24 * 70), np.ones(9) / 3, "same"))
    wind_kw = 100 * np.clip((speed - 3) / 9, 0, 1) ** 2 * rng.uniform(0.7, 1.3, len(speed))
    for known, low, high in (({"known_speed": speed}, 0.15, 0.25), ({}, 0.8, 1.3)):
        days = last_days(site(len(speed), wind_kw=wind_kw, **known), 14)
        plans = issue_all(days, model="learned")[::24]
        forecast = np.concatenate([f.day_ahead.wind_kw[:24] for f in plans])
        error = np.linalg.norm(forecast - days.columns["wind_kw"]) / np.linalg.norm(forecast)
        assert low < error < high
        assert np.mean([f.spread["wind_kw"].relative_sd for f in plans]) == pytest.approx(error, rel=0.3)


@pytest.mark.parametrize("step_s", [300, 3600])
def test_learned_starts_sensibly_with_no_past(step_s):
    days = office(5)
    issued = issue_all(days, Timing(control_step_s=step_s, plan_hour=6), model="learned")
    for name in days.uncertain:
        values = np.concatenate([getattr(h, name) for f in issued for h in f[:2]])
        assert 0 <= values.min() <= values.max() < 2 * days.columns[name].max()
    assert issued[0].spread["load_kw"].relative_sd == 1
    last = issued[-1].day_ahead
    assert not last.pv_kw[last.time_s % 86400 > 19 * 3600].any()


def test_learned_beats_persistence_on_a_measured_week(shared):
    week = read_profiles(shared / "data/site-2019.csv").window(date(2019, 10, 7), 7)
    kpis = simulate(plant(), Scripted(), week, "learned", timing=Timing(plant_step_s=900)).kpis
    skills = [value for name, value in kpis.items() if name.endswith("_skill_pct") and "wind" not in name]
    assert len(skills) == 6
    assert min(skills) > 0


def test_one_freak_reading_does_not_spoil_the_next_week():
    load_kw = np.where(np.arange(24 * 16) == 24 * 8 + 9, 5000.0, 50.0)
    issued = issue_all(last_days(site(len(load_kw), load_kw=load_kw), 1), model="learned")[0]
    assert issued.day_ahead.load_kw.max() < 100 and issued.spread["load_kw"].relative_sd < 0.2
