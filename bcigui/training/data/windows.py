"""Which paradigm the recordings come from, and which part of a trial is decoded."""

from collections.abc import Sequence

import numpy as np

from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError
from bcigui.training.data.labelling import Trial, is_own
from bcigui.training.data.trials import Window
from bcigui.training.settings import KEY_PARADIGMS, PARADIGM_NAMES

_AFTER_CUE = {"imagery": (0.5, 3.5), "mental-tasks": (1.0, 7.0)}
_BEFORE_KEY = (-0.35, -0.1)
# In other programs' files, an event that ends less than this many seconds into the window gives how
# long the cue was shown, and not how long the task lasted.
_LEAST_FOREIGN_TASK = 1.0
_LONGEST_SEARCH = 10.0  # s


def find_paradigm(recordings: Sequence[Recording], classes: Sequence[str]) -> str:
    """Return the paradigm that bcigui's runs state, or guess it from the epochs and classes."""
    stated = {name: run.name for run in recordings if (name := _stated_paradigm(run))}
    keys = [file for name, file in stated.items() if name in KEY_PARADIGMS]
    cues = [file for name, file in stated.items() if name not in KEY_PARADIGMS]
    if keys and cues:
        raise BciguiError(
            f'The trials of "{keys[0]}" end with a key press, and those of "{cues[0]}" start '
            "with a cue. Train on runs of one kind."
        )
    if stated:
        return next(iter(stated))
    if any(run.epoching and _epoch_span(run)[1] < 0.5 for run in recordings):
        return "typing"
    return "mental-tasks" if "words" in classes else "imagery"


def _stated_paradigm(recording: Recording) -> str | None:
    name = recording.run.get("paradigm")
    if name == "cursor":  # its events are targets, whatever the model was trained on
        return "mental-tasks" if recording.run.get("trained_on") == "mental-tasks" else "imagery"
    return str(name) if name in PARADIGM_NAMES else None


def find_windows(
    paradigm: str,
    recordings: Sequence[Recording],
    found: Sequence[Sequence[Trial]],
    by_hand: Window | None,
) -> tuple[Window, Window]:
    """Return the window to decode, and the wider one that searches and plots may look at."""
    window, extent = _BEFORE_KEY, (-1.0, 0.0)
    if paradigm in _AFTER_CUE:
        start, stop = _AFTER_CUE[paradigm]
        task = _task_length(recordings, found, start + _LEAST_FOREIGN_TASK) or stop
        window = (min(start, task / 2), min(stop, task))
        extent = (-1.0, min(task, _LONGEST_SEARCH) + 0.5)
    if by_hand:
        window, extent = by_hand, (min(extent[0], by_hand[0]), max(extent[1], by_hand[1]))
    for recording in recordings:
        if recording.epoching:
            first, last = _epoch_span(recording)
            extent = (max(extent[0], first), min(extent[1], last))
            window = _within(window, recording, slide=paradigm in KEY_PARADIGMS and not by_hand)
    return window, extent


def _task_length(
    recordings: Sequence[Recording], found: Sequence[Sequence[Trial]], least_foreign: float
) -> float | None:
    """Return the duration that 75 % of the trials reach, since cursor trials end early on a hit."""
    durations = [
        trial.duration
        for recording, trials in zip(recordings, found, strict=True)
        for trial in trials
        if trial.duration >= (0.5 if is_own(recording) else least_foreign)
    ]
    return round(float(np.percentile(durations, 25, method="lower")), 1) if durations else None


def _epoch_span(recording: Recording) -> Window:
    assert recording.epoching
    first = recording.epoching.tmin
    return first, round(first + recording.epoching.n_samples / recording.sfreq, 6)


def _within(window: Window, recording: Recording, slide: bool) -> Window:
    """Cut a window to a recording's epochs. With `slide`, one that ends too late moves back."""
    (start, stop), (first, last) = window, _epoch_span(recording)
    if slide:
        start -= max(0, stop - last)
    start, stop = round(max(start, first), 6), min(stop, last)
    if stop - start < 0.1 - 1e-9:
        raise BciguiError(
            f'The epochs of "{recording.name}" run from {first:g} to {last:g} s. '
            "Set a window within them, or another paradigm."
        )
    return start, stop
