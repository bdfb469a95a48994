import csv
import json
import tracemalloc
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bcigui.eeg.channels import Channel, make_channel
from bcigui.eeg.events import GAP, VOID, Event, Marker
from bcigui.eeg.streaming import Chunk
from bcigui.errors import BciguiError
from bcigui.session.files.entries import read_runs
from bcigui.storage.bids.own_sidecar import read_outline, update_run
from bcigui.storage.bids.paths import SessionPath, safe_label, sidecar
from bcigui.storage.opening.reading import read_recording
from bcigui.storage.recording.recorder import RecentTimes
from bcigui.version import __version__
from tests.helpers import bids_errors, stored
from tests.storage.helpers import CHANNELS, codes, counting_chunk, marks, noise, start_run

AWKWARD = ['a,b\t"c"\r\nMk9=x', "[Comment]", "n/a", "", " 左 ", r"\1\n", "'", '"', "\0\x85\u2028"]


def record(root, markers=(), n_samples=500, **options):
    recorder = start_run(root, **options)
    recorder.append(counting_chunk(0, n_samples, len(options.get("channels", CHANNELS)), markers))
    recorder.close()
    return recorder.path


def test_mne_finds_every_sample_and_every_marker(tmp_path):
    data, recorder = noise(), start_run(tmp_path)
    recorder.mark(Marker(7.006, "S  2", 1.5))  # before its sample
    for part in np.array_split(np.arange(1000), 37):
        recorder.append(Chunk(data[:, part], part / 100))
    for marker in (Marker(1.004, "S  1"), Marker(3, GAP), Marker(4, VOID), Marker(99, "end", 5)):
        recorder.mark(marker)
    recorder.close()
    assert (
        recorder.path == tmp_path / "sub-01/ses-01/eeg/sub-01_ses-01_task-imagery_run-01_eeg.vhdr"
    )
    raw = mne.io.read_raw(recorder.path)
    assert np.allclose(raw.get_data() * 1e6, data, rtol=1e-6)
    assert np.round(raw.annotations.onset * 100).tolist() == [100, 300, 300, 400, 701, 999]
    assert raw.annotations.description.tolist() == [
        *("Stimulus/S  1", "New Segment/", "BAD/BAD_gap", "BAD/BAD_void", "Stimulus/S  2"),
        "Comment/end",
    ]
    assert np.array_equal(read_recording(recorder.path).data, data)


def test_markers_land_by_timestamp_across_a_loss(tmp_path):
    recorder = start_run(tmp_path)
    recorder.append(counting_chunk(0, 100))
    recorder.append(counting_chunk(300, 400, markers=[Marker(1003, GAP, 0, {"lost_seconds": 2.0})]))
    for time in (900, 1001.9, 1003.5):
        recorder.mark(Marker(time, "x"))
    recorder.close()
    recording = read_recording(recorder.path)
    assert marks(recording) == [(0, "x"), (99, "x"), (100, GAP), (150, "x")]
    assert codes(recording) == ["lost_samples"]


def test_the_memory_for_late_markers_stays_flat_for_two_hours():
    times = RecentTimes(1000)
    tracemalloc.start()
    for second in range(7200):
        times.extend(second + np.arange(1000) / 1000)
    assert tracemalloc.get_traced_memory()[1] < 2e6
    tracemalloc.stop()
    assert [times.sample_at(time) for time in (60, 7100.0004, 7199.9996)] == [
        *(60_000, 7_100_000, 7_199_999)
    ]


def test_a_run_keeps_its_settings_channels_and_details(tmp_path):
    channels = [
        Channel("Aux 1", "eeg", (0.6, 0, 0.8), enabled=False),
        *map(make_channel, ("C3", "EMG")),
    ]
    details = {"response_time": 0.51, "correct": 1, "stimulus": "d 1\t1", "value": "007"}
    recorder = start_run(tmp_path, channels)
    recorder.append(counting_chunk(0, 500, markers=[Marker(1001, "S  1", 3.5, details)]))
    recorder.close({"hit_rate": np.float32(0.5), "bits": float("nan")})
    update_run(recorder.path, {"note": "müde"})
    recording = read_recording(recorder.path)
    assert recording.channels == tuple(channels)
    assert recording.events == (Event(100, "S  1", 3.5, details),)
    expected = {"seed": 7, "hit_rate": 0.5, "bits": None, "version": __version__, "note": "müde"}
    assert expected.items() <= stored(recorder.path).items()
    assert (recording.run.seed, recording.run.note) == (7, "müde")
    assert read_outline(recorder.path) == (5, {"S  1": 1}, False)
    with sidecar(recorder.path, "events.tsv").open() as file:
        (row,) = csv.DictReader(file, delimiter="\t")
    assert (row["trial_type"], row["value"], row["response_time"]) == ("left", "S  1", "0.51")


@given(st.lists(st.text(max_size=12), min_size=1, max_size=4))
@example(AWKWARD)
def test_any_text_is_harmless_as_a_marker_or_a_name(tmp_path_factory, texts):
    markers = [Marker(1001 + i / 100, text, 0, {text: f"<{text}"}) for i, text in enumerate(texts)]
    path = record(tmp_path_factory.mktemp("text"), markers, channels=[*map(Channel, texts)])
    recording = read_recording(path)
    assert recording.names == texts and not recording.warnings
    assert [(e.label, e.details) for e in recording.events] == [
        (m.label, m.details) for m in markers
    ]
    raw = mne.io.read_raw(path)
    markers = path.with_suffix(".vmrk").read_text(encoding="utf-8").split("\n")
    assert max(line.count("=") for line in markers) == 1
    assert (len(raw.ch_names), len(raw.annotations)) == (len(texts), len(texts))


def test_the_marker_file_alone_keeps_every_text_in_a_form_that_any_code_page_reads(tmp_path):
    texts = ["links ←", "левая", "🧠", r"C:\new\1", "a=b, c"]
    path = record(tmp_path, [Marker(1001 + i / 100, text) for i, text in enumerate(texts)])
    assert path.with_suffix(".vmrk").read_bytes().isascii()
    sidecar(path, "events.tsv").unlink()
    assert [event.label for event in read_recording(path).events] == texts
    in_mne = mne.io.read_raw(path).annotations.description
    assert [t.encode().decode("unicode_escape") for t in in_mne] == [f"Comment/{t}" for t in texts]


def test_the_decoder_s_details_come_back_exactly_and_are_described(tmp_path):
    details = [
        {"adapted_at": 7, "adapted_from": 0, "adapted_to": 5, "learner": "learn", "task": ""},
        {"task": "769"},
        {"at_sample": 0, "align": 1, "switched_off": json.dumps(["C3", 'a"\t', "ü"])},
        {"channel": "12", "fault": "flat"},
        {"channel": "1e-05", "lost_seconds": 1e-05},
    ]
    path = record(tmp_path, [Marker(1001, "S 90", 0, each) for each in details])
    assert repr([sorted(event.details.items()) for event in read_recording(path).events]) == repr(
        [sorted(each.items()) for each in details]
    )
    described = json.loads(sidecar(path, "events.json").read_text())
    columns = sidecar(path, "events.tsv").read_text().split("\n")[0].split("\t")
    assert len({described[column]["Description"] for column in columns[2:]}) == len(columns) - 2


def test_mne_bids_finds_each_run_s_own_montage(tmp_path):
    caps = [CHANNELS, CHANNELS, (make_channel("Fz"), Channel("C3", position=(0.6, 0, 0.8)))]
    runs = [record(tmp_path, channels=cap) for cap in caps]
    assert len(list(tmp_path.rglob("*electrodes.tsv"))) == 2
    for path, cap in zip(runs, caps, strict=True):
        raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path), verbose="error")
        places = raw.get_montage().get_positions()["ch_pos"]
        for channel in cap:
            assert places[channel.name] == pytest.approx(
                0.095 * np.array(channel.position), abs=1e-5
            )
        assert read_recording(path).channels == cap


def test_digitised_positions_are_left_alone_and_used(tmp_path):
    record(tmp_path)
    (table,) = tmp_path.rglob("*electrodes.tsv")
    table.write_text("name\tx\ty\tz\nC3\t-0.06\t0\t0.08\n")
    assert read_recording(record(tmp_path)).channels[0].position == pytest.approx((-0.6, 0, 0.8))


def test_names_stay_inside_the_folder_and_apart(tmp_path):
    names = [
        "../../x",
        "/etc",
        "C:\\x",
        "..",
        "王",
        "李",
        "Müller",
        "Muller",
        "1-11",
        "11-1",
        "a" * 300,
    ]
    folders = {SessionPath(tmp_path, name, name).folder for name in names}
    assert len(folders) == len(names) and all(f.resolve().parents[2] == tmp_path for f in folders)
    assert [safe_label(name) for name in ("01", "sub-01", " P7 ")] == ["01", "01", "P7"]
    assert safe_label("Müller") == safe_label("Mu\u0308ller")
    with pytest.raises(BciguiError, match="subject has no name"):
        start_run(tmp_path, subject=" ")


def test_runs_are_never_shared_or_overwritten(tmp_path):
    first, second = start_run(tmp_path, task="typing"), start_run(tmp_path, task="typing")
    for recorder, n_samples in ((first, 10), (second, 20)):
        recorder.append(counting_chunk(0, n_samples))
        recorder.close()
    later = record(tmp_path, task="d2")
    assert [row.path for row in read_runs(SessionPath(tmp_path, "01", "01"))] == [
        first.path,
        second.path,
        later,
    ]
    assert [read_recording(r.path).n_samples for r in (first, second)] == [10, 20]


def test_a_run_without_samples_leaves_no_file(tmp_path):
    recorder = start_run(tmp_path)
    recorder.mark(Marker(0, "x"))
    recorder.close()
    assert list(recorder.path.parent.iterdir()) == []


def test_a_run_that_lost_its_sidecars_still_opens(tmp_path):
    path = record(tmp_path, [Marker(1001, "S  1")])
    sidecar(path, "eeg.json").write_text("{")
    sidecar(path, "events.tsv").unlink()
    recording = read_recording(path)
    assert marks(recording) == [(100, "S  1")] and "sidecar_ignored" in codes(recording)


def test_the_folder_passes_the_bids_validator(tmp_path):
    markers = [Marker(1001, text, 1, {text: text, "response_time": 0.5}) for text in AWKWARD]
    record(tmp_path, markers, channels=[*map(Channel, AWKWARD), Channel("Status", "other")])
    (tmp_path / "participants.tsv").write_text("participant_id\tage\nsub-01\t30\n")
    record(tmp_path, task="mental-tasks", subject="王 Wei")
    record(tmp_path, subject="p1")
    record(tmp_path, subject="p1", channels=[*map(make_channel, ("Fz", "Pz", "E1"))])
    unfinished = start_run(tmp_path, subject="P1")
    unfinished.append(counting_chunk(0, 100))
    unfinished.companion("outputs.tsv").write_text("time\toutput\n")
    errors = bids_errors(tmp_path)
    unfinished.close()
    if errors is None:
        pytest.skip("bids-validator-deno is not installed")
    assert errors == []


def test_a_recording_of_the_first_format_still_opens():
    recording = read_recording(Path(__file__).parents[2] / "samples" / "recording-1")
    assert np.array_equal(recording.data, counting_chunk(0, 50).data)
    assert (recording.sfreq, recording.warnings) == (100, ())
    assert [(c.name, c.type, c.enabled) for c in recording.channels] == [
        *(("C3", "eeg", True), ("C4", "eeg", False), ("HEOG", "eog", True))
    ]
    assert recording.events == (Event(10, "S  1", 0.2, {"response_time": 0.5}), Event(30, "a,\tb"))
    assert (recording.run.paradigm, recording.run.details["format_version"]) == ("imagery", 1)
