import numpy as np
import pytest
from numpy.testing import assert_allclose

from bcigui.decoding.algorithms import slow
from bcigui.decoding.algorithms.csp import fit_csp
from bcigui.decoding.algorithms.features import Kernel

EPOCHS = np.random.default_rng(0).standard_normal((5, 12, 400))


def test_the_chain_is_the_papers():
    window = EPOCHS[0, 0, :128]
    spectrum = np.fft.fft(window * (1 - np.cos(np.arange(128) * np.pi / 128)))
    spectrum[[0, *range(5, 124)]] = 0  # bins 1 to 4 lie between 0.4 and 3.5 Hz
    expected = np.fft.ifft(spectrum).real[-15:].reshape(3, 5).mean(axis=1)
    assert_allclose(slow.fft_chain(window, 100), expected)


@pytest.mark.parametrize("sfreq", [100, 125, 160])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_folded_kernel_equals_the_literal_fft_chain(sfreq, n_classes):
    windows = EPOCHS[..., : round(1.28 * sfreq)]
    weights = np.random.default_rng(1).standard_normal((n_classes, 12, 3))
    expected = np.einsum("kcf,tcf->tk", weights, slow.fft_chain(windows, sfreq))
    spatial, kernel = slow.fold(weights, slow.premovement_kernel(sfreq))
    assert spatial.shape == (12, 3 * n_classes)
    assert_allclose(Kernel(kernel)(spatial.T @ windows), expected)


def test_projecting_before_or_after_the_chain_gives_the_same():
    windows, filters = EPOCHS[..., :128], EPOCHS[0, :4, :12]
    assert_allclose(slow.fft_chain(filters @ windows, 100), filters @ slow.fft_chain(windows, 100))


def test_a_short_epoch_uses_what_it_has():
    short = EPOCHS[..., :50]
    padded = np.concatenate([np.zeros((5, 12, 78)), short], axis=2)
    assert_allclose(short @ slow.premovement_kernel(100, 50).T, slow.fft_chain(padded, 100))


def test_the_imagery_kernel_subtracts_the_last_second_and_takes_five_means():
    signal = EPOCHS[0, 0, :399]
    less_baseline = [signal[i] - signal[i - 99 : i + 1].mean() for i in range(99, 399)]
    expected = np.reshape(less_baseline, (5, 60)).mean(axis=1)
    assert_allclose(slow.imagery_kernel(100, 300) @ signal, expected)


@pytest.mark.parametrize("available", [None, 320])
def test_the_imagery_kernel_ignores_an_offset(available):
    assert_allclose(slow.imagery_kernel(100, 300, available).sum(axis=1), 0, atol=1e-12)


def test_csp_scp_finds_a_shift_that_changes_no_variance():
    labels = np.tile([0, 1], 100)
    potentials = np.random.default_rng(0).standard_normal((200, 8, 3))
    potentials[labels == 1, 5] -= 3
    found = fit_csp(slow.outer_products(potentials), labels, 1)
    assert np.abs(found.filters[:, 1]).argmax() == 5
    assert found.eigenvalues[1] > 0.9
