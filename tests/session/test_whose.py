"""Every model and every number knows whose it is."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import bcigui
from bcigui.eeg.identity.person import Person
from bcigui.errors import BciguiError
from bcigui.paradigms.feedback.steering import Tuning
from bcigui.session.study.subject import ModelInUse
from bcigui.session.study.table import read_study
from bcigui.storage.bids.own_sidecar import update_run
from bcigui.storage.bids.paths import SessionPath
from bcigui.storage.plan_file import load_plan
from bcigui.storage.study.participants import Participant
from bcigui.storage.study.people import person_at
from bcigui.storage.study.sessions import list_models
from bcigui.training.settings import TrainingSettings
from tests.helpers import (
    connected,
    finish,
    play,
    play_until,
    restarted,
    short,
    stored,
    summary,
    train_here,
)

pytestmark = pytest.mark.usefixtures("no_process")
QUICK = TrainingSettings("csp", band=(9.0, 14.0))


@pytest.fixture
def trained(calibration, tmp_path):
    """Subject 01 with a calibration and a model."""
    shutil.copytree(calibration.parents[3], tmp_path / "study")
    experiment = restarted(connected(tmp_path / "study", seed=1))
    train_here(experiment, QUICK)
    yield experiment
    experiment.close()


def codes(notices):
    return [notice.code for notice in notices]


def test_model_tuning_and_settings_come_back_in_a_new_session_after_a_restart(trained):
    trained.tune(Tuning(gain=2, bias=-0.3))
    trained.open_next_session()
    finish(trained, trained.start_feedback(short("cursor", trials=2)))
    again = restarted(trained)
    assert (again.session.path.session, again.model.title(again.session.owner)) == (
        "02",
        "model-01 of session 01",
    )
    assert (again.subject.tuning, again.subject.training_settings) == (Tuning(2, -0.3), QUICK)


def test_a_model_that_was_chosen_comes_back_until_a_newer_one_is_made(trained):
    first = trained.model.path
    train_here(trained, QUICK)
    trained.models.load(first)
    trained.jobs.wait()
    again = restarted(trained)
    assert again.model.path == first
    train_here(again, QUICK)
    assert restarted(again).model.name == "model-03"


def test_a_restart_on_a_later_day_begins_the_next_session(trained):
    update_run(trained.session.overview.runs[0].path, {"started": "2020-01-01T10:00:00+00:00"})
    assert restarted(trained).session.path.session == "02"


def test_a_new_subject_inherits_nothing(trained):
    connection, said = trained.connection, []
    trained.open_next_session()
    channels = [replace(c, enabled=c.name != "C4") for c in connection.info.channels]
    connection.correct(connection.setup.settings, channels)
    trained.set_learner("learn")
    second = trained.session.path
    trained.changes.message.connect(lambda text, level: said.append(text))
    trained.add_subject("02", Participant())
    trained.jobs.wait()
    assert "Switched on again, since this is another session: C4." in said
    for experiment in (trained, again := restarted(trained)):
        assert (experiment.session.path.session, experiment.learner) == ("01", "adapt")
        assert (experiment.model, experiment.subject.training_settings.band) == (None, None)
    assert all(channel.enabled for channel in again.connection.info.channels)
    again.open_session(second)
    assert [c.name for c in again.connection.info.channels if not c.enabled] == ["C4"]
    assert again.learner == "learn"


def test_an_old_session_is_not_reopened_in_silence(trained):
    first, said = trained.session.path, []
    trained.open_next_session()
    trained.changes.message.connect(lambda text, level: said.append(text))
    trained.open_session(first)
    assert "New runs are added to it" in said[-1]
    with pytest.raises(BciguiError, match="already has"):
        trained.add_subject("01", Participant())


def test_another_person_s_model_is_announced_and_its_hits_are_not_pooled(trained):
    trained.set_learner("learn")
    finish(trained, trained.start_feedback(short("cursor", trials=12)))
    theirs = trained.model.path
    trained.add_subject("02", Participant())
    trained.connection.acquisition.source.set_profile("none")
    trained.models.load(theirs)
    trained.jobs.wait()
    assert codes(trained.model_doubts) == ["other_subject"]
    trained.set_learner("learn")
    run = trained.start_feedback(short("cursor", trials=12))
    assert stored(finish(trained, run))["other_subject"]
    model = trained.model.model
    assert (model.history.person.subject, model.history.parent_person.subject) == ("02", "01")
    assert (model.assessment.n_trials, model.summary["accuracy"]) == (12, summary(run)["hit_rate"])
    assert "of subject 01" in dict(trained.model.evidence.facts)["Started from"]
    trained.retrain()
    trained.jobs.wait()
    assert {run.person.subject for run in trained.model.model.history.runs} == {"02"}


def test_a_model_of_the_simulator_is_announced_to_a_real_person(trained):
    source = trained.connection.acquisition.source
    source.info = replace(source.info, kind="lsl")
    assert "the simulated subject" in trained.model_doubts[0].message


def test_a_training_on_two_people_says_so(calibration):
    first = bcigui.read_recording(calibration)
    second = replace(first, person=Person("02"), data=first.data[:, ::-1])
    warnings = bcigui.train([first, second], method="csp", cv="none").summary["warnings"]
    assert "other_subject" in [warning["code"] for warning in warnings]


def test_a_model_knows_what_it_learned_from_even_if_the_window_closes_at_once(trained):
    trained.set_learner("learn")
    run = trained.start_feedback(short("cursor", trials=4))
    play_until(trained, lambda: run.machine.finished)
    trained.close()
    saved = bcigui.load_model(list_models(trained.session.path)[-1])
    assert [each.learned for each in saved.history.runs] == [False, True]
    assert (saved.history.parent, saved.assessment.n_trials) == (run.plan.model.model.id, 4)
    assert "seen_in_training" in codes(bcigui.apply(saved, run.path).warnings)


def test_a_restarted_decoder_keeps_what_it_learned_and_each_trial_counts_once(trained):
    trained.set_learner("learn")
    run = trained.start_feedback(short("cursor", trials=6))
    play_until(trained, lambda: summary(run)["n_trials"] == 4 and run.machine.steering)
    run.decoder.decoder.steps = None
    play(trained, 1)
    first = run.writer
    trained.continue_run()
    assert run.decoder.model.n_learned == 4
    first.wait()
    finish(trained, run)
    rows = read_study(trained.session.path.root).subjects[0].sessions[0].runs[1:]
    assert [(row.record.n_trials, row.record.n_void) for row in rows] == [(4, 1), (2, 0)]
    assert trained.model.model.n_learned == 6
    assert trained.model.model.history.files[1:] == [row.path.name for row in rows]


def test_the_session_cannot_change_in_mid_run(trained):
    trained.start_feedback(short("cursor"))
    for change in (
        lambda: trained.open_session(replace(trained.session.path, subject="02")),
        lambda: trained.add_subject("02", Participant()),
        trained.open_next_session,
        trained.retrain,
    ):
        with pytest.raises(BciguiError, match="while a run"):
            change()


def test_a_model_goes_to_the_subject_whose_training_it_was(trained):
    first = trained.session.path
    train_here(trained, QUICK, wait=False)
    trained.add_subject("02", Participant())
    trained.jobs.wait()
    assert (trained.model, len(list_models(first))) == (None, 2)


def test_learn_gives_way_for_a_model_that_cannot_learn(trained):
    trained.set_learner("learn")
    trained.models.use(ModelInUse(replace(trained.model.model, paradigm="d2", before_key=True)))
    assert (trained.learner, trained.feedback_obstacle) == ("adapt", "")


def test_a_run_never_goes_on_in_another_study_s_subject(trained, tmp_path):
    (tmp_path / "other" / "sub-01" / "ses-01").mkdir(parents=True)
    run, person = trained.start_feedback(short("cursor", trials=2)), trained.session.person
    play(trained, 1)
    first = run.writer
    trained.continue_run(tmp_path / "other")
    first.wait()
    assert not finish(trained, run).is_relative_to(tmp_path / "other" / "sub-01")
    assert (trained.session.person, trained.model_doubts) == (person, [])


def test_records_and_plans_of_format_1_and_a_model_of_format_3_open_whole(tmp_path):
    root = shutil.copytree(Path(__file__).parents[1] / "samples/study-release-3", tmp_path / "old")
    experiment = connected(tmp_path / "other", n_channels=8, sfreq=100)
    experiment.open_session(SessionPath(root, "Ä1", "01"))
    experiment.jobs.wait()
    subject, walk, model = experiment.subject, experiment.progress, experiment.model.model
    assert (subject.tuning, subject.training_settings) == (Tuning(1.5, -0.2), QUICK)
    assert (experiment.learner, walk.title) == ("learn", "Cursor task (Learn), run 2 of 2")
    assert walk.plan == load_plan(root / "sourcedata/bcigui/plans/ours.toml")
    assert list(vars(experiment.session.details).values()) == ["FCz", "AFz", "slept badly"]
    assert [c.name for c in experiment.connection.info.channels if not c.enabled] == ["Cz"]
    assert read_study(root).subjects[0].participant == Participant(24, "female", "left", "control")
    assert (experiment.model_doubts, model.assessment.hits, model.n_learned) == ([], 3, 4)
    assert [run.learned for run in model.history.runs] == [False, True]
    assert all(run.fingerprint and run.ripples for run in model.history.runs)
    experiment.open_next_session("02")
    assert (walk.plan.name, walk.place) == ("Ours", 0)
    experiment.close()


def test_a_study_that_is_moved_keeps_its_people(trained, tmp_path):
    finish(trained, trained.start_feedback(short("cursor", trials=2)))
    trained.close()
    shutil.move(tmp_path / "study", tmp_path / "moved")
    trained.preferences.set("folder", str(tmp_path / "moved"))
    again = restarted(trained)
    assert again.model_doubts == []
    again.retrain()
    again.jobs.wait()
    assert again.model.model.summary["n_trials"] == 26
    again.open_session(SessionPath(tmp_path / "another", "01", "01"))
    again.models.load(tmp_path / "moved" / "sourcedata/bcigui/sub-01/ses-01/model-01.bcigui")
    again.jobs.wait()
    assert "subject 01 of another study" in again.model_doubts[0].message


@pytest.mark.parametrize(
    ("name", "subject"),
    [
        ("S007R04.edf", "S007"),
        ("A03T.gdf", "A03"),
        ("B0103-epo.fif", "B01"),
        ("sub-x1_task-a_eeg.edf", "x1"),
        ("sub-2/day/run.edf", "2"),
        ("run01.xdf", None),
        ("S01T.gdf", None),
    ],
)
def test_a_file_s_name_may_say_whose_it_is(tmp_path, name, subject):
    assert person_at(tmp_path / name) == (subject and Person(subject))
