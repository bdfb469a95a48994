"""Where the cues of a file come from: a column, channel or state, or the name of a trial's file."""

import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import (
    BY_NAME,
    CODE,
    GAP,
    NUMBER,
    UNLABELLED,
    Event,
    class_in_name,
    class_words,
    known_classes,
    label_key,
    lacks_class,
    name_words,
    spelling_key,
)
from bcigui.eeg.vendors.triggers import PAUSE, is_trigger, trigger_events, zero_events
from bcigui.errors import BciguiError, Notice, listing
from bcigui.storage.readers.raw_recording import RawRecording

_ABOUT_A_MARKER = re.compile(r"type$|hardware", re.IGNORECASE)  # Emotiv's MarkerType
_GRAZ_TRIAL_START, _GRAZ_REJECTED = "768", "1023"
_MOST_CODES = 256

_LONGEST_TRIAL = 30.0  # s
_WORDS_OF_A_FOLDER = 3  # a longer name, such as "left handed subjects 2024", is no class


def offer_channels(raw: RawRecording) -> None:
    """Add to `raw.cue_tracks` each channel that is no biosignal and holds codes."""
    for row, channel in enumerate(raw.channels if not raw.epoching else ()):
        if channel.type != "other" or channel.name in raw.cue_tracks:
            continue
        events = trigger_events(raw.data[row], raw.sfreq, channel.name)
        if events and (row in raw.triggers or is_trigger(channel.name)):
            raw.likely_cues.append(channel.name)
        elif not 0 < len(_labels(events)) <= _MOST_CODES or np.isnan(raw.data[row]).mean() > 0.5:
            continue  # a measurement, or one that is taken only now and then
        raw.cue_tracks[channel.name] = _with_zeros(events, raw.data[row], raw.sfreq)
    _drop_interval_ends(raw)
    for source in raw.cue_tracks:
        set_pauses_aside(raw, source)


def _with_zeros(events: list[Event], row: Array, sfreq: float) -> list[Event]:
    """Where 0 is a class, the channel holds labels, and its first value begins a trial too."""
    zeros = zero_events(row, sfreq) if events else []
    if zeros and zeros[0].details != PAUSE and row[0] > 0.5 and row[0] in row[zeros[0].sample :]:
        zeros.append(Event(0, str(round(float(row[0])))))
    return sorted(events + zeros, key=lambda event: event.sample)


def set_pauses_aside(raw: RawRecording, source: str) -> None:
    track = raw.cue_tracks[source]
    raw.pauses[source] = [Event(e.sample, e.label) for e in track if e.details == PAUSE]
    raw.cue_tracks[source] = [event for event in track if event.details != PAUSE]


def pauses(raw: RawRecording) -> tuple[Event, ...]:
    """Return where the source of the cues holds a 0 that is no class unless the user names it."""
    sources = [raw.cue_source] if raw.cue_source else raw.likely_cues
    return tuple(next((raw.pauses[source] for source in sources if raw.pauses.get(source)), ()))


def source_named(raw: RawRecording, wanted: str) -> str:
    """Return the column, channel or state `wanted` as the file spells it, or "" if it has none."""
    names = [*raw.cue_tracks, *(channel.name for channel in raw.channels)]
    matches = [other for other in names if other.casefold() == wanted.strip().casefold()]
    return wanted if wanted in matches else next(iter(matches), "")


def take_named(name: str, raw: RawRecording, wanted: str) -> None:
    """Replace the events by those of the column, channel or state `wanted`. Gaps stay."""
    source = source_named(raw, wanted)
    if source and source not in raw.cue_tracks and not raw.epoching:  # it was taken for a signal
        row = [channel.name for channel in raw.channels].index(source)
        events = trigger_events(raw.data[row], raw.sfreq, source)
        raw.cue_tracks[source] = _with_zeros(events, raw.data[row], raw.sfreq)
        set_pauses_aside(raw, source)
        raw.channels[row] = replace(raw.channels[row], type="other", position=None)
    if not raw.cue_tracks.get(source) and not raw.pauses.get(source):
        choices = [_quoted(other) for other, events in raw.cue_tracks.items() if events]
        cause = f'no event codes in "{source}"' if source else f'no column or channel "{wanted}"'
        cause += "" if source else ", and there is no file of that name"
        cure = f"Choose from {listing(choices, 20)}." if choices else "Leave out --events."
        damage = [notice.message for notice in raw.warnings if notice.code == "sidecar_ignored"]
        raise BciguiError(f'"{name}" has {cause}. {" ".join(damage) or cure}')
    bad = [event for event in raw.events if event.label.startswith("BAD")]
    raw.events, raw.cue_source = bad + raw.cue_tracks[source], source


def take_likeliest(name: str, raw: RawRecording) -> None:
    """Add the events of the likeliest source, and of trigger channels that mark other moments.

    Codes that the file's own markers already give are left out, so that no trial counts twice.
    """
    known = {label_key(event.label) for event in raw.events}
    tracks = {
        source: events
        for source in raw.likely_cues
        if (events := [e for e in raw.cue_tracks[source] if label_key(e.label) not in known])
    }
    taken: list[str] = []
    for source in sorted(tracks, key=lambda source: _rank(source, tracks[source]), reverse=True):
        earlier = [event for other in taken for event in tracks[other]]
        if not taken or (is_trigger(source) and not _coincide(tracks[source], earlier)):
            taken.append(source)
    raw.events += [event for source in taken for event in tracks[source]]
    is_said = taken == [raw.cue_source] and len(raw.cue_tracks.keys() - set(BY_NAME)) == 1
    raw.cue_source = listing(taken) or raw.cue_source
    if not is_said and (len(taken) < len(tracks) or not all(map(is_trigger, taken))):
        raw.warnings.append(_choice_notice(name, raw, taken))


def take_labels(name: str, raw: RawRecording, before: list[Event]) -> None:
    """Add the labels that a file has given, and keep the events from `before` from joining them."""
    labels, left = raw.cue_tracks.pop(raw.cue_source), Counter(e.label for e in _cues(raw))
    replaced = [e for e in before if e.label not in left and not e.label.startswith("BAD")]
    codes = _labels(replaced)
    rivals = [code for code, n in left.items() if n == len(labels) == len(replaced)]
    if len(codes) != 1 or any(map(lacks_class, codes)):
        rivals = []
    keys = {label_key(event.label) for event in labels}
    apart = {*rivals, *known_classes(left), *(code for code in left if label_key(code) in keys)}
    raw.events = [replace(e, label=CODE + e.label) if e.label in apart else e for e in raw.events]
    raw.events += labels
    if rivals:
        raw.events += [replace(event, label=CODE + event.label) for event in replaced]
        message = (
            f'The labels of "{name}" go to its code {codes.pop()}, but each trial also has '
            f'{listing(rivals)}. Say at which the task begins: under "Trial starts at", or with '
            f"--trial-start."
        )
        raw.warnings.append(Notice("events_in_cycle", message))


def merge_spellings(name: str, raw: RawRecording) -> None:
    """Make one label of those that differ only in letter case, width or a full stop."""
    usual: dict[str, str] = {}
    counts = Counter(event.label for event in raw.events)
    merged = {
        label: first
        for label, _ in counts.most_common()
        if (first := usual.setdefault(spelling_key(label), label)) != label
    }
    if merged:
        raw.events = [replace(e, label=merged.get(e.label, e.label)) for e in raw.events]
        pairs = listing(f'"{label}" as "{first}"' for label, first in merged.items())
        raw.warnings.append(Notice("labels_merged", f'In "{name}", bcigui reads {pairs}.'))


def mark_rejected_trials(raw: RawRecording) -> None:
    """Give the detail `rejected` to the events of each trial that has the Graz code 1023.

    The code stands at a trial's start (768) or inside the trial, which lasts until the next start.
    """
    starts = sorted(e.sample for e in raw.events if label_key(e.label) == _GRAZ_TRIAL_START)
    spans = []
    for code in (event for event in raw.events if label_key(event.label) == _GRAZ_REJECTED):
        if starts:
            trial = int(np.searchsorted(starts, code.sample + 1, side="right"))
            spans.append(([code.sample, *starts][trial], [*starts, np.inf][trial]))
        elif any(label_key(event.label) in ("769", "770") for event in raw.events):
            spans.append((code.sample, code.sample + max(code.duration * raw.sfreq, 1)))
    raw.events = [
        replace(event, details={**event.details, "rejected": 1})
        if event.label != GAP and any(start <= event.sample < stop for start, stop in spans)
        else event
        for event in raw.events
    ]


def _labels(events: list[Event]) -> set[str]:
    return {event.label for event in events}


def _rank(source: str, events: list[Event]) -> tuple[bool, bool, bool, bool, bool, int]:
    """Return a key that is greatest for the likeliest cues. Earlier entries weigh more."""
    labels = _labels(events)
    only_counts = len(events) > 3 and len(labels) == len(events)
    class_words = [label for label in known_classes(labels) if not label_key(label).isdecimal()]
    return (
        len(class_words) > 1,
        is_trigger(source) and not _ABOUT_A_MARKER.search(source),
        not only_counts,
        len(labels) > 1,
        is_trigger(source),
        len(labels),
    )


def _coincide(events: list[Event], others: list[Event]) -> bool:
    """Return whether most of `events` lie within one sample of one of `others`."""
    near = {other.sample + shift for other in others for shift in (-1, 0, 1)}
    return sum(event.sample in near for event in events) > len(events) / 2


def _drop_interval_ends(raw: RawRecording) -> None:
    """Emotiv repeats a marker where its interval ends, with a negative `MarkerIndex`."""
    for row, channel in enumerate(raw.channels):
        if channel.name.casefold() == "markerindex":
            for source in (other for other in raw.cue_tracks if other.startswith("Marker")):
                events = raw.cue_tracks[source]
                raw.cue_tracks[source] = [e for e in events if not raw.data[row, e.sample] < 0]


def _choice_notice(name: str, raw: RawRecording, taken: list[str]) -> Notice:
    message = f'The cues of "{name}" are taken from {listing(map(_quoted, taken))}.'
    others = [
        other
        for other, events in raw.cue_tracks.items()
        if events and other not in (*taken, *BY_NAME)
    ]
    if others:
        others.sort(key=lambda other: other not in raw.likely_cues)
        message += f" With --events, or in the window, choose from {listing(map(_quoted, others))}."
    return Notice("events_inferred", message)


def _quoted(text: str) -> str:
    return f'"{text}"'


def offer_names(path: Path, raw: RawRecording) -> None:
    """Offer the names of the file and its folder as labels, if it has no classes of its own."""
    cues = _cues(raw) + [event for name in raw.likely_cues for event in raw.cue_tracks[name]]
    if raw.epoching:
        trials = cues if all(lacks_class(event.label) for event in cues) else []
    else:
        is_one = _seconds(raw) <= _LONGEST_TRIAL and len(cues) <= 1
        trials = (cues or [Event(0, UNLABELLED)]) if is_one else []
    for source, name in _names(path).items() if trials else ():
        words = [word for word in name_words(name) if not word.isdecimal()]
        label = class_in_name(name) or ("_".join(words) if source == BY_NAME[0] else name)
        if label:
            alias = name if source == BY_NAME[1] else label  # so `feet` is still that folder's
            raw.cue_tracks[source] = [_relabelled(trial, label, alias) for trial in trials]


def _relabelled(trial: Event, label: str, alias: str) -> Event:
    alias = alias if lacks_class(trial.label) else trial.label
    own = {} if alias == label else {NUMBER: alias}
    return replace(trial, label=label, details={**trial.details, **own})


def take_name(path: Path, raw: RawRecording) -> None:
    """Take the class from a name with a word such as `left`, unless the cue has such a word too."""
    if class_words(event.label for event in raw.events):
        return
    for source, name in _names(path).items():
        is_brief = source == BY_NAME[0] or len(name_words(name)) <= _WORDS_OF_A_FOLDER
        if source in raw.cue_tracks and class_in_name(name) and is_brief:
            cues = _cues(raw)
            raw.events = [e for e in raw.events if e not in cues] + raw.cue_tracks[source]
            raw.cue_source = source
            message = f'The class of "{path.name}" is taken from its {source}.'
            others = [notice for notice in raw.warnings if notice.code != "events_inferred"]
            raw.warnings = [*others, Notice("events_inferred", message)]
            return


def _names(path: Path) -> dict[str, str]:
    return dict(zip(BY_NAME, (path.stem, path.absolute().parent.name), strict=True))


def _cues(raw: RawRecording) -> list[Event]:
    return [event for event in raw.events if not event.label.startswith("BAD")]


def _seconds(raw: RawRecording) -> float:
    return float((raw.epoching.n_samples if raw.epoching else raw.data.shape[1]) / raw.sfreq)


def place_cues(name: str, raw: RawRecording, cue_at: float | None) -> None:
    """Put the cue `cue_at` seconds into each epoch or trial. Without it, note if that is open."""
    cues, seconds = _cues(raw), _seconds(raw)
    is_one_trial = (
        not raw.epoching and seconds <= _LONGEST_TRIAL and [e.sample for e in cues] == [0]
    )
    if is_one_trial or (raw.epoching and not raw.epoching.tmin):
        raw.cue_within = seconds
    if cue_at is not None:
        _move_cues(name, raw, cue_at, is_one_trial)
    if is_one_trial:  # the window must end within the file
        lasts = math.floor(10 * (seconds - (cue_at or 0)) + 1e-6) / 10
        raw.events = [
            e if e.label.startswith("BAD") else replace(e, duration=e.duration or lasts)
            for e in raw.events
        ]


def _move_cues(name: str, raw: RawRecording, cue_at: float, is_one_trial: bool) -> None:
    latest = _seconds(raw) + 1 if raw.epoching else min(_seconds(raw), _LONGEST_TRIAL)
    if not (0 if is_one_trial else -_LONGEST_TRIAL) <= cue_at < latest:
        length = f", which last {_seconds(raw):g} s" if raw.epoching or is_one_trial else ""
        raise BciguiError(
            f'A cue at {cue_at:g} s lies outside the trials of "{name}"{length}. Give --cue-at in '
            "seconds from a trial's start."
        )
    shift = round(cue_at * raw.sfreq)
    if raw.epoching:
        raw.epoching = replace(raw.epoching, tmin=-shift / raw.sfreq)
    else:
        for events in (raw.events, *raw.pauses.values()):
            events[:] = [
                e if e.label.startswith("BAD") else replace(e, sample=e.sample + shift)
                for e in events
            ]
        if shift and not raw.cue_within:
            message = f'Every event of "{name}" is moved by {cue_at:g} s, as --cue-at says.'
            raw.warnings.append(Notice("cues_moved", message))
    raw.cue_within = 0.0
