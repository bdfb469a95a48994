from dataclasses import replace

import numpy as np
import pytest

from bcigui.eeg.events import CLASS_LABELS
from bcigui.eeg.run_record import RunRecord
from bcigui.training.applying import apply_model
from bcigui.training.methods.search import USUAL_BAND, choose, grow, grow_to_share
from bcigui.training.settings import TrainingSettings
from bcigui.training.train import train
from tests.analysis import planted
from tests.training.helpers import STEADY, codes, cues, fit, gathered, imagery, with_row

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


def keys_with_a_rhythm(start, n=20, seed=0):
    """Return presses 5.6 s apart. A 20 Hz burst tells the hand for 1 s from `start` on."""
    recording = planted.imagery(seed, depth=0, n=n)
    data, burst = recording.data.copy(), 6 * np.sin(2 * np.pi * 20 * np.arange(100) / 100)
    for event in recording.events:
        first = event.sample + round(100 * start)
        data[planted.CAP.index("C3" if event.label == "left" else "C4"), first:][:100] += burst
    events = tuple(replace(e, label=CLASS_LABELS[e.label], duration=0) for e in recording.events)
    return replace(recording, data=data, events=events, run=RunRecord(paradigm="typing"))


def test_nothing_is_searched_in_runs_with_keys_unless_it_is_asked_for():
    result = fit(keys_with_a_rhythm(1), method="csp", window_search="sliding")
    assert (result.model.window, result.model.band) == ((-0.35, -0.1), (10, 33))
    assert "after_key" not in codes(result)


@pytest.mark.parametrize("start", [-1, 1.5])
def test_the_search_around_the_key_finds_the_window_and_says_if_it_predicts_nothing(start):
    recording = keys_with_a_rhythm(start)
    settings = TrainingSettings("csp", search_around_key=True, cv="halves")
    result = train([recording], None, settings)
    model, is_late = result.model, start >= 0
    assert model.window == (start, start + 1)
    assert 16 <= model.band[0] < 20 < model.band[1] <= 24
    assert ("after_key" in codes(result)) == ("no prediction" in model.verdict) == is_late
    assert ("after_key" in codes(apply_model(model, recording))) == is_late
    assert model.tone == ("warning" if is_late else "good")
    (errors,) = (f for f in result.evidence.figures if f.title == "Error against time")
    assert errors.panels[0].x[-1] == 0


def test_the_search_around_the_key_ends_before_the_other_hand_presses():
    assert gathered(planted.typing(), search_around_key=True).trials.extent == (-1, 2)


def test_a_window_that_is_set_after_the_key_is_no_prediction_either():
    assert "after_key" in codes(fit(planted.typing(), method="csp", window=(0, 1)))


def test_one_fold_after_the_key_is_enough_for_the_warning():
    runs = keys_with_a_rhythm(1.5, n=8, seed=1), keys_with_a_rhythm(-1)
    result = fit(*runs, method="csp", search_around_key=True, cv="runs")
    assert result.model.window == (-1, 0)
    assert "after_key" in codes(result)
