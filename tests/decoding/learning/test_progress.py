import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bcigui.decoding.learning.progress import anytime_interval, chance_band, learning_curve


def test_the_interval_keeps_the_truth_however_often_it_is_looked_at():
    interval = functools.cache(anytime_interval)
    hits = np.cumsum(np.random.default_rng(0).random((400, 200)) < 0.5, axis=1).tolist()
    limits = np.array([[interval(h, n) for n, h in enumerate(row, 1)] for row in hits])
    assert np.mean(((limits[..., 0] > 0.5) | (limits[..., 1] < 0.5)).any(axis=1)) <= 0.05


def test_the_interval_starts_wide_and_narrows():
    assert anytime_interval(0, 0) == (0, 1)
    assert anytime_interval(18, 20)[0] > 0.5
    assert anytime_interval(800, 1000) == pytest.approx((0.8, 0.8), abs=0.05)


def test_the_curve_averages_the_latest_trials():
    assert_allclose(learning_curve([True, False, False, True], width=2), [1, 0.5, 0, 0.5])
    assert len(learning_curve([])) == len(chance_band(0, 2)[0]) == 0


def test_the_band_is_that_of_the_binomial():
    low, high = chance_band(30, 2)
    assert (low[0], high[0], low[-1], high[-1]) == (0, 1, 6 / 20, 14 / 20)
    assert chance_band(30, 3)[1][-1] == 11 / 20
