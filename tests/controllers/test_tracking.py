from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controllers import ControllerSettings, solvers
from controllers.fast_path import search
from controllers.fast_path.window import Window
from controllers.situation import Leeway, Situation, Standby
from controllers.tracking import track
from cosim.model import SalesModel
from experiments.benchmark import literal
from tests.helpers import horizon, linear_model, observation, site

MODEL = linear_model()
TIGHT = linear_model(grid={"max_import_kw": 350})
PIECEWISE = linear_model(segments=2)


def random_window(seed, steps, heat_kw=170):
    """Targets that a plan could hold, against a forecast that has moved."""
    rng = np.random.default_rng(seed)
    window = site(
        steps,
        900,
        pv_kw=rng.uniform(0, 500, steps) * rng.integers(2),
        load_kw=rng.uniform(20, 450, steps),
        heat_kw=rng.uniform(0, heat_kw, steps),
        h2_kg_h=20.0 * (rng.random(steps) < 0.1),
    )
    mode = np.repeat(rng.integers(4, size=steps), 2)[:steps]
    battery_kw = rng.uniform(0, 600, steps) * np.where(mode < 2, 1, -1) * (rng.random(steps) < 0.7)
    stacks_kw = rng.uniform(84, 190, steps) * (mode == 0), rng.uniform(49, 67, steps) * (mode == 3)
    return horizon(window), np.array([*stacks_kw, battery_kw, rng.uniform(0, 150, steps)])


def solve(window, targets, soc=0.5, soh=0.5, model=MODEL, sequences=True, **options):
    situation = Situation(model, window, observation(soc, soh), sequences)
    return track(situation, targets, ControllerSettings(**options))


@settings(max_examples=120)
@given(
    st.integers(0, 10**6),
    st.integers(1, 8),
    st.sampled_from([0.5, 0.2, 0.22, 0.83, 0.85, 0.9, 0.15]),
    st.sampled_from([0.5, 0.5, 0.052, 0.995, 1.0, 0.04, 0.01]),
    st.sampled_from([MODEL, MODEL, TIGHT, PIECEWISE]),
    st.booleans(),
)
def test_fast_path_has_the_optimum_of_the_full_miqp(seed, steps, soc, soh, model, sequences):
    case = (*random_window(seed, steps, heat_kw=200), soc, soh, model, sequences)
    (_, fast), (_, full) = solve(*case), solve(*case, solver="gurobi")
    assert full.path == "gurobi"
    assert fast.objective == pytest.approx(full.objective, rel=2e-6, abs=0.05)


ISLAND = linear_model(grid={"max_import_kw": 0, "max_export_kw": 0})
WEAK = linear_model(grid={"max_import_kw": 100}, battery={"capacity_kwh": 100}, segments=2)


@settings(max_examples=80)
@given(
    st.integers(0, 10**6),
    st.integers(1, 8),
    st.sampled_from([0.2, 0.2, 0.21, 0.25, 0.85, 0.1]),
    st.sampled_from([0.05, 0.055, 0.06, 0.07, 0.08, 0.99, 0.01]),
    st.sampled_from([ISLAND, WEAK]),
    st.booleans(),
)
def test_fast_path_has_the_full_optimum_where_the_stores_run_out(seed, steps, soc, soh, model, sequences):
    case = (*random_window(seed, steps), soc, soh, model, sequences)
    fast, full = (solve(*case, work_limit=1e9, solver=solver)[1] for solver in ("highs", "gurobi"))
    assert (fast.status, fast.path.startswith("enumeration"), full.path) == ("optimal", True, "gurobi")
    assert fast.objective == pytest.approx(full.objective, rel=2e-6, abs=0.05)


@pytest.mark.parametrize(("soh", "running", "most_qps"), [(0.05, 0, 0), (0.0625, 2, 3), (0.08, 6, 3)])
def test_a_night_off_the_grid_takes_few_qps(monkeypatch, soh, running, most_qps):
    """A quarter hour of the fuel cell takes at least 8.1 of the tank's 1,848 Nm3, and 5 % must stay."""
    solved, real = [], Window.solve
    monkeypatch.setattr(Window, "solve", lambda *args: solved.append(args) or real(*args))
    window = horizon(site(16, 900, load_kw=np.linspace(100, 250, 16), heat_kw=60))
    schedule, record = solve(window, np.zeros((4, 16)), 0.2, soh, ISLAND)
    assert (record.status, np.count_nonzero(schedule.columns["fuel_cell_kw"])) == ("optimal", running)
    assert len(solved) <= most_qps


EQUIPPED = linear_model(
    heat_pump={"max_kw": 30},
    heat_store={"capacity_kwh": 120, "loss_pct_day": 60},
    battery={"self_discharge_pct_day": 40},
    tank={"second_port": True},
    grid={"max_import_kw": 600, "max_export_kw": 250},
)


@settings(max_examples=80)
@given(st.integers(0, 10**6), st.integers(1, 6), st.booleans())
def test_fast_path_has_the_full_optimum_with_every_device_and_option(seed, steps, sequences):
    rng = np.random.default_rng(seed)

    def maybe(value):
        return value if rng.random() < 0.6 else None

    window, targets = random_window(seed, steps, heat_kw=300)
    window = window._replace(
        time_s=window.time_s - 1800, ambient_c=rng.uniform(-10, 25, steps)
    )  # over midnight
    window = window.plus({"wind_kw": rng.uniform(0, 200, steps)})
    devices = tuple(device for device in EQUIPPED.devices if rng.random() < 0.8)
    model = replace(EQUIPPED, devices=devices, h2_sales=maybe(SalesModel(4.0, maybe(1.5))))
    seen = observation(rng.choice([0.5, 0.21, 0.84, 0.9]), rng.choice([0.5, 0.052, 0.995]))
    seen = seen.plus(
        {"heat_store_kwh": rng.choice([0, 10, 60, 120]), "h2_sold_today_kg": rng.choice([0, 1, 1.5])}
    )
    export, curtail, ready = rng.random((3, steps)) < 0.7
    standby = Standby(rng.uniform(0, 50, steps), ready)
    leeway = Leeway(*map(maybe, (export, curtail, standby, rng.uniform(0, 500, steps))))
    situation = Situation(model, window, seen, sequences, leeway=leeway)
    targets = np.array([*targets, *(rng.uniform(e.min_kw, e.max_kw, steps) for e in situation.extras)])
    fast, full = (
        track(situation, targets, ControllerSettings(solver="gurobi", fast_path=f))[1] for f in (True, False)
    )
    assert full.path == "gurobi"
    assert fast.objective == pytest.approx(full.objective, rel=2e-6, abs=0.05)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([0.5, 0.21, 0.84]), st.booleans())
def test_formulation_has_the_optimum_of_the_literal_miqp(seed, soc, sequences):
    window, targets = random_window(seed, 4)
    _, objective = literal.track(MODEL, window, soc, 0.5, targets, sequences)
    assert solve(window, targets, soc, sequences=sequences)[1].objective == pytest.approx(
        objective, rel=1e-5, abs=0.01
    )


def test_binding_stores_stay_on_the_fast_path():
    """In a full tank the first modes tried are not even feasible."""
    paths = {
        solve(*random_window(seed, 8), soc, soh)[1].path
        for seed in range(8)
        for soc, soh in ((0.5, 0.5), (0.85, 0.5), (0.5, 1.0))
    }
    assert paths == {"enumeration", "enumeration+qp"}


def test_the_solver_finishes_what_the_fast_path_leaves_open(monkeypatch):
    case = (horizon(site(4, 900, load_kw=50)), np.outer([0, 0, 100.0, 0], np.ones(4)), 0.84)
    proven = solve(*case)[1]
    monkeypatch.setattr(search, "_MAX_QPS", 0)
    finished = solve(*case)[1]
    assert (proven.path, finished.path) == ("enumeration+qp", "scip")
    assert finished.objective == pytest.approx(proven.objective, rel=1e-5)


@pytest.mark.parametrize("soc", [0.5, 0.84])
def test_back_ends_agree_on_a_full_window(soc):
    window, targets = random_window(3, 16)
    fast, scip, gurobi = (
        solve(window, targets, soc, **options)[1]
        for options in ({}, {"fast_path": False}, {"solver": "gurobi"})
    )
    assert (scip.path, gurobi.path) == ("scip", "gurobi")
    assert [scip.objective, gurobi.objective] == pytest.approx([fast.objective] * 2, rel=1e-5)


def test_the_worst_window_fits_gurobis_free_licence(monkeypatch):
    sizes, real = [], solvers.solve
    monkeypatch.setattr(
        solvers, "solve", lambda problem, *rest: sizes.append(len(problem.cost)) or real(problem, *rest)
    )
    window = horizon(site(16, 900, pv_kw=500, load_kw=100, heat_kw=300))
    assert solve(window, np.zeros((4, 16)), 0.9, 0.01, solver="gurobi")[1].status == "optimal"
    assert sizes == [192]


def test_a_full_battery_shares_the_cut_equally():
    """Room for 20 kWh against 4 × 100 kW planned: 20 / 0.95 kW in each quarter hour."""
    targets = np.zeros((4, 4))
    targets[2] = 100
    schedule, record = solve(horizon(site(4, 900, load_kw=50)), targets, soc=0.84)
    assert schedule.columns["battery_kw"] == pytest.approx([20 / 0.95] * 4)
    assert (record.path, record.objective) == ("enumeration+qp", pytest.approx(4 * (100 - 20 / 0.95) ** 2))


def test_discharge_stops_where_export_would_begin():
    targets = np.array([[0.0], [0.0], [-200.0], [0.0]])
    schedule, _ = solve(horizon(site(1, 900, load_kw=100)), targets)
    standby_kw = 12 + (3.27 - 0.0333 * 20) / 0.9
    assert schedule.command().battery_kw == pytest.approx(-100 - standby_kw)
