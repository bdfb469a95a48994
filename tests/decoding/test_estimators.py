import functools
import pickle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

from bcigui.decoding import estimators
from bcigui.decoding.estimators import (
    CSP,
    CSPSCP,
    CVA,
    LRP,
    PROB,
    BandPass,
    FilterBankCSP,
    LaplacianPower,
    ShrinkageLDA,
)
from bcigui.errors import BciguiError
from tests.decoding.helpers import clouds

NAMES = ["C3", "Cz", "C4", "FC1", "FC2", "CP1", "CP2", "Pz"]
STEPS = {
    "csp": [BandPass(100), CSP()],
    "simultaneous": [BandPass(100), CSP(1, "simultaneous", ridge=0)],
    "filter-bank": [FilterBankCSP(100)],
    "laplace": [BandPass(100), LaplacianPower(NAMES)],
    "cva-frequency": [CVA(100)],
    "cva-time": [CVA(100, "time")],
    "lrp": [LRP(100)],
    "lrp-imagery": [LRP(100, "imagery")],
    "csp-scp": [CSPSCP(100)],
}
PIPELINES = {name: make_pipeline(*steps, ShrinkageLDA()) for name, steps in STEPS.items()}
PIPELINES |= {"prob": make_pipeline(PROB(100)), "prob-imagery": make_pipeline(PROB(100, "imagery"))}
each_pipeline = pytest.mark.parametrize("pipeline", PIPELINES.values(), ids=PIPELINES)


@functools.cache
def trials(n_classes=2):
    """In class k, channel k has more power and a falling potential."""
    labels = np.tile(np.arange(n_classes), 25)
    epochs = 10 * np.random.default_rng(0).standard_normal((len(labels), 8, 150))
    own = np.arange(len(labels)), labels
    epochs[own] = 2.5 * epochs[own] - np.linspace(0, 7, 150) ** 2
    epochs.flags.writeable = False
    return epochs, np.array(["right", "left", "foot"])[labels]


@each_pipeline
@pytest.mark.parametrize("n_classes", [2, 3])
def test_cross_validation_with_string_labels_finds_the_effect(pipeline, n_classes):
    assert cross_val_score(pipeline, *trials(n_classes), cv=3, error_score="raise").mean() > 0.85


@each_pipeline
def test_volts_give_the_same_as_microvolts(pipeline):
    epochs, labels = trials(3)
    scores = [clone(pipeline).fit(x, labels).decision_function(x) for x in (epochs, epochs * 1e-6)]
    assert_allclose(*scores, atol=1e-4)


@each_pipeline
def test_a_fitted_pipeline_survives_pickling(pipeline):
    epochs, labels = trials()
    fitted = clone(pipeline).fit(epochs, labels)
    assert_array_equal(
        pickle.loads(pickle.dumps(fitted)).predict_proba(epochs), fitted.predict_proba(epochs)
    )


@each_pipeline
def test_bad_input_is_refused_with_the_cause(pipeline):
    epochs, labels = trials()
    with pytest.raises(NotFittedError):
        (getattr(pipeline[0], "transform", None) or pipeline[0].predict)(epochs)
    with pytest.raises(BciguiError, match="trials × channels × samples"):
        clone(pipeline).fit(epochs[None], labels)
    with pytest.raises(BciguiError, match="NaN"):
        clone(pipeline).fit(epochs * np.nan, labels)
    with pytest.raises(BciguiError, match="one class only"):
        clone(pipeline).fit(epochs[::2], labels[::2])
    with pytest.raises(BciguiError, match="one label for each of its 50 trials"):
        clone(pipeline).fit(epochs, labels[:10])
    with pytest.raises(BciguiError, match="fitted on 8 channels"):
        clone(pipeline).fit(epochs, labels).predict(epochs[:, :5])


@pytest.mark.parametrize(
    ("estimator", "cause"),
    [
        (CSP(multiclass="all"), "one-vs-rest, pairwise and simultaneous"),
        (CSP(0), "1 or more"),
        (FilterBankCSP(50), "13–30 Hz does not fit a rate of 50 Hz"),
        (LaplacianPower(["C3"]), "1 names for 8 channels"),
        (CVA(), "sfreq"),
        (CVA(100, "space"), "frequency and time"),
        (CVA(1000), "0.5 s or more"),
        (CSPSCP(2000), "0.15 s or more"),
        (PROB(100, "typing"), "premovement and imagery"),
        (PROB(100, shrinkage=2), "between 0 and 1"),
        (PROB(100, shrinkage="auto"), "ledoit-wolf and cv"),
    ],
)
def test_bad_parameters_are_refused_with_the_cause(estimator, cause):
    with pytest.raises(BciguiError, match=cause):
        estimator.fit(*trials())


def test_a_grid_search_runs_in_other_processes():
    grid = {"csp__filters_per_class": [1, 2]}
    search = GridSearchCV(PIPELINES["csp"], grid, cv=2, scoring="roc_auc", n_jobs=2)
    assert search.fit(*trials()).best_score_ > 0.95


def test_mne_epochs_are_taken_as_they_are():
    epochs, labels = trials()
    wrapped = mne.EpochsArray(epochs * 1e-6, mne.create_info(NAMES, 100, "eeg"), verbose="error")
    assert PROB(100).fit(wrapped, labels).score(wrapped, labels) > 0.9


def test_the_decision_function_is_scikit_learns():
    features, labels = clouds()
    theirs = LinearDiscriminantAnalysis("lsqr").fit(features, labels).decision_function(features)
    assert_allclose(ShrinkageLDA(0).fit(features, labels).decision_function(features), theirs)


def test_fitted_attributes_point_at_the_planted_channels():
    csp = CSP(1).fit(*trials())
    assert csp.filter_classes_.tolist() == ["left", "right"]
    assert np.abs(csp.patterns_).argmax(axis=0).tolist() == [1, 0]
    assert set(np.argsort(CVA(100).fit(*trials()).discriminant_power_)[-2:]) == {0, 1}


def test_every_exported_estimator_is_in_a_tested_pipeline():
    tested = {type(step).__name__ for pipeline in PIPELINES.values() for step in pipeline}
    assert tested | {"MotorAreas"} == set(estimators.__all__)  # that one has a file of its own
