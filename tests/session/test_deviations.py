"""Whatever could have made a number better is in the record, and reaches the study's table."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bcigui
from bcigui.analysis.skill.assessment import FEEDBACK, WATCHED, assess
from bcigui.analysis.skill.wording import DEVIATIONS
from bcigui.cli.main import main
from bcigui.decoding.history import History
from bcigui.eeg.events import Trial
from bcigui.eeg.run_record import RunRecord
from bcigui.eeg.streaming import Chunk
from bcigui.paradigms.feedback.steering import Tuning
from bcigui.paradigms.session_plan import RunStep, SessionPlan
from bcigui.session.files.entries import read_entry
from bcigui.session.runs.run import SILENT
from bcigui.session.study import steps
from bcigui.session.study.subject import ModelInUse
from bcigui.session.study.table import read_study
from bcigui.sources.brainflow_board import BoardSettings, open_board
from bcigui.sources.replay import Replay
from bcigui.sources.simulator.head import make_cap
from bcigui.storage.bids.own_sidecar import update_run
from bcigui.storage.bids.paths import SessionPath, sidecar
from bcigui.storage.recording.recorder import Recorder
from bcigui.storage.study.run_records import read_run, record_to_json
from tests.helpers import (
    assert_replays_exactly,
    background,
    command_json,
    connected,
    finish,
    frame,
    play,
    play_until,
    restarted,
    short,
    unique,
)

pytestmark = pytest.mark.usefixtures("no_process")
BRISK = {
    "instructions_time": 0,
    "countdown": 0,
    "end_time": 0,
    "blank_time": 0.3,
    "result_time": 0.1,
}
HANDS = ("left", "right")


def cursor(**changes):
    return short("cursor", **BRISK | changes)


@pytest.fixture
def model(model):
    """It names no subject, so that it is not another study's."""
    return replace(model, history=replace(model.history, person=None))


@pytest.fixture
def study(tmp_path, capsys):
    def read(*flags):
        assert main(["study", str(tmp_path), "--json", *map(str, flags)]) == 0
        return json.loads(capsys.readouterr().out)

    return read


@pytest.fixture
def write_run(tmp_path):
    """Records a run of real EEG with that many hits."""

    def write(hits, n=40, task="cursor", subject="01", **about):
        trials = [Trial(HANDS[i % 2], HANDS[(i + (i >= hits)) % 2]) for i in range(n)]
        record = RunRecord(
            "feedback", task, classes=HANDS, subject=subject, source_kind="lsl", learner="adapt",
            completed=True, n_trials=n, n_void=0, trials=tuple(trials), bits_per_minute=1.0,
        )  # fmt: skip
        stored = record_to_json(replace(record, **about))
        recorder = Recorder(
            SessionPath(tmp_path, subject, "01"), task, make_cap(8)[:2], 100, stored
        )
        recorder.append(Chunk(np.zeros((2, 10)), np.arange(10) / 100))
        recorder.close()
        return recorder.path

    return write


def pick(rows, *keys):
    return [tuple(row[key] for key in keys) for row in rows]


def as_format_1(path):
    """Leave in a run's sidecar only what the third release wrote."""
    contents = json.loads(sidecar(path, "eeg.json").read_bytes())
    for key in ("learner", "tuning", "completed", "deviations"):
        del contents["bcigui"][key]
    for trial in contents["bcigui"]["outcomes"]:
        del trial["retuned"], trial["rebiased"]
    contents["bcigui"]["format_version"] = 1
    sidecar(path, "eeg.json").write_text(json.dumps(contents), "utf-8")


def assert_its_events_tell_the_same(path):
    def told(record):
        return (
            record.trials,
            set(record.deviations),
            record.learner,
            record.tuning and Tuning(**record.tuning),  # format 1 has no vertical bias
            record.completed,
        )

    written = told(read_run(path))
    as_format_1(path)
    assert told(read_run(path)) == written


def test_other_tasks_learners_and_kinds_of_control_have_cells_of_their_own(write_run, study):
    write_run(38)
    write_run(20, task="bar")
    write_run(30, learner="learn")
    write_run(21, protocol={"control": "position"})
    write_run(36, protocol={"control": "rate", "trials": 40})
    result = study()
    assert pick(result["sessions"], "task", "learner", "n_trials", "hit_rate", "above_chance") == [
        ("cursor", "adapt", 80, 0.925, True),
        ("bar", "adapt", 40, 0.5, False),
        ("cursor", "learn", 40, 0.75, True),
        ("cursor", "adapt", 40, 0.525, False),
    ]
    assert [run["learner"] for run in result["runs"]][1:3] == ["adapt", "learn"]


def test_bias_that_follows_the_targets_proves_nothing(tmp_path, model, study):
    experiment = connected(tmp_path, model, "learn", profile="none", seed=1)
    run = experiment.start_feedback(cursor())
    while not run.machine.finished:
        frame(experiment)
        if target := run.machine.cued_class:
            experiment.tune(Tuning(bias=2 if target == "right" else -2))
    finish(experiment, run)
    result = study("--csv", tmp_path / "runs.csv")
    for row in (*result["runs"], *result["sessions"]):
        assert row["hit_rate"] > 0.85
        assert (row["above_chance"], row["deviations"]) == (False, ["bias_changed"])
    with (tmp_path / "runs.csv").open(newline="", encoding="utf-8-sig") as file:
        assert pick(csv.DictReader(file), "learner", "deviations") == [("learn", "bias_changed")]
    assert "that proves nothing" in experiment.model.model.verdict  # of what it has learned
    assert_its_events_tell_the_same(run.path)


def test_pausing_every_trial_that_goes_wrong_proves_nothing(tmp_path, model, study):
    experiment = connected(tmp_path, model, profile="none", seed=1)
    run = experiment.start_feedback(cursor(trials=20, control_time=1.0, target_time=0.3))
    while not run.machine.finished:
        scene = frame(experiment)
        way = {"left": -1, "right": 1}.get(run.machine.cued_class, 0)
        if run.machine.steering and way * scene.position[0] < -0.02:
            experiment.toggle_pause()
            experiment.toggle_pause()
    path = finish(experiment, run)
    (row,), (cell,) = study()["runs"], read_study(tmp_path).subjects[0].sessions[0].cells
    assert (row["hit_rate"] > 0.85, row["above_chance"], row["deviations"]) == (
        True,
        False,
        ["paused"],
    )
    assert f"with {row['n_void'] - 1} broken-off or retuned trials as misses" in cell.description
    assert "trials_broken_off" in [notice.code for notice in bcigui.apply(model, path).warnings]
    retrained = bcigui.train(path, method="csp", window=(0.3, 1.0)).assessment
    assert retrained.strict.n_trials == 20 + row["n_void"] - 1
    assert_its_events_tell_the_same(path)


def test_one_change_of_bias_and_one_pause_are_recorded_and_cost_no_verdict(tmp_path, model, study):
    experiment = connected(tmp_path, model, seed=1)
    run = experiment.start_feedback(cursor())
    play_until(experiment, lambda: run.machine.n_done == 3 and run.machine.steering)
    experiment.tune(Tuning(bias=0.1))
    play_until(experiment, lambda: run.machine.n_done == 9 and run.machine.steering)
    experiment.toggle_pause()
    play(experiment, 3)
    experiment.toggle_pause()
    path = finish(experiment, run)
    assert pick(study()["sessions"], "above_chance", "deviations") == [
        (True, ["bias_changed", "paused"])
    ]
    assert read_entry(path).verdict.startswith("Works well.")


def test_one_touched_trial_changes_no_verdict_even_at_the_limit():
    trials = [Trial(HANDS[i % 2], HANDS[(i + (i >= 28)) % 2]) for i in range(40)]
    assert assess(trials, HANDS).above_chance and not assess(trials[1:], HANDS).above_chance
    assert assess([trials[0]._replace(retuned=True), *trials[1:]], HANDS).above_chance
    assert assess([Trial("left", "", "interrupted"), *trials], HANDS).above_chance


def test_tuning_between_trials_touches_none(tmp_path, model):
    experiment = connected(tmp_path, model, seed=1)
    run = experiment.start_feedback(cursor(trials=4))
    for n_done in (1, 2, 3):
        play_until(experiment, lambda n=n_done: run.machine.n_done == n)
        experiment.tune(Tuning(gain=1 + n_done / 10))
    record = read_run(finish(experiment, run))
    assert (record.deviations, any(t.retuned for t in record.trials)) == (("gain_changed",), False)
    assert_its_events_tell_the_same(run.path)


def test_one_pause_to_set_the_bias_costs_no_hit():
    trials = [Trial(HANDS[i % 2], HANDS[i % 2], retuned=not i) for i in range(12)]
    assert assess([Trial("left", "", "interrupted"), *trials], HANDS).strict is None


def test_bias_that_counts_the_targets_out_proves_nothing(tmp_path, model, study):
    """Between trials it is turned to the class that has come less often."""
    experiment = connected(tmp_path, model, profile="none", seed=1)
    for _ in range(14):
        run = experiment.start_feedback(cursor(trials=4, control_time=1))
        for n_done in (1, 2, 3):
            play_until(experiment, lambda n=n_done, run=run: run.machine.n_done == n)
            (n_left, _), (n_right, _) = run.machine.progress().values()
            experiment.tune(Tuning(gain=10, bias=2 if n_left > n_right else -2))
        path = finish(experiment, run)
    (cell,) = read_study(tmp_path).subjects[0].sessions[0].cells
    assert cell.assessment.accuracy > cell.assessment.chance_limit
    assert "no proof of skill, since Bias was moved more than once" in cell.description
    assert_its_events_tell_the_same(path)


def test_a_skilled_subject_keeps_the_verdict_when_the_bias_is_moved_now_and_then():
    labels = np.random.default_rng(0).permutation(30 * [0, 1])
    trials = [
        Trial(HANDS[k], HANDS[(k + (i % 8 == 0)) % 2], rebiased=i % 10 == 5)
        for i, k in enumerate(labels)
    ]
    assert assess(trials, HANDS).verdict == "works well"


def test_a_cell_has_the_higher_bar_until_half_of_its_trials_follow_the_last_stop(
    write_run, tmp_path
):
    def scheme():
        return read_study(tmp_path).subjects[0].sessions[0].cells[0].assessment.scheme

    write_run(28)
    write_run(0, completed=False, trials=(Trial("left", "", "interrupted"),))
    assert scheme() == FEEDBACK  # a false start has shown nothing
    write_run(10, n=10, completed=False)
    write_run(1, n=2)
    assert scheme() == WATCHED
    write_run(30, n=48)
    assert scheme() == FEEDBACK


def test_a_pause_by_a_fault_is_a_deviation_of_its_own(tmp_path, model):
    experiment = connected(tmp_path, model, seed=1)
    run = experiment.start_feedback(cursor(trials=2))
    play_until(experiment, lambda: run.machine.steering)
    experiment.pause(SILENT)
    path = finish(experiment, run)
    assert read_run(path).deviations == ("held_up",)
    assert_its_events_tell_the_same(path)


def test_the_verdict_must_hold_with_the_unticked_runs_too(write_run, study, tmp_path):
    for hits in [6] * 6 + [3, 3, 4] * 4 + [3, 3]:
        update_run(write_run(hits, n=8), {"excluded": hits < 6})
    assert pick(study()["sessions"], "hit_rate", "above_chance", "n_excluded", "deviations") == [
        (0.75, False, 14, ["excluded"])
    ]
    (cell,) = read_study(tmp_path).subjects[0].sessions[0].cells
    assert "in 6 of 20 runs: no proof of skill, since it is only 51\xa0%" in cell.description


def test_one_bad_run_may_be_unticked(write_run, study):
    for hits in (36, 19, 35):
        update_run(write_run(hits), {"excluded": hits == 19})
    assert pick(study()["sessions"], "n_trials", "above_chance") == [(80, True)]


@pytest.mark.parametrize(
    "new", ["sub-02_ses-01_task-cursor_run-02", "sub-01_ses-01_task-cursor_run-01"]
)
def test_a_copy_of_a_run_counts_nowhere(write_run, study, tmp_path, new):
    path = write_run(10, n=12, subject="02")
    folder = tmp_path / new[:6] / "ses-01" / "eeg"
    folder.mkdir(parents=True, exist_ok=True)
    old = path.name.removesuffix("_eeg.vhdr")
    for file in list(path.parent.glob(f"{old}*")):
        shutil.copy(file, folder / file.name.replace(old, new))
    result = study()
    assert pick(result["sessions"], "subject", "n_trials", "above_chance") == [("02", 12, False)]
    assert [run["file"] for run in result["runs"] if run["deviations"] == ["copy"]] == [
        f"{new}_eeg.vhdr"
    ]
    assert [warning["code"] for warning in result["warnings"]] == ["duplicate_data"]


def test_the_eye_warning_follows_a_model_into_its_runs_and_into_what_it_learns(tmp_path, study):
    experiment = connected(tmp_path, profile="eyes", sfreq=100, n_channels=16)
    calibration = finish(experiment, experiment.start_calibration(short("imagery")))
    settings = {"regress_eog": False, "use_channels": "all", "window": (0.2, 1.5)}
    model = bcigui.train(calibration, method="lrp", **settings)
    experiment.models.use(ModelInUse(model))
    experiment.set_learner("learn")
    run = experiment.start_feedback(short("cursor", instructions_time=0))
    finish(experiment, run)
    (cell,) = study()["sessions"]
    assert (cell["hit_rate"] > 0.75, cell["above_chance"]) == (True, False)
    assert cell["deviations"] == ["eye_movements", "eyes_may_steer"]
    assert "eye movements could explain it" in read_entry(run.path).verdict
    assert (
        experiment.model.model.n_learned and experiment.model.model.artifacts == cell["deviations"]
    )
    assert_its_events_tell_the_same(run.path)


def test_training_eeg_from_any_player_is_found_out(tmp_path, calibration, model, study):
    experiment = connected(tmp_path, model, seed=0)
    source, recording = experiment.connection.acquisition.source, bcigui.read_recording(calibration)
    replay = Replay(recording, experiment.mode.clock)
    source.read, source.info = replay.read, replace(source.info, kind="lsl")
    run = experiment.start_feedback(cursor(mode="cues"))
    play(experiment, 60)
    experiment.end_run()
    experiment.jobs.wait()
    result = study()
    (row,) = result["runs"]
    assert (row["real"], row["above_chance"], row["hit_rate"] > 0.85) == (False, False, True)
    assert row["state"].startswith("trained on this EEG")
    assert (result["sessions"], "seen_in_training" in run.record.deviations) == ([], True)


@pytest.mark.parametrize("kind", ["replay", "simulator"])
def test_what_bcigui_streams_is_no_person(tmp_path, calibration, study, kind):
    name = unique("amplifier")
    with background("stream", *([calibration] if kind == "replay" else []), "--name", name):
        command_json("record", "--stream", name, "--seconds", 1, "--out", tmp_path)
    assert pick(study()["runs"], "real") == [(False,)]
    assert read_run(next(tmp_path.rglob("*.vhdr"))).source_kind == kind


def test_brainflow_s_synthetic_board_is_no_person(write_run, study):
    pytest.importorskip("brainflow")
    with open_board(BoardSettings()) as board:
        assert (board.info.kind, board.info.made_by) == ("brainflow", "simulator")
    old = {"source": board.info.name, "source_kind": "brainflow", "format_version": 1}
    update_run(write_run(30), old)
    assert pick(study()["runs"], "real") == [(False,)]


@pytest.mark.parametrize("n_trials", [5, None], ids=["stopped", "played to its end"])
def test_a_run_that_follows_cues_is_complete_only_if_nobody_stops_it(
    tmp_path, calibration, model, n_trials
):
    recording, unseen = bcigui.read_recording(calibration), replace(model, history=History())
    experiment = connected(tmp_path, unseen, make_source=Replay, recording=recording)
    run = experiment.start_feedback(cursor(mode="cues"))
    if n_trials:
        play_until(experiment, lambda: run.machine.n_done == n_trials)
        experiment.abort()
    entry = read_entry(finish(experiment, run))
    expected = (WATCHED, ("stopped",)) if n_trials else (FEEDBACK, ())
    assert (entry.assessment.scheme, entry.record.deviations) == expected
    assert_its_events_tell_the_same(run.path)


def test_what_is_changed_in_a_planned_run_is_recorded_and_ends_with_the_day(tmp_path, model, study):
    experiment, said = connected(tmp_path, seed=1), []
    bcigui.save_model(model, model_file := tmp_path / "ours.bcigui")
    experiment.models.load(model_file)
    experiment.jobs.wait()
    experiment.changes.message.connect(lambda text, level: said.append(text))
    steps.choose_plan(experiment, SessionPlan("Ours", (RunStep(cursor(trials=4), 2, "adapt"),)))
    steps.take_step(experiment)
    play_until(experiment, lambda: experiment.run.machine.n_done == 1)
    experiment.set_learner("learn")
    experiment.tune(Tuning(gain=2))
    path = finish(experiment, experiment.run)
    changes = ["learner_changed", "gain_changed"]
    assert pick(study()["runs"], "learner", "deviations") == [("adapt", changes)]
    assert experiment.session.record["plan_log"][-1]["deviations"] == changes
    assert "It departed from the plan: learner changed, gain changed." in said[-1]
    assert (experiment.tuning.gain, experiment.model.current.n_learned) == (2, 0)
    assert_replays_exactly(path)
    assert_its_events_tell_the_same(path)

    experiment.tune(replace(experiment.tuning, smoothing=0.15))  # between runs, so for good
    steps.take_step(experiment)
    second = read_run(finish(experiment, experiment.run))
    assert (second.tuning["gain"], second.deviations) == (2, ("gain_changed",))

    experiment.open_next_session()
    for day in (experiment, restarted(experiment)):
        assert (day.learner, day.model.path) == ("adapt", model_file)
        assert day.tuning == Tuning(smoothing=0.15)


def test_a_run_that_is_killed_keeps_its_deviations(tmp_path, model):
    experiment = connected(tmp_path, model, "adapt", seed=1)
    run = experiment.start_feedback(cursor(trials=6))
    play_until(experiment, lambda: run.machine.n_done == 2 and run.machine.steering)
    experiment.tune(Tuning(bias=0.5))
    play_until(experiment, lambda: run.machine.n_done == 4)
    play(experiment, 0.2)
    run.writer.finish({"interrupted": True})  # all that recovery adds
    run.writer.wait()
    record = read_run(run.path)
    assert (record.learner, record.deviations) == ("adapt", ("interrupted", "bias_changed"))
    assert ([t.retuned for t in record.trials], record.completed) == (
        [False, False, True, False],
        False,
    )


def test_a_run_of_the_third_release_gets_its_learner_and_its_deviations():
    path = next((Path(__file__).parents[1] / "samples/feedback-run-release-3").rglob("*.vhdr"))
    record = read_run(path)
    assert (record.learner, record.n_trials, record.n_void) == ("adapt", 4, 1)
    assert set(record.deviations) == {
        "eye_movements", "eyes_may_steer", "paused",
        "learner_changed", "gain_changed", "bias_changed",
    }  # fmt: skip
    assert [trial.retuned for trial in record.trials] == [False, False, False, True, False]
    assert_replays_exactly(path)


def test_every_deviation_is_explained_in_the_manual():
    page = (Path(__file__).parents[2] / "docs/study.md").read_text("utf-8")
    assert [code for code in DEVIATIONS if f"`{code}`" not in page] == []
