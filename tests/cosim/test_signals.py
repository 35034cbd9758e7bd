"""The table of signals against what runs really hold."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim import Command, simulate
from cosim.signals import CARRIERS, KPIS, SIGNALS, balance
from tests.helpers import Scripted, office, plant

TIGHT = {
    "tank": {"volume_m3": 0.5},
    "battery": {"capacity_kwh": 300},
    "grid": {"max_import_kw": 250, "max_export_kw": 40},
    "outages": [{"start": "2023-07-18T15:07:20", "hours": 1.3}],
}
commands = st.builds(
    Command,
    st.sampled_from([0, 90, 190]),
    st.sampled_from([0, 0, 60]),
    st.floats(-400, 400),
    st.floats(0, 200),
    grid_kw=st.none(),
)


@pytest.mark.parametrize("preset", ["paper", "physical"])
@settings(max_examples=6)
@given(st.lists(commands, min_size=5, max_size=9), st.integers(0, 99))
def test_every_carrier_balances_in_every_row(preset, script, seed):
    run = simulate(plant(preset=preset, **TIGHT), Scripted(*script), office(seed=seed))
    for carrier in CARRIERS:
        terms = balance(carrier, run.inputs, run.plant)
        assert len(terms) > 2
        assert np.abs(sum(signal.sign * values for signal, values in terms)).max() < 1e-6


def test_the_table_has_every_signal_and_kpi_of_a_run():
    run = simulate(plant(), Scripted(), office(wind_kw=50, co2_kg_kwh=0.4))
    assert {*run.inputs, *run.plant} <= set(SIGNALS)
    assert set(run.kpis) == set(KPIS)
