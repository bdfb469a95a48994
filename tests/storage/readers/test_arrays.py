"""Arrays in MATLAB and NumPy files."""

import gzip
import itertools
import struct
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from bcigui.eeg.events import GAP
from bcigui.eeg.recording import Epoching
from bcigui.errors import BciguiError
from bcigui.storage.opening.finding import find_recordings
from bcigui.storage.opening.reading import read_recording
from bcigui.storage.readers import raw_recording
from bcigui.storage.readers.raw_recording import AxesOpen, RateMissing, VariableOpen
from tests.storage.helpers import marks, noise

NAMES = np.array(["C3", "Cz", "C4"], object)
DATA = noise(2400, 3)
X = DATA.reshape(3, 12, 200).transpose(1, 0, 2)  # trials × channels × samples
Y = np.array([1, 2, 2, 1, 1, 2, 1, 2, 2, 1, 2, 1])
STARTS = np.arange(12) * 200
ONSETS = STARTS + 20
HANDS = np.array(["left", "right"])[Y - 1]
CLASSES = np.array(["left", "right"], object)


def cells(values):
    result = np.empty(len(values), object)
    for i, value in enumerate(values):
        result[i] = value
    return result


def save(path, variables):
    if path.suffix == ".mat":
        savemat(path, variables)
    else:
        np.savez(path, **variables)
    return path


def said(recording):
    return next(w.message for w in recording.warnings if w.code == "layout_inferred")


def check(recording, samples, labels):
    assert recording.sfreq == 100 and np.allclose(recording.data, DATA, atol=1e-3)
    assert marks(recording) == list(zip(samples.tolist(), map(str, labels), strict=True))


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_epochs_in_any_order_and_under_any_name(tmp_path, suffix, order):
    variables = {"daten": X.transpose(order), "klasse": Y, "Fs": 100, "kanal": NAMES.astype(str)}
    recording = read_recording(save(tmp_path / f"a{suffix}", variables))
    check(recording, STARTS, Y)
    assert recording.names == list(NAMES) and recording.epoching == Epoching(200, 0)
    assert all(name in said(recording) for name in variables)


EPOCHS = {
    "words": ({"X": X, "y": cells(HANDS.tolist()), "subject": np.arange(12) // 6}, HANDS),
    "from 0": ({"X": X, "y": Y - 1}, Y - 1),
    "named from 0": ({"X": X, "y": Y - 1, "class_names": CLASSES}, HANDS),
    "named from 1": ({"X": X, "labels": Y, "classes": CLASSES}, HANDS),
    "names that do not fit": ({"X": X, "y": Y + 1, "classes": CLASSES}, Y + 1),
    "the surer name": ({"X": X, "task": STARTS // 1200, "target": Y}, Y),
    "flags": ({"X": X, "Y": np.eye(2)[Y - 1]}, Y - 1),
    "words before numbers": ({"smt": X, "y_dec": 3 - Y, "y_class": cells(HANDS.tolist())}, HANDS),
    "MNE's events": ({"data": X, "events": np.c_[STARTS * 3 + 7, 0 * Y, Y]}, Y),
    "nested": ({"s": {"eeg": {"raw": X, "label": Y}, "info": {"age": 31}}}, Y),
    "a cell for each trial": ({"trials": cells(list(X)), "labels": Y}, Y),
    "a structure for each": (
        {"t": cells([{"x": x, "cue": c} for x, c in zip(X, HANDS, strict=True)])},
        HANDS,
    ),
    "runs": ({"r": cells([{"x": X[:7], "y": Y[:7]}, {"x": X[7:], "y": Y[7:]}])}, Y),
    "train and test": ({"X_train": X, "y_test": 3 - Y, "X_test": X + 1, "y_train": Y}, Y),
    "beside EOG": ({"eeg": X, "eog": X[:, :2] * 3, "y": Y}, Y),
}


@pytest.mark.parametrize(("variables", "labels"), EPOCHS.values(), ids=EPOCHS)
def test_labels_of_epochs(tmp_path, variables, labels):
    check(read_recording(save(tmp_path / "a.mat", variables), sfreq=100), STARTS, labels)


def held(labels, length):
    row = np.zeros(2400)
    for onset, label in zip(ONSETS, labels, strict=True):
        row[onset : onset + length] = label
    return row


HEADER = {"SampleRate": 100, "Label": NAMES, "TRIG": STARTS + 1, "Classlabel": Y}
CONTINUOUS = {
    "BioSig": ({"HDR": HEADER | {"EVENT": {"POS": ONSETS + 1, "TYP": Y + 768}}}, Y + 768),
    "seconds": ({"onsets": ONSETS / 100, "labels": Y}, Y),
    "milliseconds": ({"event_times": ONSETS * 10, "event_codes": Y}, Y),
    "a table": ({"events": np.c_[Y, ONSETS + 1]}, Y),
    "structures": (
        {
            "event": cells(
                [{"latency": i + 1, "type": c} for i, c in zip(ONSETS, HANDS, strict=True)]
            )
        },
        HANDS,
    ),
    "pulses": ({"trig": held(Y, 1)}, Y),
    "held": ({"marker": held(2 * Y - 3, 170), "t": np.arange(2400) / 100}, 2 * Y - 3),
}


@pytest.mark.parametrize(("variables", "labels"), CONTINUOUS.values(), ids=CONTINUOUS)
@pytest.mark.parametrize("samples", [{"y": DATA.T}, {"signal": DATA}])
def test_events_of_continuous_samples(tmp_path, samples, variables, labels):
    check(read_recording(save(tmp_path / "a.mat", samples | variables), sfreq=100), ONSETS, labels)


def test_a_variable_for_each_channel_or_class(tmp_path):
    variables = dict(zip(NAMES, DATA, strict=True)) | {"time": np.arange(2400) / 100}
    recording = read_recording(save(tmp_path / "a.mat", variables))
    assert recording.sfreq == 100
    assert np.allclose(recording.data[recording.names.index("Cz")], DATA[1])
    variables = {"rightHand": X[6:], "leftHand": X[:6], "fs": 100, "channels": NAMES}
    check(read_recording(save(tmp_path / "b.mat", variables)), STARTS, sorted(HANDS))


@pytest.mark.parametrize(
    "stated", [{"pretrigger": 50}, {"tmin": -0.5}, {"times": np.arange(-500, 1500, 10)}]
)
def test_a_stated_time_of_the_cue(tmp_path, stated):
    path = save(tmp_path / "a.mat", {"X": X, "y": Y, "fs": 100} | stated)
    assert read_recording(path).epoching == Epoching(200, -0.5)
    assert read_recording(path, cue_at=1).epoching == Epoching(200, -1)
    with pytest.raises(BciguiError, match="outside the trials"):
        read_recording(path, cue_at=300)


def test_gtec_attributes_give_classes_and_rejections(tmp_path):
    names = np.array(["ARTIFACT", "REMOVE", "LEFT", "RIGHT"], object)
    flags = np.array([STARTS == 200, STARTS == 0, Y == 1, Y == 2], float)
    fields = {"data": X.transpose(0, 2, 1), "attribute": flags, "attributename": names}
    recording = read_recording(
        save(tmp_path / "a.mat", {"P_C_S": fields | {"samplingfrequency": 100}})
    )
    check(recording, STARTS, np.char.upper(HANDS))
    assert [e.sample for e in recording.events if e.details.get("rejected")] == [0, 200]


def test_bnci_runs_with_their_eog_and_a_run_without_trials(tmp_path):
    about = {"fs": 250, "classes": CLASSES, "gender": "f", "age": 22}
    empty = about | {"X": noise(1200, 6).T, "trial": [], "y": [], "artifacts": []}
    run = about | {"X": noise(1200, 6).T, "trial": [1, 501], "y": [2, 1], "artifacts": [0, 1]}
    path = save(tmp_path / "a.mat", {"data": cells([empty] * 3 + [run] * 2)})
    recording = read_recording(path)
    assert [channel.type for channel in recording.channels] == ["eeg"] * 3 + ["eog"] * 3
    cues = [(3600, "right"), (4100, "left"), (4800, GAP), (4800, "right"), (5300, "left")]
    assert marks(recording)[-5:] == cues and recording.cue_within == 2
    assert recording.events[-1].details == {"rejected": 1}
    assert marks(read_recording(path, cue_at=1))[-1] == (5550, "left")


@pytest.mark.parametrize(
    ("variables", "question", "answer"),
    [
        ({"X": X}, AxesOpen, {"axes": "trials,channels,samples"}),
        (
            {"X": noise(1200, 12).reshape(12, 6, 200)[:6], "y": Y[:6]},
            AxesOpen,
            {"axes": "channels,trials,samples"},
        ),
        ({"X": X.reshape(12, -1), "y": Y}, AxesOpen, {"axes": "trials,samples"}),
        ({"X": noise(100, 64)}, AxesOpen, {"axes": "channels,samples"}),
        ({"raw": DATA, "clean": DATA / 2}, VariableOpen, {"variable": "clean"}),
    ],
)
def test_what_could_be_read_in_two_ways_is_asked(tmp_path, variables, question, answer):
    path, ((flag, value),) = save(tmp_path / "a.npz", variables), answer.items()
    with pytest.raises(question, match=f"--{flag} "):
        read_recording(path, sfreq=100)
    with pytest.raises(RateMissing):
        read_recording(path, **answer)
    assert read_recording(path, sfreq=100, **answer).read_with == {"sfreq": 100, flag: value}


def test_companions_belong_to_the_file_of_their_name(tmp_path):
    for name, labels in (("S1", Y), ("S2", 3 - Y)):
        np.save(tmp_path / f"{name}_X.npy", X)
        np.save(tmp_path / f"{name}_y.npy", labels)
    np.save(tmp_path / "labels.npy", Y + 5)
    first, second = find_recordings(tmp_path)
    check(read_recording(first, sfreq=100), STARTS, Y)
    check(recording := read_recording(second, sfreq=100), STARTS, 3 - Y)
    assert "S2_y.npy" in said(recording)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


def test_nothing_is_unpickled(tmp_path):
    path = save(tmp_path / "a.npz", {"X": DATA, "y": cells([Trap()])})
    assert "never loaded: y" in said(read_recording(path, sfreq=100))
    np.save(tmp_path / "b.npy", cells([Trap()]))
    with pytest.raises(BciguiError, match="Python objects"):
        read_recording(tmp_path / "b.npy")


def test_a_file_that_unpacks_to_too_much_is_refused_by_its_header(tmp_path, monkeypatch):
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8))
    header = b"MATLAB 5.0".ljust(124) + b"\0\1IM"
    (tmp_path / "a.mat").write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)
    with h5py.File(tmp_path / "b.mat", "w", userblock_size=512) as file:
        file.create_dataset("X", (64, 10**9), "f8", chunks=(1, 1000))
    with (tmp_path / "b.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3".ljust(124) + b"\0\2IM")
    with zipfile.ZipFile(tmp_path / "c.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("X.npy", bytes(2**21))
    (tmp_path / "d.fif.gz").write_bytes(gzip.compress(bytes(2**21)))
    monkeypatch.setattr(raw_recording, "_SMALL", 2**20)
    for path in tmp_path.iterdir():
        with pytest.raises(BciguiError, match="would unpack to"):
            read_recording(path)
    monkeypatch.setattr(raw_recording, "memory_limit", lambda: 1000)
    with pytest.raises(BciguiError, match="does not fit into memory"):
        read_recording(save(tmp_path / "e.npz", {"X": DATA}))


def test_labels_beside_the_numbers_of_their_trials_and_onsets_at_a_high_rate(tmp_path):
    variables = {"eeg": DATA, "label": Y.repeat(200), "trial": STARTS.repeat(200) // 200}
    check(read_recording(save(tmp_path / "a.npz", variables), sfreq=100), STARTS, Y)
    path = save(tmp_path / "b.npz", {"eeg": DATA, "label": Y, "onset": ONSETS // 2, "fs": 1200})
    assert [event.sample for event in read_recording(path).events] == list(ONSETS // 2)


def test_trials_of_unequal_length_keep_their_time_zero(tmp_path):
    lengths = [100, *range(189, 200)]
    trials = cells([x[:, :n] for x, n in zip(X, lengths, strict=True)])
    times = cells([np.arange(n) / 100 - 0.5 for n in lengths])
    recording = read_recording(save(tmp_path / "a.mat", {"data": trials, "time": times, "y": Y}))
    assert recording.epoching == Epoching(190, -0.5)
    assert [e.sample for e in recording.events if e.label == GAP] == [100, 379]
