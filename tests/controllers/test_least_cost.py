"""`least-cost` on sites whose optimum can be worked out by hand."""

import os
import signal
import threading
from dataclasses import replace
from datetime import UTC, datetime

import highspy
import numpy as np
import pytest
from pytest import approx
from scipy.stats import laplace

from controllers import MinimumTimes, make_controller
from controllers.algebra import Builder
from controllers.least_cost import errors
from controllers.least_cost.relaxation import Relaxation
from controllers.least_cost.typical import typical_days
from controllers.solvers import waiting
from cosim import Costs, Timing, simulate
from cosim.errors import CosimError
from cosim.loop import Simulation
from tests.helpers import START_S, office, plant, site

HOURLY = Timing(control_step_s=3600, plant_step_s=900)
HOUR = np.arange(24)
OFF = {"enabled": False}
NO_STACKS = {"electrolyzer": OFF, "fuel_cell": OFF}
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1, "min_soc": 0, "max_soc": 1}
FREE_BATTERY = {"battery_capital_per_kwh": 0, "battery_gain_per_kwh": 0, "battery_loss_per_kwh": 0}


def run(devices, profiles, forecast="perfect", costs=None, timing=HOURLY, **settings):
    controller = make_controller("least-cost", **settings)
    result = simulate(
        plant(**devices), controller, profiles, forecast, costs=Costs(**costs or {}), timing=timing
    )
    assert result.kpis["fallbacks"] == 0
    return result


@pytest.mark.parametrize("size", [0.001, 1, 1000])
@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_it_sells_from_the_battery_at_a_spike(size, solver):
    battery = {"capacity_kwh": 400 * size, "max_charge_kw": 300 * size, "max_discharge_kw": 300 * size}
    grid = {"max_import_kw": 900 * size, "max_export_kw": 900 * size}
    spike = HOUR == 18
    day = site(load_kw=100 * size, price_buy=np.where(spike, 10.3, 0.4), price_sell=np.where(spike, 10, 0.1))
    result = run(
        NO_STACKS | {"battery": LOSSLESS | battery, "grid": grid}, day, costs=FREE_BATTERY, solver=solver
    )
    # 200 kWh are in the battery at the start, and 200 are sold.
    assert result.kpis["adjusted_cost"] == approx(size * (2400 * 0.4 - 200 * 10))


def test_it_curtails_to_import_at_a_negative_price():
    noon = (HOUR >= 11) & (HOUR < 15)
    day = site(
        load_kw=200, pv_kw=300 * noon, price_buy=np.where(noon, -0.5, 0.7), price_sell=0.1 - 0.7 * noon
    )
    assert run(NO_STACKS | {"battery": OFF}, day).kpis["adjusted_cost"] == approx(200 * (20 * 0.7 - 4 * 0.5))


def test_an_unused_electrolyzer_goes_cold():
    result = run({"preset": "physical"}, site(load_kw=100, price_buy=0.6))
    assert result.kpis["adjusted_cost"] == approx(100 * 24 * 0.6)


def test_a_cold_electrolyzer_is_warm_when_the_cheap_hours_begin():
    devices = {"preset": "physical", "fuel_cell": OFF, "electrolyzer": {"thermal": {"starts_warm": False}}}
    day = site(load_kw=100, price_buy=np.where(HOUR >= 20, 0.1, 1.0))
    made = run(devices, day, costs={"h2_gain_per_kg": 30, "h2_loss_per_kg": 30}).plant.resample("h").mean()
    assert made.electrolyzer_kw.to_numpy() == approx(190 * (HOUR >= 20))
    assert not made.standby_kw.iloc[:17].any()


def test_heat_is_left_unserved_at_the_users_own_price():
    result = run({}, site(load_kw=100, heat_kw=190, price_buy=0.6), costs={"unserved_heat_per_kwh": 1})
    standby_kw = result.plant.standby_kw.mean()
    assert result.kpis["adjusted_cost"] == approx((100 + 200 + standby_kw) * 24 * 0.6 + 10 * 24)


def test_it_shaves_a_peak_as_far_as_the_battery_reaches():
    devices = NO_STACKS | {"battery": LOSSLESS | {"capacity_kwh": 200}}
    day = site(load_kw=100 + 300 * np.isin(HOUR, (17, 18)), price_buy=0.5)
    result = run(devices, day, costs=FREE_BATTERY | {"demand_per_kw": 40})
    assert result.kpis["adjusted_cost"] == approx(300 * 40 + (3000 - 100) * 0.5)


def test_the_band_keeps_forecast_errors_off_the_grid():
    devices = NO_STACKS | {"local_control": True, "battery": LOSSLESS}
    day = site(load_kw=60, pv_kw=150 * (np.abs(HOUR - 12) < 5), price_buy=1.0, price_sell=0.0)
    costs = FREE_BATTERY | {"battery_gain_per_kwh": 0.5, "battery_loss_per_kwh": 0.5}
    result = run(devices, day, "noisy", costs)
    assert result.plant.grid_kw.abs().max() < 1e-6
    assert result.kpis["adjusted_cost"] == approx(0.5 * (24 * 60 - 9 * 150))


def test_an_announced_outage_beyond_the_forecast_is_prepared_for():
    """At 10 kW the battery needs five days to fill, and the forecast reaches two."""
    battery = LOSSLESS | {"capacity_kwh": 1200, "initial_soc": 0, "max_charge_kw": 10}
    start = datetime.fromtimestamp(START_S + 6 * 86400, UTC)
    outage = {"start": start, "hours": 12, "announced": True}
    devices = NO_STACKS | {"battery": battery, "outages": [outage]}
    result = run(devices, site(7 * 24, load_kw=100, price_buy=0.5), costs=FREE_BATTERY)
    assert result.kpis["unserved_electric_kwh"] == approx(0, abs=1e-3)
    assert result.kpis["adjusted_cost"] == approx(7 * 24 * 100 * 0.5)


def seasons(first_day, days):
    """Spare sun from spring to autumn, and hydrogen that is wanted all year. Three days' export pays well."""
    day, hour = np.divmod(first_day * 24 + np.arange(24 * days), 24)
    summer = np.cos(2 * np.pi * (day - 171) / 365)
    return site(
        len(hour),
        start_s=int(datetime(2023, 1, 1, tzinfo=UTC).timestamp()) + first_day * 86400,
        pv_kw=(110 + 50 * summer) * (np.abs(hour - 12.2) < 6 + 2 * summer),
        h2_kg_h=25.0 * (hour == 0),
        price_buy=1.0,
        price_sell=np.where((day >= 200) & (day < 203), 0.45, 0.1),
    )


@pytest.mark.parametrize(("days", "fills"), [(200, True), (30, False)])
def test_a_large_tank_carries_summer_into_winter(days, fills):
    devices = {
        "fuel_cell": OFF,
        "battery": OFF,
        "tank": {"capacity_kg": 5000, "initial_soh": 0.12, "min_soh": 0.1},
    }
    profiles = replace(seasons(200, days), history=seasons(144, 56))
    costs = Costs(h2_gain_per_kg=0, h2_loss_per_kg=60)
    simulation = Simulation(
        plant(**devices), make_controller("least-cost"), profiles, "perfect", costs=costs, timing=HOURLY
    )
    simulation.advance(72)
    # A kg made in these days forgoes about 25, against 6 later in the summer and over 45 in winter.
    made_kg = simulation.result().kpis["h2_produced_kg"]
    assert made_kg > 110 if fills else made_kg < 60


@pytest.mark.parametrize("hemisphere", [1, -1])
def test_typical_days_follow_the_season_and_the_week(hemisphere):
    days = np.arange(400)
    truth = np.array([1 + 0.6 * hemisphere * np.cos(2 * np.pi * (days - 171) / 365.24), days % 7 < 5])
    known = np.repeat(truth[:, :210, None], 24, axis=2)
    found = typical_days(known, ["pv_kw", "load_kw"], 210 * 86400, 190)
    assert found[..., 0] == approx(truth[:, 210:], abs=0.08)


@pytest.mark.parametrize(
    ("daylight_h", "january_over_july"), [(16, (0.1, 0.3)), (12, (0.9, 1.1)), (8, (4, 9))]
)
def test_a_fortnight_of_daylight_tells_the_latitude(daylight_h, january_over_july):
    known = (daylight_h > HOUR) * np.random.default_rng(0).uniform(0.3, 1, (1, 14, 1))
    found = typical_days(known, ["pv_kw"], 178 * 86400, 200).sum(axis=2)[0]
    assert january_over_july[0] < found[182:189].sum() / found[:7].sum() < january_over_july[1]


def test_terms_hold():
    def cap(p):
        p.require(p.grid_import_kw <= 420)

    day = site(load_kw=100, price_buy=np.where(np.isin(HOUR, (2, 3, 4)), 0.1, 0.7))
    costs, terms = {"h2_gain_per_kg": 25, "h2_loss_per_kg": 60}, [cap, MinimumTimes("electrolyzer", up_h=5)]
    made = run({"local_control": True}, day, costs=costs, terms=terms)
    assert made.kpis["peak_import_kw"] == approx(420, abs=0.1)
    assert made.kpis["electrolyzer_run_h"] == approx(5)


@pytest.mark.parametrize("series", ["pv_kw", "load_kw", "price_buy", "h2_kg_h"])
def test_it_cannot_see_beyond_its_forecast(series):
    usual = office(days=4)
    changed = office(days=4, **{series: usual.columns[series] * np.where(np.arange(96) < 48, 1, 3)})
    past = office(days=8, seed=1, start_s=START_S - 8 * 86400)
    usual, changed = replace(usual, history=past), replace(changed, history=past)
    costs = Costs(fixed_prices=True)
    commands = []
    for profiles in (usual, changed):
        simulation = Simulation(
            plant(), make_controller("least-cost"), profiles, "perfect", costs=costs, timing=HOURLY
        )
        simulation.advance(24)
        commands.append(simulation.result().commands)
    assert commands[0].equals(commands[1])


@pytest.mark.parametrize("seed", range(5))
def test_the_search_finds_the_best_knapsack_or_says_how_far_it_may_be(seed):
    weights, values = np.random.default_rng(seed).uniform(1, 9, (2, 8))
    choices = (np.arange(256)[:, None] >> np.arange(8)) & 1
    best = -(choices @ values)[choices @ weights <= 17].max()
    for most_solves in (1, 1000):
        builder = Builder(8)
        taken = builder.flag()
        builder.require(builder.total(taken * weights), upper=17)
        builder.minimise(taken * -values)
        cost, doubt = Relaxation(builder).commit([], most_solves, 1e-9)
        assert cost - doubt - 1e-6 <= best <= cost + 1e-6
    assert doubt == 0


def test_an_error_of_the_solver_stops_the_run(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kMemoryLimit)
    with pytest.raises(CosimError, match="HiGHS stopped with an error: Memory limit"):
        run({}, office(), costs={"fixed_prices": True})


def test_a_signal_ends_a_long_linear_program(monkeypatch):
    rng, builder, threads = np.random.default_rng(0), Builder(6000), []
    amount = builder.variable(0.0, np.inf)
    builder.require(sum(amount[rng.permutation(6000)] * rng.uniform(1, 9, 6000) for _ in range(8)), lower=1)
    builder.minimise(amount * rng.uniform(1, 2, 6000))

    class Signalling(threading.Thread):
        def start(self):
            super().start()
            threads.append(self)
            threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()

    monkeypatch.setattr(waiting, "Thread", Signalling)
    before, relaxation = signal.signal(signal.SIGINT, signal.default_int_handler), Relaxation(builder)
    try:
        with pytest.raises(KeyboardInterrupt):
            relaxation.solve()
    finally:
        signal.signal(signal.SIGINT, before)
    threads[0].join(10)
    assert relaxation._highs.getModelStatus() == highspy.HighsModelStatus.kInterrupt


def test_the_work_limit_logs_a_gap_and_the_clock_ends_nothing():
    usual, hurried = (run({}, office(), work_limit=0.1, time_limit_s=limit_s) for limit_s in (60, 1e-9))
    assert usual.commands.equals(hurried.commands)
    cut = usual.solver["status"] == "work_limit"
    assert cut.sum() == usual.kpis["work_limits"] > 0
    assert ((usual.solver["gap"] > 0) == cut).all()


def test_a_setting_that_it_ignores_is_named():
    controller = make_controller("least-cost", solver="scip", end_soc=0.5, segments=2, sequences=True)
    notes = Simulation(plant(), controller, office()).log.notes
    assert [note for note in notes if note.startswith("controller.")] == [
        "controller.end_soc has no effect on least-cost, unless it falls back to the rule.",
        "controller.solver has no effect on least-cost.",
    ]


def test_the_chances_along_the_tail_give_the_expected_excess_of_a_laplace_error():
    error = laplace(scale=0.5**0.5)
    excess = [error.expect(lambda e, room=room: e - room, lb=room) for room in errors._EDGES]
    assert errors.CHANCES * np.diff(errors._EDGES) == approx(-np.diff(excess))


def test_forecast_errors_do_not_ratchet_the_peak_up():
    """The battery would gladly charge in the last cheap hour alone, at whatever peak has been paid for."""
    night = np.tile(HOUR < 8, 10)
    days = site(240, load_kw=100, heat_kw=100, price_buy=np.where(night, 0.3, 1.0))
    result = run(NO_STACKS, days, "noisy", FREE_BATTERY | {"demand_per_kw": 10})
    daily_kw = result.plant.grid_kw.resample("D").max()
    assert daily_kw.max() < daily_kw.iloc[1] + 15


@pytest.mark.parametrize(("worth", "exporting"), [(0.1, 0.9), (0.9, 0.1)])
def test_a_battery_on_command_errs_to_the_cheaper_side(worth, exporting):
    """Import costs 1 and export earns nothing, so it pays to export in the share 1 - worth of the steps."""
    devices = NO_STACKS | {"battery": LOSSLESS | {"capacity_kwh": 1e5}}
    costs = FREE_BATTERY | {"battery_gain_per_kwh": worth, "battery_loss_per_kwh": worth}
    result = run(devices, site(240, load_kw=100, price_buy=1.0, price_sell=0.0), "noisy", costs)
    assert (result.plant.grid_kw.tail(5 * 96) < 0).mean() == approx(exporting, abs=0.08)


def test_the_boiler_stands_in_while_the_electrolyzer_warms():
    devices = {"preset": "physical", "fuel_cell": OFF, "electrolyzer": {"thermal": {"starts_warm": False}}}
    day = site(load_kw=100, heat_kw=100, price_buy=np.where(HOUR >= 20, 0.1, 1.0))
    made = run(devices, day, costs={"h2_gain_per_kg": 30, "h2_loss_per_kg": 30}, timing=Timing()).plant
    assert made.electrolyzer_recovered_kw.max() > 30 > 3 > made.unserved_heat_kw.max()


def test_a_tank_below_its_range_is_filled_in_time_for_the_vehicle():
    devices = {"fuel_cell": OFF, "tank": {"initial_soh": 0, "min_soh": 0.1}}
    day = site(load_kw=100, h2_kg_h=10.0 * (HOUR == 12), price_buy=np.where(HOUR >= 9, 0.1, 1.0))
    assert run(devices, day).kpis["unserved_h2_kg"] == 0
