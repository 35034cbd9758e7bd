from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from controllers import ControllerSettings, make_controller, solvers
from controllers.solvers import Answer
from cosim import Forecaster, InputError, Timing, read_profiles, simulate
from cosim.clock import utc_s
from cosim.kpis import TIMING_KPIS
from cosim.profiles import UNCERTAIN
from cosim.units import unit_of
from tests.helpers import linear_model, observation, office, plant, site

PERFECT = Forecaster(model="perfect")
HOURLY = Timing(control_step_s=3600)
CAUSAL = [
    "rule-based",
    "day-ahead",
    "two-stage",
    "economic",
    "piecewise",
    "adaptive",
    "stochastic",
    "lookahead",
]


@pytest.mark.parametrize("name", ["day-ahead", "two-stage", "piecewise"])
def test_an_exact_model_costs_what_it_planned(name):
    run = simulate(plant(model="linear"), make_controller(name), office(2), PERFECT)
    assert run.kpis["operating_cost"] == pytest.approx(run.plans["cost"].sum(), abs=1e-4)
    for kpi in ("electric_offset_pct", "heat_offset_pct", "load_offset_pct", "soc_drift", "soh_drift"):
        assert run.kpis[kpi] == pytest.approx(0, abs=1e-6)
    assert run.events.empty
    assert run.predicted["soh"].to_numpy() == pytest.approx(run.plant["soh"].to_numpy())


def test_economic_does_no_worse_than_an_exact_plan():
    controller = make_controller("economic", heat_margin_pct=0)
    run = simulate(plant(model="linear"), controller, office(), PERFECT, timing=HOURLY)
    assert run.kpis["operating_cost"] <= run.plans["cost"].sum() + 1e-3
    assert min(run.kpis["final_soc"], run.kpis["final_soh"]) >= 0.5 - 1e-6


@pytest.mark.parametrize("preset", ["paper", "physical"])
def test_halving_the_plant_step_changes_nothing_that_matters(preset):
    coarse, fine = (
        simulate(plant(preset=preset), make_controller(), office(4), timing=Timing(plant_step_s=step_s)).kpis
        for step_s in (60, 30)
    )
    for name in coarse:
        if unit_of(name) in ("CNY", "kWh", "kg"):
            assert fine[name] == pytest.approx(coarse[name], rel=1e-3, abs=0.02, nan_ok=True), name


def test_equally_cheap_plans_do_not_make_the_result_depend_on_the_solver():
    highs, *others = (
        simulate(plant(), make_controller(solver=solver, fast_path=True), office(2)).commands.to_numpy()
        for solver in ("highs", "scip", "gurobi")
    )
    for commands in others:
        assert commands == pytest.approx(highs, abs=1e-3)


def test_one_seed_gives_one_result_even_from_reused_objects():
    community, controller = plant(preset="physical"), make_controller("adaptive")
    first, again, other = (simulate(community, controller, office(), seed=seed) for seed in (1, 1, 2))
    assert first.plant.equals(again.plant)
    np.testing.assert_equal(
        *({k: v for k, v in run.kpis.items() if k not in TIMING_KPIS} for run in (first, again))
    )
    assert other.kpis["operating_cost"] != first.kpis["operating_cost"]


@pytest.mark.parametrize("start", [date(2019, 7, 15), date(2019, 1, 14)])
def test_a_measured_week(shared, start):
    week = read_profiles(shared / "data/site-2019.csv").window(start, 7)
    kpis = simulate(plant(), make_controller(), week).kpis
    assert (kpis["sequence_violations"], kpis["fallbacks"], kpis["unserved_h2_kg"]) == (0, 0, 0)
    assert kpis["h2_dispensed_kg"] == pytest.approx(100)


@pytest.mark.parametrize("name", [*CAUSAL, "oracle"])
def test_only_the_oracle_sees_the_future(name):
    base, timing = office(), Timing(control_step_s=3600, record_step_s=900)
    recorded = {f"{s}_{kind}": base.columns[s] for s in UNCERTAIN for kind in ("day_ahead", "intraday")}
    later = {s: base.columns[s] * np.where(np.arange(24) >= 9, 0.2, 1) for s in UNCERTAIN}
    first, second = (
        simulate(
            plant(),
            make_controller(name, scenarios=3, segments=2),
            replace(base, columns={**base.columns, **recorded, **changes}),
            Forecaster(model="file"),
            timing=timing,
        ).commands.iloc[: 4 * 10]  # through the decision at 09:00
        for changes in ({}, later)
    )
    assert first.equals(second) == (name != "oracle")


@pytest.mark.parametrize(("day", "hours"), [(date(2024, 3, 31), 23), (date(2024, 10, 27), 25)])
def test_a_day_on_which_the_clocks_change(day, hours):
    start_s = utc_s(day, "Europe/Berlin")
    profiles = site(
        hours + 24, 3600, start_s, "Europe/Berlin", load_kw=100, price_buy=0.2 + np.arange(hours + 24) % 2
    )
    run = simulate(plant(model="linear"), make_controller(), profiles, PERFECT)
    planned_at = run.solver.index[run.solver["stage"] == "day-ahead"]
    assert [(time.hour, time.minute) for time in planned_at] == [(0, 0), (0, 0)]
    assert (run.plans.index.date == day).sum() == hours
    assert run.plant["soc"].iloc[4 * hours - 1] == pytest.approx(0.5)
    assert run.kpis["operating_cost"] == pytest.approx(run.plans["cost"].sum())


@pytest.mark.parametrize("name", ["rule-based", "two-stage", "economic+adaptive"])
@pytest.mark.parametrize(
    "absent", [["battery"], ["fuel_cell"], ["electrolyzer"], ["battery", "fuel_cell", "electrolyzer"]]
)
def test_a_site_without_some_devices(name, absent):
    community = plant(**{device: {"enabled": False} for device in absent})
    run = simulate(community, make_controller(name), office(), timing=HOURLY)
    assert (run.kpis["fallbacks"], run.kpis["unserved_h2_kg"], run.kpis["sequence_violations"]) == (0, 0, 0)
    for device in absent:
        assert not run.commands[f"{device}_kw"].any()


def test_a_run_that_starts_and_ends_in_mid_day():
    profiles = site(4 * 30 + 1, 900, office().start_s + 5 * 3600 + 2700, load_kw=80, heat_kw=20)
    run = simulate(plant(model="linear"), make_controller(), profiles, PERFECT)
    assert run.plans["duration_h"].sum() == 30.25
    assert run.kpis["operating_cost"] == pytest.approx(run.plans["cost"].sum())


def test_failed_solves_fall_back_to_the_rule_and_are_counted(monkeypatch):
    monkeypatch.setattr(solvers, "solve", lambda *_: ("highs", Answer("failed")))
    run = simulate(plant(), make_controller(), office())
    assert run.kpis["fallbacks"] == 96
    assert run.commands.equals(simulate(plant(), make_controller("rule-based"), office()).commands)
    assert (run.kpis["sequence_violations"], run.kpis["unserved_h2_kg"]) == (0, 0)


def test_a_time_limit_keeps_the_incumbent(monkeypatch):
    real = solvers.solve
    monkeypatch.setattr(
        solvers, "solve", lambda *args: ("highs", real(*args)[1]._replace(status="time_limit"))
    )
    run = simulate(plant(), make_controller("day-ahead"), office())
    assert (run.kpis["time_limits"], run.kpis["fallbacks"], len(run.plans)) == (1, 0, 24)


@pytest.mark.parametrize("solver", ["highs", "scip", "gurobi"])
def test_a_time_limit_with_no_incumbent_falls_back(solver):
    run = simulate(plant(), make_controller("day-ahead", solver=solver, time_limit_s=1e-9), office())
    assert (run.kpis["time_limits"], run.kpis["fallbacks"]) == (1, 96)


def test_gurobi_runs_both_stages_and_explains_its_size_limit():
    run = simulate(plant(), make_controller(solver="gurobi"), office())
    assert set(run.solver["path"]) == {"gurobi"}
    with pytest.raises(InputError, match=r"Shorten time\.window_h.*leave out --solver gurobi"):
        simulate(plant(), make_controller(solver="gurobi"), office(), timing=Timing(window_h=12))


def test_an_announced_outage_is_planned_for():
    outage = {"start": "2023-07-18T19:00:00", "hours": 4, "announced": True}
    run = simulate(plant(outages=[outage]), make_controller(), office(), PERFECT)
    assert run.plans["grid_kw"].iloc[19:23].to_numpy() == pytest.approx(0, abs=1e-6)
    assert run.kpis["unserved_electric_kwh"] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("name", ["two-stage", "economic"])
def test_a_full_tank_is_kept_unless_an_end_level_is_set(name):
    day, community = site(load_kw=100, price_buy=0.3), plant(tank={"initial_soh": 0.9})
    kept, burnt = (
        simulate(community, make_controller(name, **given), day, PERFECT, timing=HOURLY).kpis
        for given in ({}, {"end_soh": 0.5})
    )
    assert kept["operating_cost"] == pytest.approx((100 + 12 + (3.27 - 0.0333 * 20) / 0.9) * 24 * 0.3)
    assert burnt["final_soh"] < 0.85


def test_every_plan_ends_at_the_first_reading_moved_into_its_band():
    community = plant(battery={"initial_soc": 0.95}, tank={"initial_soh": 0.3}, sensors={"soh_noise": 0.002})
    ends = simulate(community, make_controller(), office(3), timing=HOURLY).plans.iloc[23::24]
    assert ends["soc"].to_numpy() == pytest.approx(0.85)
    assert ends["soh"].to_numpy() == pytest.approx(ends["soh"].iloc[0])
    assert ends["soh"].iloc[0] == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize("mode", ["python", "json"])
def test_an_end_level_stays_set_or_unset_when_written_and_read(mode):
    again = ControllerSettings(**ControllerSettings(end_soc=0.5).model_dump(mode=mode))
    used = again.ending_at(linear_model(), observation(0.7, 0.9))
    assert (again.end_soh, used.end_soc, used.end_soh) == (0.5, 0.5, 0.9)
