"""Takes the steps of the session's plan."""

from bcigui.errors import BciguiError
from bcigui.paradigms.catalogue import PARADIGMS, applications_for, paradigm_name
from bcigui.paradigms.feedback.steering import Feedback
from bcigui.paradigms.session_plan import SessionPlan, Step
from bcigui.session.experiment import PLAN_STEP, Experiment
from bcigui.session.runs.plan import feedback_from
from bcigui.session.subject import ModelInUse
from bcigui.session.threads.trainer import Request
from bcigui.training.settings import settings_from

_HANDS = ("left", "right")


def step_obstacle(experiment: Experiment) -> str:
    """Return why the next step cannot be taken now, if it cannot."""
    step, model = experiment.walk.step, experiment.model
    if reason := plan_lock(experiment) or ("" if step else "The plan has no further step."):
        return reason
    assert step
    if step.protocol is None:
        if step.with_feedback:
            return experiment.retrain_obstacle
        return "" if experiment.session.overview.calibration() else "There is no run to train on."
    if step.kind != "feedback":
        return experiment.run_obstacle
    if not model:
        return experiment.starter_obstacle(_HANDS) or _misfit(step, Feedback(_HANDS))
    return experiment.feedback_obstacle or _misfit(step, feedback_from(model.model))


def plan_lock(experiment: Experiment) -> str:
    """Return why the plan, or the place in it, cannot be changed now, if it cannot."""
    training = "A new model is being trained." if experiment.training.running else ""
    return experiment.lock_reason() or training


def time_left(experiment: Experiment) -> float:
    """Return about how many seconds the rest of the plan takes."""
    walk, run = experiment.walk, experiment.run
    if not (walk.plan and walk.step):
        return 0.0
    is_step = run and PLAN_STEP in run.plan.about
    spent = run.writer.n_samples / run.source.info.sfreq if run and is_step else 0.0
    return walk.plan.time_from(walk.place) - min(spent, walk.step.duration)


def take_step(experiment: Experiment) -> None:
    """Start the next step. Feedback for a subject without a model begins with a starter."""
    if obstacle := step_obstacle(experiment):
        raise BciguiError(obstacle)
    walk, model, info = experiment.walk, experiment.model, experiment.connection.info
    step, about = walk.step, {PLAN_STEP: walk.place + 1}
    assert step
    if step.protocol is None:
        _train(experiment, step)
    elif step.kind != "feedback":
        experiment.start_calibration(step.protocol, walk.run_index, **about)
    else:
        experiment.set_learner(step.learner)
        feedback = feedback_from(model.model) if model else Feedback(_HANDS)
        machine = PARADIGMS[paradigm_name(step.protocol)].machine
        protocol = machine.suited(step.protocol, feedback, info.kind if info else "")
        if model:
            experiment.start_feedback(protocol, **about)
        else:
            experiment.start_without_calibration(protocol, _HANDS, **about)


def skip_step(experiment: Experiment) -> None:
    _refuse_if_locked(experiment)
    if experiment.walk.step:
        experiment.walk.record("skipped")


def repeat_step(experiment: Experiment) -> None:
    _refuse_if_locked(experiment)
    experiment.walk.go_back()


def choose_plan(experiment: Experiment, plan: SessionPlan | None) -> None:
    _refuse_if_locked(experiment)
    experiment.walk.choose(plan)


def _refuse_if_locked(experiment: Experiment) -> None:
    if reason := plan_lock(experiment):
        raise BciguiError(reason)


def _misfit(step: Step, model: Feedback) -> str:
    assert step.protocol
    if paradigm_name(step.protocol) in applications_for(model):
        return ""
    return f"This step needs another model than one of {model.trained_on}. Load one, or skip it."


def _train(experiment: Experiment, step: Step) -> None:
    def done(model: ModelInUse) -> None:
        experiment.walk.record("done", model.name)

    if step.with_feedback:
        experiment.retrain(done)
    else:
        files = tuple(run.file for run in experiment.session.overview.calibration())
        experiment.train(Request(files, None, settings_from(step.settings)), done)
