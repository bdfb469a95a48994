"""Recognises EEG that was seen before.

A trial that is in the data twice gets tested by a model that has learned it by heart, and a subject
with no control at all then seems to have plenty.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bcigui.decoding.model import Model
from bcigui.eeg.channels import match_channels
from bcigui.eeg.fingerprint import Fingerprint, take_fingerprint
from bcigui.eeg.recording import Recording
from bcigui.errors import Notice, listing
from bcigui.training.data.labelling import Span, Trial, find_trials, span_of
from bcigui.training.data.matching import Copy, CopyFinder
from bcigui.training.data.reducing import ReducedFile
from bcigui.training.data.trials import Window

_COVERED = 0.9  # of a trial's window must be copied samples
_OVERLAP = 0.1  # of it must also lie in the window of a trial that is used
_KEPT_CHANNELS = 12  # in a model's fingerprints
_KEPT_SECONDS = 0.5  # of each trial at least, since less could match by chance


def without_repeats(
    files: Sequence[ReducedFile], found: Sequence[Sequence[Trial]], window: Window
) -> tuple[list[list[Trial]], list[Notice]]:
    """Return each file's trials without those whose EEG an earlier trial has, and warnings."""
    used: list[list[Span]] = [[] for _ in files]
    kept: list[list[Trial]] = [[] for _ in files]
    warnings = []
    for number, (file, trials) in enumerate(zip(files, found, strict=True)):
        originals = Counter[int]()
        for trial in trials:
            span = span_of(trial, file.header, window)
            if (original := _original(span, file.copies, used)) is not None:
                originals[original] += 1
                continue
            kept[number].append(trial)
            if span[0] >= 0 and span[1] <= file.header.n_samples:
                used[number].append(span)
        if originals:
            warnings.append(_repeat_notice(files, number, originals, len(trials)))
    return kept, warnings


def _original(span: Span, copies: Sequence[tuple[int, Copy]], used: list[list[Span]]) -> int | None:
    """Return the number of the file in which the samples `span` are used already, if any."""
    first, stop = span
    near = [(source, copy) for source, copy in copies if copy.first < stop and copy.stop > first]
    # Two pieces allow for the point where a replay starts again.
    near = sorted(near, key=lambda pair: max(first, pair[1].first) - min(stop, pair[1].stop))
    if not any(_share_covered(span, [near[0][1], copy]) >= _COVERED for _, copy in near):
        return None
    for source, copy in near:
        start, end = max(first, copy.first) + copy.shift, min(stop, copy.stop) + copy.shift
        if any(min(end, b) - max(start, a) > _OVERLAP * (stop - first) for a, b in used[source]):
            return source
    return None


def _share_covered(span: Span, copies: Sequence[Copy]) -> float:
    covered = np.zeros(span[1] - span[0], bool)
    for copy in copies:
        covered[max(0, copy.first - span[0]) : max(0, copy.stop - span[0])] = True
    return float(covered.mean())


def _repeat_notice(
    files: Sequence[ReducedFile], number: int, originals: Counter[int], n_trials: int
) -> Notice:
    where = listing(
        "earlier in the same file"
        if source == number
        else f'in the earlier file "{files[source].header.name}"'
        for source in sorted(originals)
    )
    count = "All" if originals.total() == n_trials else f"{originals.total()} of the"
    message = (
        f'{count} {n_trials} trials in "{files[number].header.name}" hold the same EEG as trials '
        f"{where}. That EEG is counted once, since a copy would make the accuracy too high."
    )
    return Notice("duplicate_data", message)


def trial_fingerprint(
    whole: Fingerprint, recording: Recording, trials: Sequence[Trial], window: Window
) -> Fingerprint:
    """Return the part of a recording's fingerprint that a model keeps: a few channels' trials."""
    central = [i for i in match_channels(("C3", "Cz", "C4"), whole.channels) if i is not None]
    alive = np.flatnonzero(whole.known.any(axis=1))
    spread = alive[:: max(1, len(alive) // (_KEPT_CHANNELS - len(central)))].tolist()
    rows = list(dict.fromkeys(central + spread))[:_KEPT_CHANNELS]
    wider = (min(window[0], window[1] - _KEPT_SECONDS), window[1])
    return whole.only(rows, (span_of(trial, recording, wider) for trial in trials))


def with_fingerprint(model: Model, recording: Recording) -> Model:
    """Return the model remembering that it has also learned from the trials of `recording`."""
    trials = find_trials(recording, model.events)
    added = trial_fingerprint(take_fingerprint(recording), recording, trials, model.window)
    return replace(model, fingerprints=(*model.fingerprints, added))


def seen_in_training(model: Model, recording: Recording) -> list[Notice]:
    """Return a warning if the model was trained on some of this recording's EEG."""
    finder = CopyFinder(recording)
    least = _COVERED * (model.window[1] - model.window[0]) * recording.sfreq
    sources = [
        f'"{fingerprint.name}"'
        for fingerprint in model.fingerprints
        if any(copy.stop - copy.first >= least for copy in finder.copies_of(fingerprint))
    ]
    # A model of format 1 knows only the names of its files.
    by_name = set(model.summary.get("files", ())) - {each.name for each in model.fingerprints}
    if sources:
        message = (
            f'"{recording.name}" holds EEG from {listing(sources)}, which the model was trained '
            "on. The accuracy on it is too high; test the model on a new run."
        )
    elif recording.name in by_name:
        message = (
            f'The model was trained on a file called "{recording.name}". If this is the same '
            "recording, the accuracy on it is too high."
        )
    else:
        return []
    return [Notice("seen_in_training", message)]
