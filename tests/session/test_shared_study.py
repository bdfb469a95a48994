"""Other computers, people and programs write in a study's folder too."""

import errno
import json
import os
import shutil
import sys
import time
import zipfile
from dataclasses import replace

import pytest

import bcigui
from bcigui.cli.main import main
from bcigui.eeg.marks import Marks
from bcigui.errors import BciguiError
from bcigui.paradigms.calibration.preparation import RestProtocol
from bcigui.paradigms.feedback.steering import Tuning
from bcigui.paradigms.session_plan import RunStep, SessionPlan
from bcigui.paths import data_folder, demo_folder
from bcigui.session.experiment import Experiment
from bcigui.session.study import steps
from bcigui.session.study.open_session import SessionDetails
from bcigui.session.study.table import read_study
from bcigui.storage.bids.own_sidecar import update_run
from bcigui.storage.bids.paths import EXTRAS, companion, sidecar
from bcigui.storage.marks import read_marks, write_marks
from bcigui.storage.plan_file import load_plan, plan_files
from bcigui.storage.preferences import Preferences
from bcigui.storage.recording.recovery import recover
from bcigui.storage.study.participants import Participant
from bcigui.storage.study.run_records import read_run
from bcigui.storage.study.sessions import name_in, read_record, session_file, subject_file
from tests.helpers import (
    EXPERIMENTS,
    connected,
    contents_of,
    finish,
    messages_of,
    plan_for_everyone,
    play,
    play_until,
    restarted,
    short,
)

pytestmark = pytest.mark.usefixtures("no_process")
SMALL = {"n_channels": 8, "sfreq": 100}
BRIEF = {"instructions_time": 0, "countdown": 0, "end_time": 0}
REST = RestProtocol(rest_time=5, **BRIEF)
IMAGERY = short("imagery", trials_per_class=4, cue_time=1.0, blank_time=(0.2, 0.2), **BRIEF)
PLAN = SessionPlan("Four rests", (RunStep(REST, 4),))


@pytest.fixture
def root(tmp_path):
    return tmp_path / "study"


@pytest.fixture
def start(root):
    """Starts one more bcigui on the study."""
    return lambda: restarted(connected(root, **SMALL), **SMALL)


@pytest.fixture
def filled(calibration, model_file, root):
    """Gives subject 01 a run and a model, and returns the run."""
    shutil.copytree(calibration.parents[3], root)
    (folder := root / EXTRAS / "sub-01" / "ses-01").mkdir(parents=True, exist_ok=True)
    shutil.copy(model_file, folder / "model-01.bcigui")
    return root / calibration.relative_to(calibration.parents[3])


def take_step(experiment):
    steps.take_step(experiment)
    return finish(experiment, experiment.run)


def warnings_of(root, capsys):
    assert main(["study", str(root), "--json"]) == 0
    return [(w["code"], w["message"]) for w in json.loads(capsys.readouterr().out)["warnings"]]


# The wrong person.


def test_a_kill_in_a_new_subject_s_first_run_restarts_with_that_subject(start, tmp_path):
    def from_the_disk():
        EXPERIMENTS.append(Experiment(Preferences(tmp_path / "preferences.json"), first.mode))
        return EXPERIMENTS[-1]

    first = start()
    killed = from_the_disk()
    killed.open_session(first.session.path)
    killed = restarted(killed, **SMALL)
    finish(killed, killed.start_calibration(REST))
    killed.add_subject("02", Participant())
    killed.start_calibration(REST)
    play(killed, 1)
    (again := from_the_disk()).begin()
    assert (again.session.path.subject, again.session.path.session) == ("02", "01")


def test_a_subject_who_returns_at_once_goes_on_in_their_session_and_plan(start):
    experiment = start()
    steps.choose_plan(experiment, PLAN)
    run = take_step(experiment)
    experiment.add_subject("02", Participant())
    experiment.open_subject("01")
    assert (experiment.session.path.session, experiment.progress.place) == ("01", 1)

    update_run(run, {"started": "2020-01-01T10:00:00+00:00"})
    experiment.open_subject("02")
    said = messages_of(experiment)
    experiment.open_subject("01")
    assert "was on an earlier day, so this is session 02" in said[-1]


def test_a_new_study_at_the_place_of_an_old_one_has_other_people(filled, root, start, tmp_path):
    old = start()
    bcigui.save_model(old.model.model, tmp_path / "old.bcigui")
    old.close()
    assert not old.model_doubts
    for _ in range(2):  # the second time, the old study too was made at this place
        shutil.rmtree(root)
        new = start()
        finish(new, new.start_calibration(REST))
        assert new.session.person.differs_from(old.session.person)
        old = new
    new.models.load(tmp_path / "old.bcigui")
    new.jobs.wait()
    assert [notice.code for notice in new.model_doubts] == ["other_subject"]


# Lost data.


@pytest.fixture
def synced(start, root, tmp_path, qtbot):
    """A run in progress, and its copy in the folder `there` of a second computer."""
    run = (experiment := start()).start_calibration(IMAGERY)
    play_until(experiment, lambda: run.machine.n_done == 2)
    qtbot.waitUntil(run.path.exists)
    there = shutil.copytree(root, tmp_path / "there")
    return experiment, run, there, there / run.path.relative_to(root)


def a_day_passes(folder):
    for file in folder.rglob("*"):
        os.utime(file, (then := time.time() - 25 * 3600, then))


def test_a_synced_copy_of_a_running_recording_is_left_alone_for_a_day(synced):
    *_, there, copy = synced
    before = contents_of(there)
    (notice,) = recover(there)
    assert "may still be recorded there" in notice.message
    with pytest.raises(BciguiError, match="still being recorded"):
        update_run(copy, {"note": "early"})
    assert contents_of(there) == before
    a_day_passes(there)
    assert [notice.code for notice in recover(there)] == ["recovered"]


def test_sidecars_that_sync_back_cost_no_cue_unnoticed(synced, root):
    def sync_back():
        for end in ("eeg.json", "events.tsv", "eeg.vmrk"):
            shutil.copy(sidecar(copy, end), sidecar(run.path, end))

    experiment, run, there, copy = synced
    a_day_passes(there)
    recover(there)  # as an earlier release does at once
    sync_back()
    path = finish(experiment, run)
    assert (read_run(path).n_trials, read_run(path).deviations) == (8, ())
    counts = bcigui.read_recording(path).event_counts()
    assert counts["S  1"] + counts["S  2"] == 8

    shutil.copy(sidecar(copy, "events.tsv"), sidecar(path, "events.tsv"))
    assert "events that were recorded" in bcigui.read_recording(path).warnings[0].message
    sync_back()
    assert "cues are missing" in read_study(root).warnings[0].message
    assert "cues are missing" in " ".join(w.message for w in bcigui.read_recording(path).warnings)


@pytest.mark.skipif(sys.platform == "win32", reason="these are errors of fcntl")
@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOTSUP])
def test_a_share_without_locks_is_recorded_on(start, root, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", refuse)
    instances = start(), start()
    runs = [each.start_calibration(REST) for each in instances]
    assert [notice.code for notice in recover(root)] == ["not_recovered"] * 2
    paths = [finish(each, run) for each, run in zip(instances, runs, strict=True)]
    assert len(set(paths)) == 2 and all(read_run(path).completed for path in paths)


def test_two_instances_keep_each_other_s_notes_settings_and_place_in_the_plan(start):
    one = start()
    steps.choose_plan(one, PLAN)
    two = start()
    for _ in range(3):
        take_step(one)
    one.session.describe(SessionDetails(notes="Tired."), SessionDetails())
    one.tune(Tuning(gain=2))
    one.save_preferences()
    two.session.describe(SessionDetails(ground="AFz", notes="Loose cap."), SessionDetails())
    two.set_learner("adapt")
    two.save_preferences()
    with pytest.raises(BciguiError, match="Another bcigui has"):
        steps.take_step(two)
    assert (two.run, two.progress.place) == (None, 3)
    third = start()
    assert third.session.details == SessionDetails("", "AFz", "Tired.\nLoose cap.")
    assert (third.progress.place, third.tuning.gain) == (3, 2)


def test_two_inspectors_keep_each_other_s_marks(filled):
    write_marks(filled, both := Marks(((1.0, 1.0),), ("C3",)))
    write_marks(filled, Marks(((1.0, 1.0), (5.0, 1.0)), ("C3",)), both)
    write_marks(filled, Marks(((1.0, 1.0),), ("C4",)), both)
    assert read_marks(filled) == Marks(((1.0, 1.0), (5.0, 1.0)), ("C4",))


@pytest.mark.parametrize(
    "data", [b'{"format": 1, "notes": "half', '{"format": 1, "notes": "Łódź"}'.encode("cp1250")]
)
def test_a_record_that_is_not_understood_stays_as_it_is(start, data):
    experiment = start()
    files = session_file(experiment.session.path), subject_file(experiment.session.path)
    files[0].parent.mkdir(parents=True, exist_ok=True)
    for file in files:
        file.write_bytes(data)
    said = messages_of(experiment)
    experiment.session.describe(SessionDetails(ground="AFz"), SessionDetails())
    experiment.tune(Tuning(gain=2))
    path = finish(experiment, experiment.start_calibration(REST))
    for file in files:
        assert file.read_bytes() == data
        assert any(file.name in text and "left as it is" in text for text in said)
    assert read_run(path).ground == "AFz"


def test_a_failed_write_leaves_the_file_and_is_made_up_for(start, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    session = (experiment := start()).session
    session.describe(first := SessionDetails(notes="One."), SessionDetails())
    before, said = contents_of(session.path.root), messages_of(experiment)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        session.describe(second := replace(first, notes="One. Two."), first)
        with pytest.raises(BciguiError, match="Free some space"):
            experiment.add_subject("02", Participant())
    assert "Free some space" in said[0] and contents_of(session.path.root) == before
    session.describe(replace(second, ground="AFz"), second)
    assert read_record(session_file(session.path))["notes"] == "One. Two."


def test_choosing_a_plan_destroys_no_other(start, root):
    (folder := root / EXTRAS / "plans").mkdir(parents=True)
    own = '# ours\nname = "Pilot"\n[[steps]]\nprotocol = {paradigm = "rest"}\n'
    (folder / "first-day.toml").write_text(own, "utf-8")
    experiment = start()
    for name in ("Feedback +", "Feedback -", "First day"):
        plan_for_everyone(experiment, replace(PLAN, name=name))
    plan_for_everyone(experiment, pilot := load_plan(folder / "first-day.toml"))
    plan_for_everyone(experiment, replace(pilot, steps=PLAN.steps), edited=pilot)
    assert (folder / "first-day.toml").read_text("utf-8") == own
    names = sorted(load_plan(path).name for path in folder.iterdir())
    assert names == ["Feedback +", "Feedback -", "First day", "Pilot", "Pilot"]


def test_an_edit_of_a_plan_that_bcigui_wrote_replaces_it(start, root):
    plan_for_everyone(experiment := start(), PLAN)
    plan_for_everyone(experiment, edited := replace(PLAN, steps=(RunStep(REST),)), PLAN)
    assert [load_plan(path) for path in plan_files(root) if root in path.parents] == [edited]


def test_a_correction_of_the_lab_s_plan_reaches_the_next_subject(start, root):
    file = root / EXTRAS / "plans" / "our plan v2.toml"
    file.parent.mkdir(parents=True)
    text = 'name = "Pilot"\n[[steps]]\nruns = 2\nprotocol = {paradigm = "rest"}\n'
    file.write_text(text, "utf-8")
    shutil.copy(file, file.with_name("our plan v2 (conflicted copy).toml"))
    plan_for_everyone(experiment := start(), load_plan(file))
    file.write_text(text.replace("2", "3"), "utf-8")
    experiment.add_subject("02", Participant())
    assert len(experiment.progress.plan.walk) == 3


# Things that vanish.


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("sub-01/ses-01", "sub-01/ses-day-1", "passed_over"),
        ("sub-01/ses-01", "sub-01/ses-01 (conflicted copy)", "passed_over"),
        ("sub-01/ses-01", "sub-01/day 1", "passed_over"),
        ("sub-01/ses-01/eeg", "sub-01/ses-01/eeg (1)", "passed_over"),
        ("sub-01", "sub-01_withdrawn", "passed_over"),
        ("sub-01", "withdrawn", "passed_over"),
        ("sub-01", "sub-07", "misfiled"),
        ("participants.tsv", "participants (conflicted copy).tsv", "passed_over"),
    ],
)
def test_what_was_renamed_is_named(filled, root, capsys, old, new, code):
    assert warnings_of(root, capsys) == []
    (root / old).rename(root / new)
    ((found, message),) = warnings_of(root, capsys)
    assert found == code and new in message


@pytest.mark.parametrize(
    "end", ["eeg.vhdr", "eeg.eeg", "eeg.vmrk", "eeg.json", "events.tsv", "channels.tsv"]
)
def test_a_run_that_lacks_a_file_is_named(filled, root, capsys, end):
    sidecar(filled, end).unlink()
    assert any(f"lacks …_{end}" in message for _, message in warnings_of(root, capsys))


def test_a_conflicted_copy_of_a_model_is_named_and_not_used(filled, root, start):
    (model,) = root.rglob("model-01.bcigui")
    shutil.copy(model, model.with_name("model-01 (conflicted copy 2027-01-02).bcigui"))
    experiment = start()
    said = messages_of(experiment)
    experiment.begin()
    experiment.jobs.wait()
    assert experiment.model.path == model
    assert any("conflicted copy 2027-01-02" in text for text in said)


def test_a_model_with_a_damaged_zip_stream_costs_only_its_own_row(filled, root, start):
    (model,) = root.rglob("model-01.bcigui")
    with zipfile.ZipFile(model) as archive:
        entry = archive.getinfo("model.json")
    data, first = bytearray(model.read_bytes()), entry.header_offset + 30 + len(entry.filename)
    data[first : first + 40] = b"\xff" * 40
    model.write_bytes(data)
    overview = start().session.overview
    assert len(overview.runs) == 1 and "damaged" in overview.models[0].problem


@pytest.mark.parametrize("data", [b"", b"half"])
def test_a_model_that_has_not_arrived_whole_is_named(filled, root, capsys, data):
    next(root.rglob("model-01.bcigui")).write_bytes(data)
    a_day_passes(root)
    ((code, message),) = warnings_of(root, capsys)
    assert code == "damaged" and "model-01.bcigui" in message


def test_own_words_move_with_the_study_and_stay_out_of_what_is_shared(filled, root, tmp_path):
    (root / "words.txt").write_text("Zyxabeth\n", "utf-8")
    experiment = restarted(connected(root))
    experiment.subject.own_words = name_in(root, root / "words.txt")
    experiment.close()
    moved = root.rename(tmp_path / "moved")
    experiment = restarted(connected(moved))
    run = experiment.start_feedback(short("speller", instructions_time=0))
    play(experiment, 2)
    experiment.end_run()
    assert companion(run.path, "words.txt").read_text("utf-8") == "Zyxabeth"
    shared = contents_of(moved / "sub-01").values()
    assert not any(b"zyxabeth" in data.lower() for data in shared)


def test_the_whole_path_of_own_words_from_an_earlier_release_is_found_again(filled, root, start):
    (root / "words.txt").write_text("Zyxabeth\n", "utf-8")
    experiment = restarted(connected(root))
    experiment.subject.own_words = "/media/usb/bob/words.txt"
    with pytest.raises(BciguiError, match=r"words\.txt"):
        experiment.start_feedback(short("speller"))
    experiment.subject.own_words = r"C:\Users\lab\study\words.txt"
    run = experiment.start_feedback(short("speller"))
    assert run.plan.info.own_words == ("Zyxabeth",)


def test_the_demo_records_outside_the_default_study():
    assert not demo_folder().is_relative_to(data_folder())
