"""The speller's and the menu's course, with scores that are made up."""

import numpy as np
import pytest

from bcigui.eeg.run_record import RunRecord
from bcigui.paradigms import codes
from bcigui.paradigms.scenes import Options
from tests.paradigms.helpers import BARE, build, labelled, play, scores_for

FOUR = ("left", "right", "hands", "tongue")


def task(name, classes=None, **settings):
    return build(name, classes, **{**BARE, "guided_questions": 0, **settings})


def until(machine, condition, start=0.0, **more):
    """Return the last time and scene."""
    return play(machine, start, step=0.04, until=condition, **more)[-1]


def test_the_practice_adds_the_signs_by_steps_and_counts_for_nothing():
    machine = task("speller", mode="copy", guided_questions=4)
    frames = play(machine, step=0.04, until=lambda m: m.status == "instructions")
    grids = [scene for _, scene in frames if isinstance(scene, Options)]
    n_signs = [sum(bool(option.side) for option in grid.options) for grid in grids if grid.cue]
    assert list(dict.fromkeys(n_signs)) == [1, 45]
    assert [option.progress for option in grids[-1].options if option.marked] == [1.0]
    labels = [marker.label for marker in machine.take_markers()]
    assert labels.count(codes.PRACTICE) == 4
    assert set(labels) == {codes.RUN_START, codes.TUNING, codes.PRACTICE}
    assert not machine.take_ended_trials() and not machine.board.trials
    assert machine.details()["seconds"] == machine.details()["n_questions"] == 0
    fresh = task("speller").chooser
    assert (machine.chooser.question, machine.chooser.progress) == (fresh.question, fresh.progress)


def test_the_practice_goes_on_after_a_pause_and_can_be_skipped():
    machine = task("menu", guided_questions=4)
    now, _ = until(machine, lambda m: m.intent.task)
    machine.pause(now)
    machine.resume(now)
    assert machine.status == "practice" and not machine.can_wake
    machine.skip(now)
    now, scene = until(machine, lambda m: m.steering, now)
    assert not scene.caption and [option.label for option in scene.options] == ["Wake"]


def test_a_pause_leads_to_standby_where_rest_says_nothing():
    machine, rng = task("menu", options="Yes\nNo"), np.random.default_rng(0)
    now, _ = until(machine, lambda m: m.is_awake)
    machine.pause(now)
    machine.resume(now)
    assert labelled(machine.take_markers(), codes.ASLEEP)[0].details == {"by": "pause"}
    play(machine, now, now + 120, 0.04, lambda m: np.array([-1, 1]) * (0.8 + rng.normal()))
    assert not machine.is_awake and not machine.text


def test_waking_by_the_experimenter_is_an_event_and_a_deviation():
    machine = task("speller", mode="copy")
    now, _ = until(machine, lambda m: m.steering)
    assert "woken" not in machine.result(RunRecord()).deviations
    machine.wake(now)
    machine.wake(now)
    assert [m.details for m in labelled(machine.take_markers(), codes.AWAKE)] == [
        {"by": "experimenter"}
    ]
    record = machine.result(RunRecord())
    assert machine.is_awake and "woken" in record.deviations
    assert (record.details["n_wakings"], record.details["n_woken"]) == (0, 1)


@pytest.mark.parametrize(("mode", "index"), [("copy", 1), ("free", None)])
def test_copying_marks_the_first_wrong_letter(mode, index):
    def wanting_tea(machine):
        question, text = machine.chooser.question, machine.text
        letter = "tea "[len(text)] if "tea".startswith(text) else "\b"
        return scores_for(question.get(letter) or question["wake"], machine.classes)

    machine = task("speller", mode=mode, text="to")
    _, scene = until(machine, lambda m: m.text == "tea", scores=wanting_tea)
    assert (scene.written, scene.first_wrong) == ("tea", index)


def test_four_classes_copy_a_text_and_give_commands_in_their_order():
    speller, menu = task("speller", FOUR, mode="copy", text="hi"), task("menu", FOUR)
    until(speller, lambda m: m.finished)
    assert speller.text == "hi" and not speller.result(RunRecord()).deviations
    _, scene = until(menu, lambda m: m.text.count("\n") == 3)
    assert scene.commands == ("2. Food", "3. Toilet", "4. I am in pain")
