from datetime import UTC, datetime

import pytest
from pytest import approx

from cosim.errors import InputError
from cosim.plant import Command

ISLAND = {"outages": [{"start": "2025-07-15T00:00:00", "hours": 48}], "electrolyzer.enabled": False}


def test_edges_fall_in_mid_step_on_the_local_clock(rig):
    plant = rig({"outages": [{"start": "2025-07-15T02:01:20", "hours": 0.025}]}, timezone="Europe/Berlin")
    trace = plant.hold(Command(), 4)
    assert [(s.held_s, s.flows.islanded) for s in trace] == [
        (60, 0),
        (20, 0),
        (40, 1),
        (50, 1),
        (10, 0),
        (60, 0),
    ]
    start_s = plant.time_s - 160
    assert [plant.plant.measure(start_s + s, None).grid_available for s in (-1, 0, 89, 90)] == [1, 0, 0, 1]


def test_the_controller_hears_only_of_announced_outages(rig):
    outages = [
        {"start": "2025-07-15T10:00:00+08:00", "hours": 2, "announced": True},
        {"start": "2025-07-15T03:00:00", "hours": 2, "announced": True},
        {"start": "2025-07-15T12:00:00", "hours": 1},
    ]
    start_s = datetime(2025, 7, 15, 2, tzinfo=UTC).timestamp()
    assert rig({"outages": outages}).model.planned_outages_s == ((start_s, start_s + 3 * 3600),)


@pytest.mark.parametrize("start", ["2024-03-31T02:30:00", "2024-10-27T02:30:00"])
def test_a_skipped_or_repeated_hour_is_refused(rig, start):
    with pytest.raises(InputError, match="UTC offset"):
        rig({"outages": [{"start": start, "hours": 1}]}, timezone="Europe/Berlin")


def test_fuel_cell_and_battery_carry_the_load_until_they_are_empty(rig):
    plant = rig(ISLAND | {"tank.initial_soh": 0.15})
    trace = plant.hold(Command(battery_kw=500), 6 * 60, load_kw=200)
    fuel_cell_kwh = 67 * 0.1 / 5.41042e-4 / 48.833
    assert trace.total("fuel_cell_kw") == approx(fuel_cell_kwh, rel=1e-4)
    assert trace.total("unserved_electric_kw") == approx(1200 - 600 * 0.97 - fuel_cell_kwh, rel=1e-4)
    assert trace.total("grid_kw") == 0
    assert ("load", "unserved") in trace.notices


@pytest.mark.parametrize("step_s", [60, 20])
def test_a_light_load_cycles_the_battery_and_not_the_fuel_cell(rig, step_s):
    plant = rig(ISLAND | {"battery.capacity_kwh": 40}, step_s=step_s)
    trace = plant.hold(Command(), 180, load_kw=20)
    assert trace.total("unserved_electric_kw") == 0
    # 35 minutes on the battery, 57 to refill it, 76 on the battery, and the fuel cell again.
    assert trace.starts("fuel_cell_on") == 2
    assert trace.total("fuel_cell_on") == approx(3 - (12 + 26) * 0.97 / 20)


def test_surplus_pv_runs_the_electrolyzer_then_charges_then_is_curtailed(rig):
    plant = rig(ISLAND | {"electrolyzer.enabled": True, "battery.max_charge_kw": 50})
    f = plant.flows(Command(150, 55, -100), pv_kw=500)
    assert (f.electrolyzer_kw, f.fuel_cell_kw, f.battery_kw) == (150, 0, 50)
    assert f.pv_kw == approx(100 + 50 + 163.5 + 0.201501 * 33.957, rel=1e-5)
    assert plant.flows(Command(150), pv_kw=150).electrolyzer_kw == 0
