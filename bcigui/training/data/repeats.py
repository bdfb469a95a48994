"""Counts each trial once, however many copies of it the files hold.

A trial that is in the data twice gets tested by a model that has learned it by heart, and a subject
with no control at all then seems to have plenty.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from bcigui.analysis.rhythms import decibels, spectra
from bcigui.eeg.arrays import Array
from bcigui.eeg.channels import index_of
from bcigui.errors import Notice, listing
from bcigui.training.data.labelling import Span, Trial, span_of
from bcigui.training.data.reducing import ReducedFile
from bcigui.training.data.trials import Window

_Place = tuple[int, int]  # the number of a file, and of a trial in it
_Link = tuple[_Place, _Place]
_OVERLAP = 0.25  # of a trial's window may hold the same EEG as another's
_TOUCH = 0.1  # of another's, where the trial itself is known to be copied


def without_repeats(
    files: Sequence[ReducedFile], found: Sequence[Sequence[Trial]], window: Window
) -> tuple[list[list[Trial]], list[Notice]]:
    """Return each file's trials without those that a less processed or earlier one repeats."""
    spans = [
        [span_of(trial, file.header, window) for trial in trials]
        for file, trials in zip(files, found, strict=True)
    ]
    exact = set(_exact_links(files, spans))
    identical = {frozenset((one[0], other[0])) for one, other in exact}
    links: dict[_Place, set[_Place]] = defaultdict(set)
    for one, other in exact | set(_processed_links(files, spans, window[1] - window[0])):
        links[one].add(other)
        links[other].add(one)
    used: set[_Place] = set()
    kept: list[list[Trial]] = [[] for _ in files]
    warnings = []
    for number in _least_processed_first(files, links, identical):
        originals = Counter[int]()
        for index, (first, stop) in enumerate(spans[number]):
            if twins := links[number, index] & used:
                originals[min(twins)[0]] += 1
                continue
            kept[number].append(found[number][index])
            if first >= 0 and stop <= files[number].header.n_samples:
                used.add((number, index))
        if originals:
            processed = any(frozenset((number, each)) not in identical for each in originals)
            warnings.append(_notice(files, number, originals, len(found[number]), processed))
    return kept, warnings


def _overlapping(
    spans: Sequence[Span], first: float, stop: float, share: float = _OVERLAP
) -> list[int]:
    return [i for i, (a, b) in enumerate(spans) if min(stop, b) - max(first, a) > share * (b - a)]


def _exact_links(files: Sequence[ReducedFile], spans: Sequence[Sequence[Span]]) -> Iterator[_Link]:
    for number, file in enumerate(files):
        for source, copy in file.copies:
            for index in _overlapping(spans[number], copy.first, copy.stop):
                first, stop = np.clip(spans[number][index], copy.first, copy.stop) + copy.shift
                for twin in _overlapping(spans[source], first, stop, _TOUCH):
                    yield (number, index), (source, twin)


def _processed_links(
    files: Sequence[ReducedFile], spans: Sequence[Sequence[Span]], seconds: float
) -> Iterator[_Link]:
    middles = [file.middles(own) for file, own in zip(files, spans, strict=True)]
    ripples = [f.ripple_finder.of_trials(m, seconds) for f, m in zip(files, middles, strict=True)]
    for number, file in enumerate(files):
        for source, trials in enumerate(ripples[: number + 1] if spans[number] else ()):
            own = middles[source] if source == number else None
            for twin, middle in file.ripple_finder.find(trials, own) if trials else ():
                first, stop = (middle + np.array([-0.5, 0.5]) * seconds) * file.samples_per_second
                for index in _overlapping(spans[number], first, stop):
                    yield (number, index), (source, twin)


def _least_processed_first(
    files: Sequence[ReducedFile], links: dict[_Place, set[_Place]], identical: set[frozenset[int]]
) -> list[int]:
    """Return the files' numbers, ordered by how many of their copies are less processed."""
    copies = {(one[0], other[0]) for one in links for other in links[one] if one[0] < other[0]}
    losses = Counter[int]()
    for first, second in copies:
        same = frozenset((first, second)) in identical
        losses[first if _is_more_processed(files[first], files[second], same) else second] += 1
    return sorted(range(len(files)), key=lambda number: losses[number])


def _is_more_processed(file: ReducedFile, other: ReducedFile, identical: bool) -> bool:
    """Say whether `file` has lost more: frequencies, the time between trials, rank or rate."""
    if not identical and abs(loss := _filtered_away(file, other)) > 0.3:
        return loss > 0

    def wholeness(each: ReducedFile) -> tuple[float, ...]:
        whole = not each.header.epoching
        return (whole,) if identical else (whole, _rank(each), round(each.header.sfreq))

    return wholeness(file) < wholeness(other)


def _eeg_rows(file: ReducedFile) -> list[int]:
    return [row for row, channel in enumerate(file.channels) if channel.type == "eeg"]


def _filtered_away(file: ReducedFile, other: ReducedFile) -> float:
    """Return by how many dB `file` lies below `other` on average, with both equal at 11 Hz."""
    freqs = np.arange(1.0, min(file.sfreq, other.sfreq) // 2.5)
    names = [[each.channels[row].name for row in _eeg_rows(each)] for each in (file, other)]
    shared = [name for name in names[0] if index_of(name, names[1]) is not None]

    def levels(each: ReducedFile) -> Array:
        own = [channel.name for channel in each.channels]
        first, last = (each.data[:, index_of(name, own)] for name in (shared[0], shared[-1]))
        signal = (first - last if len(shared) > 1 else first).astype(float)
        return decibels(spectra(signal, each.sfreq, freqs).mean(axis=0))

    difference = levels(other) - levels(file)
    return float(difference.mean() - difference[np.abs(freqs - 11).argmin()])


def _rank(file: ReducedFile) -> int:
    """Return the number of independent signals, which a new reference or ICA lowers."""
    steps = np.diff(file.data[:20, _eeg_rows(file), :4000].astype(float))
    powers = np.linalg.eigvalsh(np.einsum("sct,sdt->cd", steps, steps))
    return int(np.sum(powers > 1e-4 * np.median(powers)))


def _notice(
    files: Sequence[ReducedFile], number: int, originals: Counter[int], total: int, processed: bool
) -> Notice:
    others = [f'"{files[each].header.name}"' for each in sorted(originals) if each != number]
    places = [*(["earlier in the same file"] if number in originals else []), *others[:4]]
    where = listing(place if place[0] != '"' else f"in {place}" for place in places)
    count = "All" if originals.total() == total else f"{originals.total()} of the"
    how = ", apart from filtering or other processing" if processed else ""
    choice = "those are used, being the least processed" if processed else "those are used"
    message = (
        f'{count} {total} trials in "{files[number].header.name}" hold the same EEG as trials '
        f"{where}{how}. Only {choice}: a copy would make the accuracy too high."
    )
    return Notice("duplicate_data", message)
