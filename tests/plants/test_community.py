"""The site's rules, against hand calculations."""

import math
import pickle
import subprocess
import sys

import pytest
from pytest import approx

from cosim.errors import PlantError
from cosim.model import Linearization
from cosim.plant import Command
from cosim.units import KG_PER_NM3
from plants import Community, PlantSettings

STANDBY_KW = 12 + (3.27 - 0.0333 * 20) / 0.9
SOH_PER_NM3 = 5.41042e-4


def test_an_hour_of_electrolysis(rig):
    plant = rig()
    trace = plant.hold(Command(150, boiler_kw=10), 60, heat_kw=30)
    flows, recovered_kw = trace[0].flows, (33.371 - 2.604) * 0.86
    assert flows.grid_kw == approx(100 + 10 + 150 * 1.09 + 0.201501 * 33.957, rel=1e-5)
    assert flows.heat_rejected_kw == approx(9 + recovered_kw - 30, rel=1e-3)
    assert plant.state.soh - 0.5 == approx(33.957 * 0.92 * SOH_PER_NM3, rel=1e-4)
    assert not trace.notices
    assert trace[-1].flows == flows


def test_an_hour_of_fuel_cell_and_battery(rig):
    plant = rig()
    trace = plant.hold(Command(0, 55, -48.5), 60, heat_kw=50)
    assert trace.total("grid_kw") == approx(100 + STANDBY_KW - 55 - 48.5)
    assert trace.total("unserved_heat_kw") == approx(50 - 46.465 * 0.86, rel=1e-4)
    assert plant.state.soc == approx(0.475)
    assert 0.5 - plant.state.soh == approx(37.698 * SOH_PER_NM3, rel=1e-4)
    assert trace.notices == {("heat", "unserved")}


@pytest.mark.parametrize(
    ("changes", "command", "field", "applied", "notice"),
    [
        ({}, Command(300), "electrolyzer_kw", 190, ("electrolyzer", "power_limit", 110)),
        ({}, Command(80), "electrolyzer_kw", 0, ("electrolyzer", "below_minimum", 80)),
        ({}, Command(0, 20), "fuel_cell_kw", 0, ("fuel_cell", "below_minimum", 20)),
        ({}, Command(100, 55), "electrolyzer_kw", 0, ("electrolyzer", "single_port", 100)),
        ({}, Command(boiler_kw=-5), "boiler_kw", 0, ("boiler", "power_limit", 5)),
        ({}, Command(battery_kw=1100), "battery_kw", 1000, ("battery", "power_limit", 100)),
        ({"tank.initial_soh": 1}, Command(100), "electrolyzer_kw", 0, ("electrolyzer", "tank_full", 100)),
        ({"tank.initial_soh": 0.01}, Command(0, 55), "fuel_cell_kw", 0, ("fuel_cell", "tank_empty", 55)),
        ({"battery.initial_soc": 0.9}, Command(battery_kw=5), "battery_kw", 0, ("battery", "full", 5)),
        ({"battery.capacity_kwh": 0}, Command(battery_kw=5), "battery_kw", 0, ("battery", "power_limit", 5)),
        ({"electrolyzer.enabled": False}, Command(100), "grid_kw", 100, ("electrolyzer", "power_limit", 100)),
        (
            {"compressor.max_kw": 0.201501 * 28.045},
            Command(190),
            "electrolyzer_kw",
            120,
            ("electrolyzer", "compressor_limit", 70),
        ),
    ],
)
def test_a_clipped_command_is_reported(rig, changes, command, field, applied, notice):
    span = rig(changes).hold(command)[0]
    assert getattr(span.flows, field) == approx(applied, rel=1e-4)
    assert [n[:3] for n in span.notices] == [(*notice[:2], approx(notice[2], rel=1e-4))]


def test_refuelling_blocks_the_electrolyzer_and_stops_at_the_floor(rig):
    plant = rig({"tank.initial_soh": 0.1})
    trace = plant.hold(Command(150), 15, h2_kg_h=80)
    assert trace.total("electrolyzer_kw") == 0
    assert trace.total("unserved_h2_nm3_h") == approx(20 / KG_PER_NM3 - 0.05 / SOH_PER_NM3, rel=1e-5)
    assert plant.state.soh == 0.05
    assert trace.notices == {("electrolyzer", "single_port"), ("vehicle", "unserved")}


def test_a_battery_fills_in_mid_step(rig):
    plant = rig({"battery.initial_soc": 0.849})
    charging, resting = plant.hold(Command(battery_kw=600))
    assert charging.held_s == approx(2 / (600 * 0.95) * 3600)
    assert (resting.flows.battery_kw, plant.state.soc) == (0, 0.85)


def test_a_level_outside_the_band_moves_back(rig):
    plant = rig({"battery.initial_soc": 0.1, "tank.initial_soh": 0.01})
    assert not plant.hold(Command(120, battery_kw=120)).notices
    assert plant.state.soc == approx(0.1 + 2 * 0.95 / 2000)
    assert plant.state.soh == approx(0.01 + 28.045 * 0.92 / 60 * SOH_PER_NM3, rel=1e-5)


@pytest.mark.parametrize("error", [1e-7, -1e-7])
def test_solver_round_off_stops_nothing(rig, error):
    full_soh = 1 - (0.197 * 84 + 4.3) * 0.92 * SOH_PER_NM3
    plant = rig({"model": "linear", "tank.initial_soh": full_soh + error, "grid.max_export_kw": 0})
    trace = plant.hold(Command(84 + error, error, 700 / 0.95 + error, error), 60)
    assert len(trace) == 60 and trace.total("electrolyzer_on") == 1
    assert not trace.notices
    assert not plant.hold(Command(error, 49 + error, error)).notices


@pytest.mark.parametrize(
    ("import_kw", "expected"),
    [
        (400, (100, 50, 0, 150, 400 - 150 - 163.5 - 0.201501 * 33.957)),
        (150 + 130.8 + 0.201501 * 28.045, (100, 50, 0, 120, 0)),
        (200, (100, 50, STANDBY_KW, 0, 50 - STANDBY_KW)),
        (155, (100, 50, 5, 0, 0)),
        (120, (100, 20, 0, 0, 0)),
        (70, (70, 0, 0, 0, 0)),
    ],
)
def test_order_of_cuts_at_the_import_limit(rig, import_kw, expected):
    f = rig({"grid.max_import_kw": import_kw, "battery.backs_up": False}).flows(Command(150, 0, 200, 50))
    assert (f.load_served_kw, f.boiler_kw, f.standby_kw, f.electrolyzer_kw, f.battery_kw) == approx(
        expected, abs=0.01
    )
    assert f.grid_kw == approx(import_kw)


@pytest.mark.parametrize(
    ("load_kw", "expected"), [(150, (53, -30, 67)), (80, (0, -13, 67)), (55, (0, 0, 55)), (40, (10, -30, 0))]
)
def test_order_of_cuts_when_export_has_a_negative_price(rig, load_kw, expected):
    f = rig({"electrolyzer.enabled": False}).flows(
        Command(0, 67, -30), pv_kw=300, load_kw=load_kw, price_sell=-0.01
    )
    assert (f.pv_kw, f.battery_kw, f.fuel_cell_kw, f.grid_kw) == approx((*expected, 0), abs=1e-9)


def test_a_value_that_is_not_finite_is_an_error(rig):
    with pytest.raises(PlantError, match="not finite"):
        rig().hold(Command(battery_kw=math.nan))


def test_start_resets_and_a_new_plant_pickles(rig):
    plant = rig({"preset": "physical"})
    first = plant.hold(Command(0, 60, 100), 10)
    plant.plant.start(Linearization(), 0, "UTC", 0)
    assert plant.hold(Command(0, 60, 100), 10) == first
    settings = PlantSettings(preset="physical")
    assert pickle.loads(pickle.dumps(Community(settings))).settings == settings


def test_the_plant_loads_no_heavy_library():
    script = (
        "import sys, cosim.model; before = set(sys.modules); import plants;"
        "plant = plants.Community(plants.PlantSettings(preset='physical'));"
        "plant.start(cosim.model.Linearization('fitted', 2), 0, 'UTC', 0);"
        "print({'scipy', 'pandas', 'CoolProp'} & (set(sys.modules) - before))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
