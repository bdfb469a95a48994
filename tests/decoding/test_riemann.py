import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression

from bcigui.decoding.algorithms.matrices import covariances
from bcigui.decoding.algorithms.riemann import (
    fit_logistic,
    geodesic_step,
    mean_whitener,
    tangent_vectors,
)
from tests.decoding.helpers import clouds, mixed_sources


def test_the_mean_and_the_tangent_space_agree_with_pyriemann():
    covs = covariances(mixed_sources()[0])
    theirs = TangentSpace().fit(covs)
    white = mean_whitener(covs, tolerance=1e-9)
    assert_allclose(np.linalg.inv(white.T @ white), theirs.reference_, atol=1e-6)
    # Two whiteners of one mean differ by a rotation, which keeps inner products.
    ours, expected = tangent_vectors(covs, white), theirs.transform(covs)
    assert_allclose(ours @ ours.T, expected @ expected.T, atol=1e-6)


def test_a_step_along_a_tangent_vector_shortens_it_by_as_much():
    covs = covariances(mixed_sources()[0])
    white = mean_whitener(covs)
    vector = tangent_vectors(covs[0], white)
    assert_allclose(
        tangent_vectors(covs[0], geodesic_step(white, 0.25 * vector)), 0.75 * vector, atol=1e-9
    )


@pytest.mark.parametrize("n_classes", [2, 3])
def test_logistic_scores_follow_scikit_learn_up_to_the_bias(n_classes):
    features, labels = clouds(n_classes)
    theirs = LogisticRegression(max_iter=1000).fit(features, labels).predict_log_proba(features)
    difference = np.diff(fit_logistic(features, labels)(features)) - np.diff(theirs)
    assert np.ptp(difference, axis=0).max() < 1e-6
