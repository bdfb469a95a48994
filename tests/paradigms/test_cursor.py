import math

import numpy as np
import pytest

from bcigui.analysis.skill.assessment import bits_per_trial
from bcigui.eeg.events import TRIAL_END, VOID
from bcigui.paradigms import codes
from bcigui.paradigms.catalogue import calibration_of
from bcigui.paradigms.description import ModelInfo
from bcigui.paradigms.feedback.cursor import CURSOR, CursorProtocol
from bcigui.paradigms.feedback.steering import Steering, Tuning, assign_places
from tests.helpers import summary
from tests.paradigms.helpers import bare, build, labelled, play, scores_for, steer, trials

THREE = ("foot", "left", "right")
FOUR = ("left", "right", "foot", "hands")


def pushing(u):
    return lambda _: np.array([-u, u])


@pytest.mark.parametrize(
    ("classes", "places"),
    [
        (("right", "left"), ("right", "left")),
        (("left", "foot"), ("left", "right")),
        (("right", "foot"), ("right", "left")),
        (THREE, ("down", "left", "right")),
        (("rest", "left", "words"), ("right", "left", "down")),
        (("foot", "tongue", "idle"), ("down", "left", "right")),
        (FOUR, ("left", "right", "down", "up")),
        (("left", "right", "foot", "tongue"), ("left", "right", "down", "up")),
        (("left", "rest", "hands", "tongue"), ("left", "down", "up", "right")),
    ],
)
def test_classes_find_their_places(classes, places):
    assert assign_places(classes) == places


@pytest.mark.parametrize(
    ("rate", "n", "bits"), [(1, 2, 1), (0.9, 2, 0.531), (0.8, 3, 0.663), (0.5, 2, 0), (0.1, 3, 0)]
)
def test_wolpaws_bits(rate, n, bits):
    assert bits_per_trial(rate, n) == pytest.approx(bits, abs=1e-3)


@pytest.mark.parametrize("classes", [("right", "left"), THREE, FOUR])
def test_a_perfect_subject_hits_every_target_in_the_travel_time(classes):
    machine = bare("cursor", classes, trials=12, break_every=5)
    play(machine, step=0.02)
    result = summary(machine)
    assert (result["n_trials"], result["hits"], result["hit_rate"]) == (12, 12, 1.0)
    expected = math.log2(len(classes)) * 60 / (2 + 1 + 1.5 + 1)
    assert result["bits_per_minute"] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("control", ["rate", "position"])
@pytest.mark.parametrize("classes", [("left", "right"), THREE, FOUR])
def test_an_output_that_ignores_the_targets_is_at_chance(classes, control):
    machine = bare("cursor", classes, trials=12, control=control)
    play(machine, step=0.1, scores=lambda _: 0.1 * scores_for("left", classes))
    assert summary(machine)["hit_rate"] == 1 / len(classes)
    assert summary(machine)["bits_per_minute"] == 0


def test_position_control_arms_only_near_the_centre():
    machine = bare("cursor", control="position")
    scene = play(machine, stop=4.0, scores=pushing(2))[-1][1]
    assert scene.position == (1, 0) and not scene.active and not summary(machine)["n_trials"]
    play(machine, 4.0, 4.5, step=0.1, scores=pushing(-2))
    assert summary(machine)["outcomes"][0]["predicted"] == "left"


def test_motion_is_smooth_although_scores_step():
    machine = bare("cursor", mode="free", control="position")
    machine.tuning = Tuning(smoothing=0)
    ramp = [np.array([-1, 1]) * (frame / 60 // 0.04) / 50 for frame in range(1, 90)]
    xs = [steer(machine, (n + 1) / 60, scores).position[0] for n, scores in enumerate(ramp)]
    assert np.diff(xs)[5:].min() > 0 and np.diff(xs).max() < 0.015


@pytest.mark.parametrize("scores", [None, np.array([np.nan, np.nan])])
def test_the_cursor_holds_still_without_fresh_data(scores):
    machine = bare("cursor", mode="free")
    position = play(machine, stop=0.5, scores=pushing(1))[-1][1].position
    assert play(machine, 0.5, 2.0, scores=lambda _: scores)[-1][1].position == position
    assert steer(machine, 2.1, np.array([-1, 1])).position[0] > position[0]


def test_tuning_acts_in_mid_run_and_is_recorded():
    machine = bare("cursor", mode="free", control="position")
    assert play(machine, stop=2, scores=pushing(0.1))[-1][1].position[0] == pytest.approx(0.1)
    machine.tuning = Tuning(gain=2, bias=-0.3)
    assert play(machine, 2, 4, scores=pushing(0.1))[-1][1].position[0] == pytest.approx(-0.4)
    assert [m.details["gain"] for m in labelled(machine.take_markers(), codes.TUNING)] == [1, 2]


@pytest.mark.parametrize(("classes", "y"), [(FOUR, -0.5), (THREE, 0), (("left", "right"), 0)])
def test_the_vertical_bias_pushes_up_among_four_targets_only(classes, y):
    machine = bare("cursor", classes, mode="free", control="position")
    machine.tuning = Tuning(vertical_bias=0.5)
    scene = play(machine, stop=2, scores=lambda _: np.zeros(len(classes)))[-1][1]
    assert scene.position == pytest.approx((0, y))


@pytest.mark.parametrize("classes", [("left", "right"), THREE, FOUR])
def test_an_average_trial_steers_with_1_and_a_lab_task_gets_its_scores(classes):
    steering = Steering(classes)
    for name in classes:
        steering.follow(scores := scores_for(name, classes), Tuning(), elapsed=10)
        assert math.hypot(*steering.vector) == pytest.approx(1)
        assert [*steering.scores(Tuning()).values()] == pytest.approx(scores)


def test_free_play_has_no_trials_and_ends_at_its_time_limit():
    machine = bare("cursor", mode="free", time_limit=10.0)
    frames = play(machine, scores=pushing(1))
    assert [target.state for target in frames[100][1].targets] == ["idle", "cued"]
    assert frames[-1][0] == pytest.approx(15, abs=0.06) and not trials(machine.take_markers())


def test_classes_without_a_code_are_marked_by_name():
    machine = bare("cursor", ("tongue", "song"), trials=2)
    frames = play(machine)
    assert [target.label for target in frames[0][1].targets] == ["Tongue", "song"]
    assert len(labelled(machine.take_markers(), "tongue", "song")) == 2


def test_targets_follow_cues_from_the_first_moment_and_without_breaks():
    machine = build("cursor", mode="cues")
    cues = [("left" if index % 3 else "right", 8.25 * index) for index in range(25)]
    for name, time in cues:
        machine.cue(name, time)
        machine.cue("rest", time + 4.1)
    play(machine, -0.05, 210.0)
    machine.abort(210.0)
    found = [(trial.details["task"], trial.time) for trial in trials(machine.take_markers())]
    assert found == cues
    assert summary(machine)["hits"] == 25 and not machine.aborted


@pytest.mark.parametrize(("gap", "ending"), [(0.5, VOID), (1.8, TRIAL_END), (3.0, TRIAL_END)])
@pytest.mark.parametrize("lateness", [0.0, 0.3])
def test_a_cue_that_comes_too_soon_ends_the_trial_before_it(gap, ending, lateness):
    machine = bare("cursor", mode="cues")
    machine.cue("left", 1.0)
    play(machine, stop=1.0 + gap + lateness)
    machine.cue("right", 1.0 + gap)
    machine.tuning = Tuning(gain=1.5)  # a later marker must not move the trial's end
    play(machine, 1.0 + gap + lateness, 12.0)
    story = labelled(machine.take_markers(), "S  1", "S  2", VOID, TRIAL_END)
    assert [marker.label for marker in story] == ["S  1", ending, "S  2", TRIAL_END]
    assert story[1].time < story[2].time == 1.0 + gap
    assert summary(machine)["hit_rate"] == 1


def test_the_standard_instructions_suit_the_model_and_the_lab_s_own_stay():
    tasks = ModelInfo(("rest", "words"), "mental-tasks", calibration_of("mental-tasks"))
    for_tasks = CURSOR.suited(CursorProtocol(), tasks, "lsl")
    assert "limb" not in for_tasks.instructions
    for_hands = CURSOR.suited(for_tasks, ModelInfo(("left", "right")), "lsl")
    assert "do not picture it" in for_hands.instructions
    own = CursorProtocol(instructions="Bitte lenken.")
    assert CURSOR.suited(own, tasks, "lsl") == own
