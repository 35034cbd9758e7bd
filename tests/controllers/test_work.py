"""Hard problems stay cheap. Work is counted in LPs, QPs and iterations, never in seconds."""

from dataclasses import replace

import highspy
import numpy as np
import pytest

from controllers import day_ahead, make_controller, predictive, tracking
from controllers.carried import Carried
from controllers.fast_path import window
from controllers.settings import ControllerSettings
from controllers.solvers import branching, highs
from controllers.task import Task
from cosim import Costs, simulate
from cosim.model import Line
from tests.helpers import horizon, linear_model, observation, office, plant, site

OFF_GRID = {"max_import_kw": 0, "max_export_kw": 0}


def plan(profiles, model, **options):
    task = Task(model, Costs(), ControllerSettings(**options), observation(), observation())
    return day_ahead.plan(task, [horizon(profiles)])[1]


@pytest.fixture
def trees(monkeypatch):
    made, real = [], branching.Tree.search
    monkeypatch.setattr(branching.Tree, "search", lambda tree, start: made.append(tree) or real(tree, start))
    return made


def test_a_hard_plan_has_an_answer_before_the_mip_solver_starts(monkeypatch, trees):
    case = office(price_buy=np.random.default_rng(0).normal(-0.2, 0.3, 24)), linear_model(segments=3)
    proven = plan(*case, work_limit=1e9)
    monkeypatch.setattr(branching, "MAX_NODES", 2)
    monkeypatch.setattr(
        highs, "_mip", lambda problem, limits, answer, _: answer._replace(status="time_limit")
    )
    dived = plan(*case)
    assert (proven.status, dived.status, dived.path) == ("optimal", "time_limit", "highs")
    assert dived.objective == pytest.approx(proven.objective, rel=0.1)
    assert dived.objective - dived.gap * abs(dived.objective) <= proven.objective
    assert trees[-1].solves < 80


def test_a_plan_that_reaches_the_clock_still_dives_for_an_answer(monkeypatch):
    monkeypatch.setattr(highs, "_OVERRUN", 1e12)
    solve = plan(office(), linear_model(segments=3), time_limit_s=1e-9)
    assert (solve.status, solve.path) == ("time_limit", "highs") and 0 < solve.gap < 0.1


def test_an_lp_that_fails_is_solved_afresh_and_adds_no_random_work(monkeypatch, trees):
    usual, real, failures = plan(office(), linear_model()), highs._run, [highspy.HighsModelStatus.kNotset]
    monkeypatch.setattr(highs, "_run", lambda solver: failures.pop() if failures else real(solver))
    assert plan(office(), linear_model()).objective == pytest.approx(usual.objective)
    assert trees[1].work == pytest.approx(trees[0].work, rel=0.5)


def test_an_economic_window_starts_from_the_last_and_has_the_same_optimum(monkeypatch, trees):
    real, works = predictive.economize, []

    def both(*args):
        (_, cold), (schedule, warm) = real(*args[:-1], Carried()), real(*args)
        assert abs(warm.objective - cold.objective) <= 1e-4 + max(warm.gap, cold.gap) * abs(warm.objective)
        works.append([tree.work for tree in trees[-2:]])
        return schedule, warm

    monkeypatch.setattr(predictive, "economize", both)
    simulate(plant(), make_controller("economic"), office())
    cold, warm = np.sum(works, axis=0)
    assert warm < 0.75 * cold


def test_a_day_off_the_grid_takes_under_one_qp_a_window_and_keeps_each_optimum(monkeypatch):
    solved, solve, track = [], window.Window.solve, tracking.track

    def both(*args):
        count, cold = len(solved), track(*args[:-1])[1]
        del solved[count:]
        schedule, warm = track(*args)
        assert warm.objective == pytest.approx(cold.objective, rel=1e-7, abs=1e-5)
        return schedule, warm

    monkeypatch.setattr(window, "_WARM_FROM", 0)
    monkeypatch.setattr(window.Window, "solve", lambda *args: solved.append(args) or solve(*args))
    monkeypatch.setattr(tracking, "track", both)
    run = simulate(plant(grid=OFF_GRID), make_controller(), office())
    assert set(run.solver["status"]) == {"optimal"} and run.kpis["unserved_electric_kwh"] > 100
    assert 10 < len(solved) < 96


def test_windows_share_twice_the_limit_a_day_and_half_of_it_saved():
    carried, allowed = Carried(), []
    for step in range(289):
        allowed.append(carried.allowed(3.0, 300 * step))
        carried.spend(allowed[-1])
    assert (allowed[0], allowed[-1], sum(allowed)) == pytest.approx((0.1, 6 / 288, 6 + 1.5))
    assert carried.allowed(3.0, 25 * 3600) == pytest.approx(0.1)


def test_a_standby_line_below_zero_makes_no_power():
    """A learned one can be. Off the grid and with no battery, nothing could take that power."""
    model = replace(linear_model(grid=OFF_GRID, battery={"enabled": False}), standby_kw=Line(0.0, -1.0))
    solve = plan(site(4), model)
    assert (solve.status, solve.slack) == ("optimal", ())
