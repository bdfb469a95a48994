import tracemalloc

import h5py
import mne
import numpy as np
import pytest
from scipy.io import savemat

from bcigui.eeg.events import GAP, Event
from bcigui.eeg.positions import standard_position
from bcigui.eeg.recording import Epoching
from bcigui.errors import BciguiError
from bcigui.storage.opening.reading import read_recording
from tests.storage.helpers import (
    NAMES,
    codes,
    marks,
    noise,
    write_brainvision,
    write_edf,
    write_gdf2,
    write_xdf,
    xdf_chunk,
    xdf_stream,
)

DATA = noise()
TIMES = 50 + np.arange(1000) / 100


def cut(path, n_bytes):
    path.write_bytes(path.read_bytes()[:-n_bytes])
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16"])
def test_brainvision_in_any_encoding(tmp_path, encoding):
    markers = ["New Segment,,1,1,0", "Stimulus,S  1,11,1,0", r"Comment,Füße\1 beide,21,50,0"]
    path = write_brainvision(tmp_path / "脑 电.vhdr", DATA, markers=markers)
    write_brainvision(tmp_path / "a.vhdr", DATA, markers=markers, encoding=encoding)
    for recording in map(read_recording, [path, tmp_path / "a.vhdr"]):
        assert np.array_equal(recording.data, DATA) and not recording.warnings
        assert recording.events == (Event(10, "S  1"), Event(20, "Füße, beide", 0.5))


def test_brainvision_files_may_have_been_renamed(tmp_path):
    path = write_brainvision(tmp_path / "new.vhdr", DATA, DataFile="old.eeg", MarkerFile="old.vmrk")
    assert read_recording(path).warnings == ()
    path.with_suffix(".vmrk").unlink()
    assert codes(read_recording(path)) == ["markers_missing"]
    path.with_suffix(".eeg").unlink()
    with pytest.raises(BciguiError, match=r"old\.eeg.*missing"):
        read_recording(path)


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
def test_brainvision_as_ascii(tmp_path, orientation):
    path = tmp_path / "a.vhdr"
    write_brainvision(path, DATA, DataFormat="ASCII", DataOrientation=orientation)
    np.savetxt(tmp_path / "a.eeg", DATA if orientation == "VECTORIZED" else DATA.T)
    assert np.array_equal(read_recording(path).data, DATA)


def test_brainvision_takes_little_more_memory_than_its_samples(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", np.tile(noise(1000, 64), 300))
    standard_position("C3")
    tracemalloc.start()
    size = read_recording(path).data.nbytes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.15 * size


@pytest.mark.parametrize(("unit", "scale"), [("V", 1), ("µV", 1e-6), ("mV", 1)])
def test_a_wrong_unit_is_corrected_and_reported(tmp_path, unit, scale):
    recording = read_recording(write_brainvision(tmp_path / "a.vhdr", DATA * scale, unit=unit))
    assert np.allclose(recording.data, DATA, rtol=1e-5) and codes(recording) == ["unit_inferred"]


def test_invalid_stretches_are_gaps_and_an_invalid_channel_is_off(tmp_path):
    data = DATA.copy()
    data[0, 100:150], data[1, 700], data[2] = np.nan, np.inf, np.nan
    recording = read_recording(write_brainvision(tmp_path / "a.vhdr", data))
    assert recording.events == (Event(100, GAP, 0.5), Event(700, GAP, 0.01))
    assert [channel.enabled for channel in recording.channels] == [True, True, False]


@pytest.mark.parametrize("unit", [b"uV", b"\xb5V", "µV".encode(), b"\x83\xcaV"])
def test_edf_microvolts_in_any_spelling(tmp_path, unit):
    recording = read_recording(write_edf(tmp_path / "a.EDF", DATA, unit=unit, notes=[(2.5, "T1")]))
    assert np.allclose(recording.data, DATA, atol=0.051)
    assert recording.events == (Event(250, "T1", 0.5),)


def test_an_interrupted_edf_has_a_gap_and_its_events_in_place(tmp_path):
    path = write_edf(tmp_path / "a.edf", DATA[:, :400], notes=[(10.5, "T2")], starts=[0, 1, 10, 11])
    recording = read_recording(path)
    assert (marks(recording), codes(recording)) == ([(200, GAP), (250, "T2")], ["lost_samples"])


def test_a_trigger_channel_gives_events_that_annotations_lack(tmp_path):
    data = DATA.copy()
    data[2] = 0
    data[2, 100:105], data[2, 300:305] = 1, 2
    path = write_edf(tmp_path / "a.edf", data, names=["C3", "C4", "TRIGGER"], notes=[(1.01, "S 1")])
    assert marks(read_recording(path)) == [(101, "S 1"), (300, "2")]


def test_gdf_2_agrees_with_mne(tmp_path):
    path = write_gdf2(tmp_path / "a.gdf", DATA, [(100, 769, 125), (500, 770, 0)])
    recording, raw = read_recording(path), mne.io.read_raw(path, verbose="error")
    assert np.allclose(recording.data, 1e6 * raw.get_data(), atol=1e-3)
    assert recording.events == (Event(100, "769", 1.25), Event(500, "770"))
    assert raw.annotations.onset.tolist() == [1, 5]


def write_fif(path):
    stim = np.zeros((1, 1000))
    stim[0, 400:410] = 2
    info = mne.create_info([*NAMES, "STI 014"], 100, ["eeg", "eeg", "eog", "stim"])
    info["bads"] = ["Cz"]
    raw = mne.io.RawArray(np.vstack([DATA * 1e-6, stim]), info, first_samp=300, verbose="error")
    raw.set_annotations(mne.Annotations([1], [0], ["Stimulus/S  1"])).save(path, verbose="error")
    return path


@pytest.mark.parametrize("name", ["a.fif", "a_raw.fif.gz"])
def test_fif_with_annotations_and_a_stim_channel(tmp_path, name, capfd):
    recording = read_recording(write_fif(tmp_path / name))
    assert np.allclose(recording.data[:3], DATA, atol=1e-3)
    assert (marks(recording), recording.warnings) == ([(100, "S  1"), (400, "2")], ())
    assert [c.type for c in recording.channels] == ["eeg", "eeg", "eog", "other"]
    assert not recording.channels[1].enabled and capfd.readouterr().out == ""


def write_set(path, data=DATA, nested=True, **changes):
    fields = [("labels", object), ("X", object), ("Y", object), ("Z", object)]
    places = [("C3", [], [], []), ("Cz", [], [], []), ("E1", 60.0, 80.0, 0.0)]
    events = [("left", 101.0), (769.0, 601.0)]
    eeg = {"nbchan": 3, "srate": 100.0, "pnts": 1000, "trials": 1, "xmin": 0.0, "data": data}
    eeg["chanlocs"] = np.array(places, fields)
    eeg["event"] = np.array(events, [("type", object), ("latency", object)])
    savemat(
        path,
        {"EEG": eeg | changes} if nested else eeg | changes,
        appendmat=False,
        do_compression=not nested,
    )
    return path


@pytest.mark.parametrize("nested", [True, False])
@pytest.mark.parametrize("data", [DATA, "a.fdt"])
def test_eeglab_with_samples_inside_or_beside(tmp_path, data, nested):
    DATA.T.tofile(tmp_path / "a.fdt")
    recording = read_recording(write_set(tmp_path / "a.set", data, nested))
    assert np.array_equal(recording.data, DATA)
    assert marks(recording) == [(100, "left"), (600, "769")]
    assert recording.channels[2].position == pytest.approx((-0.8, 0.6, 0))


def test_eeglab_epochs(tmp_path):
    epochs = DATA.reshape(3, 2, 500).transpose(0, 2, 1)
    recording = read_recording(write_set(tmp_path / "a.set", epochs, pnts=500, trials=2, xmin=-1.0))
    assert np.array_equal(recording.data, DATA) and recording.epoching == Epoching(500, -1)
    assert marks(recording) == [(0, "left"), (500, "769")]


def test_eeglab_as_mat_7_3(tmp_path):
    def store(group, name, value):
        is_text = isinstance(value, str)
        array = np.array([[*map(ord, value)]], "u2") if is_text else np.atleast_2d(value)
        dataset = group.create_dataset(name, data=array.T)
        dataset.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
        return dataset.ref

    path = tmp_path / "a.set"
    structs = {"chanlocs": {"labels": NAMES}, "event": {"type": "ab", "latency": [11.0, 21.0]}}
    with h5py.File(path, "w", userblock_size=512) as file:
        eeg, references = file.create_group("EEG"), file.create_group("#refs#")
        for name, value in {"nbchan": 3.0, "srate": 100.0, "pnts": 1e3, "data": DATA}.items():
            store(eeg, name, value)
        for name, fields in structs.items():
            struct = eeg.create_group(name)
            for field, values in fields.items():
                cells = [[store(references, f"{field}{i}", v)] for i, v in enumerate(values)]
                struct.create_dataset(field, data=cells, dtype=h5py.ref_dtype)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    recording = read_recording(path)
    assert np.array_equal(recording.data, DATA) and recording.names == NAMES
    assert marks(recording) == [(10, "a"), (20, "b")]


@pytest.mark.parametrize("order", [1, -1])
def test_xdf_streams_in_any_order_and_on_other_clocks(tmp_path, order):
    streams = [
        xdf_stream(1, [951.004], ["left"], offsets=[(950, -900), (955, -900)]),
        xdf_stream(2, [53.006], [769]),
        xdf_stream(3, TIMES, noise(1000, 6), kind="Mocap"),
        xdf_stream(4, TIMES, DATA),
    ]
    recording = read_recording(write_xdf(tmp_path / "a.xdf", *streams[::order]))
    assert np.array_equal(recording.data, DATA) and recording.names == NAMES
    assert (marks(recording), recording.warnings) == ([(100, "left"), (301, "769")], ())


def test_xdf_with_a_reset_of_the_amplifiers_clock(tmp_path):
    times = np.r_[5000 + np.arange(3000) / 100, np.arange(3000) / 100]
    offsets = [(5000 + t, -4900) for t in range(0, 30, 5)] + [(t, 140) for t in range(0, 30, 5)]
    eeg = xdf_stream(1, times, noise(6000), offsets=offsets)
    path = write_xdf(tmp_path / "a.xdf", eeg, xdf_stream(2, [110, 150], ["1", "2"]))
    assert marks(read_recording(path)) == [(1000, "1"), (3000, GAP), (4000, "2")]


def test_xdf_goes_on_after_damage_in_the_middle(tmp_path):
    chunks = xdf_stream(1, TIMES, DATA)
    chunks[4] = b"\xff" * 99 + xdf_chunk(5, bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4"))
    recording = read_recording(write_xdf(tmp_path / "a.xdf", chunks))
    assert (recording.n_samples, marks(recording)) == (900, [(300, GAP)])
    assert codes(recording) == ["damaged", "lost_samples"]


WRITERS = {
    "a.eeg": lambda path: write_brainvision(path.with_suffix(".vhdr"), DATA) and path,
    "a.edf": lambda path: write_edf(path, DATA),
    "a.gdf": lambda path: write_gdf2(path, DATA, [(5, 769, 0)]),
    "a.fif": write_fif,
    "a.fdt": lambda path: (
        write_set(path.with_suffix(".set"), "a.fdt") and path.write_bytes(DATA.T.tobytes()) and path
    ),
    "a.xdf": lambda path: write_xdf(path, xdf_stream(1, TIMES, DATA)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_cut_off_file_is_read_as_far_as_it_goes(tmp_path, name):
    recording = read_recording(cut(WRITERS[name](tmp_path / name), 1001))
    assert 800 <= recording.n_samples < 1000 and codes(recording) == ["cut_off"]
    assert np.allclose(recording.data[:3], DATA[:, : recording.n_samples], atol=0.051)


@pytest.mark.parametrize("name", [*WRITERS, "a.vhdr", "a.set"])
def test_damage_gives_a_recording_or_a_message_and_nothing_else(tmp_path, name, capfd):
    written = {"a.vhdr": "a.eeg", "a.set": "a.fdt"}.get(name, name)
    WRITERS[written](tmp_path / written)
    path, rng = tmp_path / name, np.random.default_rng(2)
    sound = np.frombuffer(path.read_bytes(), np.uint8)
    for _ in range(25):
        broken = sound.copy()
        broken[rng.integers(min(len(sound), 1400), size=4)] = rng.integers(256, size=4)
        path.write_bytes(broken.tobytes())
        try:
            assert read_recording(path).n_samples
        except BciguiError as error:
            assert '"a.' in str(error)
    assert capfd.readouterr() == ("", "")


def patched(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)
    return path


@pytest.mark.parametrize(
    "write",
    [
        lambda d: write_brainvision(d / "a.vhdr", DATA, NumberOfChannels=10**9),
        lambda d: write_brainvision(d / "a.vhdr", DATA, SamplingInterval=0),
        lambda d: write_brainvision(d / "a.vhdr", DATA, DataPoints=10**12),
        lambda d: patched(write_edf(d / "a.edf", DATA), 252, b"9999"),
        lambda d: patched(write_edf(d / "a.edf", DATA), 236, b"99999999"),
        lambda d: patched(write_edf(d / "a.edf", DATA), 244, b"0.000001"),
        lambda d: patched(write_gdf2(d / "a.gdf", DATA, [(1, 1, 1)]), 240, b"\1"),
        lambda d: write_set(d / "a.set", "a.fdt", pnts=10**12),
        lambda d: write_xdf(d / "a.xdf", xdf_stream(1, TIMES, DATA, count=10**9)),
        lambda d: write_xdf(d / "a.xdf", xdf_stream(1, TIMES, DATA, rate=1e12)),
    ],
)
def test_a_header_beyond_the_limits_is_refused(tmp_path, write):
    with pytest.raises(BciguiError, match=r"claims .* bcigui takes"):
        read_recording(write(tmp_path))
