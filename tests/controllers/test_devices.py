"""One case solved by hand for each device, tariff term and option, checked on what the plant did."""

from datetime import date

import numpy as np
import pytest

from controllers import day_ahead, make_controller
from controllers.stochastic import draw_scenarios
from cosim import Costs, Forecaster, Timing, simulate
from cosim.clock import utc_s
from cosim.control import Spread
from cosim.units import KG_PER_NM3
from tests.helpers import TARIFF, Scripted, office, plant, site

PERFECT, HOURLY = Forecaster(model="perfect"), Timing(control_step_s=3600)
OFF = {"enabled": False}
NO_STACKS = {"electrolyzer": OFF, "fuel_cell": OFF}
BARE = {**NO_STACKS, "battery": OFF}
ROUND_TRIP = 0.95 * 0.97
every_stage = pytest.mark.parametrize("name", ["day-ahead", "two-stage", "economic"])


def run(name, profiles, devices, costs=None, **options):
    """On an exact model with perfect forecasts, where the plant must also do what was planned."""
    controller, community = (
        make_controller(name, heat_margin_pct=0, **options),
        plant(**{"model": "linear"} | devices),
    )
    done = simulate(community, controller, profiles, PERFECT, costs=costs, timing=HOURLY)
    assert done.kpis["operating_cost"] == pytest.approx(done.plans["cost"].sum(), abs=0.02)
    assert done.kpis["unserved_heat_kwh"] + done.kpis["unserved_electric_kwh"] < 0.01
    return done


@every_stage
def test_wind_is_stored_like_pv(name):
    day = site(2, load_kw=100, wind_kw=np.array([400, 0]), price_buy=2.0)
    charge_kwh = 100 / ROUND_TRIP
    cost = 0.25 * (100 + charge_kwh) - 0.1 * (300 - charge_kwh)
    assert run(name, day, NO_STACKS).kpis["operating_cost"] == pytest.approx(cost)


def test_scenarios_vary_the_wind():
    watcher = Scripted()
    simulate(plant(), watcher, site(wind_kw=100))
    nominal, high, low = draw_scenarios(watcher.seen[0][1]._replace(spread={"wind_kw": Spread(0.3, 2)}), 3)
    assert not np.allclose(high.generation_kw, nominal.generation_kw)
    assert np.corrcoef(high.wind_kw / nominal.wind_kw, low.wind_kw / nominal.wind_kw)[0, 1] < -0.5


@every_stage
def test_the_heat_pump_runs_unless_its_upkeep_outweighs_its_cop(name):
    day = site(2, heat_kw=90, ambient_c=7, price_buy=np.array([1.0, 0.01]))
    done = run(name, day, {**BARE, "heat_pump": {"max_kw": 20, "cost_per_kwh": 0.1}})
    assert done.plant["heat_pump_kw"].to_numpy()[::4] == pytest.approx([20, 0], abs=1e-6)
    assert done.kpis["operating_cost"] == pytest.approx(20 * 1.1 + 30 / 0.9 + 0.01 * 100)


@every_stage
@pytest.mark.parametrize("local", [False, True])
def test_the_heat_store_moves_heat_to_the_cheap_hour_at_a_loss(name, local):
    day = site(2, heat_kw=np.array([0, 50]), price_buy=np.array([0.2, 1.0]))
    store = {"capacity_kwh": 200, "initial_level": 0, "loss_pct_day": 50}
    kpis = run(name, day, {**BARE, "heat_store": store, "local_control": local}).kpis
    kept = 0.5 ** (1 / 24)  # an hour of charging at P leaves what an hour of discharging at P · kept takes
    assert kpis["operating_cost"] == pytest.approx(0.2 * 50 / kept / 0.9, rel=1e-4)


@every_stage
def test_a_leaking_battery_is_charged_as_late_as_possible(name):
    day = site(4, load_kw=np.array([0, 0, 0, 100]), price_buy=np.array([0.2, 0.2, 0.2, 2.0]))
    battery = {"self_discharge_pct_day": 50, "initial_soc": 0.2}
    battery_kw = run(name, day, {**NO_STACKS, "battery": battery}).plant["battery_kw"].to_numpy()[::4]
    assert battery_kw == pytest.approx([0, 0, 100 / ROUND_TRIP / 0.5 ** (1 / 24), -100], abs=0.01)


@every_stage
def test_a_second_port_lets_the_electrolyzer_meet_a_steady_demand(name):
    kpis = run(name, site(8, load_kw=30, h2_kg_h=2), {"tank": {"second_port": True}}).kpis
    assert (kpis["h2_dispensed_kg"], kpis["final_soh"]) == pytest.approx((16, 0.5), abs=1e-4)


@every_stage
def test_hydrogen_is_sold_when_it_pays_up_to_each_days_limit(name):
    days = site(8, start_s=office().start_s - 4 * 3600, price_buy=np.tile([0.1, 0.1, 9, 9], 2))
    full_kg = 2 * (0.197 * 190 + 4.3) * 0.92 * KG_PER_NM3
    for limit, sold_kg in (({}, 2 * full_kg), ({"max_sale_kg_day": 5}, 10)):
        devices = {"battery": OFF, "fuel_cell": OFF, "tank": limit}
        kpis = run(name, days, devices, Costs(h2_sale_per_kg=60)).kpis
        assert kpis["h2_sold_kg"] == pytest.approx(sold_kg, rel=1e-5)


@every_stage
def test_a_co2_price_moves_import_to_the_clean_hour(name):
    day = site(2, load_kw=100, co2_kg_kwh=np.array([0.0, 1.0]))
    kpis = run(name, day, NO_STACKS, Costs(co2_per_kg=2)).kpis
    assert kpis["co2_kg"] == pytest.approx(0, abs=1e-6)
    assert kpis["operating_cost"] == pytest.approx(0.75 * (100 + 100 / ROUND_TRIP))


@every_stage
def test_a_demand_charge_levels_the_import(name):
    """Discharging 300 - P must be made up by charging P - 100."""
    kpis = run(name, site(2, load_kw=np.array([100, 300])), NO_STACKS, Costs(demand_per_kw=1)).kpis
    assert kpis["peak_import_kw"] == pytest.approx((300 + 100 * ROUND_TRIP) / (1 + ROUND_TRIP))


@pytest.mark.parametrize(("first", "shaved"), [(date(2023, 7, 30), False), (date(2023, 7, 31), True)])
def test_a_peak_is_free_up_to_that_of_the_month_so_far(first, shaved):
    days = site(4, start_s=utc_s(first, "UTC") + 22 * 3600, load_kw=np.array([400, 400, 100, 300]))
    done = run("two-stage", days, NO_STACKS, Costs(demand_per_kw=50))
    assert (done.plant["battery_kw"].iloc[-1] < -90) == shaved


@pytest.mark.parametrize("local", [False, True])
@pytest.mark.parametrize("name", ["two-stage", "economic"])
def test_forecast_errors_set_no_new_peak_while_the_battery_can_prevent_it(name, local):
    """The first evening sets a peak of 300 kW. Cheap nights then invite charging right up to it."""
    hour = np.arange(4 * 26) // 4 - 2
    load_kw = np.where(hour < 0, 300, np.where(hour < 8, 220, 150))
    days = site(
        len(hour), 900, office().start_s - 7200, load_kw=load_kw, price_buy=np.where(hour < 8, 0.2, 1.2)
    )
    community, costs = plant(**NO_STACKS, local_control=local), Costs(demand_per_kw=100)
    grid_kw = (
        simulate(community, make_controller(name), days, costs=costs, seed=1).plant["grid_kw"].to_numpy()
    )
    assert 0.9 * grid_kw[:8].max() < grid_kw[8:].max() <= 1.01 * grid_kw[:8].max()


@every_stage
def test_generation_is_curtailed_to_import_at_a_negative_price(name):
    day = site(
        2, load_kw=200, pv_kw=100, wind_kw=np.array([200, 50]), price_buy=np.array([-0.5, 0.7]), price_sell=-1
    )
    costs = [run(name, day, BARE, curtailment=on).kpis["operating_cost"] for on in (False, True)]
    assert costs == pytest.approx([35, 35 - 0.5 * 200])


@every_stage
def test_the_battery_exports_only_if_allowed(name):
    day = site(2, load_kw=100, price_buy=np.array([0.2, 3.0]), price_sell=np.array([0.1, 2.0]))
    barred, allowed = (run(name, day, NO_STACKS, battery_export=on, end_soc=0.5) for on in (False, True))
    assert barred.plant["grid_kw"].min() == pytest.approx(0, abs=1e-6)
    assert allowed.plant["grid_kw"].to_numpy()[::4] == pytest.approx([100 + 700 / 0.95, 100 - 700 * 0.97])


@every_stage
def test_an_unused_electrolyzer_goes_cold(name):
    done = run(
        name,
        site(4, load_kw=100, price_buy=0.6),
        {"preset": "physical", "model": "nonlinear"},
        cold_electrolyzer=True,
    )
    assert done.kpis["operating_cost"] == pytest.approx(4 * 100 * 0.6)


@pytest.mark.parametrize("name", ["day-ahead", "two-stage", "economic+adaptive"])
def test_a_cold_electrolyzer_is_warm_in_time(name):
    """Heating 4570 kJ/K by 60 K with 36 kW takes two hours and a bit."""
    hour = np.arange(12)
    day = site(12, load_kw=100, h2_kg_h=6.0 * (hour == 11), price_buy=np.where(hour >= 8, 0.1, 2.0))
    community = plant(
        preset="physical", battery=OFF, fuel_cell=OFF, electrolyzer={"thermal": {"starts_warm": False}}
    )
    done = simulate(community, make_controller(name, cold_electrolyzer=True), day, PERFECT)
    standby_kw = done.plant["standby_kw"].resample("h").mean().to_numpy()
    start = int(np.argmax(done.plans["electrolyzer_kw"] > 0))
    assert start >= 8
    assert np.flatnonzero(standby_kw[:start]).tolist() == [start - 3, start - 2, start - 1]
    assert standby_kw[:start] == pytest.approx(done.plans["standby_kw"].to_numpy()[:start], abs=0.5)
    assert "cold_start" not in set(done.events["kind"])
    assert done.kpis["final_soh"] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("name", ["economic", "stochastic+adaptive", "day-ahead+lookahead", "oracle"])
def test_every_feature_runs_a_site_with_everything(name):
    day = office(wind_kw=80.0, co2_kg_kwh=0.4, price_buy=np.where(np.arange(24) == 12, -0.5, TARIFF))
    day = site(10, **{name: values[4:14] for name, values in day.columns.items()} | {"h2_kg_h": 0.5})
    community = plant(
        preset="physical",
        local_control=True,
        heat_pump={"max_kw": 20},
        heat_store={"capacity_kwh": 300},
        battery={"self_discharge_pct_day": 1},
        tank={"second_port": True, "max_sale_kg_day": 10},
    )
    options = dict.fromkeys(("curtailment", "battery_export", "cold_electrolyzer"), True)
    controller = make_controller(name, scenarios=2, segments=2, gap=0.01, **options)
    costs = Costs(demand_per_kw=3, h2_sale_per_kg=50, co2_per_kg=0.2)
    done = simulate(community, controller, day, costs=costs, timing=HOURLY)
    assert (done.kpis["fallbacks"], done.kpis["unserved_h2_kg"]) == (0, 0)
    assert 0 < done.kpis["h2_sold_kg"] <= 10 + 1e-6
    assert {"heat_pump_kw", "heat_store_kw", "heat_store_kwh", "h2_sold_nm3_h"} <= set(done.plans) & set(
        done.plant
    )


def scaled_cost(name, k, money, **options):
    """Of an evening and a night on a site of size k with every device, under forecast errors."""
    day = office(wind_kw=60.0).columns
    series = {
        n: np.roll(v, 6)[:16] * (money if "price" in n else 1 if n == "ambient_c" else k)
        for n, v in day.items()
    }
    community = plant(
        electrolyzer={"rated_kw": 190 * k},
        fuel_cell={"rated_kw": 67 * k},
        tank={"capacity_kg": 100 * k, "max_sale_kg_day": 3 * k},
        battery={"capacity_kwh": 600 * k, "max_charge_kw": 300 * k, "max_discharge_kw": 300 * k},
        boiler={"max_kw": 100 * k},
        grid={"max_import_kw": 450 * k, "max_export_kw": 100 * k},
        heat_pump={"max_kw": 10 * k},
        heat_store={"capacity_kwh": 100 * k},
    )
    costs = Costs(per_cny=money, demand_per_kw=2 * money, h2_sale_per_kg=40 * money)
    done = simulate(
        community, make_controller(name, **options), site(16, **series), costs=costs, timing=HOURLY
    )
    assert done.kpis["fallbacks"] == 0
    return done.kpis["operating_cost"] / k / money


@pytest.mark.parametrize(
    ("name", "options"), [("two-stage", {}), ("two-stage", {"solver": "gurobi"}), ("economic", {})]
)
def test_cost_follows_the_size_and_the_currency(name, options):
    usual, *others = (scaled_cost(name, *case, **options) for case in ((1, 1), (1 / 190, 1e-3), (526, 1e3)))
    assert others == pytest.approx([usual] * 2, rel=1e-4)


def test_solvers_agree_on_a_site_with_every_device():
    community = plant(
        heat_pump={"max_kw": 20}, heat_store={"capacity_kwh": 300}, tank={"max_sale_kg_day": 10}
    )
    day, costs = office(wind_kw=80.0), Costs(demand_per_kw=3, h2_sale_per_kg=50)
    highs, gurobi = (
        simulate(
            community, make_controller("day-ahead", solver=solver), day, costs=costs, timing=HOURLY
        ).commands
        for solver in ("highs", "gurobi")
    )
    assert gurobi.to_numpy() == pytest.approx(highs.to_numpy(), abs=1e-3)


@pytest.mark.parametrize("guess", [0.3, 1.02, 3.0])
@pytest.mark.parametrize("seed", range(2))
def test_a_guess_of_the_first_peak_cuts_off_no_plan(monkeypatch, guess, seed):
    monkeypatch.setattr(day_ahead, "_PEAK_OVER_RELAXED", guess)
    day, costs = office(seed=seed), Costs(demand_per_kw=40)
    split, whole = (
        simulate(plant(), make_controller("day-ahead", solver=solver), day, costs=costs, timing=HOURLY)
        for solver in ("highs", "gurobi")
    )
    assert split.solver["objective"].item() == pytest.approx(whole.solver["objective"].item(), rel=1e-8)
