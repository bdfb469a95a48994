"""Which paradigm the recordings come from, and which part of a trial is decoded."""

import math
from collections.abc import Sequence

import numpy as np

from bcigui.analysis.figures import seconds_text
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice
from bcigui.paradigms.catalogue import CALIBRATIONS, calibration_of
from bcigui.plugin_host import registry
from bcigui.training.data.labelling import TrialEvent, is_own
from bcigui.training.data.trials import Window

# In other programs' files, an event that ends less than this many seconds into the window gives how
# long the cue was shown, and not how long the task lasted.
_LEAST_FOREIGN_TASK = 1.0
_LONGEST_SEARCH = 10.0  # s
_LONGEST_TRIAL = 30.0  # s
_AFTER_KEY = 3.0  # s; Devlaminck's epochs end there
_SHORTEST_STOP = 0.3  # s after the cue
_WORTH_SAYING = 1.0  # s; the imagery of a cursor trial is always a little shorter


def find_paradigm(recordings: Sequence[Recording], classes: Sequence[str]) -> str:
    """Return the paradigm that bcigui's runs state, or guess it from the epochs and classes."""
    stated = {name: run.name for run in recordings if (name := _stated_paradigm(run))}
    if not stated.keys() <= set(CALIBRATIONS):
        registry.load()  # a lab's calibration says how it is trained
    keys = [name for name in stated if calibration_of(name).before_key]
    cues = [name for name in stated if name not in keys]
    if keys and cues:
        raise BciguiError(
            f'The trials of "{stated[keys[0]]}" end with a key press, and those of '
            f'"{stated[cues[0]]}" start with a cue. Train on runs of one kind.'
        )
    if stated:
        return next(iter(stated))
    if any(run.epoching and _epoch_span(run)[1] < 0.5 for run in recordings):
        return "typing"
    return "mental-tasks" if "words" in classes else "imagery"


def _stated_paradigm(recording: Recording) -> str | None:
    run = recording.run
    if run.paradigm in CALIBRATIONS or (run.task_plugin and run.kind == "calibration"):
        return run.paradigm
    # The events of other feedback are targets, whatever the model was trained on.
    is_cued = run.trained_on and not calibration_of(run.trained_on).before_key
    return (run.trained_on if is_cued else "imagery") if run.kind == "feedback" else None


def find_windows(
    paradigm: str,
    recordings: Sequence[Recording],
    found: Sequence[Sequence[TrialEvent]],
    by_hand: Window | None,
    around_key: bool = False,
) -> tuple[Window, Window, list[Notice]]:
    """Return the window to decode, the wider one for searches and plots, and any warning."""
    calibration = calibration_of(paradigm)
    window, extent, notices = calibration.window, (-1.0, 0.0), []
    if not calibration.before_key:
        start, stop = window
        lengths = _task_lengths(recordings, found, start + _LEAST_FOREIGN_TASK) or (stop,)
        task = min(lengths)
        window = (min(start, task / 2), min(stop, task))
        if not by_hand and window[1] < min(stop, lengths[0]) - _WORTH_SAYING:
            message = (
                f"The window is shortened to {seconds_text(*window)}, since the feedback trials "
                "end sooner than those of the calibration."
            )
            notices.append(Notice("window_shortened", message))
        extent = (-1.0, min(task, _LONGEST_SEARCH) + 0.5)
    elif around_key and not by_hand:
        extent = (extent[0], min(_AFTER_KEY, _room(found)))
    if by_hand:
        window, extent = by_hand, (min(extent[0], by_hand[0]), max(extent[1], by_hand[1]))
    for recording in recordings:
        if recording.epoching:
            first, last = _epoch_span(recording)
            extent = (max(extent[0], first), min(extent[1], last))
            window = _within(window, recording, slide=calibration.before_key and not by_hand)
    window, extent, shortened = _within_trials(window, extent, found)
    return window, extent, notices + shortened


def with_unknown_cue(
    recordings: Sequence[Recording], window: Window, extent: Window
) -> Window | None:
    """Return the extent of whole trials, if they are long and no file says when their cue came."""
    length = math.floor(4 * min(recording.cue_within for recording in recordings)) / 4
    is_long = window[1] > 0 and length >= window[1] + _WORTH_SAYING
    return (extent[0], min(length, _LONGEST_TRIAL)) if is_long else None


def _within_trials(
    window: Window, extent: Window, found: Sequence[Sequence[TrialEvent]]
) -> tuple[Window, Window, list[Notice]]:
    """Shorten a window after a cue, so that it ends before the next trial of another class.

    The few trials that still lack the room are left out later.
    """
    if window[1] <= 0 or (room := _room(found)) == math.inf:
        return window, extent, []
    extent = (extent[0], min(extent[1], max(room, window[1])))
    stop = round(room + min(window[0], 0), 6)
    if stop >= window[1] or stop < _SHORTEST_STOP:
        return window, extent, []
    shorter = (min(window[0], stop / 2), stop)
    message = (
        f"The window {seconds_text(*window)} would reach into the next trial, which can begin "
        f"{room:g} s after the cue. It is shortened to {seconds_text(*shorter)}."
    )
    return shorter, (extent[0], min(extent[1], room)), [Notice("window_shortened", message)]


def _room(found: Sequence[Sequence[TrialEvent]]) -> float:
    """Return the seconds that 95 % of the trials have until the next one of another class."""
    rooms = [trial.room[0] for trials in found for trial in trials if trial.room[0] < math.inf]
    if not rooms:
        return math.inf
    return math.floor(20 * float(np.percentile(rooms, 5, method="higher")) + 0.01) / 20


def after_key(windows: Sequence[Window]) -> list[Notice]:
    """Return a warning if any of these windows, in s from a key press, ends after it."""
    stop = max(window[1] for window in windows)
    message = (
        f"EEG from up to {stop:g} s after the key press was decoded. That tells a movement which "
        "has been made, and does not predict it. To predict, train with a window that ends "
        "before the key."
    )
    return [Notice("after_key", message)] if stop > 0 else []


def _task_lengths(
    recordings: Sequence[Recording], found: Sequence[Sequence[TrialEvent]], least_foreign: float
) -> tuple[float, ...]:
    """Return the durations that 75 % of the trials reach: in calibrations, and in feedback.

    Cursor trials end early on a hit, and the subject then sees the result.
    """
    durations: dict[bool, list[float]] = {False: [], True: []}
    for recording, trials in zip(recordings, found, strict=True):
        least = 0.5 if is_own(recording) else least_foreign
        if len(trials) == 1 and not recording.epoching:  # a trial's file cannot outlast it
            least = min(least, (recording.n_samples - trials[0].sample) / recording.sfreq - 0.1)
        own = [trial.duration for trial in trials if trial.duration >= max(least, 0.2)]
        durations[recording.run.kind == "feedback"] += own
    quartiles = (np.percentile(each, 25, method="lower") for each in durations.values() if each)
    return tuple(round(float(quartile), 1) for quartile in quartiles)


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
