import numpy as np
import pytest

from cosim import Command, Costs, Linearization, simulate
from cosim.costs import FOLLOW_SITE
from experiments import load_scenario
from experiments.scenarios.pricing import describe_prices, priced
from tests.helpers import TARIFF, Scripted, office, plant, site

NO_STACKS = {"electrolyzer": {"enabled": False}, "fuel_cell": {"enabled": False}}


def prices(run):
    return {name: run.scenario["costs"][name] for name in FOLLOW_SITE}


def run_on(profiles, *commands, costs=None, **settings):
    return simulate(plant(**settings), Scripted(*commands), profiles, costs=costs)


def test_a_flat_tariff_by_hand():
    found = prices(run_on(site(load_kw=100, heat_kw=50, price_buy=2.0), **NO_STACKS))
    saves, costs = (2 - 0.25) * 0.97, (2 + 0.25) / 0.95  # a stored kWh, with wear and losses
    assert (
        found["battery_gain_per_kwh"] == found["battery_loss_per_kwh"] == pytest.approx((saves + costs) / 2)
    )
    through_battery = (saves + costs) / 2 / 0.97 + 0.25
    assert found["unserved_heat_per_kwh"] == pytest.approx(2 * through_battery / 0.9)


def test_a_gain_earns_no_more_than_the_cheapest_hour():
    found = prices(run_on(site(load_kw=300, price_buy=TARIFF), **NO_STACKS))
    assert found["battery_gain_per_kwh"] == pytest.approx((0.276 + 0.25) / 0.95)
    assert found["battery_loss_per_kwh"] == pytest.approx((1.132 - 0.25) * 0.97)  # the peak takes all it has


def test_sold_hydrogen_is_worth_its_price():
    run = run_on(
        site(load_kw=100, price_buy=3.0), costs=Costs(h2_sale_per_kg=90), fuel_cell={"enabled": False}
    )
    assert prices(run)["h2_loss_per_kg"] >= 90 < prices(run)["unserved_h2_per_kg"]


@pytest.mark.parametrize("buy", [0.0, 0.03, 0.6, 25.0])
@pytest.mark.parametrize("demand_per_kw", [0, 40])
def test_on_a_flat_tariff_no_trick_beats_serving(buy, demand_per_kw):
    profiles = site(8, load_kw=100, heat_kw=90, price_buy=buy, price_sell=0)
    tricks = [Command(), Command(boiler_kw=200)]
    tricks += [Command(boiler_kw=100, battery_kw=kw) for kw in (-50, 500)]
    tricks += [Command(electrolyzer_kw=190, boiler_kw=60), Command(fuel_cell_kw=50, boiler_kw=100)]
    honest, *others = (
        run_on(profiles, command, costs=Costs(demand_per_kw=demand_per_kw)).kpis["adjusted_cost"]
        for command in (Command(boiler_kw=100), *tricks)
    )
    assert honest < others[0] and honest <= min(others)


def test_they_scale_with_the_currency():
    yuan = prices(run_on(office(), costs=Costs(demand_per_kw=8)))
    euros = Costs(currency="EUR", per_cny=0.125, demand_per_kw=1)
    found = prices(run_on(office(price_buy=TARIFF / 8, price_sell=0.1 / 8), costs=euros))
    assert found == pytest.approx({name: price / 8 for name, price in yuan.items()})


def test_every_controller_is_given_the_same_as_is_stored():
    plain, fitted = Scripted(), Scripted()
    fitted.linearization = Linearization("fitted", 3)
    one = simulate(plant(), plain, office())
    other = simulate(plant(model="linear"), fitted, office())
    assert prices(one) == prices(other) == {name: getattr(fitted.costs, name) for name in FOLLOW_SITE}
    assert not one.notes and "unserved heat 2.52;" in describe_prices(one)


@pytest.mark.parametrize("grid_kw", [0, 1500])
@pytest.mark.parametrize("buy", [0.0, -0.5])
def test_demand_has_a_price_where_energy_has_none(grid_kw, buy):
    grid = {"max_import_kw": grid_kw, "max_export_kw": grid_kw}
    found = prices(
        run_on(office(price_buy=buy, price_sell=0), grid=grid, battery={"enabled": False}, **NO_STACKS)
    )
    assert all(np.isfinite(price) and price >= 0 for price in found.values())
    assert all(price > 0 for name, price in found.items() if name.startswith("unserved"))


@pytest.mark.parametrize(
    ("name", "value", "trick"),
    [
        ("unserved_heat_per_kwh", 1, "not serving"),
        ("h2_gain_per_kg", 60, "hoarding"),
        ("battery_loss_per_kwh", 0.1, "draining"),
    ],
)
def test_a_given_price_wins_with_a_warning(name, value, trick):
    run = run_on(office(), costs=Costs(**{name: value}))
    found, (note,) = prices(run), run.notes
    assert found[name] == value and f"costs.{name} = {value} can be gamed" in note and trick in note
    assert found["h2_gain_per_kg"] <= found["h2_loss_per_kg"]
    assert found["battery_gain_per_kwh"] <= found["battery_loss_per_kwh"]


def test_fixed_prices_are_the_defaults():
    found = prices(run_on(office(), costs=Costs(fixed_prices=True, per_cny=2)))
    assert list(found.values())[:7] == pytest.approx([20, 6, 300, 1.1, 1.72, 30, 70])


def test_not_given_survives_conversion_changes_and_a_dump():
    scenario = load_scenario("summer", {"costs.per_cny": 0.125, "costs.unserved_heat_per_kwh": 0.375})
    costs = scenario.with_changes({"seed": 1}).settings.costs
    left = [name for name in FOLLOW_SITE if name != "unserved_heat_per_kwh"]
    assert costs.open_prices == Costs(**costs.model_dump()).open_prices == left
    assert "h2_loss_per_kg" not in costs.model_copy(update={"h2_loss_per_kg": 1.0}).open_prices


def test_variants_of_a_priced_scenario_keep_its_prices():
    base = load_scenario("summer")
    variant = priced(base).with_changes({"plant.preset": "physical", "plant.battery.enabled": False})
    run = variant.run(Scripted())
    assert prices(run) == prices(base.run(Scripted())) and not any("gamed" in note for note in run.notes)
