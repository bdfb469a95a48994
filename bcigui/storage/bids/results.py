"""What became of each trial of a run that bcigui recorded, whichever release wrote it."""

import contextlib
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import fmean
from typing import Any

from bcigui.analysis.skill.assessment import (
    Assessment,
    TrialOutcome,
    Void,
    assess,
    bits_per_minute,
    feedback_scheme,
)
from bcigui.eeg.events import CLASS_LABELS, TRIAL_END, VOID, Event
from bcigui.errors import BciguiError
from bcigui.paradigms import codes
from bcigui.storage.bids.paths import companion, sidecar
from bcigui.storage.bids.runs import RUN_KEY, own_events
from bcigui.storage.model_file import SUFFIX, load_model

_CLASSES = {label: name for name, label in CLASS_LABELS.items()}
_STOPS = (codes.PAUSE, codes.RUN_ABORTED, codes.RUN_END)


@dataclass(frozen=True)
class RunResult:
    """The trials in one file. A run that went on after a failure has a result for each part."""

    n_trials: int  # that ran to their end
    n_void: int
    classes: tuple[str, ...] = ()
    outcomes: tuple[TrialOutcome, ...] = ()  # of a feedback run, void trials included
    seconds: float = 0.0  # that those took, if `stated_bits` is not known
    stated_bits: float | None = None
    aborted: bool = False

    def __post_init__(self) -> None:
        named = {name for outcome in set(self.outcomes) for name in outcome[:2]}
        if not named - {""} <= set(self.classes) or not all(each.target for each in self.outcomes):
            raise ValueError("an outcome names a class that the run does not have")

    @cached_property
    def assessment(self) -> Assessment | None:
        return assess(self.outcomes, self.classes, feedback_scheme(not self.aborted))

    @property
    def bits_per_minute(self) -> float | None:
        if self.stated_bits is not None or not self.assessment:
            return self.stated_bits if self.assessment else None
        return bits_per_minute(self.assessment, self.seconds) if self.seconds else None


def read_result(path: Path, contents: Mapping[str, Any], is_part: bool = False) -> RunResult:
    """Return the result of the run whose sidecar has these `contents`.

    Its summary is used unless it lacks something, or the file `is_part` of the run that it sums up.
    """
    run = contents[RUN_KEY]
    classes = tuple(run.get("classes") or run.get("trials_per_class") or ())
    # Earlier releases left void trials out of the outcomes and the hit rate.
    lacks_voids = "outcomes" in run and "n_disturbed" not in run
    if (
        is_part
        or "n_trials" not in run
        or (lacks_voids and run["n_void"] + run.get("n_unscored", 0))
    ):
        events = own_events(path, contents) or []
        return _from_events(events, classes, run.get("kind") == "feedback", contents)
    outcomes = tuple(
        TrialOutcome(each["target"], each["predicted"], each.get("void", ""))
        for each in run.get("outcomes", ())
    )
    counts = int(run["n_trials"]), int(run["n_void"])
    bits = float(run["bits_per_minute"]) if "bits_per_minute" in run else None
    return RunResult(*counts, classes, outcomes, stated_bits=bits, aborted=bool(run.get("aborted")))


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


def _from_events(
    events: Sequence[Event], classes: tuple[str, ...], scored: bool, contents: Mapping[str, Any]
) -> RunResult:
    outcomes, ends, target = [], [], ""
    for index, event in enumerate(events):
        task = str(event.details.get("task", ""))
        if event.label in _CLASSES or event.label in classes:
            target = _CLASSES.get(event.label, event.label)
        elif event.label in (codes.HIT, codes.MISS):
            outcomes.append(TrialOutcome(task, str(event.details.get("predicted", ""))))
        elif scored and event.label in (VOID, codes.NO_PREDICTION) and (task or target):
            outcomes.append(TrialOutcome(task or target, "", void_cause(events, index)))
        if event.label in (TRIAL_END, VOID, codes.PAUSE, codes.BREAK):
            ends.append(event)
    # The time from one trial's end to the next, where no pause or break lies between them.
    steps = [
        (second.sample - first.sample) / contents["SamplingFrequency"]
        for first, second in itertools.pairwise(ends)
        if {first.label, second.label} <= {TRIAL_END, VOID}
    ]
    n_counted = sum(outcome.void != "interrupted" for outcome in outcomes)
    labels = [event.label for event in events]
    return RunResult(
        sum(not outcome.void for outcome in outcomes) if scored else labels.count(TRIAL_END),
        labels.count(VOID) + labels.count(codes.NO_PREDICTION),
        classes,
        tuple(outcomes),
        fmean(steps) * n_counted if steps else 0.0,
        aborted=codes.RUN_ABORTED in labels,
    )


def driving_model(path: Path | None, run: Mapping[str, Any]) -> str:
    """Return the `id` of the model that a feedback run began with; "" if that is not known."""
    if "model_id" in run or not path or run.get("kind") != "feedback":
        return str(run.get("model_id", ""))
    for copy in (companion(path, f"model{SUFFIX}"), sidecar(path, f"model{SUFFIX}")):
        with contextlib.suppress(BciguiError):  # earlier releases kept only the model itself
            return load_model(copy)[0].id
    return ""
