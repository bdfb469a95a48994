"""Labels in another file, in a name or in a BIDS column; and folders of many small files."""

import numpy as np
import pytest

from bcigui.errors import BciguiError, said_once
from bcigui.storage.opening.finding import Batch, find_recordings
from bcigui.storage.opening.reading import read_recording
from tests.storage.helpers import marks, noise, write_edf

DATA = noise(1000, 3)
ONSETS = [100, 300, 500, 700, 800, 900]
HANDS = ["left", "right", "right", "left", "right", "left"]
CODES = ["769", "770", "770", "769", "770", "769"]


@pytest.fixture
def withheld(tmp_path):
    notes = [(i / 100 + shift, code) for i in ONSETS for shift, code in ((-0.5, "768"), (0, "783"))]
    return write_edf(tmp_path / "A01E.edf", DATA, notes=notes)


def cues(recording):
    return [(sample, label) for sample, label in marks(recording) if label != "768"]


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("1\n2\n2\n1\n2\n1\n", CODES),
        ("1 2 2 1 2 1", CODES),
        ("0\n1\n1\n0\n1\n0\n", "011010"),
        ("My labels\n\ny\n1.0\n2.0\n2.0\n1.0\n2.0\n1.0\n", CODES),
        (",0\n0,1\n1,2\n2,2\n3,1\n4,2\n5,1\n", CODES),
        ("class\n" + "\n".join(HANDS), HANDS),
        ("trial;side\n" + "\n".join(f"{i};{h}" for i, h in enumerate(HANDS, 1)), HANDS),
        (
            "onset;cue\n"
            + "\n".join(f"{i // 100},0;{h}" for i, h in zip(ONSETS, HANDS, strict=True)),
            HANDS,
        ),
        ("\n".join(f"{i}\t{c}" for i, c in zip(ONSETS, CODES, strict=True)), CODES),
    ],
)
def test_a_text_file_of_labels(withheld, text, labels):
    (file := withheld.with_name("answers.csv")).write_text(text)
    recording = read_recording(withheld, events=file.name)
    assert cues(recording) == list(zip(ONSETS, labels, strict=True))
    assert recording.read_with == {"events": str(file)}


def test_a_folder_of_labels_and_labels_that_do_not_fit(withheld):
    (folder := withheld.with_name("true")).mkdir()
    np.save(folder / "A01E_labels.npy", [1, 2, 2, 1, 2, 1])
    np.save(folder / "A02E_labels.npy", [1, 2, 2, 1, 2])
    assert [label for _, label in cues(read_recording(withheld, events=str(folder)))] == CODES
    with pytest.raises(BciguiError, match=r'5 in A02E_labels.*6 "783"'):
        read_recording(withheld, events=str(folder / "A02E_labels.npy"))


def test_a_column_of_a_bids_events_file(tmp_path):
    path = write_edf(tmp_path / "sub-01_task-a_eeg.edf", DATA)
    rows = (
        "onset\tduration\ttrial_type\tHand\n1\t2\tcue\tleft\n2\t0\tpause\tn/a\n5\t2\tcue\tright\n"
    )
    (tmp_path / "sub-01_task-a_events.tsv").write_text(rows)
    assert marks(read_recording(path)) == [(100, "cue"), (200, "pause"), (500, "cue")]
    assert marks(read_recording(path, events="hand")) == [(100, "left"), (500, "right")]


@pytest.mark.parametrize(
    ("name", "events", "label"),
    [
        ("S1_leftHand_03.edf", None, "left"),
        ("Right/3.edf", None, "right"),
        ("both feet/run 1.edf", None, "foot"),
        ("left_right_1.edf", None, None),
        ("copyright.edf", None, None),
        ("fist_01.edf", "file name", "fist"),
        ("0/1.edf", "folder name", "0"),
        ("t7.edf", "list.csv", "up"),
    ],
)
def test_the_class_in_a_name(tmp_path, name, events, label):
    (path := tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / "list.csv").write_text("file,class\nt6.edf,down\nt7.edf,up\nt8.edf,down\n")
    recording = read_recording(write_edf(path, DATA[:, :300]), events=events)
    assert [(e.sample, e.label, e.duration) for e in recording.events] == [(0, label, 3)] * bool(
        label
    )


def test_a_long_run_is_no_trial_and_epochs_all_take_their_files_class(tmp_path):
    assert not read_recording(write_edf(tmp_path / "rest.edf", noise(6000, 3))).events
    np.save(tmp_path / "left.npy", DATA.reshape(3, 5, 200))
    recording = read_recording(tmp_path / "left.npy", sfreq=100, axes="channels,trials,samples")
    assert recording.event_counts() == {"left": 5}


def test_unreadable_files_are_left_out_by_name_and_warnings_are_said_once(tmp_path):
    for i in range(6):
        np.savetxt(tmp_path / f"left_{i}.csv", DATA.T[:300], "%.2f", ",")
    (tmp_path / "left_2.csv").write_text("")
    (tmp_path / "notes.txt").write_text("It went well.")
    batch = Batch([tmp_path], lambda path: read_recording(path, sfreq=100))
    warnings = said_once(notice for recording in batch for notice in recording.warnings)
    assert [w.code for w in warnings] == ["unit_inferred", "events_inferred"]
    assert [(w.code, "left_2.csv" in w.message) for w in batch.warnings] == [
        ("file_left_out", True)
    ]
    with pytest.raises(BciguiError, match="--sfreq"):
        list(Batch([tmp_path], read_recording))


def test_nameless_arrays_beside_recordings_are_not_taken_for_more(tmp_path):
    path = write_edf(tmp_path / "a.edf", DATA)
    np.save(tmp_path / "features.npy", DATA)
    assert find_recordings(tmp_path) == [path]


def test_spellings_of_a_label_are_one_class(tmp_path):
    notes = list(enumerate(["Left", "left", "ｌｅｆｔ", "left.", "left", "1.5", "15"], 1))
    recording = read_recording(write_edf(tmp_path / "a.edf", DATA, notes=notes))
    assert recording.event_counts() == {"left": 5, "1.5": 1, "15": 1}
    assert [w.code for w in recording.warnings] == ["labels_merged"]


def test_a_bare_marker_gives_the_time_and_the_name_the_class(tmp_path):
    path = write_edf(tmp_path / "right_1.edf", DATA, notes=[(2, "1")])
    assert marks(read_recording(path)) == [(200, "right")]


@pytest.mark.parametrize("cell", ["", "#DIV/0!"])
def test_a_bad_onset_is_named(withheld, cell):
    rows = [f"{i if i != 300 else cell},{hand}" for i, hand in zip(ONSETS, HANDS, strict=True)]
    withheld.with_name("a.csv").write_text("\n".join(["sample,class", *rows]))
    with pytest.raises(BciguiError, match=f'entry 2 of sample is "{cell}"'):
        read_recording(withheld, events="a.csv")
