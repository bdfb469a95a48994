"""The evidence for a model that has learned from targets: its accuracy, maps and checks."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from bcigui.analysis.evidence import Check, Evidence, MuscleCheck
from bcigui.analysis.figures import Confusion, Figure
from bcigui.analysis.skill.assessment import FEEDBACK, FEWEST_TRIALS, Assessment, assess
from bcigui.analysis.skill.chance import SIGNIFICANCE
from bcigui.analysis.skill.order import Order
from bcigui.decoding.algorithms.motor_areas import BROAD_BAND
from bcigui.decoding.model import Branch, Model
from bcigui.eeg.channels import match_channels
from bcigui.eeg.events import BLANKED, CLASS_LABELS, GAP, SWAMPED, TRIAL_END, VOID, Event, Trial
from bcigui.eeg.recording import Recording
from bcigui.eeg.run_record import RunRecord
from bcigui.errors import BciguiError, Notice, listing
from bcigui.paradigms.catalogue import CALIBRATIONS
from bcigui.paradigms.codes import ASKED
from bcigui.training import wording
from bcigui.training.applying import events_for
from bcigui.training.data.cleaning import clean
from bcigui.training.data.collecting import collect
from bcigui.training.data.labelling import find_trials
from bcigui.training.data.reducing import reduce_file
from bcigui.training.evidence import accuracy, maps
from bcigui.training.evidence.inputs import FigureInputs
from bcigui.training.history import Owner, after_learning, fitted_run
from bcigui.training.methods.fitting import Fit, Task
from bcigui.training.pipeline import Fitted, make_task
from bcigui.training.settings import TrainingSettings
from bcigui.training.starter import STARTER
from bcigui.training.validation.artifacts import eye_and_muscle_checks

_NOT_CHECKED_YET = Notice(
    "not_checked", "Whether the eyes or the muscles give the class away has not been checked."
)
# Every feedback run is checked, and one false alarm would cost its whole session the verdict.
_EMG_SIGNIFICANCE_IN_A_RUN = SIGNIFICANCE / 10
_SPELL = (0.5, 1.5)  # s after another class has become the one that is needed


def taught(before: Model, after: Model, recording: Recording, owner: Owner) -> Model:
    """Return the model `after`, with the recording that it has learned from in its history."""
    trials = find_trials(recording, events_for(before, recording))
    run = fitted_run(reduce_file(recording, TrainingSettings()), trials, before.window)
    return replace(after, history=after_learning(before, run, owner))


def assessed(
    model: Model,
    trials: Sequence[Trial],
    notices: Sequence[Notice] = (),
    order: Order | None = None,
    scheme: str = FEEDBACK,
) -> Model:
    """Return a model that has just learned, judged by those `trials` alone.

    Earlier trials may be of another day or person, so they have no part in its accuracy. What
    its training said of eyes and muscles still holds, since its filters are the same.
    """
    subject = model.history.person.subject if model.history.person else ""
    score = assess(trials, model.classes, scheme, subject=subject, order=order)
    kept = [w for w in model.warnings if w.code in model.artifacts and model.method != STARTER]
    found = wording.warnings(model, score, None, MuscleCheck(), {})
    warnings = (*notices, *kept, *found, _NOT_CHECKED_YET)
    n_trials = _n_trained(model) + model.n_learned
    return wording.judged(replace(model, n_trials=n_trials, assessment=score, warnings=warnings))


def muscle_in_use(
    model: Model, recordings: Iterable[Recording], trials: Sequence[Trial], name: str
) -> list[Notice]:
    """Return a warning if muscle explains the `trials` that the model has decoded in a run.

    Without trials, as in a task without targets, take the spells in which one class was needed.
    """
    decoded, hit_rate = [trial for trial in trials if trial.label and not trial.void], None
    if trials:
        n_trials, hit_rate = len(decoded), sum(t.hit for t in decoded) / max(1, len(decoded))
    else:
        model, recordings = replace(model, window=_SPELL), list(map(_cut_into_spells, recordings))
        n_trials = sum(event.label != GAP for each in recordings for event in each.events)
    if n_trials < FEWEST_TRIALS:
        return []
    recordings = list(recordings)
    if any(each.run.limb for each in recordings):  # tensing would be detected, and blanked, early
        model, hit_rate = replace(model, window=_SPELL), None
    try:
        task = _task(model, recordings)[0]
        checks = eye_and_muscle_checks(
            task, model.rhythm_band, hit_rate, _EMG_SIGNIFICANCE_IN_A_RUN
        )
    except BciguiError:  # too few whole trials of some class
        return []
    return wording.muscle_warning(model, checks[1], f' in "{name}"')


def _cut_into_spells(recording: Recording) -> Recording:
    events = [event for event in recording.events if event.label == GAP]
    bounds = (event for event in recording.events if event.label in (ASKED, TRIAL_END, VOID))
    for event, following in itertools.pairwise(bounds):
        seconds, name = (
            (following.sample - event.sample) / recording.sfreq,
            event.details.get("task"),
        )
        if event.label == ASKED and name and seconds >= _SPELL[1]:
            events.append(Event(event.sample, CLASS_LABELS.get(str(name), str(name))))
    return replace(recording, events=tuple(sorted(events, key=lambda event: event.sample)))


def checked(model: Model, recordings: Iterable[Recording]) -> tuple[Model, Evidence]:
    """Return an `assessed` model with its maps and checks, from the runs that it learned from."""
    score, eyes, muscles, problem = model.assessment, None, MuscleCheck(), ""
    figures, failed = list[Figure](), list[str]()
    try:
        with threadpool_limits(1):
            task, failed = _task(model, recordings)
            eyes, muscles = eye_and_muscle_checks(
                task, model.rhythm_band, model.summary["accuracy"]
            )
            figures = [*_maps(model, task), *accuracy.muscle_figure(muscles, score)]
    except BciguiError as error:  # above all, a run that was stopped after a few trials
        problem = f"Scalp maps and the eye and muscle checks could not be made. {error}"
    warnings = [notice for notice in model.warnings if notice != _NOT_CHECKED_YET]
    found = wording.warnings(model, None, eyes, muscles, {})
    warnings += [notice for notice in found if notice.code not in model.artifacts]
    warnings += [_electrodes_failed(failed)] if failed else []
    warnings += [Notice("not_checked", problem)] if problem else []
    facts = _facts(model, eyes, muscles, checked=not problem)
    evidence = Evidence(facts, (*figures, *_confusion(model, score)))
    return wording.judged(replace(model, warnings=tuple(warnings))), evidence


def _n_trained(model: Model) -> int:
    """Return how many trials the model was trained on, before it learned."""
    memory = model.learning.memory if model.learning else None
    return memory.prior_trials if memory else model.n_trials


def _electrodes_failed(names: Sequence[str]) -> Notice:
    return Notice(
        "electrode_failed",
        f"Electrodes were bad for all or part of the learning: {listing(names)}. The maps and "
        "checks leave out what they recorded then.",
    )


def _task(model: Model, recordings: Iterable[Recording]) -> tuple[Task, list[str]]:
    """Return the trials, labelled with the model's classes, and the electrodes that were bad."""
    paradigm = model.paradigm if model.paradigm in CALIBRATIONS else "auto"
    settings = TrainingSettings(paradigm=paradigm, window=model.window, regress_eog=False)
    runs = (_with_class_names(model, recording) for recording in recordings)
    cleaned = clean(collect(runs, {name: name for name in model.classes}, settings), settings)
    trials = cleaned.trials
    classes = np.array([trials.classes.index(name) for name in model.classes])
    task = make_task(trials, np.arange(len(trials.labels)), classes, settings)
    return task, list(dict.fromkeys([*cleaned.dropped, *cleaned.rebuilt]))


def _with_class_names(model: Model, recording: Recording) -> Recording:
    """Return the recording with each trial's class as the label of its event."""
    found = find_trials(recording, events_for(model, recording))
    cues = [Event(t.sample, t.class_name, t.duration) for t in found if not t.rejected]
    voids = [Event(t.sample, VOID, details={"cause": t.void}) for t in found if t.void]
    gaps = [e for e in recording.events if e.label in (GAP, SWAMPED, BLANKED)]
    events = sorted(cues + voids + gaps, key=lambda event: event.sample)
    return replace(recording, events=tuple(events), run=RunRecord())


def _maps(model: Model, task: Task) -> list[Figure]:
    """Return patterns and filters that summarise the rhythms' part of the model."""
    trials = task.trials
    rows = match_channels(model.channels, [channel.name for channel in trials.channels])
    present = [i for i, row in enumerate(rows) if row is not None and row in trials.eeg]
    branches: list[Branch] = [
        replace(b, spatial=trials.embed(b.spatial[present], np.array([rows[i] for i in present])))
        for b in model.branches
        if not (b.is_slow or b.classifier)
    ]
    if not branches or not present:
        return []
    fit = Fit(np.zeros((len(trials.labels), len(model.classes))), lambda: branches)
    fitted = Fitted(task, fit, np.arange(len(model.classes)), n_rejected=0)
    return maps.decoder_maps(FigureInputs(fitted, None, BROAD_BAND))


def _confusion(model: Model, score: Assessment | None) -> list[Figure]:
    if score is None:
        return []
    caption = (
        "Each trial was predicted before the model learned from it, so the early trials show a "
        "worse model than the final one. Void trials are not in the matrix."
    )
    return [
        Figure("Validation", caption, (Confusion("Confusion", model.classes, score.confusion),))
    ]


def _facts(
    model: Model, eyes: Check | None, muscles: MuscleCheck, checked: bool
) -> tuple[tuple[str, str], ...]:
    trained, learned, history = _n_trained(model), model.n_learned, model.history
    origin = f"a model trained on {trained} trials ({model.method})" if trained else "a starter"
    if history.parent_person and history.parent_person.differs_from(history.person):
        origin += f", of {history.parent_person.describe(history.person)}"
    lacks = (
        ("no EOG or outer frontal channel", "no EMG channel")
        if checked
        else ("see the warning",) * 2
    )
    return (
        ("Files", listing(history.files)),
        ("Started from", origin),
        ("Trials", f"{learned} learned from, the latest counting most"),
        ("Window", f"{model.window[0]:g} to {model.window[1]:g} s"),
        ("Channels", f"{len(model.channels)} EEG channels"),
        ("Eye check", wording.checked(eyes, lacks[0])),
        ("Muscle check", wording.muscles_checked(muscles, lacks[1])),
        ("Validation", "each trial of its latest learning, before it was learned from"),
    )
