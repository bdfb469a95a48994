"""A short look at a file as it would be read, for the dialog that asks how to read it."""

from dataclasses import dataclass

import numpy as np

from bcigui.eeg.arrays import Array
from bcigui.eeg.events import known_classes
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, listing
from bcigui.session.files.recording_file import RecordingFile
from bcigui.storage.readers.raw_recording import RateMissing

_SECONDS, _MOST_ROWS, _MOST_POINTS = 24.0, 6, 1200
_ANY_RATE = 250.0  # Hz; the traces are then drawn over samples


@dataclass(frozen=True, eq=False)
class Traces:
    """A few channels around the first cues. x is in seconds or, without a rate, in samples."""

    names: list[str]
    x: Array
    rows: Array  # (channels, points), each about its own median and mostly within ±0.5
    in_seconds: bool
    cues: list[tuple[float, str, str]]  # x, label, class
    borders: list[float]  # between epochs


@dataclass(frozen=True)
class Preview:
    """What the file gives, or the `problem` that stops it from being read."""

    problem: BciguiError | None = None
    traces: Traces | None = None  # there are some even if the rate is missing
    summary: str = ""
    stated_rate: float = 0.0
    cue_source: str = ""
    cue_choices: tuple[str, ...] = ()


def preview(file: RecordingFile) -> Preview:
    problem = None
    try:
        try:
            recording = file.read()
        except RateMissing as error:
            problem, recording = error, file._replace(sfreq=_ANY_RATE, cue_at=None).read()
    except BciguiError as error:
        return Preview(error)
    has_rate = problem is None
    is_assumed = any(notice.code == "rate_inferred" for notice in recording.warnings)
    is_stated = has_rate and not is_assumed and recording.sfreq != file.sfreq
    return Preview(
        problem,
        _traces(recording, has_rate),
        _summary(recording, has_rate),
        recording.sfreq if is_stated else 0.0,
        recording.cue_source,
        recording.cue_choices,
    )


def _summary(recording: Recording, has_rate: bool) -> str:
    epoching, rate = recording.epoching, recording.sfreq
    length = epoching.n_samples if epoching else recording.n_samples
    size = f"{length / rate:.4g} s at {rate:g} Hz" if has_rate else f"{length} samples"
    size = f"{recording.n_samples // length} epochs of {size}" if epoching else size
    counts = sorted(recording.event_counts().items())
    events = listing(f"{label} ({count})" for label, count in counts) or "none"
    return f"{len(recording.channels)} channels, {size}. Events: {events}."


def _traces(recording: Recording, has_rate: bool) -> Traces:
    rate, epoching = recording.sfreq, recording.epoching
    classes = known_classes(recording.event_counts())
    first = next((e.sample for e in recording.events if e.label in classes or not classes), 0)
    start = 0 if epoching else max(0, first - round(3 * rate))
    stop = min(recording.n_samples, start + round(_SECONDS * rate))
    eeg = [i for i, channel in enumerate(recording.channels) if channel.type == "eeg"] or [0]
    picks = eeg[:: -(-len(eeg) // _MOST_ROWS)]
    data = np.nan_to_num(recording.data[picks, start:stop], posinf=0, neginf=0)
    data = data - np.median(data, axis=1, keepdims=True)
    data /= 2.5 * np.percentile(np.abs(data), 99, axis=1, keepdims=True) + 1e-30
    step = -(-data.shape[1] // _MOST_POINTS)
    bins = data[:, : data.shape[1] // step * step].reshape(len(picks), -1, step)
    rows = np.dstack([bins.min(axis=2), bins.max(axis=2)]).reshape(len(picks), -1)
    unit, zero = rate if has_rate else 1, -epoching.tmin * rate if epoching else 0
    shown = [event for event in recording.events if start <= event.sample < stop][:40]
    return Traces(
        [recording.names[i] for i in picks],
        (start + step * np.arange(bins.shape[1]).repeat(2)) / unit,
        rows.clip(-1, 1),
        has_rate,
        [((e.sample + zero) / unit, e.label, classes.get(e.label, "")) for e in shown],
        [i / unit for i in range(0, stop, epoching.n_samples)][1:40] if epoching else [],
    )
