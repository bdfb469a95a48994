import pytest

from bcigui.eeg.intent import Press
from bcigui.paradigms import codes
from bcigui.paradigms.scenes import D2Result
from tests.helpers import summary
from tests.paradigms.helpers import bare, labelled, play, trials


def await_stimulus(machine):
    play(machine, until=lambda machine: machine.intent.action == "react")
    return machine.intent


def test_the_target_is_a_d_with_two_bars_and_the_interval_is_the_papers():
    machine = bare("d2")
    play(machine, step=0.1)
    markers = machine.take_markers()
    stimuli, answers = labelled(markers, codes.D2_TARGET, codes.D2_NON_TARGET), trials(markers)
    for shown, answer in zip(stimuli, answers, strict=True):
        name = answer.details["stimulus"]
        is_target = name[0] == "d" and name.count("1") == 2
        assert is_target == (shown.label == codes.D2_TARGET) == (answer.label == "S  2")
    assert all(1.25 <= b.time - a.time <= 1.75 for a, b in zip(answers, stimuli[1:], strict=False))
    assert summary(machine)["response_time"] == pytest.approx(0.5)


def test_a_wrong_key_is_a_trial_of_its_hand_and_counts_from_the_presented_frame():
    machine = bare("d2")
    intent = await_stimulus(machine)
    machine.presented(intent.since + 0.06)
    machine.presented(intent.since + 0.08)
    wrong = "left" if intent.task == "right" else "right"
    machine.press(Press(intent.since + 0.46, wrong))
    machine.press(Press(intent.since + 0.48, intent.task))
    (trial,) = trials(machine.take_markers())
    assert trial.time == intent.since + 0.46
    assert trial.details["task"] == trial.details["response"] == wrong
    assert (trial.details["correct"], trial.details["response_time"]) == (0, 0.4)
    assert machine.update(intent.since + 0.5) == D2Result("400 ms", False)


@pytest.mark.parametrize(
    ("delay", "code", "text"),
    [
        (None, codes.EARLY_PRESS, "Too early"),
        (0.06, codes.EARLY_PRESS, "Too early"),
        (2.05, codes.NO_RESPONSE, "Too slow"),
    ],
)
def test_a_guess_or_a_time_out_is_no_trial_and_is_made_up_for(delay, code, text):
    machine = bare("d2", trials_per_class=3)
    now = 0.2 if delay is None else await_stimulus(machine).since + delay
    machine.press(Press(now, "left"))
    assert machine.update(now) == D2Result(text, False)
    markers = machine.take_markers()
    assert labelled(markers, code) and not trials(markers)
    play(machine, now)
    assert machine.progress() == {"left": (3, 3), "right": (3, 3)}
