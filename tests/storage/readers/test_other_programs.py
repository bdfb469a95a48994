"""BCI2000, the MATLAB layouts, what MNE reads for us, and the quirks of EDF and GDF."""

import datetime
import struct
import sys

import numpy as np
import pytest
from edfio import Bdf, BdfSignal, EdfAnnotation, Recording
from scipy.io import savemat

from bcigui.eeg.channels import pick
from bcigui.eeg.events import GAP, Event
from bcigui.eeg.recording import Epoching
from bcigui.errors import BciguiError
from bcigui.storage.opening.finding import find_recordings
from bcigui.storage.opening.reading import read_recording
from bcigui.storage.readers.raw_recording import RateMissing
from tests.storage.helpers import NAMES, codes, marks, noise, write_edf, write_gdf2

DATA = noise().round(1)
STEPS = np.round(10 * DATA).astype("<i2")
CLAB = np.array(NAMES, object)


def patch(path, offset, data):
    contents = path.read_bytes()
    path.write_bytes(contents[:offset] + data + contents[offset + len(data) :])
    return path


def write_bci2000(path, first="", dtype="<i2", gain="0.1", names="3 C3 Cz C4", cue="TargetCode"):
    """The cue state has 9 bits and straddles two bytes; Feedback has the bit after it."""
    text = (
        f"{first}HeaderLen=   600 SourceCh= 3 StatevectorLen= 2"
        + {"<i2": "", "<i4": " DataFormat= int32", "<f4": " DataFormat= float32"}[dtype]
        + f"\r\n[ State Vector Definition ] \r\nRunning 1 0 0 0\r\n{cue} 9 0 0 3\r\n"
        "Feedback 1 0 1 4\r\n[ Parameter Definition ] \r\n"
        "Source:Signal%20Properties int SamplingRate= 100Hz 256Hz 1 % // sample rate\r\n"
        f"Source list ChannelNames= {names} // names\r\n"
        "Source floatlist SourceChOffset= 3 5 5 5 0 % %\r\n"
        f"Source floatlist SourceChGain= 3 {gain} {gain} {gain}\r\n"
        "Storage string StorageTime= 2021-03-04T10:00:00 % % %\r\n"
    )
    states = np.ones(1000, "<u2")
    states[100:300] |= 2 << 3
    states[500:700] |= 300 << 3
    states[550:650] |= 1 << 12
    samples = np.rec.fromarrays([STEPS.T + 5, states], [("eeg", dtype, 3), ("states", "<u2")])
    path.write_bytes(text.encode().ljust(596) + b"\r\n\r\n" + samples.tobytes())
    return path


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"first": "BCI2000V= 1.1 ", "dtype": "<f4", "gain": "0.1muV", "cue": "StimulusCode"},
        {
            "first": "BCI2000V= 1.1 ",
            "dtype": "<i4",
            "gain": "1e-4mV",
            "names": "{ a b c } C3 Cz C4",
        },
    ],
)
def test_bci2000(tmp_path, layout):
    recording = read_recording(write_bci2000(tmp_path / "a.dat", **layout))
    assert np.allclose(recording.data, DATA, atol=1e-3) and recording.names == NAMES
    assert (recording.sfreq, marks(recording)) == (100, [(100, "2"), (500, "300")])
    assert (recording.cue_source, recording.started.day) == (layout.get("cue", "TargetCode"), 4)


def test_bci2000_with_another_state_no_names_and_a_cut(tmp_path):
    path = write_bci2000(tmp_path / "a.dat", names="0 % % %")
    path.write_bytes(path.read_bytes()[:-3])
    recording = read_recording(path, events="Feedback")
    assert (marks(recording), recording.cue_choices) == ([(550, "1")], ("TargetCode", "Feedback"))
    assert (recording.n_samples, codes(recording)) == (999, ["cut_off"])
    assert recording.names == ["Ch1", "Ch2", "Ch3"]


CLASSES = np.array(["left", "foot"], object)
NFO = {"fs": 100.0, "clab": CLAB}
POSITIONS = [101.0, 301.0, 501.0]


@pytest.mark.parametrize(
    ("variables", "last"),
    [
        ({"mrk": {"pos": POSITIONS, "y": [1, -1, 1]}, "nfo": NFO | {"classes": CLASSES}}, "foot"),
        ({"mrk": {"pos": POSITIONS, "y": [2, 1, np.nan], "className": CLASSES}}, "unlabelled"),
        (
            {
                "cnt": NFO | {"x": DATA.T},
                "mrk": {
                    "time": [1010, 3010, 5010],
                    "y": [[0, 1, 1], [1, 0, 0]],
                    "className": CLASSES,
                },
            },
            "left",
        ),
    ],
)
def test_berlin_continuous(tmp_path, variables, last):
    savemat(tmp_path / "a.mat", {"cnt": STEPS.T, "nfo": NFO} | variables)
    recording = read_recording(tmp_path / "a.mat")
    assert np.allclose(recording.data, DATA, atol=1e-3) and recording.names == NAMES
    assert (marks(recording), codes(recording)) == ([(100, "foot"), (300, "left"), (500, last)], [])


def test_berlin_channel_by_channel_and_without_markers(tmp_path):
    channels = {f"ch{i + 1}": row for i, row in enumerate(STEPS)}
    savemat(tmp_path / "a.mat", {"dat": NFO | {"resolution": [0.1] * 3}, "nfo": NFO, **channels})
    recording = read_recording(tmp_path / "a.mat")
    assert np.allclose(recording.data, DATA, atol=1e-3) and recording.events == ()


@pytest.mark.parametrize(("length", "sfreq", "tmin"), [(50, 100, -0.62), (500, 1000, -0.629)])
def test_berlin_typing_epochs(tmp_path, length, sfreq, tmin):
    x = DATA.reshape(3, -1, length).transpose(2, 0, 1)
    savemat(tmp_path / "a.mat", {"x_train": x, "y_train": np.arange(x.shape[2]) % 2, "clab": CLAB})
    recording = read_recording(tmp_path / "a.mat")
    assert np.array_equal(recording.data, DATA) and codes(recording) == ["rate_inferred"]
    assert (recording.sfreq, recording.epoching) == (sfreq, Epoching(length, tmin))
    assert marks(recording)[:2] == [(0, "left"), (length, "right")]


def test_other_epochs_in_that_layout_need_their_rate(tmp_path):
    x = DATA.reshape(3, 4, 250).transpose(2, 0, 1)
    savemat(tmp_path / "a.mat", {"x_train": x, "y_train": [[1], [2], [2], [1]]})
    with pytest.raises(RateMissing):
        read_recording(tmp_path / "a.mat")
    recording = read_recording(tmp_path / "a.mat", sfreq=128)
    assert (recording.epoching, recording.event_counts()) == (Epoching(250, 0), {"1": 2, "2": 2})


def cells(*arrays):
    result = np.empty(len(arrays), object)
    for i, array in enumerate(arrays):
        result[i] = array
    return result


@pytest.mark.parametrize("n_trials", [1, 2])
def test_fieldtrip(tmp_path, n_trials):
    times = np.arange(1000 // n_trials) / 100 - 1
    data = {"label": CLAB, "fsample": 100.0, "trialinfo": [[1], [2]][:n_trials]}
    data |= {"trial": cells(*np.split(DATA, n_trials, 1)), "time": cells(*[times] * n_trials)}
    savemat(tmp_path / "a.mat", {"cleaned": data})
    recording = read_recording(tmp_path / "a.mat")
    assert np.allclose(recording.data, DATA) and pick(recording.channels, "eeg") == [0, 1, 2]
    assert marks(recording) == ([(0, "1"), (500, "2")] if n_trials > 1 else [])


def test_an_unknown_mat_file_is_described_and_not_found_in_a_folder(tmp_path):
    savemat(tmp_path / "scores.mat", {"hits": [1, 2]})
    with pytest.raises(BciguiError, match=r"holds hits \(1, 2\), and no array"):
        read_recording(tmp_path / "scores.mat")
    (tmp_path / "notes.dat").write_text("a note")
    path = write_bci2000(tmp_path / "a.dat")
    assert find_recordings(tmp_path) == [path]


def write_neuroscan(path, dtype, claimed):
    """A header of 900 bytes, 75 for each channel, the samples, and a table with one event."""
    samples = STEPS.T.astype(dtype).tobytes()
    header, start = bytearray(900), 900 + 3 * 75
    struct.pack_into("<H", header, 370, 3)
    struct.pack_into("<H", header, 376, 100)
    struct.pack_into("<i", header, 864, claimed)
    struct.pack_into("<ifi", header, 886, start + len(samples), 0, 1)
    for name in NAMES:
        channel = bytearray(name.encode().ljust(75, b"\0"))
        struct.pack_into("<f", channel, 59, 204.8)
        struct.pack_into("<f", channel, 71, 0.1)
        header += channel
    event = struct.pack("<HBBi", 2, 0, 0, start + 201 * len(samples) // 1000)
    path.write_bytes(header + samples + struct.pack("<Bii", 1, len(event), 0) + event)
    return path


@pytest.mark.parametrize("claimed", [1000, 0])
@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
def test_neuroscan_whether_or_not_its_header_tells_the_bits(tmp_path, dtype, claimed):
    recording = read_recording(write_neuroscan(tmp_path / "a.cnt", dtype, claimed))
    assert np.allclose(recording.data, DATA, atol=1e-3) and recording.names == NAMES
    assert marks(recording) == [(200, "2")] and all(c.position for c in recording.channels)


def test_a_format_for_which_mne_needs_a_package_names_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "antio", None)
    (tmp_path / "a.cnt").write_bytes(b"RIFF" + bytes(99))
    with pytest.raises(BciguiError, match="pip install antio"):
        read_recording(tmp_path / "a.cnt")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("a.ov", "OpenViBE.*GDF file writer"),
        ("a.xlsx", "spreadsheet.*CSV"),
        ("a.dat", "no BCI2000"),
    ],
)
def test_what_stays_unread_is_named_with_its_cure(tmp_path, name, words):
    (tmp_path / name).write_bytes(bytes(range(256)))
    with pytest.raises(BciguiError, match=words):
        read_recording(tmp_path / name)


def test_edf_with_the_slips_of_real_devices(tmp_path):
    path = write_edf(tmp_path / "a.edf", DATA, notes=[(2, "Fuss")])
    contents = path.read_bytes().replace(b"-3000   ", b"-3000,0\0").replace(b"Fuss", b"F\xfc\xdfe")
    path.write_bytes(b"20160817" + contents[8:].replace(b"C3  ", b"C3\0?"))
    recording = read_recording(patch(path, 184, b"0".ljust(8, b"\0")))
    assert np.allclose(recording.data, DATA, atol=1e-3) and recording.names == NAMES
    assert marks(recording) == [(200, "Füße")]
    path.write_bytes(contents.replace(b"3000    ", b"3OOO    "))
    with pytest.raises(BciguiError, match="range of C3"):
        read_recording(path)


def test_bdf_from_edfio_with_annotations_a_counter_and_a_gyroscope(tmp_path):
    counter = np.delete(np.arange(1020) % 128, range(300, 320)).astype(float)
    signals = [
        BdfSignal(DATA[0], 100, label="EEG 1", physical_dimension="uV", physical_range=(-200, 200)),
        BdfSignal(DATA[1, ::2], 50, label="X", physical_dimension="deg/s"),
        BdfSignal(counter, 100, label="COUNTER"),
    ]
    day = Recording(startdate=datetime.date(2021, 3, 4))
    Bdf(signals, recording=day, annotations=[EdfAnnotation(5, 1, "left")]).write(tmp_path / "a.bdf")
    recording = read_recording(tmp_path / "a.bdf")
    assert np.allclose(recording.data[:2], [DATA[0], DATA[1, ::2].repeat(2)], atol=1e-3)
    assert [channel.type for channel in recording.channels] == ["eeg", "other", "other"]
    assert (marks(recording), recording.started.day) == ([(300, GAP), (500, "left")], 4)
    assert codes(recording) == ["mixed_rates", "lost_samples"]


def test_trigger_codes_are_not_scaled_by_a_unit(tmp_path):
    data = DATA / 10
    data[2] = np.arange(1000) // 10 == 30
    path = write_edf(tmp_path / "a.edf", data, unit=b"mV", names=["C3", "C4", "Trig1"])
    assert marks(read_recording(path)) == [(300, "1")]


def test_gdf_filler_is_a_gap_and_1023_rejects_its_trial(tmp_path):
    data = DATA.copy()
    data[:, 400:500] = data[0, 700:750] = -1000  # the digital minimum; one channel only saturates
    events = [
        (0, 768, 0),
        (100, 769, 0),
        (500, 768, 0),
        (500, 1023, 0),
        (600, 770, 0),
        (800, 768, 0),
    ]
    recording = read_recording(write_gdf2(tmp_path / "a.gdf", data, [*events, (900, 770, 0)]))
    assert [e for e in recording.events if e.label == GAP] == [Event(400, GAP, 1.0)]
    cues = [e for e in recording.events if e.label in ("769", "770")]
    assert [cue.details for cue in cues] == [{}, {"rejected": 1}, {}]


def test_gdf_2_51_has_its_rate_as_one_number(tmp_path):
    path = patch(write_gdf2(tmp_path / "a.gdf", DATA, [(5, 769, 0)]), 4, b"2.51")
    patch(path, 244, struct.pack("<d", 0.01))
    patch(path, 168, struct.pack("<II", 2**31, 738219))
    recording = read_recording(path)
    assert (recording.sfreq, recording.started.isoformat()) == (100, "2021-03-04T12:00:00+00:00")
