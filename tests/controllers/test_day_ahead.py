import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscipopt import Model, quicksum

from controllers import ControllerSettings, day_ahead
from controllers.solvers import branching
from controllers.task import Task
from cosim import Costs, read_profiles
from experiments.benchmark.literal import constraints
from tests.helpers import TARIFF, horizon, linear_model, observation, office, site

DAYS = ["spring", "summer", "autumn", "winter", "negative_prices", "price_spike"]


def plan(profiles, model=None, seen=None, costs=None, **options):
    seen = seen or observation()
    task = Task(model or linear_model(), costs or Costs(), ControllerSettings(**options), seen, seen)
    return day_ahead.plan(task, [horizon(profiles)])


def literal_cost(profiles, sequences):
    """(33)-(66) with Table III's prices typed in."""
    scip, day = Model(), horizon(profiles)
    scip.hideOutput()
    v = constraints(scip, linear_model(), day, 0.5, 0.5, sequences)
    scip.addCons(v["soc"][-1] == 0.5)
    scip.addCons(v["soh"][-1] == 0.5)
    terms = []
    for k in range(day.steps):
        terms += [day.price_buy[k] * v["buy_kw"][k], -day.price_sell[k] * v["sell_kw"][k]]
        terms += [280000 / 200000 * v["electrolyzer_on"][k], 0.01 * v["made_nm3_h"][k]]
        terms += [385000 / 30000 * v["fuel_cell_on"][k], 1500 / 6000 * v["throughput_kw"][k]]
        for flag, price in (("electrolyzer_on", 25), ("fuel_cell_on", 10)) if k else ():
            change = scip.addVar()
            scip.addCons(change >= v[flag][k] - v[flag][k - 1])
            scip.addCons(change >= v[flag][k - 1] - v[flag][k])
            terms.append(price / 2 * change)
    scip.setObjective(quicksum(terms))
    scip.optimize()
    assert scip.getStatus() == "optimal"
    return scip.getObjVal()


@pytest.mark.parametrize("sequences", [True, False])
@pytest.mark.parametrize("day", DAYS)
def test_reference_optimum(shared, day, sequences):
    optima = pd.read_csv(shared / "reference/optimal-costs.csv", index_col="day").loc[day]
    schedule, solve = plan(read_profiles(shared / f"reference/{day}.csv"), sequences=sequences)
    expected = optima["optimal_cost" if sequences else "optimal_cost_without_sequences"]
    assert schedule.columns["cost"].sum() == pytest.approx(expected, abs=0.01)
    assert solve.slack == ()


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.booleans())
def test_hull_has_the_optimum_of_the_literal_milp(seed, sequences):
    rng = np.random.default_rng(seed)
    day = site(
        8,
        pv_kw=rng.uniform(0, 600, 8) * (rng.random(8) < 0.6),
        load_kw=rng.uniform(20, 400, 8),
        heat_kw=rng.uniform(0, 150, 8),
        h2_kg_h=6.0 * (np.arange(8) == 3),
        price_buy=rng.choice([-0.4, 0.05, 0.3, 1.1, 4.0], 8),
    )
    schedule, _ = plan(day, sequences=sequences)
    assert schedule.columns["cost"].sum() == pytest.approx(literal_cost(day, sequences), abs=0.01)


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_back_ends_agree(solver):
    (_, ours), (_, other) = plan(office()), plan(office(), solver=solver)
    assert (ours.path, other.path) == ("highs", solver)
    assert other.objective == pytest.approx(ours.objective, abs=0.01)


@pytest.mark.parametrize("nodes", [0, 3])
def test_the_mip_solver_finishes_what_branching_leaves_open(monkeypatch, nodes):
    _, branched = plan(office())
    monkeypatch.setattr(branching, "MAX_NODES", nodes)
    assert plan(office())[1].objective == pytest.approx(branched.objective, abs=0.01)


def test_battery_arbitrage_by_hand():
    model = linear_model(electrolyzer={"enabled": False}, fuel_cell={"enabled": False})
    schedule, _ = plan(site(2, load_kw=100, price_buy=np.array([0.2, 2.0])), model)
    charge_kw = 100 / 0.97 / 0.95
    assert schedule.columns["battery_kw"] == pytest.approx([charge_kw, -100])
    assert schedule.columns["cost"].sum() == pytest.approx(0.2 * (100 + charge_kw) + 0.25 * (100 + charge_kw))


def test_a_running_stack_pays_to_stop_but_a_new_run_does_not():
    day = site(4, load_kw=50)
    costs = [
        plan(day, seen=observation(on=on))[0].columns["cost"].sum() for on in ((None, None), (True, False))
    ]
    assert costs[1] - costs[0] == pytest.approx(25 / 2)


def test_ignoring_start_stop_costs_still_reports_them():
    day = office(price_buy=np.where(np.arange(24) % 2, 0.30, 0.35))
    (careful, _), (careless, solve) = plan(day), plan(day, start_stop_costs=False)
    assert solve.objective < careful.columns["cost"].sum() < careless.columns["cost"].sum()


def test_negative_prices_never_buy_and_sell_or_charge_and_discharge_at_once():
    day = office(price_buy=TARIFF - 1.5, price_sell=np.where(np.arange(24) % 2, -0.2, 0.1))
    columns = plan(day)[0].columns
    battery_kw, grid_kw = columns["battery_kw"], columns["grid_kw"]
    # Were both directions open at once, the net flows would explain neither the level nor the bill.
    stored_kwh = np.where(battery_kw > 0, 0.95 * battery_kw, battery_kw / 0.97)
    assert columns["soc"] == pytest.approx(0.5 + stored_kwh.cumsum() / 2000)
    on = np.array([columns["electrolyzer_kw"] > 0, columns["fuel_cell_kw"] > 0])
    bill = np.where(grid_kw > 0, day.columns["price_buy"], day.columns["price_sell"]) @ grid_kw
    bill += 0.25 * np.abs(battery_kw).sum() + 0.01 * columns["h2_produced_nm3_h"].sum()
    bill += on.sum(axis=1) @ [1.4, 385 / 30] + np.diff(on).sum(axis=1) @ [12.5, 5]
    assert columns["cost"].sum() == pytest.approx(bill)
    assert (grid_kw[1::2] >= -1e-6).all()


@pytest.mark.parametrize(
    ("profiles", "seen", "name", "amount"),
    [
        (site(2, load_kw=50), observation(soc=1.0), "end_soc", None),
        (site(4, load_kw=50), observation(soc=0.95), "soc_band", None),
        (site(2), observation(soh=0.02), "soh_band", None),
        (site(2, heat_kw=400), observation(), "unserved_heat", None),
        (site(1, h2_kg_h=100), observation(), "unserved_h2", 100 / 0.089995 - 0.45 / 5.41042e-4),
        (site(2, load_kw=3000), observation(), "unserved_electric", None),
    ],
)
def test_the_impossible_is_named_slack(profiles, seen, name, amount):
    schedule, solve = plan(profiles, seen=seen)
    used = {notice.kind: notice.amount for notice in solve.slack}
    assert schedule is not None
    assert used[name] > 0
    if amount:
        assert used[name] == pytest.approx(amount, rel=1e-4)


def test_a_small_drift_is_not_undone_by_cycling_both_stacks():
    schedule, solve = plan(office(h2_kg_h=0.0, price_buy=0.6, heat_kw=0.0), seen=observation(soh=0.4995))
    assert not schedule.columns["electrolyzer_kw"].any()
    assert [notice.kind for notice in solve.slack] == ["end_soh"]


def test_drifted_stores_return_to_their_levels():
    schedule, solve = plan(office(), seen=observation(soc=0.7, soh=0.45))
    assert (schedule.columns["soc"][-1], schedule.columns["soh"][-1]) == pytest.approx((0.5, 0.5))
    assert solve.slack == ()


NO_STACKS = {"electrolyzer": {"enabled": False}, "fuel_cell": {"enabled": False}}


def test_the_lowest_peak_comes_before_the_fullest_stores():
    """Four cheap hours must store the 100 kWh of the dear one; after it, any hour may."""
    day, model = site(5, load_kw=100, price_buy=np.array([0.2] * 4 + [2.0])), linear_model(**NO_STACKS)
    charge_kwh = 100 / 0.97 / 0.95
    level, burst = (plan(day, model, ties=ties)[0].columns for ties in ("lowest-peak", "fullest"))
    assert level["battery_kw"] == pytest.approx([charge_kwh / 4] * 4 + [-100])
    assert burst["battery_kw"] == pytest.approx([charge_kwh, 0, 0, 0, -100])


def test_below_a_peak_that_cannot_be_avoided_the_stores_fill_early():
    day = site(5, load_kw=np.array([100, 100, 100, 400, 100]), price_buy=np.array([0.2] * 3 + [0.3, 2.0]))
    battery_kw = plan(day, linear_model(**NO_STACKS))[0].columns["battery_kw"]
    assert battery_kw == pytest.approx([100 / 0.97 / 0.95, 0, 0, 0, -100])


@pytest.mark.parametrize("ties", ["lowest-peak", "fullest"])
@pytest.mark.parametrize("money", [1e-6, 1, 1e5])
def test_no_tie_break_outweighs_a_price(ties, money):
    """One late hour is cheaper by 0.02 %. Neither a spike nor an absent stack's start cost may hide that."""
    price = np.array([1.0] * 20 + [0.9998, 500, 1, 1])
    day = site(load_kw=np.where(price > 1, 300, 10), price_buy=price * money, price_sell=0)
    costs = Costs(per_cny=money, electrolyzer_start_stop=50000 * money)
    schedule, _ = plan(day, linear_model(**NO_STACKS), costs=costs, ties=ties)
    assert schedule.columns["battery_kw"][20] == pytest.approx(300 / 0.97 / 0.95)
