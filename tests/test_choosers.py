"""`bcigui.Speller` and `bcigui.Menu`, also on real EEG."""

from dataclasses import replace

import numpy as np
import pytest

import bcigui
from benchmarks import spelling


def test_a_model_keeps_its_answers_in_its_file_and_one_without_gets_the_default(model):
    assert model.answers.values.shape == (24, 5, 2)
    sides = model.answers.values[:, -1].argmax(axis=1)
    assert np.mean(sides == model.answers.labels) > 0.8
    assert bcigui.Speller(replace(model, answers=None)).question_time == 3.0


def test_the_members_are_as_promised(model):
    speller = bcigui.Speller(model, seed=0)
    assert (speller.awake, list(speller.question), speller.text) == (False, ["wake"], "")
    assert speller.pause_time >= 1 and 2 <= speller.question_time <= 4
    chosen = []
    while not speller.awake:
        row = np.where(np.array(model.classes) == speller.question["wake"], 1.0, -1.0)
        chosen += speller.answer([row] * round(25 * speller.question_time))
    assert chosen == ["wake"]
    assert {*"az09.,? \b", "sleep"} <= set(speller.question)
    assert set(speller.question.values()) == set(model.classes)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda model: bcigui.Menu(model, ["yes"]), "2 to 12 options"),
        (lambda model: bcigui.Menu(model, "yes"), "as a list"),
        (lambda model: bcigui.Menu(model, ["a", "a"]), "twice"),
        (lambda model: bcigui.Menu(model, ["a", "wake"]), "another name"),
        (lambda model: bcigui.Speller("model.bcigui"), "Give a model"),
        (
            lambda model: bcigui.Speller(replace(model, paradigm="d2", before_key=True)),
            "predicts key presses",
        ),
        (lambda model: bcigui.Speller(model).answer(np.ones((2, 50))), r"shape \(steps, 2\)"),
    ],
)
def test_bad_input_is_refused_in_words(model, make, words):
    with pytest.raises(bcigui.BciguiError, match=words):
        make(model)


def test_a_real_subject_spells_and_their_resting_eeg_says_nothing(real_data):
    runs = [bcigui.read_recording(p) for p in sorted(real_data.glob("imagery/S002*.edf"))]
    fold = spelling.fold_of(runs, runs[0], {"left": "T1", "right": "T2"})
    sentence = spelling.SENTENCES[0]
    n_right, seconds = spelling.spell(bcigui.Speller(fold.model, seed=0), fold, sentence, 0)
    assert n_right == len(sentence) and 60 * n_right / seconds > 3.5
    resting = spelling.decode(fold.model, bcigui.read_recording(real_data / "rest/S002R01.edf"))[1]
    assert spelling.at_rest(bcigui.Menu(fold.model, spelling.OPTIONS, 0), resting, 2, 0)[1] <= 4
