from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from bcigui.eeg.events import Event
from bcigui.eeg.marks import Marks
from bcigui.errors import BciguiError
from bcigui.training.data.repair import repair
from tests.training.helpers import (
    codes,
    cues,
    epoched,
    fit,
    gathered,
    imagery,
    with_channels,
    with_events,
    with_row,
)

RATE = 125
FAULTS = {
    "noisy": lambda row: row + np.random.default_rng(0).normal(0, 300, len(row)),
    "flat": lambda row: np.full_like(row, 5000),
    "clipping": lambda row: np.clip(30 * (row - row.mean()), -150, 150),
    "hum": lambda row: row + 300 * np.sin(2 * np.pi * 50 * np.arange(len(row)) / RATE),
    "popping": lambda row: row + 600 * np.exp(-(np.arange(len(row)) % 150) / 20),
}


def failing(recording, fault, start, stop, name="C3"):
    row = recording.data[recording.names.index(name)].copy()
    row[start * RATE : stop * RATE] = FAULTS[fault](row[start * RATE : stop * RATE])
    return with_row(recording, name, row)


def marked(recording, stretches=(), channels=()):
    return replace(recording, marks=Marks(tuple(stretches), tuple(channels)))


def rhythms(trials, name="C3"):
    row = np.array([[channel.name for channel in trials.channels].index(name)])
    return trials.measure(np.copy, row, trials.span(trials.window), trials.band_pass((8, 30)))[:, 0]


def message(result, code):
    (text,) = [n.message for n in getattr(result, "model", result).warnings if n.code == code]
    return text


@pytest.mark.parametrize("fault", FAULTS)
def test_an_electrode_that_fails_for_a_while_is_named_and_rebuilt(fault):
    repaired = repair(gathered(failing(imagery(), fault, 40, 70)).trials, detect=True)
    assert (repaired.rebuilt, repaired.dropped, len(repaired.trials.labels)) == (("C3",), {}, 30)
    text = message(repaired, "electrode_failed")
    start, stop = map(int, text.split(" at ")[1].split(" s ")[0].split("–"))
    assert (start, stop) == (pytest.approx(40, abs=2), pytest.approx(70, abs=2))
    rebuilt, true = rhythms(repaired.trials), rhythms(gathered(imagery()).trials)
    assert np.corrcoef(rebuilt[8:14].ravel(), true[8:14].ravel())[0, 1] > 0.8
    assert np.abs(rebuilt - true)[np.r_[:7, 15:30]].max() < 0.01


def test_a_run_with_a_failed_electrode_still_counts():
    runs = [imagery(seed=1), failing(imagery(), "noisy", 15, 200)]
    trained = fit(*runs, method="csp", cv="runs")
    assert "C3" in trained.model.channels
    assert (trained.model.summary["n_trials"], codes(trained)) == (60, ["electrode_failed"])
    assert trained.model.assessment.accuracy > 0.9
    assert np.diag(trained.model.reference.covariance).max() < 30**2


def test_an_electrode_that_fails_for_most_trials_is_left_out():
    trained = fit(failing(imagery(), "noisy", 15, 200), method="csp")
    assert "C3" not in trained.model.channels
    assert "Left out altogether: C3" in message(trained, "electrode_failed")


def test_trials_in_which_half_the_cap_failed_are_left_out():
    pair = with_channels(imagery(), [imagery().names.index(name) for name in ("C3", "C4")])
    trained = fit(failing(pair, "flat", 41, 60), method="csp")
    assert trained.model.summary["n_trials"] == 26
    assert "cost 4 of the 30 trials" in message(trained, "electrode_failed")


def test_a_failure_is_found_in_epochs():
    repaired = repair(gathered(epoched(failing(imagery(), "flat", 40, 70), 0, 3.5)).trials, True)
    assert "C3 (flat in 6 of the epochs" in message(repaired, "electrode_failed")
    assert rhythms(repaired.trials).std(axis=1).min() > 1


def test_clean_data_are_not_touched():
    repaired = repair(gathered(imagery()).trials, detect=True)
    assert repaired.warnings == []
    assert_array_equal(repaired.trials.runs[0].data, gathered(imagery()).trials.runs[0].data)


def test_marked_stretches_cost_the_trials_whose_window_they_touch():
    first, second, third = (cue.sample / RATE for cue in cues(imagery())[:3])
    stretches = [(first + 3, second - first - 2), (third + 3.6, 1.0)]  # the last is in a pause
    collection = gathered(marked(imagery(), stretches))
    assert collection.trials.labels.tolist() == gathered(imagery()).trials.labels[2:].tolist()
    assert message(collection, "marked_bad").startswith("2 of the 30 trials")


def test_a_mark_anywhere_in_an_epoch_costs_that_epoch_alone():
    assert (
        len(gathered(marked(epoched(imagery(), 0, 4), [(8.0, 0.1), (20, 4)])).trials.labels) == 28
    )


def test_bad_annotations_and_rejected_cues_are_honoured():
    cue, other = cues(imagery())[:2]
    events = tuple(
        replace(e, details={"rejected": 1}) if e is other else e for e in imagery().events
    )
    run = with_events(replace(imagery(), events=events), Event(cue.sample + 100, "BAD_blink", 0.3))
    assert codes(gathered(run)) == ["trials_rejected", "marked_bad"]
    assert len(gathered(run).trials.labels) == 28


def test_a_channel_marked_in_one_run_of_three_is_rebuilt_there():
    spoiled = with_row(imagery(), "C3", imagery().data[0, ::-1])  # no monitor would notice
    runs = [marked(spoiled, channels=["C3"]), imagery(seed=1), imagery("none")]
    repaired = repair(gathered(*runs).trials, detect=False)
    rebuilt, true = rhythms(repaired.trials)[:30], rhythms(gathered(imagery()).trials)
    assert np.corrcoef(rebuilt.ravel(), true.ravel())[0, 1] > 0.8
    assert "cost none of the 90 trials" in message(repaired, "marked_bad")


def test_channels_marked_throughout_are_left_out_even_if_bad_ones_are_kept():
    run = marked(imagery(), channels=["C3", "HEOG", "unknown"])
    model = fit(run, method="csp", drop_bad_channels=False).model
    assert {"C3", "HEOG"}.isdisjoint((*model.channels, *model.eog_channels))


@pytest.mark.parametrize(
    ("marks", "cause"),
    [
        ({"stretches": [(0, 140)]}, "too few trials.*marked bad"),
        ({"channels": imagery().names}, "Every EEG channel is marked bad"),
    ],
)
def test_marks_that_leave_nothing_are_named_as_the_cause(marks, cause):
    with pytest.raises(BciguiError, match=cause):
        fit(marked(imagery(), **marks))
