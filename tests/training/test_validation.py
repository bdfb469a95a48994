from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import binom, binomtest

from bcigui.analysis.skill.chance import chance_limit, wilson_interval
from bcigui.errors import BciguiError
from bcigui.training.methods.catalogue import METHODS
from bcigui.training.pipeline import fit_pipeline
from bcigui.training.settings import TrainingSettings
from bcigui.training.validation.cross_validation import choose_scheme, make_folds, validate
from tests.training.helpers import LIMBS, codes, cues, fit, gathered, imagery


def three_runs():
    return gathered(imagery(), imagery(seed=1), imagery("none")).trials


@pytest.mark.parametrize(
    ("scheme", "n_folds", "times_tested"),
    [
        ("runs", 3, {1}),
        ("blocks", 10, {1}),
        ("10x10", 100, {10}),
        ("halves", 1, {0, 1}),
        ("forward", 2, {0, 1}),
        ("last-quarter", 1, {0, 1}),
    ],
)
def test_folds_keep_training_and_test_trials_apart(scheme, n_folds, times_tested):
    folds = make_folds(three_runs(), scheme)
    assert len(folds) == n_folds
    assert all(set(train).isdisjoint(test) for train, test in folds)
    assert set(np.bincount(np.concatenate([test for _, test in folds]))) == times_tested
    if scheme in ("halves", "forward", "last-quarter"):
        assert all(train.max() < test.min() for train, test in folds)


def test_the_automatic_scheme_suits_the_runs_and_the_method():
    assert (
        choose_scheme(gathered(imagery(), imagery(seed=1)).trials, TrainingSettings()) == "blocks"
    )
    assert choose_scheme(three_runs(), TrainingSettings()) == "runs"
    assert choose_scheme(three_runs(), TrainingSettings("cva-time")) == "forward"


def test_the_last_quarter_of_twenty_runs_is_the_last_five():
    one = gathered(imagery()).trials
    twenty = replace(one, runs=one.runs * 20, labels=np.tile(one.labels, 20))
    ((train, test),) = make_folds(twenty, "last-quarter")
    assert (set(twenty.run_of[train]), set(twenty.run_of[test])) == ({*range(15)}, {*range(15, 20)})


def test_plenty_of_trials_get_only_four_folds():
    few = three_runs()
    many = replace(few, runs=few.runs * 10, labels=np.tile(few.labels, 10))
    assert len(make_folds(many, choose_scheme(many, TrainingSettings()))) == 4


def test_a_scheme_that_the_runs_cannot_support_is_refused():
    with pytest.raises(BciguiError, match="needs two runs or more"):
        fit(imagery(), cv="runs")
    one_class_each = [
        replace(imagery(), events=tuple(cue for cue in cues(imagery()) if cue.label == label))
        for label in ("S  1", "S  2")
    ]
    with pytest.raises(BciguiError, match="too few trials of one class"):
        fit(*one_class_each, cv="runs")


@pytest.mark.parametrize("method", METHODS)
def test_the_labels_of_test_trials_change_nothing(method):
    settings = TrainingSettings(method, best_pair=True)
    trials = gathered(imagery(classes=LIMBS)).trials
    wrong = replace(trials, labels=np.r_[trials.labels[:30], (trials.labels[30:] + 1) % 3])
    first, second = (fit_pipeline(each, np.arange(30), settings) for each in (trials, wrong))
    assert_array_equal(first.fit.scores, second.fit.scores)


@pytest.mark.parametrize("method", METHODS)
def test_shuffled_labels_average_chance(method):
    trials, rng, hits = three_runs(), np.random.default_rng(0), []
    for _ in range(6):
        rng.shuffle(trials.labels)  # in place, so that what is remembered is put to the test too
        hits += list(validate(trials, TrainingSettings(method), "runs").correct)
    assert np.mean(hits) == pytest.approx(0.5, abs=0.1)


def test_testing_a_trial_ten_times_does_not_narrow_the_interval():
    once, repeated = (
        fit(imagery("weak"), method="lrp", cv=cv).model.assessment for cv in ("blocks", "10x10")
    )
    assert repeated.chance_limit == once.chance_limit
    assert repeated.interval == wilson_interval(repeated.accuracy, 30)


def test_the_verdict_follows_the_score():
    good, none = (fit(imagery(profile), method="csp", cv="auto") for profile in ("good", "none"))
    assert "works well" in good.model.verdict
    assert good.model.summary["above_chance"]
    assert "no better than chance" in none.model.verdict
    assert "not_above_chance" in codes(none)
    unvalidated = fit(imagery(), method="csp")
    assert "not been validated" in unvalidated.model.verdict
    assert unvalidated.model.summary["accuracy"] is None


@pytest.mark.parametrize(("hits", "n"), [(0, 10), (21, 30), (45, 45)])
def test_the_interval_is_wilsons(hits, n):
    expected = binomtest(hits, n).proportion_ci(method="wilson")
    assert wilson_interval(hits / n, n) == pytest.approx(tuple(expected), abs=1e-4)


@pytest.mark.parametrize(("n", "level"), [(10, 0.5), (45, 0.5), (210, 1 / 3)])
def test_guessing_exceeds_the_chance_limit_at_most_once_in_a_hundred(n, level):
    hits = round(chance_limit(n, level) * n)
    assert binom.sf(hits, n, level) <= 0.01 < binom.sf(hits - 1, n, level)


def test_the_bar_is_higher_where_trials_help_to_predict_each_other():
    recording = imagery()
    mutual, one_way = (
        fit(recording, method="csp", cv=cv).model.assessment for cv in ("blocks", "halves")
    )
    assert mutual.chance_limit > chance_limit(mutual.confusion.sum(), mutual.chance)
    assert one_way.chance_limit == chance_limit(one_way.confusion.sum(), one_way.chance)
