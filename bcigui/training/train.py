"""Recordings in, model and evidence out."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace

import numpy as np
from threadpoolctl import threadpool_limits

from bcigui.analysis.outcome import Outcome
from bcigui.analysis.skill.assessment import Assessment
from bcigui.analysis.skill.wording import classes_in_blocks
from bcigui.decoding.model import Model
from bcigui.eeg.recording import Recording
from bcigui.errors import Notice, said_once
from bcigui.training import wording
from bcigui.training.data.cleaning import Cleaned, clean
from bcigui.training.data.collecting import Collection, check_band, collect_reduced
from bcigui.training.data.reducing import ReducedFile, reduce_files
from bcigui.training.evidence.gathering import gather
from bcigui.training.evidence.inputs import FigureInputs
from bcigui.training.history import Origin, new_history, several_subjects
from bcigui.training.methods.catalogue import band_used, method_named
from bcigui.training.pipeline import Fitted, fit_pipeline
from bcigui.training.settings import TrainingSettings
from bcigui.training.validation.artifacts import eye_and_muscle_checks
from bcigui.training.validation.cross_validation import choose_scheme, validate
from bcigui.training.validation.live_answers import live_answers
from bcigui.training.validation.pairs import better_pair
from bcigui.version import __version__

# Whoever drags a band or a window has in effect compared this many, and picked the best.
_LOOKS_OF_A_DRAG = 50

Progress = Callable[[float, str], None]  # the share that is done, and what is going on


@dataclass(frozen=True, eq=False)
class Trained:
    """A model and the evidence for it."""

    model: Model
    outcome: Outcome


@dataclass(frozen=True, eq=False)
class Prepared:
    """The cleaned trials. They remember their features, so a second training on them is quick."""

    collection: Collection
    cleaned: Cleaned
    classes_given: bool


@dataclass(frozen=True)
class Extras:
    """What to make besides the model and its accuracy, and how the settings came about."""

    figures: bool = True
    compare: bool = False  # validate every method, on the same folds
    dragged: tuple[str, ...] = ()  # the settings that were picked from figures of these trials
    origin: Origin = field(default_factory=Origin)
    warnings: Sequence[Notice] = ()  # about the files; it may grow while they are read


def train(
    recordings: Iterable[Recording],
    classes: Mapping[str, str] | None,
    settings: TrainingSettings,
    extras: Extras = Extras(),
    progress: Progress = lambda share, text: None,
    on_verdict: Callable[[Trained], None] = lambda trained: None,
) -> Trained:
    """Train and validate. `classes` maps event labels to classes; None takes the known ones.

    `on_verdict` gets the finished model as soon as it is validated. The result that is returned
    later differs from that only by its figures.
    """

    def prepared() -> Prepared:
        return prepare(reduce_files(recordings, settings), classes, settings)

    return train_prepared(prepared, settings, extras, progress, on_verdict)


def prepare(
    files: list[ReducedFile], classes: Mapping[str, str] | None, settings: TrainingSettings
) -> Prepared:
    """Gather the trials of these files, and clean them."""
    collection = collect_reduced(files, classes, settings)
    return Prepared(collection, clean(collection, settings), bool(classes))


def warm_up(prepared: Prepared, settings: TrainingSettings) -> None:
    """Measure the features that a training will ask for. Only they are kept, and not the fit."""
    trials = prepared.cleaned.trials
    eye_and_muscle_checks(fit_pipeline(trials, np.arange(len(trials.labels)), settings).task)


def train_prepared(
    get_prepared: Callable[[], Prepared],
    settings: TrainingSettings,
    extras: Extras = Extras(),
    progress: Progress = lambda share, text: None,
    on_verdict: Callable[[Trained], None] = lambda trained: None,
) -> Trained:
    """Do what `train` does, on trials that may have been prepared earlier."""
    method_named(settings.method)  # an unknown one is refused before any file is read
    progress(0, "Reading the recordings")
    with one_thread_per_product():
        prepared = get_prepared()
        collection, cleaned = prepared.collection, prepared.cleaned
        cleaned = replace(cleaned, warnings=[*extras.warnings, *cleaned.warnings])
        check_band(settings, cleaned.trials.sfreq)
        trials = cleaned.trials
        history = new_history(
            extras.origin, collection.fitted_runs, settings,
            collection.events if prepared.classes_given else None, extras.dragged,
        )  # fmt: skip
        scheme, validation = choose_scheme(trials, settings), None
        if scheme != "none":
            validation = validate(
                trials,
                settings,
                scheme,
                lambda share: progress(0.15 + 0.5 * share, "Validating"),
                subject=history.person.subject if history.person else "",
                looks=_LOOKS_OF_A_DRAG if extras.dragged else 1,
            )
        progress(0.65, "Fitting the model")
        fitted = fit_pipeline(trials, np.arange(len(trials.labels)), settings)
        score = validation.score if validation else None
        model = replace(_model(fitted, collection, cleaned), history=history, assessment=score)
        outcome = _outcome(fitted, model, score, cleaned, collection.n_found)
        if validation:
            model = replace(model, answers=live_answers(trials, validation, fitted.classes))
            advice = better_pair(trials, validation)
            outcome = replace(outcome, warnings=(*outcome.warnings, *advice))
        if extras.dragged and score:
            outcome = wording.as_optimistic(outcome)
        model = replace(model, summary=_summary(fitted, outcome, collection))
        on_verdict(Trained(model, outcome))
        if extras.figures or extras.compare:
            inputs = FigureInputs(fitted, validation, band_used(fitted.task))
            outcome = gather(
                outcome, inputs, progress, figures=extras.figures, compare=extras.compare
            )
    return Trained(model, outcome)


def one_thread_per_product() -> AbstractContextManager[object]:
    """Keep the linear algebra libraries from starting threads of their own.

    The matrices are too small for that to pay, and training itself gives each core a run or a fold.
    """
    import scipy.linalg  # noqa: F401  (the limit holds only for libraries that are loaded already)

    limit: AbstractContextManager[object] = threadpool_limits(1)
    return limit


def _outcome(
    fitted: Fitted, model: Model, score: Assessment | None, cleaned: Cleaned, n_found: int
) -> Outcome:
    """Run the eye and muscle checks, and put the result into words."""
    task = fitted.task
    eyes, muscles = eye_and_muscle_checks(task)
    warnings = (
        *said_once(cleaned.warnings),
        *several_subjects(model.history.runs),
        *wording.warnings(model, score, eyes, muscles, cleaned.dropped),
        *([] if score else classes_in_blocks(task.trials.order.giveaway)),
        *wording.cue_locked(fitted),
        *wording.cue_unknown(fitted),
    )
    facts = wording.facts(fitted, model, band_used(task), score, (eyes, muscles), cleaned, n_found)
    return Outcome(wording.verdict(model, score, eyes, muscles), score, facts, warnings)


def _summary(fitted: Fitted, outcome: Outcome, collection: Collection) -> dict[str, object]:
    """Return what a model file says about its training, as plain values."""
    return {
        "n_trials": int(np.isin(fitted.task.trials.labels, fitted.classes).sum()),
        **wording.summary_of(outcome),
        "band": list(band_used(fitted.task)),
        "recorded_sfreq": collection.recorded_sfreq,
        "bcigui": __version__,
    }


def _model(fitted: Fitted, collection: Collection, cleaned: Cleaned) -> Model:
    """Return the model, asking only for the channels that have a weight."""
    task, trials = fitted.task, fitted.task.trials
    branches = fitted.fit.branches()
    used = np.flatnonzero(np.any([branch.spatial.any(axis=1) for branch in branches], axis=0))
    model = Model(
        task.settings.method,
        trials.paradigm,
        task.classes,
        {label: name for label, name in collection.events.items() if name in task.classes},
        trials.names(used),
        trials.sfreq,
        task.choice.window,
        tuple(replace(branch, spatial=branch.spatial[used]) for branch in branches),
        reference=cleaned.reference,
    )
    if (eog_weights := cleaned.eog_weights) is None:
        return model
    eog = trials.names(trials.of_type("eog"))
    return replace(model, eog_channels=eog, eog_weights=eog_weights[:, np.isin(trials.eeg, used)])
