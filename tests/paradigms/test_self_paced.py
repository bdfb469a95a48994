import pytest

from bcigui.eeg.intent import Press
from tests.helpers import summary
from tests.paradigms.helpers import bare, trials


def type_keys(machine, keys, updating=True):
    for time, hand in keys:
        machine.press(Press(time, hand))
        if updating:
            machine.update(time + 0.01)
    return machine.update(keys[-1][0] + 0.3)


@pytest.mark.parametrize("updating", [True, False])
def test_only_lone_keys_become_trials(updating):
    machine = bare("typing")
    both_hands = [(3.0, "left"), (3.05, "right")]
    held = [(5 + index / 30, "right") for index in range(20)]
    type_keys(
        machine, [(1.0, "left"), *both_hands, *held, (7.0, "right"), (8.0, "right")], updating
    )
    found = [(trial.time, trial.label, trial.visible) for trial in trials(machine.take_markers())]
    assert found == [(1.0, "S  1", False), (7.0, "S  2", False), (8.0, "S  2", False)]
    assert summary(machine)["n_stray"] == 22


def test_keys_outside_the_trials_are_ignored():
    machine = bare("typing", countdown=1)
    type_keys(machine, [(0.5, "left")])
    machine.update(1.1)
    type_keys(machine, [(0.95, "left")])  # pressed in the countdown, handled after it
    machine.press(Press(2.0, "left"))
    machine.pause(2.05)
    type_keys(machine, [(3.0, "left")])
    machine.resume(4.0)
    machine.update(5.0)
    type_keys(machine, [(6.0, "right")])
    assert [trial.time for trial in trials(machine.take_markers())] == [6.0]


@pytest.mark.parametrize(
    ("pace", "hands", "hint"),
    [
        (2.0, ["left", "right"] * 4, ""),
        (1.0, ["left", "right"] * 4, "A little slower"),
        (3.0, ["left", "right"] * 4, "A little faster"),
        (2.0, ["right"] * 8, "More with the left hand"),
        (2.0, ["left"] * 8, "More with the right hand"),
    ],
)
def test_hints_of_pace_and_balance(pace, hands, hint):
    keys = [(pace * (index + 1), hand) for index, hand in enumerate(hands)]
    assert type_keys(bare("typing"), keys).hint == hint
