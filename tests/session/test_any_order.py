"""Whatever the order of subjects, sessions, runs, trainings and restarts, people stay apart."""

import contextlib
from dataclasses import replace

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

import bcigui
from bcigui.errors import BciguiError
from bcigui.paradigms.feedback.steering import Tuning
from bcigui.training.settings import TrainingSettings
from tests.helpers import connected, finish, play, restarted, short, stored, train_here

SMALL = {"n_channels": 8, "sfreq": 100}
BRIEF = {"instructions_time": 0, "countdown": 0, "end_time": 0}
CALIBRATION = short("imagery", trials_per_class=5, cue_time=1.0, blank_time=(0.2, 0.2), **BRIEF)
CURSOR = short("cursor", trials=2, blank_time=1.0, target_time=0.1, control_time=1.0, **BRIEF)
BANDS = {"01": (8.0, 13.0), "02": (9.0, 20.0), "03": (10.0, 28.0)}
SUBJECTS = st.sampled_from(sorted(BANDS))


class Lab(RuleBasedStateMachine):
    """Each subject has a band and a gain of their own, by which anything of theirs is known."""

    def __init__(self, root):
        super().__init__()
        self.root, self.experiment = root, restarted(connected(root, **SMALL), **SMALL)
        self.gains, self.learners, self.loaded = {}, {}, set()

    @property
    def label(self):
        return self.experiment.session.person.subject

    def attempt(self, act):
        """A refusal is as good as success, as long as the invariants hold."""
        with contextlib.suppress(BciguiError):
            act()

    @initialize()
    def begin_with_a_model(self):
        self.calibrate_and_train(wait=True)

    @rule(subject=SUBJECTS, session=st.sampled_from(["", "01", "02"]))
    def go_to(self, subject, session):
        path = replace(self.experiment.session.path, subject=subject, session=session)
        if session:
            self.attempt(lambda: self.experiment.open_session(path))
        else:
            self.attempt(lambda: self.experiment.open_next_session(subject))

    @rule(wait=st.booleans())
    def calibrate_and_train(self, wait):
        self.experiment.end_run()
        finish(self.experiment, self.experiment.start_calibration(CALIBRATION))
        train_here(
            self.experiment, TrainingSettings("csp", band=BANDS[self.label], cv="none"), wait
        )

    @rule(learner=st.sampled_from(["keep", "adapt", "learn"]), end=st.booleans())
    def steer(self, learner, end):
        self.experiment.jobs.wait()
        self.experiment.set_learner(learner)
        self.learners[self.label] = learner
        self.attempt(lambda: self.experiment.start_feedback(CURSOR))
        play(self.experiment, 4)
        if end:
            self.experiment.end_run()

    @rule()
    def tune(self):
        self.gains[self.label] = int(self.label) + 1
        self.experiment.tune(Tuning(gain=self.gains[self.label]))

    @rule(subject=SUBJECTS)
    def load_a_model_of(self, subject):
        self.experiment.jobs.wait()
        for path in sorted(self.root.glob(f"sourcedata/bcigui/sub-{subject}/*/model-*"))[:1]:
            self.loaded.add(self.label)
            self.experiment.models.load(path)

    @rule()
    def retrain(self):
        self.experiment.jobs.wait()
        self.attempt(self.experiment.retrain)

    @rule()
    def restart(self):
        self.experiment = restarted(self.experiment, **SMALL)

    @invariant()
    def what_is_in_use_is_the_subject_s_own_or_is_announced(self):
        experiment, subject = self.experiment, self.experiment.subject
        assert subject.tuning.gain == self.gains.get(self.label, 1)
        assert subject.training_settings.band in (None, BANDS[self.label])
        assert (subject.learner == "learn") == (self.learners.get(self.label) == "learn")
        if experiment.model and experiment.model.model.history.person.subject != self.label:
            assert self.label in self.loaded
            assert experiment.run or experiment.model_doubts

    def teardown(self):
        self.experiment.end_run()
        self.experiment.jobs.wait()
        self.experiment.close()
        for path in filter(lambda p: p.stat().st_size, self.root.rglob("model-*")):
            model, owner = bcigui.load_model(path), path.parts[-3][4:]
            history = model.history
            assert (history.person.subject, history.session) == (owner, path.parts[-2][4:])
            assert history.runs and all(run.fingerprint and run.ripples for run in history.runs)
            assert history.has_learned == bool(model.n_learned)
            assert history.runs[-1].person.subject == owner
            assert history.has_learned or {run.person.subject for run in history.runs} == {owner}
        for path in self.root.rglob("*task-cursor*.vhdr"):
            run = stored(path)
            driver = bcigui.load_model(
                next(self.root.rglob(path.name.replace("eeg.vhdr", "model.*")))
            )
            assert run["subject"] == path.name[4:6]
            assert bool(run.get("other_subject")) == (
                driver.history.person.subject != run["subject"]
            )


def test_people_stay_apart_in_any_order(tmp_path_factory, no_process):
    run_state_machine_as_test(
        lambda: Lab(tmp_path_factory.mktemp("study")),
        settings=settings(max_examples=8, stateful_step_count=16, phases=[Phase.generate]),
    )
