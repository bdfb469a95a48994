"""A quick part of `benchmarks.false_verdicts`, which can show a broken route but not a rate."""

import numpy as np

from bcigui.analysis.skill.assessment import FEEDBACK, FEWEST_TRIALS, WATCHED, limit_for
from benchmarks.false_verdicts import MOST_FALSE, ROUTES, rest_folder, verdicts


def test_every_route_ends_in_a_verdict_and_hardly_any_is_false():
    for seed in (2, 3):  # the second has real EEG, if that is there
        called = verdicts(seed, ROUTES, rest_folder())
        assert len(called) >= 40
        assert [route for route in called if called[route]] == []


def test_guessing_seldom_passes_although_it_is_looked_at_after_every_trial():
    chances = np.ones(1)  # of each number of hits, for those who have not passed yet
    for n in range(1, 101):
        chances = np.convolve(chances, [0.5, 0.5])
        if n >= FEWEST_TRIALS:
            chances[np.arange(n + 1) / n > limit_for(WATCHED, n, 0.5)] = 0
    chances[np.arange(101) / 100 > limit_for(FEEDBACK, 100, 0.5)] = 0
    assert 0.005 < 1 - chances.sum() <= MOST_FALSE
