import math

import numpy as np
import pytest

from experiments.study.statistics import Estimate, estimate, in_words, larger_in_size


def test_the_interval_is_students():
    # Student's sleep data, paired: the interval in every textbook.
    gain_h = [1.2, 2.4, 1.3, 1.3, 0.0, 1.0, 1.8, 0.8, 4.6, 1.4]
    assert estimate(gain_h) == pytest.approx((1.58, 0.7001, 2.4599), abs=1e-4)


def test_it_covers_the_true_mean_95_times_in_100():
    samples = np.random.default_rng(0).normal(size=(4000, 4))
    assert np.mean([not estimate(sample).significant for sample in samples]) == pytest.approx(0.95, abs=0.01)


def test_one_seed_gives_no_interval_and_a_nan_is_not_skipped():
    assert estimate([3.0]).significant is None
    assert estimate([3.0], exact=True) == (3, 3, 3)
    assert math.isnan(estimate([1.0, 2.0, math.nan]).mean)


def test_an_effect_of_uncertain_sign_is_not_called_the_smaller():
    steady = [-5.0] * 4
    assert larger_in_size(steady, [1, -1, 1, -0.5])
    assert not larger_in_size(steady, [-2, 6, 0, 4])  # its interval reaches +7.8
    assert not larger_in_size([1, -1, 1, -0.5], steady)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        ((68.92, 66.76, 71.28), "+69 % (95 % interval +67 to +71)"),
        ((-7.851, -8.812, -6.89), "-7.9 % (95 % interval -8.8 to -6.9)"),
        ((-0.097, -0.174, -0.02), "-0.10 % (95 % interval -0.17 to -0.02)"),
        ((3.0, 0.04, 5.96), "+3 % (95 % interval +0.04 to +6)"),
        ((1151, 994, 1308), "+1,150 % (95 % interval +990 to +1,310)"),
        ((518, -1632, 2668), "+500 % (95 % interval -1,600 to +2,700)"),
        ((2.8913, math.nan, math.nan), "+2.89 %"),
        ((1e-9, 1e-9, 1e-9), "0.00 %"),
    ],
)
def test_a_sentence_has_the_digits_that_its_interval_supports(value, text):
    assert in_words(Estimate(*value), "%") == text
