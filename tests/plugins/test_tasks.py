"""A lab's task: its markers, its voids, its faults, and the verdict on its figures."""

from dataclasses import replace

import numpy as np
import pytest

import bcigui
from bcigui.analysis.skill.measures import measured, summarise
from bcigui.eeg.events import TRIAL_END, VOID
from bcigui.eeg.run_record import RunRecord
from bcigui.log import log_file
from bcigui.paradigms import codes
from bcigui.paradigms.catalogue import calibration_of, paradigm_named
from bcigui.paradigms.description import DEMO, ModelInfo
from bcigui.paradigms.feedback.steering import TimedOutput, Tuning
from bcigui.paradigms.session_plan import RunStep, SessionPlan, TrainingStep
from bcigui.plugin_host import registry
from bcigui.session.study import steps
from bcigui.session.study.export import session_rows, study_rows, write_csv
from bcigui.session.study.table import read_study
from bcigui.sources.simulator.behaviour import PROFILES
from bcigui.storage.plan_file import as_toml, load_plan
from bcigui.storage.protocol_file import to_mapping
from tests.helpers import (
    assert_replays_exactly,
    connected,
    finish,
    install,
    messages_of,
    restarted,
    stored,
)

HANDS = ("left", "right")


def protocol(name, code=None, **changes):
    install(name, code)
    registry.reload()
    return replace(paradigm_named(name).preset(DEMO), **changes)


def played(protocol, scores, classes=HANDS, seed=0, step=0.04, each_frame=lambda machine, now: 0):
    """Return the machine after a run in which `scores(machine, now)` steers; None is a hold."""
    machine = protocol.lab_paradigm.machine(protocol, seed, 0, classes and ModelInfo(classes))
    now = 0.0
    while not machine.finished:
        now += step
        own = scores(machine, now)
        machine.control.put(TimedOutput(now, np.array(own or [0.0] * len(classes or ())), not own))
        each_frame(machine, now)
        machine.update(now)
        machine.presented(now)
    return machine


def record_of(machine):
    return machine.result(RunRecord(protocol=to_mapping(machine.protocol), classes=machine.classes))


def obedient(machine, now):
    return [
        1.0
        if name == machine.cued_class
        else -1e-3 - bool(machine.cued_class) / (len(machine.classes) - 1)
        for name in machine.classes
    ]


def test_a_calibration_trial_is_marked_for_as_long_as_the_subject_imagines():
    machine = played(protocol("named", trials=4, practice_trials=1), lambda *_: None, None)
    markers = [m for m in machine.take_markers() if m.label in ("S  1", "S  2", TRIAL_END)]
    assert sorted(m.label for m in markers[::2]) == ["S  1", "S  1", "S  2", "S  2"]
    assert np.allclose(np.diff([m.time for m in markers])[::2], 3.5)
    assert all(m.visible for m in markers)


def test_a_hold_voids_the_trial_and_it_comes_again():
    def scores(machine, now):
        return None if machine.steering and not machine.board.trials else obedient(machine, now)

    machine = played(protocol("race", trials=4), scores)
    first, *others = machine.board.trials
    assert (first.void, others[0].label) == ("disturbed", first.label)
    assert [trial.hit for trial in others] == [True] * 4
    labels = [marker.label for marker in machine.take_markers()]
    assert (labels.count(VOID), labels.count(codes.HIT), labels.count(codes.MISS)) == (1, 4, 0)


@pytest.mark.parametrize(
    "body",
    [
        "yield Phase(9, steer=lambda _, dt: self.add(dt) and self.decide(target)); yield Phase(4)",
        "yield Phase(2, steer=lambda *_: None); yield Phase(4); self.decide(target)",
    ],
)
def test_a_trial_ends_with_its_steering_wherever_it_is_decided(body):
    code = f"""
    from bcigui.plugins import Phase, Task, task
    @task("odd")
    class Odd(Task):
        def add(self, elapsed):
            self.time += elapsed
            return self.time >= 2
        def trial(self, target):
            self.time = 0
            {body}
    """
    machine = played(protocol("odd", code, trials=2), obedient)
    trials, markers = machine.take_ended_trials(), machine.take_markers()
    assert np.allclose([trial.stop - trial.start for trial in trials], [2, 2], atol=0.05)
    assert [m.time for m in markers if m.label == codes.HIT] == [trial.stop for trial in trials]


def test_the_scores_have_the_experimenters_tuning():
    def push_right(machine, now):
        machine.tuning = Tuning(bias=1.5)

    machine = played(protocol("race", trials=4), obedient, each_frame=push_right)
    assert {trial.predicted for trial in machine.board.trials} == {"right"}


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (
            "yield Phase(1, imagine=target); 1 / 0",
            "ZeroDivisionError: division by zero (bad.py, line 6)",
        ),
        ("yield Phase(1, lambda canvas: canvas.fill((0, 0, 1)), imagine=target)", "Give x, y"),
        ("yield Phase(1, steer=lambda scores, elapsed: scores['nose'])", "KeyError"),
        ("yield Phase(1, steer=lambda *_: None)", "ends without decide"),
        ("yield Phase(1, steer=lambda *_: None); self.decide('nose')", "not left and right"),
        ("self.decide(target); yield Phase(1)", "before a phase with steer"),
        ("yield Phase(1, imagine=[c for c in self.classes if c != target][0])", "Use the target"),
        ("yield Phase(0)", "0.01 s or more"),
        ("yield 3", "Yield a Phase"),
        ("pass", "yields no Phase"),
    ],
)
def test_a_fault_ends_the_run_and_keeps_the_recording(body, words, model, tmp_path):
    code = f"""
    from bcigui.plugins import Phase, Task, task
    @task("bad")
    class Bad(Task):
        def trial(self, target):
            {body}
    """
    experiment = connected(tmp_path, model)
    said, run = messages_of(experiment), experiment.start_feedback(protocol("bad", code))
    record = stored(finish(experiment, run))
    assert '"bad" failed in the run' in said[-1] and words in said[-1]
    assert record["aborted"] and "task_failed" in record["deviations"] and record["duration"] > 5
    assert log_file().read_text("utf-8").count("failed in the run") == 1


@pytest.mark.slow
def test_a_plan_of_plug_ins_runs_and_lists_without_them(no_process, tmp_path, monkeypatch):
    install("mdm")
    plan = SessionPlan(
        "Ours",
        (
            RunStep(protocol("named", trials=24)),
            TrainingStep({"method": "mdm", "options": {"metric": "logeuclid"}}),
            RunStep(protocol("race", trials=14), learner="adapt"),
            RunStep(protocol("pursuit", trials=3, trial_time=30.0), learner="adapt"),
        ),
    )
    (tmp_path / "plan.toml").write_bytes(as_toml(plan))
    experiment, root = connected(tmp_path / "study"), tmp_path / "study"
    steps.choose_plan(experiment, load_plan(tmp_path / "plan.toml"))
    for _ in plan.steps:
        steps.take_step(experiment)
        path = finish(experiment, experiment.run) if experiment.run else experiment.jobs.wait()
    assert_replays_exactly(path)
    model, cells = experiment.model.model, session_rows(read_study(root))
    assert (model.paradigm, model.classifier.options) == ("named", {"metric": "logeuclid"})
    assert [(cell["task"], cell["above_chance"]) for cell in cells] == [
        ("race", True),
        ("pursuit", True),
    ]
    assert cells[1]["hit_rate"] is None and cells[1]["measures"]["correlation"]["value"] > 0.5

    rows = study_rows(read_study(root))
    monkeypatch.setenv("BCIGUI_HOME", str(tmp_path / "another computer"))
    assert (study_rows(read_study(root)), session_rows(read_study(root))) == (rows, cells)
    write_csv(read_study(root), tmp_path / "table.csv")
    assert "; correlation 0." in (tmp_path / "table.csv").read_text("utf-8")
    calibration = next(root.rglob("*task-named*.vhdr"))
    assert bcigui.train(calibration, method="csp", cv="none").paradigm == "named"
    again = restarted(experiment)
    assert len(again.session.overview.runs) == 3 and "needs the plug-in" in again.decoding.problem
    with pytest.raises(bcigui.BciguiError, match="install the plug-in"):
        load_plan(tmp_path / "plan.toml")


def test_a_run_gets_the_latest_edit_of_its_task(model, tmp_path):
    old = protocol("race", trials=2)
    path = install("race")
    path.write_text(
        path.read_text("utf-8").replace("self.decide(winner)", "self.decide(None)"), "utf-8"
    )
    (plugin,) = registry.reload()
    experiment = connected(tmp_path, model)
    record = stored(finish(experiment, experiment.start_feedback(old)))
    assert (record["hits"], record["task_plugin"]["checksum"]) == (0, plugin.identity["checksum"])
    finish(experiment, experiment.start_feedback(protocol("race", trials=2)))
    (cell,) = session_rows(read_study(tmp_path))
    assert "plugin_edited" in cell["deviations"]


def test_a_labs_calibration_is_listed_without_loading_any_plug_in(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "reload", lambda: pytest.fail("This would hold the window up."))
    assert not calibration_of("named").before_key


@pytest.mark.parametrize(("subject", "is_found"), [("muscle", True), ("good", False)])
def test_muscle_is_looked_for_without_targets_too(subject, is_found, model, tmp_path):
    experiment = connected(tmp_path, model, "keep", seed=5, profile=PROFILES[subject])
    path = finish(experiment, experiment.start_feedback(protocol("pursuit", trials=4)))
    experiment.jobs.wait()
    assert ("muscle_activity" in stored(path)["deviations"]) == is_found


@pytest.mark.parametrize("classes", [HANDS, (*HANDS, "foot")])
def test_pursuit_is_better_than_chance_for_whoever_follows(classes):
    machine = played(protocol("pursuit", trials=2), obedient, classes, step=0.2)
    assert [each.above_chance for each in summarise([record_of(machine)])] == [True, True]


def test_pursuit_without_a_signal_has_even_p_values():
    short, p = protocol("pursuit", trials=60, trial_time=20.0), []
    for drift in (0.0, 1.0):  # the second sticks to one side
        rng = np.random.default_rng(1)
        machine = played(short, lambda *_, d=drift, r=rng: [-(u := r.normal(d)), u], step=0.5)
        p += [each.p for each in record_of(machine).measures]
        assert not any(each.above_chance for each in summarise([record_of(machine)]))
    assert np.mean(np.array(p) <= 0.1) < 0.16


def test_pursuit_gains_nothing_from_the_experimenters_hand():
    def steer_by_bias(machine, now):
        machine.tuning = Tuning(bias={"left": -1.0, "right": 1.0}.get(machine.cued_class, 0.0))

    machine = played(
        protocol("pursuit"), lambda *_: [0.01, -0.01], step=0.2, each_frame=steer_by_bias
    )
    distance, correlation = summarise([record_of(machine)])
    assert correlation.value > 0.7 and not (distance.above_chance or correlation.above_chance)


def test_pursuit_takes_a_blink_but_not_a_long_hold():
    def scores(machine, now):
        return None if 20 < now < 21 or 90 < now < 95 else obedient(machine, now)

    machine = played(protocol("pursuit", trials=2), scores, step=0.2)
    assert [trial.void for trial in machine.board.trials] == ["", "disturbed", ""]


def test_trials_that_were_left_out_count_as_the_worst():
    lucky = (measured("r", 0.985, np.linspace(0, 1, 199), False),) * 2
    whole = RunRecord(protocol={"trials": 2}, n_trials=2, n_void=0, measures=lucky)
    assert summarise([whole])[0].above_chance
    for runs, excluded in (
        ([replace(whole, n_void=4)], []),
        ([replace(whole, protocol={"trials": 6})], []),
        ([whole], [RunRecord(protocol={"trials": 4})]),
        ([whole.deviating("muscle_activity")], []),
    ):
        assert not summarise(runs, excluded)[0].above_chance
