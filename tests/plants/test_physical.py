"""Temperature, ageing, compression and sensors, against closed forms and SciPy's integrators."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp

from cosim.plant import Command, Flows
from cosim.units import KG_PER_NM3
from plants import EFFECTS, PlantSettings, electrolyzer_point, fuel_cell_point

PHYSICAL = {"preset": "physical"}
COLD = PHYSICAL | {"electrolyzer.thermal.starts_warm": False, "fuel_cell.thermal.starts_warm": False}
CONDUCTANCE_KW_K = (3.27 - 0.0333 * 20) / 70


def work_kwh_nm3(ratio):
    return 2 * 3.5 * 8.314463 * 298.15 * (ratio ** (1 / 7) - 1) / 0.6 / 0.0224 / 3.6e6


def test_a_cold_start_takes_the_time_that_the_heater_needs(rig):
    plant = rig(COLD)
    assert not plant.plant.measure(0, None).electrolyzer_ready
    trace = plant.hold(Command(150), 120)
    expected_h = -4570 / CONDUCTANCE_KW_K * math.log(1 - 40 * CONDUCTANCE_KW_K / 36) / 3600
    assert 1 < expected_h < 2
    assert 2 - trace.total("electrolyzer_on") == approx(expected_h, rel=1e-3)
    assert trace.total("standby_kw") == approx(52 * expected_h, rel=1e-3)
    assert trace.notices == {("electrolyzer", "cold_start")}
    assert plant.plant.measure(0, None).electrolyzer_ready


def test_hot_standby_is_the_papers_and_an_unheated_stack_cools(rig):
    plant = rig(PHYSICAL)
    assert plant.hold(Command(), 60).total("standby_kw") == approx(12 + (3.27 - 0.0333 * 20) / 0.9)
    assert plant.state.electrolyzer_c == 90
    assert plant.hold(Command(keep_warm=False), 600, ambient_c=5).total("standby_kw") == 0
    assert plant.state.electrolyzer_c == approx(5 + 85 * math.exp(-36000 * CONDUCTANCE_KW_K / 4570))


def test_a_stack_without_a_thermal_state_cannot_go_cold(rig):
    assert rig().flows(Command(keep_warm=False)) == rig().flows(Command())


@pytest.mark.parametrize(
    ("name", "command", "point", "from_c", "minutes", "capacity", "conductance"),
    [
        ("electrolyzer", Command(150), electrolyzer_point, 60, 40, 4570, CONDUCTANCE_KW_K),
        ("fuel_cell", Command(0, 49), fuel_cell_point, 20, 2, 150, 1 / 53),
    ],
)
def test_warm_up_follows_the_heat_equation(rig, name, command, point, from_c, minutes, capacity, conductance):
    plant = rig(COLD | {f"{name}.thermal.cold_c": from_c, f"{name}.ageing.enabled": False})
    stack = getattr(plant.plant.settings, name)

    def rates(_, y):
        now = point(stack, sum(command[:2]), y[0])
        return (now.heat_kw - conductance * (y[0] - 20)) / capacity, now.hydrogen_nm3_h / 3600

    end_c, hydrogen_nm3 = solve_ivp(rates, (0, minutes * 60), [from_c, 0], rtol=1e-8).y[:, -1]
    trace = plant.hold(command, minutes)
    assert getattr(plant.state, f"{name}_c") == approx(end_c, abs=0.15)
    assert trace.total("h2_produced_nm3_h") + trace.total("h2_consumed_nm3_h") == approx(
        hydrogen_nm3, rel=1e-3
    )
    assert trace.total(f"{name}_recovered_kw") == 0

    trace += plant.hold(command, 60)
    lost_kj = sum(conductance * (getattr(s.before, f"{name}_c") - 20) * s.held_s for s in trace)
    kept_kj = capacity * (stack.temperature_c - from_c)
    cooled_kwh = trace.total(f"{name}_recovered_kw") / 0.86
    assert cooled_kwh > 0
    assert trace.total(f"{name}_heat_kw") == approx(cooled_kwh + (lost_kj + kept_kj) / 3600)


def test_hours_and_starts_age_the_stacks(rig):
    plant = rig(PHYSICAL)
    for command in (Command(150), Command(0, 55), Command(150), Command()):
        plant.hold(command, 30)
    assert 1 - plant.state.electrolyzer_health == approx((2 * 10 + 3.2) / 200e3)
    assert 1 - plant.state.fuel_cell_health == approx((20 + 1) / 75e3)


def test_age_shifts_the_voltage_curve(rig):
    worn = rig(PHYSICAL | {"fuel_cell.ageing.initial_health": 0.5, "electrolyzer.ageing.initial_health": 0.5})
    shifted = PlantSettings(preset="physical", fuel_cell={"f1_v": -0.9514 - 0.0375})
    assert worn.flows(Command(0, 55)).h2_consumed_nm3_h == approx(
        fuel_cell_point(shifted.fuel_cell, 55).hydrogen_nm3_h
    )
    # The current that a new stack draws at 150 kW now needs 0.1 V more in each of 60 cells.
    new = electrolyzer_point(shifted.electrolyzer, 150)
    assert worn.flows(Command(150 + 0.006 * new.current_a)).h2_produced_nm3_h == approx(new.hydrogen_nm3_h)


def test_a_worn_cold_fuel_cell_is_derated(rig):
    span = rig(COLD | {"fuel_cell.ageing.initial_health": 0, "fuel_cell.thermal.cold_c": -10}).hold(
        Command(0, 67)
    )[0]
    assert 49 < span.flows.fuel_cell_kw < 67
    assert span.flows.h2_consumed_nm3_h == approx(1.1 * 660 * 210 / (2 * 96485.33) * 0.0224 * 3600)
    assert [notice.kind for notice in span.notices] == ["derated"]


@pytest.mark.parametrize(("soh", "ratio"), [(0.02, 1), (0.32, 9), (0.96, 27)])
def test_compressor_follows_the_tank(rig, soh, ratio):
    flows = rig(PHYSICAL | {"tank.initial_soh": soh}).flows(Command(150))
    assert flows.compressor_kw == approx(0.92 * flows.h2_produced_nm3_h * work_kwh_nm3(ratio))


@pytest.mark.parametrize("soh", [0.3, 0.85, 1.0])
def test_booster_serves_the_vehicle_from_a_low_tank(rig, soh):
    trace = rig({"compressor.booster": True, "tank.initial_soh": soh}).hold(Command(), 15, h2_kg_h=80)
    expected_kwh, _ = quad(
        lambda nm3: work_kwh_nm3(max(35 / 45 / (soh - 5.41042e-4 * nm3), 1)), 0, 20 / KG_PER_NM3
    )
    assert trace.total("compressor_kw") == approx(expected_kwh, rel=1e-3, abs=1e-3)
    assert trace.total("unserved_h2_nm3_h") == 0


@pytest.mark.parametrize("effect", EFFECTS)
def test_each_effect_alone_changes_the_flows(rig, effect):
    def flows(changes):
        plant = rig(changes)
        plant.hold(Command(keep_warm=False), 2)
        spans = plant.hold(Command(150), 2) + plant.hold(Command(0, 55), 2, h2_kg_h=60)
        return [(span.flows, span.after.soh) for span in spans]

    assert flows(EFFECTS[effect]) != flows({})


def test_sensors_are_seeded_and_have_the_stated_errors(rig):
    errors = {"sensors": {"soc_noise": 0.01, "soc_bias": 0.02, "meter_noise": 0.05, "meter_bias": -0.1}}
    last = Flows(grid_kw=200.0, fuel_cell_on=1.0)

    def readings(seed):
        plant = rig(errors, seed=seed).plant
        return [plant.measure(900 * step, last) for step in range(1000)]

    seen = readings(1)
    soc, grid_kw = np.array([(m.soc, m.last.grid_kw) for m in seen]).T
    assert (soc.mean(), grid_kw.mean()) == approx((0.52, 180), rel=5e-3)
    assert (soc.std(), grid_kw.std()) == approx((0.01, 10), rel=0.1)
    assert {(m.soh, m.last.fuel_cell_on) for m in seen} == {(0.5, 1.0)}
    assert seen == readings(1) != readings(2)
    assert rig().plant.measure(0, last).last == last
