"""Takes the steps of the session's plan."""

from typing import NamedTuple

from bcigui.errors import BciguiError
from bcigui.paradigms.catalogue import model_info, paradigm_of
from bcigui.paradigms.description import ModelInfo
from bcigui.paradigms.language import Language
from bcigui.paradigms.session_plan import FormStep, RunStep, SessionPlan, TrainingStep
from bcigui.session.experiment import Experiment
from bcigui.session.models.trainer import Request
from bcigui.storage.plan_file import keep_plan
from bcigui.storage.study.answers import AnswerSheet
from bcigui.training.settings import settings_from

_HANDS = ("left", "right")


class NextStep(NamedTuple):
    kind: str  # of the next run or training, such as "feedback"
    title: str


def next_step(experiment: Experiment) -> NextStep:
    """Return where the day goes once the cap is on: by the plan, or else by what is at hand."""
    progress = experiment.progress
    if progress.is_in_charge and progress.plan and progress.step:
        kinds = (step.kind for step, _ in progress.plan.walk[progress.place :])
        kind = next((kind for kind in kinds if kind != "form"), "feedback")
        return NextStep(kind, progress.step.title)
    if experiment.model and not experiment.decoding.problem:
        return NextStep("feedback", "Feedback")
    return NextStep("calibration", "Calibration")


def step_obstacle(experiment: Experiment) -> str:
    """Return why the next step cannot be taken now, if it cannot."""
    step, model = experiment.progress.step, experiment.model
    if reason := plan_lock(experiment) or experiment.design.obstacle:
        return reason
    if not step or isinstance(step, FormStep):
        return "" if step else "The plan has no further step."
    if isinstance(step, TrainingStep):
        if step.with_feedback:
            return experiment.retrain_obstacle
        return "" if experiment.session.overview.calibration() else "There is no run to train on."
    if step.kind != "feedback":
        return experiment.run_obstacle
    if not model:
        return experiment.starter_obstacle(_HANDS) or _misfit(step, ModelInfo(_HANDS))
    return experiment.feedback_obstacle or _misfit(step, model_info(model.model))


def plan_lock(experiment: Experiment) -> str:
    """Return why the plan, or the place in it, cannot be changed now, if it cannot."""
    training = "A new model is being trained." if experiment.training.running else ""
    return experiment.lock_reason() or training


def time_left(experiment: Experiment) -> float:
    """Return about how many seconds the rest of the plan takes."""
    progress, run = experiment.progress, experiment.run
    if not (progress.plan and progress.step):
        return 0.0
    is_step = run and run.plan.is_step
    spent = run.writer.n_samples / run.source.info.sfreq if run and is_step else 0.0
    return progress.plan.time_from(progress.place) - min(spent, progress.step.duration)


def take_step(experiment: Experiment) -> AnswerSheet | None:
    """Start the next step. Feedback for a subject without a model begins with a starter.

    For a form, return its sheet. The caller has that filled in, and gives it to `finish_form`.
    """
    _refuse_if_locked(experiment)
    if obstacle := step_obstacle(experiment):
        raise BciguiError(obstacle)
    step, model, source = experiment.progress.step, experiment.model, experiment.connection.info
    match step:
        case FormStep(form):
            language = experiment.roster.language() if form.answered_by == "subject" else Language()
            place = experiment.progress.place + 1
            return AnswerSheet(experiment.session.path, form, place, language)
        case TrainingStep(with_feedback=True):
            experiment.retrain(as_step=True)
        case TrainingStep(settings):
            files = tuple(run.file for run in experiment.session.overview.calibration())
            experiment.training.train(Request(files, None, settings_from(settings)), as_step=True)
        case RunStep(protocol, learner=""):
            experiment.start_calibration(protocol, experiment.progress.run_index, as_step=True)
        case RunStep(protocol):
            info = model_info(model.model) if model else ModelInfo(_HANDS)
            protocol = paradigm_of(protocol).suited(protocol, info, source.kind if source else "")
            if model:
                experiment.start_feedback(protocol, as_step=True)
            else:
                experiment.start_without_calibration(protocol, _HANDS, as_step=True)
    return None


def finish_form(experiment: Experiment, sheet: AnswerSheet) -> None:
    sheet.finish()
    if sheet.path and experiment.session.path.folder.parent == sheet.path.parents[1]:
        experiment.progress.record("done", sheet.path.name)


def skip_step(experiment: Experiment, reason: str = "") -> None:
    _refuse_if_locked(experiment)
    experiment.progress.skip(reason)


def repeat_step(experiment: Experiment, reason: str = "") -> None:
    _refuse_if_locked(experiment)
    experiment.progress.go_back(reason)


def choice_lock(experiment: Experiment) -> str:
    """Return why no other plan can be chosen now, if none can."""
    design = experiment.design
    return plan_lock(experiment) or (
        "The design gives the plan." * bool(design.is_enrolled or design.obstacle)
    )


def choose_plan(experiment: Experiment, plan: SessionPlan | None) -> None:
    """Follow a plan in this session alone. `share_plan` says what else becomes of it."""
    _refuse_if_locked(experiment)
    if reason := choice_lock(experiment):
        raise BciguiError(reason)
    experiment.progress.follow(plan)


def share_plan(
    experiment: Experiment, for_everyone: bool, edited: SessionPlan | None = None
) -> None:
    """Keep the session's plan in the study: beside the one that was `edited`, or for everyone."""
    plan = experiment.progress.plan
    if for_everyone:
        experiment.progress.make_usual(plan, edited)
    elif plan:
        keep_plan(plan, experiment.session.path.root)


def _refuse_if_locked(experiment: Experiment) -> None:
    if reason := plan_lock(experiment):
        raise BciguiError(reason)
    experiment.progress.catch_up()


def _misfit(step: RunStep, model: ModelInfo) -> str:
    if paradigm_of(step.protocol).takes(model):
        return ""
    return f"This step needs another model than one of {model.trained_on}. Load one, or skip it."
