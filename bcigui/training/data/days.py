"""Which runs belong to one day. The cap sits differently each day, and that shifts the features."""

from collections.abc import Hashable, Sequence

from bcigui.eeg.recording import Recording
from bcigui.training.data.labelling import Trial


def find_days(runs: Sequence[tuple[Recording, Sequence[Trial]]]) -> list[int]:
    """Return the day of each run, numbered from 0.

    Runs recorded by bcigui state their date. Dates in other files are often made up to keep the
    subject anonymous, so each of those counts as a day of its own. If some day then lacks a class,
    as with one file per class, all runs count as one day: centring that day on its own mean would
    remove the difference between the classes.
    """
    dates: list[Hashable] = [
        str(recording.run.get("started", ""))[:10] if recording.run else number
        for number, (recording, _) in enumerate(runs)
    ]
    classes: dict[Hashable, set[str]] = {date: set() for date in dates}
    for date, (_, trials) in zip(dates, runs, strict=True):
        classes[date].update(trial.class_name for trial in trials)
    if len({frozenset(names) for names in classes.values()}) > 1:
        return [0] * len(runs)
    return [list(classes).index(date) for date in dates]
