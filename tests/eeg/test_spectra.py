import numpy as np
from numpy.testing import assert_allclose
from scipy.signal import welch

from bcigui.eeg.spectra import densities, fourier_basis, periodograms, segments


def test_both_ways_to_a_spectrum_equal_scipys():
    signals = np.random.default_rng(0).normal(500, 10, (3, 1000))
    freqs, expected = welch(signals, 125, nperseg=100)
    pieces = segments(signals, 100, 50)
    assert_allclose(periodograms(pieces, 125).mean(axis=1)[:, 1:-1], expected[:, 1:-1])
    basis = fourier_basis(100, 125, freqs[1:-1])
    assert_allclose(densities(pieces, basis).mean(axis=1), expected[:, 1:-1])
