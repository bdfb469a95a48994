from bcigui.eeg.intent import Press
from tests.paradigms.helpers import bare, play, trials


def test_the_task_waits_for_a_key_and_starts_with_it():
    machine = bare("mental-tasks")
    machine.press(Press(0.5, "left"))  # before the prompt
    machine.update(1.0)
    assert machine.update(100.0).prompt and not trials(machine.take_markers())
    machine.press(Press(100.25, "right"))
    (trial,) = trials(machine.take_markers())
    assert (trial.time, trial.duration, trial.label) == (100.25, 7.0, "S  1")
    assert (machine.intent.action, machine.intent.task) == ("imagine", "left")


def test_each_task_takes_each_place_once_in_three_runs():
    orders = []
    for run_index in range(3):
        machine = bare("mental-tasks", run_index=run_index)
        play(machine)
        orders.append([trial.details["task"] for trial in trials(machine.take_markers())])
    assert all(order == order[::-1] for order in orders)
    assert all(sorted(place) == ["left", "rest", "words"] for place in zip(*orders, strict=True))
