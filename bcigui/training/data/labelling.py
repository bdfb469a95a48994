"""From a recording's events to labelled trials."""

import bisect
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from statistics import median

from bcigui.eeg.events import (
    CLASS_LABELS,
    CODE,
    GAP,
    NUMBER,
    TRIAL_END,
    VOID,
    Event,
    Void,
    known_classes,
    label_key,
    lacks_class,
)
from bcigui.eeg.recording import Recording
from bcigui.eeg.run_record import RunRecord
from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage.study.old_runs import void_cause
from bcigui.training.data.cycles import Cue, repeats

Span = tuple[int, int]  # the first sample, and the one after the last

_SAME_TRIAL = 0.1  # s; two marker streams may both announce one trial
OF_A_PAIR = ("first", "second")  # which cue starts the trial, where each comes twice
FEWEST_TRIALS = 5  # per class


@dataclass(frozen=True)
class TrialEvent:
    """An event that stands for a class."""

    sample: int
    class_name: str
    duration: float  # s; 0 where it is not known
    rejected: bool = False  # by those who recorded it, as a GDF file can say
    void: Void = ""
    # s until the next cue of another class, and since the one before; whether void or not.
    room: tuple[float, float] = (math.inf, math.inf)
    label: str = ""  # of the event that gave its class


def span_of(trial: TrialEvent, recording: Recording, window: tuple[float, float]) -> Span:
    """Return the samples of the recording in a trial's `window`, which is in s from its event."""
    tmin = recording.epoching.tmin if recording.epoching else 0.0
    first, stop = (trial.sample + round((edge - tmin) * recording.sfreq) for edge in window)
    return first, stop


def is_own(recording: Recording) -> bool:
    """Say whether bcigui recorded this run, in which case the meaning of its events is certain."""
    return bool(recording.run.paradigm)


def automatic_classes(recording: Recording) -> dict[str, str]:
    """Return event label → class for the events whose meaning is known."""
    labels = recording.event_counts()
    if not is_own(recording):
        return usual_classes([known_classes(labels)], [(labels, len(recording.pauses))])
    return own_classes(recording.run, labels)


def label_counts(recording: Recording) -> dict[str, int]:
    """Return how often each label that can be given a class occurs."""
    labels = [event.label for event in (*recording.events, *recording.pauses)]
    return dict(
        Counter(labels + [str(e.details[NUMBER]) for e in recording.events if NUMBER in e.details])
    )


def _as_mapped(recording: Recording, mapping: Mapping[str, str]) -> Recording:
    """Label the trials by their numbers in the file, unless `mapping` names their labels."""
    numbered = {e.label: str(e.details[NUMBER]) for e in recording.events if NUMBER in e.details}
    keys = set(map(label_key, mapping))
    counts_otherwise = "0" in numbered.values() and "0" not in keys
    by_number = numbered and not counts_otherwise and keys.isdisjoint(map(label_key, numbered))
    events = (replace(e, label=numbered.get(e.label, e.label)) for e in recording.events)
    return replace(recording, events=tuple(events)) if by_number else recording


def counts_from_zero(files: Iterable[tuple[Mapping[str, int], int]]) -> bool:
    """Say whether 0 is a class like 1, given each file's event counts and number of pauses.

    A file that holds nothing but a pause may be a trial of the class 0.
    """
    counts: Counter[str] = Counter()
    for events, n_pauses in files:
        for label, count in (events or {"0": n_pauses}).items():
            counts[label if _is_berlin_code(label) else label_key(label)] += count
    return counts["0"] > counts["1"] / 4


def counts_otherwise(recording: Recording, mapping: Mapping[str, str]) -> bool:
    """Say whether a model's events count from 1 and the recording's from 0, or the reverse."""
    counts = recording.event_counts()
    here, there = (
        {key for key in map(label_key, labels) if key.isdecimal()} for labels in (counts, mapping)
    )
    from_zero = counts_from_zero([(counts, 0)])
    is_shifted = len(here) > 1 and bool(here - there) and bool(there - here)
    return is_shifted and from_zero != ("0" in there)


def usual_classes(
    known: Iterable[Mapping[str, str]], files: Iterable[tuple[Mapping[str, int], int]]
) -> dict[str, str]:
    """Join the classes that are `known` of some files. Where they count from 0, 1 is not left."""
    mapping = {label: name for each in known for label, name in each.items()}
    doubtful = _bare_numbers(mapping) if counts_from_zero(files) else {}
    return in_usual_order({k: name for k, name in mapping.items() if k not in doubtful})


def without_strays(mapping: Mapping[str, str], counts: Mapping[str, int]) -> dict[str, str]:
    """Leave out a class with a stray event or two, if two others are there to train on."""
    n = Counter[str]()
    for label, name in mapping.items():
        n[name] += counts.get(label, 0)
    least = min(FEWEST_TRIALS, max(n.values(), default=0) / 4)
    kept = {label: name for label, name in mapping.items() if n[name] >= least}
    return kept if len(set(kept.values())) > 1 else dict(mapping)


def _bare_numbers(mapping: Mapping[str, str]) -> dict[str, str]:
    return {
        label: name
        for label, name in mapping.items()
        if label_key(label) in ("1", "2", "3") and not _is_berlin_code(label)
    }


def own_classes(run: RunRecord, labels: Mapping[str, int]) -> dict[str, str]:
    """Return label → class for those `labels` that start a trial in a run that bcigui recorded."""
    names = {label: name for name, label in CLASS_LABELS.items()}
    names |= {name: name for name in run.classes if name not in CLASS_LABELS}
    return {label: name for label, name in names.items() if label in labels}


def in_usual_order(mapping: Mapping[str, str]) -> dict[str, str]:
    """Return label → class with left, right, foot, rest and words first."""
    rank = {name: number for number, name in enumerate(CLASS_LABELS)}
    return dict(sorted(mapping.items(), key=lambda item: (rank.get(item[1], len(rank)), item[1])))


def _is_berlin_code(label: str) -> bool:
    return label_key(label).isdigit() and "s" in label.casefold()


def _classes_of_labels(recording: Recording, mapping: Mapping[str, str]) -> dict[str, str]:
    """Return label → class, with the labels as this recording spells them.

    The user's mapping may be meant for other files of the same training. If `1` means idle there,
    `S  1` in a run that bcigui recorded still means left.
    """
    present = {event.label for event in (*recording.events, *recording.pauses)}
    if is_own(recording):
        own = automatic_classes(recording)
        meant_for_it = any(_is_berlin_code(k) or (k in present and k not in own) for k in mapping)
        own = {label: name for label, name in own.items() if name in mapping.values()}
        if own and not meant_for_it:
            return own
    if counts_from_zero([(recording.event_counts(), 0)]):  # its 1 need not be the Berlin code
        mapping = {k: name for k, name in mapping.items() if k in present or not _is_berlin_code(k)}
    by_key = {label_key(label): name for label, name in mapping.items()}
    found = {k: mapping.get(k) or by_key.get(label_key(k)) for k in present}
    return {label: name for label, name in found.items() if name}


def assumed_classes(mapping: Mapping[str, str]) -> list[Notice]:
    """Warn if the events 1, 2 and 3 were taken for left, right and foot: labs differ in that."""
    numbers = {label_key(label): name for label, name in _bare_numbers(mapping).items()}
    if not numbers:
        return []
    message = (
        f"The events are taken as {listing(f'{n} = {name}' for n, name in numbers.items())}, as in "
        "the Berlin convention. If they mean something else, give them classes in the Training "
        "tab's table or with --classes."
    )
    return [Notice("classes_assumed", message)]


def find_trials(
    recording: Recording, mapping: Mapping[str, str], start: str = ""
) -> list[TrialEvent]:
    """Return the trials in order. Of the void ones, only the disturbed are among them.

    `start` is the setting `trial_start`. It is not for epochs, nor for bcigui's own runs.
    """
    labels = {event.sample: event.label for event in recording.events if NUMBER in event.details}
    recording = _as_mapped(recording, mapping)
    classes = _classes_of_labels(recording, mapping)
    unused = automatic_classes(recording) if is_own(recording) else {}  # they still take up time
    others = {label_key(label) for label in CLASS_LABELS.values()}
    trials: list[TrialEvent] = []
    running = False  # whether the last of `trials` is the one that an end or a void refers to
    events = sorted((*recording.events, *recording.pauses), key=lambda event: event.sample)
    for index, event in enumerate(events):
        if event.label in classes or event.label in unused:
            name = classes.get(event.label, "")
            rejected = bool(event.details.get("rejected"))
            label = labels[event.sample] if NUMBER in event.details else event.label
            trial = TrialEvent(event.sample, name, event.duration, rejected, label=label)
            if not (trials and _same(trials[-1], trial, recording)):
                trials.append(trial)
            running = True
        elif running and event.label == VOID:
            cause = void_cause(events, index)
            trials[-1], running = replace(trials[-1], void=cause), False
        elif running and event.label == TRIAL_END and is_own(recording):
            seconds = (event.sample - trials[-1].sample) / recording.sfreq
            trials[-1], running = replace(trials[-1], duration=seconds), False
        elif label_key(event.label) in others:
            running = False
    if start and trials and not (recording.epoching or is_own(recording)):
        trials = _starting_at(start, trials, recording)
    trials = trials if recording.epoching else _with_room(trials, recording.sfreq)
    return [t for t in trials if t.class_name and t.void != "interrupted"]


def with_cues_at(start: str, recording: Recording, mapping: Mapping[str, str]) -> Recording:
    """Return the recording with its cues where `find_trials` puts them, if that finds any."""
    if is_own(recording) or recording.epoching:
        return recording
    trials, labels = find_trials(recording, mapping, start), _classes_of_labels(recording, mapping)
    cues = [
        Event(t.sample, t.label, t.duration, {"rejected": 1} if t.rejected else {}) for t in trials
    ]
    others = (event for event in recording.events if event.label not in labels)
    events = tuple(sorted((*others, *cues), key=lambda event: event.sample))
    return replace(recording, events=events, pauses=()) if cues else recording


def starts_trial(label: str, start: str) -> bool:
    return label_key(start) in (label_key(label), label_key(label.removeprefix(CODE)))


def start_events(start: str, recording: Recording) -> list[Event]:
    """Return the events that `start` names. A code that labels have replaced comes first."""
    events = [event for event in recording.events if starts_trial(event.label, start)]
    return [event for event in events if event.label.startswith(CODE)] or events


def _starting_at(start: str, cues: list[TrialEvent], recording: Recording) -> list[TrialEvent]:
    """Take one cue of each pair, or move each cue to the next event `start`."""
    events = start_events(start, recording)
    if start in OF_A_PAIR and not events:
        timed = {Cue(cue.sample / recording.sfreq, cue.label): cue for cue in cues}
        groups = repeats(list(timed), fewest=2)  # the user has said that there are pairs
        return [timed[g[OF_A_PAIR.index(start)]] for g in groups if g[1:]] if groups else cues
    cued = [cue.sample for cue in cues]
    firsts = {bisect.bisect_right(cued, event.sample) - 1: event for event in reversed(events)}
    delays = {i: event.sample - cued[i] for i, event in firsts.items() if i >= 0}
    # Where that event was lost, the next one belongs to a trial of another class.
    longest = 2 * median(delays.values() or [0]) + recording.sfreq
    return [
        replace(cues[i], sample=firsts[i].sample, duration=firsts[i].duration)
        for i in sorted(delays)
        if delays[i] <= longest
    ]


def is_a_cue(start: str, recording: Recording, mapping: Mapping[str, str]) -> bool:
    """Say whether the event that is to start all trials stands for one of the classes."""
    classes = _classes_of_labels(recording, mapping)
    return any(event.label in classes for event in start_events(start, recording))


def _with_room(trials: list[TrialEvent], sfreq: float) -> list[TrialEvent]:
    blocks = [list(block) for _, block in itertools.groupby(trials, lambda t: t.class_name)]
    ends = [-math.inf, *(block[-1].sample for block in blocks)]
    starts = [*(block[0].sample for block in blocks[1:]), math.inf]
    return [
        replace(trial, room=((after - trial.sample) / sfreq, (trial.sample - before) / sfreq))
        for block, before, after in zip(blocks, ends, starts, strict=False)
        for trial in block
    ]


def _same(first: TrialEvent, second: TrialEvent, recording: Recording) -> bool:
    close = second.sample - first.sample < _SAME_TRIAL * recording.sfreq
    return close and first.class_name == second.class_name and not recording.epoching


def gaps(recording: Recording) -> list[tuple[float, float]]:
    """Return the first and the last sample of each stretch of lost or invalid samples."""
    return [
        (event.sample, event.sample + event.duration * recording.sfreq)
        for event in recording.events
        if event.label == GAP
    ]


def respelled(mapping: Mapping[str, str], present: Mapping[str, int], where: str) -> dict[str, str]:
    """Return label → class with the labels spelled as in `present`, which must have them all."""
    spelling = {label_key(label): label for label in present}
    missing = [label for label in mapping if label_key(label) not in spelling]
    if missing or not mapping:
        raise _unknown_events(missing, present, where)
    return {spelling[label_key(label)]: name for label, name in mapping.items()}


def _unknown_events(wanted: list[str], present: Mapping[str, int], where: str) -> BciguiError:
    """Return the error for events that the files do not have."""
    have = listing((f'"{label}" ({count})' for label, count in present.items()), most=12)
    missing = listing(f'"{label}"' for label in wanted)
    problem = f"There is no event {missing}" if wanted else "No event has a known class"
    if not present:
        return BciguiError(
            f"There are no events in {where}. Choose a recording with cues, or say where the "
            'labels are: --events FILE, or, for one trial a file, --events "file name" or '
            '"folder name".'
        )
    if any(map(lacks_class, present)) and not known_classes(present):
        return BciguiError(
            f"The trials in {where} have no classes: the events are {have}. Give a file of their "
            'labels under "Reading options…" or with --events FILE. If the class is in the name, '
            'use --events "file name" or "folder name".'
        )
    return BciguiError(
        f"{problem} in {where}. The events are {have}. Give them classes in the Training "
        "tab's table, or with --classes left=EVENT,right=EVENT."
    )
