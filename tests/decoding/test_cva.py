import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigh
from scipy.signal import welch

from bcigui.decoding.algorithms.cva import fit_cva, spectral_estimates
from bcigui.decoding.algorithms.features import Welch
from bcigui.decoding.algorithms.lda import class_means, fit_lda
from tests.decoding.helpers import clouds, cosines


def test_variates_and_discriminant_power_follow_the_papers_equations():
    rows, labels = clouds(3)
    own = class_means(rows, labels)[labels]
    within, between = rows - own, own - rows.mean(axis=0)
    values, vectors = eigh(between.T @ between, within.T @ within)
    values, vectors = values[:-3:-1], vectors[:, :-3:-1]
    found = fit_cva(rows, labels)
    assert_allclose(found.eigenvalues, values)
    assert_allclose(np.diag(cosines(found.vectors, vectors)), 1)
    weighted = np.corrcoef(within.T, (within @ vectors).T)[:6, 6:] ** 2 @ values
    assert_allclose(found.discriminant_power, 100 * weighted / weighted.sum())


def test_discriminant_power_ranks_a_planted_channel_first():
    labels = np.tile([0, 1, 2], 100)
    rows = np.random.default_rng(0).standard_normal((300, 20))
    rows[:, 13] += labels == 2
    rows[:, 4] *= 1000  # loud, but with no say
    rows[:, 5] = 0
    power = fit_cva(rows, labels).discriminant_power
    assert power.argmax() == 13
    assert power.sum() == pytest.approx(100)


def test_spectra_are_welchs_from_five_hann_windows_sixteen_times_a_second():
    epochs = np.random.default_rng(0).standard_normal((2, 3, 256))
    feature = Welch(np.array([10.0, 12.0, 14.0]), 128)
    estimates = spectral_estimates(epochs, feature)
    expected = welch(epochs[..., -128:], 128, nperseg=64, noverlap=48)[1][..., 5:8].reshape(2, -1)
    assert estimates.shape == (2, 17, 9)
    assert_allclose(estimates[:, -1], expected)
    assert_allclose(feature(epochs[..., -128:]), expected)


def test_cva_and_lda_reproduce_the_idiap_figure(real_data):
    with np.load(real_data / "mental-tasks" / "idiap_subject2.npz") as file:
        rows, test = file["psd"].reshape(-1, 96).astype(float), file["session"] == 4
        labels = np.unique(file["label"], return_inverse=True)[1]
    projected = rows @ fit_cva(rows[~test], labels[~test]).vectors
    scores = fit_lda(projected[~test], labels[~test], 0.0)(projected[test])
    # The published figure weighs the classes by their frequency, and bcigui's LDA does not.
    predicted = (scores + np.log(np.bincount(labels[~test]))).argmax(axis=1)
    assert np.mean(predicted == labels[test]) == pytest.approx(0.581, abs=0.001)
