import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from controllers import make_controller
from cosim import Command, Costs, Forecaster, simulate
from cosim.errors import InputError
from cosim.settings import nested, parse_settings
from cosim.units import KG_PER_NM3
from experiments import load_scenario
from plants import Community, PlantSettings, electrolyzer_point, fuel_cell_point
from tests.helpers import Scripted, office, site

LHV_KWH_KG = 119.96 / 3.6


def parse(dotted):
    return parse_settings(PlantSettings, nested(dotted), "test")


def scaled(k, preset="paper"):
    return parse(
        {
            "preset": preset,
            "electrolyzer.rated_kw": 190 * k,
            "fuel_cell.rated_kw": 67 * k,
            "tank.capacity_kg": 150 * k,
            "battery": {"capacity_kwh": 2000 * k, "max_charge_kw": 1000 * k, "max_discharge_kw": 1000 * k},
            "boiler.max_kw": 200 * k,
            "grid": {"max_import_kw": 1500 * k, "max_export_kw": 1500 * k},
        }
    )


def day(k, preset, controller):
    """Peak prices high enough for the fuel cell to run."""
    base = office()
    columns = {name: k * base.columns[name] for name in ("pv_kw", "load_kw", "heat_kw", "h2_kg_h")}
    prices = np.where(base.columns["price_buy"] > 1, 4.0, base.columns["price_buy"])
    profiles = office(**columns, price_buy=prices)
    plant, perfect = Community(scaled(k, preset)), Forecaster(model="perfect")
    return simulate(plant, controller, profiles, perfect).kpis


@pytest.mark.parametrize("preset", ["paper", "physical"])
def test_the_plant_scales_exactly_from_1_kw_to_100_mw(preset):
    def costs(k):
        script = [Command(150 * k, 0, 50 * k)] * 9 + [
            Command(keep_warm=False),
            Command(0, 60 * k, -50 * k),
        ] * 4
        kpis = day(k, preset, Scripted(*script))
        return {key: kpis[key] / k for key in ("operating_cost", "adjusted_cost", "h2_produced_kg")}

    usual = costs(1.0)
    assert costs(1 / 190) == approx(usual, rel=1e-6)
    assert costs(1e5 / 190) == approx(usual, rel=1e-6)


def test_a_controlled_site_scaled_by_k_costs_k_times_as_much():
    usual, *others = (
        {key: value / k for key, value in day(k, "paper", make_controller("two-stage")).items()}
        for k in (1.0, 1 / 190, 1e5 / 190)
    )
    assert usual["h2_produced_kg"] > 0 and usual["h2_consumed_kg"] > 0
    for kpis in others:
        assert kpis["adjusted_cost"] == approx(usual["adjusted_cost"], rel=1e-5)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from(["paper", "physical"]),
    st.floats(0, 5).map(lambda x: 10**x),
    st.floats(15, 80),
    st.floats(44, 80),
    st.floats(35, 65),
)
def test_a_datasheet_is_met_and_its_resolved_settings_load_again(preset, kw, min_pct, kwh_kg, efficiency_pct):
    size = {"rated_kw": kw, "min_load_pct": min_pct}
    plant = parse(
        {
            "preset": preset,
            "electrolyzer": size | {"rated_kwh_kg": kwh_kg},
            "fuel_cell": size | {"rated_efficiency_pct": efficiency_pct},
            "tank.capacity_kg": kw,
        }
    )
    ael, fc = plant.electrolyzer, plant.fuel_cell
    assert (ael.min_kw, ael.max_kw) == (fc.min_kw, fc.max_kw) == approx((kw * min_pct / 100, kw))
    made = electrolyzer_point(ael, kw)
    assert made.hydrogen_nm3_h * KG_PER_NM3 * (1 - ael.purification_loss) == approx(kw / kwh_kg)
    assert made.faraday_efficiency < 1
    used_kg_h = fuel_cell_point(fc, kw).hydrogen_nm3_h * KG_PER_NM3
    assert 100 * kw / (used_kg_h * LHV_KWH_KG) == approx(efficiency_pct, rel=1e-4)
    assert PlantSettings.model_validate(json.loads(plant.model_dump_json())) == plant


@pytest.mark.parametrize("gas", ["constant_z", "real"])
def test_a_full_tank_holds_its_capacity(rig, gas):
    plant = rig({"tank": {"capacity_kg": 12, "gas": gas, "initial_soh": 1}})
    assert plant.state.tank_nm3 * KG_PER_NM3 == approx(12)


def test_a_megawatt_stack_takes_a_megawatt(rig):
    flows = rig({"electrolyzer.rated_kw": 1000}).flows(Command(1000))
    assert flows.electrolyzer_kw == approx(1000, rel=0.01)


def test_what_is_set_does_not_follow():
    own = {"standby_kw": 12, "min_kw": 300, "thermal.heater_kw": 40, "cells": 200}
    plant = parse(
        {f"electrolyzer.{key}": value for key, value in own.items()} | {"electrolyzer.rated_kw": 1900}
    )
    s = plant.electrolyzer
    assert (s.standby_kw, s.min_kw, s.thermal.heater_kw, s.cells) == (12, 300, 40, 200)
    assert (s.max_kw, s.area_m2, s.heat_loss_kw, plant.compressor.max_kw) == approx((1900, 1.5, 32.7, 100))


def test_a_change_of_size_scales_again_with_its_costs():
    first = load_scenario("summer", {"plant.electrolyzer.rated_kw": 19, "costs.per_cny": 0.5})
    second = first.with_changes({"plant.electrolyzer.rated_kw": 1900, "costs.electrolyzer_start_stop": 12.5})
    found = [
        (s.plant.electrolyzer.standby_kw, s.costs.electrolyzer_capital)
        for s in (first.settings, second.settings)
    ]
    assert found == [approx((1.2, 14_000)), approx((120, 1_400_000))]
    assert (second.settings.costs.electrolyzer_start_stop, second.settings.costs.fuel_cell_capital) == (
        12.5,
        192_500,
    )


def test_simulate_charges_for_the_size():
    def cost(costs):
        plant = Community(parse({"electrolyzer.rated_kw": 19}))
        return simulate(plant, Scripted(Command(10)), site(2), costs=costs).kpis["operating_cost"]

    # Two hours of a life of 200,000.
    assert cost(Costs(electrolyzer_capital=280_000)) - cost(None) == approx(2 * (280_000 - 28_000) / 200_000)


def test_a_parameter_file_is_scaled_to_the_scenarios_size(tmp_path):
    file = tmp_path / "stack.toml"
    file.write_text(
        "[plant.fuel_cell]\narea_cm2 = 300\nf2_v_k = 0.0034\nmin_kw = 20\nmax_kw = 50\nheat_loss_kw = 2"
    )
    changes = {"plant.fuel_cell.parameters": str(file)}
    small, large = (
        load_scenario("summer", changes | {"plant.fuel_cell.rated_kw": kw}).settings.plant.fuel_cell
        for kw in (50, 500)
    )
    assert (large.min_kw, large.max_kw, large.heat_loss_kw) == (200, 500, 20)
    assert fuel_cell_point(large, 400).cell_v == approx(fuel_cell_point(small, 40).cell_v)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("electrolyzer", {"cells": 15, "min_kw": 21, "max_kw": 47.5}),
        ("electrolyzer", {"cells": 120}),
        ("electrolyzer", {"min_kw": 30, "max_kw": 60}),
        ("fuel_cell", {"cells": 105, "min_kw": 24, "max_kw": 33}),
    ],
)
def test_other_cells_or_limits_get_their_own_lines_and_nothing_else(name, changes):
    plant = parse({name: changes})
    s, paper = getattr(plant, name), getattr(PlantSettings(), name)
    point = electrolyzer_point if name == "electrolyzer" else fuel_cell_point
    for kw in (s.min_kw, s.max_kw):
        assert s.hydrogen_line(kw) == approx(point(s, kw).hydrogen_nm3_h, rel=0.025)
        assert s.heat_line(kw) == approx(point(s, kw).heat_kw, rel=0.12)
    assert (s.heat_loss_kw, plant.compressor.max_kw) == (paper.heat_loss_kw, 10)


def test_a_quarter_of_the_cells_still_serves_a_vehicle():
    quarter = {"cells": 15, "min_kw": 21, "max_kw": 47.5}
    plant = Community(parse({"electrolyzer": quarter, "tank.volume_m3": 0.25, "fuel_cell.enabled": False}))
    profiles = site(load_kw=30, h2_kg_h=5.0 * (np.arange(24) == 18))
    assert simulate(plant, make_controller("day-ahead"), profiles).kpis["unserved_h2_kg"] == 0


@pytest.mark.parametrize(
    ("dotted", "message"),
    [
        ({"electrolyzer.rated_kwh_kg": 38}, "beats thermodynamics"),
        ({"electrolyzer.rated_kwh_kg": 45, "electrolyzer.r1_ohm_m2": 1e-4}, "r1_ohm_m2 is set"),
        ({"fuel_cell.rated_efficiency_pct": 55, "fuel_cell.f1_v": -0.95}, "f1_v is set"),
        ({"electrolyzer.min_load_pct": 50, "electrolyzer.min_kw": 84}, "give one of them"),
        ({"tank.capacity_kg": 10, "tank.volume_m3": 5}, "give one of them"),
        ({"electrolyzer.max_kw": 5}, "set rated_kw"),
        ({"electrolyzer.max_kw": 1000}, "set rated_kw"),
    ],
)
def test_facts_at_odds_are_refused(dotted, message):
    with pytest.raises(InputError, match=message):
        parse(dotted)
