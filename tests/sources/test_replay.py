from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcigui.eeg.channels import Channel
from bcigui.eeg.events import Event
from bcigui.eeg.recording import Epoching, Recording
from bcigui.errors import BciguiError
from bcigui.sources.replay import Replay
from bcigui.sources.timing.clock import ManualClock
from tests.sources.capture import Capture

DATA = np.arange(320, dtype=np.float32).reshape(2, 160)
EVENTS = (Event(0, "cue"), Event(77, "cue", 0.5, {"task": "left"}), Event(159, "cue"))
RECORDING = Recording("file", DATA, 160, (Channel("C3"), Channel("Status", "other")), EVENTS)


@given(st.lists(st.floats(0, 0.3), max_size=10))
def test_samples_come_when_due_and_markers_with_their_samples(steps):
    clock = ManualClock(50)
    capture = Capture(Replay(RECORDING, clock))
    for step in [*steps, 1]:
        clock.advance(step)
        capture.read()
        assert capture.n_samples == pytest.approx(min(160, (clock.now() - 50) * 160), abs=1)
    assert capture.source.finished
    np.testing.assert_array_equal(capture.data, DATA)
    assert capture.samples_of("cue") == [0, 77, 159]
    assert all(marker.time in chunk.times for chunk in capture.chunks for marker in chunk.markers)
    assert (capture.markers[1].duration, capture.markers[1].details) == (0.5, {"task": "left"})


def test_rewinding_plays_it_again_from_now():
    clock = ManualClock()
    replay = Replay(RECORDING, clock)
    clock.advance(3)
    replay.read(0)
    replay.rewind()
    clock.advance(0.25)
    chunk = replay.read(0)
    np.testing.assert_array_equal(chunk.data, DATA[:, :40])
    assert chunk.times[0] == chunk.markers[0].time == 3
    assert not replay.finished


def test_a_scale_applies_to_voltages_only():
    clock = ManualClock()
    replay = Replay(RECORDING, clock)
    replay.set_scale(1000)
    clock.advance(1)
    np.testing.assert_array_equal(replay.read(0).data, DATA * [[1000], [1]])


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"epoching": Epoching(80, 0)}, "epochs"), ({"data": DATA[:, :0]}, "no samples")],
)
def test_what_cannot_be_played_is_refused(change, cause):
    with pytest.raises(BciguiError, match=cause):
        Replay(replace(RECORDING, **change))
