"""The short way through ordinary windows, against the search that the full MIQP vouches for."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controllers.fast_path.ordinary import solve_ordinary
from controllers.fast_path.search import Search
from controllers.situation import Leeway, Situation, Standby
from controllers.stage import SET_POINTS
from tests.controllers.test_tracking import MODEL, PIECEWISE, linear_model, observation, random_window

LEAKY = linear_model(battery={"self_discharge_pct_day": 90}, grid={"max_import_kw": 1100})


def case(seed, model, soc=0.5, soh=0.5, sequences=True):
    rng = np.random.default_rng(seed)
    window, targets = random_window(seed, 4, heat_kw=100)
    export, ready = rng.random((2, 4)) < 0.7
    leeway = Leeway(export, None, Standby(rng.uniform(0, 50, 4), ready)) if seed % 2 else Leeway()
    return Situation(model, window, observation(soc, soh), sequences, leeway=leeway), targets


@settings(max_examples=200)
@given(
    st.integers(0, 10**6),
    st.sampled_from([MODEL, PIECEWISE, LEAKY]),
    st.sampled_from([0.5, 0.22, 0.83, 0.9]),
    st.sampled_from([0.5, 0.052, 0.995]),
    st.booleans(),
)
def test_it_answers_the_windows_that_enumeration_settles_and_no_others(seed, model, soc, soh, sequences):
    situation, targets = case(seed, model, soc, soh, sequences)
    short, searched = solve_ordinary(situation, targets), Search(situation, targets).run(0.0)
    has_slack = situation.max_unserved_kw.any() or situation.max_unserved_heat_kw.any()
    assert bool(short) == bool(searched and searched.path == "enumeration" and not has_slack)
    if short:
        assert short.objective == pytest.approx(searched.objective, abs=1e-4)
        for name in SET_POINTS:
            assert short.flows[name] == pytest.approx(searched.flows[name], abs=1e-5)


@pytest.mark.parametrize("model", [MODEL, PIECEWISE, LEAKY])
def test_most_windows_are_ordinary(model):
    assert sum(bool(solve_ordinary(*case(seed, model))) for seed in range(20)) > 10
