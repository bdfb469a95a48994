import numpy as np
import pytest

from bcigui.eeg.channels import pick
from bcigui.eeg.events import GAP, Event
from bcigui.errors import BciguiError
from bcigui.storage.opening.reading import read_recording
from tests.storage.helpers import NAMES, codes, marks, noise

DATA = noise(300).round(2)


def read(tmp_path, text, name="a.csv", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return read_recording(tmp_path / name)


def table(header, before=lambda i: f"{i / 250:.3f}", after=lambda i: "", rows=range(300)):
    lines = (f"{before(i)},{','.join(f'{v:.2f}' for v in DATA[:, i])}{after(i)}\n" for i in rows)
    return f"{header}\n" + "".join(lines)


CLEAN = table(
    "time,C3 (µV),Cz (µV),C4 (µV),marker", after=lambda i: {50: ",left", 99: ",2.0"}.get(i, ",")
)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("time", "TIME").replace("marker", "Marker").replace("\n", "\r\n,,,,\r\n"),
        CLEAN.replace(",\n", "\n"),
        CLEAN.replace(" (µV)", "").replace("marker", "marker\ns,µV,µV,µV,"),
        "Export of Monday, 9 o'clock\n\n" + CLEAN,
    ],
    ids=range(7),
)
def test_a_spreadsheets_csv_equals_the_clean_one(tmp_path, text, encoding):
    recording = read(tmp_path, text, encoding=encoding)
    assert np.array_equal(recording.data, DATA)
    assert (recording.sfreq, recording.names, recording.warnings) == (250, NAMES, ())
    assert marks(recording) == [(50, "left"), (99, "2")]


def test_openvibe_events_land_by_their_date_and_not_their_row(tmp_path):
    header = "Time:250Hz,Epoch,C3,Cz,C4,Event Id,Event Date,Event Duration"
    events = {32: ",769:800,0.2:0.4,0:0.5"}
    text = table(header, lambda i: f"{i / 250:.10f},{i // 32}", lambda i: events.get(i, ",,,"))
    recording = read(tmp_path, text)
    assert (recording.sfreq, recording.names) == (250, NAMES)
    assert recording.events == (Event(50, "769"), Event(100, "800", 0.5))


def test_the_older_openvibe_layout(tmp_path):
    text = table("Time (s),C3,Cz,C4,Sampling Rate", after=lambda i: "" if i else ",250")
    recording = read(tmp_path, text.replace(",", ";"))
    assert recording.sfreq == 250 and np.array_equal(recording.data, DATA)


@pytest.mark.parametrize(
    ("title", "time", "is_guess"),
    [
        ("Time (ms)", lambda i: 4 * i, False),
        ("timestamp", lambda i: 1_700_000_000_000 + 4 * i, True),
        ("timestamps", lambda i: f"{1.7e9 + i / 250:.3f}", False),
        ("Time", lambda i: f"2024-05-01 10:00:{i / 250:06.3f}", False),
        ("Time", lambda i: f"01/05/2024 10:00:{i / 250:06.3f}", False),
        ("t", lambda i: f"9:59:{i / 250:06.3f}", False),
    ],
)
def test_time_in_any_usual_form(tmp_path, title, time, is_guess):
    recording = read(tmp_path, table(f"{title},C3,Cz,C4", time))
    assert recording.sfreq == 250 and ("time_unit_inferred" in codes(recording)) == is_guess


def test_missing_rows_and_cells_are_gaps_and_a_cut_row_is_dropped(tmp_path):
    text = table("time,C3,Cz,C4", rows=[*range(100), *range(110, 300)])
    recording = read(tmp_path, text + "1.200,1,,1\n1.204,1,1,1\n1.208,3")
    assert marks(recording) == [(100, GAP), (290, GAP)] and recording.n_samples == 292
    assert {"cut_off", "lost_samples", "invalid_samples"} <= set(codes(recording))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("C3,C4\n1,2\n", 'column "time"'),
        ("time,C3\n", "no samples"),
        ("time,C3\n0,1\n0,2\n0,3\n", "do not advance"),
        ("time,C3\n0,1\n0.01,oops\n0.02,1\n", 'line 3: C3 is "oops"'),
        ("time,C3\n0,00,1,5\n0,01,2,5\n", "line 2.*decimal commas"),
        ("time;C3\n0,00;1,5\n0,01;2.5\n0,02;1,5\n", 'line 3: C3 is "2.5"'),
    ],
)
def test_a_faulty_csv_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(BciguiError, match=cause):
        read(tmp_path, text)


def openbci(head, tail, rows=range(600)):
    values = noise(600, 8) + 40_000
    lines = (f"{i % 256}, {', '.join(map(str, values[:, i]))}, 0.0, 0.4, 0.9" for i in rows)
    body = "".join(f"{line}{tail(i)}\n" for line, i in zip(lines, rows, strict=True))
    return f"%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n{head}\n{body}"


@pytest.mark.parametrize(
    ("head", "tail"),
    [
        ("%First Column = SampleIndex", lambda i: ""),
        ("%Last Column = Timestamp", lambda i: f", 12:00:{i / 250:06.3f}"),
        ("%Number of channels = 8", lambda i: f", 12:00:{i / 250:06.3f}, {1557936053329 + 4 * i}"),
    ],
)
def test_the_old_openbci_layouts(tmp_path, head, tail):
    recording = read(tmp_path, openbci(head, tail), "a.txt")
    assert pick(recording.channels, "eeg") == list(range(8))
    assert np.array_equal(recording.data[:8], noise(600, 8) + 40_000)
    assert (recording.sfreq, recording.events, recording.warnings) == (250, (), ())


def test_openbci_markers_and_lost_packets(tmp_path):
    head = ", ".join(["Sample Index", *(f"EXG Channel {i}" for i in range(8)), *"XYZ"])
    head += ", Timestamp, Marker Channel"
    rows = [i for i in range(600) if i not in (100, 254, 255, 256, 257)]
    text = openbci(head, lambda i: f", {1.7e9 + i // 10 / 25}, {4.0 * (i == 50)}", rows)
    recording = read(tmp_path, text, "a.txt")
    assert marks(recording) == [(50, "4"), (100, GAP), (253, GAP)]
    assert codes(recording) == ["lost_samples"]
