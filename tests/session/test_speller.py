"""The speller and the menu in a run: the simulated subject, the decoder and the recording."""

import csv
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import bcigui
from bcigui.errors import BciguiError
from bcigui.paradigms import codes
from bcigui.paradigms.choosing.menu import MenuProtocol
from bcigui.paradigms.choosing.speller import SpellerProtocol
from bcigui.paradigms.feedback.steering import TimedOutput
from bcigui.session.runs.answers import replay_text
from bcigui.session.study.export import study_rows, write_csv
from bcigui.session.study.table import read_study
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.storage.bids.paths import companion
from bcigui.storage.own_words import read_own_words
from bcigui.training.applying import apply_model
from tests.helpers import bids_errors, connected, finish, frame, play, play_until, short, summary

QUICK = {"instructions_time": 0, "end_time": 0, "false_wakings": 20}


def events(path, label):
    return [event for event in bcigui.read_recording(path).events if event.label == label]


def replayed(path):
    model, recording = (
        bcigui.load_model(companion(path, "model.bcigui")),
        bcigui.read_recording(path),
    )
    return replay_text(model, recording, apply_model(model, recording).outputs)


def test_a_copied_text_is_saved_scored_listed_and_replayed(tmp_path, model):
    words = tmp_path / "words.txt"
    words.write_text("Zyx\n", encoding="utf-16")
    experiment = connected(tmp_path / "study", model, "learn", seed=5)
    experiment.subject.own_words = str(words)
    run = experiment.start_feedback(short("speller", text="To Zyx", guided_questions=1, **QUICK))
    machine = run.machine
    play_until(experiment, lambda: machine.text and machine.steering)
    run.put_to_sleep()
    assert not machine.chooser.awake and frame(experiment).options[0].label == "Wake"
    play_until(experiment, lambda: machine.chooser.awake and machine.steering)
    experiment.pause()
    play(experiment, 1)
    experiment.toggle_pause()
    play_until(experiment, lambda: machine.can_wake)
    run.wake()
    words.unlink()  # the run has its own copy
    path = finish(experiment, run)

    assert machine.text == replayed(path) == "to zyx"
    assert companion(path, "text.txt").read_text(encoding="utf-8") == "to zyx"
    assert [e.details["by"] for e in events(path, codes.ASLEEP)] == ["experimenter", "pause"]
    assert "space" in [event.details["option"] for event in events(path, codes.CHOICE)]
    assert len(events(path, codes.QUESTION)) == len(events(path, codes.ANSWER)) + 2
    (row,) = study_rows(read_study(tmp_path / "study"))
    assert (row["text"], row["n_void"]) == ("to zyx", 2) and "aborted" not in row["state"]
    assert row["characters_per_minute"] == pytest.approx(360 / summary(run)["seconds"], 1e-3)
    assert row["hit_rate"] > 0.7 and "woken" in row["state"]
    assert not read_study(tmp_path / "study").subjects[0].sessions[0].cells  # no cursor's hits
    assert experiment.model.model.n_learned == row["n_trials"]
    assert len(experiment.subject.answers_with(experiment.model.model).labels) == row["n_trials"]
    assert not bids_errors(tmp_path / "study")
    experiment.close()


def test_free_writing_only_adapts_and_its_text_survives_a_crash(tmp_path, model, qtbot):
    experiment = connected(tmp_path / "study", model, "learn", seed=5)
    run = experiment.start_feedback(short("speller", mode="free", text="the", **QUICK))
    play_until(experiment, lambda: run.machine.text == "the")
    file = companion(run.path, "text.txt")
    qtbot.waitUntil(lambda: file.exists() and file.read_bytes() == b"the")
    shutil.copytree(tmp_path / "study", tmp_path / "crashed", ignore=shutil.ignore_patterns(".*"))
    experiment.close()
    assert [row["text"] for row in study_rows(read_study(tmp_path / "crashed"))] == ["the"]
    assert {event.details["learner"] for event in events(run.path, "S 90")} == {"adapt"}
    assert experiment.model.model.n_learned == 0 and not experiment.subject.cued
    assert not events(run.path, "S  1") and "n_errors" not in summary(run)


def test_a_menus_options_stay_text_and_a_held_answer_is_void(tmp_path, model):
    experiment = connected(tmp_path, model, seed=5)
    run = experiment.start_feedback(short("menu", options="=1+1\n007", **QUICK))
    play_until(experiment, lambda: run.machine.steering)
    play(experiment, 0.5)
    run.take_outputs([TimedOutput(run.now(), np.zeros(2), on_hold=True)])
    play_until(experiment, lambda: run.machine.text == "=1+1\n007")
    experiment.close()
    assert events(run.path, codes.ANSWER)[0].details["n_outputs"] == 0
    assert summary(run)["n_unanswered"] == 1 and not summary(run)["aborted"]
    assert replayed(run.path) == "=1+1\n007"
    write_csv(read_study(tmp_path), tmp_path / "runs.csv")
    with (tmp_path / "runs.csv").open(encoding="utf-8", newline="") as table:
        assert next(csv.DictReader(table))["text"] == "'=1+1\n007"


def test_a_subject_with_no_signal_leaves_it_asleep(tmp_path, model):
    experiment = connected(tmp_path, model, profile="none", seed=5)
    run = experiment.start_feedback(short("speller", time_limit=90))
    finish(experiment, run)
    result = summary(run)
    assert (result["text"], result["n_wakings"], result["characters_per_minute"]) == ("", 0, 0)
    assert result["n_questions"] > 15
    assert "text unfinished" in study_rows(read_study(tmp_path))[0]["state"]
    experiment.close()


def test_cursor_trials_teach_the_next_speller_of_this_subject_and_model_only(tmp_path, model):
    experiment = connected(tmp_path, model, seed=5)
    finish(experiment, experiment.start_feedback(short("cursor", trials=4, instructions_time=0)))
    run = experiment.start_feedback(short("menu"))
    assert sorted(run.plan.info.cued.labels) == [0, 0, 1, 1]
    experiment.end_run()
    other = replace(model, branches=tuple(branch.scaled(-1) for branch in model.branches))
    assert experiment.subject.answers_with(other) is None
    record = json.loads(json.dumps(experiment.subject.as_record()))
    experiment.open_next_session("02")
    assert experiment.subject.answers_with(model) is None
    experiment.open_next_session("01")
    assert experiment.subject.as_record() == record
    experiment.close()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: SpellerProtocol(mode="copy", text=" "), "no text to copy"),
        (lambda: SpellerProtocol(mode="copy", text="Grüße"), "English has no ß and ü"),
        (lambda: SpellerProtocol(question_time=1), "too short"),
        (lambda: MenuProtocol(options="Yes\n\n"), "2 to 12"),
        (lambda: MenuProtocol(options="Yes\nsleep"), "on every menu"),
    ],
)
def test_a_protocol_that_cannot_work_is_refused(make, words):
    with pytest.raises(BciguiError, match=words):
        make()


@pytest.mark.parametrize("contents", [b"", b"12 34", bytes(range(256)), b"word " * 2**15], ids=len)
def test_a_file_without_words_is_refused(tmp_path, contents):
    (tmp_path / "words.txt").write_bytes(contents)
    with pytest.raises(BciguiError, match=r"words\.txt"):
        read_own_words(tmp_path / "words.txt")


def test_training_says_when_a_hand_against_rest_would_serve_better(tmp_path):
    experiment = connected(tmp_path, seed=3)
    source, intend = experiment.connection.acquisition.source, SimulatedSubject.intend
    # For this person the left hand gives the same EEG as the right.
    source.intend = lambda i: intend(source, replace(i, task=i.task.replace("left", "right")))
    protocol = short("imagery", classes=("left", "right", "rest"), cue_style="rhomb")
    path = finish(experiment, experiment.start_calibration(replace(protocol, trials_per_class=14)))
    experiment.close()
    advice = {w["code"]: w["message"] for w in bcigui.train(path).summary["warnings"]}
    assert "against rest would serve" in advice["better_pair"]
    pair = bcigui.train(path, best_pair=True)
    assert "rest" in pair.classes and pair.summary["above_chance"]
    assert "better_pair" not in str(pair.summary["warnings"])
    assert pair.answers.values.shape[1:] == (5, 2)
