from dataclasses import replace

import numpy as np
import pytest

from bcigui.training.methods.search import USUAL_BAND, choose, grow, grow_to_share
from bcigui.training.settings import TrainingSettings
from tests.training.helpers import STEADY, cues, fit, gathered, imagery, with_row

LATE = replace(STEADY, erd_window=(2.0, 3.25))


def chosen(recording, **settings):
    trials = gathered(recording, **settings).trials
    return choose(trials, np.arange(len(trials.labels)), TrainingSettings(**settings))


@pytest.mark.parametrize(
    ("profile", "planted"),
    [
        (replace(STEADY, mu_erd=0, beta_band=(20, 26)), (20, 26)),
        (replace(STEADY, beta_erd=0, mu_band=(5, 8)), (5, 8)),
    ],
)
def test_the_band_search_recovers_a_planted_band(profile, planted):
    low, high = chosen(imagery(profile, per_class=30)).band
    assert planted[0] - 3 <= low <= planted[0]
    assert planted[1] <= high <= planted[1] + 3


@pytest.mark.parametrize("search", ["envelope", "sliding"])
def test_the_window_searches_recover_a_planted_window(search):
    window = chosen(imagery(LATE, per_class=30), window_search=search).window
    assert window == pytest.approx(LATE.erd_window, abs=0.3)


def test_noise_mostly_leaves_the_usual_settings():
    choices = [chosen(imagery("none", seed=seed)) for seed in range(10)]
    assert sum((each.band, each.window) == (USUAL_BAND, (0.5, 3.5)) for each in choices) >= 7
    assert all(len(each.picks) < 32 for each in choices)


def test_searches_can_be_switched_off_or_overruled():
    recording = imagery(LATE, per_class=30)
    off = chosen(recording, band_search=False, window_search="off")
    assert (off.band, off.window) == (USUAL_BAND, (0.5, 3.5))
    by_hand = chosen(recording, band=[15, 19], window=[1, 2])
    assert (by_hand.band, by_hand.window) == ((15, 19), (1, 2))


def test_the_facts_say_what_was_found():
    facts = dict(fit(imagery(LATE, per_class=30), method="csp", band=(8, 28)).evidence.facts)
    assert facts["Window"].endswith("found in the data")
    assert facts["Band"] == "8–28 Hz, set by hand"


def test_an_effect_outside_the_motor_strip_brings_in_all_channels():
    recording = imagery("none")
    row = recording.data[recording.names.index("O1")].copy()
    for cue in cues(recording):
        row[cue.sample :][:440] *= 1 + 2 * (cue.label == "S  1")
    assert len(chosen(with_row(recording, "O1", row)).picks) == 32


def test_growing_stops_at_the_floor_or_at_the_share():
    score = np.array([5.0, 0, 3, 9, 4, 1, -2])
    assert grow(score, 3, 3) == (2, 4)
    assert grow_to_share(score, 0.7, 1) == (2, 5)
    assert grow_to_share(score, 0.1, 2) == (3, 5)
