"""`rule-based` against days solved by hand, and its reserve against a linear program."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from controllers import make_controller
from cosim import Command, Costs, Forecaster, Timing, simulate
from tests.helpers import Scripted, office, plant, site

HOUR = np.arange(24)
OFF = {"enabled": False}
NO_STACKS = {"electrolyzer": OFF, "fuel_cell": OFF}
IDEAL = {"charge_efficiency": 1, "discharge_efficiency": 1}
HOURLY = Timing(control_step_s=3600, plant_step_s=900)


def ruled(profiles, costs=None, forecast="perfect", controller=None, timing=HOURLY, **settings):
    controller = controller or make_controller("rule-based")
    return simulate(
        plant(**settings), controller, profiles, Forecaster(model=forecast), costs=costs, timing=timing
    )


def during(first, last):
    return 1.0 * ((first <= HOUR) & (last > HOUR))


SUNNY = site(load_kw=100, pv_kw=300 * during(10, 14), price_buy=1.2, price_sell=0)


def test_spare_pv_is_stored_on_a_flat_tariff():
    returned_kwh = 800 * 0.95 * 0.97
    cost = 2400 - returned_kwh * 1.2 + (800 + returned_kwh) * 0.25
    assert ruled(SUNNY, **NO_STACKS).kpis["adjusted_cost"] == pytest.approx(cost)


def test_the_simple_rule_gives_that_pv_away():
    simple = make_controller("rule-based", rule="simple")
    assert ruled(SUNNY, controller=simple, **NO_STACKS).kpis["adjusted_cost"] == pytest.approx(2400)


def test_pv_is_sold_when_storing_it_would_not_repay_the_wear():
    day = site(load_kw=100, pv_kw=300 * during(10, 14), price_buy=1.2, price_sell=0.8)
    assert ruled(day, **NO_STACKS).kpis["adjusted_cost"] == pytest.approx(2400 - 800 * 0.8)


def test_a_purchase_is_spread_over_the_cheap_hours_and_kept_for_the_dearest():
    day = site(load_kw=100, price_buy=0.2 + 0.4 * during(6, 24) + during(18, 21))
    run = ruled(day, battery=IDEAL, **NO_STACKS)
    assert run.commands["battery_kw"][::4].tolist() == pytest.approx(50 * during(0, 6) - 100 * during(18, 21))


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_with_only_a_battery_and_true_forecasts_it_matches_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    load, pv = rng.uniform(0, 300, 24), rng.uniform(0, 600, 24) * during(8, 17)
    buy = rng.choice([0.3, 0.9, 1.5, 2.4], 24) if seed % 2 else rng.uniform(0.3, 2.4, 24)
    day = site(load_kw=load, pv_kw=pv, price_buy=buy, price_sell=0.1)
    battery = {"capacity_kwh": 1000, "max_charge_kw": 200, "max_discharge_kw": 150}
    run = ruled(day, Costs(battery_gain_per_kwh=0), battery=battery, **NO_STACKS)
    # Charging from spare PV, charging from the grid, and discharging.
    spare, short, so_far = np.maximum(pv - load, 0), np.maximum(load - pv, 0), np.tril(np.ones((24, 24)))
    level = np.hstack([0.95 * so_far, 0.95 * so_far, -so_far / 0.97])
    best = linprog(
        np.concatenate([np.full(24, 0.1), buy, -buy]) + 0.25,
        np.vstack([level, -level, np.hstack([np.eye(24), np.eye(24), 0 * so_far])]),
        [*[350] * 24, *[300] * 23, 0, *[200] * 24],
        bounds=[(0, high) for high in (*spare, *[200] * 24, *np.minimum(short, 150))],
    )
    assert run.kpis["operating_cost"] == pytest.approx(best.fun + buy @ short - 0.1 * spare.sum(), rel=1e-6)


def test_generation_is_curtailed_while_import_is_paid_for():
    day = site(load_kw=200, pv_kw=300 * during(10, 14), price_buy=0.7 - 1.2 * during(10, 14), price_sell=0)
    assert ruled(day, battery=OFF, **NO_STACKS).kpis["adjusted_cost"] == pytest.approx(2800 - 800 * 0.5)


def test_the_price_of_co2_moves_imports_to_clean_hours():
    day = site(load_kw=20, co2_kg_kwh=during(12, 24))
    assert ruled(day, battery=IDEAL, **NO_STACKS).kpis["co2_kg"] == pytest.approx(240)
    assert ruled(day, Costs(co2_per_kg=1), battery=IDEAL, **NO_STACKS).kpis["co2_kg"] == pytest.approx(0)


def test_wind_is_stored_like_pv():
    windy = site(load_kw=100, wind_kw=300 * during(10, 14), price_buy=1.2, price_sell=0)
    costs = [ruled(day, **NO_STACKS).kpis["adjusted_cost"] for day in (windy, SUNNY)]
    assert costs[0] == pytest.approx(costs[1])


def test_the_battery_is_filled_for_a_load_beyond_the_connection():
    day = site(load_kw=50 + 250 * during(18, 22))
    kpis = ruled(day, grid={"max_import_kw": 120}, **NO_STACKS).kpis
    assert kpis["unserved_electric_kwh"] == pytest.approx(0, abs=1e-6)
    assert kpis["cost_battery"] == pytest.approx(0.25 * 720 * (1 + 1 / 0.95 / 0.97))


def test_a_demand_charge_is_shaved_to_the_mean_load():
    day = site(load_kw=100 + 240 * during(17, 19))
    kpis = ruled(day, Costs(demand_per_kw=50), battery=IDEAL, **NO_STACKS).kpis
    assert kpis["peak_import_kw"] == pytest.approx(120, abs=1.5)


def test_a_peak_is_left_alone_if_shaving_it_wears_more_than_it_saves():
    day = site(load_kw=100 + 40 * during(8, 20))
    assert ruled(day, Costs(demand_per_kw=5), **NO_STACKS).kpis["cost_battery"] == 0


def test_the_heat_pump_fills_the_heat_store_in_the_cheap_hours():
    day = site(heat_kw=30 * during(12, 24), price_buy=0.2 + during(12, 24), ambient_c=7)
    store = {"capacity_kwh": 800, "loss_pct_day": 0}
    run = ruled(day, battery=OFF, heat_store=store, heat_pump={"max_kw": 20, "cop": 3}, **NO_STACKS)
    assert run.kpis["adjusted_cost"] == pytest.approx(360 / 3 * 0.2)


@pytest.mark.parametrize(("price", "sold_kg"), [(5, 0), (60, 30)])
def test_hydrogen_is_made_for_sale_only_at_a_profit(price, sold_kg):
    run = ruled(site(), Costs(h2_sale_per_kg=price), tank={"max_sale_kg_day": 30}, model="linear")
    assert run.kpis["h2_sold_kg"] == pytest.approx(sold_kg, abs=0.5)
    assert run.kpis["soh_drift"] == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize(("sale_per_kg", "end_soh"), [(35, 0.5), (0, 0.52)])
def test_neither_a_sale_nor_a_little_missing_hydrogen_raises_the_peak(sale_per_kg, end_soh):
    day = site(load_kw=50, pv_kw=300 * during(10, 13) * bool(sale_per_kg))
    costs = Costs(demand_per_kw=40, h2_sale_per_kg=sale_per_kg, h2_gain_per_kg=5, h2_loss_per_kg=40)
    controller = make_controller("rule-based", end_soh=end_soh)
    run = ruled(day, costs, controller=controller, battery=OFF, fuel_cell=OFF, tank={"max_sale_kg_day": 30})
    assert run.kpis["peak_import_kw"] == pytest.approx(
        run.plant["grid_kw"].iloc[0], abs=5
    )  # load and standby
    assert (run.kpis["h2_sold_kg"] > 1) == bool(sale_per_kg)
    assert run.plant["soh"].min() > 0.49


def test_a_steady_offtake_is_served_through_the_second_port():
    kpis = ruled(site(72, h2_kg_h=2), tank={"second_port": True}).kpis
    assert kpis["unserved_h2_kg"] == 0
    assert kpis["electrolyzer_starts"] <= 3


def test_an_island_keeps_its_pv_for_the_night_in_both_stores():
    days = site(48, load_kw=55, pv_kw=np.tile(450 * during(9, 16), 2))
    island = {"grid": {"max_import_kw": 0, "max_export_kw": 0}, "battery": {"capacity_kwh": 1000}}
    kpis = ruled(days, **island).kpis
    assert kpis["unserved_electric_kwh"] == pytest.approx(0, abs=1e-6)
    assert min(kpis["h2_produced_kg"], kpis["h2_consumed_kg"]) > 5


def test_under_local_control_the_battery_takes_the_errors_of_the_forecast():
    def exported_kwh(local):
        return ruled(SUNNY, forecast="noisy", local_control=local, **NO_STACKS).kpis["grid_export_kwh"]

    assert exported_kwh(True) == pytest.approx(0, abs=1e-6)
    assert exported_kwh(False) > 10


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_on_any_tariff_it_serves_all_keeps_the_sequences_and_beats_doing_nothing(seed):
    rng = np.random.default_rng(seed)
    buy = [np.full(48, rng.uniform(0.1, 2)), rng.normal(0.5, 0.6, 48), rng.choice([0.2, 1.4], 48)][seed % 3]
    days = office(2, seed, price_buy=buy, price_sell=buy - rng.uniform(0.05, 1), heat_kw=0)
    kpis, idle = (ruled(days, controller=c).kpis for c in (None, Scripted(Command())))
    assert kpis["cost_unserved"] == kpis["sequence_violations"] == 0
    assert kpis["final_soc"] > 0.499
    assert kpis["final_soh"] > 0.47
    # Doing nothing would have to put back the hydrogen that it dispensed, at 60 kWh a kg.
    assert kpis["operating_cost"] < idle["operating_cost"] + 40 * (60 * max(buy.mean(), 0) + 2)
