"""How a solve ends: by its limit on work, by the clock, by a signal, or by a solver's error."""

import os
import signal
import subprocess
import sys
import threading
from itertools import product

import gurobipy
import highspy
import numpy as np
import pyscipopt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controllers import ControllerSettings, make_controller, solvers
from controllers.algebra import Builder
from controllers.fast_path import search
from controllers.fast_path import window as coupled
from controllers.fast_path.tables import Tables
from controllers.situation import Situation
from controllers.solvers import gurobi, waiting
from controllers.tracking import track
from cosim import simulate
from cosim.errors import CosimError
from tests.helpers import horizon, linear_model, observation, office, plant, site

BACK_ENDS = ["highs", "scip", "gurobi"]


def market_split(rows, count=None):
    """Any choice is an answer, but branching takes hours to prove the best one of seven rows."""
    count, rng = count or 10 * (rows - 1), np.random.default_rng(1)
    builder = Builder(count)
    taken = builder.flag()
    for weights in rng.integers(1, 100, (rows, count)).astype(float):
        miss, excess = (
            builder.variable(0.0, np.inf, size=1),
            builder.total(taken * weights) - weights.sum() // 2,
        )
        builder.require(miss - excess, lower=0)
        builder.require(miss + excess, lower=0)
        builder.minimise(miss + 1.0)
    return builder.build()


@pytest.mark.parametrize("solver", BACK_ENDS)
def test_the_work_limit_ends_a_solve_at_the_same_answer_each_time(solver):
    first, again = (
        solvers.solve(market_split(4), solver, solvers.Limits(time_s, 0.0, 0.005))[1] for time_s in (60, 600)
    )
    assert first.status == "work_limit"
    assert np.array_equal(first.x, again.x)
    assert first.bound == pytest.approx(4)  # fractions meet every row exactly
    assert first.gap == pytest.approx(1 - 4 / first.objective) and first.gap > 0


@pytest.mark.parametrize("solver", BACK_ENDS)
def test_the_work_limit_waits_for_an_answer(solver):
    problem = market_split(3, 15)
    first, best = (solvers.solve(problem, solver, solvers.Limits(60, 0.0, w))[1] for w in (1e-9, np.inf))
    assert (first.status, best.status, best.gap) == ("work_limit", "optimal", pytest.approx(0, abs=1e-5))
    assert first.bound - 1e-6 <= best.objective <= first.objective + 1e-6


@pytest.mark.parametrize(("gap", "works"), [(0.05, [3]), (0.5, [3, 30])])
def test_a_wide_gap_earns_more_work(monkeypatch, gap, works):
    given_work, real = [], solvers.solve

    def cut_short(problem, solver, limits, hint=None):
        given_work.append(limits.work)
        answer = real(problem, solver, limits)[1]
        return solver, answer._replace(status="work_limit", bound=answer.objective * (1 - gap))

    monkeypatch.setattr(solvers, "solve", cut_short)
    run = simulate(plant(), make_controller("day-ahead"), office())
    assert (given_work, run.kpis["work_limits"], run.solver["gap"].item()) == (works, 1, pytest.approx(gap))


def off_grid_window(seed):
    rng = np.random.default_rng(seed)
    window = horizon(site(8, 900, load_kw=rng.uniform(15, 45, 8), heat_kw=rng.uniform(20, 40, 8)))
    model = linear_model(grid={"max_import_kw": 0, "max_export_kw": 0}, battery={"capacity_kwh": 20})
    return Situation(model, window, observation(0.5, 0.08), False), np.zeros((4, 8))


def test_the_gap_of_a_window_holds_the_full_optimum(monkeypatch):
    monkeypatch.setattr(search, "WIDE_GAP", np.inf)  # else it would earn the work to finish
    statuses = set()
    for seed in range(4):
        cut, proven, full = (
            track(*off_grid_window(seed), ControllerSettings(**options))[1]
            for options in ({"work_limit": 1e-9}, {}, {"solver": "gurobi", "work_limit": 1e3})
        )
        statuses.add(cut.status)
        assert cut.objective * (1 - cut.gap) <= full.objective * (1 + 2e-6) <= cut.objective * (1 + 4e-6)
        assert (proven.gap, proven.objective) == (0, pytest.approx(full.objective, rel=2e-6))
    assert "work_limit" in statuses


def test_the_search_finds_an_answer_where_overflowing_looks_cheap(monkeypatch):
    usual = track(*off_grid_window(0), ControllerSettings())[1]
    monkeypatch.setattr(coupled, "_OVERFLOWS", (100, 10, 1, 0.1, *coupled._OVERFLOWS))
    gentle = track(*off_grid_window(0), ControllerSettings(work_limit=1e3))[1]
    assert (gentle.path, gentle.objective) == ("enumeration+qp", pytest.approx(usual.objective))


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(1, 6))
def test_the_search_of_the_tables_agrees_with_trying_every_choice(seed, count):
    rng, steps = np.random.default_rng(seed), np.arange(5)
    values = rng.integers(1, 7, (count, 3, 5)).astype(float)  # with many ties
    values[:, 0, rng.random(5) < 0.3] = np.inf
    cuts = rng.integers(-2, 4, (seed % 3, 3, 5)).astype(float)
    cuts[:, 1] = 0  # so that some choice keeps them
    tables = Tables(values[0], cuts)
    for table in values[1:]:
        tables.add(table)

    def worth(choice):
        return (
            values[:, choice, steps].sum(axis=1).max() + 1e3 * (cuts[:, choice, steps].sum(axis=1) > 0).any()
        )

    least = min(map(worth, product(range(3), repeat=5)))
    assert worth(tables.most_promising(least + 0.5, np.inf)[0]) == least >= tables.bound - 1e-9
    assert tables.most_promising(least - 0.5, np.inf) == (None, True)


@pytest.mark.parametrize("solver", BACK_ENDS)
def test_a_signal_ends_a_solve_that_would_take_hours(solver, monkeypatch):
    threads = []

    class Signalling(threading.Thread):
        def start(self):
            super().start()
            threads.append(self)
            threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGTERM)).start()

    monkeypatch.setattr(waiting, "Thread", Signalling)
    monkeypatch.setattr(waiting, "_POLLS_TO_STOP", 200)
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solvers.solve(market_split(7), solver, solvers.Limits(60, 0.0))
    finally:
        signal.signal(signal.SIGTERM, before)
    threads[0].join(10)
    assert not threads[0].is_alive()


def test_an_error_of_gurobi_stops_the_run(monkeypatch):
    def unreachable():
        raise gurobipy.GurobiError(10022, "Could not connect")

    monkeypatch.setattr(gurobi, "_environment", unreachable)
    with pytest.raises(CosimError, match="Gurobi stopped with error 10022: Could not connect"):
        simulate(plant(), make_controller(solver="gurobi"), office())


def test_a_bad_licence_file_stops_the_command(tmp_path):
    (tmp_path / "gurobi.lic").write_text("not a licence\n")
    done = subprocess.run(
        [sys.executable, "-m", "experiments.cli", "plan", "summer", "--set", "controller.solver=gurobi"],
        env=os.environ | {"GRB_LICENSE_FILE": str(tmp_path / "gurobi.lic")},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "Gurobi has no valid licence" in done.stderr) == (2, True)


def test_an_error_of_an_open_solver_stops_the_run(monkeypatch):
    class Failing(pyscipopt.Model):
        def optimizeNogil(self):
            raise MemoryError("SCIP: insufficient memory error!")

    monkeypatch.setattr(pyscipopt, "Model", Failing)
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kMemoryLimit)
    for solver, message in (("scip", "insufficient memory"), ("highs", "Memory limit")):
        with pytest.raises(CosimError, match=f"stopped with an error: .*{message}"):
            solvers.solve(market_split(3), solver, solvers.Limits(60, 0.0))


def test_the_clock_leaves_a_warning():
    run = simulate(plant(), make_controller("day-ahead", time_limit_s=1e-9), office())
    assert any("depends on the computer's speed" in note for note in run.notes)
