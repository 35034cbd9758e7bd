"""Each study at a tiny size, against runs made one by one or sums made by hand."""

import numpy as np
import pytest
from scipy import stats

from cosim.errors import InputError
from experiments import (
    effects,
    forecast_size,
    leaderboard,
    load_scenario,
    outages,
    schedules,
    sequences,
    start_stop,
    two_stage,
    year,
)
from experiments.study.sample import POOLED, run_variants
from experiments.study.schedule_figures import terms
from experiments.study.script import load, save
from experiments.study.text import pick, rows_of
from experiments.study.ties import NUDGE, Probed

# Hourly control keeps a day short.
QUICK = {"time.control_step_s": 3600, "time.plant_step_s": 900}
SUMMER = load_scenario("summer", QUICK)


@pytest.fixture
def checked(tmp_path):
    """Runs a study, and checks that it draws, and that its files tell the same story as its tables."""

    def run(module, *scenarios, **options):
        tables = module.study(*scenarios, **options)
        save(tables, {}, tmp_path, False, ())
        stored = load(tmp_path)
        assert module.summary(stored)[0] == module.summary(tables)[0]
        assert all(axes.has_data() for drawn in module.figures(stored).values() for axes in drawn.axes)
        return tables

    return run


def test_pooled_differences_are_paired_sums_over_the_scenarios():
    places = [load_scenario(name, QUICK | {"controller.name": "rule-based"}) for name in ("summer", "winter")]

    def variants(scenario):
        return {"whole": scenario, "bare": scenario.with_changes({"plant.battery.enabled": False})}

    sample = run_variants(places, variants, 3, 1)
    gaps = [
        sum(
            sign * variants(place.with_changes({"seed": seed}))[name].run().kpis["adjusted_cost"]
            for place in places
            for name, sign in (("bare", 1), ("whole", -1))
        )
        for seed in range(3)
    ]
    found = pick(sample.differences({"loss": ("bare", "whole")}, ["adjusted_cost"]), scenario=POOLED)
    assert found == pytest.approx((np.mean(gaps), *stats.ttest_1samp(gaps, 0).confidence_interval()))


def test_a_site_without_a_battery_takes_no_part_in_the_pooled_level():
    whole = SUMMER.with_changes({"controller.name": "rule-based"})
    bare = whole.with_changes({"name": "bare", "plant.battery.enabled": False})
    sample = run_variants([whole, bare], lambda scenario: {"it": scenario}, 1, 1)
    final_soc = sample.per_seed["final_soc"].droplevel(["variant", "seed"])
    assert np.isnan(final_soc["bare"]) and final_soc[POOLED] == final_soc["summer"] > 0


def test_table_iv_holds_the_runs_own_numbers_beside_the_papers(checked):
    tables = checked(two_stage, SUMMER, seeds=1)
    sites = (SUMMER, SUMMER.with_changes({"plant.local_control": True}))
    lead, left = (
        site.run("day-ahead").kpis["adjusted_cost"] - site.run().kpis["adjusted_cost"] for site in sites
    )
    assert pick(tables["differences"], change=two_stage.LOCAL, kpi="adjusted_cost").mean == pytest.approx(
        -left
    )
    share = f"About {round(100 * (lead - left) / lead, -1):.0f} %" if left > 0 else "All"
    assert f"{share} of its lead is therefore only the missing thermostat" in two_stage.summary(tables)[0]
    verdicts = tables["verdicts"].set_index("claim")
    row = verdicts.loc["Load offset, day-ahead, %"]
    assert row["mean"] == pytest.approx(SUMMER.run("day-ahead").kpis["load_offset_pct"])
    assert (row["paper"], row["verdict"]) == (18.26, "set by an assumed input")


def test_sequences_split_into_stages_and_never_make_a_plan_cheaper(checked):
    tables = checked(sequences, SUMMER, seeds=1)
    cost = rows_of(tables["differences"], kpi="operating_cost").set_index("change")["mean"]
    free = SUMMER.with_changes({"controller.sequences": False}).run()
    assert cost["sequences"] == pytest.approx(
        SUMMER.run().kpis["operating_cost"] - free.kpis["operating_cost"]
    )
    assert cost["through the plan"] + cost["through the rolling stage"] == pytest.approx(cost["sequences"])
    assert pick(tables["differences"], change="through the rolling stage", kpi="plan_cost").mean == 0
    assert tables["pairs"]["plan_cost_change"].min() > -0.01
    for kpi in ("battery_to_electrolyzer_kwh", "fuel_cell_to_battery_kwh"):
        assert pick(tables["means"], variant="case 2", kpi=kpi).mean == 0


def test_a_nudge_picks_another_plan_of_the_same_cost():
    plain, nudged = (SUMMER.run(Probed(SUMMER.settings.controller, nudged=n)).plans for n in (False, True))
    assert plain.equals(SUMMER.run().plans)
    assert nudged["cost"].sum() == pytest.approx(plain["cost"].sum(), rel=NUDGE / 2)
    assert (nudged["battery_kw"] - plain["battery_kw"]).abs().max() > 1


def test_free_starts_change_no_plans_cost_and_another_site_gets_no_verdict(checked):
    free = {"name": "mine", "costs.electrolyzer_start_stop": 0, "costs.fuel_cell_start_stop": 0}
    tables = checked(start_stop, SUMMER.with_changes(free), seeds=1)
    assert rows_of(tables["differences"], kpi="plan_cost")["mean"].abs().max() < 0.01
    assert tables["verdicts"].empty


def test_the_drawn_plan_and_operation_balance(checked):
    tables = checked(schedules, SUMMER)
    plan, run = tables["plan"], tables["operation"]
    drawn_kw = run[["load_kw", "electrolyzer_kw", "boiler_kw", "battery_kw", "other_kw"]].sum(axis=1)
    assert np.allclose(run[["pv_kw", "grid_kw", "fuel_cell_kw"]].sum(axis=1), drawn_kw)
    on = plan[plan["electrolyzer_kw"] > 0]
    assert len(on) and np.allclose(
        on["other_kw"], 0.09 * on["electrolyzer_kw"] + 0.2015 * on["h2_produced_nm3_h"], atol=0.01
    )


def test_the_drawn_plan_meets_the_heat_demand_with_a_heat_pump_and_a_store():
    added = {
        "plant.heat_pump.max_kw": 10,
        "plant.heat_store.capacity_kwh": 200,
        "controller.heat_margin_pct": 0,
    }
    plan = schedules.study(load_scenario("winter", QUICK | added))["plan"]
    spare_kw = sum(term.sign * plan[term.name] for term in terms(plan, "heat"))
    assert plan["heat_pump_heat_kw"].any() and plan["heat_store_discharge_kw"].any()
    assert spare_kw.min() > -0.01 and (spare_kw <= plan["heat_recovered_kw"] + 0.01).all()


def test_no_forecast_error_on_a_linear_plant_leaves_no_offset(checked):
    linear = load_scenario("summer", {"plant.model": "linear"})
    offsets = rows_of(checked(forecast_size, linear, seeds=1, scales=[1])["means"], kpi="load_offset_pct")
    assert pick(offsets, controller="two-stage", error_scale=0) == pytest.approx((0, 0, 0), abs=1e-4)
    assert pick(offsets, controller="two-stage", error_scale=1).mean == pytest.approx(
        linear.run().kpis["load_offset_pct"]
    )


def test_the_faraday_effect_takes_its_share_of_the_hydrogen(checked):
    tables = checked(effects, SUMMER.with_changes({"controller.name": "day-ahead"}), seeds=1)
    made = rows_of(tables["differences"], change="faraday_efficiency").set_index("kpi")
    assert made.loc["h2_produced_kg", "mean"] / made.loc["h2_produced_kg", "base"] == pytest.approx(
        0.995 / 1.068 - 1
    )
    assert made.loc["h2_gained_kg", "mean"] == pytest.approx(0.92 * made.loc["h2_produced_kg", "mean"])


def test_the_days_of_a_long_run_add_up_to_its_kpis(checked):
    tables = checked(year, load_scenario("year", QUICK | {"days": 2, "controller.name": "rule-based"}))
    days = rows_of(tables["days"], variant="physical")
    assert days["date"].tolist() == ["2023-01-01", "2023-01-02"]
    assert days["grid_cost"].sum() == pytest.approx(
        pick(tables["means"], variant="physical", kpi="cost_grid").mean
    )


def test_a_night_outage_without_stores_sheds_the_whole_load(checked):
    site = SUMMER.with_changes({"controller.name": "rule-based"})
    means = rows_of(checked(outages, site, seeds=1, hours=[2], starts=[1, 23])["means"], kpi="shed_kwh")
    load_kw = site.with_changes({"days": 2}).run().inputs["load_kw"].resample("h").mean()
    by_start = {"01:00": load_kw.iloc[1:3].sum(), "23:00": load_kw.iloc[23:25].sum()}
    for start, load_kwh in (by_start | {"mean": sum(by_start.values()) / 2}).items():
        assert pick(means, site="neither", start=start).mean == pytest.approx(load_kwh)
    assert pick(means, site="both", start="01:00").mean == pytest.approx(0, abs=1e-6)


def test_the_gap_closed_runs_from_two_stage_to_the_bound(checked):
    names = ("two-stage", "oracle", "day-ahead")
    tables = checked(leaderboard, SUMMER, seeds=1, controllers=",".join(names))
    means, bound = tables["means"], tables["bound"]["bound"][0]
    base, best, other = (SUMMER.run(name).kpis["adjusted_cost"] for name in names)
    closed = [pick(means, controller=name, kpi=leaderboard.GAP_CLOSED).mean for name in names]
    assert closed == pytest.approx([100 * (base - cost) / (base - bound) for cost in (base, best, other)])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: two_stage.study(["summer", "summer"]), "summer and summer are the same"),
        (lambda: two_stage.study(["summer", load_scenario("winter", {"costs.currency": "EUR"})]), "EUR"),
        (lambda: two_stage.study(seeds=0), "seeds"),
        (lambda: schedules.study(["summer", "winter"]), "one scenario"),
        (lambda: forecast_size.study(scales=[-1]), "error_scale"),
        (lambda: forecast_size.study(SUMMER.with_changes({"forecast.model": "perfect"})), "noisy"),
        (lambda: outages.study(hours=[float("nan")]), "lasts"),
        (lambda: outages.study(starts=[24]), "0 to 23"),
        (lambda: outages.study(SUMMER.with_changes({"plant.battery.capacity_kwh": 0})), "a battery"),
        (lambda: leaderboard.study(controllers="oracle"), "add two-stage"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
