import functools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import cross_val_score

from bcigui.decoding.estimators.learning import MotorAreas
from bcigui.errors import BciguiError
from tests.training.helpers import HANDS, LIMBS, cues, imagery, of_types


@functools.cache
def trials(classes=HANDS):
    """Return the channels' names, the trials, and the index of each trial's class."""
    recording = of_types(imagery(classes=classes), "eeg")
    epochs = np.stack([recording.data[:, c.sample + 60 : c.sample + 430] for c in cues(recording)])
    return recording.names, epochs, np.array([int(c.label[-1]) - 1 for c in cues(recording)])


def test_it_predicts_without_any_label_in_any_unit():
    names, epochs, labels = trials()
    fitted = MotorAreas(names, 125).fit(epochs)
    assert fitted.score(epochs, np.array(HANDS)[labels]) > 0.85
    volts = 1e-6 * epochs.astype(float)
    in_volts = MotorAreas(names, 125).fit(volts).decision_function(volts)
    assert_allclose(in_volts, fitted.decision_function(epochs), atol=1e-5)


@pytest.mark.parametrize("words", [["left_hand", "right_hand", "feet"], [0, 1, 2]])
def test_cross_validation_takes_words_and_numbers(words):
    names, epochs, labels = trials(LIMBS)
    scores = cross_val_score(MotorAreas(names, 125), epochs, np.array(words)[labels], cv=3)
    assert scores.mean() > 0.8


def test_partial_fit_overcomes_swapped_limbs_and_survives_a_pickle():
    names, epochs, labels = trials()
    estimator = MotorAreas(names, 125, limbs={0: "right", 1: "left"}).partial_fit(epochs[:8])
    assert estimator.score(epochs[20:], labels[20:]) <= 0.2
    for i in range(20):
        estimator = pickle.loads(pickle.dumps(estimator)).partial_fit(epochs[[i]], labels[[i]])
    assert estimator.score(epochs[20:], labels[20:]) >= 0.8


def test_what_cannot_work_is_refused():
    names, epochs, labels = trials()
    with pytest.raises(BciguiError, match="electrode at or next to C4 and C3"):
        MotorAreas(["O1", "O2"], 125).fit(epochs[:, :2])
    with pytest.raises(BciguiError, match="two to four"):
        MotorAreas(names, 125).fit(epochs, np.arange(30) % 4)
    with pytest.raises(BciguiError, match="knows 0 and 1, but not 2"):
        MotorAreas(names, 125).fit(epochs, labels).partial_fit(epochs[:1], [2])
    with pytest.raises(BciguiError, match=r"1\.6 s or more"):
        MotorAreas(names, 125).fit(epochs[..., :100])
