import functools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bcigui.decoding.learning.learners import LEARNERS, EndedTrial
from bcigui.decoding.live.decoder import Decoder
from bcigui.eeg.events import ADAPTED, DECODER_SET, GAP, VOID, Event
from bcigui.errors import BciguiError
from bcigui.storage.model_file import load_model
from bcigui.storage.opening.reading import read_recording
from bcigui.training.applying import apply_model
from bcigui.training.starter import starter_model
from tests.helpers import read_trace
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

NAMES = {"S  1": "left", "S  2": "right"}


@functools.cache
def model():
    return fit(imagery()).model


def live_run(start, recording, learner):
    """Return the outputs of a run whose trials end early, and its recording."""
    decoder, outputs = Decoder(start, recording.names, 125), []
    marks, due = [], cues(recording)
    for first in range(0, recording.n_samples, 13):
        if first in (0, 1300):
            off = ["FC3"] if first else []
            decoder.align = True
            decoder.switch_off(off)
            details = {"at_sample": first, "align": 1, "switched_off": json.dumps(off)}
            marks.append(Event(first, DECODER_SET, details=details))
        outputs += decoder.push(recording.data[:, first : first + 13])
        if due and decoder.n_samples > due[0].sample + 330:
            cue = due.pop(0)
            span, task = (cue.sample + 125, cue.sample + 320), NAMES[cue.label]
            trial = EndedTrial(decoder.features_between(*span), task)
            decoder.use(LEARNERS[learner].after_trial(decoder.model, trial))
            details = {"adapted_from": span[0], "adapted_to": span[1], "task": task}
            details |= {"adapted_at": decoder.n_samples, "learner": learner}
            marks.append(Event(decoder.n_samples - 1, ADAPTED, details=details))
    return outputs, replace(
        with_events(recording, *marks), run=replace(recording.run, model_id=start.id)
    )


@pytest.mark.parametrize("learner", ["adapt", "learn"])
def test_a_feedback_run_replays_to_its_outputs(learner):
    recording = imagery(per_class=2, seed=1, n_channels=8)
    live, recorded = live_run(starter_model(recording), recording, learner)
    replayed = apply_model(starter_model(recording), recorded, adapt=learner == "adapt").outputs
    assert [output.sample for output in replayed] == [output.sample for output in live]
    assert_allclose([o.scores for o in replayed], [o.scores for o in live], atol=1e-9)


def test_a_replay_predicts_a_trial_with_the_model_from_before_its_label(monkeypatch):
    def parrot(model, trial):
        """Say the latest label from now on."""
        bias = 1e3 * (np.array(model.classes) == trial.label)
        branches = (replace(b, readout=replace(b.readout, bias=bias)) for b in model.branches)
        return replace(model, branches=tuple(branches))

    monkeypatch.setitem(LEARNERS, "learn", replace(LEARNERS["learn"], after_trial=parrot))
    recording = imagery(per_class=2, seed=1, n_channels=8)
    start = starter_model(recording)
    trials = apply_model(start, live_run(start, recording, "learn")[1]).predictions
    assert [t.predicted for t in trials[1:]] == [t.label for t in trials[:-1]]


def test_only_the_run_s_own_model_repeats_its_learning():
    recording = imagery(seed=1, n_channels=8)
    start = starter_model(recording)
    recorded = live_run(start, recording, "learn")[1]
    swapped = replace(start, branches=tuple(branch.scaled(-1) for branch in start.branches))
    for run in (recorded, replace(recorded, run=recording.run)):  # the second names no model
        assert apply_model(swapped, run).model.n_learned == 0
        assert hit_rate(swapped, run) < 0.2
    assert apply_model(start, recorded).model.n_learned == 30


def test_a_run_of_the_first_release_replays_to_its_outputs():
    def file(pattern):
        return next((Path(__file__).parents[1] / "samples" / "feedback-run-1").glob(pattern))

    outputs = apply_model(load_model(file("*.bcigui"))[0], read_recording(file("*.vhdr"))).outputs
    samples, scores = read_trace(file("*outputs.tsv"))
    assert [output.sample for output in outputs] == samples.tolist()
    assert_allclose([output.scores for output in outputs], scores, atol=1e-6)


def test_a_label_changes_no_output_before_the_end_of_its_trial():
    recording = foreign(imagery(per_class=2, seed=1, n_channels=8))
    cue, start = recording.events[2], starter_model(recording)
    other = replace(cue, label="S  1" if cue.label == "S  2" else "S  2")
    changed = replace(recording, events=tuple(other if e is cue else e for e in recording.events))
    one, two = (apply_model(start, each, learn=True) for each in (recording, changed))
    assert [t.predicted for t in one.predictions[:3]] == [t.predicted for t in two.predictions[:3]]
    pairs = zip(one.outputs, two.outputs, strict=True)
    first_change = next(a.sample for a, b in pairs if not np.array_equal(a.scores, b.scores))
    assert 0 <= first_change - (cue.sample + 437) < 5


def test_a_disturbed_trial_is_void_and_teaches_nothing():
    recording = imagery(per_class=3, seed=1, n_channels=8)
    data, at = recording.data.copy(), cues(recording)[4].sample + 150
    data[:, at : at + 125] += np.random.default_rng(0).normal(0, 500, (len(data), 125))
    applied = apply_model(starter_model(recording), replace(recording, data=data), learn=True)
    assert [bool(each.predicted) for each in applied.predictions] == [1, 1, 1, 1, 0, 1]
    assert (applied.model.learning.n_learned, "void_trials" in codes(applied)) == (5, True)


def test_a_trial_that_its_file_marks_as_rejected_is_left_out():
    recording = foreign(imagery(per_class=2, seed=1, n_channels=8))
    events = (replace(recording.events[0], details={"rejected": 1}), *recording.events[1:])
    applied = apply_model(starter_model(recording), replace(recording, events=events))
    assert (len(applied.predictions), codes(applied)) == (3, ["trials_rejected"])


def test_a_model_of_key_presses_refuses_to_learn():
    with pytest.raises(BciguiError, match="key press"):
        apply_model(replace(model(), paradigm="typing", before_key=True), imagery(), learn=True)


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
