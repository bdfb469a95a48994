"""Recordings in, model and evidence out."""

import contextlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from bcigui.analysis.evidence import Evidence
from bcigui.analysis.skill.wording import classes_in_blocks
from bcigui.decoding.model import Model
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice, said_once
from bcigui.plugin_host import registry
from bcigui.training import wording
from bcigui.training.data.cleaning import Cleaned, clean
from bcigui.training.data.collecting import Collection, check_band, collect_reduced
from bcigui.training.data.reducing import ReducedFile, reduce_files
from bcigui.training.data.windows import after_key
from bcigui.training.evidence.accuracy import estimate_hits, estimates_text
from bcigui.training.evidence.gathering import gather
from bcigui.training.evidence.inputs import FigureInputs
from bcigui.training.history import Owner, new_history, several_subjects
from bcigui.training.methods.catalogue import METHODS, band_used, check_method
from bcigui.training.pipeline import Fitted, fit_pipeline
from bcigui.training.settings import TrainingSettings
from bcigui.training.validation.artifacts import eye_and_muscle_checks
from bcigui.training.validation.byproducts import better_pair, held_out_scale, live_answers
from bcigui.training.validation.cross_validation import Validation, choose_scheme, validate
from bcigui.version import __version__

# Whoever drags a band or a window has in effect compared this many, and picked the best.
_COMPARISONS_FOR_MANUAL_BAND = 50

Progress = Callable[[float, str], None]  # the share that is done, and what is going on


class Trained(NamedTuple):
    model: Model
    evidence: Evidence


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
    owner: Owner = field(default_factory=Owner)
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
    collection.warnings.extend(wording.muscle_in_runs(file.header for file in files))
    return Prepared(collection, clean(collection, settings), bool(classes))


def warm_up(prepared: Prepared, settings: TrainingSettings) -> None:
    """Measure the features that a training will ask for. Only they are kept, and not the fit."""
    if settings.method not in METHODS:  # a lab's code runs only when the user asks for it
        return
    trials = prepared.cleaned.trials
    task = fit_pipeline(trials, np.arange(len(trials.labels)), settings).task
    eye_and_muscle_checks(task, band_used(task), None)


def train_prepared(
    get_prepared: Callable[[], Prepared],
    settings: TrainingSettings,
    extras: Extras = Extras(),
    progress: Progress = lambda share, text: None,
    on_verdict: Callable[[Trained], None] = lambda trained: None,
) -> Trained:
    """Do what `train` does, on trials that may have been prepared earlier."""
    if extras.compare or settings.method not in METHODS:
        registry.reload()  # its author may have edited a plug-in since the last training
    check_method(settings)  # before any file is read
    progress(0, "Reading the recordings")
    with one_thread_per_product():
        prepared = get_prepared()
        collection, cleaned = prepared.collection, prepared.cleaned
        cleaned = replace(cleaned, warnings=[*extras.warnings, *cleaned.warnings])
        check_band(settings, cleaned.trials.sfreq)
        trials = cleaned.trials
        history = new_history(
            extras.owner, collection.fitted_runs, settings,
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
                looks=_COMPARISONS_FOR_MANUAL_BAND if extras.dragged else 1,
            )
        progress(0.65, "Fitting the model")
        fitted = fit_pipeline(trials, np.arange(len(trials.labels)), settings)
        if settings.method not in METHODS:
            fitted, validation = _scaled_by_unseen_trials(fitted, validation)
        score = validation.score if validation else None
        model = replace(_model(fitted, collection, cleaned), history=history, assessment=score)
        model, evidence = _judged(model, fitted, validation, cleaned, collection.n_found)
        model = wording.as_phases(model) if collection.may_be_phases else model
        if validation:
            answers = live_answers(trials, validation, fitted.classes)
            advice = [] if collection.may_be_phases else better_pair(trials, validation)
            warnings = (*model.warnings, *advice)
            model = replace(model, answers=answers, warnings=warnings)
        if extras.dragged and score:
            model = wording.as_optimistic(model)
        on_verdict(Trained(model, evidence))
        if extras.figures or extras.compare:
            inputs = FigureInputs(fitted, validation, band_used(fitted.task))
            evidence = gather(
                model, evidence, inputs, progress, figures=extras.figures, compare=extras.compare
            )
        if extras.figures and collection.account:
            evidence = replace(evidence, figures=(*evidence.figures, collection.account))
    return Trained(model, evidence)


def one_thread_per_product() -> AbstractContextManager[object]:
    """Keep the linear algebra libraries from starting threads of their own.

    The matrices are too small for that to pay, and training itself gives each core a run or a fold.
    """
    import scipy.linalg  # noqa: F401  (the limit holds only for libraries that are loaded already)

    limit: AbstractContextManager[object] = threadpool_limits(1)
    return limit


def _scaled_by_unseen_trials(
    fitted: Fitted, validation: Validation | None
) -> tuple[Fitted, Validation | None]:
    if validation is None:
        with contextlib.suppress(BciguiError):  # too few trials to hold any out
            own = validate(fitted.task.trials, fitted.task.settings, "blocks")
            return fitted.scaled(held_out_scale(own)), None
        return fitted, None
    factor = held_out_scale(validation)
    folds = [(fold.scaled(factor), test) for fold, test in validation.first_pass]
    return fitted.scaled(factor), replace(validation, first_pass=folds)


def _judged(
    model: Model, fitted: Fitted, validation: Validation | None, cleaned: Cleaned, n_found: int
) -> Trained:
    """Run the eye and muscle checks, and put the result into words."""
    task, score = fitted.task, model.assessment
    eyes, muscles = eye_and_muscle_checks(task, model.rhythm_band, model.summary["accuracy"])
    windows = (model.window, *(validation.windows if validation else ()))
    warnings = (
        *(after_key(windows) if model.before_key else []),
        *said_once(cleaned.warnings),
        *several_subjects(model.history.runs),
        *wording.warnings(model, score, eyes, muscles, cleaned.dropped),
        *([] if score else classes_in_blocks(task.trials.order.giveaway)),
        *wording.cue_locked(fitted, model),
        *wording.cue_unknown(fitted),
    )
    facts = wording.facts(fitted, model, band_used(task), (eyes, muscles), cleaned, n_found)
    if validation and (hits := estimate_hits(task.trials, validation)) is not None:
        facts = (*facts, ("Every estimate", estimates_text(hits)))
    return Trained(wording.judged(replace(model, warnings=warnings)), Evidence(facts))


def _model(fitted: Fitted, collection: Collection, cleaned: Cleaned) -> Model:
    """Return the model, asking only for the channels that have a weight."""
    task, trials = fitted.task, fitted.task.trials
    branches = [
        replace(branch, classifier=branch.classifier.written()) if branch.classifier else branch
        for branch in fitted.fit.branches()
    ]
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
        before_key=trials.before_key,
        n_trials=int(np.isin(trials.labels, fitted.classes).sum()),
        band=band_used(task),
        recorded_sfreq=collection.recorded_sfreq,
        version=__version__,
    )
    if (eog_weights := cleaned.eog_weights) is None:
        return model
    eog = trials.names(trials.of_type("eog"))
    return replace(model, eog_channels=eog, eog_weights=eog_weights[:, np.isin(trials.eeg, used)])
