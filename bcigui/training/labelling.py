"""From a recording's events to labelled trials."""

from collections.abc import Mapping
from dataclasses import dataclass

from bcigui.eeg.events import CLASS_LABELS, GAP, VOID, known_classes, label_key
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, listing

_SAME_TRIAL = 0.1  # s; two marker streams may both announce one trial


@dataclass(frozen=True)
class Trial:
    """An event that stands for a class."""

    sample: int
    class_name: str
    duration: float


def automatic_classes(recording: Recording) -> dict[str, str]:
    """Return event label → class for the events whose meaning is known."""
    labels = recording.event_counts()
    if "paradigm" in recording.run:
        names = {label: name for name, label in CLASS_LABELS.items()}
        names |= {name: name for name in recording.run.get("classes", ())}
        return {label: name for label, name in names.items() if label in labels}
    found = known_classes(labels)
    order = list(CLASS_LABELS)
    return dict(sorted(found.items(), key=lambda item: ([*order, item[1]].index(item[1]), item[1])))


def find_trials(recording: Recording, mapping: Mapping[str, str]) -> list[Trial]:
    """Return the trials in order, without those that were marked void."""
    classes = {label_key(label): name for label, name in mapping.items()}
    own = {label_key(label) for label in CLASS_LABELS.values()}
    trials: list[Trial] = []
    latest_counts = False  # whether the latest trial of any class is the last of `trials`
    for event in recording.events:
        key = label_key(event.label)
        if key in classes:
            trial = Trial(event.sample, classes[key], event.duration)
            if not (trials and _same(trials[-1], trial, recording)):
                trials.append(trial)
            latest_counts = True
        elif event.label == VOID or key in own:
            if latest_counts and event.label == VOID:
                trials.pop()
            latest_counts = False
    return trials


def _same(first: Trial, second: Trial, recording: Recording) -> bool:
    close = second.sample - first.sample < _SAME_TRIAL * recording.sfreq
    return close and first.class_name == second.class_name and not recording.epoching


def gaps(recording: Recording) -> list[tuple[float, float]]:
    """Return the first and the last sample of each stretch of lost or invalid samples."""
    return [
        (event.sample, event.sample + event.duration * recording.sfreq)
        for event in recording.events
        if event.label == GAP
    ]


def unknown_events(wanted: list[str], present: Mapping[str, int], where: str) -> BciguiError:
    """Return the error for events that the files do not have."""
    have = listing((f'"{label}" ({count})' for label, count in present.items()), most=12)
    missing = listing(f'"{label}"' for label in wanted)
    problem = f"There is no event {missing}" if wanted else "No event has a known class"
    if not present:
        return BciguiError(f"There are no events in {where}. Choose a recording with cues.")
    return BciguiError(
        f"{problem} in {where}. The events are {have}. Give them classes in the Training "
        "tab's table, or with --classes left=EVENT,right=EVENT."
    )
