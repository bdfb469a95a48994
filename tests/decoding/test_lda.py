import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.special import softmax
from sklearn.covariance import ledoit_wolf_shrinkage
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from bcigui.decoding.algorithms.lda import (
    class_means,
    fit_lda,
    interleaved_folds,
    ledoit_wolf,
    unit_scale,
)
from tests.decoding.helpers import clouds


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("shrinkage", [0.0, 0.3])
def test_lda_agrees_with_scikit_learn(n_classes, shrinkage):
    features, labels = clouds(n_classes)
    theirs = LinearDiscriminantAnalysis("lsqr", shrinkage).fit(features, labels)
    ours = softmax(fit_lda(features, labels, shrinkage)(features), axis=1)
    assert_allclose(ours, theirs.predict_proba(features), atol=1e-9)


@pytest.mark.parametrize("n_features", [6, 120])
def test_ledoit_wolf_agrees_with_scikit_learn(n_features):
    features, _ = clouds(n_features=n_features)
    centred = features - features.mean(axis=0)
    assert ledoit_wolf(centred) == pytest.approx(ledoit_wolf_shrinkage(centred))


@pytest.mark.parametrize("shrinkage", ["ledoit-wolf", "cv"])
def test_shrinkage_helps_when_features_are_nearly_as_many_as_trials(shrinkage):
    labels = np.tile([0, 1], 500)
    features = np.random.default_rng(0).standard_normal((1000, 50)) + 0.5 * labels[:, None]
    plain, shrunk = (
        np.mean(fit_lda(features[:56], labels[:56], each)(features[56:]).argmax(1) == labels[56:])
        for each in (0.0, shrinkage)
    )
    assert shrunk > plain + 0.1


def test_added_scores_are_lda_with_a_block_diagonal_covariance():
    features, labels = clouds(3)
    blocks = features[:, :2], features[:, 2:]
    means = class_means(features, labels)
    covariance = np.cov((features - means[labels]).T, bias=True)
    weights = means @ np.linalg.inv(block_diag(covariance[:2, :2], covariance[2:, 2:]))
    expected = features @ weights.T - np.sum(weights * means, axis=1) / 2
    added = sum(fit_lda(block, labels, 0.0)(block) for block in blocks)
    assert_allclose(added, expected - expected.mean(axis=1, keepdims=True), atol=1e-9)


def test_constant_and_repeated_features_change_nothing():
    features, labels = clouds()
    padded = np.column_stack([features, features[:, 0], np.ones(len(labels))])
    assert_allclose(
        fit_lda(padded, labels, 0.0)(padded), fit_lda(features, labels, 0.0)(features), atol=1e-8
    )


def test_the_boundary_lies_midway_however_unequal_the_classes():
    features, labels = clouds()
    keep = (labels == 0) | (np.arange(len(labels)) < 20)
    features, labels = features[keep], labels[keep]
    scores = fit_lda(features, labels)(features)
    assert_allclose(class_means(scores * unit_scale(scores, labels), labels), [[1, -1], [-1, 1]])


def test_interleaved_folds_test_each_trial_once_and_keep_the_balance():
    labels = np.repeat([0, 1, 2], [10, 5, 15])
    folds = interleaved_folds(labels, 10)
    assert (np.sum(folds, axis=0) == 1).all()
    assert [np.bincount(labels[fold]).tolist() for fold in folds] == [[2, 1, 3]] * 5
