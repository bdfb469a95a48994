"""Gathers recordings into `Trials`, one file at a time, so that only one is in memory whole."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from bcigui.decoding.algorithms.slow import FFT_SECONDS
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import Channel, index_of
from bcigui.eeg.filters import HoldInvalid, StreamFilter, butterworth
from bcigui.eeg.recording import Recording
from bcigui.eeg.resampling import Resampler
from bcigui.errors import BciguiError, Notice, listing
from bcigui.training.data import labelling
from bcigui.training.data.days import find_days
from bcigui.training.data.labelling import Trial
from bcigui.training.data.trials import RunSignals, Trials, Window
from bcigui.training.data.windows import find_paradigm, find_windows
from bcigui.training.settings import TrainingSettings

FEWEST_TRIALS = 5  # per class
_LOWEST_RATE = 125.0  # Hz; all that the methods look at lies below 40 Hz
_BLOCK = 4096  # samples converted at once


@dataclass(frozen=True, eq=False)
class Collection:
    """Trials, and what was learned while gathering them."""

    trials: Trials
    events: dict[str, str]  # label → class
    recorded_sfreq: float
    warnings: list[Notice]


@dataclass(frozen=True, eq=False)
class _File:
    header: Recording  # without its samples
    channels: list[Channel]
    data: Array  # (stretches, channels, samples) at `sfreq`
    sfreq: float


def collect(
    recordings: Iterable[Recording], classes: Mapping[str, str] | None, settings: TrainingSettings
) -> Collection:
    """Return the trials of `recordings`. `classes` maps event labels; None takes the known ones."""
    files = list(map(lambda recording: _reduced(recording, settings), recordings))  # noqa: C417
    if not files:
        raise BciguiError("There is nothing to train on. Record a calibration or add a file.")
    headers = [file.header for file in files]
    warnings = [notice for header in headers for notice in header.warnings]
    mapping = _mapping(headers, classes)
    if classes is None:
        warnings += labelling.assumed_classes(mapping)
    names = tuple(dict.fromkeys(mapping.values()))
    found = [labelling.find_trials(header, mapping) for header in headers]
    channels = _shared_channels(files, settings, warnings)
    sfreq = min(file.sfreq for file in files)
    _check_band(settings, sfreq)
    paradigm = settings.paradigm if settings.paradigm != "auto" else find_paradigm(headers, names)
    window, extent = find_windows(paradigm, headers, found, settings.window)
    runs, labels, used = [], [], []
    for file, trials in zip(files, found, strict=True):
        whole = _whole(file, trials, window, warnings)
        if whole:
            runs.append(_run(file, whole, channels, sfreq))
            used.append((file.header, whole))
            labels += [names.index(trial.class_name) for trial in whole]
        elif not trials:
            message = f'"{file.header.name}" has no trial of {listing(names)}, and is left out.'
            warnings.append(Notice("no_trials", message))
    _check_counts(labels, names, warnings)
    runs = [replace(run, day=day) for run, day in zip(runs, find_days(used), strict=True)]
    gathered = Trials(
        tuple(runs), np.array(labels), names, channels, sfreq, paradigm, window, extent
    )
    return Collection(gathered, mapping, files[0].header.sfreq, warnings)


def _reduced(recording: Recording, settings: TrainingSettings) -> _File:
    """Return the usable channels at the working rate."""
    picks = [i for i, ch in enumerate(recording.channels) if ch.enabled and ch.type != "other"]
    channels = [recording.channels[i] for i in picks]
    lowest = max(_LOWEST_RATE, 3.2 * settings.band[1] if settings.band else 0)
    sfreq = recording.sfreq / max(1, math.floor(recording.sfreq / lowest + 0.01))
    length = recording.epoching.n_samples if recording.epoching else recording.n_samples
    stretches = recording.data.reshape(len(recording.data), -1, length).swapaxes(0, 1)
    is_emg = np.array([channel.type == "emg" for channel in channels], bool)
    n_kept = Resampler(recording.sfreq, sfreq).produced(length)
    data = np.empty((len(stretches), len(picks), n_kept), np.float32)
    for part, into in zip(stretches, data, strict=True):
        _convert(part, picks, is_emg, (recording.sfreq, sfreq), into)
    return _File(replace(recording, data=np.empty((0, recording.n_samples))), channels, data, sfreq)


def _convert(
    data: Array, picks: list[int], is_emg: Array, rates: tuple[float, float], into: Array
) -> None:
    hold, resample, rate = HoldInvalid(), Resampler(*rates), rates[0]
    muscle = StreamFilter(butterworth((min(20, rate / 4), rate), rate)) if is_emg.any() else None
    for start in range(0, data.shape[1], _BLOCK):
        block = hold(data[picks, start : start + _BLOCK])
        if muscle:  # most of the EMG lies above the working rate, so its power is taken first
            block[is_emg] = muscle(block[is_emg]) ** 2
        into[:, resample.produced(start) : resample.produced(start + _BLOCK)] = resample(block)


def _mapping(headers: list[Recording], classes: Mapping[str, str] | None) -> dict[str, str]:
    present = sum((Counter(header.event_counts()) for header in headers), Counter[str]())
    where = listing((f'"{header.name}"' for header in headers), most=3)
    if classes is None:
        known = map(labelling.automatic_classes, headers)
        classes = labelling.in_usual_order({k: v for each in known for k, v in each.items()})
    as_present = labelling.respelled(classes, present, where)
    if len(set(classes.values())) < 2:
        raise BciguiError(
            f"Only the class {next(iter(classes.values()))} has events in {where}. "
            "Training needs two classes or more: map another event, or add a run."
        )
    if all(map(labelling.is_own, headers)):  # here `1` can only stand for `S  1`
        return as_present
    return dict(classes)


def _shared_channels(
    files: list[_File], settings: TrainingSettings, warnings: list[Notice]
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


def _check_band(settings: TrainingSettings, sfreq: float) -> None:
    top = settings.band[1] if settings.band else 30
    if top >= sfreq / 2:
        raise BciguiError(
            f"The band reaches {top:g} Hz, but a rate of {sfreq:g} Hz holds frequencies below "
            f"{sfreq / 2:g} Hz only. Choose a lower band."
        )


def _whole(file: _File, trials: list[Trial], window: Window, warnings: list[Notice]) -> list[Trial]:
    """Return the trials whose window lies within the recording and spans no gap."""
    header, lost = file.header, labelling.gaps(file.header)
    if header.epoching:
        first, last = 0.0, float(header.epoching.n_samples - 1)
    else:
        first, last = (edge * header.sfreq for edge in window)
        if window[1] <= 0:
            first = min(first, last - FFT_SECONDS * header.sfreq)  # the slow chain's reach
    inside = [t for t in trials if t.sample + first >= 0 and t.sample + last <= header.n_samples]
    whole = [
        trial
        for trial in inside
        if not any(a <= trial.sample + last and b > trial.sample + min(first, 0) for a, b in lost)
    ]
    if len(inside) < len(trials):
        count = f"{len(trials) - len(inside)} of the {len(trials)} trials"
        message = f'{count} in "{header.name}" reach beyond the recording and are left out.'
        warnings.append(Notice("trials_cut_off", message))
    if len(whole) < len(inside):
        count = f"{len(inside) - len(whole)} of the {len(inside)} trials"
        message = f'{count} in "{header.name}" span lost samples and are left out.'
        warnings.append(Notice("trials_with_gaps", message))
    return whole


def _run(
    file: _File, trials: list[Trial], channels: tuple[Channel, ...], sfreq: float
) -> RunSignals:
    own = [channel.name for channel in file.channels]
    picks = [index_of(channel.name, own) for channel in channels]
    data = file.data if picks == list(range(len(own))) else file.data[:, np.array(picks)]
    if Resampler(file.sfreq, sfreq).ratio > 1:
        data = np.stack([Resampler(file.sfreq, sfreq)(part) for part in data]).astype(np.float32)
    rate = file.header.sfreq
    ratio = Resampler(rate, file.sfreq).ratio * Resampler(file.sfreq, sfreq).ratio
    samples = np.array([trial.sample for trial in trials])
    if epoching := file.header.epoching:
        onsets = np.full(len(trials), round(-epoching.tmin * rate / ratio))
        return RunSignals(file.header.name, data[samples // epoching.n_samples], onsets, True)
    return RunSignals(file.header.name, data, np.round(samples / ratio).astype(int), False)


def _check_counts(labels: list[int], classes: tuple[str, ...], warnings: list[Notice]) -> None:
    counts = [labels.count(k) for k in range(len(classes))]
    if min(counts) < FEWEST_TRIALS:
        have = listing(f"{count} {name}" for count, name in zip(counts, classes, strict=True))
        lost = [w.message for w in warnings if w.code in ("trials_cut_off", "trials_with_gaps")]
        raise BciguiError(
            " ".join([f"There are too few trials: {have}.", *lost[:2]])
            + f" Training needs at least {FEWEST_TRIALS} whole trials of each class; record "
            "another run or add a file."
        )
