from dataclasses import replace

import numpy as np
import pytest

from bcigui.eeg.channels import make_channel
from bcigui.eeg.events import CLASS_LABELS
from bcigui.training.running_accuracy import RunningAccuracy, progress_text
from tests.training.helpers import HANDS, LIMBS, cues, imagery

NAMES = {label: name for name, label in CLASS_LABELS.items()}
CAP = [make_channel("C3"), make_channel("C4")]


def watched(recording, classes, channels=None):
    running = RunningAccuracy(channels or recording.channels, recording.sfreq, classes)
    for cue in cues(recording):
        score = running.add(recording.data[:, cue.sample : cue.sample + 437], NAMES[cue.label])
    return score


@pytest.mark.parametrize("classes", [HANDS, LIMBS])
def test_a_good_subject_is_found_to_work_within_a_short_run(classes):
    score = watched(imagery(classes=classes), classes)
    assert (score.n_trials, score.verdict) == (15 * len(classes), "works well")
    assert score.interval[0] < score.accuracy <= score.interval[1]


def test_a_cap_without_names_is_judged_too():
    channels = [replace(channel, position=None) for channel in imagery().channels]
    assert watched(imagery(), HANDS, channels).accuracy > 0.7


def test_a_subject_without_signal_is_seldom_ever_called_skilled():
    rng, ever, last = np.random.default_rng(0), [], []
    for _ in range(15):
        running = RunningAccuracy(CAP, 100, HANDS)
        labels = rng.permutation(HANDS * 20).tolist()
        scores = [running.add(rng.normal(0, 10, (2, 150)), label) for label in labels]
        ever.append(any(score.above_chance for score in scores))
        last.append(scores[-1])
    assert sum(ever) <= 1
    assert np.mean([score.accuracy for score in last]) == pytest.approx(0.5, abs=0.06)
    assert sum(progress_text(score)[1] for score in last) >= 10


def test_trials_that_cannot_be_judged_are_ignored():
    running, noise = RunningAccuracy(CAP, 100, HANDS), np.random.default_rng(0).random((2, 300))
    for samples, label in [(noise, "foot"), (noise[:, :50], "left"), (0 * noise, "left")]:
        score = running.add(samples, label)
    assert score is None
