from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bcigui.decoding.algorithms.features import Power
from bcigui.decoding.algorithms.lda import Linear
from bcigui.decoding.learning import from_labels
from bcigui.decoding.learning.learners import LEARNERS, EndedTrial, learn, recentre, scores_of
from bcigui.decoding.model import Branch, Model
from bcigui.storage.model_file import load_model, save_model

LIMBS = ("left", "right", "foot")


def model_of(n_classes=2, unit=1.0):
    """Return a model that expects feature k to drop in class k. The last three are noise."""
    weights = -np.eye(n_classes, 6)
    readout = Linear((weights - weights.mean(axis=0)) / unit, np.zeros(6), np.zeros(n_classes))
    branch = Branch(np.eye(6), None, Power(), readout, 100, 300)
    return Model("csp", "imagery", LIMBS[:n_classes], {}, tuple("abcdef"), 100, (0, 3), (branch,))


def trials_of(n_trials, dropping=(0, 1), effect=2.0, seed=0, unit=1.0):
    """Return trials in which class k lowers the feature `dropping[k]`."""
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.arange(n_trials) % len(dropping))
    rows = rng.normal(0, 0.7, (n_trials, 6)) - effect * np.eye(6)[np.array(dropping)[labels]]
    return [EndedTrial((unit * x[None],), LIMBS[k]) for x, k in zip(rows, labels, strict=True)]


def play(model, trials, learner=learn):
    """Return the scores that each trial got before it was learned from, the hits, and the model."""
    scores = []
    for trial in trials:
        scores.append(scores_of(model, trial))
        model = learner(model, trial)
    hits = np.array(model.classes)[np.argmax(scores, axis=1)] == [t.label for t in trials]
    return np.array(scores), hits, model


def test_centring_settles_quickly_and_then_follows_slowly():
    def share_moved(model):
        moved = recentre(model, EndedTrial((np.ones((3, 6)),)))
        return moved.branches[0].readout.centre[0]

    assert share_moved(model_of()) == pytest.approx(1 / 5)
    settled = play(model_of(), [EndedTrial((np.zeros((1, 6)),))] * 40, recentre)[2]
    assert share_moved(settled) == pytest.approx(0.03)


@pytest.mark.parametrize("dropping", [(1, 0), (3, 4), (1, 0, 2), (5, 4, 3)])
def test_learning_overcomes_a_wrong_start(dropping):
    trials = trials_of(90, dropping)
    assert play(model_of(len(dropping)), trials, recentre)[1].mean() < 0.6
    assert play(model_of(len(dropping)), trials)[1][30:].mean() > 0.85


def test_a_swap_after_long_learning_is_overcome_too():
    hits = play(model_of(), trials_of(200) + trials_of(60, (1, 0), seed=1))[1]
    assert hits[230:].mean() > 0.85


def test_of_two_contradicting_halves_the_recent_one_wins():
    labels = np.arange(40) % 2
    rows = np.outer(2 * labels - 1, np.eye(6)[5])
    memory = replace(
        from_labels.empty_memory(model_of()),
        features=np.vstack([rows, -rows]),
        labels=np.tile(labels, 2),
    )
    assert from_labels.refitted(model_of(), memory)[0].readout.weights[1, 5] < -0.1


def test_shuffled_labels_stay_at_chance():
    hits = [play(model_of(), trials_of(60, effect=0, seed=seed))[1] for seed in range(12)]
    assert np.mean(hits) == pytest.approx(0.5, abs=0.05)


def test_a_label_changes_no_prediction_up_to_its_own_trial():
    trials = trials_of(20)
    other = "left" if trials[10].label == "right" else "right"
    changed = [*trials[:10], replace(trials[10], label=other), *trials[11:]]
    first, second = play(model_of(), trials)[0], play(model_of(), changed)[0]
    assert_array_equal(first[:11], second[:11])
    assert not np.allclose(first[11], second[11])


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_output_suits_the_cursor_whatever_the_unit_of_the_features(n_classes):
    dropping = (3, 4, 5)[:n_classes]
    scores = play(model_of(n_classes), trials_of(90, dropping))[0]
    labels = [LIMBS.index(trial.label) for trial in trials_of(90, dropping)]
    assert scores[np.arange(90), labels][45:].mean() == pytest.approx(1, abs=0.3)
    assert_allclose(scores.sum(axis=1), 0, atol=1e-9)
    scaled = play(model_of(n_classes, unit=1e3), trials_of(90, dropping, unit=1e3))[0]
    assert_allclose(scaled, scores, atol=1e-6)


def test_the_memory_is_bounded_and_survives_the_model_file(tmp_path, monkeypatch):
    monkeypatch.setattr(from_labels, "MEMORY", 25)
    _, _, learned = play(model_of(), trials_of(40))
    assert len(learned.learning.memory.labels) == 25
    assert learned.n_learned == 40
    save_model(tmp_path / "m", learned)
    later = trials_of(5, seed=1)
    assert_array_equal(play(load_model(tmp_path / "m")[0], later)[0], play(learned, later)[0])


def test_a_trial_without_a_target_only_recentres():
    trial = replace(trials_of(2)[0], label=None)
    assert_array_equal(*(scores_of(f(model_of(), trial), trial) for f in (learn, recentre)))


def test_a_model_of_key_presses_says_why_it_cannot_learn():
    obstacle = LEARNERS["learn"].obstacle
    assert not obstacle(model_of())
    assert "key press" in obstacle(replace(model_of(), paradigm="typing", before_key=True))
