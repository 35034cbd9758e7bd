import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim.errors import PlantError
from cosim.model import Line
from plants.claims.fits import fewest_pieces
from plants.claims.lines import against_bound, error_pct, summary, widest_range_kw

POWER_KW = np.linspace(1, 3, 401)


def test_summary_matches_the_integrals_of_a_ramp():
    found = summary(POWER_KW, 2 * POWER_KW - 5)  # from -3 to 1
    expected = {"measured_pct": 3, "worst_kw": 1, "rms_pct": (7 / 3) ** 0.5, "bias_pct": -1}
    assert found == pytest.approx(expected | {"lowest_pct": -3, "highest_pct": 1}, rel=1e-4)


def test_an_error_is_relative_to_the_curve_and_positive_when_the_line_is_high():
    assert error_pct(Line(1.25, 0), POWER_KW, POWER_KW) == pytest.approx(25)
    with pytest.raises(PlantError, match="undefined"):
        error_pct(Line(1, 0), POWER_KW, POWER_KW - 2)


def test_a_narrow_miss_is_not_printed_as_a_tie():
    assert [against_bound(pct, 1) for pct in (1.003, 0.9996, 1.234)] == ["1.003", "0.9996", "1.23"]


def test_the_widest_range_is_the_longer_of_two_and_ends_between_samples():
    errors = 4 - 10 * np.abs(POWER_KW - 1.5012)  # within 3 from 1 to 1.4012, and from 1.6012 to 2.2012
    assert widest_range_kw(POWER_KW, errors, 3) == pytest.approx((1.6012, 2.2012))
    assert widest_range_kw(POWER_KW, errors, 20) == (1, 3)
    assert np.isnan(widest_range_kw(POWER_KW, errors + 100, 3)).all()


@settings(max_examples=12)
@given(st.integers(1, 6), st.floats(1.25, 1.35))
def test_fewest_pieces_match_theory_for_a_parabola(count, slack):
    # Over a width w, the best line misses x² by w²/8. The offset makes relative and absolute errors alike.
    true = 1e4 + POWER_KW**2
    tolerance_pct = 100 * slack * (2 / count) ** 2 / 8 / 1e4
    found = fewest_pieces(POWER_KW, true, tolerance_pct)
    assert len(found.lines) == count
    assert np.abs(error_pct(found, POWER_KW, true)).max() <= tolerance_pct
    assert found.knots_kw == pytest.approx(np.linspace(1, 3, count + 1), abs=0.03)


def test_a_tolerance_out_of_reach_gives_no_pieces():
    assert fewest_pieces(POWER_KW, POWER_KW**2, 1e-3) is None
    assert fewest_pieces(POWER_KW, POWER_KW**2, 1e-12) is None
