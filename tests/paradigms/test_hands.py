import pytest

from bcigui.eeg.intent import Press
from bcigui.errors import BciguiError
from bcigui.paradigms import codes
from tests.paradigms.helpers import bare, labelled, play, scores_for

CLASSES = ("right", "left")  # a model may have them in either order


@pytest.mark.parametrize("delay", [0.0, 0.5])
def test_the_last_output_before_the_lead_counts_however_late_it_arrives(delay):
    machine = bare("typing", CLASSES)
    for step in range(100):
        now = 0.04 * step
        sampled = now - delay
        machine.observe(sampled, scores_for("left" if 1.86 < sampled <= 1.9 else "right", CLASSES))
        if step == 50:
            machine.press(Press(2.0, "left"))
        machine.update(now)
    summary = machine.summary()
    assert summary["outcomes"] == [
        {"time": 2.0, "target": "left", "predicted": "left", "void": "", "hit": True}
    ]
    assert (summary["n_trials"], summary["hits"], summary["hit_rate"]) == (1, 1, 1.0)
    assert summary["bits_per_minute"] == pytest.approx(60 / 2.12)


def test_a_key_without_a_fresh_output_is_not_scored():
    machine = bare("typing", CLASSES)
    machine.observe(0.5, scores_for("left", CLASSES))
    machine.press(Press(2.0, "left"))
    machine.update(2.2)
    machine.abort(2.3)
    assert labelled(machine.take_markers(), codes.NO_PREDICTION)
    assert (machine.summary()["n_trials"], machine.summary()["n_unscored"]) == (0, 1)


@pytest.mark.parametrize("name", ["typing", "d2"])
def test_the_predicted_hand_builds_up_and_holds_without_data(name):
    machine = bare(name, CLASSES)
    frames = play(machine, stop=0.5, step=0.02, scores=lambda _: scores_for("left", CLASSES))
    values = [scene.prediction.value for _, scene in frames]
    assert values == sorted(values, reverse=True) and values[0] > -0.3 and values[-1] < -0.95
    assert machine.update(0.6, None).prediction.value == values[-1]


def test_a_model_of_other_classes_is_refused():
    with pytest.raises(BciguiError, match="left and foot"):
        bare("d2", ("left", "foot"))
