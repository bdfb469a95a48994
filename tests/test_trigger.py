"""`bcigui.Trigger`: when it fires, and how often at rest."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

import bcigui


def trials(n, mean, seed=0):
    """Scores that scatter as those of a 1 s window do, as (trials, 125 steps, right and rest)."""
    noise = 5 * uniform_filter1d(np.random.default_rng(seed).normal(size=(n, 175)), 25)[:, 25:-25]
    return np.stack([mean + noise, -mean - noise], axis=2)


def rate(trigger, scores):
    return np.mean([trigger.first(each) is not None for each in scores])


def test_it_looks_at_no_later_row_and_remembers_nothing(attempt_model):
    trigger = bcigui.Trigger(attempt_model, "right")
    for scores in trials(20, 1.5):
        step = trigger.first(scores)
        assert step >= 39 and trigger.first(scores[:step]) is None
        assert trigger.first(np.vstack([scores[: step + 1], np.full((9, 2), np.nan)])) == step
    assert trigger.first([]) is None


@pytest.mark.parametrize("held", [0, np.nan, np.inf])
def test_it_does_not_fire_after_a_hold(attempt_model, held):
    scores = trials(1, 3)[0]
    scores[35] = held
    assert bcigui.Trigger(attempt_model, "right").first(scores) is None


@pytest.mark.parametrize("false_rate", [0.05, 0.1, 0.3])
def test_it_follows_a_day_on_which_rest_looks_like_an_attempt(attempt_model, false_rate):
    trigger, fired = bcigui.Trigger(attempt_model, "right", false_rate), []
    assert rate(trigger, trials(50, 1)) > 0.6
    for scores in trials(500, 1, seed=1):
        fired.append(trigger.first(scores) is not None)
        trigger.add_rest(scores)
    assert 0.4 * false_rate < np.mean(fired[30:]) < 1.3 * false_rate


def test_without_rest_trials_it_is_cautious(attempt_model):
    bare = replace(attempt_model, answers=None)
    trigger = bcigui.Trigger(bare, "right")
    assert trigger.cautious and not bcigui.Trigger(attempt_model, "right").cautious
    assert rate(trigger, trials(100, 0)) < 0.05 and rate(trigger, trials(20, 3)) > 0.9


def test_bad_input_is_refused(attempt_model, model):
    for arguments in ((model, "right"), (attempt_model, "left"), (attempt_model, "right", 10)):
        with pytest.raises(bcigui.BciguiError):
            bcigui.Trigger(*arguments)
    with pytest.raises(bcigui.BciguiError, match="steps × 2"):
        bcigui.Trigger(attempt_model, "right").first(np.ones(100))
