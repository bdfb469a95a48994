"""Forms of ratings, and their answers on the disk."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

from bcigui.errors import BciguiError
from bcigui.paradigms.session_plan import FormStep, SessionPlan
from bcigui.session.study import steps
from bcigui.session.study.moves import move_runs
from bcigui.session.study.removal import belongings, remove_subject
from bcigui.storage.form_file import form_files, form_named, load_form
from bcigui.storage.study.sessions import next_session
from tests.helpers import connected, restarted

SAMPLE = Path(__file__).parents[1] / "samples" / "form-format-1.toml"
AFTER = form_named("after", ())


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.fixture
def experiment(tmp_path):
    experiment = connected(tmp_path)
    steps.choose_plan(experiment, SessionPlan("Ours", (FormStep(AFTER),)))
    return experiment


def test_the_forms_that_are_shipped_ask_what_the_manual_says():
    names = [q.name for path in form_files(()).values() for q in load_form(path).questions]
    assert {"sleepiness", "motivation", "effort", "control", "strategy"} <= set(names)
    assert names.count("guess") == 2


def test_answers_survive_a_crash_and_text_stays_text(experiment):
    effort, control, strategy = AFTER.questions
    steps.take_step(experiment).answer(effort, 5)
    sheet = steps.take_step(again := restarted(experiment))
    assert sheet.next_question == 1
    sheet.answer(control, None)
    sheet.answer(strategy, '=SUM(1)\t"tennis"\nä')
    steps.finish_form(again, sheet)
    assert sheet.path.name == "sub-01_ses-01_task-after_run-01_beh.tsv" and not again.progress.step
    assert table(sheet.path) == [
        {"effort": "5", "control": "n/a", "strategy": "'=SUM(1)\\t''tennis''\\nä"}
    ]


def test_answers_go_with_their_session_and_their_subject(experiment, tmp_path):
    steps.finish_form(experiment, steps.take_step(experiment))
    assert next_session(experiment.session.path).session == "02"
    move_runs(experiment, path := experiment.session.path, replace(path, subject="02"))
    experiment.jobs.wait()
    assert [file.name[:6] for file in tmp_path.rglob("*_beh.*")] == ["sub-02"] * 2
    remove_subject(experiment, belongings(tmp_path, "02"))
    assert not list(tmp_path.rglob("*_beh.*"))


def test_a_form_of_the_first_format_opens_and_takes_only_its_numbers():
    grip, pain = (form := load_form(SAMPLE)).questions
    assert (form.answered_by, pain.options[-1], grip.understood(" 12,5")) == (
        "experimenter",
        10,
        12.5,
    )
    for typed in ("101", "strong", "nan"):
        with pytest.raises(BciguiError, match="from 0 to 100"):
            grip.understood(typed)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[0, 10]", "[0, 11]", "Question 2: A scale needs"),
        ('"number"', '"slider"', 'Question 1: Its kind is "slider"'),
        ('name = "pain"', 'name = "grip"', "a name of its own"),
        ('"experimenter"', '"doctor"', "answered_by"),
    ],
)
def test_a_bad_form_is_refused_with_the_place_and_the_cause(old, new, words, tmp_path):
    (file := tmp_path / "hand.toml").write_text(
        SAMPLE.read_text("utf-8").replace(old, new), "utf-8"
    )
    with pytest.raises(BciguiError, match=f'The form "hand.toml" cannot be used.*{words}'):
        load_form(file)
