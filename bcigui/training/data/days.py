"""Which runs belong to one day. The cap sits differently each day, and that shifts the features."""

from collections.abc import Hashable, Sequence

from bcigui.eeg.recording import Recording
from bcigui.training.data.labelling import TrialEvent


def find_days(recordings: Sequence[Recording], found: Sequence[Sequence[TrialEvent]]) -> list[int]:
    """Return the day of each recording, numbered from 0.

    If some day lacks a class, all count as one day: centring that day on its own mean would remove
    the difference between the classes.
    """
    dates = [_date(recording, number) for number, recording in enumerate(recordings)]
    classes: dict[Hashable, set[str]] = {date: set() for date in dates}
    for date, trials in zip(dates, found, strict=True):
        classes[date].update(trial.class_name for trial in trials)
    if len({frozenset(names) for names in classes.values()}) > 1:
        return [0] * len(dates)
    return [list(classes).index(date) for date in dates]


def _date(recording: Recording, number: int) -> Hashable:
    """Without a date, a file of epochs is usually a whole session, and any other file one run."""
    if recording.started:
        return recording.started.date()
    return number if recording.epoching else None
