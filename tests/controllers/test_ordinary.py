"""The short way through ordinary windows, against the search that the full MIQP vouches for."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controllers.fast_path.ordinary import solve_ordinary
from controllers.fast_path.search import Search
from controllers.situation import Situation
from controllers.stage import SET_POINTS
from tests.controllers.test_tracking import MODEL, PIECEWISE, TIGHT, random_window
from tests.helpers import linear_model, observation

LEAKY = linear_model(battery={"self_discharge_pct_day": 90}, tank={"second_port": True})
NARROW = replace(
    MODEL,
    compressor_max_kw=MODEL.tank.compressor_kwh_nm3(0.5) * MODEL.electrolyzer.segments[0].hydrogen_nm3_h(150),
    fuel_cell=replace(MODEL.fuel_cell, min_recovered_kw=55.0, max_recovered_kw=70.0),
)
MODELS = [MODEL, PIECEWISE, LEAKY, NARROW, linear_model(fuel_cell={"enabled": False})]


def case(seed, model, soc=0.5, soh=0.5, sequences=True):
    rng = np.random.default_rng(seed)
    window, targets = random_window(seed, 4, heat_kw=140)
    window = window._replace(ambient_c=rng.uniform(-10, 35, 4)).plus({"wind_kw": rng.uniform(0, 50, 4)})
    seen = observation(soc, soh)._replace(electrolyzer_ready=bool(seed % 4))
    return (model, window, seen, sequences), targets


@settings(max_examples=300)
@given(
    st.integers(0, 10**6),
    st.sampled_from([*MODELS, TIGHT]),
    st.sampled_from([0.5, 0.5, 0.22, 0.83, 0.9]),
    st.sampled_from([0.5, 0.5, 0.052, 0.995]),
    st.booleans(),
)
def test_its_answer_is_the_searched_optimum(seed, model, soc, soh, sequences):
    given, targets = case(seed, model, soc, soh, sequences)
    if answer := solve_ordinary(*given, targets):
        searched = Search(Situation(*given), targets).run()
        assert (searched.path, searched.slack) == ("enumeration", ())
        assert answer[1] == pytest.approx(searched.objective, abs=1e-4)
        assert answer[0] == pytest.approx(np.array([searched.flows[name] for name in SET_POINTS]), abs=1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_most_windows_are_ordinary(model):
    cases = [case(seed, model) for seed in range(20)]
    assert sum(bool(solve_ordinary(*given, targets)) for given, targets in cases) > 10


def test_an_outage_is_left_to_the_search():
    (model, window, seen, sequences), targets = case(1, MODEL)
    assert not solve_ordinary(model, window, seen._replace(grid_available=False), sequences, targets)
    for start_s, is_ordinary in ((window.end_s - 1, False), (window.end_s, True)):
        cut = replace(model, planned_outages_s=((start_s, start_s + 3600),))
        assert bool(solve_ordinary(cut, window, seen, sequences, targets)) == is_ordinary
