"""Gathers the usable trials of several recordings into one `Trials`."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bcigui.analysis.figures import Figure
from bcigui.decoding.history import FittedRun
from bcigui.eeg.channels import Channel, index_of
from bcigui.eeg.filters import Resampler
from bcigui.eeg.recording import Recording
from bcigui.errors import BciguiError, Notice, listing, said_once
from bcigui.training.data import labelling
from bcigui.training.data.account import events_figure, found_and_cure
from bcigui.training.data.choosing import choose_trials, paradigm_for
from bcigui.training.data.labelling import FEWEST_TRIALS, TrialEvent
from bcigui.training.data.reducing import ReducedFile, reduce_files
from bcigui.training.data.repeats import without_repeats
from bcigui.training.data.selecting import REASONS, usable_trials
from bcigui.training.data.trials import RunSignals, Trials, Window
from bcigui.training.data.windows import find_windows, with_unknown_cue
from bcigui.training.history import fitted_run
from bcigui.training.settings import TrainingSettings, given_band


@dataclass(frozen=True, eq=False)
class Collection:
    """The trials, and what was found out while gathering them."""

    trials: Trials
    events: dict[str, str]  # label → class
    recorded_sfreq: float
    warnings: list[Notice]
    fitted_runs: tuple[FittedRun, ...]  # for the model's history
    n_found: int  # trials in the files, before any was left out
    account: Figure | None  # of the events, unless bcigui recorded all the files
    may_be_phases: bool  # of a trial, and no classes


@dataclass(frozen=True, eq=False)
class _Part:
    """A file, and those of its trials that are still in."""

    file: ReducedFile
    trials: list[TrialEvent]


def collect(
    recordings: Iterable[Recording], classes: Mapping[str, str] | None, settings: TrainingSettings
) -> Collection:
    """Return the trials of `recordings`. `classes` maps event labels; None takes the known ones."""
    return collect_reduced(reduce_files(recordings, settings), classes, settings)


def collect_reduced(
    files: list[ReducedFile], classes: Mapping[str, str] | None, settings: TrainingSettings
) -> Collection:
    """Do the same for reduced files. The trials share their samples, unless those are read-only."""
    if not files:
        raise BciguiError("There is nothing to train on. Record a calibration or add a file.")
    headers = [file.header for file in files]
    read = (notice for header in headers for notice in header.warnings)
    warnings = [notice for notice in dict.fromkeys(read) if notice.code != "events_in_cycle"]
    mapping, found, notices, may_be_phases = choose_trials(headers, classes, settings.trial_start)
    warnings += notices
    names, parts = tuple(dict.fromkeys(mapping.values())), list(map(_Part, files, found))
    n_found, paradigm = sum(map(len, found)), paradigm_for(headers, mapping, settings)
    # From here on, a copy has no say in the channels, the rate or the window.
    parts = _counted_once(parts, _windows(parts, paradigm, settings)[0], warnings)
    channels = _shared_channels([part.file for part in parts], settings, warnings)
    sfreq = min(part.file.sfreq for part in parts)
    check_band(settings, sfreq)
    window, extent, notices = _windows(parts, paradigm, settings)
    warnings += notices
    parts = _in_recording_order(_usable(parts, window, mapping, warnings))
    labels = [names.index(t.class_name) for part in parts for t in part.trials if not t.void]
    are_own = all(map(labelling.is_own, headers))
    check_counts(labels, names, warnings, "" if are_own else found_and_cure(headers, mapping))
    kept = {part.file: part.trials for part in parts}
    every_file = [(file.header, kept.get(file, [])) for file in files]
    account = None if are_own else events_figure(every_file, window, settings.trial_start)
    used = [part.file.header for part in parts]
    days = zip(parts, find_days(used, [part.trials for part in parts]), strict=True)
    runs = tuple(_run(part, channels, sfreq, names, day) for part, day in days)
    whole = None if settings.window else with_unknown_cue(used, window, extent)
    trials = Trials(
        runs,
        np.array(labels),
        names,
        channels,
        sfreq,
        paradigm,
        window,
        whole or extent,
        bool(whole),
    )
    fitted = tuple(fitted_run(part.file, part.trials, window) for part in parts)
    rate = headers[0].sfreq
    return Collection(trials, mapping, rate, warnings, fitted, n_found, account, may_be_phases)


def _windows(
    parts: list[_Part], paradigm: str, settings: TrainingSettings
) -> tuple[Window, Window, list[Notice]]:
    headers, found = [part.file.header for part in parts], [part.trials for part in parts]
    return find_windows(paradigm, headers, found, settings.window, settings.search_around_key)


def _in_recording_order(parts: list[_Part]) -> list[_Part]:
    """Order files of one trial each by their times or else their numbers, and not by their names.

    Sorted by name, `left_1`, `left_2`, `right_1` would look as if the classes came in blocks.
    """
    if any(len(part.trials) > 1 for part in parts):
        return parts
    times = {part: part.file.header.started for part in parts}
    if None not in times.values() and len(set(times.values())) == len(parts):
        return sorted(parts, key=lambda part: times[part] or 0)
    stems = {part: part.file.header.name.rpartition(".")[0] for part in parts}
    return sorted(parts, key=lambda part: [int(n) for n in re.findall(r"[0-9]+", stems[part])])


def _counted_once(parts: list[_Part], window: Window, warnings: list[Notice]) -> list[_Part]:
    """Leave out repeated trials, and the files that hold nothing else."""
    kept, notices = without_repeats([p.file for p in parts], [p.trials for p in parts], window)
    warnings += dict.fromkeys(notices)
    return [
        _Part(part.file, trials)
        for part, trials in zip(parts, kept, strict=True)
        if trials or not part.trials
    ]


def _usable(
    parts: list[_Part], window: Window, mapping: dict[str, str], warnings: list[Notice]
) -> list[_Part]:
    """Leave out the trials that are incomplete or marked bad, and the files without a trial."""
    usable = []
    for part in parts:
        header = part.file.header
        trials, notices = usable_trials(header, part.trials, window, mapping)
        warnings += notices
        if any(not trial.void for trial in trials):
            usable.append(_Part(part.file, trials))
        elif not part.trials:
            classes = listing(dict.fromkeys(mapping.values()))
            message = f'"{header.name}" has no trial of {classes}, and is left out.'
            warnings.append(Notice("no_trials", message))
    return usable


def _shared_channels(
    files: list[ReducedFile], settings: TrainingSettings, warnings: list[Notice]
) -> tuple[Channel, ...]:
    names = [[channel.name for channel in file.channels] for file in files]
    excluded = [name.strip() for name in settings.exclude.split(",") if name.strip()]
    if unknown := [name for name in excluded if index_of(name, files[0].header.names) is None]:
        raise BciguiError(
            f'"{files[0].header.name}" has no channel {listing(unknown)} to leave out. '
            f"Its channels are {listing(names[0], most=12)}."
        )
    wanted = [ch for ch in files[0].channels if index_of(ch.name, excluded) is None]
    shared = [ch for ch in wanted if all(index_of(ch.name, own) is not None for own in names)]
    if not any(channel.type == "eeg" for channel in shared):
        raise BciguiError(
            "There is no EEG channel that is switched on in every file. Check the channels' "
            "names and types, or give them with a channel table."
        )
    if lacking := [channel.name for channel in wanted if channel not in shared]:
        message = f"Left out, since not every file has them switched on: {listing(lacking)}."
        warnings.append(Notice("channels_differ", message))
    return tuple(shared)


def check_band(settings: TrainingSettings, sfreq: float) -> None:
    top = band[1] if (band := given_band(settings)) else 30
    if top >= sfreq / 2:
        raise BciguiError(
            f"The band reaches {top:g} Hz, but a rate of {sfreq:g} Hz holds frequencies below "
            f"{sfreq / 2:g} Hz only. Choose a lower band."
        )


def _run(
    part: _Part, channels: tuple[Channel, ...], sfreq: float, classes: tuple[str, ...], day: int
) -> RunSignals:
    file, trials = part.file, [trial for trial in part.trials if not trial.void]
    own = [channel.name for channel in file.channels]
    picks = [index_of(channel.name, own) for channel in channels]
    data = file.data if picks == list(range(len(own))) else file.data[:, np.array(picks)]
    if Resampler(file.sfreq, sfreq).ratio > 1:
        data = np.stack([Resampler(file.sfreq, sfreq)(part) for part in data]).astype(np.float32)
    data = data if data.flags.writeable else data.copy()  # cleaning changes it
    name, rate, marked = file.header.name, file.header.sfreq, file.header.marks.channels
    ratio = Resampler(rate, file.sfreq).ratio * Resampler(file.sfreq, sfreq).ratio
    samples = np.array([trial.sample for trial in trials])
    if epoching := file.header.epoching:
        onsets = np.full(len(trials), round(-epoching.tmin * rate / ratio))
        return RunSignals(name, data[samples // epoching.n_samples], onsets, True, day, marked)
    voids = tuple(
        (round(trial.sample / ratio), classes.index(trial.class_name))
        for trial in part.trials
        if trial.void
    )
    onsets = np.round(samples / ratio).astype(int)
    broken_off = tuple(trial for trial in file.header.run.broken_off if trial.label in classes)
    return RunSignals(name, data, onsets, False, day, marked, voids, broken_off)


def check_counts(
    labels: list[int], classes: tuple[str, ...], warnings: list[Notice], about_events: str = ""
) -> None:
    """Refuse too few trials, quoting the `warnings` that say where the others went."""
    counts = [labels.count(k) for k in range(len(classes))]
    if min(counts) < FEWEST_TRIALS:
        have = listing(f"{count} {name}" for count, name in zip(counts, classes, strict=True))
        codes = (*REASONS, "duplicate_data", "electrode_failed", "events_in_cycle")
        lost = [notice for notice in said_once(warnings) if notice.code in codes][:2]
        is_too_long = any(notice.code in ("trials_cut_off", "trials_overlap") for notice in lost)
        shorter = "set a shorter Window (--window), " if is_too_long else ""
        raise BciguiError(
            " ".join([f"There are too few trials: {have}.", *(notice.message for notice in lost)])
            + f" Training needs at least {FEWEST_TRIALS} whole trials of each class; {shorter}"
            f"record another run or add a file. {about_events}".rstrip()
        )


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
