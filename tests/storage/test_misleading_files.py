"""Files whose events, samples, rate or unit are not what they seem."""

import edfio
import mne
import numpy as np
import pytest
from scipy.io import savemat

from bcigui.eeg.units import infer_unit
from bcigui.errors import BciguiError
from bcigui.storage.opening.finding import find_recordings
from bcigui.storage.opening.label_file import owners
from bcigui.storage.opening.reading import read_recording
from bcigui.storage.readers.mne_events import ENDINGS
from bcigui.storage.readers.raw_recording import RateMissing, VariableOpen
from tests.storage.helpers import (
    NAMES,
    codes,
    gaps,
    marks,
    noise,
    write_brainvision,
    write_edf,
    write_gdf2,
    write_xdf,
    xdf_stream,
)

EVENTS = np.array([[600, 0, 1], [800, 0, 2], [1100, 0, 2], [1300, 0, 1]])
PLACED = [(100, "1"), (300, "2"), (600, "2"), (800, "1")]  # in a recording that starts at 500
HANDS = ["left", "right", "right", "left", "right", "left"] * 2


def write_fif(path, data=None, sfreq=100, notes=()):
    data = noise() * 1e-6 if data is None else data
    info = mne.create_info(NAMES, sfreq, "eeg")
    raw = mne.io.RawArray(data, info, first_samp=500, verbose="error")
    raw.set_annotations(mne.Annotations(range(len(notes)), 0, list(notes)))
    raw.save(path, verbose="error")
    return path


def write_events(path):
    mne.write_events(path, EVENTS, verbose="error")
    return path


def hum(n_samples, sfreq, mains):
    phase = 2 * np.pi * mains * np.arange(n_samples) / sfreq
    return np.sin(phase) + 0.1 * np.sin(3 * phase)


@pytest.mark.parametrize("name", [*(f"other{ending}" for ending in ENDINGS), "cues.fif"])
def test_mne_events_count_from_the_first_sample(tmp_path, name):
    path, file = write_fif(tmp_path / "run_raw.fif"), write_events(tmp_path / name)
    assert marks(read_recording(path, events=str(file))) == PLACED
    assert find_recordings(tmp_path) == [path]
    with pytest.raises(BciguiError, match="--events"):
        read_recording(file)


@pytest.mark.parametrize("recording", ["run_raw.fif", "run_raw.fif.gz"])
@pytest.mark.parametrize("name", ["run_raw-eve.fif", "run-eve.fif.gz", "run.eve"])
def test_mne_events_are_found_by_the_name_of_their_recording(tmp_path, recording, name):
    path, file = write_fif(tmp_path / recording), write_events(tmp_path / name)
    found = read_recording(path)
    assert (marks(found), found.cue_source, codes(found)) == (PLACED, name, ["events_inferred"])
    assert owners(file, [tmp_path / "rest_raw.fif", path]) == [path]
    assert marks(read_recording(path, events=str(tmp_path))) == PLACED


def test_mne_events_never_join_those_of_the_recording(tmp_path):
    path = write_fif(tmp_path / "run_raw.fif", notes=["left"])
    write_events(tmp_path / "run-eve.fif")
    recording = read_recording(path)
    assert marks(recording) == [(0, "left")] and "run-eve.fif" in recording.warnings[0].message
    assert marks(read_recording(path, events="run-eve.fif")) == PLACED


def test_the_old_text_of_mne_events_has_times_and_a_first_row_for_the_start(tmp_path):
    (tmp_path / "run.eve").write_text("500 5.000 0 0\n600 6.000 0 1\n650 6.500 1 0\n")
    assert marks(read_recording(write_fif(tmp_path / "run_raw.fif"))) == [(100, "1")]


def test_damaged_events_cost_only_themselves(tmp_path):
    path = write_fif(tmp_path / "run_raw.fif")
    (tmp_path / "run.eve").write_text("600 0 1\nnothing\n")
    assert codes(read_recording(path)) == ["sidecar_ignored"]
    with pytest.raises(BciguiError, match="Line 2"):
        read_recording(path, events="run.eve")


def test_a_recording_of_eve_is_a_recording_and_an_ica_is_none(tmp_path):
    path = write_fif(tmp_path / "subject_eve.fif")
    (tmp_path / "subject-ica.fif").write_bytes(b"")
    table = tmp_path / "subject_eve.txt"
    table.write_text("time,C3\n" + "".join(f"{i / 100},{i % 7}.5\n" for i in range(300)))
    assert find_recordings(tmp_path) == [path, table]


@pytest.mark.parametrize("form", ["{}.npy", "{}", "trials\\{}.NPY"])
def test_a_list_of_files_is_for_all_that_it_names(tmp_path, form):
    paths = [tmp_path / f"{number}.npy" for number in range(1, 14)]
    for path in paths:
        np.save(path, noise(400))
    file = tmp_path / "labels_day2.csv"
    rows = [f"{form.format(number)},{hand}" for number, hand in enumerate(HANDS, 2)]
    file.write_text("\n".join(["file,label", *rows]))
    assert owners(file, paths) == paths[1:]  # 1.npy is not named by 11.npy
    read = [read_recording(path, sfreq=100, events=str(file)) for path in paths[1:]]
    assert [marks(each) for each in read] == [[(0, hand)] for hand in HANDS]


def test_folders_tell_listed_files_of_one_name_apart(tmp_path):
    file = tmp_path / "list.csv"
    file.write_text("file,label\na/1.npy,left\nb/1.npy,right\na/2.npy,right\nb/2.npy,left")
    (tmp_path / "b").mkdir()
    np.save(tmp_path / "b/1.npy", noise(400))
    assert marks(read_recording(tmp_path / "b/1.npy", sfreq=100, events=str(file))) == [
        (0, "right")
    ]


def test_a_first_row_with_a_rare_label_is_no_header(tmp_path):
    file, paths = tmp_path / "list.csv", [tmp_path / f"{name}.npy" for name in "abc"]
    file.write_text("file,label\na.npy,foot\nb.npy,left\nc.npy,left")
    assert owners(file, paths) == paths


def test_labels_are_not_taken_for_the_names_of_files(tmp_path):
    paths = [tmp_path / name for name in ("1.edf", "2.edf", "left.edf")]
    file = tmp_path / "labels_2.csv"
    file.write_text("1,left\n2,right\n2,right\n1,left\n1,left\n")
    assert owners(file, paths) == [paths[1]]


def test_the_array_that_the_onsets_fill_is_taken_even_in_whole_microvolts(tmp_path):
    data = np.round(noise(6000) / 5)
    run = {"x": data.T, "smt": data[:, :4800].reshape(3, 12, 400).T, "fs": 100}
    run |= {"t": 101 + 450 * np.arange(12), "y_class": np.array(HANDS, object)}
    run |= {"pre_rest": noise(3000).T, "post_rest": noise(3000).T, "chan": np.array(NAMES, object)}
    savemat(tmp_path / "a.mat", {"run": run})
    recording = read_recording(tmp_path / "a.mat")
    assert np.array_equal(recording.data, data)
    assert marks(recording) == list(zip(range(100, 5400, 450), HANDS, strict=True))
    assert "run.pre_rest" in recording.warnings[0].message


@pytest.mark.parametrize(
    "others",
    [
        {
            "Picture": noise(90_000).reshape(300, 300, 3),
            "Sound": {"y": noise(80_000, 2), "fs": 8e3},
        },
        {"arrow": noise(90_000).reshape(300, 300, 3).astype("u1")},
        {"go": noise(80_000, 2).T, "Fs": 44100},
    ],
)
def test_pictures_and_sounds_give_neither_samples_nor_rate(tmp_path, others):
    savemat(tmp_path / "a.mat", {"trial": {"record": noise(), **others}})
    with pytest.raises(RateMissing):
        read_recording(tmp_path / "a.mat")
    assert np.array_equal(read_recording(tmp_path / "a.mat", sfreq=250).data, noise())


def test_the_question_lists_the_unlikely_arrays_too(tmp_path):
    savemat(tmp_path / "a.mat", {"a": noise(30_000), "b": noise(29_000), "c": noise()})
    with pytest.raises(VariableOpen, match=r"a \(.*b \(.*c \("):
        read_recording(tmp_path / "a.mat")


def write_binary(folder, suffix):
    """Return a recording, and the file with its samples, in which one pair of bytes is CR LF."""
    path, data = folder / f"run{suffix}", noise(6000)
    if suffix == ".bdf":
        signals = [edfio.BdfSignal(row, 100, physical_range=(-2e5, 2e5)) for row in data]
        edfio.Bdf(signals).write(path)
    elif suffix == ".gdf":
        write_gdf2(path, data, [(100, 769, 0), (900, 770, 0)])
    else:
        {".edf": write_edf, ".vhdr": write_brainvision, ".npy": np.save}[suffix](path, data)
    file = path.with_suffix(".eeg") if suffix == ".vhdr" else path
    contents = file.read_bytes().replace(b"\r\n", b"\r\v")
    file.write_bytes(contents[:9000] + b"\r\n" + contents[9002:])
    return path, file


@pytest.mark.parametrize(
    ("suffix", "old", "new"),
    [
        *((suffix, b"\n", b"\r\n") for suffix in (".edf", ".bdf", ".gdf", ".vhdr", ".npy")),
        *((suffix, b"\r\n", b"\n") for suffix in (".edf", ".bdf", ".gdf")),
    ],
)
def test_a_file_with_converted_line_endings_is_refused(tmp_path, suffix, old, new):
    path, file = write_binary(tmp_path, suffix)
    file.write_bytes(file.read_bytes().replace(old, new))
    with pytest.raises(BciguiError, match="line endings"):
        read_recording(path, sfreq=100)


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".gdf"])
@pytest.mark.parametrize(
    "change", [-1, -7, -301, -5000, b"\r\n", b"\r\n" * 40, bytes(511)], ids=lambda c: repr(c)[:12]
)
def test_a_cut_or_trailing_bytes_are_no_conversion(tmp_path, suffix, change):
    path, _ = write_binary(tmp_path, suffix)
    whole, contents = read_recording(path).data, path.read_bytes()
    path.write_bytes(contents[:change] if isinstance(change, int) else contents + change)
    recording = read_recording(path)
    assert np.array_equal(recording.data[:, :5000], whole[:, :5000])
    assert isinstance(change, int) or "cut_off" not in codes(recording)


def write_slow_xdf(path, data, times):
    cues = xdf_stream(2, [5.0, 12.0], ["left", "right"])
    return write_xdf(path, xdf_stream(1, times, data, rate=250), cues)


def counted_back(rate):
    """Return the stamps of 5000 samples that are declared at 250 Hz, and sent in fives."""
    index = np.arange(5000)
    return index // 5 * 5 / rate + index % 5 / 250


def with_counter(data, counts):
    return np.vstack([data, counts % 256])


@pytest.mark.parametrize(
    ("data", "times"),
    [
        (noise(5000) + 10 * hum(5000, 250, 50), counted_back(100)),
        (noise(5000) + 10 * hum(5000, 250, 60), np.arange(5000) / 230),
        (with_counter(noise(5000), np.arange(5000)), counted_back(140)),
        (with_counter(noise(5000), np.arange(5000)), counted_back(250) + np.arange(5000) // 300),
    ],
)
def test_a_sender_that_falls_behind_keeps_its_rate_and_loses_its_cues(tmp_path, data, times):
    recording = read_recording(write_slow_xdf(tmp_path / "a.xdf", data, times))
    assert (recording.sfreq, recording.events) == (250, ())
    assert "sender_behind" in codes(recording) and "rate_differs" not in codes(recording)


@pytest.mark.parametrize("size", [0, 10])
def test_a_wrongly_declared_rate_is_no_falling_behind(tmp_path, size):
    data = with_counter(noise(5000) + size * hum(5000, 125, 50), np.arange(5000))
    recording = read_recording(write_slow_xdf(tmp_path / "a.xdf", data, np.arange(5000) / 125))
    assert (recording.sfreq, marks(recording)) == (125, [(625, "left"), (1500, "right")])


@pytest.mark.parametrize("counts_losses", [True, False])
def test_losses_and_pauses_are_no_falling_behind(tmp_path, counts_losses):
    kept = np.arange(5000) + 200 * (np.arange(5000) // 1000)
    counts = kept if counts_losses else np.arange(5000)
    data = with_counter(noise(5000) + 10 * hum(5000, 250, 50), counts)
    recording = read_recording(write_slow_xdf(tmp_path / "a.xdf", data, kept / 250))
    assert gaps(recording.events) == [1000, 2000, 3000, 4000]


def test_a_table_that_was_written_too_slowly_keeps_its_stated_rate(tmp_path):
    rows = np.vstack([counted_back(100), noise(5000) + 10 * hum(5000, 250, 50)]).T
    header = "# Sampling rate: 250 Hz\ntime,C3,Cz,C4"
    np.savetxt(tmp_path / "a.csv", rows, "%.4f", ",", header=header, comments="")
    recording = read_recording(tmp_path / "a.csv")
    assert recording.sfreq == 250 and "sender_behind" in codes(recording)


@pytest.mark.parametrize("sfreq", [100, 128, 160, 250, 512, 2048])
@pytest.mark.parametrize("mains", [49.9, 60.05])
@pytest.mark.parametrize(("truth", "declared"), [(1, "V"), (1, "uV"), (1e3, ""), (1e6, "V")])
def test_hum_does_not_count_towards_the_unit(sfreq, mains, truth, declared):
    data = noise(4 * sfreq) / 3 + 8000 * hum(4 * sfreq, sfreq, mains)
    assert infer_unit(data / truth, declared, sfreq)[0] == truth


def test_a_pure_test_tone_keeps_its_unit():
    assert infer_unit(100 * hum(1000, 250, 50)[None], "uV", 250) == (1, None)


def test_microvolts_stored_as_volts_are_read_under_hum(tmp_path):
    data = noise(9001) + 8000 * hum(9001, 160, 60)
    recording = read_recording(write_fif(tmp_path / "a_raw.fif", data, 160))
    np.testing.assert_allclose(recording.data, data, atol=0.01)


def test_the_shared_files_read_as_expected(real_data):
    folder = real_data / "cues"
    assert read_recording(folder / "mne_events_file").event_counts() == {"1": 12, "2": 12}
    trials = find_recordings(folder / "label_list_with_a_number/trials")
    assert owners(folder / "label_list_with_a_number/labels_day2.csv", trials) == trials
    run = read_recording(folder / "struct_with_rest_arrays.mat")
    assert (run.data.shape, run.event_counts()) == ((3, 10150), {"left": 10, "right": 10})
    trial = read_recording(folder / "struct_with_picture.mat", sfreq=250)
    assert (trial.data.shape, trial.sfreq) == ((3, 2500), 250)
    with pytest.raises(BciguiError, match="line endings"):
        read_recording(folder / "line_endings_converted.edf")
    late = read_recording(folder / "sender_falls_behind.xdf")
    assert (late.sfreq, late.events) == (125, ()) and "sender_behind" in codes(late)
    humming = read_recording(folder / "hum_and_microvolts_as_volts_raw.fif")
    assert 1500 < humming.data.std(axis=1).min() < 2000
