import pytest

from bcigui.eeg.intent import Press
from bcigui.errors import BciguiError
from bcigui.paradigms import codes
from bcigui.paradigms.feedback.steering import TimedOutput
from tests.helpers import summary
from tests.paradigms.helpers import bare, labelled, play, scores_for, steer

CLASSES = ("right", "left")  # a model may have them in either order


@pytest.mark.parametrize("delay", [0.0, 0.5])
def test_the_last_output_before_the_lead_counts_however_late_it_arrives(delay):
    machine = bare("typing", CLASSES)
    for step in range(100):
        now = 0.04 * step
        sampled = now - delay
        scores = scores_for("left" if 1.86 < sampled <= 1.9 else "right", CLASSES)
        machine.control.put(TimedOutput(sampled, scores))
        if step == 50:
            machine.press(Press(2.0, "left"))
        machine.update(now)
    result = summary(machine)
    assert result["outcomes"] == [
        {
            "time": 2.0,
            "target": "left",
            "predicted": "left",
            "void": "",
            "hit": True,
            "retuned": False,
            "rebiased": False,
        }
    ]
    assert (result["n_trials"], result["hits"], result["hit_rate"]) == (1, 1, 1.0)
    assert result["bits_per_minute"] == pytest.approx(60 / 2.12)


def test_a_key_without_a_fresh_output_is_not_scored():
    machine = bare("typing", CLASSES)
    machine.control.put(TimedOutput(0.5, scores_for("left", CLASSES)))
    machine.press(Press(2.0, "left"))
    machine.update(2.2)
    machine.abort(2.3)
    assert labelled(machine.take_markers(), codes.NO_PREDICTION)
    assert (summary(machine)["n_trials"], summary(machine)["n_unscored"]) == (0, 1)


@pytest.mark.parametrize("name", ["typing", "d2"])
def test_the_predicted_hand_builds_up_and_holds_without_data(name):
    machine = bare(name, CLASSES)
    frames = play(machine, stop=0.5, step=0.02, scores=lambda _: scores_for("left", CLASSES))
    values = [scene.prediction.value for _, scene in frames]
    assert values == sorted(values, reverse=True) and values[0] > -0.3 and values[-1] < -0.95
    assert steer(machine, 0.6, None).prediction.value == values[-1]


def test_a_model_of_other_classes_is_refused():
    with pytest.raises(BciguiError, match="left and foot"):
        bare("d2", ("left", "foot"))
