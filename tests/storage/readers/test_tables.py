"""Tables as devices, pandas and MNE write them."""

from pathlib import Path

import numpy as np
import pytest

from bcigui.eeg.channels import pick
from bcigui.eeg.events import GAP
from bcigui.eeg.recording import Epoching
from bcigui.errors import BciguiError
from bcigui.storage.opening.finding import find_recordings
from bcigui.storage.opening.reading import read_recording
from bcigui.storage.readers.raw_recording import RateMissing
from tests.storage.helpers import NAMES, codes, marks, noise

N = 600
DATA = noise(N, 16).round(2)
INDEX = np.arange(N)
TIME = INDEX / 250
EEG = dict(zip(NAMES, DATA, strict=False))


def write(tmp_path, columns, above="", header=True, delimiter=",", rows=INDEX, name="a.csv"):
    """`columns` maps each title to its cells, or to one value for all rows."""
    cells = [np.broadcast_to(column, N)[rows] for column in columns.values()]
    lines = [list(columns)] * header + [map(str, row) for row in zip(*cells, strict=True)]
    text = above + "".join(delimiter.join(row) + "\n" for row in lines)
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def held(*labels):
    return np.repeat(labels, N // len(labels))


def pulses(codes, idle=0):
    return np.array([codes.get(i, idle) for i in range(N)], object)


def eeg_of(recording):
    return recording.data[pick(recording.channels, "eeg")]


@pytest.mark.parametrize(
    ("title", "cells", "expected"),
    [
        ("Direction", held("Rest", "Left", "Rest"), [(0, "Rest"), (200, "Left"), (400, "Rest")]),
        ("condition", held(0, 2, 2, 0, 1, 1), [(100, "2"), (400, "1")]),
        ("condition", held(0, 2, 0, 1), [(0, "0"), (150, "2"), (300, "0"), (450, "1")]),
        ("label", held(1, 0, 0, 1), [(0, "1"), (150, "0"), (450, "1")]),
        ("marker", pulses({50: 0, 300: 1}, ""), [(50, "0"), (300, "1")]),
        ("trigger", pulses({50: 0, 300: 1}, -1), [(50, "0"), (300, "1")]),
        ("class_id", 0, [(0, "0")]),
        ("condition", "left", [(0, "left")]),
        ("Marker0", pulses({50: 1, 300: 2}), [(50, "1"), (300, "2")]),
        ("Seite", pulses({50: 1, 200: 2, 300: 1}), [(50, "1"), (200, "2"), (300, "1")]),
        ("note", pulses({300: "left", 500: "left"}, ""), [(300, "left"), (500, "left")]),
        ("side", held("left", "LEFT", "Fu\u0308ße"), [(0, "left"), (400, "Füße")]),
        ("what", pulses({400: "left"}), [(400, "left")]),
        ("label", held(-1, 1, -1, 1), [(0, "-1"), (150, "1"), (300, "-1"), (450, "1")]),
        ("trigger", pulses({50: 1, 300: 2}, -1), [(50, "1"), (300, "2")]),
        ("Status", pulses({50: 65281}, 65280), [(50, "1")]),
    ],
)
def test_a_label_column_is_known_by_its_content(tmp_path, title, cells, expected):
    recording = read_recording(write(tmp_path, {"time": TIME, **EEG, title: cells}))
    assert (marks(recording), recording.cue_source) == (expected, title)
    assert np.array_equal(eeg_of(recording), DATA[:3])


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Battery", held(90, 89, 90, 89)),
        ("CQ.C3", held(4, 2, 4, 2)),
        ("HeadBandOn", held(1, 0, 1)),
        ("trial", held(1, 2, 3)),
        ("block", held(1, 2, 3)),
        ("subject", "Ann"),
        ("clock", [f"10h{i}" for i in range(N)]),
    ],
)
def test_other_columns_give_no_cues_and_are_no_eeg(tmp_path, title, cells):
    recording = read_recording(write(tmp_path, {"time": TIME, **EEG, title: cells}))
    assert (recording.events, recording.cue_source, len(eeg_of(recording))) == ((), "", 3)


def test_trials_in_a_row_with_one_label_stay_apart(tmp_path):
    columns = {"time": TIME, **EEG, "trial": held(1, 2, 3, 4), "class": held(0, 0, 1, 1)}
    recording = read_recording(write(tmp_path, columns))
    assert marks(recording) == [(0, "0"), (150, "0"), (300, "1"), (450, "1")]


@pytest.fixture
def emotiv(tmp_path):
    at = [50, 150, 250, 350, 450]
    columns = {"Timestamp": 1.6e9 + INDEX / 128, "EEG.Counter": INDEX % 128}
    columns |= {f"EEG.{name}": 4200 + row for name, row in EEG.items()}
    for title, values in {
        "MarkerIndex": [1, 2, 3, 4, -4],
        "MarkerType": [1, 2, 1, 3, 3],
        "MarkerValueInt": [21, 22, 21, 22, 22],
    }.items():
        columns[title] = pulses(dict(zip(at, values, strict=True)), "")
    columns |= {"CQ.C3": held(4, 2, 4), "EQ.C3": np.where(INDEX % 64, "", "4")}
    return write(tmp_path, columns, "title:a, sampling rate:eeg_128;mot_32, samples:600\n")


def test_the_column_taken_is_named_with_the_others(emotiv):
    recording = read_recording(emotiv)
    assert marks(recording) == [(50, "21"), (150, "22"), (250, "21"), (350, "22")]
    assert (recording.sfreq, recording.started.year, len(eeg_of(recording))) == (128, 2020, 3)
    assert recording.cue_choices == ("MarkerType", "MarkerValueInt", "CQ.C3")
    (notice,) = (w.message for w in recording.warnings if w.code == "events_inferred")
    assert 'from "MarkerValueInt"' in notice and '"MarkerType"' in notice


def test_the_user_chooses_another_column(emotiv):
    recording = read_recording(emotiv, events="markertype")
    assert (recording.event_counts(), recording.cue_source) == (
        {"1": 2, "2": 1, "3": 1},
        "MarkerType",
    )
    assert "events_inferred" not in codes(recording)
    with pytest.raises(BciguiError, match=r'no column or channel "cue".*"MarkerValueInt"'):
        read_recording(emotiv, events="cue")
    with pytest.raises(BciguiError, match=r'no event codes in "EEG\.C3"'):
        read_recording(emotiv, events="EEG.C3")


def test_two_columns_for_the_same_trials_count_once(tmp_path):
    columns = {"marker": pulses({50: 1, 300: 2}), "side": pulses({50: "left", 300: "right"}, "")}
    columns["Marker1"] = pulses({100: 7})
    recording = read_recording(write(tmp_path, {"time": TIME, **EEG, **columns}))
    assert marks(recording) == [(50, "left"), (100, "7"), (300, "right")]


def mind_monitor(tmp_path, period):
    sites = ["TP9", "AF7", "AF8", "TP10"]
    lines = [",".join(["TimeStamp", "Alpha_TP9", *(f"RAW_{s}" for s in sites), "Elements"])]
    for i in range(N):
        stamp = np.datetime64("2020-01-01T12:00:00") + np.timedelta64(int(i * period), "ms")
        lines.append(f"{stamp},0.31,{','.join(map(str, DATA[:4, i]))}".replace("T", " "))
        notes = {300: ["/Marker/1"], 400: ["/Marker/2", "/muse/elements/blink"]}.get(i, [])
        lines += [f"{stamp},,,,,,{note}" for note in notes]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    return tmp_path / "a.csv"


def test_mind_monitor_has_short_rows_and_rows_without_samples(tmp_path):
    recording = read_recording(mind_monitor(tmp_path, 1000 / 256))
    assert recording.sfreq == 256 and np.array_equal(eeg_of(recording), DATA[:4])
    assert marks(recording) == [
        (300, "/Marker/1"),
        (400, "/Marker/2"),
        (401, "/muse/elements/blink"),
    ]
    assert not {"cut_off", "invalid_samples", "lost_samples"} & set(codes(recording))


def test_mind_monitor_at_one_row_a_second_is_no_eeg(tmp_path):
    with pytest.raises(BciguiError, match="Recording Interval"):
        read_recording(mind_monitor(tmp_path, 1000))


@pytest.mark.parametrize(
    "above",
    [
        "# Sampling rate: 250 Hz\n",
        "Subject,Ann\nTime,10:30:00\nSample Rate (Hz),250\n\n",
        "%fs=0.25 kHz; notch 50 Hz\n",
        "srate = 250.0\n",
    ],
)
@pytest.mark.parametrize("header", [True, False])
def test_a_rate_above_the_header_counts(tmp_path, above, header):
    recording = read_recording(write(tmp_path, EEG, above, header), sfreq=100)
    assert recording.sfreq == 250 and np.array_equal(recording.data, DATA[:3])
    assert recording.names == (NAMES if header else ["Ch1", "Ch2", "Ch3"])
    assert "rate_differs" in codes(recording)


@pytest.mark.parametrize(
    ("more", "delimiter"),
    [({}, ";"), ({}, "\t"), ({}, " "), ({"time": 0}, ","), ({"": INDEX}, ",")],
)
def test_a_file_without_a_rate_asks_for_it(tmp_path, more, delimiter):
    path = write(tmp_path, EEG | more, delimiter=delimiter)
    assert find_recordings(tmp_path) == [path]
    with pytest.raises(RateMissing, match="--sfreq"):
        read_recording(path)
    recording = read_recording(path, sfreq=200)
    assert (recording.sfreq, recording.names) == (200, NAMES)
    assert np.array_equal(recording.data, DATA[:3])


def test_times_that_count_rows_take_the_users_rate(tmp_path):
    assert read_recording(write(tmp_path, {"time": INDEX, **EEG}), sfreq=200).sfreq == 200


def test_columns_named_by_pandas_are_no_samples(tmp_path):
    recording = read_recording(write(tmp_path, dict(zip("012", DATA, strict=False))), sfreq=200)
    assert np.array_equal(recording.data, DATA[:3])


def test_a_channel_in_a_strange_notation_is_not_dropped_silently(tmp_path):
    brackets = [f"({-value})" if value < 0 else value for value in DATA[3] - 5]
    with pytest.raises(BciguiError, match=r'Ch4 is "\('):
        read_recording(write(tmp_path, {"time": TIME, **EEG, "Ch4": brackets}))


def test_a_refused_file_is_closed_while_its_error_is_shown(tmp_path, monkeypatch):
    path = write(tmp_path, {"time": TIME, **EEG, "C1": pulses({300: "1.5,2.5"}, 1.5)})
    opened, open_file = [], Path.open
    monkeypatch.setattr(Path, "open", lambda *a: opened.append(open_file(*a)) or opened[-1])
    with pytest.raises(BciguiError) as refusal:
        read_recording(path)
    assert "line 302" in str(refusal.value) and all(file.closed for file in opened)


def test_cells_beyond_the_header(tmp_path):
    path = write(tmp_path, {"time": TIME, **EEG, "gone": held("rest", "left")})
    path.write_text(path.read_text().replace(",gone", ""))
    assert marks(read_recording(path)) == [(0, "rest"), (300, "left")]
    path = write(tmp_path, {"gone": INDEX + 1, "time": TIME, **EEG})
    path.write_text(path.read_text().replace("gone,", ""))
    assert np.array_equal(read_recording(path).data, DATA[:3])
    path.write_text("time,C3\n0.00,1.5\n0.01,2.5,3.5\n0.02,1.5\n")
    with pytest.raises(BciguiError, match=r"line 3, has 3 cells.*Correct the row"):
        read_recording(path)


@pytest.mark.parametrize(
    ("titles", "header"),
    [
        (["CNT", "BAT", "VALID", "DT", "STATUS"], True),
        (["CNT", "BAT", "VALID", "DT", "STATUS"], False),
        (["Battery Level", "Counter", "Validation Indicator"], True),
        (["Battery Level", "Counter", "Validation Indicator"], False),
    ],
)
def test_unicorn_has_its_rate_and_its_lost_packets(tmp_path, titles, header):
    columns = {f"EEG {i + 1}": DATA[i] for i in range(8)}
    motion = [f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
    columns |= dict(zip(motion, DATA[8:], strict=False))
    by_letter = {"C": INDEX + 1, "B": 86.7, "V": 1, "D": 4.02, "S": pulses({50: 2})}
    columns |= {title: by_letter[title[0]] for title in titles}
    rows = np.delete(INDEX, range(300, 320))
    recording = read_recording(write(tmp_path, columns, header=header, rows=rows))
    assert recording.sfreq == 250 and np.array_equal(eeg_of(recording), DATA[:8, rows])
    assert marks(recording) == [(50, "2")] * ("STATUS" in titles) + [(300, GAP)]
    assert "lost_samples" in codes(recording)


@pytest.mark.parametrize(
    ("width", "n_eeg", "sfreq", "counter"),
    [(24, 8, 250, INDEX % 256), (32, 16, 125, 2 * INDEX % 256), (15, 4, 200, INDEX // 2 % 100)],
)
def test_brainflows_dump_with_bursty_times_and_a_loss(tmp_path, width, n_eeg, sfreq, counter):
    others = [DATA[0] / 100] * (width - n_eeg - 3)
    arrival = 1.7e9 + (INDEX // 10 + 1) * 10 / sfreq
    columns = [1.0 * counter, *DATA[:n_eeg], *others, arrival, pulses({50: 1.0}, 0.0)]
    columns[-3] = np.where(INDEX == 3, np.nan, columns[-3])
    columns.append("")  # each row ends with a tab
    rows = np.delete(INDEX, range(330, 350))
    recording = read_recording(
        write(tmp_path, dict(enumerate(columns)), header=False, delimiter="\t", rows=rows)
    )
    assert recording.sfreq == sfreq and np.array_equal(eeg_of(recording), DATA[:n_eeg, rows])
    assert (marks(recording), codes(recording)) == ([(50, "1"), (330, GAP)], ["lost_samples"])
    assert recording.events[1].details["lost_seconds"] == 20 / sfreq


def test_a_converted_sd_card_has_the_accelerometer_on_some_rows(tmp_path):
    lines = [
        f"{i % 256},{','.join(map(str, DATA[:8, i]))}" + ",0.1,0.2,0.9" * (i % 10 == 8)
        for i in range(N)
    ]
    head, foot = "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n", "\n%Total time mS:\n24403\n"
    (tmp_path / "a.txt").write_text(head + "\n".join(lines) + foot)
    recording = read_recording(tmp_path / "a.txt")
    assert np.array_equal(eeg_of(recording), DATA[:8])
    assert (recording.sfreq, recording.events, recording.warnings) == (250, (), ())


def test_an_sd_card_in_hexadecimal(tmp_path):
    steps = np.round(DATA[:8] / 0.02235174).astype(int) & 0xFFFFFF
    lines = [
        f"{i % 256:02X},{','.join(f'{v:06X}' for v in steps[:, i])}"
        + ",FFF0,0010,1F00" * (i % 10 == 0)
        for i in range(N)
    ]
    text = "\n".join(["%START AT", "00001C70", *lines, "%STOP AT", "000025BD", "\0" * 99])
    (tmp_path / "OBCI_01.TXT").write_text(text)
    recording = read_recording(tmp_path / "OBCI_01.TXT")
    assert np.allclose(eeg_of(recording), DATA[:8], atol=0.02)
    assert (recording.sfreq, recording.events, codes(recording)) == (250, (), ["rate_inferred"])


EPOCH_TIMES = np.tile(np.arange(-50, 100) / 256, 4)
CLASSES = ["left", "left", "right", "left"]


@pytest.mark.parametrize("times", [EPOCH_TIMES, np.round(1000 * EPOCH_TIMES).astype(int)])
@pytest.mark.parametrize("classes", [CLASSES, [0, 0, 1, 0]])
def test_mnes_table_of_epochs(tmp_path, times, classes):
    columns = {"": INDEX, "time": times, "condition": held(*classes), "epoch": held(0, 1, 3, 4)}
    recording = read_recording(write(tmp_path, columns | EEG))
    assert (recording.sfreq, recording.epoching) == (256, Epoching(150, -50 / 256))
    assert marks(recording) == [(150 * i, str(label)) for i, label in enumerate(classes)]
    assert np.array_equal(eeg_of(recording), DATA[:3])


def test_mnes_long_format_has_a_row_for_each_value(tmp_path):
    kinds = {"C3": "eeg", "Cz": "eeg", "C4": "eog"}
    lines = [
        f"{held(*CLASSES)[i]},{i // 150},{EPOCH_TIMES[i]},{name},{kind},{EEG[name][i]}\n"
        for i in range(N - 70)
        for name, kind in kinds.items()
    ]
    (tmp_path / "a.csv").write_text("condition,epoch,time,channel,ch_type,value\n" + "".join(lines))
    recording = read_recording(tmp_path / "a.csv")
    assert {channel.name: channel.type for channel in recording.channels} == kinds
    assert np.array_equal(recording.data, DATA[:3, :450]) and "cut_off" in codes(recording)
    assert marks(recording) == [(0, "left"), (150, "left"), (300, "right")]


def test_runs_that_each_start_at_zero_are_no_epochs(tmp_path):
    columns = {"time": np.tile(TIME[:300], 2), **EEG, "marker": pulses({9: 1, 99: 2, 350: 1})}
    recording = read_recording(write(tmp_path, columns))
    assert (recording.epoching, recording.sfreq) == (None, 250)
    assert marks(recording) == [(9, "1"), (99, "2"), (300, GAP), (350, "1")]


@pytest.mark.parametrize("header", ["", "numbers", "time"])
@pytest.mark.parametrize("names", [["", "", ""], ["C3,", "Cz,", "C4,"], ["0,", "1,", "2,"]])
def test_a_row_for_each_channel(tmp_path, header, names):
    data = np.random.default_rng(0).normal(0, 10, (3, 400)).round(2)
    lines = [name + ",".join(map(str, row)) for name, row in zip(names, data, strict=True)]
    if header == "numbers":
        lines.insert(0, "," * bool(names[0]) + ",".join(map(str, range(400))))
    elif header and names[0] == "C3,":
        lines.insert(0, "time," + ",".join(str(i / 100) for i in range(400)))
    (path := tmp_path / "a.csv").write_text("\n".join(["Subject 4", *lines]))
    recording = read_recording(path, sfreq=100)
    assert np.allclose(recording.data, data) and recording.sfreq == 100
    assert (recording.names[0] == "C3") == (names[0] == "C3,")


def test_a_table_that_could_lie_either_way_is_asked_about(tmp_path):
    data = np.random.default_rng(0).normal(0, 10, (64, 128))
    np.savetxt(path := tmp_path / "a.csv", data, "%.3f", ",")
    with pytest.raises(BciguiError, match="--axes channels,samples"):
        read_recording(path, sfreq=100)
    assert read_recording(path, sfreq=100, axes="channels,samples").data.shape == (64, 128)
    assert read_recording(path, sfreq=100, axes="samples,channels").data.shape == (128, 64)
    np.savetxt(path, np.c_[data[:12], np.arange(12) % 2], "%g", ",")
    with pytest.raises(BciguiError, match="a trial in each row"):
        read_recording(path, sfreq=100)


def test_times_that_count_the_rows_give_no_rate(tmp_path):
    rows = [f"{i + 1},{i % 7 * 3.5},{i % 5 * 4.5}" for i in range(300)]
    (path := tmp_path / "a.csv").write_text("\n".join(["timestamp,C3,C4", *rows]))
    with pytest.raises(BciguiError, match=r"counts the rows.*--sfreq"):
        read_recording(path)
    assert read_recording(path, sfreq=160).sfreq == 160
