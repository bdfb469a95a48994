"""Moving what was recorded under the wrong subject, and removing who withdraws."""

import contextlib
import datetime
import errno
import itertools
import os
import shutil
from dataclasses import replace

import pytest

import bcigui
from bcigui.errors import BciguiError
from bcigui.session.study.export import study_rows
from bcigui.session.study.moves import move_runs
from bcigui.session.study.open_session import SessionDetails
from bcigui.session.study.removal import belongings, next_code, remove_subject
from bcigui.session.study.roster import session_of_the_day
from bcigui.session.study.table import read_study
from bcigui.storage.bids.own_sidecar import update_run
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.study.participants import Participant
from bcigui.storage.study.run_records import read_run
from bcigui.training.settings import TrainingSettings
from tests.helpers import (
    assert_replays_exactly,
    bids_errors,
    connected,
    contents_of,
    finish,
    messages_of,
    restarted,
    short,
    train_here,
)

pytestmark = pytest.mark.usefixtures("no_process")
SMALL = {"n_channels": 8, "sfreq": 100}
BRIEF = {"instructions_time": 0, "countdown": 0, "end_time": 0}
IMAGERY = short("imagery", trials_per_class=5, cue_time=1.0, blank_time=(0.2, 0.2), **BRIEF)
CURSOR = short("cursor", trials=2, blank_time=1.0, target_time=0.1, control_time=1.0, **BRIEF)


@pytest.fixture
def root(tmp_path):
    return tmp_path / "study"


@pytest.fixture
def lab(root):
    """Subject 01 is open, with a run, a model and feedback. Subject 02 has a run in another cap."""
    experiment = restarted(connected(root), n_channels=16, sfreq=100)
    experiment.add_subject("02", Participant(group="control"))
    finish(experiment, experiment.start_calibration(IMAGERY))
    experiment.add_subject("01", Participant(group="patient"))
    experiment = restarted(experiment, **SMALL)
    finish(experiment, experiment.start_calibration(IMAGERY))
    train_here(experiment, TrainingSettings("csp", cv="none"))
    finish(experiment, experiment.start_feedback(CURSOR))
    experiment.session.describe(SessionDetails(notes="Sleepy."), SessionDetails())
    experiment.jobs.wait()
    return experiment


def listed(root):
    table = read_study(root)
    assert not table.warnings
    keys = ("subject", "session", "task", "deviations")
    return [tuple(row[key] for key in keys) for row in study_rows(table)]


def samples(root):
    """Return the EEG of every run that opens."""
    return {bcigui.read_recording(path).data.tobytes() for path in root.rglob("*.vhdr")}


@contextlib.contextmanager
def failing_from(number, monkeypatch):
    """The drive goes away before that many files have been renamed or deleted."""
    count = itertools.count()

    def failing(act):
        def attempt(path, *more, **options):
            if not str(path).endswith(".editing") and next(count) >= number:
                raise OSError(errno.EIO, os.strerror(errno.EIO))
            return act(path, *more, **options)

        return attempt

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(os, name, failing(getattr(os, name)))
        yield


def test_a_session_moves_with_its_runs_model_and_notes(lab, root):
    before = samples(root)
    move_runs(lab, lab.session.path, SessionPath(root, "02", "02"))
    lab.jobs.wait()
    assert listed(root) == [
        ("02", "01", "imagery", []),
        ("02", "02", "imagery", ["moved"]),
        ("02", "02", "cursor", ["moved"]),
    ]
    assert samples(root) == before and not list(root.rglob("sub-01_*"))
    assert (lab.session.person.subject, lab.session.details.notes) == ("02", "Sleepy.")
    history = lab.model.model.history
    assert (history.person.subject, history.session, lab.model_doubts) == ("02", "02", [])
    assert_replays_exactly(lab.session.overview.runs[1].path)
    assert not bids_errors(root)
    lab.retrain()
    lab.jobs.wait()
    assert [run.person.subject for run in lab.model.model.history.runs] == ["02", "02"]
    lab.open_subject("01")
    lab.jobs.wait()
    assert (lab.model, lab.session.details.notes) == (None, "")


def test_a_run_moves_and_the_model_that_was_made_from_it_is_known_as_another_s(lab, root):
    run, said = lab.session.overview.runs[0].path, messages_of(lab)
    channels = bcigui.read_recording(run).channels
    move_runs(lab, lab.session.path, SessionPath(root, "02", "01"), run)
    lab.jobs.wait()
    assert listed(root) == [
        ("01", "01", "cursor", ["other_subject"]),
        ("02", "01", "imagery", []),
        ("02", "01", "imagery", ["moved"]),
    ]
    assert [notice.code for notice in lab.model_doubts] == ["other_subject"]
    assert any("to be trained again: model-01 of subject 01" in text for text in said)
    (moved,) = root.rglob("sub-02_*run-02_eeg.vhdr")
    assert bcigui.read_recording(moved).channels == channels
    assert len(list(moved.parent.glob("*electrodes.tsv"))) == 2 and not bids_errors(root)
    move_runs(lab, SessionPath(root, "02", "01"), lab.session.path, moved)
    lab.jobs.wait()
    assert not lab.model_doubts and not bids_errors(root)
    assert listed(root)[:2] == [("01", "01", "imagery", ["moved"]), ("01", "01", "cursor", [])]


def test_a_feedback_run_that_moves_was_driven_by_another_s_model(lab, root):
    run = lab.session.overview.runs[1].path
    move_runs(lab, lab.session.path, SessionPath(root, "03", "01"), run)
    assert listed(root)[-1] == ("03", "01", "cursor", ["other_subject", "moved"])


def test_a_move_that_would_mix_or_break_something_is_refused(lab, root):
    before, here = contents_of(root), lab.session.path
    for target, cause in (
        (here, "where it lies now"),
        (replace(here, subject="02"), "has a session 01 already"),
    ):
        with pytest.raises(BciguiError, match=cause):
            move_runs(lab, here, target)
    assert contents_of(root) == before
    restarted(connected(root), **SMALL).start_calibration(IMAGERY)
    with pytest.raises(BciguiError, match="still being recorded"):
        move_runs(lab, here, replace(here, subject="03"))


def test_a_second_session_of_the_same_name_does_not_replace_the_one_that_moved(lab, root):
    source, target = lab.session.path, SessionPath(root, "02", "02")
    move_runs(lab, source, target)
    lab.open_session(source)
    finish(lab, lab.start_calibration(IMAGERY))
    with pytest.raises(BciguiError, match="has a session 02 already"):
        move_runs(lab, source, target)


def test_an_interrupted_move_loses_nothing_and_can_be_repeated(lab, root, tmp_path, monkeypatch):
    lab.close()
    eeg = samples(root)
    for number in itertools.count(0, 3):
        copy = shutil.copytree(root, tmp_path / str(number))
        experiment = restarted(connected(copy, **SMALL), **SMALL)
        source, target = SessionPath(copy, "01", "01"), SessionPath(copy, "02", "02")
        with failing_from(number, monkeypatch), contextlib.suppress(BciguiError):
            move_runs(experiment, source, target)
            break
        assert samples(copy) == eeg
        counted = [row for row in study_rows(read_study(copy)) if "copy" not in row["deviations"]]
        assert len(counted) == 3
        experiment = restarted(experiment, **SMALL)
        move_runs(experiment, source, target)
        experiment.jobs.wait()
        assert [row[0] for row in listed(copy)] == ["02"] * 3 and samples(copy) == eeg
        (model,) = copy.rglob("model-*")
        whose = [run.person.subject for run in bcigui.load_model(model).history.runs]
        assert (model.parts[-3], whose) == ("sub-02", ["02"])
        assert not list(copy.rglob("sub-01_*"))
        experiment.close()
    assert number > 30


def test_a_subject_is_removed_with_all_that_the_confirmation_lists(lab, root):
    (root / "sub-01_old").mkdir()
    (root / "names.txt").write_text("Zyxabeth", "utf-8")
    lab.subject.own_words = "names.txt"
    lab.save_preferences()
    others = contents_of(root / "sub-02")
    theirs = belongings(root, "01")
    assert theirs.others == ()
    assert theirs.lines[0].startswith("Recordings: 2, models: 2, traces: 1")
    assert theirs.lines[1:] == (
        "sub-01",
        "sub-01_old",
        "sourcedata/bcigui/sub-01",
        "names.txt",
        "Their row in participants.tsv",
    )
    remove_subject(lab, theirs)
    lab.jobs.wait()
    assert (lab.session.person.subject, lab.model) == ("03", None)
    lab.close()
    assert not [*root.rglob("sub-01*"), *root.glob("names.txt")]
    assert "patient" not in (root / "participants.tsv").read_text("utf-8")
    assert contents_of(root / "sub-02") == others
    assert listed(root) == [("02", "01", "imagery", [])] and not bids_errors(root)


def test_the_code_of_a_removed_subject_is_not_offered_again(lab, root):
    remove_subject(lab, belongings(root, "02"))
    assert next_code(root) == "03"


def test_what_has_come_since_the_confirmation_is_not_removed(lab, root):
    theirs = belongings(root, "01")
    finish(lab, lab.start_feedback(CURSOR))
    with pytest.raises(BciguiError, match="Nothing was removed"):
        remove_subject(lab, theirs)
    assert len(listed(root)) == 4


def test_an_interrupted_removal_leaves_them_listed(lab, root, tmp_path, monkeypatch):
    lab.close()
    for number in itertools.count(0, 4):
        copy = shutil.copytree(root, tmp_path / str(number))
        experiment = restarted(connected(copy, **SMALL), **SMALL)
        with failing_from(number, monkeypatch), contextlib.suppress(BciguiError):
            remove_subject(experiment, belongings(copy, "01"))
            break
        assert [subject.label for subject in read_study(copy).subjects] == ["01", "02"]
        remove_subject(experiment, belongings(copy, "01"))
        experiment.close()
        assert listed(copy) == [("02", "01", "imagery", [])]
    assert number > 15


def test_what_the_lab_keeps_of_a_subject_is_named_and_a_link_is_refused(lab, root, tmp_path):
    for name in ("derivatives/clean/sub-02/eeg", "Copy of sub-02", "derivatives/sub-020"):
        (root / name).mkdir(parents=True)
    assert belongings(root, "02").others == ("Copy of sub-02", "derivatives/clean/sub-02")
    (root / "sub-02").symlink_to((root / "sub-02").rename(tmp_path / "archive"))
    with pytest.raises(BciguiError, match="is a link to"):
        belongings(root, "02")


def test_another_instance_does_not_record_on_after_a_move_or_a_removal(lab, root):
    other = restarted(connected(root, **SMALL), **SMALL)
    move_runs(lab, lab.session.path, SessionPath(root, "03", "01"))
    with pytest.raises(BciguiError, match="moved or deleted by somebody else"):
        other.start_feedback(CURSOR)
    assert other.model is None
    other.open_subject("03")
    other.jobs.wait()
    remove_subject(lab, belongings(root, "03"))
    other.set_learner("learn")
    with pytest.raises(BciguiError, match="has been removed"):
        other.start_feedback(CURSOR)
    other.close()
    assert not list(root.rglob("sub-03*"))


def test_an_earlier_session_that_moves_in_displaces_neither_today_s_nor_its_model(lab, root):
    lab.open_subject("02")
    lab.jobs.wait()
    for path in root.glob("sub-01/*/*/*.vhdr"):
        month_ago = read_run(path).local_start - datetime.timedelta(30)
        update_run(path, {"started": month_ago.isoformat()})
    train_here(lab, TrainingSettings("csp", cv="none"))
    own, said = lab.model.path, messages_of(lab)
    (root / "sub-01" / "ses-01" / "sub-01_ses-01_scans.tsv").touch()
    move_runs(lab, SessionPath(root, "01", "01"), SessionPath(root, "02", "02"))
    assert 'left for you to move: "sub-01/ses-01/sub-01_ses-01_scans.tsv"' in said[-1]
    for name in ("01", "02"):
        lab.open_subject(name)
        lab.jobs.wait()
    assert (lab.session.path.session, lab.model.path) == ("01", own)
    first = SessionPath(root, "02", "01")
    times = (month_ago, month_ago - datetime.timedelta(1))
    assert [session_of_the_day(first, time).session for time in times] == ["02", "03"]


def test_a_model_that_now_holds_two_people_says_so_in_each_run(lab, root):
    second = finish(lab, lab.start_calibration(IMAGERY))
    train_here(lab, TrainingSettings("csp", cv="none"))
    move_runs(lab, lab.session.path, SessionPath(root, "02", "01"), second)
    lab.jobs.wait()
    assert "other_subject" in lab.start_feedback(CURSOR).record.deviations
