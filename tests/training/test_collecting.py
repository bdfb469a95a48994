from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from bcigui.eeg.events import GAP, TRIAL_END, VOID, Event
from bcigui.eeg.filters import StreamFilter
from bcigui.eeg.run_record import RunRecord
from bcigui.errors import BciguiError
from bcigui.training.data import trials as trials_module
from bcigui.training.data.labelling import automatic_classes, find_trials
from tests.training.helpers import (
    LIMBS,
    codes,
    cues,
    epoched,
    fit,
    foreign,
    gathered,
    hit_rate,
    imagery,
    of_types,
    typing,
    with_channels,
    with_events,
    with_row,
)

HANDS = {"S  1": "left", "S  2": "right"}
NUMBERS = {"S  1": "2.000", "S  2": "3.000", "S  3": "1.000"}


def cursor(cue=2.5, trained_on="imagery"):
    run = {"paradigm": "cursor", "kind": "feedback", "trained_on": trained_on}
    return replace(
        imagery(cue=cue), name="cursor.vhdr", run=RunRecord(**run, classes=("left", "right"))
    )


def with_labels(*labels, **run):
    events = tuple(Event(100 * i, label) for i, label in enumerate(labels))
    return replace(imagery(), events=events, run=RunRecord(paradigm="cursor", **run))


@pytest.mark.parametrize(
    ("recordings", "paradigm", "window"),
    [
        (lambda: [imagery()], "imagery", (0.5, 3.5)),
        (lambda: [imagery(cue=1.0)], "imagery", (0.5, 1.0)),
        (lambda: [cursor()], "imagery", (0.5, 2.5)),
        (lambda: [imagery(), cursor()], "imagery", (0.5, 2.5)),
        (lambda: [imagery(seed=1), imagery(seed=2), cursor()], "imagery", (0.5, 2.5)),
        (lambda: [cursor(trained_on="mental-tasks")], "mental-tasks", (1.0, 2.5)),
        (lambda: [cursor(trained_on="typing")], "imagery", (0.5, 2.5)),
        (lambda: [foreign(typing()), typing()], "typing", (-0.35, -0.1)),
        (lambda: [foreign(imagery())], "imagery", (0.5, 3.5)),
        (lambda: [foreign(imagery(), duration=1.25)], "imagery", (0.5, 3.5)),
        (lambda: [foreign(imagery(), duration=3)], "imagery", (0.5, 3.0)),
        (lambda: [foreign(imagery(), {"S  2": "words"})], "mental-tasks", (1.0, 4.95)),
        (lambda: [epoched(imagery(), 0, 2)], "imagery", (0.5, 2.0)),
        (lambda: [epoched(typing(), -0.62, -0.12)], "typing", (-0.37, -0.12)),
    ],
)
def test_paradigm_and_window_follow_from_the_runs(recordings, paradigm, window):
    trials = gathered(*recordings()).trials
    assert (trials.paradigm, trials.window) == (paradigm, window)


def test_calibration_and_feedback_runs_train_together():
    trained = fit(cursor(), imagery(classes=LIMBS, seed=2), method="csp")
    assert trained.model.classes == LIMBS
    assert trained.model.summary["n_trials"] == 75
    assert hit_rate(trained.model, imagery(classes=LIMBS, seed=1)) > 0.85


def test_a_void_takes_back_only_the_trial_that_is_running():
    labels = ["S  1", VOID, "S  2", TRIAL_END, "idle", VOID, "S  1", "S  3", VOID, "S  2"]
    found = find_trials(with_labels(*labels), HANDS)
    assert [(trial.sample, trial.duration) for trial in found] == [(200, 0.8), (600, 0), (900, 0)]


def test_two_markers_of_one_trial_count_once():
    doubled = with_events(imagery(), *(Event(cue.sample + 2, cue.label) for cue in cues(imagery())))
    assert len(find_trials(doubled, HANDS)) == 30


def test_own_runs_know_all_their_classes():
    recording = with_labels("S  5", "idle", "S  4", "S 20", classes=["rest", "words", "idle"])
    assert automatic_classes(recording) == {"S  4": "rest", "S  5": "words", "idle": "idle"}


def test_bare_numbers_are_read_as_berlin_codes_with_a_warning():
    recording = foreign(imagery(classes=LIMBS), NUMBERS)
    assert codes(gathered(recording)) == ["classes_assumed"]
    assert codes(gathered(recording, classes={"2": "left", "3": "right"})) == []
    assert codes(gathered(foreign(imagery()))) == []


@pytest.mark.parametrize("more", [{}, HANDS])
def test_own_codes_keep_their_meaning_beside_a_foreign_numbering(more):
    other = foreign(imagery(classes=LIMBS), NUMBERS)
    mapping = {"2.000": "left", "3.000": "right", "1.000": "foot", **more}
    mixed = gathered(other, cursor(), classes=mapping).trials
    assert (
        mixed.labels.tolist() == gathered(imagery(classes=LIMBS), cursor()).trials.labels.tolist()
    )


def test_a_mapping_for_own_runs_alone_is_taken_at_its_word():
    swapped = gathered(imagery(), classes={"2": "left", "1": "right"})
    assert swapped.events == {"S  2": "left", "S  1": "right"}
    assert (swapped.trials.labels != gathered(imagery()).trials.labels).all()


def test_trials_that_span_a_gap_or_the_end_are_left_out_with_a_warning():
    first, second = cues(imagery())[:2]
    recording = with_events(
        imagery(), Event(first.sample + 200, GAP), Event(second.sample - 20, GAP)
    )
    collection = gathered(replace(recording, data=recording.data[:, :-300]))
    assert len(collection.trials.labels) == 28
    assert codes(collection) == ["trials_cut_off", "trials_with_gaps"]


def test_a_file_without_trials_is_named():
    assert codes(gathered(imagery(), replace(imagery(), events=()))) == ["no_trials"]


def test_invalid_samples_do_not_spoil_the_trials_after_them():
    row = imagery().data[imagery().names.index("C3")].copy()
    row[:5], row[700:710] = np.nan, np.inf
    assert hit_rate(fit(with_row(imagery(), "C3", row)).model, imagery(seed=1)) > 0.85


def test_files_may_differ_in_rate_and_in_their_channels():
    other = with_channels(imagery(seed=3, sfreq=160), range(36, 0, -1))
    trained = fit(imagery(sfreq=250), other, method="csp", cv="runs")
    assert trained.model.assessment.accuracy > 0.85
    assert codes(trained) == ["channels_differ"]


def test_channels_that_are_off_or_excluded_are_not_used():
    channels = tuple(replace(c, enabled=c.name != "C3") for c in imagery().channels)
    model = fit(replace(imagery(), channels=channels), method="csp", exclude="c4, Cz").model
    assert {"C3", "C4", "Cz"}.isdisjoint(model.channels)


@pytest.mark.parametrize("batch", [2**8, 2**18])
@pytest.mark.parametrize("span", [(-300, 900), (10, 20)])
def test_trials_are_cut_from_the_run_as_if_it_were_filtered_whole(monkeypatch, batch, span):
    monkeypatch.setattr(trials_module, "_BATCH", batch)
    trials, picks, only = gathered(imagery()).trials, np.array([3, 1]), np.array([0, 1, 20, 29])
    sections, (run,) = trials.band_pass((8, 30)), trials.runs
    whole = StreamFilter(sections)(run.data[0, picks])
    at = np.clip(run.onsets[only, None] + np.arange(*span), 0, whole.shape[1] - 1)
    cut = trials.measure(np.copy, picks, span, sections, only=only)
    assert_allclose(cut, whole[:, at].swapaxes(0, 1), atol=1e-8)


@pytest.mark.parametrize(
    ("recordings", "options", "cause"),
    [
        (lambda: [], {}, "nothing to train on"),
        (lambda: [replace(imagery(), events=())], {}, "no events in"),
        (lambda: [foreign(imagery(), {"S  1": "T1", "S  2": "T2"})], {}, r'"T1" \(15\).*--classes'),
        (lambda: [imagery()], {"classes": {"T1": "left", "2": "right"}}, 'no event "T1"'),
        (lambda: [imagery()], {"classes": {"1": "left", "2": "left"}}, "Only the class left"),
        (lambda: [imagery(per_class=4)], {}, "too few trials: 4 left and 4 right"),
        (lambda: [imagery(per_class=5)], {"window": (-2, 2)}, "too few.*beyond the recording"),
        (lambda: [imagery()], {"exclude": "X9"}, "no channel X9 to leave out"),
        (lambda: [of_types(imagery(), "eog")], {}, "no EEG channel"),
        (lambda: [imagery()], {"band": (8, 70)}, "below 62.5 Hz only"),
        (lambda: [imagery()], {"band": (8,)}, "its two ends"),
        (lambda: [imagery()], {"band": (30, 8)}, "lower end first"),
        (lambda: [imagery()], {"window": (1, 1.01)}, "at least 0.1 s wide"),
        (lambda: [imagery(), typing()], {}, "key press.*cue. Train on runs of one kind"),
        (lambda: [epoched(imagery(), 0, 2)], {"window": (2, 3)}, "run from 0 to 2 s"),
    ],
)
def test_bad_input_is_refused_with_the_cause(recordings, options, cause):
    with pytest.raises(BciguiError, match=cause):
        gathered(*recordings(), **options)
