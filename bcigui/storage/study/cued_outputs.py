"""A feedback run's stored outputs, trial by trial: for a donor, and for a run that was killed."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import CLASS_LABELS, TRIAL_END, VOID, Event, Trial
from bcigui.paradigms.codes import HIT
from bcigui.paradigms.feedback.own_trials import OwnTrials
from bcigui.paradigms.feedback.sham import DonorTrial
from bcigui.paradigms.feedback.steering import TimedOutput
from bcigui.storage.bids.paths import companion
from bcigui.storage.recording.trace import read_trace

_AFTER_THE_END = 75  # steps of a donor's trial, for the result and the rest after it


@dataclass
class _Cued:
    target: str
    first: int  # sample
    stop: int | None = None
    void: str = ""
    is_hit: bool = False


def donor_trials(
    path: Path, events: Sequence[Event], classes: Sequence[str]
) -> dict[str, list[DonorTrial]]:
    """Return the whole trials of each target, with the scores in the order of `classes`."""
    samples, scores = _outputs(path, classes)
    samples, scores = samples[scores.any(axis=1)], scores[scores.any(axis=1)]  # without holds
    cued, trials = _cued(events, classes), dict[str, list[DonorTrial]]()
    following = [*(each.first for each in cued[1:]), np.inf]
    for number, (trial, next_cue) in enumerate(zip(cued, following, strict=False), 1):
        if trial.stop is not None and not trial.void:
            first, stop, end = np.searchsorted(samples, [trial.first, trial.stop, next_cue])
            if stop > first:
                own = scores[first : min(end, stop + _AFTER_THE_END)]
                whole = DonorTrial(number, own, stop - first, trial.is_hit)
                trials.setdefault(trial.target, []).append(whole)
    return trials


def own_trials(
    path: Path,
    events: Sequence[Event],
    sfreq: float,
    classes: Sequence[str],
    scored: Sequence[float],
) -> tuple[Trial, ...]:
    """Return the trials that had been scored when the run was killed."""
    own, cued = OwnTrials(classes, scored), _cued(events, classes)
    for trial in cued:
        own.cue(trial.target, trial.first / sfreq)
        if trial.void == "interrupted":
            own.interrupt()
    for sample, scores in zip(*_outputs(path, classes), strict=True):
        own.put(TimedOutput(sample / sfreq, scores, not scores.any()))
    return own.trials(is_over=False)


def _outputs(path: Path, classes: Sequence[str]) -> tuple[Array, Array]:
    return read_trace(companion(path, "outputs.tsv"), classes)


def _cued(events: Sequence[Event], classes: Sequence[str]) -> list[_Cued]:
    targets, cued = {CLASS_LABELS.get(name, name): name for name in classes}, []
    for event in events:
        if event.label in targets:
            cued.append(_Cued(targets[event.label], event.sample))
        elif event.label == HIT and cued:
            cued[-1].is_hit = True
        elif event.label in (TRIAL_END, VOID) and cued and cued[-1].stop is None:
            cued[-1].stop, cued[-1].void = event.sample, str(event.details.get("cause", ""))
            cued[-1].void = cued[-1].void or ("interrupted" if event.label == VOID else "")
    return cued
