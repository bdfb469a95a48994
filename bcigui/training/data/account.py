"""The account of the events: which are there, what becomes of each, and what looks wrong."""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from bcigui.analysis.evidence import EVENTS
from bcigui.analysis.figures import Figure, Table, Timeline, seconds_text
from bcigui.eeg.events import BY_NAME, class_in_name, class_words, label_key
from bcigui.eeg.recording import Recording
from bcigui.errors import Notice, listing
from bcigui.training.data import cycles
from bcigui.training.data.labelling import (
    OF_A_PAIR,
    TrialEvent,
    find_trials,
    in_usual_order,
    is_own,
    span_of,
    start_events,
    starts_trial,
)

Found = Sequence[tuple[Recording, Sequence[TrialEvent]]]  # each recording with its trials

_MOST_ROWS, _MOST_NAMED = 20, 12
_TRIALS_IN_CLOSE_UP = 8
_NO_CUES = ("1023",)  # the Graz code of a rejected trial
_WHERE = "in the Training tab's table, or with"


def found_and_cure(recordings: Sequence[Recording], mapping: Mapping[str, str]) -> str:
    """Return the end of a refusal: the events with their counts, and a flag that takes them."""
    counts, unmarked = _counts(recordings), _folders_without_events(recordings)
    events = listing((f'"{label}" ({n})' for label, n in counts.items()), _MOST_NAMED)
    if unmarked:
        return f"The events are {events}. {_about_folders(recordings, unmarked)}"
    others = [label for label in counts if label not in mapping and _may_be_a_cue(label)]
    flag = _classes_flag(mapping, others if len(others) <= 4 else [])
    return f"The events are {events}. Give them classes {_WHERE} {flag}."


def left_out(found: Found, mapping: Mapping[str, str]) -> list[Notice]:
    """Warn of what may be trials too. For classes that the user has chosen, that is no news."""
    recordings = [recording for recording, _ in found if not is_own(recording)]
    used = Counter(trial.label for _, trials in found for trial in trials)
    classes = Counter(trial.class_name for _, trials in found for trial in trials)
    if not classes:
        return []
    least, most = min(classes.values()) / 2, 4 * max(classes.values())
    counts, messages = _counts(recordings), []
    unused = {k: n for k, n in counts.items() if k not in used and _may_be_a_cue(k)}
    alike = (label for label, n in unused.items() if least <= n <= most)
    if common := [label for label in alike if not _is_in_every_trial(label, found)]:
        events = listing(f'"{label}" ({counts[label]})' for label in common)
        messages.append(
            f"Not trained on, though as common as the classes' events: {events}. If those are "
            f"trials, give them a class {_WHERE} {_classes_flag(mapping, common[:4])}."
        )
    if unmarked := _folders_without_events(recordings):
        messages.append(_about_folders(recordings, unmarked))
    return [Notice("events_left_out", message) for message in messages]


def _is_in_every_trial(label: str, found: Found) -> bool:
    """Such an event, as the fixation cross, is no class: it comes between any two trials."""
    is_there = []
    for recording, trials in found:
        samples = [e.sample for e in (*recording.events, *recording.pauses) if e.label == label]
        n_before = np.searchsorted(sorted(samples), [trial.sample for trial in trials])
        is_there += list(np.diff(n_before) > 0) if trials[1:] else [bool(samples)] * len(trials)
    return bool(np.mean(is_there or [0]) >= 0.9)


def in_cycle(
    recordings: Sequence[Recording], mapping: Mapping[str, str], start: str, is_guess: bool
) -> list[Notice]:
    """Warn if the cues may be a trial's phases: they keep a fixed order, or come in pairs."""
    runs = _cues(recordings, mapping, start)
    if not start and (groups := next(filter(None, map(cycles.repeats, runs)), None)):
        seconds = np.median([group[1].time - group[0].time for group in groups if group[1:]])
        times = "twice" if np.median(list(map(len, groups))) < 3 else "three times"
        message = (
            f"Each cue comes {times}, {seconds:.2g} s apart, and each counts as a trial. If that "
            'is one trial, choose the first or the second under "Trial starts at", or with '
            "--trial-start first or --trial-start second."
        )
        return [Notice("events_in_cycle", message)]
    if start and any(_leads_its_cue(start, each, mapping) for each in recordings):
        message = (
            f'"{start}" seems to come before its cue, but each is given the class of the cue that '
            "it follows. If the class is sent after the task, leave the start at the cue, and move "
            'that with a negative "Cue at" or --cue-at.'
        )
        return [Notice("events_in_cycle", message)]
    is_confirmed = not is_guess and cycles.last_equally_long(runs)
    if is_confirmed or not may_be_phases(recordings, mapping, start):
        return []
    order = ", ".join(cue.label for cue in max(runs, key=len)[:6])
    message = (
        f"The codes follow a fixed cycle ({order}, …), so they may be the phases of a trial, and "
        'no classes. Then give a file of the trials\' classes under "Reading options…" or with '
        "--events FILE, or leave out the codes that are no class."
    )
    confirm = f" If they are the classes, choose them {_WHERE} {_classes_flag(mapping, [])}."
    return [Notice("events_in_cycle", message + confirm * is_guess)]


def come_twice(recordings: Sequence[Recording], mapping: Mapping[str, str]) -> bool:
    return any(cycles.repeats(cues, fewest=3) for cues in _cues(recordings, mapping, ""))


def _leads_its_cue(start: str, recording: Recording, mapping: Mapping[str, str]) -> bool:
    events, cues = start_events(start, recording), find_trials(recording, mapping)
    if is_own(recording) or not (events and cues):
        return False
    return events[0].sample < cues[0].sample and events[-1].sample < cues[-1].sample


def may_be_phases(recordings: Sequence[Recording], mapping: Mapping[str, str], start: str) -> bool:
    """Say whether a code has a fixed place among the cues. Named classes may simply alternate."""
    marked = [each for each in recordings if not each.has_label_file]
    labels = cycles.in_fixed_places(_cues(marked, mapping, start))
    return any(not (class_words([label]) or class_in_name(label)) for label in labels)


def events_figure(found: Found, window: tuple[float, float], start: str) -> Figure:
    """Return the account as a table, and the events and windows along the recordings."""
    counts = _counts(recording for recording, _ in found)
    trials = [trial for _, each in found for trial in each]
    fates = {label: _fate(label, n, trials, start) for label, n in counts.items()}
    used = {trial.label: trial.class_name for trial in trials}
    labels = sorted(counts, key=lambda k: (k not in used, -counts[k]))[:_MOST_ROWS]
    # As they first come, so that a cycle is a staircase. The classes' stay together.
    places = {label: place for place, label in enumerate(counts)}
    first_cue = min(map(places.__getitem__, used.keys() & places.keys()), default=0)
    labels.sort(key=lambda label: (first_cue if label in used else places[label], label))
    rows = [(label, str(counts[label]), fates[label]) for label in labels]
    if n := len(counts) - len(labels):
        rest = counts.total() - sum(counts[label] for label in labels)
        rows.append((f"{n} rarer labels", str(rest), "not used"))
    events, windows, began = [], [], 0.0
    for recording, own in found:
        zero, rate = -recording.epoching.tmin if recording.epoching else 0.0, recording.sfreq
        shown = (e for e in (*recording.events, *recording.pauses) if e.label in labels)
        events += [(labels.index(e.label), began + zero + e.sample / rate) for e in shown]
        spans = ((t.label, np.divide(span_of(t, recording, window), rate)) for t in own)
        windows += [(labels.index(k), *(began + span)) for k, span in spans if k in labels]
        began += recording.n_samples / rate
    classes = tuple(used.get(label, "") for label in labels)
    marks = (tuple(labels), classes, np.reshape(events, (-1, 2)), np.reshape(windows, (-1, 3)))
    first = np.reshape(windows or [(0, t, t) for _, t in events], (-1, 3))[:_TRIALS_IN_CLOSE_UP]
    earliest, latest = float(first[:, 1].min(initial=began)), float(first[:, 2].max(initial=0))
    close_up = (max(0.0, earliest - 6), latest + 3)
    panels = (
        Timeline("The first trials", *marks, close_up),
        Table("", ("Event", "Count", "What became of it"), tuple(rows)),
        Timeline("All recordings, end to end", *marks, (0.0, began)),
    )
    caption = (
        f"A stroke is an event. A bar is a trial's window, {seconds_text(*window)} from its start, "
        "in the row of the event that gave its class. Each task should have one bar, and only one."
    )
    return Figure(EVENTS, caption, panels)


def _fate(label: str, count: int, trials: Sequence[TrialEvent], start: str) -> str:
    if own := [trial for trial in trials if trial.label == label]:
        used = f"{len(own)} trial{'s' * (len(own) > 1)} of {own[0].class_name}"
        rest = "not used" if start else "left out"
        return f"{used}; {count - len(own)} {rest}" if count > len(own) else used
    if start not in ("", *OF_A_PAIR) and starts_trial(label, start):
        return "starts the trial, after its cue"
    return "not used" if _may_be_a_cue(label) else "marks what is bad"


def _cues(
    recordings: Sequence[Recording], mapping: Mapping[str, str], start: str
) -> list[list[cycles.Cue]]:
    return [
        [cycles.Cue(t.sample / each.sfreq, t.label) for t in find_trials(each, mapping, start)]
        for each in recordings
        if not is_own(each)
    ]


def _counts(recordings: Iterable[Recording]) -> Counter[str]:
    return Counter(e.label for each in recordings for e in (*each.events, *each.pauses))


def _may_be_a_cue(label: str) -> bool:
    return not label.casefold().startswith(("bad_", "bad ")) and label_key(label) not in _NO_CUES


def _folders_without_events(recordings: Sequence[Recording]) -> Counter[str]:
    """Count the files of one trial that have no class, where others have their folder's."""
    if not any(each.cue_source == BY_NAME[1] for each in recordings):
        return Counter()
    unmarked = (each for each in recordings if BY_NAME[1] in each.cue_choices and not each.events)
    return Counter(each.path.absolute().parent.name for each in unmarked if each.path)


def _about_folders(recordings: Sequence[Recording], unmarked: Counter[str]) -> str:
    folders = {each.path.absolute().parent.name: 0 for each in recordings if each.path}
    flag = _classes_flag({}, list(folders)[:_MOST_NAMED])
    return (
        f"The files in {listing(f'{_quoted(name)} ({n})' for name, n in unmarked.items())} have "
        f"no class that bcigui knows. To train on the folders {listing(map(_quoted, folders))}, "
        f'choose "folder name" under "Cues from", or give --events "folder name" {flag}.'
    )


def _classes_flag(mapping: Mapping[str, str], more: Sequence[str]) -> str:
    """Return a flag that can be pasted. A label without a class word is its own class's name."""
    named = {k: class_in_name(k) or f"{'class' * k[:1].isdigit()}{k.casefold()}" for k in more}
    # Of `left` and `prepare_left`, only one is the trial.
    shortest = {name: label for label, name in sorted(named.items(), key=lambda p: -len(p[0]))}
    named = {label: name for name, label in shortest.items() if name not in mapping.values()}
    text = ",".join(
        f"{name}={label}" for label, name in in_usual_order({**mapping, **named}).items()
    )
    if not (mapping or more):
        return "--classes left=EVENT,right=EVENT"
    # Double quotes work in every shell, but not around every character.
    is_plain = re.fullmatch(r"[\w =,./-]+", text)
    return f"--classes {_quoted(text) if is_plain and ' ' in text else shlex.quote(text)}"


def _quoted(text: str) -> str:
    return f'"{text}"'
