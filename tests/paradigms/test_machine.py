"""What holds for every paradigm."""

import json
import math
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bcigui.eeg.events import TRIAL_END, VOID, label_key
from bcigui.eeg.intent import Press
from bcigui.paradigms import codes
from bcigui.paradigms.catalogue import CALIBRATIONS
from bcigui.paradigms.scenes import Countdown, Message
from tests.helpers import summary
from tests.paradigms.helpers import bare, build, labelled, play, steer, trials, willing

SHORT = {
    "imagery": {"trials_per_class": 2},
    "typing": {"presses": 6},
    "d2": {"trials_per_class": 3},
    "mental-tasks": {},
    "cursor": {"trials": 6},
}
every_paradigm = pytest.mark.parametrize("name", SHORT)


def imagining(machine):
    return machine.intent.action == "imagine"


@every_paradigm
def test_a_default_run_has_its_trials_and_about_its_estimated_duration(name):
    machine = build(name)
    frames = play(machine, step=0.1)
    markers = machine.take_markers()
    assert machine.finished and not machine.aborted
    assert len(trials(markers)) == len(labelled(markers, TRIAL_END)) == machine.protocol.n_trials
    assert len(set(Counter(marker.label for marker in trials(markers)).values())) == 1
    assert all(done == total for done, total in machine.progress().values())
    assert 0.78 < frames[-1][0] / machine.protocol.duration < 1.02
    assert all(int(label_key(m.label)) >= 10 for m in markers if m not in trials(markers))
    assert json.loads(json.dumps(summary(machine), allow_nan=False)) == summary(machine)
    assert all(isinstance(text, str) for pair in machine.statistics() for text in pair)
    json.dumps([marker.details for marker in markers], allow_nan=False)


@pytest.mark.parametrize("name", CALIBRATIONS)
def test_practice_comes_in_the_first_run_only_and_makes_no_trials(name):
    first, second = (build(name, run_index=index, **SHORT[name]) for index in (0, 1))
    frames = play(first)
    play(second)
    markers = first.take_markers()
    practice = labelled(markers, codes.PRACTICE)
    assert len(practice) == first.protocol.practice_trials
    assert practice[-1].time < trials(markers)[0].time
    assert len(trials(markers)) == 6
    captioned = [now for now, scene in frames if scene.caption == "Practice"]
    assert captioned[0] < practice[0].time and captioned[-1] < trials(markers)[0].time
    assert not labelled(second.take_markers(), codes.PRACTICE)


@pytest.mark.parametrize("name", CALIBRATIONS)
def test_onsets_do_not_depend_on_the_step(name):
    def onsets(step):
        machine = bare(name, **SHORT[name])
        play(machine, step=step)
        return [marker.time for marker in trials(machine.take_markers())]

    assert onsets(0.1) == pytest.approx(onsets(1 / 60), abs=1e-9)


def test_a_stall_delays_cues_instead_of_marking_them_unseen():
    machine = bare("imagery")
    assert machine.update(60.0).cue
    assert [marker.time for marker in trials(machine.take_markers())] == [60.0]


def test_seed_and_run_decide_the_order():
    def order(**which):
        machine = build("imagery", trials_per_class=5, **which)
        play(machine, step=0.4)
        return [marker.label for marker in trials(machine.take_markers())]

    assert order(seed=1) == order(seed=1) != order(seed=2) != order(seed=2, run_index=1)


def test_instructions_and_breaks_can_be_skipped_but_trials_cannot():
    machine = build("imagery", practice_trials=0, break_every=1, break_text="Pausa")
    assert machine.update(0.0).text == machine.protocol.instructions
    machine.skip(1.0)
    assert machine.update(1.0) == Countdown(3)
    now, cue = play(machine, 1.0, until=imagining)[-1]
    machine.skip(now)
    assert machine.update(now) == cue
    now, scene = play(machine, now, until=lambda machine: machine.can_skip)[-1]
    assert scene.text == "Pausa"
    machine.skip(now)
    assert machine.update(now) == Countdown(3)


@pytest.mark.parametrize("name", ["imagery", "mental-tasks", "cursor"])
def test_a_paused_trial_is_void_and_comes_again_after_a_countdown(name):
    machine = bare(name, countdown=2, **SHORT[name])
    now, _ = play(machine, until=imagining)[-1]
    machine.presented(now + 0.01)
    machine.pause(now, "The amplifier is silent.")
    markers = machine.take_markers()
    assert labelled(markers, VOID)[0].time >= now + 0.01
    assert machine.paused and machine.intent.action == "rest"
    assert machine.update(500.0) == Message(machine.protocol.pause_text)
    machine.resume(500.0)
    assert play(machine, 500.0)[0][1] == Countdown(2)
    repeated = trials(machine.take_markers())
    assert len(repeated) == 6 and repeated[0].label == trials(markers)[0].label


@pytest.mark.parametrize("in_trial", [False, True])
def test_abort_voids_only_a_trial_that_has_begun(in_trial):
    machine = bare("imagery")
    now = play(machine, until=imagining)[-1][0] if in_trial else 0.5
    machine.abort(now)
    markers = machine.take_markers()
    assert len(labelled(markers, VOID)) == in_trial
    assert markers[-1].label == codes.RUN_ABORTED
    assert machine.finished and summary(machine)["aborted"]


def test_an_interrupted_practice_trial_voids_nothing():
    machine = bare("imagery", practice_trials=2)
    machine.pause(play(machine, until=imagining)[-1][0])
    assert not labelled(machine.take_markers(), VOID)


def test_the_intent_is_the_same_object_until_it_changes():
    machine = bare("typing", presses=20)
    intent = machine.intent
    play(machine, stop=20.0)
    assert machine.intent is intent and (intent.action, intent.pace) == ("type", 2.0)


ACTIONS = st.sampled_from(["pause", "resume", "resume", "skip", "left", "right", "wait"])


@every_paradigm
@given(st.lists(st.tuples(ACTIONS, st.floats(0, 3)), max_size=40))
def test_whatever_happens_each_trial_ends_once_or_is_void(name, actions):
    machine, now = bare(name, countdown=1, break_every=4, **SHORT[name]), 0.0
    for action, wait in actions:
        now += wait
        if action in ("left", "right"):
            machine.press(Press(now, action))
        elif action != "wait":
            getattr(machine, action)(now)
        steer(machine, now, willing(machine))
    machine.resume(now)
    play(machine, now, step=0.25)
    markers = machine.take_markers()
    story = [m for m in markers if m in trials(markers) or m.label in (VOID, TRIAL_END)]
    assert story == sorted(story, key=lambda marker: marker.time)
    assert story[::2] == trials(markers) and len(story) % 2 == 0
    assert len(labelled(story, TRIAL_END)) == 6
    assert all(math.isfinite(marker.time) for marker in markers)
