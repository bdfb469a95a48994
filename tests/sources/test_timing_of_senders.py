"""Cues land at the right moment, and gaps where samples were lost: live, and from XDF alike."""

import re
from dataclasses import replace

import numpy as np
import pytest

from bcigui.eeg.events import GAP
from bcigui.storage.opening.reading import read_recording
from tests.sources import acted
from tests.sources.acted import START, as_file, play
from tests.storage.helpers import codes, gaps

CUES = START + np.arange(2, 27, 0.37)


def cue_errors(recording, script, cues):
    return script.taken[[e.sample for e in recording.events if e.label == "left"]] - cues


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"jitter": 0.008},
        {"dongle": 0.496},
        {"dongle": 0.25},
        {"rate": 125, "chunk": 5},
        {"chunk": 20, "fps": 30},
        {"chunk": 1, "fps": 2000, "seconds": 10},
    ],
    ids=str,
)
def test_bursts_that_are_passed_on_in_chunks_are_dated_back(tmp_path, options):
    script = acted.openbci_gui(**options)
    assert np.median(script.stamps - script.taken) > 0.15
    live, cues = play(script, join=START + 0.6), CUES[script.taken[-1] - 1 > CUES]
    recording = read_recording(as_file(tmp_path / "a.xdf", script, cues=cues))
    assert np.abs(live.errors[round(script.rate) :]).max() < 0.04
    assert np.abs(cue_errors(recording, script, cues)).max() < 0.04
    assert (live.info.sfreq, recording.sfreq) == (script.rate, script.rate)
    assert not live.markers and not gaps(recording.events)
    for notices in (live.info.notices, recording.warnings):
        (message,) = (notice.message for notice in notices if notice.code == "samples_in_bursts")
        error = float(re.search(r"cues up to ([\d.]+) s", message)[1])
        assert error == pytest.approx(options.get("dongle", 0.48), abs=0.04)
        assert "latency timer to 1 ms" in message


def test_a_dongle_at_the_right_latency_gives_no_warning(tmp_path):
    script = acted.openbci_gui(dongle=0.001)
    live, recording = play(script), read_recording(as_file(tmp_path / "a.xdf", script))
    assert "samples_in_bursts" not in {*live.codes, *codes(recording)}
    assert np.abs(live.errors).max() < 0.02


@pytest.mark.parametrize("dongles", [(0.48, 0.001), (0.001, 0.48)])
def test_bursts_that_end_or_begin_after_connecting_are_followed(dongles):
    first, second = (acted.openbci_gui(42, dongle) for dongle in dongles)
    early = np.arange(len(first.stamps)) < 3000
    stamps = np.where(early, first.stamps, second.stamps)
    arrivals = np.maximum.accumulate(np.where(early, first.arrivals, second.arrivals))
    live = play(replace(first, stamps=stamps, arrivals=arrivals))
    assert np.abs(live.errors[-4000:]).max() < 0.04
    assert "samples_in_bursts" in live.codes


def test_bursts_with_true_timestamps_keep_them_and_are_called_out():
    live = play(acted.steady(packet=125))
    assert not live.errors.any()
    (notice,) = (notice for notice in live.info.notices if notice.code == "samples_in_bursts")
    assert "0.50 s" in notice.message


def test_a_sender_that_catches_up_after_each_stall_is_not_dated_back_too_far():
    script = acted.steady(packet=1)
    since = (script.taken - START) % 1
    script.stamps = script.arrivals = script.taken + np.maximum(0.4 - since, 0) * 0.9
    assert np.abs(play(script).errors).max() < 0.02


def test_a_burst_that_is_lost_is_one_gap(tmp_path):
    script = acted.openbci_gui()
    script = script.only(np.r_[:3000, 3120 : len(script.stamps)])
    live, recording = play(script), read_recording(as_file(tmp_path / "a.xdf", script))
    assert live.samples_of(GAP) == gaps(recording.events) == [3000]
    assert np.abs(live.errors[3500:]).max() < 0.04


@pytest.mark.parametrize("join", [0, 11, 13.5])
@pytest.mark.parametrize("clock", [acted.UNIX, 0])
@pytest.mark.parametrize("lost", [range(99, 1270, 100), range(19, 1270, 20), [400, 401, 402, 900]])
def test_muselsl_s_lost_packets_are_gaps_and_move_no_cue(lost, clock, join):
    script = acted.muselsl(lost=lost, clock=clock)
    assert np.ptp(script.stamps - script.taken) > 0.09
    live = play(script, join=START + join)
    steps = np.diff(script.taken[-live.n_samples :])
    assert live.samples_of(GAP) == list(np.flatnonzero(steps > 0.01) + 1)
    lost_seconds = [gap.details["lost_seconds"] for gap in live.labelled(GAP)]
    assert lost_seconds == pytest.approx(steps[steps > 0.01] - 1 / 256, abs=1e-3)
    assert np.abs(live.errors).max() < 0.01
    assert live.info.sfreq == 256
    assert not live.codes & {"rate_changed", "rate_inferred", "samples_in_bursts"}


@pytest.mark.parametrize("join", [0, 60])
def test_muselsl_s_lost_packets_in_a_file(tmp_path, join):
    script = acted.muselsl(join + 60, clock=0)
    script = script.only(script.taken >= START + join)
    recording = read_recording(as_file(tmp_path / "a.xdf", script, cues=CUES + join))
    assert gaps(recording.events) == list(np.flatnonzero(np.diff(script.taken) > 0.01) + 1)
    assert np.abs(cue_errors(recording, script, CUES + join)).max() < 0.04
    assert recording.sfreq == 256


def test_a_muse_that_is_stamped_on_arrival_gets_no_false_gap():
    script = acted.muselsl(20, lost=[], jitter=0.045)
    script.stamps = script.arrivals - np.resize(np.arange(12)[::-1], len(script.stamps)) / 256
    assert not play(script).markers


@pytest.mark.parametrize(
    "options", [{}, {"blocks": (16,)}, {"blocks": (3, 9, 5)}, {"restarts": True}], ids=str
)
def test_a_packed_counter_invents_no_gap(tmp_path, options):
    script = acted.athena(**options)
    live, recording = play(script), read_recording(as_file(tmp_path / "a.xdf", script))
    assert (live.markers, recording.events) == ([], ())
    assert (live.info.sfreq, recording.sfreq) == (256, 256)
    assert np.abs(live.errors).max() < 0.01


def test_a_packed_counter_still_shows_a_lost_packet(tmp_path):
    script = acted.athena(lost=[200])
    live, recording = play(script), read_recording(as_file(tmp_path / "a.xdf", script))
    assert live.samples_of(GAP) == gaps(recording.events) == [2200]
    assert live.markers[0].details["lost_seconds"] == pytest.approx(14 / 256, abs=1e-5)


def in_fits(seed, until=START + 5):
    """Return when a reader gets to run that is starved at first."""
    wakes = START + np.cumsum(np.random.default_rng(seed).exponential(0.3, 200))
    return lambda time: wakes[np.searchsorted(wakes, time)] if time < until else time


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("who", ["reader", "sender"])
def test_a_starved_processor_costs_no_timestamp(who, seed):
    script = acted.steady(14)
    if who == "sender":
        late = [*map(in_fits(seed), script.arrivals[::10])]
        script.arrivals = np.maximum.accumulate(np.repeat(late, 10))
    live = play(script, **({"frozen": in_fits(seed)} if who == "reader" else {}))
    assert not live.errors.any()
    assert (live.info.sfreq, live.markers) == (250, [])
    assert who == "sender" or "samples_in_bursts" not in live.codes


@pytest.mark.parametrize("backlog", [0.4, 2.0])
def test_timestamps_are_right_again_once_a_backlog_from_connecting_has_cleared(backlog):
    script = acted.steady(30)
    script.arrivals = np.maximum(script.arrivals, np.minimum(script.arrivals + backlog, START + 7))
    assert not play(script).errors[-3000:].any()


def test_timestamps_that_only_seemed_off_pace_are_used_again():
    script = acted.steady(30)
    falling_behind = np.minimum(START + 1.2 * (script.arrivals - START), START + 6)
    script.arrivals = np.maximum(script.arrivals, falling_behind)
    live = play(script)
    assert not live.errors[-3000:].any()
    assert {"times_restored", "rate_changed"} <= live.codes


@pytest.mark.parametrize("delay", [0.02, 0.06])
@pytest.mark.parametrize("clumped", [False, True])
def test_packets_with_random_delays_are_neither_gaps_nor_dated_back_too_far(clumped, delay):
    script = acted.steady(40)
    delays = np.repeat(np.random.default_rng(0).exponential(delay, 1000), 10)
    arrivals = np.maximum.accumulate(script.arrivals + delays)
    stamps = arrivals if clumped else script.stamps + arrivals - script.arrivals
    script = replace(script, stamps=stamps, arrivals=arrivals)
    live = play(script.only(np.r_[:5000, 5130:10_000]))
    assert live.samples_of(GAP) == [5000]
    assert np.median(np.abs(live.errors)) < 0.015
