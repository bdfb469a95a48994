import mne
import numpy as np
import pytest
from mne.decoding import CSP
from numpy.testing import assert_allclose

from bcigui.decoding.algorithms.csp import MULTICLASS, fit_csp, mean_covariances, worth_keeping
from bcigui.decoding.algorithms.matrices import (
    covariances,
    packed,
    patterns_from_filters,
    powers,
    unpacked,
    whitener,
)
from tests.decoding.helpers import cosines, mixed_sources


def test_filters_and_features_agree_with_mne():
    epochs, labels, _ = mixed_sources()
    epochs -= epochs.mean(axis=2, keepdims=True)
    with mne.use_log_level("error"):
        theirs = CSP(4, component_order="alternate").fit(epochs, labels)
    filters = fit_csp(covariances(epochs), labels, 2).filters[:, [0, 2, 1, 3]]
    assert_allclose(np.diag(cosines(filters, theirs.filters_[:4].T)), 1, atol=1e-8)
    difference = np.log(powers(covariances(epochs), filters)) - theirs.transform(epochs)
    assert np.ptp(difference, axis=0).max() < 1e-6


def test_an_eigenvalue_is_the_share_of_its_class():
    epochs, labels, _ = mixed_sources()
    covs = covariances(epochs)
    found = fit_csp(covs, labels, 2)
    shares = powers(mean_covariances(covs, labels), found.filters)
    assert_allclose(shares.sum(axis=0), 1)
    assert_allclose(shares[found.classes, np.arange(4)], found.eigenvalues)
    assert found.eigenvalues[0] == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize("multiclass", MULTICLASS)
@pytest.mark.parametrize("n_classes", [2, 3, 4])
def test_every_class_gets_a_filter_for_its_own_source(multiclass, n_classes):
    epochs, labels, mixing = mixed_sources(n_classes)
    found = fit_csp(covariances(epochs), labels, 1, multiclass)
    match = cosines(np.eye(8), mixing.T @ found.filters)
    for k in range(n_classes):
        assert match[k, found.classes == k].max() > 0.97


def test_simultaneous_filters_exist_with_fewer_samples_than_channels():
    covs = np.stack([np.diag(row) for row in np.eye(6)])
    found = fit_csp(covs, np.tile([0, 1, 2], 2), 1, "simultaneous")
    assert found.classes.tolist() == [0, 1, 2]
    assert np.isfinite(found.filters).all()


def test_patterns_show_the_mixing():
    epochs, labels, mixing = mixed_sources()
    covs = covariances(epochs)
    patterns = patterns_from_filters(fit_csp(covs, labels, 1).filters, covs.mean(axis=0))
    assert np.diag(cosines(patterns, mixing[:, :2])).min() > 0.99


@pytest.mark.parametrize("multiclass", MULTICLASS)
def test_an_average_reference_and_a_dead_channel_only_lower_the_rank(multiclass):
    epochs, labels, _ = mixed_sources(3)
    epochs = (epochs - epochs.mean(axis=1, keepdims=True)).astype(np.float32).astype(float)
    padded = np.concatenate([epochs, np.zeros_like(epochs[:, :1])], axis=1)
    deficient, full = (
        fit_csp(covariances(each), labels, 1, multiclass) for each in (padded, epochs[:, :-1])
    )
    assert_allclose(deficient.eigenvalues, full.eigenvalues, atol=1e-3)


@pytest.mark.parametrize("rank", [3, 6])
def test_the_whitener_spans_the_data_and_no_more(rank):
    root = np.random.default_rng(0).standard_normal((6, rank))
    white = whitener(root @ root.T)
    assert_allclose(white.T @ root @ root.T @ white, np.eye(rank), atol=1e-9)


def test_trials_without_a_label_have_no_say():
    epochs, labels, _ = mixed_sources()
    hidden = np.where(np.arange(len(labels)) < 30, labels, -1)
    epochs[30:] *= 50
    every, known = (
        fit_csp(covariances(epochs), hidden),
        fit_csp(covariances(epochs[:30]), labels[:30]),
    )
    assert_allclose(every.eigenvalues, known.eigenvalues)


def test_one_loud_trial_does_not_turn_a_regularised_filter():
    epochs, labels, _ = mixed_sources()
    clean = fit_csp(covariances(epochs), labels, 1, ridge=0.02).filters
    epochs[0] *= 100
    assert_allclose(
        np.diag(cosines(fit_csp(covariances(epochs), labels, 1, ridge=0.02).filters, clean)), 1
    )


def test_the_outermost_filters_stay_and_others_must_come_near_the_best():
    variances = np.array([[9, 4, 2, 1, 1], [1, 1, 1, 1.2, 1.1]])
    keep = worth_keeping(variances, np.array([True, False]), np.array([0, 0, 0, 1, 1]))
    assert keep.tolist() == [True, True, False, True, False]


def test_packing_loses_nothing():
    epochs, _, filters = mixed_sources()
    covs = covariances(epochs)
    assert_allclose(unpacked(packed(covs)), covs)
    assert_allclose(powers(packed(covs), filters), np.mean((filters.T @ epochs) ** 2, axis=2))
