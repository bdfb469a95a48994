"""Completes the record of a run from its events: one of format 1, or one that a crash cut short.

Format 1 names neither the learner nor what the experimenter did, but its events tell both.
"""

import contextlib
import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from bcigui.analysis.skill.assessment import assess, bits_per_minute
from bcigui.eeg.events import (
    ADAPTED,
    CLASS_LABELS,
    DECODER_SET,
    TRIAL_END,
    VOID,
    Event,
    Trial,
    Void,
)
from bcigui.eeg.run_record import RunRecord
from bcigui.errors import BciguiError
from bcigui.paradigms import codes
from bcigui.paradigms.catalogue import PARADIGMS, calibration_of
from bcigui.storage.bids.paths import companion, sidecar
from bcigui.storage.model_file import SUFFIX, load_model, read_summary

TEXT_FILE = "text.txt"  # beside a run in which the subject says something

_CLASSES = {label: name for name, label in CLASS_LABELS.items()}
_STOPS = (codes.PAUSE, codes.RUN_ABORTED, codes.RUN_END)
_TUNING = ("gain", "bias", "smoothing")


def upgraded_run(record: RunRecord, path: Path, events: Sequence[Event], sfreq: float) -> RunRecord:
    """Return the record of the run `path`, of format 1, as the present release would have it."""
    labels, details = {event.label for event in events}, record.details
    if (record.source_kind, record.source) == ("brainflow", "Synthetic"):
        record = replace(record, source_kind="simulator")
    record = replace(record, classes=record.classes or tuple(details.get("trials_per_class", ())))
    record = record.deviating("continued") if record.continues else record
    # The first two releases summed up all of a run that went on after a failure in its last part.
    # They also left void trials out of the outcomes and the hit rate.
    is_part = not record.subject and codes.RESUME in labels and codes.RUN_START not in labels
    n_void = (record.n_void or 0) + details.get("n_unscored", 0)
    if is_part or (record.kind == "feedback" and n_void and "n_disturbed" not in details):
        record = replace(record, n_trials=None)
    if record.kind == "feedback":
        record = _with_model(_with_learner(record, events), path)
    record = recovered_run(record, path, events, sfreq)
    # Only a replay of one of our own runs shows that it was played to its end.
    ends = {f"source/{code}" for code in (codes.RUN_END, codes.RUN_ABORTED)}
    if (record.protocol or {}).get("mode") == "cues" and record.trials and not labels & ends:
        record = record if "interrupted" in record.deviations else record.deviating("stopped")
    return replace(record, completed=not record.is_cut_short)


def recovered_run(
    record: RunRecord, path: Path, events: Sequence[Event], sfreq: float
) -> RunRecord:
    """Return the record with what the experimenter did, and with its trials if it has no count."""
    paradigm = PARADIGMS.get(record.paradigm)
    if record.n_trials is None and record.has_trials:
        record = _with_trials(record, events, sfreq)
    if record.text is None and record.kind == "feedback" and paradigm and paradigm.says_text:
        file = companion(path, TEXT_FILE)
        record = replace(record, text=file.read_text("utf-8", "replace") if file.exists() else "")
    pauses = (event.details.get("reason") for event in events if event.label == codes.PAUSE)
    record = record.deviating(*("held_up" if reason else "paused" for reason in pauses))
    lessons = {e.details.get("learner") for e in events if e.details.get("task")} - {None}
    aligns = {e.details.get("align") for e in events if e.label == DECODER_SET}
    if len(aligns) > 1 or lessons - {record.learner}:
        record = record.deviating("learner_changed")
    tunings = [event.details for event in events if event.label == codes.TUNING]
    if tunings and not record.tuning:
        record = replace(record, tuning={name: tunings[0].get(name) for name in _TUNING})
    changed = [name for name in _TUNING if len({tuning.get(name) for tuning in tunings}) > 1]
    if changed:
        record = _with_touched_trials(record, events)
    return record.deviating(*(f"{name}_changed" for name in changed))


def void_cause(events: Sequence[Event], index: int) -> Void:
    """Return why the trial that the event `index` voids is void.

    Earlier releases did not say. There the guard voided it if the cursor had begun to move, and
    no pause or stop came on the same sample.
    """
    void = events[index]
    if "cause" in void.details:
        return "disturbed" if void.details["cause"] == "disturbed" else "interrupted"
    marks = (codes.CONTROL_START, VOID, TRIAL_END)
    latest = next((e.label for e in reversed(events[:index]) if e.label in marks), "")
    stopped = any(e.label in _STOPS and abs(e.sample - void.sample) <= 1 for e in events)
    return "disturbed" if latest == codes.CONTROL_START and not stopped else "interrupted"


def _with_trials(record: RunRecord, events: Sequence[Event], sfreq: float) -> RunRecord:
    trials, ends, target, is_scored = [], [], "", record.kind == "feedback"
    for index, event in enumerate(events):
        task = str(event.details.get("task", ""))
        if event.label in _CLASSES or event.label in record.classes:
            target = _CLASSES.get(event.label, event.label)
        elif event.label in (codes.HIT, codes.MISS):
            trials.append(Trial(task, str(event.details.get("predicted", ""))))
        elif is_scored and event.label in (VOID, codes.NO_PREDICTION) and (task or target):
            trials.append(Trial(task or target, "", void_cause(events, index)))
        if event.label in (TRIAL_END, VOID, codes.PAUSE, codes.BREAK):
            ends.append(event)
    # The time from one trial's end to the next, where no pause or break lies between them.
    steps = [
        (second.sample - first.sample) / sfreq
        for first, second in itertools.pairwise(ends)
        if {first.label, second.label} <= {TRIAL_END, VOID}
    ]
    labels, score = [event.label for event in events], assess(trials, record.classes)
    seconds = fmean(steps) * score.n_trials if score and steps else 0.0
    return replace(
        record,
        n_trials=sum(not trial.void for trial in trials) if is_scored else labels.count(TRIAL_END),
        n_void=labels.count(VOID) + labels.count(codes.NO_PREDICTION),
        trials=tuple(trials),
        bits_per_minute=bits_per_minute(score, seconds) if score and seconds else None,
    )


def _with_touched_trials(record: RunRecord, events: Sequence[Event]) -> RunRecord:
    """Say of each trial whether it was retuned and whether it was rebiased, as `Machine` does."""
    always_known, bias = calibration_of(record.paradigm).before_key, None
    flags, has_begun, is_known, retuned, rebiased = [], False, False, False, False
    for event in events:
        if event.label in _CLASSES or event.label in record.classes:
            has_begun = is_known = True
        elif event.label == codes.TUNING:
            rebiased |= has_begun and event.details.get("bias") != bias
            retuned, bias = retuned or is_known, event.details.get("bias")
        elif event.label == VOID:
            flags.append((False, False))
        elif event.label == TRIAL_END:
            flags.append((retuned, rebiased))
            is_known, retuned, rebiased = always_known, False, False
    if len(flags) != len(record.trials):
        return record
    pairs = zip(record.trials, flags, strict=True)
    return replace(record, trials=tuple(t._replace(retuned=a, rebiased=b) for t, (a, b) in pairs))


def _with_learner(record: RunRecord, events: Sequence[Event]) -> RunRecord:
    """Name the learner that the run began with. One that aligned but learned nothing is unknown."""
    aligns = [event.details.get("align") for event in events if event.label == DECODER_SET]
    lessons = [str(e.details.get("learner", "adapt")) for e in events if e.label == ADAPTED]
    # Learn only adapts in a trial without a class.
    taught = [
        str(e.details["learner"]) for e in events if e.label == ADAPTED and e.details.get("task")
    ]
    if not (aligns[0] if aligns else lessons):
        return replace(record, learner="keep")
    return replace(record, learner=next(iter(taught + lessons), ""))


def _with_model(record: RunRecord, path: Path) -> RunRecord:
    """Take the model's id and its warnings from the copy of it that was kept with the run."""
    for copy in (companion(path, f"model{SUFFIX}"), sidecar(path, f"model{SUFFIX}")):
        with contextlib.suppress(BciguiError):
            record = record.deviating(*read_summary(copy)["artifacts"])
            return replace(record, model_id=record.model_id or load_model(copy)[0].id)
    return record
