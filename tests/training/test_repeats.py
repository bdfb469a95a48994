from dataclasses import replace

import numpy as np
import pytest

from bcigui.decoding.history import FittedRun, History
from bcigui.eeg.events import Event
from bcigui.eeg.identity.fingerprint import take_fingerprint
from bcigui.storage.model_file import load_model, save_model
from bcigui.training.data.copies import CopyFinder
from bcigui.training.history import Owner, seen_in_training
from bcigui.training.learned import taught
from tests.training.helpers import (
    codes,
    cues,
    epoched,
    fit,
    gathered,
    imagery,
    of_types,
    typing,
    with_channels,
    with_row,
)


def changed(recording, function):
    return replace(recording, name="copy.edf", data=function(recording.data).astype(np.float32))


def excerpt(recording, first, stop=None):
    data = recording.data[:, first:stop]
    moved = (replace(event, sample=event.sample - first) for event in recording.events)
    events = tuple(event for event in moved if 0 <= event.sample < data.shape[1])
    return replace(recording, name="excerpt.edf", data=data, events=events)


def joined(first, second):
    later = (replace(event, sample=event.sample + first.n_samples) for event in second.events)
    return replace(first, data=np.hstack([first.data, second.data]), events=(*first.events, *later))


def with_other_cues(recording):
    """As if it had been replayed under a paradigm with a pace of its own."""
    samples = range(100, recording.n_samples - 600, 530)
    events = tuple(Event(sample, f"S  {1 + i % 2}") for i, sample in enumerate(samples))
    return replace(recording, name="replay.vhdr", events=events)


def baseline_corrected(recording):
    epochs = recording.data.reshape(len(recording.data), -1, recording.epoching.n_samples)
    return changed(
        recording,
        lambda data: (epochs - epochs[..., :9].mean(2, keepdims=True)).reshape(data.shape),
    )


COPIES = {
    "the same object": lambda run: run,
    "in steps of 2 µV": lambda run: changed(run, lambda data: 2 * np.round(data / 2)),
    "other unit and offset": lambda run: changed(run, lambda data: data / 1000 + 3),
    "channels reversed": lambda run: with_channels(run, range(len(run.channels))[::-1]),
    "three channels": lambda run: with_channels(run, map_names(run, "C3", "Cz", "C4")),
    "one channel replaced": lambda run: with_row(run, "C3", run.data[0, ::-1]),
    "excerpt": lambda run: excerpt(run, 3001, 9377),
    "replayed under other cues": lambda run: with_other_cues(excerpt(run, 77)),
    "epochs": lambda run: baseline_corrected(epoched(run, -0.5, 4)),
}


def map_names(recording, *names):
    return [recording.names.index(name) for name in names]


@pytest.fixture(scope="module")
def model():
    return fit(imagery(), method="csp").model


@pytest.mark.parametrize("kind", COPIES)
def test_a_copy_adds_no_trial_and_is_known_to_the_model(model, kind):
    copy = COPIES[kind](imagery())
    collection = gathered(imagery(), copy)
    assert len(collection.trials.labels) == 30
    assert collection.trials.channels == gathered(imagery()).trials.channels
    assert codes(collection) == ["duplicate_data"]
    assert [notice.code for notice in seen_in_training(model, copy)] == ["seen_in_training"]


def test_copies_of_a_subject_at_chance_stay_at_chance():
    alone = fit(imagery("none"), method="csp", cv="auto").model
    thrice = fit(*[imagery("none")] * 3, method="csp", cv="auto").model
    assert thrice.assessment.accuracy == alone.assessment.accuracy
    assert not thrice.assessment.above_chance


def test_a_whole_run_after_its_excerpt_adds_the_other_trials():
    collection = gathered(excerpt(imagery(), 3001, 9377), imagery())
    assert len(collection.trials.labels) == 30


def test_a_replay_that_loops_within_a_recording_counts_once():
    looped = joined(joined(imagery(), excerpt(imagery(), 3)), excerpt(imagery(), 0, 5000))
    collection = gathered(looped)
    assert len(collection.trials.labels) == 30
    assert "earlier in the same file" in collection.warnings[0].message


def test_an_excerpt_is_found_between_the_samples_of_the_working_rate():
    run = imagery(sfreq=500, per_class=5, n_channels=8)
    assert len(gathered(run, excerpt(run, 1003)).trials.labels) == 10


@pytest.mark.parametrize("order", [1, -1])
def test_epochs_of_half_a_second_are_found_in_their_run(order):
    first, second = (typing(), epoched(typing(), -0.6, -0.1))[::order]
    assert len(gathered(first, second).trials.labels) == len(cues(typing()))
    assert seen_in_training(fit(first, method="lrp").model, second)


def test_epochs_that_overlap_outside_their_windows_all_count():
    assert codes(gathered(epoched(imagery(), -1.5, 5))) == []


def test_a_copy_under_strong_mains_hum_is_found():
    hum = 300 * np.sin(2 * np.pi * 50.02 * np.arange(imagery().n_samples) / 125)
    first, second = (changed(imagery(seed=seed), lambda data: data + hum) for seed in (0, 1))
    assert len(gathered(first, second, first).trials.labels) == 60


def test_another_run_under_the_same_name_is_new(model):
    assert codes(gathered(imagery(), imagery(seed=1))) == []
    assert seen_in_training(model, imagery(seed=1)) == []


def test_simulated_people_of_two_kinds_share_no_eeg():
    assert len(gathered(imagery("good"), imagery("none")).trials.labels) == 60


@pytest.mark.parametrize("noise", [0, 0.01, 1])
@pytest.mark.parametrize(
    "signal",
    [
        np.zeros_like,
        lambda t: t,
        lambda t: 20 * np.sin(2 * np.pi * 7.31 * t),
        lambda t: t % 0.4 > 0.2,
    ],
    ids=["flat", "drift", "sine", "square"],
)
def test_signals_that_look_alike_in_any_recording_are_no_copies(signal, noise):
    run, rng = with_channels(of_types(imagery(), "eeg"), range(4)), np.random.default_rng(0)
    shape = (4, 1000)
    first, second = (
        replace(run, data=signal(np.arange(1000) / 125) + noise * rng.normal(size=shape))
        for _ in range(2)
    )
    assert CopyFinder(second).copies_of(take_fingerprint(first)) == []


def test_fingerprints_survive_the_model_file(model, tmp_path):
    save_model(tmp_path / "m.bcigui", model)
    assert seen_in_training(load_model(tmp_path / "m.bcigui")[0], COPIES["excerpt"](imagery()))


def test_a_model_can_remember_a_further_recording(model):
    assert seen_in_training(taught(model, model, imagery(seed=1), Owner()), imagery(seed=1))


def test_a_model_without_fingerprints_goes_by_name(model):
    old = replace(model, history=History(runs=(FittedRun("imagery.vhdr"),)))
    assert "a file called" in seen_in_training(old, imagery(seed=1))[0].message
    assert seen_in_training(old, replace(imagery(), name="other.edf")) == []
