import json

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

from cosim import load_run
from cosim.units import KG_PER_NM3
from experiments import load_scenario, validate_claims
from experiments.cli import app
from experiments.reports.curves import curves

SCENARIO = """
start = 2023-07-20
days = 1
controller.name = "day-ahead"
[plant.electrolyzer]
curve = "stack.py:h2_kg_h"
rated_kw = 200
min_load_pct = 25
knots = "line.csv"
hydrogen_claimed_pct = 1.5
[plant.fuel_cell]
curve = "fuel_cell.csv"
"""


@pytest.fixture
def site(tmp_path):
    (tmp_path / "stack.py").write_text("def h2_kg_h(kw):\n    return 0.022 * kw - 2e-5 * kw**2\n")
    (tmp_path / "line.csv").write_text("power_kw,h2_kg_h\n50,1.05\n100,2\n200,3.6\n")
    (tmp_path / "fuel_cell.csv").write_text("power_kw,h2_kg_h,heat_kw\n10,0.5,11\n40,2.2,40\n")
    (tmp_path / "site.toml").write_text(SCENARIO)
    return tmp_path / "site.toml"


def test_validate_tests_the_users_line_against_the_users_curve(site, tmp_path):
    found = validate_claims(site)
    claim = found.claims.set_index("id").loc["ael_hydrogen"]
    # The second chord lies 2e-5 (P - 100)(200 - P) below the parabola.
    kw = np.linspace(100, 200, 1001)
    expected_pct = 100 * (2e-5 * (kw - 100) * (200 - kw) / (0.022 * kw - 2e-5 * kw**2)).max()
    assert (claim["measured_pct"], claim["holds"]) == (approx(expected_pct, rel=1e-3), False)
    flags = found.flags.set_index("id")["value"]
    assert flags["fuel_cell_energy_balance"] == approx(21 / (0.5 * 141.79 / 3.6), rel=1e-4)


def test_a_saved_run_has_the_true_curve_when_its_files_are_gone(site, tmp_path):
    run = load_scenario(site).run()
    assert [s["max_kw"] for s in run.model["electrolyzer"]["segments"]] == [100, 200]
    assert any("beats thermodynamics" in note for note in run.notes)
    run.save(tmp_path / "run.h5")
    for name in ("stack.py", "line.csv", "fuel_cell.csv"):
        (tmp_path / name).unlink()
    chart = curves(load_run(tmp_path / "run.h5")).blocks[0]
    drawn = {trace.name: trace for trace in reversed(chart.figure.data)}
    for name in ("True curve", "Visited"):
        kw = np.array(drawn[name].x)
        assert np.array(drawn[name].y) * KG_PER_NM3 == approx(0.022 * kw - 2e-5 * kw**2, rel=1e-5)


def test_check_shows_the_plant_in_a_datasheets_terms(site):
    more = ["--set", "plant.heat_pump.max_kw=10", "--set", "plant.heat_store.capacity_kwh=80"]
    plant = json.loads(CliRunner().invoke(app, ["check", str(site), *more, "--json"]).stdout)["plant"]
    assert plant["electrolyzer"]["stack_kwh_kg"] == approx(200 / (3.6 * 0.92))
    assert plant["electrolyzer"]["capital_cost"] == approx(280_000 * 200 / 190)
    assert plant["fuel_cell"]["lhv_efficiency_pct"] == approx(100 * 40 / (2.2 * 119.96 / 3.6), rel=1e-4)
    assert (plant["heat_pump"]["heat_at_7c_kw"], plant["heat_store"]["loss_pct_day"]) == approx((30, 5))
    assert "60.4  kWh/kg" in CliRunner().invoke(app, ["check", str(site)]).stdout
