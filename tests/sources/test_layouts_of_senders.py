"""Sensors are not taken for EEG, and no cue is lost or invented: live, and from XDF alike."""

import json
from dataclasses import replace

import numpy as np
import pytest

from bcigui.eeg.channels import pick
from bcigui.eeg.events import GAP
from bcigui.errors import BciguiError
from bcigui.session.amplifier.setup import RememberedSetup
from bcigui.sources.amplifier import Amplifier
from bcigui.storage.opening.reading import read_recording
from bcigui.storage.preferences import Preferences
from tests.sources import acted
from tests.sources.acted import START, ScriptLink, as_file, eeg, motion, play, steady
from tests.storage.helpers import codes, gaps, marks, write_xdf, xdf_stream

N = 1000
RNG = np.random.default_rng(4)
ONES, COUNTER = np.ones((N, 1)), np.arange(N)[:, None] % 256
SPECTRUM = RNG.rayleigh(5, (N, 125))


def both(tmp_path, script):
    live, recording = play(script), read_recording(as_file(tmp_path / "a.xdf", script))
    assert live.info.channels == recording.channels
    return live, recording


def test_the_shared_files_read_as_expected(real_data):
    folder = real_data / "senders"
    for name, right in json.loads((folder / "expected.json").read_text()).items():
        if name.endswith(".xdf"):
            run = read_recording(folder / name)
            names = {run.names[row] for row in pick(run.channels, "eeg")}
            found = (run.sfreq, run.n_samples, len(names), run.event_counts())
            assert found == tuple(right[k] for k in ("sfreq", "n_samples", "n_eeg", "events")), name
            assert names.isdisjoint(right.get("not_eeg", ()))


@pytest.mark.parametrize(
    "about",
    [
        {"name": "Unicorn", "type": "Data", "gyro": 20},
        {"source_id": "UN-2023.01.02", "gyro": 20},
        {"type": "Data", "gyro": 20},
        {"gyro": 20},
        {"labels": [f"EEG {number}" for number in range(17)]},
        {},
    ],
    ids=str,
)
def test_a_unicorn_has_eight_electrodes_and_its_counter_shows_a_loss(tmp_path, about):
    live, recording = both(tmp_path, acted.unicorn(**about))
    assert pick(recording.channels, "eeg") == list(range(8))
    assert marks(recording) == [(2000, GAP)]
    assert live.samples_of(GAP) == [2000] and len(live.markers) == 1


@pytest.mark.parametrize(
    ("parts", "first", "n_eeg"),
    [
        ([eeg(N, 4), motion(N)], 0, 4),
        ([eeg(N, 4), 9.81 * motion(N)[:, :3]], 0, 4),
        ([eeg(N), motion(N)[:, 3:], 87 * ONES], 0, 8),
        ([1e-6 * eeg(N), motion(N, gyro=3)], 0, 8),
        ([eeg(N), np.repeat(RNG.normal(0, 50, (N // 5, 3)), 5, axis=0)], 0, 8),
        ([COUNTER, motion(N)[:, :3], eeg(N)], 4, 8),
        ([eeg(N), COUNTER, ONES], 0, 8),
        ([SPECTRUM[:, :64]], 0, 0),
    ],
)
def test_unnamed_sensors_are_told_by_their_signal(tmp_path, parts, first, n_eeg):
    live, recording = both(tmp_path, steady(4, values=np.hstack(parts)))
    assert pick(recording.channels, "eeg") == list(range(first, first + n_eeg))
    assert "type_inferred" in live.codes & set(codes(recording))
    assert not live.markers and not recording.events


@pytest.mark.parametrize(
    ("gains", "offsets"),
    [
        ([1, 1, 0, 1, 1, 1, 0, 0], [0, 0, -187_500, 0, 0, 0, 0, 187_500]),
        ([1, 1, 1, 0.01, 1, 1, 1, 1], 0),
        ([300, 300, 300, 300, 1, 1, 1, 1], 0),
        (1, 45),
        (0.03, 0),
        (1, 577),
    ],
)
def test_bad_or_offset_electrodes_stay_eeg(tmp_path, gains, offsets):
    _, recording = both(tmp_path, steady(4, values=eeg(N) * gains + offsets))
    assert len(pick(recording.channels, "eeg")) == 8


@pytest.mark.parametrize("make", [acted.muselsl, acted.athena])
def test_a_muse_has_four_electrodes_even_without_labels(tmp_path, make):
    live, recording = both(tmp_path, replace(make(4), labels=()))
    assert pick(recording.channels, "eeg") == [0, 1, 2, 3]
    assert not live.markers and not recording.events


@pytest.mark.parametrize("spare", ["X1", "EEG X2-Pz", "BIP3", "CM", "Alpha", "12.5 Hz"])
def test_a_spare_input_beside_a_cap_is_not_eeg(tmp_path, spare):
    script = steady(4, values=eeg(N, 3), labels=("C3", spare, "A2"), channel_type="EEG")
    assert pick(both(tmp_path, script)[1].channels, "eeg") == [0, 2]


@pytest.mark.parametrize("kind", ["ACC", "Gyroscope", "FFT", "PPG"])
def test_unnamed_channels_are_what_their_stream_s_type_says(tmp_path, kind):
    assert not pick(both(tmp_path, steady(4, type=kind))[1].channels, "eeg")


@pytest.mark.parametrize(
    "other",
    [
        {"values": SPECTRUM, "source_id": "openbcigui"},
        {"values": 100 + eeg(N, 125), "source_id": "openbcigui"},
        {"values": SPECTRUM[:, :40]},
        {"values": SPECTRUM[:, :40], "labels": [f"bin {number}" for number in range(40)]},
        {"values": eeg(N, 20), "type": "Accelerometer"},
    ],
)
def test_the_eeg_of_a_file_wins_over_a_larger_stream_of_something_else(tmp_path, other):
    path = as_file(tmp_path / "a.xdf", steady(4, **other), steady(4, type="Data"))
    assert len(read_recording(path).channels) == 8


def test_a_file_with_only_a_spectrum_says_so(tmp_path):
    path = as_file(tmp_path / "a.xdf", steady(4, values=SPECTRUM, name="obci_eeg3"))
    with pytest.raises(BciguiError, match=r"holds no EEG.*OpenBCI GUI's spectrum"):
        read_recording(path)


@pytest.mark.parametrize("name", ["Digital IOs", "Digital Input", "DIN1", "DIO", "TTL"])
def test_digital_inputs_give_events(tmp_path, name):
    lines = np.zeros((N, 1))
    lines[300:310], lines[700:710] = 1, 2
    script = steady(4, values=np.hstack([eeg(N, 2), lines]), labels=("C3", "C4", name))
    live, recording = both(tmp_path, script)
    assert marks(recording) == [(300, "1"), (700, "2")]
    assert live.samples_of("1") + live.samples_of("2") == [300, 700]


@pytest.mark.parametrize("about", [{}, {"name": "mine", "source_id": "mine"}], ids=str)
def test_a_channel_of_codes_that_is_sent_beside_bursts_marks_its_own_samples(tmp_path, about):
    samples, cues = acted.openbci_gui(10), [(333, "1"), (1000, "2"), (1199, "2"), (1801, "1")]
    levels = np.zeros((len(samples.stamps), 1))
    for sample, label in cues:
        levels[sample] = int(label)
    markers = replace(samples, values=levels, stamps=samples.stamps + 2e-4, **about)
    recording = read_recording(as_file(tmp_path / "a.xdf", markers, samples))
    assert marks(recording) == cues
    assert "several_streams" not in codes(recording)


def held(every, ends=True):
    """Return the times and labels of three codes, each repeated four times."""
    labels = [label for code in "122" for label in [code] * 4 + ["0"] * ends]
    return (np.c_[[1, 2, 3]] + every * np.arange(4 + ends)).ravel(), labels


@pytest.mark.parametrize(
    ("name", "times", "labels", "events"),
    [
        ("any", *held(0.008), {"1": 1, "2": 2}),
        ("any", *held(0.05, ends=False), {"1": 1, "2": 2}),
        ("eegoSports-1_markersMarkers", *held(0.12), {"1": 1, "2": 2}),
        ("eegoSports-1_markersMarkers", [1, 1.01, 2], ["7@500", "0", "7@1000"], {"7": 2}),
        ("any", [1, 1.001, 2, 2.001, 3], ["768", "0", "768", "1", "0"], {"768": 2, "0": 2, "1": 1}),
        ("any", [1, 1.125, 1.25], ["1", "1", "1"], {"1": 3}),
    ],
)
def test_a_held_code_counts_once_and_other_codes_stay(tmp_path, name, times, labels, events):
    head, *rest = xdf_stream(222, START + np.array(times), labels)
    header = head[7:].replace(b"s222", name.encode())
    path = write_xdf(tmp_path / "a.xdf", steady(4).chunks(1), [acted.xdf_chunk(2, header), *rest])
    recording = read_recording(path)
    assert recording.event_counts() == events
    assert recording.events[0].sample == 250 and not gaps(recording.events)


def test_corrections_from_before_a_layout_was_known_keep_the_cap_and_lose_the_gyroscope():
    names, preferences = [f"Ch{number}" for number in range(1, 18)], Preferences()
    stored = [
        {"name": name, "type": "eeg", "position": None, "enabled": True}
        for name in ["Fz", "C3", *names[2:]]
    ]
    preferences.set("amplifier key", {"declared": names, "channels": stored})
    source = Amplifier(ScriptLink(acted.unicorn(name="Unicorn")))
    RememberedSetup(source, preferences)
    assert [channel.name for channel in source.info.channels[:3]] == ["Fz", "C3", "Ch3"]
    assert pick(source.info.channels, "eeg") == list(range(8))
