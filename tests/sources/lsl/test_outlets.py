import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pylsl
import pytest

from bcigui.eeg.channels import make_channel
from bcigui.eeg.events import Event, Marker
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError
from bcigui.sources.lsl.discovery import find, resolve
from bcigui.sources.lsl.inlet import Inlet
from bcigui.sources.lsl.outlets import ControlOutlet, MarkerOutlet, broadcast, lsl_offset
from bcigui.sources.lsl.stream import open_stream
from bcigui.sources.replay import Replay
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.sources.timing.clock import ManualClock
from tests.sources.capture import Capture


@pytest.fixture
def name():
    return f"test-{uuid.uuid4().hex[:8]}"


def subscribe(name):
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=30)[0], recover=False)
    inlet.open_stream(30)
    return inlet


def test_control_outputs_carry_their_classes_and_the_time_of_their_sample(name):
    outlet = ControlOutlet(["left", "right"], 25, name, offset=100)
    inlet = subscribe(name)
    outlet.push(np.array([-0.5, 0.5]), 7.25)
    assert inlet.pull_sample(30) == ([-0.5, 0.5], 107.25)
    assert inlet.info(30).get_channel_labels() == ["left", "right"]
    assert outlet.has_consumers()
    outlet.close()


def test_markers_keep_their_text_and_time(name):
    outlet = MarkerOutlet(name, offset=100)
    inlet = subscribe(name)
    outlet.push(Marker(2.5, "links, ←"))
    assert inlet.pull_sample(30) == (["links, ←"], 102.5)
    outlet.close()


def test_an_outlet_needs_a_name():
    with pytest.raises(BciguiError, match="needs a name"):
        MarkerOutlet(" ")


def test_the_offset_puts_a_source_on_the_lsl_clock():
    source = SimulatedSubject(n_channels=8, clock=ManualClock(5))
    assert pylsl.local_clock() <= lsl_offset(source) + 5 <= pylsl.local_clock()


def test_a_broadcast_file_arrives_whole_with_each_marker_on_its_sample(name):
    data = np.random.default_rng(0).normal(0, 10, (3, 3000)).astype(np.float32)
    channels = tuple(map(make_channel, ["C3..", "HEOG", "EMG left"]))
    events = (Event(0, "T1"), Event(2345, "T2"))
    replay, stop = Replay(Recording("file", data, 1000, channels, events)), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        playing = pool.submit(broadcast, replay, name, stop, wait_for_consumer=True)
        try:
            with open_stream(name, f"{name}-markers", timeout=30) as source:
                capture = Capture(source).until(3000)
            playing.result(30)  # it ends with the file
        finally:
            stop.set()
    np.testing.assert_array_equal(capture.data, data)
    assert (capture.info.channels, capture.info.sfreq) == (channels, 1000)
    assert (capture.samples_of("T1"), capture.samples_of("T2")) == ([0], [2345])


def test_a_reader_that_falls_far_behind_loses_nothing(name):
    clock, stop = ManualClock(), threading.Event()
    subject = SimulatedSubject(n_channels=8, clock=clock)
    expected = SimulatedSubject(n_channels=8, clock=clock)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(broadcast, subject, name, stop)
        try:
            visible = resolve()
            inlet = Inlet(find(name, visible, 30))
            inlet.subscribe()
            clock.advance(10)  # five times what one pull holds
            pieces = []
            while sum(map(len, pieces)) < 2500:
                pieces.append(inlet.pull(30)[0].copy())
                assert len(pieces[-1])
            inlet.close()
        finally:
            stop.set()
    np.testing.assert_array_equal(np.vstack(pieces).T, expected.read(0).data)
