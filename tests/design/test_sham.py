"""What each kind of feedback shows, and what counts as the subject's own."""

import json
from dataclasses import replace

import numpy as np
import pytest

from bcigui.cli.main import main
from bcigui.errors import BciguiError
from bcigui.paradigms.catalogue import paradigm_named
from bcigui.paradigms.feedback.sham import Donor, DonorTrial
from bcigui.paradigms.feedback.steering import Tuning
from bcigui.paradigms.session_plan import RunStep
from bcigui.plugin_host import registry
from bcigui.session.study import steps
from bcigui.session.study.export import session_rows, study_rows
from bcigui.session.study.moves import move_runs
from bcigui.session.study.table import read_study
from bcigui.storage.bids.paths import companion
from bcigui.storage.study.allocation import read_allocations
from bcigui.storage.study.participants import Participant
from bcigui.storage.study.run_records import read_run
from bcigui.storage.study.sessions import name_in
from tests.design.helpers import BRIEF, CURSOR, design_of, designed, enrolled, step
from tests.helpers import (
    assert_replays_exactly,
    connected,
    finish,
    install,
    play,
    play_until,
    read_trace,
    short,
)


def runs_of(trials, learner="adapt"):
    return RunStep(replace(CURSOR, trials=trials), learner=learner)


def test_a_subject_without_a_signal_is_shown_hits_and_is_at_chance(model, tmp_path):
    experiment = designed(tmp_path, design_of(runs_of(40, "learn"), blind=True))
    donor = step(enrolled(experiment, "01", "real", model))
    step(enrolled(experiment, "02", "sham", model, "none"))
    hidden = ("hit_rate", "above_chance", "feedback", "group", "bits_per_minute")
    for row in (*study_rows(read_study(tmp_path)), *session_rows(read_study(tmp_path))):
        assert row["shown_hit_rate"] > 0.8 and not any(map(row.get, hidden))

    experiment.design.unblind()
    table = read_study(tmp_path)
    for real, sham in (study_rows(table), session_rows(table)):
        assert (real["group"], real["feedback"], real["above_chance"]) == ("g-real", "real", True)
        assert (sham["group"], sham["feedback"], sham["above_chance"]) == ("g-sham", "sham", False)
        assert sham["shown_hit_rate"] > 0.8 and 0.3 < sham["hit_rate"] < 0.7
    learned = experiment.model.model
    assert learned.n_learned and not learned.assessment.above_chance
    record = table.subjects[1].sessions[0].runs[0].record
    targets = [trial.label for trial in read_run(donor).trials]
    assert record.yoking["donor"] == name_in(tmp_path, donor)
    assert [targets[number - 1] for _, number, *_ in record.yoking["trials"]] == [
        trial.label for trial in record.trials
    ]


@pytest.mark.parametrize("has_donor", [True, False])
def test_a_run_replays_to_what_was_shown_and_to_its_own(has_donor, model, tmp_path):
    experiment, given = designed(tmp_path / "study", design_of()), []
    if has_donor:
        step(enrolled(experiment, "01", "real", model))
    steps.take_step(enrolled(experiment, "02", "sham", model))
    experiment.changes.outputs.connect(lambda outputs: experiment.run and given.extend(outputs))
    play_until(experiment, lambda: experiment.run.machine.n_done == 2)
    play_until(experiment, lambda: experiment.run.machine.steering)
    experiment.run.pause()
    play(experiment, 1)
    experiment.run.resume()
    assert_replays_exactly(path := finish(experiment, experiment.run))
    model_file, file = companion(path, "model.bcigui"), tmp_path / "shown.tsv"
    assert main(["apply", str(model_file), str(path), "--shown", str(file)]) == 0
    shown, own = read_trace(file)[1], read_trace(companion(path, "outputs.tsv"))[1]
    np.testing.assert_allclose(shown[: len(given)], [each.scores for each in given], atol=1e-5)
    assert len(shown) - len(given) <= 1 and np.abs(shown - own).mean() > 0.1


def test_without_a_donor_come_the_pilots_and_then_simulated_trials(model, tmp_path):
    pilot = connected(tmp_path, model)
    name = name_in(tmp_path, finish(pilot, pilot.start_feedback(CURSOR)))
    experiment = designed(tmp_path, first := design_of(runs_of(30), simulated_hit_rate=0.2))
    record = read_run(step(enrolled(experiment, "02", "sham", model)))
    assert record.yoking["donor"] == "" and np.mean([t.hit for t in record.shown]) < 0.4
    assert np.mean([trial.hit for trial in record.trials]) > 0.65
    with pytest.raises(BciguiError, match=r'The pilot run "gone.vhdr" cannot be used'):
        experiment.design.keep(replace(first, pilots=("gone.vhdr",)), first)
    experiment.design.keep(replace(first, pilots=(name,)), first)
    assert read_run(step(enrolled(experiment, "03", "sham", model))).yoking["donor"] == name


def test_without_feedback_nothing_is_shown_and_the_subject_is_scored(model, tmp_path):
    experiment = designed(tmp_path, design_of(runs_of(16), kinds=("real", "none")))
    steps.take_step(enrolled(experiment, "01", "none", model))
    scenes = [scene for scene in play(experiment, 20) if hasattr(scene, "cursor")]
    assert {scene.cursor for scene in scenes} <= {(0, 0), None}
    record = read_run(finish(experiment, experiment.run))
    assert not record.shown and np.mean([trial.hit for trial in record.trials]) > 0.7


def test_a_disturbance_holds_the_cursor_in_both_groups_alike(model, tmp_path):
    experiment, voids = designed(tmp_path, design_of()), []
    for label, kind in (("01", "real"), ("02", "sham")):
        steps.take_step(enrolled(experiment, label, kind, model))
        run, source = experiment.run, experiment.run.source
        play_until(experiment, lambda run=run: run.machine.steering)
        read = source.read
        source.read = lambda timeout, read=read: clenched(read(timeout))
        play(experiment, 0.6)
        assert run.machine.control.scores is None
        source.read = read
        record = read_run(finish(experiment, run))
        voids.append((record.shown[0].void, record.trials[0].void))
    assert voids == [("disturbed", "disturbed")] * 2


def clenched(chunk):
    noise = np.random.default_rng(len(chunk.times)).normal(0, 400, chunk.data.shape)
    return replace(chunk, data=chunk.data + noise)


def test_a_labs_task_gets_sham_feedback(model, tmp_path):
    install("race")
    registry.reload()
    race = replace(paradigm_named("race").protocol(), trials=10, **BRIEF)
    experiment = designed(tmp_path, design_of(RunStep(race, learner="keep")))
    donor = read_run(step(enrolled(experiment, "01", "real", model)))
    record = read_run(step(enrolled(experiment, "02", "sham", model, "none")))
    drawn = [donor.shown[number - 1].predicted for _, number, *_ in record.yoking["trials"]]
    assert drawn == [trial.predicted for trial in record.shown]


@pytest.mark.parametrize("task", ["speller", "menu"])
def test_the_speller_and_the_menu_refuse_it_in_every_blind_group(task, model, tmp_path):
    with pytest.raises(BciguiError, match="has no targets"):
        design_of(RunStep(short(task), learner="keep"))
    experiment = designed(tmp_path, design_of(blind=True))
    for label, kind in (("01", "real"), ("02", "sham")):
        enrolled(experiment, label, kind, model).depart("To try it")
        with pytest.raises(BciguiError, match="Only a task with targets"):
            experiment.start_feedback(short(task))


def test_departing_takes_a_reason_and_is_in_the_record(model, tmp_path):
    experiment = enrolled(
        designed(tmp_path, design_of(runs_of(2), runs_of(2))), "01", "sham", model
    )
    for act in (
        lambda: experiment.tune(Tuning(gain=2)),
        lambda: experiment.set_learner("learn"),
        lambda: experiment.start_feedback(CURSOR),
        lambda: experiment.start_calibration(short("imagery")),
        lambda: steps.choose_plan(experiment, None),
        lambda: steps.skip_step(experiment, " "),
        experiment.depart,
    ):
        with pytest.raises(BciguiError, match=r"design|Say why"):
            act()
    steps.skip_step(experiment, "Tired")
    assert read_run(step(experiment)).departure == "Tired"
    experiment.depart("One more")
    record = read_run(finish(experiment, experiment.start_feedback(replace(CURSOR, trials=2))))
    assert (record.departure, record.feedback) == ("One more", "sham")
    assert "off_design" in record.deviations


def test_a_sham_run_does_not_repeat_its_donor_s_number_of_hits():
    trials = {"left": [DonorTrial(n, np.zeros((1, 2)), 1) for n in range(1, 31)]}
    n_hits = [
        sum(
            Donor("", trials, seed=seed).trial(("left", "right"), "left", k).number <= 24
            for k in range(30)
        )
        for seed in range(200)
    ]
    assert abs(np.mean(n_hits) - 24) < 0.5 and n_hits.count(24) < 50


def test_a_session_keeps_its_feedback_and_gets_its_tuning_back(model, tmp_path):
    experiment = designed(tmp_path, first := design_of(*[runs_of(2)] * 3))
    step(enrolled(experiment, "01", "sham", model))
    changed = (first.groups[0], replace(first.groups[1], feedback=("none",)))
    experiment.design.keep(replace(first, groups=changed), first)
    experiment.depart("Too slow")
    experiment.tune(Tuning(gain=3))
    experiment.rejoin()
    record = read_run(step(experiment))
    assert (record.feedback, record.tuning["gain"]) == ("sham", 1)
    experiment.open_next_session()
    assert experiment.design.unfinished_before() == "01"
    assert read_run(step(experiment)).feedback == "none"


def test_a_session_that_is_moved_to_a_new_code_awaits_enrolment(model, tmp_path):
    experiment = designed(tmp_path, design_of(runs_of(2), runs_of(2), blind=True))
    step(enrolled(experiment, "02", "sham", model))
    move_runs(experiment, path := experiment.session.path, replace(path, subject="07"))
    experiment.jobs.wait()
    experiment.open_subject("07")
    assert "Enrol subject 07" in experiment.run_obstacle


def test_a_killed_run_is_not_credited_with_what_was_shown(model, tmp_path):
    experiment = designed(tmp_path, design_of(runs_of(30), blind=True, simulated_hit_rate=1.0))
    steps.take_step(enrolled(experiment, "01", "sham", model, "none"))
    run = experiment.run
    play_until(experiment, lambda: run.machine.n_done == 20)
    play(experiment, 1)
    own = [trial.predicted for trial in run.own_record.trials]
    run.writer.finish({"interrupted": True})  # all that recovery adds
    run.writer.wait()
    assert not read_run(run.path).trials
    record = read_run(run.path, unseal=True)
    assert sum(trial.hit for trial in record.shown) >= 19
    assert [trial.predicted for trial in record.trials] == own


def test_a_run_that_goes_on_in_another_folder_keeps_its_group_and_stays_blind(model, tmp_path):
    experiment = designed(tmp_path / "study", design_of(blind=True))
    steps.take_step(enrolled(experiment, "01", "sham", model))
    run = experiment.run
    play_until(experiment, lambda: run.machine.n_done == 2)
    experiment.continue_run(tmp_path / "spare")
    path, root = finish(experiment, run), experiment.session.path.root
    assert root in path.parents and read_allocations(root) == read_allocations(tmp_path / "study")
    assert (read_run(path).feedback, read_run(path, unseal=True).feedback) == ("", "sham")


def test_one_subject_is_unblinded_and_then_all(model, tmp_path, capsys):
    def study(*flags):
        assert main(["study", str(tmp_path), "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    experiment = designed(tmp_path, design_of(runs_of(2), blind=True))
    step(enrolled(experiment, "01", "real", model))
    sham = step(enrolled(experiment, "02", "sham", model))
    experiment.add_subject("03", Participant())
    experiment.design.unblind("02")
    one = study()
    assert [run["group"] for run in one["runs"]] == [None, "g-sham"]
    assert list(one["design"]["unblinded_subjects"]) == ["02"] and one["design"]["is_blind"]
    assert "sub-01" not in sham.with_suffix(".json").read_text("utf-8")
    everyone = study("--unblind")
    assert [run["feedback"] for run in everyone["runs"]] == ["real", "sham"]
    assert everyone["design"]["unblinded"] == study("--unblind")["design"]["unblinded"]
    assert "sub-01" in sham.with_suffix(".json").read_text("utf-8")
    assert "g-real" in (tmp_path / "participants.tsv").read_text("utf-8")
