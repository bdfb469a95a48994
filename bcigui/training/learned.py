"""The evidence for a model that has learned from targets: its accuracy, maps and checks."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace

import numpy as np
from threadpoolctl import threadpool_limits

from bcigui.analysis.figures import Confusion, Figure
from bcigui.analysis.outcome import Check, Outcome, Score
from bcigui.decoding.algorithms.motor_areas import BROAD_BAND
from bcigui.decoding.model import Branch, Model
from bcigui.eeg.channels import match_channels
from bcigui.eeg.events import GAP, Event
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice, listing
from bcigui.training import wording
from bcigui.training.applying import events_for
from bcigui.training.data.cleaning import clean
from bcigui.training.data.collecting import collect
from bcigui.training.data.labelling import find_trials
from bcigui.training.data.repeats import seen_in_training, with_fingerprint
from bcigui.training.evidence import maps
from bcigui.training.evidence.inputs import FigureInputs
from bcigui.training.methods.fitting import Fit, Task
from bcigui.training.pipeline import Fitted, make_task
from bcigui.training.settings import TrainingSettings
from bcigui.training.validation.artifacts import eye_check, muscle_check
from bcigui.training.validation.chance import chance_limit, wilson_interval

SCHEME = "before-learning"


def learned_evidence(model: Model, recordings: Sequence[Recording]) -> tuple[Model, Outcome]:
    """Return a model that has just learned from these runs with a new summary, and its evidence.

    If it had seen their EEG before, as in a replay, its count of hits is worthless and is dropped.
    """
    repeats = [notice for run in recordings for notice in seen_in_training(model, run)]
    if repeats and model.learning:
        model = replace(model, learning=replace(model.learning, confusion=None))
    for run in recordings:
        model = taught_on(model, run)
    return assessed(model, recordings, repeats)


def taught_on(model: Model, recording: Recording) -> Model:
    """Return the model, knowing this recording as one that it was trained on."""
    files = list(dict.fromkeys([*model.summary.get("files", ()), recording.name]))
    marked = with_fingerprint(replace(model, events=events_for(model, recording)), recording)
    return replace(marked, events=model.events, summary={**model.summary, "files": files})


def assessed(
    model: Model, recordings: Iterable[Recording], notices: Sequence[Notice] = ()
) -> tuple[Model, Outcome]:
    """Return the model with a summary of its learning, and its maps and checks on `recordings`."""
    score = _score(model)
    figures, eyes, muscles, problem, failed = [], None, None, "", list[str]()
    try:
        with threadpool_limits(1):
            task, failed = _task(model, recordings)
            eyes, muscles, figures = eye_check(task), muscle_check(task), _maps(model, task)
    except BciguiError as error:  # above all, a run that was stopped after a few trials
        problem = f"Scalp maps and the eye and muscle checks could not be made. {error}"
    warnings = [*notices, *wording.warnings(model, score, eyes, muscles, {})]
    warnings += [_electrodes_failed(failed)] if failed else []
    warnings += [Notice("not_checked", problem)] if problem else []
    outcome = Outcome(
        wording.verdict(model, score, eyes, muscles),
        score,
        _facts(model, eyes, muscles, checked=not problem),
        tuple(warnings),
        (*figures, *_confusion(model, score)),
    )
    summary = {
        **model.summary,
        "n_trials": sum(_counts(model)),
        "n_learned": _counts(model)[1],
        "accuracy": score.accuracy if score else None,
        "above_chance": score.above_chance if score else None,
        "verdict": outcome.verdict,
        "warnings": [asdict(notice) for notice in warnings],
    }
    return replace(model, summary=summary), outcome


def _counts(model: Model) -> tuple[int, int]:
    """Return how many trials the model was trained on at first, and how many it learned from."""
    if model.learning and model.learning.memory:
        return model.learning.memory.prior_trials, model.learning.n_learned
    return int(model.summary.get("n_trials") or 0), 0


def _score(model: Model) -> Score | None:
    """No trial helped to predict an earlier one, so the plain binomial bar for chance holds."""
    counts = model.learning.confusion if model.learning else None
    if counts is None:
        return None
    n = int(counts.sum())
    accuracy, chance = float(np.trace(counts) / n), float(counts.sum(axis=1).max() / n)
    interval = wilson_interval(accuracy, n)
    return Score(SCHEME, accuracy, interval, chance, chance_limit(n, chance), counts)


def _electrodes_failed(names: Sequence[str]) -> Notice:
    return Notice(
        "electrode_failed",
        f"Electrodes were bad for all or part of the learning: {listing(names)}. The maps and "
        "checks leave out what they recorded then.",
    )


def _task(model: Model, recordings: Iterable[Recording]) -> tuple[Task, list[str]]:
    """Return the trials, labelled with the model's classes, and the electrodes that were bad."""
    settings = TrainingSettings(paradigm=model.paradigm, window=model.window, regress_eog=False)
    runs = (_with_class_names(model, recording) for recording in recordings)
    cleaned = clean(collect(runs, {name: name for name in model.classes}, settings), settings)
    trials = cleaned.trials
    classes = np.array([trials.classes.index(name) for name in model.classes])
    task = make_task(trials, np.arange(len(trials.labels)), classes, settings)
    return task, list(dict.fromkeys([*cleaned.dropped, *cleaned.rebuilt]))


def _with_class_names(model: Model, recording: Recording) -> Recording:
    """Return the recording with each trial's class as the label of its event."""
    found = find_trials(recording, events_for(model, recording))
    cues = [
        Event(trial.sample, trial.class_name, trial.duration)
        for trial in found
        if not trial.rejected
    ]
    gaps = [event for event in recording.events if event.label == GAP]
    return replace(recording, events=tuple(sorted(cues + gaps, key=lambda e: e.sample)), run={})


def _maps(model: Model, task: Task) -> list[Figure]:
    """Return patterns and filters that summarise the rhythms' part of the model."""
    trials = task.trials
    rows = match_channels(model.channels, [channel.name for channel in trials.channels])
    present = [i for i, row in enumerate(rows) if row is not None and row in trials.eeg]
    branches: list[Branch] = [
        replace(b, spatial=trials.embed(b.spatial[present], np.array([rows[i] for i in present])))
        for b in model.branches
        if not b.is_slow
    ]
    if not branches or not present:
        return []
    fit = Fit(np.zeros((len(trials.labels), len(model.classes))), lambda: branches)
    fitted = Fitted(task, fit, np.arange(len(model.classes)), n_rejected=0)
    return maps.decoder_maps(FigureInputs(fitted, None, BROAD_BAND))


def _confusion(model: Model, score: Score | None) -> list[Figure]:
    if score is None:
        return []
    caption = (
        "Each trial was predicted before the model learned from it, so the early trials show a "
        "worse model than the final one. The prediction is the mean output of the trial, which "
        "can differ from the target that the cursor hit."
    )
    return [
        Figure("Validation", caption, (Confusion("Confusion", model.classes, score.confusion),))
    ]


def _facts(
    model: Model, eyes: Check | None, muscles: Check | None, checked: bool
) -> tuple[tuple[str, str], ...]:
    trained, learned = _counts(model)
    origin = f"a model trained on {trained} trials ({model.method})" if trained else "a starter"
    lacks = (
        ("no EOG or outer frontal channel", "no EMG channel")
        if checked
        else ("see the warning",) * 2
    )
    return (
        ("Files", listing(model.summary.get("files", ()))),
        ("Started from", origin),
        ("Trials", f"{learned} learned from, the latest counting most"),
        ("Window", f"{model.window[0]:g} to {model.window[1]:g} s"),
        ("Channels", f"{len(model.channels)} EEG channels"),
        ("Eye check", wording.checked(eyes, lacks[0])),
        ("Muscle check", wording.checked(muscles, lacks[1])),
        ("Validation", "each trial before it was learned from"),
    )
