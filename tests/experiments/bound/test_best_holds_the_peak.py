"""The best schedule under a demand charge, when the load moves within a control step."""

import pandas as pd
import pytest

from experiments import load_scenario
from experiments.bound import find_bound


def test_local_control_holds_the_quarter_hours_at_the_mean_load(tmp_path):
    times = pd.date_range("2024-06-03", periods=16, freq="15min", tz="UTC", name="time")
    pd.DataFrame({"load_kw": [40, 160] * 8, "price_buy": 0.5}, times).to_csv(tmp_path / "site.csv")
    settings = {
        "profiles.file": tmp_path / "site.csv",
        "time.control_step_s": 3600,
        "plant.local_control": True,
        "plant.electrolyzer.enabled": False,
        "plant.fuel_cell.enabled": False,
        "costs.demand_per_kw": 10,
        "costs.battery_loss_per_kwh": 5,  # draining the battery for four hours costs more than the peak
    }
    found = find_bound(load_scenario("summer", settings))
    assert found.run.kpis["peak_import_kw"] == pytest.approx(100, abs=5)
    assert found.bound <= found.best
