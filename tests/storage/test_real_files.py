import mne
import numpy as np
import pytest
import pyxdf

from bcigui.eeg.channels import pick
from bcigui.eeg.events import label_key
from bcigui.eeg.recording import Epoching
from bcigui.errors import BciguiError
from bcigui.storage.opening.finding import find_recordings
from bcigui.storage.opening.reading import read_recording
from tests.storage.helpers import codes, gaps

FACTS = {
    "test.vhdr": ((32, 7900), 1000, {"S255": 5, "S253": 2}),
    "test_old_layout_latin1_software_filter.vhdr": ((29, 251), 250, {}),
    "eeglab_test.bdf": ((17, 15360), 256, {"254": 40, "255": 40}),
    "test_utf8_annotations.edf": ((11, 2000), 200, {"仰卧": 1}),
    "test_raw_2021.set": ((3, 1281), 128, {"square": 4, "rt": 2}),
    "openvibe_tie-fighter-freetime.gdf": ((1, 65280), 512, {}),
}


@pytest.mark.parametrize("name", FACTS)
def test_a_file_gives_its_known_facts_and_the_values_that_mne_reads(real_data, name, capfd):
    recording = read_recording(real_data / "formats" / name)
    assert capfd.readouterr() == ("", "")
    shape, sfreq, counts = FACTS[name]
    assert (recording.data.shape, recording.sfreq) == (shape, sfreq)
    assert counts.items() <= recording.event_counts().items()
    assert recording.data.dtype == np.float32
    raw = mne.io.read_raw(real_data / "formats" / name, verbose="error")
    eeg = pick(recording.channels, "eeg")
    assert np.allclose(recording.data[eeg], 1e6 * raw.get_data()[eeg], rtol=1e-5, atol=1e-3)


def test_the_status_channel_stays_as_a_channel(real_data):
    channels = read_recording(real_data / "formats/eeglab_test.bdf").channels
    assert [channel.type for channel in channels] == ["eeg"] * 16 + ["other"]


def test_both_marker_streams_of_an_xdf_file_are_read(real_data):
    recording = read_recording(real_data / "formats/gusbamp_two_marker_streams.xdf")
    assert (recording.data.shape, recording.sfreq) == ((16, 34320), 256)
    assert (len(recording.events), recording.warnings) == (71 + 581, ())


def test_an_xdf_file_without_eeg_says_so(real_data):
    with pytest.raises(BciguiError, match="holds no EEG"):
        read_recording(real_data / "formats/empty_streams.xdf")


def test_openbci_offsets_are_not_taken_for_a_wrong_unit(real_data):
    recording = read_recording(real_data / "formats/openbci_v6.txt")
    assert pick(recording.channels, "eeg") == list(range(8))
    assert (recording.n_samples, recording.sfreq, recording.warnings) == (2500, 250, ())
    assert recording.data[0, 0] == pytest.approx(61379.36)


def test_physionet_events_are_where_mne_has_them(real_data):
    path = real_data / "imagery/S001R04.edf"
    recording, notes = read_recording(path), mne.io.read_raw(path, verbose="error").annotations
    assert [e.sample for e in recording.events] == np.round(notes.onset * 160).tolist()
    assert [e.label for e in recording.events] == notes.description.tolist()
    assert "C3.." in recording.names and all(c.position for c in recording.channels)


def test_the_typing_epochs_keep_their_time_and_their_baseline(real_data):
    path = real_data / "typing/selfpaced-epo.fif"
    recording, epochs = read_recording(path), mne.read_epochs(path, verbose="error")
    assert recording.epoching == Epoching(50, -0.62)
    assert recording.event_counts() == {"left": 159, "right": 157}
    assert np.allclose(recording.data, 1e6 * np.hstack(epochs.get_data()), atol=1e-3)


def spared_trials(recording):
    cues = [e.sample for e in recording.events if label_key(e.label) in ("1", "2", "3")]
    assert len(cues) == 30
    return sum(not any(0 < gap - cue < 440 for gap in gaps(recording.events)) for cue in cues)


def test_only_real_losses_cost_trials_of_the_bursty_recordings(real_data):
    folder = real_data / "three-class"
    runs = {p.stem: read_recording(p, folder / "channels.tsv") for p in find_recordings(folder)}
    assert {(run.sfreq, run.names[0]) for run in runs.values()} == {(125, "C3")}
    # run04 and run07 lose 7 s and 3 s in short spells, where the phase of their mains hum jumps.
    lossy = [name for name, run in runs.items() if "lost_samples" in codes(run)]
    assert lossy == ["run02", "run04", "run07"]
    assert "run02.xdf" in runs["run02"].warnings[0].message
    assert spared_trials(runs.pop("run02")) < 20
    assert all(spared_trials(run) >= (28 if name in lossy else 30) for name, run in runs.items())


def test_events_follow_the_timestamps_where_samples_were_lost(real_data):
    path = real_data / "three-class/run02.xdf"  # a quarter of it is lost
    (eeg, markers), _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    samples = [e.sample for e in read_recording(path).events if e.label[0].isdigit()]
    sent_after = eeg["time_stamps"][samples] - markers["time_stamps"]
    assert -0.1 < sent_after.min() < np.median(sent_after) < 0.5


def test_the_brain_answers_a_cue_of_the_bursty_recordings_within_half_a_second(real_data):
    """By the timestamps as they were sent, its response would peak after 0.7 s."""
    epochs = []
    for number in (3, 5, 6, 8):
        run = read_recording(real_data / f"three-class/run0{number}.xdf")
        assert "samples_in_bursts" in codes(run)
        eeg = mne.filter.filter_data(run.data[:11].mean(axis=0, dtype=float), 125, 1, 10, verbose=0)
        cues = [e.sample for e in run.events if label_key(e.label) in ("1", "2", "3")]
        epochs += [eeg[cue : cue + 100].clip(-30, 30) for cue in cues]
    assert 0.1 < np.mean(epochs, axis=0).argmax() / 125 < 0.4
