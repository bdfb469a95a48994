"""No verdict may rest on the order of the classes, on chosen trials, or on overlapping windows."""

from dataclasses import replace

import numpy as np
import pytest

import bcigui
from bcigui.analysis.skill.assessment import assess
from bcigui.eeg.events import CLASS_LABELS, TRIAL_END, VOID, Event, Trial
from bcigui.eeg.run_record import RunRecord
from bcigui.training.applying import apply_model
from bcigui.training.starter import starter_model
from bcigui.training.validation.cross_validation import make_folds
from tests.training.helpers import (
    HANDS,
    LIMBS,
    codes,
    cues,
    fit,
    gathered,
    imagery,
    with_events,
    with_row,
)


def idle(seed=0):
    return imagery("none", per_class=20, seed=seed, n_channels=8)


def cued(recording, names, spacing=5.0):
    """Return the recording with these classes in place of its own."""
    step = round(spacing * recording.sfreq)
    events = (Event(125 + i * step, CLASS_LABELS[name]) for i, name in enumerate(names))
    return replace(recording, events=tuple(events), run=RunRecord())


def drifting(recording):
    gain = np.linspace(0.6, 1.6, recording.n_samples)
    return with_row(recording, "C3", recording.data[recording.names.index("C3")] * gain)


def voided(recording, which, cause="disturbed"):
    voids = (Event(cues(recording)[i].sample + 9, VOID, details={"cause": cause}) for i in which)
    return with_events(recording, *voids)


def one_after_the_other():
    return cued(drifting(idle()), ["left"] * 20 + ["right"] * 20)


def test_classes_one_after_the_other_are_no_proof():
    trained = fit(one_after_the_other(), method="csp", cv="auto")
    assert trained.model.assessment.accuracy > 0.8
    assert trained.model.summary["above_chance"] is False
    assert codes(trained) == ["classes_in_blocks"]
    assert "one after the other" in trained.model.verdict
    assert trained.model.tone == "error"


def test_a_file_for_each_class_is_no_proof():
    louder = replace(idle(1), data=idle(1).data * 1.5)
    runs = cued(idle(), ["left"] * 20), cued(louder, ["right"] * 20)
    trained = fit(*runs, method="csp", cv="auto")
    assert not trained.model.assessment.above_chance
    assert "different files" in trained.model.verdict


def test_blocks_are_warned_of_without_validation_and_in_apply():
    trained = fit(one_after_the_other(), method="csp")
    assert codes(trained) == ["classes_in_blocks"]
    runs = [cued(idle(1), ["left"] * 8), cued(idle(1), ["right"] * 8)]
    assert "classes_in_blocks" in codes(bcigui.apply(trained.model, runs))


@pytest.mark.parametrize("scheme", ["blocks", "10x10", "halves"])
def test_a_short_block_stays_whole_in_every_fold(scheme):
    trials = gathered(cued(idle(), np.repeat(HANDS * 5, 4))).trials
    assert not trials.order.giveaway
    for train, test in make_folds(trials, scheme):
        assert not set(train // 4) & set(test // 4)


@pytest.mark.parametrize("scheme", ["blocks", "10x10"])
def test_misses_that_were_made_void_stay_misses(scheme):
    score = fit(voided(imagery(), range(0, 30, 3)), method="csp", cv=scheme).model.assessment
    assert (score.n_trials, score.n_disturbed) == (30, 10)
    assert score.accuracy == pytest.approx(score.accuracy_without_voids * 2 / 3)
    assert score.accuracy_without_voids > 0.8
    assert not score.above_chance


def test_a_void_counts_only_where_its_trial_would_have_been_tested():
    run = voided(imagery(), [0, 1, 28, 29])
    assert fit(run, method="csp", cv="halves").model.assessment.n_disturbed == 2
    three = imagery(classes=LIMBS, per_class=10)
    one_of_each = [[cue.label for cue in cues(three)].index(CLASS_LABELS[n]) for n in LIMBS]
    pair = fit(voided(three, one_of_each), method="csp", cv="blocks", best_pair=True)
    assert 1 <= pair.model.assessment.n_disturbed <= 3
    assert pair.model.assessment.n_trials < 26


def test_a_paused_trial_is_no_miss():
    score = fit(voided(imagery(), [3, 4], "interrupted"), method="csp", cv="auto").model.assessment
    assert (score.n_trials, score.n_disturbed) == (28, 0)


def test_the_muscle_check_sees_the_void_trials():
    run = imagery("none", per_class=20)
    emg = next(channel.name for channel in run.channels if channel.type == "emg")
    lefts = [i for i, cue in enumerate(cues(run)) if cue.label == CLASS_LABELS["left"]][:15]
    signal = run.data[run.names.index(emg)].copy()
    for i in lefts:
        signal[cues(run)[i].sample : cues(run)[i].sample + 400] *= 20
    assert "muscle_activity" in codes(fit(voided(with_row(run, emg, signal), lefts), method="csp"))


def test_a_hit_rate_that_is_watched_needs_more_than_one_that_ended_as_planned():
    trials = [Trial(HANDS[i % 2], HANDS[(i + (i < 7)) % 2]) for i in range(30)]
    assert assess(trials, HANDS).above_chance
    assert not assess(trials, HANDS, "watched").above_chance


def test_a_window_ends_before_the_next_class_is_cued():
    collection = gathered(cued(idle(), HANDS * 10, spacing=2.0))
    assert collection.trials.window == (0.5, 2.0)
    assert collection.trials.extent[1] <= 2.0
    assert codes(collection) == ["events_in_cycle", "window_shortened"]
    by_hand = gathered(cued(idle(), HANDS * 10), window=(1, 7))
    assert (by_hand.trials.window, codes(by_hand)) == ((1, 5), codes(collection))


def test_a_shortened_window_is_not_called_the_usual_one():
    facts = dict(fit(imagery(cue=2.5), method="csp", band=(8, 30)).evidence.facts)
    assert facts["Window"].startswith("0.5 to 2.5 s, shortened from the usual 0.5 to ")


def test_cursor_runs_shorten_the_window_of_mental_tasks():
    calibration = replace(imagery(per_class=5, cue=7.0), run=RunRecord(paradigm="mental-tasks"))
    about = {"paradigm": "cursor", "kind": "feedback", "trained_on": "mental-tasks"}
    cursor = replace(imagery(per_class=5, cue=2.5, seed=1), run=RunRecord(**about))
    assert gathered(calibration).trials.window == (1.0, 7.0)
    both = gathered(calibration, cursor)
    assert (both.trials.window, codes(both)) == ((1.0, 2.5), ["window_shortened"])


def test_a_single_trial_without_room_is_left_out():
    run = imagery()
    last = cues(run)[-1]
    other = next(cue.label for cue in cues(run) if cue.label != last.label)
    crowded = with_events(run, Event(last.sample + 125, other), Event(last.sample + 560, TRIAL_END))
    collection = gathered(crowded)
    assert collection.trials.window == (0.5, 3.5)
    assert "trials_overlap" in codes(collection)


def test_apply_reads_neither_the_next_trial_nor_the_one_before():
    model = fit(imagery(per_class=8, cue=7.0), method="csp", window=(1, 7)).model
    applied = apply_model(model, imagery(cue=2.5, seed=1))
    assert "window_shortened" in codes(applied)
    assert np.mean([each.hit for each in applied.predictions[:-1]]) > 0.75


def test_learning_does_not_test_on_eeg_that_it_has_learned_from():
    """Within a block, cues come so fast that their windows are the same."""
    run = cued(idle(), np.repeat(np.random.default_rng(0).permutation(HANDS * 8), 6), spacing=0.5)
    predicted = [p.predicted for p in apply_model(starter_model(run), run, learn=True).predictions]
    labels = [cue.label == CLASS_LABELS["left"] for cue in cues(run)]
    assert np.mean((np.array(predicted) == "left") == labels) < 0.7
