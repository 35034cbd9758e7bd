from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim import Command, Costs, Forecaster, InputError, Timing, simulate
from cosim.profiles import resample
from cosim.settings import parse_settings
from tests.helpers import Scripted, office, plant, site

PERFECT = Forecaster(model="perfect")
BARE = {"electrolyzer": {"enabled": False}}
commands = st.builds(
    Command,
    st.just(0) | st.floats(-50, 300),
    st.just(0) | st.floats(-20, 100),
    st.floats(-1500, 1500),
    st.floats(-20, 300),
    grid_kw=st.none(),
)


@settings(max_examples=25)
@given(
    st.lists(commands, min_size=1, max_size=5),
    st.sampled_from(["paper", "physical"]),
    st.sampled_from([0.06, 0.99]),
)
def test_every_logged_step_balances(script, preset, soh):
    run = simulate(plant(preset=preset, tank={"initial_soh": soh}), Scripted(*script), office())
    p, inputs = run.plant, run.inputs
    drawn = p[
        [
            "load_served_kw",
            "battery_kw",
            "electrolyzer_kw",
            "electrolyzer_aux_kw",
            "standby_kw",
            "compressor_kw",
            "boiler_kw",
        ]
    ]
    heat = p.boiler_heat_kw + p.electrolyzer_recovered_kw + p.fuel_cell_recovered_kw - p.heat_rejected_kw
    hydrogen = p.h2_produced_nm3_h - p.h2_lost_nm3_h - p.h2_consumed_nm3_h - p.h2_dispensed_nm3_h
    for imbalance in (
        p.grid_kw + p.pv_kw + p.fuel_cell_kw - drawn.sum(axis=1),
        p.load_served_kw + p.unserved_electric_kw - inputs.load_kw,
        heat - p.heat_supplied_kw,
        p.tank_nm3.diff() - hydrogen / 4,
        p.battery_kwh.diff() - (0.95 * p.battery_charge_kw - p.battery_discharge_kw / 0.97) / 4,
    ):
        assert imbalance.abs().max() < 1e-4
    assert p.soc.between(0.2 - 1e-9, 0.85 + 1e-9).all()
    assert p.soh.between(0.05 - 1e-9, 1 + 1e-9).all()


@pytest.mark.parametrize(("plant_s", "control_s"), [(60, 900), (900, 900), (30, 300), (60, 3600), (60, 600)])
def test_a_quarter_hour_of_100_kw_at_20_cents_costs_5(plant_s, control_s):
    first = np.arange(4) == 0
    profiles = site(4, 900, load_kw=100.0 * first, price_buy=np.where(first, 0.2, 9.0))
    run = simulate(
        plant(**BARE), Scripted(), profiles, timing=Timing(plant_step_s=plant_s, control_step_s=control_s)
    )
    assert run.kpis["operating_cost"] == pytest.approx(5.0)


def test_a_command_acts_in_its_own_step_and_is_seen_in_the_next():
    controller = Scripted(Command(battery_kw=400), Command(), Command(battery_kw=-100))
    run = simulate(plant(), controller, site(6, 900, load_kw=200))
    assert run.plant["battery_kw"].tolist() == [400, 0, -100] * 2
    assert run.plant["soc"].iloc[0] == pytest.approx(0.5 + 400 * 0.25 * 0.95 / 2000)
    assert [seen.soc for seen, _ in controller.seen] == [0.5, *run.plant["soc"].iloc[:-1]]
    assert [seen.last.battery_kw for seen, _ in controller.seen[1:]] == [400, 0, -100, 400, 0]


def test_a_battery_that_fills_in_mid_step_is_exact_and_logged():
    run = simulate(plant(battery={"initial_soc": 0.84}), Scripted(Command(battery_kw=500)), site(1, 900))
    assert run.plant["battery_kw"].iloc[0] * 0.25 == pytest.approx(20 / 0.95)
    (event,) = run.events.itertuples()
    assert (event.source, event.amount, event.duration_h) == (
        "battery",
        pytest.approx(500),
        pytest.approx(0.25 - 20 / 0.95 / 500),
    )


def test_costs_by_hand():
    script = Command(electrolyzer_kw=120), Command(), Command(fuel_cell_kw=55, battery_kw=-100), Command()
    kpis = simulate(
        plant(), Scripted(*script), site(4, 900, load_kw=300), costs=Costs(fixed_prices=True)
    ).kpis
    assert kpis["cost_start_stop"] == 25 / 2 + 10  # the first step's start is free
    assert kpis["cost_electrolyzer"] == pytest.approx((1.4 + 0.01 * 28.045) / 4, rel=1e-4)
    assert kpis["cost_fuel_cell"] == pytest.approx(385 / 30 / 4)
    assert kpis["cost_battery"] == pytest.approx(0.25 * 25)
    drained_kg = (37.698 - 0.92 * 28.045) / 4 * 0.089995
    assert kpis["adjusted_cost"] - kpis["operating_cost"] == pytest.approx(
        0.86 * 25 / 0.97 + 35 * drained_kg, rel=1e-3
    )


def test_offsets_by_hand():
    """The grid misses by 10 of 100 kW, and the boiler by 5 of 50 kW."""
    command = Command(boiler_kw=50, grid_kw=160)
    costs = Costs(unserved_heat_per_kwh=2)
    kpis = simulate(plant(**BARE), Scripted(command), site(1, load_kw=100, heat_kw=50), costs=costs).kpis
    assert [kpis[f"{name}_offset_pct"] for name in ("electric", "heat", "load")] == pytest.approx(
        [10, 10, 10]
    )
    assert (kpis["unserved_heat_kwh"], kpis["cost_unserved"]) == pytest.approx((5, 10))


@pytest.mark.parametrize("record_s", [None, 60])
def test_offsets_are_taken_on_15_minute_means(record_s):
    flicker = site(30, 60, load_kw=np.tile([80.0, 100, 120], 10))
    run = simulate(
        plant(**BARE), Scripted(Command(grid_kw=100)), flicker, timing=Timing(record_step_s=record_s)
    )
    assert len(run.plant) == (30 if record_s else 2)
    assert (run.kpis["electric_offset_pct"], run.kpis["peak_import_kw"]) == pytest.approx((0, 100))


def test_broken_sequences_are_counted():
    script = Command(electrolyzer_kw=100, battery_kw=-50), Command(fuel_cell_kw=50, battery_kw=50), Command()
    assert simulate(plant(), Scripted(*script), site(3, 900)).kpis["sequence_violations"] == 2


class Failing:
    def __init__(self, answer):
        self.answer = answer

    def step(self, observation, forecast):
        return self.answer() if observation.time.hour == 2 else Command()


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda: 1 / 0, r"raised ZeroDivisionError: division by zero \(test_loop\.py, line \d+\)"),
        (lambda: Command(battery_kw=float("nan")), "battery_kw = nan"),
        (lambda: Command(grid_kw=float("inf")), "grid_kw = inf"),
        (lambda: Command(boiler_kw="5"), "boiler_kw = '5'"),
        (lambda: Command(keep_warm="no"), "keep_warm = 'no'"),
        (lambda: {"battery_kw": 1}, "returned dict, not a cosim.Command"),
        (lambda: None, "returned NoneType"),
    ],
)
def test_a_failing_controller_is_told_when_and_why(answer, cause):
    with pytest.raises(
        InputError, match=rf"controller Failing, at simulated time 2023-07-18 02:00\+00:00, .*{cause}"
    ):
        simulate(plant(), Failing(answer), site())


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"plant_step_s": 7}, r"plant_step_s \(7 s\) must divide"),
        ({"control_step_s": 700}, "must divide an hour"),
        ({"plant_step": 60}, "Did you mean 'plant_step_s'"),
        ({"window_h": True}, "window_h: cannot be true"),
        ({"window_h": float("nan")}, "finite"),
    ],
)
def test_bad_timing(values, message):
    with pytest.raises(InputError, match=f"site.toml: .*{message}"):
        parse_settings(Timing, values, "site.toml")


def test_a_run_past_the_limit_is_refused():
    with pytest.raises(InputError, match="too long"):
        simulate(plant(), Scripted(), site(100, 86400), timing=Timing(plant_step_s=1, record_step_s=1))


@given(st.lists(st.floats(0, 1000), min_size=6, max_size=6), st.sampled_from([60, 400, 900, 1200, 3600]))
def test_resampling_conserves_energy(values, step_s):
    means = resample(np.array(values), 600, 0, step_s, 3600 // step_s)
    assert means == pytest.approx(np.repeat(values, 600).reshape(-1, step_s).mean(axis=1))


def test_another_currency_converts_the_defaults_or_warns():
    euros = Costs(currency="EUR", per_cny=0.125, water_per_nm3=0.5)
    assert (euros.battery_per_kwh, euros.fuel_cell_life_h, euros.water_per_nm3) == (0.25 / 8, 30000, 0.5)
    assert Costs(**euros.model_dump()) == euros
    assert simulate(plant(), Scripted(), site(1, load_kw=200), costs=euros).notes == []
    assert (
        "MIXED CURRENCIES"
        in simulate(plant(), Scripted(), site(1, load_kw=200), costs=Costs(currency="EUR")).notes[0]
    )


@pytest.mark.parametrize(
    ("settings", "goes_cold"),
    [({}, False), ({"preset": "physical"}, True), ({"preset": "physical", "model": "linear"}, False)],
)
def test_the_model_knows_whether_standby_can_be_saved(settings, goes_cold):
    run = simulate(plant(**settings), Scripted(Command(keep_warm=False)), site(1, load_kw=100), PERFECT)
    assert (run.plant["standby_kw"].max() == 0) == goes_cold
    assert run.kpis["electric_offset_pct"] == pytest.approx(0, abs=1e-9)


def test_a_second_port_lifts_the_sequence_that_one_port_forces():
    run = simulate(plant(tank={"second_port": True}), Scripted(Command(120)), site(1, h2_kg_h=1))
    assert (run.kpis["h2_dispensed_kg"], run.kpis["electrolyzer_run_h"]) == pytest.approx((1, 1))
    assert run.kpis["sequence_violations"] == 0


@pytest.mark.parametrize("days_before", [0, 2])
def test_a_controller_can_ask_for_the_past_and_gets_nothing_of_the_run(days_before):
    class Curious(Scripted):
        def take_bearings(self, past, end_s):
            self.known = past, end_s

    whole, controller = site(72, load_kw=np.arange(72.0)), Curious()
    profiles = whole.window(date(2023, 7, 18 + days_before), 1)
    simulate(plant(), controller, profiles, timing=Timing(control_step_s=3600))
    past, end_s = controller.known
    assert (past.load_kw.tolist(), end_s) == (list(range(24 * days_before)), profiles.end_s)
    assert past.time_s.tolist() == list(range(whole.start_s, profiles.start_s, 3600))
