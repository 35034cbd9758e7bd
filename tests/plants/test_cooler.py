"""An electrolyzer that produces from cold under a proportional cooler."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from pytest import approx

from cosim.model import Linearization
from cosim.plant import Command
from experiments import load_scenario
from experiments.bound.envelopes import curves_of
from plants import PlantSettings, electrolyzer_point
from plants.devices.thermal import ThermalMass
from plants.fitting.logs import Log, drive
from plants.steady import steady_curve


def measured(**changes):
    own = {"parameters": "alkaline-125kw", **changes}
    return load_scenario("summer", {f"plant.electrolyzer.{k}": v for k, v in own.items()}).settings.plant


S = measured().electrolyzer
SET = {"electrolyzer": S.model_dump(), "tank.initial_soh": 0.1}
COLD = {**SET, "electrolyzer": measured(**{"thermal.starts_warm": False}).electrolyzer.model_dump()}


def test_the_temperature_follows_the_exponential_of_a_hand_calculation():
    mass, kw_k = ThermalMass(S, S.thermal), S.cooling_kw_k + S.conductance_kw_k
    rise_k = (20 - S.conductance_kw_k * (S.temperature_c - 10)) / kw_k
    for _ in range(1200):
        mass.heat(20.0, 10.0)
        mass.advance(1.0)
    share = 1 - np.exp(-1200 * kw_k / S.thermal.heat_capacity_kj_k)
    assert mass.temperature_c - S.temperature_c == approx(rise_k * share, rel=1e-3)


def test_it_produces_from_cold_at_the_rectifiers_voltage_as_a_replay_of_its_current_does(rig):
    trace = rig(COLD).hold(Command(electrolyzer_kw=S.max_kw), 90)
    points = [electrolyzer_point(S, s.flows.electrolyzer_kw, s.before.electrolyzer_c) for s in trace]
    assert points[0].cell_v == approx(S.max_cell_v) and S.min_kw < points[0].power_kw < 0.6 * S.max_kw
    assert points[-1].power_kw == S.max_kw
    time_s = np.cumsum([0] + [span.held_s for span in trace[:-1]])
    celsius = np.array([span.before.electrolyzer_c for span in trace])
    assert 30 < time_s[np.argmax(celsius > 60)] / 60 < 67  # the logs take 35 to 67 minutes
    density = np.array([p.current_a for p in points]) / S.area_m2 / 1e4
    assert drive(S, Log(time_s, density, celsius, celsius, 20.0))[1] == approx(celsius, abs=1e-3)


@pytest.mark.parametrize("thermal", [True, False])
@pytest.mark.parametrize("power_kw", [30, 110])
def test_the_plant_settles_on_the_controllers_curve(rig, power_kw, thermal):
    stack = measured(**{"thermal.enabled": thermal}).electrolyzer.model_dump()
    site = rig(SET | {"electrolyzer": stack}, Linearization("fitted", 4))
    flows = site.hold(Command(electrolyzer_kw=power_kw), 180)[-1].flows
    model = site.model.electrolyzer
    heat_kw = model.segment_at(power_kw).heat_kw(power_kw) - model.heat_loss_kw(20)
    assert flows.electrolyzer_recovered_kw == approx(model.recovery_efficiency * heat_kw, abs=0.05)


def test_standby_heats_only_once_the_stack_has_cooled_to_its_set_point(rig):
    site = rig(SET)
    site.hold(Command(electrolyzer_kw=110), 60)
    idle = site.hold(Command(), 120)
    assert idle[0].flows.standby_kw == S.standby_kw and site.state.electrolyzer_c == approx(S.temperature_c)
    assert idle[-1].flows.standby_kw == approx(site.model.standby_kw(20))


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.lists(st.floats(S.min_kw, S.max_kw), min_size=3, max_size=3), st.floats(-10, 40))
def test_energy_is_conserved_and_no_point_beats_the_bounds_envelope(rig, powers_kw, ambient_c):
    site, trace = rig(COLD), []
    for power_kw in (S.max_kw, *powers_kw):
        trace += site.hold(Command(electrolyzer_kw=power_kw), 60 if not trace else 15, ambient_c=ambient_c)
    model, kept_kj = site.model.electrolyzer, 0.0
    outside = curves_of(S, model, False, 2, 1).outside(True)
    for span in trace:
        flows, loss_kw = span.flows, S.conductance_kw_k * (span.before.electrolyzer_c - ambient_c)
        cooled_kw = flows.electrolyzer_recovered_kw / model.recovery_efficiency
        kept_kj += (flows.electrolyzer_heat_kw - loss_kw - cooled_kw) * span.held_s
        point = electrolyzer_point(S, flows.electrolyzer_kw, span.before.electrolyzer_c)
        most = np.interp(point.power_kw, outside.power_kw, outside.hydrogen_nm3_h)
        assert most - outside.spread_nm3_h <= point.hydrogen_nm3_h <= most
        assert cooled_kw <= outside.heat_kw.max()
        if (above_k := span.before.electrolyzer_c - S.temperature_c) >= 0:
            assert point.heat_kw <= np.interp(point.power_kw, outside.power_kw, outside.heat_kw)
            assert above_k * S.thermal.heat_capacity_kj_k / 3600 <= outside.stored_kwh
    assert kept_kj == approx(S.thermal.heat_capacity_kj_k * (site.state.electrolyzer_c - 20), rel=1e-4)


def test_the_set_scales_and_takes_a_minimum_load():
    large = measured(rated_kw=10 * S.max_kw, min_load_pct=30).electrolyzer
    power_kw = np.array([40.0, 115.0])
    assert np.array(steady_curve(large, 10 * power_kw)) == approx(10 * np.array(steady_curve(S, power_kw)))
    assert large.min_kw == approx(3 * S.max_kw)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cooling_kw_k": 0.5}, "above max_valid_c"),
        ({"cooling_kw_k": 1e6, "thermal": {"enabled": True}}, "ideal thermostat"),
        ({"max_cell_v": 1.6}, "above max_cell_v"),
    ],
)
def test_a_cooler_or_rectifier_that_cannot_work_is_refused(changes, cause):
    with pytest.raises(ValidationError, match=cause):
        PlantSettings(electrolyzer=changes)
