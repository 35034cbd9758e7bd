"""Local control and each added device, in cases solved by hand."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from cosim import Command
from cosim.units import KG_PER_NM3

NO_STACKS = {"electrolyzer.enabled": False, "fuel_cell.enabled": False}
LOCAL = NO_STACKS | {"local_control": True}
STORE = {"heat_store.capacity_kwh": 100, "heat_store.loss_pct_day": 0}
# The published line at 150 kW, less purification, and its heat less the loss at 20 °C, as recovered.
STORED_NM3_H, WASTE_KW = 0.92 * (0.197 * 150 + 4.3), 0.86 * (0.329 * 150 - 15.3 - 3.27 + 0.666)


def given_also(command=None, **more):
    return (command or Command()).plus(more)


def test_the_thermostat_makes_what_waste_heat_leaves(rig):
    f = rig({"local_control": True, "model": "linear"}).flows(Command(150, boiler_kw=200), heat_kw=72)
    assert (f.boiler_kw, f.heat_supplied_kw, f.heat_rejected_kw) == approx(((72 - WASTE_KW) / 0.9, 72, 0))


def test_the_thermostat_and_a_throttled_electrolyzer_settle_together(rig):
    """280 = 100 + (72 - waste(P)) / 0.9 + draw(P), all three straight lines in P."""
    plant = rig({"local_control": True, "model": "linear", "grid.max_import_kw": 280})
    slope, fixed = 1.09 + 0.201501 * 0.197 - 0.86 * 0.329 / 0.9, 0.201501 * 4.3 + (72 + 0.86 * 17.904) / 0.9
    f = plant.flows(Command(190), heat_kw=72)
    assert (f.electrolyzer_kw, f.unserved_heat_kw, f.grid_kw) == approx(
        ((180 - fixed) / slope, 0, 280), abs=1e-3
    )


@pytest.mark.parametrize(
    ("load_kw", "pv_kw", "battery_kw", "grid_kw"),
    [(100, 0, -40, 60), (30, 0, 10, 40), (0, 50, 70, 20), (1200, 0, -1000, 200)],
)
def test_the_battery_holds_the_band(rig, load_kw, pv_kw, battery_kw, grid_kw):
    command = given_also(Command(battery_kw=10), grid_min_kw=20, grid_max_kw=60)
    f = rig(LOCAL).flows(command, load_kw=load_kw, pv_kw=pv_kw)
    assert (f.battery_kw, f.grid_kw) == approx((battery_kw, grid_kw))


def test_without_local_control_a_band_moves_nothing_and_is_an_event(rig):
    trace = rig(NO_STACKS).hold(given_also(grid_max_kw=60))
    assert (trace[0].flows.grid_kw, trace.notices) == (100, {("grid", "outside_band")})


def test_the_battery_carries_the_load_at_the_import_limit_until_it_is_empty(rig):
    """30 kWh above its floor give 29.1 at the terminals, of the 70 that an hour lacks."""
    plant = rig(NO_STACKS | {"grid.max_import_kw": 30, "battery.capacity_kwh": 100})
    trace = plant.hold(Command(battery_kw=50), 60)
    assert (trace[0].flows.battery_kw, trace[0].flows.unserved_electric_kw) == (-70, 0)
    assert trace.total("unserved_electric_kw") == approx(70 - 29.1)


def test_the_electrolyzer_does_not_get_the_batterys_reserve(rig):
    f = rig({"grid.max_import_kw": 30, "electrolyzer.standby_kw": 0}).flows(Command(150))
    assert (f.electrolyzer_kw, f.battery_kw) == approx((0, -70 - 2.604 / 0.9))


@pytest.mark.parametrize(
    ("price", "paid", "boiler_kw", "event"),
    [
        (0.5, False, 200, ("heat", "surplus")),
        (-0.5, False, 50, ("boiler", "dumping_refused")),
        (-0.5, True, 200, ("heat", "surplus")),
    ],
)
def test_heat_beyond_the_demand_is_an_event_and_is_not_paid_for(rig, price, paid, boiler_kw, event):
    trace = rig({"boiler.paid_dumping": paid}).hold(Command(boiler_kw=200), heat_kw=45, price_buy=price)
    assert (trace[0].flows.boiler_kw, trace.notices) == (approx(boiler_kw), {event})


@pytest.mark.parametrize(("ambient_c", "cop"), [(7, 3), (-9, 3 * 48 / 64), (31, 6), (45, 7)])
def test_a_heat_pump_goes_ahead_of_the_boiler_with_the_cop_of_its_lift(rig, ambient_c, cop):
    f = rig(LOCAL | {"heat_pump.max_kw": 10}).flows(Command(), heat_kw=90, ambient_c=ambient_c)
    assert (f.heat_pump_heat_kw, f.boiler_kw) == approx((10 * cop, (90 - 10 * cop) / 0.9))
    assert f.grid_kw == approx(110 + f.boiler_kw)


def test_a_heat_pump_makes_up_what_a_commanded_boiler_leaves_or_holds_its_set_point(rig):
    plant, now = rig(NO_STACKS | {"heat_pump.max_kw": 30}), {"heat_kw": 90, "ambient_c": 7}
    assert plant.flows(Command(boiler_kw=50), **now).heat_pump_kw == approx(15)
    assert plant.flows(given_also(Command(boiler_kw=50), heat_pump_kw=5), **now).unserved_heat_kw == approx(
        30
    )


def test_the_store_takes_waste_heat_until_full_and_gives_it_back(rig):
    plant = rig(STORE | {"model": "linear"})
    trace = plant.hold(Command(150), 180)
    assert (plant.state.heat_store_kwh, trace.total("heat_rejected_kw")) == approx((100, 3 * WASTE_KW - 50))
    assert plant.hold(Command(), 180, heat_kw=40).total("unserved_heat_kw") == approx(20)


def test_under_local_control_the_heaters_feed_the_stores_set_point(rig):
    plant = rig(LOCAL | STORE)
    assert plant.hold(given_also(heat_store_kw=18), 60, heat_kw=27).total("boiler_kw") == approx(50)
    assert plant.state.heat_store_kwh == approx(68)
    assert plant.hold(Command(), 120, heat_kw=43).total("boiler_kw") == approx(20)


@pytest.mark.parametrize("step_s", [60, 900])
def test_idle_stores_lose_their_daily_share(rig, step_s):
    changes = STORE | {"heat_store.loss_pct_day": 20, "battery.self_discharge_pct_day": 10}
    plant = rig(NO_STACKS | changes, step_s=step_s)
    plant.hold(Command(), 1440)
    assert (plant.state.heat_store_kwh, plant.state.soc) == approx((40, 0.2 + 0.3 * 0.9))


def test_a_leaking_store_fills_when_the_exponential_says_and_then_takes_only_its_loss(rig):
    k = math.log(2) / 24
    plant = rig(NO_STACKS | STORE | {"heat_store.loss_pct_day": 50})
    trace = plant.hold(Command(boiler_kw=20), 300)
    fills_h = math.log((18 - 50 * k) / (18 - 100 * k)) / k
    assert trace.total("heat_store_kw") == approx(18 * fills_h + 100 * k * (5 - fills_h))
    assert len(trace) == 301


def test_wind_and_pv_are_curtailed_by_the_same_share(rig):
    f = rig(NO_STACKS | {"grid.max_export_kw": 100}, wind=True).flows(Command(), pv_kw=100, wind_kw=300)
    assert (f.pv_kw, f.wind_kw, f.wind_curtailed_kw, f.grid_kw) == approx((50, 150, 150, -100))


@pytest.mark.parametrize(("import_kw", "pv_kw"), [(1500, 10), (70, 30)])
def test_curtailment_on_command_stops_short_of_shedding_load(rig, import_kw, pv_kw):
    f = rig(NO_STACKS | {"grid.max_import_kw": import_kw}).flows(given_also(max_generation_kw=10), pv_kw=200)
    assert (f.pv_kw, f.grid_kw, f.battery_kw) == approx((pv_kw, 100 - pv_kw, 0))


def test_sales_stop_at_the_daily_limit_and_resume_at_local_midnight(rig):
    plant = rig({"tank.max_sale_kg_day": 7}, sells=True, timezone="-02:00")  # it starts at 22:00
    sold_kg = [
        plant.hold(given_also(h2_sale_kg_h=5), 60).total("h2_sold_nm3_h") * KG_PER_NM3 for _ in range(3)
    ]
    assert sold_kg == approx([5, 2, 5])
    assert plant.plant.measure(plant.time_s, None).h2_sold_today_kg == approx(5)


def test_without_a_set_point_only_a_full_tanks_overflow_is_sold(rig):
    changes = {"model": "linear"}
    assert rig(changes, sells=True).flows(Command(150)).h2_sold_nm3_h == 0
    f = rig(changes | {"tank.initial_soh": 1}, sells=True).flows(Command(150))
    assert (f.electrolyzer_kw, f.h2_sold_nm3_h) == approx((150, STORED_NM3_H))


@pytest.mark.parametrize(
    ("soh", "demand_nm3_h", "stored_nm3_h", "dispensed_nm3_h"),
    [(0.5, 10, STORED_NM3_H, 10), (0.05, 50, STORED_NM3_H, STORED_NM3_H), (1, 25, 25, 25)],
)
def test_a_second_port_feeds_an_offtake_at_any_level(rig, soh, demand_nm3_h, stored_nm3_h, dispensed_nm3_h):
    plant = rig({"model": "linear", "tank.second_port": True, "tank.initial_soh": soh})
    trace = plant.hold(Command(150), 60, h2_kg_h=demand_nm3_h * KG_PER_NM3)
    assert trace.total("h2_produced_nm3_h") * 0.92 == approx(stored_nm3_h)
    assert (trace.total("h2_dispensed_nm3_h"), len(trace)) == (approx(dispensed_nm3_h), 60)


def test_a_trickle_from_a_full_tank_does_not_restart_the_electrolyzer_at_every_step(rig):
    plant = rig({"tank.second_port": True, "tank.initial_soh": 1})
    assert 1 <= plant.hold(Command(150), 120, h2_kg_h=0.2).starts("electrolyzer_on") <= 3


EVERYTHING = {
    "tank": {"volume_m3": 0.02, "second_port": True, "max_sale_kg_day": 0.4},
    "battery": {"capacity_kwh": 30, "self_discharge_pct_day": 50},
    "heat_store": {"capacity_kwh": 4, "max_kw": 60, "loss_pct_day": 50},
    "heat_pump.max_kw": 20,
    "grid": {"max_import_kw": 250, "max_export_kw": 40},
    "outages": [{"start": "2025-07-15T00:07:20", "hours": 0.11}],
}


def choice(*values):
    return st.sampled_from([float(value) for value in values])


set_points = st.fixed_dictionaries(
    {},
    optional={
        "heat_pump_kw": choice(0, 8, 50),
        "heat_store_kw": choice(-99, -10, 0, 30),
        "h2_sale_kg_h": choice(0, 1, 30),
        "max_generation_kw": choice(0, 150),
        "grid_min_kw": choice(-99, 0, 50),
        "grid_max_kw": choice(50, 900),
    },
)
commands = st.builds(
    lambda more, *powers_kw: Command(*powers_kw).plus(more),
    *(set_points, choice(0, 90, 190), choice(0, 0, 0, 60), choice(-300, 0, 0, 200), choice(0, 40, 200)),
)
conditions = st.fixed_dictionaries(
    {
        "pv_kw": choice(0, 70, 400),
        "wind_kw": choice(0, 30, 300),
        "load_kw": choice(0, 20, 120, 400),
        "heat_kw": choice(0, 15, 70, 300),
        "h2_kg_h": choice(0, 0, 0.5, 2.5, 20),
        "price_buy": choice(0.5, -0.1),
        "price_sell": choice(0.1, -0.1),
    }
)


@pytest.mark.parametrize("local", [False, True])
@pytest.mark.parametrize("preset", ["paper", "physical"])
@settings(max_examples=30)
@given(
    st.tuples(*[choice(0, 0.2, 0.5, 1)] * 3),
    st.lists(st.tuples(commands, conditions), min_size=6, max_size=6),
)
def test_every_balance_closes_with_every_device(rig, preset, local, levels, script):
    initial = dict(
        zip(("battery.initial_soc", "tank.initial_soh", "heat_store.initial_level"), levels, strict=True)
    )
    plant = rig(EVERYTHING | initial | {"preset": preset, "local_control": local}, wind=True, sells=True)
    sold_kg, k = 0, math.log(2) / 24
    for command, now in script:
        for f, held_s, _, before, after in plant.hold(command, 3, **now):
            hours, names = held_s / 3600, {*f._fields, *f.more} - {"grid_kw", "battery_kw", "heat_store_kw"}
            assert min(getattr(f, name) for name in names) >= -1e-9
            used_kw = f.load_served_kw + f.battery_kw + f.electrolyzer_kw + f.electrolyzer_aux_kw
            used_kw += f.standby_kw + f.compressor_kw + f.boiler_kw + f.heat_pump_kw
            assert f.grid_kw + f.pv_kw + f.wind_kw + f.fuel_cell_kw == approx(used_kw, abs=1e-7)
            assert -40 * (now["price_sell"] >= 0) - 2e-4 <= f.grid_kw <= 250 + 2e-4
            made_kw = (
                f.boiler_heat_kw
                + f.heat_pump_heat_kw
                + f.electrolyzer_recovered_kw
                + f.fuel_cell_recovered_kw
            )
            surplus_kw = made_kw - f.heat_store_kw - f.heat_rejected_kw + f.unserved_heat_kw - now["heat_kw"]
            assert -1e-7 < surplus_kw < (1e-7 if local or now["price_buy"] < 0 else math.inf)
            if local and f.unserved_heat_kw > 1e-6 and f.boiler_kw < 200:
                assert f.islanded or f.battery_kw <= 1e-9
            if f.unserved_electric_kw > 1e-6:
                assert before.soc < 0.2 + 1e-5
            net_nm3_h = f.h2_produced_nm3_h - f.h2_lost_nm3_h - f.h2_consumed_nm3_h - f.h2_dispensed_nm3_h
            assert after.tank_nm3 - before.tank_nm3 == approx((net_nm3_h - f.h2_sold_nm3_h) * hours, abs=1e-8)
            assert f.h2_lost_nm3_h == approx(0.08 * f.h2_produced_nm3_h, abs=1e-3)
            stored_kw = f.battery_kw * 0.95 if f.battery_kw > 0 else f.battery_kw / 0.97
            for rate_kw, old, new in (
                (f.heat_store_kw, before.heat_store_kwh, after.heat_store_kwh),
                (stored_kw, before.battery_kwh - 6, after.battery_kwh - 6),
            ):
                leak_kw = k * (old + new) / 2 if old >= 0 else 0
                assert new - old == approx((rate_kw - leak_kw) * hours, abs=1e-6)
            sold_kg += f.h2_sold_nm3_h * hours * KG_PER_NM3
    assert sold_kg <= 0.4 + 1e-9
