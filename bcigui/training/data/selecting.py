"""Leaves out the trials whose samples cannot be trusted, and says how many and why."""

import math
from collections.abc import Callable, Mapping, Sequence

from bcigui.decoding.algorithms.slow import FFT_SECONDS
from bcigui.eeg.events import GAP, VOID
from bcigui.eeg.recording import Recording
from bcigui.errors import Notice
from bcigui.training.data.labelling import TrialEvent, gaps, span_of
from bcigui.training.data.trials import Window

# Warning code → what is said of those trials.
REASONS = {
    "trials_cut_off": "reach beyond the recording",
    "trials_with_gaps": "span lost samples",
    "trials_rejected": "were rejected by those who recorded them",
    "marked_bad": "touch a stretch that is marked bad",
    "trials_overlap": "overlap another trial",
}


def usable_trials(
    recording: Recording, trials: Sequence[TrialEvent], window: Window, classes: Mapping[str, str]
) -> tuple[list[TrialEvent], list[Notice]]:
    """Return the trials to train on, and a warning for each reason that cost some.

    Disturbed trials stay among them whatever their samples are like: they count as misses.
    """
    lost, marked = gaps(recording), _marked_stretches(recording, classes)
    first, last = _reach(recording, window)

    def is_marked(trial: TrialEvent) -> bool:
        start, stop = span_of(trial, recording, window)
        if recording.epoching:  # as in MNE, an epoch is good or bad as a whole
            start, stop = trial.sample, trial.sample + recording.epoching.n_samples
        return any(a < stop and b > start for a, b in marked)

    tests: dict[str, Callable[[TrialEvent], bool]] = {
        "trials_cut_off": lambda t: t.sample + first < 0 or t.sample + last > recording.n_samples,
        "trials_with_gaps": lambda t: any(
            a <= t.sample + last and b > t.sample + min(first, 0) for a, b in lost
        ),
        "trials_rejected": lambda t: t.rejected,
        "marked_bad": is_marked,
        "trials_overlap": _overlapping(recording, trials, window).__contains__,
    }
    kept, warnings = list(trials), []
    for code, is_unusable in tests.items():
        n_before, kept = len(kept), [t for t in kept if t.void or not is_unusable(t)]
        if n_lost := n_before - len(kept):
            count = f'{n_lost} of the {len(trials)} trials in "{recording.name}"'
            warnings.append(Notice(code, f"{count} {REASONS[code]} and are left out."))
    return kept, warnings


def _overlapping(
    recording: Recording, trials: Sequence[TrialEvent], window: Window
) -> set[TrialEvent]:
    """Return the trials whose window holds another class's event, or another trial's window."""
    overlapping, taken_until = set(), -math.inf
    tolerance = 0.03 * recording.sfreq  # a frame or two of the stage
    for trial in [] if recording.epoching else trials:
        first, stop = span_of(trial, recording, window)
        lack = max(window[1] - trial.room[0], -window[0] - trial.room[1]) * recording.sfreq
        if lack > tolerance or first < taken_until - tolerance:
            overlapping.add(trial)
        else:
            taken_until = stop
    return overlapping


def _reach(recording: Recording, window: Window) -> tuple[float, float]:
    """Return the first and the last sample that a method may read, counted from the event."""
    if recording.epoching:
        return 0.0, float(recording.epoching.n_samples - 1)
    first, last = (edge * recording.sfreq for edge in window)
    if window[1] <= 0:  # before a key press, slow potentials come from a longer stretch
        first = min(first, last - FFT_SECONDS * recording.sfreq)
    return first, last


def _marked_stretches(recording: Recording, classes: Mapping[str, str]) -> list[tuple[int, int]]:
    """Return (first, stop) samples of the user's marks, and of MNE's `BAD_…` annotations."""
    rate = recording.sfreq
    annotated = [
        (event.sample / rate, event.duration)
        for event in recording.events
        if event.label.casefold().startswith(("bad_", "bad "))
        and event.label not in (GAP, VOID, *classes)
    ]
    starts = [
        (round(onset * rate), length) for onset, length in (*recording.marks.stretches, *annotated)
    ]
    return [(first, first + max(1, math.floor(length * rate + 0.5))) for first, length in starts]
