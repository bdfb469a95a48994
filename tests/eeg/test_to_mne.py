import datetime
from dataclasses import replace

import mne
import numpy as np
import pytest

from bcigui.eeg.channels import Channel, make_channel
from bcigui.eeg.events import GAP, Event
from bcigui.eeg.marks import Marks
from bcigui.eeg.recording import Epoching, Recording
from bcigui.storage.opening.reading import from_mne, is_mne
from tests.storage.helpers import marks, noise

CHANNELS = (
    make_channel("C3"),
    replace(make_channel("C4"), enabled=False),
    Channel("left eye", "eog"),
    Channel("GYR X", "other"),
)
RECORDING = Recording(
    "a",
    noise(1000, 4),
    100.0,
    CHANNELS,
    (Event(100, "left"), Event(300, GAP, 0.5), Event(500, "right", 2.0)),
    started=datetime.datetime(2021, 3, 4, tzinfo=datetime.UTC),
)


def assert_same(back, recording):
    assert np.allclose(back.data, recording.data, atol=1e-4) and not back.warnings
    assert (back.events, back.epoching) == (recording.events, recording.epoching)
    assert [replace(c, position=None) for c in back.channels] == [
        replace(c, position=None) for c in recording.channels
    ]
    assert back.channels[0].position == pytest.approx(recording.channels[0].position)


def test_a_recording_survives_the_way_through_raw(capfd):
    raw = RECORDING.to_mne()
    assert is_mne(raw) and not is_mne(RECORDING)
    assert raw.get_channel_types() == ["eeg", "eeg", "eog", "misc"]
    assert raw.get_data("C3")[0] == pytest.approx(1e-6 * RECORDING.data[0])
    assert_same(from_mne(raw), RECORDING)
    assert from_mne(raw).started == RECORDING.started and capfd.readouterr() == ("", "")


def test_epochs_survive_the_way_through_epochs():
    events = tuple(Event(250 * i, label) for i, label in enumerate(["b", "a", "a", "b"]))
    recording = replace(RECORDING, events=events, epoching=Epoching(250, -0.5))
    epochs = recording.to_mne()
    assert (epochs.tmin, len(epochs["a"])) == (-0.5, 2)
    assert_same(from_mne(epochs), recording)


def test_marks_become_bad_annotations_and_channels():
    raw = replace(RECORDING, events=(), marks=Marks(((1.0, 2.0),), ("C3",))).to_mne()
    assert (list(raw.annotations.description), raw.info["bads"]) == (["BAD_marked"], ["C3", "C4"])


def test_a_cropped_raw_keeps_its_events_in_place():
    assert marks(from_mne(RECORDING.to_mne().crop(4))) == [(100, "right")]


def test_epochs_that_are_not_loaded_lose_their_bad_ones_and_stay_unchanged():
    raw = RECORDING.to_mne()
    events = [[100, 0, 1], [290, 0, 1], [500, 0, 2]]
    epochs = mne.Epochs(raw, events, {"left": 1, "right": 2}, 0, 0.99, None, verbose="error")
    assert marks(from_mne(epochs)) == [(0, "left"), (100, "right")]
    assert len(epochs.events) == 3
