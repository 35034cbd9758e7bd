from importlib.metadata import EntryPoint, EntryPoints

import numpy as np
import pytest

from controllers import ControllerSettings, day_ahead, make_controller, registry, task
from controllers.stochastic import draw_scenarios
from controllers.task import Task
from cosim import Costs, Forecaster, InputError, simulate
from tests.helpers import Scripted, horizon, linear_model, observation, office, plant, site

PERFECT = Forecaster(model="perfect")


def hydrogen_error(run):
    running = run.plant["electrolyzer_on"] == 1
    return (run.predicted["h2_produced_nm3_h"] / run.plant["h2_produced_nm3_h"] - 1)[running].abs()


def test_adaptive_learns_a_planted_bias():
    community = plant(electrolyzer={"hydrogen_scale": 0.9})
    fixed, learning = (
        simulate(community, make_controller(n), office(2), PERFECT) for n in ("two-stage", "adaptive")
    )
    assert hydrogen_error(fixed).iloc[-20:].mean() > 0.09
    assert hydrogen_error(learning).iloc[-20:].mean() < 0.01
    assert abs(learning.kpis["soh_drift"]) < abs(fixed.kpis["soh_drift"]) / 5


def test_more_segments_follow_the_curve_more_closely():
    one, four = (
        hydrogen_error(simulate(plant(), make_controller("piecewise", segments=n), office(), PERFECT)).max()
        for n in (1, 4)
    )
    assert four < one / 5


def test_lookahead_carries_cheap_energy_over_midnight():
    price = np.where(np.arange(48) < 24, 0.1, 2.0)
    days = site(48, load_kw=100, price_buy=price)
    community = plant(electrolyzer={"enabled": False}, fuel_cell={"enabled": False})
    plain, ahead = (
        simulate(community, make_controller(n), days, PERFECT) for n in ("two-stage", "lookahead")
    )
    saving = 700 * 0.97 * (2.0 - 0.25) - 700 / 0.95 * (0.1 + 0.25)
    assert plain.kpis["operating_cost"] - ahead.kpis["operating_cost"] == pytest.approx(saving)


@pytest.mark.parametrize("preset", ["paper", "physical"])
def test_the_rule_serves_the_site_and_beats_doing_nothing_clever(preset):
    days = office(3)
    ruled = simulate(plant(preset=preset), make_controller("rule-based"), days, PERFECT).kpis
    no_battery = simulate(
        plant(preset=preset, battery={"enabled": False}), make_controller("rule-based"), days, PERFECT
    )
    assert (ruled["sequence_violations"], ruled["unserved_h2_kg"], ruled["solves"]) == (0, 0, 0)
    assert ruled["adjusted_cost"] < no_battery.kpis["adjusted_cost"]


def test_scenarios_have_the_forecasters_spread():
    watcher = Scripted()
    simulate(plant(), watcher, site(load_kw=100))
    forecast = watcher.seen[0][1]
    noon = (
        np.array([scenario.load_kw[48] for scenario in draw_scenarios(forecast, 1501)])
        / forecast.day_ahead.load_kw[48]
    )
    assert (noon.mean(), noon.std()) == pytest.approx((1, 0.17), abs=0.015)


def joint_plan(loads_kw, **options):
    """Two hours: the fuel cell pays at this price, but cannot run against a low load."""
    model = linear_model(battery={"enabled": False})
    horizons = [horizon(site(4, load_kw=kw, price_buy=np.array([0.01, 0.01, 0.01, 5.0]))) for kw in loads_kw]
    return day_ahead.plan(
        Task(model, Costs(), ControllerSettings(**options), observation(), observation()), horizons
    )


def test_commitments_must_hold_in_every_scenario():
    assert joint_plan([200])[0].columns["fuel_cell_kw"][3] > 0
    assert not joint_plan([200, 10])[0].columns["fuel_cell_kw"].any()


def test_cvar_weighs_the_worst_scenario():
    alone = [joint_plan([kw])[1].objective for kw in (200, 300, 400, 500)]
    _, joint = joint_plan([200, 300, 400, 500], cvar_weight=0.4, cvar_level=0.75)
    assert joint.objective == pytest.approx(0.6 * np.mean(alone) + 0.4 * max(alone))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("two-stag", "Did you mean 'two-stage'"),
        ("economic+adaptiv", "Did you mean 'adaptive'"),
        ("day-ahead+economic", "no rolling stage"),
        ("mine.py", "name the class too"),
        ("absent.py:Mine", "absent.py: cannot read"),
    ],
)
def test_a_bad_name(name, message):
    with pytest.raises(InputError, match=message):
        make_controller(name)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("class Mine(:", r"mine\.py: not valid Python.*line 1"),
        ("x = 1\n1 / 0", r"on import, raised ZeroDivisionError.*line 2"),
        ("class Mien: pass", "Did you mean 'Mien'"),
        ("class Mine: pass", "has no method step"),
        ("class Mine:\n def __init__(self, gain): pass", "on creation, raised TypeError"),
    ],
)
def test_a_bad_file(tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match=message):
        make_controller(f"{tmp_path / 'mine.py'}:Mine")


def test_a_file_and_an_entry_point(tmp_path, monkeypatch):
    source = (
        "from cosim import Command\nclass Mine:\n def step(self, seen, forecast): return Command(boiler_kw=7)"
    )
    (tmp_path / "mine.py").write_text(source, encoding="utf-8-sig")
    run = simulate(plant(), make_controller(f"{tmp_path / 'mine.py'}:Mine"), site(1))
    assert (run.controller, run.plant["boiler_kw"].mean()) == ("Mine", 7)
    point = EntryPoint("scripted", "tests.helpers:Scripted", "cosim.controllers")
    monkeypatch.setattr(registry, "entry_points", EntryPoints([point]).select)
    assert isinstance(make_controller("scripted"), Scripted)


@pytest.mark.parametrize("name", ["two-stage", "economic"])
def test_a_noisy_reading_of_a_full_battery_does_not_stop_the_electrolyzer(name):
    day = office(h2_kg_h=20.0 * (np.arange(24) == 8))
    exact, noisy = (
        simulate(plant(sensors={"soc_noise": noise}), make_controller(name, ties="fullest"), day, PERFECT)
        for noise in (0, 0.002)
    )
    assert ((exact.plant["soc"] > 0.847) & (exact.plant["electrolyzer_on"] == 1)).sum() > 8
    assert noisy.kpis["electrolyzer_starts"] == exact.kpis["electrolyzer_starts"]


@pytest.mark.parametrize("quarter", [24, 27])
def test_economic_counts_a_refuelling_once_wherever_the_window_ends(monkeypatch, quarter):
    demands_kg, real = [], task.Situation

    def watched(model, horizon, *rest, **options):
        demands_kg.append(horizon.h2_kg_h @ horizon.duration_h)
        return real(model, horizon, *rest, **options)

    monkeypatch.setattr(task, "Situation", watched)
    simulate(plant(), make_controller("economic"), site(32, 900, h2_kg_h=20.0 * (np.arange(32) == quarter)))
    assert demands_kg[: quarter + 1] == pytest.approx([5] * (quarter + 1))


def test_the_heat_margin_starts_no_stack():
    run = simulate(plant(), make_controller("economic"), site(4, load_kw=100, heat_kw=178), PERFECT)
    assert (run.kpis["electrolyzer_run_h"], run.kpis["fuel_cell_run_h"]) == (0, 0)
    assert run.plant["boiler_kw"].to_numpy() == pytest.approx(200)
