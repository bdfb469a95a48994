"""Files of single trials or of epochs: the class in the name, and where the cue lies."""

import math
from dataclasses import replace
from pathlib import Path

from bcigui.eeg.events import (
    BY_NAME,
    NUMBER,
    UNLABELLED,
    Event,
    class_in_name,
    class_words,
    lacks_class,
    name_words,
)
from bcigui.errors import BciguiError, Notice
from bcigui.storage.readers.raw_recording import RawRecording

_LONGEST_TRIAL = 30.0  # s
_WORDS_OF_A_FOLDER = 3  # a longer name, such as "left handed subjects 2024", is no class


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
            raw.cue_tracks[source] = [_relabelled(trial, label) for trial in trials]


def _relabelled(trial: Event, label: str) -> Event:
    own = {} if lacks_class(trial.label) else {NUMBER: trial.label}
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
