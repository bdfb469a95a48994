"""The attempt task: what is detected, what counts, and what a stimulator must not reach."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import bcigui
from bcigui.analysis.skill.assessment import assess_runs
from bcigui.analysis.skill.chance import detection_limit
from bcigui.eeg.events import ELECTRODE_FAILED, SWAMPED
from bcigui.errors import BciguiError
from bcigui.paradigms import codes
from bcigui.paradigms.scenes import Limb
from bcigui.paradigms.session_plan import RunStep
from bcigui.session.study.export import study_rows
from bcigui.session.study.table import read_study
from bcigui.sources.simulator.subject import SimulatedSubject
from bcigui.storage.study.run_records import read_run
from tests.design.helpers import BRIEF, design_of, designed, enrolled, step
from tests.helpers import assert_replays_exactly, connected, finish, frame, play, play_until, short

ATTEMPTS = short("attempt", trials=20, **BRIEF)


class Stimulated(SimulatedSubject):
    """From a movement's start until 0.3 s after it, pulses of 20 mV; they leave an offset."""

    machine, until, offset = None, 0.0, 0.0

    def read(self, timeout):
        chunk = super().read(timeout)
        if self.machine and self.machine.wants_device:
            self.until, self.offset = self.now() + 0.3, self.offset + 20
        pulses = 2e4 * (np.arange(chunk.data.shape[1]) % 7 == 0) * (self.now() < self.until)
        gains = np.linspace(-1, 1, len(chunk.data))[:, None]
        return replace(chunk, data=chunk.data + (gains * (pulses + self.offset)).astype("f4"))


def test_attempts_move_the_limb_and_rest_trials_never_do(attempt_model, tmp_path):
    experiment = connected(tmp_path, attempt_model, "adapt", seed=2)
    run, moved_in = experiment.start_feedback(replace(ATTEMPTS, false_rate=50)), []
    while not run.machine.finished:
        scene = frame(experiment)
        assert run.machine.wants_device == (isinstance(scene, Limb) and scene.is_moving)
        moved_in += [run.machine.board.trials[-1].label] if run.machine.wants_device else []
    tiles = dict(run.machine.statistics())
    record = read_run(finish(experiment, run))
    (detected, n_attempts), (false, n_rest) = assess_runs([record]).detections
    assert (n_attempts, n_rest) == (16, 4) and detected >= 14 and set(moved_in) == {"right"}
    assert (tiles["Detections"], tiles["False detections"]) == (
        f"{detected} of 16",
        f"{false} of 4",
    )
    labels = [event.label for event in bcigui.read_recording(run.path).events]
    assert (labels.count(codes.DETECTED), labels.count(SWAMPED)) == (detected + false, detected)
    (row,) = study_rows(read_study(tmp_path))
    assert (row["detection_rate"], row["false_detection_rate"]) == (detected / 16, false / 4)


def test_a_subject_without_a_signal_is_at_chance_however_often_it_fires(attempt_model, tmp_path):
    experiment = connected(tmp_path, attempt_model, "adapt", profile="none", seed=3)
    path = finish(experiment, experiment.start_feedback(replace(ATTEMPTS, false_rate=50)))
    assert not assess_runs([read_run(path)]).above_chance


@pytest.mark.parametrize(
    ("n_attempts", "n_rest", "n_fired"), [(32, 8, 20), (16, 4, 16), (80, 20, 9)]
)
def test_the_chance_limit_is_fishers(n_attempts, n_rest, n_fired):
    from scipy.stats import fisher_exact

    limit = detection_limit(n_attempts, n_rest, n_fired, 0.01)
    for k in range(max(0, n_fired - n_rest), min(n_attempts, n_fired) + 1):
        table = [[k, n_attempts - k], [n_fired - k, n_rest - n_fired + k]]
        accuracy = (k / n_attempts + 1 - (n_fired - k) / n_rest) / 2
        assert (accuracy > limit + 1e-9) == (fisher_exact(table, "greater").pvalue <= 0.01)


@pytest.mark.parametrize("learner", ["adapt", "learn"])
def test_a_stimulator_is_not_decoded_learned_or_blamed(learner, attempt_model, tmp_path):
    experiment = connected(tmp_path / "a", attempt_model, learner, Stimulated, seed=4)
    run = experiment.start_feedback(ATTEMPTS)
    experiment.connection.acquisition.source.machine = run.machine
    play_until(experiment, lambda: run.machine.n_done == 12)
    shutil.copytree(tmp_path / "a", tmp_path / "killed")
    record = read_run(finish(experiment, run))
    recording = bcigui.read_recording(run.path)
    assert np.abs(recording.data).max() > 1e4  # the recording keeps what the amplifier gave
    assert not any(event.label == ELECTRODE_FAILED for event in recording.events)
    assert not any(trial.void for trial in record.trials)
    assert record.deviations == ("other_subject",)  # the model is from another study
    detected, false = assess_runs([record]).detection_rates
    assert detected >= 0.8 and false <= 0.25 and not experiment.decoder.decoder.warnings
    assert_replays_exactly(run.path)
    killed = connected(tmp_path / "killed")
    killed.begin()
    killed.jobs.wait()
    (row,) = study_rows(read_study(tmp_path / "killed"))
    assert row["n_trials"] >= 6 and row["detection_rate"] >= 0.8


def test_sham_moves_the_limb_as_a_donors_did_and_the_own_result_is_chance(attempt_model, tmp_path):
    plan = RunStep(ATTEMPTS, learner="adapt")
    experiment = designed(tmp_path, design_of(plan, kinds=("real", "sham", "none")))
    step(enrolled(experiment, "01", "real", attempt_model))
    sham = step(enrolled(experiment, "02", "sham", attempt_model, "none"))
    none = step(enrolled(experiment, "03", "none", attempt_model))
    real, fooled, unseen = study_rows(read_study(tmp_path))
    assert [row["above_chance"] for row in (real, fooled, unseen)] == [True, False, True]
    assert fooled["shown_hit_rate"] > 0.8
    counts = [
        sum(event.label == SWAMPED for event in bcigui.read_recording(path).events)
        for path in (sham, none)
    ]
    assert counts[0] >= 12 and counts[1] == 0


def test_sham_moves_as_often_whatever_the_subjects_own_model(attempt_model, tmp_path):
    experiment = designed(tmp_path, design_of(RunStep(ATTEMPTS, learner="keep")))
    known = attempt_model.answers
    never = replace(attempt_model, answers=replace(known, values=known.values + 50))
    step(enrolled(experiment, "01", "real", attempt_model))
    record = read_run(step(enrolled(experiment, "02", "sham", never)))
    assert sum(trial.hit for trial in record.shown if trial.label == "right") >= 12


def test_a_pause_does_not_take_back_a_false_detection(attempt_model, tmp_path):
    known = attempt_model.answers
    always = replace(attempt_model, answers=replace(known, values=known.values - 50))
    experiment = connected(tmp_path, always)
    run = experiment.start_feedback(replace(ATTEMPTS, trials=5))
    play_until(experiment, lambda: run.machine.cued_class == "rest")
    play(experiment, 2)
    experiment.pause()
    assert dict(run.machine.statistics())["False detections"] == "1 of 1"


def test_a_model_of_two_hands_is_refused(model, tmp_path):
    with pytest.raises(BciguiError):
        connected(tmp_path, model).start_feedback(ATTEMPTS)
