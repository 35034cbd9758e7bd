"""One suite that every plant passes, whatever it is commanded."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from cosim.model import Linearization
from cosim.plant import Command, Flows
from cosim.units import KG_PER_NM3

# Small stores and a weak, failing grid, so that a few minutes reach every limit.
TIGHT = {
    "tank.volume_m3": 0.02,
    "battery.capacity_kwh": 30,
    "grid.max_import_kw": 350,
    "grid.max_export_kw": 40,
    "compressor.max_kw": 7,
    "outages": [{"start": "2025-07-15T00:07:20", "hours": 0.11}],
}
COLD = {"electrolyzer.thermal.starts_warm": False, "electrolyzer.thermal.heat_capacity_kj_k": 200}
PLANTS = {
    "paper": ({}, None),
    "paper, tight": (TIGHT, None),
    "linear": (TIGHT | {"model": "linear"}, None),
    "mixed": (TIGHT | {"preset": "physical", "linear_devices": ["tank", "fuel_cell"]}, None),
    "physical": (TIGHT | {"preset": "physical"}, None),
    "physical, cold": (TIGHT | COLD | {"preset": "physical", "fuel_cell.thermal.starts_warm": False}, None),
    "physical, piecewise": (TIGHT | {"preset": "physical", "model": "linear"}, Linearization("fitted", 2)),
    "no battery": (TIGHT | {"battery.enabled": False}, None),
    "no stacks": (TIGHT | {"electrolyzer.enabled": False, "fuel_cell.enabled": False}, None),
}


def often_zero(low, high):
    return st.just(0.0) | st.floats(low, high) | st.integers(low, high).map(float)


commands = st.builds(
    Command,
    often_zero(-10, 250) | st.floats(84, 190),
    st.just(0.0) | often_zero(30, 90),
    often_zero(-1200, 1200),
    often_zero(-10, 250),
    keep_warm=st.booleans(),
)
conditions = st.fixed_dictionaries(
    {
        "pv_kw": often_zero(0, 700),
        "load_kw": often_zero(0, 500),
        "heat_kw": often_zero(0, 250),
        "h2_kg_h": st.just(0.0) | often_zero(0, 20),
        "price_sell": st.sampled_from([0.1, -0.1]),
        "ambient_c": st.floats(-20, 45),
    }
)


def check_balances(f, now, model):
    used_kw = f.load_served_kw + f.battery_kw + f.electrolyzer_kw + f.electrolyzer_aux_kw
    used_kw += f.standby_kw + f.compressor_kw + f.boiler_kw
    assert f.grid_kw + f.pv_kw + f.fuel_cell_kw == approx(used_kw, abs=1e-7)
    assert f.pv_kw + f.pv_curtailed_kw == approx(now["pv_kw"])
    assert f.load_served_kw + f.unserved_electric_kw == approx(now["load_kw"])
    assert (f.h2_dispensed_nm3_h + f.unserved_h2_nm3_h) * KG_PER_NM3 == approx(now["h2_kg_h"])

    recovered_kw = f.electrolyzer_recovered_kw + f.fuel_cell_recovered_kw
    assert f.heat_supplied_kw == approx(0.9 * f.boiler_kw + recovered_kw - f.heat_rejected_kw, abs=1e-9)
    assert f.heat_supplied_kw + f.unserved_heat_kw == approx(max(now["heat_kw"], f.boiler_heat_kw), abs=1e-9)
    assert f.heat_rejected_kw <= recovered_kw
    assert f.electrolyzer_recovered_kw <= 0.86 * f.electrolyzer_heat_kw
    assert f.fuel_cell_recovered_kw <= 0.86 * f.fuel_cell_heat_kw

    import_kw = 0 if f.islanded else model.max_import_kw
    export_kw = 0 if f.islanded or now["price_sell"] < 0 else model.max_export_kw
    assert -export_kw - 2e-4 <= f.grid_kw <= import_kw + 2e-4
    if f.pv_curtailed_kw > 1e-6:
        assert f.grid_kw == approx(-export_kw, abs=2e-4)
    if f.unserved_electric_kw > 1e-6:
        assert f.grid_kw == approx(import_kw)
        assert f.boiler_kw == f.electrolyzer_kw == f.standby_kw == max(f.battery_kw, 0) == 0


def check_limits(f):
    assert all(
        v >= 0 for name, v in zip(Flows._fields, f, strict=True) if name not in ("grid_kw", "battery_kw")
    )
    assert f.electrolyzer_kw == 0 or 84 <= f.electrolyzer_kw <= 190
    assert f.fuel_cell_kw == 0 or 49 <= f.fuel_cell_kw <= 67
    assert abs(f.battery_kw) <= 1000 and f.boiler_kw <= 200
    assert not (f.electrolyzer_on and (f.fuel_cell_on or f.h2_dispensed_nm3_h or f.standby_kw))


def check_stores(f, hours, before, after):
    stored_kw = f.battery_kw * 0.95 if f.battery_kw > 0 else f.battery_kw / 0.97
    assert after.battery_kwh - before.battery_kwh == approx(stored_kw * hours, abs=1e-8)
    net_nm3_h = f.h2_produced_nm3_h - f.h2_lost_nm3_h - f.h2_consumed_nm3_h - f.h2_dispensed_nm3_h
    assert after.tank_nm3 - before.tank_nm3 == approx(net_nm3_h * hours, abs=1e-8)
    assert min(0.2, before.soc) - 1e-12 <= after.soc <= max(0.85, before.soc) + 1e-12
    assert min(0.05, before.soh) - 1e-10 <= after.soh <= 1


@pytest.mark.parametrize("name", PLANTS)
@settings(max_examples=25)
@given(st.floats(0, 1), st.floats(0, 1), st.lists(st.tuples(commands, conditions), min_size=6, max_size=6))
def test_every_balance_closes(rig, name, soc, soh, script):
    changes, linearization = PLANTS[name]
    plant = rig(changes | {"battery.initial_soc": soc, "tank.initial_soh": soh}, linearization)
    for command, now in script:
        for flows, held_s, notices, before, after in plant.hold(command, 3, **now):
            check_balances(flows, now, plant.model)
            check_limits(flows)
            check_stores(flows, held_s / 3600, before, after)
            if flows.electrolyzer_on:
                assert 60 - 1e-6 <= before.electrolyzer_c <= 90
                assert flows.compressor_kw <= plant.model.compressor_max_kw + 1e-4
            told = {notice.source for notice in notices}
            for device in ("electrolyzer", "fuel_cell", "boiler"):
                missed_kw = abs(getattr(command, f"{device}_kw") - getattr(flows, f"{device}_kw"))
                assert missed_kw < 1e-3 or device in told
            assert abs(command.battery_kw - flows.battery_kw) * held_s < 10 or "battery" in told
            assert (flows.unserved_electric_kw > 1e-4) == ("load" in told)
            assert (abs(flows.heat_supplied_kw - now["heat_kw"]) > 1e-4) == ("heat" in told)


DAY = [
    (Command(190, 0, 700, 40), 150, {"heat_kw": 60}),
    (Command(0, 0, -300, 40), 15, {"h2_kg_h": 80}),
    (Command(0, 67, -900, 0), 90, {"heat_kw": 70, "load_kw": 1000}),
    (Command(100, 0, 0, 0), 60, {"heat_kw": 10, "pv_kw": 500, "price_sell": -0.1}),
    (Command(), 45, {"h2_kg_h": 120}),
]


@pytest.mark.parametrize(("preset", "tolerance"), [("paper", 1e-9), ("physical", 1e-3)])
def test_energies_do_not_depend_on_the_step(rig, preset, tolerance):
    def totals(step_s):
        changes = {"electrolyzer.thermal.starts_warm": False, "fuel_cell.thermal.starts_warm": False}
        outages = [{"start": "2025-07-15T03:50:17", "hours": 0.6}]
        plant = rig(changes | {"preset": preset, "outages": outages}, step_s=step_s)
        traces = [plant.hold(command, minutes, **now) for command, minutes, now in DAY]
        return {name: sum(trace.total(name) for trace in traces) for name in Flows._fields}

    coarse = totals(60)
    assert all(coarse.values())
    assert totals(30) == approx(coarse, rel=tolerance)
