import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from bcigui.eeg.filters import HoldInvalid, Resampler, StreamFilter, butterworth

DATA = np.random.default_rng(0).normal(0, 10, (3, 400)) + 50_000
CUTS = st.lists(st.integers(0, 400), max_size=30).map(sorted)


def in_chunks(step, data, cuts):
    return np.hstack([step(chunk) for chunk in np.split(data, cuts, axis=1)])


def by_scipy(sections):
    at_rest = signal.sosfilt_zi(sections)[:, None] * DATA[None, :, :1]
    return signal.sosfilt(sections, DATA, zi=at_rest)[0]


@pytest.mark.parametrize("band", [(8, 30), (0, 4), (1, 125)])
@given(CUTS)
def test_filtering_equals_scipy_whatever_the_chunks(band, cuts):
    sections = butterworth(band, 250)
    filtered = in_chunks(StreamFilter(sections), DATA, cuts)
    np.testing.assert_allclose(filtered, by_scipy(sections), atol=1e-6)


def test_an_offset_causes_no_ringing():
    assert np.abs(StreamFilter(butterworth((1, 40), 250))(DATA)).max() < 50


@given(CUTS)
def test_invalid_values_give_way_to_the_last_valid_one(cuts):
    data, expected = DATA.copy(), DATA.copy()
    data[0, :3], data[1, 100:200], data[2, 7] = np.nan, np.nan, -np.inf
    expected[0, :3], expected[1, 100:200], expected[2, 7] = 0, DATA[1, 99], DATA[2, 6]
    np.testing.assert_array_equal(in_chunks(HoldInvalid(), data, cuts), expected)


@pytest.mark.parametrize(("source", "target"), [(1000, 125), (256, 160), (250, 160)])
@given(CUTS)
def test_resampling_equals_scipy_read_off_at_the_new_rate_whatever_the_chunks(source, target, cuts):
    resampler = Resampler(source, target)
    result = in_chunks(resampler, DATA, cuts)
    at = np.arange(resampler.produced(400)) * source / target
    smooth = by_scipy(butterworth((0, 0.36 * target), source, 6))
    np.testing.assert_allclose(
        result, [np.interp(at, range(400), row) for row in smooth], atol=1e-6
    )
    assert resampler.produced(resampler.needed(37)) == 37


def test_resampling_keeps_rhythms_and_stops_what_would_alias():
    waves = np.sin(2 * np.pi * np.array([[12], [113]]) * np.arange(4000) / 1000)
    kept, aliased = Resampler(1000, 125)(waves)[:, 125:].std(axis=1) * 2**0.5
    assert kept == pytest.approx(1, abs=0.01)
    assert aliased < 0.01


def test_nearly_equal_rates_are_not_converted():
    assert Resampler(500, 499.8)(DATA) is DATA
