import functools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bcigui.decoding.live.decoder import Decoder
from bcigui.eeg.events import ADAPTED, GAP, VOID, Event
from bcigui.errors import BciguiError
from bcigui.training.applying import apply_model
from tests.training.helpers import (
    codes,
    cues,
    epoched,
    fit,
    foreign,
    hit_rate,
    imagery,
    typing,
    with_channels,
    with_events,
)


@functools.cache
def model():
    return fit(imagery()).model


def test_a_feedback_run_is_reproduced_with_its_adaptation():
    recording = imagery(per_class=5, seed=1)
    decoder, live, marks = Decoder(model(), recording.names, 125), [], []
    due = [cue.sample for cue in cues(recording)]
    for start in range(0, recording.n_samples, 13):
        live += decoder.push(recording.data[:, start : start + 13])
        if due and decoder.n_samples > due[0] + 450:
            first, last = due[0] + 125, due.pop(0) + 430
            decoder.adapt(first, last)
            details = {"adapted_at": decoder.n_samples, "adapted_from": first, "adapted_to": last}
            marks.append(Event(decoder.n_samples - 1, ADAPTED, details=details))
    replayed = apply_model(model(), with_events(recording, *marks)).outputs
    assert [output.sample for output in replayed] == [output.sample for output in live]
    assert_allclose([o.scores for o in replayed], [o.scores for o in live], atol=1e-9)
    assert not np.allclose(apply_model(model(), recording).outputs[-1].scores, live[-1].scores)


def test_predictions_carry_onset_and_class():
    predictions = apply_model(model(), imagery(seed=1)).predictions
    expected = [
        (c.sample / 125, {"S  1": "left"}.get(c.label, "right")) for c in cues(imagery(seed=1))
    ]
    assert [(each.onset, each.label) for each in predictions] == expected


def test_a_void_trial_is_left_out_and_one_with_a_gap_is_not():
    first, second = cues(imagery())[:2]
    recording = with_events(
        imagery(), Event(first.sample + 9, VOID), Event(second.sample + 99, GAP)
    )
    predictions = apply_model(model(), recording).predictions
    assert (len(predictions), predictions[0].onset) == (29, second.sample / 125)


def test_a_trial_that_is_cut_off_is_predicted_with_a_warning():
    applied = apply_model(model(), replace(imagery(), data=imagery().data[:, :-300]))
    assert (len(applied.predictions), codes(applied)) == (30, ["trials_cut_off"])


def test_other_rates_and_channel_orders_are_decoded():
    assert hit_rate(model(), with_channels(imagery(seed=3, sfreq=160), range(36, -1, -1))) > 0.85


@pytest.mark.parametrize("labels", [{"S  1": "T1", "S  2": "T2"}, {"S  1": "2", "S  2": "1"}])
def test_a_model_from_foreign_events_scores_our_own_runs(labels):
    mapping = {labels["S  1"]: "left", labels["S  2"]: "right"}
    trained = fit(foreign(imagery(), labels), classes=mapping, method="csp").model
    assert hit_rate(trained, foreign(imagery(seed=1), labels)) > 0.85
    assert hit_rate(trained, imagery(seed=1)) > 0.85


def test_a_recording_without_trials_still_gives_outputs():
    applied = apply_model(model(), replace(imagery(per_class=5, seed=1), events=()))
    assert (applied.predictions, codes(applied)) == ([], ["no_trials"])
    assert len(applied.outputs) > 1000


def test_a_model_from_epochs_runs_on_other_epochs_and_on_a_stream():
    trained = fit(epoched(typing(), -0.62, -0.12), method="prob").model
    assert hit_rate(trained, epoched(typing(seed=1), -1, 0.2)) > 0.75
    assert hit_rate(trained, typing(seed=1)) > 0.75


def test_epochs_that_miss_the_window_are_refused():
    with pytest.raises(BciguiError, match=r"decodes 0.5 to 3.5 s.*from -1 to 0 s"):
        apply_model(model(), epoched(imagery(), -1, 0))
