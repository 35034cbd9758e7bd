from itertools import groupby

import numpy as np
import pytest

from controllers import MinimumTimes, RampLimit, make_controller
from cosim import Forecaster, InputError, Timing, simulate
from tests.helpers import START_S, plant, site

PERFECT, OFF = Forecaster(model="perfect"), {"enabled": False}
ROUND_TRIP = 0.95 * 0.97
SHORT = Timing(control_step_s=1800, window_h=2)


def arbitrage(term, name="two-stage", **options):
    """Left alone, the battery stores the dear hour's 100 kWh."""
    day = site(2, load_kw=100, price_buy=np.array([0.2, 2.0]))
    community = plant(model="linear", electrolyzer=OFF, fuel_cell=OFF)
    return simulate(community, make_controller(name, terms=[term], **options), day, PERFECT, timing=SHORT)


def cap(p):
    p.require(p.grid_import_kw <= 150)


@pytest.mark.parametrize("solver", ["highs", "scip", "gurobi"])
@pytest.mark.parametrize("name", ["day-ahead", "two-stage", "economic", "stochastic"])
def test_a_constraint_binds_in_every_stage_and_solver(name, solver):
    grid_kw = arbitrage(cap, name, solver=solver).plant["grid_kw"].to_numpy()
    assert [grid_kw.max(), grid_kw[4:].mean()] == pytest.approx([150, 100 - 50 * ROUND_TRIP], abs=0.01)


@pytest.mark.parametrize(("price", "charge_kw"), [(1.1, 100 / ROUND_TRIP), (1.2, 40)])
def test_a_cost_on_a_variable_of_ones_own(price, charge_kw):
    """A kWh charged earns 1.75 · 0.9215 - 0.45 = 1.16."""

    def fast_charging(p):
        above_kw = p.variable()
        p.require(above_kw >= p.battery_charge_kw - 40)
        p.add_cost(price * above_kw * p.horizon.duration_h)

    run = arbitrage(fast_charging)
    assert run.plant["battery_kw"].iloc[0] == pytest.approx(charge_kw)
    assert set(run.solver["path"]) <= {"highs", "enumeration"}


def test_sums_slices_and_whole_numbers():
    def blocks(p):
        p.require(p.battery_charge_kw == 30 * p.variable(0, 9, whole=True))
        p.require((p.battery_charge_kw * p.horizon.duration_h).sum() <= 80)
        p.require(p.soc[-1] >= 0.5)

    assert arbitrage(blocks, "day-ahead").plant["battery_kw"].iloc[0] == pytest.approx(60)


def test_a_premium_on_export_is_not_earned_by_buying_at_once():
    day = site(1, load_kw=100, pv_kw=150, heat_kw=90)
    community = plant(model="linear", electrolyzer=OFF, fuel_cell=OFF, battery=OFF)
    controller = make_controller("day-ahead", terms=lambda p: p.add_cost(-5 * p.grid_export_kw))
    assert simulate(community, controller, day, PERFECT).solver["objective"].iloc[0] == pytest.approx(
        25, abs=0.01
    )


def test_a_constraint_that_cannot_hold_gives_way_and_is_named():
    run = arbitrage(lambda p: p.require(p.soc >= 0.9))
    assert run.kpis["fallbacks"] == 0
    assert "slack_broken_term" in set(run.events["kind"])


def zigzag(name, terms):
    """Every other hour is cheap and starts cost nothing, across a midnight at which the plan is made anew."""
    hour = np.arange(14)
    price = np.where((hour % 2) & (hour > 1), 0.1, 1.0)
    days = site(
        14,
        start_s=START_S - 6 * 3600,
        load_kw=100,
        price_buy=price,
        h2_kg_h=5.0 * (hour == 0) + 8.0 * (hour == 12),
    )
    controller = make_controller(name, terms=terms, start_stop_costs=False)
    return simulate(plant(battery=OFF, fuel_cell=OFF), controller, days, timing=SHORT)


def shortest_h(run):
    """Of the runs and of the rests between them, but those that the end of the run cuts."""
    spans = [(on, len(list(rows)) / 4) for on, rows in groupby(run.plant["electrolyzer_on"])][1:-1]
    return [min(hours for on, hours in spans if on == state) for state in (1, 0)]


@pytest.mark.parametrize("name", ["day-ahead", "two-stage", "economic"])
def test_minimum_times_hold_across_plans(name):
    assert shortest_h(zigzag(name, [])) == [1, 1]
    run = zigzag(name, [MinimumTimes("electrolyzer", up_h=2.5, down_h=2)])
    up_h, down_h = shortest_h(run)
    assert up_h >= 2.5
    assert down_h >= 2
    assert run.plant["electrolyzer_on"].iloc[23:25].tolist() == [1, 1]  # a run spans midnight
    assert "slack_broken_term" not in set(run.events["kind"])


@pytest.mark.parametrize("name", ["day-ahead", "two-stage", "economic"])
def test_a_ramp_limit_holds_across_plans(name):
    free, limited = (zigzag(name, terms) for terms in ([], [RampLimit("electrolyzer_kw", 40)]))
    free_kw, limited_kw = (
        np.abs(np.diff(np.maximum(run.plant["electrolyzer_kw"] - 84, 0), prepend=0)).max()
        for run in (free, limited)
    )
    assert free_kw > 40
    assert limited_kw == pytest.approx(20, abs=0.01)
    assert ("scip" in set(limited.solver["path"])) == (name == "two-stage")


def test_a_term_in_a_file(tmp_path):
    (tmp_path / "mine.py").write_text("def cap(p):\n    p.require(p.battery_kw <= 7)\n")
    run = arbitrage(f"{tmp_path / 'mine.py'}:cap")
    assert run.plant["battery_kw"].max() == pytest.approx(7)
    assert run.scenario["controller"]["terms"][0].endswith("mine.py:cap")


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (lambda p: p.require(p.boilr_kw <= 1), r"Did you mean 'boiler_kw'.*test_terms\.py, line"),
        (lambda p: p.require(p.heat_pump_kw <= 1), "has no flow 'heat_pump_kw'"),
        (lambda p: p.require(0 <= p.battery_kw <= 1), "no truth value"),
        (lambda p: p.add_cost(p.battery_kw * p.battery_kw), "must be linear"),
        (lambda p: p.require(p.battery_kw <= np.ones(5)), "5 values do not fit an expression of 2 steps"),
        (lambda p: p.require(p.battery_kw <= np.nan), "not a finite number"),
        (lambda p: p.require(True), "takes a comparison"),
        (lambda p: p.battery_kw <= 1, "returned a value"),
        ("ramp", r"FILE\.py:Name"),
        (object(), "cannot be called"),
    ],
)
def test_a_bad_term(term, message):
    with pytest.raises(InputError, match=message):
        arbitrage(term)
