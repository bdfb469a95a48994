"""What takes minutes, or exact timing, to show: an amplifier over a link in simulated time."""

from dataclasses import replace

import numpy as np
import pytest

from bcigui.eeg.events import GAP
from bcigui.eeg.vendors.channel_types import DeclaredChannel
from bcigui.errors import BciguiError
from bcigui.sources.amplifier import Amplifier
from bcigui.sources.header import Header
from tests.sources.capture import Capture

RATE, PACKET = 250, 10
CHANNELS = (
    *(DeclaredChannel(name, "EEG", "uV") for name in ("C3", "C4")),
    DeclaredChannel("Ramp", "Misc"),
)


class ScriptedLink:
    """Sends 40 ms packets. `stamp` and `arrival` map a sample's true time to those."""

    header = Header("scripted", "lsl", "key", RATE, CHANNELS)

    def __init__(self, seconds=40, stamp=np.copy, arrival=np.copy, lost=slice(0)):
        counter = np.delete(np.arange(seconds * RATE), lost)
        self.values = np.column_stack([20 * np.sin(counter), 20 * np.cos(counter), counter])
        self.stamps = 100 + stamp(counter / RATE)
        self.arrivals = 100 + arrival((counter // PACKET + 1) * PACKET / RATE)
        self.time, self.sent, self.closed = 100.0, 0, False

    def now(self):
        return self.time

    def pull(self, timeout):
        due = self.arrivals[self.sent] if self.sent < len(self.arrivals) else np.inf
        self.time = max(self.time, min(due, self.time + timeout))
        first, self.sent = self.sent, np.searchsorted(self.arrivals, self.time, "right")
        return self.values[first : self.sent], self.stamps[first : self.sent].copy()

    def correction(self, timeout=0.0):
        return 0.0

    def markers(self, sample_offset):
        return []

    def take_notices(self):
        return []

    def close(self):
        self.closed = True


def everything(link):
    return Capture(Amplifier(link)).until(len(link.stamps), patience=1000)


def stall(start, seconds):
    return lambda time: np.where(time > start, np.maximum(time, start + seconds), time)


def pause(start, seconds):
    return lambda time: time + seconds * (time > start)


def test_a_single_lost_sample_is_found():
    capture = everything(ScriptedLink(10, lost=slice(1234, 1235)))
    assert capture.samples_of(GAP) == [1234]


@pytest.mark.parametrize("start", [0.1, 0.5, 0.85, 5])
@pytest.mark.parametrize("seconds", [0.1, 0.4, 1.0])
def test_a_stalled_network_changes_no_time_and_loses_nothing(start, seconds):
    link = ScriptedLink(10, arrival=stall(start, seconds))
    capture = everything(link)
    np.testing.assert_array_equal(capture.times, link.stamps)
    assert capture.info.sfreq == RATE
    assert not capture.markers
    assert not capture.codes


def test_a_long_stall_is_marked_and_its_backlog_keeps_its_times():
    link = ScriptedLink(12, arrival=stall(5, 3))
    capture = everything(link)
    np.testing.assert_array_equal(capture.times, link.stamps)
    assert [gap.details["lost_seconds"] for gap in capture.labelled(GAP)] == [0]


def test_a_clock_that_stood_still_in_a_silence_is_caught_up():
    capture = everything(ScriptedLink(12, arrival=pause(5, 3)))
    (gap,) = capture.labelled(GAP)
    assert gap.details["lost_seconds"] == pytest.approx(3, abs=0.05)
    assert abs(capture.ages[-1]) < 0.05


@pytest.mark.parametrize("seconds", [0.3, 0.8, 1.3])
@pytest.mark.parametrize("clock", [0, 1.8e9])
def test_times_that_a_short_pause_left_behind_lie_under_a_gap(seconds, clock):
    link = ScriptedLink(20, stamp=lambda time: time + clock, arrival=pause(5.01, seconds))
    capture = everything(link)
    (gap,) = capture.labelled(GAP)
    (first,) = capture.samples_of(GAP)
    true_times = 100 + pause(4.999, seconds)(np.arange(20 * RATE) / RATE)
    wrong = np.flatnonzero(np.abs(capture.times - true_times) > 0.05)
    assert (first, first + round(gap.duration * RATE) - 1) == (wrong[0], wrong[-1])
    assert gap.details["lost_seconds"] == pytest.approx(seconds, abs=0.01)
    assert "clock_reset" in capture.codes


def test_a_short_pause_that_a_packet_counter_shows_counts_once_and_is_covered():
    link = ScriptedLink(20, lost=slice(1250, 1450))
    link.stamps = 100 + np.arange(len(link.stamps)) / RATE
    gaps = everything(with_last_channel(link, "Packet", link.values[:, 2] % 256)).labelled(GAP)
    assert sum(gap.details["lost_seconds"] for gap in gaps) == pytest.approx(0.8, abs=0.01)
    assert max(gap.duration for gap in gaps) > 4


@pytest.mark.parametrize("error", [-0.004, 0.004])
def test_a_drifting_clock_is_followed(error):
    capture = everything(ScriptedLink(120, stamp=lambda time: time * (1 + error)))
    assert np.abs(capture.ages).max() < 0.1  # left alone, it would reach 0.48 s
    assert capture.codes == {"clock_drift"}
    assert not capture.markers


def test_a_rate_that_changes_is_called_out():
    def slower(time):
        return time + 0.1 * np.maximum(time - 3, 0)

    assert "rate_changed" in everything(ScriptedLink(stamp=slower, arrival=slower)).codes


def test_a_channel_that_stays_nan_is_called_out_and_spoils_no_further_trial():
    link = ScriptedLink(10)
    link.values[1000:, 0] = np.nan
    capture = everything(link)
    assert capture.samples_of(GAP) == [1000]
    assert "invalid_channels" in capture.codes


def test_nan_in_a_channel_that_is_switched_off_is_no_gap():
    link = ScriptedLink(6)
    link.values[1000:1010, 0] = np.nan
    source = Amplifier(link)
    first, *others = source.info.channels
    source.set_scale(1.0, [replace(first, enabled=False), *others])
    assert not Capture(source).until(6 * RATE).markers


def test_a_stream_that_sends_nothing_is_refused_and_let_go():
    link = ScriptedLink(0)
    with pytest.raises(BciguiError, match="Start the acquisition"):
        Amplifier.over(link)
    assert link.closed


@pytest.mark.parametrize("scale", [0, -1, np.nan, np.inf])
def test_an_impossible_scale_is_refused(scale):
    with pytest.raises(BciguiError, match="above 0"):
        Amplifier(ScriptedLink(3)).set_scale(scale)


def with_last_channel(link, name, values):
    link.header = replace(link.header, channels=(*CHANNELS[:2], DeclaredChannel(name)))
    link.values[:, 2] = values
    return link


@pytest.mark.parametrize(("lost", "stamps_show_it"), [(20, False), (20, True), (276, True)])
def test_a_packet_counter_marks_a_loss_and_no_loss_counts_twice(lost, stamps_show_it):
    link = ScriptedLink(12, lost=slice(1230, 1230 + lost))
    if not stamps_show_it:
        link.stamps = 100 + np.arange(len(link.stamps)) / RATE
    capture = everything(with_last_channel(link, "Packet", link.values[:, 2] % 256))
    assert set(capture.samples_of(GAP)) == {1230}
    seconds = sum(gap.details["lost_seconds"] for gap in capture.labelled(GAP))
    assert seconds == pytest.approx(lost / RATE, abs=1e-3)


def test_a_trigger_channel_without_codes_is_called_out():
    link = ScriptedLink(3)
    capture = everything(with_last_channel(link, "Trigger", link.values[:, 0]))
    assert (capture.codes, capture.markers) == ({"trigger_unusable"}, [])
