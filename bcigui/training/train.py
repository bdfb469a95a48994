"""Recordings in, model and evidence out."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from bcigui.analysis.outcome import Outcome
from bcigui.decoding.model import Model
from bcigui.eeg.arrays import Array
from bcigui.eeg.recording import Recording
from bcigui.training import wording
from bcigui.training.data import cleaning
from bcigui.training.data.collecting import Collection, collect
from bcigui.training.evidence.gathering import gather
from bcigui.training.methods.catalogue import band_used, method_named
from bcigui.training.pipeline import Fitted, fit_pipeline, make_task
from bcigui.training.settings import TrainingSettings
from bcigui.training.validation.artifacts import eye_check, muscle_check
from bcigui.training.validation.cross_validation import choose_scheme, validate
from bcigui.version import __version__

Progress = Callable[[float, str], None]  # the share that is done, and what is going on


@dataclass(frozen=True, eq=False)
class Trained:
    """A model and the evidence for it."""

    model: Model
    outcome: Outcome


@dataclass(frozen=True)
class Extras:
    """Work beyond the model and its accuracy."""

    figures: bool = True
    compare: bool = False  # every method, on the same folds


def train(
    recordings: Iterable[Recording],
    classes: Mapping[str, str] | None,
    settings: TrainingSettings,
    extras: Extras = Extras(),
    progress: Progress = lambda share, text: None,
) -> Trained:
    """Train and validate. `classes` maps event labels to classes; None takes the known ones."""
    method_named(settings.method)  # an unknown one is refused before any file is read
    progress(0, "Reading the recordings")
    collection = collect(recordings, classes, settings)
    # The matrices are small, so more threads only wait for each other and starve the recording.
    with threadpool_limits(1):
        progress(0.1, "Cleaning")
        trials, bad = cleaning.without_bad_channels(collection.trials, settings.drop_bad_channels)
        eog_weights = None
        if settings.regress_eog and len(trials.of_type("eog")):
            trials, eog_weights = cleaning.regress_eog(trials)
        scheme, validation = choose_scheme(trials, settings), None
        if scheme != "none":
            validation = validate(
                trials, settings, scheme, lambda share: progress(0.15 + 0.5 * share, "Validating")
            )
        progress(0.65, "Fitting the model")
        everything = np.arange(len(trials.labels))
        fitted = fit_pipeline(trials, everything, settings)
        model = _model(fitted, collection, eog_weights)
        unrejected = make_task(trials, everything, fitted.classes, settings)
        checked = replace(unrejected, choice=fitted.task.choice)
        eyes, muscles = eye_check(checked), muscle_check(checked)
        score = validation.score if validation else None
        band = band_used(fitted.task)
        warnings = (
            *collection.warnings,
            *wording.warnings(model, score, eyes, muscles, bad),
            *wording.cue_locked(fitted),
        )
        outcome = Outcome(
            wording.verdict(model, score, eyes, muscles),
            score,
            wording.facts(fitted, model, band, score, (eyes, muscles), bad),
            warnings,
        )
        if extras.figures or extras.compare:
            outcome = gather(outcome, fitted, validation, band, progress, **asdict(extras))
    summary = {
        "n_trials": len(unrejected.known),
        "accuracy": score.accuracy if score else None,
        "above_chance": score.above_chance if score else None,
        "band": list(band),
        "verdict": outcome.verdict,
        "warnings": [asdict(notice) for notice in warnings],
        "files": [run.name for run in trials.runs],
        "recorded_sfreq": collection.recorded_sfreq,
        "settings": asdict(settings),
        "bcigui": __version__,
    }
    return Trained(replace(model, summary=summary), outcome)


def _model(fitted: Fitted, collection: Collection, eog_weights: Array | None) -> Model:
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
    )
    if eog_weights is None:
        return model
    eog = trials.names(trials.of_type("eog"))
    return replace(model, eog_channels=eog, eog_weights=eog_weights[:, np.isin(trials.eeg, used)])
