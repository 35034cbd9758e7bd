"""Random sites of every size, with every device and tariff term, checked from the logged signals alone."""

import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from controllers import make_controller
from cosim import Costs, Timing, load_run, simulate
from cosim.signals import CARRIERS, balance
from experiments import load_scenario
from experiments.scenarios.starter import SCENARIO, write_starter
from tests.helpers import office, plant

KG = 2.01588e-3 / 0.0224


def random_site(seed):
    r, rng = random.Random(seed), np.random.default_rng(seed)
    size = r.choice([0.02, 1, 1, 30, 400])
    import_kw, export_kw = r.choice([(1500, 1500), (1500, 0), (400, 100)])
    devices = {
        "preset": r.choice(["paper", "physical"]),
        "local_control": r.random() < 0.5,
        "electrolyzer": {"rated_kw": 190 * size * r.uniform(0.5, 2)},
        "fuel_cell": {"rated_kw": 67 * size * r.uniform(0.8, 2), "enabled": r.random() < 0.7},
        "tank": {
            "capacity_kg": size * r.choice([30, 160]),
            "second_port": r.random() < 0.5,
            "max_sale_kg_day": size * r.choice([5, 500]),
        },
        "battery": {
            **{"capacity_kwh": size * r.choice([0, 300, 2000]), "self_discharge_pct_day": r.choice([0, 5])},
            **{"max_charge_kw": 300 * size, "max_discharge_kw": 300 * size},
        },
        "boiler": {"max_kw": size * r.choice([60, 200])},
        "heat_pump": {"max_kw": size * r.choice([0, 15, 60]), "cost_per_kwh": r.choice([0, 0.03])},
        "heat_store": {"capacity_kwh": size * r.choice([0, 80, 900]), "initial_level": r.choice([0, 0.5, 1])},
        "grid": {"max_import_kw": import_kw * size, "max_export_kw": export_kw * size},
    }
    costs = {
        "demand_per_kw": r.choice([0, 3, 40]),
        "h2_sale_per_kg": r.choice([0, 20, 60]),
        "co2_per_kg": r.choice([0, 0.5]),
    }
    usual = office(seed=seed).columns
    series = {name: size * usual[name] for name in ("pv_kw", "load_kw", "heat_kw", "h2_kg_h")}
    series |= {"wind_kw": size * r.choice([0, 200, 900]) * rng.random(24), "co2_kg_kwh": rng.random(24)}
    if r.random() < 0.4:
        series["price_buy"] = rng.normal(0.5, 0.4, 24)
        series["price_sell"] = series["price_buy"] - 0.2
    return plant(**devices), office(seed=seed, **series), Costs(**costs), size


def check(run, size):
    p, given, plant, c = run.plant, run.inputs, run.scenario["plant"], run.scenario["costs"]
    hours, zero = run.step_s / 3600, 0 * p.grid_kw
    for carrier in CARRIERS:
        assert np.abs(sum(s.sign * values for s, values in balance(carrier, given, p))).max() < 1e-6 * size
    assert (p.wind_kw + p.wind_curtailed_kw).to_numpy() == approx(given.wind_kw.to_numpy())
    sold_kg = p.get("h2_sold_nm3_h", zero).sum() * hours * KG
    assert sold_kg <= plant["tank"]["max_sale_kg_day"] * (1 + 1e-9)
    if store := plant["heat_store"]["capacity_kwh"]:
        levels = np.array([store * plant["heat_store"]["initial_level"], *p.heat_store_kwh])
        lost = -math.log(0.95) / 24 * (levels[1:] + levels[:-1]) / 2
        assert np.diff(levels) == approx((p.heat_store_kw - lost).to_numpy() * hours, abs=1e-4 * store)
    bill = (p.grid_import_kw * (given.price_buy + c["co2_per_kg"] * given.co2_kg_kwh)).sum() * hours
    bill -= (p.grid_export_kw * given.price_sell).sum() * hours + c["h2_sale_per_kg"] * sold_kg
    bill += c["demand_per_kw"] * max(p.grid_kw.max(), 0)
    bill += plant["heat_pump"]["cost_per_kwh"] * p.get("heat_pump_kw", zero).sum() * hours
    terms = ("grid", "co2", "h2_sales", "demand", "devices")
    assert sum(run.kpis[f"cost_{term}"] for term in terms) == approx(bill, abs=1e-6 * size)
    assert run.kpis["fallbacks"] == 0


@pytest.mark.parametrize("name", ["rule-based", "day-ahead", "two-stage", "economic", "least-cost"])
@settings(max_examples=4)
@given(st.integers(1, 10**6))
def test_every_controller_runs_on_every_site(name, seed):
    site, profiles, costs, size = random_site(seed + len(name))
    timing = Timing(control_step_s=3600, plant_step_s=300)
    check(simulate(site, make_controller(name), profiles, costs=costs, timing=timing, seed=seed), size)


@pytest.mark.parametrize(
    ("example", "kpi"),
    [("house", "heat_pump_heat_kwh"), ("office", "cost_demand"), ("wind-hydrogen", "h2_sold_kg")],
)
def test_an_example_runs_without_a_warning_and_is_stored_whole(tmp_path, example, kpi):
    write_starter(tmp_path, example)
    scenario = load_scenario(tmp_path / SCENARIO, {"days": 1, "name": example})
    assert scenario.settings == load_scenario(example, {"days": 1}).settings
    run = scenario.run()
    assert run.kpis[kpi] > 0
    assert not run.notes
    run.save(tmp_path / "run.h5")
    stored = load_run(tmp_path / "run.h5")
    assert stored.plant.equals(run.plant)
    assert stored.commands.equals(run.commands)
