import pickle
from pathlib import Path

from numpy.testing import assert_allclose

from bcigui.decoding.algorithms.features import Power

SAMPLE = Path(__file__).parents[1] / "samples" / "estimators-release-1.pickle"


def test_estimators_that_the_first_release_pickled_give_the_same_outputs():
    cases = pickle.loads(SAMPLE.read_bytes())  # (fitted estimator, its input, its output then)
    assert len({type(estimator) for estimator, *_ in cases}) == 9
    for estimator, given, expected in cases:
        run = getattr(estimator, "decision_function", None) or estimator.transform
        assert_allclose(run(given), expected, rtol=1e-7, atol=1e-10)


def test_the_features_of_a_pickled_model_are_found_under_their_old_name():
    assert pickle.loads(b"cbcigui.decoding.features\nPower\n.") is Power
