import numpy as np
import pandas as pd
import pytest

from cosim import Command, InputError, Linearization
from experiments import compare_controllers, load_scenario, report_figures
from experiments.bound import find_bound
from experiments.bound.envelopes import curves_of
from plants import PlantSettings
from plants.steady import curve_of
from tests.helpers import Scripted, linear_model

NO_STACKS = {"plant.electrolyzer.enabled": False, "plant.fuel_cell.enabled": False}
BARE = NO_STACKS | {"plant.battery.enabled": False}
NIGHT = np.arange(24) < 4


@pytest.fixture
def scenario(tmp_path):
    def made(settings, rows=24, step="60min", start="2024-06-03", **columns):
        stamps = [time.isoformat() for time in pd.date_range(start, periods=rows, freq=step, tz="UTC")]
        table = {"load_kw": 100.0, "price_buy": 0.6, "price_sell": 0.0} | columns
        pd.DataFrame(table, pd.Index(stamps, name="time")).to_csv(tmp_path / "site.csv")
        given = {"profiles.file": tmp_path / "site.csv", "forecast.model": "perfect"}
        return load_scenario("summer", given | settings)

    return made


@pytest.mark.parametrize(
    ("settings", "columns", "optimum"),
    [
        # Heat is served, and is not dumped at a negative price unless the plant allows that.
        (BARE, {"heat_kw": 90}, 200 * 24 * 0.6),
        (BARE, {"price_buy": np.where(NIGHT, -0.5, 0.6)}, 1000),
        (BARE | {"plant.boiler.paid_dumping": True}, {"price_buy": np.where(NIGHT, -0.5, 0.6)}, 600),
        # PV is turned down to import at a negative price.
        (BARE, {"price_buy": np.where(NIGHT, -0.5, 0.6), "pv_kw": 200 * NIGHT}, 1000),
        # Selling above the tariff is no licence to buy and sell at once.
        (BARE, {"price_sell": 0.9, "pv_kw": 300 * NIGHT}, 20 * 60 - 4 * 180),
        # An unused electrolyzer goes cold if it can, and otherwise draws its standby power.
        ({"plant.preset": "physical"}, {}, 1440),
        ({}, {}, (100 + 12 + (3.27 - 0.0333 * 20) / 0.9) * 24 * 0.6),
        # Cheap unserved heat beats running a stack for it.
        (BARE | {"costs.unserved_heat_per_kwh": 1}, {"heat_kw": 190}, 300 * 24 * 0.6 + 240),
        (BARE | {"costs.co2_per_kg": 2}, {"co2_kg_kwh": 0.2, "wind_kw": 30}, 70 * 24 * 1.0),
        (BARE | {"plant.heat_pump.max_kw": 20}, {"heat_kw": 69, "ambient_c": 7}, 130 * 24 * 0.6),
        (
            BARE
            | {
                "plant.outages": [{"start": "2024-06-03T10:00:00+00:00", "hours": 2}],
                "costs.unserved_electric_per_kwh": 7,
            },
            {},
            22 * 60 + 1400,
        ),
        # 10 kg of hydrogen a day sell for 50, and are charged at 20.
        (
            BARE | {"costs.h2_sale_per_kg": 50, "costs.h2_loss_per_kg": 20, "plant.tank.max_sale_kg_day": 10},
            {},
            1440 - 300,
        ),
        # 180 kWh of heat are made at night.
        (
            BARE
            | {
                "plant.heat_store.capacity_kwh": 180,
                "plant.heat_store.initial_level": 0,
                "plant.heat_store.loss_pct_day": 0,
            },
            {"load_kw": 0, "heat_kw": 45 * ~NIGHT, "price_buy": np.where(NIGHT, 0.1, 0.6)},
            200 * 0.1 + 800 * 0.6,
        ),
    ],
)
def test_optima_worked_out_by_hand(scenario, settings, columns, optimum):
    found = find_bound(scenario(settings, **columns))
    assert found.proven and (found.bound, found.best) == pytest.approx((optimum, optimum), rel=2e-4)


def test_a_battery_below_its_band_must_fill_before_it_can_sell(scenario):
    lossless = {"plant.battery.charge_efficiency": 1, "plant.battery.discharge_efficiency": 1}
    settings = NO_STACKS | lossless | {"plant.battery.initial_soc": 0, "costs.battery_capital_per_kwh": 0}
    dear = np.arange(24) > 20
    made = scenario(
        settings | {"costs.battery_gain_per_kwh": 0},
        load_kw=0,
        price_buy=np.where(dear, 2, 0.1),
        price_sell=1.0 * dear,
    )
    found = find_bound(made)
    assert (found.bound, found.best) == pytest.approx([1700 * 0.1 - 1300] * 2)


def test_weeks_add_up_to_the_optimum_of_two_months_with_a_demand_charge(scenario):
    """A free, lossless battery of 1,300 kWh flattens days of 50 and 150 kW to 100 kW."""
    free = {"plant.battery.charge_efficiency": 1, "plant.battery.discharge_efficiency": 1}
    free |= {"costs.battery_capital_per_kwh": 0, "costs.demand_per_kw": 30, "time.control_step_s": 3600}
    load_kw = np.where(np.arange(24 * 12) % 24 < 12, 50, 150)
    found = find_bound(
        scenario(
            NO_STACKS | free | {"plant.battery.initial_soc": 0.2},
            24 * 12,
            start="2024-06-23",
            load_kw=load_kw,
        )
    )
    # July is the shorter part, so June stores all it can for it: the battery is full at June's last noon.
    carried_kwh = 700 / (1 - 12 / 192)
    optimum = 28_800 * 0.6 + 30 * (100 + carried_kwh / 192 + 100 - carried_kwh / 96)
    assert found.bound == pytest.approx(optimum, rel=1e-6) and optimum - 1e-6 <= found.best < optimum * 1.002


def test_a_stack_may_stop_within_a_step_when_the_tank_fills(scenario):
    settings = {"plant.model": "linear", "plant.tank.initial_soh": 0.995, "plant.fuel_cell.enabled": False}
    settings |= {"plant.battery.enabled": False, "time.control_step_s": 3600, "costs.h2_gain_per_kg": 500}
    made = scenario(settings, rows=2)
    filled = made.run(Scripted(Command(electrolyzer_kw=84))).kpis
    assert 0 < filled["electrolyzer_run_h"] < 0.9
    assert filled["adjusted_cost"] - 1 < find_bound(made).bound <= filled["adjusted_cost"] + 1e-6


@pytest.mark.parametrize("name", ["electrolyzer", "fuel_cell"])
@pytest.mark.parametrize("starts", [200, 50_000])
def test_the_envelope_holds_between_its_samples(name, starts):
    stack, rng = getattr(PlantSettings(preset="physical"), name), np.random.default_rng(0)
    model = getattr(linear_model(preset="physical"), name)
    envelope = curves_of(stack, model, False, 1000, starts).outside(name == "electrolyzer")
    most_v = (1000 * stack.ageing.running_uv_h + starts * stack.ageing.start_uv) / 1e6
    most_v = min(most_v, stack.ageing.end_of_life_mv / 1e3)
    for _ in range(200):
        kw, drift_v = rng.uniform(stack.min_kw, stack.max_kw), rng.uniform(0, most_v)
        warm, cool = (
            curve_of(stack).at(kw, c, drift_v)
            for c in (stack.temperature_c, rng.uniform(60, stack.temperature_c))
        )
        for point in (cool, warm):
            worse = point.hydrogen_nm3_h - np.interp(
                point.power_kw, envelope.power_kw, envelope.hydrogen_nm3_h
            )
            assert 0 <= worse * (-1 if name == "electrolyzer" else 1) <= envelope.spread_nm3_h
        most_kw = np.interp(warm.power_kw, envelope.power_kw, envelope.heat_kw)
        assert 0 <= most_kw + envelope.heat_kwh_nm3 * abs(worse) - warm.heat_kw < 3


def test_the_reference_week(shared):
    """Its optimum in whole control steps comes from a separate program."""
    week = {"profiles.file": shared / "data/site-2019.csv", "start": "2019-09-16", "days": 7}
    found = find_bound(load_scenario("summer", week | {"plant.model": "linear", "costs.fixed_prices": True}))
    assert 0.995 * 6067.56 < found.bound < 6067.56 and found.bound < found.best < 1.005 * 6067.56


def test_the_rye_microgrid(scenario, shared):
    """TrønderEnergi's challenge, moved into one calendar month. A separate program gives its optimum."""
    data = pd.read_csv(shared / "data/rye/test.csv").iloc[1:721]
    wind_kw = data["wind_production"].to_numpy()
    battery = {"capacity_kwh": 500, "max_charge_kw": 400, "max_discharge_kw": 400, "min_soc": 0, "max_soc": 1}
    battery |= {"charge_efficiency": 0.85, "discharge_efficiency": 1, "initial_soc": 0}
    settings = {"plant.battery": battery, "plant.grid.max_export_kw": 0, "time.control_step_s": 3600}
    settings |= {"costs": {"demand_per_kw": 49, "battery_capital_per_kwh": 0, "battery_gain_per_kwh": 0}}
    made = scenario(
        NO_STACKS | settings,
        720,
        start="2021-01-01",
        load_kw=data["consumption"].to_numpy() - np.minimum(wind_kw, 0),
        pv_kw=data["pv_production"].to_numpy(),
        wind_kw=np.maximum(wind_kw, 0),
        price_buy=data["spot_market_price"].to_numpy() + 0.05,
    )
    found = find_bound(made)
    assert found.bound == pytest.approx(9294.57, abs=0.01) and found.best < 1.01 * found.bound


def test_a_comparison_measures_each_linear_plant_from_its_own_bound(scenario, tmp_path):
    fitted = Scripted()
    fitted.linearization = Linearization("fitted")
    made = scenario(
        {"plant.model": "linear"}, rows=6, h2_kg_h=[0, 0, 0, 20, 0, 0], price_buy=[0, 0, 0, 2, 2, 2]
    )
    named = {"published": Scripted(), "fitted": fitted}
    found = compare_controllers(made, named, seeds=1, bound=True, workers=1, out=tmp_path / "out")
    summary, own = found.to_dict(), {name: find_bound(made, each).bound for name, each in named.items()}
    assert own["fitted"] != own["published"] and summary["bound"] == min(own.values())
    for name, entry in summary["controllers"].items():
        assert entry["above_bound"] == pytest.approx(entry["kpis"]["adjusted_cost"] - own[name])
    assert list(report_figures(tmp_path / "out")["regret"].data[0].x) == list(
        found.leaderboard["above_bound"]
    )
    assert len(pd.read_csv(tmp_path / "out/bounds.csv")) == 2


def test_a_comparison_says_when_its_ranking_turns_on_a_price(scenario):
    named = {"serves": Scripted(Command(boiler_kw=100)), "does not": Scripted()}
    for changes, first, turns in (
        ({}, "serves", False),
        ({"costs.unserved_heat_per_kwh": 0}, "does not", True),
    ):
        found = compare_controllers(scenario(BARE | changes, heat_kw=90), named, seeds=1, workers=1)
        assert found.leaderboard["controller"][0] == first
        assert any("serves would rank above does not" in note for note in found.notes) == turns


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="seconds must be 0 or more"):
        find_bound("summer", seconds=float("nan"))
